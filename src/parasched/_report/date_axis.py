"""Dates along the top of a Matplotlib chart, as the shop's clock shows them."""

from __future__ import annotations

from datetime import UTC, timedelta, timezone
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from parasched._report.canvas import MUTED, RULE
from parasched._report.clock import Clock
from parasched._report.style import Uncrowded

# For ticks that count years, months, days, hours, minutes and seconds.
_DATES = ["%Y", "%b", "%a %d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_FIRST_DATES = ["%Y", "%b %Y", "%a %d %b", "%a %d %b", "%H:%M", "%H:%M:%S"]
_FEWEST, _MOST = 4, 12


def add_date_axis(axes: Axes, end: float, clock: Clock) -> None:
    origin = clock.moment(0)
    # Matplotlib's date ticks need several seconds to span, and some calendar to spare.
    if not (origin and clock.moment(2 * end) and clock.moment(-end) and end * clock.seconds > 5):
        return
    zero, days, zone = dates.date2num(origin), clock.seconds / 86400, origin.tzinfo or UTC
    top = axes.secondary_xaxis(
        "top",
        functions=(
            lambda time: zero + np.asarray(time) * days,
            lambda day: (np.asarray(day) - zero) / days,
        ),
    )
    locator = _RoundClockTimes(zone, _FEWEST, _MOST)
    top.xaxis.set_major_locator(Uncrowded(locator))
    top.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(
            locator, zone, formats=_DATES, zero_formats=_FIRST_DATES, show_offset=False
        )
    )
    top.tick_params(colors=MUTED)
    top.spines["top"].set_color(RULE)


class _RoundClockTimes(dates.AutoDateLocator):
    """Matplotlib's own leaves a repeated hour bare, and marks a skipped one on top of the next."""

    def __call__(self) -> Any:
        usual, ends = super().__call__(), self.viewlim_to_dt()
        offsets = {self._offset(day) for day in [*usual, *dates.date2num(ends)]}
        if len(offsets) == 1:
            return usual
        ticks: list[float] = []
        for offset in offsets:
            zone = timezone(offset)
            low, high = (end.astimezone(zone) for end in ends)
            steady = dates.AutoDateLocator(zone, _FEWEST, _MOST).tick_values(low, high)
            ticks += [day for day in steady if self._offset(day) == offset]
        gaps = np.diff(sorted(ticks), prepend=-np.inf)
        # A repeated hour can bring two too close for their labels.
        return np.sort(ticks)[gaps > 0.6 * np.median(gaps[1:])]

    def _offset(self, day: float) -> timedelta:
        # A tick on the very instant of a change may be rounded to just before it.
        return dates.num2date(day + 1e-6, self.tz).utcoffset() or timedelta(0)
