"""Build `Tables` from a document in the JSON format, or from arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted, suggestion
from parasched._problem import limits
from parasched._problem.formulas.written import WrittenFormulas
from parasched._problem.records import Document, Job, Settings
from parasched._problem.rules import Rules
from parasched._problem.table_size import check_table_size
from parasched._problem.tables import BLOCK_TABLES, COLUMNS, Block, Tables, unknown_machine
from parasched._problem.validation import validated
from parasched._problem.values import Values, parse_table, parse_values


def tables_from_document(data: Any, arrays: Mapping[str, Any] | None = None) -> Tables:
    """Check a document. Fields in `arrays` take the place of the jobs' and machines' own."""
    _check_size_first(data)
    document = validated(Document, data)
    machines = tuple(machine.name for machine in document.machines)
    jobs = document.jobs
    arrays = arrays or {}
    for field in arrays:
        if field not in COLUMNS:
            raise InputError(f"unknown array {quoted(field)}; {suggestion(field, COLUMNS)}")
    columns = {
        field: _array_column(field, arrays[field], len(jobs), len(machines))
        if field in arrays
        else _record_column(field, document, machines)
        for field in COLUMNS
    }
    tables = Tables(
        machines=machines,
        jobs=tuple(job.name for job in jobs),
        columns=columns,
        families=tuple(job.family or job.name for job in jobs),
        tools=tuple(tuple(dict.fromkeys(job.tools)) for job in jobs),
        extras=tuple(job.extra or None for job in jobs),
        blocks={kind: _blocks(kind, getattr(document, kind)) for kind in BLOCK_TABLES},
        settings=Settings(
            objective=document.objective,
            fuzzy=document.fuzzy,
            origin=document.origin,
            unit=document.unit,
            zone=document.zone,
        ),
        rules=Rules.of(document),
        by_machine=frozenset(j for j, job in enumerate(jobs) if job.durations),
        formulas=WrittenFormulas.of(document),
    )
    _copy_extras(tables)
    return tables


def _copy_extras(tables: Tables) -> None:
    """Pydantic has copied each dictionary, but not what is nested in it."""
    for j, extra in enumerate(tables.extras):
        try:
            if extra and any(isinstance(value, dict | list | tuple) for value in extra.values()):
                extra.update(deepcopy(extra))
        except RecursionError:
            raise InputError(
                f"jobs[{j}] ({quoted(tables.jobs[j])}).extra: it is nested too deeply; flatten it"
            ) from None


def _check_size_first(data: Any) -> None:
    """A newer or an oversized file gets its own message, before any long validation."""
    if isinstance(data, Mapping):
        limits.check_version(data.get("version", limits.FORMAT_VERSION))
        jobs, machines = data.get("jobs"), data.get("machines")
        if isinstance(jobs, list | tuple) and isinstance(machines, list | tuple):
            limits.check_counts(len(jobs), len(machines))


def _record_column(field: str, document: Document, machines: tuple[str, ...]) -> Values:
    column = COLUMNS[field]
    if column.per_machine:
        return _per_machine_column(field, document.jobs, machines)
    owners = getattr(document, column.owner)
    return parse_values(
        [getattr(owner, field) for owner in owners],
        lambda i: f"{column.owner}[{i}] ({quoted(owners[i].name)}).{field}",
    )


def _per_machine_column(field: str, jobs: Sequence[Job], machines: tuple[str, ...]) -> Values:
    """One column when no job uses the plural field, else one per machine."""
    default = COLUMNS[field].default
    index = {name: k for k, name in enumerate(machines)}
    items: list[Any] = []
    rows: list[int] = []
    targets: list[int] = []  # the item's machine, or -1 for all

    def job_place(j: int) -> str:
        return f"jobs[{j}] ({quoted(jobs[j].name)})"

    for j, job in enumerate(jobs):
        single, plural = getattr(job, field), getattr(job, field + "s")
        if plural is None:
            items.append(default if single is None else single)
            rows.append(j)
            targets.append(-1)
            continue
        if single is not None:
            raise InputError(f"{job_place(j)}: it has both '{field}' and '{field}s'; keep one")
        try:
            targets.extend(map(index.__getitem__, plural))
        except KeyError as missing:
            raise unknown_machine(f"{job_place(j)}.{field}s", missing.args[0], machines) from None
        items.extend(plural.values())
        rows.extend([j] * len(plural))

    def item_place(i: int) -> str:
        key = field if targets[i] < 0 else f"{field}s.{machines[targets[i]][:60]}"
        return f"{job_place(rows[i])}.{key}"

    values = parse_values(items, item_place)
    values.check(lambda at: item_place(at[0]), optional=default is None)
    if len(items) == len(jobs) and max(targets) < 0:
        return values.reshaped(len(jobs), 1)
    row, target = np.array(rows, dtype=int), np.array(targets, dtype=int)
    others = (f"{name}s" for name, it in COLUMNS.items() if it.per_machine and name != field)
    tables = sum(any(getattr(job, name) is not None for job in jobs) for name in others)
    check_table_size(len(jobs), len(machines), tables + values.nbytes / 8 / max(1, len(items)))

    def spread(flat: np.ndarray, fill: float) -> np.ndarray:
        table = np.full((len(jobs), len(machines), flat.shape[-1]), fill)
        table[row[target < 0]] = flat[target < 0, None]
        table[row[target >= 0], target[target >= 0]] = flat[target >= 0]
        return table

    bells = None if values.bells is None else spread(values.bells, 0.0)
    return Values(spread(values.corners, np.nan if default is None else default), bells)


def _array_column(field: str, array: Any, jobs: int, machines: int) -> Values:
    column = COLUMNS[field]
    count = jobs if column.owner == "jobs" else machines
    if not isinstance(array, Values):
        array = numeric_array(array, field)
        if array.ndim == 0:
            array = np.full(count, array)
        if column.per_machine and array.ndim == 1:
            array = array[:, None]
    shape: tuple[int, ...] = (count,)
    if column.per_machine:
        shape += (1 if array.shape[1:2] == (1,) else machines,)
    return parse_table(array, shape, field, fuzzy=column.fuzzy)


def numeric_array(array: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(array, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: give a rectangular array of numbers") from None


def _blocks(kind: str, records: Sequence[Any]) -> tuple[Block, ...]:
    blocks = []
    for b, record in enumerate(records):
        size = len(record.families)
        tables = {
            name: parse_table(table, (size,) * axes, f"{kind}[{b}].{name}", fuzzy=kind != "setups")
            for name, axes in BLOCK_TABLES[kind].items()
            if (table := getattr(record, name)) is not None or axes == 2
        }
        machines = None if record.machines is None else tuple(record.machines)
        blocks.append(
            Block(tuple(record.families), machines, tables, getattr(record, "crew", None))
        )
    return tuple(blocks)
