"""Insertion, swap, cross-exchange and 2-opt* moves. Each drafts an edit, or returns False.

Most exchange two segments, either of which may be empty: single jobs, a few jobs, a family's
whole batch, or all that is left on the machine.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal, signed
from parasched._kernel.random import Random, below, uniform
from parasched._kernel.shop import can_run
from parasched.heuristics._search.insertion import Inserter, best_gap
from parasched.heuristics._search.neighbours import (
    Neighbours,
    draw_machine,
    draw_offset,
    draw_similar,
    draw_successor,
)
from parasched.heuristics._search.sequences import Sequences, add_piece, open_side


@internal
def draw_place(
    sequences: Sequences, neighbours: Neighbours, random: Random, job: int
) -> tuple[int, int]:
    """A machine, and a position on it near which the job may do well."""
    a, length, where = sequences.machine_of[job], sequences.length, uniform(random)
    if where < neighbours.by_likeness:
        is_by_setup = neighbours.has_links and (not neighbours.has_similar or below(random, 2) == 0)
        partner = (
            draw_successor(neighbours, random, a, job)
            if is_by_setup
            else draw_similar(neighbours, random, job)
        )
        b, at = sequences.machine_of[partner], sequences.position_of[partner]
    else:
        b = a if where > 0.75 and a < sequences.shop.m else draw_machine(neighbours, random, job)
        if b == a:
            at = sequences.position_of[job] + draw_offset(random, length[a])
        elif below(random, 4):
            at = _position_at(sequences, b, sequences.clock[job])
            at += draw_offset(random, 1 + length[b] // 4) if below(random, 2) else 0
        else:
            at = below(random, length[b] + 1)
    return b, max(0, min(at, length[b] - 1))


@inlined
def cross_exchange(
    sequences: Sequences,
    neighbours: Neighbours,
    random: Random,
    job: int,
    b: int,
    at: int,
    inserts: bool,
) -> bool:
    """The job's segment changes places with the one at this place, or is inserted beside it."""
    a = sequences.machine_of[job]
    first, last = _segment(sequences, neighbours, random, a, sequences.position_of[job])
    before, after = _segment(sequences, neighbours, random, b, at)
    if inserts:
        before = after = after if below(random, 2) else before
    return exchange_segments(sequences, (a, first, last), (b, before, after))


@inlined
def skip_or_run(sequences: Sequences, neighbours: Neighbours, random: Random) -> bool:
    """An optional job is skipped, or a skipped one runs, often in place of an optional one."""
    job, other = _draw_optional(neighbours, random), _draw_optional(neighbours, random)
    a, here, skipped = sequences.machine_of[job], sequences.position_of[job], sequences.shop.m
    if a != skipped:
        end = sequences.length[skipped]
        return exchange_segments(sequences, (a, here, here + 1), (skipped, end, end))
    b, at = sequences.machine_of[other], sequences.position_of[other]
    if b != skipped and below(random, 2):
        gaps = here, _slid(sequences, random, b, at)
        return _swap_into(sequences, job, other, gaps)
    b, at = draw_place(sequences, neighbours, random, job)
    at = min(at + below(random, 2), sequences.length[b])
    return exchange_segments(sequences, (a, here, here + 1), (b, at, at))


@inlined
def _draw_optional(neighbours: Neighbours, random: Random) -> int:
    return int(np.int64(neighbours.optional[below(random, len(neighbours.optional))]))


@inlined
def exchange_tails(sequences: Sequences, random: Random, job: int, b: int, at: int) -> bool:
    """All that follows on two machines, or now and then their whole sequences."""
    a, first = sequences.machine_of[job], sequences.position_of[job] + below(random, 2)
    if below(random, 4) == 0:
        first = at = 0
    return a != b and exchange_segments(
        sequences, (a, first, sequences.length[a]), (b, at, sequences.length[b])
    )


@inlined
def swap(sequences: Sequences, random: Random, job: int, b: int, at: int) -> bool:
    """Two jobs change places, and each then slides to where it may fit better."""
    a, here = sequences.machine_of[job], sequences.position_of[job]
    gaps = _slid(sequences, random, a, here), _slid(sequences, random, b, at)
    return sequences.length[b] > 0 and _swap_into(sequences, job, sequences.jobs[b, at], gaps)


@inlined
def swap_to_best(inserter: Inserter, random: Random, job: int, b: int, at: int) -> bool:
    """A job, or one each way, goes to its best place on the other machine, as in SWAP*."""
    sequences, shop = inserter.sequences, inserter.shop
    a, here = sequences.machine_of[job], sequences.position_of[job]
    if a == b or max(a, b) == shop.m or not (sequences.length[b] and can_run(shop, job, b)):
        return False
    if below(random, 4) == 0:
        gap = best_gap(inserter, job, b, at, -1)
        return exchange_segments(sequences, (a, here, here + 1), (b, gap, gap))
    other = signed(sequences.jobs[b, at])
    if not can_run(shop, other, a):
        return False
    gaps = best_gap(inserter, other, a, here, here), best_gap(inserter, job, b, at, at)
    return _swap_into(sequences, job, other, gaps)


@inlined
def swap_by_ratio(
    sequences: Sequences, neighbours: Neighbours, random: Random, job: int, b: int, at: int
) -> bool:
    """A job, or one each way, goes where its weight per unit of time ranks it, by Smith's rule."""
    a, here = sequences.machine_of[job], sequences.position_of[job]
    gap = _ranked_gap(sequences, neighbours, job, b, at)
    if not sequences.length[b] or below(random, 3) == 0:
        return exchange_segments(sequences, (a, here, here + 1), (b, gap, gap))
    other = sequences.jobs[b, at]
    return _swap_into(
        sequences, job, other, (_ranked_gap(sequences, neighbours, other, a, here), gap)
    )


