"""What a mapping left unused. If that looks like a rule, the plan may be for another problem."""

from __future__ import annotations

import re
import string
from collections.abc import Iterator
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.machines import tools_in
from parasched._files.mapping.progress import Finished
from parasched._files.mapping.rows import Rows
from parasched._files.mapping.suspicion import RULES, Context, suspicion
from parasched._files.sheets.formula_sheets import CURE, HEADERS, layout_of, rows_of
from parasched._files.sheets.grid import Findings, Sheet, fold, listing
from parasched._files.sheets.headers import SHEET_ROLES, key_of
from parasched._files.sheets.hints import (
    BOUGHT_WORDS,
    CLOSED_WORDS,
    OPEN_WORDS,
    RUNNING_WORDS,
    keys_of,
    meaning,
    unit_spelled_out,
    values_of,
)
from parasched._files.sheets.rule_cells import TRUTH, read_truth
from parasched._files.sheets.table import Column, Table, is_blank
from parasched._problem.problem import ByDefault

_CURE = "if it matters, use it in a mapping (see parasched inspect); if not, add it to ignore"
_WIDE = ("durations", "long", "can_run")


def columns_named(rows: Rows, names: list[str]) -> set[Column]:
    wanted = set(map(fold, names))
    return {
        column
        for table in rows.tables
        for column in table.columns
        if {fold(column.name), fold(f"{table.sheet.name}.{column.name}")} & wanted
    }


def audit(jobs: Fields, used: list[Sheet], ignore: list[str], document: dict[str, Any]) -> None:
    rows, findings = jobs.rows, jobs.findings
    ignored, left_out = columns_named(rows, ignore), set(map(fold, ignore))
    for sheet in (sheet for sheet in rows.book.sheets if sheet not in used):
        if fold(sheet.name) in left_out:
            continue
        if layout_of(sheet) or sheet.name.title() in HEADERS:
            cure = "name it under [formulas] as sheet" if layout_of(sheet) else CURE
            if not layout_of(sheet) or any(rows_of(sheet, Findings())):
                findings.warn(
                    f"The sheet {quoted(sheet.name)} is not used; {cure}; if it holds no formulas "
                    "for the plan, add it to ignore."
                )
        elif SHEET_ROLES.get(key_of(sheet.name)) != "help":
            findings.warn(f"The sheet {quoted(sheet.name)} is not used; {_CURE}.")
    machine_names = (machine["name"] for machine in document["machines"])
    in_use = {column for column, uses in rows.uses.items() if not _only_filters(column, uses)}
    served = {*map(meaning, in_use), *jobs.given}
    served |= set() if any("after" in job for job in document["jobs"]) else {"unlinked"}
    machines, tools = ({fold(it) for it in own} for own in (machine_names, tools_in(document)))
    context = Context(served, {fold(job["name"]) for job in document["jobs"]}, machines, tools)
    carried = columns_named(rows, jobs.section.carry or [])
    for table, place in rows.tables.items():
        unused = [c for c in table.columns if c not in in_use and c not in ignored]
        kind = re.split(r"\W", place)[0]
        if kind == "calendar":
            _check_owners(unused, jobs)
        suspected = [column for column in unused if column not in carried]
        for column, label in _suspects(table, suspected, kind, context, rows):
            findings.warn(
                f"{column.header_place}: {quoted(column.label)} looks like {label}, and is not "
                f"used; {_CURE}.{_flag_for(column, label, jobs) if kind == 'jobs' else ''}"
            )
        if unused and kind != "jobs":
            findings.note(
                f"{table.sheet.name}: columns not used: {listing(c.label for c in unused)}."
            )
    if ignored:
        findings.note(f"Ignored: {listing(sorted(column.label for column in ignored))}.")
    _check_rows(jobs, ignored)
    _check_long(jobs)
    _check_units(jobs)
    if not {column.origin for column in jobs.columns_of("finished")} & ignored:
        Finished(jobs).check_ends()
    if not jobs.cells.is_exact:
        _check_spellings(jobs, document)
    # Whoever has a sheet of settings has seen to the goal.
    if not any(SHEET_ROLES.get(key_of(sheet.name)) == "settings" for sheet in used):
        _check_weights(jobs, document["jobs"])
    has_speeds = any("speed" in machine for machine in document["machines"])
    for column in () if has_speeds else jobs.columns_of("duration"):
        if (seems := meaning(column)) in ("quantity", "remaining", "piece time", "rate"):
            findings.warn(
                f"{column.header_place}: {quoted(column.label)} looks like {RULES[seems][0]}, "
                "but is taken for each job's whole time; work that out in a mapping."
            )


def _check_owners(unused: list[Column], jobs: Fields) -> None:
    """Hours for something that the jobs name, such as their crew, are not the machines'."""
    for column in unused:
        alike = (c for _, c in jobs.view.columns() if c.header.key == column.header.key)
        is_owner = re.search("crew|team|operator|worker|staff|tool", column.header.key)
        if is_owner and any(values_of(column) & values_of(other) for other in alike):
            jobs.findings.warn(
                f"{column.header_place}: the jobs name a {quoted(column.label)} too, but these "
                "hours are read as the machines'; if they are not, head both columns 'Tool'."
            )


def _flag_for(column: Column, label: str, jobs: Fields) -> str:
    """Pieces that are done or left shorten a job, if there is a quantity to set them against."""
    field = next((it for it in ("done", "remaining") if RULES[it][0] == label), None)
    has_quantity = any(meaning(other) == "quantity" for _, other in jobs.view.columns())
    if not (field and has_quantity and "duration" in jobs.given):
        return ""
    return f" Without a mapping, --column {field}={quoted(column.label)} plans only what is left."


