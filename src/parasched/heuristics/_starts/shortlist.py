"""The machines on which a greedy start times a job: all, unless the problem is too large for that.

Then the machines are dealt into groups, and each group offers the one that looks quickest.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import internal
from parasched._kernel.shop import RELEASE, Shop, can_run, nominal_work, pair_value
from parasched._kernel.step import FAMILY, Timeline
from parasched._kernel.struct import Flags1, Floats1, Ints1, Struct
from parasched._problem.effects import COUPLING
from parasched._problem.instance import Instance

_FEWEST_GROUPS = 4
# How often all jobs together may be timed. Calendars and couplings make that slower.
_TIMINGS, _SLOW_TIMINGS = 5 * 10**6, 10**6


class Shortlist(Struct):
    allowed: Flags1
    free: Floats1  # by machine, when it can next work; its user keeps this up
    group_size: int
    machines: Ints1

    def __init__(self, instance: Instance, allowed: np.ndarray | None) -> None:
        timings = _SLOW_TIMINGS if instance.effects & {"calendars", *COUPLING} else _TIMINGS
        self.allowed = np.ones(instance.m) if allowed is None else allowed
        openings = zip(instance.rules.calendars, instance.available_from.tolist(), strict=True)
        self.free = np.array([calendar.stretch(time)[0] for calendar, time in openings])
        self.machines = np.zeros(instance.m)
        self.group_size = 1
        if instance.n * instance.m > timings and np.count_nonzero(instance.eligible) > timings:
            self.group_size = -(-instance.m // max(_FEWEST_GROUPS, int(timings / instance.n)))


@internal
def list_machines(shortlist: Shortlist, shop: Shop, line: Timeline, job: int) -> int:
    """Write them into `machines`, and return their number."""
    count, size, release = 0, shortlist.group_size, shop.job[job, RELEASE]
    for first in range(0, shop.m, size):
        chosen, soonest = -1, np.inf
        for k in range(first, min(first + size, shop.m)):
            if not (shortlist.allowed[k] and can_run(shop, job, k)):
                continue
            end = shortlist.free[k]
            if size > 1:
                family = line.link[line.tail[k], FAMILY]
                end = max(release, end + pair_value(shop.setups, k, family, shop.family[job]))
                end += nominal_work(shop, job, k)
            if chosen < 0 or end < soonest:
                chosen, soonest = k, end
        if chosen >= 0:
            shortlist.machines[count] = chosen
            count += 1
    return count
