"""`write`: which writer takes a problem or a result follows from the file's name."""

from __future__ import annotations

from parasched._errors import InputError, located, quoted
from parasched._files.atomic import PathLike, check_output, replacing
from parasched._files.formats import PROBLEM_WRITERS
from parasched._loading import load
from parasched._problem.problem import Problem
from parasched._report.result import Result

# Each is imported when it is used.
RESULT_WRITERS = {
    ".json": "_files.formats:write_json",
    ".csv": "_report.plan_tables:write_plan_csv",
    ".xlsx": "_report.plan_workbook:write_plan_xlsx",
    ".html": "_report.outputs:write_html",
    ".png": "_report.outputs:write_png",
    ".svg": "_report.outputs:write_svg",
}


def write(item: Problem | Result, path: PathLike) -> None:
    """Save `item`, a problem or a result, atomically, in the format that `path` ends in."""
    if not isinstance(item, Problem | Result):
        raise InputError(
            f"{quoted(item)} cannot be written; give a Problem or a Result, then the path"
        )
    writers = PROBLEM_WRITERS if isinstance(item, Problem) else RESULT_WRITERS
    target = check_output(path, writers)
    with replacing(target) as draft, located(target):
        load(writers[target.suffix.lower()])(item, draft)
