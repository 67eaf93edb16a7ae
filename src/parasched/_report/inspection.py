"""How a workbook was understood, for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.audit import columns_named
from parasched._files.mapping.interpreter import Interpreter
from parasched._files.sheets.grid import as_text, fold
from parasched._files.sheets.table import Column, is_blank
from parasched._files.workbooks import Reading
from parasched._problem.problem import Problem
from parasched._report.summary import shortened
from parasched._report.wording import count, number, printable, size

_FIRST_JOBS, _MOST_COLUMNS, _MOST_MACHINES = 5, 60, 4


def open_mapping(reading: Reading) -> dict[str, Any]:
    """A question that nobody has answered stays in it, as a doubt."""
    questions = list(dict.fromkeys(map(str, reading.findings.questions)))
    doubts = reading.mapping.get("doubts", [])
    # The interpreter asks these again by itself.
    doubts = doubts + [text for text in questions if "--column" in text or "--sheet" in text]
    return reading.mapping | ({"doubts": doubts} if doubts else {})


def print_inspection(reading: Reading) -> None:
    error = reading.error and str(reading.error).split("\n  ")
    parts = {
        "Sheets and columns": list(_sheets(reading.interpreter)) if reading.interpreter else [],
        "The first jobs, as read": list(_jobs(reading.problem)) if reading.problem else [],
        "The formulas, as read": list(_formulas(reading.problem)) if reading.problem else [],
        "Notes": reading.notes,
        "In doubt": reading.warnings,
        "To settle before it can be solved": error or [],
    }
    for title, lines in parts.items():
        print(
            "\n  ".join([title, *map(printable, lines)]) + "\n" if lines else "",
            end="\n" * bool(lines),
        )


def _sheets(interpreter: Interpreter) -> Iterator[str]:
    rows, mapping = interpreter.rows, interpreter.mapping
    roles = dict.fromkeys(map(fold, mapping.ignore), "left out")
    roles |= dict.fromkeys(map(fold, mapping.settings), "settings")
    roles |= dict.fromkeys(map(fold, mapping.formula_sheets), "formulas")
    roles |= {fold(name): it.place for it in mapping.sources() for name in it.sheet}
    ignored = columns_named(rows, mapping.ignore)
    carry = mapping.sections["jobs"][0].carry
    chosen = columns_named(rows, carry or [])
    for sheet in rows.book.sheets:
        role = roles.get(fold(sheet.name), "not used")
        tables = {t: place for t, place in rows.tables.items() if t.sheet.name == sheet.name}
        if not tables and role != "not used":
            yield f"{sheet.name}: {role}"
            continue
        for table, place in (tables or {rows.book.table(sheet, False): role}).items():
            yield f"{sheet.name}: {place.replace('.', ', by a ')}, {count(len(table.rows), 'row')}"
            for column in table.columns[:_MOST_COLUMNS]:
                uses = dict.fromkeys(use.partition(".")[2] for use in rows.uses.get(column, ()))
                is_carried = place.startswith("jobs") and (carry is None or column in chosen)
                idle = "carried along" if is_carried else "not used"
                use = ", ".join(uses) or ("left out" if column in ignored else idle)
                yield f"  {shortened(column.name, 30):30}  {_example(column):22}  {use}"


def _example(column: Column) -> str:
    return shortened(as_text(next((cell for cell in column.cells if not is_blank(cell)), None)), 22)


def _jobs(problem: Problem) -> Iterator[str]:
    unit = problem._tables.settings.unit
    yield size(problem) + f", in {unit}" * bool(unit)
    data = problem.to_dict()
    if speeds := {it["name"]: it["speed"] for it in data["machines"] if "speed" in it}:
        yield f"Each duration is divided by its machine's speed {_shown(speeds)}"
    for job in data["jobs"][:_FIRST_JOBS]:
        fields = (
            _values(value) if key == "values" else f"{key} {_shown(value)}"
            for key, value in job.items()
            if key not in ("name", "extra")
        )
        yield f"{shortened(job['name'], 30)}: {'; '.join(fields)}"


def _formulas(problem: Problem) -> Iterator[str]:
    written = problem._tables.formulas
    for key, given in written.section.items():
        if isinstance(given, str):
            yield f"{key}: {given}"
        elif key == "wait":
            yield f"wait: {_shown(given)}"
        else:
            yield from (f"{key}.{name}: {_part(key, it)}" for name, it in given.items())
    for k, values in list(written.machines.items())[:_MOST_MACHINES]:
        yield f"{shortened(problem.machine_names[k], 30)}: {_values(values)}"


def _part(key: str, given: Any) -> str:
    if key == "values":
        return _value(given)
    shown = {"first": _value, "steps": _shown, "period": _shown}
    return "; ".join(f"{name} {shown.get(name, str)(it)}" for name, it in given.items())


def _values(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{shortened(name, 30)} = {_value(it)}" for name, it in values.items())


def _value(value: Any) -> str:
    """Quotes tell the text 101 from the number."""
    if isinstance(value, dict):
        return _shown({key: _value(it) for key, it in value.items()})
    return quoted(value, 30) if isinstance(value, str) else _shown(value)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        parts = [f"{key}: {_shown(item)}" for key, item in value.items()]
    elif isinstance(value, list):
        parts = list(map(_shown, value))
    else:
        return number(value) if isinstance(value, float) else shortened(str(value), 30)
    return f"({', '.join(parts[:_MOST_MACHINES])}{', …' * bool(parts[_MOST_MACHINES:])})"
