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

    Attributes:
        problem: The problem that was solved.
        status: `optimal` if that is proved, and otherwise `feasible`. With an overrun, `infeasible`
            if no schedule can meet the hard limits, and otherwise `unknown`.
        method: The method's name.
        sense: Whether the objective is minimised or maximised.
        objective: The score. It is None for a front.
        bound: No schedule has a better objective than this. It is None if nothing was proved.
        measures: The value of each goal, and of the other measures that the problem has data for.
        schedule: The jobs that run. It is empty for a front: use `front` or `pick`.
        front: For `pareto`, the non-dominated schedules.
        ranges: For `lp` and `th`, each goal's (best, worst).
        ranges_proven: Whether those were given or proved, and not merely the best found.
        model_objective: The time-indexed model's own objective, in its rounded times.
        model_status: What the solver said of that model.
        seconds: The time that the solve took.
        evaluations: How many schedules, moves and nodes it tried.
        seed: The seed of its random numbers.
        history: (seconds, objective) at each improvement, as the method saw it. It is not saved.
        notes: Remarks on the solve. They are not saved.
        warnings: The guesses, made while reading a file, that could change the answer.
        overrun: By how much the hard limits are missed in all.
        overruns: Which jobs miss them, and why.
        skipped: The names of the jobs that are left out.
        changes: How it differs from the plan that it started from.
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
