"""Simulated annealing on one priority list of all jobs, for machines that are coupled.

The list decides who gets a tool or a crew first, so it reaches every schedule that matters.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import (
    Evaluator,
    evaluate,
    hold_of,
    in_order_of_start,
    is_sortable,
    keep_plan,
)
from parasched._kernel.random import Random, below
from parasched._kernel.struct import Floats1, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.limits import IMPOSSIBLE
from parasched._problem.plan import Plan
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.trains import in_trains
from parasched.heuristics._search.engine import between
from parasched.heuristics._search.holds import Holder, shift_hold, take_back
from parasched.heuristics._search.judge import (
    Judge,
    accepts,
    add_to_front,
    most_overrun,
    reprices,
    settle,
    takes_record,
)
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.priority_list import (
    PriorityList,
    adopt,
    load_of_trial,
    restore_window,
    time_trial,
)
from parasched.heuristics._search.reordering import Mover, propose
from parasched.heuristics._search.thermostat import allowance, observe
from parasched.heuristics._search.train_moves import propose_for_trains

COUPLED = Scope("coupled engine", WITH_FORMULAS, ALL_MEASURES)
# The makespan is flat under most moves, so busy time counts too: at this share of its price.
_GUIDANCE = 0.5, 0.05
# A trial is given up this many temperatures past its allowance. One in so many is never screened.
_MARGIN, _UNSCREENED = 5.0, 16
_TRAIN_HEAT = 0.3  # moves of whole trains would soon melt a good start


class CoupledAnnealer(Struct):
    """The trial is the evaluator's plan. Where jobs wait, the evaluator scores all of it."""

    evaluator: Evaluator
    present: PriorityList
    mover: Mover
    holder: Holder
    judge: Judge
    load_price: float
    cuts_off: bool  # the loss is a sum over the jobs, and a delay tends to raise all later terms
    keeps_trains: bool  # each in one piece, which is quicker to time but reaches fewer plans
    hold: Floats1  # of the present plan, for a front

    def __init__(
        self,
        instance: Instance,
        criterion: Criterion,
        neighbours: Neighbours,
        random: Random,
        keeps_trains: bool = False,
    ) -> None:
        COUPLED.require(instance, criterion.all_measures)
        self.evaluator = evaluator = Evaluator(instance, criterion)
        self.present = PriorityList(instance, evaluator)
        self.judge = Judge(evaluator.shop, evaluator.scoring, criterion)
        self.mover = Mover(self.present, neighbours, random)
        if evaluator.shop.has_holds:
            self.holder = Holder(evaluator.shop, evaluator.line, criterion, random)
        # Under `carry`, jobs that share a pool may start in another order in each corner. Formulas
        # may reward a job for waiting its turn. Either way, sorting would change the schedule.
        self.keeps_order = not is_sortable(instance, criterion)
        self.keeps_order |= bool(instance.carries and instance.effects & {"counted", "crews"})
        self.keeps_order |= keeps_trains
        self.instance, self.keeps_trains = instance, keeps_trains
        self.hold = evaluator.line.hold.copy()
        self.natural_cycle = 16.0 * instance.n**3 + 3000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.judge.begin(moves, level, heat * (_TRAIN_HEAT if self.keeps_trains else 1))
        criterion = self.judge.criterion
        is_summed = criterion.score.is_linear and criterion.measures <= {"flow_time", "tardiness"}
        self.cuts_off = is_summed and not (level or self.judge.keeps_front)
        self.makespan_price = 0.0 if level else criterion.prices().get("makespan", 0.0)
        self.load_price = 0.0
        if self.keeps_trains:
            plan = Plan(in_trains(self.instance, plan.order), plan.machine)
        plan = self.evaluator.with_holds(plan)
        self.evaluator.load_best(plan)
        self.evaluator.load(plan)
        _anneal(self, 0)

    def run(self, moves: int, progress: float) -> None:
        self.judge.cool(progress)
        self.load_price = self.makespan_price * between(*_GUIDANCE, progress)
        evaluator = self.evaluator
        plan = Plan(self.present.order, self.present.machine).held(evaluator.line.hold)
        # Once sorted, near in the order means near in time.
        evaluator.load(plan if self.keeps_order else in_order_of_start(evaluator.schedule, plan))
        _anneal(self, moves)

    def best_key(self) -> Key:
        return self.judge.best_key()

    def best_plan(self) -> Plan:
        return self.evaluator.best_plan()


