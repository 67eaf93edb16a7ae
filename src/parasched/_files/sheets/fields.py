"""Match a table's columns to fields: by the user's word first, and then by their headers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._files.sheets.cells import FAULTY, FUZZY, Cells, Names
from parasched._files.sheets.grid import CellError, fold, listing
from parasched._files.sheets.headers import (
    CALENDAR_FIELDS,
    FUZZY_PARTS,
    JOB_FIELDS,
    MACHINE_FIELDS,
    PAIR_FIELDS,
    TOOL_FIELDS,
    key_of,
    pair_field,
    rate_in,
)
from parasched._files.sheets.table import Column, Table
from parasched._files.spelling import narrowed

_VOCABULARIES = {
    "jobs": JOB_FIELDS,
    "machines": MACHINE_FIELDS,
    "calendar": CALENDAR_FIELDS,
    "tools": TOOL_FIELDS,
}
_PARTS = ("low", "likely", "high")
_PIECES = {"pc", "pcs", "piece", "unit", "item", "part", "ea", "each"}
EXTRA_PREFIX = "extra: "


class Overrides:
    """The --column flags. Each must find its column on some sheet."""

    def __init__(self, pairs: Sequence[tuple[str, str]]) -> None:
        self.pairs, self.used, self.seen = list(pairs), set[int](), list[str]()
        known = [
            *JOB_FIELDS.values(),
            *MACHINE_FIELDS.values(),
            *PAIR_FIELDS.values(),
            "rank",
            "ignore",
        ]
        for word, _ in pairs:
            if not any(_field_named(word, kind) for kind in ("jobs", "machines", "setups")):
                raise InputError(
                    f"--column: {quoted(word)} is no field; "
                    f"{suggestion(word, dict.fromkeys(known))}"
                )

    def field_of(self, column: Column, kind: str) -> str | None:
        self.seen.append(column.label)
        for i, (word, title) in enumerate(self.pairs):
            field = _field_named(word, kind)
            written = column.title.removesuffix(f" ({column.unit_below})")
            if field and fold(title) in map(fold, (column.title, written, column.header.words)):
                self.used.add(i)
                return field
        return None

    def check_all_used(self) -> None:
        for i, (word, title) in enumerate(self.pairs):
            if i not in self.used:
                raise InputError(
                    f"--column {word}: there is no such column as {quoted(title)}; "
                    f"{suggestion(title, self.seen)}"
                )


def _field_named(word: str, kind: str) -> str | None:
    """A field such as "due", or a part of one such as "duration low"."""
    key, vocabulary = key_of(word), _VOCABULARIES.get(kind, PAIR_FIELDS)
    if key == "ignore" or (key == "rank" and kind == "jobs"):
        return key
    for spelling, part in FUZZY_PARTS.items():
        for stem in {key.removesuffix(spelling), key.removeprefix(spelling)} - {key}:
            if vocabulary.get(stem) in FUZZY:
                return f"{vocabulary[stem]} {part}"
    return vocabulary.get(key)


class Fields:
    """`leftovers` are the columns that no field has claimed yet."""

    def __init__(self, table: Table, kind: str, cells: Cells, overrides: Overrides) -> None:
        self.table, self.kind, self.cells, self.findings = table, kind, cells, cells.findings
        self.claimed: dict[str, list[Column]] = {}
        self.leftovers: list[Column] = []
        self.ignored: list[Column] = []
        stated = {column: overrides.field_of(column, kind) for column in table.columns}
        for column in table.columns:
            field = stated[column] or self._by_header(column)
            if field == "ignore":
                self.ignored.append(column)
            elif field is None or (not stated[column] and field in stated.values()):
                self.leftovers.append(column)
            else:
                self.claimed.setdefault(field, []).append(column)
        self._refuse_what_needs_a_word([column for column in table.columns if not stated[column]])

    def _refuse_what_needs_a_word(self, columns: list[Column]) -> None:
        for column in columns:
            title, stem = (
                quoted(column.label),
                re.sub("^max(imum)?|max(imum)?$", "", column.header.key),
            )
            rate = rate_in(column.title) if column in self.claimed.get("duration", ()) else None
            if rate and rate[1] in _PIECES:
                fault = "is a time per piece; add a column with each job's whole time"
            elif (
                stem != column.header.key
                and JOB_FIELDS.get(stem) == "duration"
                and self.kind == "jobs"
            ):
                fault = "is one end of a range; head the columns duration low, likely and high"
            elif column in self.claimed.get("availability", ()):
                fault = f"is ambiguous; give --column available_from={title} if it is a first start"
            else:
                continue
            self.findings.fault(column.header_place, f"{title} {fault}, or --column ignore={title}")

    def _by_header(self, column: Column) -> str | None:
        if column.title.startswith(EXTRA_PREFIX) or column.header.key in ("ignore", "rank"):
            return None
        if self.cells.is_exact and " on " in column.title:
            return None
        if re.search(r"[(\[](k?g|t|tonnes?|tons?|lbs?)[)\]]", narrowed(column.title), re.I):
            return None  # a weight on the scales
        own = _field_named(column.header.key, self.kind)
        return own if own or self.kind in _VOCABULARIES else pair_field(column.header)

    def column(self, field: str) -> Column | None:
        if not self.claimed.get(field):
            return None
        first, *others = self.claimed[field]
        for other in others:
            self.findings.fault(
                other.header_place,
                f"{quoted(first.label)} and {quoted(other.label)} both give the {field}; "
                "choose with "
                f"--column {field}=HEADER, or rename one",
            )
        return first

    def columns_of(self, field: str) -> list[Column]:
        """The field's own column and those of its fuzzy parts."""
        return [
            c
            for name in (field, *(f"{field} {part}" for part in _PARTS))
            for c in self.claimed.get(name, [])
        ]

    def claim(self, field: str, column: Column) -> None:
        self.leftovers.remove(column)
        self.claimed.setdefault(field, []).append(column)

    def values(self, field: str) -> list[Any] | None:
        """From one column, or from its low, likely and high; None if there is no such column."""
        whole = self.column(field)
        low, likely, high = (self.column(f"{field} {part}") for part in _PARTS)
        if not (low or likely or high):
            return self.cells.values(whole, field) if whole else None
        middle = likely or whole
        if not (low and middle and high) or (likely and whole):
            cure = f"give exactly the columns {field} low, {field} likely and {field} high"
            self.findings.fault(
                self.columns_of(field)[0].header_place, f"the fuzzy {field} is incomplete; {cure}"
            )
            return [FAULTY] * len(self.table.rows)
        self.findings.note(
            f"The {field} is fuzzy, from {listing(c.label for c in (low, middle, high))}."
        )
        parts = zip(
            *(self.cells.values(column, field) for column in (low, middle, high)), strict=True
        )
        return [self._triangle(corners, middle.place(i)) for i, corners in enumerate(parts)]

    def _triangle(self, corners: tuple[Any, ...], place: str) -> Any:
        if corners[0] is None and corners[2] is None:
            return corners[1]
        if all(isinstance(corner, float) for corner in corners) and list(corners) == sorted(
            corners
        ):
            return list(corners)
        self.findings.fault(
            place, "low, likely and high are not three rising numbers; correct them"
        )
        return FAULTY

    def machine_list(self, cell: Any, machines: Names) -> tuple[str, ...] | None:
        """The machines that a cell names; None for all."""
        whole = machines.find(self.cells.name(cell) or "")
        words = [whole] if whole else self.cells.name_list(cell)
        if not whole and [fold(word) for word in words] in ([], ["all"], ["any"], ["*"]):
            return None
        for word in words:
            if machines.find(word) is None:
                raise CellError(
                    f"there is no machine {quoted(word)}; {suggestion(word, machines.known)}"
                )
        return tuple(dict.fromkeys(machines.find(word) or word for word in words))

    def unique_names(self, column: Column, noun: str) -> list[str]:
        names, seen = self.cells.each(column, self.cells.name, "?"), dict[str, int]()
        for i, name in enumerate(names):
            key = name if self.cells.is_exact or name is None else fold(name)
            if name is None:
                self.findings.fault(
                    column.place(i), f"the {noun} has no name; give it one, or delete the row"
                )
            elif seen.setdefault(key, i) != i:
                first = column.place(seen[key])
                self.findings.fault(
                    column.place(i),
                    f"{quoted(name)} is also in {first}; give each {noun} its own name",
                )
        return [name or f"?{i}" for i, name in enumerate(names)]

    def say_unused(self, used: Iterable[Column] = ()) -> None:
        if unused := [c.label for c in [*self.leftovers, *self.ignored] if c not in used]:
            self.findings.note(f"{self.table.sheet.name}: columns not used: {listing(unused)}.")
