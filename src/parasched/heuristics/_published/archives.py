"""Pareto archives that share one pool of solutions, so that each is stored once."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.scoring import differs
from parasched._kernel.struct import Floats1, Floats2, Indices2, Ints1, Singles2, Struct
from parasched._problem.plan import Plan
from parasched.heuristics._published.sorting import argsort


class Archives(Struct):
    """Archive a holds the slots members[a, :count[a]]; a slot is free once nobody holds it.

    The pool is reserved at once, but takes memory only as its slots come into use.
    """

    position: Singles2
    values: Floats2
    order: Indices2
    machine: Indices2
    holders: Ints1
    free: Ints1
    free_count: int
    members: Indices2
    count: Ints1
    # Set by `measure_crowding`: per member, and per goal.
    crowding: Floats1
    scale: Floats1
    keys: Floats1
    ranking: Ints1
    spare: Ints1

    def __init__(self, archives: int, slots: int, jobs: int, length: int, goals: int) -> None:
        self.position = np.zeros((slots, length), dtype=np.float32)
        self.values, self.scale = np.zeros((slots, goals)), np.zeros(goals)
        self.order, self.machine = np.zeros((2, slots, jobs), dtype=np.uint32)  # SKIPPED wraps
        self.holders, self.ranking, self.spare = np.zeros((3, slots), dtype=np.int64)
        self.free, self.free_count = np.arange(slots)[::-1], slots
        self.members = np.zeros((archives, slots), dtype=np.uint32)
        self.count = np.zeros(archives)
        self.crowding, self.keys = np.zeros((2, slots))

    def plans(self, archive: int) -> list[Plan]:
        slots = self.members[archive, : self.count[archive]]
        return [
            Plan(self.order[s].astype(np.int64), self.machine[s].view(np.int32).astype(np.int64))
            for s in slots
        ]


@inlined
def claim(archives: Archives) -> int:
    """A free slot, which the caller holds."""
    archives.free_count -= 1
    slot = archives.free[archives.free_count]
    archives.holders[slot] = 1
    return slot


@inlined
def release(archives: Archives, slot: int) -> None:
    archives.holders[slot] -= 1
    if archives.holders[slot] == 0:
        archives.free[archives.free_count] = slot
        archives.free_count += 1


@internal
def empty(archives: Archives, archive: int) -> None:
    for i in range(archives.count[archive]):
        release(archives, archives.members[archive, i])
    archives.count[archive] = 0


@inlined
def covers(archives: Archives, slot: int, other: int) -> bool:
    """Whether a solution is as good as another on every goal."""
    for g in range(len(archives.scale)):
        mine, theirs = archives.values[slot, g], archives.values[other, g]
        if mine > theirs and differs(mine, theirs):
            return False
    return True


@internal
def offer(archives: Archives, archive: int, slot: int) -> bool:
    """Add a solution unless a member covers it, and drop the members that it covers."""
    members, kept = archives.members[archive], 0
    for i in range(archives.count[archive]):
        if covers(archives, members[i], slot):
            return False
    for i in range(archives.count[archive]):
        if covers(archives, slot, members[i]):
            release(archives, members[i])
        else:
            members[kept] = members[i]
            kept += 1
    members[kept], archives.count[archive] = slot, kept + 1
    archives.holders[slot] += 1
    return True


@internal
def measure_crowding(archives: Archives, archive: int) -> None:
    """Set the crowding distances and the goals' scales, and rank the loneliest members first."""
    count, keys, ranking = archives.count[archive], archives.keys, archives.ranking
    for i in range(count):
        archives.crowding[i] = 0.0
    for g in range(len(archives.scale)):
        for i in range(count):
            keys[i] = archives.values[archives.members[archive, i], g]
        argsort(keys, ranking, archives.spare, count)
        span = keys[ranking[count - 1]] - keys[ranking[0]]
        archives.scale[g] = 1.0 / span if span > 0.0 else 0.0
        if span > 0.0:
            archives.crowding[ranking[0]] = archives.crowding[ranking[count - 1]] = np.inf
        for i in range(1, count - 1):
            gap = keys[ranking[i + 1]] - keys[ranking[i - 1]]
            archives.crowding[ranking[i]] += gap * archives.scale[g]
    for i in range(count):
        keys[i] = -archives.crowding[i]
    argsort(keys, ranking, archives.spare, count)


@inlined
def distance(archives: Archives, values: np.ndarray, slot: int) -> float:
    """Squared and Euclidean, between scaled goals."""
    total = 0.0
    for g in range(len(values)):
        total += ((values[g] - archives.values[slot, g]) * archives.scale[g]) ** 2
    return total
