"""A study's numbers by instance and method: gaps, times and front metrics. NaN is undefined."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from parasched._problem.task import Bound
from parasched.compare._front_metrics import metrics_of
from parasched.compare._records import Record
from parasched.compare._study import Study
from parasched.possibilistic._readings import Floats
from parasched.possibilistic._scores import nearly_equal

_ZERO = 1e-12
# With the best known schedule further than this from a bound, a gap to it says little.
WEAK_BOUND = 0.05


def average(values: Iterable[float | None]) -> float:
    """The mean of those that are defined."""
    defined = [value for value in values if value is not None and math.isfinite(value)]
    return math.fsum(defined) / len(defined) if defined else math.nan


def short(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def relative(loss: float, reference: float) -> float:
    """How much worse a loss is than a reference, as a share of it. Undefined against 0."""
    if not abs(reference) > _ZERO:
        return math.nan
    return 0.0 if nearly_equal(loss, reference) else (loss - reference) / abs(reference)


@dataclass(frozen=True)
class Yardstick:
    """An instance's least loss over all runs, the least that is known, and its highest bound."""

    best: float
    known: float
    bound: float
    given: float

    @property
    def is_proven(self) -> bool:
        return Bound(self.bound, given=self.given).is_met_by(self.known)

    @property
    def reference(self) -> float:
        return self.known if self.is_proven else self.bound

    @property
    def kind(self) -> str:
        if self.is_proven or not math.isfinite(self.bound):
            return "optimum" if self.is_proven else "none"
        return "bound" if relative(self.known, self.bound) <= WEAK_BOUND else "weak bound"


class Scores:
    """The instances with a single objective."""

    def __init__(self, study: Study) -> None:
        self.study, self.methods = study, study.methods
        self.instances = [
            i for i, facts in study.facts.items() if facts.combine != "pareto" and study.answers(i)
        ]
        self.yardsticks = {name: self._yardstick(name) for name in self.instances}
        self.losses = self.means(self.loss)
        self.seconds = self.means(lambda record: record.seconds)
        self.gaps_to_best = self.means(self.gap_to_best)
        self.gaps = self.means(
            lambda r: relative(self.loss(r), self.yardsticks[r.instance].reference)
        )

    def loss(self, record: Record) -> float:
        return self.study.facts[record.instance].sign * (record.objective or 0.0)

    def gap_to_best(self, record: Record) -> float:
        return relative(self.loss(record), self.yardsticks[record.instance].best)

    def _yardstick(self, instance: str) -> Yardstick:
        study, sign = self.study, self.study.facts[instance].sign
        reference, best = study.references[instance], min(map(self.loss, study.answers(instance)))
        known = best if reference.objective is None else min(best, sign * reference.objective)
        stated = reference.bound, *(record.bound for record in study.runs(instance))
        bounds = [sign * bound for bound in stated if bound is not None]
        given = study.facts[instance].given
        # A bound that another run's schedule beats is no bound.
        valid = (it for it in bounds if not Bound(it, given=given).is_refuted_by(known))
        return Yardstick(best, known, max(valid, default=math.nan), given)

    def means(self, value: Callable[[Record], float | None]) -> Floats:
        """By instance and method, over the seeds."""
        rows = [
            [average(map(value, self.study.answers(i, m))) for m in self.methods]
            for i in self.instances
        ]
        return np.array(rows).reshape(-1, len(self.methods))


class FrontScores:
    """The instances with fronts. Goals are scaled over the union of all runs on an instance."""

    def __init__(self, study: Study) -> None:
        self.methods = methods = study.methods
        self.instances = [
            i for i, facts in study.facts.items() if facts.combine == "pareto" and study.answers(i)
        ]
        shape = len(self.instances), len(methods)
        self.hypervolume, self.spacing, self.points = (np.full(shape, np.nan) for _ in range(3))
        # Of the last axis's fronts by the middle one's, seed by seed.
        self.coverage = np.full((*shape, len(methods)), np.nan)
        for row, instance in enumerate(self.instances):
            fronts = {f"{r.seed}:{r.method}": np.array(r.front) for r in study.answers(instance)}
            metrics = metrics_of(fronts, are_rivals=lambda a, b: a.split(":")[0] == b.split(":")[0])
            for column, method in enumerate(methods):
                runs = study.answers(instance, method)
                own = [metrics[f"{run.seed}:{method}"] for run in runs]
                self.hypervolume[row, column] = average(m.hypervolume for m in own)
                self.spacing[row, column] = average(m.spacing for m in own)
                self.points[row, column] = average(len(run.front or ()) for run in runs)
                for other, rival in enumerate(methods):
                    shares = (
                        m.coverage.get(f"{run.seed}:{rival}")
                        for run, m in zip(runs, own, strict=True)
                    )
                    self.coverage[row, column, other] = average(shares)
