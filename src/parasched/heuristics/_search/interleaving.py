"""List scheduling that times the machines' sequences with precedences, tools and crews.

The machines' sequences are timed alone first. They are then merged into one order, in which the
job that would start first gets a tool first, and that order is timed with all couplings.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.evaluator import Evaluator, evaluate
from parasched._kernel.step import COUNT, JOB, PREVIOUS, Timeline
from parasched._kernel.struct import Flags1, Ints1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED


class Interleaver(Struct):
    evaluator: Evaluator
    is_linked: Flags1
    node: Ints1  # by machine, its last node that has not been listed; its user sets the tails here
    listed: Ints1  # by job; it is listed where this is `stamp`
    stamp: int
    left: int

    def __init__(self, instance: Instance, criterion: Criterion) -> None:
        self.evaluator = Evaluator(instance, criterion)
        self.is_linked = self.evaluator.schedule.couplings.linked_jobs()
        self.node = np.zeros(instance.m + 1)
        self.listed = np.zeros(instance.n)


@internal
def score_interleaved(it: Interleaver, line: Timeline) -> bool:
    """Score the sequences that end in `it.node`. False if they contradict the precedences."""
    link, m = line.link, it.evaluator.shop.m
    it.stamp, it.left = it.stamp + 1, it.evaluator.shop.n
    for k in range(m, -1, -1):
        _list_unlinked(it, line, k)
    for job in it.evaluator.order[it.left :]:
        if it.evaluator.machine[job] == SKIPPED and not _is_free(it, job):
            return False
    while it.left:
        chosen, latest = -1, -np.inf
        for k in range(m):
            node = np.uint64(it.node[k])
            if link[node, COUNT] and line.start[node] > latest and _is_free(it, link[node, JOB]):
                chosen, latest = k, line.start[node]
        if chosen < 0:
            return False
        _list(it, line, chosen)
        _list_unlinked(it, line, chosen)
    evaluate(it.evaluator)
    return True


@inlined
def _is_free(it: Interleaver, job: int) -> bool:
    """Whether all that come after it have been listed, and are skipped if it is."""
    followers, machine = it.evaluator.schedule.couplings.followers, it.evaluator.machine
    is_skipped = it.listed[job] == it.stamp
    for i in range(followers.first[job], followers.first[job + 1]):
        later = followers.job[i]
        if it.listed[later] != it.stamp or (is_skipped and machine[later] != SKIPPED):
            return False
    return True


@inlined
def _list(it: Interleaver, line: Timeline, machine: int) -> None:
    """The order is filled from its end."""
    evaluator, link = it.evaluator, line.link[np.uint64(it.node[machine])]
    job, it.node[machine], it.left = np.uint64(link[JOB]), link[PREVIOUS], it.left - 1
    evaluator.order[np.uint64(it.left)], it.listed[job] = job, it.stamp
    evaluator.machine[job] = machine if machine < evaluator.shop.m else SKIPPED


@internal
def _list_unlinked(it: Interleaver, line: Timeline, machine: int) -> None:
    while line.link[np.uint64(it.node[machine]), COUNT]:
        job = np.uint64(line.link[np.uint64(it.node[machine]), JOB])
        if it.is_linked[job] and machine < it.evaluator.shop.m:
            return
        _list(it, line, machine)
