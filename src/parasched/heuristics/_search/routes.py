"""Cheapest insertion for the loads engine, which treats each machine as a vehicle's route.

A load is a sum over neighbouring jobs: the machine's end in open time, if nothing holds a job up.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import Random, below
from parasched._kernel.shop import TURN, column, shop_of
from parasched._kernel.struct import (
    Flags1,
    Floats1,
    Floats2,
    Indices1,
    Indices2,
    Ints1,
    Singles1,
    Singles2,
    Struct,
)
from parasched._problem.chains import backlog
from parasched._problem.effects import COUPLING
from parasched._problem.granularity import time_granularity
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.saturation import orderless_work, saturated_work
from parasched._problem.scope import Scope

# What can make a plan worse than its loads, or impossible.
HOLD_UPS = frozenset({"limits", "pins", "longest_waits", "tool_calendars", *COUPLING})
LOADS = Scope(
    "loads engine", {"setups", "calendars", "skipping", *HOLD_UPS}, {"makespan", "skip_cost"}
)


def is_held_up(instance: Instance) -> bool:
    is_broken_up = "calendars" in instance.effects and instance.rules.unbroken.any()
    return bool(is_broken_up or instance.effects & HOLD_UPS)


class Times(Struct, frozen=True):
    """Read-only, and shared by all threads. Single precision keeps the setups in the cache."""

    n: int
    m: int
    work: Floats2  # by job and machine, or one column to be multiplied by `pace`
    pace: Floats1
    shortest: Floats1
    available: Floats1
    granularity: float
    has_setups: bool
    onward: Singles1  # each block's table, row = earlier job
    backward: Singles1  # and its transpose, so that both of a job's rows are contiguous
    block: Ints1
    offset: Ints1
    size: Ints1
    slot: Indices2  # by block and job: the job's row in that block
    rank: Indices1  # without setups, the order of each machine's jobs; empty if any will do

    def __init__(self, instance: Instance) -> None:
        if orderless_work(instance) is None:
            LOADS.require(instance)
        self.n, self.m = instance.n, instance.m
        work = instance.work()
        self.first_extra = None  # what a job takes longer as the first, under saturating experience
        if "experience" in instance.effects and (saturated := saturated_work(instance)):
            work, self.first_extra = saturated[1] * instance.speed, np.subtract(*saturated)
        self.work, self.pace = np.nan_to_num(work, nan=np.inf), 1 / instance.speed
        self.shortest = (self.work * (self.pace if work.shape[1] > 1 else self.pace.min())).min(
            axis=1
        )
        self.available, self.granularity = instance.open_from, time_granularity(instance)
        if instance.effects & HOLD_UPS:
            behind, rules = backlog(instance, self.shortest), instance.rules
            turn = np.where(rules.pinned_to >= 0, shop_of(instance).rule[:, TURN], np.inf)
            follows = np.isin(np.arange(self.n), list(rules.after))
            self.rank = np.argsort(np.lexsort((follows, -behind.tail, behind.limit, turn)))
        setups = instance.setups
        self.has_setups = "setups" in instance.effects
        self.onward = setups.values
        blocks = range(len(setups.size))
        self.backward = np.concatenate([setups.table(b).T.ravel() for b in blocks], dtype="float32")
        self.block, self.offset, self.size = setups.block, setups.offset, setups.size
        self.slot = setups.column.astype(np.uint32)[:, instance.family]


class Routes(Struct):
    """Positions count from 1; 0 and length + 1 hold the idle machine before and after."""

    times: Times
    jobs: Indices2
    slots: Indices2
    setup: Singles2  # from each position to the next
    length: Ints1
    load: Floats1  # a machine's end: 0 when it is idle
    changed: Flags1  # since the best plan was kept
    touched: Flags1  # since the routes were last timed
    machine_of: Ints1
    position_of: Ints1

    def __init__(self, times: Times) -> None:
        self.times = times
        width = times.n + 2
        self.jobs = np.zeros((times.m, width), np.uint32)
        self.slots = np.zeros((times.m, width if times.has_setups else 0), np.uint32)
        self.setup = np.zeros(self.slots.shape, np.float32)
        self.length, self.load, self.changed, self.touched = np.zeros((4, times.m))
        self.machine_of, self.position_of = np.zeros((2, times.n))

    def load_plan(self, plan: Plan) -> None:
        self.machine_of[:], self.position_of[:] = plan.machine, plan.positions() + 1
        jobs = np.flatnonzero(plan.machine != SKIPPED)
        self.jobs[plan.machine[jobs], self.position_of[jobs]] = jobs
        self.length[:] = np.bincount(plan.machine[jobs], minlength=self.times.m)
        self.changed[:] = self.touched[:] = 1


@inlined
def duration(times: Times, job: int, machine: int) -> float:
    return times.work[np.uint64(job), column(times.work, machine)] * times.pace[np.uint64(machine)]


@inlined
def _row(times: Times, machine: int, slot: int) -> np.uint64:
    block = np.uint64(times.block[np.uint64(machine)])
    return np.uint64(times.offset[block] + slot * times.size[block])


@inlined
def _setup(routes: Routes, machine: int, earlier: int, later: int) -> float:
    """Between the jobs at two positions."""
    slots = routes.slots[machine]
    row = _row(routes.times, machine, slots[np.uint64(earlier)])
    return np.float64(routes.times.onward[row + slots[np.uint64(later)]])


@internal
def sum_load(routes: Routes, machine: int) -> None:
    """Bring a machine's positions, setups and load up to date with its jobs."""
    times, length, jobs = routes.times, routes.length[machine], routes.jobs[machine]
    load = times.available[machine] if length else 0.0
    for position in range(1, length + 1):
        routes.position_of[jobs[position]] = position
        load += duration(times, jobs[position], machine)
    if times.has_setups:
        block, slots = times.block[machine], routes.slots[machine]
        slots[0], slots[length + 1] = times.size[block] - 1, times.size[block] - 2
        for position in range(1, length + 1):
            slots[position] = times.slot[block, jobs[position]]
        for position in range(length + 1):
            setup = _setup(routes, machine, position, position + 1)
            routes.setup[machine, position] = setup
            load += setup
    routes.load[machine] = load


