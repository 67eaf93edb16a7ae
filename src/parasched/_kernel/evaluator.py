"""Time and score a whole plan in compiled code."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import address_of, call_at, compiled, inlined, internal
from parasched._kernel.holding import Holding, plan_holds
from parasched._kernel.holding_back import schedule_for
from parasched._kernel.repair import Repair, repair_and_time
from parasched._kernel.schedule_state import ScheduleState, append, clear
from parasched._kernel.scoring import Scoring, level_loss, total_up, write_key
from parasched._kernel.shop import Shop
from parasched._kernel.step import Timeline
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._kernel.tolerance import past
from parasched._kernel.waiting import Waiting, plan_waiting
from parasched._problem.criterion import Criterion, Key, ranked
from parasched._problem.effects import COUPLING
from parasched._problem.formula_order import order_of
from parasched._problem.instance import Instance
from parasched._problem.limits import OVERRUN_PRICE
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.scope import BASIC_EFFECTS, SUMMED, Scope

_EXACT_WAITING = Scope(
    "exact waiting in compiled code",
    BASIC_EFFECTS - {"tools"} | {"limits", "pins", "skipping"},
    SUMMED | {"skip_cost", "moved_jobs"},
)


class Evaluator(Struct):
    """One thread's means to score the plan in `order` and `machine`, which it repairs if need be.

    Its waiting is the best for each machine alone. Where calendars, couplings or the score make
    that differ from the best for the whole plan, it may be worse than the checker's. The same
    goes for the holds that it chooses for a plan that has none.
    """

    shop: Shop
    schedule: ScheduleState
    line: Timeline
    wait: Waiting
    holding: Holding
    chooses_holds: bool
    repair: Repair
    scoring: Scoring
    order: Ints1
    machine: Ints1
    best_order: Ints1
    best_machine: Ints1
    best_hold: Floats1
    evaluations: int
    loss: float
    # The addresses of `_evaluate` and `plan_holds`, so that no caller compiles them again.
    function: int
    hold_planner: int

    def __init__(
        self, instance: Instance, criterion: Criterion, all_measures: bool = False
    ) -> None:
        self.schedule = schedule = schedule_for(instance)
        self.shop, self.line = shop, _ = schedule.shop, schedule.line
        self.wait, self.repair = Waiting(shop, criterion), Repair(instance, criterion)
        self.scoring = Scoring(shop, criterion, all_measures=all_measures)
        self.order, self.machine = np.arange(shop.n), np.zeros(shop.n)
        self.best_order, self.best_machine = np.zeros((2, shop.n))
        # Where jobs wait to be less early, the checker finds all holds by itself.
        has_holds = shop.has_holds or (instance.holds_back and not instance.waits)
        self.function, self.best_hold = address_of(_evaluate), np.zeros(shop.n * has_holds)
        if shop.has_holds:
            self.holding, self.hold_planner = Holding(shop, criterion), address_of(plan_holds)
            self.chooses_holds = True

    def load(self, plan: Plan) -> None:
        self.order[:], self.machine[:] = plan.order, plan.machine
        if self.shop.has_holds:
            self.chooses_holds = plan.hold is None
            self.line.hold[:] = 0.0 if plan.hold is None else plan.hold

    def plan(self) -> Plan:
        hold = self.line.hold
        if self.schedule.holding_back and len(self.best_hold):
            held = self.schedule.trail.held[self.schedule.node_of]
            hold = np.maximum(hold, held) if len(hold) else held
        return self.bare_plan().held(hold)

    def bare_plan(self) -> Plan:
        """Without holds, so that they are chosen when it is scored."""
        return Plan(self.order.copy(), self.machine.copy())

    def with_holds(self, plan: Plan) -> Plan:
        """The plan, with holds chosen if it needs some and has none."""
        if plan.hold is not None or not len(self.best_hold):
            return plan
        self.key(plan)
        return self.plan()

    def load_best(self, plan: Plan) -> None:
        self.best_order[:], self.best_machine[:] = plan.order, plan.machine
        self.best_hold[:] = 0.0 if plan.hold is None or not len(self.best_hold) else plan.hold

    def best_plan(self) -> Plan:
        return Plan(self.best_order.copy(), self.best_machine.copy()).held(self.best_hold)

    def key(self, plan: Plan) -> Key:
        """The plan's score and tie-breakers; overflow counts as infinitely bad."""
        self.load(plan)
        _evaluate_key(self)
        key = [level if level == level else np.inf for level in self.scoring.key.tolist()]
        if not self.scoring.overrun or key[0] == np.inf:
            return tuple(key)
        return ranked(
            self.scoring.overrun, [self.scoring.criterion.score.loss(self.measures()), *key[1:]]
        )

    def measures(self) -> dict[str, float]:
        """Of the plan that was scored last. Only the goals and the overrun are sure to count."""
        measures = dict(zip(self.scoring.names, self.scoring.measures.tolist(), strict=True))
        return measures | {"overrun": self.scoring.overrun}


