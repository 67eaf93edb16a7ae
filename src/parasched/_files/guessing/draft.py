"""A mapping in the making, and the means to look at the rows that it would give."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from parasched._errors import InputError
from parasched._files.guessing.claims import Claims, Overrides
from parasched._files.mapping.book import Book
from parasched._files.mapping.model import MAPPING_VERSION, OPTIONS, parse_mapping
from parasched._files.mapping.rows import Rows
from parasched._files.mapping.view import View
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.grid import Findings, Sheet
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.settings import read_settings
from parasched._files.sheets.table import Column, Table

Written = dict[str, Any]


def long_of(columns: Iterable[Column], name: str, value: str) -> Written:
    return {"columns": [column.name for column in columns], "name": name, "value": value}


class Draft:
    """`findings` are the guesser's own. Faults in cells are left for the interpreter to find."""

    def __init__(self, book: Book, options: SheetOptions, findings: Findings) -> None:
        self.book, self.options, self.findings = book, options, findings
        self.overrides = Overrides(options.columns)
        self.rows = Rows(book, Cells(book.sheets, options, Findings()))
        self.top: Written = {"version": MAPPING_VERSION}
        self.top |= {key: str(it) for key in OPTIONS if (it := getattr(options, key)) is not None}
        self.sections: Written = {}
        self.doubts: list[str] = []
        self.machine_count = options.machines
        self.presumed: dict[str, str] = {}  # the fields of the jobs' columns, by header
        self.has_goal = False

    def take_settings(self, sheets: list[Sheet], measures: list[str]) -> None:
        stated = read_settings(sheets, self.rows.cells, measures)
        settings, self.has_goal = stated.other, "goals" in stated.objective
        self.rows.cells.is_exact = settings.get("exactnames") == "yes"
        self.machine_count = self.machine_count or settings.get("machines")
        self.top |= {"settings": [sheet.name for sheet in sheets]} if sheets else {}

    @property
    def is_exact(self) -> bool:
        return self.rows.cells.is_exact

    def table(self, sheet: Sheet) -> Table:
        return self.book.table(sheet, self.is_exact)

    def view(self, section: Written) -> View | None:
        """None if a join fails, which the interpreter will report."""
        (parsed,) = parse_mapping({"version": 1, "jobs": section}).sections["jobs"]
        self.rows.findings.faults.clear()
        try:
            return self.rows.of(parsed)
        except InputError:
            return None

    def claims(self, rows: View | Sheet, kind: str) -> Claims:
        view = rows if isinstance(rows, View) else View.of(rows.name, self.table(rows).columns)
        presumed = self.presumed if kind == "jobs" else {}
        return Claims(view, kind, self.overrides, self.findings, self.is_exact, presumed)

    def add(self, kind: str, section: Written) -> None:
        self.sections.setdefault(kind, []).append(section)

    def mapping(self) -> Written:
        lists = {"ignore": self.overrides.ignored, "doubts": self.doubts}
        return self.top | {key: items for key, items in lists.items() if items} | self.sections
