"""The annealer for scores that add up over the jobs and never gain from a later end.

A move leaves long pieces of a sequence whole, and only shifts them. A piece's cost is convex in
its shift, so the slope bounds it in O(1). Most moves are rejected on that bound alone.
"""

from __future__ import annotations

import numpy as np

from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.proposer import Proposer, propose, reward
from parasched._heuristics.search.sequences import (
    COUNT,
    FIRST,
    HEAD,
    MACHINE,
    PIECES,
    RESUME,
    SIZE,
    SOURCE,
    STEP,
    Sequences,
    apply_edit,
    keep_as_best,
    spell_out,
)
from parasched._heuristics.search.thermostat import Thermostat, allowance, observe
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.random import Random
from parasched._kernel.shop import Shop, column, pair_value, shop_of
from parasched._kernel.struct import Floats1, Floats2, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance, compact
from parasched._problem.plan import Plan
from parasched._problem.scope import UNTIMED, Scope

ADDITIVE = Scope(
    "additive engine", {"setups", "releases"}, UNTIMED | {"flow_time", "tardiness", "makespan"}
)
# Columns of `terms`: a job's cost is FLOW × its time past RELEASE + LATE × its time past DUE.
_RELEASE, _DUE, _FLOW, _LATE = range(4)
# Columns of `state`: a job's end, and totals over its machine up to it. _AGAINST sums the setups
# as if the jobs ran in reverse.
_END, _COST, _SLOPE, _IDLE, _SETUPS, _AGAINST = range(6)


def costs_add_up(instance: Instance, criterion: Criterion) -> bool:
    """On one machine the makespan is its last job's end, so it adds up as well."""
    is_summed = instance.m == 1 or "makespan" not in criterion.measures
    return is_summed and criterion.score.is_linear and ADDITIVE.takes(instance, criterion.measures)


class AdditiveAnnealer(Struct):
    shop: Shop
    sequences: Sequences
    proposer: Proposer
    random: Random
    thermostat: Thermostat
    work: Floats2
    terms: Floats2
    setup_price: float
    cost_price: float
    end_price: float
    hire: Floats1
    is_timed: bool  # a shift can change more than the machine's end
    reverses: bool
    state: Floats2
    machine_cost: Floats1
    least: Floats2  # by side and piece: the bound on all up to it, with the tail as the last
    total: float
    best: float

    def __init__(
        self, instance: Instance, criterion: Criterion, neighbours: Neighbours, random: Random
    ) -> None:
        ADDITIVE.require(instance, criterion.measures)
        self.shop = shop = shop_of(instance)
        self.sequences, self.random = Sequences(shop), random
        self.thermostat = Thermostat()
        prices = dict.fromkeys(ADDITIVE.measures, 0.0) | criterion.prices()
        self.work = np.maximum(compact(instance.duration)[..., 0], compact(instance.min_duration))
        flow, late = (
            prices["flow_time"] * instance.weight,
            prices["tardiness"] * instance.tardiness_weight,
        )
        self.terms = np.column_stack((instance.release, instance.due_late[:, 0], flow, late))
        self.setup_price, self.cost_price = prices["setup_time"], prices["job_cost"]
        self.end_price, self.reverses = prices["makespan"], neighbours.is_symmetric
        self.is_timed = bool(flow.any() or late.any() or "releases" in instance.effects)
        self.proposer = Proposer(self.sequences, neighbours, random, self.is_timed)
        self.hire = sum(prices[name] * values for name, values in instance.hire.items())  # type: ignore[assignment]
        self.constant = criterion.score.loss(dict.fromkeys(criterion.score.weights, 0.0))
        self.state, self.machine_cost = np.zeros((shop.n, 8)), np.zeros(shop.m)
        self.least = np.zeros((2, 16))

    def natural_cycle(self) -> float:
        return 8.0 * self.shop.n**3 + 2000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.sequences.load(plan)
        self.best = np.inf
        self.thermostat.begin(moves, self.shop.n, heat)
        _anneal(self, -1)

    def run(self, moves: int, progress: float) -> None:
        self.thermostat.cool(progress)
        self.proposer.adapt()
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
        _time_machine(annealer, k, 0)
    _note_best(annealer)
    for _ in range(moves):
        if not propose(annealer.proposer, -1):
            continue
        rounding = 1e-12 * abs(annealer.total)
        budget = allowance(thermostat, annealer.random) + 0.1 * rounding
        change = change_of_edit(annealer, budget)
        observe(thermostat, change if change > rounding else 0.0, change <= budget)
        if change <= budget:
            if abs(change) > rounding:
                reward(annealer.proposer)
            spell_out(sequences)
            apply_edit(sequences)
            for side in range(sequences.sides):
                _time_machine(annealer, sequences.edit[side, MACHINE], sequences.edit[side, FIRST])
            if annealer.total < annealer.best - 1e-12 * abs(annealer.best):
                _note_best(annealer)


