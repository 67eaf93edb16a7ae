"""Find the columns of the jobs that hold one machine's value each."""

from __future__ import annotations

import re
from collections.abc import Callable

from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import fold
from parasched._files.sheets.headers import JOB_FIELDS, PER_MACHINE, key_of
from parasched._files.sheets.hints import values_of
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank

_ENDING = re.compile(r"(.*?\D)[ _-]*(\d+)|(.+?)[ _-]+([^\W_]+)")


def field_on_machine(column: Column, machines: Names) -> tuple[str, str] | None:
    """The field and the machine of a header such as "L1", "cost on L1" or "L1 run time"."""
    for text in dict.fromkeys((column.title, column.header.words)):
        field, on, rest = text.partition(" on ")
        if on and JOB_FIELDS.get(key_of(field)) in PER_MACHINE and (machine := machines.find(rest)):
            return JOB_FIELDS[key_of(field)], machine
        if machine := machines.find(text):
            return "duration", machine
        for gap in re.finditer(r"[\s_:@-]+", text[:300]):
            left, right = text[: gap.start()], text[gap.end() :]
            for words, name in ((left, right), (right, left)):
                if JOB_FIELDS.get(key_of(words)) in PER_MACHINE and (
                    machine := machines.find(name)
                ):
                    return JOB_FIELDS[key_of(words)], machine
    if in_brackets := re.fullmatch(r"(.+?) ?[(\[（［【](.+)[)\]）］】]", column.label):
        field, machine = JOB_FIELDS.get(key_of(in_brackets[1]), ""), machines.find(in_brackets[2])
        return (field, machine) if field in PER_MACHINE and machine else None
    return None


def stem_groups(
    columns: list[Column], fits: Callable[[Column], bool] = Column.is_numeric
) -> list[dict[str, Column]]:
    """Numeric columns with one stem and different endings, each group by its machines' names."""
    groups: dict[str, list[tuple[str, Column]]] = {}
    for column in columns:
        if column.title.startswith(("extra: ", "column ")):
            continue
        # A numbered column of text belongs to its group too, so that its cells are reported.
        is_numbered = re.search(r"\d$|[ _-][A-Z]$", column.header.words)
        if is_numbered or fits(column) or all(map(is_blank, column.cells)):
            if found := _stem_and_machine(column.header.words):
                groups.setdefault(found[0], []).append((found[1], column))
    return [
        dict(members)
        for stem, members in groups.items()
        if len({fold(name) for name, _ in members}) == len(members) > 1
        and 2 * sum(fits(column) for _, column in members) >= len(members)
        and JOB_FIELDS.get(stem) not in ("cost", "min_duration")
    ]


def is_flag(column: Column) -> bool:
    return values_of(column) <= TRUTH.keys()


def _stem_and_machine(words: str) -> tuple[str, str] | None:
    gaps = list(re.finditer(r"(?: on |[\s_:@-]+)", words))
    for gap in reversed(gaps):
        field, rest = JOB_FIELDS.get(key_of(words[: gap.start()])), words[gap.end() :]
        if field in PER_MACHINE and rest and not rest.isdigit():
            return str(field), rest
    ending = _ENDING.fullmatch(words)
    return (key_of(ending[1] or ending[3]), words) if ending else None
