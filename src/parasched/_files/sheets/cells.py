"""Turn cells into names, numbers, times and fuzzy values, reporting each one that cannot be."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from parasched._errors import quoted
from parasched._files.sheets.clock_changes import Offsets, doubt_about
from parasched._files.sheets.dates import DateReader, looks_like_a_date
from parasched._files.sheets.disguised_dates import KnownClock, disguised_dates, is_headed_as_date
from parasched._files.sheets.grid import (
    FIRST_REAL_YEAR,
    SHOWS_ERROR,
    Broken,
    CellError,
    DoubtfulZero,
    Findings,
    Midnight,
    Overrun,
    Sheet,
    as_text,
    tidy,
    word_in,
)
from parasched._files.sheets.headers import UNIT_WORDS
from parasched._files.sheets.numbers import NumberReader, split_corners
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.table import AMOUNT_WITH_UNIT, CLOCK, Column, is_blank
from parasched._problem.limits import MAX_NUMBER
from parasched._problem.records import SECONDS_IN
from parasched._problem.wall_clock import WallClock
from parasched._problem.zones import zone_named

MOMENTS = {"release", "due", "available_from", "start", "latest_end", "fixed_start"}
_LIMITS = {"due", "latest_end"}  # for which a date without a time counts whole
SPANS = {"duration", "min_duration", "time", "period", "setup", "within", "shelf_life"}
FUZZY = {"duration", "deterioration", "due", "cost", "hire_cost", "fixed", "timed", "adapting"}
FUZZY |= {"value"}  # for the formulas
_ERROR_TEXT = re.compile(r" *#(N/A|NV|(DIV/0|VALUE|WERT|REF|BEZUG|NUM|NULL|SPILL|CALC)!|NAME\?) *")
BELL = re.compile(r"bell ?(\(.*\))", re.I)
# Stands for a value whose fault is already reported, so that it causes no second one.
FAULTY = 1.0


def is_clock(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(CLOCK.fullmatch(cell.strip()))
    return isinstance(cell, time | timedelta)


def _end_of(day: date) -> datetime:
    """Databases write 9999-12-31 for "never", and no day comes after it."""
    return datetime.combine(day + timedelta(1), time()) if day < date.max else datetime.max


class Names:
    """Finds a name whatever its case or spacing, and 1 as 1.0, if that leaves no doubt."""

    def __init__(self, names: Iterable[str]) -> None:
        self.known = dict.fromkeys(names)

    @cached_property
    def folded(self) -> dict[str, str | None]:
        folded: dict[str, str | None] = {}
        for name in self.known:
            key = word_in(name)
            folded[key] = None if key in folded else name
        return folded

    def find(self, text: str) -> str | None:
        return text if text in self.known else self.folded.get(word_in(text))

    def add(self, text: str) -> str:
        """The first spelling of a name stands for all later ones."""
        if (found := self.find(text)) is None:
            self.folded[word_in(text)], self.known[text] = text, None
        return found or text


class Cells:
    """One workbook's conventions: its decimal mark, date order, unit of time, zone and time 0."""

    def __init__(self, sheets: Sequence[Sheet], options: SheetOptions, findings: Findings) -> None:
        self.findings = findings
        self.numbers = NumberReader(sheets, options.decimal, findings)
        self.dates = DateReader(sheets, options.dates, findings)
        self.is_exact = False  # names are taken letter for letter
        self.unit: str | None = options.unit
        self.origin: datetime | None = None
        self.zone: ZoneInfo | None = zone_named(str(options.zone)) if options.zone else None
        self._offsets = Offsets(findings)
        self._warned_of_serials: set[tuple[str, int]] = set()
        self.is_unit_needed = self.is_origin_needed = False
        self.is_unit_stated = self.is_origin_stated = False  # by a flag or a setting
        self.has_bare_times = False  # numbers whose unit is the workbook's

    @property
    def clock(self) -> WallClock:
        """Whoever asks for it depends on time 0, which is by default the start of today."""
        self.is_origin_needed = True
        self.origin = self.origin or datetime.combine(datetime.now(self.zone), time(), self.zone)
        return WallClock(self.origin, self.zone)

    def check_saved(self, cell: Any, sheet: Sheet, label: str) -> None:
        """Refuse a cell that holds no value of its own, and warn of one that may not."""
        if isinstance(cell, Broken):
            raise CellError(cell.reason)
        if (
            sheet.delimiter
            and not self.is_exact
            and isinstance(cell, str)
            and _ERROR_TEXT.fullmatch(cell)
        ):
            raise CellError(SHOWS_ERROR.reason)
        if isinstance(cell, DoubtfulZero):
            self.findings.warn(
                f"{sheet.name}: a formula for {quoted(label)} was saved as 0 and may never have "
                "been calculated; recalculate the file in a spreadsheet program and save it."
            )

    def each(self, column: Column, parse: Callable[[Any], Any], instead: Any = None) -> list[Any]:
        values = []
        for i, cell in enumerate(column.cells):
            try:
                if not (type(cell) is float or (type(cell) is str and "#" not in cell)):
                    self.check_saved(cell, column.sheet, column.title)
                values.append(None if cell is None else parse(cell))
            except CellError as error:
                self.findings.ask(column.place(i), str(error), error.choices)
                values.append(instead)
        return values

    def name(self, cell: Any) -> str | None:
        return (as_text(cell) if self.is_exact else tidy(as_text(cell))) or None

    def name_list(self, cell: Any, marks: str = ",;") -> list[str]:
        """Separated by commas or semicolons; a JSON list holds names that contain those."""
        text = as_text(cell)
        if text.startswith('["'):
            with suppress(ValueError, RecursionError):
                return [str(name) for name in json.loads(text)]
        return (
            []
            if is_blank(cell)
            else [name for name in map(tidy, re.split(f"[{marks}\n]", text)) if name]
        )

    def values(self, column: Column, field: str) -> list[Any]:
        """A column of one field, in the JSON format; None where it is empty."""
        known: dict[tuple[type, Any], Any] = {}
        dates = self.dates_behind(column) if field in MOMENTS else {}

        def parse(cell: Any) -> Any:
            key = type(cell), cell
            if key not in known:
                known[key] = None if is_blank(cell) else self.value(cell, column, field, dates)
            return known[key]

        values = self.each(column, parse, FAULTY if field != "learning" else 0.0)
        if field in MOMENTS | SPANS:
            self._check_whole_days(column)
            if column.unit_below and not (self.unit_of(column) or column.has_dates):
                self.findings.fault(
                    column.header_place,
                    f"{quoted(column.unit_below)} is no unit of time; write s, min, h or days",
                )
        return values

    def value(self, cell: Any, column: Column, field: str, dates: dict[Any, date]) -> Any:
        bell = BELL.fullmatch(cell.strip()) if isinstance(cell, str) else None
        is_list = isinstance(cell, str) and (";" in cell or not looks_like_a_date(cell))
        parts = split_corners(bell[1] if bell else cell) if is_list else None
        if parts is None:
            return self._checked(self._scalar(dates.get(cell, cell), column, field), field)
        if field not in FUZZY or len(parts) not in ((3,) if bell else (3, 4)):
            cure = (
                "give one number, or three or four such as 5;6;9"
                if field in FUZZY
                else "give one number"
            )
            raise CellError(f"{quoted(cell)} has {len(parts)} values; {cure}")
        corners = [
            self._checked(self._scalar(dates.get(part, part.strip()), column, field), field)
            for part in parts[: 1 if bell else 4]
        ]
        if bell:
            shape = [self.number(part, column.sheet) for part in parts[1:]]
            if not 0 < min(shape) <= max(shape) < MAX_NUMBER:
                raise CellError(f"{quoted(cell)} is not a bell; give a width and a slope above 0")
            return dict(zip(("centre", "width", "slope"), corners + shape, strict=True))
        if corners != sorted(corners):
            raise CellError(
                f"{quoted(cell)} is out of order; write it from the smallest to the largest"
            )
        return corners

    @staticmethod
    def _checked(value: float, field: str) -> float:
        if not abs(value) <= MAX_NUMBER:
            raise CellError(f"{value:g} is too large; stay below {MAX_NUMBER:g}")
        if field == "learning" and value > 0:
            raise CellError(f"{value:g} is not a learning exponent; give 0 or less, such as -0.15")
        if field == "speed" and value < 1 / MAX_NUMBER:
            raise CellError(f"{value:g} is not a speed; give a number above 0")
        if value < 0 and field not in ("learning", "due", "start", "latest_end", "value"):
            raise CellError(f"{value:g} is negative; give 0 or more")
        return value

    def number(self, cell: Any, sheet: Sheet) -> float:
        if isinstance(cell, str):
            share = cell.strip().removesuffix("%")
            return self.numbers.read(share, sheet) / (100 if share != cell.strip() else 1)
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise CellError(
                f"{quoted(as_text(cell))} is not a number; type one, or change the cell's format"
            )
        return float(cell)

    def _scalar(self, cell: Any, column: Column, field: str) -> float:
        if isinstance(cell, Overrun) and column.has_dates:
            cell = cell.shown
        if field in MOMENTS and (moment := self.as_date(cell)) is not None:
            return self._moment(moment, column, field)
        if field not in MOMENTS | SPANS:
            return self.number(cell, column.sheet)
        if (seconds := self.seconds(cell, column)) is not None:
            is_past_midnight = self.origin is not None and self.origin.time() != time()
            if field in MOMENTS and (is_past_midnight or self.zone):
                if isinstance(cell, Overrun) or (is_clock(cell) and column.has_times_of_day):
                    self.findings.note("A time of day without a date is on the day of time 0.")
                    moment = datetime.combine(self.clock.origin, time())
                    return self._moment(moment + timedelta(seconds=seconds), column, field)
                if is_past_midnight and is_clock(cell):
                    self.findings.warn(
                        f"{column.header_place}: times like 26:00 count from time 0, not from "
                        "the midnight before it; give dates if they are times of day."
                    )
            return self.in_unit(seconds, "seconds")
        number, unit = self.number(cell, column.sheet), self.unit_of(column)
        self.has_bare_times |= unit is None and number != 0
        return number if unit in (None, self.unit) else self.in_unit(number, unit)

    def _moment(self, moment: date, column: Column, field: str) -> float:
        is_earliest_start = field not in ("due", "start", "latest_end")
        # Databases write 1900-01-01 for "no date", which is harmless as an earliest start.
        if moment.year < FIRST_REAL_YEAR and (
            not is_earliest_start or (isinstance(moment, datetime) and moment.time() != time())
        ):
            raise CellError(
                f"{moment.isoformat()[:10]} is no real date; give the date, or a time such as "
                "26:00, or empty the cell"
            )
        if isinstance(moment, Midnight) and field in _LIMITS:
            self.findings.warn(
                f"{column.header_place}: these dates all show 00:00, and are read as the start of "
                "their day; if its end is meant, format them as dates without a time."
            )
        if not isinstance(moment, datetime):
            is_whole = field in _LIMITS and not isinstance(moment, Midnight)
            moment = _end_of(moment) if is_whole else datetime.combine(moment, time())
        elif self.zone and not column.zone and (doubt := doubt_about(moment, self.zone)):
            self.findings.warn(f"{column.header_place}: {doubt}")
        moment = moment.replace(tzinfo=moment.tzinfo or column.zone)
        if not self.zone:
            self._offsets.add(moment, self.clock.origin)
        offset = self.in_unit(self.clock.seconds_until(moment), "seconds")
        return max(0.0, offset) if is_earliest_start else offset

    def unit_of(self, column: Column) -> str | None:
        """Among exact names, brackets in "duration on …" belong to the machine's."""
        if self.is_exact and " on " in column.title:
            return None
        return column.header.unit or column.implied_unit

    def in_unit(self, amount: float, unit: str) -> float:
        self.is_unit_needed = True
        return amount * SECONDS_IN[unit] / SECONDS_IN[self.unit or "hours"]

    def seconds(self, cell: Any, column: Column) -> float | None:
        """Of a time cell, of 1:30, or of 1 h 30 min."""
        if isinstance(cell, timedelta):
            return cell.total_seconds()
        if isinstance(cell, time):
            return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
        if not isinstance(cell, str):
            return None
        if clock := CLOCK.fullmatch(cell.strip()):
            first, second, third = (
                float((part or "0").replace(",", ".")) for part in clock.groups()
            )
            if column.header.is_minutes_and_seconds and not clock[3]:
                return 60 * first + second
            if self.unit_of(column) in ("minutes", "seconds") and not clock[3]:
                self.findings.warn(
                    f"{column.header_place}: times like 1:30 are read as hours and minutes; "
                    "put (mm:ss) in the header if they are minutes and seconds."
                )
            else:
                self.findings.note("Times like 1:30 are read as hours and minutes.")
            return 3600 * first + 60 * second + third
        text = re.sub(r"(?<=\dh)(\d\d)$", r"\1min", cell.strip().lower())
        terms = AMOUNT_WITH_UNIT.findall(text)
        units = [UNIT_WORDS.get("min" if word == "m" and terms[1:] else word) for _, word in terms]
        if not terms or AMOUNT_WITH_UNIT.sub("", text) or None in units:
            return None
        return sum(
            self.number(n, column.sheet) * SECONDS_IN[str(u)]
            for (n, _), u in zip(terms, units, strict=True)
        )

    def date_in(self, column: Column) -> date | None:
        """That of its first cell, if it holds one."""
        cell = column.cells[0]
        return self.as_date(self.dates_behind(column).get(cell, cell))

    def as_date(self, cell: Any) -> date | None:
        if isinstance(cell, date):
            return cell
        if isinstance(cell, str) and looks_like_a_date(cell):
            return self.dates.read(cell)
        return None

    def dates_behind(self, column: Column) -> dict[Any, date]:
        """The cells that are dates in the guise of numbers, if the column is to be read so."""
        # Our own tables hold plain times of any size, in all but the columns headed as dates.
        if self.is_exact and not is_headed_as_date(column):
            return {}
        clock = KnownClock(
            self.unit, self.is_unit_stated, self.origin if self.is_origin_stated else None
        )
        key, findings = (column.sheet.name, column.index), Findings()
        dates = disguised_dates(column, clock, self.numbers, findings)
        # A calendar is read cell by cell, and once for each column is warning enough.
        if findings.faults or not (dates and key in self._warned_of_serials):
            self.findings.take(findings)
        if dates and findings.notes:
            self._warned_of_serials.add(key)
        return dates

    def _check_whole_days(self, column: Column) -> None:
        """With no other time beside it, 120:00 may as well be a 5 that was formatted as a date."""
        overruns = [(i, cell) for i, cell in enumerate(column.cells) if isinstance(cell, Overrun)]
        if overruns and not (column.has_dates or column.has_times_of_day):
            if not any(cell.seconds for _, cell in overruns):
                i, cell = overruns[0]
                self.findings.warn(
                    f"{column.place(i)}: this cell is read as {24 * cell.days}:00 hours; if it is "
                    f"the number {cell.days}, format it as a number, and otherwise as [h]:mm."
                )
