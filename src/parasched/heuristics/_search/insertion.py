"""Best insertion: where on a machine a job adds the least flow time and tardiness.

The job slides from the back to the front, and each slide re-times only the job that it passes.
The later jobs are charged their slope times their shift, so one pass scores every place. It is
an estimate, which only chooses a move.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal, signed
from parasched._kernel.shop import (
    DETERIORATION,
    DUE_LATE,
    EARLIEST,
    LATE_WEIGHT,
    WEIGHT,
    Shop,
    nominal_work,
    pair_value,
)
from parasched._kernel.struct import Floats1, Indices1, Struct
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.sequences import Sequences

# The positions that are scored on either side. More do no better at 100 jobs, and worse at 3,000.
REACH = 10


class Inserter(Struct):
    shop: Shop
    sequences: Sequences
    flow_price: float
    late_price: float
    kept: Indices1  # the jobs within reach that stay
    ends: Floats1  # by gap among those: when the machine is free

    def __init__(self, sequences: Sequences, neighbours: Neighbours) -> None:
        self.shop, self.sequences = sequences.shop, sequences
        self.flow_price, self.late_price = neighbours.flow_price, neighbours.late_price
        self.kept, self.ends = np.zeros((2, 2 * REACH + 1))


@internal
def best_gap(it: Inserter, job: int, machine: int, near: int, leaving: int) -> int:
    """Near a position of a machine that has jobs. The one at `leaving` goes, unless that is -1."""
    shop, sequences, kept, ends = it.shop, it.sequences, it.kept, it.ends
    jobs, length, new = sequences.jobs[machine], sequences.length[machine], np.uint32(job)
    low, high = max(0, near - REACH), min(length, near + REACH)
    first_family = _family(shop, jobs[low - 1]) if low else shop.no_family
    ends[0] = sequences.clock[jobs[low - 1]] if low else shop.available[machine]
    count, family = np.uint64(0), first_family
    for position in range(low, high):
        if position != leaving:
            other = kept[count] = jobs[np.uint64(position)]
            start = _start(shop, machine, family, ends[count], other)
            ends[count + np.uint64(1)] = _end(it, machine, low + signed(count), other, start)
            count, family = count + np.uint64(1), _family(shop, other)
    best = signed(count)
    end = _end(it, machine, low + best, new, _start(shop, machine, family, ends[count], new))
    least, others, slope, follower, follows_at = _cost(it, new, end), 0.0, 0.0, new, 0.0
    if high < length:  # the first job out of reach stands for them all
        follower = jobs[np.uint64(high)]
        follows_at = _start(shop, machine, _family(shop, new), end, follower)
        slope = (length - high) * _slope(it, follower, sequences.clock[follower])
    for gap in range(best - 1, -1, -1):
        at = np.uint64(gap)
        other, family = kept[at], _family(shop, kept[at - np.uint64(1)]) if gap else first_family
        end = _end(it, machine, low + gap, new, _start(shop, machine, family, ends[at], new))
        start = _start(shop, machine, _family(shop, new), end, other)
        later = _end(it, machine, low + gap + 1, other, start)
        resumes = _start(shop, machine, _family(shop, other), later, follower)
        others += slope * (resumes - follows_at)
        others += _cost(it, other, later) - _cost(it, other, ends[at + np.uint64(1)])
        slope *= resumes > shop.job[follower, EARLIEST]  # or else it waits for its release
        slope = (slope + _slope(it, other, later)) * (1.0 + shop.job[other, DETERIORATION])
        follower, follows_at = other, start
        cost = others + _cost(it, new, end)
        if cost < least:
            least, best = cost, gap
    return low + best + (0 <= leaving < low + best)


@inlined
def _family(shop: Shop, job: np.uint32) -> int:
    return signed(shop.family[job])


@inlined
def _start(shop: Shop, machine: int, family: int, free: float, job: np.uint32) -> float:
    if shop.has_setups:
        free += pair_value(shop.setups, machine, family, shop.family[job])
    return max(free, shop.job[job, EARLIEST])


@inlined
def _end(it: Inserter, machine: int, position: int, job: np.uint32, start: float) -> float:
    """A job is taken to be stretched as much as the one that is at this position now."""
    sequences, k = it.sequences, np.uint64(machine)
    present = sequences.jobs[k, np.uint64(min(position, sequences.length[k] - 1))]
    work = nominal_work(it.shop, job, machine) * sequences.stretch[present]
    return start + work + it.shop.job[job, DETERIORATION] * start


@inlined
def _cost(it: Inserter, job: np.uint32, end: float) -> float:
    weights, late = it.shop.job[job], max(0.0, end - it.shop.due[job, DUE_LATE, 0])
    return it.flow_price * weights[WEIGHT] * end + it.late_price * weights[LATE_WEIGHT] * late


@inlined
def _slope(it: Inserter, job: np.uint32, end: float) -> float:
    weights, is_late = it.shop.job[job], end > it.shop.due[job, DUE_LATE, 0]
    return it.flow_price * weights[WEIGHT] + it.late_price * weights[LATE_WEIGHT] * is_late
