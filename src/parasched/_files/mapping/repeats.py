"""Rows with one name. They may be a slip, but are more often operations or alternatives."""

from __future__ import annotations

from dataclasses import dataclass

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.sheets.grid import as_text, fold, tidy
from parasched._files.sheets.headers import is_known_header
from parasched._files.sheets.hints import keys_of, meaning
from parasched._files.sheets.questions import Choice
from parasched._files.sheets.table import Column


@dataclass(frozen=True)
class Repeats:
    """`row` is the first that repeats a name, which `earlier` has too."""

    column: Column
    row: int
    earlier: int
    count: int

    def __str__(self) -> str:
        name, place = as_text(self.column.cells[self.row]), self.column.place(self.earlier)
        return f"{quoted(name)} is also in {place}" + f" ({self.count:,} repeats)" * (
            self.count > 1
        )


def repeated_names(fields: Fields, column: Column) -> Repeats | None:
    spell = str if fields.cells.is_exact else fold
    keys, firsts = [spell(as_text(cell)) for cell in column.cells], dict[str, int]()
    rows = [i for i, key in enumerate(keys) if key.strip() and firsts.setdefault(key, i) != i]
    return Repeats(column, rows[0], firsts[keys[rows[0]]], len(rows)) if rows else None


def job_names(fields: Fields, column: Column, noun: str) -> list[str]:
    if not (repeats := repeated_names(fields, column)):
        return fields.unique_names(column, noun)
    keys = keys_of(column)
    operations = Choice("if they are operations, in this order", "column", ("order", column.label))
    alternatives = [
        Choice("if it needs only one of those machines", "column", ("either", other.label))
        for other in possible_machines(fields)
        if len(set(zip(keys, keys_of(other), strict=True))) == len(keys)
    ]
    fields.findings.ask(
        column.place(repeats.row),
        f"{repeats}; rename one if they are different {noun}s",
        [operations] * ("order" not in fields.given) + alternatives[:2],
    )
    return [tidy(as_text(cell)) or f"?{i}" for i, cell in enumerate(column.cells)]


def possible_machines(fields: Fields) -> list[Column]:
    """The columns that are headed as machines, or else those of names that we do not know."""
    columns = [fields.view.take(*found) for found in fields.view.columns()]
    return [c for c in columns if meaning(c) == "machine"] or [
        c
        for c in columns
        if not (meaning(c) or is_known_header(c.title) or c.is_numeric() or c.has_dates)
    ]
