"""Calendars in compiled code, as `_problem/calendar.py` defines them.

Machine k's own has the number k. Those that it shares with tools and crews follow.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.struct import Floats2, Ints2, Struct
from parasched._kernel.tolerance import past, tolerance
from parasched._problem.calendar import MOST_JUMPS, Calendar
from parasched._problem.limits import MAX_TIME

_PERIOD, _PER_PERIOD, _LONGEST, _LAST_REOPENING = range(4)


class Calendars(Struct):
    # Each calendar's shifts, then its closures and one that never comes. A row holds the begin, the
    # end, and the time that the period's earlier shifts gave, or that the earlier closures took.
    spans: Floats2
    rows: Ints2  # by calendar: where its shifts begin, where its closures do, and that last one
    facts: Floats2

    def __init__(self, calendars: list[Calendar]) -> None:
        spans, rows = list[tuple[float, ...]](), dict[Calendar, tuple[int, int, int]]()
        for calendar in dict.fromkeys(calendars):
            first, closed = len(spans), [*calendar.closed, (np.inf, np.inf)]
            spans += [(*it, calendar.shift_time(max(0, it[0]))) for it in calendar.shifts]
            spans += [(*it, lost) for it, lost in zip(closed, calendar.lost, strict=True)]
            rows[calendar] = first, first + len(calendar.shifts), len(spans) - 1
        self.spans, self.rows = np.array(spans), np.array([rows[it] for it in calendars])
        self.facts = np.array(
            [(it.period, it.per_period, it.longest, it.last_reopening) for it in calendars]
        )


@inlined
def is_always_open(calendars: Calendars, number: int) -> bool:
    return calendars.rows[np.uint64(number), 0] == calendars.rows[np.uint64(number), 2]


@inlined
def last_reopening(calendars: Calendars, number: int) -> float:
    return calendars.facts[number, _LAST_REOPENING]


@inlined
def _first_ending_after(spans: np.ndarray, low: int, high: int, time: float) -> int:
    while low < high:
        half = (low + high) >> 1
        low, high = (low, half) if spans[np.uint64(half), 1] > time else (half + 1, high)
    return low


@internal
def stretch(calendars: Calendars, number: int, time: float) -> tuple[float, float]:
    """The first open instant from this time on, and when it next closes."""
    spans, rows = calendars.spans, calendars.rows[number]
    period = calendars.facts[number, _PERIOD]
    while time <= MAX_TIME:
        begin, end = time, np.inf
        if period:
            nudged = time + tolerance(time)
            origin = np.floor(nudged / period) * period
            shift = _first_ending_after(spans, rows[0], rows[1] - 1, nudged - origin)
            begin, end = max(time, origin + spans[shift, 0]), origin + spans[shift, 1]
        closure = _first_ending_after(spans, rows[1], rows[2], begin)
        if spans[closure, 0] > begin + tolerance(begin):
            return begin, min(end, spans[closure, 0])
        time = spans[closure, 1]
    return np.inf, np.inf


@inlined
def open_until(calendars: Calendars, number: int, time: float) -> float:
    """The time on a clock that runs only while it is open."""
    if is_always_open(calendars, number) or not time <= MAX_TIME:
        return time
    return _open_until(calendars, number, time)


@internal
def _open_until(calendars: Calendars, number: int, time: float) -> float:
    spans, rows, facts = calendars.spans, calendars.rows[number], calendars.facts[number]
    closure = spans[np.uint64(_first_ending_after(spans, rows[1], rows[2], time))]
    time = min(time, closure[0])
    if facts[_PERIOD]:
        periods = np.floor(time / facts[_PERIOD])
        within = time - periods * facts[_PERIOD]
        shift = spans[np.uint64(_first_ending_after(spans, rows[0], rows[1] - 1, within))]
        time = periods * facts[_PER_PERIOD] + shift[2] + max(0.0, within - max(0.0, shift[0]))
    return time - closure[2]


@inlined
def open_time(calendars: Calendars, number: int, begin: float, end: float) -> float:
    return open_until(calendars, number, end) - open_until(calendars, number, begin)


@inlined
def finish(calendars: Calendars, number: int, time: float, work: float) -> float:
    """When this much open time has passed."""
    return run(calendars, number, time, work, 0.0, False)[1]


@inlined
def run(
    calendars: Calendars, number: int, time: float, work: float, rate: float, unbroken: bool
) -> tuple[float, float, float]:
    """The start and end of work that grows by `rate` × its start; inf if it never fits.

    The third is a time until which it is known to stay open after that end.
    """
    if is_always_open(calendars, number):
        return time, time + work + rate * time, np.inf
    if not work + rate * time > 0.0:
        return time, time, -np.inf
    return _run_in_shifts(calendars, number, time, work, rate, unbroken)


@inlined
def start_for(
    calendars: Calendars, number: int, start: float, end: float, terms: tuple[float, ...]
) -> float:
    """The earliest time from `start` on from which a job's work ends at `end` or later."""
    work, rate, unbroken, piece = terms
    if unbroken or is_always_open(calendars, number) or not work + rate * start > 0.0:
        return (end - work) / (1.0 + rate)
    nearly = end - 2.0 * tolerance(end)
    opens, closes = stretch(calendars, number, nearly)
    if opens > nearly:
        end = opens + max(piece * min(work, closes - opens), 3.0 * tolerance(opens))
    for _ in range(MOST_JUMPS):
        start, closes = stretch(calendars, number, start)
        missing = open_time(calendars, number, start, end) - work - rate * start
        missing = max(0.0, missing) / (1.0 + rate)
        if start + missing < closes or not rate:
            return finish(calendars, number, start, missing)
        start += missing
    return start


@internal
def _run_in_shifts(
    calendars: Calendars, number: int, time: float, work: float, rate: float, unbroken: bool
) -> tuple[float, float, float]:
    facts, rows = calendars.facts[number], calendars.rows[number]
    start, closes = stretch(calendars, number, time)
    last_chance = max(time, facts[_LAST_REOPENING]) + 2.0 * facts[_PERIOD]
    while unbroken and past(start + (work + rate * start), closes):
        if work + rate * start > facts[_LONGEST] + 2.0 * tolerance(closes) or start > last_chance:
            return np.inf, np.inf, np.inf
        start, closes = stretch(calendars, number, closes)
    begin, left = start, work + rate * start
    while past(begin + left, closes):
        time, left = closes, left - max(closes - begin, tolerance(closes))
        if facts[_PERIOD] and left > 2.0 * facts[_PER_PERIOD]:
            shut = calendars.spans[_first_ending_after(calendars.spans, rows[1], rows[2], time), 0]
            room = (shut - time) / facts[_PERIOD]
            whole = np.floor(max(0.0, min(left / facts[_PER_PERIOD] - 1.0, room)))
            time, left = time + whole * facts[_PERIOD], left - whole * facts[_PER_PERIOD]
        begin, closes = stretch(calendars, number, time)
    return start, begin + left if start < np.inf else np.inf, closes
