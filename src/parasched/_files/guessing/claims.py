"""Match a table's columns to fields: by the user's word first, and then by their headers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._files.mapping.view import Part, View
from parasched._files.sheets.cells import FUZZY
from parasched._files.sheets.grid import Findings, fold, listing
from parasched._files.sheets.headers import (
    CALENDAR_FIELDS,
    EXTRA_PREFIX,
    FUZZY_PARTS,
    JOB_FIELDS,
    MACHINE_FIELDS,
    PAIR_FIELDS,
    TOOL_FIELDS,
    key_of,
    pair_field,
)
from parasched._files.sheets.hints import is_flag, meaning
from parasched._files.sheets.questions import RESHAPING, Choice, reference
from parasched._files.sheets.table import Column
from parasched._files.sheets.value_cells import value_named
from parasched._files.spelling import narrowed

_VOCABULARIES = {
    "jobs": JOB_FIELDS,
    "machines": MACHINE_FIELDS,
    "calendar": CALENDAR_FIELDS,
    "tools": TOOL_FIELDS,
}
# No header means these for certain, so only --column gives them.
_STATES = ("running", "done", "remaining")
_ONLY_STATED = ("rank", "setup", "step", "order", "either", "quantity", *_STATES, *RESHAPING)
_NO_NAMES = {"status", "order type", "priority", "running", "started", "finished"}
_BY_HINT = {("jobs", "finished"): "finished", ("machines", "availableuntil"): "available_until"}
_PARTS = ("low", "likely", "high")


class Overrides:
    """The --column flags. Each must find its column on some sheet."""

    def __init__(self, pairs: Sequence[tuple[str, str]]) -> None:
        self.pairs, self.used, self.seen = list(pairs), set[int](), list[str]()
        known = [
            *JOB_FIELDS.values(),
            *MACHINE_FIELDS.values(),
            *PAIR_FIELDS.values(),
            *_ONLY_STATED,
            *_BY_HINT.values(),
            "ignore",
        ]
        for word, _ in pairs:
            if not any(field_named(word, kind) for kind in ("jobs", "machines", "setups")):
                raise InputError(
                    f"--column: {quoted(word)} is no field; "
                    f"{suggestion(word, dict.fromkeys(known))}"
                )

    def field_of(self, column: Column, kind: str) -> str | None:
        self.seen += [column.label] * (column.label not in self.seen)
        for i, (word, title) in enumerate(self.pairs):
            field = field_named(word, kind)
            if field and _is_headed(column, title):
                self.used.add(i)
                return field
        return None

    def names(self, column: Column) -> bool:
        return any(_is_headed(column, title) for _, title in self.pairs)

    @property
    def ignored(self) -> list[str]:
        return [title for word, title in self.pairs if key_of(word) == "ignore"]

    def check_all_used(self, sheets: Sequence[str]) -> None:
        for i, (word, title) in enumerate(self.pairs):
            is_sheet = key_of(word) == "ignore" and fold(title) in map(fold, sheets)
            if i not in self.used and not is_sheet:
                raise InputError(
                    f"--column {word}: there is no such column as {quoted(title)}; "
                    f"{suggestion(title, self.seen)}"
                )


def _is_headed(column: Column, title: str) -> bool:
    written = column.title.removesuffix(f" ({column.unit_below})")
    return fold(title) in map(fold, (column.title, written, column.header.words))


def field_named(word: str, kind: str) -> str | None:
    """A field such as "due", or a part of one such as "duration low"."""
    key, vocabulary = key_of(word), _VOCABULARIES.get(kind, PAIR_FIELDS)
    if key == "ignore" or (key in _ONLY_STATED and kind == "jobs"):
        return key
    if (kind, key) in _BY_HINT:
        return _BY_HINT[kind, key]
    for spelling, part in FUZZY_PARTS.items():
        for stem in {key.removesuffix(spelling), key.removeprefix(spelling)} - {key}:
            if vocabulary.get(stem) in FUZZY:
                return f"{vocabulary[stem]} {part}"
    return vocabulary.get(key)


def _kind_of_state(column: Column) -> str:
    """Of one that is said to show which jobs are running."""
    if is_flag(column):
        return "running"
    return "started" if column.has_dates or meaning(column) == "started" else "status"


class Claims:
    """`leftovers` are the columns that no field has claimed, and `hints` what each seems to be.

    `presumed` gives fields by header, for what the table's shape has shown. Flags overrule it.
    """

    def __init__(
        self,
        view: View,
        kind: str,
        overrides: Overrides,
        findings: Findings,
        is_exact: bool,
        presumed: Mapping[str, str],
    ) -> None:
        self.view, self.kind, self.findings, self.is_exact = view, kind, findings, is_exact
        self.claimed: dict[str, list[Column]] = {}
        self.leftovers: list[Column] = []
        self.ignored: list[Column] = []
        self.parts: dict[Column, Part] = {}
        labels: set[str] = set()
        for part in view.parts:
            # A joined table repeats its key.
            self.parts |= {view.take(part, c): part for c in part.columns if c.label not in labels}
            labels |= {column.label for column in part.columns}
        self.columns = list(self.parts)
        self.stated = {column: overrides.field_of(column, kind) for column in self.columns}
        # These are for the formulas alone, whatever their names and cells seem to be.
        self.values = {c: it for c in self.columns if not self.stated[c] and (it := value_named(c))}
        self.columns = [
            column for column in self.columns if column not in self.values
        ] or self.columns
        self.stated = {column: self.stated[column] for column in self.columns}
        for column in (c for c in self.columns if c.name in presumed):
            is_taken = presumed[column.name] in self.stated.values()
            if self.stated[column] in (None, "name") and not is_taken:
                self.stated[column] = presumed[column.name]
        for column, stated in self.stated.items():
            field = stated or self._by_header(column)
            if field == "ignore":
                self.ignored.append(column)
            elif field in (None, *_STATES) or (not stated and field in self.stated.values()):
                self.leftovers.append(column)
            elif field:
                self.claimed.setdefault(field, []).append(column)
        self.hints = {column: meaning(column) for column in self.columns}
        # Only the rows that are left out have an end.
        ends = (c for c, hint in self.hints.items() if not hint and meaning(c.origin) == "finished")
        self.hints |= dict.fromkeys(ends, "finished")
        for column, stated in self.stated.items():
            if stated in _STATES:
                self.hints[column] = _kind_of_state(column) if stated == "running" else stated

    @property
    def leading(self) -> list[Column]:
        """The first column that could name the rows, if there is one."""
        return [column for column in self.columns if self.hints[column] not in _NO_NAMES][:1]

    def _by_header(self, column: Column) -> str | None:
        if column.title.startswith(EXTRA_PREFIX) or column.header.key == "ignore":
            return None
        if column.header.key in _ONLY_STATED and self.kind == "jobs":
            return JOB_FIELDS.get(column.header.key)
        if (self.kind, column.header.key) in _BY_HINT:
            return None
        if self.is_exact and " on " in column.title:
            return None
        if re.search(r"[(\[](k?g|t|tonnes?|tons?|lbs?)[)\]]", narrowed(column.title), re.I):
            return None  # a weight on the scales
        own = field_named(column.header.key, self.kind)
        return own if own or self.kind in _VOCABULARIES else pair_field(column.header)

    def ref(self, column: Column) -> str:
        return reference(column.name)

    def hinted(self, *meanings: str) -> Column | None:
        """A leftover of the first of these meanings that has one: the stated, or else the first."""
        for it in meanings:
            if found := [column for column in self.leftovers if self.hints[column] == it]:
                return next(filter(self.stated.get, found), found[0])
        return None

    def first(self, field: str) -> Column | None:
        return next(iter(self.claimed.get(field, ())), None)

    def column(self, field: str) -> Column | None:
        """If several claim the field, it asks which."""
        if len(columns := self.claimed.get(field, [])) > 1:
            message = (
                f"{quoted(columns[0].label)} and {quoted(columns[1].label)} both give the {field}"
            )
            choices = [Choice("", "column", (field, c.label)) for c in columns[:4]]
            is_open = (
                not any(self.stated[c] for c in columns) and columns[0].label != columns[1].label
            )
            self.findings.ask(
                columns[1].header_place, message + "; keep one" * (not is_open), choices * is_open
            )
            del columns[1:]
        return self.first(field)

    def columns_of(self, field: str) -> list[Column]:
        """The field's own column and those of its fuzzy parts."""
        names = (field, *(f"{field} {part}" for part in _PARTS))
        return [column for name in names for column in self.claimed.get(name, [])]

    def claim(self, field: str, column: Column) -> None:
        self.release(column)
        self.leftovers.remove(column)
        self.claimed.setdefault(field, []).append(column)

    def release(self, column: Column) -> None:
        for columns in self.claimed.values():
            columns[:] = [other for other in columns if other is not column]
        self.leftovers = [c for c in self.columns if c is column or c in self.leftovers]

    def written(self, fields: Sequence[str]) -> dict[str, Any]:
        """Those that are claimed, as a mapping writes them."""
        return {field: given for field in fields if (given := self._written(field))}

    def _written(self, field: str) -> str | list[str] | None:
        whole = self.column(field)
        low, likely, high = (self.column(f"{field} {part}") for part in _PARTS)
        if not (low or likely or high):
            return self.ref(whole) if whole else None
        middle = likely or whole
        if not (low and middle and high) or (likely and whole):
            cure = f"give exactly the columns {field} low, {field} likely and {field} high"
            first = self.columns_of(field)[0]
            self.findings.fault(first.header_place, f"the fuzzy {field} is incomplete; {cure}")
            return self.ref(first)
        self.findings.note(
            f"The {field} is fuzzy, from {listing(c.label for c in (low, middle, high))}."
        )
        return [self.ref(column) for column in (low, middle, high)]
