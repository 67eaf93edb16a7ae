"""Time and score a whole plan in compiled code."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import address_of, call_at, compiled, internal
from parasched._kernel.scoring import Scoring, level_loss, loss, total_up, write_key
from parasched._kernel.shop import Shop, shop_of
from parasched._kernel.struct import Ints1, Struct
from parasched._kernel.timing import Timeline, append, clear
from parasched._kernel.waiting import Waiting, plan_waiting
from parasched._problem.criterion import Criterion, Key, ranked
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import BASIC_EFFECTS, SUMMED, Scope
from parasched._problem.traits import MEASURES, SHOP_MEASURES

_EXACT_WAITING = Scope("exact waiting in compiled code", BASIC_EFFECTS - {"tools"}, SUMMED)


class Evaluator(Struct):
    """One thread's means to score the plan in `order` and `machine`.

    Waiting is the best on each machine alone. Where tools, a makespan goal or a nonlinear score
    couple the machines, it is feasible but may be worse than the checker's. Under the rules of a
    real shop it is only good, and scoring mends the plan into one that can run.
    """

    shop: Shop
    line: Timeline
    wait: Waiting
    scoring: Scoring
    order: Ints1
    machine: Ints1
    evaluations: int
    # Under the rules of a real shop: the addresses of the function that times, and of its `Timer`.
    ruled_timing: int
    ruled_state: int

    def __init__(
        self, instance: Instance, criterion: Criterion, all_measures: bool = False
    ) -> None:
        self.shop = shop = shop_of(instance)
        self.line, self.wait = Timeline(shop), Waiting(shop, criterion)
        self.scoring = Scoring(shop, criterion, all_measures=all_measures)
        self.order, self.machine = np.arange(shop.n), np.zeros(shop.n)
        self.timer = None
        if instance.is_ruled:
            # Imported here, so that a change to it does not make all other code compile again.
            from parasched._kernel.ruled import Timer, time_ruled

            self.timer = timer = Timer(instance, criterion, self.line, self.scoring)
            self.order, self.machine = timer.order, timer.machine
            self.ruled_timing, self.ruled_state = address_of(time_ruled), timer._address

    def load(self, plan: Plan) -> None:
        self.order[:], self.machine[:] = plan.order, plan.machine

    def plan(self) -> Plan:
        return Plan(self.order.copy(), self.machine.copy())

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
        """Those of the plan that was scored last."""
        measures = dict(zip(MEASURES, self.scoring.measures.tolist(), strict=True))
        if self.timer:
            return measures | {"overrun": self.scoring.overrun}
        return {name: value for name, value in measures.items() if name not in SHOP_MEASURES}


def waits_exactly(instance: Instance, criterion: Criterion) -> bool:
    """Whether the kernel's waiting gives the checker's score and tie-breakers."""
    uncoupled = {"makespan", "load_variation"} if instance.m == 1 else set()
    is_plain = criterion.score.is_linear and set(criterion.ties) <= {"makespan"}
    return (
        is_plain
        and not instance.is_ruled
        and _EXACT_WAITING.takes(instance, criterion.measures - uncoupled)
    )


@internal
def time_all(evaluator: Evaluator, waiting: bool) -> None:
    """Place every job, without waiting or at its target."""
    shop, line = evaluator.shop, evaluator.line
    clear(shop, line)
    for i in range(shop.n):
        job = evaluator.order[i]
        not_before = evaluator.wait.target[job] if waiting else 0.0
        append(shop, line, job, job, evaluator.machine[job], not_before)


@internal
def evaluate(evaluator: Evaluator) -> float:
    """The loss of the evaluator's plan; its measures are left in the scoring."""
    shop, line = evaluator.shop, evaluator.line
    evaluator.evaluations += 1
    if evaluator.ruled_timing:
        call_at(evaluator.ruled_timing, evaluator.ruled_state)
        value = level_loss(evaluator.scoring, 0)
        return value if value == value else np.inf
    waiting = False
    for _ in range(2):
        time_all(evaluator, waiting)
        if waiting or not shop.waits:
            break
        for k in range(shop.m):
            waiting |= plan_waiting(shop, line, evaluator.wait, line.tail[k])
        if not waiting:
            break
    total_up(shop, line, evaluator.scoring)
    value = loss(evaluator.scoring)
    return value if value == value else np.inf


@compiled
def _evaluate_key(evaluator: Evaluator) -> None:
    evaluate(evaluator)
    write_key(evaluator.scoring, evaluator.scoring.key)
