"""Hypervolume, spacing and coverage of Pareto fronts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import moocore
import numpy as np

from parasched._errors import InputError
from parasched._problem.traits import MAXIMISED
from parasched._report.result import Result
from parasched.possibilistic._readings import Floats

REFERENCE = 1.1


@dataclass(frozen=True)
class FrontMetrics:
    """How good one front is, beside the others.

    Attributes:
        hypervolume: The volume that it dominates. More is better.
        spacing: How unevenly its points lie. Less is better. It is None for a single point.
        coverage: For each other front, the share of its points that this one is as good as.
    """

    hypervolume: float
    spacing: float | None
    coverage: dict[str, float]


def front_metrics(results: Mapping[str, Result]) -> dict[str, FrontMetrics]:
    """The `FrontMetrics` of `results`, fronts of one problem by name, scaled over their union."""
    if not results or any(result.front is None for result in results.values()):
        raise InputError("some result is not a front; solve each with combine 'pareto'")
    return metrics_of({name: front_values(result) for name, result in results.items()})


def front_values(result: Result) -> Floats:
    """One row per point, signed so that less is better."""
    signs = {g: -1 if g in MAXIMISED else 1 for g in result.problem.objective.goals or ()}
    return np.array(
        [[sign * p.measures[g] for g, sign in signs.items()] for p in result.front or ()]
    )


def scaled_together(fronts: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each goal from 0 to 1 over the fronts' union."""
    union = np.vstack(list(fronts.values()))
    span = np.ptp(union, axis=0)
    span = np.where(span > 1e-9 * np.abs(union).max(axis=0), span, np.inf)
    return {name: (front - union.min(axis=0)) / span for name, front in fronts.items()}


def metrics_of(
    fronts: Mapping[str, Floats], are_rivals: Callable[[str, str], bool] = lambda *_: True
) -> dict[str, FrontMetrics]:
    scaled = scaled_together(fronts)
    return {
        name: FrontMetrics(
            float(moocore.hypervolume(front, ref=np.full(front.shape[1], REFERENCE))),
            spacing(front),
            {
                other: coverage(front, scaled[other])
                for other in scaled
                if other != name and are_rivals(name, other)
            },
        )
        for name, front in scaled.items()
    }


def spacing(front: Floats) -> float | None:
    """Schott's measure: the deviation of the city-block distances to each point's nearest."""
    from scipy.spatial import KDTree

    if len(front) < 2:
        return None
    return float(KDTree(front).query(front, k=2, p=1)[0][:, 1].std(ddof=1))


def coverage(front: Floats, other: Floats) -> float:
    """Zitzler and Thiele's C metric."""
    return float(np.mean([(front <= point + 1e-9).all(axis=1).any() for point in other]))
