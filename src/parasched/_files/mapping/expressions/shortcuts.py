"""Array versions of the commonest operators, for the millions of pairs that a join may have.

Each decides only the rows whose operands are plain, and leaves the others to the operator itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from parasched._files.mapping.expressions.comparisons import buckets
from parasched._files.mapping.expressions.values import Fault, is_empty, reading_of
from parasched._files.mapping.expressions.vectors import Vector, combinations, numbered

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "abs": np.abs}
_ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_KINDS = {float: 1, date: 2, datetime: 3}


def shortcut(name: str, operands: Sequence[Vector]) -> tuple[Vector, np.ndarray] | None:
    """The results, and for which rows they hold."""
    if name in _ARITHMETIC:
        return _worked_out(_ARITHMETIC[name], operands)
    if name == "=" and all(it.values[1:] for it in operands):
        is_decided = _differ(*operands)
        return Vector.constant(False, len(is_decided)), is_decided
    if name in _ORDERINGS:
        holds, is_decided = _compared(_ORDERINGS[name], *operands)
    elif name == "between":
        above, below = (
            _compared(np.less_equal, operands[a], operands[b]) for a, b in ((1, 0), (0, 2))
        )
        holds, is_decided = above[0] & below[0], above[1] & below[1]
    else:
        return None
    return Vector([False, True], holds.view(np.uint8)), is_decided


def _worked_out(function: np.ufunc, operands: Sequence[Vector]) -> tuple[Vector, np.ndarray]:
    rows, codes = combinations([it.codes for it in operands], len(operands[0].codes))
    numbers = (
        np.array([it if type(it) is float else np.nan for it in map(reading_of, vector.values)])
        for vector in operands
    )
    with np.errstate(all="ignore"):
        results = function(
            *(own[it.codes[rows]] for own, it in zip(numbers, operands, strict=True))
        )
    is_sound = np.isfinite(results)
    return Vector(np.where(is_sound, results, 0.0).tolist(), codes), is_sound[codes]


def _differ(a: Vector, b: Vector) -> np.ndarray:
    keys = numbered(buckets(a.values + b.values))
    one, other = (
        vector.spread(isinstance(it, Fault) or is_empty(it) for it in vector.values)
        for vector in (a, b)
    )
    return (keys[a.codes] != keys[len(a.values) :][b.codes]) & (one + other == 0)


def _compared(function: np.ufunc, a: Vector, b: Vector) -> tuple[np.ndarray, np.ndarray]:
    (kind, one), (other_kind, other) = _on_a_scale(a), _on_a_scale(b)
    with np.errstate(all="ignore"):
        is_clear = (one == other) | (abs(one - other) > 1e-10 * abs(one))  # or else, just noise
    return function(one, other), (kind == other_kind) & (kind > 0) & is_clear


def _on_a_scale(vector: Vector) -> tuple[np.ndarray, np.ndarray]:
    """Each row's kind, or 0, and its place among those of that kind."""
    readings = list(map(reading_of, vector.values))
    kinds = [0 if getattr(it, "tzinfo", None) else _KINDS.get(type(it), 0) for it in readings]
    places = [
        it if kind == 1 else kind and _seconds(it) for it, kind in zip(readings, kinds, strict=True)
    ]
    return np.array(kinds, np.uint8)[vector.codes], np.array(places, float)[vector.codes]


def _seconds(moment: Any) -> float:
    return float((moment - type(moment)(2000, 1, 1)).total_seconds())
