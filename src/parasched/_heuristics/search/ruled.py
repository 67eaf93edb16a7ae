"""The general annealer under the rules of a real shop.

An overrun is priced, not barred. Its price rises while the plan has one and falls while it has
none, so the walk keeps to the edge of what is allowed.
"""

from __future__ import annotations

import numpy as np

from parasched._heuristics.search.archive import offer
from parasched._heuristics.search.draft import (
    Draft,
    adopt,
    discard,
    keep,
    restore_window,
    try_window,
)
from parasched._heuristics.search.engine import between
from parasched._heuristics.search.judge import Judge, accepts, may_be_best, settle, takes_record
from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.reordering import Mover, propose
from parasched._kernel.agenda import LOAD
from parasched._kernel.compiler import call_at, compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._kernel.ruled import total_all
from parasched._kernel.scoring import MAKESPAN, differs, loss
from parasched._kernel.struct import Ints1, Struct
from parasched._kernel.timing import SETUPS
from parasched._problem.criterion import Criterion, Key, ranked
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.scope import RULED_EFFECTS, RULED_MEASURES, Scope

RULED = Scope("ruled engine", RULED_EFFECTS, RULED_MEASURES)
_MOVES_PER_REPRICING, _REPRICING = 200, 1.05
# The makespan is flat under most moves, so busy time counts too: at this share of its price.
_GUIDANCE = 0.5, 0.05


class RuledAnnealer(Struct):
    evaluator: Evaluator
    draft: Draft
    mover: Mover
    judge: Judge
    best_order: Ints1
    best_machine: Ints1
    best_overrun: float
    tolerated: float  # the most overrun with which a plan goes into the archive
    overrun: float  # of the present plan
    price: float
    usual_price: float
    guidance: float
    commits: int  # since the totals were last summed from scratch
    moves: int

    def __init__(
        self, instance: Instance, criterion: Criterion, neighbours: Neighbours, random: Random
    ) -> None:
        RULED.require(instance, criterion.all_measures)
        self.evaluator = evaluator = Evaluator(instance, criterion)
        assert evaluator.timer
        self.instance, self.scoring, self.draft = (
            instance,
            evaluator.scoring,
            Draft(evaluator.timer),
        )
        self.draft.needs_worst = "max_tardiness" in instance.goals
        self.judge = Judge(evaluator.shop, evaluator.scoring, criterion)
        self.mover = Mover(self.draft, neighbours, random)
        self.best_order, self.best_machine = np.zeros((2, instance.n))

    def natural_cycle(self) -> float:
        return 16.0 * self.instance.n**3 + 3000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.judge.begin(moves, level, heat)
        self.best_overrun, self.usual_price, self.guidance = np.inf, 0.0, 0.0
        self.makespan_price = 0.0 if level else self.judge.criterion.prices().get("makespan", 0.0)
        self.best_order[:], self.best_machine[:] = plan.order, plan.machine
        self.evaluator.load(plan)
        _anneal(self, 0)

    def run(self, moves: int, progress: float) -> None:
        self.judge.cool(progress)
        self.guidance = self.makespan_price * between(*_GUIDANCE, progress)
        self.evaluator.load(self.plan() if self.instance.carries else self._by_start())
        _anneal(self, moves)

    def _by_start(self) -> Plan:
        """No later than the present plan, and near in the order means near in time."""
        order, machine, agenda = self.draft.order, self.draft.machine, self.draft.agenda
        is_crewed = (agenda.rules.crew[machine[order]] >= 0) & (
            agenda.line.state[order, SETUPS] > 0
        )
        begins = np.where(is_crewed, agenda.setup_start[order], agenda.line.start[order])
        # A skipped job stays behind the job before it.
        running = np.where(machine[order] == SKIPPED, 0, np.arange(len(order)))
        return Plan(order[begins[np.maximum.accumulate(running)].argsort(kind="stable")], machine)

    def plan(self) -> Plan:
        return Plan(self.draft.order.copy(), self.draft.machine.copy())

    def best_key(self) -> Key:
        return ranked(self.best_overrun, self.judge.best.tolist())

    def best_plan(self) -> Plan:
        return Plan(self.best_order.copy(), self.best_machine.copy())


