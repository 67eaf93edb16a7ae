"""The rules of a real shop as they are written, and what they must meet."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._problem.records import Document, Job

JOB_RULES = ("after", "unbroken", "latest_end", "fixed_start", "skip_cost", "planned_machine")
MACHINE_RULES = ("shifts", "closed", "initial_family", "begins_with")
# By field and then by job or machine number, the values that are given, in the JSON format.
Given = Mapping[str, Mapping[int, Any]]


@dataclass(frozen=True)
class Rules:
    """The jobs' field `tools` is here only where some amount is not 1."""

    jobs: Given = field(default_factory=dict)
    machines: Given = field(default_factory=dict)
    tools: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, document: Document) -> Rules:
        jobs = _given(document.jobs, JOB_RULES)
        if amounts := {j: a for j, job in enumerate(document.jobs) if (a := _amounts(job))}:
            jobs["tools"] = amounts
        counts = {tool: int(count) for tool, count in document.tools.items()}
        return cls(jobs, _given(document.machines, MACHINE_RULES), counts)

    def __bool__(self) -> bool:
        return bool(self.jobs or self.machines or self.tools)

    def of_jobs(self, name: str) -> Mapping[int, Any]:
        return self.jobs.get(name, {})

    def of_machines(self, name: str) -> Mapping[int, Any]:
        return self.machines.get(name, {})

    def check(self, jobs: Sequence[str], machines: Sequence[str]) -> None:
        job_names = dict.fromkeys(jobs)
        for j, earlier in self.of_jobs("after").items():
            _check_known(earlier, job_names, "job", ("jobs", j, jobs[j], "after"))
        for j, amounts in self.of_jobs("tools").items():
            for tool, amount in amounts.items():
                named = amount if isinstance(amount, dict) else ()
                _check_known(named, machines, "machine", ("jobs", j, jobs[j], f"tools.{tool[:60]}"))
        pinned: dict[str, str] = {}
        for k, first_jobs in self.of_machines("begins_with").items():
            place = "machines", k, machines[k], "begins_with"
            _check_known(first_jobs, job_names, "job", place)
            for job in first_jobs:
                if job in pinned:
                    raise InputError(
                        f"{_place(*place)}: {quoted(pinned[job])} begins with {quoted(job)} "
                        "already; list a job once"
                    )
                pinned[job] = machines[k]
        self._check_calendars(machines)
        self._check_circles(jobs)

    def _check_calendars(self, machines: Sequence[str]) -> None:
        for k, shifts in self.of_machines("shifts").items():
            place, period = _place("machines", k, machines[k], "shifts"), shifts["period"]
            if not shifts["open"]:
                raise InputError(f"{place}: it is never open; give a span, or remove the machine")
            for span in shifts["open"]:
                if not span[0] < span[1] <= period:
                    raise InputError(
                        f"{place}: {span} does not rise within the period of {period:g}; write a "
                        "shift that passes the period's end as two spans"
                    )
        for k, spans in self.of_machines("closed").items():
            for span in spans:
                if span[0] > span[1]:
                    place = _place("machines", k, machines[k], "closed")
                    raise InputError(f"{place}: {span} ends before it begins; swap the two")

    def _check_circles(self, jobs: Sequence[str]) -> None:
        graph = TopologicalSorter({jobs[j]: names for j, names in self.of_jobs("after").items()})
        for first_jobs in self.of_machines("begins_with").values():
            for earlier, later in pairwise(first_jobs):
                graph.add(later, earlier)
        try:
            graph.prepare()
        except CycleError as error:
            circle = error.args[1]
            shown = " before ".join(map(quoted, circle[:12])) + " …" * (len(circle) > 12)
            fields = "after" + " or begins_with" * ("begins_with" in self.machines)
            raise InputError(
                f"these jobs wait for each other in a circle: {shown}; remove one of them from "
                f"a list in {fields}"
            ) from None


def _given(records: Sequence[Any], names: Iterable[str]) -> dict[str, dict[int, Any]]:
    given = {}
    for name in names:
        values = ((i, getattr(record, name)) for i, record in enumerate(records))
        # An appointment or a price of 0 counts, and an empty list does not.
        if kept := {i: _plain(v) for i, v in values if v or type(v) is float}:
            given[name] = kept
    return given


def _plain(value: Any) -> Any:
    if isinstance(value, str | float | int):
        return value
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _amounts(job: Job) -> dict[str, Any] | None:
    if not isinstance(job.tools, Mapping) or all(amount == 1 for amount in job.tools.values()):
        return None
    return {
        tool: {k: int(own) for k, own in need.items()} if isinstance(need, dict) else int(need)
        for tool, need in job.tools.items()
    }


def _place(owners: str, number: int, name: str, key: str) -> str:
    return f"{owners}[{number}] ({quoted(name)}).{key}"


def _check_known(
    names: Iterable[str], known: Any, noun: str, place: tuple[str, int, str, str]
) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"{_place(*place)}: unknown {noun} {quoted(name)}; "
                f"take it out if it is gone, or else correct it ({suggestion(name, known)})"
            )
