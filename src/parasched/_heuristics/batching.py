"""A start for due dates: whenever a machine is free, it takes the most urgent job.

Urgency is Lee and Pinedo's apparent tardiness cost with setups: weight per unit of time,
discounted for slack and for the setup. It forms batches of one family until another is overdue.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from parasched._heuristics.greedy import shortest_durations
from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.shop import DUE_LATE, RELEASE, can_run, column, pair_value
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._kernel.timing import END, FAMILY, append, clear
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import BASIC_EFFECTS, BASIC_MEASURES, Scope

URGENCY = Scope("urgency start", BASIC_EFFECTS, BASIC_MEASURES)
_CANDIDATES = 160
# How many typical jobs of slack, and what share of a typical setup, divide the urgency by e.
_SCALES = ((3.0, 0.3), (10.0, 0.3), (1.5, 0.6), (3.0, 0.12), (30.0, 0.6), (10.0, 0.12), (1.0, 2.0))


class _Queues(Struct):
    """The waiting jobs as linked lists, one per family, by due date."""

    head: Ints1
    following: Ints1
    free: Floats1  # by machine; inf once it can run none of the jobs in sight
    log_weight: Floats1
    depth: int  # how far down each list a machine looks
    slack_scale: float
    setup_scale: float


def urgency_plans(evaluator: Evaluator, instance: Instance, has_batches: bool) -> Iterator[Plan]:
    """One plan for each of a few settings, the most promising first."""
    URGENCY.require(instance)
    due = np.where(instance.has_due, instance.due_late.mean(axis=1), np.inf)
    group = (
        instance.family
        if has_batches and instance.no_family < _CANDIDATES
        else np.zeros(instance.n, int)
    )
    by_due = np.lexsort((due, group))
    is_last = np.append(np.diff(group[by_due]) != 0, True)
    typical = float(shortest_durations(instance).mean()) or 1.0
    setups = instance.setups.values[:: 1 + len(instance.setups.values) // 10**5]
    typical_setup = float(np.median(setups[setups > 0])) if setups.any() else 0.0
    queues = _Queues()
    queues.log_weight = np.log(np.maximum(instance.tardiness_weight, 1e-30))
    for slack, setup in _SCALES if typical_setup else dict(_SCALES).items():
        queues.following = np.where(is_last, -1, np.roll(by_due, -1))[np.argsort(by_due)]
        queues.head, queues.free = by_due[np.roll(is_last, 1)], instance.available_from.copy()
        queues.depth = max(2, _CANDIDATES // len(queues.head))
        queues.slack_scale, queues.setup_scale = slack * typical, setup * (typical_setup or typical)
        if _dispatch_by_urgency(evaluator, queues):
            yield evaluator.plan()


@compiled
def _dispatch_by_urgency(evaluator: Evaluator, queues: _Queues) -> bool:
    shop, line = evaluator.shop, evaluator.line
    clear(shop, line)
    placed = 0
    while placed < shop.n:
        k = 0
        for other in range(shop.m):
            k = other if queues.free[other] < queues.free[k] else k
        if queues.free[k] == np.inf:
            return False
        job = _take_most_urgent(evaluator, queues, k)
        if job < 0:
            queues.free[k] = np.inf
            continue
        append(shop, line, job, job, k, 0.0)
        evaluator.order[placed], evaluator.machine[job] = job, k
        queues.free[k] = line.state[job, END]
        placed += 1
    return True


@inlined
def _take_most_urgent(evaluator: Evaluator, queues: _Queues, machine: int) -> int:
    shop, now = evaluator.shop, queues.free[machine]
    family = evaluator.line.link[evaluator.line.tail[machine], FAMILY]
    highest, chosen, its_queue, its_previous = -np.inf, -1, 0, -1
    for queue in range(len(queues.head)):
        job, previous, seen, skipped = queues.head[queue], -1, 0, 0
        while job >= 0 and seen < queues.depth and (skipped < 8 * queues.depth or chosen < 0):
            if can_run(shop, job, machine):
                work = shop.duration[job, column(shop.duration, machine), 0] * shop.pace[machine]
                lost = max(
                    pair_value(shop.setups, machine, family, shop.family[job]),
                    shop.job[job, RELEASE] - now,
                )
                slack = max(0.0, shop.due[job, DUE_LATE, 0] - now - work)
                urgency = queues.log_weight[job] - math.log(work + 1e-3 * queues.slack_scale)
                urgency -= slack / queues.slack_scale + lost / queues.setup_scale
                if urgency > highest:
                    highest, chosen, its_queue, its_previous = urgency, job, queue, previous
                seen += 1
            else:
                skipped += 1
            previous, job = job, queues.following[job]
    if chosen >= 0 and its_previous >= 0:
        queues.following[its_previous] = queues.following[chosen]
    elif chosen >= 0:
        queues.head[its_queue] = queues.following[chosen]
    return chosen
