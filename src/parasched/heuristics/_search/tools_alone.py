"""Heat-bath annealing with heads and tails, for a makespan that shared tools decide.

It orders only the jobs that hold tools. A step takes one out, finds the heads and tails of the
others, and draws its new place from all places at once. Machines are handed out at the end.
"""

from __future__ import annotations

import math
from bisect import insort

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import Random, below, uniform
from parasched._kernel.struct import Floats1, Indices1, Ints1, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched.heuristics._search.engine import between

TOOLS_ALONE = Scope("engine for tools alone", {"tools", "releases"}, {"makespan"})
_MOST_CELLS, _MOST_HOLDERS = 2_000_000, 1000
_TEMPERATURES = 0.08, 0.008  # as shares of a job's mean length


def do_tools_decide(instance: Instance, criterion: Criterion) -> bool:
    """The busiest tool has twice the work of a machine, and no machine is faster than another."""
    is_plain = criterion.score.is_linear and TOOLS_ALONE.takes(instance, criterion.measures)
    if not is_plain or "tools" not in instance.effects or instance.n * instance.m > _MOST_CELLS:
        return False
    work, held = instance.processing_times(barred=np.inf), list(map(len, instance.tools))
    least = work.min(axis=1)
    loads = np.bincount([tool for own in instance.tools for tool in own], np.repeat(least, held))
    is_even = ((work == least[:, None]) | ~instance.eligible).all()
    is_small = np.count_nonzero(held) <= _MOST_HOLDERS
    return bool(is_even and is_small and loads.max() > 2 * least.sum() / instance.m)


class ToolAnnealer(Struct):
    """It numbers the holders of tools from 0."""

    random: Random
    length: Floats1
    release: Floats1
    first_tool: Indices1
    tools: Indices1
    bits: Ints1  # of a job's tools; two tools may share one, which only adds places to try
    order: Indices1
    end: Floats1
    free: Floats1  # by tool
    through: Floats1  # by place, the longest path through the job if it goes there
    temperature: float
    best: float
    best_order: Indices1

    def __init__(self, instance: Instance, criterion: Criterion, random: Random) -> None:
        TOOLS_ALONE.require(instance, criterion.measures)
        self.instance, self.random, self.levels = instance, random, len(criterion.levels)
        self.jobs = np.flatnonzero(list(map(bool, instance.tools)))
        self.work = instance.processing_times(barred=np.inf).min(axis=1)
        held = list(filter(None, instance.tools))
        self.ready = np.maximum(instance.release, instance.available_from.min())
        self.length, self.release = self.work[self.jobs], self.ready[self.jobs]
        self.first_tool, self.tools = np.cumsum([0, *map(len, held)]), np.concatenate(held)
        self.bits = np.array([sum({1 << tool % 63 for tool in own}) for own in held])
        self.order, self.best_order, self.end, self.through = np.zeros((4, len(held)))
        self.free = np.zeros(len(instance.tool_names))
        self.moves_per_step, self.credit = len(held) / 30 + 1, 0.0
        self.natural_cycle = self.moves_per_step * (len(self.order) ** 3 + 100)

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.order[:] = self.best_order[:] = np.argsort(np.argsort(plan.order)[self.jobs])
        self.best = math.inf

    def run(self, moves: int, progress: float) -> None:
        self.temperature = self.length.mean() * between(*_TEMPERATURES, progress) + 1e-300
        steps, self.credit = divmod(self.credit + moves, self.moves_per_step)
        _anneal(self, int(steps))

    def best_key(self) -> Key:
        """Its makespan holds only if machines are found for all, so it claims none."""
        return (math.inf,) * self.levels

    def best_plan(self) -> Plan:
        instance, free, makespan = self.instance, np.zeros(len(self.free)), 0.0
        busy = [[(0.0, opening)] for opening in instance.available_from.tolist()]
        machine, span = np.zeros(instance.n, np.int64), np.zeros((instance.n, 2))
        others = np.setdiff1d(np.arange(instance.n), self.jobs)
        others = others[np.lexsort((-self.work[others], instance.eligible[others].sum(axis=1)))]
        for job in [*self.jobs[self.best_order].tolist(), *others.tolist()]:
            tools, length = instance.tools[job], self.work.item(job)
            ready, start = max([self.ready[job], *free[tools]]), math.inf
            soon_enough = ready if tools else max(ready, makespan - length)
            # The holders gather on the first machines, and the others on the last.
            for k in np.flatnonzero(instance.eligible[job])[:: 1 if tools else -1].tolist():
                if (there := _first_gap(busy[k], ready, length)) < start:
                    start, machine[job] = there, k
                if start <= soon_enough:
                    break
            insort(busy[machine[job]], (start, start + length))
            span[job], free[tools] = (start, start + length), start + length
            makespan = max(makespan, start + length)
        return Plan(np.lexsort(span.T[::-1]), machine)


