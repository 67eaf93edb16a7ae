"""A problem from a workbook, a CSV file, or a folder of them."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Any

from parasched._errors import InputError, quoted
from parasched._files.sheets.cells import Cells, Names
from parasched._files.sheets.fields import Fields, Overrides
from parasched._files.sheets.grid import CellError, Findings, Guess, Sheet, listing
from parasched._files.sheets.headers import UNIT_WORDS, rate_in
from parasched._files.sheets.jobs import Jobs
from parasched._files.sheets.options import CHOICES, SheetOptions
from parasched._files.sheets.pairs import Pairs
from parasched._files.sheets.roles import assign_roles
from parasched._files.sheets.settings import SheetSettings, origin_text, read_settings
from parasched._files.sheets.shop_sheets import add_calendar, add_machine_rules, add_tools
from parasched._files.sheets.sources import load_sheets
from parasched._files.sheets.table import Column, Table, header_row
from parasched._files.spelling import narrowed
from parasched._problem import limits
from parasched._problem.problem import Problem

_MACHINE_FIELDS = ("speed", "available_from", "learning", "hire_cost")


def read_spreadsheet(
    path: Path, options: SheetOptions, has_goal: bool
) -> tuple[Problem, list[str]]:
    """The problem with its warnings, and notes on whatever was inferred or ignored."""
    findings, overrides = Findings(), Overrides(options.columns)
    roles = assign_roles(load_sheets(path, options.encoding, findings), options.sheet, findings)
    used = [
        sheet for role, sheets in roles.items() if role not in ("help", "other") for sheet in sheets
    ]
    if hidden := [sheet.name for sheet in used if sheet.is_hidden]:
        findings.warn(f"Hidden sheets are read like the others: {listing(hidden)}.")
    cells = Cells(used, options, findings)
    settings = read_settings(roles["settings"], cells)
    cells.is_exact = settings.other.get("exactnames") == "yes"

    def fields_of(sheet: Sheet, kind: str) -> Fields:
        table = Table(sheet, header_row(sheet) or 0, findings, is_exact=cells.is_exact)
        if not table.rows and kind in ("jobs", "machines"):
            raise InputError(
                f"{sheet.name}: there are no {kind} below the header; add a row for each"
            )
        limits.check_counts(
            *((1, len(table.rows)) if kind == "machines" else (len(table.rows) or 1, 1))
        )
        return Fields(table, kind, cells, overrides)

    job_fields = fields_of(roles["jobs"][0], "jobs")
    machine_fields = fields_of(roles["machines"][0], "machines") if roles["machines"] else None
    pairs = {kind: Pairs(kind, roles[kind], cells, overrides) for kind in ("setups", "experience")}
    own = {
        kind: [fields_of(sheet, kind) for sheet in roles[kind][:1]]
        for kind in ("calendar", "tools")
    }
    overrides.check_all_used()
    has_speeds = bool(machine_fields and machine_fields.column("speed"))
    families = pairs["setups"].families() | pairs["experience"].families()
    jobs = Jobs(job_fields, _machine_names(machine_fields), has_speeds, families)
    _count_machines(jobs, options.machines or settings.other.get("machines"))
    speeds = machine_fields.column("speed") if machine_fields else None
    for column in jobs.duration_columns:
        column.implied_unit = _speed_unit(speeds)[0] or column.implied_unit
    origin = _set_clock(cells, options, settings, jobs)

    document: dict[str, Any] = {
        "jobs": jobs.records(),
        "machines": _machines(jobs.machines, machine_fields),
    }
    jobs.say_what_was_read()
    used_families = Names(job.get("family", job["name"]) for job in document["jobs"])
    document |= {kind: pairs[kind].blocks(Names(jobs.machines), used_families) for kind in pairs}
    if machine_fields:
        add_machine_rules(machine_fields, document["machines"], document["jobs"])
    for fields in own["calendar"]:
        add_calendar(fields, document["machines"])
    for fields in own["tools"]:
        add_tools(fields, document)
    findings.stop_on_faults()
    document |= {
        "objective": settings.objective,
        "fuzzy": settings.fuzzy,
        **_clock_fields(cells, origin),
    }
    problem = Problem.from_dict(document)
    _say_time_zero(problem, cells)
    warnings = [str(note) for note in findings.notes if isinstance(note, Guess)]
    notes = [note for note in findings.notes if not isinstance(note, Guess)]
    return Problem._of(problem._tables, warnings), [_overview(problem, has_goal), *notes]


def _machine_names(fields: Fields | None) -> list[str]:
    if fields is None:
        return []
    if not fields.claimed:
        place = fields.table.columns[0].header_place
        fields.findings.fault(
            place,
            "this may be a machine or a header; put a row with the word machine above the names",
        )
    named = fields.claimed.get("name") or fields.leftovers[:1]
    if not named or (not fields.claimed.get("name") and named[0] is not fields.table.columns[0]):
        fields.findings.note("No column names the machines, so they are M1, M2 and so on.")
        return [f"M{k + 1}" for k in range(len(fields.table.rows))]
    fields.leftovers = [column for column in fields.leftovers + named[1:] if column is not named[0]]
    return fields.unique_names(named[0], "machine")


def _count_machines(jobs: Jobs, wanted: int | None) -> None:
    place = jobs.fields.table.sheet.name
    if jobs.machines and wanted not in (None, len(jobs.machines)):
        jobs.findings.fault(
            place,
            f"the file names {len(jobs.machines)} machines, not {wanted}; leave out --machines",
        )
    if jobs.machines:
        return
    if allowed := jobs.fields.column("machines"):
        names = Names([])
        for cell in allowed.cells if wanted is None else ():
            for name in jobs.cells.name_list(cell):
                names.add(name)
        jobs.machines = [name for name in names.known if name.lower() not in ("all", "any", "*")]
    if not jobs.machines and wanted is None:
        jobs.findings.fault(
            place,
            "no machines are named; give their number with --machines N, or add a Machines sheet",
        )
    jobs.machines = jobs.machines or [f"M{k + 1}" for k in range(wanted or 1)]


def _machines(names: list[str], fields: Fields | None) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = [{"name": name} for name in names]
    if fields is not None:
        for field in _MACHINE_FIELDS:
            for i, value in enumerate(fields.values(field) or ()):
                records[i] |= {} if value is None else {field: value}
        speeds = fields.column("speed")
        if speeds and (_speed_unit(speeds)[1] or "%" in narrowed(speeds.title)):
            _restate_speeds(records, speeds, fields.findings)
        if speeds and 0 < sum("speed" in record for record in records) < len(records):
            fields.findings.warn("A machine without a speed has the speed 1.")
        fields.say_unused()
    return records


def _speed_unit(speeds: Column | None) -> tuple[str | None, bool]:
    """The unit of time in "pcs/min" or "min/pc", and whether it is the latter kind."""
    above, below = (rate_in(speeds.title) if speeds else None) or ("", "")
    return UNIT_WORDS.get(below) or UNIT_WORDS.get(
        above
    ), below not in UNIT_WORDS and above in UNIT_WORDS


def _restate_speeds(records: list[dict[str, Any]], speeds: Column, findings: Findings) -> None:
    given = [record for record in records if "speed" in record]
    if _speed_unit(speeds)[1]:
        findings.note(f"{quoted(speeds.label)} is a time per piece, so the speed is its inverse.")
        for record in given:
            record["speed"] = 1 / record["speed"]
    elif any(record["speed"] > 5 for record in given):  # cells formatted as % are shares already
        findings.note(f"{quoted(speeds.label)} is a percentage, so 100 is the speed 1.")
        for record in given:
            record["speed"] /= 100


def _set_clock(
    cells: Cells, options: SheetOptions, settings: SheetSettings, jobs: Jobs
) -> str | None:
    """Fix the unit and time 0, and return the latter as it is written."""
    headed = map(cells.unit_of, jobs.duration_columns)
    stated = options.unit or settings.other.get("unit")
    cells.unit = stated or next((u for u in headed if u in CHOICES["unit"]), None)
    cells.is_unit_stated = stated is not None
    try:
        origin = (
            settings.other.get("origin") if options.now is None else origin_text(options.now, cells)
        )
    except CellError as error:
        raise InputError(f"--now: {error}") from None
    cells.origin = datetime.fromisoformat(origin) if origin else None
    cells.is_origin_stated = origin is not None
    return origin


def _clock_fields(cells: Cells, origin: str | None) -> dict[str, Any]:
    if cells.is_unit_needed and cells.unit is None:
        cells.unit = "hours"
        say = cells.findings.warn if cells.has_bare_times else cells.findings.note
        say("Plain numbers are read as hours; --unit sets another unit.")
    elif cells.is_unit_needed:
        cells.findings.note(f"All times are converted to {cells.unit}.")
    return {"unit": cells.unit, "origin": origin or (cells.origin and cells.origin.isoformat())}


def _say_time_zero(problem: Problem, cells: Cells) -> None:
    findings, due = cells.findings, problem._tables.columns["due"]
    if cells.origin and cells.is_origin_needed:
        running = (
            "" if any(problem._instance.rules.calendars) else ", and the clock runs day and night"
        )
        findings.note(
            f"Time 0 is {cells.origin:%Y-%m-%d %H:%M}{running}; --now sets another. A due date "
            "without a time is the end of that day."
        )
        if due.present.any() and (due.corners[due.present] <= 0).all():
            findings.warn(
                "Every due date is already past; if the plan starts earlier, say so with --now."
            )


def _overview(problem: Problem, has_goal: bool) -> str:
    goals = ", ".join(problem.objective.goals or ())
    size = f"Jobs: {len(problem.job_names):,}. Machines: {len(problem.machine_names):,}."
    is_default = problem._tables.settings.objective.goals is None and not has_goal
    return size + (f" By default the goal is {goals}." if is_default else "")
