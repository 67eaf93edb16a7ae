"""Score many candidates in one compiled call, given as keys or as orders and machines.

A job's key, times the number of machines that can run it, has a whole part that picks one of
them, and a fraction that orders the jobs. Skipping, where it may, counts as one more machine.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compile_now, compiled, inlined
from parasched._kernel.evaluator import Evaluator, evaluate
from parasched._kernel.scoring import MAKESPAN
from parasched._kernel.struct import Floats1, Floats2, Indices1, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance, compact
from parasched._problem.limits import MAX_TIME
from parasched._problem.plan import SKIPPED, Plan
from parasched.heuristics._published.sorting import argsort, resort

# With more keys than this in one bucket, merging sorts them faster.
_CROWDED = 24
# Rows of keys, or else rows of orders with rows of machines. The others have no rows.
Candidates = tuple[np.ndarray, np.ndarray, np.ndarray]


class Batcher(Struct):
    evaluator: Evaluator
    # Job j can run on able[first_able[j]:first_able[j + 1]]. Both are empty if all run anywhere.
    first_able: Ints1
    able: Indices1
    fractions: Floats1
    spare: Ints1

    def __init__(self, instance: Instance, criterion: Criterion) -> None:
        self.evaluator = Evaluator(instance, criterion)
        self.fractions, self.spare = np.zeros(instance.n), np.zeros(instance.n + 1)
        if not compact(instance.eligible).all() or "skipping" in instance.effects:
            choices = _choices(instance)
            self.first_able = np.append(0, choices.sum(axis=1).cumsum())
            self.able = np.nonzero(choices)[1]
        compile_now(_score)

    def score(self, candidates: Candidates) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate's loss, and its value of each goal."""
        count = max(map(len, candidates))
        losses, goals = np.empty(count), np.empty((count, len(self.evaluator.scoring.goals)))
        _score(self, *candidates, losses, goals)
        return losses, goals

    def plan(self, candidates: Candidates, row: int) -> Plan:
        keys, orders, machines = (part[row : row + 1] for part in candidates)
        self.score((keys, orders, machines))
        return self.evaluator.plan()


@compiled
def _score(
    batcher: Batcher, keys: Floats2, orders: Ints2, machines: Ints2, losses: Floats1, goals: Floats2
) -> None:
    evaluator, scoring = batcher.evaluator, batcher.evaluator.scoring
    for row in range(len(losses)):
        if len(keys):
            _decode(batcher, keys[row])
        for i in range(0 if len(keys) else evaluator.shop.n):
            evaluator.order[i], evaluator.machine[i] = orders[row, i], machines[row, i]
        loss = evaluate(evaluator)
        is_finite = scoring.measures[MAKESPAN] <= MAX_TIME and loss < np.inf
        losses[row] = loss if is_finite else np.inf
        for g in range(len(scoring.goals)):
            goals[row, g] = scoring.measures[scoring.goals[g]] if is_finite else np.inf


@inlined
def _decode(batcher: Batcher, keys: np.ndarray) -> None:
    evaluator, fractions, starts = batcher.evaluator, batcher.fractions, batcher.spare
    n, crowd = len(keys), 0
    for i in range(n + 1):
        starts[i] = 0
    for job in range(n):
        first, count = 0, evaluator.shop.m
        if len(batcher.able):
            first = batcher.first_able[job]
            count = batcher.first_able[job + 1] - first
        choice = min(int(keys[job] * count), count - 1)
        machine = np.int64(batcher.able[first + choice]) if len(batcher.able) else choice
        evaluator.machine[job] = machine if machine < evaluator.shop.m else SKIPPED
        fractions[job] = keys[job] * count - choice
        starts[_bucket(fractions[job], n) + np.uint64(1)] += 1
    for i in range(n):
        crowd = max(crowd, starts[i + 1])
        starts[i + 1] += starts[i]
    if crowd > _CROWDED:
        argsort(fractions, evaluator.order, starts, n)
        return
    for job in range(n):
        bucket = _bucket(fractions[job], n)
        evaluator.order[np.uint64(starts[bucket])] = job
        starts[bucket] += 1
    resort(fractions, evaluator.order, 0, n)


@inlined
def _bucket(fraction: float, count: int) -> np.uint64:
    return np.uint64(min(int(fraction * count), count - 1))


def _choices(instance: Instance) -> np.ndarray:
    return np.column_stack((instance.eligible, instance.rules.may_skip))


def keys_for(instance: Instance, plan: Plan) -> np.ndarray:
    """Keys that decode to this plan."""
    choices, chosen = _choices(instance), plan.machine % (instance.m + 1)
    before = (choices & (np.arange(instance.m + 1) < chosen[:, None])).sum(axis=1)
    return (before + (np.argsort(plan.order) + 0.5) / instance.n) / choices.sum(axis=1)
