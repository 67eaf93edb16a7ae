"""Which machine can run which job, and what that takes there in time, setup and money."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted
from parasched._files.mapping.expressions.vectors import MAX_ROWS
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.jobs import Record
from parasched._files.mapping.model import Section
from parasched._files.mapping.rows import bracketed, constants
from parasched._files.mapping.values import Values
from parasched._files.mapping.view import View
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import listing
from parasched._files.sheets.headers import PER_MACHINE
from parasched._files.sheets.rule_cells import read_truth
from parasched._problem import limits


class Runs:
    """Completes the jobs' records."""

    def __init__(
        self, jobs: Fields, records: list[Record], machines: list[Record], values: Values
    ) -> None:
        self.jobs, self.records, self.findings, self.values = jobs, records, jobs.findings, values
        self.machines = {machine["name"]: machine for machine in machines}
        names = Names(self.machines)
        self.able: list[Any] = jobs.each(
            "machines", lru_cache(None, True)(lambda c: jobs.machine_list(c, names))
        )
        flags = {
            k: jobs.cells.each(c, read_truth) for k, c in jobs.by_machine("can_run", names).items()
        }
        for j, own in enumerate(self.able if flags else ()):
            self.able[j] = tuple(k for k in own or self.machines if k in flags and flags[k][j])
        self.own_setups: list[Any] = jobs.values("setup")
        self.under_way: set[str] = set()

    def pair(self, section: Section, listed: Fields | None) -> None:
        """Apply the section `runs`, whose rows are the pairs of a job and a machine."""
        rows, place = self.jobs.rows, section.place
        left = self.jobs.view.beside(
            View.of(place, [constants([r["name"] for r in self.records], place, "job")])
        )
        right = View.of("machines", [constants(list(self.machines), place, "machine")])
        right = right.beside(listed.view) if listed else right
        if any(own is not None for own in self.able):
            number, early = {name: k for k, name in enumerate(self.machines)}, []
            self._check_size(sum(len(number if own is None else own) for own in self.able), place)
            pairs = np.array(
                [(j, number[k]) for j in range(left.count) for k in self._where(j)], np.int64
            ).reshape(-1, 2)
        else:
            both = left.beside(right)
            early = [text for text in section.where if rows.knows(both, text, section)]
            conditions = (bracketed(both, text) for text in early)
            on = " AND ".join(f"({text})" for text in conditions) or "TRUE"
            pairs = rows.matches(left, right, on, f"{place}.where")[0]
        later = [text for text in section.where if text not in early]
        start = left.picked(pairs[:, 0]).beside(right.picked(pairs[:, 1]))
        runs = Fields(replace(section, where=later), rows, start)
        self._take(
            runs, *(runs.view.parts[i].picks for i in (len(left.parts) - 1, len(left.parts)))
        )

    def choose(self, choices: Fields, jobs: np.ndarray) -> None:
        """Take the rows of `either`, each of which is one job on one machine."""
        names, number = Names(self.machines), {name: k for k, name in enumerate(self.machines)}
        lists = choices.each("either", lambda cell: choices.machine_list(cell, names))
        self.findings.stop_on_faults()
        self._check_size(sum(len(own or number) for own in lists), "jobs.either")
        rows, machines = np.array(
            [(i, number[k]) for i, own in enumerate(lists) for k in own or number]
        ).T
        choices.keep(rows)
        self._take(choices, jobs[rows], machines)
        self._check_gaps(choices, jobs[rows].tolist())

    def _check_gaps(self, choices: Fields, jobs: list[int]) -> None:
        """A value that stands only in some of a job's rows may be meant for all of them."""
        for name, given in choices.section.values.items():
            if isinstance(given, dict):
                continue
            column = choices.value_column(name, given)
            filled = {j for j, cell in zip(jobs, column.cells, strict=True) if cell is not None}
            gaps = (i for i, cell in enumerate(column.cells) if cell is None and jobs[i] in filled)
            if (row := next(gaps, None)) is not None:
                self.findings.warn(
                    f"{column.place(row)}: on this machine the job has the default for "
                    f"{quoted(name)}; fill it in, or repeat the cell above with fill in a mapping."
                )

    def _where(self, job: int) -> Any:
        return self.machines if self.able[job] is None else self.able[job]

    @staticmethod
    def _check_size(pairs: int, place: str) -> None:
        if pairs > MAX_ROWS:
            raise InputError(
                f"{place}: there are over {MAX_ROWS:,} pairs of a job and a machine; split the "
                "problem"
            )

    def _take(self, runs: Fields, jobs: Any, machines: Any) -> None:
        names = list(self.machines)
        pairs = [(j, names[k]) for j, k in zip(jobs.tolist(), machines.tolist(), strict=True)]
        self.able = [[] for _ in self.records]
        for j, machine in pairs:
            self.able[j].append(machine)
        if runs.section.values:
            self.values.add(runs, [(self.records[j], machine) for j, machine in pairs])
        for field in (field for field in (*PER_MACHINE, "setup") if field in runs.given):
            tables: list[Record] = [{} for _ in self.records]
            for (j, machine), value in zip(pairs, runs.values(field), strict=True):
                if value is not None and tables[j].setdefault(machine, value) != value:
                    self._fault(j, f"has two values for its {field} on {quoted(machine)}; keep one")
            if field == "setup":
                self.own_setups = tables
            for record, table in zip(self.records, tables, strict=True) if field != "setup" else ():
                record |= {f"{field}s": table} if table else {}

    def _fault(self, job: int, text: str, field: str = "duration") -> None:
        jobs = self.jobs
        columns = jobs.columns_of(field) or [
            *jobs.by_machine(f"{field}s", Names(self.machines)).values()
        ]
        column = (
            columns[0]
            if columns
            else jobs.column("name") or jobs.view.take(*next(jobs.view.columns()))
        )
        self.findings.fault(column.place(job), f"job {quoted(self.records[job]['name'])} {text}")

    def finish(self) -> list[Record]:
        """Returns the blocks of setups."""
        for j, (record, only) in enumerate(zip(self.records, self.able, strict=True)):
            for field in (f for f in PER_MACHINE if f in record and f"{f}s" in record):
                self._fault(j, f"has a {field} both here and by machine; empty one", field)
            if only is not None and "durations" in record:
                record["durations"] = {k: v for k, v in record["durations"].items() if k in only}
            elif only is not None and "duration" in record:
                record["durations"] = dict.fromkeys(only, record.pop("duration"))
            if (
                "duration" not in record
                and not record.get("durations")
                and len(self.findings.faults) < 200
            ):
                cure = "let one run it" if only is not None and not only else "give it one"
                self._fault(j, f"has no duration on any machine; {cure}")
        self.findings.stop_on_faults()
        self._begin_with_running()
        return self._setups() if any(self.own_setups) else []

    def _begin_with_running(self) -> None:
        """If all of an order's operations are said to be under way, its first one is."""
        flags = zip(self.records, self.jobs.each("running", read_truth), strict=True)
        running = {record["name"]: record for record, runs in flags if runs}
        steps = running.keys() if "order" in self.jobs.given else set()
        for name, record in running.items():
            if not (earlier := record.get("after")):
                self._begin_with(name, list(record.get("durations", self.machines)))
            elif awaited := [job for job in earlier if job not in steps]:
                self.findings.warn(
                    f"Job {quoted(name)} is running, but comes after {listing(awaited)}, so it is "
                    "planned to wait and start anew; mark what it waits for as done."
                )

    def _begin_with(self, job: str, where: list[str]) -> None:
        self.under_way.add(job)
        if len(where) > 1:
            self.findings.warn(
                f"Job {quoted(job)} is running, on one of {listing(where)}, so it is planned like "
                "the others; name its machine."
            )
            return
        first = self.machines[where[0]].setdefault("begins_with", [])
        if job not in first:
            first.append(job)
        if first[0] != job:
            self.findings.warn(
                f"Job {quoted(job)} is running on {quoted(where[0])}, and so is {quoted(first[0])}"
                ", which it is planned to follow; mark only one as running there."
            )

    def _durations(self, record: Record) -> Record:
        return record.get("durations") or dict.fromkeys(self.machines, record["duration"])

    def _setups(self) -> list[Record]:
        """A setup is needed when the family changes. Without families it is part of each job."""
        speeds = {name: machine.get("speed", 1.0) for name, machine in self.machines.items()}
        is_even = len(set(speeds.values())) == 1
        tables = {name: dict[str, Any]() for name in speeds}
        if "family" not in self.jobs.given and not is_even:
            pairs = sum(len(it.get("durations", speeds)) for it in self.records)
            self._check_size(pairs, "jobs.setup")
        for j, (record, own) in enumerate(zip(self.records, self.own_setups, strict=True)):
            if record["name"] in self.under_way and "family" not in self.jobs.given:
                continue  # its setup is behind it
            if (
                "family" not in self.jobs.given
                and is_even
                and "duration" in record
                and not isinstance(own, dict)
            ):
                record["duration"] = _linear(
                    record["duration"], 1.0, (own or 0.0) * max(speeds.values())
                )
                continue
            durations, family = self._durations(record), str(record.get("family", record["name"]))
            setups = {k: (own.get(k) if isinstance(own, dict) else own) or 0.0 for k in durations}
            if "family" not in self.jobs.given:
                record.pop("duration", None)
                record["durations"] = {
                    k: _linear(v, 1.0, setups[k] * speeds[k]) for k, v in durations.items()
                }
            elif any(tables[k].setdefault(family, setup) != setup for k, setup in setups.items()):
                cure = "give a family one setup time, or map no family"
                self._fault(
                    j, f"has another setup than others of {quoted(family)}; {cure}", "setup"
                )
        owners: dict[tuple[tuple[str, float], ...], list[str]] = {}
        for name, table in tables.items():
            owners.setdefault(tuple(table.items()), []).append(name)
        limits.check_bytes(
            100 * sum(len(table) ** 2 for table in owners), "the setups between all families"
        )
        return [
            _block(dict(table), names)
            for table, names in owners.items()
            if any(v for _, v in table)
        ]

    def add_hourly_costs(self, rates: list[Any]) -> None:
        hour, place = self.jobs.cells.in_unit(1, "hours"), "machines.hourly_cost"
        self._check_size(sum(len(it.get("durations", self.machines)) for it in self.records), place)
        if None in rates:
            self.findings.warn("A machine without a cost per hour costs nothing; fill it in.")
        per_work = {
            name: (rate or 0.0) / hour / machine.get("speed", 1.0)
            for (name, machine), rate in zip(self.machines.items(), rates, strict=True)
        }
        for j, record in enumerate(self.records):
            if record.keys() & {"cost", "costs"}:
                self._fault(j, f"has a cost as well as that from {place}; keep one", "cost")
            record["costs"] = {
                k: _linear(v, per_work[k], 0.0) for k, v in self._durations(record).items()
            }


def _linear(value: Any, factor: float, offset: float) -> Any:
    """Of a number, or of a fuzzy one."""
    if isinstance(value, dict):
        scaled = {"centre": value["centre"] * factor + offset, "width": value["width"] * factor}
        return value | scaled if factor else offset
    return (
        [v * factor + offset for v in value] if isinstance(value, list) else value * factor + offset
    )


def _block(setups: dict[str, float], machines: list[str]) -> Record:
    into = list(setups.values())
    times = [[*into[:i], 0.0, *into[i + 1 :]] for i in range(len(into))]
    return {"families": list(setups), "times": times, "initial": into, "machines": machines}
