"""Each machine's sequence, and the moves that edit one or two of them.

Most moves exchange two segments, either of which may be empty: single jobs, a few jobs, a
family's whole batch, or all that is left on the machine.
"""

from __future__ import annotations

import numpy as np

from parasched._heuristics.search.neighbours import Neighbours, draw_kin, draw_machine, draw_offset
from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import Random, below, uniform
from parasched._kernel.shop import Shop, can_run
from parasched._kernel.struct import Flags1, Floats1, Indices2, Ints1, Ints2, Struct
from parasched._problem.plan import Plan

# Columns of `Sequences.edit`: on MACHINE, the positions from FIRST up to RESUME give way to the
# first SIZE jobs of that side's `middle`.
MACHINE, FIRST, RESUME, SIZE = range(4)


class Sequences(Struct):
    shop: Shop
    neighbours: Neighbours
    jobs: Indices2
    length: Ints1
    machine_of: Ints1
    position_of: Ints1
    clock: Floats1  # each job's end, kept by the engine, to find the same moment elsewhere
    sides: int
    edit: Ints2
    middle: Indices2
    # The best plan is kept by copying only the machines that have changed since the last one.
    best_machine: Ints1
    best_position: Ints1
    changed: Flags1

    def __init__(self, shop: Shop, neighbours: Neighbours) -> None:
        self.shop, self.neighbours = shop, neighbours
        self.jobs, self.length = np.zeros((shop.m, shop.n), np.uint32), np.zeros(shop.m)
        self.machine_of, self.position_of = np.zeros(shop.n), np.zeros(shop.n)
        self.best_machine, self.best_position = np.zeros(shop.n), np.zeros(shop.n)
        self.clock, self.changed = np.zeros(shop.n), np.zeros(shop.m)
        self.edit, self.middle = np.zeros((2, 4)), np.zeros((2, shop.n))

    def load(self, plan: Plan) -> None:
        self.machine_of[:] = self.best_machine[:] = plan.machine
        self.position_of[:] = self.best_position[:] = plan.positions()
        self.jobs[plan.machine, self.position_of] = np.arange(self.shop.n)
        self.length[:] = np.bincount(plan.machine, minlength=self.shop.m)
        self.changed[:] = 0

    def plan(self) -> Plan:
        return Plan.from_positions(self.machine_of, self.position_of)

    def best_plan(self) -> Plan:
        return Plan.from_positions(self.best_machine, self.best_position)


@internal
def keep_as_best(sequences: Sequences) -> None:
    for k in range(sequences.shop.m):
        if sequences.changed[k]:
            sequences.changed[k] = 0
            for position in range(sequences.length[k]):
                job = sequences.jobs[k, position]
                sequences.best_machine[job], sequences.best_position[job] = k, position


