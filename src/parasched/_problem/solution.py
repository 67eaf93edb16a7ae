"""What a solve finds, as plain values. `Result` adds the means to show them."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from parasched._errors import InputError
from parasched._problem.baseline import Baseline
from parasched._problem.criterion import Criterion
from parasched._problem.problem import Problem
from parasched._problem.schedule import ScheduledJob

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
PROOF_GAP = 1e-6


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(abs(objective), 1e-9)


@dataclass(frozen=True)
class FrontPoint:
    """One of the non-dominated schedules.

    Attributes:
        measures: The value of each measure.
        schedule: The jobs that run.
        skipped: The names of the jobs that are left out.
    """

    measures: dict[str, float]
    schedule: list[ScheduledJob]
    skipped: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution:
    """The fields of `Result`, which describes them."""

    problem: Problem
    status: Status
    method: str
    sense: Literal["min", "max"]
    objective: float | None = None
    bound: float | None = None
    measures: dict[str, float] = field(default_factory=dict)
    schedule: list[ScheduledJob] = field(default_factory=list)
    front: list[FrontPoint] | None = None
    ranges: dict[str, tuple[float, float]] | None = None
    ranges_proven: bool | None = None
    model_objective: float | None = None
    model_status: str | None = None
    seconds: float = 0.0
    evaluations: int = 0
    seed: int = 0
    history: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    overrun: float = 0.0
    overruns: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    _baseline: Baseline | None = None  # the plan that it started from

    def __post_init__(self) -> None:
        # Whoever builds a result, the doubts about its problem come along.
        points: list[Any] = self.front or [self]
        end = max(point.measures.get("makespan", 0.0) for point in points)
        warnings = dict.fromkeys([*self.problem._warnings_until(end), *self.warnings])
        object.__setattr__(self, "warnings", list(warnings))
        if self.ranges:  # the problem keeps those that were solved for
            object.__setattr__(self, "ranges", dict(self.ranges))

    @property
    def gap(self) -> float | None:
        """How far from optimal the objective can be at most, as a fraction of it."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    def pick(self, number: int) -> Self:
        """Point `number` of the front, counted from 1, as a result scored by its weighted sum."""
        if self.front is None:
            raise InputError("this result is a single schedule, so there is nothing to pick from")
        if not 1 <= number <= len(self.front):
            raise InputError(f"the front has no point {number}; pick from 1 to {len(self.front)}")
        point = self.front[number - 1]
        return dataclasses.replace(
            self,
            status=self.status if self.overrun else "feasible",
            front=None,
            objective=Criterion.of(self.problem._instance).score.value(point.measures),
            measures=point.measures,
            schedule=point.schedule,
            skipped=point.skipped,
        )

    def to_dict(self) -> dict[str, Any]:
        """The result in the JSON format."""
        tables = self.problem._tables
        data: dict[str, Any] = {"version": tables.version, "status": self.status}
        data |= {"method": self.method, "sense": self.sense}
        if self.front is None:
            data["objective"] = self.objective
        data |= {"bound": self.bound, "gap": self.gap, "warnings": list(self.warnings)}
        if tables.version > 1:
            data |= {"overrun": self.overrun} | (
                {"overruns": self.overruns} if self.overrun else {}
            )
        if tables.settings.origin:  # so that a later problem can move these times to its own clock
            data |= {"origin": tables.settings.origin, "unit": tables.settings.unit}
        if tables.settings.zone:
            data["zone"] = tables.settings.zone
        if self.ranges is not None:
            data["ranges"] = {goal: list(ends) for goal, ends in self.ranges.items()}
            data["ranges_proven"] = self.ranges_proven
        if self.model_status is not None:
            data |= {"model_objective": self.model_objective, "model_status": self.model_status}
        if old := self._baseline:
            moved = old.moved((it.job, it.machine, it.start) for it in self.schedule)
            facts = {"measures": old.measures, "moved": [job for job in old.rows if job in moved]}
            data["old_plan"] = facts | {"changes": list(self.changes)}
        if self.front is None:
            data |= _point(self, tables.version)
        else:
            data["front"] = [_point(point, tables.version) for point in self.front]
        return data | {"seconds": self.seconds, "evaluations": self.evaluations, "seed": self.seed}

    def __repr__(self) -> str:
        if self.front is not None:
            return f"<Result: {self.status} front of {len(self.front)} schedules, by {self.method}>"
        bound = "" if self.bound is None else f", bound {self.bound:g}"
        return f"<Result: {self.status}, objective {self.objective:g}{bound}, by {self.method}>"


def _point(point: FrontPoint | Solution, version: int) -> dict[str, Any]:
    data = {"measures": dict(point.measures), "schedule": [j.to_dict() for j in point.schedule]}
    return data | {"skipped": list(point.skipped)} if version > 1 else data
