"""A schedule from a table of job, machine and perhaps start, such as an edited plan."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

from parasched._errors import InputError, quoted, suggestion
from parasched._files.csv_output import unguarded
from parasched._files.sheets.cells import Cells, Names
from parasched._files.sheets.dates import date_behind
from parasched._files.sheets.grid import CellError, Findings, Sheet, as_text
from parasched._files.sheets.headers import PLAN_FIELDS, parse_header
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.plan_dates import DatedPlan
from parasched._files.sheets.plan_edits import MOVED_BY, Edits, Turn
from parasched._files.sheets.questions import Ask, Choice, Undecided
from parasched._files.sheets.sources import load_sheets
from parasched._files.sheets.table import Column, Table, header_row, is_blank, is_date
from parasched._problem.given_starts import (
    Row,
    Use,
    can_keep,
    followers_put_off,
    on_clock_of,
    start_places,
    unrounded,
)
from parasched._problem.problem import Problem
from parasched._problem.zones import zone_named

_END = re.compile(r"(planned|scheduled)?(ends?|finish)(time|date)?")


@dataclass(frozen=True)
class PlanOptions(SheetOptions):
    """`moved_by` is "date" or "number": which of a job's two starts counts where it is in doubt."""

    moved_by: str | None = None
    ask: Ask | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.moved_by not in (None, *MOVED_BY):
            cure = suggestion(self.moved_by, MOVED_BY)
            raise InputError(f"--moved-by: {quoted(self.moved_by)} is unknown; {cure}")


def read_plan_table(
    path: Path, problem: Problem, options: SheetOptions, use: Use
) -> tuple[dict[str, Any], list[str]]:
    """The schedule as a result's dictionary, on the problem's clock, and notes."""
    own, loaded = PlanOptions(**vars(options)), Findings()
    sheet, answers = _plan_sheet(load_sheets(path, own.encoding, loaded)), list[Choice]()
    while True:
        findings = deepcopy(loaded)
        try:
            return _read(sheet, problem, own, use, findings), findings.notes
        except Undecided as error:
            choice = own.ask(error.question) if own.ask and error.question else None
            if choice is None or choice in answers:
                raise
            answers.append(choice)
            own = replace(own, **{choice.option.replace("-", "_"): cast(Any, choice.value)})


def _read(
    sheet: Sheet, problem: Problem, options: PlanOptions, use: Use, findings: Findings
) -> dict[str, Any]:
    cells, settings = Cells([sheet], options, findings), problem._tables.settings
    cells.unit = settings.unit
    cells.origin = datetime.fromisoformat(settings.origin) if settings.origin else None
    cells.zone = zone_named(settings.zone) if settings.zone else None
    cells.is_origin_stated, cells.is_exact = cells.origin is not None, True
    is_old = use is Use.START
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
    turn = columns.get("turn") or columns.get("position")
    turns, points = (
        cells.values(c, "turn") if c else [None] * len(jobs) for c in (turn, columns.get("point"))
    )
    starts = _starts(cells, columns, len(jobs))
    findings.stop_on_faults()
    dated = _dated_rows(columns.get("start"))
    plan = DatedPlan.read(table, columns, starts, cells, problem._timescale, use)
    if plan:
        edits = Edits(plan, problem, jobs, _turns(columns, turns, points), findings)
        starts, dated = edits.starts(options.moved_by, is_old=is_old)
        starts = on_clock_of(problem, starts, plan.scale, use, findings)
    elif cells.is_origin_needed:
        findings.note(f"Dates count from {cells.origin:%Y-%m-%d %H:%M}.")
    ends = _ends(table, cells, plan, problem) if is_old else []
    if not plan and _are_serial_dates(starts, cells, sheet):
        findings.warn(
            f"{columns['start'].header_place}: the starts are read as times from time 0, but look "
            "like dates that have lost their format; if they are, format them as dates."
        )
    if all(start is None for start in starts) and "position" not in columns:
        findings.note("There are no starts, so the jobs are taken in the order of the rows.")
    instance, schedules = problem._instance, []
    # Under formulas, an order or a hold can hang on a start that was rounded.
    is_exact = use is Use.KEEP or instance.tables.formulas.section

    def rows_in(order: list[int]) -> list[Row]:
        listed = [(jobs[i], machines[i], starts[i]) for i in order]
        rounded = {jobs[i] for i in order if i in dated}
        return unrounded(problem, listed, rounded) if is_exact and rounded else listed

    for point in dict.fromkeys(points):
        own = [i for i in range(len(jobs)) if points[i] == point]
        rows = [i for i in own if not is_skipped[i]]
        listed = rows_in(sorted(rows, key=lambda i: turns[i] or 0))
        # Under shop rules the order by start is another plan, so it is taken only after an edit.
        if not ("turn" in columns and instance.reports_version_2 and can_keep(problem, listed)):
            listed = rows_in(
                _in_order(rows, machines, starts, turns, "turn" not in columns, findings)
            )
            if use is Use.ORDER:
                listed = followers_put_off(problem, listed, findings)
        schedules.append({"schedule": listed, "skipped": [jobs[i] for i in own if is_skipped[i]]})
        schedules[-1]["ends"] = {jobs[i]: ends[i] for i in rows if ends and starts[i] is not None}
    data: dict[str, Any] = {"front": schedules} if "point" in columns else schedules[0]
    for cell in filter(None, columns["ranges"].cells if "ranges" in columns else ()):
        with suppress(ValueError, RecursionError):
            data["ranges"] = json.loads(as_text(cell))
    return data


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


