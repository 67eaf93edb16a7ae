"""A V-shaped start for earliness and tardiness around a common due date, by annealing.

A best sequence is then V-shaped: the early jobs by falling time per weight, the late ones by
rising. All that is left to choose is each job's machine and side, and the cost of that choice is a
sum over the pairs of jobs on one side, so a move is priced in O(1).
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.random import Random, below, exponential
from parasched._kernel.struct import Floats1, Floats2, Ints1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.effects import COUPLING
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope

V_SHAPE = Scope(
    "V-shaped start",
    {"waiting", "skipping"},
    {"earliness", "tardiness"},
    ignores={"calendars", "tool_calendars", "limits", "longest_waits", "pins", *COUPLING},
)
_MAX_PAIRS = 4 * 10**6


def has_common_due_date(instance: Instance, criterion: Criterion) -> bool:
    is_plain = V_SHAPE.takes(instance) and criterion.measures - {"skip_cost"} == V_SHAPE.measures
    is_common = instance.has_due.all() and not np.ptp([instance.due_early, instance.due_late])
    return bool(is_plain and is_common and instance.eligible.all() and instance.n**2 <= _MAX_PAIRS)


class _Sides(Struct):
    """Side 2k is machine k before the due date, and side 2k + 1 after it."""

    work: Floats2  # by side and job
    weight: Floats2  # by side mod 2 and job
    room: Floats1
    cost: Floats2  # by side and job: what the job costs there, with the others as they are
    side: Ints1
    best_side: Ints1
    random: Random


def v_shaped_plan(instance: Instance, criterion: Criterion, random: Random, moves: int) -> Plan:
    V_SHAPE.require(instance)
    prices, sides = criterion.prices(), _Sides()
    sides.work, sides.random = instance.processing_times().T.repeat(2, axis=0), random
    sides.weight = np.array(
        [
            prices["earliness"] * instance.earliness_weight,
            prices["tardiness"] * instance.tardiness_weight,
        ]
    )
    dues = [calendar.clock(instance.due_late[0, 0]) for calendar in instance.rules.calendars]
    before = np.maximum(0, dues - instance.open_from)
    sides.room = np.column_stack((before, np.full(instance.m, np.inf))).ravel()
    sides.cost = sides.work * sides.weight[1] * (np.arange(2 * instance.m) % 2)[:, None]
    sides.side, sides.best_side = np.zeros((2, instance.n))
    _choose_sides(sides, moves)
    jobs, side = np.arange(instance.n), sides.best_side
    ratio = sides.work[side, jobs] / np.maximum(sides.weight[side % 2, jobs], 1e-30)
    return Plan(np.lexsort((np.where(side % 2, ratio, -ratio), side)), side // 2)


@compiled
def _choose_sides(sides: _Sides, moves: int) -> None:
    count, n = sides.cost.shape
    total = 0.0
    for job in range(n):
        sides.side[job] = sides.best_side[job] = 2 * (job % (count // 2)) + 1
        total += sides.cost[sides.side[job], job]
        _join(sides, job, sides.side[job], 1.0)
    best, hottest = total, total / n / (10.0 + n / count)
    for move in range(moves):
        job, other = below(sides.random, n), below(sides.random, 2 * n)
        here = sides.side[job]
        there = sides.side[other] if other < n else below(sides.random, count)
        change = sides.cost[there, job] - sides.cost[here, job]
        needed_there, needed_here = sides.work[there, job], -sides.work[here, job]
        if other < n:
            change += sides.cost[here, other] - sides.cost[there, other]
            change -= _pair(sides, here, job, other) + _pair(sides, there, job, other)
            needed_there -= sides.work[there, other]
            needed_here += sides.work[here, other]
        fits = (
            here != there and needed_there <= sides.room[there] and needed_here <= sides.room[here]
        )
        if fits and change <= hottest * (1.0 - move / moves) ** 4 * exponential(sides.random):
            for mover, origin, target in ((job, here, there), (other, there, here)):
                if mover < n:
                    _join(sides, mover, origin, -1.0)
                    _join(sides, mover, target, 1.0)
                    sides.side[mover] = target
            total += change
            for j in range(n if total < best else 0):
                sides.best_side[j] = sides.side[j]
            best = min(best, total)


@inlined
def _pair(sides: _Sides, side: int, i: int, j: int) -> float:
    """Whichever of two jobs stands nearer the due date holds the other away from it."""
    weight, work = sides.weight[side & 1], sides.work[side]
    return min(weight[i] * work[j], weight[j] * work[i])


@internal
def _join(sides: _Sides, job: int, side: int, sign: float) -> None:
    own = sides.cost[side, job]
    for other in range(len(sides.side)):
        sides.cost[side, other] += sign * _pair(sides, side, job, other)
    sides.cost[side, job] = own
    sides.room[side] -= sign * sides.work[side, job]
