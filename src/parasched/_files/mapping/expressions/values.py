"""The values that an expression works with, and how each is read as a number, a date or a truth."""

from __future__ import annotations

import dataclasses
import re
from datetime import date, datetime, timedelta
from typing import Any, TypeAlias

from parasched._errors import quoted
from parasched._files.sheets.cells import MOMENTS, Cells
from parasched._files.sheets.dates import date_behind, looks_like_a_date
from parasched._files.sheets.grid import CellError, Overrun, Sheet, as_text, tidy, word_in
from parasched._files.sheets.questions import Choice
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank
from parasched._problem.records import SECONDS_IN

_PIECES = re.compile(r"(?<=\d) ?(pcs?|pieces?|units?|ea)\.? *$", re.I)
_DIGIT, _DECIMAL = re.compile(r"\d"), re.compile(r"[-+]?\d*\.\d+")
_UNREAD: Any = object()
# Text in the mapping itself has a decimal point, whatever the sheets have.
_IN_MAPPING = Column(Sheet("", []), 0, 0, "", [], [])


class Span(float):
    """A length of time, in the problem's unit."""


class Elapsed(Span):
    """The time between two dates, for which the author has named no unit."""


class Fault(CellError):
    """Why a row has no value. It is handed on like one, so a branch not taken does no harm.

    One that `is_undefined`, such as a division by zero, may be allowed for like an empty cell.
    """

    def __init__(
        self,
        message: str,
        culprit: Value = None,
        choices: tuple[Choice, ...] = (),
        *,
        is_undefined: bool = False,
    ) -> None:
        super().__init__(message, choices)
        self.culprit, self.is_undefined = culprit, is_undefined
        self.reference = culprit.reference if isinstance(culprit, Text) else None


class DivisionByZero(Fault):
    """At a rate of 0, a job cannot run on that machine."""


class Text:
    """A cell, or a text. It is a number, a date or a time wherever it spells one."""

    __slots__ = (
        *("cell", "cells", "column", "reference", "among"),
        *("text", "folded", "is_empty", "_reading"),
    )

    def __init__(
        self,
        cell: Any,
        cells: Cells,
        column: Column | None = None,
        reference: int | None = None,
        among: type | None = None,
    ) -> None:
        """A text that is cut from a cell keeps its `column`, but has no `reference`.

        `among` is float or date if most of the column's cells are such.
        """
        self.cell, self.cells, self.column, self.reference = cell, cells, column, reference
        self.text = cell if reference is None else tidy(as_text(cell))
        self.folded = without_case(tidy(cell) if reference is None else self.text)
        # Marks such as n/a are empty in a cell, but words in quotes.
        self.is_empty = not self.folded or (reference is not None and is_blank(cell))
        self.among, self._reading = among, _UNREAD

    @property
    def reading(self) -> float | date | timedelta | CellError | None:
        """What it spells, or why that is in doubt."""
        if self._reading is _UNREAD:
            try:
                self._reading = self._read()
            except CellError as error:
                self._reading = error.with_traceback(None)
        return self._reading

    def _read(self) -> float | date | timedelta | None:
        cell, column = self.cell, self.column or _IN_MAPPING
        if cell is None or isinstance(cell, int | float):
            return None if cell is None else float(cell)
        if isinstance(cell, Overrun) and column.has_dates:
            cell = cell.shown
        if isinstance(cell, str):
            if not _DIGIT.search(cell):
                return {"true": 1.0, "false": 0.0}.get(self.folded)
            if (text := self.folded).isdecimal() and len(text) < 300:
                return float(text) if len(text) < 16 else int(text)  # which keeps every digit
            if looks_like_a_date(cell):
                cell = self.cells.dates.read(cell)
            elif _DECIMAL.fullmatch(text) and not (self.column and text[-4:-3] == "."):
                return float(text)  # in a sheet, 1.234 may be over a thousand
        if isinstance(cell, date):
            if isinstance(cell, datetime) and not cell.tzinfo:
                return cell.replace(tzinfo=column.zone)
            return cell
        try:
            if (seconds := self.cells.seconds(cell, column)) is not None:
                return timedelta(seconds=seconds)
            return self.cells.number(_PIECES.sub("", cell), column.sheet)
        except (CellError, OverflowError) as error:
            if getattr(error, "choices", ()):
                raise
        return None


