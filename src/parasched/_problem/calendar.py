"""When a machine is open, and when work on it starts and ends. This is the definition."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parasched._problem.limits import MAX_TIME
from parasched._problem.tolerance import past, tolerance

Span = tuple[float, float]
# The share of its work that a job leaves for the next shift, if it is held back into a pause.
LAST_PIECE = 0.1
MOST_JUMPS = 200


def merged(spans: Iterable[Sequence[float]]) -> list[Span]:
    """In order, with those that touch as one."""
    joined: list[Span] = []
    for begin, end in sorted(map(tuple, spans)):
        if joined and not past(begin, joined[-1][1]):
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif end > begin:
            joined.append((begin, end))
    return joined


class Calendar:
    """`shifts` are a period's open spans and the next one's first; `period` is 0 without any."""

    def __init__(self, shifts: Mapping[str, Any] | None, closed: Iterable[Sequence[float]]) -> None:
        spans, period = (merged(shifts["open"]), shifts["period"]) if shifts else ([], 0.0)
        self.per_period = sum(end - begin for begin, end in spans)
        if spans and spans[0][0] == 0 and not past(period, spans[-1][1]):
            # A shift through the period's end is one stretch.
            (_, morning), (evening, _) = spans[0], spans[-1]
            inner = [(evening - period, morning), *spans[1:-1], (evening, period + morning)]
            spans = inner if len(spans) > 1 else []
        elif spans:
            spans.append((period + spans[0][0], period + spans[0][1]))
        self.period, self.shifts, self.closed = period if spans else 0.0, spans, merged(closed)
        self.longest = max((end - begin for begin, end in spans), default=math.inf)
        self.last_reopening = self.closed[-1][1] if self.closed else 0.0
        self.pace = self.period / self.per_period if self.period else 1.0  # time per open time
        self._shift_ends = [end for _, end in spans]
        lengths = (end - max(0.0, begin) for begin, end in spans)
        self._open_before = list(accumulate(lengths, initial=0.0))
        self._closure_ends = [end for _, end in self.closed]

    def __bool__(self) -> bool:
        """Whether it is ever closed."""
        return bool(self.period or self.closed)

    def stretch(self, time: float) -> Span:
        """The first open instant from this time on, and when the machine next closes."""
        while time <= MAX_TIME:
            begin, end = time, math.inf
            if self.period:
                periods, within = divmod(time + tolerance(time), self.period)
                opens, closes = self.shifts[bisect_right(self._shift_ends, within)]
                origin = periods * self.period
                begin, end = max(time, origin + opens), origin + closes
            if not self.closed:
                return begin, end
            shut, reopens = self._next_closure(begin)
            if shut > begin + tolerance(begin):
                return begin, min(end, shut)
            time = reopens
        return math.inf, math.inf

    def _next_closure(self, time: float) -> Span:
        at = bisect_right(self._closure_ends, time)
        return self.closed[at] if at < len(self.closed) else (math.inf, math.inf)

    def finish(self, time: float, work: float) -> float:
        """When this much open time has passed."""
        while work > 0:
            begin, end = self.stretch(time)
            if not past(begin + work, end):
                return begin + work
            # At huge times a shift can be lost in rounding, and must still do some work.
            time, work = end, work - max(end - begin, tolerance(end))
            if self.period and work > 2 * self.per_period:
                room = (self._next_closure(time)[0] - time) / self.period
                whole = math.floor(max(0.0, min(work / self.per_period - 1, room)))
                time, work = time + whole * self.period, work - whole * self.per_period
        return time

    def run(self, time: float, work: float, rate: float = 0.0, unbroken: bool = False) -> Span:
        """The start and end of work that grows by `rate` × its start; inf if it never fits."""
        first_try = time
        while (length := work + rate * time) > 0:
            start, closes = self.stretch(time)
            length = work + rate * start if start < math.inf else length
            if not past(start + length, closes):
                return start, start + length
            if not unbroken:
                return start, self.finish(start, length)
            # Once the closures are over, a stretch that does not come in two periods never does.
            last_chance = max(first_try, self.last_reopening) + 2 * self.period
            if length > self.longest + 2 * tolerance(closes) or start > last_chance:
                return math.inf, math.inf
            time = closes
        return time, time

    def start_for(
        self, start: float, end: float, work: float, rate: float, unbroken: bool, piece: float
    ) -> float:
        """The earliest time from `start` on from which a job's work ends at `end` or later.

        There is none if it may pause and `end` is closed. It then leaves a `piece` of its work.
        """
        if unbroken or not self or not work + rate * start > 0:
            return (end - work) / (1 + rate)
        nearly = end - 2 * tolerance(end)
        opens, closes = self.stretch(nearly)
        if opens > nearly:
            end = opens + max(piece * min(work, closes - opens), 3 * tolerance(opens))
        for _ in range(MOST_JUMPS):
            start, closes = self.stretch(start)
            missing = max(0.0, self.open_time(start, end) - work - rate * start) / (1 + rate)
            if start + missing < closes or not rate:
                return self.finish(start, missing)
            start += missing  # no less would do even if it never closed
        return start

    def open_spans(self, begin: float, end: float) -> Iterator[Span]:
        """Those between two times."""
        while (span := self.stretch(begin))[0] < end:
            yield span[0], min(span[1], end)
            begin = span[1]

    def open_time(self, begin: float, end: float) -> float:
        """How much of it lies between two times."""
        return self.open_until(end) - self.open_until(begin)

    def open_until(self, time: float) -> float:
        """The time on a clock that runs only while the machine is open."""
        count = bisect_right(self._closure_ends, time)
        shut = self._next_closure(time)[0]
        return self.shift_time(min(time, shut)) - self.lost[count]

    def clock(self, times: ArrayLike) -> np.ndarray:
        """`open_until` for an array. Times that are negative or not finite stay as they are."""
        values = np.array(times, dtype=float)
        is_timed = (values >= 0) & (values < math.inf) & bool(self)
        distinct, place = np.unique(values[is_timed], return_inverse=True)
        values[is_timed] = np.array(list(map(self.open_until, distinct.tolist())))[place]
        return values

    @cached_property
    def lost(self) -> list[float]:
        """The shifts' time in the first so many closures."""
        lengths = (self.shift_time(end) - self.shift_time(begin) for begin, end in self.closed)
        return list(accumulate(lengths, initial=0.0))

    def shift_time(self, time: float) -> float:
        """Like `open_until`, without the closures."""
        if not self.period:
            return time
        periods, within = divmod(time, self.period)
        at = min(bisect_right(self._shift_ends, within), len(self.shifts) - 1)
        begun = max(0.0, within - max(0.0, self.shifts[at][0]))
        return periods * self.per_period + (self._open_before[at] + begun)


ALWAYS_OPEN = Calendar(None, ())
NEVER_OPEN = Calendar(None, [(0.0, math.inf)])
