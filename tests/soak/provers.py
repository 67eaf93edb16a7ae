"""By the name of its scope, a call of each prover and bound, which raises the task's bound.

It may return checked schedules. It refuses by `UnsupportedError`, or by doing nothing.
"""

from dataclasses import replace
from itertools import islice
from unittest.mock import patch

from parasched._problem.effects import SHOP_EFFECTS
from parasched._problem.granularity import measure_granularity, round_up
from parasched._proofs.bounding import _RELAXATIONS
from parasched._proofs.columns.proof import prove_by_columns
from parasched._proofs.columns.tree import Tree
from parasched._proofs.congestion import PARTS, congestion_bounds
from parasched._proofs.relaxations.reduced import only_assignment_matters, solve_reduced
from parasched._proofs.relaxations.weighted_loads import weigh_loads
from parasched._proofs.stages import STAGES
from parasched._proofs.tools.proof import prove_by_beam, suits_beam
from parasched._proofs.tree.proof import prove_by_column_tree, prove_by_tree
from parasched._solving.auto import auto
from parasched._solving.methods import FORMULATIONS
from parasched._solving.provers import by_stages, prove
from parasched._solving.relaxing import WITHOUT_RULES, task_without_rules
from parasched.heuristics._starts.greedy import lpt
from parasched.models._choice import check_objective_is_linear
from parasched.models._milp import prove_by_milp

_ROUNDS = 60


def _lower_bounds(task, _):
    task.bound.raise_to(task.criterion.least_loss(task.lower_bounds))
    task.bound.is_infeasible = task.lower_bounds.get("overrun", 0) > 0


def _relaxation(scope):
    rows = [row for row in _RELAXATIONS if row.scope is scope]
    if scope is PARTS:
        rows = [replace(rows[0], bounds=lambda task, known, _: congestion_bounds(task, known))]

    def run(task, known):
        instance, lower_bounds = task.instance, dict(task.lower_bounds)
        for row in rows if scope.takes(instance) else ():
            if row.measure is None or row.measure in task.criterion.measures:
                for bound in islice(row.bounds(task, known, lower_bounds), _ROUNDS):
                    if row.measure:
                        step = measure_granularity(instance, row.measure)
                        least = round_up(bound * (1 - 1e-12), step)
                        bound = task.criterion.least_loss(lower_bounds | {row.measure: least})
                    task.bound.raise_to(bound)

    return run


def _model(name):
    def run(task, known):
        check_objective_is_linear(task.instance)
        return prove_by_milp(
            replace(task, params={"formulation": name, "warm_start": False}), known
        )

    return run


def _by_pricing_alone(task, known):
    """Branch and price keeps no schedule that it meets, since a good one hides a bad bound too."""
    with patch.object(Tree, "_take", lambda *_: None):
        return prove_by_columns(task, known)


def _without_rules(task, _):
    relaxed = task_without_rules(task)
    prove(relaxed, lpt(relaxed).best)


def _when(suits, prove):
    return lambda task, known: prove(task, known) if suits(task) else None


PROVERS = {
    "lower bounds on each measure": _lower_bounds,
    **{row.scope.name: _relaxation(row.scope) for row in _RELAXATIONS},
    "reduced-cost fixing": _when(
        only_assignment_matters, lambda task, known: solve_reduced(task, known, weigh_loads(task))
    ),
    "stage relaxation": _when(
        lambda task: (
            {"tardiness", "precedences"} <= task.criterion.measures | task.instance.effects
            and STAGES.takes(task.instance, ["tardiness"])
        ),
        by_stages,
    ),
    "bound without the shop rules": _when(
        lambda task: (
            task.instance.effects & SHOP_EFFECTS
            and WITHOUT_RULES.takes(task.instance, task.criterion.measures)
        ),
        _without_rules,
    ),
    "branch-and-bound": prove_by_tree,
    "column tree": prove_by_column_tree,
    "branch-and-price": prove_by_columns,
    "pricing alone": _by_pricing_alone,
    "beam search": _when(suits_beam, prove_by_beam),
    # The time-indexed model rounds its times, and so gives no bound.
    **{f"{name} model": _model(name) for name in FORMULATIONS if name != "time-indexed"},
    "auto": lambda task, known: auto(replace(task, starts=(known.plan,))),
}
# The scopes of those provers' parts, and of what proves nothing.
OTHER_SCOPES = {
    *("slope bound on moves", "coupled engine", "time-indexed model"),
    *(
        "dominance in branch-and-bound",
        "best waiting in the checker",
        "test for order-independent loads",
    ),
    *("compiled timing", "exact waiting in compiled code", "rounding of times"),
    *("rounding of costs", "greedy start", "V-shaped start", "hired-set start"),
    *("loads engine", "additive engine", "queued engine", "machinewise engine"),
    *("ATCS start", "engine for tools alone", "edge assembly", "tabu search and flow line"),
    *("time-grid engine", "dispatching by trial", "non-delay dispatching"),
    "reduction of a no-wait flow shop",  # a part of `auto`, with a property test of its own
}
