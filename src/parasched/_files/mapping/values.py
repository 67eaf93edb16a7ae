"""The values that formulas read, from the columns of the jobs, the machines and their pairs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.jobs import Record
from parasched._files.sheets.cells import FAULTY, Cells, Names
from parasched._files.sheets.grid import as_text, tidy
from parasched._files.sheets.table import Column
from parasched._files.sheets.value_cells import is_empty, is_text, read_number, unquoted

ANYWHERE = ""  # in place of a machine's name, for those that have no value of their own
Target = tuple[Record, str]  # a record, and the machine on which it has the value


@dataclass(frozen=True)
class _Source:
    column: Column
    targets: Sequence[Target]  # by row
    unit: str | None


class Values:
    """One text makes all cells of that name text, so they are read only once all are known."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.findings = cells, cells.findings
        self.sources: dict[str, list[_Source]] = {}
        # By name, where it first shows as text.
        self.text_places: dict[str, str] = {}

    def add_column(self, name: str, column: Column, targets: Sequence[Target]) -> None:
        self.sources.setdefault(name, []).append(_Source(column, targets, column.header.unit))

    def add(self, fields: Fields, targets: Sequence[Target]) -> None:
        """A section's values, but for those that have a column for each machine."""
        for name, given in fields.section.values.items():
            if not isinstance(given, dict):
                self._add(fields, name, given, targets)

    def add_by_machine(self, jobs: Fields, records: list[Record], machines: Names) -> None:
        for name, table in jobs.section.values.items():
            for word, given in table.items() if isinstance(table, dict) else ():
                if (machine := machines.find(word) if word else ANYWHERE) is None:
                    raise InputError(
                        f"jobs.values.{name[:60]}: there is no machine {quoted(word)}; "
                        + suggestion(word, machines.known)
                    )
                self._add(jobs, name, given, [(record, machine) for record in records])

    def _add(self, fields: Fields, name: str, given: Any, targets: Sequence[Target]) -> None:
        column = fields.value_column(name, given)
        unit, own = self.cells.unit_of(column), self.cells.unit or "hours"
        is_computed = column.title == f"{fields.section.place}.values.{name}"
        if is_computed:
            unit = column.implied_unit
        elif unit and not column.header.unit:  # a title gives the unit of times, not of widths
            if unit != own:
                self.findings.warn(
                    f"{column.header_place}: {quoted(column.label)} is taken as it is, while times "
                    f"are in {own}; in a mapping, put {unit}(…) around it if it is a time, and "
                    "otherwise multiply it by 1."
                )
            unit = None
        if unit not in (None, own):
            self.findings.note(f"The value {quoted(name)} is converted from {unit} to {own}.")
        self.sources.setdefault(name, []).append(_Source(column, targets, unit))

    def fill_in(
        self, machines: Collection[str], textual: Collection[str], spellings: Names
    ) -> None:
        """Give each record its `values`. The `textual` ones are text whatever their cells hold."""
        for name, sources in self.sources.items():
            self._find_text(name, sources)
            are_texts = name in textual or name in self.text_places
            tables: dict[int, tuple[Record, dict[str, Any]]] = {}
            for source in sources:
                values = self._texts(source, spellings) if are_texts else self._numbers(source)
                self._gather(name, source, values, tables)
            for record, table in tables.values():
                record.setdefault("values", {})[name] = _spread(table, machines)

    def _find_text(self, name: str, sources: Iterable[_Source]) -> None:
        for column in (source.column for source in sources):
            for _, cell in dict.fromkeys((type(cell), cell) for cell in column.cells):
                if is_text(cell, column, self.cells):
                    place = column.place(column.cells.index(cell))
                    self.text_places[name] = f"{place} holds {quoted(as_text(cell))}"
                    return

    def _texts(self, source: _Source, spellings: Names) -> list[str | None]:
        def read(cell: Any) -> str | None:
            return None if is_empty(cell, among_texts=True) else text_in(cell, spellings)

        return self.cells.each(source.column, read, "?")

    def _numbers(self, source: _Source) -> list[Any]:
        @lru_cache(None, typed=True)
        def read(cell: Any) -> Any:
            if is_empty(cell, among_texts=False):
                return None
            return read_number(cell, source.column, self.cells, source.unit)

        return self.cells.each(source.column, read, FAULTY)

    def _gather(
        self,
        name: str,
        source: _Source,
        values: list[Any],
        tables: dict[int, tuple[Record, dict[str, Any]]],
    ) -> None:
        for i, ((record, machine), value) in enumerate(zip(source.targets, values, strict=True)):
            if value is None:
                continue
            table = tables.setdefault(id(record), (record, {}))[1]
            if table.setdefault(machine, value) != value:
                self.findings.fault(
                    source.column.place(i),
                    f"job {quoted(record['name'])} has another {quoted(name)} on "
                    f"{quoted(machine)} already; keep one",
                )


def text_in(cell: Any, spellings: Names) -> str:
    """Letter for letter if it is in quotes; otherwise case and stray spaces do not matter."""
    exact = unquoted(cell)
    return spellings.add(tidy(as_text(cell))) if exact is None else exact


def _spread(table: dict[str, Any], machines: Collection[str]) -> Any:
    if table.keys() == {ANYWHERE}:
        return table[ANYWHERE]
    own = ((machine, table.get(machine, table.get(ANYWHERE))) for machine in machines)
    return {machine: value for machine, value in own if value is not None}
