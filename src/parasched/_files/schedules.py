"""Read a schedule that a user hands back: a result file, or a table of job and machine."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from parasched._errors import located
from parasched._files.atomic import PathLike
from parasched._files.formats import is_spreadsheet
from parasched._files.json_format import decode_unicode, parse_json
from parasched._files.sheets.options import SheetOptions
from parasched._files.source import read_bytes
from parasched._problem.given_starts import Use
from parasched._problem.problem import Problem


def read_schedule(
    path: PathLike, problem: Problem, options: SheetOptions, use: Use
) -> tuple[Any, list[str]]:
    """A result's dictionary or a list of rows, and notes on how it was read."""
    source = Path(path)
    with located(source):
        if is_spreadsheet(source):
            from parasched._files.sheets.plans import read_plan_table

            return read_plan_table(source, problem, options, use)
        return parse_json(decode_unicode(read_bytes(source))), []
