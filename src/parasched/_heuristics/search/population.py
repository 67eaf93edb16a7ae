"""Evolution on top of an annealer, for when there is time for thousands of short cycles.

Slow cooling ends in the widest valley, which need not be the deepest. So many unlike plans are
kept, and each short cycle mends a mix of two: one's beginning and the other's end, or some
machines of each.
"""

from __future__ import annotations

import numpy as np

from parasched._heuristics.search.engine import Engine
from parasched._kernel.evaluator import Evaluator
from parasched._problem.criterion import Criterion, Key, is_better
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan

_SIZES, _GENERATIONS_PER_MEMBER, _PATIENCE = (8, 60), 60, 15
_APART = 0.3  # the share of the jobs in which two members differ at first
_MENDING_HEAT = 0.4


def generation_moves(instance: Instance) -> int:
    return 3 * instance.n**2 + 300


class Evolver:
    """An engine that runs another one. Each thread has its own population."""

    def __init__(
        self, engine: Engine, instance: Instance, criterion: Criterion, random: np.random.Generator
    ) -> None:
        self.engine, self.instance, self.random = engine, instance, random
        self.evaluator, self.moves = Evaluator(instance, criterion), generation_moves(instance)
        has_twins = len(set(instance.twin.tolist())) < instance.m
        self.renaming_cost = (
            np.where(instance.twin[:, None] == instance.twin, 0, np.inf) if has_twins else None
        )

    def natural_cycle(self) -> float:
        return np.inf

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.size = int(np.clip(moves / self.moves / _GENERATIONS_PER_MEMBER, *_SIZES))
        self.machines = np.zeros((self.size, self.instance.n), dtype=np.int64)
        self.starts, self.losses = np.zeros(self.machines.shape), np.zeros(self.size)
        self.count = self.fruitless = self.credit = 0
        self.plan, self.key = plan, self.evaluator.key(plan)

    def run(self, moves: int, progress: float) -> None:
        self.credit += moves
        while self.credit > 0:
            self.credit -= self.moves
            is_filling = self.count < self.size
            # The best so far joins late, or all would soon resemble it.
            start = (
                self._shuffled()
                if is_filling
                else self._mixed()
                if self.random.random() > 0.01 * progress
                else self.plan
            )
            self.engine.begin(start, self.moves, 0, 1.0 if is_filling else _MENDING_HEAT)
            for stage in (0.0, 0.5, 1.0):
                self.engine.run(self.moves // 3, stage)
            self._offer(self.engine.best_plan(), _APART * (1 - 0.8 * progress) * self.instance.n)

    def best_key(self) -> Key:
        return self.key

    def best_plan(self) -> Plan:
        return self.plan

    def _offer(self, plan: Plan, apart: float) -> None:
        """A plan takes the place of a near twin that is worse, or else of the worst."""
        key, count = self.evaluator.key(plan), self.count
        if is_better(key, self.key):
            self.plan, self.key = plan, key
        machine, start = (
            self._relabelled(plan.machine),
            self.evaluator.line.start[: self.instance.n],
        )
        moved = np.abs(self.starts[:count] - start) > 0.1 * start.max()
        distances = np.maximum(self.machines[:count] != machine, 0.5 * moved).sum(axis=1)
        self.fruitless += 1
        if count < self.size:
            place, self.count = count, count + 1
        else:
            near = np.flatnonzero(distances < apart)
            rivals = self.losses[near] if len(near) else self.losses.max(keepdims=True)
            if not key[0] < rivals.min() - 1e-9 * abs(key[0]):
                self.count *= self.fruitless < _PATIENCE * self.size  # start afresh once stale
                return
            place = int(near[0] if len(near) else self.losses.argmax())
            self.losses[near] = np.inf  # its other twins are the next to go
        self.machines[place], self.starts[place], self.losses[place] = machine, start, key[0]
        self.fruitless = 0

    def _shuffled(self) -> Plan:
        machine = self.random.permutation(self.plan.machine)
        is_able = self.instance.eligible[np.arange(self.instance.n), machine]
        return Plan(
            self.random.permutation(self.instance.n), np.where(is_able, machine, self.plan.machine)
        )

    def _mixed(self) -> Plan:
        one, other, kind, cut = self.random.random(4).tolist()
        first, second = int(one * self.size), int(other * self.size)
        ours, theirs, start = self.machines[first], self.machines[second], self.starts[first]
        if self.instance.m < 3 or kind < 0.6:
            later = (0.1 + 0.8 * cut) * start.max()
            is_kept = start < later
        else:
            chosen = self.random.random(self.instance.m) < cut
            is_kept, later = chosen[ours] | chosen[theirs], 0.0
        order = np.where(is_kept, start, later + self.starts[second]).argsort(kind="stable")
        return Plan(order, np.where(is_kept, ours, theirs))

    def _relabelled(self, machine: np.ndarray) -> np.ndarray:
        """With identical machines renamed to agree most with the population's best."""
        if self.renaming_cost is None or not self.count:
            return machine
        from scipy.optimize import linear_sum_assignment

        m, like = self.instance.m, self.machines[self.losses[: self.count].argmin()]
        shared = np.bincount(machine * m + like, minlength=m * m).reshape(m, m)
        return linear_sum_assignment(self.renaming_cost - shared)[1][machine]