def _first_gap(busy: list[tuple[float, float]], start: float, length: float) -> float:
    for begins, ends in busy:
        if start + length <= begins:
            break
        start = max(start, ends)
    return start


@compiled
def _anneal(annealer: ToolAnnealer, steps: int) -> None:
    order, through, last = annealer.order, annealer.through, len(annealer.order) - 1
    for _ in range(steps):
        at = below(annealer.random, last + 1)
        job = order[at]
        for i in range(at, last):
            order[i] = order[i + 1]
        without = _sort_by_ends(annealer)
        _measure_places(annealer, job)
        at = _draw_place(annealer, without)
        for i in range(last, at, -1):
            order[i] = order[i - 1]
        order[at] = job
        if max(without, through[at]) < annealer.best:
            annealer.best = max(without, through[at])
            for i in range(last + 1):
                annealer.best_order[i] = order[i]


@inlined
def _take_tools(annealer: ToolAnnealer, job: np.uint32, time: float) -> float:
    """When the job lets go of its tools, if it starts no sooner than this."""
    first, last = annealer.first_tool[job], annealer.first_tool[job + np.uint32(1)]
    for i in range(first, last):
        time = max(time, annealer.free[annealer.tools[i]])
    time += annealer.length[job]
    for i in range(first, last):
        annealer.free[annealer.tools[i]] = time
    return time


@inlined
def _sort_by_ends(annealer: ToolAnnealer) -> float:
    """All jobs but the one that is out. Its best place is then a cut of this order."""
    order, end, makespan = annealer.order, annealer.end, 0.0
    for tool in range(len(annealer.free)):
        annealer.free[tool] = 0.0
    for i in range(len(order) - 1):
        job, at = order[i], i
        time = end[job] = _take_tools(annealer, job, annealer.release[job])
        while at and end[order[np.uint64(at - 1)]] > time:
            order[np.uint64(at)], at = order[np.uint64(at - 1)], at - 1
        order[np.uint64(at)], makespan = job, max(makespan, time)
    return makespan


@inlined
def _measure_places(annealer: ToolAnnealer, job: np.uint32) -> None:
    """A place behind a job with which it shares no tool is the same as the one before: inf."""
    order, through, last = annealer.order, annealer.through, len(annealer.order) - 1
    for tool in range(len(annealer.free)):
        annealer.free[tool] = 0.0
    behind = 0.0
    for i in range(last - 1, -1, -1):
        other = order[np.uint64(i)]
        tail, longest = _take_tools(annealer, other, 0.0), np.inf
        if annealer.bits[other] & annealer.bits[job]:
            start = max(annealer.release[job], annealer.end[other])
            longest, behind = start + annealer.length[job] + behind, max(behind, tail)
        through[np.uint64(i + 1)] = longest
    through[0] = annealer.release[job] + annealer.length[job] + behind


@inlined
def _draw_place(annealer: ToolAnnealer, without: float) -> int:
    through, least, total, chosen = annealer.through, np.inf, 0.0, 0
    for longest in through:
        least = min(least, longest)
    least = max(least, without)
    for i in range(len(through)):
        excess = (through[i] - least) / annealer.temperature
        if excess < 12.0:
            weight = math.exp(-excess) if excess > 0.0 else 1.0
            total += weight
            chosen = i if uniform(annealer.random) * total <= weight else chosen
    return chosen
