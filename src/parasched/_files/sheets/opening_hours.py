"""Weekdays and hours of the day, as people write them in calendars."""

from __future__ import annotations

import re
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.grid import CellError, as_text, fold
from parasched._files.sheets.table import Column

DAY = 86400
STATES = dict.fromkeys(("open", "shift", "available", "working"), True)
STATES |= dict.fromkeys(
    ("closed", "holiday", "maintenance", "off", "down", "break", "lunch"), False
)
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {
    "daily": "mon-sun",
    "every day": "mon-sun",
    "weekdays": "mon-fri",
    "weekend": "sat-sun",
}
_CLOCK = r"(\d\d?)(?:[:.h]([0-5]\d))?(?::00)? ?(am|pm)?"
_RANGE = re.compile(rf"{_CLOCK} ?(?:[-–]|to) ?{_CLOCK}")


def weekdays(cell: Any) -> frozenset[int]:
    """From "Mon-Fri, Sun"."""
    text, days = fold(as_text(cell)), set[int]()
    for part in re.split("[,;]", _DAY_SETS.get(text, text)):
        ends = [
            next((i for i, day in enumerate(_DAYS) if len(word) > 1 and day.startswith(word)), None)
            for word in re.split(r" *(?:[-–]|\bto\b) *", part.strip(" ."))
        ]
        if ends[0] is None or ends[-1] is None or len(ends) > 2:
            raise CellError(
                f"{quoted(as_text(cell))} names no weekdays; write them like Mon-Fri, Sun"
            )
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return frozenset(days)


def hours_in(cell: Any) -> list[tuple[float, float]]:
    """In seconds, from "6:00-12:00, 13-17"; none from "closed"."""
    if STATES.get(text := fold(as_text(cell))) is False:
        return []
    ranges = [_RANGE.fullmatch(part.strip()) for part in re.split("[,;/&]", text)]
    spans = [(_seconds(*it.groups()[:3]), _seconds(*it.groups()[3:])) for it in ranges if it]
    if len(spans) < len(ranges) or max(map(max, spans)) > DAY:
        raise CellError(
            f"{quoted(as_text(cell))} gives no hours; write them like 6:00-14:00, or closed"
        )
    for found, (begin, end) in zip(ranges, spans, strict=True):
        if found and 0 < end < begin < DAY / 2 and not found[6] and found[4][0] != "0":
            raise CellError(
                f"{quoted(found[0])} may end in the afternoon; write it like 8:00-16:00"
            )
    return spans


def _seconds(hour: str, minute: str | None, half: str | None) -> float:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return 3600.0 * hours + 60 * int(minute or 0)


def time_of_day(cells: Cells, column: Column) -> float:
    """Of the column's first cell, in seconds. A plain number is an hour."""
    cell = column.cells[0]
    if isinstance(cell, str) and (clock := re.fullmatch(_CLOCK, fold(cell))) and "." not in cell:
        value: float | None = _seconds(*clock.groups())
    elif (value := cells.seconds(cell, column)) is None and not column.has_dates:
        value = 3600 * cells.number(cell, column.sheet)
    if value is None or not 0 <= value <= DAY:
        raise CellError(f"{quoted(as_text(cell))} is no time of day; write one like 14:30")
    return value


def can_read(parse: Any, cell: Any) -> bool:
    try:
        parse(cell)
    except CellError:
        return False
    return True
