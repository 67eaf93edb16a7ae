"""Load the sheets of a workbook, a CSV file, or a folder of CSV files."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

from parasched._errors import InputError, located
from parasched._files.sheets.compound_file import SIGNATURE
from parasched._files.sheets.dates import with_time
from parasched._files.sheets.delimited import Row, read_delimited
from parasched._files.sheets.grid import (
    FIRST_REAL_YEAR,
    DoubtfulZero,
    Findings,
    Midnight,
    Overrun,
    Padded,
    Sheet,
)
from parasched._files.sheets.lazy_sheet import LazySheet
from parasched._files.sheets.survey import At, Survey, check_area, check_total_area
from parasched._files.sheets.survey_ods import survey_ods
from parasched._files.sheets.survey_xls import survey_xls
from parasched._files.sheets.survey_xlsx import survey_xlsx
from parasched._files.source import check_unpacked_size, read_bytes, reading

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
DELIMITED = (".csv", ".tsv")
_ISO_SPAN = re.compile(r"PT(\d{1,6})H(\d\d?)M(\d\d?(?:\.\d+)?)S")


def load_sheets(path: Path, encoding: str | None, findings: Findings) -> list[Sheet]:
    return [sheet.whole() for sheet in open_sheets(path, encoding, findings)]


def open_sheets(path: Path, encoding: str | None, findings: Findings) -> list[LazySheet]:
    if not path.is_dir():
        if path.suffix.lower() in WORKBOOKS:
            return [LazySheet(sheet) for sheet in _read_workbook(path, findings)]
        return [LazySheet(*read_delimited(path, encoding, findings))]
    with reading():
        files = sorted(
            f for f in path.iterdir() if f.suffix.lower() in DELIMITED and f.name[0] not in ".~"
        )
    if not files:
        raise InputError("this folder has no CSV files; give one with Jobs.csv in it, or a file")
    sheets = []
    for file in files:
        with located(file.name):
            sheet, rows = read_delimited(file, encoding, findings)
        sheets.append(LazySheet(sheet, _located(file.name, rows)))
    return sheets


def _located(place: str, rows: Iterator[Row]) -> Iterator[Row]:
    with located(place):
        yield from rows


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
    is_ods = is_xls = False
    if zipfile.is_zipfile(io.BytesIO(data)) and data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked_size(archive)
            is_ods = "content.xml" in archive.namelist()
            surveys = (survey_ods if is_ods else survey_xlsx)(archive)
    elif is_xls := data.startswith(SIGNATURE):
        surveys = survey_xls(data)
    check_total_area(surveys)
    workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    if is_xls:  # only calamine knows the code page of an old file's names
        surveys = dict(zip(workbook.sheet_names, surveys.values(), strict=False))
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        source = workbook.get_sheet_by_name(about.name)
        if source.end and about.name not in surveys:
            check_area(about.name, Survey(corner=source.end))
        rows = source.to_python(skip_empty_area=False)
        sheet = Sheet(about.name, [[None if cell == "" else cell for cell in row] for row in rows])
        survey = surveys.get(about.name, Survey())
        sheet.epoch, sheet.is_hidden = survey.epoch, about.visible != SheetVisibleEnum.Visible
        _restore_times(sheet, is_ods=is_ods)
        _restore_midnights(sheet, survey.timed)
        _mark(sheet, survey)
        _fill_merged(sheet, survey.merged or source.merged_cell_ranges or [], findings)
        sheets.append(sheet)
    return sheets


def _restore_times(sheet: Sheet, *, is_ods: bool) -> None:
    """Times of 24:00 or more arrive as dates just after the epoch, or from .ods as text."""
    for row in sheet.rows:
        for c, cell in enumerate(row):
            if is_ods and isinstance(cell, str) and (iso := _ISO_SPAN.fullmatch(cell)):
                row[c] = timedelta(hours=int(iso[1]), minutes=int(iso[2]), seconds=float(iso[3]))
            elif isinstance(cell, date) and cell.year < FIRST_REAL_YEAR:
                moment = with_time(cell)
                # Excel counts a 29 February 1900, which moves the dates before it by a day.
                is_moved = not is_ods and moment < datetime(1900, 3, 1)
                span = moment.replace(tzinfo=None) - sheet.epoch - timedelta(days=is_moved)
                if span >= timedelta(0):
                    row[c] = Overrun(seconds=span.total_seconds())
                    row[c].shown = cell


def _restore_midnights(sheet: Sheet, timed: set[At]) -> None:
    """A date with the time 00:00 arrives as the date alone, which would stand for the whole day."""
    rows = sheet.rows
    cells = {(r, c): rows[r][c] for r, c in timed if r < len(rows) and c < len(rows[r])}
    has_times = {c for (_, c), it in cells.items() if type(it) is datetime and it.time() != time()}
    for (r, c), cell in cells.items():
        if isinstance(cell, date) and c not in has_times:
            rows[r][c] = Midnight(cell.year, cell.month, cell.day)
        elif type(cell) is date:
            rows[r][c] = datetime.combine(cell, time())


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
    for row, column in survey.doubtful:
        if row < len(sheet.rows) and sheet.rows[row][column : column + 1] == [0]:
            sheet.rows[row][column] = DoubtfulZero()
    for (row, column), digits in survey.digits.items():
        cells = sheet.rows[row] if row < len(sheet.rows) else []
        if column < len(cells) and type(cells[column]) in (float, int):
            cells[column] = Padded(cells[column])
            cells[column].digits = digits
