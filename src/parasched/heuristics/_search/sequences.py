"""Each machine's sequence, and an edit that rebuilds one or two of them from pieces.

The skipped jobs are the sequence of one more machine.
"""

from __future__ import annotations

import mmap

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.shop import Shop
from parasched._kernel.struct import Flags1, Floats1, Indices2, Ints1, Ints2, Ints3, Struct
from parasched._problem.plan import SKIPPED, Plan

# Columns of `Sequences.edit`: on MACHINE, the positions from FIRST up to RESUME give way to that
# side's PIECES. Once spelt out, they are the first SIZE jobs of its `middle`.
MACHINE, FIRST, RESUME, PIECES, SIZE = range(5)
# Columns of `Sequences.pieces`: COUNT jobs of the machine SOURCE, from HEAD on in steps of ±1.
SOURCE, HEAD, COUNT, STEP = range(4)
MOST_PIECES = 8


def rows_for_jobs(machines: int, jobs: int) -> np.ndarray:
    """Zeros that take memory only where they are used; NumPy's huge pages would take it all."""
    memory = mmap.mmap(-1, 4 * machines * jobs, access=mmap.ACCESS_COPY)
    return np.frombuffer(memory, np.uint32).reshape(machines, jobs)


class Sequences(Struct):
    shop: Shop
    jobs: Indices2
    length: Ints1
    machine_of: Ints1
    position_of: Ints1
    clock: Floats1  # each job's end, kept by the engine, to find the same moment elsewhere
    lead: Floats1  # the setup before each job, kept likewise
    stretch: Floats1  # each job's work over its nominal work, kept likewise
    hold: Floats1  # by job, if the formulas have a wait
    sides: int
    edit: Ints2
    pieces: Ints3
    middle: Indices2
    # The best plan is kept by copying only the machines that have changed since the last one.
    best_machine: Ints1
    best_position: Ints1
    best_hold: Floats1
    changed: Flags1
    is_timed: bool  # by the engine, since they were loaded

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.jobs, self.length = rows_for_jobs(shop.m + 1, shop.n), np.zeros(shop.m + 1)
        self.machine_of, self.position_of = np.zeros(shop.n), np.zeros(shop.n)
        self.best_machine, self.best_position = np.zeros(shop.n), np.zeros(shop.n)
        self.clock, self.lead = np.zeros((2, shop.n))
        self.stretch = np.ones(shop.n)
        self.hold, self.best_hold = np.zeros((2, shop.n * shop.has_holds))
        self.changed = np.zeros(shop.m + 1)
        self.edit, self.middle = np.zeros((4, 5)), np.zeros((2, shop.n))
        self.pieces = np.zeros((2, MOST_PIECES, 4))

    def load(self, plan: Plan) -> None:
        self.machine_of[:], self.position_of[:] = plan.machine % len(self.length), plan.positions()
        self.jobs[plan.machine, self.position_of] = np.arange(self.shop.n)
        self.length[:] = np.bincount(self.machine_of, minlength=len(self.length))
        self.hold[:] = 0.0 if plan.hold is None or not len(self.hold) else plan.hold
        self.changed[:], self.is_timed = 1, False

    def begin(self, plan: Plan) -> None:
        """Load a plan, which is the best so far."""
        self.load(plan)
        self.best_machine[:], self.best_position[:] = self.machine_of, self.position_of
        self.best_hold[:] = self.hold

    def plan(self) -> Plan:
        return self._plan(self.machine_of, self.position_of).held(self.hold)

    def best_plan(self) -> Plan:
        return self._plan(self.best_machine, self.best_position).held(self.best_hold)

    def _plan(self, machine: np.ndarray, position: np.ndarray) -> Plan:
        return Plan.from_positions(np.where(machine < self.shop.m, machine, SKIPPED), position)


@internal
def keep_as_best(sequences: Sequences) -> None:
    for k in range(len(sequences.length)):
        if sequences.changed[k]:
            sequences.changed[k] = 0
            for position in range(sequences.length[k]):
                job = sequences.jobs[k, position]
                sequences.best_machine[job], sequences.best_position[job] = k, position
            for job in sequences.jobs[k, : sequences.length[k] * sequences.shop.has_holds]:
                sequences.best_hold[job] = sequences.hold[job]


@inlined
def open_side(sequences: Sequences, side: int, machine: int, first: int, resume: int) -> None:
    edit = sequences.edit[side]
    edit[MACHINE] = machine
    edit[FIRST] = first
    edit[RESUME] = resume
    edit[PIECES] = 0
    edit[SIZE] = 0
    sequences.sides = side + 1


@inlined
def add_piece(sequences: Sequences, source: int, first: int, last: int, step: int) -> None:
    """The positions from `first` up to `last`, forwards or backwards, on the side opened last."""
    if last > first:
        edit = sequences.edit[np.uint64(sequences.sides - 1)]
        piece = sequences.pieces[np.uint64(sequences.sides - 1), np.uint64(edit[PIECES])]
        piece[SOURCE], piece[HEAD] = source, first if step > 0 else last - 1
        piece[COUNT], piece[STEP] = last - first, step
        edit[PIECES] += 1
        edit[SIZE] += last - first


@inlined
def job_in(sequences: Sequences, piece: np.ndarray, i: int) -> np.uint32:
    return sequences.jobs[np.uint64(piece[SOURCE]), np.uint64(piece[HEAD] + i * piece[STEP])]


@internal
def spell_out(sequences: Sequences) -> None:
    for side in range(sequences.sides):
        size, middle = 0, sequences.middle[side]
        for p in range(sequences.edit[side, PIECES]):
            piece = sequences.pieces[side, p]
            for i in range(piece[COUNT]):
                middle[np.uint64(size + i)] = job_in(sequences, piece, i)
            size += piece[COUNT]


@internal
def apply_edit(sequences: Sequences) -> None:
    """Make an edit that has been spelt out."""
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
