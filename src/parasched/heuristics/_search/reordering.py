"""Insertion, swap and reversal moves on a priority list of all jobs.

A job that moves later takes along those that come after it, and one that moves earlier those that
it comes after, so that nearly every move can run.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal, signed
from parasched._kernel.random import Random, below, uniform
from parasched._kernel.shop import SKIP_PRICE, can_run
from parasched._kernel.struct import Ints1, Struct
from parasched._problem.plan import SKIPPED
from parasched._problem.shop_rules import NOBODY
from parasched.heuristics._search.neighbours import (
    Neighbours,
    draw_machine,
    draw_offset,
    draw_similar,
    draw_successor,
)
from parasched.heuristics._search.priority_list import PriorityList


class Mover(Struct):
    present: PriorityList
    neighbours: Neighbours
    random: Random
    setups_matter: float  # from 0 to 1; it shifts the draws from swaps to moves that save setups
    chosen: int  # the position that the next move starts from, or -1 for any
    stamp: int
    is_carried: Ints1  # where it is `stamp`
    carried: Ints1

    def __init__(self, present: PriorityList, neighbours: Neighbours, random: Random) -> None:
        self.present, self.neighbours, self.random, self.chosen = present, neighbours, random, -1
        self.is_carried, self.carried = np.zeros((2, len(present.order)))
        setup, work = neighbours.mean_setup, neighbours.mean_work
        has_setups = neighbours.has_links or neighbours.has_batches
        self.setups_matter = setup / work if setup < work else float(has_setups)


@internal
def propose(mover: Mover) -> bool:
    """Edit the trial and set its window; False if the edit is impossible or changes nothing."""
    present, random, neighbours = mover.present, mover.random, mover.neighbours
    shop, here = present.shop, draw_position(mover)
    job, kind = present.order[here], uniform(random)
    a, there = present.machine[job], max(0, min(shop.n - 1, here + draw_offset(random, shop.n)))
    present.first, present.last, mover.stamp = here, here + 1, mover.stamp + 1
    if a == SKIPPED or (present.shop.rule[job, SKIP_PRICE] < np.inf and below(random, 6) == 0):
        return _toggle(mover, here, there)
    if kind < 0.4 * mover.setups_matter:
        is_link = neighbours.has_links
        other = (
            draw_successor(neighbours, random, a, job)
            if is_link
            else draw_similar(neighbours, random, job)
        )
        at = present.position_of[other]
        if is_link and at > here + 1 and below(random, 3) == 0:
            return _reverse(present, here + 1, at)
        return _relocate(mover, at, here + (at > here), a)
    if neighbours.has_similar and not neighbours.has_batches and below(random, 4) == 0:
        there = present.position_of[draw_similar(neighbours, random, job)]
    swaps_from = 0.6 + 0.15 * mover.setups_matter
    if kind > swaps_from:
        return _swap(mover, here, there)
    if kind > swaps_from - 0.02 and shop.m > 1:
        return exchange_tails(mover, here, a, below(random, shop.m))
    stays = kind > swaps_from - 0.17 or below(random, 4) == 0
    target = a if stays else draw_machine(neighbours, random, job)
    return _relocate(mover, here, here if target != a and below(random, 3) == 0 else there, target)


@inlined
def draw_position(mover: Mover) -> int:
    return mover.chosen if mover.chosen >= 0 else below(mover.random, len(mover.present.order))


@inlined
def widen(present: PriorityList, position: int) -> None:
    present.first, present.last = min(present.first, position), max(present.last, position + 1)


@internal
def _relocate(mover: Mover, here: int, there: int, target: int) -> bool:
    """A job, now and then with its next few on the machine, or all that is left of its batch."""
    present, random, shop = mover.present, mover.random, mover.present.shop
    job, size, end = present.order[here], 1, here
    source, family = present.machine[job], shop.family[job]
    if source == SKIPPED or (here == there and source == target):
        return False
    if 3.0 * uniform(random) < max(0.15, mover.setups_matter):
        size = shop.n if mover.neighbours.has_batches else 2 + below(random, 1 << below(random, 5))
    present.first, present.last = here, here + 1
    while size and job != NOBODY and not here < there <= present.position_of[job]:
        if not can_run(shop, job, target):
            return False
        end = present.position_of[job]
        mover.is_carried[job] = mover.stamp
        present.evaluator.machine[job] = target
        widen(present, end)
        job, size = present.following[job], size - 1
        size *= job == NOBODY or not mover.neighbours.has_batches or shop.family[job] == family
    carry(mover, end if there < here else here, there)
    return True


@internal
def carry(mover: Mover, source: int, target: int) -> None:
    """Gather the marked jobs between two positions at the second, with those tied to them."""
    present, order, count = mover.present, mover.present.evaluator.order, 0
    couplings, step = present.evaluator.schedule.couplings, 1 if target > source else -1
    ties, at = couplings.after if step > 0 else couplings.followers, source
    widen(present, target)
    for i in range(source, target + step, step):
        job = order[i]
        is_carried = mover.is_carried[job] == mover.stamp
        for tie in range(ties.first[job], ties.first[job + 1]):
            is_carried |= mover.is_carried[ties.job[tie]] == mover.stamp
        if is_carried:
            mover.is_carried[job], mover.carried[count], count = mover.stamp, job, count + 1
        else:
            order[at], at = job, at + step
    for i in range(count):
        order[at + i * step] = mover.carried[i]


@inlined
def _swap(mover: Mover, here: int, there: int) -> bool:
    """Two jobs exchange their places in the order, their machines, or both."""
    present, kind = mover.present, below(mover.random, 6)
    job, other, shop = present.order[here], present.order[there], present.shop
    a, b = present.machine[job], present.machine[other]
    if here == there or b == SKIPPED:
        return False
    widen(present, there)
    trades = kind < 5 and a != b and can_run(shop, job, b) and can_run(shop, other, a)
    if trades:
        present.evaluator.machine[job], present.evaluator.machine[other] = b, a
    if kind > 0 or not trades:
        present.evaluator.order[here], present.evaluator.order[there] = other, job
    return True


@inlined
def _reverse(present: PriorityList, first: int, last: int) -> bool:
    present.first, present.last = first, last + 1
    for i in range(first, last + 1):
        present.evaluator.order[i] = present.order[first + last - i]
    return True


@inlined
def exchange_tails(mover: Mover, here: int, a: int, b: int) -> bool:
    present, machine = mover.present, mover.present.evaluator.machine
    present.first, present.last = here if below(mover.random, 2) else 0, len(machine)
    for i in range(present.first, present.last):
        job = present.order[i]
        if machine[job] == a or machine[job] == b:
            machine[job] = a + b - machine[job]
            if not can_run(present.shop, job, machine[job]):
                return False
    return a != b


@inlined
def _toggle(mover: Mover, here: int, there: int) -> bool:
    """Run a skipped job somewhere, often in place of another one; or skip a job that runs."""
    present, job = mover.present, mover.present.order[here]
    if present.machine[job] != SKIPPED:
        _set_running(mover, job, False)
        return True
    other = present.order[there]
    if present.shop.rule[other, SKIP_PRICE] < np.inf and below(mover.random, 2):
        _set_running(mover, other, False)
    _set_running(mover, job, True)
    mover.is_carried[job] = mover.stamp
    carry(mover, here, there)
    return True


@internal
def _set_running(mover: Mover, first: int, runs: bool) -> None:
    """With all that it comes after, or else all that come after it."""
    present, machine, stack = mover.present, mover.present.evaluator.machine, mover.carried
    couplings, count = present.evaluator.schedule.couplings, 1
    ties = couplings.after if runs else couplings.followers
    stack[0] = first
    machine[first] = draw_machine(mover.neighbours, mover.random, first) if runs else SKIPPED
    while count:
        job, count = stack[count - 1], count - 1
        widen(present, present.position_of[job])
        for tie in range(ties.first[job], ties.first[job + 1]):
            other = signed(ties.job[tie])
            if (machine[other] == SKIPPED) == runs:
                machine[other] = (
                    draw_machine(mover.neighbours, mover.random, other) if runs else SKIPPED
                )
                stack[count], count = other, count + 1
