"""The Calendar and Tools sheets, and the columns of the Machines sheet that hold rules."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.cells import Names
from parasched._files.sheets.fields import Fields
from parasched._files.sheets.grid import CellError, as_text, fold
from parasched._files.sheets.table import Column, is_blank

Record = dict[str, Any]
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {
    "daily": "mon-sun",
    "every day": "mon-sun",
    "weekdays": "mon-fri",
    "weekend": "sat-sun",
}
_STATES = {"open": True, "shift": True, "closed": False, "holiday": False, "maintenance": False}
_DAY_SECONDS = 86400


def add_machine_rules(fields: Fields, machines: list[Record], jobs: list[Record]) -> None:
    cells, names = fields.cells, Names(job["name"] for job in jobs)
    families = Names(str(job.get("family", job["name"])) for job in jobs)

    def first_jobs(cell: Any) -> list[str]:
        listed = [as_text(cell)] if names.find(as_text(cell)) else cells.name_list(cell)
        for name in (name for name in listed if names.find(name) is None):
            raise CellError(f"there is no job {quoted(name)}; name one from the sheet of jobs")
        return [names.find(name) or name for name in listed]

    def family(cell: Any) -> str | None:
        name = cells.name(cell)
        return (
            name if cells.is_exact or not name else None if is_blank(cell) else families.add(name)
        )

    for field, parse in (("begins_with", first_jobs), ("initial_family", family)):
        column = fields.column(field)
        for machine, value in zip(
            machines, cells.each(column, parse) if column else (), strict=False
        ):
            machine |= {field: value} if value else {}


def add_tools(fields: Fields, document: Record) -> None:
    """A tool that sets up machines is their crew."""
    cells, named, setting_up = fields.cells, fields.column("name"), fields.column("sets_up")
    assert named
    known = Names(tool for job in document["jobs"] for tool in job.get("tools", ()))
    tools = [
        name if cells.is_exact else known.add(name) for name in fields.unique_names(named, "tool")
    ]
    counts = zip(tools, fields.values("count") or (), strict=False)
    document["tools"] = {tool: count for tool, count in counts if count is not None}
    machines = Names(machine["name"] for machine in document["machines"])
    owners = (
        cells.each(setting_up, lambda c: fields.machine_list(c, machines) or tuple(machines.known))
        if setting_up
        else []
    )
    crews: dict[str, str] = {}
    for i, (tool, own) in enumerate(zip(tools, owners, strict=False)):
        for machine in own or ():
            if crews.setdefault(machine, tool) != tool and setting_up:
                fields.findings.fault(
                    setting_up.place(i), f"{quoted(machine)} has two crews; keep one"
                )
    document["setups"] = [
        part for block in document["setups"] for part in _by_crew(block, crews, machines)
    ]
    fields.say_unused()


def _by_crew(block: Record, crews: dict[str, str], machines: Names) -> list[Record]:
    groups: dict[str | None, list[str]] = {}
    for machine in block.get("machines") or machines.known:
        groups.setdefault(crews.get(machine), []).append(machine)
    return [
        block | {"crew": crew} | ({"machines": own} if len(groups) > 1 else {})
        for crew, own in groups.items()
    ]


def add_calendar(fields: Fields, machines: list[Record]) -> None:
    """A shift follows the wall clock, unless its row gives a period, which counts from time 0."""
    cells, count = fields.cells, len(fields.table.rows)
    by_name = {machine["name"]: machine for machine in machines}
    names, first, last = Names(by_name), fields.column("from"), fields.column("to")
    assert first and last

    def read(field: str, parse: Any) -> list[Any]:
        column = fields.column(field)
        return cells.each(column, parse) if column else [None] * count

    owners, days = read("machine", lambda c: fields.machine_list(c, names)), read("days", _weekdays)
    states, periods = read("state", _is_open), fields.values("period") or [None] * count
    weekly: dict[str, list[tuple[set[int], float, float]]] = {}
    for i in range(count):
        begin, end = (
            replace(c, rows=c.rows[i : i + 1], cells=c.cells[i : i + 1]) for c in (first, last)
        )
        if is_blank(begin.cells[0]) or (is_blank(end.cells[0]) and states[i] is not False):
            fields.findings.fault(first.place(i), "a time is missing; fill in both from and to")
        elif states[i] is False or periods[i]:
            span = (
                _closure(fields, begin, end)
                if states[i] is False
                else [cells.values(c, "time")[0] for c in (begin, end)]
            )
            for machine in (by_name[name] for name in owners[i] or by_name):
                _add_span(
                    fields,
                    machine,
                    span,
                    periods[i] if states[i] is not False else None,
                    first.place(i),
                )
            if days[i]:
                fields.findings.fault(
                    first.place(i), "days go only with a shift by the clock; empty them"
                )
        else:
            hours = [_time_of_day(fields, column) for column in (begin, end)]
            for name in owners[i] or by_name:
                weekly.setdefault(name, []).append((days[i] or set(range(7)), hours[0], hours[1]))
    for name, shifts in weekly.items():
        if "shifts" in by_name[name]:
            fields.findings.fault(
                first.header_place,
                f"{quoted(name)} has shifts with and without a period; keep one kind",
            )
        by_name[name]["shifts"] = _on_the_clock(fields, shifts)
    fields.say_unused()


def _add_span(
    fields: Fields, machine: Record, span: list[float], period: float | None, place: str
) -> None:
    if period is None:
        machine.setdefault("closed", []).append(span)
    elif machine.setdefault("shifts", {"period": period, "open": []})["period"] == period:
        machine["shifts"]["open"].append(span)
    else:
        fields.findings.fault(place, f"{quoted(machine['name'])} has two periods; give it one")


def _closure(fields: Fields, begin: Column, end: Column) -> list[float]:
    """A last date without a time counts whole, and a lone date is that day."""
    if is_blank(end.cells[0]) and not begin.has_dates:
        fields.findings.fault(end.place(0), "the end is missing; fill it in")
    until = fields.cells.values(begin if is_blank(end.cells[0]) else end, "due")[0]
    return [fields.cells.values(begin, "release")[0], max(0.0, until)]


def _time_of_day(fields: Fields, column: Column) -> float:
    """In seconds. A plain number is an hour."""
    cells = fields.cells

    def seconds(cell: Any) -> float:
        value = cells.seconds(cell, column)
        value = (
            3600 * cells.number(cell, column.sheet)
            if value is None and not column.has_dates
            else value
        )
        if value is None or not 0 <= value <= _DAY_SECONDS:
            raise CellError(f"{quoted(as_text(cell))} is no time of day; write one like 14:30")
        return value

    return cells.each(column, seconds, 0.0)[0]


def _on_the_clock(fields: Fields, shifts: list[tuple[set[int], float, float]]) -> Record:
    """A shift that ends no later than it begins goes on into the next day."""
    cells, is_daily = fields.cells, all(len(days) == 7 for days, _, _ in shifts)
    if not is_daily:
        cells.is_origin_needed, cells.origin = (
            True,
            cells.origin or datetime.combine(date.today(), time()),
        )
    origin = cells.origin or datetime.min
    past_midnight = (
        origin - origin.replace(hour=0, minute=0, second=0, microsecond=0)
    ).total_seconds()
    period, spans = _DAY_SECONDS * (1 if is_daily else 7), list[tuple[float, float]]()
    for days, begin, end in shifts:
        for day in [0] if is_daily else sorted(days):
            opens = ((day - origin.weekday()) * _DAY_SECONDS + begin - past_midnight) % period
            closes = opens + ((end - begin) % _DAY_SECONDS or _DAY_SECONDS)
            spans += [(opens, min(closes, period))] + [(0.0, closes - period)] * (closes > period)
    return {
        "period": cells.in_unit(period, "seconds"),
        "open": [[cells.in_unit(edge, "seconds") for edge in span] for span in sorted(spans)],
    }


def _is_open(cell: Any) -> bool:
    if (word := fold(as_text(cell))) not in _STATES:
        raise CellError(f"{quoted(as_text(cell))} is neither open nor closed; write one of those")
    return _STATES[word]


def _weekdays(cell: Any) -> set[int]:
    """From "Mon-Fri, Sun"."""
    text, days = fold(as_text(cell)), set[int]()
    for part in re.split("[,;]", _DAY_SETS.get(text, text)):
        ends = [
            next((i for i, day in enumerate(_DAYS) if len(word) > 1 and day.startswith(word)), None)
            for word in re.split(r" *(?:[-–]|\bto\b) *", part.strip(" ."))
        ]
        if ends[0] is None or ends[-1] is None or len(ends) > 2:
            raise CellError(
                f"{quoted(as_text(cell))} names no weekdays; write them like Mon-Fri, Sun"
            )
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return days