@inlined
def removal_gain(routes: Routes, job: int) -> float:
    """How much earlier the job's machine would end without it."""
    k, position = routes.machine_of[np.uint64(job)], routes.position_of[np.uint64(job)]
    if routes.length[k] == 1:
        return routes.load[k]
    gain = duration(routes.times, job, k)
    if routes.times.has_setups:
        gain += np.float64(routes.setup[k, position - 1]) + routes.setup[k, position]
        gain -= _setup(routes, k, position - 1, position + 1)
    return gain


@inlined
def _best_gap(
    routes: Routes, machine: int, head: int, tail: int, skip_first: int, skip_last: int
) -> tuple[float, int]:
    """The least added setup, and the position to follow, for a piece from slot `head` to `tail`."""
    times, slots, setup = routes.times, routes.slots[machine], routes.setup[machine]
    into, onward = _row(times, machine, head), _row(times, machine, tail)
    least, where = np.inf, 0
    for position in range(routes.length[machine] + 1):
        at = np.uint64(position)
        added = np.float64(times.backward[into + slots[at]]) - setup[at]
        added += times.onward[onward + slots[at + np.uint64(1)]]
        is_better = (added < least) & ((position < skip_first) | (position > skip_last))
        least, where = (added, position) if is_better else (least, where)
    return least, where


@inlined
def best_insertion(routes: Routes, job: int, machine: int, leaving: int) -> tuple[float, int]:
    """The least added setup for a job on a machine that `leaving`, unless −1, has just left."""
    times = routes.times
    slot = times.slot[times.block[machine], job]
    gone = routes.position_of[leaving] if leaving >= 0 else -1
    least, where = _best_gap(routes, machine, slot, slot, gone - 1, gone)
    if leaving >= 0:
        row, slots = _row(times, machine, slot), routes.slots[machine]
        added = (
            np.float64(times.backward[row + slots[gone - 1]]) + times.onward[row + slots[gone + 1]]
        )
        least = min(least, added - _setup(routes, machine, gone - 1, gone + 1))
    return least, where


@internal
def remove(routes: Routes, job: int) -> None:
    k, position = routes.machine_of[job], routes.position_of[job]
    jobs, length = routes.jobs[k], routes.length[k]
    routes.changed[k] = routes.touched[k] = 1
    if routes.times.has_setups or len(routes.times.rank):
        for later in range(position, length):
            jobs[later] = jobs[later + 1]
        routes.length[k] = length - 1
        sum_load(routes, k)
    else:
        routes.load[k] -= removal_gain(routes, job)
        jobs[position], routes.position_of[jobs[length]] = jobs[length], position
        routes.length[k] = length - 1


@internal
def insert(routes: Routes, job: int, machine: int) -> None:
    """At the job's best position."""
    times, jobs, length = routes.times, routes.jobs[machine], routes.length[machine]
    after = best_insertion(routes, job, machine, -1)[1] if times.has_setups else length
    if len(times.rank) and not times.has_setups:
        while after and times.rank[jobs[after]] > times.rank[job]:
            after -= 1
    for position in range(length, after, -1):
        jobs[position + 1] = jobs[position]
    jobs[after + 1], routes.length[machine] = job, length + 1
    routes.machine_of[job], routes.position_of[job] = machine, after + 1
    routes.changed[machine] = routes.touched[machine] = 1
    if times.has_setups or len(times.rank):
        sum_load(routes, machine)
    else:
        routes.load[machine] += (
            duration(times, job, machine) + (length == 0) * times.available[machine]
        )


@internal
def move_segment(routes: Routes, random: Random, job: int, allowed: float) -> float:
    """The added setup if a stretch from this job moves to its best other place; done if allowed."""
    k, first = routes.machine_of[job], routes.position_of[job]
    jobs, slots, room = routes.jobs[k], routes.slots[k], routes.length[k] - first + 1
    last = first + below(random, room if below(random, 2) else min(room, 2))
    added, after = _best_gap(routes, k, slots[first], slots[last], first - 1, last)
    added += (
        _setup(routes, k, first - 1, last + 1) - routes.setup[k, first - 1] - routes.setup[k, last]
    )
    if added <= allowed:
        low, split, high = (
            (first, last + 1, after + 1) if after > last else (after + 1, first, last + 1)
        )
        # Three reversals exchange two neighbouring stretches in place.
        for left, right in ((low, split), (split, high), (low, high)):
            for i in range((right - left) // 2):
                jobs[left + i], jobs[right - 1 - i] = jobs[right - 1 - i], jobs[left + i]
        routes.changed[k] = routes.touched[k] = 1
        sum_load(routes, k)
    return added
