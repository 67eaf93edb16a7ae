"""Refuse a sheet of too many jobs from its first rows, without reading the rest.

Length alone is no fault: the rows may be setups, a job's choice of machines, or closed orders.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from parasched._errors import InputError
from parasched._files.mapping.book import Book
from parasched._files.mapping.interpreter import Interpreter
from parasched._files.sheets.grid import Findings, Sheet
from parasched._files.sheets.sources import open_sheets
from parasched._problem import limits

Interpret = Callable[[Book], Interpreter]
_MARGIN = 1.05  # for titles, totals, and a few rows that are left out


def open_book(path: Path, encoding: str | None, interpret: Interpret) -> Book:
    """`interpret` is tried on longer and longer heads of the sheets, while that may save time."""
    findings = Findings()
    sheets = open_sheets(path, encoding, findings)
    rows = int(_MARGIN * limits.MAX_JOBS)
    while any(sheet.is_longer_than(2 * rows) for sheet in sheets):
        heads = [sheet.head(rows) for sheet in sheets]
        cut = [sheet for sheet, it in zip(heads, sheets, strict=True) if it.is_longer_than(rows)]
        if not (jobs := _least_jobs(heads, cut, interpret)):
            break
        if jobs > limits.MAX_JOBS:
            raise InputError(
                f"jobs: the first {rows:,} rows give {jobs:,}, which is past the limit of "
                f"{limits.MAX_JOBS:,}; split the problem into parts"
            )
        rows = int(rows * max(2, _MARGIN * limits.MAX_JOBS / jobs))
    return Book([sheet.whole() for sheet in sheets], findings)


def _least_jobs(heads: list[Sheet], cut: list[Sheet], interpret: Interpret) -> int:
    """0 if the heads do not tell. Their faults are left for the reading of the whole."""
    try:
        interpreter = interpret(book := Book(heads, Findings()))
        (jobs,) = interpreter.mapping.sections["jobs"]
        # A row that has no partner in a head may be left out once it has found one.
        growing = [jobs, *(join for join in jobs.join if not join.optional)]
        adding = {book.sheet(name, "jobs") for source in growing for name in source.sheet}
        return interpreter.count_jobs() if adding.issuperset(cut) else 0
    except InputError:
        return 0
