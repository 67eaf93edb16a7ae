"""Each job's place in an old plan, and how many jobs have left theirs.

The jobs that count as kept are a longest rising subsequence of each queue. The skipped jobs are the
queue of one more machine, in which the order does not matter.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.struct import Flags1, Ints1, Struct
from parasched._problem.baseline import Baseline, machine_for
from parasched._problem.instance import Instance

# The homes of a job that the old plan did not know, and of one that can no longer run where it did.
NEW, LOST = -1, -2


class Places(Struct):
    """`is_kept`, `kept` and `loose` are of the present plan."""

    home: Ints1  # by job, its old machine
    rank: Ints1  # its turn in the old plan
    known: int  # the jobs that are not new
    is_kept: Flags1
    kept: Ints1  # by machine, how many
    loose: Ints1  # the jobs that are new or have moved
    loose_count: int
    # Of the queues that were counted last: by length from `first`, the job that ends a subsequence.
    first: Ints1
    length: Ints1
    tails: Ints1
    before: Ints1

    def __init__(self, instance: Instance, old: Baseline) -> None:
        home, rank = np.full(instance.n, NEW), np.full(instance.n, instance.n)
        for job in (instance.job_index[it] for it in old.skipped & instance.job_index.keys()):
            home[job] = instance.m if instance.rules.may_skip[job] else NEW
        for turn, (name, (machine, _)) in enumerate(old.rows.items()):
            job, k = instance.job_index[name], machine_for(instance, name, machine)
            home[job] = LOST if k is None else k
            rank[job] = turn
        self.home, self.rank, self.known = home, rank, (home != NEW).sum()
        self.length, self.kept = np.zeros((2, instance.m + 1))
        self.is_kept, self.loose, self.tails, self.before = np.zeros((4, instance.n))
        self.first = np.append(0, np.bincount(home[home >= 0], minlength=instance.m + 1).cumsum())


@inlined
def count_in(places: Places, job: int, machine: int) -> None:
    """The next job of a queue, whose `length` began at 0."""
    if machine == places.home[job]:
        first = places.first[machine]
        at = end = first + places.length[machine]
        while at > first and places.rank[places.tails[at - 1]] > places.rank[job]:
            at -= 1
        places.tails[at], places.before[job] = job, places.tails[at - 1] if at > first else -1
        places.length[machine] += at == end


@internal
def adopt_places(places: Places) -> int:
    """Once all queues of the present plan have been counted. Returns how many jobs have moved."""
    moved, places.loose_count = places.known, 0
    for job in range(len(places.home)):
        places.is_kept[job] = 0
    for k, length in enumerate(places.length):
        places.kept[k], moved = length, moved - length
        job = places.tails[places.first[k] + length - 1] if length else -1
        while job >= 0:
            places.is_kept[job], job = 1, places.before[job]
    for job in range(len(places.home)):
        places.loose[places.loose_count] = job
        places.loose_count += 1 - places.is_kept[job]
    return moved


@inlined
def may_go_back(places: Places, job: int) -> bool:
    """Skipping a job concerns its followers too, and is left to the general moves."""
    return not places.is_kept[job] and 0 <= places.home[job] < len(places.length) - 1
