"""Formulas and values as a problem states them, and what they must meet."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._problem.records import Document
from parasched._problem.values import parse_values

_BELL = {"centre", "width", "slope"}
# By job or machine number, the values that it gives.
Owned = Mapping[int, Mapping[str, Any]]


@dataclass(frozen=True)
class WrittenFormulas:
    """All in the JSON format. `section` is the problem's `formulas`, without its empty keys."""

    section: Mapping[str, Any] = field(default_factory=dict)
    jobs: Owned = field(default_factory=dict)
    machines: Owned = field(default_factory=dict)
    laws: Any = None  # after presolve, the `Laws` that are left of the section

    @classmethod
    def of(cls, document: Document) -> WrittenFormulas:
        machines = [machine.name for machine in document.machines]
        return cls(
            section_of(document.formulas),
            _owned("jobs", document.jobs, machines),
            _owned("machines", document.machines, ()),
        )

    def __bool__(self) -> bool:
        return bool(self.section or self.jobs or self.machines)


def section_of(formulas: object) -> dict[str, Any]:
    """A checked `Formulas` in the JSON format."""
    given = vars(formulas) if formulas else {}
    section = {key: item for key, item in given.items() if item not in (None, {})}
    if "values" in section:
        section["values"] = _plain(section["values"], "formulas.values", ())
    return json.loads(json.dumps(section))


def is_by_machine(value: Any) -> bool:
    return isinstance(value, Mapping) and set(value) != _BELL


def _owned(owners: str, records: Sequence[Any], machines: Sequence[str]) -> Owned:
    return {
        i: _plain(record.values, f"{owners}[{i}] ({quoted(record.name)}).values", machines)
        for i, record in enumerate(records)
        if record.values
    }


def _plain(values: Mapping[str, Any], place: str, machines: Sequence[str]) -> dict[str, Any]:
    """Only with `machines` may a value differ by machine."""
    plain = {}
    for name, value in values.items():
        if machines and is_by_machine(value):
            for machine in (it for it in value if it not in machines):
                raise InputError(
                    f"{place}.{name[:60]}: unknown machine {quoted(machine)}; "
                    + suggestion(machine, machines)
                )
            plain[name] = _plain(value, f"{place}.{name[:60]}", ())
        else:
            plain[name] = _plain_value(value, f"{place}.{name[:60]}")
    return plain


def _plain_value(value: Any, place: str) -> Any:
    if type(value) in (float, int, bool) and abs(value) <= 1e30:
        return float(value)
    if isinstance(value, str):
        if value.encode(errors="replace").decode() != value:
            raise InputError(f"{place}: {quoted(value)} is not allowed; give valid Unicode text")
        return str(value)
    if value is None:
        raise InputError(f"{place}: it is empty; give a number or a text, or leave it out")
    parsed = parse_values([value], lambda _: place)
    parsed.check(lambda _: place, lowest=-1e30)
    return parsed.written()[0]
