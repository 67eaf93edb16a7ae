"""The rows of `sequence` for precedences, hard limits, skipping, `begins_with` and late jobs."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from parasched._problem.checker import Checked
from parasched._problem.tolerance import past
from parasched.models._formulation import Formulation


class ShopRows:
    def __init__(self, owner: Formulation) -> None:
        self.owner, self.model, self.rules = owner, owner.model, owner.instance.rules
        self._add_skipping()
        self._add_precedences()
        self._add_limits()
        self._add_lateness()
        for k, numbers in zip(owner.machines, self.rules.begins_with, strict=True):
            jobs = [owner.jobs[j] for j in numbers]
            for j in jobs[:1]:
                self.model.first[j, k].setlb(1)
            for i, j in pairwise(jobs):
                self.model.arc[i, j, k].setlb(1)

    def _add_skipping(self) -> None:
        owner, model = self.owner, self.model

        @owner.rows(model.skip)
        def starts_after_release_if_run(j: str) -> Any:
            return model.start[j] >= owner.release[j] * owner.runs[j]

        @owner.rows(model.skip)
        def ends_at_zero_if_skipped(j: str) -> Any:
            return model.end[j] <= owner.latest[j] * owner.runs[j]

    def _add_precedences(self) -> None:
        owner, model, names = self.owner, self.model, self.owner.jobs
        after = self.rules.after.items()
        lag = {(names[i], names[j]): lags[i] / owner.unit for j, lags in after for i in lags}

        @owner.rows(lag)
        def starts_after_its_lag(i: str, j: str) -> Any:
            slack = (owner.latest[i] + lag[i, j]) * (1 - owner.runs[j])
            return model.start[j] >= model.end[i] + lag[i, j] - slack

        @owner.rows(lag)
        def comes_later_in_the_order(i: str, j: str) -> Any:
            """Times alone would let jobs of length 0 swap."""
            return model.before[i, j] >= owner.runs[j]

        @owner.rows(pair for pair in lag if pair[0] in model.skip)
        def skipped_with_its_predecessor(i: str, j: str) -> Any:
            return model.skip[j] >= model.skip[i]

    def _add_limits(self) -> None:
        owner, model, most = self.owner, self.model, None if self.owner.request.may_overrun else 0
        limit, appointment = (
            {j: time for j, time in owner.by_job(times / owner.unit).items() if math.isfinite(time)}
            for times in self.rules.limits
        )
        model.end_overrun = pyo.Var(list(limit), bounds=(0, most))
        model.start_overrun = pyo.Var(list(appointment), bounds=(0, most))
        within = self.rules.within.items()
        wait = {
            (owner.jobs[i], owner.jobs[j]): own[i] / owner.unit for j, own in within for i in own
        }
        model.wait_overrun = pyo.Var(list(wait), bounds=(0, most))
        kinds = model.end_overrun, model.start_overrun, model.wait_overrun
        overruns = [overrun for kind in kinds for overrun in kind.values()]
        model.overrun = pyo.Expression(expr=owner.unit * sum(overruns))

        @owner.rows(limit)
        def ends_by_its_limit(j: str) -> Any:
            return model.end[j] <= owner.tolerant(limit[j]) * owner.runs[j] + model.end_overrun[j]

        @owner.rows(appointment)
        def starts_at_its_appointment(j: str) -> Any:
            return model.start[j] >= appointment[j] * owner.runs[j]

        @owner.rows(appointment)
        def keeps_its_appointment(j: str) -> Any:
            latest = owner.tolerant(appointment[j]) * owner.runs[j]
            return model.start[j] <= latest + model.start_overrun[j]

        @owner.rows(wait)
        def starts_within_its_wait(i: str, j: str) -> Any:
            """A skipped job starts at 0."""
            return model.start[j] <= model.end[i] + wait[i, j] + model.wait_overrun[i, j]

    def _add_lateness(self) -> None:
        owner, model, instance = self.owner, self.model, self.owner.instance
        dates, has_due = instance.due_late[:, 0] / owner.unit, owner.by_job(instance.has_due)
        due = {j: date for j, date in owner.by_job(dates).items() if has_due[j]}
        counted = list(due) if owner.request.measures & {"late_jobs", "late_weight"} else []
        weight = owner.by_job(instance.tardiness_weight)
        model.late = pyo.Var(counted, domain=pyo.Binary, doc="job j ends after its due date")
        model.max_tardiness = pyo.Var(domain=pyo.NonNegativeReals)
        owner.measures["late_jobs"] = sum(model.late.values())
        owner.measures["late_weight"] = sum(weight[j] * model.late[j] for j in counted)
        owner.measures["max_tardiness"] = owner.unit * model.max_tardiness

        @owner.rows(counted)
        def on_time_unless_late(j: str) -> Any:
            on_time = owner.tolerant(due[j]) * owner.runs[j]  # a due date may lie before 0
            return model.end[j] <= on_time + max(0.0, owner.latest[j] - due[j]) * model.late[j]

        @owner.rows(due if "max_tardiness" in owner.request.measures else ())
        def max_tardiness_covers_job(j: str) -> Any:
            return model.max_tardiness >= model.end[j] - due[j] * owner.runs[j]

    def start_from(self, checked: Checked) -> None:
        due = self.owner.instance.due_late[:, 0]
        for step in checked.steps:
            if (j := self.owner.jobs[step.job]) in self.model.late:
                self.model.late[j].value = int(past(step.end[0], due[step.job]) > 0)
