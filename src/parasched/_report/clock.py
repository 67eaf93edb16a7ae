"""Times in a problem's own unit, and as dates if it says when time 0 is."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date as Date
from datetime import datetime
from itertools import pairwise

from parasched._problem.problem import Problem
from parasched._problem.records import SECONDS_IN
from parasched._problem.wall_clock import WallClock, occurs_twice
from parasched._report.wording import number

_MOST_SAMPLES = 5000


@dataclass(frozen=True)
class Offset:
    """From so many seconds after time 0, the clock is so many ahead of UTC, under this name."""

    since: int
    ahead: float
    name: str


@dataclass(frozen=True)
class Clock:
    unit: str | None
    wall: WallClock | None

    @classmethod
    def of(cls, problem: Problem) -> Clock:
        settings = problem._tables.settings
        if settings.origin is None or settings.unit is None:
            return cls(settings.unit, None)
        # Dates read as on the shop's own clock, wherever the reader is.
        return cls(settings.unit, WallClock.of(settings.origin, settings.zone))

    @property
    def seconds(self) -> int:
        """The length of one unit."""
        return SECONDS_IN[self.unit or "seconds"]

    def moment(self, time: float) -> datetime | None:
        """None without an origin, or beyond the calendar."""
        try:
            return self.wall.moment(time * self.seconds) if self.wall else None
        except OverflowError:
            return None

    @property
    def _rounding(self) -> float:
        """Half of the last digit of a date, in seconds."""
        return 0.5 if self.unit == "seconds" else 30

    def date(self, time: float, *, brief: bool = False) -> str | None:
        """To the nearest minute, or second if that is the unit. `brief` omits time 0's year."""
        moment = self.moment(time + self._rounding / self.seconds)
        if moment is None:
            return None
        text = f"{self._day(moment, brief)}, {moment:%H:%M}"
        text += f":{moment:%S}" * (self.unit == "seconds")
        return f"{text} {moment:%Z}" if occurs_twice(moment) else text

    def due(self, time: float, *, brief: bool = False) -> str | None:
        """Like `date`, but what that would show as midnight is the end of the day before."""
        day = self._day_ended(time, self._rounding)
        return f"{self._day(day, brief)}, end of day" if day else self.date(time, brief=brief)

    def day_ended(self, time: float) -> Date | None:
        """The day that ends at this time on the shop's clock, to the second."""
        return self._day_ended(time, 0.5)

    def _day_ended(self, time: float, within: float) -> Date | None:
        # Looking for 00:00 would not do, since some zones skip or repeat it.
        before, after = (self.moment(time + side * within / self.seconds) for side in (-1, 1))
        return before.date() if before and after and before.date() < after.date() else None

    def _day(self, day: Date, brief: bool) -> str:
        zero = self.moment(0) if brief else None
        return f"{day:%a} {day.day} {day:%b}" + f" {day:%Y}" * (not zero or zero.year != day.year)

    def beginning(self) -> str | None:
        """The date of time 0, and the zone that all dates are in."""
        date = self.date(0)
        return f"{date} ({self.wall.zone})" if date and self.wall and self.wall.zone else date

    def offsets(self, horizon: float, others: Iterable[float]) -> list[Offset]:
        """Those in force from time 0 to the horizon and at the other times, in order."""
        if not (self.wall and self.wall.zone):
            return []
        step = max(SECONDS_IN["days"], horizon * self.seconds / _MOST_SAMPLES)
        grid = (k * step for k in range(-1, math.ceil(horizon * self.seconds / step) + 2))
        samples = sorted({*map(round, grid), *(round(time * self.seconds) for time in others)})
        found = [offset for offset in map(self._offset, samples) if offset]
        return found[:1] + [self._change(a, b) for a, b in pairwise(found) if a.ahead != b.ahead]

    def _offset(self, second: int) -> Offset | None:
        moment = self.moment(second / self.seconds)
        ahead = moment.utcoffset() if moment else None
        return None if ahead is None else Offset(second, ahead.total_seconds(), f"{moment:%Z}")

    def _change(self, before: Offset, after: Offset) -> Offset:
        """The second offset, from when it begins."""
        while after.since - before.since > 1:
            middle = self._offset((before.since + after.since) // 2)
            assert middle is not None  # it lies between two dates
            before, after = (before, middle) if middle.ahead == after.ahead else (middle, after)
        return after

    def span(self, length: float) -> str:
        if self.unit == "hours" and 1 / 60 <= length < 1000:
            parts = zip(divmod(int(length * 60 + 0.5), 60), ("h", "min"), strict=True)
            return " ".join(f"{amount} {unit}" for amount, unit in parts if amount)
        text = number(float(f"{length:.4g}") if abs(length) < 1000 else length)
        if self.unit is None:
            return text
        return f"{text} {self.unit[:-1] if text == '1' else self.unit}"
