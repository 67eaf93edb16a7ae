"""Works out an expression's tree for all rows at once."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from itertools import islice, repeat
from typing import Any

import numpy as np

from parasched._files.mapping.expressions.comparisons import buckets
from parasched._files.mapping.expressions.functions import FUNCTIONS, OPERATORS, Function, Takes
from parasched._files.mapping.expressions.shortcuts import shortcut
from parasched._files.mapping.expressions.syntax import Node
from parasched._files.mapping.expressions.values import (
    Context,
    Fault,
    Text,
    Value,
    is_empty,
    number_of,
)
from parasched._files.mapping.expressions.vectors import Budget, Vector, combinations, numbered
from parasched._files.mapping.expressions.windows import over
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.dates import looks_like_a_date
from parasched._files.sheets.grid import CellError, as_text
from parasched._files.sheets.hints import values_of
from parasched._files.sheets.table import Column, is_blank


def loaded(cells: Cells, column: Column, reference: int) -> Vector:
    among = float if column.is_numeric() else date if _has_mostly_dates(column) else None

    def value(cell: Any) -> Value:
        text = Text(cell, cells, column, reference, among)
        try:
            cells.check_saved(cell, column.sheet, column.title)
        except CellError as error:
            return Fault(str(error), text)
        return text

    codes = numbered(map(_spelling, column.cells))
    rows = combinations([codes], len(codes))[0].tolist()
    return Vector([value(column.cells[i]) for i in rows], codes)


def _has_mostly_dates(column: Column) -> bool:
    filled = list(islice((cell for cell in column.cells if not is_blank(cell)), 200))
    dates = [it for it in filled if isinstance(it, date) or looks_like_a_date(as_text(it))]
    return 2 * len(dates) > len(filled)


def _spelling(cell: Any) -> Any:
    """Python takes 1 for TRUE and for 001, and a time for the same one in another zone."""
    return cell if type(cell) in (str, float) else (type(cell), as_text(cell), cell)


class Evaluation:
    """`columns` has a vector of `count` rows for each reference."""

    def __init__(
        self, context: Context, budget: Budget, columns: Mapping[int, Vector], count: int
    ) -> None:
        self.context, self.budget, self.columns, self.count = context, budget, columns, count
        self._characters = 0

    def of(self, tree: Node) -> Vector:
        stack: list[Vector] = []
        for node in tree.walk():
            first = len(stack) - len(node.operands)
            stack[first:] = [self._node(node, stack[first:])]
        return stack[0]

    def _node(self, node: Node, operands: list[Vector]) -> Vector:
        context = replace(self.context, unit=node.unit)
        if node.name == "column":
            return self.columns[node.value]
        if node.name == "constant":
            value = Text(node.value, context.cells) if type(node.value) is str else node.value
            return Vector.constant(value, self.count)
        self.budget.check_time()
        if node.name == "over":
            return over(context, node.value, operands)
        function = OPERATORS.get(node.name) or FUNCTIONS[node.name]
        if node.name == "share" and node.operands[0].name == "column":
            function = replace(function, call=_share_of_column(operands[0]))
        elif node.name in ("min", "max"):
            function = replace(function, call=_unless_all_empty(function.call, node))
        elif node.name == "in" and all(it.name == "constant" for it in node.operands[1:]):
            call = _among_likely(function.call, operands[0], [it.values[0] for it in operands[1:]])
            function, operands = replace(function, call=call), operands[:1]
        elif quick := shortcut(node.name, operands):
            results, rows = quick[0], np.flatnonzero(~quick[1])
            if not len(rows):
                return results
            rest = self._applied(
                context, node, function, [it.at(rows) for it in operands], len(rows)
            )
            codes = results.codes.astype(np.int64)
            codes[rows] = rest.codes.astype(np.int64) + len(results.values)
            return Vector(results.values + rest.values, codes).compacted()
        return self._applied(context, node, function, operands, self.count)

    def _applied(
        self, context: Context, node: Node, function: Function, operands: list[Vector], count: int
    ) -> Vector:
        rows, codes = combinations([it.codes for it in operands if it.values[1:]], count)
        columns = (
            it.at(rows).tolist() if it.values[1:] else it.values * len(rows) for it in operands
        )
        calls: Iterable[tuple[Value, ...]] = (
            zip(*columns, strict=True) if operands else repeat((), len(rows))
        )
        call, results = _guarded(function, operands), []
        for values in calls:
            self.budget.check_time()
            try:
                result = call(context, *values)
                if isinstance(result, float) and not math.isfinite(result):
                    raise OverflowError
            except Fault as fault:
                result = fault.with_traceback(None)
            except CellError as error:
                result = Fault(str(error), values[0])
            except (ArithmeticError, ValueError, OSError):
                result = Fault("it gives a number or a date that is too large; correct it")
            if type(result) is Text and result.reference is None:
                self._characters += len(result.text)
                self.budget.check_size(characters=self._characters)
            elif isinstance(result, Fault) and result.reference is None and result not in values:
                result.reference = _to_blame(node, values, result.culprit)
            results.append(result)
        return Vector.of(results, codes)


def _guarded(function: Function, operands: list[Vector]) -> Callable[..., Any]:
    """The function, behind a check for what it does not take if any operand holds that."""

    def is_barred(value: Value) -> bool:
        return isinstance(value, Fault) or (function.takes is Takes.FILLED and is_empty(value))

    def call(context: Context, *values: Value) -> Value:
        if not any(map(is_barred, values)):
            return function.call(context, *values)
        return next((it for it in values if isinstance(it, Fault)), None)

    if function.takes is Takes.FAULTS or not any(any(map(is_barred, it.values)) for it in operands):
        return function.call
    return call


def _to_blame(node: Node, values: tuple[Value, ...], culprit: Value) -> int | None:
    """The first column of the operand at fault. None if it is the mapping's own."""
    pairs = zip(node.operands, values, strict=False)
    operand = next((it for it, value in pairs if culprit is not None and value is culprit), node)
    return next(iter(operand.references()), None) if culprit is not None else None


def _unless_all_empty(call: Callable[..., Any], node: Node) -> Callable[..., Any]:
    """A constant is a limit on a value, and no substitute: min([Hours], 8) may be empty."""
    own = [i for i, operand in enumerate(node.operands) if operand.references()]
    return lambda context, *values: (
        None if own and all(is_empty(values[i]) for i in own) else call(context, *values)
    )


def _among_likely(
    call: Callable[..., Any], vector: Vector, items: list[Value]
) -> Callable[..., Any]:
    """IN, which tries only the items of a value's bucket."""
    keys, likely = buckets([*items, *vector.values]), defaultdict(list)
    for key, item in zip(keys, items, strict=False):
        likely[key].append(item)
    own = dict(zip(map(id, vector.values), keys[len(items) :], strict=True))
    is_plain = not any(type(it) is bool or is_empty(it) for it in items)
    return lambda context, value: call(
        context, value, *(likely[own[id(value)]] if is_plain and not is_empty(value) else items)
    )


def _share_of_column(vector: Vector) -> Callable[[Context, Value], float]:
    """From 50%, 0.5 or 50. The whole column says which of the last two it uses."""
    cell = next((it for it in vector.values if isinstance(it, Text)), None)
    written = values_of(cell.column.origin) if cell and cell.column else set()
    plain = {word for word in written if word != "0" and not word.endswith("%")}
    if cell and cell.column and plain == {"1"}:
        cell.cells.findings.warn(
            f"{cell.column.header_place}: 1 is read as all done; write 1% if it is that."
        )
    is_percent = not all(re.fullmatch(r"1|0?[.,]\d+", word) for word in plain)

    def share(context: Context, value: Value) -> float:
        if not isinstance(value, Text) or value.is_empty:
            return 0.0
        return number_of(context, value) / (100 if is_percent and "%" not in value.text else 1)

    return share
