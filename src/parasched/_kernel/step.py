"""The step that appends one job to one machine, for the general engines and the exact searches.

It knows all that concerns one machine: setups, releases, learning, deterioration, calendars, hard
limits, skipping and formulas. Whatever couples machines reaches it only as the times in
`Timeline.ready`.

A node records a placed job and its machine's running totals, and links to the node before it.
Node j is job j in the current schedule, node n + j the same job in a trial, and node 2n + k the
idle machine k. A trial therefore starts from any current node and disturbs nothing.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.calendars import finish, run
from parasched._kernel.compiler import call_at, inlined, internal
from parasched._kernel.shop import (
    DETERIORATION,
    DUE,
    DUE_EARLY,
    DUE_LATE,
    DUE_MIDDLE,
    EARLIEST,
    EARLY_WEIGHT,
    FIXED_START,
    LATE_WEIGHT,
    LATEST_END,
    MIDDLE_WEIGHT,
    PLANNED,
    RELEASE,
    SKIP_PRICE,
    UNBROKEN,
    WEIGHT,
    Shop,
    calendar_of,
    column,
    learning_factor,
    pair_value,
)
from parasched._kernel.struct import Floats1, Floats2, Floats3, Ints1, Ints2, Struct
from parasched._kernel.tolerance import excess, past

# Columns of `Timeline.state`. The last four repeat, CORNER apart, for each further corner.
WORK, SETUPS, COSTS, DISTANCES, END, FLOW, LATE, EARLY = range(8)
CORNER = 4
# Further columns, counted from `Timeline.rules`. LATEST is a maximum, where the others are sums.
OVERRUN, OVERRUNS, LATE_COUNT, LATE_WEIGHTS, MOVES, SKIPS, LATEST = range(7)
# Columns of `Timeline.link`.
JOB, FAMILY, COUNT, PREVIOUS = range(4)
# A node, an earlier one that it builds on, and its job.
_Place = tuple[np.uint64, np.uint64, np.uint64]


class Timeline(Struct, frozen=True):
    """One thread's nodes. `timeline_for` in `formula_step.py` makes one."""

    state: Floats2
    rules: int  # the first of the further columns, or 0 if the problem needs none
    link: Ints2
    tally: Floats2  # the experience that a node's machine has gathered, by family
    closes: Floats2  # by node and corner: its machine is open from its end until at least then
    ready: Floats1  # by corner, when the job being placed may start at the earliest
    setup_ready: Floats1  # the same for its setup
    tail: Ints1  # each machine's last node
    start: Floats1  # each node's start, in the first corner
    # The rest serves formulas.
    formula_step: int  # its address
    sums: int  # the first column of their sums, which repeat for each corner
    memory: Floats3  # by node and corner: the states, and then each maximum so far
    hold: Floats1  # by job
    spare: int  # the first of the nodes for planning holds, and for bounds on trials
    setups: Floats1  # by corner, of the job that was placed last
    done_from: Floats1  # likewise, the time from which it was to be done
    least_end: Floats1  # for a relaxation: the job is taken to end no sooner than this one number
    registers: Floats1

    def __init__(self, shop: Shop, formula_step: int) -> None:
        self.spare, width = 2 * shop.n + shop.m + 1, END + CORNER * shop.corners
        nodes = self.spare + (2 * shop.hold_cells + 2) * shop.has_formulas
        self.rules, self.sums = width * shop.counts_rules, width + 8 * shop.counts_rules
        self.state = np.zeros((nodes, shop.width))
        self.state[2 * shop.n : self.spare, END:width:CORNER] = shop.available[:, None]
        self.link = np.zeros((nodes, 4))
        self.link[2 * shop.n :, FAMILY] = shop.no_family
        self.tally = np.zeros((nodes, shop.tallied_families))
        self.closes = np.full((nodes, shop.corners * shop.has_calendars), -np.inf)
        self.ready, self.setup_ready, self.setups, self.done_from, self.least_end = np.zeros(
            (5, 16)
        )
        self.tail = np.arange(2 * shop.n, self.spare)
        self.start, self.hold = np.zeros(nodes), np.zeros(shop.n * shop.has_holds)
        self.memory = np.tile(shop.first_memory, (nodes, shop.corners, 1))
        self.formula_step = formula_step
        self.registers = np.append(shop.program.registers, np.zeros(16))