def _starts(cells: Cells, columns: dict[str, Column], count: int) -> list[float | None]:
    """In our own plans the dates only repeat the starts, unless they were edited."""
    if "turn" not in columns and "start" not in columns and "start_date" in columns:
        columns["start"] = columns.pop("start_date")
    return cells.values(columns["start"], "start") if "start" in columns else [None] * count


def _ends(table: Table, cells: Cells, plan: DatedPlan | None, problem: Problem) -> list[Any]:
    """An old plan's, on the problem's clock. They are only evidence, so a bad cell is no fault."""
    if plan:
        scale = problem._timescale or plan.scale
        return [
            scale.moved(end, plan.scale) if end is not None and plan.agrees("start", i) else None
            for i, end in enumerate(plan.numbers["end"])
        ]
    column = next((c for c in table.columns if _END.fullmatch(c.header.key)), None)
    if column is None:
        return []
    quiet, ends = copy(cells), [None] * len(column.cells)
    quiet.findings = Findings()
    for i, cell in enumerate(column.cells):
        with suppress(CellError):
            ends[i] = None if is_blank(cell) else quiet.value(cell, column, "start", {})
    return ends


def _are_serial_dates(starts: list[float | None], cells: Cells, sheet: Sheet) -> bool:
    days = [date_behind(start, sheet.epoch) for start in starts if start is not None]
    today = cells.origin.toordinal() if cells.origin and days else None
    return today is not None and all(it and abs(it.toordinal() - today) < 400 for it in days)


def _dated_rows(column: Column | None) -> set[int]:
    return {i for i, cell in enumerate(column.cells if column else ()) if is_date(cell)}


def _turns(columns: dict[str, Column], turns: list[Any], points: list[Any]) -> list[Turn | None]:
    pairs = zip(points, turns, strict=True)
    return [(point or 0, turn) if turn and "turn" in columns else None for point, turn in pairs]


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
    places = start_places((machines[i], starts[i], turns[i] or 0) for i in rows)
    keys = dict(zip(rows, places, strict=True))
    by_machine = sorted(rows, key=machines.__getitem__)
    if any(machines[i] == machines[j] and keys[i][0] > keys[j][0] for i, j in pairwise(by_machine)):
        findings.note(
            "The jobs are taken in order of start, not of row; empty a start to keep that "
            "row's place."
        )
    return sorted(rows, key=keys.__getitem__)
