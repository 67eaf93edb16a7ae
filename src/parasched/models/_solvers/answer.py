"""What a solver reports, and the watch that holds it to the time limit."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parasched._errors import UnsupportedError
from parasched._problem.task import Task
from parasched.possibilistic._readings import Floats

_GRACE_SECONDS = 0.25
# Solvers stop at this gap, and keep rows and whole numbers to within it.
TOLERANCE = 1e-8
Start = tuple[np.ndarray, Floats]  # columns, all integer ones among them, and their values


class SolverError(UnsupportedError):
    """The chosen solver is missing, or will not take the model."""


@dataclass
class Answer:
    """In the solver's own scale. A solver fills it in as it goes, so it can be read at any time."""

    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf

    @property
    def is_optimal(self) -> bool:
        """Decided from the bound, because solvers have called a time-out optimal."""
        gap = self.objective - self.bound
        return math.isfinite(gap) and gap <= 1e-6 * max(1.0, abs(self.objective))


IsEnough = Callable[[Answer], bool]
# From a HiGHS matrix and a start. It stops at the proof, at the deadline, or once it is enough.
Solver = Callable[[Any, Start, Task, IsEnough], Answer]


def watch(
    run: Callable[[], None],
    stop: Callable[[], None],
    answer: Answer,
    task: Task,
    is_enough: IsEnough,
) -> Answer:
    """Solvers can overrun their limit by seconds, so each runs in a thread that need not end."""
    errors: list[Exception] = []

    def guarded() -> None:
        try:
            run()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=guarded, name="MILP solver")
    thread.start()
    try:
        while thread.is_alive() and task.time_left() > 0 and not is_enough(answer):
            thread.join(0.01)
    finally:
        stop()
    thread.join(_GRACE_SECONDS)
    if errors:
        raise errors[0]
    return replace(answer)


def finite(bound: float) -> float:
    """Solvers write their infinities as 1e20 and more."""
    return bound if abs(bound) < 1e19 else -math.inf


def too_large(solver: str, lp: Any) -> SolverError:
    return SolverError(
        f"your licence of {solver} refuses a model of {lp.num_col_:,} variables and "
        f"{lp.num_row_:,} rows; install a full licence, or use --solver highs or scip"
    )
