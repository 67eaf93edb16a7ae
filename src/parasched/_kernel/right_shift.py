"""Waiting on coupled machines, by a right shift.

From the last job to the first, each early one moves towards its due date, as far as it can without
delaying another.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import latest_start
from parasched._kernel.compiler import internal
from parasched._kernel.couplings import TOOL, amount_of
from parasched._kernel.schedule_state import ScheduleState
from parasched._kernel.shop import (
    DETERIORATION,
    DUE_EARLY,
    EARLY_WEIGHT,
    FIXED_START,
    LATEST_END,
    UNBROKEN,
    WEIGHT,
)
from parasched._kernel.step import END, PREVIOUS, SETUPS, WORK
from parasched._kernel.waiting import Waiting
from parasched._problem.plan import SKIPPED


@internal
def shift_right(
    schedule: ScheduleState,
    wait: Waiting,
    order: np.ndarray,
    machine: np.ndarray,
    limit: np.ndarray,
) -> bool:
    """Set the targets; True if any job moves. `limit` is room for each job, machine and tool."""
    shop, couplings, line, anyone = schedule.shop, schedule.couplings, schedule.line, False
    after, tools = couplings.after, shop.n + shop.m
    for i in range(len(limit)):
        limit[i] = shop.rule[i, LATEST_END] if i < shop.n else np.inf
    for i in range(shop.n - 1, -1, -1):
        job, k = order[i], machine[order[i]]
        if k == SKIPPED:
            continue
        rule, own, start = shop.rule[job], shop.job[job], line.start[job]
        end = min(limit[job], limit[shop.n + k], shop.due[job, DUE_EARLY, 0])
        for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
            if amount_of(couplings, need, k):
                end = min(end, limit[tools + couplings.needs[need, TOOL]])
        pays = wait.early_price * own[EARLY_WEIGHT] > wait.flow_price * own[WEIGHT]
        if pays and not rule[FIXED_START] >= 0.0:
            work, rate, is_whole = line.state[job, WORK], own[DETERIORATION], rule[UNBROKEN] > 0.0
            start = latest_start(shop.calendars, k, (start, end), work, rate, is_whole)
        anyone |= start > line.start[job]
        wait.target[job] = ready = start
        if schedule.setup_start[job] >= 0.0:
            ready = limit[shop.n + k] = schedule.setup_start[job]
        else:
            before = line.state[line.link[job, PREVIOUS]]
            setup, span = line.state[job, SETUPS] - before[SETUPS], (before[END], start)
            limit[shop.n + k] = latest_start(shop.calendars, k, span, setup, 0.0, False)
        for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
            at = tools + couplings.needs[need, TOOL]
            limit[at] = min(limit[at], ready) if amount_of(couplings, need, k) else limit[at]
        for a in range(after.first[job], after.first[job + 1]):
            limit[after.job[a]] = min(limit[after.job[a]], ready - after.lag[a])
    return anyone
