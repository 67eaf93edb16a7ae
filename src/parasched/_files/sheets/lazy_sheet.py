"""A sheet whose rows are parsed only as far as they are asked for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

from parasched._files.sheets.grid import Sheet


class LazySheet:
    def __init__(self, begun: Sheet, rest: Iterable[list[Any]] = ()) -> None:
        self._begun, self._rest = begun, iter(rest)

    def is_longer_than(self, rows: int) -> bool:
        known = self._begun.rows
        known += islice(self._rest, max(0, rows + 1 - len(known)))
        return len(known) > rows

    def head(self, rows: int) -> Sheet:
        is_cut = self.is_longer_than(rows)
        return replace(self._begun, rows=self._begun.rows[:rows]) if is_cut else self._begun

    def whole(self) -> Sheet:
        self._begun.rows += self._rest
        return self._begun
