"""The survey of an .xlsx workbook. Patterns are several times faster here than an XML parser."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree

from parasched._files.sheets.grid import EPOCH_1904, SHOWS_ERROR, column_letters
from parasched._files.sheets.survey import (
    NO_VALUE,
    Survey,
    check_area,
    judge_formulas,
    timed_styles,
)

_CHUNK, _MAX_INDEX_BYTES, _MAX_ARRAY = 1 << 22, 1 << 25, 1 << 20
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^>]*)>")
_ROW = re.compile(rb"<(?:\w+:)?(row)(?=[\s/>])([^>]*)>")
_UNUSUAL_CELL = re.compile(rb"""<(?:\w+:)?c(?=[\s/>])(?! r="[A-Z]+\d+"[^>']*>)""")
_ADDRESS = re.compile(rb'\sr\s*=\s*"([A-Za-z]{0,3})(\d{1,8})"')
_OPENING = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,8})"([^>]*)(?<!/)>'
_CELL = re.compile(_OPENING)
_FORMULA = re.compile(
    _OPENING + rb"\s*<(?:\w+:)?f\b([^<>]*)(?:/>|>[^<]*</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v(?:\s[^<>]*)?(?<!/)>([^<]*)|(<(?:\w+:)?is\b))?"
)
_ARRAY = re.compile(rb'\bref="[A-Z]{1,3}\d+:([A-Z]{1,3})(\d{1,8})"')
_ZERO = re.compile(rb"\s*(0(\.0*)?)?\s*")
_STYLE = re.compile(rb'\bs="(\d{1,6})"')
_YES, _NO = ("1", "true"), ("0", "false")


def survey_xlsx(archive: zipfile.ZipFile) -> dict[str, Survey]:
    targets = {
        r.get("Id"): r.get("Target", "")
        for r in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    }
    (padding, timed), surveys = _styles(archive), {}
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = posixpath.normpath(posixpath.join("xl", targets.get(link, ""))).lstrip("/")
        if member in archive.namelist():
            name = sheet.get("name", "")
            surveys[name] = _survey_sheet(name, _chunks(archive, member), padding, timed)
    if any(e.get("date1904") in _YES for e in _elements(archive, "xl/workbook.xml", "workbookPr")):
        for survey in surveys.values():
            survey.epoch = EPOCH_1904
    # A library that writes formulas asks the next program to calculate them.
    awaits_calculation = any(
        e.get("fullCalcOnLoad") in _YES
        or e.get("calcOnSave") in _NO
        or e.get("calcCompleted") in _NO
        for e in _elements(archive, "xl/workbook.xml", "calcPr")
    )
    return judge_formulas(surveys, awaits_calculation=awaits_calculation)


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> list[ElementTree.Element]:
    if member not in archive.namelist() or archive.getinfo(member).file_size > _MAX_INDEX_BYTES:
        return []
    return ElementTree.fromstring(archive.read(member)).findall(f".//{{*}}{tag}")


def _styles(archive: zipfile.ZipFile) -> tuple[dict[int, int], set[int]]:
    """Those that pad a number, with their digits, and those that show a time of day."""
    codes = {
        int(f.get("numFmtId", 0)): f.get("formatCode", "")
        for f in _elements(archive, "xl/styles.xml", "numFmt")
    }
    groups = _elements(archive, "xl/styles.xml", "cellXfs")
    formats = [int(xf.get("numFmtId", 0)) for group in groups for xf in group]
    padded = {number: len(code) for number, code in codes.items() if re.fullmatch("00+", code)}
    padding = {i: padded[number] for i, number in enumerate(formats) if number in padded}
    return padding, timed_styles(formats, codes)


def _chunks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Pieces that end where a row does."""
    rest = b""
    with archive.open(member) as stream:
        while block := stream.read(_CHUNK):
            whole, mark, rest = (rest[-_CHUNK:] + block).rpartition(b"row>")
            yield whole + mark
    yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def _addressed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """With each cell's address first in its tag. A cell without one follows the one before."""
    row = column = 0

    def address(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        attributes = tag[2].replace(b"'", b'"')
        own = _ADDRESS.search(attributes)
        if tag[1] == b"row":
            row, column = int(own[2]) if own else row + 1, -1
            return tag[0]
        column = _column_number(own[1].upper()) if own else column + 1
        place = column_letters(column).encode(), int(own[2]) if own else row
        return b'<c r="%b%d"%b>' % (*place, _ADDRESS.sub(b"", attributes))

    for chunk in chunks:
        yield (_ROW_OR_CELL if _UNUSUAL_CELL.search(chunk) else _ROW).sub(address, chunk)


def _survey_sheet(
    name: str, chunks: Iterator[bytes], padding: dict[int, int], timed: set[int]
) -> Survey:
    survey = Survey()
    for chunk in _addressed(chunks):
        if not (cells := _CELL.findall(chunk)):
            continue
        last_row = max(int(row) - 1 for row in {cell[1] for cell in cells})
        last_column = max(map(_column_number, {cell[0] for cell in cells}))
        survey.reach(last_row, last_column, len(cells))
        check_area(name, survey)
        if re.search(rb"[<:]f\b", chunk):
            _survey_formulas(chunk, survey)
        for letters, row, attributes in cells if padding or timed or b't="e"' in chunk else ():
            at, style = (int(row) - 1, _column_number(letters)), _STYLE.search(attributes)
            if b't="e"' in attributes:
                survey.broken[at] = SHOWS_ERROR
            elif style and int(style[1]) in padding:
                survey.digits[at] = padding[int(style[1])]
            elif style and int(style[1]) in timed:
                survey.timed.add(at)
    last_row, last_column = survey.corner
    survey.placeholders = {
        (r, c) for r, c in survey.placeholders if r <= last_row and c <= last_column
    }
    return survey


def _survey_formulas(chunk: bytes, survey: Survey) -> None:
    for letters, row, attributes, formula, value, inline_text in _FORMULA.findall(chunk):
        top, left = at = int(row) - 1, _column_number(letters)
        if not (value or inline_text or b't="str"' in attributes):  # the last is empty text
            survey.broken[at] = NO_VALUE
            continue
        is_placeholder = bool(_ZERO.fullmatch(value)) and not inline_text
        survey.add_formula(at, is_placeholder=is_placeholder)
        # An array formula stands in its first cell only, but fills its whole range.
        if is_placeholder and b't="array"' in formula and (end := _ARRAY.search(formula)):
            rows, columns = range(top, int(end[2])), range(left, _column_number(end[1]) + 1)
            if len(survey.placeholders) + len(rows) * len(columns) <= _MAX_ARRAY:
                survey.placeholders.update(product(rows, columns))
