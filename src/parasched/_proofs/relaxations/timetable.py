"""One machine's cheapest timetable when it may take any job, as often as it likes, for a reward.

Time is cut into slots and rounded down, so that every real sequence fits and costs no less.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct

# Columns of `Timetable.job`. LEAD is a setup that is counted as a part of the job.
(RELEASE, GROWTH, WORK, LEAD, FIXED, FLOW, LATE, LATE_DUE, EARLY, EARLY_DUE, MIDDLE, MIDDLE_DUE) = (
    range(12)
)


class Timetable(Struct):
    """The last family stands for the idle machine."""

    step: float
    blur: float  # how much later than its slot a job may really start; inf if its work is unknown
    opening: int
    job: Floats2
    jobs: Ints1  # those that fill at least one slot here, by their first slot
    first_slot: Ints1
    length: Ints1
    family: Ints1
    setup_slots: Ints2
    setup_cost: Floats2
    value: Floats2  # by slot and last family: the least cost of being free by then
    came_by: Ints2  # the job that ended then, as slot × n + job, or -1 after waiting
    ready: Floats1
    came_from: Ints2  # by slot and next family: the family before


@inlined
def _cost(table: Timetable, job: np.uint64, start: float) -> float:
    row = table.job[job]
    end = start * row[GROWTH] + row[WORK]
    cost = row[FIXED] + row[FLOW] * end + row[LATE] * max(0.0, end - row[LATE_DUE])
    if row[EARLY] or row[MIDDLE]:
        latest = end + table.blur * row[GROWTH]
        cost += row[EARLY] * max(0.0, row[EARLY_DUE] - latest)
        cost += row[MIDDLE] * max(0.0, max(end - row[MIDDLE_DUE], row[MIDDLE_DUE] - latest))
    return cost


@compiled
def cheapest(table: Timetable, reward: Floats1, taken: Floats1) -> float:
    """The least cost less rewards; `taken` counts how often that timetable runs each job."""
    value, (slots, families), n = table.value, table.value.shape, len(reward)
    for t in range(slots):
        for f in range(families):
            value[t, f] = np.inf
    value[table.opening, families - 1] = 0.0
    for t in range(table.opening, slots):
        for f in range(families if t > table.opening else 0):
            if value[t - 1, f] <= value[t, f]:
                value[t, f], table.came_by[t, f] = value[t - 1, f], -1
        for g in range(families - 1):
            table.ready[g] = np.inf
            for f in range(families):
                since = t - table.setup_slots[f, g]
                if since >= 0 and value[since, f] + table.setup_cost[f, g] < table.ready[g]:
                    table.ready[g], table.came_from[t, g] = (
                        value[since, f] + table.setup_cost[f, g],
                        f,
                    )
        for i in range(len(table.jobs) if t < slots - 1 else 0):
            j = np.uint64(table.jobs[i])
            if table.first_slot[j] > t:
                break
            start = max(t * table.step + table.job[j, LEAD], table.job[j, RELEASE])
            own, free = np.uint64(table.family[j]), t + table.length[j]
            total = table.ready[own] + _cost(table, j, start) - reward[j]
            if table.job[j, GROWTH] > 1.0:
                free += int(min((table.job[j, GROWTH] - 1.0) * start / table.step, slots))
            end = np.uint64(min(free, slots - 1))
            if total < value[end, own]:
                value[end, own], table.came_by[end, own] = total, t * n + np.int64(j)
    t, f = slots - 1, 0
    for other in range(families):
        f = other if value[t, other] < value[t, f] else f
    least = value[t, f]
    while f < families - 1:
        if table.came_by[t, f] < 0:
            t -= 1
        else:
            t, job = divmod(table.came_by[t, f], n)
            taken[job] += 1.0
            t, f = t - table.setup_slots[table.came_from[t, f], f], table.came_from[t, f]
    return least
