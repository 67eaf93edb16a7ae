"""Find the sheets that belong to the jobs, their keys, and the rows that are not to be planned."""

from __future__ import annotations

import re
from dataclasses import dataclass

from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written
from parasched._files.guessing.machine_columns import (
    field_on_machine,
    is_stage,
    named_times,
    stem_groups,
)
from parasched._files.mapping.expressions import literal
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import Sheet
from parasched._files.sheets.headers import JOB_FIELDS, key_of
from parasched._files.sheets.hints import (
    BOUGHT_WORDS,
    CLOSED_WORDS,
    is_flag,
    keys_of,
    meaning,
    values_of,
    words_of,
)
from parasched._files.sheets.questions import RESHAPING, reference
from parasched._files.sheets.table import Column, is_blank

TIMES = {"duration", "piece time", "rate"}
_LOOKED_UP = {
    "due",
    "release",
    "tools",
    "tool",
    "machines",
    "quantity",
    "material",
    "shelf_life",
    "within",
}
_NO_KEYS = {
    *TIMES,
    "quantity",
    "due",
    "release",
    "status",
    "priority",
    "machine",
    "step",
    "setup",
    "weight",
}


@dataclass(frozen=True)
class Link:
    """`kind` is lookup, operations, or runs. `wide` holds any columns of one machine each.

    `also` are two more columns that must agree, where the key alone matches several rows.
    """

    kind: str
    sheet: Sheet
    key: Column
    own_key: Column
    wide: dict[str, Column]
    also: tuple[Column, Column] | None = None

    @property
    def on(self) -> str:
        return " AND ".join(
            f"{reference(key.name)} = {reference(f'{self.sheet.name}.{own.name}')}"
            for key, own in filter(None, ((self.key, self.own_key), self.also))
        )


def means(column: Column) -> str | None:
    """By its hint, or else by its header. A column of names may be headed Time."""
    field = JOB_FIELDS.get(column.header.key)
    return meaning(column) or (None if field == "duration" and not column.is_numeric() else field)


def is_task(column: Column) -> bool:
    """Beside a job or an order, a task is one of its operations."""
    pattern = r"(task|activity|subtask|tarea|aufgabe)( (id|no|nr|num|number|name|code|index))?"
    return bool(re.fullmatch(pattern, words_of(column.title)))


def conditions(jobs: Claims) -> list[str]:
    """Keep what is open, made here, and not yet all done."""
    kept = []
    for column in jobs.leftovers:
        hint, values, name = jobs.hints[column], values_of(column), jobs.ref(column)
        if hint == "status" and not column.is_numeric():
            words = [word for i, word in enumerate(CLOSED_WORDS) if i < 3 or word in values]
            kept.append(f"{name} NOT IN ({', '.join(map(literal, words))})")
        elif hint == "order type" and (bought := [it for it in BOUGHT_WORDS if it in values]):
            kept.append(f"{name} NOT IN ({', '.join(map(literal, bought))})")
        elif hint == "remaining":
            kept.append(f"coalesce({name}, 1) > 0")
        elif hint == "progress":
            kept.append(f"share({name}) < 1")
        elif hint == "done" and (whole := jobs.first("quantity") or jobs.hinted("quantity")):
            if not jobs.hinted("remaining"):
                kept.append(f"coalesce({jobs.ref(whole)} - {name}, 1) > 0")
    ended = jobs.first("finished") or jobs.hinted("finished")
    if ended and not jobs.hinted("status") and any(map(is_blank, ended.origin.cells)):
        kept.append(f"{jobs.ref(ended)} IS NULL")
    return kept


