"""Arrays of values that may be fuzzy: parsed, checked and written back."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from parasched._errors import InputError, located, quoted
from parasched._problem.limits import MAX_NUMBER, check_bytes
from parasched.possibilistic._numbers import Bell, FuzzyNumber
from parasched.possibilistic._readings import CORNER_COLUMNS, Floats

# Names the value at an index, for a message.
Place = Callable[[tuple[int, ...]], str]
_SHAPES = 'give a number, [a, b, c], [a, b, c, d] or {"centre", "width", "slope"}'


@dataclass(frozen=True)
class Values:
    """The last axis of `corners` has 1, 3 or 4 entries; NaN marks a value left out.

    `bells` holds width and slope where a value is a bell, and 0 elsewhere.
    """

    corners: Floats
    bells: Floats | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.corners.shape[:-1]

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.corners[..., 0])

    @property
    def nbytes(self) -> int:
        return self.corners.nbytes + (0 if self.bells is None else self.bells.nbytes)

    def reshaped(self, *shape: int) -> Values:
        bells = None if self.bells is None else self.bells.reshape(*shape, 2)
        return Values(self.corners.reshape(*shape, self.corners.shape[-1]), bells)

    def written(self) -> Any:
        """Nested lists in the JSON format, each value in its shortest form or None."""
        if self.corners.shape[-1] == 1 and self.bells is None and self.present.all():
            return self.corners[..., 0].tolist()
        flat = np.empty(math.prod(self.shape), dtype=object)
        for i, corners in enumerate(self.corners.reshape(-1, self.corners.shape[-1]).tolist()):
            flat[i] = _shortest(corners)
        if self.bells is not None:
            for i, (width, slope) in enumerate(self.bells.reshape(-1, 2).tolist()):
                if width:
                    flat[i] = {"centre": flat[i], "width": width, "slope": slope}
        return flat.reshape(self.shape).tolist()

    def check(self, place: Place, *, lowest: float = 0.0, optional: bool = False) -> None:
        """Refuse the first value that is out of range or out of order."""
        corners = self.corners
        absent = np.isnan(corners).all(axis=-1) if optional else np.False_
        faults = [
            (~np.isfinite(corners).all(axis=-1) & ~absent, "is not finite; give a finite number"),
            (corners[..., 0] < lowest, f"is too small; give a number of {lowest:g} or more"),
            (corners[..., -1] > MAX_NUMBER, f"is too large; stay below {MAX_NUMBER:g}"),
            (
                (corners[..., 1:] < corners[..., :-1]).any(axis=-1),
                "is out of order; write the corners from the smallest to the largest",
            ),
        ]
        if self.bells is not None:
            shaped = ((self.bells > 0) & np.isfinite(self.bells)).all(axis=-1)
            faults.append((~shaped & self.bells.any(axis=-1), "needs a width and a slope above 0"))
        for wrong, cure in faults:
            if wrong.any():
                index = tuple(int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape))
                shown = _shortest(corners[index].tolist())
                raise InputError(f"{place(index)}: {'NaN' if shown is None else shown} {cure}")


def _shortest(corners: list[float]) -> float | list[float] | None:
    if all(math.isnan(corner) for corner in corners):
        return None
    if all(corner == corners[0] for corner in corners):
        return corners[0]
    if len(corners) == 4 and corners[1] == corners[2]:
        return [corners[0], corners[1], corners[3]]
    return corners


def parse_values(items: Sequence[Any], place: Callable[[int], str]) -> Values:
    """A flat list of numbers, corner lists, bells and Nones as one array."""
    kinds = set(map(type, items))
    if kinds <= {float, int, type(None)}:
        try:
            numbers = np.array(items, dtype=float)
            if np.isnan(numbers).sum() == list(items).count(None):
                return Values(numbers.reshape(-1, 1))
        except OverflowError:
            pass  # the slow path names the culprit
    if kinds == {list} and (uniform := _uniform_corners(items)) is not None:
        return Values(uniform)
    rows: list[Sequence[float]] = []
    bells = None
    for i, item in enumerate(items):
        try:
            value = _parse_value(item)
        except InputError:
            with located(place(i)):
                raise
        if isinstance(value, Bell):
            bells = np.zeros((len(items), 2)) if bells is None else bells
            bells[i] = value.width, value.slope
            value = value.corners
        rows.append(value)
    corners = np.array(rows, dtype=float).reshape(-1, 4)
    if np.array_equal(corners[:, 1], corners[:, 2], equal_nan=True):
        is_crisp = not (corners[:, 1:] != corners[:, :-1])[~np.isnan(corners[:, 0])].any()
        corners = corners[:, [0] if is_crisp else [0, 1, 3]]
    return Values(np.ascontiguousarray(corners), bells)


def _uniform_corners(items: Sequence[Any]) -> Floats | None:
    """All triangles or all trapezoids of plain finite numbers, converted in one go."""
    lengths, flat = set(map(len, items)), list(chain.from_iterable(items))
    if lengths not in ({3}, {4}) or not set(map(type, flat)) <= {float, int}:
        return None
    with suppress(OverflowError):
        corners = np.array(flat, dtype=float).reshape(len(items), -1)
        return corners if np.isfinite(corners).all() else None
    return None


def _parse_value(item: Any) -> Sequence[float] | Bell:
    if item is None:
        return (math.nan,) * 4
    if isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.ndim == 1):
        if len(item) not in (3, 4):
            raise InputError(f"{quoted(item)} has {len(item)} corners; {_SHAPES}")
        return [_parse_number(item[column]) for column in CORNER_COLUMNS[len(item)]]
    if isinstance(item, FuzzyNumber):
        return item if isinstance(item, Bell) else item.corners
    if isinstance(item, Mapping):
        if set(item) != {"centre", "width", "slope"}:
            raise InputError(f"{quoted(item)} is not a bell; {_SHAPES}")
        return Bell(**{key: _parse_number(value) for key, value in item.items()})
    return (_parse_number(item),) * 4


def _parse_number(item: Any) -> float:
    if type(item) is not float and (isinstance(item, bool) or not isinstance(item, Real)):
        raise InputError(f"{quoted(item)} is not a number; {_SHAPES}")
    if not abs(item) <= MAX_NUMBER:  # type: ignore[operator]
        raise InputError(f"{quoted(item)} is not allowed; give a finite number below 1e30")
    return float(item)


def parse_table(table: Any, shape: tuple[int, ...], name: str, *, fuzzy: bool = True) -> Values:
    """A row or a square table, given as nested lists or as an array, which is not copied."""
    values = table if isinstance(table, Values) else _parse_cells(table, shape, name)
    if values.shape != shape:
        raise InputError(f"{name}: its shape is {values.shape}; give one of shape {shape}")
    if not fuzzy and (values.corners.shape[-1] > 1 or values.bells is not None):
        raise InputError(f"{name}: these cannot be fuzzy; give plain numbers")
    return values


def _parse_cells(table: Any, shape: tuple[int, ...], name: str) -> Values:
    if isinstance(table, np.ndarray) and table.dtype.kind in "fiu":
        check_bytes(8 * table.size, name)
        has_corners = table.ndim == len(shape) + 1 and table.shape[-1] in CORNER_COLUMNS
        return Values(np.asarray(table if has_corners else table[..., None], dtype=float))
    cells = _entries(table, shape[0], name)
    if len(shape) == 2:
        rows = [_entries(row, shape[1], f"{name}[{i}]") for i, row in enumerate(cells)]
        cells = [cell for row in rows for cell in row]
    place = indexed(name)
    return parse_values(cells, lambda i: place(np.unravel_index(i, shape))).reshaped(*shape)


def _entries(row: Any, count: int, name: str) -> Sequence[Any]:
    if isinstance(row, np.ndarray):
        row = row.tolist()
    if not isinstance(row, list | tuple):
        raise InputError(f"{name}: {quoted(row)} is not a list; give a list of {count} entries")
    if len(row) != count:
        raise InputError(f"{name}: there are {len(row)} entries; give exactly {count}")
    return row


def indexed(name: str) -> Callable[[Sequence[Any]], str]:
    """Places such as times[2][0]."""
    return lambda index: name + "".join(f"[{i}]" for i in index)
