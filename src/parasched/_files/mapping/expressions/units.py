"""Sums of columns whose headers name different units of time. They add the bare numbers."""

from __future__ import annotations

from collections.abc import Sequence

from parasched._errors import quoted
from parasched._files.mapping.expressions.syntax import Node
from parasched._files.sheets.grid import Findings
from parasched._files.sheets.headers import UNIT_WORDS
from parasched._files.sheets.table import Column
from parasched._problem.records import SECONDS_IN

_KEEP_THE_UNIT = {"+", "-", "coalesce", "abs", "min", "max"}
Term = tuple[str, Column | None]  # a unit, and its column unless a function of time gives it


def check_sums(tree: Node, columns: Sequence[Column], place: str, findings: Findings) -> None:
    stack: list[Term | None] = []
    for node in tree.walk():
        first = len(stack) - len(node.operands)
        terms, term = [it for it in stack[first:] if it], None
        if node.name == "column":
            term = _term(columns[node.value])
        elif node.name in SECONDS_IN:
            term = node.name, None
        elif node.name in _KEEP_THE_UNIT and terms:
            term = min(terms, key=lambda it: it[1] is not None)
            for unit, column in terms if node.name in ("+", "-") else ():
                # Beside a function of time, a header's own unit is heeded.
                if column and unit != term[0] and (term[1] or not column.header.unit):
                    findings.warn(
                        f"{column.header_place}: {place} adds {quoted(column.label)} to "
                        f"{term[0]} as it stands; put {unit}(…) around it, and {term[0]}(…) "
                        "around the other."
                    )
        stack[first:] = [term]


def _term(column: Column) -> Term | None:
    """A header such as Min names a unit here, although elsewhere it may be a minimum."""
    word = column.label.casefold().rstrip(".")
    unit = column.header.unit or (UNIT_WORDS.get(word) if len(word) > 1 else None)
    is_plain = unit and column.is_numeric() and not column.has_times_of_day
    return (unit, column) if unit and is_plain else None
