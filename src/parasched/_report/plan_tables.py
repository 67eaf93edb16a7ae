"""A result as rows: for a CSV file, a workbook, or a data frame."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path
from typing import Any

from parasched._files.csv_output import csv_text
from parasched._files.sheets.headers import PLAN_FIELDS, key_of
from parasched._files.sheets.rule_cells import tools_text
from parasched._files.sheets.value_cells import fuzzy_cell
from parasched._problem.instance import Instance
from parasched._problem.measures import overruns
from parasched._problem.solution import FrontPoint, Solution
from parasched._problem.timing import Step
from parasched._problem.tolerance import excess, past
from parasched._problem.wall_clock import occurs_twice
from parasched._report.clock import Clock
from parasched._report.formula_facts import own_values, setup_of, states_before, steps_of, terms
from parasched.possibilistic._numbers import centroid

Row = dict[str, Any]
_OWN = (
    "job",
    "machine",
    "start",
    "end",
    "start date",
    "end date",
    "setup",
    "due",
    "due date",
    "lateness",
    "family",
    "tools",
    "setup start",
    "overrun",
)


def plan_rows(result: Solution) -> list[Row]:
    """By machine, then start. `turn` keeps the order across machines, for starts that are equal."""
    if result.front is None:
        return _schedule_rows(result, result)
    points = enumerate(result.front, start=1)
    return [{"point": k, **row} for k, point in points for row in _schedule_rows(result, point)]


def _schedule_rows(result: Solution, plan: Solution | FrontPoint) -> list[Row]:
    instance, tables = result.problem._instance, result.problem._tables
    has_due, has_tools = instance.has_due.any(), any(tables.tools)
    steps = steps_of(instance, plan.schedule) if tables.formulas or instance.rules.within else []
    of_formulas = _formula_columns(instance, steps if tables.formulas else [])
    has_families, own = tables.families != tables.jobs, set(map(key_of, (*_OWN, *of_formulas)))
    titles = {
        key: f"your {key}"
        if key_of(key) in own or PLAN_FIELDS.get(key_of(key)) not in (None, "job")
        else key
        for extra in tables.extras
        for key in extra or ()
    }
    last_family = [instance.no_family] * instance.m
    rows, clock = [], Clock.of(result.problem)
    for turn, job in enumerate(plan.schedule, start=1):
        j, k = instance.job_index[job.job], instance.machine_index[job.machine]
        row: Row = {"job": job.job, "machine": job.machine, "start": job.start, "end": job.end}
        if clock.wall:
            row |= {"start date": _date(clock, job.start), "end date": _date(clock, job.end)}
        if instance.laws.states("setup"):
            row["setup"] = setup_of(steps[turn - 1])
        elif tables.blocks["setups"]:
            row["setup"] = float(instance.setups.lookup(k, last_family[k], instance.family[j]))
            last_family[k] = instance.family[j]
        if (instance.rules.crew >= 0).any():
            row["setup start"] = job.setup_start
        if steps and ("limits" in instance.effects or instance.laws.states("overrun")):
            row["overrun"] = sum(overruns(instance, steps[turn - 1]))
        elif "limits" in instance.effects:
            start, end = (job.fuzzy_start or [job.start])[-1], (job.fuzzy_end or [job.end])[-1]
            limits = instance.rules.fixed_start.item(j), instance.rules.latest_end.item(j)
            row["overrun"] = past(start, limits[0]) + past(end, limits[1])
        if has_due:
            due = row["due"] = (
                centroid(instance.due_late[j].tolist()) if instance.has_due[j] else None
            )
            if clock.wall:
                row["due date"] = None if due is None else _date(clock, due)
            row["lateness"] = None if due is None else excess(job.end, due)
        if job.fuzzy_end:
            row |= {"earliest end": job.fuzzy_end[0], "latest end": job.fuzzy_end[-1]}
        if has_families:
            row["family"] = tables.families[j]
        if has_tools:
            row["tools"] = tools_text(tables, j)
        row |= {title: cells[turn - 1] for title, cells in of_formulas.items()}
        extra = tables.extras[j] or {}
        rows.append(
            row | {title: _plain(extra.get(key)) for key, title in titles.items()} | {"turn": turn}
        )
    rows.sort(key=lambda row: instance.machine_index[str(row["machine"])])
    if "skipping" not in instance.effects:
        return rows
    blank = dict.fromkeys(rows[0] if rows else ("job", "machine", "start", "end"))
    skipped = [blank | {"job": name, "skipped": "yes"} for name in plan.skipped]
    return [row | {"skipped": None} for row in rows] + skipped


def _formula_columns(instance: Instance, steps: list[Step]) -> dict[str, list[Any]]:
    """By title. The prefixes keep a user's name from being read as one of our columns."""
    columns = {}
    for prefix, facts in (("value", own_values), ("state", states_before), ("term", terms)):
        rows = [facts(instance, step) for step in steps]
        for name in dict.fromkeys(name for row in rows for name in row):
            columns[f"{prefix}: {name}"] = [fuzzy_cell(row.get(name)) for row in rows]
    return columns


def _plain(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def _date(clock: Clock, time: float) -> datetime | None:
    """To the nearest second."""
    return clock.moment(round(time * clock.seconds) / clock.seconds) if abs(time) < 1e15 else None


def date_cell(clock: Clock, time: float, *, is_due: bool = False) -> Any:
    """A due date at midnight is the last second of the day that it ends."""
    return _cell(
        _date(clock, time - (is_due and clock.day_ended(time) is not None) / clock.seconds)
    )


def _cell(value: Any) -> Any:
    """Spreadsheets know no zones, so a date has its offset only where it needs it, and is text."""
    if not isinstance(value, datetime):
        return value
    return str(value) if occurs_twice(value) else value.replace(tzinfo=None)


def plan_table(result: Solution) -> list[list[Any]]:
    """The ranges travel with the plan, so that it scores the same when it is given back."""
    rows, clock = plan_rows(result), Clock.of(result.problem)
    for dated in (row for row in rows if row.get("due date")):
        dated["due date"] = date_cell(clock, dated["due"], is_due=True)
    header = max((list(row) for row in rows), key=len)
    table: list[list[Any]] = [header, *([_cell(row.get(key)) for key in header] for row in rows)]
    if result.ranges:
        for row, cell in zip(
            table, ["ranges", json.dumps(result.ranges), *[None] * len(rows)], strict=False
        ):
            row.append(cell)
    return table


def write_plan_csv(result: Solution, path: Path) -> None:
    # The mark makes spreadsheet programs read it as UTF-8; plain ASCII needs none.
    text = csv_text(plan_table(result))
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
