"""The jobs' rows as records in the JSON format."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.longest_waits import add_longest_waits
from parasched._files.mapping.model import PLAIN_JOB_FIELDS
from parasched._files.mapping.progress import Finished
from parasched._files.mapping.repeats import job_names
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import CellError, as_text, fold, tidy
from parasched._files.sheets.headers import PER_MACHINE
from parasched._files.sheets.hints import keys_of
from parasched._files.sheets.numbers import split_corners
from parasched._files.sheets.rule_cells import read_after, read_needs, read_truth
from parasched._files.sheets.table import Column
from parasched._problem.orders import ORDER

Record = dict[str, Any]
_NO_TOOL = {"no", "false", "0"}


def job_records(fields: Fields, machines: Names) -> list[Record]:
    orders = _orders(fields)
    names = _names(fields, orders)
    columns = {
        field: _releases(fields) if field == "release" else fields.values(field)
        for field in (*PER_MACHINE, *PLAIN_JOB_FIELDS)
        if field in fields.given
    }
    if rank := fields.column("rank"):
        columns["weight"] = _weights_from(fields, rank)
    columns |= {
        f"{f}s": _on_machines(fields, f, machines) for f in PER_MACHINE if f"{f}s" in fields.given
    }
    columns |= _worded(fields, machines)
    records: list[Record] = [{"name": name} for name in names]
    for field, values in columns.items():
        for record, value in zip(records, values, strict=True):
            if value is not None:
                record[field] = value
    if column := fields.column("after"):
        _add_predecessors(fields, column, records, orders)
    fields.column("finished")  # it is in use, even while no job waits for a finished one
    is_weighted = "weight" in columns and "due" not in columns
    _check_first_steps(fields, records, orders)
    for steps in orders.values():
        _chain([[records[i] for i in step] for step in steps], is_weighted)
    for order, steps in orders.items():
        for i in (i for step in steps for i in step):
            records[i]["extra"] = {ORDER: order}
    add_longest_waits(fields, records)
    return records


def _check_first_steps(
    fields: Fields, records: list[Record], orders: dict[str, list[list[int]]]
) -> None:
    """What is written only on an order's first row was probably meant for all of it."""
    for field in ("due", "latest_end", "weight", "tardiness_weight"):
        for order, steps in orders.items() if field in fields.given else ():
            first, *others = sorted(i for step in steps for i in step)
            is_alone = field in records[first] and not any(field in records[i] for i in others)
            if is_alone and first not in steps[-1]:
                fields.findings.warn(
                    f"{fields.columns_of(field)[0].place(first)}: this counts for only one step "
                    f"of {quoted(order)}; repeat it on the order's other rows if it is the whole "
                    "order's, or else give the last step its own."
                )
                break


def _releases(fields: Fields) -> list[float | None]:
    """Of several, such as the order's and its material's, the latest counts."""
    if not isinstance(given := fields.given["release"], list):
        return fields.values("release")
    parts = [fields.cells.values(fields.read(part, "release"), "release") for part in given]
    return [
        max((part[i] for part in parts if part[i] is not None), default=None)
        for i in range(fields.count)
    ]


def _add_predecessors(
    fields: Fields, column: Column, records: list[Record], orders: dict[str, list[list[int]]]
) -> None:
    """An order stands for its last step. The lag after a finished job becomes a release."""
    cells, finished = fields.cells, Finished(fields)
    meant = {order: [records[i]["name"] for i in steps[-1]] for order, steps in orders.items()}
    meant |= {record["name"]: [record["name"]] for record in records}
    planned = Names(meant)

    def parse(cell: Any) -> list[str] | dict[str, Any]:
        return read_after(
            cell,
            cells.name_list(cell),
            lambda name: planned.find(name) or finished.names.find(name),
            lambda text: float(cells.value(text, column, "time", {})),
        )

    for i, (record, given) in enumerate(zip(records, cells.each(column, parse), strict=True)):
        lags: dict[str, Any] = {}
        for name, lag in _lags(given or []).items():
            if name in meant or name not in finished.names.known:
                lags |= dict.fromkeys(meant.get(name, [name]), lag)
            elif lag and isinstance(lag, int | float):
                ready = finished.ready(name, lag, column.place(i))
                record["release"] = max(record.get("release", 0.0), ready)
        if lags:
            record["after"] = lags if isinstance(given, dict) else list(lags)


def _lags(after: list[str] | dict[str, Any]) -> dict[str, Any]:
    return after if isinstance(after, dict) else dict.fromkeys(after, 0.0)


def _orders(fields: Fields) -> dict[str, list[list[int]]]:
    """Each order's rows, step by step. Rows of one step may run side by side."""
    if not (column := fields.column("order")):
        if step := fields.column("step"):
            fields.findings.fault(step.header_place, "steps need their order; map that as well")
        return {}
    step, groups = fields.column("step"), dict[str, list[int]]()
    numbers = step and (fields.values("step") if step.is_numeric() else step_numbers(step))
    ranks: list[Any] = numbers or list(range(fields.count))
    spellings = Names([])
    for i, order in enumerate(fields.each("order", fields.cells.name)):
        if order is None or ranks[i] is None:
            place = (step if step and order else column).place(i)
            fields.findings.fault(place, "the operation lacks its order or step; fill it in")
        else:
            groups.setdefault(spellings.add(order), []).append(i)
    rank = ranks.__getitem__
    return {
        order: [list(step) for _, step in groupby(sorted(rows, key=rank), rank)]
        for order, rows in groups.items()
    }


