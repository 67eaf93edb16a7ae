"""The survey of an .ods workbook."""

from __future__ import annotations

import re
import zipfile
from itertools import product
from xml.parsers import expat

from parasched._files.sheets.grid import SHOWS_ERROR
from parasched._files.sheets.survey import NO_VALUE, At, Survey, check_area, judge_formulas


class _OdsWalker:
    """Counts rows and columns, which this format stores as runs."""

    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self.name = ""
        self.row = self.rows = self.column = 0
        self.valueless: At | None = None  # the current cell, if it is a formula without a value
        self.dated: At | None = None  # the current cell, if it is a date

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.name, self.row, self.rows = attributes.get("table:name", ""), 0, 0
            self.surveys[self.name] = Survey()
        elif tag == "table:table-row":
            self.row += self.rows
            self.rows, self.column = int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            at = self.row, self.column
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if attributes.keys() & {"office:value-type", "calcext:value-type", "table:formula"}:
                self.surveys[self.name].reach(self.row + self.rows - 1, self.column - 1, 1)
                check_area(self.name, self.surveys[self.name])
            if (span := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                self.surveys[self.name].merged.append((at, (self.row + span - 1, at[1])))
            self._inspect(at, attributes)
        elif tag == "text:p" and self.valueless:  # it was calculated, and gave empty text
            self.surveys[self.name].broken.pop(self.valueless, None)

    def text(self, shown: str) -> None:
        if self.dated and re.search(r"\d:\d\d", shown):
            top, left = self.dated
            cells = product(range(top, top + self.rows), range(left, self.column))
            self.surveys[self.name].timed.update(cells)

    def _inspect(self, at: At, attributes: dict[str, str]) -> None:
        survey, kind = self.surveys[self.name], attributes.get("office:value-type")
        self.valueless, self.dated = None, at if kind == "date" else None
        if "error" in (kind, attributes.get("calcext:value-type")):
            for row in range(self.row, self.row + self.rows):
                survey.broken |= {(row, c): SHOWS_ERROR for c in range(at[1], self.column)}
        elif "table:formula" in attributes and kind is None:
            survey.broken[at], self.valueless = NO_VALUE, at
        elif "table:formula" in attributes:
            survey.add_formula(at, is_placeholder=attributes.get("office:value") in ("0", "0.0"))


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    walker, parser = _OdsWalker(), expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = walker.start, walker.text
    parser.buffer_text = True
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return judge_formulas(walker.surveys, awaits_calculation=False)
