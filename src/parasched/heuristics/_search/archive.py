"""A Pareto archive: the non-dominated schedules that one annealer passes through."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import internal
from parasched._kernel.scoring import Scoring, signed
from parasched._kernel.struct import Floats1, Floats2, Indices2, Ints1, Struct
from parasched._problem.plan import SKIPPED, Plan

_KNOWN = -1


class Archive(Struct):
    """With a capacity of 0 it is off. Points that the caller already has are kept without plans."""

    capacity: int
    size: int
    values: Floats2  # signed so that less is better
    slot: Ints1  # each point's row in `machines` and `positions`, or _KNOWN
    free_slots: Ints1
    free_count: int
    machines: Indices2
    positions: Indices2
    point: Floats1
    last_cover: int  # it is likely to cover the next schedule too

    def __init__(self, capacity: int = 0, goals: int = 0, jobs: int = 0) -> None:
        self.capacity = capacity
        self.machines, self.positions = np.zeros((2, capacity, jobs), np.uint32)
        self.point = np.zeros(goals + 8)

    def restart(self, known: np.ndarray) -> None:
        self.values = np.vstack((known, np.zeros((self.capacity, known.shape[1]))))
        self.slot = np.full(len(self.values), _KNOWN)
        self.free_slots, self.free_count = np.arange(self.capacity), self.capacity
        self.size, self.last_cover = len(known), 0

    def harvest(self) -> tuple[np.ndarray, list[Plan]]:
        """The points found since the restart."""
        new = np.flatnonzero(self.slot[: self.size] != _KNOWN)
        plans = [
            Plan(
                np.argsort(self.positions[slot], kind="stable"),
                self.machines[slot].view(np.int32).astype(int),
            )
            for slot in self.slot[new]
        ]
        return self.values[new], plans


@internal
def offer(archive: Archive, scoring: Scoring, machine: np.ndarray, position: np.ndarray) -> None:
    values, point, goals = archive.values, archive.point, len(scoring.goals)
    for g in range(goals):
        point[g] = signed(scoring, scoring.goals[g])
    for step in range(archive.size):
        i = (archive.last_cover + step) % archive.size
        covers = True
        for g in range(goals):
            covers &= not point[g] < values[i, g] - min(1e-10 * abs(values[i, g]), 1e-3)
        if covers:
            archive.last_cover = i
            return
    for i in range(archive.size - 1, -1, -1):
        is_beaten = True
        for g in range(goals):
            is_beaten &= point[g] <= values[i, g]
        if is_beaten:
            if archive.slot[i] != _KNOWN:
                archive.free_slots[archive.free_count] = archive.slot[i]
                archive.free_count += 1
            archive.size -= 1
            archive.slot[i] = archive.slot[archive.size]
            for g in range(goals):
                values[i, g] = values[archive.size, g]
    if archive.free_count:
        archive.free_count, machines = archive.free_count - 1, len(scoring.risks)
        slot = archive.slot[archive.size] = archive.free_slots[archive.free_count]
        for g in range(goals):
            values[archive.size, g] = point[g]
        for job in range(len(machine)):
            archive.machines[slot, job] = machine[job] if machine[job] < machines else SKIPPED
            archive.positions[slot, job] = position[job]
        archive.size += 1
