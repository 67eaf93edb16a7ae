"""Whether a column of longest waits is about the wait before its row's job, or the one after."""

from __future__ import annotations

import re

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written
from parasched._files.mapping.jobs import step_numbers
from parasched._files.sheets.headers import JOB_FIELDS
from parasched._files.sheets.hints import keys_of, unit_named, values_of
from parasched._files.sheets.table import Column, is_blank

_OF_GOODS = re.compile(r"(?i)\b(months?|years?|yrs?|monate?|jahre?)\b")  # no shop waits so long
_SIDES = {"within": "before", "shelf_life": "after"}


def choose_longest_waits(
    draft: Draft, claims: Claims, order: Column | None, step: Column | None
) -> Written:
    """The header says which it is, unless the rows that are filled say otherwise."""
    section: Written = {}
    columns = {field: claims.first(field) or claims.hinted(field) for field in _SIDES}
    for field, column in ((field, it) for field, it in columns.items() if it):
        ends = _ends_of_chains(claims, order, step)
        if claims.stated[column] or claims.is_exact:
            meant = field
        elif ends is None or not values_of(column.origin) or _OF_GOODS.search(column.title):
            claims.release(column)
            continue
        else:
            meant = field if all(columns.values()) else _side(column, *ends) or field
            _tell(draft, column, field, meant, ends)
        claims.claim(meant, column)
        section[meant], unit = claims.ref(column), unit_named(column)
        if unit and not column.header.unit:
            section[meant] = f"{unit}({section[meant]})"
    return section


def _ends_of_chains(
    claims: Claims, order: Column | None, step: Column | None
) -> tuple[set[int], set[int]] | None:
    """The rows of the jobs that begin a chain, and of those that end one. None without any."""
    if order:
        numbers = step and (step_numbers(step) or None)
        steps: dict[str, list[tuple[int, int]]] = {}
        for i, key in enumerate(keys_of(order)):
            steps.setdefault(key, []).append((numbers[i] if numbers else i, i))
        chains = [own for own in steps.values() if min(own)[0] < max(own)[0]]
        firsts, lasts = (
            {i for own in chains for rank, i in own if rank == end(own)[0]} for end in (min, max)
        )
        return firsts, lasts
    after = claims.first("after")
    if not (after and values_of(after)):
        return None
    firsts = {i for i, cell in enumerate(after.cells) if is_blank(cell)}
    return firsts, set(range(len(after.cells))) - firsts


def _side(column: Column, firsts: set[int], lasts: set[int]) -> str | None:
    filled = {i for i, cell in enumerate(column.cells) if not is_blank(cell)}
    if bool(filled & firsts) == bool(filled & lasts):
        return None
    return "shelf_life" if filled & firsts else "within"


def _tell(
    draft: Draft, column: Column, field: str, meant: str, ends: tuple[set[int], set[int]]
) -> None:
    label, is_everywhere = quoted(column.label), not any(map(is_blank, column.cells))
    where = "between any two linked jobs" if is_everywhere else f"{_SIDES[meant]} its row's job"
    reading = f"{label} is read as the longest wait {where}, a hard limit"
    is_plain = JOB_FIELDS.get(column.header.key) == meant or meant == field == "shelf_life"
    # "Pack within" on a first step might also reach past the next one.
    has_middle = len(ends[0] | ends[1]) < len(column.cells)
    if is_plain or ("within" in column.header.key and not has_middle):
        draft.findings.note(f"{reading}.")
    else:
        draft.doubts.append(
            f"{column.header_place}: {reading}; --column {meant}={label} confirms that."
        )
    is_bare = column.is_numeric() and not any(":" in value for value in values_of(column))
    if is_bare and not unit_named(column) and column.header.key != "within":
        draft.doubts.append(
            f"{column.header_place}: this has no unit, and is read in that of the other times; "
            "put one such as (h) in its header."
        )
