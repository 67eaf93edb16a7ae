"""A plan that gives its times twice, as numbers and as dates, and the clock that joins the two.

A CSV file does not say when its time 0 was, and may be older than the problem. So its clock is
the one on which most numbers and dates agree.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import product
from statistics import median
from typing import Any, get_args

from parasched._errors import quoted
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.dates import DateReader, date_behind, looks_like_a_date, with_time
from parasched._files.sheets.grid import FIRST_REAL_YEAR, CellError, Findings, as_text
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.table import CLOCK, Column, Table, is_blank
from parasched._problem.given_starts import Use
from parasched._problem.records import SECONDS_IN, Unit
from parasched._problem.wall_clock import Timescale, WallClock, occurs_twice
from parasched._problem.zones import zone_named

Numbers = Mapping[str, list[float | None]]
Dates = Mapping[str, list[datetime | None]]
# From the kind that is least likely to have been edited.
_KINDS = "due", "end", "start"
_SAMPLED_ROWS = 200
# In seconds. Each stays below a whole step of the dates, so that an edit by one step is seen.
_SECOND, _MINUTE, _DAY = 1.5, 59.75, 86_399.75
# One for each of the common ways to change the clocks.
_CHANGING_ZONES = (
    "Europe/London Europe/Berlin Europe/Athens America/Halifax America/New_York America/Chicago "
    "America/Denver America/Los_Angeles America/Santiago Africa/Cairo Asia/Jerusalem "
    "Australia/Adelaide Australia/Sydney Pacific/Auckland"
).split()
_AS_WRITTEN = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")


@dataclass(frozen=True)
class DatedPlan:
    """By kind and row. The numbers count on `scale`; the dates are rounded to `precision`."""

    start_column: Column | None
    date_column: Column
    numbers: Numbers
    dates: Dates
    scale: Timescale
    precision: float

    @classmethod
    def read(
        cls,
        table: Table,
        columns: Mapping[str, Column],
        starts: list[float | None],
        cells: Cells,
        current: Timescale | None,
        use: Use,
    ) -> DatedPlan | None:
        """None unless it has start dates beside its starts."""
        if "start_date" not in columns:
            return None
        # In a table of the user's own, a due date may mean the end of its day.
        titles = ("end", "enddate", *(("due", "duedate", "lateness") if "turn" in columns else ()))
        own = {c.header.key: c for c in reversed(table.columns) if c.header.key in titles}
        own["startdate"], start = columns["start_date"], columns.get("start")
        numbers = {
            kind: _numbers(own.get(kind), cells, len(starts)) for kind in ("due", "end", "lateness")
        }
        numbers["start"] = list(starts)
        scale = current or Timescale(cells.clock, SECONDS_IN[cells.unit or "hours"])

        def reading(reader: DateReader, findings: Findings) -> DatedPlan:
            dates = {
                kind: _dates(own.get(f"{kind}date"), reader, cells, len(starts), findings)
                for kind in _KINDS
            }
            dates["due"] = list(map(_end_of_day, dates["due"]))
            for i, moment in _dates_typed_as_starts(start, dates["start"], reader):
                numbers["start"][i], dates["start"][i] = None, moment
            precision = _precision(numbers, dates, scale)
            plan = cls(start, own["startdate"], numbers, dates, scale, precision)
            return plan._on_its_clock(is_kept=use is Use.KEEP and current is not None)

        findings = Findings()
        plan = reading(cells.dates, findings)
        if findings.questions:
            # A spreadsheet program has saved them as 01/03/2027. The numbers may show the order.
            readers = (DateReader([table.sheet], order, Findings()) for order in ("dmy", "mdy"))
            best = max((reading(it, Findings()) for it in readers), key=lambda it: it._merit(scale))
            if best._support().total() > plan._support().total():
                plan, findings = best, Findings()
        if plan.scale.clock.zone and not scale.clock.zone:
            findings.warn(
                f"{table.sheet.name}: its dates follow a change of the clocks, and this problem "
                "has no time zone; give the --zone that the plan was made with."
            )
        cells.findings.take(findings)
        cells.findings.stop_on_faults()
        return plan

    @property
    def slack(self) -> float:
        """The precision in the plan's unit."""
        return self.precision / self.scale.unit

    def is_typed_as_start(self, row: int) -> bool:
        """Whether the cell for its number holds a date, which can only be an edit."""
        is_filled = self.start_column is not None and not is_blank(self.start_column.cells[row])
        return is_filled and self.numbers["start"][row] is None

    def time_of_date(self, kind: str, row: int) -> float | None:
        """Of a date that occurs twice, the one that is nearer to its number."""
        moment, number = self.dates[kind][row], self.numbers[kind][row]
        if moment is None:
            return None
        if number is None or not occurs_twice(self.scale.clock.placed(moment)):
            return self.scale.time(moment)
        times = (self.scale.time(moment.replace(fold=fold)) for fold in (0, 1))
        return min(times, key=lambda time: abs(time - number))

    def agrees(self, kind: str, row: int) -> bool | None:
        """None if the number or the date is missing."""
        number, dated = self.numbers[kind][row], self.time_of_date(kind, row)
        if number is None or dated is None:
            return None
        return -self.precision < (dated - number) * self.scale.unit < min(self.precision, _MINUTE)

    def _sample(self) -> list[tuple[str, int, float, datetime]]:
        count = len(self.date_column.cells)
        return [
            (kind, i, number, moment)
            for i in range(0, count, count // _SAMPLED_ROWS + 1)
            for kind in _KINDS
            if (number := self.numbers[kind][i]) is not None and (moment := self.dates[kind][i])
        ]

    def _trusted(self) -> str:
        return min((kind for kind, *_ in self._sample()), key=_KINDS.index, default="start")

    def _support(self) -> Counter[str]:
        return Counter(kind for kind, i, _, _ in self._sample() if self.agrees(kind, i))

    def _merit(self, current: Timescale) -> tuple[Any, ...]:
        """The problem's own clock stands as long as anything that is seldom edited bears it out."""
        sample, support = self._sample(), self._support()
        trusted = self._trusted()
        distance = abs(current.clock.seconds_until(self.scale.clock.origin))
        alike = self.scale.unit == current.unit, self.scale.clock.zone == current.clock.zone
        is_current = distance == 0 and alike[0]
        explains_all, stands = support.total() == len(sample), is_current and support[trusted] > 0
        return explains_all, stands, support.total(), support[trusted], alike, -distance

    def _on_its_clock(self, *, is_kept: bool) -> DatedPlan:
        sample, current = self._sample(), self.scale
        if self._support().total() == len(sample):
            return self
        has_witness = self._trusted() != "start"
        plans = [self, *(replace(self, scale=it) for it in self._scales(has_witness))]
        best = max(plans, key=lambda plan: plan._merit(current))
        if not current.clock.zone:
            best = max([best, *best._in_zones()], key=lambda plan: plan._support().total())
        # Starts that are all off by the same may just as well all have been edited.
        may_be_edits = not has_witness or (len(self.date_column.cells) == 1 and len(sample) < 3)
        is_possible = all(current.time(moment) >= 0 for *_, moment in sample)
        return self if is_kept and may_be_edits and is_possible else best

    def _in_zones(self) -> Iterator[DatedPlan]:
        """On the clock of each zone that changes it while the plan runs."""
        origin, unit = self.scale.clock.origin, self.scale.unit
        moments = sorted(moment.replace(tzinfo=None) for *_, moment in self._sample())
        for zone in map(zone_named, _CHANGING_ZONES):
            is_possible = origin.utcoffset() in (None, zone.utcoffset(origin.replace(tzinfo=None)))
            offsets = {zone.utcoffset(it.replace(fold=n)) for it in moments for n in (0, 1)}
            if is_possible and len(offsets) > 1:
                with suppress(OverflowError):
                    clock = WallClock(origin, zone)
                    clock = WallClock(clock.moment(self._usual_shift(clock, unit, _KINDS)), zone)
                    yield replace(self, scale=Timescale(clock, unit))

    def _scales(self, may_differ_in_unit: bool) -> Iterator[Timescale]:
        """Those that it may have been written on, if it was before the problem had a zone too."""
        clocks, units = [self.scale.clock], [self.scale.unit]
        if self.scale.clock.zone:
            with suppress(OverflowError):
                clocks.append(WallClock(self.scale.clock.moment(0).replace(tzinfo=None)))
        units += [SECONDS_IN[unit] for unit in get_args(Unit) if may_differ_in_unit]
        for clock in clocks:
            yield Timescale(clock, self.scale.unit)
            for unit, kinds in product(dict.fromkeys(units), (_KINDS, [self._trusted()])):
                with suppress(OverflowError):
                    origin = clock.moment(self._usual_shift(clock, unit, kinds))
                    yield Timescale(replace(clock, origin=origin), unit)

    def _usual_shift(self, clock: WallClock, unit: int, kinds: Collection[str]) -> int:
        """In seconds, from the numbers to the dates."""
        sample = [pair for pair in self._sample() if pair[0] in kinds]
        shifts = sorted(
            clock.seconds_until(moment) - number * unit for *_, number, moment in sample
        )
        ends = [bisect_left(shifts, shift + self.precision) for shift in shifts]
        first = max(range(len(shifts)), key=lambda i: ends[i] - i)
        usual = shifts[first : ends[first]] or [shifts[first]]
        # A date that has lost its seconds is too early, never too late.
        has_seconds = any(moment.second for *_, moment in sample)
        return round(median(usual) if has_seconds else usual[-1])


def _numbers(column: Column | None, cells: Cells, count: int) -> list[float | None]:
    """These columns are only evidence, so a cell that cannot be read is no fault."""
    values: list[float | None] = [None] * count
    if column is None or column.has_dates:
        return values
    quiet = Cells([column.sheet], SheetOptions(), Findings())
    quiet.unit, quiet.numbers.mark = cells.unit, cells.numbers.mark
    for i, cell in enumerate(column.cells):
        with suppress(CellError):
            values[i] = None if is_blank(cell) else quiet.value(cell, column, "start", {})
    return values


def _dates(
    column: Column | None, reader: DateReader, cells: Cells, count: int, findings: Findings
) -> list[datetime | None]:
    moments: list[datetime | None] = [None] * count
    if column is None:
        return moments
    for i, cell in enumerate(column.cells):
        try:
            moments[i] = None if is_blank(cell) else _moment(cell, column, reader, cells)
        except CellError as error:
            if column.header.key != "startdate":
                continue
            if error.choices:
                findings.ask(column.place(i), str(error), error.choices)
            elif not findings.notes:
                findings.warn(f"{column.place(i)}: {error}. Until then only the start counts.")
    return moments


def _end_of_day(due: datetime | None) -> datetime | None:
    """We write midnight as 23:59:59. Once that has lost its seconds, it may be either."""
    if due is None or (due.hour, due.minute) != (23, 59) or 0 < due.second < 59:
        return due
    return due + timedelta(seconds=1) if due.second and due.year < date.max.year else None


def _moment(cell: Any, column: Column, reader: DateReader, cells: Cells) -> datetime:
    day = _date_in(cell, reader)
    if day is None:
        with suppress(CellError):  # it may have lost its format
            day = date_behind(cells.number(cell, column.sheet), column.sheet.epoch)
    if day is None or (day.year < FIRST_REAL_YEAR and not isinstance(cell, str)):
        raise CellError(f"{quoted(as_text(cell))} is not a date; write it like 2027-03-01 14:00")
    moment = with_time(day)
    return moment if moment.tzinfo or not column.zone else moment.replace(tzinfo=column.zone)


def _date_in(cell: Any, reader: DateReader) -> date | None:
    if not isinstance(cell, str):
        return cell if isinstance(cell, date) else None
    if _AS_WRITTEN.fullmatch(cell):  # a hundred times faster
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    return reader.read(cell) if looks_like_a_date(cell) else None


def _dates_typed_as_starts(
    column: Column | None, days: list[datetime | None], reader: DateReader
) -> Iterator[tuple[int, datetime]]:
    """A time of day belongs to the day beside it."""
    for i, cell in enumerate(column.cells if column else ()):
        typed, day = None, days[i]
        with suppress(CellError):
            if isinstance(cell, str) and CLOCK.fullmatch(cell.strip()):
                with suppress(ValueError):
                    cell = time.fromisoformat(cell.strip().zfill(5))
            typed = _date_in(cell, reader)
        if typed:
            yield i, with_time(typed)
        elif isinstance(cell, time) and day and day.time() == time():
            yield i, datetime.combine(day, cell)


def _precision(numbers: Numbers, dates: Dates, scale: Timescale) -> float:
    moments = [moment for kind in _KINDS for moment in dates[kind] if moment]
    if scale.unit == 1 and any(moment.second for moment in moments):
        return _SECOND
    starts = [start for start in numbers["start"] if start is not None]
    within_days = sum(start * scale.unit % SECONDS_IN["days"] != 0 for start in starts)
    has_lost_times = 2 * within_days >= len(starts) > 0
    return _DAY if has_lost_times and all(it.time() == time() for it in moments) else _MINUTE
