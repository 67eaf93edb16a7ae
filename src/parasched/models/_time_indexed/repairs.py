"""The rows without which the printed time-indexed model allows schedules that cannot run."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from parasched.models._time_indexed.periods import MARGIN
from parasched.models._time_indexed.printed import Printed


def add_repairs(form: Printed) -> None:
    model = form.model

    @form.rows(form.periods)
    def repair_one_job_a_period(t: int) -> Any:
        """This also keeps the idle periods at the end."""
        return form.busy(t) <= (form.busy(t - 1) if t > 1 else 1)

    @form.rows(form.jobs)
    def repair_no_interruption(j: str) -> Any:
        return model.dummy_end[j] == model.dummy_start[j] + form.step * form.length(j)

    taught = [(i, j) for i, j in form.most_learnt if i != j]
    model.together = pyo.Var(taught, bounds=(0, 1), doc="i and j share a machine")

    @form.rows((i, j, k) for i, j in taught for k in form.machines_of[j])
    def repair_together_on_one_machine(i: str, j: str, k: str) -> Any:
        also = model.assign[i, k] if k in form.machines_of[i] else 0
        return model.together[i, j] <= 1 - model.assign[j, k] + also

    @form.rows((i, j, t) for i, j in taught for t in form.periods)
    def repair_learning_stays_on_machine(i: str, j: str, t: int) -> Any:
        """(12) sets no limit at all for jobs on different machines."""
        return model.learnt[i, j, t] <= form.most_learnt[i, j] * model.together[i, j]

    if form.data.rewards_dawdling:
        _forbid_dawdling(form)


def _forbid_dawdling(form: Printed) -> None:
    """(12) to (15) only limit the pace from above, so a job could linger to teach later ones."""
    model, data, top = form.model, form.data, form.top
    model.mature = pyo.Var(form.cells, domain=pyo.Binary, doc="job j is at its cap in period t")
    most = {j: top[j] + sum(form.most_learnt.get((i, j), 0) for i in form.jobs) for j in form.jobs}

    @form.rows(form.lessons())
    def repair_learns_in_full(i: str, j: str, k: str, t: int) -> Any:
        value, apart = form.lesson(i, j, k, t)
        # On a slower machine, i can last longer than `apart` allows for.
        longest = max(data.alone[i, other] for other in form.machines_of[i])
        return model.learnt[i, j, t] >= value - apart * (longest / data.alone[i, k])

    @form.rows(form.cells)
    def repair_full_pace(j: str, t: int) -> Any:
        excused = most[j] * (model.mature[j, t] + 1 - model.runs[j, t])
        return model.pace[j, t] >= form.per_period(data.base, j) + model.experience[j, t] - excused

    @form.rows(form.cells)
    def repair_full_pace_when_mature(j: str, t: int) -> Any:
        return model.pace[j, t] >= form.per_period(data.cap, j) - top[j] * (1 - model.mature[j, t])

    @form.rows(form.cells)
    def repair_stops_when_done(j: str, t: int) -> Any:
        """A job runs in a period only if the earlier ones do not satisfy (19)."""
        made = sum(model.progress[j, earlier] for earlier in range(1, t))
        enough = 1 + MARGIN - form.per_period(data.cap, j) / 2
        return made <= enough + top[j] * (1 - model.runs[j, t])
