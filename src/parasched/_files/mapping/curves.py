"""A curve whose steps may begin at dates or times of day, put on the problem's clock."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.cells import FAULTY, Cells, is_clock
from parasched._files.sheets.grid import as_text
from parasched._files.sheets.table import Column, is_date
from parasched._problem.problem import Beyond
from parasched._problem.records import SECONDS_IN

Step = tuple[Column, Any]  # its beginning as a column of one cell, and its value


def time_in(column: Column, cells: Cells, field: str) -> float:
    """Of a column of one cell."""
    (value,) = cells.each(column, lambda cell: cells.value(cell, column, field, {}), FAULTY)
    return float(value)


def time_zero(cells: Cells) -> str:
    return f"time 0, which is {cells.clock.origin:%Y-%m-%d %H:%M}"


def timed_curve(
    name: str, steps: Sequence[Step], period: float | None, cells: Cells
) -> dict[str, Any]:
    """In the JSON format. A plain number counts from time 0."""
    columns, findings = [column for column, _ in steps], cells.findings
    by_clock = [is_clock(column.cells[0]) for column in columns]
    if any(by_clock):
        times = [_time_of_day(column, cells) for column in columns]
        period = period or cells.in_unit(1, "days")
    else:
        times = [time_in(column, cells, "start") for column in columns]
    pairs = [[at, value] for at, (_, value) in zip(times, steps, strict=True)]
    if any(by_clock) or any(is_date(column.cells[0]) for column in columns):
        if len({*times}) < len(times) or (period and max(times) - min(times) >= period):
            findings.fault(
                columns[-1].place(0),
                f"two steps of {quoted(name)} begin together, or a whole period apart or more; "
                "give each its own time within one period",
            )
        elif not any(by_clock):
            _check_dates(name, columns, times, period, cells)
        if period:
            _warn_of_clock_change(name, cells)
        pairs = _from_zero(pairs, period)
    elif period and cells.origin and cells.origin.time() != time():
        if not any(cells.seconds(column.cells[0], column) for column in columns):
            say = findings.note if cells.is_exact else findings.warn
            say(
                f"The steps of {quoted(name)} count from time 0, at {cells.origin:%H:%M}; write "
                "them like 7:00 if they are times of day, and like 7 h if they are not."
            )
    return {"steps": pairs} | ({} if period is None else {"period": period})


def _check_dates(
    name: str, columns: list[Column], times: list[float], period: float | None, cells: Cells
) -> None:
    first, last = (as_text(columns[i].cells[0]) for i in (0, -1))
    falls = [i for i in range(1, len(times)) if times[i] < times[i - 1]]
    # Some lists run from the newest date to the oldest.
    if len(falls) == len(times) - 1:
        first, last, falls = last, first, []
    for i in falls[:1]:
        cells.findings.fault(
            columns[i].place(0),
            f"{as_text(columns[i].cells[0])} comes before {as_text(columns[i - 1].cells[0])}, the "
            "step above it; correct the date, or list the steps by rising time",
        )
    if not (period or falls) and min(times) > 0:
        cells.findings.fault(
            columns[times.index(min(times))].place(0),
            f"{quoted(name)} begins on {first}, after {time_zero(cells)}; add an earlier step",
        )
    if not period and len(times) > 1 and max(times) <= 0:
        cells.findings.warn(
            f"The last step of {quoted(name)} began on {last}, so its value never changes in this "
            "plan; add the later steps."
        )


def _warn_of_clock_change(name: str, cells: Cells) -> None:
    """A period is real time, so the steps then slip against the clock."""
    clock, day = cells.clock, SECONDS_IN["days"]
    with suppress(OverflowError):
        offsets = (clock.moment(days * day).utcoffset() for days in range(367))
        for days in (i for i, it in enumerate(offsets) if it != clock.moment(0).utcoffset()):
            message = Beyond(
                f"The clocks change by {clock.moment(days * day):%Y-%m-%d}, and from then on the "
                f"steps of {quoted(name)} are off by that much; give its steps as dates, without a "
                "period."
            )
            message.time = cells.in_unit(days - 1, "days")
            cells.findings.note(message)
            return


def _time_of_day(column: Column, cells: Cells) -> float:
    """On the day of time 0, and so perhaps before it."""
    if not is_clock(cell := column.cells[0]):
        cells.findings.fault(
            column.place(0), "the other steps begin at times of day; write this one like 0:00 too"
        )
        return FAULTY
    origin = cells.clock.moment(0).replace(tzinfo=None)
    since_midnight = (origin - datetime.combine(origin, time())).total_seconds()
    return cells.in_unit((cells.seconds(cell, column) or 0.0) - since_midnight, "seconds")


def _from_zero(steps: list[list[Any]], period: float | None) -> list[list[Any]]:
    """Beginning with the step that is in force at time 0."""
    if period:
        steps = [[at % period, value] for at, value in steps]
    steps = sorted(steps, key=lambda step: step[0])
    begun = [step for step in steps if step[0] <= 0] or (steps if period else [])
    return [[0.0, value] for _, value in begun[-1:]] + [step for step in steps if step[0] > 0]
