"""Which reader or writer takes a file follows from its name."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Protocol

from parasched._errors import InputError, located
from parasched._files.atomic import PathLike
from parasched._files.json_format import decode_unicode, format_json, parse_json
from parasched._files.npz_format import read_npz
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.questions import Choice, Question
from parasched._files.source import read_bytes, without_collecting
from parasched._files.text_formats import read_text_format
from parasched._problem.problem import Problem
from parasched._problem.solution import Solution

# As Python lists on their way to JSON, more values than this take gigabytes.
_MAX_JSON_VALUES = 3 * 10**7
_SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv")
# Each is imported when it is used.
PROBLEM_WRITERS = {
    ".json": "_files.formats:write_json",
    ".npz": "_files.npz_format:write_npz",
    ".xlsx": "_files.sheets.export:write_problem_xlsx",
}


class Dialogue(Protocol):
    """Someone to put questions to, and to offer the mapping that holds their answers."""

    def ask(self, question: Question) -> Choice | None: ...

    def offer(self, source: Path, mapping: dict[str, Any]) -> None: ...


def is_spreadsheet(path: Path) -> bool:
    return path.suffix.lower() in _SPREADSHEETS or path.is_dir()


def read(
    path: PathLike,
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    machines: int | None = None,
    now: str | date | None = None,
    unit: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    map: PathLike | None = None,
    zone: str | None = None,
) -> Problem:
    """A problem from JSON, `.npz`, `.fjs` or benchmark text, a workbook, or CSV files.

    The keywords are for spreadsheets. What was inferred goes to the logger "parasched", and a guess
    that could change the answer also to the `warnings` of the problem's results.

    Args:
        path: A file, or a folder of CSV files.
        columns: For each field, the header or headers of its column.
        machines: The number of identical machines, if the file names none.
        now: The date and time of time 0.
        unit: The unit of durations that state none.
        dates: The order of day, month and year: dmy or mdy.
        decimal: The decimal mark: point or comma.
        encoding: The encoding of CSV files.
        sheet: The sheet that holds the jobs.
        map: The file of a mapping, which says how to read the tables.
        zone: The time zone of the dates, such as Europe/Berlin.
    """
    pairs = [
        (f, t)
        for f, titles in (columns or {}).items()
        for t in ([titles] if isinstance(titles, str) else titles)
    ]
    mapping = None if map is None else Path(map)
    options = SheetOptions(
        pairs, machines, now, unit, dates, decimal, encoding, sheet, mapping, zone
    )
    problem, notes = read_with_notes(Path(path), options)
    for note in [*notes, *problem._warnings_until()]:
        logging.getLogger("parasched").warning("%s: %s", path, note)
    return problem


def read_with_notes(
    source: Path, options: SheetOptions, *, has_goal: bool = False, dialogue: Dialogue | None = None
) -> tuple[Problem, list[str]]:
    """With `has_goal` the caller will set the goal, so nothing is said of the default one."""
    with located(source), without_collecting():
        if not is_spreadsheet(source):
            is_plain = options == SheetOptions(options.columns[:0])
            note = "This is no spreadsheet, so the options for those do not apply."
            problem, notes = _read_own(source)
            return problem, notes + [note] * (not is_plain)
        from parasched._files.workbooks import overview, read_workbook

        reading = read_workbook(source, options, dialogue.ask if dialogue else None)
        if reading.problem is None:
            raise reading.error or InputError("it cannot be read; try parasched inspect")
    if dialogue and reading.answers:
        dialogue.offer(source, reading.mapping)
    return reading.problem, [overview(reading.problem, has_goal), *reading.notes]


def _read_own(source: Path) -> tuple[Problem, list[str]]:
    if (suffix := source.suffix.lower()) == ".npz":
        return read_npz(source), []
    text = decode_unicode(read_bytes(source))
    if suffix != ".json" and not text.lstrip().startswith(("{", "[")):
        return read_text_format(text, suffix)
    data = parse_json(text)
    if isinstance(data, dict) and "jobs" not in data and data.keys() & {"schedule", "front"}:
        raise InputError("this is a result, not a problem; give the problem's file first")
    return Problem.from_dict(data), []


def json_text(item: Problem | Solution) -> str:
    if isinstance(item, Problem) and item._tables.nbytes > 8 * _MAX_JSON_VALUES:
        raise InputError("this problem is too large for JSON; write it to a name that ends in .npz")
    return format_json(item.to_dict())


def write_json(item: Problem | Solution, path: Path) -> None:
    path.write_text(json_text(item), encoding="utf-8")
