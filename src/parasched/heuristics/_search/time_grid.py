"""Simulated annealing on the machines' sequences, with the best holds by dynamic programming.

A job's cost and end are tabulated for each slot of time. Each job keeps the least cost of all up to
it and of all from it on, by slot, so a move is scored by joining those across the jobs it moves.
Where times do not lie on the slots the result is an estimate, so its plans are scored afresh.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal, signed
from parasched._kernel.formula_step import timeline_for
from parasched._kernel.holding import cost_of_job
from parasched._kernel.random import Random
from parasched._kernel.scoring import SETUP_TIME, SKIP_COST, price_list
from parasched._kernel.shop import SKIP_PRICE, Shop, can_run, pair_value, shop_of
from parasched._kernel.step import END, FAMILY, OVERRUN, Timeline, place
from parasched._kernel.struct import Floats1, Floats2, Floats3, Indices3, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.effects import FORMULA_EFFECTS
from parasched._problem.granularity import time_granularity
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import SUMMED, Scope
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.proposer import Proposer, propose, reward
from parasched.heuristics._search.sequences import (
    FIRST,
    MACHINE,
    RESUME,
    SIZE,
    Sequences,
    apply_edit,
    keep_as_best,
    spell_out,
)
from parasched.heuristics._search.thermostat import Thermostat, allowance, observe

TIME_GRID = Scope(
    "time-grid engine",
    {"setups", "releases", "deterioration", "calendars", "limits", "pins", "skipping"}
    | FORMULA_EFFECTS,
    SUMMED | {"makespan", "late_jobs", "late_weight", "skip_cost", "moved_jobs"},
)
_MOST_SLOTS, _MOST_CELLS, _SLOTS_PER_JOB = 1000, 4 * 10**6, 12
_OVERRUN_PRICE = 100.0  # for a slot, in the dearest job's costs


def suits_time_grid(instance: Instance, criterion: Criterion) -> bool:
    """Jobs may be held, and what one costs depends only on its machine and its start."""
    laws = instance.laws
    read = set().union(*(tree.names() for tree in (laws.work, laws.overrun, *laws.terms.values())))
    has_past = laws.next or laws.states("setup") or read & {"position", "free", "setup"}
    is_taken = TIME_GRID.takes(instance, criterion.measures) and criterion.score.is_linear
    is_small = _most_slots(instance) >= _SLOTS_PER_JOB * instance.n / instance.m / 4
    return bool(laws.holds and is_taken and is_small and not (has_past or laws.maxima))


def _most_slots(instance: Instance) -> int:
    pairs = len(np.unique(instance.twin)) * len(np.unique(instance.job_twin))
    return min(_MOST_SLOTS, _MOST_CELLS // max(pairs, instance.n))


class TimeGrid(Struct, frozen=True):
    """The tables, which all threads share. A row is for a kind of machine and a kind of job."""

    shop: Shop
    step: float
    slots: int
    may_hold: Ints1  # by slot
    kind: Ints1  # by machine
    row: Ints1  # by job
    cost: Floats3  # by the slot from which the job is to be done; inf if it ends past the last
    end: Indices3
    last_cost: Floats1  # by the slot in which a machine ends
    prices: Floats1
    hire: Floats1

    def __init__(self, instance: Instance, criterion: Criterion, makespan: float) -> None:
        """It covers the holds, and a plan with this makespan."""
        TIME_GRID.require(instance, criterion.measures)
        self.shop = shop = shop_of(instance)
        longest = float(np.nanmax(instance.processing_times()))
        horizon = min(shop.holds * shop.hold_step + longest, instance.rules.latest_end.max())
        self.step = step = _slot_length(instance, horizon := max(horizon, makespan))
        horizon += 0 if step == time_granularity(instance) else step * instance.n / instance.m
        self.slots = math.floor(horizon / step + 1e-6) + 1
        times = np.arange(self.slots) * step
        holds = np.floor(times / shop.hold_step + 1e-6).clip(max=shop.holds)
        self.may_hold = np.diff(holds, prepend=0) > 0
        machines, self.kind = np.unique(instance.twin, return_inverse=True)
        jobs, self.row = np.unique(instance.job_twin, return_inverse=True)
        shape, prices = (len(machines), len(jobs), self.slots), criterion.prices()
        self.prices = price_list(shop, prices)
        self.cost, self.end, overrun = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        _fill(self, timeline_for(shop), machines, jobs, overrun)
        dearest = np.abs(self.cost[np.isfinite(self.cost)]).max(initial=0) or 1.0
        self.cost += _OVERRUN_PRICE * dearest * overrun / step
        self.last_cost = prices.get("makespan", 0.0) * (times - makespan).clip(0)
        self.hire = np.sum(
            [prices.get(n, 0.0) * costs for n, costs in instance.hire.items()], axis=0
        )


def _slot_length(instance: Instance, horizon: float) -> float:
    """The times' own step if that is not too fine, and else one that suits the holds."""
    shortest, hold = horizon / _most_slots(instance), instance.laws.hold_step
    if (own := time_granularity(instance)) >= shortest and own:
        return own
    typical = float(np.nanmean(instance.processing_times()))
    wanted = max(shortest, min(hold, typical / _SLOTS_PER_JOB)) or hold
    return hold / math.floor(hold / wanted) if wanted <= hold else hold * math.ceil(wanted / hold)