def in_order_of_start(schedule: ScheduleState, plan: Plan) -> Plan:
    """The plan that was just timed, listed by when each job takes its tools. Nothing gets later."""
    setup_start, start = schedule.setup_start[plan.order], schedule.line.start[plan.order]
    begins = np.where(setup_start >= 0, setup_start, start)
    # A skipped job stays behind the job before it.
    running = np.where(plan.machine[plan.order] == SKIPPED, 0, np.arange(len(begins)))
    turns = begins[np.maximum.accumulate(running)].argsort(kind="stable")
    return Plan(plan.order[turns], plan.machine, plan.hold)


def is_sortable(instance: Instance, criterion: Criterion) -> bool:
    """Whether `in_order_of_start` does no harm. Under formulas an earlier start may."""
    is_free = "formulas" not in instance.effects or not instance.effects & COUPLING
    return is_free or order_of(instance, criterion.all_measures).is_regular


def waits_exactly(instance: Instance, criterion: Criterion) -> bool:
    """Whether the kernel's waiting gives the checker's score and tie-breakers."""
    uncoupled = {"makespan", "load_variation"} if instance.m == 1 else set()
    is_plain = criterion.score.is_linear and set(criterion.ties) <= {"makespan"}
    return is_plain and _EXACT_WAITING.takes(instance, criterion.measures - uncoupled)


@inlined
def evaluate(evaluator: Evaluator) -> float:
    """The loss of the evaluator's plan, with any overrun's; its scoring has the measures."""
    call_at(evaluator.function, (evaluator,))
    return evaluator.loss


@inlined
def keep_plan(it: Evaluator) -> None:
    """Keep the evaluator's plan as the best."""
    for i in range(len(it.order)):
        it.best_order[i], it.best_machine[i] = it.order[i], it.machine[i]
    for i in range(len(it.best_hold)):
        it.best_hold[i] = hold_of(it, i)


@inlined
def hold_of(it: Evaluator, job: int) -> float:
    """The hold that was chosen for it, or that its followers' longest waits needed."""
    hold, schedule = it.line.hold[job] if it.shop.has_holds else 0.0, it.schedule
    return max(hold, schedule.trail.held[schedule.node_of[job]]) if schedule.holding_back else hold


@compiled
def _evaluate_key(evaluator: Evaluator) -> None:
    evaluate(evaluator)
    write_key(evaluator.scoring, evaluator.scoring.key)


@compiled
def _evaluate(evaluator: Evaluator) -> None:
    evaluator.evaluations += 1
    if evaluator.chooses_holds:
        evaluator.line.hold[:] = 0.0
    if evaluator.repair.is_needed or evaluator.repair.decides_skips:
        repair_and_time(evaluator.repair, evaluator.schedule, evaluator.order, evaluator.machine)
    else:
        _time_all(evaluator, False)
    if evaluator.chooses_holds:
        _add_holds(evaluator)
    elif not (evaluator.shop.waits and _add_waits(evaluator)):
        _total(evaluator)


@inlined
def _add_holds(evaluator: Evaluator) -> None:
    """Hold the jobs as suits each machine alone, unless the whole plan is then worse."""
    shop, line, without = evaluator.shop, evaluator.line, _total(evaluator)
    for k in range(shop.m):
        call_at(evaluator.hold_planner, (shop, line, evaluator.holding, k, line.tail[k]))
    _time_all(evaluator, False)
    if _total(evaluator) > without:
        line.hold[:] = 0.0
        _time_all(evaluator, False)
        _total(evaluator)


@internal
def _time_all(evaluator: Evaluator, waiting: bool) -> None:
    """Place every job, without waiting or at its target."""
    clear(evaluator.schedule)
    for job in evaluator.order:
        not_before = evaluator.wait.target[job] if waiting else 0.0
        append(evaluator.schedule, job, job, evaluator.machine[job], not_before)


@internal
def _total(evaluator: Evaluator) -> float:
    scoring = evaluator.scoring
    total_up(evaluator.shop, evaluator.line, scoring)
    scoring.surcharge = OVERRUN_PRICE * scoring.overrun
    value = level_loss(scoring, 0)
    evaluator.loss = value if value == value else np.inf
    return evaluator.loss


@inlined
def _add_waits(evaluator: Evaluator) -> bool:
    """Let each machine wait as suits it alone. False if the totals are still to be made."""
    shop, line, wait, anyone = evaluator.shop, evaluator.line, evaluator.wait, False
    for k in range(shop.m):
        anyone |= plan_waiting(shop, line, wait, k, line.tail[k])
    if not anyone:
        return False
    is_coupled, is_pushed = evaluator.schedule.couplings.is_coupled, shop.has_calendars > 0
    is_pushed |= evaluator.schedule.holding_back != 0
    without = _total(evaluator) if is_coupled or is_pushed else np.inf
    _time_all(evaluator, True)
    for job in range(shop.n if is_coupled else 0):
        is_pushed |= (
            evaluator.machine[job] != SKIPPED and past(line.start[job], wait.target[job]) > 0
        )
    if not is_pushed:
        return False
    # One machine's waits have delayed another, or a job has crossed a closing. They may still pay.
    if _total(evaluator) <= without:
        return True
    _time_all(evaluator, False)
    return False