@internal
def propose(sequences: Sequences, random: Random, critical: int) -> bool:
    """Draw a move into `edit`, or return False. Jobs on the critical machine are drawn more."""
    shop, neighbours, length = sequences.shop, sequences.neighbours, sequences.length
    job = below(random, shop.n)
    if critical >= 0 and length[critical] and below(random, 5) == 0:
        job = sequences.jobs[critical, below(random, length[critical])]
    a = sequences.machine_of[job]
    first, last = _segment(sequences, random, a, sequences.position_of[job])
    where = uniform(random)
    if where < 0.3 and neighbours.has_kin:
        partner = draw_kin(neighbours, random, job)
        b, at = sequences.machine_of[partner], sequences.position_of[partner]
    else:
        b = a if where > 0.75 else draw_machine(neighbours, random, job)
        if b == a:
            at = sequences.position_of[job] + draw_offset(random, length[a])
        elif below(random, 4):
            at = _position_at(sequences, b, sequences.clock[job])
            at += draw_offset(random, 1 + length[b] // 4) if below(random, 2) else 0
        else:
            at = below(random, length[b] + 1)
    at = max(0, min(at, length[b] - 1))
    kind = uniform(random)
    if 0.75 < kind <= 0.97 and length[b]:
        return _trade(sequences, random, job, sequences.jobs[b, at])
    other_first, other_last = _segment(sequences, random, b, at) if length[b] else (0, 0)
    if kind < 0.42:
        other_first = other_last = other_last if below(random, 2) else other_first
    elif kind > 0.97 and a != b:
        last, other_last = length[a], length[b]
        if kind > 0.99:
            first = other_first = 0
    if a != b:
        return _take(sequences, 0, a, first, last, b, other_first, other_last) and _take(
            sequences, 1, b, other_first, other_last, a, first, last
        )
    if other_first < first:
        first, last, other_first, other_last = other_first, other_last, first, last
    return _reorder(sequences, a, first, last, other_first, other_last)


@inlined
def _trade(sequences: Sequences, random: Random, job: int, other: int) -> bool:
    """Two jobs change places, and each then slides to where it may fit better."""
    a, b = sequences.machine_of[job], sequences.machine_of[other]
    if job == other or not (can_run(sequences.shop, job, b) and can_run(sequences.shop, other, a)):
        return False
    here, there = sequences.position_of[job], sequences.position_of[other]
    new_here, new_there = _slid(sequences, random, a, here), _slid(sequences, random, b, there)
    if a == b:
        _rewrite(sequences, 0, a, (here, there), (other, job), (new_here, new_there))
    else:
        _rewrite(sequences, 0, a, (here, here), (other, -1), (new_here, new_here))
        _rewrite(sequences, 1, b, (there, there), (job, -1), (new_there, new_there))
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
    first = min(min(leaving[0], leaving[1]), min(before[0], before[1]))
    resume = max(max(leaving[0], leaving[1]) + 1, max(before[0], before[1]))
    size = 0
    for position in range(first, resume + 1):
        for i in range(2):
            if position == before[i] and arriving[i] >= 0:
                sequences.middle[side, size] = arriving[i]
                size += 1
        if position < resume and position != leaving[0] and position != leaving[1]:
            sequences.middle[side, size] = sequences.jobs[machine, position]
            size += 1
    set_edit(sequences, side, machine, first, resume, size)


@internal
def _segment(sequences: Sequences, random: Random, machine: int, position: int) -> tuple[int, int]:
    """A stretch of positions that holds this one."""
    jobs, family, length = sequences.jobs[machine], sequences.shop.family, sequences.length[machine]
    first, last, shape = position, position + 1, uniform(random)
    if shape < 0.45 and sequences.neighbours.has_batches:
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


@inlined
def _take(
    sequences: Sequences,
    side: int,
    machine: int,
    first: int,
    last: int,
    source: int,
    source_first: int,
    source_last: int,
) -> bool:
    """Put the source's segment in the place of this machine's, if the machine can run it."""
    for i in range(source_last - source_first):
        job = sequences.jobs[source, source_first + i]
        if not can_run(sequences.shop, job, machine):
            return False
        sequences.middle[side, i] = job
    set_edit(sequences, side, machine, first, last, source_last - source_first)
    return True


@inlined
def _reorder(
    sequences: Sequences, machine: int, first: int, last: int, other_first: int, other_last: int
) -> bool:
    """Exchange two segments of one machine, the earlier one first."""
    if last > other_first or (last == other_first and (first == last or last == other_last)):
        return False
    size = 0
    for low, high in ((other_first, other_last), (last, other_first), (first, last)):
        for position in range(low, high):
            sequences.middle[0, size] = sequences.jobs[machine, position]
            size += 1
    set_edit(sequences, 0, machine, first, other_last, size)
    return True


@inlined
def set_edit(
    sequences: Sequences, side: int, machine: int, first: int, resume: int, size: int
) -> None:
    edit = sequences.edit
    edit[side, MACHINE], edit[side, FIRST] = machine, first
    edit[side, RESUME], edit[side, SIZE] = resume, size
    sequences.sides = side + 1


@internal
def apply_edit(sequences: Sequences) -> None:
    for side in range(sequences.sides):
        edit = sequences.edit[side]
        k, first, resume, size = edit[MACHINE], edit[FIRST], edit[RESUME], edit[SIZE]
        jobs, length, shift = sequences.jobs[k], sequences.length[k], first + size - resume
        for i in range(length - resume if shift else 0):
            position = length - 1 - i if shift > 0 else resume + i
            jobs[position + shift] = jobs[position]
        for i in range(size):
            jobs[first + i] = sequences.middle[side, i]
            sequences.machine_of[jobs[first + i]] = k
        sequences.length[k] = length + shift
        for position in range(first, length + shift if shift else resume):
            sequences.position_of[jobs[position]] = position
        sequences.changed[k] = 1
