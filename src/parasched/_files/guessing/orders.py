"""The rows of one order: what tells them apart, and what is written only on the first."""

from __future__ import annotations

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written
from parasched._files.guessing.joins import means
from parasched._files.sheets.grid import Findings, as_text
from parasched._files.sheets.hints import keys_of
from parasched._files.sheets.table import Column, is_blank

_OF_AN_ORDER = {"due", "priority", "weight", "tardiness_weight", "earliness_weight", "quantity"}


def is_unique(*columns: Column) -> bool:
    rows = set(zip(*map(keys_of, columns), strict=True))
    return len(rows) == len(columns[0].cells) and not any("" in row for row in rows)


def was_one_of_several(name: Column, step: Column) -> bool:
    """Whether the names are orders, whose other steps are done and have been left out."""
    name, step = name.origin, step.origin
    return name.rows == step.rows and not is_unique(name) and is_unique(name, step)


def _has_choices(order: Column, operation: Column, machine: Column) -> bool:
    rows = set(zip(*map(keys_of, (order, operation, machine)), strict=True))
    return len({row[:2] for row in rows}) < len(rows)


def refuse_double_choice(
    findings: Findings, order: Column, operation: Column, machine: Column
) -> bool:
    """Where a step's rows are its choice of machines, one machine twice is a slip."""
    if not _has_choices(order, operation, machine):
        return False
    firsts: dict[tuple[str, ...], int] = {}
    rows = list(zip(*map(keys_of, (order, operation, machine)), strict=True))
    for i, row in enumerate(rows):
        if firsts.setdefault(row, i) != i:
            job, step, where = (quoted(as_text(c.cells[i])) for c in (order, operation, machine))
            findings.fault(
                operation.place(i),
                f"{job} has {step} on {where} in {operation.place(firsts[row])} as well; delete "
                f"one row, or rename this {quoted(operation.label)} if it is a second visit",
            )
    return len(firsts) < len(rows)


def question_named_steps(draft: Draft, order: Column, operation: Column, machine: Column) -> None:
    """Of rows that are taken as one operation each."""
    if _has_choices(order, operation, machine):
        label = quoted(operation.label)
        draft.doubts.append(
            f"{operation.header_place}: a job's rows for one {label} all run, one after the "
            f"other; give --column ignore={label} to confirm that, or --column step={label} if "
            "they are its choice of machines."
        )


def filled_down(claims: Claims, order: Column) -> Written:
    """The key `fill`, for the columns that say something of each order once, on its first row."""
    part = claims.view.parts[0]
    if order.origin not in (column.origin for column in part.columns) or order.homes:
        return {}
    own = [c for c in claims.columns if claims.parts[c] is part and c.homes is None]
    names = [
        column.name
        for column in own
        if (claims.stated[column] or means(column.origin)) in {*_OF_AN_ORDER, "rank"}
        and _is_said_once(order.origin, column.origin)
    ]
    if names:
        claims.findings.note(
            f"What an order's first row says under {', '.join(map(quoted, names))} counts for "
            "the whole order."
        )
    return {"fill": {"columns": names, "by": order.name}} if names else {}


def _is_said_once(order: Column, column: Column) -> bool:
    """Each order's later rows are empty or repeat its first, and some are empty."""
    firsts: dict[str, str] = {}
    has_gaps = False
    for name, key, cell in zip(keys_of(order), keys_of(column), column.cells, strict=True):
        first = firsts.setdefault(name, "" if is_blank(cell) else key)
        if is_blank(cell):
            has_gaps |= bool(first)
        elif key != first:
            return False
    return has_gaps
