"""Tuning the weights of a dispatching rule by trial."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._problem.criterion import Key
from parasched._problem.plan import Plan
from parasched._problem.task import Task


def tuned_plans(
    task: Task,
    evaluator: Evaluator,
    dispatched: Callable[[np.ndarray], Plan | None],
    weights: int,
    count: int,
) -> Iterator[Plan]:
    """Plans for random weights, each drawn near the best so far. They begin at 1.

    The rule gives None if it is stuck, or out of time.
    """
    random, best = np.random.default_rng([abs(task.seed), task.seed < 0, 1]), np.zeros(weights)
    least: Key = (np.inf,)
    for attempt in range(count):
        setting = best + random.normal(size=weights) * (attempt > 0) * (1.0 if attempt % 2 else 0.4)
        if plan := dispatched(np.exp(setting)):
            yield plan
            key = evaluator.key(plan)
            best, least = (setting, key) if key < least else (best, least)
        elif not task.time_left():
            return
