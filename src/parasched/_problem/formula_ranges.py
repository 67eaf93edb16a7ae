"""What the formulas can give in any schedule: their ranges, by interval arithmetic.

Arrays have a last axis for the jobs. The ranges of the states and of time come from applying the
formulas once for each position, or for many jobs from widening them until they hold.
"""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from parasched._problem.formulas.intervals import Enclosure, Interval, add, hull, multiply, point
from parasched._problem.formulas.syntax import Node
from parasched._problem.instance import Instance, per_instance
from parasched._problem.limits import MAX_NUMBER, MAX_STRETCHES, MAX_TIME

_EXACT_JOBS, _STEPS_BEFORE_WIDENING, _MOST_CELLS = 64, 3, 50_000
_DOUBLINGS = 100
_TINY = 1 / MAX_TIME
Box = Mapping[str, Interval]


@dataclass(frozen=True)
class Timed:
    """The ranges for one job: of all that a formula may read, and of what the formulas give."""

    before_setup: Enclosure  # in which `setup` is the table's
    enclose: Enclosure
    work: Interval  # without deterioration

    def __getitem__(self, name: str) -> Interval:
        return self.enclose.names[name]


class Ranges:
    """`box` holds the range of each state and of `free` and `position`, on any machine."""

    def __init__(self, instance: Instance) -> None:
        self.instance: Instance = weakref.proxy(instance)  # which must not be kept alive by this
        self.laws = instance.laws
        self.kinds = np.unique(instance.twin)
        self.opening = float(instance.available_from.min())
        self.box = self._find_box()

    def given(self, machine: int, position: Any = None) -> dict[str, Interval]:
        """What a job brings to a machine, up to a position.

        In place of a job that cannot run there stands one that can, and likewise for a machine
        that can run none.
        """
        instance = self.instance
        k = machine if instance.eligible[:, machine].any() else instance.eligible[0].argmax()
        able = instance.eligible[:, k]
        jobs = np.where(able, np.arange(instance.n), able.argmax())
        names = {
            name: point(np.broadcast_to(table, (instance.n, instance.m))[jobs, k])
            for name, table in instance.inputs.items()
        }
        floor = instance.min_duration[jobs, k] / instance.speed[k]
        low, high = (instance.duration[jobs, k][:, [0, -1]] / instance.speed[k]).T
        if instance.learning[k]:
            latest = float(instance.n) if position is None else position
            low = low * latest ** instance.learning[k] * (1 - 1e-15)
        if "experience" in instance.effects:
            low, high = low * ~instance.fixed.lists(k, instance.family[jobs]), high * (1 + 1e-15)
        block = instance.setups.block[k]
        listed, columns = instance.setups.table(block), instance.setups.column[block]
        listed = listed[np.unique(columns[[*instance.family[able], instance.no_family]])]
        own = columns[instance.family[jobs]]
        return names | {
            "duration": Interval(np.maximum(low, floor), np.maximum(high, floor)),
            "setup": Interval(listed.min(axis=0)[own], listed.max(axis=0)[own]),
            _EARLIEST: point(instance.earliest_start[jobs]),
            _RATE: point(instance.deterioration[jobs]),
        }

    @cached_property
    def given_anywhere(self) -> dict[str, Interval]:
        """With a row for each kind of machine, or one for all if those would be too many."""
        is_merged, rows = len(self.kinds) * self.instance.n > _MOST_CELLS, list[Box]()
        for k in self.kinds[self.instance.eligible[:, self.kinds].any(axis=0)]:
            rows.append(self.given(k))
            if is_merged and len(rows) > 1:
                rows = [{name: hull(*(row[name] for row in rows)) for name in rows[0]}]
        return {
            name: Interval(*(np.array([row[name][end] for row in rows]) for end in (0, 1)))
            for name in rows[0]
        }

    @cached_property
    def anywhere(self) -> Timed:
        return self.time({**self.given_anywhere, **self.box})

    @property
    def horizon(self) -> float:
        """No job ends later."""
        return float(np.max(self.anywhere["end"].high))

    def on(self, machine: int) -> Timed:
        return self.time({**self.given(machine), **self.box})

    def time(self, names: Box, start: Interval | None = None, end_from: Any = 0.0) -> Timed:
        """A job from these ranges, perhaps with a known range of its start, or a least end."""
        laws, free = self.laws, names["free"]
        before_setup = Enclosure(names, laws.curves)
        setup = _length(before_setup(laws.setup))
        lowest = np.maximum(free.low + setup.low, names[_EARLIEST].low)
        if start is None:
            start = Interval(lowest, np.maximum(lowest, self._latest_start(free.high, setup.high)))
        known = {**names, "setup": setup, "start": start}
        gaps = {("start", "free"): Interval(_nearly(setup.low, start), np.inf)}
        work = _length(Enclosure(known, laws.curves, gaps)(laws.work))
        with np.errstate(all="ignore"):
            length = _length(add(work, multiply(names[_RATE], start)))
            pauses = self._paused(length.high)
            end = _length(add(start, Interval(length.low, pauses)))
        end = Interval(np.maximum(end.low, end_from), np.maximum(end.high, end_from))
        gaps["end", "start"] = Interval(_nearly(length.low, end), pauses + 1e-15 * end.high)
        gaps["end", "free"] = Interval(_nearly(length.low + setup.low, end), np.inf)
        known |= {"work": length, "end": end}
        return Timed(before_setup, Enclosure(known, laws.curves, gaps), work)

    def _latest_start(self, free: Any, setup: Any) -> Any:
        """If no job so far, on any machine, ends after `free`."""
        return np.minimum(
            MAX_TIME, np.maximum(free, self._ready) + self._delay + self._paused(setup)
        )

    @cached_property
    def _ready(self) -> float:
        instance, laws = self.instance, self.laws
        reopenings = (calendar.last_reopening for calendar in instance.rules.all_calendars)
        return float(max(instance.earliest_start.max(), laws.holds * laws.hold_step, *reopenings))

    @cached_property
    def _delay(self) -> float:
        """For lags, and for the shifts that a setup and a job may wait for or pause over."""
        rules = self.instance.rules
        may_try_long = rules.unbroken.any() and "start" in self.laws.work.names()
        periods = 6 + (MAX_STRETCHES + 1) * may_try_long
        lags = (max(lags.values()) for lags in rules.after.values())
        return periods * max(it.period for it in rules.all_calendars) + max(lags, default=0.0)

    def _paused(self, length: Any) -> Any:
        """The longest that this much open time can take."""
        calendars = self.instance.rules.all_calendars
        if not any(calendars):
            return length
        lost = max(it.last_reopening + 2 * it.period for it in calendars)
        return length * max(it.pace for it in calendars) + lost

    def _find_box(self) -> dict[str, Interval]:
        instance, laws = self.instance, self.laws
        box = {name: point(np.float64(first)) for name, first in laws.first.items()}
        free = Interval(self.opening, instance.available_from.max())
        box |= {"free": free, "position": Interval(np.float64(1), np.float64(instance.n))}
        is_exact = instance.n <= _EXACT_JOBS
        if not is_exact:
            box["free"] = Interval(self.opening, np.float64(MAX_TIME))
        for step in range(1, instance.n if is_exact else 10**6):
            timed = self.time({**self.given_anywhere, **box})
            after = {name: timed.enclose(tree) for name, tree in laws.next.items()}
            grown = {name: _grown(box[name], it) for name, it in after.items()}
            grown["free"] = Interval(self.opening, _grown(box["free"], timed["end"]).high)
            if all(box[name] == it for name, it in grown.items()):
                break
            if not is_exact and step > _STEPS_BEFORE_WIDENING:
                grown = {name: _widened(box[name], it) for name, it in grown.items()}
            box |= grown
        if not is_exact:
            box["free"] = _grown(free, point(self._latest_end(box, max(self._ready, free.high))))
        return box

    def _latest_end(self, box: Box, latest: float) -> float:
        """Each job adds at most its longest to the latest end so far."""

        def longest(until: float) -> float:
            free = Interval(self.opening, np.float64(until))
            timed = self.time({**self.given_anywhere, **box, "free": free})
            own = self._paused(timed["setup"].high) + self._paused(timed["work"].high)
            return float(self._delay + np.max(own))

        left = float(self.instance.n)
        anyhow = latest + left * longest(MAX_TIME)
        # Where lengths grow with time, it is followed as it doubles.
        for _ in range(_DOUBLINGS if anyhow > MAX_NUMBER and left <= _MOST_CELLS / 10 else 0):
            each = longest(2 * latest)
            jobs = min(left, 1 + latest // each) if each else left
            latest, left = latest + jobs * each * (1 + 1e-12), left - jobs
            if not left or latest > MAX_NUMBER:
                break
        return anyhow if left else min(anyhow, latest)


ranges_of = per_instance(Ranges)
# Names that no formula can spell.
_EARLIEST, _RATE = "earliest start", "rate of deterioration"


def term_of(timed: Timed, tree: Node) -> Interval:
    """A result is within the limit on numbers, or the order is impossible. −∞ stays."""
    low, high, may_fail = timed.enclose(tree)
    low = np.where(low == -np.inf, low, np.clip(low, -MAX_TIME, MAX_TIME))
    return Interval(low, high, may_fail)


def _nearly(gap: Any, time: Interval) -> Any:
    """Less what adding it to such a time can round away."""
    return np.maximum(0.0, gap - 4e-16 * time.high)


def _length(it: Interval) -> Interval:
    """A setup or a work below 0 fails."""
    low, high = (np.clip(end, 0, MAX_TIME) for end in it[:2])
    return Interval(low, high, it.may_fail | (it.low < 0) | (it.high == np.inf))


def _grown(old: Interval, new: Interval) -> Interval:
    """The hull over all jobs. What only dwindles towards 0 counts as tiny, and not as 0."""
    low, high = min(old.low, np.min(new.low)), max(old.high, np.max(new.high))
    low, high = max(low, _TINY if low > 0 else -MAX_TIME), min(high, MAX_TIME)
    return Interval(np.float64(low), np.float64(high))


def _widened(old: Interval, new: Interval) -> Interval:
    low = next(it for it in (old.low, _TINY, 0.0, -MAX_TIME) if it <= new.low)
    high = next(it for it in (old.high, 0.0, MAX_TIME) if it >= new.high)
    return Interval(np.float64(low), np.float64(high))