def step_numbers(step: Column) -> list[int] | None:
    """Of steps that are one word and a number, such as "Op 10" and "Op 20"."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})", key) for key in keys_of(step)]
    if len(stems := {it and it[1] for it in found}) != 1 or None in stems:
        return None
    return [int(it[2]) for it in found if it]


def _names(fields: Fields, orders: dict[str, list[list[int]]]) -> list[str]:
    if column := fields.column("name"):
        return job_names(fields, column, "job")
    names, step = [f"J{j + 1}" for j in range(fields.count)], fields.column("step")
    for order, steps in orders.items():
        for number, rows in enumerate(steps, start=1):
            for i in rows:
                names[i] = f"{order}/{tidy(as_text(step.cells[i])) if step else number}"
    anchor = step or fields.column("order")
    return job_names(fields, replace(anchor, cells=names), "operation") if anchor else names


def _chain(steps: list[list[Record]], is_weighted: bool) -> None:
    """A date that all of an order's rows share is the order's, and so its last step's.

    So is a weight, where there are no due dates to say at which step it counts.
    """
    for earlier, later in pairwise(steps):
        names = [record["name"] for record in earlier]
        for record in later:
            given = record.get("after", [])
            lags = dict.fromkeys(names, 0.0) | _lags(given)
            record["after"] = lags if isinstance(given, dict) else list(lags)
    if is_weighted and len({it.get("weight") for step in steps for it in step}) == 1:
        for record in (it for step in steps[:-1] for it in step):
            record["weight"] = 0.0
    for field, kept in (("due", -1), ("latest_end", -1), ("fixed_start", 0), ("skip_cost", -1)):
        value = steps[0][0].get(field)
        if value is not None and all(it.get(field) == value for step in steps for it in step):
            for record in (it for step in steps if step is not steps[kept] for it in step):
                del record[field]
                record |= {field: 0.0} if field == "skip_cost" else {}


def _on_machines(fields: Fields, field: str, machines: Names) -> list[Record | None]:
    """From a column for each machine, or from a list in one cell, in the machines' order."""
    cells, key = fields.cells, f"{field}s"
    if isinstance(fields.given[key], dict):
        columns = fields.by_machine(key, machines)
        values = [cells.values(column, field) for column in columns.values()]
        for column, own in (
            zip(columns.values(), values, strict=True) if field == "duration" else ()
        ):
            if 0 in own and len(columns) > 1 and not column.title.startswith("duration on "):
                fields.findings.warn(
                    f"{column.place(own.index(0))}: a time of 0 is taken as it is; if the job "
                    "cannot run there, empty the cell, or translate 0 with words in a mapping."
                )
        rows = zip(*values, strict=True) if values else [()] * fields.count
        return [
            {k: v for k, v in zip(columns, row, strict=True) if v is not None} or None
            for row in rows
        ]
    column = fields.read(fields.given[key], field, key)

    def parse(cell: Any) -> Record:
        text = as_text(cell)
        parts = split_corners(text) or text.strip("[]() ").split(",")
        if len(parts) != len(machines.known):
            raise CellError(
                f"{quoted(cell)} has {len(parts)} values; give one for each of the "
                f"{len(machines.known)} machines"
            )
        return {
            k: cells.value(part, column, field, {})
            for k, part in zip(machines.known, parts, strict=True)
        }

    return cells.each(column, parse, dict.fromkeys(machines.known, 1.0))


def _worded(fields: Fields, machines: Names) -> dict[str, list[Any]]:
    cells = fields.cells
    family, tool = ((lambda name: name) if cells.is_exact else Names([]).add for _ in range(2))

    def needs(cell: Any) -> Any:
        names = [n for n in cells.name_list(cell) if cells.is_exact or fold(n) not in _NO_TOOL]
        return read_needs(cell, names, tool)

    parsers = {
        "family": lambda cell: (name := cells.name(cell)) and family(name),
        "tools": needs,
        "unbroken": read_truth,
        "planned_machine": lambda cell: (
            (name := cells.name(cell)) and (machines.find(name) or name)
        ),
    }
    return {
        field: fields.each(field, parse)
        for field, parse in parsers.items()
        if field in fields.given
    }


def _weights_from(fields: Fields, column: Column) -> list[float | None]:
    if "weight" in fields.given:
        fields.findings.fault(
            column.header_place, "there is a weight as well as this rank; keep one"
        )
    ranks = fields.values("rank")
    last = max((rank for rank in ranks if rank is not None), default=0)
    fields.findings.note(f"A job's weight is {last + 1:g} minus its {quoted(column.label)}.")
    return [None if rank is None else last + 1 - rank for rank in ranks]
