"""Pareto archives of non-dominated schedules. They share one pool, so each is stored once."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.scoring import differs
from parasched._kernel.struct import Floats1, Floats2, Indices2, Ints1, Singles2, Struct
from parasched._problem.plan import Plan


class Archives(Struct):
    """Archive a holds the slots members[a, :count[a]]; a slot is free once nobody holds it.

    The pool is reserved at once, but takes memory only as its slots come into use.
    """

    position: Singles2  # of a particle, for a swarm
    values: Floats2  # signed so that less is better
    turn: Indices2  # by slot and job, a number that grows along the order
    machine: Indices2
    hold: Floats2  # by slot and job; it has no columns unless the user gives it some
    holders: Ints1
    free: Ints1
    free_count: int
    members: Indices2
    count: Ints1
    last_cover: int  # the member that is likely to cover the next schedule too
    # Set by `measure_crowding`: per member, and per goal.
    crowding: Floats1
    scale: Floats1
    keys: Floats1
    ranking: Ints1
    spare: Ints1

    def __init__(self, archives: int, slots: int, jobs: int, length: int, goals: int) -> None:
        self.position = np.zeros((slots, length), dtype=np.float32)
        self.values, self.scale = np.zeros((slots, goals)), np.zeros(goals)
        self.turn, self.machine = np.zeros((2, slots, jobs), dtype=np.uint32)  # SKIPPED wraps
        self.hold = np.zeros((slots, 0))
        self.holders, self.ranking, self.spare = np.zeros((3, slots), dtype=np.int64)
        self.free, self.free_count = np.arange(slots)[::-1], slots
        self.members = np.zeros((archives, slots), dtype=np.uint32)
        self.count = np.zeros(archives)
        self.crowding, self.keys = np.zeros((2, slots))

    def slots(self, archive: int) -> np.ndarray:
        return self.members[archive, : self.count[archive]]

    def plan(self, slot: int) -> Plan:
        order = np.argsort(self.turn[slot], kind="stable")
        return Plan(order, self.machine[slot].view(np.int32).astype(np.int64)).held(self.hold[slot])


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
    members, count, kept = archives.members[archive], archives.count[archive], 0
    for step in range(count):
        i = (archives.last_cover + step) % count
        if covers(archives, members[i], slot):
            archives.last_cover = i
            return False
    for i in range(count):
        if covers(archives, slot, members[i]):
            release(archives, members[i])
        else:
            members[kept] = members[i]
            kept += 1
    members[kept], archives.count[archive] = slot, kept + 1
    archives.holders[slot] += 1
    return True
