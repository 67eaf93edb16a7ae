"""Moves of whole trains on a priority list. A job that moves alone seldom keeps a longest wait.

Two trains are aligned job by job, so that a train can take another's places or machines.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal, signed
from parasched._kernel.random import below, uniform
from parasched._kernel.shop import can_run
from parasched._problem.plan import SKIPPED
from parasched._problem.shop_rules import NOBODY
from parasched.heuristics._search.neighbours import draw_machine, draw_offset, draw_similar
from parasched.heuristics._search.reordering import (
    Mover,
    carry,
    draw_position,
    exchange_tails,
    propose,
    widen,
)


@internal
def propose_for_trains(mover: Mover, keeps_together: bool) -> bool:
    """As `propose`. If the list has each train in one piece, it may be asked to keep that."""
    present, random, neighbours = mover.present, mover.random, mover.neighbours
    here, kind, n = draw_position(mover), uniform(random), len(present.order)
    job = present.order[here]
    if not keeps_together and (_size(mover, job) == 1 or below(random, 2)):
        return propose(mover)
    if present.machine[job] == SKIPPED or (len(neighbours.optional) and below(random, 10) == 0):
        return propose(mover)
    present.first, present.last, mover.stamp = here, here + 1, mover.stamp + 1
    if uniform(random) < 0.2 and neighbours.choices[job] > 1:
        machine = draw_machine(neighbours, random, job)
        if below(random, 10) == 0:
            return exchange_tails(mover, here, present.machine[job], machine)
        return _reassign(mover, job, machine)
    there = here + _size(mover, job) * draw_offset(random, n // _size(mover, job))
    other = present.order[np.uint64(max(0, min(n - 1, there)))]
    if neighbours.has_similar and below(random, 2):
        other = signed(draw_similar(neighbours, random, _member(mover, job, n)))
    if present.train[job] == present.train[other]:
        return False
    if kind < 0.3 and _size(mover, job) == _size(mover, other):
        return _swap(mover, job, other)
    if keeps_together or below(random, 2):
        return _gather(mover, job, other)
    return _align(mover, job, other)


@inlined
def _size(mover: Mover, job: int) -> int:
    first, train = mover.present.first_member, mover.present.train[np.uint64(job)]
    return first[np.uint64(train + 1)] - first[np.uint64(train)]


@inlined
def _member(mover: Mover, job: int, rank: int) -> int:
    """Of the job's train, in the order of the list; the last one if there are no more."""
    present = mover.present
    first = present.first_member[np.uint64(present.train[np.uint64(job)])]
    return present.members[np.uint64(first + min(rank, _size(mover, job) - 1))]


@inlined
def _draw_length(mover: Mover) -> int:
    """Of a stretch on one machine. A batch ends by itself."""
    if uniform(mover.random) < 0.7:
        return 1
    if mover.neighbours.has_batches and below(mover.random, 2):
        return -1
    return 2 + below(mover.random, 1 << below(mover.random, 5))


@inlined
def _next_of(mover: Mover, job: int, left: int) -> int:
    """The next job of a stretch of which so many are left, or of a batch if that is negative."""
    later, family = mover.present.following[job], mover.present.shop.family
    is_over = left == 0 or later == NOBODY or (left < 0 and family[later] != family[job])
    return NOBODY if is_over else later


@inlined
def _reassign(mover: Mover, job: int, machine: int) -> bool:
    """A stretch of jobs goes to another machine, and keeps its places in the list."""
    present, left = mover.present, _draw_length(mover)
    is_changed = machine != present.machine[job]
    while job != NOBODY and can_run(present.shop, job, machine):
        present.evaluator.machine[job], left = machine, left - 1
        widen(present, present.position_of[job])
        job = _next_of(mover, job, left)
    return is_changed


@inlined
def _take_machines(mover: Mover, job: int, other: int, chosen: int) -> None:
    """Some of a train's jobs go to the machines of the other's: by rank, those in a set of bits."""
    present = mover.present
    for rank in range(_size(mover, job)):
        own, machine = _member(mover, job, rank), present.machine[_member(mover, other, rank)]
        if SKIPPED != machine != present.machine[own] != SKIPPED and chosen >> (rank & 15) & 1:
            if can_run(present.shop, own, machine):
                present.evaluator.machine[own] = machine


@inlined
def _draw_ranks(mover: Mover) -> int:
    """None, all, or some."""
    lot = uniform(mover.random)
    return 0 if lot < 0.1 else -1 if lot < 0.5 else below(mover.random, 1 << 16)


@inlined
def _swap(mover: Mover, job: int, other: int) -> bool:
    """Two trains exchange their places, their machines, or both."""
    present, trial, kind = mover.present, mover.present.evaluator, below(mover.random, 6)
    is_changed = False
    for rank in range(_size(mover, job)):
        one, two = _member(mover, job, rank), _member(mover, other, rank)
        here, there = present.position_of[one], present.position_of[two]
        a, b = present.machine[one], present.machine[two]
        widen(present, here)
        widen(present, there)
        if kind > 0:
            trial.order[here], trial.order[there], is_changed = two, one, True
        trades = kind < 5 and SKIPPED != a != b != SKIPPED and (kind or below(mover.random, 2))
        if trades and can_run(present.shop, one, b) and can_run(present.shop, two, a):
            trial.machine[one], trial.machine[two], is_changed = b, a, True
    return is_changed


@inlined
def _gather(mover: Mover, job: int, other: int) -> bool:
    """The trains of a stretch of jobs go in one piece in front of another train, or behind it."""
    present, random, n = mover.present, mover.random, len(mover.present.order)
    is_behind, left, ranks = below(random, 2), _draw_length(mover), _draw_ranks(mover)
    gap = present.position_of[_member(mover, other, n * is_behind)] + is_behind
    first, last = n, 0
    while job != NOBODY and not first <= gap <= present.position_of[_member(mover, job, n)]:
        for rank in range(_size(mover, job)):
            member = _member(mover, job, rank)
            mover.is_carried[member] = mover.stamp
            first = min(first, present.position_of[member])
            last = max(last, present.position_of[member])
        _take_machines(mover, job, other, ranks)
        left -= 1
        job = _next_of(mover, job, left)
    widen(present, first)
    widen(present, last)
    if gap <= first:
        carry(mover, last, gap)
    elif gap > last:
        carry(mover, first, gap - 1)
    return True


@inlined
def _align(mover: Mover, job: int, other: int) -> bool:
    """Each job of a train goes in front of its counterpart in another, or each behind it."""
    present, size, is_behind = mover.present, _size(mover, job), below(mover.random, 2)
    for rank in range(size):
        widen(present, present.position_of[_member(mover, job, rank)])
        widen(present, present.position_of[_member(mover, other, rank)])
    _take_machines(mover, job, other, _draw_ranks(mover))
    order, at, rank = present.evaluator.order, present.first, 0
    for listed in present.order[present.first : present.last]:
        stays = present.train[listed] != present.train[job]
        if stays and is_behind:
            order[at], at = listed, at + 1
        while rank < size and listed == _member(mover, other, rank):
            order[at], at, rank = _member(mover, job, rank), at + 1, rank + 1
        if stays and not is_behind:
            order[at], at = listed, at + 1
    return True
