"""What a solve tells the user's callback."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from parasched._problem.solution import relative_gap
from parasched._report.result import Result


@dataclass(frozen=True)
class Progress:
    """A better schedule, as `solve` passes it to its `callback`.

    Attributes:
        objective: Its objective. With earliness, checking may find better waits, and improve it.
            For a front, this and the bound are of the goals' weighted sum.
        bound: The best bound that has been proved so far, or None.
        seconds: The time since the solve began.
    """

    objective: float
    bound: float | None
    seconds: float
    _checked: Callable[[], Result] = field(repr=False)

    @property
    def gap(self) -> float | None:
        """How far from optimal the objective can be at most, as a fraction of it."""
        return None if self.bound is None else relative_gap(self.objective, self.bound)

    def result(self) -> Result:
        """The schedule itself, checked. It claims no bound, and can be asked for at any time."""
        return self._checked()


Callback = Callable[[Progress], object]
