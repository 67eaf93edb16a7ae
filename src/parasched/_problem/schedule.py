"""Schedules by name, as users give and get them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._problem.checker import Checked
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched.possibilistic._numbers import centroid


@dataclass(frozen=True, slots=True)
class ScheduledJob:
    """One job of a schedule.

    Attributes:
        job: The job's name.
        machine: Its machine's name.
        start: When its work starts, after any setup. Under `carry`, the centroid of `fuzzy_start`.
        end: When it ends. Under `carry`, the centroid of `fuzzy_end`.
        fuzzy_start: Under `carry`, the four corners of its start.
        fuzzy_end: Under `carry`, the four corners of its end.
        setup_start: When its setup starts, if that holds a crew.
    """

    job: str
    machine: str
    start: float
    end: float
    fuzzy_start: tuple[float, ...] | None = None
    fuzzy_end: tuple[float, ...] | None = None
    setup_start: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The row in the JSON format."""
        row = {"job": self.job, "machine": self.machine, "start": self.start, "end": self.end}
        if self.fuzzy_start and self.fuzzy_end:
            row |= {"fuzzy_start": list(self.fuzzy_start), "fuzzy_end": list(self.fuzzy_end)}
        return row if self.setup_start is None else row | {"setup_start": self.setup_start}


# A row of a schedule: a ScheduledJob, a dictionary like one, or (job, machine[, start]).
ScheduleRow = ScheduledJob | Mapping[str, Any] | Sequence[Any]


def scheduled_jobs(instance: Instance, checked: Checked) -> list[ScheduledJob]:
    """By start, and stably, so each job stays behind its predecessors.

    Under shop rules that could change who gets a tool, so the order itself is kept.
    """
    steps = checked.steps
    return [
        ScheduledJob(
            instance.job_names[step.job],
            instance.machine_names[step.machine],
            centroid(step.start),
            centroid(step.end),
            tuple(step.start) if instance.carries else None,
            tuple(step.end) if instance.carries else None,
            centroid(step.setup_start)
            if step.setup and instance.rules.crew[step.machine] >= 0
            else None,
        )
        for step in (
            steps if instance.reports_version_2 else sorted(steps, key=lambda it: it.start[0])
        )
    ]


def parse_schedule(
    instance: Instance, rows: Iterable[ScheduleRow]
) -> tuple[Plan, dict[int, float]]:
    """The plan that the rows state, in their order, and the starts that they give."""
    pairs, starts = [], {}
    for i, row in enumerate(rows):
        job, machine, start = parse_row(row, f"schedule[{i}]")
        if job not in instance.job_index:
            cure = suggestion(job, instance.job_names)
            raise InputError(f"schedule[{i}]: unknown job {quoted(job)}; {cure}")
        if machine not in instance.machine_index:
            cure = suggestion(machine, instance.machine_names)
            raise InputError(f"job {quoted(job)}: unknown machine {quoted(machine)}; {cure}")
        pairs.append((instance.job_index[job], instance.machine_index[machine]))
        if start is not None:
            starts[instance.job_index[job]] = float(start)
    return Plan.from_pairs(pairs, instance.n), starts


def parse_row(row: ScheduleRow, place: str) -> tuple[str, str, float | None]:
    job = machine = start = None
    if isinstance(row, ScheduledJob):
        job, machine, start = row.job, row.machine, row.start
    elif isinstance(row, Mapping):
        job, machine, start = row.get("job"), row.get("machine"), row.get("start")
    elif isinstance(row, list | tuple) and len(row) >= 2:
        job, machine, start = (*row, None)[:3]
    if not isinstance(job, str) or not isinstance(machine, str):
        raise InputError(f"{place}: {quoted(row)} is not a row; name a 'job' and a 'machine'")
    if start is not None and not (isinstance(start, Real) and -1e300 < start < 1e300):
        raise InputError(f"{place}: job {quoted(job)} starts at {quoted(start)}; give a number")
    return job, machine, start
