"""Semi-active list scheduling: each job goes behind all that have been placed.

This is the layer of precedences, tools and crews. It finds when they let a job start, and leaves
the rest to the step.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import run
from parasched._kernel.compiler import call_at, inlined, internal
from parasched._kernel.couplings import IS_SOLE, TOOL, Couplings, amount_of, couplings_of
from parasched._kernel.formula_step import timeline_for
from parasched._kernel.shop import RELEASE, Shop, pair_value, shop_of
from parasched._kernel.step import CORNER, END, FAMILY, PREVIOUS, Timeline, place
from parasched._kernel.struct import Floats1, Floats2, Floats3, Ints1, Ints2, Struct
from parasched._kernel.trail import Trail
from parasched._problem.instance import Instance

_FREE_FROM, _UNITS = range(2)


class ScheduleState(Struct):
    """One thread's partial schedule. `schedule_for` in `holding_back.py` makes one.

    A machine below 0, like the machine m, means skipping.
    """

    shop: Shop
    couplings: Couplings
    line: Timeline
    node_of: Ints1  # by job, the node that holds its present timing
    # By node, for a setup that holds a crew: its start in the first corner, and its ends; or -1.
    setup_start: Floats1
    setup_end: Floats2
    holder: Ints1  # by sole tool, the node that had it last
    # By corner, each other tool's units in runs that are free from one time on, the latest first.
    runs: Floats3
    run_count: Ints2
    # With longest waits: the address of the function that appends a job, and its record.
    holding_back: int
    trail: Trail

    def __init__(self, instance: Instance, holding_back: int) -> None:
        self.shop, self.couplings = shop, couplings = shop_of(instance), couplings_of(instance)
        self.line = timeline_for(shop)
        nodes = len(self.line.start)
        self.node_of, self.setup_start = np.arange(shop.n), np.full(nodes, -1)
        self.setup_end = np.zeros((nodes * couplings.has_crews, shop.corners))
        self.holder = np.full(len(couplings.counts), self.line.tail[shop.m])
        self.runs = np.zeros((shop.corners, couplings.first_run[-1], 2))
        self.run_count = np.zeros((shop.corners, len(couplings.counts)))
        self.holding_back = holding_back
        if holding_back:
            self.trail = Trail(instance, couplings, nodes)


@internal
def clear(schedule: ScheduleState) -> None:
    """Empty all machines and free all tools."""
    for k in range(schedule.shop.m + 1):
        schedule.line.tail[k] = 2 * schedule.shop.n + k
    if schedule.holding_back:
        trail = schedule.trail
        trail.count = trail.saved_count = trail.timings = 0
        trail.is_in_doubt = trail.is_overrun = False
    counts, first_run = schedule.couplings.counts, schedule.couplings.first_run
    for tool in range(len(counts)):
        schedule.holder[tool] = schedule.line.tail[schedule.shop.m]  # it ends at 0
    for tool in schedule.couplings.pools:
        for c in range(schedule.shop.corners):
            row = schedule.runs[c, first_run[tool]]
            row[_FREE_FROM], row[_UNITS], schedule.run_count[c, tool] = 0.0, counts[tool], 1


@inlined
def append(schedule: ScheduleState, node: int, job: int, machine: int, not_before: float) -> None:
    """Place a job, or skip it, behind all that is on its machine and its tools so far."""
    k = machine if machine >= 0 else schedule.shop.m
    if schedule.holding_back:
        schedule.trail.wanted[schedule.trail.count] = not_before
        call_at(schedule.holding_back, (schedule, node, job, k))
        return
    time_job(schedule, node, schedule.line.tail[np.uint64(k)], job, k, not_before)
    occupy(schedule, node, job, k)


@inlined
def reinstate(schedule: ScheduleState, job: int, machine: int) -> None:
    """Append a job whose own node still holds its timing."""
    k = machine if machine >= 0 else schedule.shop.m
    if schedule.holding_back:
        schedule.trail.wanted[schedule.trail.count] = 0.0
        call_at(schedule.holding_back, (schedule, -1, job, k))
    else:
        occupy(schedule, job, job, k)


@inlined
def time_job(
    schedule: ScheduleState, new: int, previous: int, job: int, machine: int, not_before: float
) -> None:
    """Time a job right after the node `previous`, into the node `new`. It takes no tool yet."""
    shop, line = schedule.shop, schedule.line
    line.ready[0] = not_before
    if schedule.couplings.is_coupled and machine < shop.m:
        for c in range(shop.corners):
            line.ready[c] = ready_time(schedule, job, machine, c)
        if schedule.couplings.has_crews:
            _wait_for_crew(schedule, new, previous, job, machine)
        line.ready[0] = max(line.ready[0], not_before)
    place(shop, line, new, previous, job, machine)


@inlined
def ready_time(schedule: ScheduleState, job: int, machine: int, corner: int) -> float:
    """When the jobs that it comes after have ended, and its tools are free."""
    couplings, after, j = schedule.couplings, schedule.couplings.after, np.uint64(job)
    ready, end = 0.0, np.uint64(END + CORNER * corner)
    for i in range(after.first[j], after.first[j + np.uint64(1)]):
        earlier = np.uint64(schedule.node_of[after.job[i]])
        ready = max(ready, schedule.line.state[earlier, end] + after.lag[i])
    for need in range(couplings.first_need[j], couplings.first_need[j + np.uint64(1)]):
        row = couplings.needs[np.uint64(need)]
        if row[IS_SOLE]:
            holder = np.uint64(schedule.holder[np.uint64(row[TOOL])])
            ready = max(ready, schedule.line.state[holder, end])
            continue
        amount = amount_of(couplings, need, machine)
        if amount:
            ready = max(ready, _free_from(schedule, corner, row[TOOL], amount))
    return ready


@internal
def _wait_for_crew(
    schedule: ScheduleState, new: int, previous: int, job: int, machine: int
) -> None:
    """A setup that holds a crew is part of its job, and so waits for all that the job does."""
    shop, line, crew = schedule.shop, schedule.line, schedule.couplings.crew[machine]
    setup = pair_value(shop.setups, machine, line.link[previous, FAMILY], shop.family[job])
    if shop.has_formulas and crew >= 0:  # only to learn the setups
        line.link[new, FAMILY], line.link[new, PREVIOUS] = shop.family[job], previous
        call_at(line.formula_step, (shop, line, new, previous, job, machine))
    for c in range(shop.corners - 1, -1, -1):
        setup = line.setups[c] if shop.has_formulas else setup
        line.setup_ready[c], schedule.setup_start[new], schedule.setup_end[new, c] = 0.0, -1.0, -1.0
        if crew >= 0 and setup > 0.0:
            ready = max(line.ready[c], shop.job[job, RELEASE], _free_from(schedule, c, crew, 1))
            line.setup_ready[c] = ready = max(ready, line.state[previous, END + CORNER * c])
            times = run(shop.calendars, shop.setup_calendar[machine], ready, setup, 0.0, False)
            schedule.setup_start[new], schedule.setup_end[new, c] = times[0], times[1]


@inlined
def occupy(schedule: ScheduleState, node: int, job: int, machine: int) -> None:
    """Let a timed job have its machine and its tools, and its setup the crew."""
    couplings, state, j = schedule.couplings, schedule.line.state[np.uint64(node)], np.uint64(job)
    schedule.line.tail[np.uint64(machine)] = schedule.node_of[j] = node
    if not len(couplings.counts) or machine == schedule.shop.m:
        return
    for need in range(couplings.first_need[j], couplings.first_need[j + np.uint64(1)]):
        row = couplings.needs[np.uint64(need)]
        if row[IS_SOLE]:
            schedule.holder[np.uint64(row[TOOL])] = node
            continue
        amount = amount_of(couplings, need, machine)
        for c in range(schedule.shop.corners if amount else 0):
            _hold(schedule, c, row[TOOL], amount, state[np.uint64(END + CORNER * c)])
    for c in range(schedule.shop.corners if couplings.has_crews else 0):
        if schedule.setup_end[node, c] >= 0.0:
            _hold(schedule, c, couplings.crew[machine], 1, schedule.setup_end[node, c])


@inlined
def _free_from(schedule: ScheduleState, corner: int, tool: int, amount: int) -> float:
    runs, t = schedule.runs[np.uint64(corner)], np.uint64(tool)
    at = schedule.couplings.first_run[t] + schedule.run_count[np.uint64(corner), t] - 1
    left = amount - runs[np.uint64(at), _UNITS]
    while left > 0.0:
        at -= 1
        left -= runs[np.uint64(at), _UNITS]
    return runs[np.uint64(at), _FREE_FROM]


@inlined
def _hold(schedule: ScheduleState, corner: int, tool: int, amount: int, until: float) -> None:
    runs, t = schedule.runs[np.uint64(corner)], np.uint64(tool)
    first, left = schedule.couplings.first_run[t], float(amount)
    at = first + schedule.run_count[np.uint64(corner), t]
    while left > 0.0:
        taken = min(left, runs[np.uint64(at - 1), _UNITS])
        runs[np.uint64(at - 1), _UNITS] -= taken
        left, at = left - taken, at - (runs[np.uint64(at - 1), _UNITS] == 0.0)
    schedule.run_count[np.uint64(corner), t] = at - first + 1
    while at > first and runs[np.uint64(at - 1), _FREE_FROM] < until:
        runs[np.uint64(at), _FREE_FROM] = runs[np.uint64(at - 1), _FREE_FROM]
        runs[np.uint64(at), _UNITS] = runs[np.uint64(at - 1), _UNITS]
        at -= 1
    runs[np.uint64(at), _FREE_FROM], runs[np.uint64(at), _UNITS] = until, amount
