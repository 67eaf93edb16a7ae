"""The annealer for scores that add up over the jobs and never gain from a later end.

Only the jobs that a move displaces are timed. The rest of each machine shifts as a whole, and
its cost is convex in that shift, so the slope there bounds it in O(1). Most moves are rejected
on that bound alone.
"""

from __future__ import annotations

import numpy as np

from parasched._heuristics.search.moves import (
    FIRST,
    MACHINE,
    RESUME,
    SIZE,
    Sequences,
    apply_edit,
    keep_as_best,
    propose,
)
from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.thermostat import Thermostat, allowance, observe
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.random import Random
from parasched._kernel.shop import Shop, column, pair_value, shop_of
from parasched._kernel.struct import Floats1, Floats2, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance, compact
from parasched._problem.plan import Plan
from parasched._problem.scope import UNTIMED, Scope

ADDITIVE = Scope("additive engine", {"setups", "releases"}, UNTIMED | {"flow_time", "tardiness"})
# Columns of `terms`: a job's cost is FLOW × its end + LATE × its time past DUE.
_RELEASE, _DUE, _FLOW, _LATE = range(4)
# Columns of `state`: a job's end, and totals over the jobs after it on its machine.
_END, _COST_AFTER, _SLOPE_AFTER, _IDLE_AFTER = range(4)


def costs_add_up(instance: Instance, criterion: Criterion) -> bool:
    return criterion.score.is_linear and ADDITIVE.takes(instance, criterion.measures)


class AdditiveAnnealer(Struct):
    shop: Shop
    sequences: Sequences
    random: Random
    thermostat: Thermostat
    work: Floats2
    terms: Floats2
    setup_price: float
    cost_price: float
    hire: Floats1
    state: Floats2
    machine_cost: Floats1
    shift: Floats1  # by side of the edit: how much later the untouched rest would start
    total: float
    best: float

    def __init__(
        self, instance: Instance, criterion: Criterion, neighbours: Neighbours, random: Random
    ) -> None:
        ADDITIVE.require(instance, criterion.measures)
        self.shop = shop = shop_of(instance)
        self.sequences, self.random = Sequences(shop, neighbours), random
        self.thermostat = Thermostat()
        prices = dict.fromkeys(ADDITIVE.measures, 0.0) | criterion.prices()
        self.work = np.maximum(compact(instance.duration)[..., 0], compact(instance.min_duration))
        flow, late = (
            prices["flow_time"] * instance.weight,
            prices["tardiness"] * instance.tardiness_weight,
        )
        self.terms = np.column_stack((instance.release, instance.due_late[:, 0], flow, late))
        self.setup_price, self.cost_price = prices["setup_time"], prices["job_cost"]
        self.hire = sum(prices[name] * values for name, values in instance.hire.items())  # type: ignore[assignment]
        self.constant = criterion.score.loss(dict.fromkeys(criterion.score.weights, 0.0))
        self.state, self.machine_cost = np.zeros((shop.n, 4)), np.zeros(shop.m)
        self.shift = np.zeros(16)

    def natural_cycle(self) -> float:
        return 8.0 * self.shop.n**3 + 2000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.sequences.load(plan)
        self.best = np.inf
        self.thermostat.begin(moves, self.shop.n, heat)
        _anneal(self, -1)

    def run(self, moves: int, progress: float) -> None:
        self.thermostat.cool(progress)
        _anneal(self, moves)

    def plan(self) -> Plan:
        return self.sequences.plan()

    def best_key(self) -> Key:
        return (self.constant + self.best,)

    def best_plan(self) -> Plan:
        return self.sequences.best_plan()


@compiled
def _anneal(annealer: AdditiveAnnealer, moves: int) -> None:
    """A negative number of moves only times the plan that was loaded."""
    sequences, thermostat = annealer.sequences, annealer.thermostat
    for k in range(annealer.shop.m if moves < 0 else 0):
        _time_machine(annealer, k)
    _note_best(annealer)
    for _ in range(moves):
        if not propose(sequences, annealer.random, -1):
            continue
        budget, change = allowance(thermostat, annealer.random), 0.0
        for side in range(sequences.sides):
            change += _least_change(annealer, side)
        for side in range(sequences.sides):
            if change <= budget:
                change += _excess_over_bound(annealer, side, budget - change)
        accepted = change <= budget + 1e-13 * abs(annealer.total)
        observe(thermostat, change if change > 1e-12 * abs(annealer.total) else 0.0, accepted)
        if accepted:
            apply_edit(sequences)
            for side in range(sequences.sides):
                _time_machine(annealer, sequences.edit[side, MACHINE])
            if annealer.total < annealer.best - 1e-12 * abs(annealer.best):
                _note_best(annealer)


@internal
def _note_best(annealer: AdditiveAnnealer) -> None:
    total = 0.0
    for k in range(annealer.shop.m):
        total += annealer.machine_cost[k]
    annealer.total = total
    if total < annealer.best:
        annealer.best = total
        keep_as_best(annealer.sequences)


