"""The one problem type."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parasched._errors import InputError, located
from parasched._problem import limits
from parasched._problem.assembly import numeric_array, tables_from_document
from parasched._problem.document import to_document
from parasched._problem.formulas.doubts import doubts_about
from parasched._problem.formulas.written import section_of
from parasched._problem.instance import Instance
from parasched._problem.read_only import read_only
from parasched._problem.records import (
    Document,
    Experience,
    Formulas,
    Job,
    Machine,
    Objective,
    Settings,
    Setups,
    Tool,
    Unit,
)
from parasched._problem.rules import Rules
from parasched._problem.tables import Tables
from parasched._problem.validation import json_schema, validated
from parasched._problem.wall_clock import Timescale
from parasched.possibilistic import Reading

Fields = Mapping[str, Any]


class Beyond(str):
    """A warning that holds only for a plan that ends after `time`."""

    time = 0.0


class ByDefault(str):
    """A warning that holds only while the goal is the default one."""


class Problem:
    """Jobs, machines and an objective, checked on the way in and never changed afterwards.

    Wherever a typed object is expected, a dictionary with the same keys will do.

    Args:
        machines: The machines.
        jobs: The jobs.
        setups: Tables of setup times, at most one for each machine.
        experience: Tables of experience, at most one for each machine.
        objective: The goals.
        fuzzy: How fuzzy values are read; by default at their centroids.
        origin: The date and time of time 0, in ISO 8601, with which plans show dates.
        unit: The unit of all times: seconds, minutes, hours or days.
        tools: How many there are of each tool, or a `Tool` with a calendar. Others exist once.
        zone: The time zone of `origin`, such as Europe/Berlin.
        formulas: Time laws, costs and limits of your own.
    """

    # Guesses made while reading its file. They pass to its results, and are no part of its data.
    _warnings: tuple[str, ...] = ()

    def __init__(
        self,
        machines: Sequence[Machine | Fields],
        jobs: Sequence[Job | Fields],
        *,
        setups: Sequence[Setups | Fields] = (),
        experience: Sequence[Experience | Fields] = (),
        objective: Objective | Fields | None = None,
        fuzzy: Reading | Fields | None = None,
        origin: str | None = None,
        unit: Unit | None = None,
        tools: Mapping[str, int | Tool | Fields] | None = None,
        zone: str | None = None,
        formulas: Formulas | Fields | None = None,
    ) -> None:
        parts = {"machines": machines, "jobs": jobs, "setups": setups, "experience": experience}
        settings = _given(objective=objective, fuzzy=fuzzy, tools=tools, formulas=formulas)
        clock = _given(origin=origin, unit=unit, zone=zone)
        self._adopt(tables_from_document(parts | settings | clock))

    def _adopt(self, tables: Tables) -> None:
        self._tables = tables
        if tables.rules or tables.formulas:
            _ = self._instance  # which refuses a job that has no machine left, or lacks a value

    @classmethod
    def _of(cls, tables: Tables, warnings: Iterable[str] = ()) -> Problem:
        problem = cls.__new__(cls)
        problem._adopt(tables)
        problem._warnings = tuple(warnings)
        return problem

    @classmethod
    def from_dict(cls, data: Fields) -> Problem:
        """A problem from `data`, a dictionary in the JSON format."""
        return cls._of(tables_from_document(dict(data) if isinstance(data, Mapping) else data))

    @classmethod
    def from_arrays(
        cls,
        duration: ArrayLike,
        *,
        machines: int | Sequence[str] | None = None,
        jobs: Sequence[str] | None = None,
        family: Sequence[str] | None = None,
        tools: Sequence[Sequence[str]] | None = None,
        values: Mapping[str, ArrayLike] | None = None,
        **fields: Any,
    ) -> Problem:
        """A problem from NumPy arrays, which are not copied: leave them unchanged afterwards.

        Args:
            duration: Shaped (jobs,), (jobs, machines) or (jobs, machines, corners). NaN means
                that the machine cannot run the job, and a machine axis of length 1 stands for all.
            machines: Their number or their names.
            jobs: Their names; by default J1, J2 and so on.
            family: Each job's family.
            tools: Each job's tools.
            values: For the formulas, by name: numbers or texts, shaped (jobs,) or (jobs, machines).
            fields: The other numeric fields of `Job` and `Machine` as arrays, fuzzy ones with a
                last axis of corners; and the keywords of `Problem`.
        """
        durations = numeric_array(duration, "duration")
        if durations.ndim == 0 or (machines is None and durations.ndim == 1):
            raise InputError(
                "duration: give one row per job and one column per machine, or machines="
            )
        job_names = _names("J", len(durations) if jobs is None else jobs)
        machine_names = _names("M", durations.shape[1] if machines is None else machines)
        records: list[dict[str, Any]] = [{"name": name} for name in job_names]
        by_job = _values_by_job(values, len(records), machine_names) if values else None
        for key, entries in _given(family=family, tools=tools, values=by_job).items():
            if len(entries) != len(records):
                raise InputError(f"{key}: there are {len(entries)} entries; give one per job")
            for record, entry in zip(records, entries, strict=True):
                record[key] = entry
        fields = _given(**fields)
        others = {"setups", "experience", "formulas", *Settings.__dataclass_fields__}
        document = {key: value for key, value in fields.items() if key in others}
        document |= {"machines": [{"name": name} for name in machine_names], "jobs": records}
        arrays = {key: value for key, value in fields.items() if key not in others}
        return cls._of(tables_from_document(document, {"duration": durations, **arrays}))

    @staticmethod
    def json_schema() -> dict[str, Any]:
        """The JSON Schema of a problem file."""
        return json_schema()

    def to_dict(self) -> dict[str, Any]:
        """The problem in the JSON format."""
        return to_document(self._tables)

    def replace(
        self,
        *,
        objective: Objective | Fields | None = None,
        fuzzy: Reading | Fields | None = None,
        formulas: Formulas | Fields | None = None,
    ) -> Problem:
        """The same shop with another `objective`, `fuzzy` reading or `formulas`.

        The tables are shared. Empty `formulas` take the present ones away.
        """
        written = self._tables.formulas
        if formulas is not None:
            with located("formulas"):
                checked = validated(Formulas, formulas)
            written = dataclasses.replace(written, section=section_of(checked))
        changed = vars(self._tables.settings) | _given(objective=objective, fuzzy=fuzzy)
        settings = validated(Settings, changed)
        tables = dataclasses.replace(self._tables, settings=settings, formulas=written)
        return self._of(tables, self._warnings)

    def _warnings_until(self, end: float = 0.0) -> list[str]:
        has_goal = self._tables.settings.objective.goals is not None
        doubts = doubts_about(self._tables.laws) if self._tables.formulas else ()
        return [
            str(it)
            for it in (*self._warnings, *doubts)
            if not (isinstance(it, Beyond) and end <= it.time)
            and not (isinstance(it, ByDefault) and has_goal)
        ]

    def _with_ranges(self, ranges: Mapping[str, Sequence[float]]) -> Problem:
        return self.replace(objective={**vars(self.objective), "ranges": ranges})

    def _with_rules(self, rules: Rules) -> Problem:
        return self._of(dataclasses.replace(self._tables, rules=rules), self._warnings)

    @property
    def jobs(self) -> tuple[Job, ...]:
        """Copies of the jobs, to read or to make another problem from."""
        return self._records[0]

    @property
    def machines(self) -> tuple[Machine, ...]:
        """Copies of the machines."""
        return self._records[1]

    @cached_property
    def _records(self) -> tuple[tuple[Job, ...], tuple[Machine, ...]]:
        data = to_document(self._tables, with_tables=False)
        for job in (data["jobs"][j] for j in self._tables.by_machine):
            if "duration" in job:  # or it could run on a machine that is added later
                job["durations"] = dict.fromkeys(self.machine_names, job.pop("duration"))
        document = validated(Document, data)
        return tuple(map(read_only, document.jobs)), tuple(map(read_only, document.machines))

    @property
    def formulas(self) -> Formulas | None:
        """A copy of the formulas, if there are any. Use `replace` to change them."""
        section = self._tables.formulas.section
        return read_only(validated(Formulas, deepcopy(section))) if section else None

    @property
    def job_names(self) -> tuple[str, ...]:
        """The jobs' names, in their order."""
        return self._tables.jobs

    @property
    def machine_names(self) -> tuple[str, ...]:
        """The machines' names, in their order."""
        return self._tables.machines

    @property
    def objective(self) -> Objective:
        """The objective, with the default goal filled in. Use `replace` to change it."""
        objective = self._tables.settings.objective
        goals = objective.goals or self._default_goals()
        return read_only(dataclasses.replace(objective, goals=goals))

    def _default_goals(self) -> dict[str, float]:
        has_due = self._tables.columns["due"].present.any()
        goals = ["tardiness" if has_due else "makespan"]
        goals += ["skip_cost"] * ("skip_cost" in self._tables.rules.jobs)
        return dict.fromkeys(goals, 1.0)

    @property
    def fuzzy(self) -> Reading:
        """How its fuzzy values are read."""
        return self._tables.settings.fuzzy

    @property
    def _timescale(self) -> Timescale | None:
        return Timescale.of(vars(self._tables.settings))

    @cached_property
    def _instance(self) -> Instance:
        return Instance(self._tables, self.objective)

    def __getstate__(self) -> dict[str, Any]:
        return {"_tables": self._tables, "_warnings": self._warnings}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.job_names, self.machine_names))

    def __repr__(self) -> str:
        goals = ", ".join(self.objective.goals or ())
        return f"<Problem: {len(self.job_names)} jobs, {len(self.machine_names)} machines, {goals}>"


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _values_by_job(values: Mapping[str, ArrayLike], jobs: int, machines: list[str]) -> list[Fields]:
    by_job: list[dict[str, Any]] = [{} for _ in range(jobs)]
    for name, given in values.items():
        table = np.asarray(given, dtype=object)
        if table.shape not in ((jobs,), (jobs, len(machines))):
            raise InputError(
                f"values.{name}: its shape is {table.shape}; give one entry per job, or a row per "
                "job with a column per machine"
            )
        for own, row in zip(by_job, table.tolist(), strict=True):
            own[name] = dict(zip(machines, row, strict=True)) if table.ndim > 1 else row
    return list(by_job)


def _names(prefix: str, given: int | Sequence[str]) -> list[str]:
    if isinstance(given, Iterable):
        return list(given)
    limits.check_counts(*((given, 1) if prefix == "J" else (1, given)))
    return [f"{prefix}{i + 1}" for i in range(given)]
