"""Population annealing, or go with the winners: several plans are cooled side by side.

Which machine runs which family or long job, and when, is fixed early in a cycle, and slower cooling
does little to choose well. So the plans take turns in one annealer, and copies of the best replace
the worst.
"""

from __future__ import annotations

import numpy as np

from parasched._problem.plan import Plan
from parasched.heuristics._search.additive import AdditiveAnnealer
from parasched.heuristics._search.machinewise import MachinewiseAnnealer

SequenceAnnealer = AdditiveAnnealer | MachinewiseAnnealer
_LARGEST, _MOVES_PER_PAIR, _REPLACEMENTS_PER_PLAN, _LONGEST_TURN = 16, 150, 7, 20_000


class PopulationAnnealer:
    """An engine that runs another one. A cycle has as many plans as its moves can cool."""

    def __init__(self, engine: SequenceAnnealer) -> None:
        self.engine, self.moves_per_plan = engine, _MOVES_PER_PAIR * engine.sequences.shop.n**2
        self.best_key, self.best_plan = engine.best_key, engine.best_plan
        self.natural_cycle = max(engine.natural_cycle, _LARGEST * self.moves_per_plan)

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        size = int(np.clip(moves / self.moves_per_plan, 1, _LARGEST))
        # One loss is mostly noise, so each plan's recent ones are summed.
        self.plans, self.losses, self.turn, self.replaced = [plan] * size, np.zeros(size), 0, 0
        self.engine.begin(plan, moves, level, heat)

    def run(self, moves: int, progress: float) -> None:
        if len(self.plans) == 1:
            return self.engine.run(moves, progress)
        plans, losses, turns = self.plans, self.losses, 1 + moves // _LONGEST_TURN
        for i in range(turns):
            self.engine.run((moves + i) // turns, progress)
            plans[self.turn] = self.engine.sequences.plan()
            losses[self.turn] += self.engine.loss()
            self.turn = (self.turn + 1) % len(plans)
            if not self.turn and self.replaced < progress * _REPLACEMENTS_PER_PLAN * len(plans):
                best, worst = losses.argmin(), losses.argmax()
                plans[worst], losses[worst] = plans[best], losses[best]
                losses *= 0.5
                self.replaced += 1
            self.engine.sequences.load(plans[self.turn])
