"""Tabu search for the makespan of jobs that only wait for each other: a flexible job shop.

Only a job on a longest path can shorten it. Each step moves one of those to the place, on any of
its machines, for which heads and tails promise the shortest path (Mastrolilli and Gambardella).
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal, signed
from parasched._kernel.couplings import Couplings, couplings_of
from parasched._kernel.random import Random, below
from parasched._kernel.struct import Floats1, Floats2, Indices1, Indices2, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched.heuristics._search.sequences import rows_for_jobs

JOB_SHOP = Scope("tabu search and flow line", {"precedences", "releases"}, {"makespan"})
_MOST_JOBS = 3000  # it remembers the order of every pair
_TENURE = 8


def is_job_shop(instance: Instance, criterion: Criterion) -> bool:
    is_coupled = "precedences" in instance.effects and instance.m > 1 and instance.n <= _MOST_JOBS
    return is_coupled and criterion.score.is_linear and JOB_SHOP.takes(instance, criterion.measures)


class TabuSearcher(Struct):
    couplings: Couplings
    random: Random
    work: Floats2
    release: Floats1
    available: Floats1
    first_able: Indices1
    able: Indices1
    jobs: Indices2
    count: Ints1
    machine: Ints1
    position: Ints1
    length: Floats1
    # By job: its earliest end, and its length with all behind it. Then the same for the jobs that
    # it is tied to alone: when they let it start, and how long they take behind it.
    end: Floats1
    tail: Floats1
    ready: Floats1
    rest: Floats1
    order: Indices1
    missing: Ints1
    path: Indices1
    makespan: float
    step: int
    # Until which step a job may not return to a machine, or come before another one again.
    barred: Ints2
    barred_before: Indices2
    # The best move so far, its promise, and how many as good have been seen.
    move: Ints1
    promise: float
    equals: int
    best: float
    best_order: Indices1
    best_machine: Ints1

    def __init__(self, instance: Instance, criterion: Criterion, _: object, random: Random) -> None:
        JOB_SHOP.require(instance, criterion.measures)
        n, m, self.score = instance.n, instance.m, criterion.score
        self.couplings, self.random = couplings_of(instance), random
        self.work = instance.processing_times(barred=np.inf)
        self.release, self.available = instance.release, instance.available_from
        self.first_able = np.append(0, instance.eligible.sum(axis=1).cumsum())
        self.able, self.jobs = np.nonzero(instance.eligible)[1], rows_for_jobs(m, n + 1)
        self.count, self.move = np.zeros(m), np.zeros(3)
        self.machine, self.position, self.missing, self.best_machine = np.zeros((4, n))
        self.length, self.end, self.tail, self.ready, self.rest = np.zeros((5, n))
        self.order, self.path, self.best_order = np.zeros((3, n))
        self.barred, self.barred_before = np.zeros((n, m)), np.zeros((n, n), np.uint32)
        self.moves_per_step, self.credit = n / 10 + 1, 0.0
        self.natural_cycle = self.moves_per_step * 300 * len(self.order)

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.machine[:], self.position[:] = plan.machine, plan.positions()
        self.jobs[plan.machine, self.position] = np.arange(len(plan.order))
        self.count[:] = np.bincount(plan.machine, minlength=len(self.count))
        self.length[:] = self.work[np.arange(len(plan.order)), plan.machine]
        self.best, self.step = np.inf, self.step + 100
        _search(self, 0)

    def run(self, moves: int, progress: float) -> None:
        steps, self.credit = divmod(self.credit + moves, self.moves_per_step)
        _search(self, int(steps))

    def best_key(self) -> Key:
        return (self.score.loss(dict.fromkeys(self.score.weights, self.best)),)

    def best_plan(self) -> Plan:
        return Plan(self.best_order.astype(np.int64), self.best_machine.copy())


@compiled
def _search(searcher: TabuSearcher, steps: int) -> None:
    _time(searcher)
    for _ in range(steps):
        searcher.step += 1
        if not _choose(searcher):
            continue
        job, k, gap = searcher.move[0], searcher.move[1], searcher.move[2]
        was_on, was_at = searcher.machine[job], searcher.position[job]
        until = searcher.step + _TENURE + below(searcher.random, _TENURE)
        searcher.barred[job, was_on] = until if k != was_on else searcher.barred[job, was_on]
        for i in range(min(gap, was_at), max(gap, was_at) + 1 if k == was_on else 0):
            other = searcher.jobs[k, i]
            if i > was_at:
                searcher.barred_before[job, other] = until
            else:
                searcher.barred_before[other, job] = until
        _relocate(searcher, job, k, gap)
        if not _time(searcher):  # jobs that take no time can close a circle
            _relocate(searcher, job, was_on, was_at)
            searcher.barred[job, k] = until
            _time(searcher)


@internal
def _relocate(searcher: TabuSearcher, job: int, machine: int, gap: int) -> None:
    """The gap is counted without the job."""
    jobs, position, k = searcher.jobs, searcher.position, searcher.machine[job]
    searcher.count[k] -= 1
    for i in range(position[job], searcher.count[k]):
        jobs[k, i] = jobs[k, i + 1]
        position[jobs[k, i]] = i
    for i in range(searcher.count[machine], gap, -1):
        jobs[machine, i] = jobs[machine, i - 1]
        position[jobs[machine, i]] = i
    searcher.count[machine] += 1
    jobs[machine, gap], position[job], searcher.machine[job] = job, gap, machine
    searcher.length[job] = searcher.work[job, machine]


@internal
def _time(searcher: TabuSearcher) -> bool:
    """Heads and tails, and the record; False if the sequences close a circle."""
    after, followers, order = searcher.couplings.after, searcher.couplings.followers, searcher.order
    missing, end, tail, listed, makespan = searcher.missing, searcher.end, searcher.tail, 0, 0.0
    for j in range(len(order)):
        missing[j] = np.int64(after.first[j + 1] - after.first[j]) + (searcher.position[j] > 0)
        searcher.ready[j], order[np.uint64(listed)] = searcher.release[j], j
        listed += missing[j] == 0
    for i in range(len(order)):
        if i == listed:
            return False
        job = order[i]
        k, at = np.uint64(searcher.machine[job]), searcher.position[job]
        free = end[searcher.jobs[k, np.uint64(at - 1)]] if at else searcher.available[k]
        end[job] = max(free, searcher.ready[job]) + searcher.length[job]
        makespan = max(makespan, end[job])
        for a in range(followers.first[job], followers.first[job + np.uint32(1)]):
            later = followers.job[a]
            searcher.ready[later] = max(searcher.ready[later], end[job] + followers.lag[a])
            listed = _release(searcher, later, listed)
        if at + 1 < searcher.count[k]:
            listed = _release(searcher, searcher.jobs[k, np.uint64(at + 1)], listed)
    for i in range(len(order) - 1, -1, -1):
        job, rest = order[np.uint64(i)], 0.0
        for a in range(followers.first[job], followers.first[job + np.uint32(1)]):
            rest = max(rest, followers.lag[a] + tail[followers.job[a]])
        k = np.uint64(searcher.machine[job])
        at = searcher.position[job] + 1
        searcher.rest[job] = rest
        behind = tail[searcher.jobs[k, np.uint64(at)]] if at < searcher.count[k] else 0.0
        tail[job] = searcher.length[job] + max(rest, behind)
    searcher.makespan = makespan
    if makespan < searcher.best * (1.0 - 1e-12):
        searcher.best = makespan
        for i in range(len(order)):
            searcher.best_order[i], searcher.best_machine[i] = order[i], searcher.machine[i]
    return True


@inlined
def _release(searcher: TabuSearcher, job: np.uint32, listed: int) -> int:
    searcher.missing[job] -= 1
    if searcher.missing[job]:
        return listed
    searcher.order[np.uint64(listed)] = job
    return listed + 1


@inlined
def _draw_path(searcher: TabuSearcher) -> int:
    """One of the longest paths, from its end backwards; returns its length."""
    after, end, random, job, seen = searcher.couplings.after, searcher.end, searcher.random, -1, 0
    for k in range(len(searcher.count)):
        if searcher.count[k] and end[searcher.jobs[k, searcher.count[k] - 1]] == searcher.makespan:
            seen += 1
            job = job if below(random, seen) else signed(searcher.jobs[k, searcher.count[k] - 1])
    size = 0
    while job >= 0:
        searcher.path[size], size, earlier, seen = job, size + 1, -1, 0
        if searcher.position[job]:
            previous = searcher.jobs[searcher.machine[job], searcher.position[job] - 1]
            if end[previous] >= searcher.ready[job]:
                earlier, seen = signed(previous), 1
        for a in range(after.first[job], after.first[job + 1]):
            if end[after.job[a]] + after.lag[a] + searcher.length[job] >= end[job]:
                seen += 1
                earlier = earlier if below(random, seen) else signed(after.job[a])
        job = earlier
    return size


@internal
def _choose(searcher: TabuSearcher) -> bool:
    size, path, machine, last = _draw_path(searcher), searcher.path, searcher.machine, 0
    searcher.promise, searcher.equals = np.inf, 0
    while last < size:
        # A block is a run of the path on one machine. The path lists its last job first.
        k, first = machine[path[last]], last
        while first + 1 < size and machine[path[first + 1]] == k:
            first += 1
        block = searcher.position[path[first]], searcher.position[path[last]]
        for job in path[last : first + 1]:
            _shifts(searcher, job, block)
            for a in range(searcher.first_able[job], searcher.first_able[job + 1]):
                if searcher.able[a] != k:
                    _transfers(searcher, job, searcher.able[a])
        last = first + 1
    return searcher.equals > 0


@inlined
def _consider(
    searcher: TabuSearcher, move: tuple[int, int, int], promise: float, is_barred: bool
) -> None:
    """A barred move counts if it promises a record, or as a random one if there is no other."""
    promise = promise if not is_barred or promise < searcher.best * (1.0 - 1e-12) else 1e300
    if promise <= searcher.promise:
        searcher.equals = searcher.equals + 1 if promise == searcher.promise else 1
        searcher.promise = promise
        if searcher.equals == 1 or below(searcher.random, searcher.equals) == 0:
            searcher.move[0], searcher.move[1], searcher.move[2] = move


@internal
def _transfers(searcher: TabuSearcher, job: int, machine: int) -> None:
    """To the best gap that is behind all it may depend on, and before all that may depend on it."""
    jobs = searcher.jobs[machine]
    count = searcher.count[machine]
    end = searcher.end
    tail = searcher.tail
    ready, rest, free = searcher.ready[job], searcher.rest[job], searcher.available[machine]
    least, best_gap = np.inf, 0
    for gap in range(count + 1):
        is_last = gap == count
        behind, done = (0.0, np.inf) if is_last else (tail[jobs[gap]], end[jobs[gap]])
        if done > ready or behind <= rest:
            promise = max(free, ready) + max(behind, rest)
            least, best_gap = (promise, gap) if promise < least else (least, best_gap)
            if done > ready and behind <= rest:
                break
        free = done
    is_barred = searcher.barred[job, machine] > searcher.step
    _consider(searcher, (job, machine, best_gap), least + searcher.work[job, machine], is_barred)


@internal
def _shifts(searcher: TabuSearcher, job: int, block: tuple[int, int]) -> None:
    """On its machine: past an end of its block, or from such an end to anywhere inside."""
    k, at, length = searcher.machine[job], searcher.position[job], searcher.length
    jobs, count, end, tail = searcher.jobs[k], searcher.count[k], searcher.end, searcher.tail
    ready = searcher.ready[job]
    rest = searcher.rest[job]
    is_outer = at == block[0] or at == block[1]
    free, longest, is_barred = end[jobs[at - 1]] if at else searcher.available[k], 0.0, False
    for i in range(at + 1, block[1] + 1):
        other = jobs[i]
        if tail[other] <= rest:
            break
        free = max(free, searcher.ready[other]) + length[other]
        longest = max(longest, free + searcher.rest[other])
        is_barred |= searcher.barred_before[other, job] > searcher.step
        if is_outer or i == block[1]:
            behind = max(rest, tail[jobs[i + 1]] if i + 1 < count else 0.0)
            promise = max(longest, max(free, ready) + length[job] + behind)
            _consider(searcher, (job, k, i), promise, is_barred)
    behind, longest, is_barred = tail[jobs[at + 1]] if at + 1 < count else 0.0, 0.0, False
    for i in range(at - 1, block[0] - 1, -1):
        other = jobs[i]
        if end[other] <= ready:
            break
        behind = max(behind, searcher.rest[other]) + length[other]
        longest = max(longest, searcher.ready[other] + behind)
        is_barred |= searcher.barred_before[job, other] > searcher.step
        if is_outer or i == block[0]:
            free = max(ready, end[jobs[i - 1]] if i else searcher.available[k])
            _consider(
                searcher,
                (job, k, i),
                max(longest, free + length[job] + max(behind, rest)),
                is_barred,
            )
