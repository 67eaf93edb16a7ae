"""A curve: a step function of time, such as a tariff, and its integral."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

from parasched._errors import InputError


class Curve:
    """`period` is inf if it does not repeat. `areas` holds the integral up to each step."""

    def __init__(self, written: Mapping[str, Any], place: str) -> None:
        self.times: list[float] = [step[0] for step in written["steps"]]
        self.values: list[float] = [step[1] for step in written["steps"]]
        self.period: float = written.get("period") or math.inf
        if self.times[:1] != [0]:
            raise InputError(f"{place}.steps: the first must be from 0; begin with [0, value]")
        for i, (earlier, later) in enumerate(pairwise(self.times), start=1):
            if later <= earlier:
                raise InputError(
                    f"{place}.steps[{i}]: {later:g} does not come after {earlier:g}; list the "
                    "steps by rising time"
                )
        if self.times[-1] >= self.period:
            raise InputError(
                f"{place}: its last step, from {self.times[-1]:g}, is not within the period of "
                f"{self.period:g}; take that step out, or lengthen the period"
            )
        spans = zip(self.values, pairwise(self.times), strict=False)
        self.areas = list(accumulate((v * (b - a) for v, (a, b) in spans), initial=0.0))
        rest = self.period - self.times[-1] if self.period < math.inf else 0.0
        self.per_period = self.areas[-1] + self.values[-1] * rest

    def __call__(self, time: float, until: float | None = None) -> float:
        """Its value, or its integral. Like the functions of `math`, it may raise ValueError."""
        if until is None:
            return self.values[self._locate(time)[2]]
        (periods, area), (later_periods, later_area) = self._area(time), self._area(until)
        return (later_periods - periods) * self.per_period + (later_area - area)

    def _locate(self, time: float) -> tuple[float, float, int]:
        if not 0 <= time < math.inf:
            raise ValueError("a curve is defined from 0 on")
        periods, within = divmod(time, self.period)
        return periods, within, bisect_right(self.times, within) - 1

    def _area(self, time: float) -> tuple[float, float]:
        periods, within, step = self._locate(time)
        return periods, self.areas[step] + self.values[step] * (within - self.times[step])
