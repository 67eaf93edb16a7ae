"""What a change of the clocks does to the dates in a file."""

from __future__ import annotations

from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from parasched._files.sheets.grid import Findings


def jump_at(wall: datetime, zone: ZoneInfo) -> float:
    """The seconds by which the clocks go forward over this time; negative if it comes twice."""
    before, after = (zone.utcoffset(wall.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return (after - before).total_seconds()


def on_the_clock(moment: datetime, zone: ZoneInfo) -> datetime:
    """As the zone's clock shows it."""
    placed = moment.replace(tzinfo=moment.tzinfo or zone)
    with suppress(OverflowError):
        return placed.astimezone(UTC).astimezone(zone)
    return placed


def doubt_about(moment: datetime, zone: ZoneInfo) -> str | None:
    """What to say of a time without an offset that the clocks skip or repeat."""
    if moment.tzinfo or not (jump := jump_at(moment, zone)):
        return None
    if jump > 0:
        return (
            f"{moment:%Y-%m-%d %H:%M} does not exist in {zone.key}, where the clocks go forward, "
            f"and is read as {on_the_clock(moment, zone):%H:%M}; give a time that exists."
        )
    first, second = (
        moment.replace(tzinfo=zone, fold=fold).isoformat(timespec="minutes")[11:] for fold in (0, 1)
    )
    return (
        f"{moment:%Y-%m-%d %H:%M} comes twice in {zone.key}, where the clocks go back, and is "
        f"read as the first; write {first} for that, or {second} for the second."
    )


class Offsets:
    """Without a zone, the shop's clock never changes. The dates' offsets may show that it does."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.seen = findings, list[timedelta]()

    def add(self, moment: datetime, origin: datetime) -> None:
        if moment.tzinfo and not origin.tzinfo:
            self.findings.warn("Time zones are ignored; give --now with one to respect them.")
        for offset in (origin.utcoffset(), moment.utcoffset()):
            if offset is not None and offset not in self.seen:
                self.seen.append(offset)
                if len(self.seen) == 2:
                    self.findings.warn(
                        f"Dates are given in both {timezone(self.seen[0])} and {timezone(offset)}, "
                        "but shifts and other dates follow no change of the clocks; name the "
                        "shop's zone, as in --zone Europe/Berlin."
                    )
