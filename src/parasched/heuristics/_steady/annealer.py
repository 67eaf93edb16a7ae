"""One run near an old plan: a tether, and the general engines that take turns on it."""

from __future__ import annotations

from functools import cached_property

from parasched._kernel.couplings import has_many_precedences
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.baseline import Baseline
from parasched._problem.effects import COUPLING
from parasched._problem.plan import Plan
from parasched._problem.task import Task
from parasched.heuristics._search.coupled import CoupledAnnealer
from parasched.heuristics._search.engine import between
from parasched.heuristics._search.engines import GeneralEngine
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._steady.on_list import anneal_list
from parasched.heuristics._steady.on_sequences import anneal_sequences
from parasched.heuristics._steady.tether import Tether

_LAST_HEAT = 0.02


class SteadyAnnealer:
    def __init__(self, task: Task, neighbours: Neighbours, old: Baseline, random: Random) -> None:
        instance = task.instance
        self.tether = Tether(instance, old, random)
        self._parts = instance, task.criterion, neighbours, random
        self._needs_list = bool(instance.effects & COUPLING)
        self._suits_sequences = not has_many_precedences(instance)
        self._evaluator = Evaluator(instance, task.criterion)
        self.tether.best_hold = self._evaluator.best_hold

    @cached_property
    def _list(self) -> CoupledAnnealer:
        return CoupledAnnealer(*self._parts)

    @cached_property
    def _sequences(self) -> MachinewiseAnnealer:
        return MachinewiseAnnealer(*self._parts)

    def offer(self, plan: Plan) -> None:
        """As it is, and listed by start, which may hand out the tools better."""
        self.begin(plan, 0, 0.0, True)
        self.run(0, 0.0)

    def begin(self, plan: Plan, aim: int, heat: float, on_list: bool) -> None:
        """A cycle from the temperature `heat`; at 0 it is strict. It keeps its best plan.

        Where both engines suit the problem, `on_list` chooses.
        """
        on_list = self._needs_list and (on_list or not self._suits_sequences)
        self.engine: GeneralEngine = self._list if on_list else self._sequences
        self.heat = heat
        self.tether.aim_at(aim, not heat)
        self.engine.begin(self._evaluator.with_holds(plan), 1, 0)
        self._anneal(0)

    def run(self, moves: int, progress: float) -> None:
        self.tether.temperature = self.heat * between(1.0, _LAST_HEAT, progress)
        self.engine.run(0, progress)
        self._anneal(moves)

    def _anneal(self, moves: int) -> None:
        if isinstance(self.engine, CoupledAnnealer):
            anneal_list(self.tether, self.engine, moves)
        else:
            anneal_sequences(self.tether, self.engine, moves)
