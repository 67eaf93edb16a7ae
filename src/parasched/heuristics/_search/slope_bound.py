"""Move evaluation by concatenating subsequences, for costs that add up and never fall with time.

A move leaves long pieces of a sequence whole, and only shifts them. A piece's cost is convex in
its shift, so the slope bounds it in O(1). Most moves are rejected on that bound alone.

Each machine runs on a clock of its own open time. Under calendars, hard limits and couplings the
result is an estimate, by which an annealer chooses the moves that are worth timing by the step.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.shop import PLANNED, SKIP_PRICE, Shop, column, pair_value
from parasched._kernel.struct import Floats1, Floats2, Indices1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.effects import COUPLING
from parasched._problem.instance import Instance
from parasched._problem.scope import UNTIMED, Scope
from parasched.heuristics._search.sequences import (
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
)

SLOPE_BOUND = Scope(
    "slope bound on moves",
    {"setups", "releases", "pins", "skipping", "calendars", "limits", *COUPLING}
    | {"longest_waits", "tool_calendars"},
    UNTIMED | {"flow_time", "tardiness", "makespan", "skip_cost", "moved_jobs"},
)
_MOST_TERMS = 200_000
# Columns of `terms`. A job costs FLOW × its time past RELEASE, LATE × its time past DUE, and the
# price of an overrun × its time past LIMIT.
_RELEASE, _DUE, _LIMIT, _FLOW, _LATE = range(5)
# Columns of `state`: a job's end, and totals over its machine up to it. _AGAINST sums the setups
# as if the jobs ran in reverse.
_END, _COST, _SLOPE, _IDLE, _SETUPS, _AGAINST = range(6)


def costs_add_up(instance: Instance, criterion: Criterion) -> bool:
    """On one machine the makespan is its last job's end, so it adds up as well."""
    is_summed = instance.m == 1 or "makespan" not in criterion.measures
    is_small = instance.n * (len(set(instance.rules.calendars)) - 1) <= _MOST_TERMS
    is_taken = SLOPE_BOUND.takes(instance, criterion.measures)
    return is_summed and is_small and is_taken and criterion.score.is_linear


class SlopeBound(Struct):
    shop: Shop
    sequences: Sequences
    work: Floats2
    terms: Floats2  # a row for each calendar and job
    first_term: Indices1  # by machine
    opening: Floats1
    setup_price: float
    end_price: float
    overrun_price: float
    has_fees: bool  # either of the next two
    cost_price: float
    move_price: float
    skip_price: float
    hire: Floats1
    is_timed: bool  # a shift can change more than the machine's end
    reverses: bool
    keeps_clock: bool  # of the sequences
    state: Floats2
    machine_cost: Floats1
    least: Floats2  # by side and piece: the bound on all up to it, with the tail as the last
    total: float

    def __init__(
        self, instance: Instance, criterion: Criterion, sequences: Sequences, reverses: bool
    ) -> None:
        SLOPE_BOUND.require(instance, criterion.measures)
        self.sequences, self.shop, self.reverses = sequences, sequences.shop, reverses
        prices = dict.fromkeys(SLOPE_BOUND.measures, 0.0) | criterion.prices()
        rules = instance.rules
        self.work = instance.work()
        flow = prices["flow_time"] * instance.weight
        late = prices["tardiness"] * instance.tardiness_weight
        longest = np.fmax.reduce(self.work, axis=1) / instance.speed.min()
        limit = rules.deadline(longest)
        times = np.column_stack((instance.earliest_start, instance.due_late[:, 0], limit))
        kinds = {it: i for i, it in enumerate(dict.fromkeys(rules.calendars))}
        self.terms = np.vstack(
            [np.column_stack((it.clock(times), it.pace * flow, it.pace * late)) for it in kinds]
        )
        self.first_term = np.array([instance.n * kinds[it] for it in rules.calendars])
        self.opening = instance.open_from
        self.setup_price = prices["setup_time"]
        self.end_price = prices["makespan"] * rules.calendars[0].pace
        fees = prices["job_cost"], prices["moved_jobs"], prices["skip_cost"]
        (self.cost_price, self.move_price, self.skip_price), self.has_fees = fees, any(fees[:2])
        self.is_timed = bool(flow.any() or late.any() or instance.effects & {"releases", "limits"})
        self.hire = np.sum([prices[name] * it for name, it in instance.hire.items()], axis=0)
        self.state, self.machine_cost = np.zeros((instance.n, 8)), np.zeros(instance.m + 1)
        self.least = np.zeros((2, 16))