@compiled
def _fill(grid: TimeGrid, line: Timeline, machines: Ints1, jobs: Ints1, overrun: Floats3) -> None:
    shop = grid.shop
    line.link[0, FAMILY] = shop.no_family - 1  # which has no setups
    for kind, k in enumerate(machines):
        for row, job in enumerate(jobs):
            for slot in range(grid.slots):
                grid.cost[kind, row, slot] = np.inf
                if can_run(shop, job, k):
                    line.state[0, END] = slot * grid.step
                    place(shop, line, 1, 0, job, k)
                    end = np.ceil(line.state[1, END] / grid.step - 1e-6)
                    if end < grid.slots:
                        grid.cost[kind, row, slot] = cost_of_job(shop, line, 1, grid.prices)
                        grid.end[kind, row, slot] = end
                        overrun[kind, row, slot] = line.state[1, line.rules + OVERRUN]


class TimeGridAnnealer(Struct):
    """Rows of costs by slot are known only from their `first` slot on, or up to their `last`."""

    grid: TimeGrid
    sequences: Sequences
    proposer: Proposer
    random: Random
    thermostat: Thermostat
    # By job, and then for the idle machine and two trials: all up to it, if it ends in this slot.
    ahead: Floats2
    behind: Floats2  # by job: all from it on, if it can be done from this slot
    reach: Ints2  # by row: the first slot in `ahead`, and the last in `behind`
    machine_cost: Floats1
    total: float
    best: float

    def __init__(self, grid: TimeGrid, neighbours: Neighbours, random: Random) -> None:
        shop, self.grid, self.random = grid.shop, grid, random
        self.sequences, self.thermostat = Sequences(shop), Thermostat()
        self.proposer = Proposer(self.sequences, neighbours, random, is_timed=True)
        self.ahead, self.behind = np.zeros((2, shop.n + 3, grid.slots))
        self.reach, self.machine_cost = np.zeros((shop.n + 3, 2)), np.zeros(shop.m + 1)
        self.natural_cycle = 4.0 * shop.n**3 + 2000

    def takes(self, plan: Plan) -> bool:
        """Load a plan, and say if it ends within the slots."""
        self.sequences.begin(plan)
        self.best = np.inf
        _anneal(self, 0)
        if fits := self.total < np.inf:
            self.last_taken = plan
        return fits

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        """It must have taken some plan, which stands in for one that it cannot take."""
        if not self.takes(plan):
            self.takes(self.last_taken)
        jobs = self.grid.shop.n
        # Most moves change nothing or little, so it pays to end much colder than other engines do.
        self.thermostat.begin(moves, jobs, heat, hottest=0.005 + 1 / jobs, span=300)

    def run(self, moves: int, progress: float) -> None:
        self.thermostat.cool(progress)
        self.proposer.adapt()
        _anneal(self, moves)

    def best_key(self) -> Key:
        return (np.inf,)

    def best_plan(self) -> Plan:
        plan = self.sequences.best_plan()
        return Plan(plan.order, plan.machine)


