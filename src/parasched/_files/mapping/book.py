"""A workbook's sheets by name, and the tables on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from parasched._errors import InputError, quoted, suggestion
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import Findings, Sheet
from parasched._files.sheets.table import Table, header_row


class Book:
    """Each table has findings of its own, which count only if it is used."""

    def __init__(self, loaded: Sequence[Sheet], findings: Findings) -> None:
        self.findings = findings
        self.sheets = [sheet for sheet in loaded if header_row(sheet) is not None]
        self._tables: dict[tuple[object, ...], Table] = {}
        if not self.sheets:
            raise InputError(
                "there is no data; fill in a sheet of jobs, or start from 'parasched template'"
            )

    def sheet(self, name: str, asker: str) -> Sheet:
        """A lone sheet has any name, since a CSV file's changes from week to week."""
        names = [sheet.name for sheet in self.sheets]
        if (found := Names(names).find(name)) is not None:
            return self.sheets[names.index(found)]
        if len(self.sheets) == 1 and asker == "jobs":
            return self.sheets[0]
        raise InputError(f"{asker}: there is no sheet {quoted(name)}; {suggestion(name, names)}")

    def table(
        self, sheet: Sheet, is_exact: bool, across: bool = False, top: int | None = None
    ) -> Table:
        """`top` is the header's row, counted from 1; 0 is none."""
        if (key := (id(sheet), is_exact, across, top)) not in self._tables:
            if across:
                turned = [list(column) for column in zip_longest(*sheet.rows)]
                sheet = replace(sheet, rows=turned, is_turned=True)
            if top is not None and not 0 <= top <= len(sheet.rows):
                raise InputError(f"{sheet.name}: there is no row {top}; correct header_row")
            row = (header_row(sheet) or 0) if top is None else top - 1
            self._tables[key] = Table(sheet, row, Findings(), is_exact=is_exact)
        return self._tables[key]
