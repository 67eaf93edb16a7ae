"""The shapes in which people write calendars, as sections of a mapping."""

from __future__ import annotations

import re
from collections.abc import Iterator, Set
from typing import Any

from parasched._files.guessing.calendar_columns import (
    CLOSED,
    OPEN,
    Pair,
    has_days,
    has_hours,
    has_only_dates,
    holds_dates,
    is_count,
    is_headed_days,
    length_unit,
    pairs_in,
    start_and_length,
    weekday_columns,
)
from parasched._files.guessing.draft import long_of
from parasched._files.mapping.expressions import literal
from parasched._files.sheets.cells import Names
from parasched._files.sheets.day_names import weekdays_in
from parasched._files.sheets.grid import word_in
from parasched._files.sheets.headers import CALENDAR_FIELDS
from parasched._files.sheets.hints import STANDING_WORDS, meaning, values_of, words_of
from parasched._files.sheets.opening_hours import STATES, can_read
from parasched._files.sheets.questions import reference
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, Table, is_blank

_EXTRA = re.compile(r"overtime|(extra|additional) (shift|hours)")
_OF_TOOLS = re.compile(r"\b(tools?|crews?|teams?|staff|who|role|name)\b")
_TRADE = re.compile(
    r"setter|set ?-?up|change ?-?over|fitter|mechanic|technician|einrichter|regleur"
)
_OF_THE_RECORD = re.compile(r"\b(valid|since|from|created|updated|changed|modified)\b")
_REPAIRS = re.compile(r"maintenance|\bpm\b|outage|wartung")
_CALLED_OFF = {"cancelled", "canceled", "inactive", "deleted", "rejected", "storniert", "abgesagt"}
Section = dict[str, Any]


def is_calendar(table: Table) -> bool:
    return bool(calendar_sections(table))


def calendar_sections(
    table: Table, machine: Column | None = None, tools: Set[str] = frozenset()
) -> list[Section]:
    """`machine` is given for the sheet of machines, where each row has its own hours.

    `tools` are the folded names of the tools and crews.
    """
    columns, name = table.columns, "" if machine else words_of(table.sheet.name)
    own = {CALENDAR_FIELDS.get(column.header.key): column for column in reversed(columns)}
    shared: Section = {"sheet": table.sheet.name}
    if not machine and (conditions := list(_in_force(columns))):
        shared["where"] = conditions
    if tool := None if machine else _tool_column(columns, tools):
        shared["tool"] = reference(tool.name)
    hours = [column for column in columns if has_hours(column, bool(machine))]
    if {"state", "from", "to"} <= own.keys() and values_of(own["state"]) <= STATES.keys():
        return [shared | _as_headed(columns, own, hours)]
    # Hours under the header Press are that machine's, while a first column may name 1-2 and 1-3.
    owners = (c for c in columns if meaning(c) == "machine" and (c is columns[0] or c not in hours))
    if owner := machine or next(owners, None):
        shared["machine"] = reference(owner.name)
    if (
        hours
        and not (owner or tool)
        and has_days(columns[0])
        and not re.search("hours|shift|time", words_of(hours[0].title))
    ):
        long = long_of(hours, "machine", "hours")
        grid = {"long": long, "machine": "[machine]", "days": reference(columns[0].name)}
        return [shared | grid | {"hours": "[hours]"}]
    is_closed = bool(CLOSED.search(name)) and "shift" not in name
    pairs = pairs_in(columns, bool(machine))
    spans = list(_spans(columns, hours, pairs, is_closed))
    if is_closed and not spans and (span := _from_a_length(columns)):
        spans = [("", span | {"days": ""})]
    is_named = machine or is_closed or _EXTRA.search(name) or OPEN.search(name)
    if not (is_named or any("shift" in words or span.get("days") for words, span in spans)):
        return []
    taken = [*hours, owner, tool, *(column for pair in pairs for column in pair[1:])]
    days = [
        c for c in columns if c not in taken and not (machine and holds_dates(c)) and has_days(c)
    ]
    if any(holds_dates(pair.first) for pair in pairs) or (is_closed and not spans):
        days = [c for c in days if not is_count(c)]  # which is a length, beside dates
    if is_closed and days and not spans and not any(c.has_times_of_day for c in columns):
        spans = [("", {})]
    shared |= {} if machine else _state(columns, name, is_closed)
    sections = []
    for words, span in spans:
        if CLOSED.search(words) or (is_closed and "state" not in shared):
            span["state"] = "'closed'"
        elif _EXTRA.search(words) or (_EXTRA.search(name) and "state" not in shared):
            span["state"] = "'extra'"
        choices = [{}] if "days" in span else _ticked(columns) or [_days(days)]
        for choice in choices:
            where = {"where": [*shared.get("where", ()), *choice.get("where", ())]}
            sections.append({k: v for k, v in (shared | choice | span | where).items() if v})
    return sections


def _tool_column(columns: list[Column], tools: Set[str]) -> Column | None:
    """A crew's name may also merely describe a shift, so it must be a known tool or a trade."""
    for column in (c for c in columns if meaning(c) != "machine"):
        values = values_of(column)
        is_headed = _OF_TOOLS.search(words_of(column.title))
        if values & tools and (is_headed or values <= tools):
            return column
        if values and (
            meaning(column) == "tool" or (is_headed and all(map(_TRADE.search, values)))
        ):
            return column
    return None


