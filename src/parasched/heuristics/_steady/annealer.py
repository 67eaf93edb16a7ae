"""The coupled annealer with a price on each moved job, which rises while too many have moved."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import evaluate, hold_of
from parasched._kernel.random import Random, below, exponential, uniform
from parasched._kernel.scoring import loss
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.baseline import Baseline
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched.heuristics._search.coupled import (
    CoupledAnnealer,
    drop_trial,
    is_drafted,
    is_scored,
    take_trial,
)
from parasched.heuristics._search.engine import between
from parasched.heuristics._search.judge import accepts, reprices
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._steady.places import Places, adopt_places, count_moved, send_back

# A plan's overrun and loss, as far as they pass those allowed; then its moves, and its loss.
Rank = tuple[float, float, int, float]
_LEAST_PRICE, _FIRST_PRICE, _MOST_PRICE = 0.3, 3.0, 1e4  # in temperatures
_PRICE_STEP, _LAST_HEAT = 0.1, 0.02
# The shares of the moves that send a job back, and that start from a job which has moved already.
_BACK_SHARE, _STRICT_BACK_SHARE, _LOOSE_SHARE = 0.1, 0.5, 0.4


class SteadyAnnealer(Struct):
    """Once it has a plan that is good enough, it aims at one moved job less."""

    inner: CoupledAnnealer
    places: Places
    most_loss: float
    most_overrun: float
    fewest: int  # the jobs that cannot stay
    aim: int
    temperature: float
    price: float
    price_step: float
    back_share: float
    is_strict: bool  # it stays good enough, and never moves more jobs
    moved: int
    loss: float
    overrun: float
    best_moved: int
    best_loss: float
    best_overrun: float
    best_order: Ints1
    best_machine: Ints1
    best_hold: Floats1

    def __init__(
        self,
        instance: Instance,
        criterion: Criterion,
        neighbours: Neighbours,
        old: Baseline,
        random: Random,
    ) -> None:
        self.inner = CoupledAnnealer(instance, criterion, neighbours, random)
        self.places = Places(instance, old)
        self.fewest = int((self.places.home == instance.m).sum())
        self.best_order, self.best_machine = np.zeros((2, instance.n))
        self.best_hold = self.inner.evaluator.best_hold.copy()
        self.price_step = 1 + _PRICE_STEP / instance.n

    def allow(self, loss: float, overrun: float) -> None:
        """Say what is good enough, and forget the best plan."""
        self.most_loss, self.most_overrun = loss, overrun
        self.best_overrun = self.best_loss = np.inf

    def offer(self, plan: Plan) -> None:
        """As it is, and listed by start, which may hand out the tools better."""
        self._go_to(plan)
        self.inner.run(0, 0.0)
        _anneal(self, 0)

    def _go_to(self, plan: Plan) -> None:
        self.inner.begin(plan, 1, 0)
        _anneal(self, 0)

    def begin(self, plan: Plan, aim: int, heat: float) -> None:
        """A cycle from the temperature `heat`; at 0 it is strict. It keeps its best plan."""
        self.aim, self.price, self.heat = max(aim, self.fewest), _FIRST_PRICE, heat
        self.is_strict, self.back_share = not heat, _BACK_SHARE if heat else _STRICT_BACK_SHARE
        self._go_to(plan)

    def run(self, moves: int, progress: float) -> None:
        self.temperature = self.heat * between(1.0, _LAST_HEAT, progress)
        self.inner.run(0, progress)
        _anneal(self, moves)

    def best_plan(self) -> Plan:
        return Plan(self.best_order.copy(), self.best_machine.copy()).held(self.best_hold)

    @property
    def best_rank(self) -> Rank:
        passed = max(self.best_overrun, self.most_overrun), max(self.best_loss, self.most_loss)
        return *passed, self.best_moved, self.best_loss

    @property
    def is_good_enough(self) -> bool:
        return self.best_rank[:2] == (self.most_overrun, self.most_loss)


@compiled
def _anneal(it: SteadyAnnealer, moves: int) -> None:
    """The inner annealer has just timed the present plan."""
    inner, judge = it.inner, it.inner.judge
    _adopt(it)
    for _ in range(moves if judge.overrun < np.inf else 0):
        reprices(judge)
        price = it.price * it.price_step if it.moved > it.aim else it.price / it.price_step
        it.price = max(_LEAST_PRICE, min(price, _MOST_PRICE))
        if _is_drafted(it) and _is_accepted(it, count_moved(it.places, inner.evaluator) - it.moved):
            take_trial(inner)
            _adopt(it)
        else:
            drop_trial(inner)
    evaluate(inner.evaluator)  # for the starts to sort by


@inlined
def _is_drafted(it: SteadyAnnealer) -> bool:
    inner, places, lot = it.inner, it.places, uniform(it.inner.mover.random)
    job = places.loose[below(inner.mover.random, places.loose_count)]
    if places.loose_count and lot < it.back_share:
        if inner.present.shop.has_holds:
            inner.holder.count = 0
        return send_back(places, inner.mover, job)
    if not (places.loose_count and lot < it.back_share + _LOOSE_SHARE):
        job = _some_job(inner)
    inner.mover.chosen = inner.present.position_of[job]
    return is_drafted(inner)


@inlined
def _some_job(inner: CoupledAnnealer) -> int:
    """Where the makespan counts, often one of the machine that ends last."""
    shop, random, job = inner.present.shop, inner.mover.random, 0
    for _ in range(shop.m if inner.judge.critical >= 0 else 1):
        job = below(random, shop.n)
        if inner.present.machine[job] == inner.judge.critical:
            break
    return job


@inlined
def _is_accepted(it: SteadyAnnealer, more_moved: int) -> bool:
    inner = it.inner
    inner.judge.thermostat.temperature = it.temperature
    budget = it.temperature * (exponential(inner.mover.random) - more_moved * it.price)
    if it.is_strict:
        budget = max(it.most_loss, it.loss) - it.loss if more_moved < 0 else 0.0
    if (it.is_strict and more_moved > 0) or not is_scored(inner, budget):
        return False
    scoring = inner.evaluator.scoring
    if it.is_strict:
        return scoring.overrun <= max(it.overrun, it.most_overrun) and (
            loss(scoring) <= it.loss + budget
        )
    return accepts(inner.judge, budget)


@internal
def _adopt(it: SteadyAnnealer) -> None:
    trial = it.inner.evaluator
    it.moved, it.loss = adopt_places(it.places, trial), loss(trial.scoring)
    it.overrun = trial.scoring.overrun
    if not (_is_record(it) or it.best_overrun == it.best_loss == np.inf):
        return
    it.best_moved, it.best_loss, it.best_overrun = it.moved, it.loss, it.overrun
    for job in range(len(it.best_order)):
        it.best_order[job], it.best_machine[job] = trial.order[job], trial.machine[job]
    for job in range(len(it.best_hold)):
        it.best_hold[job] = hold_of(trial, job)
    if it.loss <= it.most_loss and it.overrun <= it.most_overrun:
        it.aim = max(it.fewest, min(it.aim, it.moved - 1))


@inlined
def _is_record(it: SteadyAnnealer) -> bool:
    own, best = max(it.overrun, it.most_overrun), max(it.best_overrun, it.most_overrun)
    if own == best:
        own, best = max(it.loss, it.most_loss), max(it.best_loss, it.most_loss)
    if own != best:
        return own < best
    return it.moved < it.best_moved or (it.moved == it.best_moved and it.loss < it.best_loss)
