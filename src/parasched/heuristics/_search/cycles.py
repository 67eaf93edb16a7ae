"""One annealing run, in bursts between which the clock and Ctrl-C are checked."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from parasched._problem.effects import COUPLING
from parasched._problem.task import Task

_BURST_SECONDS, _HALVING_SECONDS = 0.004, 0.02
_COUNTED_BURSTS = 200


class Annealer(Protocol):
    def run(self, moves: int, progress: float) -> None: ...


@dataclass(frozen=True)
class Cycle:
    """With `seconds` it is paced by the clock, and `moves` is an estimate. Threads share one."""

    budget: Task
    moves: float
    seconds: float | None
    # Shown each thread's engine after each burst; True ends the cycle.
    is_enough: Callable[[Any], bool] = lambda _: False
    done: threading.Event = field(default_factory=threading.Event)

    def run(
        self, engine: Annealer, must_idle: Callable[[], bool] = lambda: False
    ) -> tuple[int, float]:
        """Cool an engine that has begun. Returns its moves, and the seconds that they took."""
        started, made, busy, progress = time.perf_counter(), 0, 0.0, 0.0
        burst = min(20.0, _BURST_SECONDS * guessed_speed(self.budget))
        burst = self._counted_burst() if self.seconds is None else burst
        while progress < 1 and self.budget.time_left() > 0 and not self.done.is_set():
            before = time.perf_counter()
            if self.seconds is not None and must_idle():
                self.done.wait(min(_BURST_SECONDS, self.seconds))
                progress = (time.perf_counter() - started) / self.seconds
                continue
            count = math.ceil(min(burst, self.moves - made) if self.seconds is None else burst)
            engine.run(count, progress)
            made, busy = made + count, busy + time.perf_counter() - before
            if self.is_enough(engine):
                # Stopping the other threads would make a counted run depend on the clock.
                if self.seconds is not None:
                    self.done.set()
                break
            if self.seconds is None:
                progress = made / self.moves
            else:
                progress = (time.perf_counter() - started) / self.seconds
                seconds = max(3e-4, min(_BURST_SECONDS, self.seconds / 30))
                burst = max(1.0, min(8 * burst, seconds * made / busy))
        return made, busy

    def _counted_burst(self) -> float:
        """Independent of the clock, so that the run can be repeated."""
        return min(max(200.0, self.moves / _COUNTED_BURSTS), 0.1 * guessed_speed(self.budget))


def guessed_speed(task: Task) -> float:
    """Moves per second, roughly, from the jobs that one move re-times."""
    instance = task.instance
    machines = 1 if instance.effects & COUPLING else instance.m
    return 2e7 / (10 + instance.n / machines)


def revised_speed(speed: float, moves: int, seconds: float) -> float:
    """A short cycle may have waited for the GIL all along, so it lowers the speed only a little."""
    return max(moves / seconds, speed * 0.5 ** (seconds / _HALVING_SECONDS)) if moves else speed
