"""The rows of a calendar as rules: each gives days, hours or both, or a span of time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Any

from parasched._errors import quoted, suggestion
from parasched._files.mapping.calendar_days import check_for_lost_ranges, days_in
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.shift_rules import (
    MOST_WEEKS,
    Dated,
    Days,
    Holiday,
    Rule,
    Span,
    Weekly,
)
from parasched._files.sheets.cells import Names
from parasched._files.sheets.clock_changes import on_the_clock
from parasched._files.sheets.day_names import (
    ALL_WEEK,
    Weekdays,
)
from parasched._files.sheets.grid import CellError, Midnight, as_text, fold, word_in
from parasched._files.sheets.hints import may_hold_dates, words_of
from parasched._files.sheets.opening_hours import (
    DAY,
    STATES,
    State,
    has_minutes_after_point,
    hours_in,
    may_end_after_noon,
    state_in,
    time_of_day,
)
from parasched._files.sheets.table import Column, is_blank

_INCOMPLETE = "a time is missing; fill in both from and to"
_SHORT = re.compile(r"\d+|.")


@dataclass(frozen=True)
class Stretch:
    """From one time to another, in the problem's unit: a closure, or a shift of a period."""

    span: Span
    period: float | None = None


@dataclass(frozen=True)
class Row:
    """`hours` is empty for "closed". `first` and `last` are columns of one cell.

    They are None if they hold times of day, which are among `hours` then.
    """

    place: str
    home: tuple[Any, ...]  # its sheet, row and machines, which other sections may have too
    owners: list[str]
    tools: list[str]  # which it is for as well
    state: State | None
    days: Weekdays | date | None
    hours: list[Span] | None
    first: Column | None
    last: Column | None
    period: float | None
    lacks_times: bool  # though its section has columns for them


