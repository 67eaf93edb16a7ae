"""Which annealer suits a problem. The choice follows from its structure, never from its size."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from parasched._heuristics.hiring import hiring_matters
from parasched._heuristics.search.additive import AdditiveAnnealer, costs_add_up
from parasched._heuristics.search.engine import Engine
from parasched._heuristics.search.loads import LoadAnnealer
from parasched._heuristics.search.machinewise import MachinewiseAnnealer
from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.ordered import OrderedAnnealer
from parasched._heuristics.search.routes import Times
from parasched._kernel.random import Random
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.records import HIRE_MEASURES
from parasched._problem.saturation import orderless_work


class Engines:
    """Makes one engine per thread, and keeps those that will be needed again."""

    def __init__(self, instance: Instance, criterion: Criterion, randoms: Sequence[Random]) -> None:
        self.instance, self.criterion, self.randoms = instance, criterion, randoms
        self.neighbours = Neighbours(instance)
        self._made: dict[bool, list[Engine]] = {}

    def exact(self, level: int) -> list[Engine]:
        """The fastest engines that see this level just as the kernel does."""
        is_score = level == 0 and (
            self._only_loads_matter(0) or costs_add_up(self.instance, self.criterion)
        )
        if is_score not in self._made:
            self._made[is_score] = self._fast() if is_score else self._general()
        return self._made[is_score]

    def _general(self) -> list[Engine]:
        kind = OrderedAnnealer if "tools" in self.instance.effects else MachinewiseAnnealer
        return [kind(self.instance, self.criterion, self.neighbours, r) for r in self.randoms]

    def _fast(self) -> list[Engine]:
        instance, criterion = self.instance, self.criterion
        if costs_add_up(instance, criterion):
            return [AdditiveAnnealer(instance, criterion, self.neighbours, r) for r in self.randoms]

        def key_of(makespan: float) -> Key:
            return (criterion.score.loss(dict.fromkeys(criterion.score.weights, makespan)),)

        return self._for_loads(np.ones(instance.m, dtype=bool), key_of)

    def _only_loads_matter(self, level: int) -> bool:
        return (
            not level
            and self.criterion.measures == {"makespan"}
            and self.instance.effects <= {"setups"}
        )

    def can_balance(self, level: int) -> bool:
        """Whether, on a given set of machines, this level is mostly a matter of balancing loads."""
        levels = [Criterion(score) for score in self.criterion.levels[: level + 1]]
        named = set().union(*(criterion.measures for criterion in levels))
        if "makespan" not in levels[-1].measures or not named <= {"makespan", *HIRE_MEASURES}:
            return False
        is_plain = self.instance.effects <= {"setups"} or orderless_work(self.instance) is not None
        return is_plain and not self._only_loads_matter(level)

    def balancing(self, plan: Plan) -> list[Engine]:
        """Load annealers on the machines that the plan hires. They do not know its true score."""
        allowed = np.ones(self.instance.m, dtype=bool)
        if hiring_matters(self.instance, self.criterion):
            allowed = np.bincount(plan.machine, minlength=self.instance.m) > 0
        return self._for_loads(allowed, lambda _: (math.inf,) * len(self.criterion.levels))

    def _for_loads(self, allowed: np.ndarray, key_of: Callable[[float], Key]) -> list[Engine]:
        times = Times(self.instance)
        neighbours = self.neighbours if allowed.all() else Neighbours(self.instance, allowed)
        return [LoadAnnealer(times, key_of, neighbours, random) for random in self.randoms]
