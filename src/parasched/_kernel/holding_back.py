"""List scheduling with longest waits, as `_problem/holding_back.py` defines it, but less patient.

When a job would wait too long, the job that it waits after is held back, and the list is timed
again from there. Under formulas a hold is a multiple of their step.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import start_for
from parasched._kernel.compiler import address_of, compiled, inlined, internal, signed
from parasched._kernel.couplings import IS_SOLE, TOOL, amount_of
from parasched._kernel.schedule_state import ScheduleState, occupy, time_job
from parasched._kernel.shop import DETERIORATION, UNBROKEN, calendar_of
from parasched._kernel.step import COUNT, END, JOB, OVERRUN, OVERRUNS, PREVIOUS, SETUPS, WORK
from parasched._kernel.tolerance import past
from parasched._problem.instance import Instance


def schedule_for(instance: Instance, *, may_retract: bool = False) -> ScheduleState:
    """With the address of this layer, if the problem needs it or jobs are to be taken back."""
    is_needed = may_retract or instance.rules.within
    return ScheduleState(instance, address_of(append_and_hold) if is_needed else 0)


@compiled
def append_and_hold(schedule: ScheduleState, node: int, job: int, machine: int) -> None:
    """Append a job, from the time that the trail wants. With a node below 0, reinstate it."""
    trail, within, line = schedule.trail, schedule.couplings.within, schedule.line
    last = trail.count
    trail.job[last], trail.machine[last], trail.position[job], trail.tries[job] = (
        job,
        machine,
        last,
        0,
    )
    trail.hold[last], trail.first_retimed = trail.wanted[last], last
    for link in range(within.first[job], within.first[job + 1]):
        trail.limit[link] = within.lag[link]
        if node < 0 and machine < schedule.shop.m:
            trail.limit[link] = max(within.lag[link], line.start[job] - _end_before(schedule, link))
    if node < 0:
        trail.hold[last] = trail.held[job]
        _push(schedule, job)
        return
    while trail.count <= last:
        at = trail.count
        own, k = trail.job[at], trail.machine[at]
        new = node - job + own
        time_job(schedule, new, line.tail[np.uint64(k)], own, k, trail.hold[at])
        trail.held[np.uint64(new)], trail.timings = trail.hold[at], trail.timings + 1
        _push(schedule, new)
        if k == schedule.shop.m:
            continue
        if not line.state[np.uint64(new), END] < np.inf and _is_holding(schedule, last):
            _give_up(schedule, job, last, True)  # the holds leave some job no stretch to fit in
        elif within.first[own] < within.first[own + 1]:
            _keep_waits(schedule, new, last)


@inlined
def _end_before(schedule: ScheduleState, link: int) -> float:
    earlier = schedule.couplings.within.job[np.uint64(link)]
    return schedule.line.state[np.uint64(schedule.node_of[earlier]), END]


@inlined
def _is_holding(schedule: ScheduleState, last: int) -> bool:
    return schedule.trail.tries[schedule.trail.job[last]] > 0


@inlined
def _keep_waits(schedule: ScheduleState, node: int, last: int) -> None:
    """Count what the job overruns, or else take it back, with those that are to be held."""
    trail, within, line = schedule.trail, schedule.couplings.within, schedule.line
    job, start, is_late, overrun = line.link[node, JOB], line.start[node], False, 0.0
    may_hold, is_first = trail.timings < trail.most_timings, trail.tries[job] == 0
    for link in range(within.first[job], within.first[job + 1]):
        end = _end_before(schedule, link)
        overrun += past(start, end + within.lag[link])
        trail.least_wait[link] = (
            start - end if is_first else min(start - end, trail.least_wait[link])
        )
        if is_first and may_hold and past(start, end + trail.limit[link]):
            least = _least_wait(schedule, trail.position[within.job[link]])
            if past(end + least, end + trail.limit[link]):
                trail.limit[link], trail.is_overrun = least, True
        is_late |= past(start, end + trail.limit[link]) > 0.0
    if not (is_late and may_hold):
        trail.tries[job], trail.is_in_doubt = 0, trail.is_in_doubt or is_late
        line.state[node, line.rules + OVERRUN] += overrun
        line.state[node, line.rules + OVERRUNS] += overrun > 0.0
    elif trail.tries[job] >= (1 if trail.is_rigid else trail.patience):
        trail.is_overrun |= trail.is_rigid
        _give_up(schedule, job, last, trail.keeps_holds)
    else:
        trail.tries[job] += 1
        first = trail.count - 1
        while trail.count > first:
            first = min(first, _hold_earlier(schedule, trail.count - 1))
            retract(schedule)


@inlined
def _hold_earlier(schedule: ScheduleState, at: int) -> int:
    """Those that the job at this position waits after. Returns the first of their positions."""
    trail, within, first = schedule.trail, schedule.couplings.within, at
    job = trail.job[at]
    for link in range(within.first[job], within.first[job + 1]):
        start = max(schedule.line.start[schedule.node_of[job]], trail.hold[at])
        if trail.machine[at] < schedule.shop.m and past(
            start, _end_before(schedule, link) + trail.limit[link]
        ):
            own = trail.position[within.job[link]]
            hold = _hold_until(schedule, own, start - trail.limit[link])
            trail.hold[own], first = max(trail.hold[own], hold), min(first, own)
    return first


@inlined
def _hold_until(schedule: ScheduleState, at: int, end: float) -> float:
    """The hold by which the job at this position ends no sooner than that."""
    shop, trail, line = schedule.shop, schedule.trail, schedule.line
    job, node = trail.job[at], schedule.node_of[trail.job[at]]
    rate = 0.0 if shop.has_formulas else shop.job[job, DETERIORATION]
    terms = line.state[node, WORK], rate, shop.rule[job, UNBROKEN], trail.last_piece
    calendar = calendar_of(shop, job, trail.machine[at])
    hold = start_for(shop.calendars, calendar, line.start[node], end, terms)
    if shop.has_holds:
        return min(np.ceil(hold / shop.hold_step - 1e-9), shop.holds) * shop.hold_step
    return hold


@internal
def _give_up(schedule: ScheduleState, job: int, last: int, is_stuck: bool) -> None:
    """Widen its limits to the least waits that were seen, and take back the useless holds."""
    trail, within = schedule.trail, schedule.couplings.within
    for link in range(within.first[job], within.first[job + 1]):
        is_stuck |= trail.limit[link] > within.lag[link]
    for link in range(within.first[job], within.first[job + 1]):
        trail.limit[link] = np.inf if is_stuck else max(trail.limit[link], trail.least_wait[link])
    trail.tries[job], trail.is_in_doubt = 0, True
    first = trail.count - 1 if trail.keeps_holds else trail.first_retimed
    for at in range(first, first if trail.keeps_holds else last + 1):
        trail.hold[at] = trail.wanted[at]
    while trail.count > first:
        retract(schedule)


@internal
def _least_wait(schedule: ScheduleState, first: int) -> float:
    """The longest path of work, setups and lags, from this position's end to the last's start."""
    trail, couplings, line = schedule.trail, schedule.couplings, schedule.line
    trail.reach[first], start = 0.0, 0.0
    for at in range(first + 1, trail.count):
        job, k, ready = trail.job[at], trail.machine[at], -np.inf
        node, trail.reach[at] = schedule.node_of[job], -np.inf
        if k == schedule.shop.m:
            continue  # a skipped job may be listed before those that it comes after
        for i in range(couplings.after.first[job], couplings.after.first[job + 1]):
            earlier = schedule.node_of[couplings.after.job[i]]
            ready = max(ready, _reach(schedule, earlier, first) + couplings.after.lag[i])
        for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
            if couplings.needs[need, IS_SOLE]:
                ready = max(ready, _reach(schedule, trail.former_holder[need], first))
        previous = line.link[node, PREVIOUS]
        free = _reach(schedule, previous, first)
        setup = line.state[node, SETUPS] - line.state[previous, SETUPS]
        if couplings.has_crews and schedule.setup_start[node] >= 0.0:
            free = max(free, ready)
        start = max(free + setup, ready)
        trail.reach[at] = start + line.state[node, WORK]
    return start


@inlined
def _reach(schedule: ScheduleState, node: int, first: int) -> float:
    link, trail = schedule.line.link[np.uint64(node)], schedule.trail
    at = trail.position[np.uint64(link[JOB])] if link[COUNT] else -1
    return trail.reach[np.uint64(at)] if at >= first else -np.inf


@inlined
def _push(schedule: ScheduleState, node: int) -> None:
    """Let the job at the trail's end have its machine and tools, and note who had them."""
    trail, couplings = schedule.trail, schedule.couplings
    job, k = trail.job[trail.count], trail.machine[trail.count]
    trail.first_saved[trail.count] = trail.saved_count
    if len(couplings.counts) and k < schedule.shop.m:
        for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
            tool = couplings.needs[need, TOOL]
            if couplings.needs[need, IS_SOLE]:
                trail.former_holder[need] = schedule.holder[tool]
            elif amount_of(couplings, need, k):
                _save_runs(schedule, tool)
        if couplings.has_crews and schedule.setup_end[node, 0] >= 0.0:
            _save_runs(schedule, couplings.crew[k])
    occupy(schedule, node, job, k)
    trail.count += 1


