"""Decides which schedules the general annealers move to, for any criterion.

A maximum over machines is flat for all but one of them, so it is replaced by a norm that
sharpens as the cycle cools. When a tie-breaker is being improved, the levels before it are kept
by penalties that adapt, so the walk may cross worse schedules but keeps coming back.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._heuristics.search.archive import Archive
from parasched._heuristics.search.engine import between
from parasched._heuristics.search.thermostat import Thermostat, allowance, observe
from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import Random
from parasched._kernel.scoring import (
    MAKESPAN,
    POSSIBILITY,
    Scoring,
    compare,
    differs,
    level_loss,
    write_key,
)
from parasched._kernel.shop import Shop
from parasched._kernel.struct import Floats1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.traits import MACHINE_END_MEASURES

_NOTHING = -1


class Judge(Struct):
    shop: Shop
    scoring: Scoring
    thermostat: Thermostat
    archive: Archive
    level: int
    needs_ends: bool
    softened: int  # the measure that is replaced by a norm, or _NOTHING
    softness: float  # how far below the top a machine still counts, in jobs
    base: float  # the norm is taken of what lies above this
    reach: float
    critical: int  # the machine that ends last
    current: Floats1  # the current schedule's levels, up to `level`
    trial: Floats1
    penalty: Floats1
    best: Floats1

    def __init__(self, shop: Shop, scoring: Scoring, criterion: Criterion) -> None:
        self.shop, self.scoring = shop, scoring
        self.thermostat, self.archive = Thermostat(), Archive()
        self.aim_at(criterion)

    def aim_at(self, criterion: Criterion) -> None:
        self.criterion = criterion
        self.scoring.aim_at(criterion)
        levels = len(criterion.levels)
        self.current, self.trial = np.zeros(levels), np.zeros(levels)
        self.penalty, self.best = np.zeros(levels), np.zeros(levels)

    def begin(self, moves: float, level: int, heat: float) -> None:
        named = [self.criterion.measures, *({tie} for tie in self.criterion.ties)]
        self.level = level
        self.needs_ends = any(measures & MACHINE_END_MEASURES for measures in named[: level + 1])
        self.softened, self.critical = _NOTHING, -1
        if self.shop.m > 1 and named[level] & {"makespan", "possibility"}:
            self.softened = MAKESPAN if "makespan" in named[level] else POSSIBILITY
        self.best[:], self.penalty[:] = np.inf, 0.0
        self.thermostat.begin(moves, self.shop.n, heat)
        self.cool(0.0)

    def cool(self, progress: float) -> None:
        self.thermostat.cool(progress)
        self.softness = between(1.5, 0.08, progress)


@inlined
def _pressure(judge: Judge, machine: int) -> float:
    ends = judge.scoring.ends
    if judge.softened == POSSIBILITY:
        return judge.scoring.risks[machine]
    if judge.shop.corners == 1:
        return ends[0, machine]
    return 0.25 * (ends[0, machine] + ends[1, machine] + ends[2, machine] + ends[3, machine])


@internal
def _write_levels(judge: Judge, levels: np.ndarray) -> None:
    scoring, softened = judge.scoring, judge.softened
    for level in range(judge.level):
        levels[level] = level_loss(scoring, level)
    if softened == _NOTHING:
        levels[judge.level] = level_loss(scoring, judge.level)
        return
    total, top, base, scale = 0.0, 0.0, judge.base, 1.0 / judge.reach
    for k in range(judge.shop.m):
        pressure = _pressure(judge, k)
        top = pressure if pressure > top else top
        above = max(0.0, (pressure - base) * scale)
        above *= above
        above *= above
        total += above * above
    norm = max(top, base + judge.reach * math.sqrt(math.sqrt(math.sqrt(total))) if total else 0.0)
    true = scoring.measures[softened]
    scoring.measures[softened] = norm if softened == POSSIBILITY else true + norm - top
    levels[judge.level] = level_loss(scoring, judge.level)
    scoring.measures[softened] = true


@internal
def settle(judge: Judge) -> None:
    """Take the freshly totalled scoring as the current schedule."""
    if judge.softened != _NOTHING:
        top, used = 0.0, 0
        for k in range(judge.shop.m):
            pressure = _pressure(judge, k)
            used += pressure > 0.0
            if pressure > top:
                top, judge.critical = pressure, k
        judge.reach = max(1e-300, top * min(1.0, judge.softness * used / judge.shop.n))
        judge.base = top - judge.reach
    _write_levels(judge, judge.current)


@internal
def accepts(judge: Judge, random: Random) -> bool:
    """Whether to move to the schedule that is in the scoring."""
    _write_levels(judge, judge.trial)
    now, then = judge.current[judge.level], judge.trial[judge.level]
    change = then - now if abs(then - now) > 1e-12 * abs(now) or then != then else 0.0
    fine = 0.0
    for level in range(judge.level):
        before, after = _lapse(judge, judge.current, level), _lapse(judge, judge.trial, level)
        if after > before and judge.penalty[level] == 0.0:
            judge.penalty[level] = 10.0 * max(abs(now), 1e-9) / (after - before)
        if before > 0.0:
            judge.penalty[level] = min(1e100, judge.penalty[level] * 1.01)
        elif after > 0.0:
            judge.penalty[level] *= 0.998
        fine += judge.penalty[level] * (after - before)
        if judge.trial[level] < judge.best[level] and differs(
            judge.trial[level], judge.best[level]
        ):
            fine -= np.inf if fine <= 0.0 else 0.0
    accepted = change + fine <= 0.0 or change + fine <= allowance(judge.thermostat, random)
    if fine == 0.0:
        observe(judge.thermostat, change, accepted)
    if accepted:
        for level in range(judge.level + 1):
            judge.current[level] = judge.trial[level]
    return accepted


@inlined
def _lapse(judge: Judge, levels: np.ndarray, level: int) -> float:
    value, best = levels[level], judge.best[level]
    return value - best if value > best and differs(value, best) else 0.0


@inlined
def may_be_best(judge: Judge) -> bool:
    """A first look, which needs only the score."""
    return compare(judge.scoring, judge.best, 1) <= 0


@inlined
def takes_record(judge: Judge) -> bool:
    """Whether the fully measured schedule is the best so far; if so, its key is kept."""
    is_best = compare(judge.scoring, judge.best, len(judge.best)) < 0
    if is_best:
        write_key(judge.scoring, judge.best)
    return is_best
