"""The layout of the sheets Formulas and Curves: how to know them, and how to write them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.grid import Findings, Sheet, Verbatim, as_text, fold
from parasched._files.sheets.headers import SHEET_ROLES, key_of, parse_header
from parasched._files.sheets.table import Column, Table
from parasched._files.sheets.value_cells import ValueWriter, name_cell, name_in

HEADERS = {
    "Formulas": ("kind", "name", "formula", "first"),
    "Curves": ("curve", "from", "value", "period"),
}
LAWS = ("setup", "work", "overrun")
KINDS = ("value", "state", *LAWS, "sum", "max", "wait")
_NEEDED = {"Formulas": {"kind", "formula"}, "Curves": {"curve", "from", "value"}}
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "meaning"}
_HEADER_WITHIN = 40
CURE = "; ".join(f"{name} needs the headers {', '.join(it)}" for name, it in HEADERS.items())


@dataclass(frozen=True)
class Row:
    """By header, a column of one cell."""

    layout: str
    columns: Mapping[str, Column]

    def cell(self, header: str) -> Any:
        return self.columns[header].cells[0] if header in self.columns else None

    def place(self, header: str) -> str:
        return (self.columns.get(header) or next(iter(self.columns.values()))).place(0)

    @property
    def kind(self) -> str:
        return fold(as_text(self.cell("kind")))

    @property
    def name(self) -> str:
        return name_in(self.cell("name" if self.layout == "Formulas" else "curve"))


def layout_of(sheet: Sheet) -> tuple[str, int] | None:
    """Which of the two it is, and its header's row. A paint shop has formulas of another kind."""
    if SHEET_ROLES.get(key_of(sheet.name)) == "jobs":
        return None
    for r in sheet.filled_rows[:_HEADER_WITHIN]:
        keys = [parse_header(as_text(cell)).key for cell in sheet.rows[r]]
        if _NEEDED["Curves"] <= {*keys}:
            return "Curves", r
        if _NEEDED["Formulas"] <= {*keys}:
            c = keys.index("kind")
            kinds = {fold(as_text(row[c])) for row in sheet.rows[r + 1 :] if row[c:]}
            is_bare = {*keys} <= {"", *HEADERS["Formulas"], *_REMARKS}
            return ("Formulas", r) if is_bare or kinds & {*KINDS} else None
    return None


def rows_of(sheet: Sheet, findings: Findings) -> Iterator[Row]:
    """Without the rows that begin with #, or repeat the header."""
    if (found := layout_of(sheet)) is None:
        findings.fault(sheet.name, f"there are no formulas here; {CURE}")
        return
    layout, top = found
    # Exact, since a row that begins with "sum" would be taken for totals.
    table, columns = Table(sheet, top, findings, is_exact=True), dict[str, Column]()
    for column in table.columns:
        if column.header.key in HEADERS[layout] and column.header.key not in columns:
            columns[column.header.key] = column
        elif column.header.key not in _REMARKS and any(it is not None for it in column.cells):
            findings.warn(
                f"{column.header_place}: {quoted(column.label)} is not used; delete it, or head "
                "it 'note'."
            )
    for i, r in enumerate(table.rows):
        own = {key: replace(c, rows=[r], cells=[c.cells[i]]) for key, c in columns.items()}
        filled = [as_text(c.cells[0]) for c in own.values() if c.cells[0] is not None]
        is_remark = as_text(own[HEADERS[layout][0]].cells[0]).startswith("# ")
        if filled and not is_remark and sheet.rows[r] != sheet.rows[top]:
            yield Row(layout, own)


def measures_in(rows: list[Row]) -> list[str]:
    return [row.name for row in rows if row.kind in ("sum", "max")]


def formula_rows(section: Mapping[str, Any], cell: ValueWriter) -> Iterator[list[Any]]:
    yield list(HEADERS["Formulas"])
    for name, value in section.get("values", {}).items():
        yield ["value", name_cell(name), cell(value)]
    for name, state in section.get("state", {}).items():
        yield ["state", name_cell(name), Verbatim(state["next"]), cell(state["first"])]
    yield from ([key, None, Verbatim(section[key])] for key in LAWS if key in section)
    for name, measure in section.get("measures", {}).items():
        yield from ([kind, name_cell(name), Verbatim(text)] for kind, text in measure.items())
    yield from (["wait", key, cell(time)] for key, time in section.get("wait", {}).items())


def curve_rows(section: Mapping[str, Any], cell: ValueWriter) -> Iterator[list[Any]]:
    yield list(HEADERS["Curves"])
    for name, curve in section.get("curves", {}).items():
        for i, step in enumerate(curve["steps"]):
            yield [name_cell(name), *map(cell, step), None if i else cell(curve.get("period"))]
