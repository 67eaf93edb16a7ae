"""Setups and experience: values from one family to the next."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, permutations
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.model import Section
from parasched._files.mapping.rows import Rows
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import Broken, Sheet, as_text, fold, listing, word_in
from parasched._files.sheets.headers import unit_in_caption
from parasched._files.sheets.matrices import Matrix, find_matrices
from parasched._files.sheets.table import Column, is_blank
from parasched._problem import limits

_START_WORDS = {"start", "(start)", "initial", "(initial)", "idle", "-", "none"}
_SQUARES = {"setups": {"time": "times"}, "experience": {"fixed": "fixed", "timed": "timed"}}


@dataclass(frozen=True, slots=True)
class Entry:
    """One value. Without an earlier family it is an initial setup, or the rate of adapting."""

    field: str
    earlier: str | None
    later: str
    machines: tuple[str, ...] | None  # as written; a matrix's caption is only a guess at one
    value: Any
    column: Column
    row: int


class Pairs:
    def __init__(self, kind: str, sections: Sequence[Section], rows: Rows) -> None:
        self.kind, self.cells, self.findings = kind, rows.cells, rows.findings
        self.sections, self.rows = sections, rows

    def _entries(self, section: Section, machines: Names) -> Iterator[Entry]:
        if not section.matrix:
            yield from self._rows(Fields(section, self.rows), machines)
        for name in section.sheet if section.matrix else ():
            sheet = self.rows.book.sheet(name, section.place)
            if not (matrices := find_matrices(sheet)):
                self.findings.fault(
                    sheet.place(0, 0),
                    "there is no matrix here; repeat the labels of its rows along its top",
                )
            for matrix in matrices:
                yield from self._squares(sheet, matrix, machines)

    def _relabelled(self, entry: Entry, section: Section) -> Entry | None:
        def label(text: str | None) -> str | None:
            if text is None or (section.start and word_in(text) == word_in(section.start)):
                return None
            return (
                text[len(section.prefix) :]
                if fold(text).startswith(section.prefix.casefold())
                else text
            )

        if not section.prefix and section.start is None:
            return entry
        later = label(entry.later)
        return replace(entry, earlier=label(entry.earlier), later=later) if later else None

    def blocks(self, machines: Names, families: Names) -> list[dict[str, Any]]:
        found = (self._relabelled(e, s) for s in self.sections for e in self._entries(s, machines))
        entries = [entry for entry in found if entry]
        groups: dict[tuple[str, ...] | None, list[Entry]] = {}
        for entry in entries:
            groups.setdefault(entry.machines, []).append(entry)
        spellings = Names(families.known)
        tables = {
            owners: self._gather(group, families, spellings) for owners, group in groups.items()
        }
        claimed = [name for owners in tables for name in owners or machines.known]
        is_layered = len(set(claimed)) < len(claimed)
        cells = sum(
            len({family for _, *pair in table for family in pair}) ** 2
            * (len(owners or machines.known) if is_layered else 1)
            for owners, table in tables.items()
        )
        limits.check_bytes(40 * cells, f"the {self.kind} between all families")
        if is_layered:  # rows for one machine overrule those for all
            layers = sorted(tables, key=lambda owners: -len(owners or [*machines.known, None]))
            tables = {
                (name,): {
                    k: v
                    for owners in layers
                    if name in (owners or (name,))
                    for k, v in tables[owners].items()
                }
                for name in machines.known
            }
        if unknown := [name for name in spellings.known if name not in families.known]:
            self.findings.note(
                f"The {self.kind} name families that no job has: {listing(unknown)}."
            )
        blocks = [self._block(owners, table) for owners, table in tables.items() if table]
        if self.kind == "setups" and blocks:
            self._say_what_is_missing(tables, machines, families)
        return blocks

    def _rows(self, fields: Fields, machines: Names) -> Iterator[Entry]:
        wanted = ["time"] if self.kind == "setups" else ["fixed", "timed", "adapting"]
        valued: list[tuple[str, Column, tuple[str, ...] | None]] = [
            (field, columns[0], None) for field in wanted if (columns := fields.columns_of(field))
        ]
        valued += [("time", c, (name,)) for name, c in fields.by_machine("times", machines).items()]
        earlier, later = fields.column("from"), fields.column("to")
        if not fields.count:
            return
        if not (earlier and later and valued):
            cure = f"give it the columns from, to and {wanted[0]}" + ", or a square matrix" * (
                self.kind == "setups"
            )
            self.findings.fault(fields.first_place, f"these {self.kind} cannot be read; {cure}")
            return
        if all(is_blank(cell) for _, column, _ in valued for cell in column.cells):
            self.findings.warn(
                f"{valued[0][1].header_place}: it is empty, so these {self.kind} are 0; fill it in."
            )
        owners = fields.each("machine", lambda cell: fields.machine_list(cell, machines))
        sources, targets = (self.cells.each(column, self.cells.name) for column in (earlier, later))
        for field, column, own in valued:
            for i, value in enumerate(
                self.cells.values(column, field) if own else fields.values(field)
            ):
                if value is not None and targets[i] is None:
                    self.findings.fault(later.place(i), "the later family is missing; fill it in")
                elif value is not None:
                    source = None if field == "adapting" else sources[i]
                    yield Entry(
                        field,
                        source,
                        targets[i],
                        own or owners[i],
                        value,
                        column,
                        i,
                    )

    def _squares(self, sheet: Sheet, matrix: Matrix, machines: Names) -> Iterator[Entry]:
        captions = [*reversed(matrix.caption), sheet.name]
        owner = owner_in(captions, machines)
        units = map(unit_in_caption, captions)
        is_turned = bool(re.match(r"\W*to\b.*\bfrom\b", matrix.caption[-1], re.I))
        ends = ("column", "row") if is_turned else ("row", "column")
        title = next((f"time ({unit})" for unit in units if unit), "time")
        self.findings.note(
            f"{sheet.name}: the matrix runs from the family in the {ends[0]} to the one in "
            f"the {ends[1]}" + (f", on {quoted(owner[0])}." if owner else ".")
        )
        # A label that cannot be read would take its row or column out of the matrix.
        for r, row in enumerate(sheet.rows):
            for c, cell in enumerate(row if r == matrix.top else row[: matrix.side + 1]):
                if isinstance(cell, Broken):
                    self.findings.fault(sheet.place(r, c), cell.reason)
        for c in matrix.columns:
            later = self.cells.name(sheet.rows[matrix.top][c]) or ""
            earlier = [self.cells.name(sheet.rows[r][matrix.side]) for r in matrix.rows]
            cells = [sheet.rows[r][c] if c < len(sheet.rows[r]) else None for r in matrix.rows]
            # People cross out the diagonal.
            cells = [
                None if fold(as_text(cell)) == "x" and fold(e or "") == fold(later) else cell
                for cell, e in zip(cells, earlier, strict=True)
            ]
            column = Column(sheet, c, matrix.top, title, matrix.rows, cells)
            for i, value in enumerate(self.cells.values(column, "time")):
                if value is not None:
                    pair = (later, earlier[i] or "") if is_turned else (earlier[i], later)
                    yield Entry("time", *pair, owner, value, column, i)

    def _gather(self, entries: list[Entry], families: Names, spellings: Names) -> dict[Any, Any]:
        """Values by (field, earlier, later)."""
        table: dict[tuple[str, str | None, str], Any] = {}
        spell = (lambda name: name) if self.cells.is_exact else spellings.add
        for entry in entries:
            is_start = entry.earlier is None or (
                not self.cells.is_exact
                and fold(entry.earlier) in _START_WORDS
                and not families.find(entry.earlier)
            )
            key = entry.field, None if is_start else spell(entry.earlier or ""), spell(entry.later)
            if table.setdefault(key, entry.value) != entry.value:
                self.findings.fault(
                    entry.column.place(entry.row),
                    f"{quoted(entry.earlier)} to {quoted(entry.later)} already has the "
                    f"value {table[key]}; keep one, or name the machine of each",
                )
        return table

    def _block(self, owners: tuple[str, ...] | None, table: dict[Any, Any]) -> dict[str, Any]:
        families = list(
            dict.fromkeys([a for _, a, _ in table if a is not None] + [b for _, _, b in table])
        )
        block: dict[str, Any] = {"families": families, "machines": owners}
        for field, name in _SQUARES[self.kind].items():
            block[name] = [[table.get((field, a, b), 0.0) for b in families] for a in families]
        field, name = ("time", "initial") if self.kind == "setups" else ("adapting", "adapting")
        if any((field, None, b) in table for b in families):
            block[name] = [table.get((field, None, b), 0.0) for b in families]
        return block

    def _say_what_is_missing(
        self, tables: dict[Any, Any], machines: Names, families: Names
    ) -> None:
        covered = {name for owners in tables for name in owners or machines.known}
        if bare := [name for name in machines.known if name not in covered]:
            self.findings.warn(f"No setups are given on {listing(bare)}, so they are 0 there.")
        for owners, table in list(tables.items())[:3]:
            missing = (
                pair for pair in permutations(families.known, 2) if ("time", *pair) not in table
            )
            if pairs := [f"{a[:30]} to {b[:30]}" for a, b in islice(missing, 9)]:
                where = f" on {listing(owners)}" if owners else ""
                more = ", and others" if pairs[8:] else ""
                self.findings.warn(
                    f"No setup is given{where}, so it is 0, from {', '.join(pairs[:8])}{more}."
                )


def owner_in(captions: Sequence[str], machines: Names) -> tuple[str] | None:
    for text in map(fold, captions):
        named = [
            name
            for name in machines.known
            if re.search(rf"(?<![^\W_]){re.escape(fold(name))}(?![^\W_])", text)
        ]
        if named and text not in ("setups", "experience"):
            return (max(named, key=len),)
    return None
