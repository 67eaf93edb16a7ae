"""What the search's driver asks of an engine."""

from __future__ import annotations

from typing import Protocol

from parasched._problem.criterion import Key
from parasched._problem.plan import Plan


class Engine(Protocol):
    """One thread's local search."""

    natural_cycle: float  # the moves beyond which starting again pays more than slower cooling

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        """Start a cycle of about this many moves on a level; a `heat` below 1 starts it cooler."""

    def run(self, moves: int, progress: float) -> None:
        """Make some moves, at this point of the cycle, from 0 to 1."""

    def best_key(self) -> Key:
        """The levels that the engine knows, for the best plan of this cycle."""

    def best_plan(self) -> Plan:
        """The best plan of this cycle."""


def cool_briefly(engine: Engine, plan: Plan, moves: int, heat: float) -> Plan:
    """The best plan of a whole cycle that is too short to need the clock."""
    engine.begin(plan, moves, 0, heat)
    for progress in (0.0, 0.5, 1.0):
        engine.run(moves // 3, progress)
    return engine.best_plan()


def between(first: float, last: float, progress: float) -> float:
    """Geometric interpolation."""
    return float(first * (last / first) ** progress)
