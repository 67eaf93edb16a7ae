"""Operators and functions of numbers and lengths of time. No arithmetic is on integers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

from parasched._errors import quoted
from parasched._files.mapping.expressions.dates import elapsed, shifted
from parasched._files.mapping.expressions.values import (
    Context,
    DivisionByZero,
    Elapsed,
    Fault,
    Span,
    Text,
    Value,
    misfit,
    moment_of,
    number_of,
    reading_of,
    settled,
    span_of,
    text_of,
)
from parasched._files.sheets.grid import CellError
from parasched._files.sheets.headers import UNIT_WORDS, bare_unit
from parasched._problem.records import SECONDS_IN


def add(context: Context, a: Value, b: Value, sign: int = 1) -> Value:
    one, other = reading_of(a), reading_of(b)
    if isinstance(other, date) and sign < 0:
        return elapsed(context, moment_of(a), other)
    if isinstance(one, date):
        return shifted(context, one, b, sign)
    if isinstance(other, date):
        return shifted(context, other, a, sign)
    if isinstance(one, CellError):
        raise misfit(a, "a date", "")
    if not (isinstance(a, Span) or isinstance(b, Span)):
        return number_of(context, a) + sign * number_of(context, b)
    if isinstance(a, Text) and a.column and (day := context.dates_behind(a.column).get(a.cell)):
        return shifted(context, day, b, sign)
    first, second = (span_of(context, it) or number_of(context, it) for it in (a, b))
    return _like((a, b), first + sign * second)


def multiply(context: Context, a: Value, b: Value) -> float:
    return _like((a, b), number_of(context, a) * number_of(context, b))


def divide(context: Context, a: Value, b: Value) -> float:
    return _like(() if isinstance(b, Span) else (a,), number_of(context, a) / _divisor(context, b))


def remainder(context: Context, a: Value, b: Value) -> float:
    """It has the sign of a."""
    dividend, divisor = number_of(context, a), _divisor(context, b)
    return _like((a,), math.fmod(dividend, divisor) if settled(dividend / divisor) % 1 else 0.0)


def _divisor(context: Context, value: Value) -> float:
    if not (number := number_of(context, value)):
        raise DivisionByZero(
            "the mapping divides by 0 here; correct that, or allow for it with coalesce(…)",
            value,
            is_undefined=True,
        )
    return number


def _like(operands: tuple[Value, ...], number: float) -> float:
    """A multiple or a part of a length of time is one too."""
    for operand in operands:
        if isinstance(operand, Span):
            return type(operand)(number)
    return number


def of_number(function: Callable[[float], float]) -> Callable[[Context, Value], float]:
    return lambda context, value: _like((value,), float(function(number_of(context, value))))


def rounded(context: Context, value: Value, digits: Value = 0.0) -> float:
    """Halves go away from zero, in the decimals as they are written."""
    places = max(-300, min(int(number_of(context, digits)), 15))
    scaled = Decimal(repr(settled(number_of(context, value)))).scaleb(places)
    return _like((value,), float(scaled.to_integral_value(ROUND_HALF_UP).scaleb(-places)))


def as_time(context: Context, amount: Value, unit: str) -> Span:
    if isinstance(amount, Elapsed):
        return amount
    if isinstance(reading_of(amount), timedelta):
        context = replace(context, unit=unit)
    return Span(context.cells.in_unit(number_of(context, amount), unit))


def in_unit(context: Context, amount: Value, unit: Value) -> Span:
    word = bare_unit(text_of(unit))
    if (known := word if word in SECONDS_IN else UNIT_WORDS.get(word)) is None:
        message = f"{quoted(text_of(unit))} is no unit of time; write s, min, h or days"
        raise Fault(message, unit, is_undefined=True)
    return as_time(context, amount, known)
