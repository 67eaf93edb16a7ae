"""Optimal idle time on one machine, by isotonic optimisation with a heap of breakpoints.

With deterioration a delay grows on its way down the machine. Measured in the units of the
machine's first job, the delays must not decrease, and each job's cost is convex in its own. That
takes O(r log r) for r jobs. Under a calendar the delays are measured in open time. The cost of a
night is then left out, so the waiting is good but need not be the best.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import finish, open_until
from parasched._kernel.compiler import inlined, internal
from parasched._kernel.shop import (
    DETERIORATION,
    DUE,
    DUE_EARLY,
    DUE_LATE,
    DUE_MIDDLE,
    EARLY_WEIGHT,
    LATE_WEIGHT,
    MIDDLE_WEIGHT,
    WAITS_UNTIL,
    WEIGHT,
    Shop,
)
from parasched._kernel.step import COUNT, END, JOB, PREVIOUS, SETUPS, Timeline
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.criterion import Criterion

# Each tie-breaker's prices are this much smaller than the level's before it.
_TIE_FACTOR = 1e-6


class Waiting(Struct):
    """The price of a unit of each measure, the answer in `target`, and working space."""

    flow_price: float
    late_price: float
    early_price: float
    middle_price: float
    makespan_price: float
    counts_late_jobs: bool
    counts_worst_job: bool
    target: Floats1  # by job: when it should start
    chain: Ints1
    forced: Floats1
    growth: Floats1
    ideal: Floats1
    heap_at: Floats1
    heap_slope: Floats1
    heap_size: int

    def __init__(self, shop: Shop, criterion: Criterion, *, with_ties: bool = True) -> None:
        n = shop.n if shop.waits else 0
        self.target, self.chain = np.zeros(shop.n), np.zeros(n)
        self.forced, self.growth, self.ideal = np.zeros(n), np.zeros(n), np.zeros(n)
        self.heap_at, self.heap_slope = np.zeros(3 * n), np.zeros(3 * n)
        prices = criterion.prices()
        scale = max(map(abs, prices.values())) or 1.0
        for tie in criterion.ties if with_ties else ():
            scale *= _TIE_FACTOR
            prices[tie] = prices.get(tie, 0.0) + scale
        self.flow_price = prices.get("flow_time", 0.0)
        self.late_price = prices.get("tardiness", 0.0)
        self.early_price = prices.get("earliness", 0.0)
        self.middle_price = prices.get("due_distance", 0.0)
        self.makespan_price = prices.get("makespan", 0.0)
        self.makespan_price += prices.get("possibility", 0.0) / (shop.reference or 1.0)
        self.counts_late_jobs = bool(criterion.measures & {"late_jobs", "late_weight"})
        self.counts_worst_job = "max_tardiness" in criterion.measures


@internal
def plan_waiting(shop: Shop, line: Timeline, wait: Waiting, machine: int, tail: int) -> bool:
    """Set `target` for the jobs up to node `tail`, timed without waiting. True if any waits."""
    state, link = line.state, line.link
    count, node = link[tail, COUNT], tail
    for i in range(count - 1, -1, -1):
        wait.chain[i] = node
        node = link[node, PREVIOUS]
    wait.heap_size = 0
    forced, growth, end = 0.0, 1.0, _clock(shop, machine, state[node, END])
    for i in range(count):
        before, node = node, wait.chain[i]
        job = link[node, JOB]
        idle = _clock(shop, machine, line.start[node]) - end
        idle -= state[node, SETUPS] - state[before, SETUPS]
        forced += max(idle, 0.0) / growth
        wait.forced[i], wait.growth[i] = forced, growth
        growth *= 1.0 + shop.job[job, DETERIORATION]
        late = wait.late_price * shop.job[job, LATE_WEIGHT]
        early = wait.early_price * shop.job[job, EARLY_WEIGHT]
        middle = wait.middle_price * shop.job[job, MIDDLE_WEIGHT]
        end, due = _clock(shop, machine, state[node, END]), shop.due[job]
        rising = wait.flow_price * shop.job[job, WEIGHT] + wait.makespan_price * (i == count - 1)
        # A breakpoint that is already behind the job is only a slope, and stays off the heap.
        for kind in range(3):
            price = late if kind == DUE_LATE else early if kind == DUE_EARLY else middle
            rising += 0.0 if kind == DUE_EARLY else price
            change = 2.0 * price if kind == DUE_MIDDLE else price
            if change > 0.0 and due[kind, 0] > state[node, END]:
                room = _clock(shop, machine, due[kind, 0]) - end
                _push(wait, forced + room / growth, change * growth)
        _flatten(wait, rising * growth)
        if line.rules:
            latest = _last_allowed_end(shop, wait, job, state[node, END])
            _limit(wait, forced + (_clock(shop, machine, latest) - end) / growth)
        wait.ideal[i] = max(forced, wait.heap_at[0]) if wait.heap_size else forced
    shift, anyone = np.inf, False
    for i in range(count - 1, -1, -1):
        shift = min(shift, wait.ideal[i])
        delay = (shift - wait.forced[i]) * wait.growth[i]
        node = wait.chain[i]
        start = line.start[node]
        if delay > 0.0:
            is_plain, anyone = not shop.has_calendars, True
            start = start + delay if is_plain else finish(shop.calendars, machine, start, delay)
        wait.target[link[node, JOB]] = start
    return anyone


@inlined
def _clock(shop: Shop, machine: int, time: float) -> float:
    return open_until(shop.calendars, machine, time) if shop.has_calendars else time


@inlined
def _last_allowed_end(shop: Shop, wait: Waiting, job: int, end: float) -> float:
    """Waiting may add no overrun. Nor may it make a job late, where that costs by itself."""
    rule = shop.rule[job]
    latest = rule[WAITS_UNTIL]
    if wait.counts_worst_job or (wait.counts_late_jobs and end <= rule[DUE]):
        latest = min(latest, rule[DUE])
    return max(latest, end)


@inlined
def _limit(wait: Waiting, most: float) -> None:
    """Move the breakpoints that lie beyond the most that a job may wait to that limit."""
    slope = 0.0
    while wait.heap_size and wait.heap_at[0] > most:
        slope += wait.heap_slope[0]
        _pop(wait)
    if slope:
        _push(wait, most, slope)


@inlined
def _push(wait: Waiting, at: float, slope: float) -> None:
    hole = wait.heap_size
    wait.heap_size += 1
    while hole and wait.heap_at[(hole - 1) >> 1] < at:
        parent = (hole - 1) >> 1
        wait.heap_at[hole], wait.heap_slope[hole] = wait.heap_at[parent], wait.heap_slope[parent]
        hole = parent
    wait.heap_at[hole], wait.heap_slope[hole] = at, slope


@inlined
def _flatten(wait: Waiting, rising: float) -> None:
    """Remove the rising part of the cost, so that the heap's top is its earliest minimum."""
    rounding = 1e-14 * rising
    while wait.heap_size and wait.heap_slope[0] <= rising + rounding:
        rising -= wait.heap_slope[0]
        _pop(wait)
    if wait.heap_size:
        wait.heap_slope[0] -= rising


@inlined
def _pop(wait: Waiting) -> None:
    size = wait.heap_size = wait.heap_size - 1
    at, slope, hole = wait.heap_at[size], wait.heap_slope[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and wait.heap_at[child + 1] > wait.heap_at[child]:
            child += 1
        if wait.heap_at[child] <= at:
            break
        wait.heap_at[hole], wait.heap_slope[hole] = wait.heap_at[child], wait.heap_slope[child]
        hole = child
    wait.heap_at[hole], wait.heap_slope[hole] = at, slope
