"""The survey of an .xls workbook, from its binary records."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from parasched._files.sheets.compound_file import read_stream
from parasched._files.sheets.grid import EPOCH_1900, EPOCH_1904, SHOWS_ERROR
from parasched._files.sheets.survey import Survey, check_area, judge_formulas, timed_styles

_BEGIN, _END, _SHEET, _DATE_MODE, _CALCULATED_BY = 0x809, 0x0A, 0x85, 0x22, 0x1C1
_FORMULA, _BOOLEAN_OR_ERROR = 0x06, 0x205
_FORMAT, _STYLE, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS = 0x41E, 0xE0, 0x203, 0x27E, 0xBD
_PASSWORD, _TEXT, _SHARED_TEXT = 0x2F, 0x204, 0xFD
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _TEXT, _SHARED_TEXT}
# A formula's result is a number, unless it ends in this mark; its first byte then says what it is.
_NO_NUMBER, _ERROR, _EMPTY_TEXT = b"\xff\xff", 2, 3


def survey_xls(data: bytes) -> dict[str, Survey]:
    """In the workbook's order. It is empty for a locked one, which calamine will call so."""
    stream = read_stream(data, ("workbook", "book"))
    head = list(_records(stream, 0))
    if any(kind == _PASSWORD for kind, _ in head):
        return {}
    is_1904 = any(kind == _DATE_MODE and body[0] for kind, body in head)
    timed, surveys = _timed_styles(head), dict[str, Survey]()
    for sheet in (body for kind, body in head if kind == _SHEET):
        name = _sheet_name(sheet)
        survey = surveys[name] = Survey(epoch=EPOCH_1904 if is_1904 else EPOCH_1900)
        for kind, body in _records(stream, struct.unpack_from("<I", sheet)[0]):
            if kind in _CELLS:
                row, column = struct.unpack_from("<2H", body)
                survey.reach(row, column + _count(kind, body) - 1, _count(kind, body))
            if kind in (_FORMULA, _BOOLEAN_OR_ERROR):
                _inspect(kind, body, survey)
            if timed and kind in (_FORMULA, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS):
                survey.timed.update(at for at, style in _styles(kind, body) if style in timed)
        check_area(name, survey)
    has_results = any(survey.calculated_columns for survey in surveys.values())
    is_calculated = has_results or any(kind == _CALCULATED_BY for kind, _ in head)
    return judge_formulas(surveys, awaits_calculation=not is_calculated)


def _sheet_name(record: bytes) -> str:
    """Since Excel 97, a byte before it says whether its letters take two bytes each."""
    return record[7 + (record[7] < 2) :].decode(
        "utf-16-le" if record[7] == 1 else "latin-1", "replace"
    )


def _count(kind: int, body: bytes) -> int:
    """The cells of a record. A run of short numbers has six bytes for each."""
    return len(body) // 6 - 1 if kind == _SHORT_NUMBERS else 1


def _timed_styles(head: list[tuple[int, bytes]]) -> set[int]:
    formats = [struct.unpack_from("<H", body, 2)[0] for kind, body in head if kind == _STYLE]
    codes = {
        struct.unpack_from("<H", body)[0]: body[5:].decode(
            "utf-16-le" if body[4:5] == b"\x01" else "latin-1", "replace"
        )
        for kind, body in head
        if kind == _FORMAT
    }
    return timed_styles(formats, codes)


def _styles(kind: int, body: bytes) -> Iterator[tuple[tuple[int, int], int]]:
    """Each cell of a record, with its style."""
    row, column = struct.unpack_from("<2H", body)
    for i in range(_count(kind, body)):
        yield (row, column + i), struct.unpack_from("<H", body, 4 + 6 * i)[0]


def _inspect(kind: int, body: bytes, survey: Survey) -> None:
    at, result = struct.unpack_from("<2H", body), body[6:14]
    special = result[0] if result[6:] == _NO_NUMBER else None
    if special == _ERROR or (kind == _BOOLEAN_OR_ERROR and result[1]):
        survey.broken[at] = SHOWS_ERROR
    elif kind == _FORMULA:
        survey.add_formula(at, is_placeholder=special == _EMPTY_TEXT or not any(result))


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, without the charts that are nested in it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length
