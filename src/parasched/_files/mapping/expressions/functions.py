"""The table of operators and functions, and those that choose between their values."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

from parasched._files.mapping.expressions import arithmetic, dates, texts
from parasched._files.mapping.expressions.comparisons import equal, order
from parasched._files.mapping.expressions.values import (
    Context,
    Fault,
    Span,
    Text,
    Value,
    is_empty,
    number_of,
    span_of,
    text_of,
    truth_of,
)
from parasched._files.sheets.rule_cells import read_truth
from parasched._problem.records import SECONDS_IN


class Takes(Enum):
    """What a function is called with. Given anything else, that is its result."""

    FILLED = auto()
    EMPTY = auto()
    FAULTS = auto()


@dataclass(frozen=True)
class Function:
    call: Callable[..., Any]
    takes: Takes = Takes.FILLED
    usage: str = "x"
    least: int = 1
    most: float = 1


def _sound(value: Value) -> Value:
    if isinstance(value, Fault):
        raise value.with_traceback(None)
    return value


def _is_null(context: Context, value: Value) -> bool:
    return (isinstance(value, Fault) and value.is_undefined) or is_empty(_sound(value))


def _coalesce(context: Context, *values: Value) -> Value:
    return next((it for it in values[:-1] if not _is_null(context, it)), values[-1])


def _decided(verdict: bool, conditions: Iterable[Callable[[], bool | None]]) -> bool | Fault | None:
    """Kleene's OR for True, and AND for False. One that decides makes up for a fault in another."""
    result: bool | Fault | None = not verdict
    for condition in conditions:
        try:
            if (truth := condition()) is verdict:
                return verdict
        except Fault as fault:
            result = result if isinstance(result, Fault) else fault.with_traceback(None)
        else:
            result = None if truth is None and not isinstance(result, Fault) else result
    return result


def _connective(verdict: bool, context: Context, *values: Value) -> Value:
    return _decided(verdict, (partial(truth_of, it) for it in values))


def _not(context: Context, value: Value) -> bool | None:
    return None if (truth := truth_of(value)) is None else not truth


def _ordering(holds: Callable[[int, int], bool], context: Context, a: Value, b: Value) -> Any:
    return None if (sign := order(context, a, b)) is None else holds(sign, 0)


def _between(context: Context, value: Value, low: Value, high: Value) -> Value:
    sides = ((low, value), (value, high))
    return _decided(False, (partial(_ordering, operator.le, context, *it) for it in sides))


def _in(context: Context, value: Value, *items: Value) -> Value:
    return _decided(True, (partial(equal, context, value, it) for it in items))


def _is(context: Context, a: Value, b: Value) -> bool:
    return (is_empty(a) and is_empty(b)) or bool(equal(context, a, b))


def _case(context: Context, *branches: Value) -> Value:
    pairs = zip(branches[::2], branches[1::2], strict=False)
    return next((result for test, result in pairs if truth_of(test)), branches[-1])


def _case_of(context: Context, subject: Value, *branches: Value) -> Value:
    pairs = zip(branches[::2], branches[1::2], strict=False)
    matches = (result for it, result in pairs if equal(context, _sound(subject), _sound(it)))
    return next(matches, branches[-1])


def extreme(sign: int, context: Context, *values: Value) -> Value:
    """The least for -1, and the greatest for 1. It passes over what is empty."""
    filled = [it for it in values if not is_empty(it)]
    if any(isinstance(it, Span) for it in filled):
        filled = [span_of(context, it) or Span(number_of(context, it)) for it in filled]
    best = filled[0] if filled else None
    for value in filled[1:]:
        best = value if order(context, value, best) == sign else best
    return best


def _yes(context: Context, value: Value) -> bool:
    return read_truth(value.cell) if isinstance(value, Text) else bool(truth_of(value))


def _share(context: Context, value: Value) -> float:
    """Of anything but a column, whose shares are worked out together."""
    return 0.0 if is_empty(value) else number_of(context, value)


