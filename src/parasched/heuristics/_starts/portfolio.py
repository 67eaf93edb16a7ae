"""The plans that a search begins from, by what suits the problem's structure."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.effects import COUPLING
from parasched._problem.plan import Plan
from parasched._problem.task import Task
from parasched.heuristics._starts.atcs import atcs_plans
from parasched.heuristics._starts.common_due import has_common_due_date, v_shaped_plan
from parasched.heuristics._starts.greedy import LATENESS, greedy_plans
from parasched.heuristics._starts.trial_dispatch import suits_trials, trial_plans

_TIME_SHARE, _FEW_JOBS = 0.15, 20
# Where moves take long, a better rule of dispatch gains more than the search can.
_LARGE_SHOP, _LARGE_FOR_TRIALS, _LARGE_SHOP_SHARE = 3000, 600, 0.6


def starting_plans(task: Task, evaluator: Evaluator) -> Iterator[Plan]:
    """The user's, and one of ours; then more of ours for as long as they can be afforded."""
    most_jobs = _LARGE_FOR_TRIALS if suits_trials(task) else _LARGE_SHOP
    is_large_shop = _suits_dispatching(task) and task.instance.n > most_jobs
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
    if has_common_due_date(instance, criterion):
        for stream in range(4):
            moves = min(2000 * instance.n, 10**6, task.iterations or 10**6)
            moves = int(min(moves, task.evaluations_left() / 8))
            task.monitor.evaluations += moves
            yield v_shaped_plan(instance, criterion, Random(task.seed, 1000 + stream), moves)
    if _suits_dispatching(task):
        plans, most = (
            (trial_plans, instance.n) if suits_trials(task) else (atcs_plans, instance.n / 20)
        )
        count = int(min(most, (task.iterations or np.inf) / 1000)) + 2
        tuned = plans(task.share(_LARGE_SHOP_SHARE), evaluator, count)
        yield from chain(islice(tuned, 1), greedy, tuned)
    yield from greedy


def _suits_dispatching(task: Task) -> bool:
    is_urgent = task.criterion.measures & LATENESS or task.instance.effects & {"limits", *COUPLING}
    return bool(is_urgent) and task.instance.n > _FEW_JOBS
