"""Which jobs are under way: by a status, a yes or no, or an actual start."""

from __future__ import annotations

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft
from parasched._files.mapping.expressions import literal
from parasched._files.sheets.grid import listing
from parasched._files.sheets.hints import CLOSED_WORDS, OPEN_WORDS, RUNNING_WORDS, values_of
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank


def running_condition(draft: Draft, claims: Claims) -> str:
    """Empty if no column says so."""
    conditions = []
    if (status := claims.hinted("status")) and (words := _running_words(claims, status)):
        conditions.append(_among(claims, status, words))
    if flag := claims.hinted("running"):
        words = [word for word in TRUTH if TRUTH[word] and word in {"yes", *values_of(flag)}]
        conditions.append(_among(claims, flag, words))
    start = claims.hinted("started")
    # Where every job has begun, the sheet may be a history.
    if start and (claims.stated[start] or any(map(is_blank, start.origin.cells))):
        conditions.append(f"{claims.ref(start)} IS NOT NULL")
        if not (claims.stated[start] or claims.hinted("remaining", "done", "progress")):
            draft.doubts.append(
                f"{start.header_place}: a job with its {quoted(start.label)} is running, and takes "
                "its whole duration from time 0; give the time that is left, and confirm it with "
                f"--column running={quoted(start.label)}."
            )
    return " OR ".join(conditions)


def _among(claims: Claims, column: Column, words: list[str]) -> str:
    return f"{claims.ref(column)} IN ({', '.join(map(literal, words))})"


def _running_words(claims: Claims, status: Column) -> list[str]:
    """If the column is said to show it, the one word that we do not know is that for running."""
    values = values_of(status)
    known = [word for word in RUNNING_WORDS if word in values]
    others = sorted(values - {*OPEN_WORDS, *CLOSED_WORDS})
    if known or not others or claims.stated[status] != "running":
        return known
    if others[1:]:
        claims.findings.fault(
            status.header_place,
            f"it is not clear which of {listing(others)} means running; say so in a mapping "
            f'(parasched inspect), as in running = "{_among(claims, status, others[:1])}"',
        )
    return others[:1]
