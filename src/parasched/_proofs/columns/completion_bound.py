"""The completion bound of pricing, by backward dynamic programming on a relaxed state space.

It gives the least that the rest of a sequence can cost, when each job earns its dual as a reward.
Any job may wait, and may come again unless it has just run. In each slot of time, a linear function
underestimates the cost. A job shorter than a slot is given its reward without taking any time.
"""

from __future__ import annotations

from collections.abc import Mapping, Set
from functools import reduce

import numpy as np

from parasched._kernel.calendars import run
from parasched._kernel.compiler import compiled, inlined, internal, signed
from parasched._kernel.shop import UNBROKEN, Shop, shop_of
from parasched._kernel.struct import (
    Flags1,
    Floats1,
    Floats2,
    Floats3,
    Indices2,
    Ints1,
    Ints2,
    Struct,
)
from parasched._kernel.tolerance import tolerance
from parasched._problem.formulas.intervals import Interval
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME
from parasched._proofs.columns.formula_bounds import FormulaBounds, Levels
from parasched._proofs.least_times import least_work

# Columns of `CompletionBound.terms`, which hold a job's cost as a function of its end.
FIXED, FLOW, LATE, LATE_DUE, EARLY, EARLY_DUE, MIDDLE, MIDDLE_DUE, FEE = range(9)
# Columns of `opening` and `after`: the least at the slot's beginning, the least without
# the job that gives it, the least at the slot's end, and the least rise over it or the next slot.
_BEST, _SECOND, _AT_END, _RISE = range(4)
_ROUNDING = 1e-10
_NEARLY = 1.0 - 1e-8  # so that rounding never pushes a bound over a night