class CalendarRows:
    """One section's."""

    def __init__(
        self, fields: Fields, machines: Names, tools: Names, days: Callable[[], Days]
    ) -> None:
        self.fields, self.machines, self.tools, self.days = fields, machines, tools, days
        self.cells, self.findings = fields.cells, fields.findings
        self.has_whole_days = False

    def rows(self) -> list[Row]:
        """None at all if a cell is faulty."""
        fields, faults = self.fields, len(self.findings.faults)
        hours, first, last, days = map(fields.column, ("hours", "from", "to", "days"))
        if not (anchor := hours or first or last or days):
            self.findings.fault(
                fields.first_place, "the calendar has no times; map days, hours or from"
            )
            return []
        if not fields.given.keys() & {"machine", "tool"}:
            self._check_for_owner(hours or first or anchor)
        owners, tools = fields.each("machine", self._owners), fields.each("tool", self._tools)
        states, periods = fields.each("state", state_in), fields.values("period")
        times = fields.each("hours", lambda cell: None if is_blank(cell) else hours_in(cell))
        chosen = days_in(self.cells, days, states) if days else [None] * fields.count
        for column in filter(None, (first, last)):
            self.cells.each(column, lambda _: None)  # which reports the broken ones
        if len(self.findings.faults) > faults:
            return []
        rows = []
        for i in range(fields.count):
            ends = [
                _one_row(c, i) if c and not is_blank(c.cells[i]) else None for c in (first, last)
            ]
            if ends[0] and STATES.get(word_in(ends[0].cells[0])) == "closed":
                times[i], ends = [], [None, None]
            home = anchor.homes[i] if anchor.homes else anchor
            row = Row(
                (ends[1] or ends[0] or _one_row(anchor, i)).place(0),
                (home.sheet.name, anchor.rows[i], owners[i], tools[i]),
                *self._split(owners[i], tools[i]),
                states[i],
                chosen[i],
                times[i],
                ends[0],
                ends[1],
                periods[i],
                lacks_times=bool(hours or first or last) and times[i] is None and not any(ends),
            )
            if row.days is not None or not row.lacks_times:
                rows.append(row)
            elif row.state and "[" in str(fields.given["state"]):
                self.findings.warn(
                    f"{row.place}: this row has no days or times, and is left out; write daily "
                    "for its days if it holds for all."
                )
        self._settle_midnights(rows)
        if days and any(_is_dated_shift(row) for row in rows):
            check_for_lost_ranges(days, self.days().today, self.findings)
        return self._with_hours(rows)

    def _owners(self, cell: Any) -> tuple[str, ...] | None:
        """Machines, or else tools. None stands for all machines."""
        try:
            return self.fields.machine_list(cell, self.machines)
        except CellError:
            if not self.tools.known:
                raise
        everyone = Names([*self.tools.known, *self.machines.known])
        return self.fields.machine_list(cell, everyone, "machine or tool")

    def _tools(self, cell: Any) -> tuple[str, ...] | None:
        """A standing calendar also lists tools that this week's jobs do not hold."""
        if is_blank(cell) and not self.cells.is_exact:
            return None
        whole = self.cells.name(cell) or ""
        names = [whole] if self.tools.find(whole) else self.cells.name_list(cell)
        if [fold(name) for name in names] == ["all"] and not self.tools.find(whole):
            return tuple(self.tools.known)
        for name in (name for name in names if not self.tools.find(name)):
            hint = f", or correct it ({suggestion(name, self.tools.known)})" * bool(
                self.tools.known
            )
            self.findings.warn(
                f"{self.fields.columns_of('tool')[0].header_place}: no job holds {quoted(name)}, "
                f"and it sets up no machine, so its times are left out; list it on a sheet Tools, "
                f"with the machines that it sets up if it is a crew{hint}."
            )
        return tuple(filter(None, map(self.tools.find, names)))

    def _split(
        self, owners: tuple[str, ...] | None, tools: tuple[str, ...] | None
    ) -> tuple[list[str], list[str]]:
        """A row's machines and tools. One that names neither is for all machines."""
        if owners is tools is None:
            return list(self.machines.known), []
        machines = [name for name in owners or () if name in self.machines.known]
        return machines, [*(name for name in owners or () if name not in machines), *(tools or ())]

    def _check_for_owner(self, column: Column) -> None:
        """Hours under the name of one machine or tool were hardly meant for all machines."""
        words = f" {words_of(column.title)} {words_of(column.sheet.name)} "
        known = [*self.machines.known] * (len(self.machines.known) > 1) + [*self.tools.known]
        named = [name for name in known if f" {words_of(name)} " in words]
        # "Shift 1" and "Shift A" are not about the machines 1 and A.
        clear = (it for it in named if fold(it) == fold(column.label) or not _SHORT.fullmatch(it))
        if owner := next(clear, None):
            self.findings.warn(
                f"{column.header_place}: these times count for every machine; if they are only "
                f"for {quoted(owner)}, give the sheet a column headed Machine, and a row for each."
            )

    def _with_hours(self, rows: list[Row]) -> list[Row]:
        timed = [row for row in rows if not self._is_stretch(row)]
        ends = [end for row in timed for end in (row.first, row.last) if end]
        point_is_colon, read = has_minutes_after_point(ends, self.findings), []
        for row in rows:
            hours, first, last = row.hours, row.first, row.last
            try:
                if first and last and not row.period and not self._is_stretch(row):
                    times = self._times(first, last, point_is_colon)
                    hours, first, last = [] if hours == [] else [*(hours or ()), times], None, None
                read.append(replace(row, hours=hours and _in_order(hours), first=first, last=last))
            except CellError as error:
                self.findings.ask(row.place, str(error), error.choices)
        return read

    def _times(self, first: Column, last: Column, point_is_colon: bool) -> Span:
        begin, end = (
            time_of_day(self.cells, it, point_is_colon=point_is_colon) for it in (first, last)
        )
        if may_end_after_noon((begin, end), as_text(last.cells[0])):
            self.findings.warn(
                f"{last.place(0)}: this shift is read as ending the next morning; write its end "
                "like 16:00 if it is in the afternoon, and like 04:00 if not."
            )
        return begin, end

    def _is_stretch(self, row: Row) -> bool:
        """Whether its from and to are dates, or times from time 0."""
        if not (first := row.first) or first.has_dates:
            return bool(first)
        if not (row.days or first.has_times_of_day) and (row.period or row.state == "closed"):
            return True
        return may_hold_dates(first) and self.cells.date_in(first) is not None

    def _settle_midnights(self, rows: list[Row]) -> None:
        """Programs write 00:00 after plain dates. A span from one to itself gives that away."""
        try:
            pairs = [
                (row, self.cells.date_in(row.first), self.cells.date_in(row.last))
                for row in rows
                if row.first and row.last
            ]
        except CellError:
            return
        dated = [(row, first, last) for row, first, last in pairs if first and last]
        if not all(_is_midnight(first) and _is_midnight(last) for _, first, last in dated):
            return
        timed = [it for it in dated if isinstance(it[2], datetime | Midnight)]
        if any(first.toordinal() == last.toordinal() for _, first, last in timed):
            self.has_whole_days = True
            self.findings.note(f"{timed[0][0].place}: dates with 00:00 are read as whole days.")
        elif doubtful := [row for row, _, last in timed if isinstance(last, Midnight)]:
            self.findings.warn(
                f"{doubtful[0].place}: this ends at 00:00, as its day begins; if that day counts "
                "too, format the cells as dates without a time."
            )

    def rules(self, row: Row) -> Iterator[Rule | Stretch]:
        first, last = row.first, row.last
        if first and self._is_stretch(row):
            yield from self._between(row, first, last)
            return
        if bool(first) != bool(last):
            raise CellError(_INCOMPLETE)
        if not (first or row.days) and row.hours is None:
            raise CellError("the day is missing; fill it in, or delete the row")
        if row.period:
            raise CellError("days and times of day follow the clock; empty the period")
        if isinstance(row.days, date):
            yield from self._on_date(row, row.days.toordinal())
            return
        days = row.days or ALL_WEEK
        reach = len(days) * len(row.owners)
        if row.state is None and row.hours is None:
            self.findings.warn(
                f"{row.place}: days without hours are read as closed; give their hours or state."
            )
        if _is_day_off(row):
            yield Weekly(days, None, False, 0 if row.state == "closed" else reach)
        else:
            yield from (Weekly(days, it, row.state != "closed", reach) for it in _hours(row))

    def _on_date(self, row: Row, day: int) -> Iterator[Rule | Stretch]:
        days, reach = self.days(), len(row.owners)
        if _is_day_off(row):
            yield Holiday(day, day, 0 if row.state == "closed" else reach)
            return
        for span in (days.span(day, hours) for hours in _hours(row)):
            if row.state != "closed":
                yield Dated(day, span, row.state or "open", reach, row.place, bool(row.hours))
            elif span[1] > 0:
                begin, end = (self.cells.in_unit(max(0.0, edge), "seconds") for edge in span)
                yield Stretch((begin, end))

    def _between(self, row: Row, first: Column, last: Column | None) -> Iterator[Rule | Stretch]:
        """A last date without a time counts whole, and a lone date is that day."""
        start, end = self.cells.date_in(first), self.cells.date_in(last or first)
        if not last and (row.state != "closed" or not start or not _is_midnight(start)):
            raise CellError(_INCOMPLETE)
        if (
            start
            and end
            and not (first.has_dates or _is_midnight(start) or isinstance(end, datetime))
        ):
            end = datetime.combine(end, time())  # a whole serial, beside one with a time of day
        is_whole = self.has_whole_days or not last or type(end) is date
        if start and end and is_whole and _is_midnight(start) and not row.period:
            yield from self._on_dates(row, start.toordinal(), end.toordinal())
            return
        if isinstance(start, datetime) and self.cells.zone:
            start = on_the_clock(start, self.cells.zone)
        # A row may well repeat its own date or weekday.
        is_repeated = start and (
            start.weekday() in row.days
            if isinstance(row.days, frozenset) and len(row.days) == 1
            else isinstance(row.days, date)
        )
        if row.hours is not None or (row.days and not is_repeated):
            raise CellError(
                "there are days or hours beside from and to; empty them, or give from and to as "
                "dates without a time"
            )
        span = self._span(start, first, end, last or first)
        if span[0] > span[1]:
            raise CellError("this ends before it begins; swap from and to")
        if row.state == "closed" or row.period:
            yield Stretch(span, None if row.state == "closed" else row.period)
        elif start:
            second = self.cells.in_unit(1, "seconds")
            seconds = round(span[0] / second, 6), round(span[1] / second, 6)
            yield Dated(start.toordinal(), seconds, row.state or "open", len(row.owners), row.place)

    def _span(self, start: date | None, first: Column, end: date | None, last: Column) -> Span:
        cells = self.cells
        begin = cells.values(first, "release")[0]
        if start and not end and last.has_times_of_day:
            closes = time_of_day(cells, last)
            opens = 3600 * start.hour + 60 * start.minute if isinstance(start, datetime) else 0
            seconds = self.days().at(start.toordinal() + (closes <= opens), closes)
            return begin, max(0.0, cells.in_unit(seconds, "seconds"))
        return begin, max(0.0, cells.values(last, "due" if type(end) is date else "start")[0])

    def _on_dates(self, row: Row, first: int, last: int) -> Iterator[Rule | Stretch]:
        """Whole days, of which the row's weekdays and hours may pick a part."""
        if last < first:
            raise CellError("this ends before it begins; swap from and to")
        days, weekdays = self.days(), row.days if isinstance(row.days, frozenset) else ALL_WEEK
        if row.hours is None and weekdays == ALL_WEEK:
            span = days.at(first), days.at(last + 1)
            yield (
                Holiday(first, last, 0)
                if row.state == "closed"
                else Dated(first, span, row.state or "open", len(row.owners), row.place, False)
            )
            return
        if last == first + 1 and row.hours and all(end > DAY for _, end in _hours(row)):
            last = first  # one night, with the dates of its two ends
        row = replace(row, state=row.state or (None if row.hours == [] else "open"))
        for day in range(max(first, days.today - 1), min(last, days.today + 7 * MOST_WEEKS) + 1):
            if (day - 1) % 7 in weekdays:
                yield from self._on_date(row, day)


def _is_midnight(moment: date) -> bool:
    return not isinstance(moment, datetime) or moment.time() == time()


def _is_dated_shift(row: Row) -> bool:
    is_timed = bool(row.hours or row.first)
    return is_timed and isinstance(row.days, date) and row.state in (None, "open")


def _is_day_off(row: Row) -> bool:
    return row.hours == [] or (row.hours is None and row.state in (None, "closed"))


def _hours(row: Row) -> list[Span]:
    return row.hours or [(0, DAY)]


def _in_order(hours: list[Span]) -> list[Span]:
    """A shift that ends no later than it begins goes on into the next day."""
    return [(a, a + ((b - a) % DAY or DAY)) for a, b in hours]


def _one_row(column: Column, i: int) -> Column:
    home = column.homes[i] if column.homes else column
    rows, cells = column.rows[i : i + 1], column.cells[i : i + 1]
    return Column(
        home.sheet,
        home.index,
        column.header_row,
        column.title,
        rows,
        cells,
        column.implied_unit,
        told=column.told,
    )
