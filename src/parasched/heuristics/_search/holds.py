"""Moves on the times until which jobs are held, where the formulas have a `wait`.

A job that is held opens a block of jobs that run back to back. Where an edit joins two pieces of
sequence, the later one stays at its time, takes over the time of the place, or follows directly.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import address_of, call_at, inlined, internal, signed
from parasched._kernel.holding import Holding, plan_holds
from parasched._kernel.random import Random, below, uniform
from parasched._kernel.shop import Shop
from parasched._kernel.step import END, Timeline
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.criterion import Criterion
from parasched.heuristics._search.neighbours import draw_offset
from parasched.heuristics._search.sequences import (
    COUNT,
    FIRST,
    MACHINE,
    PIECES,
    RESUME,
    Sequences,
    add_piece,
    job_in,
    open_side,
)

# Planning a machine's holds costs a move for each cell. This gives it a tenth of the time.
_MOVES_PER_PLAN = 2


class Holder(Struct):
    """It changes the timeline's holds for a trial, and can take that back."""

    shop: Shop
    line: Timeline
    random: Random
    holding: Holding
    planner: int  # the address of `plan_holds`
    changed: Ints1
    before: Floats1
    count: int

    def __init__(self, shop: Shop, line: Timeline, criterion: Criterion, random: Random) -> None:
        self.shop, self.line, self.random = shop, line, random
        self.changed, self.before = np.zeros((2, shop.n + 32))
        self.holding, self.planner = Holding(shop, criterion), address_of(plan_holds)


@inlined
def _hold(it: Holder, job: int, time: float) -> None:
    """Until the last multiple of the step by then."""
    it.changed[it.count], it.before[it.count] = job, it.line.hold[job]
    it.count += 1
    steps = min(max(0.0, np.floor(time / it.shop.hold_step + 1e-9)), it.shop.holds)
    it.line.hold[job] = steps * it.shop.hold_step


@internal
def take_back(it: Holder) -> None:
    while it.count:
        it.count -= 1
        it.line.hold[it.changed[it.count]] = it.before[it.count]


@internal
def shift_hold(it: Holder, job: int) -> None:
    """To a step near the job's start, or to none."""
    step = it.shop.hold_step
    time = it.line.start[job] + step * draw_offset(it.random, it.shop.holds)
    _hold(it, job, time if below(it.random, 8) else 0.0)


@internal
def draft_holds(it: Holder, sequences: Sequences) -> bool:
    """An edit that keeps the sequences, with new holds for a job or for a whole machine."""
    shop, line, random = it.shop, it.line, it.random
    job = below(random, shop.n)
    k, at = sequences.machine_of[job], sequences.position_of[job]
    if k == shop.m:
        return False
    jobs, length = sequences.jobs[k], sequences.length[k]
    if below(random, _MOVES_PER_PLAN * shop.hold_cells) == 0:
        for each in jobs[:length]:
            _hold(it, each, 0.0)
        call_at(it.planner, (shop, line, it.holding, k, line.tail[k]))
        at = 0
    else:
        moves_block = below(random, 2)
        while moves_block and at and not line.hold[jobs[at]]:
            at -= 1
        shift_hold(it, jobs[at])
        if not moves_block and at + 1 < length:
            _hold(it, jobs[at + 1], line.start[jobs[at + 1]])
    open_side(sequences, 0, k, at, at + 1)
    add_piece(sequences, k, at, at + 1, 1)
    return True


@internal
def fit_holds(it: Holder, sequences: Sequences) -> None:
    """For the first job of each piece of the edit, and of what follows it."""
    line = it.line
    for side in range(sequences.sides):
        edit = sequences.edit[side]
        k, place = edit[MACHINE], edit[FIRST]
        jobs, length = sequences.jobs[k], sequences.length[k]
        for p in range((edit[PIECES] + (edit[RESUME] < length)) * (k < it.shop.m)):
            piece, lot = sequences.pieces[side, min(p, edit[PIECES] - 1)], uniform(it.random)
            is_tail = p == edit[PIECES]
            job = signed(jobs[edit[RESUME]] if is_tail else job_in(sequences, piece, 0))
            other = signed(jobs[place]) if place < length else job
            if is_tail:
                if lot > 0.5:
                    _hold(it, job, line.start[job] if lot > 0.7 else _old_hold(it, other))
                continue
            if lot < 0.5:
                _hold(it, job, _old_hold(it, other) if place < length else 0.0)
            elif lot < 0.7:
                _hold(it, job, line.start[other] - (line.state[job, END] - line.start[job]))
            else:
                _hold(it, job, line.start[job] if lot < 0.9 else 0.0)
            last = job_in(sequences, piece, piece[COUNT] - 1)
            place = sequences.position_of[last] + 1 if sequences.machine_of[last] == k else length


@inlined
def _old_hold(it: Holder, job: int) -> float:
    for i in range(it.count):
        if it.changed[i] == job:
            return it.before[i]
    return it.line.hold[job]
