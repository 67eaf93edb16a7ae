"""How weekly shifts, dated shifts, breaks and holidays combine into a machine's open time.

A shift belongs to the day on which it begins. So a day off, or a date with shifts of its own,
takes the place of that day's shifts to their end, and leaves those of the day before alone.
Times are in seconds, and days are the ordinals of `datetime`.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from parasched._files.sheets.clock_changes import jump_at
from parasched._files.sheets.day_names import ALL_WEEK, Weekdays, spelled
from parasched._files.sheets.grid import Findings
from parasched._files.sheets.opening_hours import DAY, State, clock_text
from parasched._problem.wall_clock import WallClock

Span = tuple[float, float]
WEEKS_AHEAD, MOST_WEEKS = 52, 2000
_MINUTE, _LAST_DAY = timedelta(minutes=1), date.max.toordinal() - 3


# A row's `reach` is how many days and machines it names. "closed" in place of hours only says
# that this row has no shift, so it takes away none but those of rows that reach further.
class Weekly(NamedTuple):
    """A shift or a break, from its day's midnight on the wall clock; without hours, a day off."""

    days: Weekdays
    hours: Span | None
    is_open: bool
    reach: int


class Dated(NamedTuple):
    """A shift, in real time from time 0."""

    day: int
    span: Span
    state: State
    reach: int
    place: str
    has_hours: bool = True  # or else its row only says that these days are worked


class Holiday(NamedTuple):
    first: int
    last: int
    reach: int


Rule = Weekly | Dated | Holiday


def is_shift(rule: Rule) -> bool:
    return isinstance(rule, Dated) or (isinstance(rule, Weekly) and rule.is_open)


def next_day(hours: Span) -> Span:
    return hours[0] + DAY, hours[1] + DAY


def lies_within(span: Span, spans: Iterable[Span]) -> bool:
    return any(begin <= span[0] and span[1] <= end for begin, end in spans)


class Days:
    """Turns a time on a day's wall clock into real time from time 0."""

    def __init__(self, clock: WallClock, findings: Findings) -> None:
        self.clock, self.findings, self.today = clock, findings, clock.origin.toordinal()
        self._known: dict[tuple[int, float], float] = {}

    def at(self, day: int, seconds: float = 0.0) -> float:
        """When the clock first shows that time or a later one, so that no two change places."""
        if (day, seconds) not in self._known:
            wall = datetime.fromordinal(max(1, min(day, _LAST_DAY))) + timedelta(seconds=seconds)
            if isinstance(zone := self.clock.zone, ZoneInfo) and (jump := jump_at(wall, zone)):
                self.findings.note(
                    "A shift that begins or ends at a time that the clocks skip does so when they "
                    "change; at a time that comes twice, the first time."
                )
                wall = wall.replace(second=0, microsecond=0) if jump > 0 else wall
                while jump > 0 and jump_at(wall - _MINUTE, zone) > 0:
                    wall -= _MINUTE
            self._known[day, seconds] = self.clock.seconds_until(wall)
        return self._known[day, seconds]

    def span(self, day: int, hours: Span) -> Span:
        return self.at(day, hours[0]), self.at(day, hours[1])

    @cached_property
    def clocks_change(self) -> bool:
        days = range(self.today - 1, self.today + 7 * WEEKS_AHEAD + 2)
        return any(self.at(day + 1, DAY / 2) - self.at(day, DAY / 2) != DAY for day in days)


