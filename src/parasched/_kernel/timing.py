"""The kernel's timing: one job placed after another. Every heuristic is built on `place`.

A node records a placed job and its machine's running totals, and links to the node before it.
Node j is job j in the current schedule, node n + j the same job in a trial, and node 2n + k the
idle machine k. A trial therefore starts from any current node and disturbs nothing.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.shop import (
    DETERIORATION,
    DUE_EARLY,
    DUE_LATE,
    DUE_MIDDLE,
    EARLY_WEIGHT,
    LATE_WEIGHT,
    MIDDLE_WEIGHT,
    RELEASE,
    WEIGHT,
    Shop,
    column,
    learning_factor,
    pair_value,
)
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct
from parasched._kernel.tolerance import excess

# Columns of `Timeline.state`. The last four repeat, CORNER apart, for each further corner.
WORK, SETUPS, COSTS, DISTANCES, END, FLOW, LATE, EARLY = range(8)
CORNER = 4
# Columns of `Timeline.link`.
JOB, FAMILY, COUNT, PREVIOUS = range(4)


class Timeline(Struct):
    """One thread's nodes."""

    state: Floats2
    link: Ints2
    tally: Floats2  # the experience that a node's machine has gathered, by family
    ready: Floats1  # per corner, when the job being placed may start at the earliest
    holder: Ints1  # the node that last held each tool, or -1
    tail: Ints1  # each machine's last node
    start: Floats1  # each node's start, in the first corner

    def __init__(self, shop: Shop) -> None:
        nodes = 2 * shop.n + shop.m
        self.state = np.zeros((nodes, END + CORNER * shop.corners))
        self.state[2 * shop.n :, END::CORNER] = shop.available[:, None]
        self.link = np.zeros((nodes, 4))
        self.link[2 * shop.n :, FAMILY] = shop.no_family
        self.tally = np.zeros((nodes, shop.tallied_families))
        self.ready = np.zeros(16)
        self.holder = np.full(shop.tool_count, -1)
        self.tail = np.arange(2 * shop.n, nodes)
        self.start = np.zeros(nodes)


@internal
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
    pace = shop.pace[k]
    floor = shop.floor[j, column(shop.floor, machine)] * pace
    if shop.has_learning:
        pace *= learning_factor(shop, machine, count)
    state[node, SETUPS] = state[before, SETUPS] + setup
    state[node, COSTS] = state[before, COSTS] + shop.cost[j, column(shop.cost, machine)]
    if shop.corners == 1:
        work = max(shop.duration[j, column(shop.duration, machine), 0] * pace, floor)
        if shop.has_experience:
            work = experienced_work(shop, line, new, machine, work, floor)
        state[node, WORK] = work
        _run(shop, line, node, before, j, 0, setup, work)
        if shop.has_due:
            _count_lateness(shop, line, node, before, j, 0, 0)
            distance = abs(state[node, END] - shop.due[j, DUE_MIDDLE, 0])
            state[node, DISTANCES] = (
                state[before, DISTANCES] + shop.job[j, MIDDLE_WEIGHT] * distance
            )
        return
    for c in range(3, -1, -1):
        work = max(shop.duration[j, column(shop.duration, machine), c] * pace, floor)
        _run(shop, line, node, before, j, c, setup, work)
    if shop.has_due:
        for c in range(4):
            _count_lateness(shop, line, node, before, j, c, 3 - c)
        distance = fuzzy_distance(
            state[node, END] - shop.due[j, DUE_MIDDLE, 0],
            state[node, END + CORNER] - shop.due[j, DUE_MIDDLE, 1],
            state[node, END + 2 * CORNER] - shop.due[j, DUE_MIDDLE, 2],
            state[node, END + 3 * CORNER] - shop.due[j, DUE_MIDDLE, 3],
        )
        state[node, DISTANCES] = state[before, DISTANCES] + shop.job[j, MIDDLE_WEIGHT] * distance


@inlined
def _run(
    shop: Shop,
    line: Timeline,
    node: np.uint64,
    before: np.uint64,
    job: np.uint64,
    corner: int,
    setup: float,
    work: float,
) -> None:
    state, at, release = line.state, CORNER * corner, shop.job[job, RELEASE]
    start = max(state[before, END + at] + setup, max(release, line.ready[corner]))
    end = start + work + shop.job[job, DETERIORATION] * start
    line.start[node] = start
    state[node, END + at] = end
    state[node, FLOW + at] = state[before, FLOW + at] + shop.job[job, WEIGHT] * (end - release)


@inlined
def _count_lateness(
    shop: Shop,
    line: Timeline,
    node: np.uint64,
    before: np.uint64,
    job: np.uint64,
    corner: int,
    opposite: int,
) -> None:
    state, at = line.state, CORNER * corner
    late = excess(state[node, END + at], shop.due[job, DUE_LATE, opposite])
    early = excess(shop.due[job, DUE_EARLY, corner], state[node, END + CORNER * opposite])
    state[node, LATE + at] = state[before, LATE + at] + shop.job[job, LATE_WEIGHT] * late
    state[node, EARLY + at] = state[before, EARLY + at] + shop.job[job, EARLY_WEIGHT] * early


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


@inlined
def wait_for_tools(shop: Shop, line: Timeline, job: int, not_before: float) -> None:
    """Set `line.ready` to when all of the job's tools are free."""
    for c in range(shop.corners):
        ready = not_before
        for i in range(shop.first_tool[job], shop.first_tool[job + 1]):
            holder = line.holder[shop.tools[i]]
            if holder >= 0:
                ready = max(ready, line.state[holder, END + CORNER * c])
        line.ready[c] = ready


@inlined
def hold(shop: Shop, line: Timeline, node: int, job: int, machine: int) -> None:
    """Make `node` the last on its machine and on its tools."""
    line.tail[machine] = node
    for i in range(shop.first_tool[job], shop.first_tool[job + 1]):
        line.holder[shop.tools[i]] = node


@internal
def append(
    shop: Shop, line: Timeline, node: int, job: int, machine: int, not_before: float
) -> None:
    """Place a job after everything that is on its machine and its tools so far."""
    wait_for_tools(shop, line, job, not_before)
    place(shop, line, node, line.tail[machine], job, machine)
    hold(shop, line, node, job, machine)


@internal
def clear(shop: Shop, line: Timeline) -> None:
    """Empty all machines and free all tools."""
    for k in range(shop.m):
        line.tail[k] = 2 * shop.n + k
    for tool in range(shop.tool_count):
        line.holder[tool] = -1
