"""Dates that have lost their format. One near 46,000 would otherwise pass for hours."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.dates import date_behind, with_time
from parasched._files.sheets.grid import CellError, Findings, as_text
from parasched._files.sheets.numbers import NumberReader, split_corners
from parasched._files.sheets.table import Column, is_blank

_DAY_MONTH = re.compile(r" *[0-3]\d\.(0[1-9]|1[0-2])\.? *")
# Dates this many days around time 0 are no coincidence.
_NEAR = range(-366, 3 * 366)
# Plain times that run up into the serials' range pass through this one.
_LEAD_UP = 10_000


@dataclass(frozen=True)
class KnownClock:
    """What is known of the clock. `origin` is None unless the user gave it."""

    unit: str | None
    is_unit_stated: bool
    origin: datetime | None


def is_headed_as_date(column: Column) -> bool:
    return "date" in column.header.key or column.header.key.endswith("deadline")


def disguised_dates(
    column: Column, clock: KnownClock, numbers: NumberReader, findings: Findings
) -> dict[Any, date]:
    """Each such cell's date where the evidence is strong. Where it is less so, ask or warn."""
    amounts = _amounts(column, numbers)
    behind = {cell: date_behind(amount, column.sheet.epoch) for cell, amount in amounts.items()}
    dates = {cell: day for cell, day in behind.items() if day}
    if any(isinstance(day, datetime) and not day.tzinfo for day in dates.values()):
        # Among serials with a time of day, a whole one is midnight.
        dates = {cell: with_time(day) for cell, day in dates.items()}
    rows = [i for i, cell in enumerate(column.cells) if dates and _parts(cell)[0] in dates]
    if column.has_dates:
        for i in rows:
            if not re.fullmatch(r"20\d{6}", as_text(column.cells[i]).strip()):
                findings.fault(
                    column.place(i), "this number stands among dates; format it as a date"
                )
        return dates
    if not rows:
        _check_for_years(column, clock, findings)
        return {}
    others = [amount for cell, amount in amounts.items() if amount and cell not in dates]
    own_unit = column.header.unit
    if own_unit not in (None, "days") or any(amount >= _LEAD_UP for amount in others):
        return {}
    first = _parts(column.cells[rows[0]])[0]
    place, shown, day = column.place(rows[0]), as_text(first).strip(), dates[first].isoformat()[:10]
    if "date" in column.header.key and all(2e7 < amounts[cell] < 2.1e7 for cell in dates):
        return dates  # 20270301 spells a date out
    # So many hours or days are years, which no schedule spans.
    is_likely = is_headed_as_date(column) or (own_unit or clock.unit) in ("hours", "days")
    if not others and _are_near(dates, clock.origin) and (is_likely or clock.unit is None):
        findings.warn(
            f"{place}: numbers like {shown} are read as dates ({day}); format them as dates, or "
            "put a unit such as (h) in the header if they are plain times."
        )
        return dates
    if is_likely and not (others or own_unit or clock.is_unit_stated):
        _ask(place, findings)
    elif is_likely or not others:
        findings.warn(
            f"{place}: {shown} is read as a plain time, but may be the date {day}; format it as "
            f"a date, or put the unit in the header {quoted(column.label)}."
        )
    return {}


def _parts(cell: Any) -> list[Any]:
    return (split_corners(cell) if isinstance(cell, str) else None) or [cell]


def _amounts(column: Column, numbers: NumberReader) -> dict[Any, float]:
    """The column's numbers, by cell or by corner of a fuzzy cell."""
    amounts: dict[Any, float] = {}
    for part in (part for cell in set(column.cells) for part in _parts(cell)):
        if isinstance(part, int | float):
            amounts[part] = float(part)
        elif isinstance(part, str):
            with suppress(CellError):
                amounts[part] = numbers.read(part, column.sheet)
    return amounts


def _are_near(dates: dict[Any, date], origin: datetime | None) -> bool:
    return origin is not None and all(
        day.toordinal() - origin.toordinal() in _NEAR for day in dates.values()
    )


def _check_for_years(column: Column, clock: KnownClock, findings: Findings) -> None:
    """15.03 may be a day and a month."""
    filled = [i for i, cell in enumerate(column.cells) if not is_blank(cell)]
    if not filled or not is_headed_as_date(column) or column.header.unit or clock.is_unit_stated:
        return
    if all(isinstance(cell := column.cells[i], str) and _DAY_MONTH.fullmatch(cell) for i in filled):
        _ask(column.place(filled[0]), findings)


def _ask(place: str, findings: Findings) -> None:
    findings.fault(
        place,
        "these may be dates that have lost their format or year; write them as dates, or "
        "confirm that they are plain times with --unit",
    )