@inlined
def _save_runs(schedule: ScheduleState, tool: int) -> None:
    trail, count = schedule.trail, schedule.run_count[0, tool]
    runs, saved = schedule.runs[0, schedule.couplings.first_run[tool] :], trail.saved
    for i in range(count):
        saved[trail.saved_count + i, 0], saved[trail.saved_count + i, 1] = runs[i, 0], runs[i, 1]
    trail.saved_count += count + 1
    saved[trail.saved_count - 1, 0], saved[trail.saved_count - 1, 1] = tool, count


@inlined
def retract(schedule: ScheduleState) -> None:
    """Take back the job that was placed last."""
    trail, couplings, saved = schedule.trail, schedule.couplings, schedule.trail.saved
    at = trail.count = trail.count - 1
    job, k = trail.job[at], trail.machine[at]
    schedule.line.tail[k] = schedule.line.link[schedule.line.tail[k], PREVIOUS]
    trail.first_retimed = min(trail.first_retimed, at)
    for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
        if couplings.needs[need, IS_SOLE] and k < schedule.shop.m:
            schedule.holder[couplings.needs[need, TOOL]] = trail.former_holder[need]
    while trail.saved_count > trail.first_saved[at]:
        tool, count = (
            signed(saved[trail.saved_count - 1, 0]),
            signed(saved[trail.saved_count - 1, 1]),
        )
        trail.saved_count -= count + 1
        schedule.run_count[0, tool], runs = count, schedule.runs[0, couplings.first_run[tool] :]
        for i in range(count):
            runs[i, 0], runs[i, 1] = (
                saved[trail.saved_count + i, 0],
                saved[trail.saved_count + i, 1],
            )