class OpenTime:
    """`open` repeats every `period`, and is true until `known`. `closed` is taken out of it."""

    def __init__(self, rules: Sequence[Rule], days: Days, is_among_shifts: bool) -> None:
        """`is_among_shifts` says that some machine has shifts."""
        self.days, self.findings = days, days.findings
        self.weekly = [it for it in rules if isinstance(it, Weekly)]
        dated = [it for it in rules if isinstance(it, Dated)]
        # Where others have hours, "closed" in each of a machine's own cells leaves it none.
        is_shut = is_among_shifts and any(
            it.hours is None and it.reach == len(it.days) for it in self.weekly
        )
        may_fill_days = not is_shut and all(it.state == "extra" for it in dated)
        self.usual = _usual_shifts(self.weekly, may_fill_days)
        self._move_night_breaks([] if any(self.usual) else dated)
        dated = self._with_usual_hours(dated)
        self.dated: dict[int, list[Dated]] = defaultdict(list)
        for shift in dated:
            self.dated[shift.day].append(shift)
        self.has_shifts = bool(self.weekly or dated)
        self.is_dated = any(it.span[1] > 0 or it.day >= days.today - 1 for it in dated)
        holidays = (it for it in rules if isinstance(it, Holiday) and self._takes_a_day(it))
        # Each run of holidays, from its first day to the day after its last.
        self.holidays = _merged((it.first, it.last + 1) for it in holidays)
        self.worked = [shift for shift in dated if self._is_worked(shift)]
        self.period, self.open, self.known = self._repeated(dated)
        self.closed = self._closures()
        for day in (day for day in self.dated if day >= days.today and not self._is_holiday(day)):
            self._check_replacement(day, self.dated[day])

    def _move_night_breaks(self, dated: list[Dated]) -> None:
        """A break after midnight that names just the days of the night shifts is theirs."""
        breaks: dict[Span, set[int]] = defaultdict(set)
        for it in self.weekly:
            if it.hours and not it.is_open and it.hours[0] < DAY:
                breaks[it.hours] |= it.days
        for hours, days in breaks.items():
            nights = self._days_around(next_day(hours), dated)
            met = self._days_around(hours, dated) | {(day + 1) % 7 for day in nights}
            if len(days & nights) <= len(days & met):
                continue
            told = f"The break at {clock_text(hours[0])} on {spelled(frozenset(days))}"
            if days != nights:
                self.findings.warn(
                    f"{told} is read as on those mornings, and not in the night shifts that begin "
                    "on them; if it is in those, name the day after each."
                )
                continue
            self.findings.note(f"{told} lies in the night shifts that begin on those days.")
            self.weekly = [
                it._replace(hours=next_day(hours)) if it.hours == hours and not it.is_open else it
                for it in self.weekly
            ]

    def _days_around(self, hours: Span, dated: list[Dated]) -> set[int]:
        """The weekdays on which a shift begins that holds these hours."""
        around = (it for it in dated if lies_within(self.days.span(it.day, hours), [it.span]))
        usual = {day for day in range(7) if lies_within(hours, self.usual[day])}
        return usual | {_weekday(it.day) for it in around if it.has_hours}

    def _with_usual_hours(self, dated: list[Dated]) -> list[Dated]:
        """A date that is only said to be worked has the hours of a working day."""
        timed = {it.day for it in dated if it.has_hours}
        is_weekly = any(it.is_open for it in self.weekly) and any(self.usual)
        shifts = []
        for shift in dated:
            is_one_day = self._is_of_one_day(shift)
            if shift.has_hours or not (is_weekly or timed):
                shifts.append(shift)
            elif is_one_day and shift.day in timed:
                continue
            elif is_one_day and is_weekly:
                spans = (self.days.span(shift.day, it) for it in self._working_day(shift))
                shifts += [shift._replace(span=span) for span in spans]
            else:
                shifts.append(shift)
                self.findings.warn(
                    f"{shift.place}: this is read as open day and night; give its hours."
                )
        return shifts

    def _working_day(self, shift: Dated) -> tuple[Span, ...]:
        """The hours of its own weekday, or else the commonest."""
        if own := self._hours_by_weekday.get(_weekday(shift.day)):
            return own
        (hours, _), *others = Counter(self._hours_by_weekday.values()).most_common()
        shown = ", ".join("-".join(map(clock_text, span)) for span in hours)
        if others:
            self.findings.warn(f"{shift.place}: this day is read as open {shown}; give its hours.")
        else:
            self.findings.note(f"A working day without hours has the usual ones, {shown}.")
        return hours

    @cached_property
    def _hours_by_weekday(self) -> dict[int, tuple[Span, ...]]:
        """Without the breaks, for each weekday that has shifts."""

        def breaks(day: int) -> list[Span]:
            return _merged(
                (it.hours[0] + step * DAY, it.hours[1] + step * DAY)
                for it in self.weekly
                for step in (-1, 0, 1)
                if it.hours and not it.is_open and (day + step) % 7 in it.days
            )

        return {
            day: tuple(_without(_merged(shifts), breaks(day)))
            for day, shifts in enumerate(self.usual)
            if shifts
        }

    def _repeated(self, dated: list[Dated]) -> tuple[float, list[Span], float]:
        last = max([0.0, *(max(it.span[1], self.days.at(it.day + 1)) for it in dated)])
        if not any(self.usual):
            last = max([0.0, *(it.span[1] for it in dated)])
            period = 7 * DAY * min(math.ceil(last / (7 * DAY)), MOST_WEEKS)
            return period, self._open_until(period), min(last, period)
        if self.is_dated or self.days.clocks_change:
            period = 7 * DAY * min(math.ceil(last / (7 * DAY)) + WEEKS_AHEAD, MOST_WEEKS)
            if (spans := self._open_until(period)) != [(0, period)]:
                return period, spans, period
            return DAY, [(0.0, DAY)], math.inf
        period = DAY if all(it.days == ALL_WEEK for it in self.weekly) else 7 * DAY
        return period, self._open_until(period), math.inf

    def _open_until(self, end: float) -> list[Span]:
        days = range(self.days.today - 1, self.days.today + int(end // DAY) + 2)
        breaks = sorted(
            self.days.span(day, it.hours)
            for it in self.weekly
            for day in days
            if it.hours and not it.is_open and _weekday(day) in it.days
        )
        spans = _without([span for day in days for span in self._usual_on(day)], _merged(breaks))
        for begin, finish in (shift.span for shift in self.worked):
            # A dated shift keeps its lunch break, but may well lie in hours that are closed.
            near = breaks[bisect_left(breaks, (begin,)) : bisect_left(breaks, (finish,))]
            within = (it for it in near if it[1] <= finish and it != (begin, finish))
            spans += _without([(begin, finish)], _merged(within))
        return _merged((max(0.0, begin), min(finish, end)) for begin, finish in spans)

    def in_shifts(self) -> Iterator[Span]:
        """`open`, cut where one shift relieves another, so that a dispatch list can show both."""
        days = range(self.days.today - 1, self.days.today + int(self.period // DAY) + 2)
        shifts = [
            *(it for day in days for it in self._usual_on(day)),
            *(s.span for s in self.worked),
        ]
        shifts = [(begin, end) for begin, end in shifts if end - begin < DAY - 3600]
        changes = sorted({begin for begin, _ in shifts} & {end for _, end in shifts})
        for begin, end in self.open:
            inner = changes[bisect_right(changes, begin) : bisect_left(changes, end)]
            yield from pairwise((begin, *inner, end))

    def _usual_on(self, day: int) -> list[Span]:
        if any(shift.state != "extra" for shift in self.dated.get(day, ())):
            return []
        return [self.days.span(day, hours) for hours in self.usual[_weekday(day)]]

    def _check_replacement(self, day: int, own: list[Dated]) -> None:
        """Hours that have none in common with the usual ones may be meant as overtime."""
        usual = [self.days.span(day, hours) for hours in self.usual[_weekday(day)]]
        if not (usual and all(it.state == "open" for it in own)):
            return
        if _without(usual, _merged(it.span for it in own)) == usual:
            self.findings.warn(
                f"{own[0].place}: this shift takes the place of that day's usual ones; give it "
                "the state extra if it adds to them, and instead if not."
            )
        else:
            self.findings.note("A date with shifts of its own has none of the weekly ones.")

    def _takes_a_day(self, holiday: Holiday) -> bool:
        own = self.dated.get(holiday.first, ())
        return not any(it.state != "extra" and it.reach <= holiday.reach for it in own)

    def _is_holiday(self, day: int) -> bool:
        return not _without([(day, day + 1)], self.holidays)

    def _is_of_one_day(self, shift: Dated) -> bool:
        """An opening of several days is no shift, and belongs to none of them."""
        longest = self.days.at(shift.day + 2) - self.days.at(shift.day) - DAY
        return shift.span[1] - shift.span[0] <= max(DAY, longest)

    def _is_worked(self, shift: Dated) -> bool:
        is_off = (
            shift.state == "open" and self._is_holiday(shift.day) and self._is_of_one_day(shift)
        )
        if is_off and any(self.usual) and shift.day >= self.days.today:
            self.findings.warn(
                f"{shift.place}: this shift is on a holiday, and is left out; give it the state "
                "extra if it is worked, and delete it if not."
            )
        return not is_off

    def _shifts_on(self, day: int) -> list[Span]:
        dated = filter(self._is_of_one_day, self.dated.get(day, ()))
        return [*self._usual_on(day), *(shift.span for shift in dated)]

    def _closures(self) -> list[Span]:
        """The holidays, and not gaps in `open`, so that this can stay one week long."""
        closed = []
        spared = [it.span for it in self.worked if self._is_holiday(it.day) and it.state != "open"]
        for first, after in ((int(a), int(b)) for a, b in self.holidays if b >= self.days.today):
            whole, eve = (self.days.at(first), self.days.at(after)), self._shifts_on(first - 1)
            closed += [whole, *self._usual_on(after - 1)]
            spared += [*eve, *self._usual_on(after), *(it.span for it in self.dated.get(after, ()))]
            if any(end > whole[0] for _, end in eve):
                self.findings.note(
                    "A night shift belongs to the day on which it begins, so it runs on into a "
                    "holiday. A closure with times of day stops it."
                )
        return _without(_merged((max(0.0, begin), end) for begin, end in closed), _merged(spared))


def _usual_shifts(weekly: list[Weekly], may_fill_days: bool) -> list[list[Span]]:
    """For each weekday. With nothing but breaks and days off, the rest of the week is open."""
    shifts = [it for it in weekly if it.is_open]
    if weekly and not shifts and may_fill_days:
        shifts = [Weekly(ALL_WEEK, (0.0, DAY), True, max(it.reach for it in weekly) + 1)]
    days_off = [it for it in weekly if it.hours is None]
    return [
        [
            shift.hours
            for shift in shifts
            if shift.hours
            and day in shift.days
            and not any(day in off.days and off.reach < shift.reach for off in days_off)
        ]
        for day in range(7)
    ]


def _weekday(day: int) -> int:
    return (day - 1) % 7


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for begin, end in sorted(span for span in spans if span[0] < span[1]):
        if merged and begin <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((begin, end))
    return merged


def _without(spans: list[Span], gaps: list[Span]) -> list[Span]:
    """The gaps are merged."""
    parts = []
    for begin, end in spans:
        at = bisect_right(gaps, begin, key=lambda gap: gap[1])
        while at < len(gaps) and gaps[at][0] < end:
            parts.append((begin, gaps[at][0]))
            begin, at = gaps[at][1], at + 1
        parts.append((begin, end))
    return [part for part in parts if part[0] < part[1]]
