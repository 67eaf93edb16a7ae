"""The shapes in which people write calendars, as sections of a mapping."""

from __future__ import annotations

import re
from typing import Any

from parasched._files.sheets.cells import Names
from parasched._files.sheets.headers import CALENDAR_FIELDS, key_of
from parasched._files.sheets.hints import meaning, values_of, words_of
from parasched._files.sheets.opening_hours import STATES, can_read, hours_in, weekdays
from parasched._files.sheets.questions import reference
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, Table

_CLOSED = re.compile(
    r"holiday|maintenance|downtime|closure|shutdown|break|outage|feriado|feiertag|wartung"
)
_OPEN = re.compile(r"shift|calendar|hours|schedule|availab|schicht|turno")
_FROM = re.compile(r"\b(from|start|starts|begin|begins|opens|open)\b")
_TO = re.compile(r"\b(to|until|end|ends|finish|closes|close)\b")


def is_calendar(table: Table) -> bool:
    return calendar_section(table) is not None


def _has_hours(column: Column) -> bool:
    values = values_of(column)
    return bool(values) and all(can_read(hours_in, it) for it in values) and not column.is_numeric()


def _has_days(column: Column) -> bool:
    values = values_of(column)
    return bool(values) and (column.has_dates or all(can_read(weekdays, it) for it in values))


def calendar_section(table: Table, machine: Column | None = None) -> dict[str, Any] | None:
    """`machine` is given for the sheet of machines, where each row has its own hours."""
    columns, name = table.columns, words_of(table.sheet.name)
    own = {CALENDAR_FIELDS.get(column.header.key): column for column in reversed(columns)}
    section: dict[str, Any] = {"sheet": table.sheet.name}
    if {"state", "from", "to"} <= own.keys() and values_of(own["state"]) <= STATES.keys():
        return section | {
            field: reference(column.name) for field, column in reversed(own.items()) if field
        }
    owner = machine or next((c for c in columns if meaning(c) == "machine"), None)
    found: dict[str, Column | None] = {"machine": owner}
    hours = [column for column in columns if _has_hours(column)]
    days = [column for column in hours if can_read(weekdays, column.label)]
    if len(days) > 1:
        section["long"] = {"columns": [c.name for c in days], "name": "day", "value": "hours"}
        return section | _references(found) | {"days": "[day]", "hours": "[hours]"}
    if (
        hours
        and not owner
        and _has_days(columns[0])
        and not re.search("hours|shift|time", words_of(hours[0].title))
    ):
        section["long"] = {"columns": [c.name for c in hours], "name": "machine", "value": "hours"}
        return section | {
            "machine": "[machine]",
            "days": reference(columns[0].name),
            "hours": "[hours]",
        }
    timed = [c for c in columns if c.has_times_of_day or (c.has_dates and not machine)]
    timed += [c for c in columns if "shift" in words_of(c.title) and c.is_numeric()]
    found |= {
        end: next((c for c in timed if it.search(words_of(c.title))), None)
        for end, it in (("from", _FROM), ("to", _TO))
    }
    is_closed = bool(_CLOSED.search(name)) and not _OPEN.search(
        name.replace("calendar", "").replace("schedule", "")
    )
    if not (found["from"] and found["to"]):
        found |= {"from": None, "to": None, "hours": hours[0] if hours else None}
    others = [c for c in columns if c not in found.values() and _has_days(c)]
    if not (found["from"] and found["from"].has_dates):
        found["days"] = next((c for c in others if not (machine and c.has_dates)), None)
    flags = (
        c
        for c in columns
        if re.search("avail|^open$|^state$|^status$|working|^type$", words_of(c.title))
    )
    found["state"] = (
        None
        if machine
        else next((c for c in flags if set() < values_of(c) <= {*TRUTH, *STATES}), None)
    )
    has_times = found["from"] or found.get("hours")
    is_named = (
        machine
        or is_closed
        or _OPEN.search(name)
        or (found["from"] and "shift" in key_of(found["from"].title))
    )
    if not is_named or not (has_times or (is_closed and found.get("days"))):
        return None
    return (
        section
        | _references(found)
        | ({"state": "'closed'"} if is_closed and not found["state"] else {})
    )


def _references(found: dict[str, Column | None]) -> dict[str, str]:
    return {field: reference(column.name) for field, column in found.items() if column}


def machines_in(table: Table, section: dict[str, Any]) -> list[str]:
    """Those that a calendar names."""
    if section.get("long", {}).get("name") == "machine":
        return section["long"]["columns"]
    column = next((c for c in table.columns if reference(c.name) == section.get("machine")), None)
    names = Names([])
    for cell in column.cells if column else ():
        if isinstance(cell, str) and not re.fullmatch(r"(?i) *(all|any|\*|.*[,;].*)? *", cell):
            names.add(cell.strip())
    return list(names.known)
