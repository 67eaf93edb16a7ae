"""A calendar's column of days, in which each cell gives weekdays or a date."""

from __future__ import annotations

from datetime import date, datetime, time
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.dates import date_behind
from parasched._files.sheets.day_names import (
    Weekdays,
    is_numbered,
    languages_of,
    spelled,
    weekdays_in,
)
from parasched._files.sheets.grid import CellError, Findings, as_text, word_in
from parasched._files.sheets.hints import words_of
from parasched._files.sheets.opening_hours import State
from parasched._files.sheets.table import Column, is_blank


def days_in(cells: Cells, column: Column, states: list[State | None]) -> list[Any]:
    languages = languages_of(column.cells)

    def parse(cell: Any) -> Weekdays | date | None:
        if is_blank(cell):
            return None
        serial = word_in(cell)
        moment = serial.isdecimal() and date_behind(float(serial), column.sheet.epoch)
        if not (moment := moment or cells.as_date(cell)):
            return weekdays_in(cell, languages)
        if isinstance(moment, datetime) and moment.time() != time():
            raise CellError(
                f"{quoted(as_text(cell))} is more than a day; give the date alone, or head "
                "its column From and add one headed To or Duration (h)"
            )
        return moment

    chosen = cells.each(column, parse)
    numbered = [
        i
        for i, it in enumerate(chosen)
        if isinstance(it, frozenset) and is_numbered(column.cells[i])
    ]
    if numbered:
        # Monday to Friday confirms the count, since other counts would leave Friday idle.
        worked = {day for i in numbered if states[i] != "closed" for day in chosen[i]}
        i = numbered[0]
        shown = quoted(as_text(column.cells[i]))
        told = f"{column.place(i)}: {shown} is read as {spelled(chosen[i])}"
        if worked >= set(range(5)):
            cells.findings.note(f"{told}.")
        else:
            cells.findings.warn(f"{told}, with Monday as day 1; write the days' names to be sure.")
    return chosen


def check_for_lost_ranges(column: Column, today: int, findings: Findings) -> None:
    """A spreadsheet program makes 5 January or 1 May of the weekdays 1-5."""
    dates = [(i, it) for i, it in enumerate(column.cells) if isinstance(it, date)]
    ranges = [sorted((it.month, it.day)) for _, it in dates]
    is_range = all((a == 1 < b <= 7) or (a, b) == (6, 7) for a, b in ranges)
    is_plural = words_of(column.title).endswith(("days", "tage", "dias", "jours"))
    if not (dates and is_range and is_plural):
        return
    (i, day), (first, last) = dates[0], ranges[0]
    text = (
        f"the date {day:%Y-%m-%d} may have been typed as the weekdays {first}-{last}; if so, "
        "write their names, like Mon-Fri, and if not, head the column Date"
    )
    is_past = all(it.toordinal() < today - 1 for _, it in dates)
    if is_past and len(dates) == len(column.cells):
        findings.fault(column.place(i), text)
    else:
        findings.warn(f"{column.place(i)}: {text}.")
