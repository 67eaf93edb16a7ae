"""The rows of `sequence` for closed times. A job starts and ends before or after each closure."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from parasched._problem.calendar import Calendar
from parasched._problem.calendar_waiting import sliver
from parasched._problem.checker import Checked
from parasched._problem.instance import Instance
from parasched._problem.tolerance import past
from parasched.models._arcs import Arcs
from parasched.models._formulation import Formulation
from parasched.models._request import Request


def calendar_obstacle(instance: Instance) -> str | None:
    if "deterioration" in instance.effects:
        return "it cannot state deterioration together with calendars"
    if (instance.work() == 0).any():
        return "it cannot state jobs of length 0 together with calendars"
    if {"tool_calendars", "setups"} <= instance.effects:
        return "it cannot state setups together with the calendars of tools"
    return None


def closure_count(request: Request) -> int:
    """About how many variables the closures need."""
    horizon, count = min(float(request.latest.max()), 1e30), 0.0
    for calendar in request.instance.rules.all_calendars:
        count += len(calendar.closed)
        count += horizon / calendar.period * len(calendar.shifts) if calendar.period else 0
    return int(2 * request.instance.n * count)


def _closures(calendar: Calendar, horizon: float) -> list[tuple[float, float]]:
    spans = [(0.0, 0.0), *calendar.open_spans(0.0, horizon), (horizon, horizon)]
    return [(shut, opens) for (_, shut), (opens, _) in pairwise(spans) if opens > shut]


class Closures:
    """They are numbered through all calendars. Machines with one calendar share its variables."""

    def __init__(self, owner: Formulation) -> None:
        self.owner, model, rules = owner, owner.model, owner.instance.rules
        self.spans: list[tuple[float, float]] = []
        jobs, machines = owner.instance.job_index, owner.instance.machine_index
        self.calendar_of = {(j, k): rules.calendar_of(jobs[j], machines[k]) for j, k in owner.pairs}
        self.calendar: list[Calendar] = []
        for calendar in rules.all_calendars:
            own = _closures(calendar, owner.horizon * owner.unit * 1.01)
            self.spans += [(shut / owner.unit, opens / owner.unit) for shut, opens in own]
            self.calendar += [calendar] * len(own)
        self.met = {
            j: [
                c
                for c, (shut, _) in enumerate(self.spans)
                if shut <= owner.latest[j] and self._machines(j, c)
            ]
            for j in owner.jobs
        }
        pairs = [(j, c) for j in owner.jobs for c in self.met[j]]
        model.starts_after = pyo.Var(pairs, domain=pyo.Binary, doc="job j, after closure c")
        model.ends_after = pyo.Var(pairs, domain=pyo.Binary, doc="job j, after closure c")
        self._add_sides(pairs)

    def _machines(self, j: str, c: int) -> list[str]:
        return [k for k in self.owner.machines_of[j] if self.calendar_of[j, k] is self.calendar[c]]

    def _add_sides(self, pairs: list[tuple[str, int]]) -> None:
        owner, model, rules = self.owner, self.owner.model, self.owner.instance.rules
        meets = {(j, c): sum(model.assign[j, k] for k in self._machines(j, c)) for j, c in pairs}
        ready = owner.by_job(owner.instance.earliest_start / owner.unit)
        unbroken, limit = owner.by_job(rules.unbroken), owner.by_job(rules.limits[0])
        least_work, unit = sliver(owner.instance), owner.unit

        @owner.rows(pairs)
        def starts_after_reopening(j: str, c: int) -> Any:
            return model.start[j] >= self.spans[c][1] * model.starts_after[j, c]

        @owner.rows(pairs)
        def or_starts_before_closing(j: str, c: int) -> Any:
            shut, before = self.spans[c][0], meets[j, c] - model.starts_after[j, c]
            if ready[j] >= shut:
                return before == 0
            return model.start[j] <= shut + (owner.latest[j] - shut) * (1 - before)

        @owner.rows(pairs)
        def ends_after_reopening(j: str, c: int) -> Any:
            opens = self.spans[c][1]
            # A job that must end by the reopening cannot leave any work for after it.
            is_due = not owner.request.may_overrun and owner.tolerant(limit[j] / unit) <= opens
            if is_due and past(opens * unit + least_work, limit[j]):
                return model.ends_after[j, c] == 0
            return model.end[j] >= opens * model.ends_after[j, c]

        @owner.rows(pairs)
        def or_ends_by_closing(j: str, c: int) -> Any:
            shut, before = self.spans[c][0], meets[j, c] - model.ends_after[j, c]
            return model.end[j] <= owner.tolerant(shut) + (owner.latest[j] - shut) * (1 - before)

        @owner.rows(pairs)
        def closure_is_of_its_machine(j: str, c: int) -> Any:
            return model.ends_after[j, c] <= meets[j, c]

        @owner.rows(pairs)
        def pauses_unless_unbroken(j: str, c: int) -> Any:
            pauses = model.ends_after[j, c] - model.starts_after[j, c]
            return pauses == 0 if unbroken[j] else pauses >= 0

    def _closed_before(self, side: Any, j: str) -> Any:
        return sum((self.spans[c][1] - self.spans[c][0]) * side[j, c] for c in self.met[j])

    def pause(self, j: str) -> Any:
        model = self.owner.model
        return self._closed_before(model.ends_after, j) - self._closed_before(model.starts_after, j)

    def add_setups(self, arcs: Arcs) -> None:
        """A setup needs open time, so these rows count that alone."""
        owner, model = self.owner, self.owner.model
        start = {j: model.start[j] - self._closed_before(model.starts_after, j) for j in owner.jobs}
        end = {j: model.end[j] - self._closed_before(model.ends_after, j) for j in owner.jobs}

        @owner.rows(arcs.machines_between)
        def setup_is_done_while_open(i: str, j: str) -> Any:
            return start[j] >= end[i] + arcs.gap(i, j) - owner.latest[i] * (1 - arcs.follows(i, j))

        @owner.rows(owner.pairs)
        def first_setup_is_done_while_open(j: str, k: str) -> Any:
            opening = (
                self.calendar_of[j, k].open_time(0, owner.available[k] * owner.unit) / owner.unit
            )
            return start[j] >= (opening + arcs.initial[j, k]) * model.first[j, k]

    def start_from(self, checked: Checked) -> None:
        owner, model = self.owner, self.owner.model
        for step in checked.steps:
            j, k = owner.jobs[step.job], owner.machines[step.machine]
            for c in (c for c in self.met[j] if self.calendar[c] is self.calendar_of[j, k]):
                middle = sum(self.spans[c]) / 2 * owner.unit
                model.starts_after[j, c].value = int(step.start[0] > middle)
                model.ends_after[j, c].value = int(step.end[0] > middle)
