"""The six ways to turn fuzzy values into crisp ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parasched._errors import InputError, quoted, suggestion
from parasched.possibilistic._numbers import FuzzyNumber, check_level

ReadingName = Literal["centroid", "mode", "weighted", "optimistic", "pessimistic", "carry"]
Floats = NDArray[np.float64]

# Where a, b, c and d stand in a last axis of crisp values, triangles or trapezoids.
CORNER_COLUMNS = {1: (0, 0, 0, 0), 3: (0, 1, 1, 2), 4: (0, 1, 2, 3)}


def split_corners(values: Floats) -> list[Floats]:
    """The four corners of an array whose last axis has 1, 3 or 4 entries, as views."""
    return [values[..., column] for column in CORNER_COLUMNS[values.shape[-1]]]


@dataclass(frozen=True)
class Reading:
    """How fuzzy values are turned into crisp ones.

    Attributes:
        read: The rule: centroid, mode, weighted, optimistic or pessimistic. With carry, durations
            and due dates stay fuzzy through the schedule.
        alpha: The level of the α-cut that the weighted, optimistic and pessimistic rules read.
        weights: Those of the cut's low end, the mode and the cut's high end, for the weighted rule.
    """

    read: ReadingName = "centroid"
    alpha: float = 0.5
    weights: tuple[float, float, float] = (1.0, 4.0, 1.0)

    def __post_init__(self) -> None:
        if self.read not in get_args(ReadingName):
            cure = suggestion(self.read, get_args(ReadingName))
            raise InputError(f"unknown reading {quoted(self.read)}; {cure}")
        check_level(self.alpha)
        if len(self.weights) != 3 or min(self.weights) < 0 or not 0 < sum(self.weights) < np.inf:
            raise InputError("weights must be three numbers of 0 or more, not all 0, as in 1, 4, 1")

    def crisp(self, value: FuzzyNumber | ArrayLike, *, favourable: str = "low") -> Floats:
        """Read `value`: a fuzzy number, or an array with the corners on its last axis.

        `favourable` is the end, "low" or "high", that an optimist hopes for.
        Under `carry`, whatever is not carried is read by centroid.
        """
        corners = value.corners if isinstance(value, FuzzyNumber) else value
        values = np.atleast_1d(np.asarray(corners, dtype=float))
        if values.shape[-1] == 1:
            return values[..., 0]
        a, b, c, d = split_corners(values)
        if self.read == "mode":
            return (b + c) / 2
        if self.read in ("centroid", "carry"):
            b, c, d = b - a, c - a, d - a
            return a + (d * d + c * d + c * c - b * b) / np.where(d > 0, 3 * (d + c - b), 1)
        low, high = a + self.alpha * (b - a), d - self.alpha * (d - c)
        if self.read == "weighted":
            # As offsets from the mode, so that a crisp value comes out exactly.
            mode, (on_low, _, on_high) = (b + c) / 2, self.weights
            return mode + (on_low * (low - mode) + on_high * (high - mode)) / sum(self.weights)
        return low if (self.read == "optimistic") == (favourable == "low") else high
