"""What a study keeps: a record of each run, and the facts and the reference of each case."""

from __future__ import annotations

from dataclasses import dataclass, field

from parasched._problem.task import Bound


def meets(objective: float | None, bound: float | None, given: float) -> bool:
    """Whether a bound proves an objective, of either sense. `given` is that of a `Bound`."""
    if objective is None or bound is None:
        return False
    return Bound(objective - abs(objective - bound), given=given).is_met_by(objective)


@dataclass(frozen=True)
class Record:
    """A run. `status` is optimal or feasible; or unsolved, refused or failed, with a reason."""

    instance: str
    method: str
    seed: int
    status: str
    objective: float | None = None
    bound: float | None = None
    seconds: float | None = None
    evaluations: int | None = None
    seconds_to_best: float | None = None
    message: str = ""
    measures: dict[str, float] = field(default_factory=dict)
    history: list[list[float]] = field(default_factory=list)
    schedule: list[list[str]] = field(default_factory=list)  # job and machine, in order
    front: list[list[float]] | None = None  # each goal signed so that less is better
    bounds: list[list[float]] = field(default_factory=list)  # over time, like the history
    overran: bool = False
    model_status: str | None = None
    reference: float | None = None  # its case's, which is not saved with it
    given: float = 0.0  # likewise
    is_inherited: bool = False  # from a release that did not record its code

    @property
    def has_answer(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def meets_its_bound(self) -> bool:
        """Optimal under the study's ranges, whether or not those are proven."""
        is_optimal = self.status == "optimal" and self.bound is not None
        return is_optimal or meets(self.objective, self.bound, self.given)


@dataclass(frozen=True)
class Facts:
    """What all runs on a case share."""

    instance: str
    jobs: int
    machines: int
    combine: str
    ranges: dict[str, list[float]] | None = None
    ranges_proven: bool = True
    message: str = ""  # why there are no ranges
    given: float = 0.0  # the part of the objective that pays for the time before any work

    @property
    def sign(self) -> int:
        """Multiplies an objective into a loss."""
        return -1 if self.combine == "th" else 1


@dataclass(frozen=True)
class Reference:
    """What `auto` proves and finds on a case in so many seconds, outside the timings."""

    seconds: float
    bound: float | None = None
    objective: float | None = None

    def is_proved(self, facts: Facts) -> bool:
        return meets(self.objective, self.bound, facts.given)

    def value(self, facts: Facts) -> float | None:
        return self.objective if self.is_proved(facts) else self.bound
