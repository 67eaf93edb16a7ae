"""The machines' shifts and closures, from rows that give weekdays, dates or plain times."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.jobs import Record
from parasched._files.sheets.cells import Cells, Names
from parasched._files.sheets.grid import CellError, as_text, fold
from parasched._files.sheets.opening_hours import DAY, STATES, hours_in, time_of_day, weekdays
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank
from parasched._problem.problem import Beyond

Span = tuple[float, float]
_WEEK, _ALL_WEEK = 7 * DAY, frozenset(range(7))
_WEEKS_AHEAD, _MOST_WEEKS = 52, 2000


@dataclass
class _Hours:
    """One machine's, in seconds: from Monday's midnight if weekly, and else from time 0."""

    weekly: dict[bool, list[Span]] = field(default_factory=lambda: {True: [], False: []})
    dated: list[Span] = field(default_factory=list)
    is_daily: bool = True


class Calendars:
    """A shift follows the wall clock, unless its row gives a period, which counts from time 0."""

    def __init__(self, machines: list[Record], cells: Cells) -> None:
        self.machines, self.cells = {machine["name"]: machine for machine in machines}, cells
        self.hours: dict[str, _Hours] = defaultdict(_Hours)
        self.place = ""

    def add(self, fields: Fields) -> None:
        names, self.place = Names(self.machines), fields.first_place
        owners = fields.each("machine", lambda cell: fields.machine_list(cell, names))
        states, periods = fields.each("state", _is_open), fields.values("period")
        columns = {
            key: column for key in ("days", "hours", "from", "to") if (column := fields.column(key))
        }
        if not columns:
            fields.findings.fault(self.place, "the calendar has no times; map days, hours or from")
        for i in range(fields.count if columns else 0):
            row = {k: _one_row(c, i) for k, c in columns.items() if not is_blank(c.cells[i])}
            if not row.keys() - {"days"} and columns.keys() - {"days"} and not _is_dated(row):
                continue  # as for a machine that has no second shift
            try:
                for column in row.values():
                    self.cells.check_saved(column.cells[0], column.sheet, column.title)
                self._add_row(row, list(owners[i] or self.machines), states[i], periods[i])
            except CellError as error:
                place = [*columns.values(), *row.values()][-1].place(0 if row else i)
                fields.findings.ask(place, str(error), error.choices)

    def _add_row(
        self, row: dict[str, Column], owners: list[str], state: bool | None, period: float | None
    ) -> None:
        cells, first, last = self.cells, row.get("from"), row.get("to")
        days = row.get("days")
        is_plain = first and not days and not (first.has_dates or first.has_times_of_day)
        if first and (first.has_dates or (is_plain and (period or state is False))):
            if not last and (state is not False or not first.has_dates):
                raise CellError("a time is missing; fill in both from and to")
            # A last date without a time counts whole, and a lone date is that day.
            span = (
                cells.values(first, "release")[0],
                max(0.0, cells.values(last or first, "due")[0]),
            )
            for name in owners:
                self._add_span(name, span, state is not False, period)
            return
        if bool(first) != bool(last) or not (days or first or "hours" in row):
            raise CellError("a time is missing; fill in both from and to")
        times = hours_in(row["hours"].cells[0]) if "hours" in row else []
        times += [(time_of_day(cells, first), time_of_day(cells, last))] if first and last else []
        is_open = bool(times) if state is None or "hours" in row else state
        is_open &= state is not False
        # One that ends no later than it begins goes on into the next day.
        spans = [(begin, begin + ((end - begin) % DAY or DAY)) for begin, end in times or [(0, 0)]]
        if days and days.has_dates:
            midnight = self._seconds(cells.values(days, "start")[0])
            for name, (begin, end) in ((name, span) for name in owners for span in spans):
                edges = (
                    cells.in_unit(max(0.0, midnight + edge), "seconds") for edge in (begin, end)
                )
                self._add_span(name, (next(edges), next(edges)), is_open, None)
            return
        chosen = weekdays(days.cells[0]) if days else _ALL_WEEK
        for own in (self.hours[name] for name in owners):
            own.weekly[is_open] += [
                (day * DAY + a, day * DAY + b) for day in chosen for a, b in spans
            ]
            own.is_daily &= chosen == _ALL_WEEK

    def _seconds(self, amount: float) -> float:
        return round(amount / self.cells.in_unit(1, "seconds"), 6)

    def _add_span(self, name: str, span: Span, is_open: bool, period: float | None) -> None:
        machine = self.machines[name]
        if span[0] > span[1]:
            raise CellError("this ends before it begins; swap from and to")
        if not is_open:
            machine.setdefault("closed", []).append(list(span))
        elif not period:
            self.hours[name].dated.append((self._seconds(span[0]), self._seconds(span[1])))
        elif machine.setdefault("shifts", {"period": period, "open": []})["period"] == period:
            machine["shifts"]["open"].append(list(span))
        else:
            raise CellError(f"{quoted(name)} has two periods; give it one")

    def finish(self) -> None:
        cells, findings = self.cells, self.cells.findings
        for name, own in self.hours.items():
            if "shifts" in self.machines[name]:
                findings.fault(
                    self.place,
                    f"{quoted(name)} has shifts with and without a period; keep one kind",
                )
            period, spans = self._dated(name, own) if own.dated else self._weekly(own)
            if not spans:
                cure = "give it a shift, or an earlier start with --now"
                findings.fault(self.place, f"{quoted(name)} is never open from time 0 on; {cure}")
            self.machines[name]["shifts"] = {
                "period": cells.in_unit(period, "seconds"),
                "open": [[cells.in_unit(edge, "seconds") for edge in span] for span in spans],
            }
        bare = [name for name, it in self.machines.items() if "shifts" not in it]
        if self.hours and bare:
            findings.warn(
                f"The calendar gives no shift for {quoted(bare[0])}, so it runs day and night."
            )

    def _since_monday(self) -> float:
        origin = self.cells.origin or datetime.min
        return (
            origin - datetime.combine(origin.date(), time(), origin.tzinfo)
        ).total_seconds() + origin.weekday() * DAY

    def _weekly(self, own: _Hours) -> tuple[float, list[Span]]:
        cells, period = self.cells, DAY if own.is_daily else _WEEK
        if not own.is_daily:
            cells.is_origin_needed = True
            cells.origin = cells.origin or datetime.combine(date.today(), time())

        def wrapped(spans: list[Span]) -> list[Span]:
            begins = (((a - self._since_monday()) % period, b - a) for a, b in spans)
            parts = (
                ((a, min(a + length, period)), (0.0, a + length - period)) for a, length in begins
            )
            return sorted({span for pair in parts for span in pair if span[0] < span[1]})

        shifts, breaks = own.weekly[True], own.weekly[False]
        # A closed day in a grid only says that no shift begins on it.
        breaks = [span for span in breaks if span[1] - span[0] < DAY or not shifts]
        return period, _without(wrapped(shifts) or [(0.0, period)], wrapped(breaks))

    def _dated(self, name: str, own: _Hours) -> tuple[float, list[Span]]:
        """A date with shifts of its own has no others. Past the last date, all begins again."""
        last, has_weeks = max(end for _, end in own.dated), bool(own.weekly[True])
        weeks = min(math.ceil(last / _WEEK) + _WEEKS_AHEAD * has_weeks, _MOST_WEEKS) or 1
        period, weekly = self._weekly(own)
        usual = [(a + t, b + t) for t in range(0, weeks * _WEEK, int(period)) for a, b in weekly]
        spans = [(a, min(b, weeks * _WEEK)) for a, b in own.dated if a < min(b, weeks * _WEEK)]
        if has_weeks:
            midnights = {a - (a + self._since_monday()) % DAY for a, _ in spans}
            spans += _without(usual, sorted((it, it + DAY) for it in midnights))
        known = weeks * _WEEK if has_weeks else min(last, weeks * _WEEK)
        assert self.cells.origin
        day = (self.cells.origin + timedelta(seconds=known)).date()
        message = Beyond(
            f"The calendar ends on {day}, and the plan later; its shifts were repeated week by "
            "week. Add the later ones."
        )
        message.time = self.cells.in_unit(known, "seconds")
        self.cells.findings.note(message)
        return weeks * _WEEK, sorted(spans)


def _is_dated(row: dict[str, Column]) -> bool:
    return "days" in row and row["days"].has_dates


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


def _without(spans: list[Span], gaps: list[Span]) -> list[Span]:
    for shut, opens in gaps:
        parts = (((a, min(b, shut)), (max(a, opens), b)) for a, b in spans)
        spans = [part for pair in parts for part in pair if part[0] < part[1]]
    return spans


def _is_open(cell: Any) -> bool | None:
    if is_blank(cell):
        return None
    if (state := (TRUTH | STATES).get(fold(as_text(cell)))) is None:
        raise CellError(f"{quoted(as_text(cell))} is neither open nor closed; write one of those")
    return state
