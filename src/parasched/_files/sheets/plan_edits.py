"""Where a job's start and its start date disagree, which of the two was edited?

The one that was not still fits the rest of its row: the end, the job's length, the turn and the
lateness. If those do not point one way, the user is asked.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from parasched._errors import quoted
from parasched._files.sheets.grid import Findings, listing
from parasched._files.sheets.plan_dates import DatedPlan
from parasched._files.sheets.questions import Choice, Question, Undecided
from parasched._problem.calendar import Calendar
from parasched._problem.problem import Problem

MOVED_BY = _DATE, _NUMBER = "date", "number"
Turn = tuple[float, float]  # the point of a front, and the turn in its plan
Fits = dict[str, bool | None]  # by test; None if it can neither confirm nor rule out


class _Answer(Choice):
    def __str__(self) -> str:
        return f"{self.flag} {self.meaning}"  # a mapping says nothing of plans


@dataclass(frozen=True)
class Edits:
    plan: DatedPlan
    problem: Problem
    jobs: Sequence[str]
    turns: Sequence[Turn | None]
    findings: Findings

    def starts(self, moved_by: str | None, *, is_old: bool) -> tuple[list[float | None], set[int]]:
        """On the plan's own clock, and the rows in which the date counts."""
        plan, rows = self.plan, range(len(self.jobs))
        disputed = (i for i in rows if plan.dates["start"][i] and not plan.agrees("start", i))
        # Where the starts are a part of the plan, the dates stand in if all numbers are gone.
        only_dates = self.problem._instance.keeps_starts and {*plan.numbers["start"]} == {None}
        edited = {i: _DATE if only_dates else self._edited(i, is_old) for i in disputed}
        if (doubts := [i for i, which in edited.items() if which is None]) and not moved_by:
            question = self._question(doubts)
            raise Undecided(str(question), question)
        dated = {i for i, which in edited.items() if (which or moved_by) == _DATE}
        starts = plan.numbers["start"]
        self._tell(dated, {i for i in edited if i not in dated and starts[i] is not None})
        if dated and all(start is None for start in starts):
            dated = set(edited)  # a date can only set the order among other dates
        return [plan.time_of_date("start", i) if i in dated else starts[i] for i in rows], dated

    def _edited(self, row: int, is_old: bool) -> str | None:
        plan = self.plan
        number, dated = plan.numbers["start"][row], plan.time_of_date("start", row)
        end, dated_end = plan.numbers["end"][row], plan.time_of_date("end", row)
        assert dated is not None
        has_two_ends = plan.agrees("end", row) is False
        end = dated_end if end is None else end
        of_date = self._fits(row, dated, dated_end if has_two_ends else end)
        if number is None:
            return self._edited_if_emptied(row, of_date, has_two_ends)
        of_number = self._fits(row, number, end)
        # Since an old plan was made, the job or the shifts may have changed.
        if is_old and (has_two_ends or not (of_number.get("length") or of_date.get("length"))):
            of_number.pop("length", None)
        number_fits, date_fits = (
            all(fits[test] is not False for test in of_number) for fits in (of_number, of_date)
        )
        return None if number_fits == date_fits else _DATE if number_fits else _NUMBER

    def _edited_if_emptied(self, row: int, fits: Fits, has_two_ends: bool) -> str | None:
        """Emptying a start moves the job to its row's place, unless the date was edited too."""
        is_new = self.turns[row] is None and self._has_turns
        is_misfit = any(fit is False for test, fit in fits.items() if test != "length")
        if self.plan.is_typed_as_start(row) or is_new or is_misfit or has_two_ends:
            return _DATE
        return None if fits.get("length", False) is False else _NUMBER

    def _fits(self, row: int, start: float, end: float | None) -> Fits:
        """By each test that can be made, whether the plan may have been written with these."""
        numbers, slack, fits = self.plan.numbers, self.plan.slack, Fits()
        if (turn := self.turns[row]) and self._starts_by_turn:
            at = bisect_left(self._starts_by_turn, (turn,))
            before = self._starts_by_turn[max(0, at - 1) : at]
            after = self._starts_by_turn[at : at + 1]
            fits["turn"] = all(
                other[0] != turn[0] or sign * (start - time) > -slack
                for sign, side in ((1, before), (-1, after))
                for other, time in side
            )
        if end is None:
            return fits
        fits["end"] = start < end + slack
        if (job := self.problem._instance.job_index.get(self.jobs[row])) is not None:
            fits["length"] = self._may_take(job, start, end)
        due, lateness = numbers["due"][row], numbers["lateness"][row]
        if due is not None and lateness is not None and not self.plan.agrees("end", row):
            fits["lateness"] = abs(max(0.0, end - due) - lateness) < slack
        return fits

    @cached_property
    def _has_turns(self) -> bool:
        return any(self.turns)

    @cached_property
    def _starts_by_turn(self) -> list[tuple[Turn, float]]:
        """Of the rows that are not in doubt. Empty unless the turns go by start."""
        instance, plan = self.problem._instance, self.plan
        known = sorted(
            (turn, start)
            for i, (turn, start) in enumerate(zip(self.turns, plan.numbers["start"], strict=True))
            if turn and start is not None and plan.agrees("start", i)
        )
        ascends = all(a[0] != b[0] or early <= late for (a, early), (b, late) in pairwise(known))
        return known if ascends and not (instance.reports_version_2 or instance.carries) else []

    def _may_take(self, job: int, start: float, end: float) -> bool | None:
        """On any machine, since that may have been edited too."""
        instance, old = self.problem._instance, self.plan.scale
        scale, rate = self.problem._timescale or old, instance.deterioration.item(job)
        if "carry" in instance.effects and (rate or "calendars" in instance.effects):
            return None  # the times are centroids of several runs
        if instance.laws.states("work") or (instance.carries and instance.tables.formulas.section):
            return None  # its length depends on the jobs before it
        slack = self.plan.precision / scale.unit * (1 + rate)
        growth = rate * start * old.unit / scale.unit
        start, end = scale.moved(start, old), scale.moved(end, old)
        floor = instance.min_duration[job] / instance.speed
        nominal = instance.duration[job] / instance.speed[:, None]
        least, most = (np.maximum(nominal[:, corner], floor) + growth for corner in (0, -1))
        least = np.where((instance.learning < 0) | ("experience" in instance.effects), floor, least)
        may_have_paused = False
        for calendar, machines in self._machines_by_calendar[
            instance.rules.calendar_kind[job]
        ].items():
            # When the machine was closed before time 0 is no longer known.
            work = calendar.open_time(start, end) if calendar and start >= 0 else end - start
            is_enough = (instance.eligible[job] & (work > least - slack))[machines]
            if (is_enough & (work < most[machines] + slack)).any():
                return True
            may_have_paused |= bool(calendar and start < 0 and is_enough.any())
        return None if may_have_paused else False

    @cached_property
    def _machines_by_calendar(self) -> list[dict[Calendar, list[int]]]:
        """For each kind of job."""
        kinds: list[dict[Calendar, list[int]]] = []
        for calendars in self.problem._instance.rules.job_calendars:
            kinds.append({})
            for k, calendar in enumerate(calendars):
                kinds[-1].setdefault(calendar, []).append(k)
        return kinds

    def _tell(self, dated: set[int], numbered: set[int]) -> None:
        plan = self.plan
        by_date = {i for i in dated if not plan.is_typed_as_start(i)}
        for rows, counts, stale in ((by_date, "start date", "start"), (numbered, "start", "date")):
            if rows:
                names = listing(self.jobs[i] for i in sorted(rows))
                self.findings.note(f"For {names} the {counts} counts, not the {stale} beside it.")
        rows_alike = (i for i in range(len(self.jobs)) if plan.agrees("start", i))
        if ends := [self.jobs[i] for i in rows_alike if plan.agrees("end", i) is False]:
            self.findings.warn(
                f"The end and the end date of {listing(ends)} differ, and neither counts; to move "
                "a job, edit its start or its start date."
            )

    def _question(self, rows: list[int]) -> Question:
        plan, (row, *others) = self.plan, rows
        number, moment = plan.numbers["start"][row], plan.dates["start"][row]
        start = "no start" if number is None else f"the start {number:.10g}"
        with suppress(OverflowError):
            if number is not None:
                start += f" ({plan.scale.clock.moment(number * plan.scale.unit):%Y-%m-%d %H:%M})"
        date_cell = plan.date_column.place(row)
        text = (
            f"{date_cell}: job {quoted(self.jobs[row])} has {start} but the start date "
            f"{moment:%Y-%m-%d %H:%M}, and nothing shows which was edited"
        )
        if others:
            text += f", nor for {listing(self.jobs[i] for i in others)}"
        time = plan.time_of_date("start", row)
        if number is not None and time is not None:
            if abs(abs(time - number) * plan.scale.unit - 3600) < 60:
                text += " (if the clocks change, give the --zone that the plan was made with)"
        if plan.start_column:
            edit = f"write {time:.12g} in {plan.start_column.place(row)}"
        else:
            edit = "head that column 'start'"
        otherwise = "keep the row's place" if number is None else "take the number"
        choices = (
            _Answer(f"to take the date (or {edit})", "moved-by", _DATE),
            _Answer(f"to {otherwise} (or empty {date_cell})", "moved-by", _NUMBER),
        )
        return Question(text, choices)
