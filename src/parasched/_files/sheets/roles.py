"""Recognise each sheet by its name or, failing that, by its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from parasched._errors import InputError, quoted, suggestion
from parasched._files.sheets.grid import Findings, Sheet, as_text, fold, listing
from parasched._files.sheets.headers import (
    CALENDAR_FIELDS,
    JOB_FIELDS,
    MACHINE_FIELDS,
    SHEET_ROLES,
    TOOL_FIELDS,
    key_of,
    pair_field,
    parse_header,
)
from parasched._files.sheets.matrices import find_matrices
from parasched._files.sheets.settings import looks_like_settings
from parasched._files.sheets.table import filled_rows, header_row

# A sheet of this name has that role only if it has these columns.
_OWN_LAYOUTS = {
    "calendar": (CALENDAR_FIELDS, {"state", "from", "to"}),
    "tools": (TOOL_FIELDS, {"name", "count"}),
}


def assign_roles(
    sheets: Sequence[Sheet], chosen: str | None, findings: Findings
) -> dict[str, list[Sheet]]:
    """The sheets of each role. There is exactly one of jobs, and at most one of machines."""
    sheets = [sheet for sheet in sheets if filled_rows(sheet)]
    if not sheets:
        raise InputError(
            "there is no data; fill in a sheet of jobs, or start from 'parasched template'"
        )
    named = {id(sheet): _role_by_name(sheet) for sheet in sheets}
    if chosen is not None or len(sheets) == 1:
        picked = [sheet for sheet in sheets if chosen is None or fold(sheet.name) == fold(chosen)]
        if not picked:
            raise InputError(
                f"--sheet: there is no {quoted(chosen)}; "
                f"{suggestion(chosen, (s.name for s in sheets))}"
            )
        named = {key: "other" if role == "jobs" else role for key, role in named.items()}
        named[id(picked[0])] = "jobs"
    roles: dict[str, list[Sheet]] = {role: [] for role in (*SHEET_ROLES.values(), "other")}
    for sheet in sheets:
        role = named[id(sheet)]
        if role is None:
            role = _role_by_columns(sheet)
            role = "other" if role in named.values() else role
            if role != "other":
                findings.note(f"Sheet {quoted(sheet.name)} is read as the {role}.")
        roles[role].append(sheet)
    if not roles["jobs"] and len(roles["other"]) == 1:
        roles["jobs"].append(roles["other"].pop())
        findings.note(f"Sheet {quoted(roles['jobs'][0].name)} is read as the jobs.")
    if len(roles["jobs"]) != 1:
        candidates = listing(sheet.name for sheet in roles["jobs"] or sheets)
        raise InputError(
            f"it is not clear which sheet holds the jobs; choose among {candidates} with "
            "--sheet NAME"
        )
    if len(roles["machines"]) > 1:
        raise InputError(
            f"sheets {listing(s.name for s in roles['machines'])} all list machines; keep one"
        )
    if roles["other"]:
        findings.note(f"Sheets not used: {listing(sheet.name for sheet in roles['other'])}.")
    return roles


def _role_by_name(sheet: Sheet) -> str | None:
    role = SHEET_ROLES.get(key_of(sheet.name))
    if re.search(r"\b(costs?|prices?)\b", sheet.name, re.I):
        return "other"  # such as changeover costs, which are no times
    if role in _OWN_LAYOUTS:
        vocabulary, needed = _OWN_LAYOUTS[role]
        titles = sheet.rows[header_row(sheet) or 0]
        named = {vocabulary.get(parse_header(as_text(title)).key) for title in titles}
        return role if needed <= named else None
    if role is None and re.match(r"(set-?ups?|change-?overs?)[\W_]", sheet.name, re.I):
        return "setups"  # one per machine, as in "Setups L1"
    return role


def _role_by_columns(sheet: Sheet) -> str:
    titles = [
        parse_header(cell) for cell in sheet.rows[header_row(sheet) or 0] if isinstance(cell, str)
    ]
    pair = set(map(pair_field, titles))
    job = {JOB_FIELDS.get(title.key) for title in titles}
    machine = {MACHINE_FIELDS.get(title.key) for title in titles}
    if {"from", "to"} <= pair:
        return "experience" if pair & {"fixed", "timed"} else "setups"
    if (
        "name" in machine
        and not job & {"duration", "due"}
        and (len(machine - {None}) > 1 or "name" not in job)
    ):
        return "machines"
    if job & {"duration", "due"} and job & {"name", "weight", "family"}:
        return "jobs"
    if find_matrices(sheet):
        return "setups"
    return (
        "settings"
        if looks_like_settings(sheet)
        else "jobs"
        if "name" in job and len(titles) > 1
        else "other"
    )
