"""Formulas that are valid, and yet seldom mean what their authors think."""

from __future__ import annotations

from collections.abc import Iterator

from parasched._errors import quoted, suggestion
from parasched._problem.formulas.laws import Laws
from parasched._problem.formulas.syntax import COMPARISONS, Node


def doubts_about(laws: Laws) -> Iterator[str]:
    if _is_condition(laws.overrun):
        yield (
            "formulas.overrun is a condition, so the limit is broken where it is true. Write a "
            "limit such as end <= 40 as end - 40; if this is meant, write 1 if … else 0."
        )
    for place, source in laws.sources.items():
        for written in source.decimal_commas():
            yield (
                f"{place}: {written} is read as two numbers; write {written.replace(',', '.')} if "
                "it is one, and otherwise put a space after the comma."
            )
    for name in sorted(laws.first.keys() & laws.textual):
        first = str(laws.shown(name, laws.first[name]))
        if first not in laws.given and (cure := suggestion(first, laws.given)).endswith("?"):
            yield f"formulas.state.{name}.first: no job or machine has {quoted(first)}; {cure}"


def _is_condition(tree: Node) -> bool:
    if tree.op in ("and", "or"):
        return all(map(_is_condition, tree.args))
    return tree.op in (*COMPARISONS, "not")
