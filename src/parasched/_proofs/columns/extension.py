"""Pricing's resource extension function: one job behind a partial sequence, by the kernel's step.

The step gives the job's earliest end. A later end needs no new timing: the cost follows from the
end, and the jobs before it gain as much open time as it waits. Under formulas it is timed again.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import finish, open_time, run, stretch
from parasched._kernel.compiler import inlined, internal
from parasched._kernel.scoring import columns_of_sums
from parasched._kernel.shop import (
    DETERIORATION,
    DUE_EARLY,
    DUE_LATE,
    DUE_MIDDLE,
    EARLY_WEIGHT,
    LATE_WEIGHT,
    MIDDLE_WEIGHT,
    UNBROKEN,
    Shop,
    shop_of,
)
from parasched._kernel.step import (
    CORNER,
    COUNT,
    END,
    FAMILY,
    OVERRUN,
    SETUPS,
    WORK,
    Timeline,
    add_costs,
    place,
)
from parasched._kernel.struct import Floats1, Indices1, Struct
from parasched._kernel.tolerance import tolerance
from parasched._problem.calendar_waiting import sliver
from parasched._problem.instance import Instance

# The measures that add up along a machine. Only some problems count the last three.
_STEP_MEASURES = (
    *("flow_time", "tardiness", "earliness", "due_distance", "setup_time", "job_cost"),
    *("late_jobs", "late_weight", "moved_jobs"),
)
_BEFORE, PLACED = 0, 1


def step_measures(instance: Instance) -> tuple[str, ...]:
    """With the sums of its formulas."""
    return *_STEP_MEASURES, *(it for it in instance.laws.terms if it not in instance.laws.maxima)


def step_columns(instance: Instance) -> list[int]:
    """Where a node holds the first so many of them."""
    columns = columns_of_sums(shop_of(instance))
    return [columns[name][0] for name in step_measures(instance) if name in columns]


class Extension(Struct):
    shop: Shop
    line: Timeline
    machine: int
    columns: Indices1
    prices: Floats1  # of `step_measures`
    sliver: float
    # Of the job that was timed last: its earliest end, how much later that gets for each unit of
    # waiting, and until when the jobs before it could take without delaying it.
    job: int
    soonest: float
    growth: float
    slack_until: float

    def __init__(self, instance: Instance, line: Timeline, machine: int) -> None:
        self.shop, self.line, self.machine = shop_of(instance), line, machine
        self.columns, self.sliver = np.array(step_columns(instance)), sliver(instance)
        self.prices = np.full(len(step_measures(instance)), np.nan)


@inlined
def stand_after(it: Extension, time: float, job: int, count: int, states: np.ndarray) -> None:
    """Make the scratch node a machine that is free then, after this job or -1."""
    shop, line, closes = it.shop, it.line, -np.inf
    if shop.has_calendars:
        opens, closes = stretch(shop.calendars, it.machine, time)
        closes = closes if opens == time else -np.inf
    for c in range(shop.corners):
        line.state[_BEFORE, END + CORNER * c] = time
        if shop.has_calendars:
            line.closes[_BEFORE, c] = closes
        for i in range(len(states)):
            line.memory[_BEFORE, c, i] = states[i]
    line.link[_BEFORE, FAMILY] = np.int64(shop.family[job]) if job >= 0 else shop.no_family
    line.link[_BEFORE, COUNT] = count


@inlined
def time_next(it: Extension, job: int) -> float:
    """The job's earliest end behind the scratch node; inf if it would overrun."""
    shop, line = it.shop, it.line
    place(shop, line, PLACED, _BEFORE, job, it.machine)
    free, start, state = line.state[_BEFORE, END], line.start[PLACED], line.state[PLACED]
    if shop.has_calendars and not start < line.closes[_BEFORE, 0]:
        start = free + open_time(shop.calendars, it.machine, free, start)
    it.job, it.soonest, it.slack_until = job, state[END], start - state[SETUPS]
    it.growth = 1.0 + shop.job[np.uint64(job), DETERIORATION]
    return np.inf if line.rules and state[line.rules + OVERRUN] else state[END]


@internal
def time_held(it: Extension, job: int, hold: float, least_end: float) -> float:
    """As `time_next`, for formulas."""
    if it.shop.has_holds:
        it.line.hold[job] = hold
    it.line.least_end[0] = least_end
    return time_next(it, job)


@inlined
def _end_at(it: Extension, end: float) -> None:
    if end != it.line.state[PLACED, END]:
        for c in range(it.shop.corners):
            it.line.state[PLACED, END + CORNER * c] = end
        at = np.uint64(PLACED), np.uint64(_BEFORE), np.uint64(it.job)
        add_costs(it.shop, it.line, at, it.machine, 0.0)


@internal
def cost_if_ending(it: Extension, end: float) -> float:
    _end_at(it, end)
    cost = 0.0
    for i in range(len(it.columns)):
        cost += it.prices[i] * it.line.state[PLACED, it.columns[i]]
    return cost


@inlined
def add_sums(it: Extension, end: float, sums: np.ndarray) -> None:
    _end_at(it, end)
    for i in range(len(it.columns)):
        sums[i] += it.line.state[PLACED, it.columns[i]]


@inlined
def free_until(it: Extension, end: float) -> float:
    """How long the jobs before it may take if it ends then, as if their machine stayed open."""
    waited = end - it.soonest
    if waited and it.shop.has_calendars:
        waited = open_time(it.shop.calendars, it.machine, it.soonest, end)
    return it.slack_until + waited / it.growth


@inlined
def closing_after(it: Extension, end: float) -> float:
    """The end of the open stretch in which the job ends."""
    if not it.shop.has_calendars:
        return np.inf
    return stretch(it.shop.calendars, it.machine, end - 3.0 * tolerance(end))[1]


@internal
def first_end_from(it: Extension, time: float) -> float:
    """The first time from this one on at which the job can end by waiting."""
    shop, work = it.shop, it.line.state[PLACED, WORK]
    if not shop.has_calendars:
        return time
    opens = stretch(shop.calendars, it.machine, time - 0.5 * it.sliver)[0]
    time = max(time, opens + it.sliver) if opens > time - 0.5 * it.sliver else time
    if shop.rule[it.job, UNBROKEN] > 0.0:
        waited = open_time(shop.calendars, it.machine, it.soonest, time)
        start = finish(shop.calendars, it.machine, it.line.start[PLACED], waited)
        return run(shop.calendars, it.machine, start, work, 0.0, True)[1]
    return time


@inlined
def next_bend(it: Extension, end: float, flat_from: float) -> float:
    """The next end at which the cost changes its slope, or inf if it falls no more."""
    shop, job, after = it.shop, it.job, end + min(1e-13 * end, tolerance(end)) + 1e-300
    bend = end + (flat_from - free_until(it, end)) * it.growth
    bend = bend if bend > after else np.inf
    for due, weight in (
        (DUE_LATE, LATE_WEIGHT),
        (DUE_EARLY, EARLY_WEIGHT),
        (DUE_MIDDLE, MIDDLE_WEIGHT),
    ):
        if shop.job[job, weight] and shop.due[job, due, 0] > after:
            bend = min(bend, shop.due[job, due, 0])
    return bend