@compiled
def _anneal(annealer: CoupledAnnealer, moves: int) -> None:
    judge, evaluator = annealer.judge, annealer.evaluator
    evaluate(evaluator)
    _settle(annealer)
    for _ in range(moves if judge.overrun < np.inf else 0):
        reprices(judge)
        budget = allowance(judge.thermostat, annealer.mover.random)
        if is_drafted(annealer) and is_scored(annealer, budget) and accepts(judge, budget):
            take_trial(annealer)
        else:
            drop_trial(annealer)
    evaluate(evaluator)  # for the starts to sort by


@inlined
def take_trial(annealer: CoupledAnnealer) -> None:
    present = annealer.present
    if not present.shop.waits:
        present.first *= not len(present.train)  # all holds are found afresh
        time_trial(present, 0, np.inf, np.inf, False)
    _settle(annealer)


@inlined
def drop_trial(annealer: CoupledAnnealer) -> None:
    restore_window(annealer.present)
    if annealer.present.shop.has_holds:
        take_back(annealer.holder)


@inlined
def is_drafted(annealer: CoupledAnnealer) -> bool:
    """With holds, a move may also shift that of its first job, or do only that."""
    present, random = annealer.present, annealer.mover.random
    if not present.shop.has_holds:
        return _propose(annealer)
    annealer.holder.count, lot = 0, below(random, 3)
    if not lot:
        present.first = below(random, present.shop.n)
        present.last = present.first + 1
    elif not _propose(annealer):
        return False
    if lot < 2:
        shift_hold(annealer.holder, annealer.evaluator.order[present.first])
    return True


@inlined
def _propose(annealer: CoupledAnnealer) -> bool:
    if len(annealer.present.train):
        return propose_for_trains(annealer.mover, annealer.keeps_trains)
    return propose(annealer.mover)


@inlined
def is_scored(annealer: CoupledAnnealer, budget: float) -> bool:
    present, evaluator, judge = annealer.present, annealer.evaluator, annealer.judge
    if evaluator.shop.waits:
        # A later job can change how long the earlier ones wait.
        present.first, present.last = 0, evaluator.shop.n
        is_timed = evaluate(evaluator) < np.inf
    else:
        temperature = judge.thermostat.temperature or np.inf
        most_change = budget + _MARGIN * temperature
        most_change = most_change if annealer.cuts_off and not judge.overrun else np.inf
        screens = below(annealer.mover.random, _UNSCREENED) > 0 and judge.overrun < IMPOSSIBLE
        is_timed = time_trial(present, evaluator.shop.n, most_overrun(judge), most_change, screens)
        observe(judge.thermostat, present.change, False)
    if is_timed and annealer.load_price:
        judge.guidance = annealer.load_price * load_of_trial(present)
    return is_timed


@internal
def _settle(annealer: CoupledAnnealer) -> None:
    """Take the plan that was scored last as the present one, and note it if it is the best."""
    present, judge = annealer.present, annealer.judge
    adopt(present, annealer.cuts_off)
    if takes_record(judge):
        keep_plan(annealer.evaluator)
    for job in range(len(annealer.hold) * judge.keeps_front):
        annealer.hold[job] = hold_of(annealer.evaluator, job)
    add_to_front(judge, present.machine, present.position_of, annealer.hold)
    judge.guidance = annealer.load_price * load_of_trial(present) if annealer.load_price else 0.0
    settle(judge)
