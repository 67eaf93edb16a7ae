"""Find the table on a sheet: its header below any title, and its rows without totals."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time, timezone
from functools import cached_property
from itertools import islice
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.dates import looks_like_a_date, split_zone
from parasched._files.sheets.grid import (
    Broken,
    Findings,
    Sheet,
    as_text,
    column_letters,
    fold,
    tidy,
    word_in,
)
from parasched._files.sheets.headers import (
    UNIT_WORDS,
    Header,
    bare_unit,
    is_known_header,
    parse_header,
    unit_in_caption,
)
from parasched._files.sheets.numbers import marks_that_fit, read_with, split_corners
from parasched._files.sheets.unit_rows import holds_only_units, is_filler, is_unit
from parasched._files.spelling import narrowed

_HEADER_WITHIN = 40
TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sum|totaal|totale|summe|gesamt|average)( \(.*\))? ?:?"
)
TOTAL_WORD = re.compile(r"\b(sub-?)?totals?\b|\bsum\b", re.I)
CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
AMOUNT_WITH_UNIT = re.compile(r"([-+]?[\d.,]+) ?([a-zA-Z]+)\.? ?")
_NOTHING = {"-", "--", "–", "—", "n/a", "na", "n.a.", "none", "null"}


def is_blank(cell: Any) -> bool:
    """Empty, or one of the marks that people put for no number."""
    return cell is None or (isinstance(cell, str) and (not cell.strip() or fold(cell) in _NOTHING))


@dataclass(eq=False)
class Column:
    sheet: Sheet
    index: int
    header_row: int
    title: str
    rows: list[int]
    cells: list[Any]
    implied_unit: str | None = None  # from a title, or from the unit of the speeds
    unit_below: str | None = None  # from a row of units
    copy: int = 1  # among the columns with this header
    # Of a column that a mapping has made: the one that it picks rows from, the one that each cell
    # comes from, or what to call a place that is in no sheet.
    source: Column | None = None
    homes: list[Column] | None = None
    told: str | None = None

    @property
    def origin(self) -> Column:
        return self.source or self

    @property
    def name(self) -> str:
        """What a mapping calls it."""
        return (self.label or "?") + f" #{self.copy}" * (self.copy > 1)

    def taken(self, picks: Sequence[int]) -> Column:
        """These rows of it; -1 is an empty cell."""
        rows, cells = [*self.rows, self.header_row], [*self.cells, None]
        homes = self.homes and [*self.homes, self]
        return replace(
            self,
            rows=[rows[i] for i in picks],
            cells=[cells[i] for i in picks],
            homes=homes and [homes[i] for i in picks],
            source=self.origin,
        )

    @property
    def header(self) -> Header:
        return parse_header(self.title)

    @property
    def label(self) -> str:
        return tidy(self.title)

    @property
    def header_place(self) -> str:
        return self.told or self.sheet.place(max(0, self.header_row), self.index)

    def place(self, i: int) -> str:
        home = self.homes[i] if self.homes else self
        return self.told or home.sheet.place(self.rows[i], home.index)

    @cached_property
    def zone(self) -> timezone | None:
        """Of a header such as "Due (UTC+2)"."""
        return split_zone(narrowed(self.title))[1]

    @cached_property
    def has_dates(self) -> bool:
        return any(map(is_date, set(self.cells)))

    @cached_property
    def has_times_of_day(self) -> bool:
        return any(map(_is_time_of_day, self.cells))

    @cached_property
    def folded_values(self) -> frozenset[str]:
        return frozenset(word_in(cell) for cell in set(self.cells) if not is_blank(cell))

    def is_numeric(self) -> bool:
        """Mostly numbers; a slip in a few cells is then reported, not taken for text."""
        return self._is_numeric

    @cached_property
    def _is_numeric(self) -> bool:
        filled = list(islice((cell for cell in self.cells if not is_blank(cell)), 200))
        return bool(filled) and 2 * sum(map(is_amount, filled)) >= len(filled)


def is_date(cell: Any) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and looks_like_a_date(cell))


def _is_time_of_day(cell: Any) -> bool:
    clock = CLOCK.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return isinstance(cell, time) or bool(clock and len(clock[1]) < 3 and int(clock[1]) < 24)


def is_amount(cell: Any) -> bool:
    if not isinstance(cell, str):
        return not isinstance(cell, bool) and not hasattr(cell, "year")
    if looks_like_a_date(cell):
        return False
    part = (split_corners(cell) or [cell])[0].strip()
    return bool(marks_that_fit(part) or CLOCK.fullmatch(part))


def header_row(sheet: Sheet) -> int | None:
    """The first of the widest rows of words that we know best; a title is narrower."""

    def merit(r: int) -> tuple[bool, bool, int, int]:
        cells = [cell for cell in sheet.rows[r] if cell is not None]
        words = [cell for cell in cells if isinstance(cell, str) and not is_amount(cell)]
        known = sum(map(is_known_header, words))
        return (
            known > 0 and len(cells) >= least_width,
            2 * len(words) > len(cells) >= least_width,
            known,
            len(words),
        )

    rows = sheet.filled_rows[:_HEADER_WITHIN]
    widths = sorted(sum(cell is not None for cell in sheet.rows[r]) for r in rows)
    least_width = widths[len(widths) // 2] if rows else 0
    # "Hours" alone can head a column, but under another header it is a unit.
    rows = [
        r
        for r in rows
        if r == rows[0] or sheet.rows[r][1:] == [] or not holds_only_units(sheet.rows[r])
    ]
    return max(rows, key=merit, default=None)


class Table:
    """Columns under a header. `is_exact` tables are our own, and have no totals or footnotes.

    A `top` of -1 says that there is no header.
    """

    def __init__(
        self, sheet: Sheet, top: int, findings: Findings, *, is_exact: bool = False
    ) -> None:
        self.sheet, self.findings = sheet, findings
        titles = sheet.rows[top] if top >= 0 else []
        self.rows = [
            r for r in sheet.filled_rows if r > top and (is_exact or sheet.rows[r] != titles)
        ]
        units = {} if is_exact or top < 0 else self._take_units(top)
        if top < 0:
            titles = sheet.rows[header_row(sheet) or 0]
            self._drop_titles()
        if not is_exact:
            self.rows = [r for r in self.rows if not all(map(is_blank, sheet.rows[r]))]
            self._drop_remarks(titles)
            self._drop_totals()
        self._check_lengths(len(titles))
        captions = (
            cell for row in sheet.rows[: max(0, top)] for cell in row if isinstance(cell, str)
        )
        unit = next(filter(None, map(unit_in_caption, captions)), None)
        if unit:
            findings.note(f"{sheet.name}: times are in {unit}, as it says above the header.")
        self.columns: list[Column] = []
        for index in range(max(len(sheet.rows[r]) for r in [max(0, top), *self.rows])):
            cells = [self._cell(r, index) for r in self.rows]
            title = as_text(self._cell(top, index))
            if isinstance(self._cell(top, index), Broken):
                findings.warn(
                    f"{sheet.place(top, index)}: this header shows an error or has no saved "
                    "value, so its column may be overlooked; type it in."
                )
            if title.strip() or any(cell is not None for cell in cells):
                title = title if title.strip() else f"column {column_letters(index)}"
                column = Column(sheet, index, top, title, self.rows, cells, unit)
                self.columns.append(column)
                if index in units:
                    self._give_unit(column, units[index])
        copies: Counter[str] = Counter()
        for column in self.columns:
            copies[column.label] += 1
            column.copy = copies[column.label]

    def _take_units(self, top: int) -> dict[int, str]:
        """Take a row of units out of the data, and return them by column."""
        if len(self.rows) < 2:
            return {}
        row, below = self.sheet.rows[self.rows[0]], self.rows[1:200]
        first = next((c for c, title in enumerate(self.sheet.rows[top]) if title is not None), 0)
        # A header that is merged over both rows repeats itself.
        units = {
            c: cell
            for c, cell in enumerate(row)
            if not is_filler(cell) and cell != self._cell(top, c)
        }

        def is_unit_of_column(c: int) -> bool:
            cells = [cell for r in below if not is_blank(cell := self._cell(r, c))]
            is_word = isinstance(units[c], str) and not re.search(r"\d", units[c])
            has_figures = any(is_amount(cell) or is_date(cell) for cell in cells)
            return c != first and (is_unit(units[c]) or (is_word and has_figures))

        if not (any(map(is_unit, row[first + 1 :])) and all(map(is_unit_of_column, units))):
            return {}
        self.findings.note(f"{self.sheet.name}: row {self.rows.pop(0) + 1} gives the units.")
        return {c: bare_unit(unit) for c, unit in units.items()}

    def _give_unit(self, column: Column, unit: str) -> None:
        """It joins the header, and so means all that it would mean there."""
        if column.header.unit not in (None, UNIT_WORDS.get(unit)):
            self.findings.fault(
                column.header_place,
                f"{quoted(column.label)} has the unit {quoted(unit)} below it; keep one of the two",
            )
        column.title, column.unit_below = f"{column.title} ({unit})", unit

    def _cell(self, row: int, index: int) -> Any:
        cells = self.sheet.rows[row]
        return cells[index] if row >= 0 and index < len(cells) else None

    def _drop_titles(self) -> None:
        """Without a header, the table begins at the first row of its usual width."""
        rows = self.rows[:_HEADER_WITHIN]
        widths = [sum(cell is not None for cell in self.sheet.rows[r]) for r in rows]
        usual = sorted(widths)[len(widths) // 2]
        first = next(i for i, width in enumerate(widths) if 2 * width > usual)
        self._drop(set(rows[:first]), "a title")

    def _drop_remarks(self, titles: list[Any]) -> None:
        """A lone sentence after the table, set off by an empty row, or a # comment."""
        self._drop({r for r in self.rows[-1:] if self._cell(r, 0) == "```"}, "a remark")
        if sum(title is not None for title in titles) < 2:
            return

        def lone_text(r: int) -> str:
            cells = [cell for cell in self.sheet.rows[r] if cell is not None]
            return cells[0].strip() if len(cells) == 1 and isinstance(cells[0], str) else ""

        end = len(self.rows)
        while end > 1 and " " in lone_text(self.rows[end - 1]):
            end -= 1
        is_set_off = end < len(self.rows) and self.rows[end] > self.rows[end - 1] + 1
        remarks = {r for r in self.rows if lone_text(r).startswith("# ")}
        remarks |= set(self.rows[end:] if is_set_off else ())
        self._drop(remarks, "a remark")

    def _drop_totals(self) -> None:
        totals: set[int] = set()
        for i, r in enumerate(self.rows):
            first = next(cell for cell in self.sheet.rows[r] if cell is not None)
            is_labelled = (
                isinstance(first, str) and len(first) < 40 and bool(TOTAL.fullmatch(fold(first)))
            )
            is_nameless_last = i == len(self.rows) - 1 > 1 and self._lacks_first_cell(r)
            is_hinted = i > 1 and isinstance(first, str) and bool(TOTAL_WORD.search(first))
            if not (is_labelled or is_nameless_last or is_hinted):
                continue
            above = [row for row in self.rows[:i] if row not in totals]
            section = [row for row in above if row > max(totals, default=-1)]
            figures = [c for c, cell in enumerate(self.sheet.rows[r]) if _rough(cell)]
            if any(self._adds_up(r, c, rows) for c in figures for rows in (above, section)) or (
                is_labelled and not figures
            ):
                totals.add(r)
                if is_hinted and not is_labelled:
                    self.findings.warn(
                        f"{self.sheet.name}: row {r + 1} adds up those above it, so it is taken "
                        "for totals; if it is, label it Total, and if not, move it up."
                    )
            elif is_labelled:
                self.findings.fault(
                    self.sheet.place(r, self.sheet.rows[r].index(first)),
                    f"{quoted(first)} looks like a totals row but does not add up; delete "
                    "the row or rename it",
                )
                totals.add(r)
        self._drop(totals, "totals")

    def _lacks_first_cell(self, r: int) -> bool:
        first = next(c for c, cell in enumerate(self.sheet.rows[self.rows[0]]) if cell is not None)
        return self._cell(r, first) is None and not any(
            isinstance(cell, str) and not is_amount(cell) for cell in self.sheet.rows[r]
        )

    def _adds_up(self, r: int, index: int, rows: list[int]) -> bool:
        for mark in ("point", "comma"):
            total = sum(_rough(self._cell(row, index), mark) for row in rows)
            stated = _rough(self._cell(r, index), mark)
            if rows and any(
                math.isclose(v, stated, rel_tol=5e-3) for v in (total, total / len(rows))
            ):
                return True
        return False

    def _drop(self, rows: set[int], reason: str) -> None:
        if rows:
            self.rows = [r for r in self.rows if r not in rows]
            numbers = ", ".join(str(r + 1) for r in sorted(rows)[:10])
            self.findings.note(f"{self.sheet.name}: row {numbers} is left out as {reason}.")

    def _check_lengths(self, width: int) -> None:
        """In a CSV file, a row longer than the header has had its cells shifted."""
        for r in self.rows if self.sheet.delimiter else ():
            if any(cell is not None for cell in self.sheet.rows[r][width:]):
                self.findings.fault(
                    self.sheet.place(r, width),
                    "the row has more cells than the header; put quotes around a value "
                    f"that holds {self.sheet.delimiter!r}",
                )


def _rough(cell: Any, mark: str = "point") -> float:
    """A cell's number or hours, well enough to recognise a sum; 0 if it has none."""
    if isinstance(cell, str):
        if clock := CLOCK.fullmatch(cell.strip()):
            return int(clock[1][:9]) + int(clock[2]) / 60
        marks = marks_that_fit(cell)
        return read_with(cell, mark if mark in marks else marks[0]) if marks else 0.0
    if hasattr(cell, "total_seconds"):
        return cell.total_seconds() / 3600
    if hasattr(cell, "hour") and not hasattr(cell, "year"):
        return cell.hour + cell.minute / 60
    return float(cell) if isinstance(cell, int | float) else 0.0
