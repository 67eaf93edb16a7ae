"""Times in a problem's own unit, and as dates if it says when time 0 is."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

from parasched._problem.problem import Problem
from parasched._problem.records import SECONDS_IN
from parasched._report.wording import number


@dataclass(frozen=True)
class Clock:
    unit: str | None
    origin: datetime | None

    @classmethod
    def of(cls, problem: Problem) -> Clock:
        settings = problem._tables.settings
        if settings.origin is None or settings.unit is None:
            return cls(settings.unit, None)
        # Dates read as on the shop's own clock, wherever the reader is.
        return cls(settings.unit, datetime.fromisoformat(settings.origin).replace(tzinfo=None))

    @property
    def seconds(self) -> int:
        """The length of one unit."""
        return SECONDS_IN[self.unit or "seconds"]

    def moment(self, time: float) -> datetime | None:
        """None without an origin, or beyond the calendar."""
        try:
            return self.origin + timedelta(seconds=time * self.seconds) if self.origin else None
        except OverflowError:
            return None

    def date(self, time: float) -> str | None:
        """To the nearest minute, or second if that is the unit."""
        is_fine = self.unit == "seconds"
        moment = self.moment(time + (0.5 if is_fine else 30 / self.seconds))
        if moment is None:
            return None
        return f"{moment:%a} {moment.day} {moment:%b %Y, %H:%M}" + f":{moment:%S}" * is_fine

    def span(self, length: float) -> str:
        if self.unit == "hours" and 1 / 60 <= length < 1000:
            parts = zip(divmod(int(length * 60 + 0.5), 60), ("h", "min"), strict=True)
            return " ".join(f"{amount} {unit}" for amount, unit in parts if amount)
        text = number(float(f"{length:.4g}") if abs(length) < 1000 else length)
        if self.unit is None:
            return text
        return f"{text} {self.unit[:-1] if text == '1' else self.unit}"
