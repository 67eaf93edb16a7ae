"""Goal weights from pairwise judgements, by Chang's extent analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from parasched._errors import InputError, quoted
from parasched.possibilistic._readings import Floats

_MORE_IMPORTANT = {
    "E": (1.0, 1.0, 1.0),
    "EI": (0.5, 1.0, 1.5),
    "WMI": (1.0, 1.5, 2.0),
    "SMI": (1.5, 2.0, 2.5),
    "VSMI": (2.0, 2.5, 3.0),
    "AMI": (2.5, 3.0, 3.5),
}
_SCALE = _MORE_IMPORTANT | {
    f"1/{term}": (1 / c, 1 / b, 1 / a) for term, (a, b, c) in _MORE_IMPORTANT.items()
}
_TERMS = f"{', '.join(_MORE_IMPORTANT)}, or a reciprocal such as 1/WMI"
# Saaty's mean consistency index of random matrices, for 3, 4, … goals.
_RANDOM_INDEX = (0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49)
_MAX_RATIO = 0.1
_MAX_GOALS = 100


@dataclass(frozen=True)
class Weighting:
    """What a matrix of judgements comes to.

    Attributes:
        weights: Each goal's weight. They sum to 1.
        consistency_ratio: Saaty's measure; above 0.1 the judgements contradict each other.
        warnings: Remarks on weights of 0 and on contradictions.
    """

    weights: dict[str, float]
    consistency_ratio: float
    warnings: tuple[str, ...]


def ahp_weights(goals: Sequence[str], judgements: Sequence[Sequence[str]]) -> Weighting:
    """Weights of `goals`, from `judgements` of how much a row's goal outweighs a column's.

    From equal to absolutely more important, a cell is `E`, `EI`, `WMI`, `SMI`, `VSMI` or `AMI`; or
    a reciprocal such as `1/WMI`. An empty one is the reciprocal of its mirror image.
    """
    _check_shape(goals, judgements)
    matrix = np.array([[_SCALE[term] for term in row] for row in _terms(goals, judgements)])
    sums = matrix.sum(axis=1)
    extents = sums / sums.sum(axis=0)[::-1]
    degrees = [min(_possibility(extent, other) for other in extents) for extent in extents]
    weights = {goal: degree / sum(degrees) for goal, degree in zip(goals, degrees, strict=True)}
    ratio = _consistency_ratio(matrix[..., 1])
    warnings = [
        f"{quoted(goal)} gets zero weight, because another goal outweighs it over its whole "
        "range; soften the judgements against it if it should count."
        for goal, weight in weights.items()
        if not weight
    ]
    if ratio > _MAX_RATIO:
        trio = ", ".join(quoted(goals[i]) for i in _worst_trio(matrix[..., 1]))
        warnings.append(
            f"The judgements are inconsistent (ratio {ratio:.3f}, above {_MAX_RATIO}); look again "
            f"at those between {trio}."
        )
    return Weighting(weights, ratio, tuple(warnings))


def is_judgement(text: str) -> bool:
    return _spelling(text) in _SCALE


def _spelling(text: object) -> str:
    return "".join(str(text).split()).upper()


def _check_shape(goals: Sequence[str], judgements: Sequence[Sequence[str]]) -> None:
    n = len(goals)
    if not 2 <= n <= _MAX_GOALS:
        raise InputError(f"the number of goals is {n}; compare from 2 to {_MAX_GOALS}")
    if repeated := [goal for i, goal in enumerate(goals) if goal in goals[:i]]:
        raise InputError(f"the goal {quoted(repeated[0])} is given twice; keep one")
    if len(judgements) != n:
        raise InputError(f"there are {len(judgements)} rows for {n} goals; give each goal a row")
    for goal, row in zip(goals, judgements, strict=True):
        if len(row) != n:
            raise InputError(f"row {quoted(goal)}: it has {len(row)} cells; give it {n}")


def _terms(goals: Sequence[str], judgements: Sequence[Sequence[str]]) -> list[list[str]]:
    def cell(i: int, j: int) -> str:
        return f"row {quoted(goals[i])}, column {quoted(goals[j])}"

    terms = [[_spelling(text) for text in row] for row in judgements]
    for i, row in enumerate(terms):
        for j, term in enumerate(row):
            if term and term not in _SCALE:
                written = quoted(judgements[i][j])
                raise InputError(f"{cell(i, j)}: {written} is not on the scale; use {_TERMS}")
        row[i] = row[i] or "E"
        if _SCALE[row[i]] != _SCALE["E"]:
            raise InputError(f"{cell(i, i)}: {row[i]} compares a goal with itself; write E")
    for i, j in combinations(range(len(goals)), 2):
        upper, lower = terms[i][j], terms[j][i]
        if not upper and not lower:
            raise InputError(f"{cell(i, j)}: it is empty, and so is its mirror; use {_TERMS}")
        upper = upper or _reciprocal(lower)
        if lower and _SCALE[lower] != _SCALE[_reciprocal(upper)]:
            raise InputError(
                f"{cell(j, i)}: {lower} is not the reciprocal of {upper} in {cell(i, j)}; "
                f"write {_reciprocal(upper)}, or change the other cell to {_reciprocal(lower)}"
            )
        terms[i][j], terms[j][i] = upper, _reciprocal(upper)
    return terms


def _reciprocal(term: str) -> str:
    return term.removeprefix("1/") if term == "E" or term.startswith("1/") else f"1/{term}"


def _possibility(one: Floats, other: Floats) -> float:
    """The possibility that one triangle is at least as large as the other."""
    if one[1] >= other[1]:
        return 1.0
    overlap = one[2] - other[0]
    return float(overlap / (overlap + other[1] - one[1])) if overlap > 1e-12 else 0.0


def _consistency_ratio(modes: Floats) -> float:
    n = len(modes)
    if n < 3:
        return 0.0
    index = (np.linalg.eigvals(modes).real.max() - n) / (n - 1)
    return max(0.0, float(index)) / _RANDOM_INDEX[min(n - 3, len(_RANDOM_INDEX) - 1)]


def _worst_trio(modes: Floats) -> tuple[int, int, int]:
    """The three goals whose judgements agree least."""
    logs = np.log(modes).tolist()
    return max(
        combinations(range(len(logs)), 3),
        key=lambda t: abs(logs[t[0]][t[1]] + logs[t[1]][t[2]] + logs[t[2]][t[0]]),
    )
