"""Write sheets to an .xlsx file, in which text is always text."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.writer.excel import ExcelWriter

from parasched._errors import InputError, quoted
from parasched._files.sheets.grid import Verbatim, as_text, column_letters

MAX_ROWS = 1_048_576
_MAX_COLUMNS, _MAX_TEXT, _MAX_BREAKS = 16_384, 32_767, 1026
# XML cannot hold these, so the format spells them _x001B_; so it must that spelling itself.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WIDEST = 70
_HEADER_FILL = PatternFill("solid", fgColor="DDE6F0")
_MARK_FILL = PatternFill("solid", fgColor="FBE3D0")
Rows = Sequence[Sequence[Any]]


class Marked(tuple[Any, ...]):
    """A row to draw the eye to."""


class Paged(list[Any]):
    """Rows that print with a new sheet of paper wherever their first cell changes."""


def write_xlsx(path: Path, sheets: Mapping[str, Rows]) -> None:
    """Each sheet's first row is its header."""
    for name, rows in sheets.items():
        if len(rows) > MAX_ROWS or len(rows[0]) > _MAX_COLUMNS:
            raise InputError(
                f"the sheet {name} would be too large for a workbook; use .npz or .json"
            )
        for text in (
            cell for row in rows for cell in row if isinstance(cell, str) and len(cell) > _MAX_TEXT
        ):
            raise InputError(f"{quoted(text)} is too long for a cell; shorten it, or use .json")
    workbook, packed = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        _fill(workbook.create_sheet(name), rows)
    with ZipFile(packed, "w", ZIP_DEFLATED) as archive:
        _Packer(workbook, archive).write_data()
    path.write_bytes(packed.getbuffer())


def _fill(sheet: Any, rows: Rows) -> None:
    """In memory: openpyxl would use a temporary file, and leave it behind if anything failed."""
    sheet.freeze_panes = "A2"
    _lay_out_for_paper(sheet, rows)
    for c in range(len(rows[0])):
        widest = max(_width(row[c]) for row in rows[:300] if c < len(row))
        sheet.column_dimensions[column_letters(c)].width = min(_WIDEST, max(9, widest + 2))
    sheet._writer = WorksheetWriter(sheet, io.BytesIO())
    sheet._writer.write_top()
    try:
        for r, row in enumerate(rows):
            is_marked = isinstance(row, Marked)
            longest = max((len(it) for it in row if isinstance(it, str)), default=0)
            if longest > _WIDEST:  # not every program fits a row to its wrapped text
                sheet.row_dimensions[r + 1].height = min(400, 15 * (1 + longest // (_WIDEST - 10)))
            sheet.append([_cell(sheet, it, is_header=r == 0, is_marked=is_marked) for it in row])
    finally:
        sheet.close()  # or its generators would complain when they are collected


def _lay_out_for_paper(sheet: Any, rows: Rows) -> None:
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_margins.left = sheet.page_margins.right = 0.3
    sheet.print_options.gridLines, sheet.print_title_rows = True, "1:1"
    changes = (r for r in range(2, len(rows)) if rows[r][0] != rows[r - 1][0])
    for r in islice(changes, _MAX_BREAKS) if isinstance(rows, Paged) else ():
        sheet.row_breaks.append(Break(id=r))


class _Packer(ExcelWriter):
    def write_worksheet(self, sheet: Any) -> None:
        self._archive.writestr(sheet.path[1:], sheet._writer.read())
        self.manifest.append(sheet)


def _width(value: Any) -> int:
    return (
        8
        if isinstance(value, float)
        else 16
        if isinstance(value, datetime)
        else len(as_text(value))
    )


def _cell(sheet: Any, value: Any, *, is_header: bool, is_marked: bool) -> Any:
    if not (is_header or is_marked or isinstance(value, str | date)):
        return value
    is_text = isinstance(value, str)
    cell = WriteOnlyCell(
        sheet, _UNWRITABLE.sub(lambda m: f"_x{ord(m[0]):04X}_", value) if is_text else value
    )
    if is_text:
        cell.data_type = "s"  # never a formula or an error code
        if isinstance(value, Verbatim):
            cell.number_format = "@"
        if len(value) > _WIDEST:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
    elif isinstance(value, date):
        cell.number_format = "yyyy-mm-dd" + " hh:mm" * isinstance(value, datetime)
    if is_header:
        cell.font = Font(name="Calibri", size=11, bold=True)
    if is_header or is_marked:
        cell.fill = _HEADER_FILL if is_header else _MARK_FILL
    return cell
