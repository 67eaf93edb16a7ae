"""Numbers as people type them: with either decimal mark, thousands, units, or as a fuzzy list."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

from parasched._errors import quoted
from parasched._files.sheets.grid import CellError, Findings, Sheet
from parasched._files.sheets.questions import Choice
from parasched._files.spelling import narrowed

_GROUPING = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(?!\d))")
_MONEY = re.compile(r"^(?:[€$£¥]|EUR|USD|GBP) ?| ?(?:[€$£¥]|EUR|USD|GBP)$")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPELLINGS = {
    "point": re.compile(
        r"[-+]?(?:\d+|[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d+)?"
    ),
    "comma": re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+|(?=,\d))(?:,\d+)?(?:[eE][-+]?\d+)?"),
}


def _bare(text: str) -> str:
    return _GROUPING.sub("", _MONEY.sub("", narrowed(text).strip()).removeprefix("'"))


def marks_that_fit(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    bare = _bare(text)
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(bare)]


def read_with(text: str, mark: str) -> float:
    bare = _bare(text)
    return float(
        bare.replace(",", "") if mark == "point" else bare.replace(".", "").replace(",", ".")
    )


def split_corners(text: str) -> list[str] | None:
    """The parts of 5;6;9 or (5, 6, 9), or None if this is no such list."""
    inner = text.strip()
    is_bracketed = inner[:1] in "([" and inner[-1:] in ")]" and len(inner) > 1
    inner = inner[1:-1] if is_bracketed else inner
    if ";" in inner:
        return inner.split(";")
    if inner.count(",") < 2 or (marks_that_fit(inner) and not is_bracketed):
        return None
    return inner.split(", " if inner.count(", ") >= 2 else ",")


class NumberReader:
    """Settles 1,234 and 1.234 from the option, the file's other numbers, or its delimiter."""

    def __init__(self, sheets: Sequence[Sheet], mark: str | None, findings: Findings) -> None:
        self.sheets, self.mark, self.findings = sheets, mark, findings

    def read(self, text: str, sheet: Sheet) -> float:
        if text.isascii() and text.isdigit():
            return float(text)
        marks = marks_that_fit(text)
        if not marks:
            raise CellError(f"{quoted(text)} is not a number; type one, such as 2.5")
        either = _EITHER.fullmatch(_bare(text))
        if not either:
            return read_with(text, marks[0])
        mark = self.mark or self._mark_for(either[1], sheet)
        if mark is None:
            readings = [Choice(f"for {read_with(text, m):g}", "decimal", m) for m in marks]
            raise CellError(f"{quoted(text)} can be read two ways", readings)
        if not self.mark and (mark, either[1]) != ("point", "."):
            example = "1,234" if either[1] == "," else "1.234"
            # The file's other numbers are proof; its delimiter is only a hint.
            say = self.findings.note if self._marks_in_use else self.findings.warn
            say(
                f"Numbers like {example} are read as {read_with(example, mark):g}; "
                "--decimal changes that."
            )
        return read_with(text, mark)

    def _mark_for(self, separator: str, sheet: Sheet) -> str | None:
        if len(self._marks_in_use) == 1:
            return next(iter(self._marks_in_use))
        if sheet.delimiter == "," or (sheet.delimiter in ("\t", "|") and separator == "."):
            return None if self._marks_in_use else "point"
        return (
            "comma"
            if sheet.delimiter == ";" and separator == "," and not self._marks_in_use
            else None
        )

    @cached_property
    def _marks_in_use(self) -> set[str]:
        texts = {
            c
            for s in self.sheets
            for row in s.rows
            for c in row
            if isinstance(c, str) and not c.isdigit()
        }
        parts = (
            part for text in texts if len(text) < 200 for part in split_corners(text) or [text]
        )
        return {marks[0] for marks in map(marks_that_fit, parts) if len(marks) == 1}
