"""Read a CSV matrix of pairwise judgements, as a spreadsheet or a person saves it."""

from __future__ import annotations

import csv
import io
import json
import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from parasched._errors import InputError, quoted, suggestion
from parasched._files.source import read_bytes
from parasched._problem.traits import MEASURES
from parasched.possibilistic._ahp import is_judgement

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LAYOUT = "put the goals' names in the first row and column, with commas, semicolons or tabs"

Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Judgements:
    goals: list[str]
    cells: list[list[str]]  # the rows are in the order of the columns
    notes: list[str]


def read_judgements(path: Path) -> Judgements:
    notes: list[str] = []
    text = _decode(read_bytes(path), notes)
    rows = max((_rows(text, delimiter) for delimiter in ",;\t"), key=_likeness)
    top = _header_position(rows)
    line, header = rows[top]
    margin = min(_indent(cells) for _, cells in rows[top:])
    goals = [_goal(name) for name in header[margin + 1 :]]
    if "" in goals:
        raise InputError(f"line {line}: column {margin + goals.index('') + 2} has no goal; name it")
    keys = [_key(goal) for goal in goals]
    if repeated := [goals[i] for i, key in enumerate(keys) if key in keys[:i]]:
        raise InputError(f"line {line}: the goal {quoted(repeated[0])} is given twice; keep one")
    found: dict[str, list[str]] = {}
    ignored = [number for number, _ in rows[:top]]
    for line, row in rows[top + 1 :]:
        name, *cells = row[margin:]
        if _key(name) not in keys and (not cells or name.startswith("#")):
            ignored.append(line)
        elif _key(name) not in keys:
            cure = _LAYOUT if is_judgement(name) or not name else suggestion(name, goals)
            raise InputError(f"line {line}: {quoted(name)} is not a goal of the first row; {cure}")
        elif _key(name) in found:
            raise InputError(f"line {line}: {quoted(name)} has a row already; keep one")
        elif len(cells) > len(goals):
            raise InputError(
                f"line {line}: there are {len(cells)} judgements for {len(goals)} goals; "
                "remove the extra cells"
            )
        else:
            found[_key(name)] = cells + [""] * (len(goals) - len(cells))
    kept = [i for i, key in enumerate(keys) if key in found]
    for i, goal in enumerate(goals):
        if i in kept:
            continue
        if len(kept) < 2 or any(is_judgement(cells[i]) for cells in found.values()):
            raise InputError(f"the goal {quoted(goal)} has a column but no row; add its row")
        notes.append(f"Ignored the column {quoted(goal)}, which has no row and no judgements.")
    if ignored:
        notes.append(f"Ignored outside the matrix: line {', '.join(map(str, ignored[:20]))}.")
    matrix = [[found[keys[i]][j] for j in kept] for i in kept]
    return Judgements([goals[i] for i in kept], matrix, notes)


def _decode(data: bytes, notes: list[str]) -> str:
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError("this is a workbook or an archive; save the sheet as CSV")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        # The judgements are ASCII, so a wrong guess can only misspell a goal.
        notes.append("Read as Windows-1252; if a goal's name looks wrong, save the file as UTF-8.")
        text = data.decode("cp1252", errors="backslashreplace")
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x1a\0]", "", text))


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [" ".join(cell.split()) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not valid CSV ({error}); {_LAYOUT}") from None
    return rows


def _likeness(rows: list[Row]) -> tuple[int, int]:
    """The right delimiter splits the most lines; a title may hold any of them."""
    return sum(len(cells) > 1 for _, cells in rows), sum(len(cells) for _, cells in rows)


def _header_position(rows: list[Row]) -> int:
    """The first row that names the next row's goal or tops its judgements, past any titles."""
    for position, ((_, cells), (_, below)) in enumerate(pairwise(rows)):
        if _key(below[_indent(below)]) in map(_key, cells[1:]):
            return position
        if len(cells) > 1 and sum(map(is_judgement, below)) > 1:
            return position
    for position, (_, cells) in enumerate(rows):
        if len(cells) > 1:
            return position
    raise InputError(f"there is no matrix in it; {_LAYOUT}")


def _indent(cells: list[str]) -> int:
    return next(i for i, cell in enumerate(cells) if cell)


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.casefold())


def _goal(name: str) -> str:
    """A measure in the spelling that `--goal` takes; any other name as it is written."""
    return _key(name) if _key(name) in MEASURES else name
