"""Recognise each sheet by its name or, failing that, by its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from parasched._errors import InputError, quoted, suggestion
from parasched._files.guessing import joins
from parasched._files.guessing.calendars import is_calendar
from parasched._files.mapping.book import Book
from parasched._files.sheets.formula_sheets import layout_of
from parasched._files.sheets.grid import Findings, Sheet, as_text, fold, listing
from parasched._files.sheets.headers import (
    JOB_FIELDS,
    MACHINE_FIELDS,
    SHEET_ROLES,
    TOOL_FIELDS,
    key_of,
    pair_field,
    parse_header,
)
from parasched._files.sheets.hints import meaning, values_of
from parasched._files.sheets.matrices import find_matrices
from parasched._files.sheets.settings import looks_like_settings
from parasched._files.sheets.table import Column, header_row

_OF_JOBS = {"duration", "piece time", "step", "quantity", "due"}
Roles = dict[str, list[Sheet]]


def assign_roles(
    book: Book, chosen: str | None, findings: Findings, taken: Sequence[Sheet] = ()
) -> Roles:
    """The sheets of each role. Those that may hold the jobs come with the likeliest first.

    If some are `taken`, the first of those holds the jobs, and the others have no role.
    """
    sheets = [sheet for sheet in book.sheets if sheet not in taken or sheet is taken[0]]
    chosen = taken[0].name if taken else chosen
    named = {id(sheet): _role_by_name(book, sheet) for sheet in sheets}
    if chosen is not None or len(sheets) == 1:
        picked = [sheet for sheet in sheets if chosen is None or fold(sheet.name) == fold(chosen)]
        if not picked:
            cure = suggestion(chosen, (sheet.name for sheet in sheets))
            raise InputError(f"--sheet: there is no {quoted(chosen)}; {cure}")
        named = {key: "other" if role == "jobs" else role for key, role in named.items()}
        named[id(picked[0])] = "jobs"
    roles: Roles = {role: [] for role in (*SHEET_ROLES.values(), "formulas", "other")}
    for sheet in sheets:
        if (role := named[id(sheet)]) is None:
            role = _role_by_columns(book, sheet)
            role = "other" if role in named.values() and role != "calendar" else role
            if role not in ("other", "jobs"):
                findings.note(f"Sheet {quoted(sheet.name)} is read as the {role}.")
        roles[role].append(sheet)
    if not roles["jobs"]:
        roles["jobs"], roles["other"] = roles["other"], []
    if not roles["jobs"]:
        raise InputError(_unclear(sheets))
    roles["jobs"].sort(key=lambda sheet: merit_as_jobs(book, sheet), reverse=True)
    if named[id(roles["jobs"][0])] is None:
        findings.note(f"Sheet {quoted(roles['jobs'][0].name)} is read as the jobs.")
    if len(roles["machines"]) > 1:
        names = listing(sheet.name for sheet in roles["machines"])
        findings.fault(roles["machines"][1].name, f"{names} all list machines; keep one")
    return roles


def _unclear(sheets: Sequence[Sheet]) -> str:
    names = listing(sheet.name for sheet in sheets)
    return f"it is not clear which sheet holds the jobs; choose among {names} with --sheet NAME"


def merit_as_jobs(book: Book, sheet: Sheet) -> tuple[bool, ...]:
    """Orders go before the operations, products and times that are joined to them."""
    columns = book.table(sheet, False).columns
    means = {meaning(c) or JOB_FIELDS.get(c.header.key) for c in columns}
    is_named = bool(re.search("order|job|orden|auftr|demand", sheet.name, re.I))
    is_times = joins.is_named_for_times(sheet) and not means & {"due", "quantity"}
    is_of_waits = set() < means - {None, "name"} <= {"shelf_life", "within"}
    return (
        not (is_times or is_of_waits),
        "step" not in means,
        "due" in means,
        is_named,
        "quantity" in means,
        "duration" in means,
    )


def _role_by_name(book: Book, sheet: Sheet) -> str | None:
    if layout_of(sheet):
        return "formulas"
    role = SHEET_ROLES.get(key_of(sheet.name))
    if re.search(r"\b(costs?|prices?)\b", sheet.name, re.I):
        return "other"  # such as changeover costs, which are no times
    if role == "calendar":
        return role if is_calendar(book.table(sheet, False)) else "other"
    if role == "machines" and _has_times_by_product(book.table(sheet, False).columns):
        return "other"
    if role == "tools":
        titles = sheet.rows[header_row(sheet) or 0]
        named = {TOOL_FIELDS.get(parse_header(as_text(title)).key) for title in titles}
        return role if "name" in named and named & {"count", "sets_up"} else "other"
    if role is None and re.match(r"(set-?ups?|change-?overs?)[\W_]", sheet.name, re.I):
        return "setups"  # one per machine, as in "Setups L1"
    return role


def _has_times_by_product(columns: list[Column]) -> bool:
    """A machine has a row for each product that it can make."""
    repeats = any(meaning(c) == "machine" and len(values_of(c)) < len(c.cells) for c in columns)
    has_products = any(JOB_FIELDS.get(c.header.key) == "name" for c in columns)
    return repeats and has_products and bool(joins.TIMES & set(map(joins.means, columns)))


def _role_by_columns(book: Book, sheet: Sheet) -> str:
    titles = [parse_header(it) for it in sheet.rows[header_row(sheet) or 0] if isinstance(it, str)]
    pair = set(map(pair_field, titles))
    job = {JOB_FIELDS.get(title.key) for title in titles}
    machine = {MACHINE_FIELDS.get(title.key) for title in titles}
    table = book.table(sheet, False)
    is_of_jobs = any(
        JOB_FIELDS.get(it.key) == "name" and it.key not in MACHINE_FIELDS for it in titles
    )
    if "speed" not in machine and not is_of_jobs and is_calendar(table):
        return "calendar"
    if {"from", "to"} <= pair:
        return "experience" if pair & {"fixed", "timed"} else "setups"
    means = set(map(meaning, table.columns))
    if (
        "name" in machine
        and not job & {"duration", "due"}
        and not (is_of_jobs and means & _OF_JOBS)
    ):
        if len(machine - {None}) > 1 or "name" not in job or ("machine" in job and not is_of_jobs):
            return "machines"
    if "machine" in means and not (
        is_of_jobs or means & _OF_JOBS or job - {None, "machine", "name"}
    ):
        return "machines"
    if job & {"duration", "due"} and job & {"name", "weight", "family"}:
        return "jobs"
    if is_of_jobs and means & _OF_JOBS:
        return "jobs"
    if find_matrices(sheet):
        return "setups"
    if looks_like_settings(sheet):
        return "settings"
    return "jobs" if "name" in job and len(titles) > 1 else "other"
