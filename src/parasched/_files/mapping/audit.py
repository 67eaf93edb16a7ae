"""What a mapping left unused. If that looks like a rule, the plan may be for another problem."""

from __future__ import annotations

from collections.abc import Iterator

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.rows import Rows
from parasched._files.sheets.grid import Sheet, fold, listing
from parasched._files.sheets.headers import JOB_FIELDS, SHEET_ROLES, key_of
from parasched._files.sheets.hints import OPEN_WORDS, RUNNING_WORDS, meaning, values_of
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column

# By meaning: what it is called, and the meanings that make it needless if they are used.
_RULES = {
    "quantity": ("a quantity", {"quantity", "remaining"}),
    "remaining": ("what is left to make", {"remaining", "done"}),
    "done": ("what is already made", {"remaining", "done"}),
    "progress": ("progress", {"progress", "remaining"}),
    "piece time": ("a time per piece", {"piece time", "rate"}),
    "rate": ("a rate", {"piece time", "rate"}),
    "cavities": ("pieces per cycle", set()),
    "duration": ("a duration", {"duration", "piece time", "rate"}),
    "setup": ("a setup time", {"setup"}),
    "predecessor": ("an order of jobs", {"predecessor", "step"}),
    "step": ("an order of jobs", {"predecessor", "step"}),
    "status": ("a status", set()),
    "priority": ("a priority", {"priority"}),
    "machine": ("a machine", {"machine", "machines", "machine type"}),
    "machines": ("a choice of machines", {"machines"}),
    "machine type": ("a kind of machine", {"machine", "machines", "machine type"}),
    "current product": ("what a machine is set up for", set()),
    "tonnage": ("a limit on machines", {"tonnage", "machine", "machines"}),
    "tool": ("a tool", {"tool"}),
    "operators": ("a need for people", set()),
    "due": ("a due date", {"due"}),
    "release": ("an earliest start", {"release"}),
    "calendar": ("a calendar", {"calendar"}),
}
_ALIKE_FOR_ALL = {"priority", "machine type", "tonnage"}
_CURE = "use it in a mapping (parasched inspect writes one), and if not, list it under ignore there"


def ignored_columns(rows: Rows, names: list[str]) -> set[Column]:
    wanted = set(map(fold, names))
    return {
        column
        for table in rows.tables
        for column in table.columns
        if {fold(column.name), fold(f"{table.sheet.name}.{column.name}")} & wanted
    }


def unused_sheets(rows: Rows, used: list[Sheet]) -> Iterator[Sheet]:
    return (sheet for sheet in rows.book.sheets if not any(sheet is other for other in used))


def audit(rows: Rows, jobs: Fields, used: list[Sheet], ignore: list[str], has_rates: bool) -> None:
    findings, ignored = rows.findings, ignored_columns(rows, ignore)
    for sheet in unused_sheets(rows, used):
        if SHEET_ROLES.get(key_of(sheet.name)) != "help" and fold(sheet.name) not in map(
            fold, ignore
        ):
            findings.warn(
                f"The sheet {quoted(sheet.name)} is not used; if it holds rules, {_CURE}."
            )
    served = {meaning(column) for column in rows.uses}
    served |= {field for field in ("due", "release", "duration") if field in jobs.given}
    served |= {"duration"} if "durations" in jobs.given else set()
    for table, place in rows.tables.items():
        unused = [c for c in table.columns if c not in rows.uses and c not in ignored]
        is_wide = any(
            use.endswith(("durations", "long", "can_run"))
            for c in table.columns
            for use in rows.uses.get(c, ())
        )
        for column in unused if place.split("[")[0] not in ("calendar", "tools") else ():
            if kind := _kind(column, served, place, is_wide):
                findings.warn(
                    f"{column.header_place}: {quoted(column.label)} looks like {kind}, and is not "
                    f"used; if it matters, {_CURE}."
                )
        flags = [c for c in unused if len(own := values_of(c)) and own <= TRUTH.keys() - {"0", "1"}]
        if flags[1:] and any(len(values_of(column)) > 1 for column in flags):
            findings.warn(
                f"{flags[0].header_place}: {listing(c.label for c in flags)} say yes or no, as "
                "for steps "
                f"or machines, and are not used; if they matter, {_CURE}."
            )
        if unused and not place.startswith("jobs"):
            findings.note(
                f"{table.sheet.name}: columns not used: {listing(c.label for c in unused)}."
            )
    if ignored:
        findings.note(f"Ignored: {listing(sorted(column.label for column in ignored))}.")
    _check_statuses(jobs, ignored)
    for column in jobs.columns_of("duration") if not has_rates else ():
        if column.origin in rows.uses and (kind := meaning(column)) in (
            "quantity",
            "remaining",
            "piece time",
            "rate",
        ):
            findings.warn(
                f"{column.header_place}: {quoted(column.label)} looks like {_RULES[kind][0]}, "
                "but is "
                "taken for each job's whole time; work that out in a mapping."
            )


def _kind(column: Column, served: set[str | None], place: str, is_wide: bool) -> str | None:
    seems, values = meaning(column), values_of(column)
    if seems in _RULES:
        label, instead = _RULES[seems]
        is_idle = (seems in _ALIKE_FOR_ALL and len(values) < 2) or values == {"0"}
        is_idle |= seems == "status" and (place.startswith("jobs") or values <= {*OPEN_WORDS})
        is_idle |= seems == "machine" and place == "machines"
        return None if is_idle or instead & served else label
    if column.header.key in JOB_FIELDS or column.title.startswith("extra: ") or not values:
        return None
    if is_wide and (column.is_numeric() or values <= TRUTH.keys()) and column.label[-1:].isdigit():
        return "one more machine"
    return None


def _check_statuses(jobs: Fields, ignored: set[Column]) -> None:
    """Whatever the mapping's conditions are, a word that is new this week must not slip through."""
    for part, column in jobs.view.columns():
        if column.origin not in ignored and meaning(column) == "status":
            usual = {*OPEN_WORDS, *RUNNING_WORDS} if "running" in jobs.given else {*OPEN_WORDS}
            named = fold(" ".join(jobs.section.where))
            kept = values_of(jobs.view.take(part, column)) - usual
            is_flag = kept <= TRUTH.keys() and column.origin in jobs.rows.uses
            if not is_flag and (odd := sorted(word for word in kept if f"'{word}'" not in named)):
                jobs.findings.warn(
                    f"{column.header_place}: jobs whose {quoted(column.label)} is {listing(odd)} "
                    "are "
                    "planned like the others; if they should not be, leave them out with where "
                    "in a "
                    "mapping (parasched inspect), and otherwise list the column under ignore."
                )
