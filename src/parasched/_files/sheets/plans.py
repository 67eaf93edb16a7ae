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
from parasched._problem.checker import check_starts
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.problem import Problem
from parasched._problem.schedule import parse_schedule


def read_plan_table(
    path: Path, problem: Problem, options: SheetOptions, *, is_old: bool
) -> tuple[dict[str, Any], list[str]]:
    """The schedule as a result's dictionary, and notes. An old one may name what is now gone."""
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
    if "skipped" in columns:
        columns.setdefault("machine", columns["skipped"])
    if not {"job", "machine"} <= columns.keys():
        raise InputError(
            f"{sheet.name}: the table has no jobs or no machines; fill in a row for each job"
        )
    marks = columns["skipped"].cells if "skipped" in columns else [None] * len(table.rows)
    is_skipped = [as_text(mark).lower() in ("yes", "true", "x", "1") for mark in marks]
    columns["machine"].cells = [
        problem.machine_names[0] if skips else cell
        for cell, skips in zip(columns["machine"].cells, is_skipped, strict=True)
    ]
    jobs = _names(cells, columns["job"], problem.job_names, "job", is_old)
    machines = _names(cells, columns["machine"], problem.machine_names, "machine", is_old)
    starts = _starts(cells, columns, len(jobs), is_old)
    turn = columns.get("turn") or columns.get("position")
    turns, points = (
        cells.values(c, "turn") if c else [None] * len(jobs) for c in (turn, columns.get("point"))
    )
    findings.stop_on_faults()
    if all(start is None for start in starts) and "position" not in columns:
        findings.note("There are no starts, so the jobs are taken in the order of the rows.")
    schedules = []
    for point in dict.fromkeys(points):
        own = [i for i in range(len(jobs)) if points[i] == point]
        rows = [i for i in own if not is_skipped[i]]
        order = sorted(rows, key=lambda i: turns[i] or 0)
        listed = [(jobs[i], machines[i], starts[i]) for i in order]
        if not ("turn" in columns and _keeps_its_turns(problem, listed)):
            order = _in_order(rows, machines, starts, turns, "turn" not in columns, findings)
            listed = [(jobs[i], machines[i], starts[i]) for i in order]
        schedules.append({"schedule": listed, "skipped": [jobs[i] for i in own if is_skipped[i]]})
    data: dict[str, Any] = {"front": schedules} if "point" in columns else schedules[0]
    for cell in filter(None, columns["ranges"].cells if "ranges" in columns else ()):
        with suppress(ValueError, RecursionError):
            data["ranges"] = json.loads(as_text(cell))
    return data, findings.notes


def _keeps_its_turns(problem: Problem, rows: list[tuple[str, str, Any]]) -> bool:
    """Under shop rules the order by start is another plan, so it is taken only after an edit."""
    instance = problem._instance
    with suppress(InputError):
        if instance.is_ruled:
            plan, starts = parse_schedule(instance, rows)
            return bool(check_starts(instance, plan, Criterion(measure_score("makespan")), starts))
    return False


def _plan_sheet(sheets: list[Sheet]) -> Sheet:
    for sheet in sheets:
        top = header_row(sheet)
        titles = () if top is None else sheet.rows[top]
        if {"job", "machine"} <= {
            PLAN_FIELDS.get(parse_header(as_text(title)).key) for title in titles
        }:
            return sheet
    raise InputError("there is no schedule here; give a table with the columns job and machine")


def _names(
    cells: Cells, column: Column, known: tuple[str, ...], noun: str, is_old: bool
) -> list[str]:
    names = Names(known)

    def find(cell: Any) -> str:
        text = as_text(cell)
        spellings = [unguarded(text), text] if column.sheet.delimiter else [text]
        if found := next(filter(None, map(names.find, spellings)), None):
            return found
        # A spreadsheet program turns 007 into 7 when it opens a CSV file.
        padded = [name for name in known if text.isdigit() and name.lstrip("0") == text]
        if len(padded) != 1 and is_old:
            return text
        if len(padded) != 1:
            raise CellError(f"there is no {noun} {quoted(text)}; {suggestion(text, known)}")
        return padded[0]

    found = cells.each(column, find, "?")
    for i in (i for i, name in enumerate(found) if name is None):
        cells.findings.fault(
            column.place(i), f"the {noun} is missing; fill it in, or delete the row"
        )
    return found


def _starts(
    cells: Cells, columns: dict[str, Column], count: int, is_old: bool
) -> list[float | None]:
    """The dates in our own plans only repeat the starts, so they count only without them."""
    column = columns.get("start") or (None if "turn" in columns else columns.get("start_date"))
    starts = cells.values(column, "start") if column else [None] * count
    if column and cells.is_origin_needed:
        cells.findings.note(f"Dates count from {cells.origin:%Y-%m-%d %H:%M}.")
    elif column and "start_date" in columns and column is not columns["start_date"]:
        shown = Cells([column.sheet], SheetOptions(), Findings())
        shown.unit, shown.origin = cells.unit, cells.origin
        pairs = zip(starts, shown.values(columns["start_date"], "start"), strict=True)
        shifts = sorted(b - a for a, b in pairs if a is not None and b is not None) or [0.0]
        minute, usual = shown.in_unit(61, "seconds"), shifts[len(shifts) // 2]
        if is_old and cells.origin and abs(usual) > minute:  # it was made on another clock
            starts = [None if start is None else start + usual for start in starts]
            shifts = [shift - usual for shift in shifts]
        if max(map(abs, shifts)) > minute:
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