@inlined
def change_of_edit(annealer: AdditiveAnnealer, budget: float) -> float:
    """Exact if it is within the budget, and otherwise a lower bound that is beyond it."""
    sides, change = annealer.sequences.sides, 0.0
    for side in range(sides):
        change += _walk(annealer, side, False, np.inf)
    for side in range(sides if annealer.is_timed else 0):
        if change <= budget:
            change -= annealer.least[side, annealer.sequences.edit[side, PIECES]]
            change += _walk(annealer, side, True, budget - change)
    return change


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
) -> tuple[float, float, float, float]:
    """A job's end, cost, setup and idle time, after a job of this family that ends at `free`."""
    shop, terms = annealer.shop, annealer.terms
    setup = pair_value(shop.setups, machine, family, shop.family[job]) if shop.has_setups else 0.0
    idle = max(0.0, terms[job, _RELEASE] - free - setup)
    end = free + setup + idle + _work(annealer, job, machine)
    cost = _cost_at(annealer, job, end) + annealer.setup_price * setup
    if annealer.cost_price:
        cost += annealer.cost_price * shop.cost[job, column(shop.cost, machine)]
    return end, cost, setup, idle


@inlined
def _work(annealer: AdditiveAnnealer, job: np.uint32, machine: int) -> float:
    return (
        annealer.work[job, column(annealer.work, machine)] * annealer.shop.pace[np.uint64(machine)]
    )


@inlined
def _cost_at(annealer: AdditiveAnnealer, job: np.uint32, end: float) -> float:
    terms = annealer.terms
    late = max(0.0, end - terms[job, _DUE])
    return terms[job, _FLOW] * (end - terms[job, _RELEASE]) + terms[job, _LATE] * late


@internal
def _time_machine(annealer: AdditiveAnnealer, machine: int, first: int) -> None:
    """From this position on."""
    shop, sequences, state, terms = (
        annealer.shop,
        annealer.sequences,
        annealer.state,
        annealer.terms,
    )
    jobs, length = sequences.jobs[machine], sequences.length[machine]
    end, family, total, slope = shop.available[machine], shop.no_family, 0.0, 0.0
    idling = setups = against = 0.0
    if first:
        row, family = state[jobs[first - 1]], np.int64(shop.family[jobs[first - 1]])  # type: ignore[assignment]
        end, total, slope = row[_END], row[_COST], row[_SLOPE]
        idling, setups, against = row[_IDLE], row[_SETUPS], row[_AGAINST]
    for i in range(first, length):
        job = jobs[np.uint64(i)]
        end, cost, setup, idle = _step(annealer, machine, family, end, job)
        total, idling, setups, row = total + cost, idling + idle, setups + setup, state[job]
        slope += terms[job, _FLOW] + terms[job, _LATE] * (end > terms[job, _DUE])
        if annealer.reverses and i:
            against += pair_value(shop.setups, machine, shop.family[job], family)
        row[_END], row[_COST], row[_SLOPE] = end, total, slope
        row[_IDLE], row[_SETUPS], row[_AGAINST] = idling, setups, against
        sequences.lead[job] = setup
        sequences.clock[job], family = end, np.int64(shop.family[job])  # type: ignore[assignment]
    total += annealer.hire[machine] + annealer.end_price * end if length else 0.0
    annealer.total += total - annealer.machine_cost[machine]
    annealer.machine_cost[machine] = total


