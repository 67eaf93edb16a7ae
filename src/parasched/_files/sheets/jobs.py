"""The Jobs sheet: which column is what, and its rows as records in the JSON format."""

from __future__ import annotations

import json
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.cells import FAULTY, Names
from parasched._files.sheets.fields import EXTRA_PREFIX, Fields
from parasched._files.sheets.grid import Broken, as_text, fold, listing
from parasched._files.sheets.headers import JOB_FIELDS
from parasched._files.sheets.machine_columns import PER_MACHINE, field_on_machine, stem_groups
from parasched._files.sheets.rule_cells import read_after, read_needs, read_truth
from parasched._files.sheets.table import Column, is_blank

_PLAIN_FIELDS = (
    "deterioration",
    "release",
    "due",
    "weight",
    "tardiness_weight",
    "earliness_weight",
    "latest_end",
    "fixed_start",
    "skip_cost",
)
_NO_TOOL = {"no", "false", "0"}
_RANK_WORDS = {"urgent": 1.0, "high": 2.0, "medium": 3.0, "normal": 3.0, "low": 4.0}


class Jobs:
    """Constructing it settles the columns; `records` then reads the cells."""

    def __init__(
        self, fields: Fields, machines: list[str], has_speeds: bool, families: set[str]
    ) -> None:
        self.fields, self.cells, self.findings = fields, fields.cells, fields.findings
        self.machines = machines
        self.on_machine: dict[str, dict[str, Column]] = {field: {} for field in PER_MACHINE}
        self._claim_machine_columns()
        self.name_column = self._choose_name()
        self.family_column = self._choose_family(families)
        self._refuse_doubtful_columns()
        if not fields.columns_of("duration") and not self.on_machine["duration"]:
            self._infer_duration(has_speeds)
        for column in fields.columns_of("duration") if has_speeds else ():
            if column.header.key not in JOB_FIELDS:
                column.unit_below = None  # an amount of work needs no unit of time

    @property
    def duration_columns(self) -> list[Column]:
        return [*self.fields.columns_of("duration"), *self.on_machine["duration"].values()]

    def _claim_machine_columns(self) -> None:
        fields, names = self.fields, Names(self.machines)
        # "Duration (L1)" has passed for a plain duration so far.
        for field in PER_MACHINE:
            for column in [
                c
                for c in fields.claimed.get(field, [])
                if c.label != c.header.words and field_on_machine(c, names)
            ]:
                fields.claimed[field].remove(column)
                fields.leftovers.append(column)
        for column in list(fields.leftovers):
            if found := field_on_machine(column, names):
                field, machine = found
                if self.on_machine[field].setdefault(machine, column) is not column:
                    self.findings.fault(
                        column.header_place,
                        f"{quoted(machine)} has two columns for its {field}; keep one",
                    )
                fields.leftovers.remove(column)

    def _choose_name(self) -> Column | None:
        fields = self.fields
        named = fields.claimed.pop("name", [])

        def is_unique(column: Column) -> bool:
            names = {fold(as_text(cell)) for cell in column.cells} - {""}
            return len(names) == len(column.cells)

        texts = [
            c for c in fields.leftovers[:1] if c is fields.table.columns[0] and not c.is_numeric()
        ]
        chosen = next(filter(is_unique, named or texts), named[0] if named else None)
        fields.leftovers = [
            c
            for c in fields.table.columns
            if c is not chosen and (c in named or c in fields.leftovers)
        ]
        if chosen is None:
            self.findings.note(
                "No column names the jobs, so they are J1, J2 and so on; --column "
                "name=HEADER picks one."
            )
        return chosen

    def _choose_family(self, named: set[str]) -> Column | None:
        """The column whose values the setups name."""
        fields = self.fields

        def matches(column: Column) -> int:
            return sum(fold(as_text(cell)) in named for cell in column.cells)

        stated = fields.column("family")
        if not named or self.cells.is_exact or (stated and matches(stated)):
            return stated
        candidates = {
            c: matches(c)
            for c in [*filter(None, [self.name_column]), *fields.leftovers]
            if not c.title.startswith(EXTRA_PREFIX)
        }
        most = max(candidates.values(), default=0)
        best = [column for column, count in candidates.items() if count == most > 0]
        if len({tuple(fold(as_text(cell)) for cell in column.cells) for column in best}) > 1:
            choices = " or ".join(f"--column family={quoted(column.label)}" for column in best[:4])
            self.findings.fault(
                best[1].header_place, f"the setups fit several columns; choose {choices}"
            )
        elif not best and not stated and self.name_column:
            self.findings.fault(
                self.name_column.header_place,
                "no column holds the families that the setups name, such as "
                f"{listing(sorted(named), 3)}; add one headed family",
            )
        if not best or best[0] is self.name_column:
            return None if best else stated
        if stated:
            fields.leftovers += fields.claimed.pop("family")
        fields.claim("family", best[0])
        return best[0]

    def _refuse_doubtful_columns(self) -> None:
        for field in ("priority", "machine"):
            for column in self.fields.claimed.pop(field, []):
                title = quoted(column.label)
                if all(map(is_blank, column.cells)):
                    continue
                meanings = f"--column rank={title} if 1 is the most urgent, "
                meanings += f"--column weight={title} if larger is more urgent"
                if field == "machine":
                    meanings = f"--column machines={title} if a job may run only there"
                self.findings.fault(
                    column.header_place,
                    f"{title} can mean different things; give {meanings}, or --column "
                    f"ignore={title}",
                )

    def _infer_duration(self, has_speeds: bool) -> None:
        fields, groups = self.fields, stem_groups(self.fields)
        numeric = [
            c for c in fields.leftovers if c.is_numeric() and not c.title.startswith(EXTRA_PREFIX)
        ]
        if len(groups) == 1 and not self.machines:
            self.machines, self.on_machine["duration"] = list(groups[0]), groups[0]
            fields.leftovers = [c for c in fields.leftovers if c not in groups[0].values()]
            self._claim_machine_columns()
        elif len(numeric) == 1 and has_speeds:
            fields.claim("duration", numeric[0])
            self.findings.note(f"A job takes its {quoted(numeric[0].label)} ÷ the machine's speed.")
        else:
            cure = (
                f"choose among {listing(c.label for c in numeric)} with --column duration=HEADER"
                if numeric
                else "add one"
            )
            if groups and self.machines:
                cure += f", or head a column for each of {listing(self.machines)}"
            self.findings.fault(
                fields.table.columns[0].header_place, f"there is no duration column; {cure}"
            )

    def records(self) -> list[dict[str, Any]]:
        fields, cells, count = self.fields, self.cells, len(self.fields.table.rows)
        names = (
            fields.unique_names(self.name_column, "job")
            if self.name_column
            else [f"J{j + 1}" for j in range(count)]
        )
        columns: dict[str, Any] = {
            field: fields.values(field) for field in (*PER_MACHINE, *_PLAIN_FIELDS)
        }
        if rank := fields.column("rank"):
            columns["weight"] = self._weights_from(rank)
        if self.family_column:
            spell = cells.name if cells.is_exact else _respelling(cells.name, Names([]))
            columns["family"] = cells.each(self.family_column, spell)
        if tools := fields.column("tools"):
            spell = (lambda name: name) if cells.is_exact else Names([]).add
            columns["tools"] = cells.each(
                tools,
                lambda cell: read_needs(
                    cell,
                    [n for n in cells.name_list(cell) if cells.is_exact or fold(n) not in _NO_TOOL],
                    spell,
                ),
            )
        columns |= self._rule_columns(Names(names))
        for field, by_machine in self.on_machine.items():
            rows = zip(
                *(cells.values(column, field) for column in by_machine.values()), strict=True
            )
            columns[f"{field}s"] = [
                {k: v for k, v in zip(by_machine, row, strict=True) if v is not None} or None
                for row in rows
            ]
        columns["extra"] = self._extras()
        records: list[dict[str, Any]] = [{"name": name} for name in names]
        for field, values in columns.items():
            for record, value in zip(records, values or (), strict=False):
                if value is not None:
                    record[field] = value
        self._check_durations(records)
        return records

    def _rule_columns(self, jobs: Names) -> dict[str, list[Any]]:
        cells, after, machines = self.cells, self.fields.column("after"), Names(self.machines)

        def span(text: str) -> float:
            assert after
            return float(cells.value(text, after, "time", {}))

        parsers: dict[str, Callable[[Any], Any]] = {
            "after": lambda cell: read_after(cell, cells.name_list(cell), jobs.find, span),
            "unbroken": read_truth,
            "planned_machine": lambda cell: (
                (name := cells.name(cell)) and (machines.find(name) or name)
            ),
        }
        return {
            field: cells.each(column, parse)
            for field, parse in parsers.items()
            if (column := self.fields.column(field))
        }

    def _weights_from(self, column: Column) -> list[float | None]:
        if self.fields.column("weight"):
            self.findings.fault(
                column.header_place,
                "there is a weight as well as this rank; drop one with --column ignore=HEADER",
            )
        column.cells = [_RANK_WORDS.get(fold(as_text(cell)), cell) for cell in column.cells]
        ranks = self.cells.values(column, "rank")
        last = max((rank for rank in ranks if rank is not None), default=0)
        self.findings.note(f"A job's weight is {last + 1:g} minus its {quoted(column.label)}.")
        return [None if rank is None else last + 1 - rank for rank in ranks]

    def _check_durations(self, records: list[dict[str, Any]]) -> None:
        allowed, names = self.fields.column("machines"), Names(self.machines)
        able = (
            self.cells.each(allowed, lambda cell: self.fields.machine_list(cell, names))
            if allowed
            else [None] * len(records)
        )
        for i, record in enumerate(records):
            for field in PER_MACHINE:
                if field in record and f"{field}s" in record:
                    self.findings.fault(
                        self.fields.columns_of(field)[0].place(i),
                        f"the job has a {field} both here and by machine; empty one, or "
                        "drop it with --column ignore=HEADER",
                    )
            only = able[i]
            if only and ("duration" in record or "durations" in record):
                each = record.get("durations") or dict.fromkeys(
                    only, record.pop("duration", FAULTY)
                )
                record["durations"] = {
                    machine: value for machine, value in each.items() if machine in only
                }
            if self.duration_columns and "duration" not in record and not record.get("durations"):
                self.findings.fault(
                    self.duration_columns[0].place(i),
                    f"job {quoted(record['name'])} has no duration on any machine; give it one",
                )

    def _extras(self) -> list[dict[str, Any] | None]:
        whole = self.fields.column("extra")
        extras = (
            self.cells.each(whole, _json_object) if whole else [None] * len(self.fields.table.rows)
        )
        taken: set[str] = set()
        for column in self.fields.leftovers:
            key = (
                column.title.removeprefix(EXTRA_PREFIX)
                if column.title.startswith(EXTRA_PREFIX)
                else column.label
            )
            key = f"{key} ({column.index + 1})" if key in taken else key
            taken.add(key)
            for i, cell in enumerate(column.cells):
                if cell is not None and not isinstance(cell, Broken):
                    extras[i] = {**(extras[i] or {}), key: _plain(cell)}
        return extras

    def say_what_was_read(self) -> None:
        fields = self.fields
        meanings = [(self.name_column, "name")] if self.name_column else []
        meanings += [
            (column, field) for field, columns in fields.claimed.items() for column in columns
        ]
        told = [
            f"{quoted(c.label)} is the {field}"
            for c, field in meanings
            if c.header.key != field.replace("_", "").replace(" ", "")
        ]
        if by_machine := self.on_machine["duration"]:
            told.append(
                f"{listing(c.label for c in by_machine.values())} are the durations on one "
                "machine each"
            )
            if idle := [
                name
                for name in self.machines
                if name not in by_machine and not fields.columns_of("duration")
            ]:
                self.findings.warn(f"There is no column for {listing(idle)}, so no job runs there.")
        if told:
            self.findings.note(f"{fields.table.sheet.name}: {'; '.join(told)}.")
        if carried := [c.label for c in fields.leftovers if not c.title.startswith(EXTRA_PREFIX)]:
            self.findings.note(f"Only carried along to the plan: {listing(carried)}.")
        if fields.ignored:
            self.findings.note(f"Ignored: {listing(c.label for c in fields.ignored)}.")


def _respelling(name: Any, spellings: Names) -> Any:
    return lambda cell: (text := name(cell)) and spellings.add(text)


def _json_object(cell: Any) -> dict[str, Any]:
    try:
        value = json.loads(as_text(cell))
    except (ValueError, RecursionError):
        value = None
    return value if isinstance(value, dict) else {"extra": _plain(cell)}


def _plain(cell: Any) -> Any:
    """A cell as JSON can hold it."""
    if isinstance(cell, timedelta) or hasattr(cell, "isoformat") or hasattr(cell, "digits"):
        return as_text(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell
