"""The headers and cells that hold values for the formulas: numbers, times and texts."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from parasched._files.sheets.cells import BELL, Cells
from parasched._files.sheets.dates import looks_like_a_date
from parasched._files.sheets.grid import CellError, Padded, as_text, fold, tidy, word_in
from parasched._files.sheets.headers import VALUE_HEADER
from parasched._files.sheets.numbers import marks_that_fit, split_corners
from parasched._files.sheets.table import Column, is_blank

_TRUTH = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
# As numbers, 007 would equal 7, a long serial number its neighbour, and 3D three days.
_CODE = re.compile(r"0\d+|\d{16,}|\d+[A-Z]")
_HEADER_PARTS = re.compile(r'("(?:[^"\\]|\\.)*"|.*?)(?: on (.+)|\s*[(\[].*)?\s*', re.S)


def in_quotes(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def unquoted(cell: Any) -> str | None:
    """The text between its double quotes, if it has those."""
    text = cell.strip() if isinstance(cell, str) else ""
    if len(text) < 2 or not text[0] == text[-1] == '"':
        return None
    with suppress(ValueError):
        return str(json.loads(text))
    return text[1:-1]


def name_cell(name: str) -> str:
    is_plain = name[:1].isalpha() and name == tidy(name)
    return name if is_plain else in_quotes(name)


def name_in(cell: Any) -> str:
    return unquoted(cell) or tidy(as_text(cell))


def value_header(name: str, machine: str = "") -> str:
    # Brackets in a header would be read as a unit.
    escaped = re.sub(r"[(\[]", lambda it: f"\\u{ord(it[0]):04x}", json.dumps(name))
    return f"value: {name if name.isidentifier() else escaped}" + f" on {machine}" * bool(machine)


def value_named(column: Column) -> tuple[str, str] | None:
    """The name and any machine of a header such as "value: wear on Mill 1"."""
    prefix = VALUE_HEADER.match(column.title)
    parts = prefix and _HEADER_PARTS.fullmatch(column.title, prefix.end())
    return (name_in(parts[1]), parts[2] or "") if parts else None


def may_be_named(column: Column, name: str) -> bool:
    """Whether a plain header such as "Tool life (h)" spells a name such as tool_life."""
    return fold(column.header.words).replace(" ", "_") == fold(name)


def is_empty(cell: Any, *, among_texts: bool) -> bool:
    """A colour may be none, and a region NA."""
    return is_blank(cell) and not (among_texts and word_in(cell) in ("none", "na"))


def is_text(cell: Any, column: Column, cells: Cells) -> bool:
    """Whether it cannot be read as a number, a time or a yes or no."""
    if not isinstance(cell, str):
        return isinstance(cell, Padded) and bool(_CODE.fullmatch(as_text(cell)))
    if _CODE.fullmatch(cell.strip()):
        return True
    if is_blank(cell) or _is_number(cell):
        return False
    try:
        return cells.as_date(cell) is None and cells.seconds(cell, column) is None
    except CellError as error:
        return not error.choices


def _is_number(text: str) -> bool:
    parts = (part.strip().removesuffix("%") for part in split_corners(text) or [text])
    return bool(
        fold(text) in _TRUTH or BELL.fullmatch(text.strip()) or all(map(marks_that_fit, parts))
    )


def read_number(cell: Any, column: Column, cells: Cells, unit: str | None) -> Any:
    """In the JSON format. A time is in the problem's unit, and a date counts from time 0."""
    if isinstance(cell, bool | str) and word_in(cell) in _TRUTH:
        return _TRUTH[word_in(cell)]
    if cells.as_date(cell) is not None:
        cells.findings.note(
            f"{column.header_place}: a date is the time since time 0, and without a time of day "
            "it is the start of that day."
        )
        return cells.value(cell, column, "start", {})
    if (seconds := cells.seconds(cell, column)) is not None:
        return cells.in_unit(seconds, "seconds")
    value = cells.value(cell, column, "value", {})
    if unit is None or unit == cells.unit:
        return value
    if isinstance(value, dict):
        return value | {key: cells.in_unit(value[key], unit) for key in ("centre", "width")}
    if isinstance(value, list):
        return [cells.in_unit(corner, unit) for corner in value]
    return cells.in_unit(value, unit)


def fuzzy_cell(value: Any) -> Any:
    if isinstance(value, dict):
        return f"bell({fuzzy_cell([value['centre'], value['width'], value['slope']])})"
    if isinstance(value, list):
        return ";".join(repr(float(corner)).removesuffix(".0") for corner in value)
    return value


class ValueWriter:
    """Writes a value so that it reads back the same. `texts` are all that the problem has."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._alike = Counter(map(word_in, texts))

    def __call__(self, value: Any) -> Any:
        if isinstance(value, str):
            is_other = is_blank(value) or _is_number(value) or looks_like_a_date(value)
            return (
                in_quotes(value)
                if is_other or self._alike[word_in(value)] > 1
                else name_cell(value)
            )
        # A number cell is saved with 16 digits, and formulas compare without tolerance.
        if isinstance(value, float) and float(f"{value:.16g}") != value:
            return repr(value)
        return fuzzy_cell(value)