@inlined
def _walk(annealer: AdditiveAnnealer, side: int, is_exact: bool, allowed: float) -> float:
    """One side's change: a bound, or else exactly as long as it can stay within what is allowed."""
    shop, sequences, state = annealer.shop, annealer.sequences, annealer.state
    edit, least = sequences.edit[side], annealer.least[side]
    k, first, resume, count = edit[MACHINE], edit[FIRST], edit[RESUME], edit[PIECES]
    length = sequences.length[k]
    end, family, change = shop.available[k], shop.no_family, -annealer.machine_cost[k]
    if first:
        before = sequences.jobs[k, np.uint64(first - 1)]
        end, family = state[before, _END], np.int64(shop.family[before])  # type: ignore[assignment]
        change += state[before, _COST]
    is_used = first + edit[SIZE] + length - resume > 0
    change += annealer.hire[k] if is_used else 0.0
    for p in range(count + 1):
        source, head, size, step = k, resume, length - resume, 1
        if p < count:
            piece = sequences.pieces[side, np.uint64(p)]
            source, head, size, step = piece[SOURCE], piece[HEAD], piece[COUNT], piece[STEP]
        jobs, rest = sequences.jobs[np.uint64(source)], least[count] - least[p]
        is_whole = source == k and (step > 0 or not (is_exact or annealer.cost_price))
        for i in range(min(size, 1) if is_whole else size):
            job = jobs[np.uint64(head + i * step)]
            end, cost, _, _ = _step(annealer, k, family, end, job)
            family, change = np.int64(shop.family[job]), change + cost  # type: ignore[assignment]
        if is_whole and size > 1:
            last = jobs[np.uint64(head + (size - 1) * step)]
            if step < 0:
                end, cost = _reversed(annealer, jobs[np.uint64(head)], last, k, end)
            else:
                end, cost = _shifted(
                    annealer, k, (head, head + size), end, allowed - change - rest, is_exact
                )
            family, change = np.int64(shop.family[last]), change + cost  # type: ignore[assignment]
        if p == count and is_used:
            change += annealer.end_price * end
        if not is_exact:
            least[p] = change
        elif change + rest > allowed:
            return change + rest
    return change


@inlined
def _shifted(
    annealer: AdditiveAnnealer,
    machine: int,
    span: tuple[int, int],
    end: float,
    allowed: float,
    is_exact: bool,
) -> tuple[float, float]:
    """The end and cost, or their bounds, of a stretch whose first job now ends at `end`."""
    state, jobs = annealer.state, annealer.sequences.jobs[np.uint64(machine)]
    job, last, position = jobs[np.uint64(span[0])], jobs[np.uint64(span[1] - 1)], span[0] + 1
    shift, cost = end - state[job, _END], state[last, _COST] - state[job, _COST]
    while True:
        # Idle time absorbs a delay.
        kept = max(0.0, shift - state[last, _IDLE] + state[job, _IDLE]) if shift > 0.0 else shift
        bound = cost + kept * (state[last, _SLOPE] - state[job, _SLOPE])
        if not is_exact or shift == 0.0 or position == span[1] or bound > allowed:
            return state[last, _END] + kept, bound
        before, job, position = job, jobs[np.uint64(position)], position + 1
        was = state[job, _END]
        if shift > 0.0:
            shift = max(0.0, shift - state[job, _IDLE] + state[before, _IDLE])
        else:
            shift = max(
                shift, min(0.0, annealer.terms[job, _RELEASE] + _work(annealer, job, machine) - was)
            )
        cost += _cost_at(annealer, job, was + shift) - _cost_at(annealer, job, was)


@inlined
def _reversed(
    annealer: AdditiveAnnealer, head: np.uint32, last: np.uint32, machine: int, end: float
) -> tuple[float, float]:
    """The same for a stretch that runs backwards, with only its setups priced."""
    later, earlier = annealer.state[head], annealer.state[last]
    against = later[_AGAINST] - earlier[_AGAINST]
    work = (
        later[_END]
        - earlier[_END]
        - (later[_IDLE] - earlier[_IDLE])
        - (later[_SETUPS] - earlier[_SETUPS])
    )
    work += _work(annealer, last, machine) - _work(annealer, head, machine)
    return end + work + against, annealer.setup_price * against
