"""The plans that a search begins from, by what suits the problem's structure."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from parasched._heuristics.batching import URGENCY, urgency_plans
from parasched._heuristics.common_due import has_common_due_date, v_shaped_plan
from parasched._heuristics.greedy import greedy_plans
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.plan import Plan
from parasched._problem.task import Task

_TIME_SHARE, _FEW_JOBS = 0.15, 20
# Where moves take long, a better rule of dispatch gains more than the search can.
_LARGE_SHOP, _LARGE_SHOP_SHARE = 3000, 0.6


def starting_plans(task: Task, evaluator: Evaluator) -> Iterator[Plan]:
    """The user's, and one of ours; then more of ours for as long as they can be afforded."""
    is_large_shop = task.instance.is_ruled and task.instance.n > _LARGE_SHOP
    budget = task.share(_LARGE_SHOP_SHARE if is_large_shop else _TIME_SHARE)
    yield from task.starts
    if task.starts and not (task.time_left() or task.is_payoff_row):
        return
    began = task.monitor.elapsed()
    for count, plan in enumerate(_own_plans(task, evaluator), start=1):
        yield plan
        if not budget.time_left() or task.time_left() < (task.monitor.elapsed() - began) / count:
            return


def _own_plans(task: Task, evaluator: Evaluator) -> Iterator[Plan]:
    instance, criterion = task.instance, task.criterion
    greedy = greedy_plans(evaluator, instance, criterion)
    yield next(greedy)
    if not instance.is_ruled and has_common_due_date(instance, criterion):
        for stream in range(4):
            moves = min(2000 * instance.n, 10**6, task.iterations or 10**6)
            moves = int(min(moves, task.evaluations_left() / 8))
            task.monitor.evaluations += moves
            yield v_shaped_plan(instance, criterion, Random(task.seed, 1000 + stream), moves)
    if "tardiness" in criterion.measures and URGENCY.takes(instance, criterion.measures):
        yield from urgency_plans(evaluator, instance, instance.has_batches)
    if evaluator.timer and instance.n > _FEW_JOBS:
        tuned = _tuned_plans(task, evaluator)
        yield from chain(islice(tuned, 1), greedy, tuned)
    yield from greedy


def _tuned_plans(task: Task, evaluator: Evaluator) -> Iterator[Plan]:
    from parasched._heuristics.ruled_urgency import ruled_urgency_plans

    assert evaluator.timer
    instance, random = task.instance, np.random.default_rng([abs(task.seed), task.seed < 0, 1])
    count = int(min(instance.n / 20, (task.iterations or np.inf) / 1000)) + 2
    plans = ruled_urgency_plans(task.share(_LARGE_SHOP_SHARE), evaluator.timer, random, count)
    with suppress(StopIteration):
        plan = next(plans)
        while True:
            yield plan
            plan = plans.send(evaluator.key(plan))
