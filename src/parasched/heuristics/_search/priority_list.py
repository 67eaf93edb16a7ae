"""Incremental evaluation of a priority list: a trial is re-timed from its first change.

A screened trial is given up once its window is timed and no job there has moved, or once the jobs
so far cost much more than they did. The later jobs seldom make up for that.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal, signed
from parasched._kernel.couplings import TOOL, amount_of
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.schedule_state import append, clear, reinstate
from parasched._kernel.scoring import added_cost, total_up
from parasched._kernel.shop import Shop, is_in_turn
from parasched._kernel.step import COUNT, END, OVERRUN, SETUPS, WORK, Timeline
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED
from parasched._problem.shop_rules import NOBODY
from parasched._problem.trains import train_of


class PriorityList(Struct):
    """The trial is the evaluator's plan. It differs from this one from `first` up to `last`."""

    shop: Shop
    evaluator: Evaluator
    order: Ints1
    machine: Ints1
    position_of: Ints1
    following: Ints1  # by job, the next one on its machine
    first: int
    last: int
    upcoming: Ints1  # by machine, while `following` is filled
    cost: Floats1  # by job
    change: float  # of the cost, if the last trial was given up for it
    # The rest serves longest waits. Train t has members[first_member[t]:first_member[t + 1]].
    train: Ints1
    first_member: Ints1
    members: Ints1  # in the order of the list
    unlisted: Ints1  # by train, while `members` is filled
    first_tied: Ints1  # by position, the first one whose train has a job there or later
    trial_cost: Floats1  # by job, since it may be timed several times
    has_moved: Ints1

    def __init__(self, instance: Instance, evaluator: Evaluator) -> None:
        self.shop, self.evaluator = shop, _ = evaluator.shop, evaluator
        self.order, self.machine, self.position_of, self.following = np.zeros((4, shop.n))
        self.cost = np.zeros(shop.n)
        self.upcoming = np.zeros(shop.m + 1)
        if instance.rules.within:
            self.train = train_of(instance)
            self.first_member = np.append(0, np.bincount(self.train).cumsum())
            self.members, self.unlisted, self.first_tied, self.has_moved = np.zeros((4, shop.n))
            self.trial_cost = np.zeros(shop.n)


@internal
def time_trial(
    present: PriorityList, offset: int, most_overrun: float, most_change: float, screens: bool
) -> bool:
    """Into the nodes from `offset` on. False if it cannot run, or is given up."""
    evaluator, shop, line = present.evaluator, present.shop, present.evaluator.line
    prices, after = evaluator.repair.prices, evaluator.schedule.couplings.after
    # The jobs before this keep their holds, which may be longer than the trial needs.
    first = present.first_tied[present.first] if len(present.train) else present.first
    clear(evaluator.schedule)
    for job in evaluator.order[:first]:
        reinstate(evaluator.schedule, job, evaluator.machine[np.uint64(job)])
    # Past the window too, since a job that was skipped may stand before its predecessors.
    for job in evaluator.order[first : shop.n * (len(after.job) > 0)]:
        evaluator.schedule.node_of[np.uint64(job)] = NOBODY
    change, is_same, present.change = 0.0, screens, 0.0
    retimed, moved = first, 0
    for i in range(first, shop.n):
        job = evaluator.order[np.uint64(i)]
        k = evaluator.machine[np.uint64(job)]
        if i < present.last and k != SKIPPED and not _may_come_next(evaluator, job, k):
            return False
        append(evaluator.schedule, offset + job, job, k, 0.0)
        if line.rules and line.state[np.uint64(offset + job), line.rules + OVERRUN] > most_overrun:
            return False
        if screens and len(present.train):
            more, added = _compare_retimed(present, offset, retimed, most_change < np.inf)
            retimed = min(retimed, evaluator.schedule.trail.first_retimed)
            moved, change = moved + more, change + added
            is_same = not moved
        elif screens:
            is_same = is_same and k == present.machine[job] and _is_unmoved(line, offset + job, job)
            if most_change < np.inf:
                change += added_cost(shop, line, offset + job, prices) - present.cost[job]
        if i + 1 >= present.last and (is_same or change > most_change):
            present.change = change
            return False
    total_up(shop, line, evaluator.scoring)
    return True


