"""The plans that a search begins from, by what suits the problem's structure."""

from __future__ import annotations

from collections.abc import Iterator

from parasched._heuristics.batching import URGENCY, urgency_plans
from parasched._heuristics.common_due import has_common_due_date, v_shaped_plan
from parasched._heuristics.greedy import greedy_plans
from parasched._heuristics.search.neighbours import Neighbours
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.plan import Plan
from parasched._problem.task import Task

_TIME_SHARE = 0.15


def starting_plans(task: Task, evaluator: Evaluator, neighbours: Neighbours) -> Iterator[Plan]:
    """The user's, and one of ours; then more of ours for as long as they can be afforded."""
    budget = task.share(_TIME_SHARE)
    yield from task.starts
    for plan in _own_plans(task, evaluator, neighbours):
        yield plan
        if not budget.time_left():
            return


def _own_plans(task: Task, evaluator: Evaluator, neighbours: Neighbours) -> Iterator[Plan]:
    instance, criterion = task.instance, task.criterion
    greedy = greedy_plans(evaluator, instance, criterion)
    yield next(greedy)
    if has_common_due_date(instance, criterion):
        for stream in range(4):
            moves = min(2000 * instance.n, 10**6, task.iterations or 10**6)
            moves = int(min(moves, task.evaluations_left() / 8))
            task.monitor.evaluations += moves
            yield v_shaped_plan(instance, criterion, Random(task.seed, 1000 + stream), moves)
    if "tardiness" in criterion.measures and URGENCY.takes(instance, criterion.measures):
        yield from urgency_plans(evaluator, instance, neighbours.has_batches)
    yield from greedy
