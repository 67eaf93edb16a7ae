"""A schedule by numbers, before it is timed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
SKIPPED = -1


@dataclass(frozen=True, eq=False)
class Plan:
    """`order` lists the jobs, and `machine[j]` is where job j runs, or SKIPPED.

    Where formulas have a `wait`, job j is held until `hold[j]`. Without that array the checker
    holds no job, and the kernel's evaluator chooses the holds. For longest waits without formulas,
    both find the holds by themselves, and the array only spares the checker that work.
    """

    order: Ints
    machine: Ints
    hold: NDArray[np.float64] | None = None

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[int, int]], jobs: int = 0) -> Plan:
        """From (job, machine) pairs in order; `jobs` is their number, if some are skipped."""
        order, where = np.array(list(pairs), dtype=np.int64).reshape(-1, 2).T
        machine = np.full(jobs or len(order), SKIPPED)
        machine[order] = where
        return cls(np.append(order, np.delete(np.arange(len(machine)), order)), machine)

    @classmethod
    def from_positions(cls, machine: Ints, position: Ints) -> Plan:
        """From each job's machine and its position there."""
        return cls(np.lexsort((position, machine)), machine.copy())

    def held(self, hold: np.ndarray) -> Plan:
        """With a copy of these holds; an empty array stands for none."""
        return Plan(self.order, self.machine, hold.copy()) if len(hold) else self

    def positions(self) -> Ints:
        """Each job's position on its machine, from 0."""
        by_machine = self.order[np.argsort(self.machine[self.order], kind="stable")]
        machines = self.machine[by_machine]
        positions = np.empty_like(self.order)
        positions[by_machine] = np.arange(len(machines)) - np.searchsorted(machines, machines)
        return positions

    def pairs(self) -> list[tuple[int, int]]:
        """Of the jobs that run."""
        order = self.order[self.machine[self.order] != SKIPPED]
        return list(zip(order.tolist(), self.machine[order].tolist(), strict=True))

    def sequences(self, machines: int) -> list[list[int]]:
        sequences: list[list[int]] = [[] for _ in range(machines)]
        for job, machine in self.pairs():
            sequences[machine].append(job)
        return sequences
