"""From a sheet's columns to an expression's cells, with each fault told at its cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from parasched._errors import InputError
from parasched._files.mapping.expressions.comparisons import identity
from parasched._files.mapping.expressions.evaluation import Evaluation, loaded
from parasched._files.mapping.expressions.joins import Side, Unjoinable, matching_rows
from parasched._files.mapping.expressions.syntax import Expression, Node
from parasched._files.mapping.expressions.units import check_sums
from parasched._files.mapping.expressions.values import (
    Context,
    DivisionByZero,
    Fault,
    Span,
    Text,
    Value,
    is_empty,
    reading_of,
    settled,
    span_of,
    text_of,
)
from parasched._files.mapping.expressions.vectors import Budget, Vector
from parasched._files.sheets.cells import FAULTY, MOMENTS, SPANS, Cells
from parasched._files.sheets.table import Column, is_blank


class Engine:
    """Each method takes a column for each of the expression's references."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.findings, self.budget = cells, cells.findings, Budget()

    def values(
        self,
        expression: Expression,
        columns: Sequence[Column],
        count: int,
        place: str,
        field: str,
        *,
        is_choice: bool = False,
    ) -> tuple[list[Any], bool]:
        """A cell for each row, and whether its numbers are times in the problem's unit.

        `is_choice` marks the duration on one of several machines, where a rate of 0 bars that one.
        """
        context = Context(self.cells, field)
        vector = self._evaluated(context, expression.tree, columns, count, place)
        self._check_lost(expression, vector, columns, place)
        check_sums(expression.tree, columns, place, self.findings)
        if is_choice and any(isinstance(it, DivisionByZero) for it in vector.values):
            self.findings.note(f"Where {place} divides by 0, the job cannot run on that machine.")
            sound = [None if isinstance(it, DivisionByZero) else it for it in vector.values]
            vector = Vector(sound, vector.codes)
        self._report(vector, columns, place)
        if field not in MOMENTS | SPANS and any(isinstance(it, Fault) for it in vector.values):
            self.findings.stop_on_faults()
        lengths = vector.spread(len(it.text) if type(it) is Text else 0 for it in vector.values)
        self.budget.check_size(characters=int(lengths.sum()))
        is_timed = bool(expression.units) or any(isinstance(it, Span) for it in vector.values)
        cells = [_as_cell(context, it, is_timed) for it in vector.values]
        return Vector(cells, vector.codes).tolist(), is_timed

    def verdicts(
        self, expression: Expression, columns: Sequence[Column], count: int, place: str
    ) -> list[bool | None]:
        """Whether each row meets a condition. None is neither yes nor no."""
        context, tree = Context(self.cells, "where"), Node("and", (expression.tree,))
        self._report(
            vector := self._evaluated(context, tree, columns, count, place), columns, place
        )
        if None in (verdicts := vector.tolist()):
            unknown, context = verdicts.index(None), replace(context, is_empty_first=True)
            vector = self._evaluated(context, tree, columns, count, place)
            self._report(vector, columns, place)
            verdicts = vector.tolist()
            if None not in verdicts:
                empty = next((it for it in columns if is_blank(it.cells[unknown])), None)
                self.findings.warn(
                    f"{empty.place(unknown) if empty else place}: {place} takes an empty cell to "
                    "come before every date and text; say what it stands for with coalesce(…)."
                )
        return [False if isinstance(it, Fault) else it for it in verdicts]

    def identities(self, column: Column) -> list[Any]:
        """The same for cells that spell one value, and None for an empty one."""
        vector = loaded(self.cells, column, 0)
        self._report(vector, [column], column.header_place)
        keys = [_distinct_key(it) if type(it) is Text and it.text else None for it in vector.values]
        return Vector(keys, vector.codes).tolist()

    def pairs(
        self,
        on: Expression,
        columns: Sequence[tuple[int, Column]],
        counts: Sequence[int],
        place: str,
    ) -> np.ndarray:
        """The rows of two tables that match. Each column comes with its side, 0 or 1."""
        if any(node.name == "over" for node in on.tree.walk()):
            raise InputError(f"{place}: a total with OVER cannot join rows; use it in a field")
        with self.budget.spent_on(place):
            vectors: tuple[dict[int, Vector], ...] = ({}, {})
            for reference, (side, column) in enumerate(columns):
                vectors[side][reference] = loaded(self.cells, column, reference)
            try:
                sides = map(Side, vectors, counts)
                return matching_rows(Context(self.cells, "on"), self.budget, on.tree, *sides)
            except Unjoinable as error:
                faults = error.faults
        for fault, *rows in faults:
            at = place
            if fault.reference is not None:
                side, column = columns[fault.reference]
                at = column.place(rows[side])
            self.findings.ask(at, str(fault), fault.choices)
        self.findings.stop_on_faults()
        return np.zeros((0, 2), np.int64)

    def _evaluated(
        self, context: Context, tree: Node, columns: Sequence[Column], count: int, place: str
    ) -> Vector:
        with self.budget.spent_on(place):
            vectors = {i: loaded(self.cells, column, i) for i, column in enumerate(columns)}
            return Evaluation(context, self.budget, vectors, count).of(tree)

    def _report(self, vector: Vector, columns: Sequence[Column], place: str) -> None:
        faulty = np.flatnonzero(vector.spread(isinstance(it, Fault) for it in vector.values))
        told: set[Fault] = set()
        for i, fault in zip(faulty.tolist(), vector.at(faulty).tolist(), strict=True):
            at, culprit = place, fault.culprit
            if fault.reference is not None:
                column, row = columns[fault.reference], i
                is_cell = isinstance(culprit, Text) and culprit.reference is not None
                if is_cell and column.cells[i] != culprit.cell:  # a total has it from another row
                    if fault in told:
                        continue
                    row = column.cells.index(culprit.cell)
                at = column.place(row)
            told.add(fault)
            self.findings.ask(at, str(fault), fault.choices)

    def _check_lost(
        self, expression: Expression, vector: Vector, columns: Sequence[Column], place: str
    ) -> None:
        """Warn of an empty value from cells that are not empty, unless that is asked for."""
        if any(
            node.name == "nullif" or (node.name == "constant" and node.value in (None, ""))
            for node in expression.tree.walk()
        ):
            return
        for i in np.flatnonzero(vector.spread(map(is_empty, vector.values))).tolist():
            if columns and not any(is_blank(column.cells[i]) for column in columns):
                self.findings.warn(
                    f"{columns[0].place(i)}: {place} is empty here, although its cells are not; "
                    "correct it, or say that this is meant with coalesce(…, '')."
                )
                return


def _as_cell(context: Context, value: Value, is_timed: bool) -> Any:
    """A cell that was only chosen stays as it is written, for its field to read."""
    if isinstance(value, Fault):
        return FAULTY
    if is_empty(value):
        return None
    reading, is_time = reading_of(value), context.field in MOMENTS | SPANS
    if isinstance(value, Text) and not (is_time and isinstance(reading, float | date)):
        if context.field in SPANS and isinstance(reading, timedelta):
            return reading
        return float(value.cell) if type(value.cell) is bool else value.cell
    if isinstance(reading, date):
        if context.field in MOMENTS:
            return reading
        return reading.isoformat(" ") if isinstance(reading, datetime) else text_of(reading)
    span = span_of(context, value) if is_timed else None
    return (float(span or reading) if is_time else settled(float(reading))) or 0.0  # never -0


def _distinct_key(cell: Text) -> Any:
    """The machines 1.1 and 1.10 are two."""
    is_fraction = isinstance(cell.reading, float) and cell.reading % 1 != 0
    return cell.folded if is_fraction or cell.is_empty else identity(cell)
