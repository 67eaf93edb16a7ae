"""The lower bound of a state of the beam search, given when each resource is free.

Resources are the machines, the tools and the cliques. Sums over the jobs are bounded by Lagrangian
multipliers. The makespan is at least any weighted mean of the resources' ends, here called a view.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.struct import Floats1, Floats2, Floats3, Ints1, Struct
from parasched._problem.task import Task
from parasched._proofs.least_times import least_work
from parasched._proofs.relaxations.time_indexed import SlotRelaxation
from parasched._proofs.relaxations.weighted_loads import heaviest_mean

# States are ranked by a 16-norm of the views, in which a mean counts more than a single tool.
_SQUARINGS, _VIEW_WEIGHT = 4, 8.0


class StateBound(Struct):
    has_multipliers: bool
    per_time: float
    first_booked: Ints1  # job j books booked[first_booked[j]:first_booked[j + 1]]
    booked: Ints1
    kind_of: Ints1
    cheapest: Floats3  # by job, kind and slot: the least that it pays from then on
    value_from: Floats2  # by resource and slot
    makespan_price: float
    shortest: float
    opening: Floats1  # by resource
    views: Floats2  # by view, the resources' weights; each tool alone is a view as well
    adds: Floats2  # by job: the least that it adds to each view, and then to each tool

    def __init__(self, task: Task, relaxation: SlotRelaxation) -> None:
        instance, dual = task.instance, relaxation.dual
        n, m, kinds = instance.n, instance.m, dual.cost.shape[1]
        self.per_time, self.kind_of = 1 / relaxation.step, relaxation.kind_of
        self.first_booked, self.booked = dual.first_resource, dual.resources - kinds + m
        self.has_multipliers = bool(task.criterion.measures - {"makespan"})
        before = np.pad(np.cumsum(dual.multiplier[:, :-1], axis=1), ((0, 0), (1, 0)))
        paid = dual.cost.copy()
        for job, kind in np.ndindex(n, kinds):
            own = before[[kind, *relaxation.booked[job]]].sum(axis=0)
            paid[job, kind] += own[dual.finish[job, kind]] - own
        self.cheapest = np.minimum.accumulate(paid[..., ::-1], axis=2)[..., ::-1]
        self.value_from = (before[:, -1:] - before)[
            [*relaxation.kind_of, *range(kinds, len(before))]
        ]
        holds = np.zeros((n, len(self.value_from) - m))
        holds[np.repeat(np.arange(n), np.diff(self.first_booked)), self.booked - m] = 1
        self.opening = np.append(instance.available_from, np.zeros(holds.shape[1]))
        self.makespan_price = task.criterion.prices().get("makespan", 0.0)
        self.shortest = task.lower_bounds["makespan"]
        times = np.column_stack([least_work(instance, k)[:, 0] for k in range(m)])
        views = np.zeros((2 * bool(self.makespan_price), len(self.opening)))
        for view, held in zip(views, (holds[:, :0], holds), strict=False):
            weights = heaviest_mean(task, times, held).weights
            view[: len(weights)] = weights
        self.views = views
        adds = [(times * (view[:m] + (holds @ view[m:])[:, None])).min(axis=1) for view in views]
        self.adds = np.column_stack([*adds, holds * times.min(axis=1, keepdims=True)])


@inlined
def tools_free(bound: StateBound, free: np.ndarray, job: int) -> float:
    ready = 0.0
    for i in range(bound.first_booked[job], bound.first_booked[job + 1]):
        ready = max(ready, free[np.uint64(bound.booked[np.uint64(i)])])
    return ready


@inlined
def least_sum(bound: StateBound, free: np.ndarray, placed: int) -> float:
    per_time, last, total = bound.per_time, bound.value_from.shape[1] - 1.0, 0.0
    for r in range(len(free)):
        total -= bound.value_from[r, np.uint64(min(free[r] * per_time + 1e-10, last))]
    for job in range(len(bound.cheapest)):
        if not placed >> job & 1:
            ready, least = tools_free(bound, free, job), np.inf
            for k in range(len(bound.kind_of)):
                slot = np.uint64(min(max(ready, free[k]) * per_time + 1e-10, last))
                least = min(least, bound.cheapest[job, np.uint64(bound.kind_of[k]), slot])
            total += least
    return max(total, 0.0)


@inlined
def least_makespan(
    bound: StateBound, free: np.ndarray, left: np.ndarray, job: int
) -> tuple[float, float]:
    """A bound, and a norm of all views to rank by. `left` still holds what this job adds."""
    m, views, makespan, norm = len(bound.kind_of), len(bound.views), bound.shortest, 0.0
    for k in range(m):
        # A machine that has not opened yet may stay idle, and then has no end.
        makespan = max(makespan, free[k] if free[k] > bound.opening[k] else 0.0)
    reached, scale = makespan, 1.0 / max(bound.shortest, 1e-300)
    for v in range(len(left)):
        value = left[v] - bound.adds[job, v]
        if v < views:
            for r in range(len(free)):
                value += bound.views[v, r] * min(free[r], reached)
        else:
            value += free[m + v - views]
        makespan, power = max(makespan, value * (1.0 - 1e-13)), value * scale
        for _ in range(_SQUARINGS):
            power *= power
        norm += power * (_VIEW_WEIGHT if v < views else 1.0)
    return makespan, bound.shortest * norm ** (0.5**_SQUARINGS)