class CompletionBound(Struct):
    """Rows are by slot and level, and the last of each is endless.

    A level counts the jobs before, unless it is that of a state of the formulas.
    """

    step: float
    per_time: float
    blur: float  # how much later than its slot a job may really start
    slots: int
    levels: int
    work: Floats2  # by level, or by row if it depends on the time, and job
    shortest: Floats1
    # For formulas. In `own_cost` and `open_end`, further rows hold the least from each slot on.
    has_formulas: bool
    own_cost: Floats2
    next_level: Indices2  # with rows like `work`
    state: int  # whose value gives the level, or -1
    origin: float
    scale: float
    lead: float  # the most by which a row's time lies before a job's start
    soonest: Floats1  # by count, the earliest that so many different jobs can have ended
    release: Floats1
    growth: Floats1
    is_short: Ints1
    may_help: Flags1  # leaving the job out of a sequence could make the others dearer
    family: Ints1
    setup_slots: Ints2
    by_setup: Ints2  # for each family, the next ones from the shortest setup on
    setup_cost: Floats2
    terms: Floats2
    open_end: Floats2  # by row and job, its soonest end under a calendar; else it has no rows
    end_price: float
    reward: Floats1
    earliest: Floats1  # each job's window for its end; empty where the machine may not run it
    latest: Floats1
    # The answers.
    with_job: Floats2  # by row and job: the rest, if it starts with this job in this slot or later
    opening: Floats3  # by row and family: the rest, if it starts with a job of this family
    opener: Ints2
    after: Floats3  # by row and family: the rest, once a job of this family has ended
    next_job: Ints2
    least: Floats1  # by row, over all families
    granted: Floats1  # by slot: the short jobs' gains
    last_useful: Ints1  # by job: the last slot in which it is worth starting, or -1
    ranked: Ints1  # the jobs, by falling `last_useful`
    active: Ints1

    def __init__(
        self, instance: Instance, machine: int, grid: tuple[float, int, float], own: Levels | None
    ) -> None:
        """`grid` has the step, the slots and the blur, and `own` the levels under formulas."""
        n, self.instance, self.machine = instance.n, instance, machine
        self.step, self.slots, self.blur = step, slots, _ = grid
        self.per_time, self.state, self.has_formulas = 1 / step, -1, own is not None
        self.priced: np.ndarray = np.zeros(1)
        self.ceilings: dict[str, float] = {}
        self.shortest = least_work(instance, machine)[:, 0]
        self.is_short = is_short = self.shortest < step * (1 - _ROUNDING / 2)
        self.release = instance.earliest_start
        self.growth = 1 + instance.deterioration
        listed = self._take_formulas(own) if own else self._take_learning()
        levels = self.levels
        has_setups = "setups" in instance.effects
        self.family = instance.family * has_setups
        families = np.arange(instance.no_family + 1 if has_setups else 1)
        self.true_setups = instance.setups.lookup(machine, families[:, None], families)
        setups = listed * self.true_setups
        for bridge in np.unique(self.family[is_short]):
            setups = np.minimum(setups, setups[:, bridge, None] + setups[bridge])
        self.setups = setups
        self.setup_slots = np.floor(np.minimum(setups / step, slots) + _ROUNDING)
        self.by_setup = np.argsort(setups, axis=1, kind="stable")
        rows = slots * levels
        self.with_job, self.opening = np.zeros((rows, n)), np.zeros((rows, len(families), 3))
        self.opener, self.next_job = np.zeros((2, rows, len(families)), np.int64)
        self.after, self.least = np.zeros((rows, len(families), 4)), np.zeros(rows)
        self.open_end = np.zeros((rows * bool(instance.rules.calendars[machine]), n))
        _fill_open_ends(self, shop_of(instance), int(machine))
        if own and len(self.open_end):
            self.open_end = self._with_least(self.open_end)
        self.granted, self.ranked = np.zeros(slots), np.arange(n)
        self.last_useful, self.active = np.zeros((2, n))

    def _take_learning(self) -> float:
        instance, machine, n = self.instance, self.machine, self.instance.n
        self.soonest, self.next_level = soonest_ends(instance, machine), np.zeros((1, 0))
        reached = int(np.searchsorted(self.soonest, self.slots * self.step))
        self.levels = min(n, reached) or 1 if self.soonest.any() else 1
        positions = [
            min(n, level + 1 + int(self.is_short.sum())) for level in range(self.levels - 1)
        ]
        self.work = np.array(
            [least_work(instance, machine, position=p)[:, 0] for p in (*positions, n)]
        )
        return 1.0

    def _take_formulas(self, levels: Levels) -> float:
        """Returns how much of the table's setups is sure to be needed."""
        instance, states, short = self.instance, list(self.instance.laws.next), self.is_short.sum()
        levels = Levels() if short and levels.name in states else levels
        self.levels, self.origin, self.scale = levels.count, levels.origin, levels.scale
        self.state = states.index(levels.name) if levels.name in states else -1
        first = np.arange(self.slots) * self.step
        blur = self.step if instance.laws.states("setup") else self.blur
        last = np.append(first[:-1] + blur, MAX_TIME) * (1 + 1e-12) + 1e-9 * self.step
        times = Interval(np.maximum(0, first * (1 - 1e-12) - 1e-9 * self.step), last)
        self.bounds = bounds = FormulaBounds(instance, self.machine, levels, times, short)
        self.work, self.next_level = map(self._by_row, (bounds.work, bounds.next_level))
        self.lead, self.release = (
            bounds.lead.max(),
            (self.release - bounds.lead.max(axis=0)).clip(0),
        )
        self.soonest = np.zeros(max(instance.n, levels.count) + 2)
        if levels.name == "position" and not short:
            ends = _soonest_by_position(bounds.work.min(axis=0)[: levels.count - 1])
            self.soonest[1 : len(ends) + 1] = ends
        self.soonest = np.maximum.accumulate(self.soonest)
        return bounds.listed

    def _by_row(self, table: np.ndarray, slots: int = 0) -> np.ndarray:
        shape = slots or len(table), self.levels, self.instance.n
        return np.broadcast_to(table, shape).reshape(-1, self.instance.n)

    def _with_least(self, table: np.ndarray) -> np.ndarray:
        least = table.reshape(self.slots, self.levels, -1).min(axis=1)
        return np.vstack((table, np.minimum.accumulate(least[::-1])[::-1]))

    def may_earn(self, measures: Set[str]) -> np.ndarray:
        """By job, whether its term of one of these measures may be below 0."""
        laws = self.instance.laws
        terms = [self.bounds.terms[name] for name in measures & laws.terms.keys() - laws.maxima]
        return reduce(np.logical_or, ((it < 0).any(axis=(0, 1)) for it in terms), np.zeros(1, bool))

    def set_prices(self, prices: Mapping[str, float]) -> None:
        instance = self.instance
        flow = prices["flow_time"] * instance.weight
        is_moved = (instance.rules.planned >= 0) & (instance.rules.planned != self.machine)
        fixed = (
            prices["job_cost"] * instance.cost[:, self.machine] + prices["moved_jobs"] * is_moved
        )
        fee = prices["late_weight"] * instance.tardiness_weight
        self.terms = np.column_stack(
            (
                fixed - flow * instance.release,
                *(flow, prices["tardiness"] * instance.tardiness_weight, instance.due_late[:, 0]),
                *(prices["earliness"] * instance.earliness_weight, instance.due_early[:, 0]),
                *(prices["due_distance"] * instance.distance_weight, instance.due_middle[:, 0]),
                fee + prices["late_jobs"] * instance.has_due,
            )
        )
        self.setup_cost = prices["setup_time"] * self.setups
        if self.has_formulas:
            priced = (prices[n] * term for n, term in self.bounds.terms.items() if prices.get(n))
            self.priced = np.where(self.bounds.is_barred, np.inf, sum(priced))
            self._fill_own_cost()

    def set_ceilings(self, ceilings: dict[str, float]) -> None:
        if ceilings != self.ceilings:
            self.ceilings = ceilings
            self._fill_own_cost()

    def _fill_own_cost(self) -> None:
        cost = self.priced
        for name, ceiling in self.ceilings.items():
            cost = np.where(self.bounds.terms[name] > ceiling, np.inf, cost)
        self.own_cost = self._with_least(self._by_row(cost, self.slots))


