"""Lagrangian relaxation of the capacities in a time-indexed model, by the volume algorithm.

Each time slot of a machine or a tool has a multiplier, and every job books its cheapest place at
those prices. What the jobs pay, less the value of all slots, is a bound. The volume algorithm steps
from the best multipliers so far along a running mean of the overbookings.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.struct import Floats1, Floats2, Floats3, Ints1, Ints3, Struct


class Lagrangian(Struct):
    """The first resources are the kinds of machine. The last slot is endless and free."""

    cost: Floats3  # by job, kind and the slot of its start; inf where it cannot start
    finish: Ints3  # the first slot that it leaves free
    least_later: Floats3  # the least cost from that slot on
    # Job j also books resources[first_resource[j]:first_resource[j + 1]].
    first_resource: Ints1
    resources: Ints1
    capacity: Floats1
    ceiling: float  # a value that the bound cannot pass
    bound: float
    multiplier: Floats2  # by resource and slot, for the best bound
    paid: Floats1  # by job, at the multipliers that were tried last
    trial: Floats2
    before: Floats2  # the sums of the trial multipliers before each slot
    shared: Floats1
    overbooked: Floats2
    direction: Floats2
    pace: float
    failures: int
    patience: int

    def __init__(
        self,
        cost: np.ndarray,
        finish: np.ndarray,
        capacity: np.ndarray,
        booked: list[list[int]],
        ceiling: float,
    ) -> None:
        slots = cost.shape[2]
        self.cost, self.finish, self.capacity = cost, np.minimum(finish, slots - 1), capacity
        self.least_later = np.minimum.accumulate(cost[..., ::-1], axis=2)[..., ::-1]
        self.first_resource = np.cumsum([0, *map(len, booked)])
        self.resources = np.array([resource for own in booked for resource in own])
        planes = np.zeros((5, len(capacity), slots))
        self.multiplier, self.trial, self.before, self.overbooked, self.direction = planes
        self.shared, self.paid = np.zeros(slots), np.zeros(len(cost))
        self.ceiling, self.bound, self.pace, self.patience = ceiling, -np.inf, 0.1, 20

    @property
    def is_settled(self) -> bool:
        return self.pace < 1e-4

    def payments(self) -> np.ndarray:
        """What each job pays in all at the best multipliers."""
        self.trial[:] = self.multiplier
        tune(self, 0)
        return self.paid


@inlined
def _book(dual: Lagrangian) -> float:
    """The bound of the trial multipliers."""
    before, shared, overbooked = dual.before, dual.shared, dual.overbooked
    jobs, kinds, slots = dual.cost.shape
    total = 0.0
    for r in range(len(before)):
        for s in range(slots - 1):
            before[r, s + 1], overbooked[r, s] = before[r, s] + dual.trial[r, s], 0.0
        overbooked[r, 0] = -dual.capacity[r]
        total -= dual.capacity[r] * before[r, slots - 1]
    for j in range(jobs):
        first, last = dual.first_resource[j], dual.first_resource[j + 1]
        for s in range(slots):
            shared[s] = 0.0
        for i in range(first, last):
            own = before[dual.resources[i]]
            for s in range(slots):
                shared[s] += own[s]
        least, kind, start = np.inf, 0, 0
        for k in range(kinds):
            cost = dual.cost[j, k]
            finish = dual.finish[j, k]
            own = before[k]
            later = dual.least_later[j, k]
            for slot in range(slots):
                begin = np.uint64(slot)
                if later[begin] >= least:
                    break
                end = np.uint64(finish[begin])
                value = cost[begin] + own[end] - own[begin] + shared[end] - shared[begin]
                if value < least:
                    least, kind, start = value, k, slot
        dual.paid[j], total = least, total + least
        for i in range(first, last + 1):
            r = dual.resources[i] if i < last else kind
            overbooked[r, start] += 1.0
            overbooked[r, dual.finish[j, kind, start]] -= 1.0
    for r in range(len(before)):
        for s in range(1, slots - 1):
            overbooked[r, s] += overbooked[r, s - 1]
    return total


@compiled
def tune(dual: Lagrangian, rounds: int) -> None:
    """Try the trial multipliers, and then this many more."""
    resources, slots = dual.multiplier.shape
    direction, overbooked = dual.direction, dual.overbooked
    for _ in range(rounds + 1):
        value, length, agreement = _book(dual), 0.0, 0.0
        improves = value > dual.bound
        share = 1.0 if dual.bound == -np.inf else 0.02 + 0.1 * min(1.0, dual.pace)
        for r in range(resources):
            for s in range(slots - 1):
                dual.multiplier[r, s] = dual.trial[r, s] if improves else dual.multiplier[r, s]
                agreement += direction[r, s] * overbooked[r, s]
                direction[r, s] += share * (overbooked[r, s] - direction[r, s])
                length += (
                    direction[r, s] ** 2
                    if dual.multiplier[r, s] > 0.0 or direction[r, s] > 0.0
                    else 0.0
                )
        dual.failures = 0 if improves else dual.failures + 1
        if improves:
            dual.bound = value
            dual.pace = min(2.0, dual.pace * (1.1 if agreement > 0.0 else 1.0))
        elif dual.failures % dual.patience == 0:
            dual.pace *= 0.7
        if not length > 1e-12:
            dual.pace = 0.0
            return
        step = dual.pace * max(0.0, dual.ceiling - dual.bound) / length
        for r in range(resources):
            for s in range(slots - 1):
                dual.trial[r, s] = max(0.0, dual.multiplier[r, s] + step * direction[r, s])
