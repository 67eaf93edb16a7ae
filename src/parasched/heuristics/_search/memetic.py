"""A memetic algorithm on top of an annealer, for when there is time for hundreds of cycles.

Slow cooling ends in the largest basin, which need not hold the optimum. So many different plans are
kept, and each short cycle improves the child of two. The crossovers that succeed are used more.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._problem.criterion import Key, is_better
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.task import Task, collect
from parasched.heuristics._search import crossovers
from parasched.heuristics._search.engine import Engine, between, cool_briefly
from parasched.heuristics._search.queued import QueuedAnnealer
from parasched.heuristics._search.tabu import TabuSearcher
from parasched.heuristics._starts.greedy import dispatch

_SIZES, _GENERATIONS_PER_MEMBER, _PATIENCE = (8, 60), 60, 15
# At the start and at the end: the share of the jobs in which two members differ.
_APART = 0.15, 0.02
_CHILD_HEAT = 0.2, 1.0
_MEMORY = 0.995


def generation_moves(engine: Engine, instance: Instance) -> int:
    """One order has fewer neighbours than sequences have, and cheap setups point to good moves."""
    is_guided = hasattr(engine, "slopes") and instance.has_own_setups
    per_pair = 0.4 if isinstance(engine, QueuedAnnealer | TabuSearcher) else 1 if is_guided else 3
    return int(per_pair * instance.n**2) + 300


class Evolver:
    """An engine that runs another one. Each thread has its own population."""

    def __init__(self, engine: Engine, task: Task, random: np.random.Generator) -> None:
        self.engine, self.task, self.random = engine, task, random
        self.instance = instance = task.instance
        self.evaluator = Evaluator(instance, task.criterion)
        self.moves = generation_moves(engine, instance)
        has_twins = len(set(instance.twin.tolist())) < instance.m
        self.renaming_cost = (
            np.where(instance.twin[:, None] == instance.twin, 0, np.inf) if has_twins else None
        )
        operators = [crossovers.cut_in_time, crossovers.keep_window, crossovers.average]
        # A crossover, and whether its order is then dealt out to the machines afresh.
        self.recipes = [(cross, False) for cross in operators]
        self.recipes += [(cross, True) for cross in operators if instance.m > 1]
        self.recipes += [(crossovers.cut_by_machine, False)] * (instance.m > 2)
        self.tries, self.successes = np.zeros((2, len(self.recipes)))
        self.natural_cycle = np.inf

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.size = int(np.clip(moves / self.moves / _GENERATIONS_PER_MEMBER, *_SIZES))
        self.machines = np.zeros((self.size, self.instance.n), dtype=np.int64)
        self.starts, self.losses = np.zeros(self.machines.shape), np.zeros(self.size)
        self.count = self.fruitless = self.credit = 0
        self.plan, self.key = plan, self.evaluator.key(plan)

    def run(self, moves: int, progress: float) -> None:
        self.credit += moves
        self.apart = float(np.interp(progress, (0, 1), _APART)) * self.instance.n
        while self.credit > 0:
            heat = between(*_CHILD_HEAT, self.random.random())
            if posted := list(collect(self.task.mailbox.to_search)):
                self._improve(min(posted, key=self.evaluator.key), 0.0)
            if self.count < self.size:
                self._improve(self._shuffled(), 1.0)
            elif self.random.random() < 0.01 * progress:
                self._improve(self.plan, heat)
            else:
                self._breed(heat)

    def _breed(self, heat: float) -> None:
        rates = (self.successes + 0.5) / (self.tries + 5)
        chosen = self.random.choice(len(rates), p=rates / rates.sum())
        cross, is_dealt = self.recipes[chosen]
        pair = self.random.integers(self.size, size=2)
        one, other = (crossovers.Parent(self.machines[i], self.starts[i]) for i in pair)
        child = cross(one, other, self.random)
        if is_dealt:
            child = dispatch(self.evaluator, self.instance, self.task.criterion, child.order)
        self._improve(child, heat)
        self.tries, self.successes = _MEMORY * self.tries, _MEMORY * self.successes
        self.tries[chosen] += 1
        self.successes[chosen] += not self.fruitless

    def _improve(self, plan: Plan, heat: float) -> None:
        self.credit -= self.moves
        if self.evaluator.repair.is_needed or self.evaluator.shop.has_holds:
            self.evaluator.key(plan)
            plan = self.evaluator.plan()
        self._offer(cool_briefly(self.engine, plan, self.moves, heat))

    def best_key(self) -> Key:
        return self.key

    def best_plan(self) -> Plan:
        return self.plan

    def _offer(self, plan: Plan) -> None:
        """A plan takes the place of a near twin that is worse, or else of the worst."""
        key, count = self.evaluator.key(plan), self.count
        if key[0] == np.inf:
            return  # some job never fits
        if is_better(key, self.key):
            self.plan, self.key = plan, key
            self.task.mailbox.to_prover.append(plan)
        machine = self._relabelled(plan.machine)
        start = self.evaluator.line.start[: self.instance.n]
        moved = np.abs(self.starts[:count] - start) > 0.1 * start.max()
        distances = np.maximum(self.machines[:count] != machine, 0.5 * moved).sum(axis=1)
        self.fruitless += 1
        if count < self.size:
            place, self.count = count, count + 1
        else:
            near = np.flatnonzero(distances < self.apart)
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
        is_able = np.where(machine == SKIPPED, self.instance.rules.may_skip, is_able)
        return Plan(
            self.random.permutation(self.instance.n), np.where(is_able, machine, self.plan.machine)
        )

    def _relabelled(self, machine: np.ndarray) -> np.ndarray:
        """With identical machines renamed to agree most with the population's best."""
        if self.renaming_cost is None or not self.count:
            return machine
        from scipy.optimize import linear_sum_assignment

        m, like = self.instance.m, self.machines[self.losses[: self.count].argmin()]
        pairs = (machine * m + like)[(machine != SKIPPED) & (like != SKIPPED)]
        shared = np.bincount(pairs, minlength=m * m).reshape(m, m)
        return np.append(linear_sum_assignment(self.renaming_cost - shared)[1], SKIPPED)[machine]
