"""Load the sheets of a workbook, a CSV file, or a folder of CSV files."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path

from parasched._errors import InputError, located
from parasched._files.sheets.delimited import read_delimited
from parasched._files.sheets.grid import Findings, Padded, Sheet, listing
from parasched._files.sheets.survey import Survey, check_area, survey_ods, survey_xlsx
from parasched._files.source import check_unpacked_size, read_bytes, reading

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
DELIMITED = (".csv", ".tsv")


def load_sheets(path: Path, encoding: str | None, findings: Findings) -> list[Sheet]:
    if not path.is_dir():
        is_workbook = path.suffix.lower() in WORKBOOKS
        return (
            _read_workbook(path, findings)
            if is_workbook
            else [read_delimited(path, encoding, findings)]
        )
    with reading():
        files = sorted(
            f for f in path.iterdir() if f.suffix.lower() in DELIMITED and f.name[0] not in ".~"
        )
    if not files:
        raise InputError("this folder has no CSV files; give one with Jobs.csv in it, or a file")
    sheets = []
    for file in files:
        with located(file.name):
            sheets.append(read_delimited(file, encoding, findings))
    return sheets


def _read_workbook(path: Path, findings: Findings) -> list[Sheet]:
    data = read_bytes(path)
    try:
        return _parse_workbook(data, findings)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic inside calamine is no Exception
        cure = (
            "remove its password"
            if "password" in str(error).lower()
            else "open it and save it again as .xlsx"
        )
        raise InputError(f"the workbook is damaged, locked, or of another kind; {cure}") from None


def _parse_workbook(data: bytes, findings: Findings) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    surveys: dict[str, Survey] = {}
    if zipfile.is_zipfile(io.BytesIO(data)) and data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked_size(archive)
            surveys = (survey_ods if "content.xml" in archive.namelist() else survey_xlsx)(archive)
    workbook, sheets, hidden = CalamineWorkbook.from_filelike(io.BytesIO(data)), [], []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        if about.visible != SheetVisibleEnum.Visible:
            hidden.append(about.name)
        source = workbook.get_sheet_by_name(about.name)
        if source.end and not surveys:
            check_area(about.name, *source.end, filled=0)
        rows = source.to_python(skip_empty_area=False)
        sheet = Sheet(about.name, [[None if cell == "" else cell for cell in row] for row in rows])
        survey = surveys.get(about.name, Survey())
        _mark(sheet, survey)
        _fill_merged(sheet, survey.merged or source.merged_cell_ranges or [], findings)
        sheets.append(sheet)
    if hidden:
        findings.note(f"Hidden sheets are read like the others: {listing(hidden)}.")
    return sheets


def _fill_merged(
    sheet: Sheet, ranges: Sequence[tuple[tuple[int, int], tuple[int, int]]], findings: Findings
) -> None:
    """A cell that is merged down over several rows holds for each of them."""
    for (top, column), (bottom, _) in ranges:
        for row in sheet.rows[top + 1 : bottom + 1]:
            if column < min(len(row), len(sheet.rows[top])) and any(c is not None for c in row):
                row[column] = sheet.rows[top][column]
                findings.note(f"{sheet.name}: a merged cell counts for each of its rows.")


def _mark(sheet: Sheet, survey: Survey) -> None:
    for (row, column), broken in survey.broken.items():
        sheet.rows += [[] for _ in range(row + 1 - len(sheet.rows))]
        sheet.rows[row] += [None] * (column + 1 - len(sheet.rows[row]))
        sheet.rows[row][column] = broken
    for (row, column), digits in survey.digits.items():
        cells = sheet.rows[row] if row < len(sheet.rows) else []
        if column < len(cells) and isinstance(cells[column], float | int):
            cells[column] = Padded(cells[column])
            cells[column].digits = digits