@inlined
def place(shop: Shop, line: Timeline, new: int, previous: int, job: int, machine: int) -> None:
    """Time `job` right after node `previous`, not before `line.ready`, into node `new`."""
    node, before, j, k = np.uint64(new), np.uint64(previous), np.uint64(job), np.uint64(machine)
    state, link = line.state, line.link
    family, count = shop.family[j], link[before, COUNT]
    setup = 0.0
    if shop.has_setups:
        setup = pair_value(shop.setups, machine, link[before, FAMILY], family)
    link[node, JOB], link[node, FAMILY] = job, family
    link[node, COUNT], link[node, PREVIOUS] = count + 1, previous
    if machine >= shop.plain_machines:
        if machine < shop.m:
            call_at(line.formula_step, (shop, line, new, previous, job, machine))
            return
        for i in range(state.shape[1]):
            state[node, i] = state[before, i]
        state[node, line.rules + SKIPS] += shop.rule[j, SKIP_PRICE]
        return
    pace = shop.pace[k]
    floor = shop.min_duration[j, column(shop.min_duration, machine)] * pace
    if shop.has_learning:
        pace *= learning_factor(shop, machine, count)
    state[node, SETUPS] = state[before, SETUPS] + setup
    state[node, COSTS] = state[before, COSTS] + shop.cost[j, column(shop.cost, machine)]
    if shop.corners > 1:
        _place_fuzzy(shop, line, (node, before, j), machine, (setup, pace, floor))
        return
    work = max(shop.duration[j, column(shop.duration, machine), 0] * pace, floor)
    if shop.has_experience:
        work = experienced_work(shop, line, new, machine, work, floor)
    start = _run(shop, line, (node, before, j), machine, 0, setup, work)
    add_costs(shop, line, (node, before, j), machine, start)


@internal
def _place_fuzzy(
    shop: Shop,
    line: Timeline,
    at: _Place,
    machine: int,
    terms: tuple[float, float, float],
) -> None:
    job, (setup, pace, floor), last_start = at[2], terms, 0.0
    for c in range(3, -1, -1):
        work = max(shop.duration[job, column(shop.duration, machine), c] * pace, floor)
        last_start = max(last_start, _run(shop, line, at, machine, c, setup, work))
    add_costs(shop, line, at, machine, last_start)


@inlined
def _run(
    shop: Shop, line: Timeline, at: _Place, machine: int, corner: int, setup: float, work: float
) -> float:
    """Write the job's end in one corner, and return its start."""
    (node, before, job), state, c = at, line.state, np.uint64(corner)
    free = max(state[before, END + CORNER * corner], line.setup_ready[c])
    ready, rate = max(shop.job[job, EARLIEST], line.ready[c]), shop.job[job, DETERIORATION]
    start = max(free + setup, ready)
    end = start + work + rate * start
    if shop.has_calendars:
        closes = line.closes[before, c]
        if not end < closes or (
            shop.has_tool_calendars and _needs_tools(shop, job, machine, setup)
        ):
            start, end, closes = run_in_shifts(shop, job, machine, (free, setup, ready, work))
        line.closes[node, c] = closes
    line.start[node], state[node, WORK], state[node, END + CORNER * corner] = start, work, end
    return start


@inlined
def _needs_tools(shop: Shop, job: np.uint64, machine: int, setup: float) -> bool:
    """Whether the machine's own calendar is not all that the job and its setup depend on."""
    is_crewed = setup > 0.0 and shop.setup_calendar[np.uint64(machine)] != machine
    return is_crewed or calendar_of(shop, job, machine) != machine


@internal
def run_in_shifts(
    shop: Shop, job: np.uint64, machine: int, terms: tuple[float, float, float, float]
) -> tuple[float, float, float]:
    """As `run`, from when the machine is free, the setup, when the job is ready, and its work."""
    free, setup, ready, work = terms
    ready = max(ready, finish(shop.calendars, shop.setup_calendar[machine], free, setup))
    rate, calendar = shop.job[job, DETERIORATION], calendar_of(shop, job, machine)
    return run(shop.calendars, calendar, ready, work, rate, shop.rule[job, UNBROKEN] > 0.0)


@inlined
def add_costs(shop: Shop, line: Timeline, at: _Place, machine: int, last_start: float) -> None:
    """Give a node, whose ends are known, the totals of another node with its own job's added."""
    (node, before, job), state = at, line.state
    weights, due, end = shop.job[job], shop.due[job], state[node, END]
    if shop.corners == 1:
        _add_corner(shop, line, at, 0, 0)
        distance = abs(end - due[DUE_MIDDLE, 0])
    else:
        for corner in range(4):
            _add_corner(shop, line, at, corner, 3 - corner)
        b, c = state[node, END + CORNER], state[node, END + 2 * CORNER]
        d, middle = state[node, END + 3 * CORNER], due[DUE_MIDDLE]
        distance = 0.0
        if shop.has_due:
            distance = fuzzy_distance(end - middle[0], b - middle[1], c - middle[2], d - middle[3])
            end = centroid(end, b, c, d)
    if shop.has_due:
        state[node, DISTANCES] = state[before, DISTANCES] + weights[MIDDLE_WEIGHT] * distance
    if line.rules:
        new, old, rule = state[node, line.rules :], state[before, line.rules :], shop.rule[job]
        last_end, late = state[node, line.rules - CORNER], past(end, rule[DUE])
        overrun = missed_limits(shop, job, last_start, last_end)
        overrun = overrun if last_end < np.inf else np.inf  # it never fits in a shift
        new[OVERRUN], new[OVERRUNS] = old[OVERRUN] + overrun, old[OVERRUNS] + (overrun > 0.0)
        new[LATE_COUNT], new[LATEST] = old[LATE_COUNT] + (late > 0.0), max(old[LATEST], late)
        new[LATE_WEIGHTS] = old[LATE_WEIGHTS] + (late > 0.0) * weights[LATE_WEIGHT]
        new[MOVES], new[SKIPS] = old[MOVES] + (0.0 <= rule[PLANNED] != machine), old[SKIPS]