def _nullif(context: Context, value: Value, unwanted: Value) -> Value:
    return None if equal(context, value, unwanted) else value


def _length(context: Context, value: Value) -> float:
    return float(len(text_of(value)))


OPERATORS = {
    "+": Function(arithmetic.add),
    "-": Function(partial(arithmetic.add, sign=-1)),
    "*": Function(arithmetic.multiply),
    "/": Function(arithmetic.divide),
    "%": Function(arithmetic.remainder),
    "||": Function(texts.concatenated, Takes.EMPTY),
    "=": Function(equal, Takes.EMPTY),
    "<": Function(partial(_ordering, operator.lt), Takes.EMPTY),
    "<=": Function(partial(_ordering, operator.le), Takes.EMPTY),
    ">": Function(partial(_ordering, operator.gt), Takes.EMPTY),
    ">=": Function(partial(_ordering, operator.ge), Takes.EMPTY),
    "between": Function(_between, Takes.EMPTY),
    "in": Function(_in, Takes.EMPTY),
    "is": Function(_is, Takes.EMPTY),
    "like": Function(texts.like, Takes.EMPTY),
    "not": Function(_not, Takes.EMPTY),
    "is null": Function(_is_null, Takes.FAULTS),
    "and": Function(partial(_connective, False), Takes.FAULTS),
    "or": Function(partial(_connective, True), Takes.FAULTS),
    "case": Function(_case, Takes.FAULTS),
    "case of": Function(_case_of, Takes.FAULTS),
}
_MOVED = "date, '-1 day', …"
FUNCTIONS = {
    **{unit: Function(partial(arithmetic.as_time, unit=unit)) for unit in SECONDS_IN},
    "in_unit": Function(arithmetic.in_unit, Takes.FILLED, "x, [Unit]", 2, 2),
    "share": Function(_share, Takes.EMPTY, "[Progress]"),
    "listed": Function(texts.listed, Takes.EMPTY, "[Item], [List]", 2, 2),
    "yes": Function(_yes, Takes.EMPTY, "[Flag]"),
    # The slack keeps 0.1 * 3 * 10 from becoming 4.
    "ceil": Function(arithmetic.of_number(lambda x: math.ceil(x - 1e-9))),
    "floor": Function(arithmetic.of_number(lambda x: math.floor(x + 1e-9))),
    "abs": Function(arithmetic.of_number(abs)),
    "round": Function(arithmetic.rounded, Takes.FILLED, "x, digits", 1, 2),
    "min": Function(partial(extreme, -1), Takes.EMPTY, "x, y, …", 2, math.inf),
    "max": Function(partial(extreme, 1), Takes.EMPTY, "x, y, …", 2, math.inf),
    "coalesce": Function(_coalesce, Takes.FAULTS, "x, y, …", 2, math.inf),
    "nullif": Function(_nullif, Takes.EMPTY, "x, unwanted", 2, 2),
    "iif": Function(_case, Takes.FAULTS, "condition, then, else", 3, 3),
    "lower": Function(texts.of_text(str.lower), Takes.FILLED, "text"),
    "upper": Function(texts.of_text(str.upper), Takes.FILLED, "text"),
    "trim": Function(texts.trimmed, Takes.EMPTY, "text", 1, 2),
    "substr": Function(texts.part, Takes.EMPTY, "text, start, length", 2, 3),
    "replace": Function(texts.replaced, Takes.EMPTY, "text, old, new", 3, 3),
    "instr": Function(texts.position, Takes.EMPTY, "text, part", 2, 2),
    "length": Function(_length, Takes.EMPTY, "text"),
    "date": Function(dates.day_of, Takes.FILLED, _MOVED, 0, math.inf),
    "datetime": Function(dates.moment, Takes.FILLED, _MOVED, 0, math.inf),
    "time": Function(dates.time_of, Takes.FILLED, _MOVED, 0, math.inf),
    "strftime": Function(dates.formatted, Takes.FILLED, f"'%Y-%m', {_MOVED}", 1, math.inf),
}
