"""Enumeration of the hired sets: fewer machines cost less, but cannot finish as soon.

Few machines are enumerated set by set. For more, each range of counts gets the makespan that
its most machines allow, and an LP finds the best hiring measures of that many.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from parasched._problem.highs import Highs
from parasched._problem.instance import Instance
from parasched._problem.scope import HIRING, Scope
from parasched._problem.task import Task
from parasched._problem.traits import MAXIMISED
from parasched._proofs.least_times import least_setups, least_work
from parasched.possibilistic import Score
from parasched.possibilistic._readings import Floats

BY_HIRED_SET = Scope(
    "bound by hired set",
    {"setups", "learning", "experience", "carry"},
    HIRING | {"makespan"},
    ignores={"releases", "deterioration", "tools", "waiting"},
)
_ENUMERATED_CELLS = 5 * 10**7
_MAX_ENUMERATED, _COUNT_RANGES, _CUTS = 13, 60, 30


def hired_set_bound(task: Task, lower_bounds: Mapping[str, float]) -> float:
    instance, score = task.instance, task.criterion.score
    BY_HIRED_SET.require(instance)
    values = {name: -bound if name in MAXIMISED else bound for name, bound in lower_bounds.items()}
    # The lowest corner bounds every corner, and so the centroid.
    busy = {
        k: (least_work(instance, k)[:, 0] + np.minimum(*least_setups(instance, k)))
        * instance.speed[k]
        for k in np.unique(instance.twin)
    }
    if instance.m <= _MAX_ENUMERATED and instance.n * 2**instance.m <= _ENUMERATED_CELLS:
        losses = []
        for hired, work in _sets(instance, busy, [], np.full(instance.n, np.inf)):
            hiring = {name: float(own[hired].sum()) for name, own in instance.hire.items()}
            makespan = max(lower_bounds["makespan"], work / instance.speed[hired].sum())
            losses.append(score.loss(values | hiring | {"makespan": makespan}))
        return min(losses)
    work = np.min(list(busy.values()), axis=0).sum()
    fastest = np.cumsum(np.sort(instance.speed)[::-1])
    counts = np.unique(np.geomspace(1, instance.m, _COUNT_RANGES * 3).round().astype(int))
    return min(
        _least_loss(
            instance,
            score,
            values | {"makespan": max(lower_bounds["makespan"], work / fastest[most - 1])},
            fewer + 1,
            most,
        )
        for fewer, most in pairwise([0, *counts.tolist()])
    )


def _sets(
    instance: Instance, busy: Mapping[int, Floats], hired: list[int], fastest: Floats
) -> Iterator[tuple[list[int], float]]:
    """Each set that can run all jobs, with the least work that they are on it."""
    for k in range(hired[-1] + 1 if hired else 0, instance.m):
        with_k = np.minimum(fastest, busy[instance.twin[k]])
        if (work := float(with_k.sum())) < np.inf:
            yield [*hired, k], work
        yield from _sets(instance, busy, [*hired, k], with_k)


def _least_loss(
    instance: Instance, score: Score, values: dict[str, float], least: int, most: int
) -> float:
    """Over fractional sets of this size, by cutting planes; each LP's value is a bound."""
    m, highs = instance.m, Highs()
    highs.addVars(m + 1, np.append(np.zeros(m), -np.inf), np.append(np.ones(m), np.inf))
    highs.changeColCost(m, 1.0)
    highs.addRow(least, most, m, np.arange(m), np.ones(m))
    share, bound = np.full(m, most / m), -np.inf
    for _ in range(_CUTS):
        at = values | {name: float(own @ share) for name, own in instance.hire.items()}
        loss, slopes = score.loss(at), score.slopes(at)
        if loss - bound <= 1e-7 * abs(loss):
            break
        gradient = np.sum(
            [slopes.get(name, 0.0) * own for name, own in instance.hire.items()], axis=0
        )
        highs.addRow(
            -np.inf, gradient @ share - loss, m + 1, np.arange(m + 1), np.append(gradient, -1)
        )
        highs.run()
        if not highs.is_optimal():
            break
        solution = np.array(highs.getSolution().col_value)
        share, bound = solution[:m], float(solution[m])
    return bound - 1e-7 * abs(bound)