@inlined
def change_of_edit(costs: SlopeBound, budget: float) -> float:
    """Exact if it is within the budget, and otherwise a lower bound that is beyond it."""
    sides, change = costs.sequences.sides, 0.0
    for side in range(sides):
        change += _walk(costs, side, False, np.inf)
    for side in range(sides if costs.is_timed else 0):
        if change <= budget:
            change -= costs.least[side, costs.sequences.edit[side, PIECES]]
            change += _walk(costs, side, True, budget - change)
    return change


@inlined
def follow_edit(costs: SlopeBound) -> None:
    """After the edit has been applied."""
    edit = costs.sequences.edit
    for side in range(costs.sequences.sides):
        _time_machine(costs, edit[side, MACHINE], edit[side, FIRST])


@inlined
def time_machines(costs: SlopeBound) -> None:
    for k in range(costs.shop.m + 1):
        _time_machine(costs, k, 0)


@inlined
def _step(
    costs: SlopeBound, machine: int, family: int, free: float, job: np.uint32, terms: np.ndarray
) -> tuple[float, float, float, float]:
    """A job's end, cost, setup and idle time, after a job of this family that ends at `free`."""
    shop = costs.shop
    setup = pair_value(shop.setups, machine, family, shop.family[job]) if shop.has_setups else 0.0
    idle = max(0.0, terms[_RELEASE] - free - setup)
    end = free + setup + idle + _work(costs, job, machine)
    cost = _cost_at(costs, terms, end) + costs.setup_price * setup
    if costs.has_fees:
        cost += costs.cost_price * shop.cost[job, column(shop.cost, machine)]
        cost += costs.move_price * (0.0 <= shop.rule[job, PLANNED] != machine)
    return end, cost, setup, idle


@inlined
def _work(costs: SlopeBound, job: np.uint32, machine: int) -> float:
    return costs.work[job, column(costs.work, machine)] * costs.shop.pace[np.uint64(machine)]


@inlined
def _cost_at(costs: SlopeBound, terms: np.ndarray, end: float) -> float:
    cost = terms[_FLOW] * (end - terms[_RELEASE]) + terms[_LATE] * max(0.0, end - terms[_DUE])
    if costs.overrun_price:
        cost += costs.overrun_price * max(0.0, end - terms[_LIMIT])
    return cost


@internal
def _time_machine(costs: SlopeBound, machine: int, first: int) -> None:
    """From this position on."""
    shop, sequences, state = costs.shop, costs.sequences, costs.state
    jobs, length = sequences.jobs[machine], sequences.length[machine]
    if machine == shop.m:
        costs.total -= costs.machine_cost[machine]
        costs.machine_cost[machine] = _skip_cost(costs, machine, 0, length)
        costs.total += costs.machine_cost[machine]
        return
    end, family, total, slope = costs.opening[machine], shop.no_family, 0.0, 0.0
    idling = setups = against = 0.0
    if first:
        row, family = state[jobs[first - 1]], np.int64(shop.family[jobs[first - 1]])  # type: ignore[assignment]
        end, total, slope = row[_END], row[_COST], row[_SLOPE]
        idling, setups, against = row[_IDLE], row[_SETUPS], row[_AGAINST]
    table = costs.terms[costs.first_term[machine] :]
    for i in range(first, length):
        job = jobs[np.uint64(i)]
        terms = table[job]
        end, cost, setup, idle = _step(costs, machine, family, end, job, terms)
        total, idling, setups, row = total + cost, idling + idle, setups + setup, state[job]
        slope += terms[_FLOW] + terms[_LATE] * (end > terms[_DUE])
        slope += costs.overrun_price * (end > terms[_LIMIT])
        if costs.reverses and i:
            against += pair_value(shop.setups, machine, shop.family[job], family)
        row[_END], row[_COST], row[_SLOPE] = end, total, slope
        row[_IDLE], row[_SETUPS], row[_AGAINST] = idling, setups, against
        family = np.int64(shop.family[job])  # type: ignore[assignment]
        if costs.keeps_clock:
            sequences.clock[job], sequences.lead[job] = end, setup
    total += costs.hire[machine] + costs.end_price * end if length else 0.0
    costs.total += total - costs.machine_cost[machine]
    costs.machine_cost[machine] = total


@inlined
def _skip_cost(costs: SlopeBound, machine: int, first: int, last: int) -> float:
    total = 0.0
    for job in costs.sequences.jobs[machine, first:last]:
        total += costs.shop.rule[job, SKIP_PRICE]
    return costs.skip_price * total


