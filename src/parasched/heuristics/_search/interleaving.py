"""List scheduling that times the machines' sequences with precedences, tools and crews.

The machines' sequences are timed alone first. They are then merged into one order, in which the
job that would start first gets a tool first. If the couplings delay no job, the timing stands, and
otherwise that order is timed with them.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.evaluator import Evaluator, evaluate
from parasched._kernel.schedule_state import clear, ready_time, reinstate
from parasched._kernel.scoring import total_up
from parasched._kernel.step import COUNT, JOB, PREVIOUS, Timeline, copy_node
from parasched._kernel.struct import Flags1, Ints1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED


class Interleaver(Struct):
    evaluator: Evaluator
    is_linked: Flags1
    tail: Ints1  # by machine, its last node, which the user sets
    node: Ints1  # by machine, its last node that has not been listed
    listed: Ints1  # by job; it is listed where this is `stamp`
    stamp: int
    left: int
    linked_nodes: Ints1  # of the linked jobs that run, the latest first
    may_keep_timing: bool

    def __init__(self, instance: Instance, criterion: Criterion, hold: np.ndarray) -> None:
        self.evaluator = Evaluator(instance, criterion)
        self.evaluator.line.hold, self.evaluator.chooses_holds = hold, False
        self.is_linked = self.evaluator.schedule.couplings.linked_jobs()
        self.tail, self.node = np.zeros((2, instance.m + 1))
        self.listed, self.linked_nodes = np.zeros((2, instance.n))
        # A node holds one start: not its setup's, the other corners', or the one without waiting.
        is_crisp = self.evaluator.shop.corners == 1
        self.may_keep_timing = is_crisp and not instance.effects & {
            "crews",
            "waiting",
            "longest_waits",
        }


@internal
def score_interleaved(it: Interleaver, line: Timeline) -> bool:
    """Score the sequences that end in `it.tail`. False if they contradict the precedences."""
    link, m, count = line.link, it.evaluator.shop.m, 0
    it.stamp, it.left = it.stamp + 1, it.evaluator.shop.n
    for k in range(m, -1, -1):
        it.node[k] = it.tail[k]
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
        it.linked_nodes[count], count = it.node[chosen], count + 1
        _list(it, line, chosen)
        _list_unlinked(it, line, chosen)
    if not (it.may_keep_timing and _keeps_timing(it, line, count)):
        evaluate(it.evaluator)
    return True


@inlined
def _keeps_timing(it: Interleaver, line: Timeline, count: int) -> bool:
    """Score the machines' own timing, unless one of the linked jobs would have to wait."""
    evaluator, schedule = it.evaluator, it.evaluator.schedule
    clear(schedule)
    for i in range(count - 1, -1, -1):
        node = it.linked_nodes[i]
        job = _copy_node(line, node, evaluator.line)
        if ready_time(schedule, job, evaluator.machine[job], 0) > line.start[node]:
            return False
        reinstate(schedule, job, evaluator.machine[job])
    for k, node in enumerate(it.tail):
        if line.link[node, COUNT]:
            evaluator.line.tail[k] = _copy_node(line, node, evaluator.line)
    total_up(evaluator.shop, evaluator.line, evaluator.scoring)
    return True


@inlined
def _copy_node(line: Timeline, node: int, other: Timeline) -> int:
    """Its end and totals go to its job's own node in the other timeline. Returns that job."""
    job = line.link[np.uint64(node), JOB]
    copy_node(line, node, other, job)
    return job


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
