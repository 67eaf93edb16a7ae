"""The shapes in which people write calendars, as sections of a mapping."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from parasched._files.guessing.calendar_columns import (
    CLOSED,
    OPEN,
    Pair,
    has_days,
    has_hours,
    has_only_dates,
    is_count,
    is_headed_days,
    pairs_in,
    weekday_columns,
)
from parasched._files.mapping.expressions import literal
from parasched._files.sheets.cells import Names
from parasched._files.sheets.day_names import weekdays_in
from parasched._files.sheets.headers import CALENDAR_FIELDS
from parasched._files.sheets.hints import meaning, values_of, words_of
from parasched._files.sheets.opening_hours import STATES, can_read
from parasched._files.sheets.questions import reference
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, Table, is_blank

_EXTRA = re.compile(r"overtime|(extra|additional) (shift|hours)")
_OF_THE_RECORD = re.compile(r"\b(valid|since|from|created|updated|changed|modified)\b")
Section = dict[str, Any]


def is_calendar(table: Table) -> bool:
    return bool(calendar_sections(table))


def calendar_sections(table: Table, machine: Column | None = None) -> list[Section]:
    """`machine` is given for the sheet of machines, where each row has its own hours."""
    columns, name = table.columns, "" if machine else words_of(table.sheet.name)
    own = {CALENDAR_FIELDS.get(column.header.key): column for column in reversed(columns)}
    shared: Section = {"sheet": table.sheet.name}
    hours = [column for column in columns if has_hours(column, bool(machine))]
    if {"state", "from", "to"} <= own.keys() and values_of(own["state"]) <= STATES.keys():
        return [shared | _as_headed(columns, own, hours)]
    if owner := machine or next((c for c in columns if meaning(c) == "machine"), None):
        shared["machine"] = reference(owner.name)
    if (
        hours
        and not owner
        and has_days(columns[0])
        and not re.search("hours|shift|time", words_of(hours[0].title))
    ):
        long = {"columns": [c.name for c in hours], "name": "machine", "value": "hours"}
        grid = {"long": long, "machine": "[machine]", "days": reference(columns[0].name)}
        return [shared | grid | {"hours": "[hours]"}]
    is_closed = bool(CLOSED.search(name)) and "shift" not in name
    pairs = pairs_in(columns, bool(machine))
    spans = list(_spans(columns, hours, pairs, is_closed))
    is_named = machine or is_closed or _EXTRA.search(name) or OPEN.search(name)
    if not (is_named or any("shift" in words or span.get("days") for words, span in spans)):
        return []
    taken = [*hours, owner, *(column for pair in pairs for column in pair[1:])]
    days = [c for c in columns if c not in taken and not (machine and c.has_dates) and has_days(c)]
    if any(pair.first.has_dates for pair in pairs) or (is_closed and not spans):
        days = [c for c in days if not is_count(c)]  # which is a length, beside dates
    if is_closed and days and not spans and not any(c.has_times_of_day for c in columns):
        spans = [("", {})]
    shared |= {} if machine else _state(columns, is_closed)
    sections = []
    for words, span in spans:
        if CLOSED.search(words) or (is_closed and "state" not in shared):
            span["state"] = "'closed'"
        elif _EXTRA.search(words) or (_EXTRA.search(name) and "state" not in shared):
            span["state"] = "'extra'"
        choices = [{}] if "days" in span else _ticked(columns) or [_days(days)]
        sections += [{k: v for k, v in (shared | it | span).items() if v} for it in choices]
    return sections


def _as_headed(columns: list[Column], own: dict[Any, Column], hours: list[Column]) -> Section:
    """Each column is headed by its field."""
    section = {
        key: reference(c.name) for key, c in reversed(own.items()) if key not in (None, "days")
    }
    ranges = [column for column in hours if column is not own["state"]]
    section |= {"hours": reference(ranges[0].name)} if len(ranges) == 1 else {}
    days = [c for c in columns if CALENDAR_FIELDS.get(c.header.key) == "days" or is_headed_days(c)]
    is_dated = own["from"].has_dates and not own["from"].has_times_of_day
    return section | _days([c for c in days if not (is_dated and is_count(c))])


def _spans(
    columns: list[Column], hours: list[Column], pairs: list[Pair], is_closed: bool
) -> Iterator[tuple[str, Section]]:
    """Each column of hours and each pair, with the words of its header."""
    weekdays = weekday_columns(columns)
    is_by_weekday = sum(column in weekdays for column in hours) > 1
    # A pair of plain dates says when the other columns hold, unless it is a closure beside them.
    dated = [it for it in pairs if has_only_dates(it.first) and has_only_dates(it.last)]
    timed = [it for it in pairs if not it.first.has_dates]
    dates = dated[0] if len(dated) == 1 and (hours or timed) else None
    if dates and CLOSED.search(dates.words):
        timed = [it for it in timed if it.words.split()[:1] == dates.words.split()[:1]]
        dates = dates if timed else None
    for column in hours:
        # Among weekdays, a short header is one too; the mapping's reader says if it is none.
        day = weekdays.get(column, column.label * (is_by_weekday and len(column.label) < 4))
        span = {"hours": reference(column.name)} | ({"days": literal(day)} if day else {})
        is_limited = dates and not CLOSED.search(dates.words)
        yield words_of(column.title), span | (_ends(dates) if dates and is_limited else {})
    for pair in (it for it in pairs if it is not dates):
        span = _ends(pair)
        if dates and pair in timed and (is_closed or CLOSED.search(dates.words)):
            span = {
                "from": f"trim({_joined(dates.first, ' ', pair.first)})",
                "to": f"trim({_joined(dates.last, ' ', pair.last)})",
            }
        elif dates and pair in timed:
            span = _ends(dates) | {"hours": f"nullif({_joined(pair.first, '-', pair.last)}, '-')"}
        if pair.first in weekdays:
            span["days"] = literal(weekdays[pair.first])
        elif CLOSED.search(pair.words) and (
            pair.first.has_dates or (dates and CLOSED.search(dates.words) and pair in timed)
        ):
            span["days"] = ""  # the row's days are those of its shifts
        yield pair.words, span


def _ends(pair: Pair) -> Section:
    return {"from": reference(pair.first.name), "to": reference(pair.last.name)}


def _joined(one: Column, mark: str, other: Column) -> str:
    left, right = (f"coalesce({reference(column.name)}, '')" for column in (one, other))
    return f"{left} || {literal(mark)} || {right}"


def _ticked(columns: list[Column]) -> list[Section]:
    """The days, from a column of yes and no for each."""
    ticked = {c: it for c, it in weekday_columns(columns).items() if values_of(c) <= TRUTH.keys()}
    if len(ticked) < 2:
        return []
    if not all(can_read(weekdays_in, column.label) for column in ticked):  # such as T
        return [
            {"where": [f"yes({reference(column.name)})"], "days": literal(day)}
            for column, day in ticked.items()
        ]
    long = {"columns": [c.name for c in ticked], "name": "day", "value": "works"}
    return [{"long": long, "where": ["yes([works])"], "days": "[day]"}]


def _days(columns: list[Column]) -> Section:
    """A date goes before a weekday, which may only repeat it."""
    filled = sorted(filter(values_of, columns), key=lambda column: not is_headed_days(column))
    weekdays = next((column for column in filled if not column.has_dates), None)
    dates = [c for c in filled if c.has_dates and not _OF_THE_RECORD.search(words_of(c.title))]
    if dates and weekdays and any(map(is_blank, dates[0].cells)):
        return {"days": f"coalesce({reference(dates[0].name)}, {reference(weekdays.name)})"}
    chosen = next(filter(None, [*dates, weekdays, *filled]), None)
    return {"days": reference(chosen.name)} if chosen else {}


def _state(columns: list[Column], is_closed: bool) -> Section:
    for column in (c for c in columns if values_of(c) & {*TRUTH, *STATES}):
        words, values = words_of(column.title), values_of(column)
        if CLOSED.search(words) and values <= TRUTH.keys():
            return {"state": f"iif(yes({reference(column.name)}), 'closed', 'open')"}
        # Under these headers an unknown word is a slip, to be reported.
        is_plain = not is_closed and re.fullmatch("(is )?open|state|status", words)
        is_named = re.search("avail|^(is )?open$|^state$|^status$|working|^type$", words)
        if is_plain or (is_named and values <= {*TRUTH, *STATES}):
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
