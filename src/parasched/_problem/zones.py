"""Time zones, by their IANA names."""

from __future__ import annotations

from difflib import get_close_matches
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from parasched._errors import InputError, quoted


@cache
def _names() -> frozenset[str]:
    # Some systems list their own setting, which would mean another zone on the next computer.
    return frozenset(available_timezones() - {"localtime"})


def zone_named(name: str, place: str = "zone") -> ZoneInfo:
    """The zone, or an error for `place` with the nearest name."""
    if name in _names():
        return ZoneInfo(name)
    if not _names():
        raise InputError(f"{place}: this computer has no time zones; run pip install tzdata")
    raise InputError(f"{place}: {quoted(name)} is not a time zone; {_cure(name)}")


def _cure(name: str) -> str:
    # Names such as Etc/GMT+2 are not offered: their sign is the reverse of what people mean.
    regions = sorted(known for known in _names() if known == "UTC" or known[-1].islower())
    typed = name.strip().lower().replace(" ", "_")[:100]
    by_spelling = {known.lower().rpartition("/")[2]: known for known in regions}
    by_spelling |= {known.lower(): known for known in regions}
    for nearest in get_close_matches(typed, by_spelling, n=1, cutoff=0.8):
        return f"did you mean {quoted(by_spelling[nearest])}?"
    return "give a name such as Europe/Berlin"
