"""Picks the engine, and runs it on all threads in cycles that grow."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial

from parasched._heuristics.greedy import greedy_plans
from parasched._heuristics.search.cycles import Cycle, guessed_speed
from parasched._heuristics.search.engine import Engine
from parasched._heuristics.search.loads import LoadAnnealer, only_loads_matter
from parasched._heuristics.search.machinewise import MachinewiseAnnealer
from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.ordered import OrderedAnnealer
from parasched._heuristics.search.routes import Times
from parasched._kernel.evaluator import Evaluator, waits_exactly
from parasched._kernel.random import Random
from parasched._problem.checker import Checked, best_of, check
from parasched._problem.criterion import Key, is_better
from parasched._problem.plan import Plan
from parasched._problem.task import Bound, Task

_CYCLE_GROWTH = 8


class Search:
    """The best plan so far, by the kernel's measure, and the means to improve it."""

    def __init__(self, task: Task) -> None:
        self.task, self.instance, self.criterion = task, task.instance, task.criterion
        self.evaluator = Evaluator(self.instance, self.criterion)
        self.neighbours = Neighbours(self.instance)
        self.randoms = [Random(task.seed, stream) for stream in range(task.threads)]
        self.speed = guessed_speed(task)  # moves per second and thread
        self.runners_up: list[tuple[Key, Plan]] = []
        # Set while another thread of this solve needs one of the cores.
        self.core_is_lent = threading.Event()
        self.plan, *others = [
            *task.starts,
            *greedy_plans(self.evaluator, self.instance, self.criterion),
        ]
        self.key = self.evaluator.key(self.plan)
        task.record(self.key[0])
        for plan in others:
            self.offer(plan)

    def offer(self, plan: Plan) -> bool:
        """Keep a plan unless it is worse; True if it is better."""
        key = self.evaluator.key(plan)
        self.task.monitor.evaluations += 1
        if self.instance.waits and all(key != other for other, _ in self.runners_up):
            self.runners_up = sorted([*self.runners_up, (key, plan)], key=lambda pair: pair[0])[:8]
        improves = is_better(key, self.key)
        if not is_better(self.key, key):
            self.plan, self.key = plan, key
            self.task.record(key[0])
        return improves

    def is_settled(self, level: int, loss: float) -> bool:
        """Whether no plan can do better than this on a level."""
        if not level:
            return self.task.bound.is_met_by(loss)
        return Bound(self.task.floors.get(self.criterion.ties[level - 1], -math.inf)).is_met_by(
            loss
        )

    @cached_property
    def _general(self) -> list[Engine]:
        kind = OrderedAnnealer if "tools" in self.instance.effects else MachinewiseAnnealer
        return [kind(self.instance, self.criterion, self.neighbours, r) for r in self.randoms]

    @cached_property
    def _fastest(self) -> list[Engine]:
        if only_loads_matter(self.instance, self.criterion):
            times = Times(self.instance)
            return [
                LoadAnnealer(times, self.criterion, self.neighbours, random)
                for random in self.randoms
            ]
        return self._general

    def improve(self, budget: Task, level: int = 0, patience: float = math.inf) -> None:
        """Anneal one level until the budget is spent, or `patience` full cycles in a row fail."""
        engines = self._general if level else self._fastest
        natural = engines[0].natural_cycle()
        moves_left = math.inf if budget.iterations is None else budget.iterations / len(engines)
        length, failures = min(natural, 40.0 * self.instance.n + 1000), 0
        with ThreadPoolExecutor(len(engines)) as pool:
            while moves_left > 0 and budget.time_left() > 0 and failures < patience:
                if self.is_settled(level, self.key[level]) or not math.isfinite(self.key[0]):
                    break
                cycle = self._next_cycle(budget, level, length, natural, moves_left)
                run = partial(self._run, cycle, level)
                moves, seconds = zip(*pool.map(run, engines, range(len(engines))), strict=True)
                self.task.monitor.evaluations += sum(moves)
                self.speed = sum(moves) / sum(seconds) if sum(moves) else self.speed
                improved = [self.offer(engine.best_plan()) for engine in engines]
                failures = 0 if any(improved) else failures + (length >= natural)
                moves_left -= cycle.moves
                length = min(natural, length * _CYCLE_GROWTH)

    def _next_cycle(
        self, budget: Task, level: int, length: float, natural: float, moves_left: float
    ) -> Cycle:
        """Short cycles come first, for early proofs; the last one takes all that is left."""

        def is_enough(key: Key) -> bool:
            self.task.record(key[0])
            return self.is_settled(level, min(key[level], self.key[level]))

        margin = 1.6 if length >= natural else 2.0 * _CYCLE_GROWTH
        if budget.iterations is not None:
            moves = moves_left if margin * length > moves_left else length
            return Cycle(budget, moves, None, is_enough)
        left = max(budget.time_left(), 1e-4)
        seconds = left if margin * length > self.speed * left else length / self.speed
        return Cycle(budget, max(1.0, self.speed * seconds), seconds, is_enough)

    def _run(self, cycle: Cycle, level: int, engine: Engine, number: int) -> tuple[int, float]:
        engine.begin(self.plan, cycle.moves, level)
        return cycle.run(engine, lambda: number == 1 and self.core_is_lent.is_set())

    def break_ties(self, budget: Task, levels: Sequence[int], patience: float) -> None:
        """Spend the budget on these tie-breakers in turn."""
        for i, level in enumerate(levels):
            part = budget.share(1 / (len(levels) - i))
            if budget.iterations is not None:
                part = replace(part, iterations=budget.iterations // len(levels))
            self.improve(part, level, patience)

    def checked(self) -> Checked:
        """The best plan by the checker, whose waiting may rank the plans differently."""
        plans = [self.plan]
        if self.instance.waits and not waits_exactly(self.instance, self.criterion):
            plans += [
                *self.task.starts,
                *(plan for _, plan in self.runners_up[: 2000 // self.instance.n]),
            ]
        best = best_of(check(self.instance, plan, self.criterion) for plan in dict.fromkeys(plans))
        self.task.record(best.loss)
        return best
