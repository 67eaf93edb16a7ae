"""What makes one schedule better than another: a score, then tie-breakers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from parasched._problem.instance import Instance
from parasched._problem.limits import OVERRUN_LOSS, OVERRUN_PRICE
from parasched._problem.traits import MAXIMISED
from parasched.possibilistic._scores import Range, Score, nearly_equal

Key = tuple[float, ...]


def measure_score(measure: str) -> Score:
    return Score({measure: 1.0}, maximised=MAXIMISED)


@dataclass(frozen=True)
class Criterion:
    """Minimise the score's loss; among equals, do best on each measure of `ties` in turn."""

    score: Score
    ties: tuple[str, ...] = ()

    @classmethod
    def of(cls, instance: Instance, ranges: Mapping[str, Range] | None = None) -> Criterion:
        """The problem's own criterion. A front is ranked, and waits, by its weighted sum."""
        objective = instance.objective
        combine = "sum" if objective.combine == "pareto" else objective.combine
        score = Score(
            instance.goals, combine, ranges or {}, objective.p, objective.gamma, MAXIMISED
        )
        is_makespan = combine == "sum" and cls(score).measures == {"makespan"}
        return cls(score, () if is_makespan else ("makespan",))

    @property
    def levels(self) -> tuple[Score, ...]:
        return (self.score, *map(measure_score, self.ties))

    @property
    def measures(self) -> set[str]:
        """The measures that the score depends on. TH's minimum also counts goals of weight 0."""
        counts_all = self.score.combine == "th" and self.score.gamma > 0
        return {goal for goal, weight in self.score.weights.items() if weight or counts_all}

    @property
    def all_measures(self) -> set[str]:
        """Those of the score and of the tie-breakers."""
        return self.measures | set(self.ties)

    def given_loss(self, instance: Instance) -> float:
        """The part of a sum that pays for the time before any work can start."""
        score = self.score
        return score.weights.get("makespan", 0.0) * instance.first_start * (score.combine == "sum")

    def prices_hiring(self, instance: Instance) -> bool:
        """Whether the score depends on which machines are used at all."""
        priced = self.measures & instance.hire.keys()
        return instance.m > 1 and any(instance.hire[name].any() for name in priced)

    def prices(self) -> dict[str, float]:
        """The loss per unit of each goal; for a nonlinear score, a linear stand-in."""
        score = self.score
        floor = score.gamma / len(score.weights) if score.combine == "th" else 0.0
        kept = 1 - score.gamma if score.combine == "th" else 1.0
        return {g: (floor + kept * score.share(g)) / score.scaling(g)[1] for g in score.weights}

    def tangent(
        self, at: Mapping[str, float], priced: Iterable[str], lower_bounds: Mapping[str, float]
    ) -> tuple[dict[str, float], float]:
        """Prices of some measures and a constant, whose sum is nowhere above the loss.

        The other measures count at their lower bounds.
        """
        slopes = self.score.slopes(at)
        prices = {name: slopes.get(name, 0.0) for name in priced}
        constant = self.score.loss(at) - sum(slope * at[goal] for goal, slope in slopes.items())
        others = (
            abs(slope) * lower_bounds[goal] for goal, slope in slopes.items() if goal not in prices
        )
        return prices, constant + sum(others)

    def least_loss(self, lower_bounds: Mapping[str, float]) -> float:
        """No loss is below that of all goals at their lower bounds, each signed like a loss."""
        return self.score.loss(
            {name: -v if name in MAXIMISED else v for name, v in lower_bounds.items()}
        )

    def key(self, measures: Mapping[str, float]) -> Key:
        return ranked(measures.get("overrun", 0.0), [it.loss(measures) for it in self.levels])


def ranked(overrun: float, losses: Iterable[float]) -> Key:
    """An overrun goes in front of the levels, as a loss beyond that of any schedule without one."""
    return (OVERRUN_PRICE * overrun, *losses) if overrun else tuple(losses)


def is_overrun(instance: Instance, loss: float) -> bool:
    """Whether a key's first level stands for an overrun. Deterioration can give such losses too."""
    return loss >= OVERRUN_LOSS and bool(instance.effects & {"limits", "formulas"})


def is_better(key: Sequence[float], other: Sequence[float]) -> bool:
    """Whether `key` is smaller at the first level where the two really differ."""
    for mine, theirs in zip(key, other, strict=False):
        if not nearly_equal(mine, theirs):
            return mine < theirs
    return False
