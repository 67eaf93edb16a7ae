"""The table of relaxations. Each that suits a problem raises the task's bound as it goes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from parasched._problem.checker import Checked
from parasched._problem.granularity import measure_granularity, round_up, score_granularity
from parasched._problem.scope import Scope
from parasched._problem.task import Outcome, Task
from parasched._problem.traits import JOB_END_MEASURES
from parasched._proofs.columns.proof import FAR_REACH, SURE_REACH, columns_reach
from parasched._proofs.congestion import PARTS, congestion_bounds
from parasched._proofs.relaxations.arc_flow import ARCS, arc_bounds, has_few_arcs, setup_time_bounds
from parasched._proofs.relaxations.hired_sets import BY_HIRED_SET, hired_set_bound
from parasched._proofs.relaxations.overload import OVERLOAD, overload_bounds
from parasched._proofs.relaxations.time_indexed import TIME_SLOTS, relax_slots
from parasched._proofs.relaxations.weighted_loads import (
    WEIGHTED_LOADS,
    machines_are_unrelated,
    weigh_loads,
)
from parasched._proofs.tools.loads import CLIQUES, clique_bounds
from parasched._proofs.tools.proof import suits_beam

# The share of the time after which the search is the better use of a core.
_SHARE = 0.4
_MAX_HIRING_CELLS, _MOST_SLOTTED_JOBS = 10**7, 5000


@dataclass(frozen=True)
class Relaxation:
    """`bounds` gets a budget, the best schedule and the lower bounds so far."""

    scope: Scope
    suits: Callable[[Task], object]
    bounds: Callable[[Task, Checked, dict[str, float]], Iterable[float]]
    measure: str | None = None  # what it bounds, unless that is the loss


def _is_timed(task: Task) -> bool:
    return bool(task.criterion.measures & JOB_END_MEASURES)


def _has_tools(task: Task) -> bool:
    return "tools" in task.instance.effects


def _is_beyond_columns(task: Task) -> bool:
    """Past its sure reach, branch and price may end without any bound."""
    return task.instance.n > SURE_REACH or not columns_reach(task, FAR_REACH)


def _suits_slots(task: Task) -> bool:
    is_unproved = not suits_beam(task) if _has_tools(task) else _is_beyond_columns(task)
    return _is_timed(task) and is_unproved and task.instance.n <= _MOST_SLOTTED_JOBS


def _by_arcs(task: Task, best: Checked, _: object) -> Iterator[float]:
    return arc_bounds(
        task.share(0.4 if _is_timed(task) else 1), best.plan, best.measures["makespan"]
    )


def _by_slots(task: Task, best: Checked, lower_bounds: dict[str, float]) -> Iterator[float]:
    is_brief = not _has_tools(task) and columns_reach(task, FAR_REACH)
    return relax_slots(own := task.share(0.2 if is_brief else 1), best, lower_bounds).bounds(own)


_RELAXATIONS = (
    Relaxation(
        WEIGHTED_LOADS,
        lambda task: machines_are_unrelated(task.instance),
        lambda task, *_: [weigh_loads(task.share(0.3)).bound],
        "makespan",
    ),
    Relaxation(
        CLIQUES, _has_tools, lambda task, best, _: clique_bounds(task.share(0.4), best), "makespan"
    ),
    Relaxation(ARCS, lambda task: has_few_arcs(task.instance), _by_arcs, "makespan"),
    Relaxation(
        ARCS,
        lambda task: has_few_arcs(task.instance),
        lambda task, best, _: setup_time_bounds(
            task.share(0.5), best.plan, best.measures["setup_time"]
        ),
        "setup_time",
    ),
    Relaxation(
        OVERLOAD, _is_beyond_columns, lambda task, *_: overload_bounds(task.share(0.2)), "tardiness"
    ),
    Relaxation(
        BY_HIRED_SET,
        lambda task: (
            task.criterion.prices_hiring(task.instance)
            and task.instance.n * task.instance.m <= _MAX_HIRING_CELLS
        ),
        lambda task, _, lower_bounds: [hired_set_bound(task, lower_bounds)],
    ),
    Relaxation(
        PARTS,
        lambda task: task.instance.n > SURE_REACH,
        lambda task, best, _: _by_parts(task, best),
        "tardiness",
    ),
    Relaxation(TIME_SLOTS, _suits_slots, _by_slots),
)


def _by_parts(task: Task, best: Checked) -> Iterator[float]:
    """Only where few jobs are late, for otherwise small parts explain little."""
    due = task.instance.due_late[:, 0]
    late = sum(
        step.end[0] > due[step.job] for step in best.steps if task.instance.has_due[step.job]
    )
    return congestion_bounds(task.share(0.5), best) if late <= 0.15 * len(due) else iter(())


def relax(task: Task, best: Checked) -> Outcome:
    instance, criterion, lower_bounds = task.instance, task.criterion, dict(task.lower_bounds)
    budget, granularity = task.share(_SHARE), score_granularity(instance, criterion)
    for row in _RELAXATIONS:
        is_asked = row.measure is None or row.measure in criterion.measures
        if not (is_asked and row.scope.takes(instance) and row.suits(task) and budget.time_left()):
            continue
        step = measure_granularity(instance, row.measure) if row.measure else 0.0
        for bound in row.bounds(budget, best, lower_bounds):
            if row.measure:
                lower_bounds[row.measure] = max(
                    lower_bounds[row.measure], round_up(bound * (1 - 1e-12), step)
                )
                bound = criterion.least_loss(lower_bounds)
            task.bound.raise_to(max(bound, round_up(bound, granularity)))
            if task.bound.is_met_by(min(best.loss, task.bound.reached)):
                return Outcome(best)
    return Outcome(best)
