"""The general annealer for jobs that share tools, where the order across machines matters.

It edits the one global order, and re-times it from the first position that changes.
"""

from __future__ import annotations

import numpy as np

from parasched._heuristics.search.archive import offer
from parasched._heuristics.search.judge import Judge, accepts, settle, takes_record
from parasched._heuristics.search.neighbours import Neighbours, draw_kin, draw_machine, draw_offset
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator, evaluate
from parasched._kernel.random import Random, below, uniform
from parasched._kernel.scoring import total_up
from parasched._kernel.shop import can_run
from parasched._kernel.struct import Ints1, Struct
from parasched._kernel.timing import append, clear, hold
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import BASIC_EFFECTS, BASIC_MEASURES, Scope

ORDERED = Scope("ordered engine", BASIC_EFFECTS, BASIC_MEASURES)


class OrderedAnnealer(Struct):
    """The trial plan is the evaluator's; `order` and `machine` hold the current one."""

    evaluator: Evaluator
    judge: Judge
    neighbours: Neighbours
    random: Random
    order: Ints1
    machine: Ints1
    position_of: Ints1
    best_order: Ints1
    best_machine: Ints1
    # The trial differs from the current plan between these positions.
    first: int
    last: int

    def __init__(
        self, instance: Instance, criterion: Criterion, neighbours: Neighbours, random: Random
    ) -> None:
        ORDERED.require(instance, criterion.all_measures)
        self.evaluator = Evaluator(instance, criterion)
        self.scoring = self.evaluator.scoring
        self.judge = Judge(self.evaluator.shop, self.scoring, criterion)
        self.neighbours, self.random = neighbours, random
        self.order, self.machine, self.position_of = np.zeros((3, instance.n))
        self.best_order, self.best_machine = np.zeros((2, instance.n))

    def natural_cycle(self) -> float:
        return 16.0 * len(self.order) ** 3 + 3000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.judge.begin(moves, level, heat)
        self.best_order[:], self.best_machine[:] = plan.order, plan.machine
        self._continue_from(plan, 0)

    def run(self, moves: int, progress: float) -> None:
        self.judge.cool(progress)
        # In order of start the schedule is the same, and near in the order means near in time.
        starts = self.evaluator.line.start[self.order]
        self._continue_from(
            Plan(self.order[np.argsort(starts, kind="stable")], self.machine), moves
        )

    def _continue_from(self, plan: Plan, moves: int) -> None:
        self.evaluator.load(plan)
        self.first, self.last = 0, len(self.order)
        _anneal(self, moves)

    def plan(self) -> Plan:
        return Plan(self.order.copy(), self.machine.copy())

    def best_key(self) -> Key:
        return tuple(self.judge.best.tolist())

    def best_plan(self) -> Plan:
        return Plan(self.best_order.copy(), self.best_machine.copy())


@compiled
def _anneal(annealer: OrderedAnnealer, moves: int) -> None:
    evaluator = annealer.evaluator
    _commit(annealer)
    for _ in range(moves):
        if _propose(annealer):
            _retime(annealer, evaluator.shop.n)
            if accepts(annealer.judge, annealer.random):
                _commit(annealer)
                continue
        for i in range(annealer.first, annealer.last):
            job = evaluator.order[i] = annealer.order[i]
            evaluator.machine[job] = annealer.machine[job]
    if evaluator.shop.waits:
        evaluate(evaluator)  # trials overwrote the starts that the next sort needs


@internal
def _retime(annealer: OrderedAnnealer, offset: int) -> None:
    evaluator = annealer.evaluator
    shop, line = evaluator.shop, evaluator.line
    if shop.waits:
        evaluate(evaluator)
        return
    clear(shop, line)
    for i in range(shop.n):
        job = evaluator.order[i]
        if i < annealer.first:
            hold(shop, line, job, job, evaluator.machine[job])
        else:
            append(shop, line, offset + job, job, evaluator.machine[job], 0.0)
    total_up(shop, line, evaluator.scoring)


@internal
def _commit(annealer: OrderedAnnealer) -> None:
    evaluator = annealer.evaluator
    _retime(annealer, 0)
    for i in range(annealer.first, annealer.last):
        job = annealer.order[i] = evaluator.order[i]
        annealer.machine[job], annealer.position_of[job] = evaluator.machine[job], i
    if takes_record(annealer.judge):
        for i in range(evaluator.shop.n):
            annealer.best_order[i], annealer.best_machine[i] = (
                annealer.order[i],
                annealer.machine[i],
            )
    if annealer.judge.archive.capacity:
        offer(annealer.judge.archive, evaluator.scoring, annealer.machine, annealer.position_of)
    settle(annealer.judge)


@internal
def _propose(annealer: OrderedAnnealer) -> bool:
    """Edit the evaluator's plan; False if the edit is impossible or changes nothing."""
    evaluator, random, neighbours = annealer.evaluator, annealer.random, annealer.neighbours
    shop, order, machine = evaluator.shop, evaluator.order, evaluator.machine
    here = below(random, shop.n)
    job = order[here]
    if neighbours.has_kin and below(random, 4) == 0:
        there = annealer.position_of[draw_kin(neighbours, random, job)]
    else:
        there = max(0, min(shop.n - 1, here + draw_offset(random, shop.n)))
    other, kind = order[there], uniform(random)
    a, b = machine[job], machine[other]
    annealer.first, annealer.last = min(here, there), max(here, there) + 1
    if kind < 0.35:
        if kind < 0.3:
            machine[job], machine[other] = b, a
        if kind > 0.08:
            order[here], order[there] = other, job
        return (
            here != there
            and can_run(shop, job, machine[job])
            and can_run(shop, other, machine[other])
        )
    if kind < 0.38:
        return _exchange_tails(annealer, a, b if a != b else below(random, shop.m))
    if kind < 0.5:
        there = here
    target = a if kind > 0.8 else b if kind > 0.68 else draw_machine(neighbours, random, job)
    followers = shop.n if neighbours.has_batches and below(random, 3) == 0 else 0
    return _relocate(annealer, here, there, target, followers)


@inlined
def _exchange_tails(annealer: OrderedAnnealer, a: int, b: int) -> bool:
    evaluator = annealer.evaluator
    annealer.first = annealer.first if below(annealer.random, 2) else 0
    annealer.last = evaluator.shop.n
    for i in range(annealer.first, annealer.last):
        job = evaluator.order[i]
        k = evaluator.machine[job]
        evaluator.machine[job] = b if k == a else a if k == b else k
        if not can_run(evaluator.shop, job, evaluator.machine[job]):
            return False
    return a != b


@inlined
def _relocate(
    annealer: OrderedAnnealer, here: int, there: int, target: int, followers: int
) -> bool:
    """Move a job, and with it up to `followers` more of its batch, to a position and a machine."""
    evaluator = annealer.evaluator
    shop, order = evaluator.shop, evaluator.order
    job = order[here]
    source, family = evaluator.machine[job], shop.family[job]
    if here == there and source == target:
        return False
    for _ in range(followers + 1):
        job, step = order[here], 1 if there > here else -1
        if not can_run(shop, job, target):
            return False
        annealer.last = max(annealer.last, here + 1, there + 1)
        for i in range(here, there, step):
            order[i] = order[i + step]
        order[there], evaluator.machine[job] = job, target
        # The batch's next job goes right behind this one.
        limit = there if step > 0 else shop.n
        here += step < 0
        while here < limit and evaluator.machine[order[here]] != source:
            here += 1
        if here >= limit or shop.family[order[here]] != family:
            break
        there += step < 0
    return True
