"""The Metropolis acceptance rule of the general annealers, for any criterion.

A maximum over machines is flat for all but one of them, so it is replaced by a norm that
sharpens as the cycle cools. Hard limits are kept by an adaptive penalty: the price of an overrun
rises while the plan has one, and falls while it has none. When a tie-breaker is being improved, the
levels before it are kept in the same way.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.scoring import (
    MAKESPAN,
    POSSIBILITY,
    Scoring,
    compare,
    differs,
    level_loss,
    loss,
    signed,
    write_key,
)
from parasched._kernel.shop import Shop
from parasched._kernel.struct import Floats1, Struct
from parasched._problem.criterion import Criterion, Key, ranked
from parasched._problem.limits import IMPOSSIBLE
from parasched._problem.plan import SKIPPED
from parasched._problem.traits import MACHINE_END_MEASURES
from parasched.heuristics._archives import Archives, claim, offer, release
from parasched.heuristics._search.engine import between
from parasched.heuristics._search.thermostat import Thermostat, observe

_NOTHING = -1
_MOVES_PER_REPRICING, _REPRICING = 200, 1.05


class Judge(Struct):
    shop: Shop
    scoring: Scoring
    thermostat: Thermostat
    archive: Archives
    keeps_front: bool  # only then does it have an archive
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
    best_overrun: float
    overrun: float  # of the current schedule
    price: float  # of a unit of overrun
    usual_price: float
    until_repricing: int
    guidance: float  # what an engine adds to the score of the schedule in the scoring
    tolerated: float  # the overrun with which a schedule goes into the archive

    def __init__(self, shop: Shop, scoring: Scoring, criterion: Criterion) -> None:
        self.shop, self.scoring = shop, scoring
        self.thermostat = Thermostat()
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
        maxima = MACHINE_END_MEASURES | {"max_tardiness", *self.shop.maxima}
        self.needs_ends = any(measures & maxima for measures in named[: level + 1])
        self.best_overrun, self.usual_price, self.guidance = np.inf, 0.0, 0.0
        self.softened, self.critical = _NOTHING, -1
        if self.shop.m > 1 and named[level] & {"makespan", "possibility"}:
            self.softened = MAKESPAN if "makespan" in named[level] else POSSIBILITY
        self.best[:], self.penalty[:] = np.inf, 0.0
        self.thermostat.begin(moves, self.shop.n, heat)
        self.cool(0.0)

    def cool(self, progress: float) -> None:
        self.thermostat.cool(progress)
        self.softness = between(1.5, 0.08, progress)

    def best_key(self) -> Key:
        return ranked(self.best_overrun, self.best.tolist())


@inlined
def _term_of(judge: Judge, machine: int) -> float:
    """What the machine puts into the maximum that is softened."""
    ends = judge.scoring.ends
    if judge.softened == POSSIBILITY:
        return judge.scoring.risks[machine]
    if judge.shop.corners == 1:
        return ends[0, machine]
    return 0.25 * (ends[0, machine] + ends[1, machine] + ends[2, machine] + ends[3, machine])


@internal
def _write_levels(judge: Judge, levels: np.ndarray) -> None:
    scoring, softened = judge.scoring, judge.softened
    scoring.surcharge = judge.guidance
    if differs(scoring.overrun, judge.best_overrun):
        scoring.surcharge += judge.price * (scoring.overrun - judge.best_overrun)
    for level in range(judge.level):
        levels[level] = level_loss(scoring, level)
    if softened == _NOTHING:
        levels[judge.level] = level_loss(scoring, judge.level)
        return
    total, top, base, scale = 0.0, 0.0, judge.base, 1.0 / judge.reach
    for k in range(judge.shop.m):
        term = _term_of(judge, k)
        top = term if term > top else top
        above = max(0.0, (term - base) * scale)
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
    if not judge.usual_price or judge.overrun >= IMPOSSIBLE:
        makespan = judge.scoring.measures[MAKESPAN]
        judge.price = judge.usual_price = (abs(loss(judge.scoring)) or 1.0) / (makespan or 1.0)
        size = 10.0 * judge.scoring.overrun
        if judge.shop.has_formulas and 0.0 < size < makespan:
            # A formula's overrun need not be a time, so it is priced by its own size.
            judge.price = judge.usual_price = judge.price * makespan / size
    judge.overrun = judge.scoring.overrun
    if judge.softened != _NOTHING:
        top, used = 0.0, 0
        for k in range(judge.shop.m):
            term = _term_of(judge, k)
            used += term > 0.0
            if term > top:
                top, judge.critical = term, k
        judge.reach = max(1e-300, top * min(1.0, judge.softness * used / judge.shop.n))
        judge.base = top - judge.reach
    _write_levels(judge, judge.current)


@internal
def accepts(judge: Judge, allowance: float) -> bool:
    """Whether to move to the schedule that is in the scoring, which may be this much worse."""
    if max(judge.overrun, judge.scoring.overrun) >= IMPOSSIBLE:
        # While formulas fail, only their number counts, and the thermostat does not hear of it.
        return judge.scoring.overrun <= 1.000001 * judge.overrun
    _write_levels(judge, judge.trial)
    now, then = judge.current[judge.level], judge.trial[judge.level]
    change = then - now if abs(then - now) > 1e-12 * abs(now) or then != then else 0.0
    fine = 0.0
    for level in range(judge.level):
        before, after = (
            _shortfall(judge, judge.current, level),
            _shortfall(judge, judge.trial, level),
        )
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
    accepted = change + fine <= allowance
    if fine == 0.0:
        observe(judge.thermostat, change, accepted)
    if accepted:
        judge.overrun = judge.scoring.overrun
        for level in range(judge.level + 1):
            judge.current[level] = judge.trial[level]
    return accepted


@internal
def rejects_already(judge: Judge, allowance: float) -> bool:
    """On the score, where the scoring holds lower bounds on the measures."""
    _write_levels(judge, judge.trial)
    change = judge.trial[0] - judge.current[0]
    is_beyond = change > allowance + 1e-9 * abs(judge.current[0]) and judge.overrun < IMPOSSIBLE
    if is_beyond and judge.scoring.overrun < IMPOSSIBLE:
        observe(judge.thermostat, change, False)
    return is_beyond


@inlined
def _shortfall(judge: Judge, levels: np.ndarray, level: int) -> float:
    value, best = levels[level], judge.best[level]
    return value - best if value > best and differs(value, best) else 0.0


@inlined
def reprices(judge: Judge) -> bool:
    """Count a move, and now and then adapt the price of an overrun. True when it has."""
    judge.until_repricing -= 1
    if judge.until_repricing > 0 or not judge.shop.has_limits or judge.overrun >= IMPOSSIBLE:
        return False
    judge.until_repricing = max(_MOVES_PER_REPRICING, judge.shop.n)
    price = judge.price * _REPRICING if judge.overrun else judge.price / _REPRICING
    price = min(max(price, 1e-3 * judge.usual_price), 1e7 * judge.usual_price)
    judge.current[0] += (price - judge.price) * (judge.overrun - judge.best_overrun)
    judge.price = price
    return True


@inlined
def most_overrun(judge: Judge) -> float:
    """A trial with more has no chance."""
    return judge.overrun + 40.0 * (judge.thermostat.temperature or np.inf) / judge.price


@inlined
def may_be_best(judge: Judge) -> bool:
    """A first look, which needs only the overrun and the score."""
    scoring = judge.scoring
    if differs(scoring.overrun, judge.best_overrun):
        return scoring.overrun < judge.best_overrun
    scoring.surcharge = 0.0
    return compare(scoring, judge.best, 1) <= 0


@internal
def takes_record(judge: Judge) -> bool:
    """Whether the fully measured schedule is the best so far; if so, its key is kept."""
    scoring = judge.scoring
    scoring.surcharge, is_best = 0.0, scoring.overrun < judge.best_overrun
    if scoring.overrun < np.inf and not differs(scoring.overrun, judge.best_overrun):
        is_best = compare(scoring, judge.best, len(judge.best)) < 0
    if is_best:
        judge.best_overrun = scoring.overrun
        write_key(scoring, judge.best)
    return is_best


@internal
def add_to_front(judge: Judge, machine: np.ndarray, turn: np.ndarray, hold: np.ndarray) -> None:
    """Offer the fully measured schedule to the archive, if there is one."""
    scoring = judge.scoring
    if not judge.keeps_front or differs(scoring.overrun, judge.tolerated):
        return
    archive, slot = judge.archive, claim(judge.archive)
    for g in range(len(scoring.goals)):
        archive.values[slot, g] = signed(scoring, scoring.goals[g])
    if offer(archive, 0, slot):
        for job, k in enumerate(machine):
            archive.machine[slot, job] = k if k < judge.shop.m else SKIPPED
            archive.turn[slot, job] = turn[job]
        for job, time in enumerate(hold):
            archive.hold[slot, job] = time
    if not archive.free_count and archive.holders[slot] > 1:  # the next offer needs this slot
        archive.count[0] -= 1
        release(archive, slot)
    release(archive, slot)
