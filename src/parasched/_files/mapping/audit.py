"""What a mapping left unused. If that looks like a rule, the plan may be for another problem."""

from __future__ import annotations

import re
import string
from collections.abc import Iterator
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.rows import Rows
from parasched._files.mapping.suspicion import RULES, Context, suspicion
from parasched._files.sheets.grid import Sheet, fold, listing
from parasched._files.sheets.headers import SHEET_ROLES, key_of
from parasched._files.sheets.hints import (
    BOUGHT_WORDS,
    CLOSED_WORDS,
    OPEN_WORDS,
    RUNNING_WORDS,
    keys_of,
    meaning,
    values_of,
)
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, Table

_CURE = "if it matters, use it in a mapping (see parasched inspect); if not, add it to ignore"
_WIDE = ("durations", "long", "can_run")


def ignored_columns(rows: Rows, names: list[str]) -> set[Column]:
    wanted = set(map(fold, names))
    return {
        column
        for table in rows.tables
        for column in table.columns
        if {fold(column.name), fold(f"{table.sheet.name}.{column.name}")} & wanted
    }


def audit(jobs: Fields, used: list[Sheet], ignore: list[str], document: dict[str, Any]) -> None:
    rows, findings = jobs.rows, jobs.findings
    ignored, left_out = ignored_columns(rows, ignore), set(map(fold, ignore))
    for sheet in (sheet for sheet in rows.book.sheets if sheet not in used):
        if SHEET_ROLES.get(key_of(sheet.name)) != "help" and fold(sheet.name) not in left_out:
            findings.warn(f"The sheet {quoted(sheet.name)} is not used; {_CURE}.")
    names = ({fold(it["name"]) for it in document[kind]} for kind in ("jobs", "machines"))
    context = Context({*map(meaning, rows.uses), *jobs.given}, *names)
    for table, place in rows.tables.items():
        unused = [c for c in table.columns if c not in rows.uses and c not in ignored]
        kind = re.split(r"\W", place)[0]
        for column, label in _suspects(table, unused, kind, context, rows):
            findings.warn(
                f"{column.header_place}: {quoted(column.label)} looks like {label}, and is not "
                f"used; {_CURE}."
            )
        if unused and kind != "jobs":
            findings.note(
                f"{table.sheet.name}: columns not used: {listing(c.label for c in unused)}."
            )
    if ignored:
        findings.note(f"Ignored: {listing(sorted(column.label for column in ignored))}.")
    _check_rows(jobs, ignored)
    has_speeds = any("speed" in machine for machine in document["machines"])
    for column in () if has_speeds else jobs.columns_of("duration"):
        if (seems := meaning(column)) in ("quantity", "remaining", "piece time", "rate"):
            findings.warn(
                f"{column.header_place}: {quoted(column.label)} looks like {RULES[seems][0]}, "
                "but is taken for each job's whole time; work that out in a mapping."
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
    usual = {*OPEN_WORDS, *RUNNING_WORDS} if "running" in jobs.given else {*OPEN_WORDS}
    for part, column in jobs.view.columns():
        if column.origin in ignored or (seems := meaning(column)) not in ("status", "order type"):
            continue
        kept = values_of(jobs.view.take(part, column))
        odd = kept - usual if seems == "status" else kept & {*BOUGHT_WORDS}
        if words := sorted(
            word for word in odd if f"'{word}'" not in named or word in CLOSED_WORDS
        ):
            jobs.findings.warn(
                f"{column.header_place}: jobs whose {quoted(column.label)} is {listing(words)} are "
                "planned like the others; leave them out with where in a mapping (see parasched "
                "inspect), or add the column to ignore."
            )
