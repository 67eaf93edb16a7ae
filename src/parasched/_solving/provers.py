"""The table of provers that `auto` tries, in order.

A prover that cannot state a problem's shop rules is given the problem without them.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from parasched._errors import UnsupportedError
from parasched._kernel.couplings import is_tightly_coupled
from parasched._problem.checker import Checked, check, checking_seconds, waiting_seconds
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.effects import SHOP_EFFECTS
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.plan import SKIPPED
from parasched._problem.saturation import orderless_work
from parasched._problem.task import Outcome, Task
from parasched._problem.traits import JOB_END_MEASURES
from parasched._proofs.bounding import relax
from parasched._proofs.columns.proof import FAR_REACH, SURE_REACH, columns_reach, prove_by_columns
from parasched._proofs.relaxations.reduced import prove_by_reduction, suits_reduction
from parasched._proofs.stages import STAGES, stage_problems
from parasched._proofs.tools.proof import prove_by_beam, suits_beam
from parasched._proofs.tree.column_tree import suits_column_tree
from parasched._proofs.tree.proof import prove_by_column_tree, prove_by_tree
from parasched._proofs.tree.tree import TREE
from parasched._solving.relaxing import WITHOUT_RULES, easier_task, task_without_rules
from parasched._solving.searching import first_schedule

# The tree proves all problems up to the first size at once, most up to the second, and some beyond.
_TREE_SURE_JOBS, _TREE_FIRST_JOBS, _TREE_LAST_JOBS = 8, 13, 24
# The variables that a MILP may have for each second that is left.
_MILP_SIZE_PER_SECOND = 1500
# A MILP that must sequence more jobs than this only takes a core from the search.
_SEQUENCING_JOBS = 16
# Importing Pyomo cannot be stopped, and takes about this long.
_PYOMO_SECONDS = 1.2
_LONG_SEQUENCE, _LONG_FOR_PRICING, _STAGED_JOBS = 40, 8, 500
# The most of the time for a relaxation that drops many couplings, and so stays far below.
_LOOSE_SHARE = 0.25


@dataclass(frozen=True)
class Prover:
    run: Callable[[Task, Checked], Outcome]
    share: Callable[[Task], float]  # of the time that is left; 0 if it does not suit


def is_proved(task: Task, outcome: Outcome) -> bool:
    if not task.bound.is_met_by(outcome.best.loss):
        return False
    return not task.is_payoff_row or outcome.ties_proven or task.ties_meet_bounds(outcome.best.key)


def prove(task: Task, best: Checked) -> Outcome:
    """Improve on the best schedule or prove it, by each prover that suits."""
    outcome, relaxed, relaxed_best = Outcome(best), None, None
    most_share = _LOOSE_SHARE if is_tightly_coupled(task.instance) else 1.0
    for prover in _PROVERS:
        # Only the tree can find the least overrun, where no schedule meets the hard limits.
        is_open = not task.bound.is_infeasible or prover.run is prove_by_tree
        if is_proved(task, outcome) or not (is_open and task.time_left()):
            continue
        if share := prover.share(task):
            found = prover.run(task.share(share), outcome.best)
            outcome = replace(found, notes=(*outcome.notes, *found.notes))
        elif _is_worth_relaxing(task, outcome.best) and prover.run is not prove_by_tree:
            relaxed = relaxed or task_without_rules(task)
            if share := min(prover.share(relaxed), most_share):
                relaxed_best = relaxed_best or _check(relaxed, outcome.best)
                if not relaxed.bound.is_met_by(relaxed_best.loss):
                    relaxed_best = prover.run(relaxed.share(share), relaxed_best).best
                    outcome = _with_plan_of(relaxed_best, task, outcome)
    return outcome


def _is_worth_relaxing(task: Task, best: Checked) -> bool:
    instance = task.instance
    has_time = task.time_left() > 6 * (checking_seconds(instance) + waiting_seconds(instance))
    is_near = not _has_many_precedences(task) and SKIPPED not in best.plan.machine
    is_taken = WITHOUT_RULES.takes(instance, task.criterion.measures)
    return (
        bool(instance.effects & SHOP_EFFECTS)
        and has_time
        and is_near
        and is_taken
        and not _wants_milp(task)
    )


def _check(task: Task, other: Checked) -> Checked:
    """Another problem's schedule, as one of this problem."""
    checked = check(task.instance, task.instance.rules.runnable(other.plan), task.criterion)
    task.record(checked.loss, checked.plan)
    return checked


def _with_plan_of(relaxed: Checked, task: Task, outcome: Outcome) -> Outcome:
    """The relaxation's best plan may happen to keep the rules, or nearly."""
    task.mailbox.to_search.append(relaxed.plan)
    with suppress(TimeOverflowError):
        if (found := _check(task, relaxed)).beats(outcome.best):
            return replace(outcome, best=found)
    return outcome


def _is_small(task: Task, jobs: int) -> bool:
    return task.instance.n <= jobs and TREE.takes(task.instance, task.criterion.all_measures)


def _wants_milp(task: Task) -> bool:
    """A user who names a formulation wants the MILP, and no other exact method."""
    return bool(task.params.get("formulation"))


def _has_many_precedences(task: Task) -> bool:
    """A relaxation that drops so many gives a bound that is too weak to be worth a core."""
    return len(task.instance.rules.after) > task.instance.n / 3


def _order_matters(task: Task) -> bool:
    return orderless_work(task.instance, task.criterion.measures) is None


def _suits_columns(task: Task, jobs: int) -> bool:
    is_near = _order_matters(task) and not _has_many_precedences(task)
    return not _wants_milp(task) and is_near and columns_reach(task, jobs)


