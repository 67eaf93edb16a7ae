"""A problem's formulas, from a mapping's `[formulas]` and from the sheets that it names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from copy import deepcopy
from datetime import date, time
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._files.mapping.curves import Step, time_in, time_zero, timed_curve
from parasched._files.mapping.jobs import Record
from parasched._files.mapping.rows import constants
from parasched._files.mapping.values import ANYWHERE, Values, text_in
from parasched._files.sheets.cells import FAULTY, Cells, Names
from parasched._files.sheets.formula_sheets import KINDS, LAWS, Row, measures_in, rows_of
from parasched._files.sheets.grid import Broken, CellError, Sheet, as_text, fold, tidy
from parasched._files.sheets.table import Column, is_blank, is_date
from parasched._files.sheets.value_cells import is_text, read_number
from parasched._problem.problem import Problem

LITERAL = re.compile(r""""([^"\\]*)"|'([^'\\]*)'""")
_COMPARED_TO_TEXT = re.compile(r"""(\w+)\s*[=!]=\s*["']|["']\s*[=!]=\s*(\w+)""")
_TIME_FIELDS = {"step": "period", "until": "latest_end"}
_GROUPS = {
    "value": "values",
    "state": "state",
    "sum": "measures",
    "max": "measures",
    "wait": "wait",
}
_TIME = (str, int, float, date, time)