@compiled
def _anneal(annealer: RuledAnnealer, moves: int) -> None:
    draft, judge, evaluator = annealer.draft, annealer.judge, annealer.evaluator
    scoring, waits = evaluator.scoring, evaluator.shop.waits
    call_at(evaluator.ruled_timing, evaluator.ruled_state)
    adopt(draft)
    if scoring.surcharge == np.inf:
        return  # some job never fits, so there is nothing to compare a move with
    if not annealer.usual_price:
        annealer.usual_price = (abs(loss(scoring)) or 1.0) / (scoring.measures[MAKESPAN] or 1.0)
        annealer.price = annealer.usual_price
    _settle(annealer)
    for _ in range(moves):
        annealer.moves += 1
        if annealer.moves % _MOVES_PER_REPRICING == 0 and draft.agenda.rules.has_limits:
            _reprice(annealer)
        if not propose(annealer.mover):
            restore_window(draft)
        elif _is_scored(annealer) and accepts(judge, annealer.mover.random):
            if waits:
                adopt(draft)
            else:
                keep(draft)
            _settle(annealer)
        else:
            if not waits:
                discard(draft)
            restore_window(draft)
    if waits:
        call_at(evaluator.ruled_timing, evaluator.ruled_state)  # for the starts to sort by


@inlined
def _is_scored(annealer: RuledAnnealer) -> bool:
    draft, evaluator, thermostat = annealer.draft, annealer.evaluator, annealer.judge.thermostat
    if evaluator.shop.waits:
        # A later job can change how long the earlier ones wait.
        draft.first, draft.last = 0, evaluator.shop.n
        call_at(evaluator.ruled_timing, evaluator.ruled_state)
        if evaluator.scoring.surcharge == np.inf:
            return False
    else:
        hopeless = 40.0 * thermostat.temperature or np.inf
        if not try_window(draft, annealer.overrun + hopeless / annealer.price):
            return False
    _charge(annealer, evaluator.scoring.overrun, draft.agenda.sums[LOAD])
    return True


@inlined
def _charge(annealer: RuledAnnealer, overrun: float, load: float) -> None:
    beyond = overrun - annealer.best_overrun if differs(overrun, annealer.best_overrun) else 0.0
    annealer.evaluator.scoring.surcharge = annealer.price * beyond + annealer.guidance * load


@inlined
def _reprice(annealer: RuledAnnealer) -> None:
    price = annealer.price * _REPRICING if annealer.overrun else annealer.price / _REPRICING
    price = min(max(price, 1e-3 * annealer.usual_price), 1e7 * annealer.usual_price)
    annealer.judge.current[0] += (price - annealer.price) * (
        annealer.overrun - annealer.best_overrun
    )
    annealer.price = price


@internal
def _settle(annealer: RuledAnnealer) -> None:
    """Take the plan that was scored last as the present one, and note it if it is the best."""
    draft, judge, scoring = annealer.draft, annealer.judge, annealer.evaluator.scoring
    scoring.surcharge, annealer.commits = 0.0, annealer.commits + 1
    is_lower = scoring.overrun < annealer.best_overrun
    is_near = not differs(scoring.overrun, annealer.best_overrun)
    if (
        is_lower
        or (is_near and may_be_best(judge))
        or annealer.commits > 20
        or judge.archive.capacity
    ):
        total_all(draft.timer)
        scoring.surcharge, annealer.commits = 0.0, 0
        if scoring.overrun < annealer.best_overrun and differs(
            scoring.overrun, annealer.best_overrun
        ):
            annealer.best_overrun = scoring.overrun
            for level in range(len(judge.best)):
                judge.best[level] = np.inf
        if not differs(scoring.overrun, annealer.best_overrun) and takes_record(judge):
            for i in range(len(draft.order)):
                annealer.best_order[i], annealer.best_machine[i] = draft.order[i], draft.machine[i]
        if judge.archive.capacity and not differs(scoring.overrun, annealer.tolerated):
            offer(judge.archive, scoring, draft.machine, draft.position_of)
    annealer.overrun = scoring.overrun
    _charge(annealer, scoring.overrun, draft.agenda.sums[LOAD])
    settle(judge)
