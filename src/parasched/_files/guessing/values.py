"""Which columns hold values for the formulas."""

from __future__ import annotations

import re

from parasched._errors import InputError
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Written
from parasched._files.mapping.formulas import LITERAL
from parasched._files.mapping.values import ANYWHERE
from parasched._files.sheets.cells import Names
from parasched._files.sheets.formula_sheets import Row
from parasched._files.sheets.grid import as_text
from parasched._files.sheets.value_cells import may_be_named
from parasched._problem.formulas.laws import laws_of
from parasched._problem.formulas.written import WrittenFormulas


def wanted_names(rows: list[Row]) -> list[str]:
    """Those that the formulas read, and that only a value can give."""
    formulas = (as_text(row.cell("formula")) for row in rows if row.kind not in ("value", "wait"))
    words = (it for text in formulas for it in re.findall(r"\w+", LITERAL.sub(" ", text)))
    taken = {row.name for row in rows if row.kind not in ("value", "wait")}
    return [
        it for it in dict.fromkeys(words) if it.isidentifier() and it not in taken and _is_free(it)
    ]


def _is_free(name: str) -> bool:
    try:
        laws_of(WrittenFormulas({"values": {name: 0.0}}))
    except InputError:
        return False
    return True


def values_of_section(claims: Claims, wanted: list[str]) -> Written:
    """By a header such as "value: width", or else by the name alone."""
    tables: dict[str, dict[str, str]] = {}
    spellings = Names(wanted)

    def add(name: str, machine: str, column_place: str, given: str) -> None:
        if tables.setdefault(name, {}).setdefault(machine, given) != given:
            claims.findings.fault(column_place, "another column gives this value; keep one")

    for column, (name, machine) in claims.values.items():
        if machine and claims.kind != "jobs":
            claims.findings.fault(column.header_place, "a row is one machine; head it value: NAME")
        else:
            name = name if claims.is_exact else spellings.find(name) or name
            add(name, machine, column.header_place, claims.ref(column))
    # In our own workbooks, a value may have the name of a field and yet be another thing.
    columns = claims.leftovers if claims.is_exact else claims.columns
    for name in wanted:
        for column in (c for c in columns if c not in claims.ignored and may_be_named(c, name)):
            add(name, ANYWHERE, column.header_place, claims.ref(column))
    values = {name: it[ANYWHERE] if it.keys() == {ANYWHERE} else it for name, it in tables.items()}
    return {"values": values} if values else {}
