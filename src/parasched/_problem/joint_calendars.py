"""The time in which a machine is open together with the tools of a job, or with its crew."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from parasched._errors import InputError, quoted
from parasched._problem.calendar import ALWAYS_OPEN, NEVER_OPEN, Calendar, Span, merged
from parasched._problem.tolerance import past

# A machine's or a tool's `shifts` and `closed`, in the JSON format. Either may be missing.
Hours = Mapping[str, Any]
_MOST_SHIFTS = 20_000  # until several calendars repeat together


class JointCalendars:
    """Hours that are written alike share one calendar."""

    def __init__(self) -> None:
        self._known: dict[str, Calendar] = {}

    def of(self, owners: Sequence[tuple[str, Hours]]) -> Calendar:
        """It is open when all of these are. Their names serve the error message."""
        own = {json.dumps(hours, sort_keys=True): (name, hours) for name, hours in owners if hours}
        if (key := "".join(sorted(own))) not in self._known:
            self._known[key] = _joint(list(own.values()))
        return self._known[key]


def _joint(owners: list[tuple[str, Hours]]) -> Calendar:
    closed = [span for _, hours in owners for span in hours.get("closed", ())]
    timed = [(name, hours["shifts"]) for name, hours in owners if "shifts" in hours]
    shifts = timed[0][1] if timed else None
    for count, (_, other) in enumerate(timed[1:], start=2):
        shifts = _shared_shifts(shifts, other, [name for name, _ in timed[:count]])
        if not shifts["open"]:
            return NEVER_OPEN
    return Calendar(shifts, closed) or ALWAYS_OPEN


def _shared_shifts(one: Any, other: Any, names: list[str]) -> dict[str, Any]:
    """Over the least common multiple of the two periods."""
    exact = one["period"] / other["period"]
    ratio = Fraction(min(exact, 1e9)).limit_denominator(_MOST_SHIFTS)
    count = ratio.denominator * len(one["open"]) + ratio.numerator * len(other["open"])
    if count > _MOST_SHIFTS or not math.isclose(ratio, exact, rel_tol=1e-13):
        raise InputError(
            f"the shifts of {' and '.join(map(quoted, names))} repeat together only after more "
            f"than {_MOST_SHIFTS:,} shifts; give them one period, such as a week"
        )
    period = one["period"] * ratio.denominator
    spans = _overlaps(repeated(one, ratio.denominator), repeated(other, ratio.numerator))
    return {"period": period, "open": [(begin, min(end, period)) for begin, end in spans]}


def repeated(shifts: Any, times: int) -> list[Span]:
    """The open spans of so many periods."""
    origins = (i * shifts["period"] for i in range(times))
    return merged((at + begin, at + end) for at in origins for begin, end in shifts["open"])


def _overlaps(one: list[Span], other: list[Span]) -> Iterator[Span]:
    i = j = 0
    while i < len(one) and j < len(other):
        begin, end = max(one[i][0], other[j][0]), min(one[i][1], other[j][1])
        if past(end, begin):
            yield begin, end
        i, j = (i + 1, j) if one[i][1] < other[j][1] else (i, j + 1)
