"""Which engine suits a problem, by its structure and within each engine's limit on the size."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from parasched._kernel.couplings import has_many_precedences, is_tightly_coupled
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.criterion import Criterion
from parasched._problem.effects import COUPLING
from parasched._problem.instance import Instance, compact
from parasched._problem.plan import Plan
from parasched._problem.saturation import orderless_work
from parasched._problem.trains import run_one_way
from parasched._problem.traits import HIRE_MEASURES
from parasched.heuristics._search.additive import ADDITIVE, AdditiveAnnealer
from parasched.heuristics._search.coupled import CoupledAnnealer
from parasched.heuristics._search.engine import Engine
from parasched.heuristics._search.flow_line import FlowAnnealer, flow_line
from parasched.heuristics._search.loads import LoadAnnealer
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.queued import QueuedAnnealer, is_one_queue
from parasched.heuristics._search.routes import LOADS, Times, is_held_up
from parasched.heuristics._search.slope_bound import costs_add_up
from parasched.heuristics._search.tabu import TabuSearcher, is_job_shop
from parasched.heuristics._search.time_grid import TimeGrid, TimeGridAnnealer, suits_time_grid
from parasched.heuristics._search.tools_alone import ToolAnnealer, do_tools_decide

GeneralEngine = MachinewiseAnnealer | CoupledAnnealer
_train_annealer = partial(CoupledAnnealer, keeps_trains=True)
# In moulding shops, dispatching trails the list by up to 3% in a trial, and ends 10 to 20% ahead.
_HEAD_START = 0.05


def general_engine(instance: Instance) -> type[GeneralEngine]:
    """The one that reaches every plan, and sees every level of any score."""
    return CoupledAnnealer if instance.effects & COUPLING else MachinewiseAnnealer


class Engines:
    """Makes one engine per thread, and keeps those that will be needed again."""

    def __init__(self, instance: Instance, criterion: Criterion, randoms: Sequence[Random]) -> None:
        self.instance, self.criterion, self.randoms = instance, criterion, randoms
        self._made: dict[Callable[..., Engine], list[Engine]] = {}

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.instance)

    @property
    def seconds_to_start(self) -> float:
        """About what it takes until the first move can be made."""
        cells = compact(self.instance.eligible).size * ("neighbours" not in vars(self))
        return 1e-7 * cells + 3e-6 * self.instance.n

    def complete(self, level: int) -> list[Engine]:
        """The fastest engines that can reach a best plan, and score this level truly."""
        instance, criterion = self.instance, self.criterion
        specialised: list[tuple[bool, Callable[..., Engine]]] = [
            (is_one_queue(instance, criterion), QueuedAnnealer),
            (costs_add_up(instance, criterion) and ADDITIVE.takes(instance), AdditiveAnnealer),
            (is_job_shop(instance, criterion), TabuSearcher),
        ]
        if (
            self._are_loads_the_score
            and self._are_loads_exact
            and not costs_add_up(instance, criterion)
        ):
            specialised.append((True, self._load_annealer))
        able = (kind for suits, kind in specialised if suits and not level)
        return self._each(next(able, general_engine(instance)))

    def restricted(self, level: int, plan: Plan) -> list[list[Engine]]:
        """Engines that may be faster here than the complete ones, but cannot reach every plan."""
        instance, criterion = self.instance, self.criterion
        if level:
            return []
        if suits_time_grid(instance, criterion):
            evaluator = Evaluator(instance, criterion)
            evaluator.key(plan)
            grid = TimeGrid(instance, criterion, evaluator.measures()["makespan"])
            annealers = [TimeGridAnnealer(grid, self.neighbours, r) for r in self.randoms]
            return [[*annealers]] if all(it.takes(plan) for it in annealers) else []
        if do_tools_decide(instance, criterion):
            return [[ToolAnnealer(instance, criterion, random) for random in self.randoms]]
        if is_job_shop(instance, criterion) and (jobs := flow_line(instance)) is not None:
            pairs = enumerate(self.randoms)
            return [[FlowAnnealer(instance, criterion, jobs, r, i % 2 > 0) for i, r in pairs]]
        has_trains = bool(instance.rules.within) and run_one_way(instance)
        kinds: list[Callable[..., Engine]] = [_train_annealer] * has_trains
        if instance.effects & COUPLING and not has_many_precedences(instance):
            kinds.append(MachinewiseAnnealer)
        is_estimate = self._are_loads_the_score and not self._are_loads_exact
        if is_estimate and instance.m > 1 and not is_tightly_coupled(instance):
            kinds.append(self._load_annealer)
        return list(map(self._each, kinds))

    def head_start(self, entrant: list[Engine]) -> float:
        """The share by which it may lose a short race, and still be better in a long run."""
        dispatches = isinstance(entrant[0], MachinewiseAnnealer) and entrant[0].dispatches
        return _HEAD_START if dispatches and "makespan" not in self.criterion.measures else 0.0

    def can_balance(self, level: int) -> bool:
        """Whether, on a given set of machines, this level is mostly a matter of balancing loads."""
        levels = [Criterion(score) for score in self.criterion.levels[: level + 1]]
        named = set().union(*(criterion.measures for criterion in levels))
        if "makespan" not in levels[-1].measures or not named <= {"makespan", *HIRE_MEASURES}:
            return False
        if LOADS.takes(self.instance):
            return self._are_loads_exact and bool(level or not self._are_loads_the_score)
        return orderless_work(self.instance) is not None

    def balancing(self, plan: Plan) -> list[Engine]:
        """Load annealers on the machines that the plan hires. They do not know its true score."""
        instance, neighbours = self.instance, self.neighbours
        is_hired = np.bincount(plan.machine, minlength=instance.m) > 0
        if self.criterion.prices_hiring(instance) and not is_hired.all():
            neighbours = Neighbours(instance, is_hired)
        make = partial(self._load_annealer, instance, self.criterion, neighbours)
        return list(map(make, self.randoms))

    @cached_property
    def _are_loads_the_score(self) -> bool:
        measures = self.criterion.measures
        return "makespan" in measures and LOADS.takes(self.instance, measures)

    @cached_property
    def _are_loads_exact(self) -> bool:
        return not is_held_up(self.instance) and "skipping" not in self.instance.effects

    @cached_property
    def _load_annealer(self) -> Callable[..., Engine]:
        return partial(LoadAnnealer, times=Times(self.instance))

    def _each(self, kind: Callable[..., Engine]) -> list[Engine]:
        if kind not in self._made:
            made = [kind(self.instance, self.criterion, self.neighbours, r) for r in self.randoms]
            self._made[kind] = made
        return self._made[kind]
