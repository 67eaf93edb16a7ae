"""What ties an annealer to an old plan: a price on each moved job, and the best plan by that rule.

The price rises while too many jobs have moved, and falls otherwise.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.evaluator import Evaluator, hold_of
from parasched._kernel.random import Random, below, exponential, uniform
from parasched._kernel.scoring import loss
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.baseline import Baseline
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched.heuristics._search.judge import Judge, accepts
from parasched.heuristics._steady.places import LOST, Places, adopt_places

# A plan's overrun and loss, as far as they pass those allowed; then its moves, loss and ends.
Rank = tuple[float, float, int, float, float]
_LEAST_PRICE, _FIRST_PRICE, _MOST_PRICE = 0.3, 3.0, 1e4  # in temperatures
_PRICE_STEP = 0.1
# The shares of the moves that send a job back, and that start from a job which has moved already.
_BACK_SHARE, _STRICT_BACK_SHARE, _LOOSE_SHARE = 0.1, 0.5, 0.4


class Tether(Struct):
    """Once it has a plan that is good enough, it aims at one moved job less."""

    places: Places
    random: Random
    most_loss: float
    most_overrun: float
    fewest: int  # the jobs that cannot stay
    aim: int
    temperature: float
    price: float
    price_step: float
    is_strict: bool  # it stays good enough, and never moves more jobs
    hurries: bool  # of plans that are otherwise equal, it prefers the least sum of ends
    moved: int
    loss: float
    overrun: float
    ends: float
    best_ends: float
    best_moved: int
    best_loss: float
    best_overrun: float
    best_turn: Ints1  # by job
    best_machine: Ints1
    best_hold: Floats1

    def __init__(self, instance: Instance, old: Baseline, random: Random) -> None:
        self.places, self.random = Places(instance, old), random
        self.fewest = (self.places.home == LOST).sum()
        self.best_turn, self.best_machine = np.zeros((2, instance.n))
        self.price_step = 1 + _PRICE_STEP / instance.n
        self.allow(-np.inf, 0.0)

    def allow(self, loss: float, overrun: float) -> None:
        """Say what is good enough, and forget the best plan."""
        self.most_loss, self.most_overrun = loss, overrun
        self.best_overrun = self.best_loss = np.inf

    def aim_at(self, moved: int, is_strict: bool) -> None:
        self.aim, self.price, self.is_strict = max(moved, self.fewest), _FIRST_PRICE, is_strict

    def best_plan(self) -> Plan:
        order = self.best_turn.argsort(kind="stable")
        return Plan(order, self.best_machine.copy()).held(self.best_hold)

    @property
    def best_rank(self) -> Rank:
        passed = max(self.best_overrun, self.most_overrun), max(self.best_loss, self.most_loss)
        return *passed, self.best_moved, self.best_loss, self.best_ends

    @property
    def is_good_enough(self) -> bool:
        return self.best_rank[:2] == (self.most_overrun, self.most_loss)


@inlined
def draw_job(it: Tether, judge: Judge) -> tuple[int, bool]:
    """Begin a move: the job that it starts from, or −1 for any, and whether it is to go back."""
    price = it.price * it.price_step if it.moved > it.aim else it.price / it.price_step
    it.price, judge.thermostat.temperature = (
        max(_LEAST_PRICE, min(price, _MOST_PRICE)),
        it.temperature,
    )
    places, lot = it.places, uniform(it.random)
    back_share = _STRICT_BACK_SHARE if it.is_strict else _BACK_SHARE
    if not places.loose_count or lot >= back_share + _LOOSE_SHARE:
        return -1, False
    return places.loose[below(it.random, places.loose_count)], lot < back_share


@inlined
def budget_for(it: Tether, more_moved: int) -> float:
    """How much worse a trial may be that moves so many more jobs; −inf if it is not to be tried."""
    if not it.is_strict:
        return it.temperature * (exponential(it.random) - more_moved * it.price)
    if more_moved < 0:
        return max(it.most_loss, it.loss) - it.loss
    return -np.inf if more_moved else 0.0


@inlined
def is_accepted(it: Tether, judge: Judge, budget: float) -> bool:
    """Of the trial that is in the judge's scoring."""
    if it.is_strict:
        is_allowed = judge.scoring.overrun <= max(it.overrun, it.most_overrun)
        return is_allowed and loss(judge.scoring) <= it.loss + budget and accepts(judge, np.inf)
    return accepts(judge, budget)


@internal
def is_new_best(it: Tether, judge: Judge) -> bool:
    """Adopt the plan that has been scored and counted. If it is the best, the caller saves it."""
    it.moved, it.loss = adopt_places(it.places), loss(judge.scoring)
    it.overrun = judge.scoring.overrun
    if not (_is_record(it) or it.best_overrun == it.best_loss == np.inf):
        return False
    it.best_moved, it.best_loss, it.best_overrun = it.moved, it.loss, it.overrun
    it.best_ends = it.ends
    if it.loss <= it.most_loss and it.overrun <= it.most_overrun:
        it.aim = max(it.fewest, min(it.aim, it.moved - 1))
    return True


@inlined
def _is_record(it: Tether) -> bool:
    own, best = max(it.overrun, it.most_overrun), max(it.best_overrun, it.most_overrun)
    if own == best:
        own, best = max(it.loss, it.most_loss), max(it.best_loss, it.most_loss)
    if own != best:
        return own < best
    if it.moved != it.best_moved:
        return it.moved < it.best_moved
    return it.loss < it.best_loss or (it.loss == it.best_loss and it.ends < it.best_ends)


@internal
def save_list(it: Tether, evaluator: Evaluator) -> None:
    """The evaluator's plan, as the best."""
    for turn, job in enumerate(evaluator.order):
        it.best_turn[job], it.best_machine[job] = turn, evaluator.machine[job]
    for job in range(len(it.best_hold)):
        it.best_hold[job] = hold_of(evaluator, job)
