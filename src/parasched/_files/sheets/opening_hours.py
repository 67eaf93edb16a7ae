"""States and hours of the day, as people write them in calendars."""

from __future__ import annotations

import re
from typing import Any, Literal

from parasched._errors import quoted
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.day_names import Weekdays, english_weekdays, is_numbered
from parasched._files.sheets.grid import CellError, Findings, as_text, fold, word_in
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank

DAY = 86400
# A dated shift that is extra adds to its day's usual ones. Any other takes their place.
State = Literal["open", "closed", "extra", "instead"]
_STATE_WORDS: dict[State, str] = {
    "open": "open,shift,available,working",
    "closed": "closed,holiday,maintenance,off,down,break,lunch,shutdown,downtime,unavailable",
    "extra": "extra,extra shift,overtime",
    "instead": "instead",
}
STATES = {word: state for state, words in _STATE_WORDS.items() for word in words.split(",")}
_CLOCK = r"(\d\d?)(?:[:.h]([0-5]\d))?(?::00)? ?(am|pm)?"
_WITH_POINT = re.compile(r"(\d\d?)[.,](\d+)")
_RANGE = re.compile(rf"{_CLOCK} ?(?:[-–]|to) ?{_CLOCK}")


def state_in(cell: Any) -> State | None:
    if is_blank(cell):
        return None
    if (word := word_in(cell)) in TRUTH:
        return "open" if TRUTH[word] else "closed"
    if word not in STATES:
        raise CellError(f"{quoted(as_text(cell))} is neither open nor closed; write one of those")
    return STATES[word]


def weekdays(cell: Any) -> Weekdays:
    """Of a header that stands alone, in which a number or a foreign word is likely no day."""
    if is_numbered(cell) or fold(as_text(cell)) == "all" or not (days := english_weekdays(cell)):
        raise CellError(f"{quoted(as_text(cell))} names no weekdays; write them like Mon-Fri")
    return days


def is_clock(cell: Any) -> bool:
    """Such as 6am, which no plain number could be taken for."""
    return bool((clock := re.fullmatch(_CLOCK, fold(as_text(cell)))) and clock[3])


def has_range(cell: Any) -> bool:
    """Whether it looks like hours, even if it cannot be read."""
    return bool(_RANGE.match(fold(as_text(cell))))


def hours_in(cell: Any) -> list[tuple[float, float]]:
    """In seconds, from "6:00-12:00, 13-17"; none from "closed"."""
    if STATES.get(text := fold(as_text(cell))) == "closed":
        return []
    if text in ("all day", "24/7"):
        return [(0.0, DAY)]
    ranges = [_RANGE.fullmatch(part.strip()) for part in re.split("[,;/&]", text)]
    spans = [(_seconds(*it.groups()[:3]), _seconds(*it.groups()[3:])) for it in ranges if it]
    if len(spans) < len(ranges) or max(map(max, spans)) > DAY:
        raise CellError(
            f"{quoted(as_text(cell))} gives no hours; write them like 6:00-14:00, or closed"
        )
    for found, (begin, end) in zip(ranges, spans, strict=True):
        if found and may_end_after_noon((begin, end), found[4] + (found[6] or "")):
            raise CellError(
                f"{quoted(found[0])} may end in the afternoon; write it like 8:00-16:00"
            )
    return spans


def may_end_after_noon(hours: tuple[float, float], end: str) -> bool:
    """As 8-4 may, but not 8-04 or 8-4am."""
    return 0 < hours[1] < hours[0] < DAY / 2 and not re.search("(?i)^ *0|am", end)


def _seconds(hour: str, minute: str | None, half: str | None) -> float:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return 3600.0 * hours + 60 * int(minute or 0)


def has_minutes_after_point(columns: list[Column], findings: Findings) -> bool:
    """Whether 6.30 is half past six in these. Nobody begins at 6.3 hours, but some at 6.5."""
    found = [
        (column.place(i), it)
        for column in columns
        for i, cell in enumerate(column.cells)
        if (it := _WITH_POINT.fullmatch(word_in(cell))) and int(it[2])
    ]
    minutes = {int(it[2].ljust(2, "0")) for _, it in found}
    if not found or any(it >= 60 or it % 5 for it in minutes):
        return False
    is_clock = not minutes <= {25, 50}
    if doubtful := [(at, it) for at, it in found if len(it[2]) == (1 if is_clock else 2)]:
        place, it = doubtful[0]
        seconds = _with_point(it) if is_clock else 3600 * float(f"{it[1]}.{it[2]}")
        findings.warn(
            f"{place}: {it[0]} is read as {clock_text(seconds)}; write times with a colon to be "
            "sure."
        )
    return is_clock


def _with_point(found: re.Match[str]) -> float:
    return _seconds(found[1], found[2].ljust(2, "0"), None)


def time_of_day(cells: Cells, column: Column, *, point_is_colon: bool = False) -> float:
    """Of the column's first cell, in seconds. A plain number is an hour."""
    cell = column.cells[0]
    clock = re.fullmatch(_CLOCK, fold(cell)) if isinstance(cell, str) else None
    if point_is_colon and (found := _WITH_POINT.fullmatch(word_in(cell))):
        value: float | None = _with_point(found)
    elif clock and (clock[3] or "." not in cell):
        value = _seconds(*clock.groups())
    elif (value := cells.seconds(cell, column)) is None and not column.has_dates:
        value = 3600 * cells.number(cell, column.sheet)
    if value is None or not 0 <= value <= DAY:
        raise CellError(f"{quoted(as_text(cell))} is no time of day; write one like 14:30")
    return value


def clock_text(seconds: float) -> str:
    return f"{int(seconds % DAY // 3600)}:{int(seconds % 3600 // 60):02}"


def can_read(parse: Any, cell: Any) -> bool:
    try:
        parse(cell)
    except CellError:
        return False
    return True
