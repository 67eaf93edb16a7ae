"""Write `Tables` back as a document in the JSON format, leaving out defaults."""

from __future__ import annotations

import copy
import dataclasses
import json
from collections.abc import Callable
from typing import Any

from parasched._problem.tables import COLUMNS, Tables
from parasched._problem.values import Values


def to_document(tables: Tables, *, with_tables: bool = True) -> dict[str, Any]:
    document = outline(tables, lambda _, values: values.written() if with_tables else None)
    for field, column in COLUMNS.items():
        written = tables.columns[field].written()
        for record, value in zip(document[column.owner], written, strict=True):
            if column.per_machine and any(other != value[0] for other in value):
                pairs = zip(tables.machines, value, strict=True)
                record[field + "s"] = {name: v for name, v in pairs if v != column.default}
            elif (single := value[0] if column.per_machine else value) != column.default:
                record[field] = single
    return document


def outline(tables: Tables, write: Callable[[str, Values], Any]) -> dict[str, Any]:
    """The document without the jobs' and machines' numbers; `write` renders each named table."""
    document: dict[str, Any] = {
        "version": tables.version,
        "machines": [{"name": name} for name in tables.machines],
        "jobs": [_job_outline(tables, j) for j in range(len(tables.jobs))],
    }
    for owners, given in (("machines", tables.rules.machines), ("jobs", tables.rules.jobs)):
        for name, values in given.items():
            for number, value in values.items():
                document[owners][number][name] = copy.deepcopy(value)
    for owners, own in (("machines", tables.formulas.machines), ("jobs", tables.formulas.jobs)):
        for number in own:
            document[owners][number]["values"] = copy.deepcopy(own[number])
    if tables.formulas.section:
        document["formulas"] = copy.deepcopy(tables.formulas.section)
    if tables.rules.tools:
        document["tools"] = tables.rules.written_tools()
    for kind, blocks in tables.blocks.items():
        for b, block in enumerate(blocks):
            record: dict[str, Any] = {"families": list(block.families)}
            if block.machines is not None:
                record = {"machines": list(block.machines), **record}
            for name, table in block.tables.items():
                record[name] = write(f"{kind}.{b}.{name}", table)
            record |= {"crew": block.crew} if block.crew else {}
            document.setdefault(kind, []).append(record)
    # The trip through JSON turns tuples into lists and copies the dictionaries.
    return document | json.loads(json.dumps(_changed_fields(tables.settings)))


def _job_outline(tables: Tables, j: int) -> dict[str, Any]:
    job: dict[str, Any] = {"name": tables.jobs[j]}
    if tables.families[j] != tables.jobs[j]:
        job["family"] = tables.families[j]
    if tables.tools[j]:
        job["tools"] = list(tables.tools[j])
    if tables.extras[j]:
        job["extra"] = copy.deepcopy(tables.extras[j])
    return job


def _changed_fields(record: Any) -> Any:
    if not dataclasses.is_dataclass(record) or isinstance(record, type):
        return record
    default = type(record)()
    return {
        field.name: _changed_fields(value)
        for field in dataclasses.fields(record)
        if (value := getattr(record, field.name)) != getattr(default, field.name)
    }