Value: TypeAlias = Text | float | bool | date | Fault | None


@dataclasses.dataclass(frozen=True)
class Context:
    """Where an operator stands."""

    cells: Cells
    field: str  # or "where" or "on"
    unit: str | None = None  # that of the nearest function of time around it
    is_empty_first: bool = False  # an empty cell comes before every text and date
    _dates: dict[Column, dict[Any, date]] = dataclasses.field(default_factory=dict)

    def dates_behind(self, column: Column) -> dict[Any, date]:
        """Its numbers that the field would take for dates, if it had the column as it is."""
        if column not in self._dates:
            self._dates[column] = self.cells.dates_behind(column) if self.field in MOMENTS else {}
        return self._dates[column]

    def per_unit(self, unit: str | None = None) -> float:
        """The seconds in that unit, or else in the problem's."""
        return SECONDS_IN[unit or self.cells.unit or "hours"]


def without_case(text: str) -> str:
    """Turkish pairs I with a dotless ı, and İ with i, so all four count as one."""
    folded = text.casefold()
    return folded if folded.isascii() else folded.replace("ı", "i").replace("i\u0307", "i")


def is_empty(value: Value) -> bool:
    return value is None or (type(value) is Text and value.is_empty)


def reading_of(value: Value) -> Any:
    return value.reading if type(value) is Text else value


def settled(number: float) -> float:
    """Without the noise of binary fractions, so that 0.1 + 0.2 is 0.3."""
    return number if number % 1 == 0 or abs(number) > 1e9 else float(f"{number:.12g}")


def text_of(value: Value) -> str:
    if isinstance(value, Text):
        return value.text
    if isinstance(value, int | float):
        return as_text(settled(float(value)))
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat(" ")
    return as_text(value)


def misfit(value: Value, wanted: str, cure: str) -> Fault:
    """The fault of a value that is not what is wanted, or the doubt that is the reason."""
    if isinstance(doubt := reading_of(value), CellError) and (doubt.choices or wanted == "a date"):
        return Fault(str(doubt), value, tuple(doubt.choices))
    return Fault(f"{quoted(text_of(value))} is not {wanted}; {cure}", value)


def number_of(context: Context, value: Value) -> float:
    """A time such as 1:30 is in the unit of the function around it."""
    reading = reading_of(value)
    if isinstance(reading, int | float):
        return float(reading)
    if isinstance(reading, timedelta):
        context.cells.is_unit_needed = True
        return reading.total_seconds() / context.per_unit(context.unit)
    raise misfit(value, "a number", "type one, such as 2.5")


def span_of(context: Context, value: Value) -> Span | None:
    """The length of time that it is, if it or its header says in which unit."""
    reading = reading_of(value)
    if isinstance(reading, timedelta):
        return Span(reading.total_seconds() / context.per_unit())
    if isinstance(value, Text) and value.column and isinstance(reading, float):
        unit = context.cells.unit_of(value.column)
        return Span(reading * SECONDS_IN[unit] / context.per_unit()) if unit else None
    return value if isinstance(value, Span) else None


def moment_of(value: Value) -> date:
    """A number may be a date that has lost its format, such as 46451 or 20270305."""
    reading = reading_of(value)
    if isinstance(reading, date):
        return reading
    if isinstance(value, Text) and value.column and isinstance(reading, float):
        if moment := date_behind(reading, value.column.sheet.epoch):
            return moment
    fault = misfit(value, "a date", "write it like 2027-03-01")
    fault.is_undefined = reading is None  # a word such as "asap", and no slip in a date
    raise fault


def truth_of(value: Value) -> bool | None:
    """An empty cell says no. None is neither yes nor no."""
    if value is None or isinstance(value, int | float):
        return None if value is None else bool(value)
    if isinstance(value, Fault):
        raise value.with_traceback(None)
    if is_empty(value):
        return False
    if (word := word_in(text_of(value))) in TRUTH:
        return TRUTH[word]
    if isinstance(reading := reading_of(value), int | float):
        return bool(reading)
    raise Fault(f"{quoted(text_of(value))} is neither yes nor no; write one of those", value)
