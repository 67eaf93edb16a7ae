"""Rows that are put together from several tables. Every cell still knows where it stands."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from parasched._errors import InputError, quoted, suggestion
from parasched._files.sheets.grid import fold
from parasched._files.sheets.table import Column


@dataclass(frozen=True)
class Part:
    """One table. `picks` gives its row for each of the view's, or -1; None is all, in order."""

    name: str
    columns: list[Column]
    picks: np.ndarray | None = None


class View:
    def __init__(self, parts: Sequence[Part], count: int) -> None:
        self.parts, self.count = list(parts), count
        self._taken: dict[tuple[int, int], Column] = {}

    @classmethod
    def of(cls, name: str, columns: list[Column]) -> View:
        return cls([Part(name, columns)], len(columns[0].cells) if columns else 0)

    def picked(self, rows: np.ndarray) -> View:
        def own(part: Part) -> np.ndarray:
            return rows if part.picks is None else np.append(part.picks, -1)[rows]

        return View([Part(part.name, part.columns, own(part)) for part in self.parts], len(rows))

    def beside(self, other: View) -> View:
        return View(self.parts + other.parts, self.count)

    def without(self, origins: set[Column]) -> View:
        def own(part: Part) -> list[Column]:
            return [column for column in part.columns if column.origin not in origins]

        return View([Part(part.name, own(part), part.picks) for part in self.parts], self.count)

    def take(self, part: Part, column: Column) -> Column:
        if part.picks is None:
            return column
        if (key := (id(part), id(column))) not in self._taken:
            self._taken[key] = column.taken(part.picks.tolist())
        return self._taken[key]

    def columns(self) -> Iterator[tuple[Part, Column]]:
        """As they are in their tables."""
        return ((part, column) for part in self.parts for column in part.columns)

    def locate(self, name: str) -> tuple[Part, Column] | None:
        """By "Header" or "Sheet.Header", in the first table that has it."""
        for spell in (str, fold):
            for part, column in self.columns():
                written = column.name.removesuffix(f" ({column.unit_below})")
                for header in {column.name, written}:
                    if spell(name) in (spell(header), spell(f"{part.name}.{header}")):
                        return part, column
        return None

    def find(self, name: str, asker: str) -> Column:
        if found := self.locate(name):
            return self.take(*found)
        named = [part for part in self.parts if fold(name).startswith(f"{fold(part.name)}.")]
        headers = {c.name: c for part in named or self.parts for c in reversed(part.columns)}
        wanted = name[len(named[0].name) + 1 :] if named else name
        nearest = difflib.get_close_matches(wanted[:100], list(headers)[:5000], n=1, cutoff=0.0)
        place = f"{headers[nearest[0]].header_place}: " if nearest else ""
        raise InputError(
            f"{place}there is no column {quoted(wanted)}, which {asker} names; "
            f"{suggestion(wanted, reversed(headers))}"
        )
