"""The rules of a real shop as they are written, and what they must meet."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._problem.records import Document, Job, Tool

JOB_RULES = (
    "after",
    "within",
    "unbroken",
    "latest_end",
    "fixed_start",
    "skip_cost",
    "planned_machine",
)
HOURS = ("shifts", "closed")
MACHINE_RULES = (*HOURS, "initial_family", "begins_with")
# By field and then by job or machine number, the values that are given, in the JSON format.
Given = Mapping[str, Mapping[int, Any]]


@dataclass(frozen=True)
class Rules:
    """The jobs' field `tools` is here only where some amount is not 1."""

    jobs: Given = field(default_factory=dict)
    machines: Given = field(default_factory=dict)
    tools: Mapping[str, int] = field(default_factory=dict)
    # Of the tools that have a calendar: `shifts`, `closed`, or both.
    tool_hours: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, document: Document) -> Rules:
        jobs = _given(document.jobs, JOB_RULES)
        if amounts := {j: a for j, job in enumerate(document.jobs) if (a := _amounts(job))}:
            jobs["tools"] = amounts
        tools = {n: it if isinstance(it, Tool) else Tool(it) for n, it in document.tools.items()}
        counts = {name: int(tool.count) for name, tool in tools.items()}
        hours = {
            name: own
            for name, tool in tools.items()
            if (own := {key: values[0] for key, values in _given([tool], HOURS).items()})
        }
        return cls(jobs, _given(document.machines, MACHINE_RULES), counts, hours)

    def __bool__(self) -> bool:
        return bool(self.jobs or self.machines or self.tools)

    def of_jobs(self, name: str) -> Mapping[int, Any]:
        return self.jobs.get(name, {})

    def of_machines(self, name: str) -> Mapping[int, Any]:
        return self.machines.get(name, {})

    def hours_of(self, machine: int) -> dict[str, Any]:
        """Its `shifts` and `closed`, where they are given."""
        return {key: own[machine] for key in HOURS if machine in (own := self.of_machines(key))}

    def written_tools(self) -> dict[str, Any]:
        """The top-level `tools` in the JSON format."""
        return {
            tool: {"count": count, **_plain(hours)}
            if (hours := self.tool_hours.get(tool))
            else count
            for tool, count in self.tools.items()
        }

    def check(self, jobs: Sequence[str], machines: Sequence[str]) -> None:
        job_names = dict.fromkeys(jobs)
        for j, earlier in self.of_jobs("after").items():
            _check_known(earlier, job_names, "job", ("jobs", j, jobs[j], "after"))
        for j, waits in self.of_jobs("within").items():
            place = "jobs", j, jobs[j], "within"
            _check_known(waits, job_names, "job", place)
            _check_waits(waits, self.of_jobs("after").get(j, ()), _place(*place))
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
        for k, name in enumerate(machines):
            _check_hours(self.hours_of(k), _place("machines", k, name, ""), "machine")
        for tool, hours in self.tool_hours.items():
            _check_hours(hours, f"tools.{tool[:60]}.", "shifts")
        self._check_circles(jobs)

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


def _check_hours(hours: Mapping[str, Any], owner: str, removable: str) -> None:
    if shifts := hours.get("shifts"):
        if not shifts["open"]:
            raise InputError(
                f"{owner}shifts: it is never open; give a span, or remove the {removable}"
            )
        for span in shifts["open"]:
            if not span[0] < span[1] <= shifts["period"]:
                raise InputError(
                    f"{owner}shifts: {span} does not rise within the period of "
                    f"{shifts['period']:g}; write a shift that passes the period's end as two spans"
                )
    for span in hours.get("closed", ()):
        if span[0] > span[1]:
            raise InputError(f"{owner}closed: {span} ends before it begins; swap the two")


def _check_waits(waits: Mapping[str, float], after: Any, place: str) -> None:
    for earlier, wait in waits.items():
        if earlier not in after:
            raise InputError(
                f"{place}: this job does not come after {quoted(earlier)}; list that in its "
                "'after' too"
            )
        if (lag := after[earlier] if isinstance(after, dict) else 0) > wait:
            raise InputError(
                f"{place}: it must start within {wait:g} of the end of {quoted(earlier)}, but its "
                f"lag in 'after' is {lag:g}; allow a longer wait, or shorten the lag"
            )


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