def _in_force(columns: list[Column]) -> Iterator[str]:
    """Conditions that leave out the rows which are switched off or cancelled."""
    for column in columns:
        words, values, cell = words_of(column.title), values_of(column), reference(column.name)
        is_flag = set() < values <= TRUTH.keys()
        # An empty cell could say either, and a sheet that is all off is worth a warning.
        is_clear = is_flag and any(map(TRUTH.get, values)) and not any(map(is_blank, column.cells))
        if is_clear and re.fullmatch("(is )?(active|enabled|in use|aktiv|activo)", words):
            yield f"yes({cell})"
        elif is_flag and re.fullmatch("(is )?(cancell?ed|inactive|disabled|deleted)", words):
            yield f"NOT yes({cell})"
        elif words == "status" and set() < (called_off := values - STANDING_WORDS) <= _CALLED_OFF:
            yield f"{cell} NOT IN ({', '.join(map(literal, sorted(called_off)))})"


def _from_a_length(columns: list[Column]) -> Section:
    """A closure's two ends. Hours need a time of day to count from, and days count whole."""
    if not (found := start_and_length(columns)):
        return {}
    day, clock, length = found
    start, amount, unit = reference(day.name), reference(length.name), length_unit(length)
    if has_only_dates(day) and not clock:
        if unit != "days" or not all(it.isdecimal() and int(it) for it in values_of(length)):
            return {}
        return {"from": f"date({start})", "to": f"date({start}) + days(coalesce({amount}, 1) - 1)"}
    start = f"date({start}) + {reference(clock.name)}" if clock else f"datetime({start})"
    return {"from": start, "to": f"{start} + {unit}({amount})"}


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
    timed = [it for it in pairs if not holds_dates(it.first)]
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
            holds_dates(pair.first) or (dates and CLOSED.search(dates.words) and pair in timed)
        ):
            span["days"] = ""  # the row's days are those of its shifts
        yield pair.words, span


def _ends(pair: Pair) -> Section:
    return {"from": reference(pair.first.name), "to": reference(pair.last.name)}


def _joined(one: Column, mark: str, other: Column) -> str:
    is_serial = holds_dates(one) and not one.has_dates
    first = f"date({reference(one.name)})" if is_serial else reference(one.name)
    left, right = (f"coalesce({it}, '')" for it in (first, reference(other.name)))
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
    long = long_of(ticked, "day", "works")
    return [{"long": long, "where": ["yes([works])"], "days": "[day]"}]


def _days(columns: list[Column]) -> Section:
    """A date goes before a weekday, which may only repeat it."""
    filled = sorted(filter(values_of, columns), key=lambda column: not is_headed_days(column))
    weekdays = next((column for column in filled if not holds_dates(column)), None)
    dates = [c for c in filled if holds_dates(c) and not _OF_THE_RECORD.search(words_of(c.title))]
    if dates and weekdays and any(map(is_blank, dates[0].cells)):
        return {"days": f"coalesce({reference(dates[0].name)}, {reference(weekdays.name)})"}
    chosen = next(filter(None, [*dates, weekdays, *filled]), None)
    return {"days": reference(chosen.name)} if chosen else {}


def _state(columns: list[Column], name: str, is_closed: bool) -> Section:
    for column in (c for c in columns if values_of(c) & {*TRUTH, *STATES}):
        words, values = words_of(column.title), values_of(column)
        # A repair that is "open" is still to come.
        if words == "status" and (values & _CALLED_OFF or _REPAIRS.search(name)):
            continue
        if CLOSED.search(words) and values <= TRUTH.keys():
            return {"state": f"iif(yes({reference(column.name)}), 'closed', 'open')"}
        # Under these headers an unknown word is a slip, to be reported.
        is_plain = not is_closed and re.fullmatch("(is )?open|state|status", words)
        is_named = re.search("avail|^(is )?open$|^state$|^status$|working|^type$", words)
        if is_plain or (is_named and values <= {*TRUTH, *STATES}):
            return {"state": reference(column.name)}
    reasons = (
        values_of(c) for c in columns if re.fullmatch("reason|type|cause", words_of(c.title))
    )
    is_all_closed = any(own and all(map(CLOSED.search, own)) for own in reasons)
    return {"state": "'closed'"} if is_all_closed else {}


def machines_in(table: Table, section: dict[str, Any], tools: Set[str]) -> list[str]:
    """Those that a calendar names."""
    if section.get("long", {}).get("name") == "machine":
        return [name for name in section["long"]["columns"] if word_in(name) not in tools]
    column = next((c for c in table.columns if reference(c.name) == section.get("machine")), None)
    names = Names([])
    for cell in column.cells if column else ():
        if isinstance(cell, str) and not re.fullmatch(r"(?i) *(all|any|\*|.*[,;].*)? *", cell):
            names.add(cell.strip())
    return [name for name in names.known if word_in(name) not in tools]
