"""The table of relaxations. Each that suits a problem raises the task's bound as it goes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from parasched._problem.checker import Checked
from parasched._problem.grain import round_up, score_grain, time_grain
from parasched._problem.scope import Scope
from parasched._problem.task import Outcome, Task
from parasched._problem.traits import JOB_END_MEASURES
from parasched._proofs.relaxations.arc_flow import ARCS, arc_bounds, has_few_arcs
from parasched._proofs.relaxations.hired_sets import BY_HIRED_SET, hired_set_bound
from parasched._proofs.relaxations.time_indexed import TIME_SLOTS, time_indexed_bounds
from parasched._proofs.relaxations.weighted_loads import (
    WEIGHTED_LOADS,
    machines_are_unrelated,
    weigh_loads,
)

# The share of the time after which the search is the better use of a core.
_SHARE = 0.4
_MAX_HIRING_CELLS = 10**7


@dataclass(frozen=True)
class Relaxation:
    """`bounds` gets a budget, the best schedule and the floors so far."""

    scope: Scope
    suits: Callable[[Task], object]
    bounds: Callable[[Task, Checked, dict[str, float]], Iterable[float]]
    bounds_makespan: bool = False  # rather than the loss


def _is_timed(task: Task) -> bool:
    return bool(task.criterion.measures & JOB_END_MEASURES)


def _by_arcs(task: Task, best: Checked, _: object) -> Iterator[float]:
    return arc_bounds(
        task.share(0.4 if _is_timed(task) else 1), best.plan, best.measures["makespan"]
    )


_RELAXATIONS = (
    Relaxation(
        WEIGHTED_LOADS,
        lambda task: machines_are_unrelated(task.instance),
        lambda task, *_: [weigh_loads(task.share(0.3)).bound],
        bounds_makespan=True,
    ),
    Relaxation(ARCS, lambda task: has_few_arcs(task.instance), _by_arcs, bounds_makespan=True),
    Relaxation(
        BY_HIRED_SET,
        lambda task: (
            task.criterion.prices_hiring(task.instance)
            and task.instance.n * task.instance.m <= _MAX_HIRING_CELLS
        ),
        lambda task, _, floors: [hired_set_bound(task, floors)],
    ),
    Relaxation(TIME_SLOTS, _is_timed, time_indexed_bounds),
)


def relax(task: Task, best: Checked) -> Outcome:
    instance, criterion, floors = task.instance, task.criterion, dict(task.floors)
    budget, grain, step = task.share(_SHARE), score_grain(instance, criterion), time_grain(instance)
    for row in _RELAXATIONS:
        is_asked = "makespan" in criterion.measures or not row.bounds_makespan
        if not (is_asked and row.scope.takes(instance) and row.suits(task) and budget.time_left()):
            continue
        for bound in row.bounds(budget, best, floors):
            if row.bounds_makespan:
                floors["makespan"] = max(floors["makespan"], round_up(bound * (1 - 1e-12), step))
                bound = criterion.least_loss(floors)
            task.bound.raise_to(max(bound, round_up(bound, grain)))
            if task.bound.is_met_by(min(best.loss, task.bound.reached)):
                return Outcome(best)
    return Outcome(best)
