"""The least that the jobs not yet started can cost, given when each resource is free.

Resources are the machines, and then the market's tools and cliques. Sums over the jobs are bounded
by the rents. The makespan is at least any weighted mean of the resources' ends: a view.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.struct import Floats1, Floats2, Floats3, Ints1, Struct
from parasched._problem.task import Task
from parasched._proofs.least_times import least_work
from parasched._proofs.relaxations.weighted_loads import heaviest_mean
from parasched._proofs.tools.slots import Market

# States are ranked by a 16-norm of the views, in which a mean counts more than a single tool.
_SQUARINGS, _VIEW_WEIGHT = 4, 8.0


class Outlook(Struct):
    has_rents: bool
    per_time: float
    first_booked: Ints1  # job j books booked[first_booked[j]:first_booked[j + 1]]
    booked: Ints1
    kind_of: Ints1
    cheapest: Floats3  # by job, kind and slot: the least that it pays from then on
    rent_from: Floats2  # by resource and slot
    makespan_price: float
    floor: float
    opening: Floats1  # by resource
    views: Floats2  # by view, the resources' weights; each tool alone is a view as well
    adds: Floats2  # by job: the least that it adds to each view, and then to each tool

    def __init__(self, task: Task, market: Market) -> None:
        instance, rents = task.instance, market.rents
        n, m, kinds = instance.n, instance.m, rents.cost.shape[1]
        self.per_time, self.kind_of = 1 / market.step, market.kind_of
        self.first_booked, self.booked = rents.first_resource, rents.resources - kinds + m
        self.has_rents = bool(task.criterion.measures - {"makespan"})
        before = np.pad(np.cumsum(rents.rent[:, :-1], axis=1), ((0, 0), (1, 0)))
        paid = rents.cost.copy()
        for job, kind in np.ndindex(n, kinds):
            own = before[[kind, *market.booked[job]]].sum(axis=0)
            paid[job, kind] += own[rents.finish[job, kind]] - own
        self.cheapest = np.minimum.accumulate(paid[..., ::-1], axis=2)[..., ::-1]
        self.rent_from = (before[:, -1:] - before)[[*market.kind_of, *range(kinds, len(before))]]
        holds = np.zeros((n, len(self.rent_from) - m))
        holds[np.repeat(np.arange(n), np.diff(self.first_booked)), self.booked - m] = 1
        self.opening = np.append(instance.available_from, np.zeros(holds.shape[1]))
        self.makespan_price = task.criterion.prices().get("makespan", 0.0)
        self.floor = task.floors["makespan"]
        times = np.column_stack([least_work(instance, k)[:, 0] for k in range(m)])
        views = np.zeros((2 * bool(self.makespan_price), len(self.opening)))
        for view, held in zip(views, (holds[:, :0], holds), strict=False):
            weights = heaviest_mean(task, times, held).weights
            view[: len(weights)] = weights
        self.views = views
        adds = [(times * (view[:m] + (holds @ view[m:])[:, None])).min(axis=1) for view in views]
        self.adds = np.column_stack([*adds, holds * times.min(axis=1, keepdims=True)])


@inlined
def tools_free(outlook: Outlook, free: np.ndarray, job: int) -> float:
    ready = 0.0
    for i in range(outlook.first_booked[job], outlook.first_booked[job + 1]):
        ready = max(ready, free[np.uint64(outlook.booked[np.uint64(i)])])
    return ready


@inlined
def least_sum(outlook: Outlook, free: np.ndarray, placed: int) -> float:
    per_time, last, total = outlook.per_time, outlook.rent_from.shape[1] - 1.0, 0.0
    for r in range(len(free)):
        total -= outlook.rent_from[r, np.uint64(min(free[r] * per_time + 1e-10, last))]
    for job in range(len(outlook.cheapest)):
        if not placed >> job & 1:
            ready, least = tools_free(outlook, free, job), np.inf
            for k in range(len(outlook.kind_of)):
                slot = np.uint64(min(max(ready, free[k]) * per_time + 1e-10, last))
                least = min(least, outlook.cheapest[job, np.uint64(outlook.kind_of[k]), slot])
            total += least
    return max(total, 0.0)


@inlined
def least_makespan(
    outlook: Outlook, free: np.ndarray, left: np.ndarray, job: int
) -> tuple[float, float]:
    """A bound, and a norm of all views to rank by. `left` still holds what this job adds."""
    m, views, makespan, norm = len(outlook.kind_of), len(outlook.views), outlook.floor, 0.0
    for k in range(m):
        # A machine that has not opened yet may stay idle, and then has no end.
        makespan = max(makespan, free[k] if free[k] > outlook.opening[k] else 0.0)
    reached, scale = makespan, 1.0 / max(outlook.floor, 1e-300)
    for v in range(len(left)):
        value = left[v] - outlook.adds[job, v]
        if v < views:
            for r in range(len(free)):
                value += outlook.views[v, r] * min(free[r], reached)
        else:
            value += free[m + v - views]
        makespan, power = max(makespan, value * (1.0 - 1e-13)), value * scale
        for _ in range(_SQUARINGS):
            power *= power
        norm += power * (_VIEW_WEIGHT if v < views else 1.0)
    return makespan, outlook.floor * norm ** (0.5**_SQUARINGS)