def find_link(
    draft: Draft, jobs: Claims, sheet: Sheet, machines: Names, families: set[str]
) -> Link | None:
    """How this sheet would add to the jobs, if it has something that they lack."""
    table = draft.table(sheet)
    if (keys := _keys(jobs, table.columns)) is None and is_named_for_times(sheet):
        table = draft.book.table(sheet, draft.is_exact, across=True)
        keys = _keys(jobs, table.columns[:1])
    if keys is None:
        return None
    key, own = keys
    others = [column for column in table.columns if column is not own]
    offered, held = set(map(means, others)), set(map(means, jobs.columns))
    has_time = bool(held & TIMES or jobs.columns_of("duration")) or any(
        field_on_machine(c, machines) for c in jobs.columns
    )
    is_unique = len(values_of(own)) == sum(not is_blank(cell) for cell in own.cells)
    if not is_unique and (also := _second_keys(jobs, key, own, others)):
        if (offered & {"step", "machine"}) - held or (offered & TIMES and not has_time):
            return Link("lookup", sheet, key, own, {}, also)
    if not has_time:
        wide = {
            it[1]: c
            for c in others
            if (it := field_on_machine(c, machines)) and it[0] == "duration"
        }
        if not machines.known and len(groups := stem_groups(others)) == 1:
            wide = groups[0]
        elif not machines.known and is_named_for_times(sheet) and not offered & TIMES:
            numeric = {c.label: c for c in others if c.is_numeric() and means(c) is None}
            wide = numeric if len(numeric) > 1 else {}
        repeated = {c.label for c in jobs.columns if c.is_numeric() and not is_flag(c)}
        if wide and {c.label for c in wide.values()} <= repeated and not is_named_for_times(sheet):
            return None  # the jobs have their own times, and this sheet something else
        stated = {draft.overrides.field_of(column, "jobs") for column in others}
        is_route = "stage" in stated or (wide and all(map(is_stage, wide.values())))
        if is_unique and (
            is_route or (not wide and (named_times(others) or stated & {*RESHAPING}))
        ):
            return Link("lookup", sheet, key, own, {})
        if wide and is_unique:
            return Link("runs", sheet, key, own, wide)
        has_steps = offered & {"step", "predecessor", "operation name"} or any(map(is_task, others))
        if offered & TIMES and has_steps:
            return Link("operations", sheet, key, own, {})
        if offered & TIMES and "machine" in offered and not is_unique:
            return Link("runs", sheet, key, own, {})
    wanted = _LOOKED_UP - (
        {"quantity"} if has_time and not held & {"piece time", "rate"} else set()
    )
    is_useful = bool((offered & wanted) - held)
    is_useful |= not has_time and (bool(offered & TIMES) or is_named_for_times(sheet))
    flags = [column for column in others if values_of(column) and is_flag(column)]
    is_useful |= len(flags) == len(others) > 1
    if families and not any(values_of(column) & families for column in jobs.columns):
        is_useful |= any(values_of(column) & families for column in others)
    return Link("lookup", sheet, key, own, {}) if is_useful and is_unique else None


def _second_keys(
    jobs: Claims, key: Column, own_key: Column, others: list[Column]
) -> tuple[Column, Column] | None:
    """Both sheets have a row for each operation, which its step or its machine tells apart."""
    for own in (
        c for c in others if means(c) in ("step", "operation name", "machine") or is_task(c)
    ):
        for column in (c for c in jobs.columns if c.header.key == own.header.key):
            wanted, given = (
                list(zip(keys_of(a), keys_of(b), strict=True))
                for a, b in ((key, column), (own_key, own))
            )
            is_operations = len(values_of(key)) < len(wanted) == len({*wanted})
            if is_operations and len(given) == len({*given}) and {*wanted} <= {*given}:
                return column, own
    return None


def is_named_for_times(sheet: Sheet) -> bool:
    is_rate = re.search("rate|speed|output|throughput", sheet.name, re.I)
    return bool(is_rate) or JOB_FIELDS.get(key_of(sheet.name).removesuffix("s")) == "duration"


def _keys(jobs: Claims, columns: list[Column]) -> tuple[Column, Column] | None:
    """Two columns of one header that share most values, or else the sheet's first column."""
    best, found = (False, 0.0, 0), None
    candidates = [c for c in jobs.columns if means(c) not in _NO_KEYS and not c.has_dates]
    for own in columns:
        for key in candidates:
            is_alike = key.header.key == own.header.key and own.header.key not in ("id", "name")
            is_first = own is columns[0] and not (own.is_numeric() and means(own) in _NO_KEYS)
            if (is_alike or is_first) and means(own) != "machine" and (values := values_of(key)):
                share = len(values & values_of(own)) / len(values)
                merit = is_alike, share, len(values)
                if share >= (0.5 if is_alike else 0.8) and merit > best:
                    best, found = merit, (key, own)
    return found


def join_of(link: Link) -> Written:
    join: Written = {"sheet": link.sheet.name, "on": link.on}
    join |= {"across": True} if link.own_key.sheet.is_turned else {}
    return join | ({"many": True} if link.kind == "operations" else {})
