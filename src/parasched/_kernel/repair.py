"""Repair of a priority list, so that it keeps precedences and `begins_with`, and its timing.

A job is put off until its predecessors, and those that its machine begins with, have been placed.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.schedule_state import ScheduleState, append, clear, time_job
from parasched._kernel.scoring import MAKESPAN, SKIP_COST, added_cost, price_list
from parasched._kernel.shop import SKIP_PRICE, TURN, is_in_turn, shop_of
from parasched._kernel.step import COUNT, END, OVERRUNS
from parasched._kernel.struct import Floats1, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED
from parasched._problem.shop_rules import NOBODY


class Repair(Struct):
    is_needed: bool
    decides_skips: bool  # a job is skipped if it would overrun, or cost more than that
    prices: Floats1  # by measure
    opening: Ints2  # jobs with machines, in an order that gets through every `begins_with`
    given: Ints1
    missing: Ints1  # by job, its predecessors that have not been placed
    is_met: Ints1
    queue: Ints1
    blocked: Ints1  # by machine, the first job that waits for its turn there
    next_blocked: Ints1

    def __init__(self, instance: Instance, criterion: Criterion) -> None:
        self.is_needed = bool(instance.effects & {"precedences", "pins"})
        self.prices = price_list(shop_of(instance), criterion.prices())
        self.opening = np.reshape(instance.rules.first_steps, (-1, 2))
        rows = np.zeros((5, instance.n), np.int64)
        self.given, self.missing, self.is_met, self.queue, self.next_blocked = rows
        self.blocked = np.zeros(instance.m)


@internal
def repair_and_time(
    repair: Repair, schedule: ScheduleState, order: np.ndarray, machine: np.ndarray
) -> None:
    """The order and the machines are rewritten as they were timed."""
    for i in range(len(order)):
        repair.given[i] = order[i]
    for _ in range(2):
        if _place_all(repair, schedule, order, machine):
            return
        # A pinned job comes after one whose machine must first run that very job.
        for i in range(len(repair.opening)):
            machine[repair.opening[i, 0]] = repair.opening[i, 1]


@inlined
def _place_all(
    repair: Repair, schedule: ScheduleState, order: np.ndarray, machine: np.ndarray
) -> bool:
    shop, line, makespan, placed = schedule.shop, schedule.line, 0.0, 0
    after, followers, queue = schedule.couplings.after, schedule.couplings.followers, repair.queue
    clear(schedule)
    for job in range(shop.n):
        repair.missing[job], repair.is_met[job] = after.first[job + 1] - after.first[job], 0
    for k in range(shop.m):
        repair.blocked[k] = NOBODY
    for first in repair.given:
        repair.is_met[first], queue[0], count = 1, first, int(repair.missing[first] == 0)
        while count:
            count -= 1
            job, k = queue[count], machine[queue[count]]
            if k != SKIPPED and not is_in_turn(shop, job, k, line.link[line.tail[k], COUNT]):
                repair.next_blocked[job], repair.blocked[k] = repair.blocked[k], job
                continue
            if repair.decides_skips and k != SKIPPED:
                k = machine[job] = _machine_or_skip(repair, schedule, job, k, makespan)
            append(schedule, job, job, k, 0.0)
            makespan, order[placed], placed = max(makespan, line.state[job, END]), job, placed + 1
            for i in range(followers.first[job], followers.first[job + 1]):
                later = followers.job[i]
                repair.missing[later] -= 1
                machine[later] = SKIPPED if k == SKIPPED else machine[later]
                if repair.is_met[later] and not repair.missing[later]:
                    queue[count], count = later, count + 1
            while shop.rule[job, TURN] >= 0 and repair.blocked[k] != NOBODY:
                queue[count], count = repair.blocked[k], count + 1
                repair.blocked[k] = repair.next_blocked[repair.blocked[k]]
    return placed == shop.n


@internal
def _machine_or_skip(
    repair: Repair, schedule: ScheduleState, job: int, machine: int, makespan: float
) -> int:
    shop, line, prices = schedule.shop, schedule.line, repair.prices
    if shop.rule[job, SKIP_PRICE] == np.inf:
        return machine
    tail, overruns = line.tail[machine], line.rules + OVERRUNS
    time_job(schedule, job, tail, job, machine, 0.0)
    cost = added_cost(shop, line, job, prices)
    cost += prices[MAKESPAN] * max(0.0, line.state[job, END] - makespan)
    is_possible = line.state[job, overruns] == line.state[tail, overruns]
    is_worthwhile = cost <= prices[SKIP_COST] * shop.rule[job, SKIP_PRICE]
    return machine if is_possible and is_worthwhile else SKIPPED
