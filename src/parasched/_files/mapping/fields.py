"""A section's fields, as columns and as values."""

from __future__ import annotations

from copy import copy
from itertools import product
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted, suggestion
from parasched._files.mapping.expressions.vectors import numbered
from parasched._files.mapping.model import FIELDS, Section
from parasched._files.mapping.rows import Rows, constants
from parasched._files.mapping.view import View
from parasched._files.sheets.cells import FAULTY, FUZZY, Names
from parasched._files.sheets.grid import CellError, fold
from parasched._files.sheets.hints import keys_of
from parasched._files.sheets.questions import reference
from parasched._files.sheets.table import Column

_MOST_STATED_ROWS = 100_000


class Fields:
    """A section without a sheet states its values itself, and a list there gives several rows."""

    def __init__(self, section: Section, rows: Rows, start: View | None = None) -> None:
        self.section = section
        self.rows = rows
        self.cells = rows.cells
        self.findings = rows.findings
        self.given = dict(section.given)
        self.view = rows.of(section, start) if section.sheet or start else self._stated()
        self.count = self.view.count
        self._columns: dict[str, Column] = {}
        # The columns that became a field as they are, and so need not be carried along.
        self.consumed: set[Column] = set()
        if section.kind == "machines" and section.sheet and self._is_joined_again():
            self._keep_one_for_each_name()

    def _is_joined_again(self) -> bool:
        own = {column.origin for column in self.view.parts[0].columns}
        return any(own & self.rows.joined_again(runs) for runs in self.rows.runs)

    def _keep_one_for_each_name(self) -> None:
        """A sheet that `runs` joins has a row for each thing that a machine makes."""
        if not (names := self.column("name")):
            return
        firsts: dict[str, int] = {}
        owners = [firsts.setdefault(key, i) for i, key in enumerate(keys_of(names))]
        fields = {field: self.columns_of(field) for field in self.given}
        values = {name: [self.value_column(name, it)] for name, it in self.section.values.items()}
        for field, columns in (*fields.items(), *values.items()):
            for column in columns:
                keys = keys_of(column)
                for i in (i for i, first in enumerate(owners) if keys[i] not in ("", keys[first])):
                    self.findings.fault(
                        column.place(i),
                        f"the machine has another {field} in {column.place(owners[i])}; give it "
                        "one, in its first row",
                    )
        self.keep(np.array(list(firsts.values()), np.int64))

    def _stated(self) -> View:
        lists = [value if isinstance(value, list) else [value] for value in self.given.values()]
        rows = [row for row, _ in zip(product(*lists), range(_MOST_STATED_ROWS + 1), strict=False)]
        if (
            not 0 < len(rows) <= _MOST_STATED_ROWS
            or any(isinstance(v, dict) for v in rows[0])
            or not lists
        ):
            raise InputError(
                f"{self.section.place}: it gives no rows that can be read; name a sheet"
            )
        columns = [
            constants(list(cells), f"{self.section.place}.{field}", field)
            for field, cells in zip(self.given, zip(*rows, strict=True), strict=True)
        ]
        self.given = {field: reference(field) for field in self.given}
        return View.of(self.section.kind, columns)

    def take_choices(self) -> tuple[Fields, np.ndarray]:
        """Under `either`, a job has a row for each machine. Keep its first, and hand over all."""
        every = copy(self)
        keys = [c for field in ("name", "order", "step") if (c := self.column(field))]
        if not keys:
            raise InputError(
                "jobs.either: nothing says which rows are one job; map name, or order and step"
            )
        jobs = numbered(zip(*map(keys_of, keys), strict=True))
        firsts = np.unique(jobs, return_index=True)[1]
        for column in filter(None, map(self.column, ("within", "shelf_life"))):
            waits = np.array(keys_of(column))
            for i in np.flatnonzero((waits != "") & (waits != waits[firsts][jobs]))[:1].tolist():
                self.findings.warn(
                    f"{column.place(i)}: a longest wait is the same on all machines, so only that "
                    "in the job's first row counts; write it there."
                )
        self.keep(firsts)
        self.given = {k: v for k, v in self.given.items() if k not in (*FIELDS["runs"], "either")}
        return every, jobs

    def keep(self, rows: np.ndarray) -> None:
        self.view, self.count, self._columns = self.view.picked(rows), len(rows), {}

    @property
    def first_place(self) -> str:
        return next(self.view.columns())[1].header_place

    def read(self, given: Any, field: str, key: str = "") -> Column:
        place = f"{self.section.place}.{key or field}"
        if isinstance(given, list | dict):
            raise InputError(f"{place}: a list is not allowed here; give one column or expression")
        is_by_machine = self.section.kind == "runs" or key == "durations" or "either" in self.given
        is_choice = field == "duration" and is_by_machine
        column = self.rows.column(self.view, given, place, field, is_choice=is_choice)
        self.consumed.add(column.origin)
        return column

    def value_column(self, name: str, given: Any) -> Column:
        return self.read(given, "value", f"values.{name}")

    def column(self, field: str) -> Column | None:
        if field in self.given and field not in self._columns:
            self._columns[field] = self.read(self.given[field], field)
        return self._columns.get(field)

    def columns_of(self, field: str) -> list[Column]:
        """Its column, or those of its low, likely and high."""
        if isinstance(given := self.given.get(field), list) and field in FUZZY and len(given) == 3:
            return [self.read(part, field) for part in given]
        return [column] if (column := self.column(field)) else []

    def by_machine(self, key: str, machines: Names) -> dict[str, Column]:
        columns = {}
        for name, given in self.given[key].items() if isinstance(self.given.get(key), dict) else ():
            if (machine := machines.find(name)) is None:
                raise InputError(
                    f"{self.section.place}.{key}: there is no machine {quoted(name)}; "
                    f"{suggestion(name, machines.known)}"
                )
            columns[machine] = self.read(given, key.removesuffix("s"), key)
        return columns

    def each(self, field: str, parse: Any) -> list[Any]:
        column = self.column(field)
        return self.cells.each(column, parse) if column else [None] * self.count

    def values(self, field: str) -> list[Any]:
        columns = self.columns_of(field)
        parts = [self.cells.values(column, field) for column in columns]
        if len(parts) < 3:
            return parts[0] if parts else [None] * self.count
        rows = enumerate(zip(*parts, strict=True))
        return [self._triangle(corners, columns[1].place(i)) for i, corners in rows]

    def _triangle(self, corners: tuple[Any, ...], place: str) -> Any:
        if corners[0] is None and corners[2] is None:
            return corners[1]
        if all(isinstance(it, float) for it in corners) and list(corners) == sorted(corners):
            return list(corners)
        self.findings.fault(
            place, "low, likely and high are not three rising numbers; correct them"
        )
        return FAULTY

    def machine_list(
        self, cell: Any, machines: Names, noun: str = "machine"
    ) -> tuple[str, ...] | None:
        """The machines that a cell names; None for all."""
        whole = machines.find(self.cells.name(cell) or "")
        words = [whole] if whole else self.cells.name_list(cell)
        words = words if all(map(machines.find, words)) else self.cells.name_list(cell, ",;|")
        if not whole and [fold(word) for word in words] in ([], ["all"], ["any"], ["*"]):
            return None
        for word in (word for word in words if machines.find(word) is None):
            raise CellError(
                f"there is no {noun} {quoted(word)}; {suggestion(word, machines.known)}"
            )
        return tuple(dict.fromkeys(machines.find(word) or word for word in words))

    def unique_names(self, column: Column, noun: str) -> list[str]:
        names, seen = self.cells.each(column, self.cells.name, "?"), dict[str, int]()
        for i, name in enumerate(names):
            key = name if self.cells.is_exact or name is None else fold(name)
            if name is None:
                self.findings.fault(
                    column.place(i), f"the {noun} has no name; give it one, or delete the row"
                )
            elif seen.setdefault(key, i) != i:
                cure = f"give each {noun} its own name"
                self.findings.fault(
                    column.place(i), f"{quoted(name)} is also in {column.place(seen[key])}; {cure}"
                )
        return [name or f"?{i}" for i, name in enumerate(names)]
