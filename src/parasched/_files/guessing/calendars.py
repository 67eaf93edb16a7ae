"""The shapes in which people write calendars, as sections of a mapping."""

from __future__ import annotations

import re
from typing import Any

from parasched._files.mapping.expressions import literal
from parasched._files.sheets.cells import Names
from parasched._files.sheets.headers import CALENDAR_FIELDS
from parasched._files.sheets.hints import meaning, values_of, words_of
from parasched._files.sheets.opening_hours import STATES, can_read, hours_in, weekdays
from parasched._files.sheets.questions import reference
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, Table

_CLOSED = re.compile(
    r"holiday|maintenance|\bpm\b|down|closure|closed|break|lunch|outage|unavail|non ?working|"
    r"\boff\b|absence|feriado|feiertag|wartung"
)
_OPEN = re.compile(r"shift|calendar|hours|schedule|availab|schicht|turno")
_ENDS = {
    "from": re.compile(r"\b(from|start|starts|begin|begins|opens|open)\b"),
    "to": re.compile(r"\b(to|until|end|ends|finish|closes|close)\b"),
}
Section = dict[str, Any]


def is_calendar(table: Table) -> bool:
    return bool(calendar_sections(table))


def _has_hours(column: Column) -> bool:
    values = values_of(column)
    return bool(values) and all(can_read(hours_in, it) for it in values) and not column.is_numeric()


def _has_days(column: Column) -> bool:
    values = values_of(column)
    return bool(values) and (column.has_dates or all(can_read(weekdays, it) for it in values))


def _is_weekday(column: Column) -> bool:
    return len(column.label) > 2 and can_read(weekdays, column.label)


def calendar_sections(table: Table, machine: Column | None = None) -> list[Section]:
    """`machine` is given for the sheet of machines, where each row has its own hours."""
    columns, name = table.columns, "" if machine else words_of(table.sheet.name)
    own = {CALENDAR_FIELDS.get(column.header.key): column for column in reversed(columns)}
    shared: Section = {"sheet": table.sheet.name}
    if {"state", "from", "to"} <= own.keys() and values_of(own["state"]) <= STATES.keys():
        return [shared | {key: reference(c.name) for key, c in reversed(own.items()) if key}]
    if owner := machine or next((c for c in columns if meaning(c) == "machine"), None):
        shared["machine"] = reference(owner.name)
    hours = list(filter(_has_hours, columns))
    if (
        hours
        and not owner
        and _has_days(columns[0])
        and not re.search("hours|shift|time", words_of(hours[0].title))
    ):
        long = {"columns": [c.name for c in hours], "name": "machine", "value": "hours"}
        return [
            shared
            | {
                "long": long,
                "machine": "[machine]",
                "days": reference(columns[0].name),
                "hours": "[hours]",
            }
        ]
    spans = _spans(columns, hours, has_dates=not machine)
    is_closed = bool(_CLOSED.search(name)) and "shift" not in name
    is_named = machine or is_closed or _OPEN.search(name) or any("shift" in it for it, _ in spans)
    days = [
        c
        for c in columns
        if _has_days(c)
        and not (machine and c.has_dates)
        and not any(reference(c.name) in span.values() for _, span in spans)
    ]
    if is_closed and days and not spans and not any(c.has_times_of_day for c in columns):
        spans = [("", {})]
    shared |= _days(columns, days) | ({} if machine else _state(columns))
    sections = []
    for words, span in spans if is_named or any("days" in span for _, span in spans) else ():
        is_off = _CLOSED.search(words) or (is_closed and "state" not in shared)
        sections.append(shared | span | ({"state": "'closed'"} if is_off else {}))
    return sections


def _spans(
    columns: list[Column], hours: list[Column], has_dates: bool
) -> list[tuple[str, Section]]:
    """Each column of hours, and each pair of a start and an end, with the rest of its header."""
    spans = [
        (
            words_of(c.title),
            {"hours": reference(c.name)} | ({"days": literal(c.label)} if _is_weekday(c) else {}),
        )
        for c in hours
    ]
    pairs: dict[str, Section] = {}
    for column in columns:
        words = words_of(column.title)
        is_dated = column.has_dates and (has_dates or _CLOSED.search(words))
        if column.has_times_of_day or is_dated or ("shift" in words and column.is_numeric()):
            for end, pattern in ((end, it) for end, it in _ENDS.items() if it.search(words)):
                pairs.setdefault(" ".join(pattern.sub("", words).split()), {}).setdefault(
                    end, reference(column.name)
                )
    return spans + [(words, pair) for words, pair in pairs.items() if len(pair) == 2]


def _days(columns: list[Column], days: list[Column]) -> Section:
    """From one column, or from one of yes and no for each weekday."""
    ticked = [c for c in columns if _is_weekday(c) and values_of(c) <= TRUTH.keys()]
    if len(ticked) > 1:
        long = {"columns": [c.name for c in ticked], "name": "day", "value": "works"}
        return {"long": long, "where": ["yes([works])"], "days": "[day]"}
    return {"days": reference(days[0].name)} if days else {}


def _state(columns: list[Column]) -> Section:
    for column in (c for c in columns if set() < values_of(c) <= {*TRUTH, *STATES}):
        words = words_of(column.title)
        if _CLOSED.search(words) and values_of(column) <= TRUTH.keys():
            return {"state": f"iif(yes({reference(column.name)}), 'closed', 'open')"}
        if re.search("avail|^(is )?open$|^state$|^status$|working|^type$", words):
            return {"state": reference(column.name)}
    return {}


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
