"""What a solve returns: a solution that can show itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from parasched._problem.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Solution):
    """A checked schedule, or a front of them, and what is proven about it.

    For a front, `objective` is None and `schedule` is empty: use `front` or `pick`.
    `history` holds (seconds, objective) at each improvement, as the method itself saw it.
    `notes` holds remarks on the solve. Neither is saved.
    `warnings` holds the guesses that could change the answer, and is saved.
    `overrun` is the time by which hard limits are missed; with any, `status` is infeasible or
    unknown, and `overruns` says which jobs miss them and why. `skipped` names the jobs left out,
    and `changes` says how this differs from its start.
    """

    def to_frame(self) -> Any:
        """The rows of the CSV plan as a pandas data frame."""
        from parasched._report.plan_tables import plan_rows

        try:
            import pandas
        except ImportError:
            raise ImportError("a data frame needs pandas; run pip install pandas") from None
        return pandas.DataFrame(plan_rows(self))

    def plot(self) -> Figure:
        """The Gantt chart, or the plot of a front, as a Matplotlib figure."""
        from parasched._report.outputs import result_figure

        return result_figure(self)

    def _repr_html_(self) -> str:
        from parasched._report.notebook import notebook_html

        return notebook_html(self)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. `result` holds the best schedule so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,), vars(self)