def _soonest_by_position(work: np.ndarray) -> np.ndarray:
    """By count: each position takes at least its shortest job, and each job its least time."""
    shortest = np.sort(np.minimum.accumulate(work), axis=1).cumsum(axis=1).diagonal()
    ends = np.maximum(work.min(axis=1).cumsum(), shortest) * (1 - 1e-9)
    return np.where(np.isfinite(ends), ends, 0.0)


def soonest_ends(instance: Instance, machine: int) -> Floats1:
    """With learning, by count of jobs. Repeating short jobs would otherwise teach far too soon."""
    ends = np.zeros(instance.n + 2)
    if instance.learning[machine]:
        nominal = np.sort(instance.duration[instance.eligible[:, machine], machine, 0])
        learnt = np.arange(1.0, len(nominal) + 1) ** instance.learning[machine]
        ends[1 : len(nominal) + 1] = (
            np.cumsum(nominal * learnt) / instance.speed[machine] * (1 - 1e-12)
        )
        if calendar := instance.rules.calendars[machine]:
            ends[:] = [calendar.finish(0.0, _NEARLY * work) for work in ends.tolist()]
    return np.maximum.accumulate(ends)


@compiled
def _fill_open_ends(p: CompletionBound, shop: Shop, machine: int) -> None:
    for job in range(shop.n):
        rate, is_whole = _NEARLY * (p.growth[job] - 1.0), shop.rule[job, UNBROKEN] > 0.0
        for row in range(len(p.open_end) if p.work[0, job] < np.inf else 0):
            start, work = (
                max(row // p.levels * p.step, p.release[job]),
                p.work[row % len(p.work), job],
            )
            start -= 10.0 * tolerance(start)
            times = run(shop.calendars, machine, start, _NEARLY * work, rate, is_whole)
            p.open_end[row, job] = times[1]


@inlined
def slot_of(completion: CompletionBound, time: float) -> int:
    return int(min(time * completion.per_time + _ROUNDING, completion.slots - 1.0))


@inlined
def row_of(completion: CompletionBound, slot: int, level: int) -> np.uint64:
    levels = completion.levels
    return np.uint64(min(slot, completion.slots - 1) * levels + level)


@inlined
def level_of(p: CompletionBound, count: int, states: np.ndarray) -> int:
    """Of a sequence of so many jobs, with these states."""
    if p.state < 0:
        return min(count, p.levels - 1)
    return int(min(max(0.0, np.ceil((states[p.state] - p.origin) * p.scale)), p.levels - 1.0))


@inlined
def after_job(p: CompletionBound, time: float, level: int, job: int) -> float:
    """The rest, without the short jobs, if this job ends then and leads to this level."""
    grid = p.per_time, p.slots - 1.0, p.levels, level
    return _after(p, grid, time, np.uint64(job))[0]


@inlined
def _after(
    p: CompletionBound, grid: tuple[float, float, int, int], time: float, job: np.uint64
) -> tuple[float, float]:
    """The ends of a line below the rest, from this time until one slot later."""
    per_time, last, levels, level = grid
    place = min(time * per_time + _ROUNDING, last)
    slot = int(place)
    row, family = np.uint64(slot * levels + level), np.uint64(p.family[job])
    best = p.after[row, family, _BEST]
    value = best + max(0.0, place - slot - _ROUNDING) * (p.after[row, family, _AT_END] - best)
    least = p.after[row, family, _SECOND] if np.uint64(p.next_job[row, family]) == job else best
    return max(value, least), max(value + p.after[row, family, _RISE], least)


@inlined
def _run(
    p: CompletionBound, job: np.uint64, row: np.uint64, time: float, work: float, soonest: float
) -> tuple[float, float, float]:
    """For a start at this time: the end, the cost without earliness less the reward, and its slope.

    The slope is negative while the job is held back, when a later start changes nothing.
    """
    terms, growth = p.terms, p.growth[job]
    unhindered = time * growth + work
    end = max(max(unhindered, soonest), max(p.release[job] * growth + work, p.earliest[job]))
    cost = terms[job, FIXED] - p.reward[job]
    if p.has_formulas:
        cost += p.own_cost[row, job]
    if len(p.open_end):
        end = min(MAX_TIME, max(end, p.open_end[row, job]))
    if terms[job, FEE]:
        cost += terms[job, FEE] if end - 2.0 * tolerance(end) > terms[job, LATE_DUE] else 0.0
    overdue = end - terms[job, LATE_DUE]
    cost += terms[job, FLOW] * end
    cost += terms[job, LATE] * max(0.0, overdue)
    if terms[job, MIDDLE]:
        cost += terms[job, MIDDLE] * max(0.0, end - terms[job, MIDDLE_DUE])
    slope = terms[job, FLOW] + (terms[job, LATE] if overdue >= 0.0 else 0.0)
    return end, cost if end <= p.latest[job] else np.inf, slope if end == unhindered else -1.0


@compiled
def look_back(completion: CompletionBound) -> None:
    """Fill in the answers for the present rewards and windows."""
    p, last, top = completion, completion.slots - 1, completion.levels - 1
    _rank_by_usefulness(p)
    count = shorts = seen = 0
    for slot in range(last, -1, -1):
        while seen < len(p.ranked) and p.last_useful[p.ranked[seen]] >= slot:
            job, seen = p.ranked[seen], seen + 1
            p.active[len(p.active) - 1 - shorts if p.is_short[job] else count] = job
            shorts, count = shorts + p.is_short[job], count + 1 - p.is_short[job]
        p.granted[slot] = _gains(p, slot, len(p.active) - shorts, len(p.active))
        for level in range(top + 1):
            if slot < last and p.soonest[level] > (slot + 1) * p.step:
                break
            row = row_of(p, slot, level)
            # Nothing is known of a short job, nor past the last slot: such a step is always tried.
            for i in range(-shorts, count if slot == last else 0):
                p.with_job[row, p.active[i]] = -np.inf
            if slot < last:
                _open_jobs(p, slot, level, count)
                _leave_families(p, slot, level)
                continue
            p.least[row] = least = p.end_price * slot * p.step - _gains(p, slot, 0, count)
            for family in range(p.after.shape[1]):
                p.next_job[row, family], p.opener[row, family] = -1, -1
                p.after[row, family, _RISE] = 0.0
                for column in range(3):
                    p.opening[row, family, column] = p.after[row, family, column] = least


@internal
def _least_cost(p: CompletionBound, job: int, slot: int) -> float:
    """Less the reward, for any start from this slot on."""
    row = np.uint64(p.slots * p.levels + slot) if p.has_formulas else row_of(p, slot, p.levels - 1)
    return _run(p, np.uint64(job), row, slot * p.step, p.shortest[job], 0.0)[1]


@inlined
def _gains(p: CompletionBound, slot: int, first: int, last: int) -> float:
    total = 0.0
    for i in range(first, last):
        total += max(0.0, -_least_cost(p, p.active[i], slot))
    return total


@inlined
def _rank_by_usefulness(p: CompletionBound) -> None:
    for job in range(len(p.ranked)):
        low, high = -1, p.slots
        while high - low > 1:
            half = (low + high) >> 1
            is_useful = _least_cost(p, job, half) < (np.inf if p.may_help[job] else 0.0)
            low, high = (half, high) if is_useful else (low, half)
        p.last_useful[job] = low
    # The last ranking is nearly right, which suits an insertion sort.
    for i in range(len(p.ranked)):
        job, hole = p.ranked[i], i
        while hole and p.last_useful[p.ranked[hole - 1]] < p.last_useful[job]:
            p.ranked[hole], hole = p.ranked[hole - 1], hole - 1
        p.ranked[hole] = job


@inlined
def _open_jobs(p: CompletionBound, slot: int, level: int, count: int) -> None:
    row, later, step = row_of(p, slot, level), row_of(p, slot + 1, level), p.step
    time, terms, work, blur = slot * step, p.terms, p.work[signed(row) % len(p.work)], p.blur
    opening, least, is_inner = p.opening[row], p.least[later], slot < p.slots - 2
    now, then, opener = p.with_job[row], p.with_job[later], p.opener[row]
    soonest = p.soonest[level + 1]
    grid = p.per_time, p.slots - 1.0, p.levels, min(level + 1, p.levels - 1)
    next_level = p.next_level[signed(row) % len(p.next_level) if p.state >= 0 else 0]
    for f in range(len(opening)):
        opening[f, _BEST] = opening[f, _SECOND] = opening[f, _AT_END] = np.inf
    for i in range(count):
        j = np.uint64(p.active[np.uint64(i)])
        at_end = np.inf if slot == p.last_useful[j] else then[j] if is_inner else p.least[later]
        value = at_end
        if time + 2.0 * step > p.release[j] or slot == p.last_useful[j]:
            end, cost, slope = _run(p, j, row, time, work[j], soonest)
            if terms[j, EARLY] or terms[j, MIDDLE]:
                late_end = end + blur * p.growth[j]
                late_end = max(late_end, p.open_end[later, j]) if len(p.open_end) else late_end
                cost += terms[j, EARLY] * max(0.0, terms[j, EARLY_DUE] - late_end)
                cost += terms[j, MIDDLE] * max(0.0, terms[j, MIDDLE_DUE] - late_end)
                slope = slope if end >= max(terms[j, MIDDLE_DUE], terms[j, EARLY_DUE]) else -1.0
            if p.state >= 0:
                grid = grid[0], grid[1], grid[2], signed(next_level[j])
            rest, later_rest = _after(p, grid, max(end, time + step), j)
            at_end = min(at_end, cost + (later_rest + slope * step if slope >= 0.0 else rest))
            value = min(cost + rest, at_end)
        now[j], least, family = value, min(least, value), np.uint64(p.family[j])
        if value < max(opening[family, _SECOND], opening[family, _AT_END]):
            best = opening[family, _BEST]
            opening[family, _AT_END] = min(opening[family, _AT_END], at_end)
            opening[family, _SECOND] = min(opening[family, _SECOND], max(best, value))
            if value < best:
                opening[family, _BEST], opener[family] = value, j
    p.least[row] = least


@inlined
def _leave_families(p: CompletionBound, slot: int, level: int) -> None:
    own_row, later, families = row_of(p, slot, level), row_of(p, slot + 1, level), p.after.shape[1]
    for f in range(families):
        other = p.end_price * slot * p.step  # it may also stop
        at_end = min(other + p.end_price * p.step, p.after[later, f, _BEST])
        for i in range(families):
            g = np.uint64(p.by_setup[f, i])
            row = row_of(p, slot + p.setup_slots[f, g], level)
            if p.least[row] >= max(other, at_end):
                break
            if g != f:
                other = min(other, p.opening[row, g, _BEST] + p.setup_cost[f, g])
                at_end = min(at_end, p.opening[row, g, _AT_END] + p.setup_cost[f, g])
        row = row_of(p, slot + p.setup_slots[f, f], level)
        cost = p.setup_cost[f, f]
        after = p.after[own_row, f]
        after[_AT_END] = at_end = min(at_end, p.opening[row, f, _AT_END] + cost)
        after[_BEST] = min(at_end, min(other, p.opening[row, f, _BEST] + cost))
        after[_SECOND] = min(other, p.opening[row, f, _SECOND] + cost)
        after[_RISE] = min(
            at_end - after[_BEST], p.after[later, f, _AT_END] - p.after[later, f, _BEST]
        )
        p.next_job[own_row, f] = p.opener[row, f]
