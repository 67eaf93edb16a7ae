"""One score from several goals: a weighted sum, the Lp metric, or Torabi and Hassini's TH."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

EQUAL_WITHIN = 1e-9
# Between these sizes a value may be a timestamp, of which one unit must count.
_CAPPED_FROM, _CAPPED_UNTIL = 1e6, 1e16
Range = tuple[float, float]


def equal_within(size: float) -> float:
    """How far apart equal values may be. The absolute term absorbs rounding around 0."""
    if _CAPPED_FROM < size < _CAPPED_UNTIL:
        return max(EQUAL_WITHIN * _CAPPED_FROM, 2e-15 * size)
    return EQUAL_WITHIN * size + 1e-14


def nearly_equal(first: float, second: float) -> bool:
    return first == second or abs(first - second) <= equal_within(min(abs(first), abs(second)))


@dataclass(frozen=True)
class Score:
    """Combines the values of several goals, given to its methods as `values`, into one score.

    Attributes:
        weights: Each goal's weight.
        combine: A weighted `sum`, the metric `lp`, or Torabi and Hassini's `th`.
        ranges: Each goal's (best, worst), which `lp` and `th` need.
        p: The power of `lp`.
        gamma: The share that the least satisfied goal has in `th`.
        maximised: The goals of which more is better.
    """

    weights: Mapping[str, float]
    combine: Literal["sum", "lp", "th"] = "sum"
    ranges: Mapping[str, Range] = field(default_factory=dict)
    p: float = 1.0
    gamma: float = 0.4
    maximised: frozenset[str] = frozenset()

    @property
    def sense(self) -> Literal["min", "max"]:
        """Whether less or more of the score is better."""
        return "max" if self.combine == "th" else "min"

    @property
    def is_linear(self) -> bool:
        """Whether the score is linear in the goals' values."""
        return self.combine == "sum" or (self.combine == "lp" and self.p == 1)

    def share(self, goal: str) -> float:
        """θ: the part of all weights that `goal` has. A plain sum uses the weight itself."""
        return self.weights[goal] / (1 if self.combine == "sum" else sum(self.weights.values()))

    def scaling(self, goal: str) -> tuple[float, float]:
        """(best, span) such that (value − best) / span is the shortfall d of `goal`."""
        sign = -1.0 if goal in self.maximised else 1.0
        if self.combine == "sum":
            return 0.0, sign
        best, worst = self.ranges[goal]
        return best, sign * (abs(best) or 1.0) if nearly_equal(best, worst) else worst - best

    def value(self, values: Mapping[str, float]) -> float:
        """The score of these goal values."""
        shortfalls = self._shortfalls(values)
        if self.is_linear:
            return sum(self.share(goal) * d for goal, d in shortfalls.items()) + 0.0
        if self.combine == "th":
            satisfaction = {goal: min(1.0, 1 - d) for goal, d in shortfalls.items()}
            mean = sum(self.share(goal) * mu for goal, mu in satisfaction.items())
            return self.gamma * min(satisfaction.values()) + (1 - self.gamma) * mean
        terms = [self.share(goal) * max(0.0, d) for goal, d in shortfalls.items()]
        top = max(terms)  # factored out, so that a large p neither overflows nor underflows
        return top * sum((term / top) ** self.p for term in terms) ** (1 / self.p) if top else 0.0

    def loss(self, values: Mapping[str, float]) -> float:
        """The score, signed so that less is better. It is convex in the values."""
        return -self.value(values) if self.sense == "max" else self.value(values)

    def slopes(self, values: Mapping[str, float]) -> dict[str, float]:
        """A subgradient of the loss at these values."""
        shortfalls = self._shortfalls(values)
        loss, worst = self.loss(values), max(shortfalls, key=shortfalls.__getitem__)
        slopes = {}
        for goal, d in shortfalls.items():
            share = self.share(goal)
            if self.is_linear:
                slope = share
            elif d <= 0 or (self.combine == "lp" and not loss):
                slope = 0.0
            elif self.combine == "th":
                slope = (1 - self.gamma) * share + self.gamma * (goal == worst)
            else:
                slope = share * (share * d / loss) ** (self.p - 1)
            slopes[goal] = slope / self.scaling(goal)[1]
        return slopes

    def _shortfalls(self, values: Mapping[str, float]) -> dict[str, float]:
        scalings = {goal: self.scaling(goal) for goal in self.weights}
        return {
            goal: 0.0
            if best and abs(values[goal] / best - 1) < 1e-14
            else (values[goal] - best) / span
            for goal, (best, span) in scalings.items()
        }
