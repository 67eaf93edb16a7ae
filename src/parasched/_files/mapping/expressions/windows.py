"""Totals over groups of rows: sum, count, min and max with OVER."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from parasched._files.mapping.expressions.arithmetic import add
from parasched._files.mapping.expressions.comparisons import identity
from parasched._files.mapping.expressions.functions import extreme
from parasched._files.mapping.expressions.syntax import Window
from parasched._files.mapping.expressions.values import Context, Fault, Value, is_empty, reading_of
from parasched._files.mapping.expressions.vectors import Vector, combinations, numbered
from parasched._files.sheets.grid import CellError


def over(context: Context, window: Window, operands: Sequence[Vector]) -> Vector:
    """With an order, a row's total runs up to it, and includes the rows that tie with it."""
    argument, *keys = operands
    values, count = argument.tolist(), len(argument.codes)
    codes = [it.spread(numbered(map(_key, it.values))) for it in keys[: window.group_keys]]
    groups = combinations(codes, count)[1]
    ranks = [
        _ranks(it) * (-1 if is_descending else 1)
        for it, is_descending in zip(keys[window.group_keys :], window.descending, strict=True)
    ]
    ties, totals = combinations([it - it.min(initial=0) for it in ranks], count)[1], values[:]
    for _, rows in groupby(np.lexsort((ties, groups)).tolist(), groups.tolist().__getitem__):
        total: Value = 0.0 if window.aggregate == "count" else None
        for _, tied in groupby(rows, ties.__getitem__):
            for i in (peers := list(tied)):
                total = _with(context, window.aggregate, total, values[i])
            for i in peers:
                totals[i] = total
    for position, key in enumerate(keys):
        faults = [_fault_in(it, is_ordered=position >= window.group_keys) for it in key.values]
        for i in np.flatnonzero(key.spread(it is not None for it in faults)).tolist():
            totals[i] = faults[key.codes[i]]
    return Vector.of(totals, np.arange(count))


def _with(context: Context, aggregate: str, total: Value, value: Value) -> Value:
    if isinstance(total, Fault) or is_empty(value):
        return total
    if isinstance(value, Fault):
        return value
    try:
        if aggregate in ("min", "max"):
            return extreme(1 if aggregate == "max" else -1, context, total, value)
        return add(context, 0.0 if total is None else total, 1.0 if aggregate == "count" else value)
    except Fault as fault:
        return fault


def _key(value: Value) -> tuple[int, Any]:
    return identity(None if isinstance(value, Fault) else value)


def _ranks(vector: Vector) -> np.ndarray:
    """Here 010 is ten, and so comes after 9."""
    keys = [
        _key(number if isinstance(number := reading_of(it), int | float) else it)
        for it in vector.values
    ]
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return vector.spread(map(ranks.__getitem__, keys))


def _fault_in(key: Value, *, is_ordered: bool) -> Fault | None:
    if isinstance(key, Fault):
        return key
    if is_ordered and isinstance(doubt := reading_of(key), CellError) and doubt.choices:
        return Fault(str(doubt), key, tuple(doubt.choices))
    return None
