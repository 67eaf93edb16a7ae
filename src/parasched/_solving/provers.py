"""The table of provers that `auto` tries, in order."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

from parasched._errors import UnsupportedError
from parasched._problem.checker import Checked
from parasched._problem.saturation import orderless_work
from parasched._problem.task import Outcome, Task
from parasched._problem.traits import JOB_END_MEASURES
from parasched._proofs.columns.proof import COUPLING, FAR_REACH, SURE_REACH, columns_reach
from parasched._proofs.stages import STAGES
from parasched._proofs.tools.proof import suits_timeline
from parasched._proofs.tree.proof import suits_tree
from parasched._solving.relaxing import WITHOUT_RULES

# The tree proves all problems up to the first size at once, most up to the second, and some beyond.
_TREE_SURE_JOBS, _TREE_FIRST_JOBS, _TREE_LAST_JOBS = 8, 13, 24
# The variables that a MILP may have for each second that is left.
_MILP_SIZE_PER_SECOND = 1500
# A MILP that must sequence more jobs than this only takes a core from the search.
_SEQUENCING_JOBS = 16
# Importing Pyomo cannot be stopped, and takes about this long.
_PYOMO_SECONDS = 1.2
_LONG_SEQUENCE, _STAGED_JOBS = 40, 500


@dataclass(frozen=True)
class Prover:
    """`run` names a function from a task and its best schedule to an outcome."""

    run: str
    share: float  # of the time that is left
    suits: Callable[[Task], bool]

    @property
    def ranks_overruns(self) -> bool:
        """It is of use even where no schedule meets the hard limits."""
        return self.run == _TREE


def _is_small(task: Task, jobs: int) -> bool:
    return task.instance.n <= jobs and suits_tree(task.instance, task.criterion.all_measures)


def _is_free(task: Task) -> bool:
    """The user has named no formulation."""
    return not task.params.get("formulation")


def _order_matters(task: Task) -> bool:
    return orderless_work(task.instance, task.criterion.measures) is None


def _suits_columns(task: Task, jobs: int) -> bool:
    return _is_free(task) and _order_matters(task) and columns_reach(task, jobs)


def _columns_prove(task: Task) -> bool:
    """It can be expected to prove the score, or to get near."""
    jobs = SURE_REACH if task.criterion.measures & JOB_END_MEASURES else SURE_REACH // 2
    is_hard = "tools" in task.instance.effects or _has_long_sequences(task)
    return _suits_columns(task, jobs) and not is_hard


def _has_long_sequences(task: Task) -> bool:
    """Of jobs with setups of their own. Pricing is slow then, and the search needs the core."""
    instance = task.instance
    return (
        instance.has_own_setups
        and instance.n
        > min(_LONG_SEQUENCE + task.time_limit / 2, 12 * task.time_limit) * instance.m
    )


def _columns_bound(task: Task) -> bool:
    return _suits_columns(task, FAR_REACH) and not _columns_prove(task)


def _tree_goes_first(task: Task) -> bool:
    has_better = (_columns_prove(task) or _suits_timeline(task)) and not task.is_payoff_row
    return _is_free(task) and _is_small(task, _TREE_SURE_JOBS if has_better else _TREE_FIRST_JOBS)


def _suits_timeline(task: Task) -> bool:
    return _is_free(task) and "tools" in task.instance.effects and suits_timeline(task)


_TREE, _RELAX = "_proofs.tree.proof:prove_by_tree", "_proofs.bounding:relax"
_COLUMNS, _TIMELINE = (
    "_proofs.columns.proof:prove_by_columns",
    "_proofs.tools.proof:prove_by_timeline",
)
_PROVERS = (
    Prover(_TREE, 0.25, _tree_goes_first),
    # Where a proof is in reach, it needs the time more.
    Prover(_RELAX, 0.1, lambda t: _is_small(t, _TREE_LAST_JOBS)),
    Prover(_RELAX, 1.0, lambda t: not _is_small(t, _TREE_LAST_JOBS)),
    Prover(
        "_proofs.relaxations.reduced:prove_by_reduction",
        1.0,
        lambda t: t.criterion.measures == {"makespan"},
    ),
    Prover(_TIMELINE, 1.0, _suits_timeline),
    Prover(_COLUMNS, 0.8, lambda t: _columns_prove(t) and _is_small(t, _TREE_FIRST_JOBS)),
    Prover(_COLUMNS, 1.0, lambda t: _columns_prove(t) and not _is_small(t, _TREE_FIRST_JOBS)),
    Prover(_COLUMNS, 0.6, lambda t: _columns_bound(t) and not _has_long_sequences(t)),
    Prover(_COLUMNS, 0.2, lambda t: _columns_bound(t) and _has_long_sequences(t)),
    Prover("_solving.provers:by_milp", 1.0, lambda _: True),
    Prover(_TREE, 1.0, lambda t: _is_small(t, _TREE_LAST_JOBS)),
)


def _ruled_columns_prove(task: Task) -> bool:
    return _columns_prove(task) and not task.instance.effects & COUPLING


def _ruled_columns_bound(task: Task) -> bool:
    """Without its precedences a problem is too far from itself to be worth a core."""
    is_near = "precedences" not in task.instance.effects and not _ruled_columns_prove(task)
    return is_near and _suits_columns(task, FAR_REACH) and not _suits_relaxing(task)


def _suits_relaxing(task: Task) -> bool:
    is_taken = WITHOUT_RULES.takes(task.instance, task.instance.goals)
    return is_taken and not _ruled_columns_prove(task)


def _suits_stages(task: Task) -> bool:
    instance = task.instance
    is_dated = "tardiness" in task.criterion.measures and "precedences" in instance.effects
    return is_dated and instance.n <= _STAGED_JOBS and STAGES.takes(instance, ["tardiness"])


_RULED_PROVERS = (
    Prover(_TREE, 0.6, lambda t: _is_free(t) and _is_small(t, _TREE_SURE_JOBS + 2)),
    Prover(_COLUMNS, 0.8, _ruled_columns_prove),
    Prover("_solving.relaxing:bound_without_rules", 0.25, _suits_relaxing),
    Prover(_COLUMNS, 0.3, _ruled_columns_bound),
    Prover("_solving.relaxing:bound_by_stages", 0.6, _suits_stages),
    Prover(
        "_solving.provers:by_milp",
        0.7,
        lambda t: not _is_free(t) or t.instance.n <= _TREE_LAST_JOBS,
    ),
    Prover(_TREE, 0.5, lambda t: _is_small(t, _TREE_FIRST_JOBS)),
)


def provers_for(task: Task) -> tuple[Prover, ...]:
    return _RULED_PROVERS if task.instance.is_ruled else _PROVERS


def by_milp(task: Task, best: Checked) -> Outcome:
    instance, affordable = task.instance, _MILP_SIZE_PER_SECOND * task.time_left()
    is_named = bool(task.params.get("formulation"))
    is_orderless = orderless_work(instance, task.criterion.measures) is not None
    reach = (
        _SEQUENCING_JOBS * (1 if task.criterion.measures & JOB_END_MEASURES else 2)
        + task.time_left() / 10
    )
    is_too_late = "pyomo.core" not in sys.modules and task.time_left() < _PYOMO_SECONDS
    is_too_large = instance.n * instance.m > affordable or not (is_orderless or instance.n <= reach)
    if not is_named and (is_too_late or is_too_large):
        return Outcome(best)
    from parasched.models._choice import check_objective_is_linear, choose
    from parasched.models._milp import prove_by_milp, request_for
    from parasched.models._solvers.answer import SolverError

    try:
        if not task.is_payoff_row:
            check_objective_is_linear(instance)
        request = request_for(task, best, len(task.criterion.ties) if task.is_payoff_row else 0)
        if choose(request).size(request) <= affordable or is_named:
            return replace(prove_by_milp(task, best), notes=())
    except UnsupportedError as refusal:
        if is_named:
            raise
        if isinstance(refusal, SolverError):
            return Outcome(best, notes=(f"The MILP was left out: {refusal}.",))
    return Outcome(best)
