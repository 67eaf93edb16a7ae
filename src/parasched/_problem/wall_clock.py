"""Between a problem's times, which are real time, and dates, which follow the shop's clock."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from parasched._errors import InputError
from parasched._problem.records import SECONDS_IN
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

    @property
    def is_floating(self) -> bool:
        """Its dates could be those of any place."""
        return self.zone is None and self.origin.tzinfo is None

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


@dataclass(frozen=True)
class Timescale:
    """What a problem's or a plan's times mean: a clock, and the seconds in one unit."""

    clock: WallClock
    unit: int

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Timescale | None:
        """From the `origin`, `unit` and `zone` of a problem or a result, if it has dates."""
        try:
            clock = WallClock.of(settings["origin"], str(settings.get("zone") or "") or None)
            return cls(clock, SECONDS_IN[settings["unit"]])
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            return None

    def time(self, moment: datetime) -> float:
        return self.clock.seconds_until(moment) / self.unit

    def moved(self, time: float, old: Timescale) -> float:
        """A time of another scale on this one, so that it keeps its date."""
        seconds = time * old.unit
        shift = self.clock.seconds_until(old.clock.placed(old.clock.origin))
        if (self.clock.zone and old.clock.is_floating) or (
            old.clock.zone and self.clock.is_floating
        ):
            with suppress(OverflowError):  # only one of the two knows of clock changes
                shift = self.clock.seconds_until(old.clock.moment(round(seconds))) - round(seconds)
        if shift == 0 and old.unit == self.unit:
            return time
        return 0.0 if abs(shift + seconds) < 1e-6 else (shift + seconds) / self.unit


def occurs_twice(moment: datetime) -> bool:
    """Whether it lies in the hour that is repeated when the clocks go back."""
    return moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
