"""Which of a row's times lie after midnight, and so on the day after the one that it names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from parasched._files.mapping.calendar_rows import Row
from parasched._files.mapping.shift_rules import Span, lies_within, next_day
from parasched._files.sheets.day_names import ALL_WEEK
from parasched._files.sheets.grid import Findings
from parasched._files.sheets.opening_hours import DAY, clock_text

_LONGEST_PAUSE, _LONGEST_SHIFT = 2 * 3600, 14 * 3600


def past_midnight(rows: Sequence[Row], findings: Findings) -> list[Row]:
    """The same rows, with the later parts and the breaks of a night shift moved on by a day."""
    rows, shifts = list(rows), defaultdict[Any, list[Span]](list)
    last_of_days: dict[Any, Span] = {}
    for i, row in enumerate(rows):
        if row.hours and row.state != "closed":
            own, alike = shifts[row.home, row.days], (row.days, *row.owners)
            before = None if own else last_of_days.get(alike)
            if before and _goes_on(before, row.hours[0]) and _is_one_shift(before, row.hours[0]):
                _warn(row, row.hours[0], "write both parts in one cell", findings)
            for span in row.hours:
                own.append(_placed(span, own, row, findings))
            rows[i], last_of_days[alike] = replace(row, hours=own[-len(row.hours) :]), own[-1]
    for i, row in enumerate(rows):
        if row.hours and row.state == "closed" and (own := shifts[row.home, row.days]):
            rows[i] = replace(row, hours=[_break_in(own, span) for span in row.hours])
    return rows


def _placed(span: Span, earlier: list[Span], row: Row, findings: Findings) -> Span:
    if not (earlier and _goes_on(earlier[-1], span)):
        return span
    if _is_one_shift(earlier[-1], span) and span[1] <= earlier[0][0]:
        return next_day(span)
    _warn(row, span, "give it a row with the next days", findings)
    return span


def _goes_on(before: Span, span: Span) -> bool:
    return 0 <= span[0] + DAY - before[1] <= _LONGEST_PAUSE


def _is_one_shift(before: Span, span: Span) -> bool:
    """Parted by a break or by midnight. Where two meet at another time, the shift changes."""
    is_parted = span[0] + DAY > before[1] or span[0] == 0
    return is_parted and span[1] + DAY - before[0] <= _LONGEST_SHIFT


def _warn(row: Row, span: Span, cure: str, findings: Findings) -> None:
    if row.days not in (None, ALL_WEEK):
        findings.warn(
            f"{row.place}: the hours from {clock_text(span[0])} are read as the morning before "
            f"the night shift; if they follow it, {cure}, and if not, put them first."
        )


def _break_in(shifts: list[Span], span: Span) -> Span:
    is_next_day = lies_within(next_day(span), shifts) and not lies_within(span, shifts)
    return next_day(span) if is_next_day else span