def _columns_prove(task: Task) -> bool:
    """Whether branch and price can be expected to prove the score, or to get near."""
    jobs = SURE_REACH if task.criterion.measures & JOB_END_MEASURES else SURE_REACH // 2
    is_hard = is_tightly_coupled(task.instance) or _has_long_sequences(task)
    return _suits_columns(task, jobs) and not is_hard


def _has_long_sequences(task: Task) -> bool:
    """Pricing is slow on many jobs with setups of their own, so the search should keep the core."""
    longest = min(_LONG_SEQUENCE + task.time_limit / 2, 12 * task.time_limit)
    return task.instance.has_own_setups and task.instance.n > longest * task.instance.m


def _columns_share(task: Task) -> float:
    if _columns_prove(task):
        return 0.8 if _is_small(task, _TREE_FIRST_JOBS) else 1.0
    is_loose = is_tightly_coupled(task.instance) and task.instance.effects & SHOP_EFFECTS
    return _suits_columns(task, FAR_REACH) * (0.2 if _has_long_sequences(task) or is_loose else 0.6)


def _column_tree_share(task: Task) -> float:
    instance, measures = task.instance, task.criterion.all_measures
    if "formulas" not in instance.effects or _wants_milp(task):
        return 0.0
    if instance.n <= _TREE_SURE_JOBS:
        is_easy = "holds" not in instance.effects
    else:  # where sequences are short, pricing is as quick and lists far fewer of them
        is_easy = _columns_prove(task) and not task.is_payoff_row and instance.n <= 4 * instance.m
    return 0.8 * (not is_easy and suits_column_tree(instance, measures))


def _first_tree_share(task: Task) -> float:
    instance = task.instance
    if "formulas" in instance.effects and not _wants_milp(task):
        # Pricing has to tell apart the orders of a long sequence, which the tree's memory merges.
        is_slow = instance.n > _LONG_FOR_PRICING * instance.m or task.is_payoff_row
        if is_slow and _is_small(task, _TREE_FIRST_JOBS):
            return 0.8
    has_better = (_columns_prove(task) or _suits_beam(task)) and not task.is_payoff_row
    is_small = _is_small(task, _TREE_SURE_JOBS if has_better else _TREE_FIRST_JOBS)
    return 0.25 * (not _wants_milp(task) and is_small)


def _suits_beam(task: Task) -> bool:
    return not _wants_milp(task) and "tools" in task.instance.effects and suits_beam(task)


def _relaxations_share(task: Task) -> float:
    """Where a proof is in reach, that needs the time more."""
    is_plain = not task.instance.effects & SHOP_EFFECTS
    return is_plain * (0.1 if _is_small(task, _TREE_LAST_JOBS) else 1.0)


def by_stages(task: Task, best: Checked) -> Outcome:
    """The tardiness is at least that of any one stage by itself."""
    lower_bounds, problems = dict(task.lower_bounds), stage_problems(task.instance)

    def least_loss(tardiness: float) -> float:
        lower_bounds["tardiness"] = max(lower_bounds["tardiness"], tardiness)
        return task.criterion.least_loss(lower_bounds)

    for i, problem in enumerate(problems):
        part, criterion = task.share(1 / (len(problems) - i)), Criterion(measure_score("tardiness"))
        stage = easier_task(part, problem._instance, criterion, least_loss)
        prove(stage, first_schedule(stage).checked())
    return Outcome(best)


def _suits_stages(task: Task) -> bool:
    is_dated = "tardiness" in task.criterion.measures and _has_many_precedences(task)
    return (
        is_dated and task.instance.n <= _STAGED_JOBS and STAGES.takes(task.instance, ["tardiness"])
    )


def _milp_share(task: Task) -> float:
    instance, seconds = task.instance, task.time_left()
    jobs = _SEQUENCING_JOBS * (1 if task.criterion.measures & JOB_END_MEASURES else 2)
    reach = max(jobs + seconds / 10, _TREE_LAST_JOBS * _has_many_precedences(task))
    is_too_late = "pyomo.core" not in sys.modules and seconds < _PYOMO_SECONDS
    is_too_large = instance.n * instance.m > _MILP_SIZE_PER_SECOND * seconds
    is_too_large |= _order_matters(task) and instance.n > reach
    if _wants_milp(task):
        return 1.0
    return (not (is_too_late or is_too_large)) * (0.7 if _is_small(task, _TREE_FIRST_JOBS) else 1.0)


def _by_milp(task: Task, best: Checked) -> Outcome:
    from parasched.models._choice import check_objective_is_linear, choose
    from parasched.models._milp import prove_by_milp
    from parasched.models._request import request_for
    from parasched.models._solvers.answer import SolverError

    affordable, is_named = _MILP_SIZE_PER_SECOND * task.time_left(), _wants_milp(task)
    try:
        if not task.is_payoff_row:
            check_objective_is_linear(task.instance)
        request = request_for(task, best, len(task.criterion.ties) if task.is_payoff_row else 0)
        if choose(request).size(request) <= affordable or is_named:
            return replace(prove_by_milp(task, best), notes=())
    except UnsupportedError as refusal:
        if is_named:
            raise
        if isinstance(refusal, SolverError):
            return Outcome(best, notes=(f"The MILP was left out: {refusal}.",))
    return Outcome(best)


_PROVERS = (
    Prover(prove_by_column_tree, _column_tree_share),
    Prover(prove_by_tree, _first_tree_share),
    Prover(relax, _relaxations_share),
    Prover(prove_by_reduction, suits_reduction),
    Prover(prove_by_beam, _suits_beam),
    Prover(prove_by_columns, _columns_share),
    Prover(by_stages, lambda task: 0.6 * _suits_stages(task)),
    Prover(_by_milp, _milp_share),
    Prover(prove_by_tree, lambda task: _is_small(task, _TREE_LAST_JOBS)),
)
