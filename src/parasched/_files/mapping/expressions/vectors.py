"""Dictionary-encoded columns: a function is called once for each different set of operands."""

from __future__ import annotations

import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from parasched._errors import InputError

MAX_ROWS, MAX_SECONDS, _MOST_TEXT = 3_000_000, 30.0, 2 * 10**8


@dataclass(frozen=True)
class Vector:
    """Row i holds `values[codes[i]]`."""

    values: list[Any]
    codes: np.ndarray

    @classmethod
    def constant(cls, value: Any, count: int) -> Vector:
        return cls([value], np.broadcast_to(np.uint8(0), count))

    @classmethod
    def of(cls, values: list[Any], codes: np.ndarray) -> Vector:
        """Values that are one object, as all yeses are, get one code."""
        merged = numbered(map(id, values))
        distinct = list({id(value): value for value in values}.values())
        return cls(distinct, merged.astype(np.min_scalar_type(len(distinct)))[codes])

    def at(self, rows: np.ndarray) -> Vector:
        return Vector(self.values, self.codes[rows])

    def compacted(self) -> Vector:
        """Without the values that no row holds."""
        rows, codes = combinations([self.codes], len(self.codes))
        return Vector(self.at(rows).tolist(), codes)

    def tolist(self) -> list[Any]:
        return list(map(self.values.__getitem__, self.codes.tolist()))

    def spread(self, facts: Iterable[Any]) -> np.ndarray:
        """From a fact about each value to one about each row."""
        return np.array(list(facts), np.int64)[self.codes]


def numbered(keys: Iterable[Hashable]) -> np.ndarray:
    """Equal keys get one number, from 0 in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def combinations(codes: Sequence[np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """A row of each different combination of the codes, and each row's number among those."""
    combined, size = np.zeros(count, np.int64), 1
    for own in codes:
        if (width := int(own.max(initial=0)) + 1) > 1:
            if size * width >= 2**62:
                combined, size = np.unique(combined, return_inverse=True)[1], count
            combined, size = combined * width + own, size * width
    if size > 4 * count:
        return np.unique(combined, return_index=True, return_inverse=True)[1:]
    rows = np.full(size, -1)
    rows[combined] = np.arange(count)
    return rows[rows >= 0], (np.cumsum(rows >= 0) - 1)[combined]


class Budget:
    """All of a mapping's expressions share one allowance of time."""

    def __init__(self) -> None:
        self._seconds_left, self._deadline, self._place = MAX_SECONDS, 0.0, ""

    @contextmanager
    def spent_on(self, place: str) -> Iterator[None]:
        self._deadline, self._place = time.monotonic() + self._seconds_left, place
        try:
            yield
        finally:
            self._seconds_left = self._deadline - time.monotonic()

    def check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise InputError(
                f"{self._place}: the mapping takes over {MAX_SECONDS:g} s; join on equal keys"
            )

    def check_size(self, rows: int = 0, characters: int = 0) -> None:
        if rows > MAX_ROWS or characters > _MOST_TEXT:
            raise InputError(f"{self._place}: its result is too large; narrow it down")
