"""What could make the formulas mean something else than their author thinks."""

from __future__ import annotations

from collections.abc import Collection
from difflib import get_close_matches

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.sheets.grid import fold
from parasched._files.sheets.rule_cells import read_truth
from parasched._files.sheets.table import Column
from parasched._files.sheets.value_cells import may_be_named, value_named
from parasched._problem.problem import Problem


def audit_formulas(problem: Problem, jobs: Fields, ignored: set[Column]) -> None:
    laws, rows, findings = problem._tables.laws, jobs.rows, jobs.findings
    read = laws.values_read()
    uses = (use for uses in rows.uses.values() for use in uses)
    from_columns = {use.partition(".values.")[2] for use in uses} - {""}
    for column in (c for table in rows.tables for c in table.columns if c not in ignored):
        is_used = column in rows.uses
        if value_named(column) and not is_used:
            findings.warn(
                f"{column.header_place}: {quoted(column.label)} is not used; list it under values "
                "in a mapping, or add it to ignore."
            )
        for name in () if is_used and jobs.cells.is_exact else read:
            if name not in from_columns and may_be_named(column, name):
                findings.warn(
                    f"{column.header_place}: the formulas do not take {quoted(name)} from this "
                    "column; list it under values in a mapping, or add it to ignore."
                )
    _check_unread("value", from_columns, read, jobs)
    curves = {it.value for tree in laws.trees().values() for it in tree.walk() if it.op == "curve"}
    _check_unread("curve", laws.curves, curves, jobs)
    if laws.states("setup") and any(jobs.each("running", read_truth)):
        findings.warn(
            "The formula for the setup applies to running jobs too; give them a value by which "
            "it is 0" + ", and a fixed_start so that they do not wait" * bool(laws.holds) + "."
        )


def _check_unread(noun: str, given: Collection[str], read: Collection[str], jobs: Fields) -> None:
    """Our own workbooks keep all that a problem has, so there only a likely slip is a warning."""
    for name in sorted({*given} - {*read}):
        is_slip = not jobs.cells.is_exact or get_close_matches(fold(name), list(map(fold, read)))
        say = jobs.findings.warn if is_slip else jobs.findings.note
        say(f"No formula reads the {noun} {quoted(name)}; if one should, spell the two alike.")


def audit_unit(jobs: Fields, units: Collection[str | None], written: str | None) -> None:
    """Numbers in formulas are never converted. `units` are those of the durations."""
    cells = jobs.cells
    if not (cells.unit and (cells.is_unit_needed or written)):
        return
    if cells.is_unit_stated:
        is_in_doubt = written not in (None, cells.unit)
    else:
        is_in_doubt = {*units} != {cells.unit}
    said = f"Plain numbers in the formulas and their values count as {cells.unit}"
    if is_in_doubt:
        cure = f"leave out --unit if they are {written}" if written else "confirm that with --unit"
        jobs.findings.warn(f"{said}; {cure}.")
    elif not cells.is_unit_stated:
        jobs.findings.note(f"{said}.")
