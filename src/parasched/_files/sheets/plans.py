"""A schedule from a table of job, machine and perhaps start, such as an edited plan."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._files.csv_output import unguarded
from parasched._files.sheets.cells import Cells, Names
from parasched._files.sheets.grid import CellError, Findings, Sheet, as_text
from parasched._files.sheets.headers import PLAN_FIELDS, parse_header
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.sources import load_sheets
from parasched._files.sheets.table import Column, Table, header_row
from parasched._problem.problem import Problem


def read_plan_table(
    path: Path, problem: Problem, options: SheetOptions
) -> tuple[dict[str, Any], list[str]]:
    """The schedule as a result's dictionary, and notes."""
    findings = Findings()
    sheet = _plan_sheet(load_sheets(path, options.encoding, findings))
    cells, settings = Cells([sheet], options, findings), problem._tables.settings
    cells.unit = settings.unit
    cells.origin = datetime.fromisoformat(settings.origin) if settings.origin else None
    cells.is_origin_stated, cells.is_exact = cells.origin is not None, True
    table = Table(sheet, header_row(sheet) or 0, findings, is_exact=True)
    columns: dict[str, Column] = {}
    # Our own headers go before a column of the user's that means the same.
    for column in sorted(
        table.columns, key=lambda c: c.label.replace(" ", "_") not in PLAN_FIELDS.values()
    ):
        if column.header.key in PLAN_FIELDS and any(cell is not None for cell in column.cells):
            columns.setdefault(PLAN_FIELDS[column.header.key], column)
    if not {"job", "machine"} <= columns.keys():
        raise InputError(
            f"{sheet.name}: the table has no jobs or no machines; fill in a row for each job"
        )
    jobs = _names(cells, columns["job"], problem.job_names, "job")
    machines = _names(cells, columns["machine"], problem.machine_names, "machine")
    starts = _starts(cells, columns, len(jobs))
    turn = columns.get("turn") or columns.get("position")
    turns, points = (
        cells.values(c, "turn") if c else [None] * len(jobs) for c in (turn, columns.get("point"))
    )
    findings.stop_on_faults()
    if all(start is None for start in starts) and "position" not in columns:
        findings.note("There are no starts, so the jobs are taken in the order of the rows.")
    schedules = []
    for point in dict.fromkeys(points):
        rows = [i for i in range(len(jobs)) if points[i] == point]
        order = _in_order(rows, machines, starts, turns, "turn" not in columns, findings)
        schedules.append(
            {
                "schedule": [
                    {"job": jobs[i], "machine": machines[i], "start": starts[i]} for i in order
                ]
            }
        )
    data: dict[str, Any] = {"front": schedules} if "point" in columns else schedules[0]
    for cell in filter(None, columns["ranges"].cells if "ranges" in columns else ()):
        with suppress(ValueError, RecursionError):
            data["ranges"] = json.loads(as_text(cell))
    return data, findings.notes


def _plan_sheet(sheets: list[Sheet]) -> Sheet:
    for sheet in sheets:
        top = header_row(sheet)
        titles = () if top is None else sheet.rows[top]
        if {"job", "machine"} <= {
            PLAN_FIELDS.get(parse_header(as_text(title)).key) for title in titles
        }:
            return sheet
    raise InputError("there is no schedule here; give a table with the columns job and machine")


def _names(cells: Cells, column: Column, known: tuple[str, ...], noun: str) -> list[str]:
    names = Names(known)

    def find(cell: Any) -> str:
        text = as_text(cell)
        spellings = [unguarded(text), text] if column.sheet.delimiter else [text]
        if found := next(filter(None, map(names.find, spellings)), None):
            return found
        # A spreadsheet program turns 007 into 7 when it opens a CSV file.
        padded = [name for name in known if text.isdigit() and name.lstrip("0") == text]
        if len(padded) != 1:
            raise CellError(f"there is no {noun} {quoted(text)}; {suggestion(text, known)}")
        return padded[0]

    found = cells.each(column, find, "?")
    for i in (i for i, name in enumerate(found) if name is None):
        cells.findings.fault(
            column.place(i), f"the {noun} is missing; fill it in, or delete the row"
        )
    return found


def _starts(cells: Cells, columns: dict[str, Column], count: int) -> list[float | None]:
    """The dates in our own plans only repeat the starts, so they count only without them."""
    column = columns.get("start") or (None if "turn" in columns else columns.get("start_date"))
    starts = cells.values(column, "start") if column else [None] * count
    if column and cells.is_origin_needed:
        cells.findings.note(f"Dates count from {cells.origin:%Y-%m-%d %H:%M}.")
    elif column and "start_date" in columns and column is not columns["start_date"]:
        shown = Cells([column.sheet], SheetOptions(), Findings())
        shown.unit, shown.origin = cells.unit, cells.origin
        pairs = zip(starts, shown.values(columns["start_date"], "start"), strict=True)
        if any(
            a is not None and b is not None and abs(a - b) > shown.in_unit(61, "seconds")
            for a, b in pairs
        ):
            cells.findings.warn(
                "The start and the start date of a job differ; only the start counts."
            )
    return starts


def _in_order(
    rows: list[int],
    machines: list[str],
    starts: list[Any],
    turns: list[Any],
    turns_lead: bool,
    findings: Findings,
) -> list[int]:
    """By start. A row without one stays behind the row above it on its machine."""
    if all(starts[i] is None for i in rows):
        return sorted(rows, key=lambda i: turns[i] or 0) if turns_lead else rows
    keys: dict[int, tuple[float, float]] = {}
    latest: dict[str, tuple[float, float]] = {}
    for i in rows:
        above = latest.get(machines[i], (-math.inf, 0))
        keys[i] = latest[machines[i]] = above if starts[i] is None else (starts[i], turns[i] or 0)
    by_machine = sorted(rows, key=machines.__getitem__)
    if any(machines[i] == machines[j] and keys[i][0] > keys[j][0] for i, j in pairwise(by_machine)):
        findings.note(
            "The jobs are taken in order of start, not of row; empty a start to keep that "
            "row's place."
        )
    return sorted(rows, key=keys.__getitem__)