@compiled
def _anneal(it: TimeGridAnnealer, moves: int) -> None:
    sequences, m = it.sequences, it.grid.shop.m
    for k in range(0 if sequences.is_timed else m + 1):
        _time_machine(it, k, 0, sequences.length[k])
    sequences.is_timed = True
    _note_best(it)
    for _ in range(moves):
        if not propose(it.proposer, -1):
            continue
        spell_out(sequences)
        change, rounding = 0.0, 1e-12 * abs(it.total)
        for side in range(sequences.sides):
            change += _change_of_side(it, side) if change < np.inf else 0.0
        is_accepted = change <= allowance(it.thermostat, it.random) + rounding
        observe(it.thermostat, change if change > rounding else 0.0, is_accepted)
        if is_accepted:
            if abs(change) > rounding:
                reward(it.proposer)
            apply_edit(sequences)
            for edit in sequences.edit[: sequences.sides]:
                _time_machine(it, edit[MACHINE], edit[FIRST], edit[FIRST] + edit[SIZE])
            _note_best(it)


@internal
def _note_best(it: TimeGridAnnealer) -> None:
    it.total = 0.0
    for cost in it.machine_cost:
        it.total += cost
    if it.total < it.best:
        it.best = it.total - 1e-12 * abs(it.total)
        keep_as_best(it.sequences)


@internal
def _change_of_side(it: TimeGridAnnealer, side: int) -> float:
    shop, sequences = it.grid.shop, it.sequences
    edit, middle = sequences.edit[side], sequences.middle[side]
    k, first, resume, size = edit[MACHINE], edit[FIRST], edit[RESUME], edit[SIZE]
    jobs, length = sequences.jobs[k], sequences.length[k]
    if k == shop.m:
        return _skip_cost(it.grid, middle[:size]) - _skip_cost(it.grid, jobs[first:resume])
    last, following = signed(jobs[first - 1]) if first else -1, -1
    row, until = last if first else _open(it, k), it.grid.slots - 1
    if resume < length:
        following = signed(jobs[resume])
        until = it.reach[following, 1]
    for i in range(size):
        _forward(it, k, (last, middle[i]), (row, shop.n + 1 + (i & 1)), until)
        last, row = signed(middle[i]), shop.n + 1 + (i & 1)
    return _joined(it, k, last, row, following) - it.machine_cost[k]


@inlined
def _skip_cost(grid: TimeGrid, jobs: np.ndarray) -> float:
    total = 0.0
    for job in jobs:
        total += grid.shop.rule[job, SKIP_PRICE]
    return grid.prices[SKIP_COST] * total


@internal
def _time_machine(it: TimeGridAnnealer, k: int, first: int, resume: int) -> None:
    """After the jobs from `first` up to `resume` have changed."""
    grid, jobs, length = it.grid, it.sequences.jobs[k], it.sequences.length[k]
    if k == grid.shop.m:
        it.machine_cost[k] = _skip_cost(grid, jobs[:length])
        return
    for i in range(resume - 1, -1, -1):
        _backward(it, k, jobs[i], signed(jobs[i + 1]) if i + 1 < length else -1)
    last = signed(jobs[first - 1]) if first else -1
    row = last if first else _open(it, k)
    for job in jobs[first:length]:
        _forward(it, k, (last, job), (row, signed(job)), grid.slots - 1)
        last = row = signed(job)
    it.machine_cost[k] = _joined(it, k, last, row, -1)
    for i in range(length):
        spread = (grid.slots - it.reach[last, 0]) * (i + 0.5) / length
        it.sequences.clock[jobs[i]] = (it.reach[jobs[i], 0] + spread) * grid.step


