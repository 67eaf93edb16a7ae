"""Simulated annealing on a list, from which each job takes the first free identical machine.

Some such order gives an optimal schedule. A move's change in work spreads over all machines by
itself, where a move on their sequences would need several more to mend the balance.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random, below
from parasched._kernel.struct import Floats1, Floats2, Indices1, Ints1, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched.heuristics._search.neighbours import draw_offset
from parasched.heuristics._search.thermostat import Thermostat, allowance, observe

QUEUED = Scope("queued engine", {"releases"}, {"flow_time", "tardiness"})
_MOST_CELLS = 5000  # a move can cost jobs × machines, and more where the jobs are many
_WORK, _RELEASE, _DUE, _FLOW, _LATE = range(5)


def is_one_queue(instance: Instance, criterion: Criterion) -> bool:
    if not (criterion.score.is_linear and QUEUED.takes(instance, criterion.measures)):
        return False
    is_small = instance.m > 1 and instance.n * max(10, instance.m) <= _MOST_CELLS
    are_alike = is_small and instance.work().shape[1] == 1 and not np.ptp(instance.speed)
    return are_alike and "tardiness" in criterion.measures


class QueuedAnnealer(Struct):
    random: Random
    thermostat: Thermostat
    terms: Floats2
    order: Indices1
    trial: Indices1
    free: Floats2  # before each position, when the machines are free, in rising order
    cost: Floats1  # before each position
    running: Floats1  # the trial's row of `free`
    margin: float  # a trial that is this far behind seldom catches up
    best: float
    best_order: Indices1

    def __init__(self, instance: Instance, criterion: Criterion, _: object, random: Random) -> None:
        QUEUED.require(instance, criterion.measures)
        self.evaluator, self.available = Evaluator(instance, criterion), instance.available_from
        self.random, self.thermostat = random, Thermostat()
        prices = dict.fromkeys(QUEUED.measures, 0.0) | criterion.prices()
        work = instance.processing_times()[:, 0]
        flow = prices["flow_time"] * instance.weight
        late = prices["tardiness"] * instance.tardiness_weight
        self.terms = np.column_stack((work, instance.release, instance.due_late[:, 0], flow, late))
        self.constant = criterion.score.loss(dict.fromkeys(criterion.score.weights, 0.0))
        self.margin = 0.2 * work.mean() * (flow + late).mean()
        self.order, self.trial, self.best_order = np.zeros((3, instance.n), np.uint32)
        self.free, self.cost = np.zeros((instance.n + 1, instance.m)), np.zeros(instance.n + 1)
        self.free[0], self.running = np.sort(self.available), np.zeros(instance.m)
        self.natural_cycle = 8.0 * len(self.order) ** 3 + 2000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.evaluator.key(plan)
        starts = self.evaluator.line.start[plan.order]
        self.order[:] = self.trial[:] = plan.order[starts.argsort(kind="stable")]
        self.best = np.inf
        self.thermostat.begin(moves, len(self.order), heat, hottest=0.15, span=10)
        _anneal(self, -1)

    def run(self, moves: int, progress: float) -> None:
        self.thermostat.cool(progress)
        _anneal(self, moves)

    def best_key(self) -> Key:
        return (self.constant + self.best,)

    def best_plan(self) -> Plan:
        machine = np.zeros(len(self.order), np.int64)
        _deal(self.terms, self.best_order, self.available.copy(), machine)
        return Plan(self.best_order.astype(np.int64), machine)


@compiled
def _deal(terms: Floats2, order: Indices1, free: Floats1, machine: Ints1) -> None:
    for job in order:
        first = 0
        for k in range(len(free)):
            first = k if free[k] < free[first] else first
        machine[job] = first
        free[first] = max(free[first], terms[job, _RELEASE]) + terms[job, _WORK]


@compiled
def _anneal(annealer: QueuedAnnealer, moves: int) -> None:
    """A negative number of moves only times the order that was loaded."""
    order, trial, random, n = annealer.order, annealer.trial, annealer.random, len(annealer.order)
    if moves < 0:
        _commit(annealer, 0)
    for _ in range(moves):
        here = below(random, n)
        there = here + draw_offset(random, n)
        if not 0 <= there < n:
            continue
        first, last = min(here, there), max(here, there)
        if below(random, 3):
            step = 1 if there > here else -1
            for i in range(here, there, step):
                trial[np.uint64(i)] = order[np.uint64(i + step)]
        else:
            trial[here] = order[there]
        trial[there] = order[here]
        rounding = 1e-12 * annealer.cost[n]
        budget = allowance(annealer.thermostat, random) + 0.1 * rounding
        change = _change(annealer, first, last, budget + annealer.margin)
        observe(annealer.thermostat, change if change > rounding else 0.0, change <= budget)
        kept, dropped = (trial, order) if change <= budget else (order, trial)
        for i in range(first, last + 1):
            dropped[np.uint64(i)] = kept[np.uint64(i)]
        if change <= budget:
            _commit(annealer, first)


@inlined
def _place(annealer: QueuedAnnealer, position: int) -> float:
    """The cost of the trial's job at this position."""
    running, terms = annealer.running, annealer.terms[annealer.trial[np.uint64(position)]]
    end = later = max(running[0], terms[_RELEASE]) + terms[_WORK]
    for k in range(len(running) - 1):
        following = running[np.uint64(k + 1)]
        running[np.uint64(k)], later = min(later, following), max(later, following)
    running[np.uint64(len(running) - 1)] = later
    return terms[_FLOW] * (end - terms[_RELEASE]) + terms[_LATE] * max(0.0, end - terms[_DUE])


@inlined
def _change(annealer: QueuedAnnealer, first: int, last: int, hopeless: float) -> float:
    """Exact, unless the trial falls hopelessly behind after its last changed position."""
    running, cost, behind = annealer.running, annealer.cost[first], 0.0
    for k in range(len(running)):
        running[k] = annealer.free[first, k]
    for position in range(first, last):
        cost += _place(annealer, position)
    for position in range(last, len(annealer.order)):
        cost += _place(annealer, position)
        behind, is_same = cost - annealer.cost[np.uint64(position + 1)], True
        for k in range(len(running) if position < last + 3 else 0):
            is_same &= running[k] == annealer.free[np.uint64(position + 1), k]
        if behind > hopeless or (is_same and position < last + 3):
            break
    return behind


@inlined
def _commit(annealer: QueuedAnnealer, first: int) -> None:
    running, cost, n = annealer.running, annealer.cost, len(annealer.order)
    for k in range(len(running)):
        running[k] = annealer.free[first, k]
    for position in range(first, n):
        cost[np.uint64(position + 1)] = cost[np.uint64(position)] + _place(annealer, position)
        for k in range(len(running)):
            annealer.free[np.uint64(position + 1), k] = running[k]
    if cost[n] < annealer.best * (1.0 - 1e-12):
        annealer.best = cost[n]
        for i in range(n):
            annealer.best_order[i] = annealer.order[i]
