"""A problem as a workbook that reads back as the same problem."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from parasched._errors import InputError
from parasched._files.sheets.dates import date_behind
from parasched._files.sheets.formula_sheets import curve_rows, formula_rows
from parasched._files.sheets.grid import EPOCH_1900, fold, tidy
from parasched._files.sheets.headers import EXTRA_PREFIX, PER_MACHINE, is_known_header
from parasched._files.sheets.rule_cells import after_cell, name_list, needs_cell
from parasched._files.sheets.table import TOTAL, TOTAL_WORD, is_blank
from parasched._files.sheets.value_cells import ValueWriter, fuzzy_cell, name_cell, value_header
from parasched._files.sheets.xlsx import MAX_ROWS, Rows, write_xlsx
from parasched._problem.formulas.written import is_by_machine
from parasched._problem.problem import Problem
from parasched._problem.tables import COLUMNS


def write_problem_xlsx(problem: Problem, path: Path) -> None:
    for kind, blocks in problem._tables.blocks.items():
        if sum(len(block.families) ** 2 for block in blocks) >= MAX_ROWS:
            raise InputError(f"the {kind} have more pairs than a sheet has rows; use .npz")
    data = problem.to_dict()
    for machine in data["machines"]:
        machine |= {"begins_with": name_list(jobs)} if (jobs := machine.get("begins_with")) else {}
    cell, formulas = ValueWriter(problem._tables.laws.texts), data.get("formulas", {})
    of_jobs, of_machines = (
        _spread_values(data[owners], problem.machine_names, cell) for owners in ("jobs", "machines")
    )
    fields = ["name", *COLUMNS, "initial_family", "begins_with", *of_machines]
    sheets: dict[str, Rows] = {
        "Jobs": _jobs(data, of_jobs),
        "Machines": _records(data["machines"], fields),
    }
    for name, rows in (
        ("Calendar", list(_calendar(data))),
        ("Tools", list(_tools(data))),
        ("Formulas", list(formula_rows(formulas, cell))),
        ("Curves", list(curve_rows(formulas, cell))),
    ):
        sheets |= {name: rows} if rows[1:] else {}
    for kind, name in (("setups", "Setups"), ("experience", "Experience")):
        if kind in data:
            sheets[name] = list(_pairs(kind, data[kind]))
    sheets["Settings"] = [["setting", "value", None], *_settings(data, problem)]
    write_xlsx(path, sheets)


def _records(records: list[dict[str, Any]], order: Sequence[str]) -> Rows:
    present = {key for record in records for key in record}
    keys = [key for key in dict.fromkeys(order) if key in present]
    return [keys, *([fuzzy_cell(record.get(key)) for key in keys] for record in records)]


def _spread_values(
    records: list[dict[str, Any]], machines: Sequence[str], cell: ValueWriter
) -> list[str]:
    """Give each value a key of its own in the records. Returns those keys, name by name."""
    owners: dict[str, set[str]] = {}
    for record in records:
        for name, value in record.pop("values", {}).items():
            table = value if is_by_machine(value) else {"": value}
            owners.setdefault(name, set()).update(table)
            record |= {value_header(name, k): cell(it) for k, it in table.items()}
    return [
        value_header(name, k) for name, own in owners.items() for k in ("", *machines) if k in own
    ]


def _jobs(data: dict[str, Any], values: list[str]) -> Rows:
    jobs, machines = data["jobs"], [machine["name"] for machine in data["machines"]]
    extras = [job.get("extra", {}) for job in jobs]
    is_flat = all(_fits_a_cell(value) for extra in extras for value in extra.values())
    for job, extra in zip(jobs, extras, strict=True):
        for field in PER_MACHINE:
            job |= {
                f"{field} on {machine}": value
                for machine, value in job.pop(f"{field}s", {}).items()
            }
        if "tools" in job:
            job["tools"] = needs_cell(job["tools"])
        if "after" in job:
            job["after"] = after_cell(job["after"])
        if "within" in job:
            job["within"] = after_cell(job["within"])
        job |= {"unbroken": "yes"} if job.get("unbroken") else {}
        if job.pop("extra", None):
            job |= (
                {EXTRA_PREFIX + key: value for key, value in extra.items()}
                if is_flat
                else {"extra": json.dumps(extra, ensure_ascii=False)}
            )
    numbers = [
        key
        for field in COLUMNS
        for key in [field, *(f"{field} on {k}" for k in machines if field in PER_MACHINE)]
    ]
    return _records(
        jobs, ["name", "family", *numbers, "tools", *values, *(key for job in jobs for key in job)]
    )


def _calendar(data: dict[str, Any]) -> Iterator[list[Any]]:
    tools = [
        ([None, name], it) for name, it in data.get("tools", {}).items() if isinstance(it, dict)
    ]
    machines = [([it["name"], None][: 1 + bool(tools)], it) for it in data["machines"]]
    yield ["machine", *["tool"] * bool(tools), "state", "from", "to", "period"]
    for owner, hours in machines + tools:
        shifts = hours.get("shifts", {"open": ()})
        yield from ([*owner, "open", *span, shifts["period"]] for span in shifts["open"])
        yield from ([*owner, "closed", *span] for span in hours.get("closed", ()))


def _tools(data: dict[str, Any]) -> Iterator[list[Any]]:
    yield ["tool", "count", "sets up"]
    counts = {
        n: it["count"] if isinstance(it, dict) else it for n, it in data.get("tools", {}).items()
    }
    machines = [machine["name"] for machine in data["machines"]]
    crews: dict[str, list[str]] = {}
    for block in (block for block in data.get("setups", ()) if "crew" in block):
        crews.setdefault(block["crew"], []).extend(block.get("machines", machines))
    for tool in counts | crews:
        own = json.dumps(crews[tool], ensure_ascii=False) if crews.get(tool) else None
        yield [tool, counts.get(tool), own]


def _fits_a_cell(value: Any) -> bool:
    if isinstance(value, str):
        return bool(value.strip())
    return isinstance(value, int | float) and abs(value) < 1e15 and float(f"{value:.15g}") == value


def _pairs(kind: str, blocks: list[dict[str, Any]]) -> Iterator[list[Any]]:
    squares, row = (["times"], "initial") if kind == "setups" else (["fixed", "timed"], "adapting")
    yield ["from", "to", "machine", *(["time"] if kind == "setups" else [*squares, row])]
    for block in (block for block in blocks if block.get("machines") != []):
        owners = block.get("machines", [])
        machines = (
            owners[0]
            if len(owners) == 1
            else json.dumps(owners, ensure_ascii=False)
            if owners
            else None
        )
        for i, earlier in enumerate(block["families"]):
            for j, later in enumerate(block["families"]):
                yield [
                    earlier,
                    later,
                    machines,
                    *(fuzzy_cell(block[name][i][j]) for name in squares),
                ]
        for later, value in zip(block["families"], block.get(row, ()), strict=False):
            yield [None, later, machines, *[None] * (2 * (kind != "setups")), fuzzy_cell(value)]


def _settings(data: dict[str, Any], problem: Problem) -> Iterator[list[Any]]:
    objective = data.get("objective", {})
    for goal, weight in objective.pop("goals", {}).items():
        yield [f"goal {name_cell(goal)}", weight]
    for goal, ends in objective.pop("ranges", {}).items():
        yield [f"range {name_cell(goal)}", *ends]
    clock = {key: data[key] for key in ("origin", "unit", "zone") if key in data}
    for key, value in (objective | data.get("fuzzy", {}) | clock).items():
        yield [key, fuzzy_cell(value)]
    yield ["decimal", "point"]
    has_rules = problem._tables.rules or problem._tables.formulas
    if has_rules or _needs_exact_names(problem) or _has_times_like_dates(problem):
        yield ["exact names", "yes"]


def _has_times_like_dates(problem: Problem) -> bool:
    """Only in an exact workbook is a due date of 46,000 a plain time beyond doubt."""
    columns = (problem._tables.columns[name] for name in ("release", "due", "available_from"))
    return any(
        date_behind(time, EPOCH_1900)
        for column in columns
        for time in column.corners[column.present].ravel().tolist()
    )


def _needs_exact_names(problem: Problem) -> bool:
    """Whether the reader's tolerance, or its search for the family, would change anything."""
    tables = problem._tables
    listed = {
        family for blocks in tables.blocks.values() for block in blocks for family in block.families
    }
    if listed and not listed & {
        f
        for f, job in zip(tables.families, tables.jobs, strict=True)
        if f != job or tables.families == tables.jobs
    }:
        return True
    groups = (
        {*tables.jobs, *tables.families, *listed},
        set(tables.machines),
        {t for held in tables.tools for t in held},
    )
    for names in groups:
        if len(set(map(fold, names))) < len(names):
            return True
        for name in names:
            is_special = (
                TOTAL.fullmatch(fold(name))
                or TOTAL_WORD.search(name)
                or fold(name)
                in (
                    "start",
                    "(start)",
                    "initial",
                    "(initial)",
                    "idle",
                    "no",
                    "false",
                    "0",
                )
            )
            if (
                name != tidy(name)
                or is_special
                or is_blank(name)
                or is_known_header(name)
                or re.search(r"[#(\[]", name)
            ):
                return True
    return False
