"""Local search over the sets of hired machines, which moves of single jobs cannot cross.

A move hires, releases or exchanges a whole machine, and a set is judged by an estimate: the
evenly spread work where only loads matter, and otherwise a greedy schedule on it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._problem.criterion import Key
from parasched._problem.instance import compact
from parasched._problem.plan import Plan
from parasched._problem.saturation import orderless_work
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.task import Task
from parasched._problem.traits import HIRE_MEASURES
from parasched.heuristics._starts.greedy import dispatch, priority_orders

HIRED_SETS = Scope("hired-set start", WITH_FORMULAS, ALL_MEASURES)
_MAX_ESTIMATES, _STEPS_PER_ESTIMATE_BUDGET = 1500, 2e7
_KEPT = 4


def hiring_plans(task: Task, evaluator: Evaluator) -> list[Plan]:
    """A greedy plan on each of the few most promising sets of machines."""
    instance, criterion = task.instance, task.criterion
    HIRED_SETS.require(instance, criterion.measures)
    order, eligible = priority_orders(instance, criterion)[0], compact(instance.eligible)

    def plan_on(hired: np.ndarray) -> Plan:
        return dispatch(evaluator, instance, criterion, order, hired)

    work = (
        orderless_work(instance) if criterion.all_measures <= {"makespan", *HIRE_MEASURES} else None
    )

    def estimate(hired: np.ndarray) -> Key:
        if not eligible[:, hired if eligible.shape[1] > 1 else [0]].any(axis=1).all():
            return (math.inf,)
        if work is None:
            return evaluator.key(plan_on(hired))
        fastest = (work[:, hired] if work.shape[1] > 1 else work).min(axis=1)
        spread = (
            fastest.sum() + (instance.speed * instance.available_from)[hired].sum()
        ) / instance.speed[hired].sum()
        measures = {name: float(values[hired].sum()) for name, values in instance.hire.items()}
        measures["makespan"] = max(spread, fastest.max() / instance.speed[hired].max())
        return criterion.key(dict.fromkeys(criterion.score.weights, 0.0) | measures)

    steps = instance.n * instance.m * (1 if work is None else 0.05)
    affordable = min(task.iterations or math.inf, task.evaluations_left() / 10)
    count = int(min(_MAX_ESTIMATES, max(4, _STEPS_PER_ESTIMATE_BUDGET / steps), affordable))
    keys = _explore(task.share(0.1), estimate, count)
    task.monitor.evaluations += len(keys)
    best = sorted((key, hired) for hired, key in keys.items() if key[0] < math.inf)[:_KEPT]
    return [plan_on(np.frombuffer(hired, dtype=bool)) for _, hired in best]


def _explore(task: Task, estimate: Callable[[np.ndarray], Key], count: int) -> dict[bytes, Key]:
    """All sets if they are few; or else each size, with the best value for money, then a walk."""
    instance, keys = task.instance, dict[bytes, Key]()
    random = np.random.default_rng([abs(task.seed), task.seed < 0])

    def key_of(hired: np.ndarray) -> Key:
        name = hired.tobytes()
        if name not in keys:
            keys[name] = estimate(hired) if hired.any() else (math.inf,)
        return keys[name]

    if 2**instance.m <= count:
        for number in range(2**instance.m - 1, 0, -1):
            if not keys or task.time_left():
                key_of(number >> np.arange(instance.m) & 1 > 0)
        return keys
    prices = task.criterion.prices()
    price = sum(prices.get(name, 0.0) * values for name, values in instance.hire.items())
    sizes = np.unique(np.geomspace(1, instance.m, max(2, min(count // 6, 3 * instance.m))).round())
    ranks = [np.argsort(np.argsort(value)) for value in (price / instance.speed, price)]
    current = np.ones(instance.m, dtype=bool)
    for hired in (rank < size for size in sizes[::-1] for rank in ranks):
        current = hired if task.time_left() and key_of(hired) < key_of(current) else current
    for _ in range(count):
        if not task.time_left():
            break
        hired = current.copy()
        for state in random.random(random.integers(1, 5)) < 0.5:
            if len(choices := np.flatnonzero(hired != state)):
                hired[choices[random.integers(len(choices))]] = state
        current = hired if key_of(hired) <= key_of(current) else current
    return keys
