"""Between a problem's times, which are real time, and dates, which follow the shop's clock."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from parasched._problem.zones import zone_named


@dataclass(frozen=True)
class WallClock:
    """Time 0, and the zone whose clock hangs in the shop. Without one, the clock never changes.

    A wall time that occurs twice is the first of the two, unless it has an offset or `fold=1`.
    One that is skipped counts as if the clocks had not changed yet: 02:30 is 03:30.
    """

    origin: datetime
    zone: tzinfo | None = None

    @classmethod
    def of(cls, origin: str, zone: str | None) -> WallClock:
        return cls(datetime.fromisoformat(origin), None if zone is None else zone_named(zone))

    def seconds_until(self, moment: datetime) -> float:
        """Real seconds from time 0. An offset counts only if that of time 0 is known too."""
        start, end = self.placed(self.origin), self.placed(moment)
        seconds = (end.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()
        before, after = start.utcoffset(), end.utcoffset()
        if before is None or after is None:
            return seconds
        return seconds - (after - before).total_seconds()

    def moment(self, seconds: float) -> datetime:
        """What the shop's clock shows, with its zone if it has one. May raise `OverflowError`."""
        if self.zone is None:
            return self.origin.replace(tzinfo=None) + timedelta(seconds=seconds)
        start = self.placed(self.origin).astimezone(UTC)
        return (start + timedelta(seconds=seconds)).astimezone(self.zone)

    def placed(self, moment: datetime) -> datetime:
        """A date without an offset is on the shop's clock."""
        return moment if moment.tzinfo else moment.replace(tzinfo=self.zone)


def occurs_twice(moment: datetime) -> bool:
    """Whether it lies in the hour that is repeated when the clocks go back."""
    return moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
