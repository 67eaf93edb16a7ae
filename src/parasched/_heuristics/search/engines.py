"""Which annealer suits a problem. The choice follows from its structure, never from its size."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from parasched._heuristics.search.additive import AdditiveAnnealer, costs_add_up
from parasched._heuristics.search.engine import Engine
from parasched._heuristics.search.flow_line import FlowAnnealer, flow_line
from parasched._heuristics.search.loads import LoadAnnealer
from parasched._heuristics.search.machinewise import MACHINEWISE, MachinewiseAnnealer
from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.ordered import ORDERED, OrderedAnnealer
from parasched._heuristics.search.queued import QueuedAnnealer, is_one_queue
from parasched._heuristics.search.routes import LOADS, Times
from parasched._heuristics.search.ruled import RuledAnnealer
from parasched._heuristics.search.tabu import TabuSearcher, is_job_shop
from parasched._heuristics.search.tool_bound import ToolAnnealer, is_tool_bound
from parasched._kernel.random import Random
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance, compact
from parasched._problem.plan import Plan
from parasched._problem.saturation import orderless_work
from parasched._problem.traits import HIRE_MEASURES

# The engines that see every level of any score, the fastest first.
_GENERAL = ((MACHINEWISE, MachinewiseAnnealer), (ORDERED, OrderedAnnealer))
GeneralEngine = MachinewiseAnnealer | OrderedAnnealer | RuledAnnealer


def general_engine(instance: Instance) -> type[GeneralEngine]:
    """If none takes the problem, the last one says why when it is made."""
    if instance.is_ruled:
        return RuledAnnealer
    able = (kind for scope, kind in _GENERAL if scope.takes(instance, instance.goals))
    return next(able, _GENERAL[-1][1])


class Engines:
    """Makes one engine per thread, and keeps those that will be needed again."""

    def __init__(self, instance: Instance, criterion: Criterion, randoms: Sequence[Random]) -> None:
        self.instance, self.criterion, self.randoms = instance, criterion, randoms
        self._made: dict[Callable[[], list[Engine]], list[Engine]] = {}

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.instance)

    @property
    def seconds_to_start(self) -> float:
        """About what it takes until the first move can be made."""
        cells = compact(self.instance.eligible).size * ("neighbours" not in vars(self))
        return 1e-7 * cells + 3e-6 * self.instance.n

    def exact(self, level: int) -> list[Engine]:
        """The fastest engines that see this level just as the kernel does."""
        makers = (
            (not level and is_one_queue(self.instance, self.criterion), self._queued),
            (not level and costs_add_up(self.instance, self.criterion), self._additive),
            (not level and is_job_shop(self.instance, self.criterion), self._tabu),
            (self._only_loads_matter(level), self._loads),
            (True, self._general),
        )
        make = next(make for suits, make in makers if suits)
        if make not in self._made:
            self._made[make] = make()
        return self._made[make]

    def _general(self) -> list[Engine]:
        return self._each(general_engine(self.instance))

    def _additive(self) -> list[Engine]:
        return self._each(AdditiveAnnealer)

    def _queued(self) -> list[Engine]:
        return self._each(QueuedAnnealer)

    def _tabu(self) -> list[Engine]:
        return self._each(TabuSearcher)

    def narrow(self, level: int) -> list[Engine]:
        """Engines for a special shape, if the problem has one. They cannot reach every plan."""
        if not level and is_tool_bound(self.instance, self.criterion):
            return [ToolAnnealer(self.instance, self.criterion, r) for r in self.randoms]
        is_plain = not level and is_job_shop(self.instance, self.criterion)
        if not is_plain or (jobs := flow_line(self.instance)) is None:
            return []
        return [
            FlowAnnealer(self.instance, self.criterion, jobs, random, is_backward=i % 2 > 0)
            for i, random in enumerate(self.randoms)
        ]

    def _each(self, kind: Callable[..., Engine]) -> list[Engine]:
        return [kind(self.instance, self.criterion, self.neighbours, r) for r in self.randoms]

    def _loads(self) -> list[Engine]:
        score = self.criterion.score

        def key_of(makespan: float) -> Key:
            return (score.loss(dict.fromkeys(score.weights, makespan)),)

        return self._for_loads(np.ones(self.instance.m, dtype=bool), key_of)

    def _only_loads_matter(self, level: int) -> bool:
        is_makespan = not level and self.criterion.measures == LOADS.measures
        return is_makespan and LOADS.takes(self.instance)

    def can_balance(self, level: int) -> bool:
        """Whether, on a given set of machines, this level is mostly a matter of balancing loads."""
        levels = [Criterion(score) for score in self.criterion.levels[: level + 1]]
        named = set().union(*(criterion.measures for criterion in levels))
        if "makespan" not in levels[-1].measures or not named <= {"makespan", *HIRE_MEASURES}:
            return False
        is_plain = LOADS.takes(self.instance) or orderless_work(self.instance) is not None
        return is_plain and not self._only_loads_matter(level)

    def balancing(self, plan: Plan) -> list[Engine]:
        """Load annealers on the machines that the plan hires. They do not know its true score."""
        allowed = np.ones(self.instance.m, dtype=bool)
        if self.criterion.prices_hiring(self.instance):
            allowed = np.bincount(plan.machine, minlength=self.instance.m) > 0
        return self._for_loads(allowed, lambda _: (math.inf,) * len(self.criterion.levels))

    def _for_loads(self, allowed: np.ndarray, key_of: Callable[[float], Key]) -> list[Engine]:
        times = Times(self.instance)
        neighbours = self.neighbours if allowed.all() else Neighbours(self.instance, allowed)
        return [LoadAnnealer(times, key_of, neighbours, random) for random in self.randoms]