@inlined
def _open(it: TimeGridAnnealer, k: int) -> int:
    """Make the row of the idle machine, and return it."""
    grid, row = it.grid, it.grid.shop.n
    first = int(min(np.ceil(grid.shop.available[k] / grid.step - 1e-6), grid.slots))
    it.reach[row, 0] = first
    for slot in range(first, grid.slots):
        it.ahead[row, np.uint64(slot)] = np.inf if slot > first else 0.0
    return row


@inlined
def _setup(grid: TimeGrid, k: int, last: int, job: int) -> tuple[int, float]:
    """In slots, and its cost with that of hiring the machine."""
    shop, hire = grid.shop, grid.hire[k] if last < 0 else 0.0
    if not shop.has_setups:
        return 0, hire
    family = signed(shop.family[last]) if last >= 0 else shop.no_family
    setup = pair_value(shop.setups, k, family, shop.family[job])
    slots = int(min(np.ceil(setup / grid.step - 1e-6), grid.slots))
    return slots, hire + grid.prices[SETUP_TIME] * setup


@inlined
def _forward(
    it: TimeGridAnnealer, k: int, jobs: tuple[int, int], rows: tuple[int, int], until: int
) -> None:
    """Fill a row with a job behind the last, whose row is given, up to the slot `until`."""
    grid, (last, job) = it.grid, jobs
    shift, fee = _setup(grid, k, last, job)
    old, new, first = it.ahead[rows[0]], it.ahead[rows[1]], it.reach[rows[0], 0] + shift
    costs, ends = grid.cost[grid.kind[k], grid.row[job]], grid.end[grid.kind[k], grid.row[job]]
    for slot in range(first, until + 1):
        new[np.uint64(slot)] = np.inf
    least, soonest = np.inf, grid.slots
    for slot in range(first, until + 1):
        t = np.uint64(slot)
        before = old[np.uint64(slot - shift)]
        least = min(least, before)
        cost = (least if grid.may_hold[t] else before) + costs[t] + fee
        if cost < np.inf:
            new[ends[t]], soonest = min(new[ends[t]], cost), min(soonest, ends[t])
    it.reach[rows[1], 0] = soonest


@inlined
def _backward(it: TimeGridAnnealer, k: int, job: int, following: int) -> None:
    grid, own = it.grid, it.behind[job]
    costs, ends = grid.cost[grid.kind[k], grid.row[job]], grid.end[grid.kind[k], grid.row[job]]
    shift, fee, rest, until = 0, 0.0, grid.last_cost, grid.slots - 1
    if following >= 0:
        (shift, fee), rest = _setup(grid, k, job, following), it.behind[following]
        until = it.reach[following, 1]
    held, latest = np.inf, -1
    for slot in range(until, -1, -1):
        t = np.uint64(slot)
        then = ends[t] + shift
        cost = costs[t] + fee + rest[np.uint64(then)] if then <= until else np.inf
        own[t] = min(cost, held)
        held = own[t] if grid.may_hold[t] else held
        latest = max(latest, slot if cost < np.inf else -1)
    it.reach[job, 1] = latest


@inlined
def _joined(it: TimeGridAnnealer, k: int, last: int, row: int, following: int) -> float:
    """The machine's least cost, where the row's jobs end with `last`."""
    grid, least = it.grid, np.inf
    shift, fee, rest, until = 0, 0.0, grid.last_cost, grid.slots - 1
    if following >= 0:
        (shift, fee), rest = _setup(grid, k, last, following), it.behind[following]
        until = it.reach[following, 1]
    elif last < 0:
        return 0.0
    ahead = it.ahead[row]
    for slot in range(it.reach[row, 0], until - shift + 1):
        least = min(least, ahead[np.uint64(slot)] + rest[np.uint64(slot + shift)])
    return least + fee