@inlined
def _compare_retimed(
    present: PriorityList, offset: int, compared: int, needs_costs: bool
) -> tuple[int, float]:
    """What the last job, with those that it has held back, adds to the moved jobs and the cost.

    The jobs from the position `compared` on have been counted before.
    """
    evaluator, trail, moved, change = present.evaluator, present.evaluator.schedule.trail, 0, 0.0
    for at in range(trail.first_retimed, trail.count):
        job = np.uint64(trail.job[np.uint64(at)])
        if not compared <= at < trail.count - 1:
            present.has_moved[job], present.trial_cost[job] = 0, present.cost[job]
        is_same = evaluator.machine[job] == present.machine[job]
        has_moved = not (is_same and _is_unmoved(evaluator.line, offset + signed(job), signed(job)))
        moved, present.has_moved[job] = moved + has_moved - present.has_moved[job], has_moved
        if needs_costs:
            cost = added_cost(
                present.shop, evaluator.line, offset + signed(job), evaluator.repair.prices
            )
            change, present.trial_cost[job] = change + cost - present.trial_cost[job], cost
    return moved, change


@inlined
def _is_unmoved(line: Timeline, node: int, old: int) -> bool:
    is_in_place = line.link[node, COUNT] == line.link[old, COUNT]
    return is_in_place and line.state[node, END] == line.state[old, END]


@inlined
def _may_come_next(evaluator: Evaluator, job: int, machine: int) -> bool:
    after, line = evaluator.schedule.couplings.after, evaluator.line
    for a in range(after.first[job], after.first[job + 1]):
        if evaluator.schedule.node_of[after.job[a]] == NOBODY:
            return False
    count = line.link[line.tail[machine], COUNT]
    return not evaluator.shop.has_pins or is_in_turn(evaluator.shop, job, machine, count)


@internal
def load_of_trial(present: PriorityList) -> float:
    """The time that its jobs take of all machines, and of the tools of which there are several."""
    evaluator, couplings = present.evaluator, present.evaluator.schedule.couplings
    busy, held = evaluator.scoring.totals[SETUPS], 0.0
    for job in range(present.shop.n):
        k = evaluator.machine[job]
        if k == SKIPPED:
            continue
        work = evaluator.line.state[np.uint64(evaluator.schedule.node_of[job]), WORK]
        busy += work
        if not len(couplings.pools):
            continue
        for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
            count = couplings.counts[couplings.needs[need, TOOL]]
            held += work * amount_of(couplings, need, k) / count if count > 1 else 0.0
    return busy / present.shop.m + held


@internal
def adopt(present: PriorityList, needs_costs: bool) -> None:
    """Make the trial the present plan."""
    line, prices = present.evaluator.line, present.evaluator.repair.prices
    for k in range(len(present.upcoming)):
        present.upcoming[k] = NOBODY
    for i in range(present.shop.n - 1, -1, -1):
        job = present.order[i] = present.evaluator.order[i]
        k = present.machine[job] = present.evaluator.machine[job]
        present.position_of[job], present.following[job] = i, present.upcoming[k]
        present.upcoming[k] = job
        if needs_costs:
            present.cost[job] = added_cost(present.shop, line, job, prices)
    if len(present.train):
        _list_trains(present)


@inlined
def _list_trains(present: PriorityList) -> None:
    for train in range(len(present.first_member) - 1):
        present.unlisted[train] = present.first_member[train]
    for job in present.order:
        train = present.train[job]
        present.members[present.unlisted[train]] = job
        present.unlisted[train] += 1
    first = present.shop.n
    for i in range(present.shop.n - 1, -1, -1):
        head = present.members[present.first_member[present.train[present.order[i]]]]
        present.first_tied[i] = first = min(first, present.position_of[head])


@internal
def restore_window(present: PriorityList) -> None:
    for i in range(present.first, present.last):
        job = present.evaluator.order[i] = present.order[i]
        present.evaluator.machine[job] = present.machine[job]