def _check_units(jobs: Fields) -> None:
    """A mapping takes a column's unit only from brackets, or from a word after a field's name."""
    taken = jobs.cells.unit or "hours"
    for column in (c for field in ("duration", "setup") for c in jobs.columns_of(field)):
        is_bare = not jobs.cells.unit_of(column) and not jobs.cells.is_exact
        if is_bare and (unit := unit_spelled_out(column)) not in (None, taken):
            jobs.findings.warn(
                f"{column.header_place}: {quoted(column.label)} is read as {taken}; put "
                f"{unit}(…) around it in a mapping, or ({unit}) in its header."
            )


def _only_filters(column: Column, uses: list[str]) -> bool:
    """It leaves out what is finished, while a job that is half done still takes its whole time."""
    if not all(use.endswith(".where") for use in uses):
        return False
    seems = meaning(column)
    is_all_or_nothing = {value.rstrip("% ") for value in values_of(column)} <= {"0", "1", "100"}
    return seems in ("done", "remaining") or (seems == "progress" and not is_all_or_nothing)


def _check_long(jobs: Fields) -> None:
    """A row that is empty in all the columns of `long` gives no job."""
    if not (long := jobs.section.long):
        return
    for table in (it for it, place in jobs.rows.tables.items() if place == "jobs"):
        wide = [c for c in table.columns if fold(c.name) in map(fold, long.columns)]
        rows = enumerate(zip(*(column.cells for column in wide), strict=True))
        if empty := [i for i, cells in rows if all(map(is_blank, cells))]:
            jobs.findings.warn(
                f"{wide[0].place(empty[0])}: this row has nothing in "
                f"{listing(c.label for c in wide)}, so it is left out; fill it in, or delete it."
            )


def _check_spellings(jobs: Fields, document: dict[str, Any]) -> None:
    """A stray full stop makes another machine or family."""
    families = [job["family"] for job in document["jobs"] if job.get("family")]
    families += [family for block in document["setups"] for family in block["families"]]
    machines = [machine["name"] for machine in document["machines"]]
    for noun, names in (("machines", machines), ("families", families)):
        firsts: dict[str, str] = {}
        for name in dict.fromkeys(names):
            if (first := firsts.setdefault(fold(name).rstrip(".,;:"), name)) != name:
                jobs.findings.warn(
                    f"{quoted(first)} and {quoted(name)} are read as two {noun}; if they are one, "
                    "spell them alike."
                )


def _check_weights(jobs: Fields, records: list[dict[str, Any]]) -> None:
    column = jobs.column("rank") or jobs.column("weight")
    weights = {record.get("weight", 1.0) for record in records} - {0.0}
    if column and len(weights) > 1 and not any("due" in record for record in records):
        jobs.findings.note(
            ByDefault(
                f"{column.header_place}: no job has a due date, so the goal is makespan, which "
                f"ignores {quoted(column.label)}; give --goal flow_time to finish the weighty "
                "jobs first, or --goal makespan to confirm it."
            )
        )


def _suspects(
    table: Table, unused: list[Column], kind: str, context: Context, rows: Rows
) -> Iterator[tuple[Column, str]]:
    wide = (c for c in table.columns if any(it.endswith(_WIDE) for it in rows.uses.get(c, ())))
    stems = {column.label.rstrip(string.digits) for column in wide}
    flags = [c for c in unused if set() < values_of(c) <= TRUTH.keys()]
    flags *= any(len(set(keys_of(column))) > 1 for column in flags)
    for column in unused:
        if label := suspicion(column, kind, context):
            yield column, label
        elif column.label.rstrip(string.digits) in stems:
            yield column, "one more machine"
        elif column in flags[1:2] and kind != "calendar":
            yield (
                flags[0],
                f"a choice of machines or steps, with {listing(c.label for c in flags[1:])}",
            )


def _check_rows(jobs: Fields, ignored: set[Column]) -> None:
    """Whatever the mapping's conditions are, a word that is new this week must not slip through."""
    named = fold(" ".join(jobs.section.where))
    waiting = [i for i, runs in enumerate(jobs.each("running", read_truth)) if not runs]
    for part, column in jobs.view.columns():
        if column.origin in ignored or (seems := meaning(column)) not in ("status", "order type"):
            continue
        own = jobs.view.take(part, column)
        odd = values_of(own) & {*(CLOSED_WORDS if seems == "status" else BOUGHT_WORDS)}
        if seems == "status":
            odd |= values_of(own.taken(waiting)) - {*OPEN_WORDS}
            # A job may have started, and yet be on hold.
            if "jobs.running" not in jobs.rows.uses.get(column.origin, ()):
                odd |= values_of(own) - {*OPEN_WORDS, *RUNNING_WORDS}
        if words := sorted(
            word for word in odd if f"'{word}'" not in named or word in CLOSED_WORDS
        ):
            cures = ["leave them out with where"] * (not {*words} <= {*RUNNING_WORDS})
            if not {*words} <= {*CLOSED_WORDS, *BOUGHT_WORDS}:
                cures.append("mark those under way with running")
            jobs.findings.warn(
                f"{column.header_place}: jobs whose {quoted(column.label)} is {listing(words)} are "
                f"planned like the others; {' or '.join(cures)} in a mapping (see parasched "
                "inspect), or add the column to ignore."
            )