@inlined
def _step(
    annealer: AdditiveAnnealer, machine: int, family: int, free: float, job: np.uint32
) -> tuple[float, float, float]:
    """A job's end, cost and idle time, after a job of this family that ends at `free`."""
    shop, terms = annealer.shop, annealer.terms
    setup = pair_value(shop.setups, machine, family, shop.family[job]) if shop.has_setups else 0.0
    idle = max(0.0, terms[job, _RELEASE] - free - setup)
    work = annealer.work[job, column(annealer.work, machine)] * shop.pace[np.uint64(machine)]
    end = free + setup + idle + work
    cost = _cost_at(annealer, job, end) + annealer.setup_price * setup
    if annealer.cost_price:
        cost += annealer.cost_price * shop.cost[job, column(shop.cost, machine)]
    return end, cost, idle


@inlined
def _cost_at(annealer: AdditiveAnnealer, job: np.uint32, end: float) -> float:
    terms = annealer.terms
    late = max(0.0, end - terms[job, _DUE])
    return terms[job, _FLOW] * (end - terms[job, _RELEASE]) + terms[job, _LATE] * late


@internal
def _time_machine(annealer: AdditiveAnnealer, machine: int) -> None:
    shop, sequences, state, terms = (
        annealer.shop,
        annealer.sequences,
        annealer.state,
        annealer.terms,
    )
    jobs, length = sequences.jobs[machine], sequences.length[machine]
    end, family = shop.available[machine], shop.no_family
    for i in range(length):
        job = jobs[i]
        end, state[job, _COST_AFTER], state[job, _IDLE_AFTER] = _step(
            annealer, machine, family, end, job
        )
        state[job, _END] = sequences.clock[job] = end
        family = np.int64(shop.family[job])  # type: ignore[assignment]
    cost = slope = idle = 0.0
    for i in range(length - 1, -1, -1):
        job = jobs[i]
        own_cost, own_idle = state[job, _COST_AFTER], state[job, _IDLE_AFTER]
        state[job, _COST_AFTER], state[job, _SLOPE_AFTER], state[job, _IDLE_AFTER] = (
            cost,
            slope,
            idle,
        )
        cost, idle = cost + own_cost, idle + own_idle
        slope += terms[job, _FLOW] + terms[job, _LATE] * (state[job, _END] > terms[job, _DUE])
    cost += annealer.hire[machine] if length else 0.0
    annealer.total += cost - annealer.machine_cost[machine]
    annealer.machine_cost[machine] = cost


@inlined
def _least_change(annealer: AdditiveAnnealer, side: int) -> float:
    """Exact up to the first job after the edit, whose setup may change; a lower bound beyond."""
    shop, sequences, state = annealer.shop, annealer.sequences, annealer.state
    edit = sequences.edit[side]
    k, first, resume, size = edit[MACHINE], edit[FIRST], edit[RESUME], edit[SIZE]
    jobs, length = sequences.jobs[k], sequences.length[k]
    if first:
        before = jobs[first - 1]
        end, family, change = (
            state[before, _END],
            np.int64(shop.family[before]),
            -state[before, _COST_AFTER],
        )
    else:
        end, family, change = shop.available[k], shop.no_family, -annealer.machine_cost[k]  # type: ignore[assignment]
        change += annealer.hire[k] if size + length - resume else 0.0
    for i in range(size + (resume < length)):
        job = sequences.middle[side, i] if i < size else jobs[resume]
        end, cost, _ = _step(annealer, k, family, end, job)  # type: ignore[arg-type]
        family, change = np.int64(shop.family[job]), change + cost
    annealer.shift[side] = 0.0
    if resume + 1 < length:
        job = jobs[resume]
        shift = annealer.shift[side] = end - state[job, _END]
        change += state[job, _COST_AFTER] + _bound_for(annealer, job, shift)
    return change


@inlined
def _bound_for(annealer: AdditiveAnnealer, job: np.uint32, shift: float) -> float:
    """The least change in the later jobs' cost if this one's end shifts; idling absorbs delay."""
    state = annealer.state
    return state[job, _SLOPE_AFTER] * (
        max(0.0, shift - state[job, _IDLE_AFTER]) if shift > 0.0 else shift
    )


@inlined
def _excess_over_bound(annealer: AdditiveAnnealer, side: int, allowed: float) -> float:
    """What `_least_change` left out, or enough of it to exceed what is allowed."""
    sequences, state, shift = annealer.sequences, annealer.state, annealer.shift[side]
    if shift == 0.0:
        return 0.0
    k, resume = sequences.edit[side, MACHINE], sequences.edit[side, RESUME]
    jobs = sequences.jobs[k]
    excess = -_bound_for(annealer, jobs[resume], shift)
    for i in range(resume + 1, sequences.length[k]):
        job, end = jobs[i], state[jobs[i], _END]
        idle = state[jobs[i - 1], _IDLE_AFTER] - state[job, _IDLE_AFTER]
        if shift > 0.0:
            shift = max(0.0, shift - idle)
        else:
            work = annealer.work[job, column(annealer.work, k)] * annealer.shop.pace[k]
            shift = max(shift, min(0.0, annealer.terms[job, _RELEASE] + work - end))
        excess += _cost_at(annealer, job, end + shift) - _cost_at(annealer, job, end)
        least = excess + _bound_for(annealer, job, shift)
        if shift == 0.0 or least > allowed:
            return least
    return excess
