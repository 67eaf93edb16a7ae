"""The machines and the tools as records in the JSON format."""

from __future__ import annotations

import math
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.jobs import Record
from parasched._files.mapping.model import PLAIN_MACHINE_FIELDS
from parasched._files.mapping.repeats import possible_machines, repeated_names
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import CellError, Findings, as_text
from parasched._files.sheets.headers import UNIT_WORDS, rate_in
from parasched._files.sheets.questions import Choice
from parasched._files.sheets.table import Column, is_blank
from parasched._files.spelling import narrowed
from parasched._problem import limits
from parasched._problem.problem import Beyond


def machine_names(
    listed: Fields | None, stated: list[str], jobs: Fields, wanted: int | None
) -> list[str]:
    """From their sheet, the mapping, or the jobs that name them; or else by number."""
    place, findings = jobs.section.sheet[0], jobs.findings
    if listed:
        column = listed.column("name")
        stated = _listed_names(listed, column) if column else _numbered(listed.count)
    tables = (jobs.given.get(key) for key in ("durations", "can_run"))
    names = stated or next((list(table) for table in tables if isinstance(table, dict)), [])
    if not names:
        named = Names([])
        column = jobs.column("either") or jobs.column("machines")
        for cell in dict.fromkeys(column.cells) if column else ():
            for name in jobs.cells.name_list(cell, ",;|"):
                named.add(name)
        names = [name for name in named.known if name.lower() not in ("all", "any", "*")]
        spare = Names(_numbered(wanted or 0))
        if wanted and all(map(spare.find, names)):
            names = list(spare.known)
        names += [name for name in spare.known if not named.find(name) and name not in names]
        names = names[: max(wanted or len(names), len(named.known))]
    if names and wanted not in (None, len(names)):
        findings.fault(
            place, f"the file names {len(names)} machines, not {wanted}; leave out --machines"
        )
    if not names:
        choices = [Choice("for that many alike, or add a Machines sheet", "machines", None)]
        choices += [
            Choice("if that names each operation's machine", "column", ("machines", column.label))
            for column in (possible_machines(jobs)[:2] if "order" in jobs.given else ())
            if column.origin not in jobs.rows.uses
        ]
        findings.ask(place, "no machines are named", choices)
    limits.check_counts(1, len(names) or 1)
    return names or ["M1"]


def _listed_names(listed: Fields, column: Column) -> list[str]:
    if repeats := repeated_names(listed, column):
        listed.findings.fault(
            column.place(repeats.row),
            f"{repeats}; give a machine one row, with its products in one cell, and its shifts "
            "on a sheet Calendar",
        )
        listed.findings.stop_on_faults()
    return listed.unique_names(column, "machine")


def _numbered(count: int) -> list[str]:
    return [f"M{k + 1}" for k in range(count)]


def machine_records(names: list[str], fields: Fields | None) -> list[Record]:
    records: list[Record] = [{"name": name} for name in names]
    if fields is None:
        return records
    for field in PLAIN_MACHINE_FIELDS:
        for record, value in zip(records, fields.values(field), strict=True):
            record |= {} if value is None else {field: value}
    speeds = fields.column("speed")
    if speeds and (speed_unit(speeds)[1] or "%" in narrowed(speeds.title)):
        _restate_speeds(records, speeds, fields.findings)
    if speeds and 0 < sum("speed" in record for record in records) < len(records):
        fields.findings.warn("A machine without a speed has the speed 1.")
    return records


def speed_unit(speeds: Column | None) -> tuple[str | None, bool]:
    """The unit of time in "pcs/min" or "min/pc", and whether it is the latter kind."""
    above, below = (rate_in(speeds.title) if speeds else None) or ("", "")
    is_inverse = below not in UNIT_WORDS and above in UNIT_WORDS
    return UNIT_WORDS.get(below) or UNIT_WORDS.get(above), is_inverse


def _restate_speeds(records: list[Record], speeds: Column, findings: Findings) -> None:
    given = [record for record in records if "speed" in record]
    if speed_unit(speeds)[1]:
        findings.note(f"{quoted(speeds.label)} is a time per piece, so the speed is its inverse.")
        for record in given:
            record["speed"] = 1 / record["speed"]
    elif any(record["speed"] > 5 for record in given):  # cells formatted as % are shares already
        findings.note(f"{quoted(speeds.label)} is a percentage, so 100 is the speed 1.")
        for record in given:
            record["speed"] /= 100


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
        for machine, value in zip(machines, fields.each(field, parse), strict=True):
            machine |= {field: value} if value else {}
    if column := fields.column("available_until"):
        _close_for_good(fields, column, machines, jobs)


def _close_for_good(
    fields: Fields, column: Column, machines: list[Record], jobs: list[Record]
) -> None:
    """A closure must end, so this one ends far beyond any plan that keeps to the limits."""
    ends = fields.cells.values(column, "latest_end")
    if not (given := [end for end in ends if end is not None]):
        return
    times = [it for job in jobs for it in (job.get("duration"), *job.get("durations", {}).values())]
    starts = [
        it.get(key, 0.0) for it in (*jobs, *machines) for key in ("release", "available_from")
    ]
    horizon = max(1.0, *given, *starts) + sum(it for it in times if isinstance(it, float))
    reopening = 10.0 ** math.ceil(math.log10(horizon) + 1)
    for i, (machine, end) in enumerate(zip(machines, ends, strict=True)):
        if end is not None and 0 < end < machine.get("available_from", 0.0):
            fields.findings.fault(column.place(i), "this ends before it begins; swap from and to")
        elif end is not None:
            machine.setdefault("closed", []).append([max(0.0, end), reopening])
    message = Beyond(
        f"{column.header_place}: the plan does not end within the machines' {quoted(column.label)}"
        f", so they open again at time {reopening:g}; give them longer, or leave out some jobs."
    )
    message.time = reopening
    fields.findings.note(message)


def tools_in(document: Record) -> list[str]:
    """Those that are listed, that a job holds, or that are a crew."""
    held = (tool for job in document["jobs"] for tool in job.get("tools", ()))
    crews = (block["crew"] for block in document["setups"] if "crew" in block)
    return list(dict.fromkeys([*document.get("tools", ()), *held, *crews]))


def add_tools(fields: Fields, document: Record) -> list[str]:
    """A tool that sets up machines is their crew. Returns the names."""
    cells, named, setting_up = fields.cells, fields.column("name"), fields.column("sets_up")
    if not named:
        fields.findings.fault(fields.first_place, "the tools have no names; map a column to name")
        return []
    known = Names(tool for job in document["jobs"] for tool in job.get("tools", ()))
    tools = [
        name if cells.is_exact else known.add(name) for name in fields.unique_names(named, "tool")
    ]
    counts = zip(tools, fields.values("count"), strict=True)
    document["tools"] = document.get("tools", {}) | {
        tool: count for tool, count in counts if count is not None
    }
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
    return tools


def _by_crew(block: Record, crews: dict[str, str], machines: Names) -> list[Record]:
    groups: dict[str | None, list[str]] = {}
    for machine in block.get("machines") or machines.known:
        groups.setdefault(crews.get(machine), []).append(machine)
    return [
        block | ({"crew": crew} if crew else {}) | ({"machines": own} if len(groups) > 1 else {})
        for crew, own in groups.items()
    ]