@internal
def _ranked_gap(
    sequences: Sequences, neighbours: Neighbours, job: int, machine: int, gap: int
) -> int:
    """From this gap, past the late jobs that the rule puts on the other side."""
    column = min(machine, neighbours.ratio.shape[1] - 1)
    ratio = neighbours.ratio
    jobs = sequences.jobs[machine]
    clock = sequences.clock
    due = neighbours.costs_from
    own = ratio[job, column]
    lowest = max(0, gap - 30)
    highest = min(sequences.length[machine], gap + 30)
    while gap > lowest and clock[jobs[gap - 1]] > due[job] and ratio[jobs[gap - 1], column] < own:
        gap -= 1
    while gap < highest and (
        clock[jobs[gap]] < due[job]
        or (ratio[jobs[gap], column] > own and clock[jobs[gap]] > due[jobs[gap]])
    ):
        gap += 1
    return gap


@internal
def _swap_into(sequences: Sequences, job: int, other: int, gaps: tuple[int, int]) -> bool:
    """Each of two jobs goes into a gap on the other's machine."""
    a, b = sequences.machine_of[job], sequences.machine_of[other]
    if job == other or not (can_run(sequences.shop, job, b) and can_run(sequences.shop, other, a)):
        return False
    here, there = sequences.position_of[job], sequences.position_of[other]
    if a == b:
        _rewrite(sequences, 0, a, (here, there), (other, job), gaps)
    else:
        _rewrite(sequences, 0, a, (here, here), (other, -1), (gaps[0], gaps[0]))
        _rewrite(sequences, 1, b, (there, there), (job, -1), (gaps[1], gaps[1]))
    return True


@inlined
def _slid(sequences: Sequences, random: Random, machine: int, position: int) -> int:
    length = sequences.length[machine]
    offset = draw_offset(random, min(length, 24)) if below(random, 3) else 0
    return max(0, min(length, position + offset + (offset > 0)))


@internal
def _rewrite(
    sequences: Sequences,
    side: int,
    machine: int,
    leaving: tuple[int, int],
    arriving: tuple[int, int],
    before: tuple[int, int],
) -> None:
    """Drop the jobs at some positions, and put up to two others before some positions."""
    position = min(min(leaving[0], leaving[1]), min(before[0], before[1]))
    resume = max(max(leaving[0], leaving[1]) + 1, max(before[0], before[1]))
    open_side(sequences, side, machine, position, resume)
    while position <= resume:
        for i in range(2):
            if position == before[i] and arriving[i] >= 0:
                there = sequences.position_of[arriving[i]]
                add_piece(sequences, sequences.machine_of[arriving[i]], there, there + 1, 1)
        stop = position + 1
        if position < resume and position != leaving[0] and position != leaving[1]:
            stop = resume
            for event in (leaving[0], leaving[1], before[0], before[1]):
                stop = event if position < event < stop else stop
            add_piece(sequences, machine, position, stop, 1)
        position = stop


@internal
def _segment(
    sequences: Sequences, neighbours: Neighbours, random: Random, machine: int, position: int
) -> tuple[int, int]:
    """A stretch of positions that holds this one; an empty one on an idle machine."""
    jobs, family, length = sequences.jobs[machine], sequences.shop.family, sequences.length[machine]
    first, last, shape = position, min(length, position + 1), uniform(random)
    if shape < 0.45 and neighbours.has_batches and length:
        own = family[jobs[position]]
        while shape < 0.38 and first > 0 and family[jobs[first - 1]] == own:
            first -= 1
        while shape > 0.07 and last < length and family[jobs[last]] == own:
            last += 1
    elif shape > 0.85:
        last = min(length, last + 1 + below(random, 2) * below(random, 4))
    return first, last


@inlined
def _position_at(sequences: Sequences, machine: int, time: float) -> int:
    low, high = 0, sequences.length[machine]
    while low < high:
        half = (low + high) >> 1
        if sequences.clock[sequences.jobs[machine, half]] < time:
            low = half + 1
        else:
            high = half
    return low


@internal
def exchange_segments(
    sequences: Sequences, one: tuple[int, int, int], other: tuple[int, int, int]
) -> bool:
    """Each is a machine with a first and a last gap."""
    if one[0] == other[0] and other[1] < one[1]:
        one, other = other, one
    (a, first, last), (b, other_first, other_last) = one, other
    if a == b:
        if last > other_first or (last == other_first and (first == last or last == other_last)):
            return False
        open_side(sequences, 0, a, first, other_last)
        add_piece(sequences, a, other_first, other_last, 1)
        add_piece(sequences, a, last, other_first, 1)
        add_piece(sequences, a, first, last, 1)
        return True
    open_side(sequences, 0, a, first, last)
    add_piece(sequences, b, other_first, other_last, 1)
    open_side(sequences, 1, b, other_first, other_last)
    add_piece(sequences, a, first, last, 1)
    return _can_take(sequences, a, other) and _can_take(sequences, b, one)


@inlined
def _can_take(sequences: Sequences, machine: int, segment: tuple[int, int, int]) -> bool:
    for position in range(segment[1], segment[2]):
        if not can_run(sequences.shop, sequences.jobs[segment[0], np.uint64(position)], machine):
            return False
    return True