class FormulaReader:
    """`written` is the mapping's section, in the shape of the JSON, and `source` its file."""

    def __init__(self, written: Record, source: str, sheets: Sequence[Sheet], cells: Cells) -> None:
        self.cells, self.findings, self.source = cells, cells.findings, source
        self.section = deepcopy(written)
        self.rows = [row for sheet in sheets for row in rows_of(sheet, self.findings)]
        self.measures = [*written.get("measures", ()), *measures_in(self.rows)]
        self.values = Values(cells)
        self._places: dict[str, str] = {}  # the cell of each part that a sheet gives
        self._first_texts: dict[str, str] = {}  # by state, its first cell if that were text

    def complete(self, document: Record) -> None:
        """Add the formulas and the values, once the clock is set and the columns are known."""
        self._time_written()
        defaults: Record = {}
        firsts = self._take_rows(defaults)
        self._take_curves([row for row in self.rows if row.layout == "Curves"])
        self.findings.stop_on_faults()
        texts, states = self._formulas(), self.section.get("state", {})
        own = self.section.get("values", {})
        spellings = Names(
            [
                *(a or b for text in texts for a, b in LITERAL.findall(text)),
                *(it for it in own.values() if isinstance(it, str)),
                *(it["first"] for it in states.values() if isinstance(it.get("first"), str)),
            ]
        )
        for name, column in firsts.items():
            states[name]["first"] = self._first(column, spellings)
            self._first_texts[name] = spellings.add(tidy(as_text(column.cells[0])))
        textual = {a or b for text in texts for a, b in _COMPARED_TO_TEXT.findall(text)}
        textual |= {name for name, default in own.items() if isinstance(default, str)}
        textual |= {
            str(state.get("next")).strip()
            for name, state in states.items()
            if name in textual or isinstance(state.get("first"), str)
        }
        self.values.fill_in([it["name"] for it in document["machines"]], textual, spellings)
        for name in own.keys() & {*textual, *self.values.text_places}:
            own[name] = as_text(own[name]) if type(own[name]) in (int, float) else own[name]
        if own or defaults:
            self.section["values"] = own | defaults.get("values", {})
        document |= {"formulas": self.section} if self.section else {}

    def problem(self, document: Record) -> Problem:
        """A fault in a formula is told at its cell, or in the mapping's file."""
        try:
            problem = Problem.from_dict(document)
            return self._with_firsts_as_text(problem)
        except InputError as error:
            raise type(error)(self._placed(str(error))) from None

    def _placed(self, message: str) -> str:
        if not message.startswith(("formulas", "values.")):
            return message
        places = self._places | {
            f"values.{name}": sources[0].column.header_place
            for name, sources in self.values.sources.items()
        }
        parts = (it for it in places if message.startswith((f"{it}.", f"{it}:")))
        place = places.get(max(parts, key=len, default=""), self.source)
        words = re.findall(r"\w+", message)
        is_about_text = "text" in message and "unknown name" not in message
        reasons = [
            f"{quoted(name)} is text, since {why}"
            for name, why in self.values.text_places.items()
            if is_about_text and name in words
        ]
        reasons += [
            f"{quoted(name)} is text, since formulas.values.{name} is {quoted(default)}"
            for name, default in self.section.get("values", {}).items()
            if is_about_text and name in words and isinstance(default, str)
            if name not in self.values.text_places
        ]
        return f"{place}: " * bool(place) + message + f" ({'; '.join(reasons)})" * bool(reasons)

    def _with_firsts_as_text(self, problem: Problem) -> Problem:
        """Where the colours are 101 and A12, a first colour of 101 is text too."""
        laws, states = problem._tables.laws, self.section.get("state", {})
        changed = {
            name: state | {"first": text}
            for name, state in states.items()
            if name in laws.textual and not isinstance(state["first"], str)
            if (text := self._first_texts.get(name, as_text(state["first"]))) in laws.texts
            if text != "0" or not self.cells.is_exact
        }
        return (
            problem.replace(formulas=self.section | {"state": states | changed})
            if changed
            else problem
        )

    def _formulas(self) -> list[str]:
        section = self.section
        texts = [section.get(key) for key in LAWS]
        texts += [state.get("next") for state in section.get("state", {}).values()]
        texts += [text for it in section.get("measures", {}).values() for text in it.values()]
        return [text for text in texts if isinstance(text, str)]

    def _time_written(self) -> None:
        """What has the wrong shape stays as it is, for the problem to refuse."""

        def column(cell: Any, place: str) -> Column:
            return constants([cell], f"{self.source}: formulas.{place}")

        def is_time(cell: Any) -> bool:
            return isinstance(cell, _TIME) and not isinstance(cell, bool)

        wait = self.section.get("wait", {})
        for key in (key for key in _TIME_FIELDS if is_time(wait.get(key))):
            wait[key] = self._wait_time(column(wait[key], f"wait.{key}"), key)
        for name, curve in self.section.get("curves", {}).items():
            steps, period, place = curve.get("steps"), curve.get("period"), f"curves.{name[:60]}"
            if not (isinstance(steps, list) and (period is None or is_time(period))):
                continue
            for i in (i for i, it in enumerate(steps) if isinstance(it, list) and it[2:]):
                fault = "a step is [from, value]; write a number such as 0.3 with a point"
                self.findings.fault(f"{self.source}: formulas.{place}.steps[{i}]", fault)
            if all(isinstance(it, list) and len(it) == 2 and is_time(it[0]) for it in steps):
                if period is not None:
                    period = time_in(column(period, f"{place}.period"), self.cells, "period")
                timed = [(column(at, f"{place}.steps[{i}]"), v) for i, (at, v) in enumerate(steps)]
                curve |= timed_curve(name, timed, period, self.cells)

    def _wait_time(self, column: Column, key: str) -> float:
        time = time_in(column, self.cells, _TIME_FIELDS[key])
        if time < 0 and is_date(column.cells[0]):
            fault = (
                f"{as_text(column.cells[0])} is before {time_zero(self.cells)}; give a later date"
            )
            self.findings.fault(column.place(0), fault + ', or a length such as "48 h"')
        return time

    def _take_rows(self, defaults: Record) -> dict[str, Column]:
        """Returns the cell of each state's first value."""
        firsts: dict[str, Column] = {}
        for row in (row for row in self.rows if row.layout == "Formulas"):
            if fault := _fault_in(row):
                self.findings.fault(row.place(fault[0]), fault[1])
                continue
            kind, column = row.kind, row.columns["formula"]
            name = fold(row.name) if kind == "wait" else row.name
            owner = self.section if kind in LAWS else self.section.setdefault(_GROUPS[kind], {})
            key = kind if kind in LAWS else name
            part = f"formulas.{kind}" if kind in LAWS else f"formulas.{_GROUPS[kind]}.{name}"
            if not self._claim(part, key in owner, row.place("formula")):
                continue
            if kind == "value":
                self.values.add_column(name, column, [(defaults, ANYWHERE)])
            elif kind == "wait":
                owner[key] = self._wait_time(column, name)
                self._places.setdefault("formulas.wait", row.place("formula"))
            else:
                (text,) = self.cells.each(column, _formula_in, "0")
                owner[key] = text if kind in LAWS else {"next" if kind == "state" else kind: text}
                firsts |= {name: row.columns["first"]} if kind == "state" else {}
        return firsts

    def _claim(self, part: str, is_written: bool, place: str) -> bool:
        earlier = self._places.get(part, self.source if is_written else None)
        if earlier is not None:
            self.findings.fault(place, f"{part[:100]} is given in {earlier} already; keep one")
        self._places[part] = place
        return earlier is None

    def _first(self, column: Column, spellings: Names) -> Any:
        def read(cell: Any) -> Any:
            if is_text(cell, column, self.cells) or is_blank(cell):
                return text_in(cell, spellings)
            return read_number(cell, column, self.cells, None)

        return self.cells.each(column, read, FAULTY)[0]

    def _take_curves(self, rows: list[Row]) -> None:
        """A row without a name goes on with the curve above it."""
        by_curve: dict[str, list[Row]] = {}
        name = ""
        for row in rows:
            name = row.name or name
            if empty := [it for it in ("from", "value") if row.cell(it) is None] + ["curve"] * (
                not name
            ):
                self.findings.fault(row.place(empty[0]), "the step is incomplete; fill this in")
            else:
                by_curve.setdefault(name, []).append(row)
        for name, own in by_curve.items():
            curves = self.section.setdefault("curves", {})
            if self._claim(f"formulas.curves.{name}", name in curves, own[0].place("curve")):
                curves[name] = timed_curve(
                    name, list(map(self._step, own)), self._period(own), self.cells
                )

    def _step(self, row: Row) -> Step:
        column = row.columns["value"]
        (value,) = self.cells.each(column, lambda it: self.cells.number(it, column.sheet), FAULTY)
        return row.columns["from"], value

    def _period(self, rows: list[Row]) -> float | None:
        stated = (row.columns["period"] for row in rows if row.cell("period") is not None)
        periods = {time_in(column, self.cells, "period"): column for column in stated}
        for column in list(periods.values())[1:]:
            self.findings.fault(column.place(0), "the curve has another period already; keep one")
        return next(iter(periods), None)


def _fault_in(row: Row) -> tuple[str, str] | None:
    """The header of the cell that is wrong, and why."""
    kind, name = row.kind, row.name
    if kind not in KINDS:
        return "kind", f"{quoted(kind)} is no kind of formula; {suggestion(kind, KINDS)}"
    if kind in LAWS and name:
        return "name", f"there is one {kind} formula, for all jobs and machines; empty its name"
    if kind == "wait" and fold(name) not in _TIME_FIELDS:
        return "name", "a wait has two rows; name one step and the other until"
    if kind not in LAWS and not name:
        return "name", f"the {kind} has no name; give it one"
    if row.cell("formula") is None:
        return "formula", "it is empty; fill it in, or delete the row"
    if kind == "state" and row.cell("first") is None:
        return "first", "the state has no first value; give one in a column headed first"
    if kind != "state" and row.cell("first") is not None:
        return "first", "only a state has a first value; empty this cell"
    if isinstance(row.cell("formula"), Broken):
        return "formula", "the spreadsheet took this for a formula of its own; type it without ="
    return None


def _formula_in(cell: Any) -> str:
    if type(cell) not in (str, int, float):
        raise CellError("this is no formula; format the cell as text, and type it again")
    return as_text(cell)
