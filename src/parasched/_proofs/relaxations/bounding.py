"""Apply the relaxations that suit a problem, each raising the task's bound as it goes."""

from __future__ import annotations

from collections.abc import Iterable

from parasched._heuristics.hiring import hiring_matters
from parasched._problem.checker import Checked
from parasched._problem.grain import round_up, score_grain, time_grain
from parasched._problem.records import JOB_END_MEASURES
from parasched._problem.task import Outcome, Task
from parasched._proofs.relaxations.arc_flow import arc_bounds, has_few_arcs
from parasched._proofs.relaxations.hired_sets import hired_set_bound
from parasched._proofs.relaxations.time_indexed import time_indexed_bounds
from parasched._proofs.relaxations.weighted_loads import machines_are_unrelated, weigh_loads

# The share of the time after which the search is the better use of a core.
_SHARE = 0.4
_MAX_HIRING_CELLS = 10**7


def relax(task: Task, best: Checked) -> Outcome:
    instance, criterion, floors = task.instance, task.criterion, dict(task.floors)
    budget, grain = task.share(_SHARE), score_grain(instance, criterion)

    def take(bounds: Iterable[float]) -> None:
        for bound in bounds:
            task.bound.raise_to(max(bound, round_up(bound, grain)))
            if task.bound.is_met_by(min(best.loss, task.bound.reached)):
                return

    def with_makespan(bounds: Iterable[float]) -> Iterable[float]:
        step = time_grain(instance)
        for bound in bounds:
            floors["makespan"] = max(floors["makespan"], round_up(bound * (1 - 1e-12), step))
            yield criterion.least_loss(floors)

    is_timed = bool(criterion.measures & JOB_END_MEASURES)
    if "makespan" in criterion.measures and machines_are_unrelated(instance):
        from parasched._proofs.relaxations import reduced

        weighting = weigh_loads(budget.share(0.3))
        take(with_makespan([weighting.bound]))
        if reduced.only_assignment_matters(instance, criterion) and not task.bound.is_met_by(
            best.loss
        ):
            return Outcome(reduced.solve_reduced(task, best, weighting))
    if "makespan" in criterion.measures and has_few_arcs(instance):
        bounds = arc_bounds(
            budget.share(0.4) if is_timed else budget, best.plan, best.measures["makespan"]
        )
        take(with_makespan(bounds))
    if (
        hiring_matters(instance, criterion)
        and instance.n * instance.m <= _MAX_HIRING_CELLS
        and budget.time_left()
    ):
        take([hired_set_bound(task, floors)])
    if is_timed:
        take(time_indexed_bounds(budget, best, floors))
    return Outcome(best)