@internal
def _change_in_skipping(costs: SlopeBound, side: int) -> float:
    edit = costs.sequences.edit[side]
    change = -_skip_cost(costs, edit[MACHINE], edit[FIRST], edit[RESUME])
    for piece in costs.sequences.pieces[side, : edit[PIECES]]:
        change += _skip_cost(costs, piece[SOURCE], piece[HEAD], piece[HEAD] + piece[COUNT])
    return change


@inlined
def _walk(costs: SlopeBound, side: int, is_exact: bool, allowed: float) -> float:
    """One side's change: a bound, or else exactly as long as it can stay within what is allowed."""
    shop, sequences, state = costs.shop, costs.sequences, costs.state
    edit, least = sequences.edit[side], costs.least[side]
    k, first, resume, count = edit[MACHINE], edit[FIRST], edit[RESUME], edit[PIECES]
    if k == shop.m:
        least[count] = _change_in_skipping(costs, side)
        return least[count]
    length, first_term = sequences.length[k], costs.first_term[np.uint64(k)]
    end, family, change = costs.opening[k], shop.no_family, -costs.machine_cost[k]
    if first:
        before = sequences.jobs[k, np.uint64(first - 1)]
        end, family = state[before, _END], np.int64(shop.family[before])  # type: ignore[assignment]
        change += state[before, _COST]
    is_used = first + edit[SIZE] + length - resume > 0
    change += costs.hire[k] if is_used else 0.0
    for p in range(count + 1):
        source, head, size, step = k, resume, length - resume, 1
        if p < count:
            piece = sequences.pieces[side, np.uint64(p)]
            source, head, size, step = piece[SOURCE], piece[HEAD], piece[COUNT], piece[STEP]
        jobs, rest = sequences.jobs[np.uint64(source)], least[count] - least[p]
        is_whole = source == k and (step > 0 or not (is_exact or costs.has_fees))
        for i in range(min(size, 1) if is_whole else size):
            job = jobs[np.uint64(head + i * step)]
            end, cost, _, _ = _step(costs, k, family, end, job, costs.terms[first_term + job])
            family, change = np.int64(shop.family[job]), change + cost  # type: ignore[assignment]
        if is_whole and size > 1:
            last = jobs[np.uint64(head + (size - 1) * step)]
            if step < 0:
                end, cost = _reversed(costs, jobs[np.uint64(head)], last, k, end)
            else:
                end, cost = _shifted(
                    costs, k, (head, head + size), end, allowed - change - rest, is_exact
                )
            family, change = np.int64(shop.family[last]), change + cost  # type: ignore[assignment]
        if p == count and is_used:
            change += costs.end_price * end
        if not is_exact:
            least[p] = change
        elif change + rest > allowed:
            return change + rest
    return change


@inlined
def _shifted(
    costs: SlopeBound,
    machine: int,
    span: tuple[int, int],
    end: float,
    allowed: float,
    is_exact: bool,
) -> tuple[float, float]:
    """The end and cost, or their bounds, of a stretch whose first job now ends at `end`."""
    state, jobs = costs.state, costs.sequences.jobs[np.uint64(machine)]
    first = costs.first_term[np.uint64(machine)]
    job, last, position = jobs[np.uint64(span[0])], jobs[np.uint64(span[1] - 1)], span[0] + 1
    shift, cost = end - state[job, _END], state[last, _COST] - state[job, _COST]
    while True:
        # Idle time absorbs a delay.
        kept = max(0.0, shift - state[last, _IDLE] + state[job, _IDLE]) if shift > 0.0 else shift
        bound = cost + kept * (state[last, _SLOPE] - state[job, _SLOPE])
        if not is_exact or shift == 0.0 or position == span[1] or bound > allowed:
            return state[last, _END] + kept, bound
        before, job, position = job, jobs[np.uint64(position)], position + 1
        was, terms = state[job, _END], costs.terms[first + job]
        if shift > 0.0:
            shift = max(0.0, shift - state[job, _IDLE] + state[before, _IDLE])
        else:
            shift = max(shift, min(0.0, terms[_RELEASE] + _work(costs, job, machine) - was))
        cost += _cost_at(costs, terms, was + shift) - _cost_at(costs, terms, was)


@inlined
def _reversed(
    costs: SlopeBound, head: np.uint32, last: np.uint32, machine: int, end: float
) -> tuple[float, float]:
    """The same for a stretch that runs backwards, with only its setups priced."""
    later, earlier = costs.state[head], costs.state[last]
    against = later[_AGAINST] - earlier[_AGAINST]
    work = (
        later[_END]
        - earlier[_END]
        - (later[_IDLE] - earlier[_IDLE])
        - (later[_SETUPS] - earlier[_SETUPS])
    )
    work += _work(costs, last, machine) - _work(costs, head, machine)
    return end + work + against, costs.setup_price * against
