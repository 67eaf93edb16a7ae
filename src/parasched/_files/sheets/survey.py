"""A look at a workbook's XML before calamine reads it.

Calamine allocates the whole rectangle around a sheet's cells, so one stray cell can take
gigabytes. It also turns errors and unsaved formulas into empty cells, which here would mean "no
due date" or "cannot run", and it drops the leading zeros that a format shows.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from parasched._errors import InputError
from parasched._files.sheets.grid import Broken, Sheet

_FREE_AREA, _MAX_AREA = 4_000_000, 25_000_000
_CHUNK, _MAX_INDEX_BYTES = 1 << 22, 1 << 25
_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*?)\br="([A-Z]{1,3})(\d{1,8})"([^>]*?)(?<!/)>')
_UNSAVED = re.compile(
    rb'\br="([A-Z]{1,3})(\d{1,8})"([^<>]*)><(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)'
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"
)
_STYLE = re.compile(rb'\bs="(\d{1,6})"')
_ERROR = Broken("it shows an error; mend its formula, or type the value")
_NO_VALUE = Broken(
    "its formula was saved without a value; open the file in a spreadsheet program and save it"
)


@dataclass
class Survey:
    """By (row, column), from 0."""

    broken: dict[tuple[int, int], Broken] = field(default_factory=dict)
    digits: dict[tuple[int, int], int] = field(default_factory=dict)
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)


def check_area(name: str, last_row: int, last_column: int, filled: int) -> None:
    area = (last_row + 1) * (last_column + 1)
    corner = Sheet(name, []).place(last_row, last_column)
    if area > max(_FREE_AREA, 5 * filled):
        raise InputError(
            f"{corner}: the sheet reaches this far but is nearly empty; delete the stray cells "
            "below and to the right of the table"
        )
    if area > _MAX_AREA:
        raise InputError(
            f"{corner}: the sheet has over {_MAX_AREA:,} cells; use .npz for this size"
        )


def survey_xlsx(archive: zipfile.ZipFile) -> dict[str, Survey]:
    targets = {
        r.get("Id"): r.get("Target", "")
        for r in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    }
    padding, surveys = _padded_styles(archive), {}
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = posixpath.normpath(posixpath.join("xl", targets.get(link, ""))).lstrip("/")
        if member in archive.namelist():
            name = sheet.get("name", "")
            surveys[name] = _survey_sheet(name, _chunks(archive, member), padding)
    return surveys


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> list[ElementTree.Element]:
    if member not in archive.namelist() or archive.getinfo(member).file_size > _MAX_INDEX_BYTES:
        return []
    return ElementTree.fromstring(archive.read(member)).findall(f".//{{*}}{tag}")


def _padded_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    formats = {
        f.get("numFmtId"): f.get("formatCode", "")
        for f in _elements(archive, "xl/styles.xml", "numFmt")
    }
    padded = {number: len(code) for number, code in formats.items() if re.fullmatch("00+", code)}
    styles = (
        [xf for group in _elements(archive, "xl/styles.xml", "cellXfs") for xf in group]
        if padded
        else []
    )
    return {
        i: padded[xf.get("numFmtId")] for i, xf in enumerate(styles) if xf.get("numFmtId") in padded
    }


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


def _survey_sheet(name: str, chunks: Iterator[bytes], padding: dict[int, int]) -> Survey:
    survey, last_row, last_column, filled = Survey(), 0, 0, 0
    for chunk in chunks:
        if not (cells := _CELL.findall(chunk)):
            continue
        filled += len(cells)
        last_row = max(last_row, *(int(row) - 1 for row in {cell[2] for cell in cells}))
        last_column = max(last_column, *map(_column_number, {cell[1] for cell in cells}))
        check_area(
            name, last_row, last_column, filled if last_row * last_column > _FREE_AREA else 0
        )
        for before, letters, row, after in cells if padding or b't="e"' in chunk else ():
            at, style = (int(row) - 1, _column_number(letters)), _STYLE.search(before + after)
            if b't="e"' in before + after:
                survey.broken[at] = _ERROR
            elif style and int(style[1]) in padding:
                survey.digits[at] = padding[int(style[1])]
        for letters, row, attributes in _UNSAVED.findall(chunk) if b"f>" in chunk else ():
            if b't="str"' not in attributes:  # that is a saved result of empty text
                survey.broken[int(row) - 1, _column_number(letters)] = _NO_VALUE
    return survey


class _OdsWalker:
    """Counts rows and columns, which this format stores as runs."""

    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self.name = ""
        self.row = self.rows = self.column = self.width = self.filled = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.name, self.row, self.rows = attributes.get("table:name", ""), 0, 0
            self.width = self.filled = 0
            self.surveys[self.name] = Survey()
        elif tag == "table:table-row":
            self.row += self.rows
            self.rows, self.column = int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            at = self.row, self.column
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "table:formula" in attributes:
                self.width, self.filled = max(self.width, self.column), self.filled + 1
                check_area(self.name, self.row + self.rows - 1, self.width - 1, self.filled)
            if (span := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                self.surveys[self.name].merged.append((at, (self.row + span - 1, at[1])))
            if attributes.get("calcext:value-type") == "error":
                self.surveys[self.name].broken[at] = _ERROR


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    walker, parser = _OdsWalker(), expat.ParserCreate()
    parser.StartElementHandler = walker.start
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return walker.surveys