@inlined
def missed_limits(shop: Shop, job: np.uint64, start: float, end: float) -> float:
    return past(start, shop.rule[job, FIXED_START]) + past(end, shop.rule[job, LATEST_END])


@inlined
def copy_node(line: Timeline, node: int, other: Timeline, target: int) -> None:
    """All that a later job or a total reads of it."""
    source, copy = np.uint64(node), np.uint64(target)
    for i in range(line.state.shape[1]):
        other.state[copy, i] = line.state[source, i]
    for i in range(4):
        other.link[copy, i] = line.link[source, i]
    for i in range(line.tally.shape[1]):
        other.tally[copy, i] = line.tally[source, i]
    for c in range(line.memory.shape[1] if line.memory.shape[2] else 0):
        for i in range(line.memory.shape[2]):
            other.memory[copy, c, i] = line.memory[source, c, i]


@inlined
def _add_corner(shop: Shop, line: Timeline, at: _Place, corner: int, opposite: int) -> None:
    (node, before, job), state, own = at, line.state, CORNER * corner
    weights, end = shop.job[job], state[node, END + own]
    state[node, FLOW + own] = state[before, FLOW + own] + weights[WEIGHT] * (end - weights[RELEASE])
    if shop.has_due:
        late = excess(end, shop.due[job, DUE_LATE, opposite])
        early = excess(shop.due[job, DUE_EARLY, corner], state[node, END + CORNER * opposite])
        state[node, LATE + own] = state[before, LATE + own] + weights[LATE_WEIGHT] * late
        state[node, EARLY + own] = state[before, EARLY + own] + weights[EARLY_WEIGHT] * early


@inlined
def centroid(a: float, b: float, c: float, d: float) -> float:
    b, c, d = b - a, c - a, d - a
    return a + (d * d + c * d + c * c - b * b) / (3.0 * (d + c - b)) if d + c - b > 0.0 else a


@inlined
def sort_four(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    a, b, c, d = min(a, b), max(a, b), min(c, d), max(c, d)
    inner, outer = max(a, c), min(b, d)
    return min(a, c), min(inner, outer), max(inner, outer), max(b, d)


@inlined
def fuzzy_distance(a: float, b: float, c: float, d: float) -> float:
    """From the differences of the four corners."""
    return math.sqrt((a * a + a * b + b * b + c * c + c * d + d * d) * (1 / 6))


@internal
def experienced_work(
    shop: Shop, line: Timeline, node: int, machine: int, nominal: float, floor: float
) -> float:
    link, fixed, timed = line.link, shop.fixed, shop.timed
    family, previous, block = link[node, FAMILY], link[node, PREVIOUS], fixed.block[machine]
    work = nominal
    if nominal > floor and fixed.column[block, family] < fixed.size[block] - 2:
        rate = 1.0 / nominal
        if shop.tallied_families:
            rate += line.tally[previous, family]
        else:
            earlier = previous
            while link[earlier, COUNT] and rate * floor < 1.0:
                other = link[earlier, FAMILY]
                rate += pair_value(fixed, machine, other, family)
                if rate * floor < 1.0:
                    rate += line.state[earlier, WORK] * pair_value(timed, machine, other, family)
                earlier = link[earlier, PREVIOUS]
        work = floor
        if rate * floor < 1.0:
            work = _time_to_finish(rate, pair_value(timed, machine, shop.no_family, family), floor)
    for later in range(shop.tallied_families):
        gain = pair_value(fixed, machine, family, later)
        gain += work * pair_value(timed, machine, family, later)
        line.tally[node, later] = line.tally[previous, later] + gain
    return work


@inlined
def _time_to_finish(rate: float, adapting: float, floor: float) -> float:
    uncapped = 2.0 / (rate + math.sqrt(rate * rate + 2.0 * adapting))
    if adapting == 0.0 or (rate + adapting * uncapped) * floor <= 1.0:
        return uncapped
    ramp = (1.0 / floor - rate) / adapting
    return ramp + (1.0 - ramp * (rate + 1.0 / floor) / 2.0) * floor
