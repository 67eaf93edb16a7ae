"""When two values are equal, and which of them comes first."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from datetime import date, datetime, timedelta
from types import NoneType
from typing import Any

from parasched._files.mapping.expressions.values import (
    Context,
    Elapsed,
    Fault,
    Span,
    Text,
    Value,
    is_empty,
    misfit,
    moment_of,
    reading_of,
    settled,
    span_of,
    text_of,
    truth_of,
)
from parasched._files.sheets.dates import date_behind, with_time
from parasched._files.sheets.grid import EPOCH_1900, CellError
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import is_blank

# Codes that differ although they spell one number: 007 and 7, or 1E3 and 1000.
_CODE = re.compile(r"0\d+|\d+e\d+|true|false")
_WHOLE = re.compile(r"-?\d+")
_YEAR_OR_MONTH = re.compile(r"\d{4}(-(0[1-9]|1[0-2]))?")


def equal(context: Context, a: Value, b: Value) -> bool | None:
    """None is neither yes nor no."""
    if is_empty(a) or is_empty(b):
        return _equals_empty(context, a, b) if is_empty(a) else _equals_empty(context, b, a)
    if type(a) is Text and type(b) is Text and a.folded == b.folded:
        return True
    one, other = reading_of(a), reading_of(b)
    if isinstance(one, date) or isinstance(other, date):
        return _is_same_date(a, b) if isinstance(one, date) else _is_same_date(b, a)
    for truth, word in ((a, b), (b, a)):
        if _is_truth(truth) and isinstance(word, Text) and word.reading is None:
            said = truth_of(word) if type(truth) is bool else TRUTH.get(word.folded)
            return truth_of(truth) == said
    for doubtful, sure in ((a, b), (b, a)):
        if _is_in_doubt(doubtful) and _is_stated_amount(sure):
            raise misfit(doubtful, "a number", "")
    if isinstance(a, Text) and isinstance(b, Text) and not (_is_truth(a) or _is_truth(b)):
        return identity(a) == identity(b)
    return _is_amount(a) and _is_amount(b) and _order_of_amounts(context, a, b) == 0


def _equals_empty(context: Context, empty: Value, other: Value) -> bool | None:
    """An empty cell is no text, but an amount that is not known."""
    if is_empty(other):
        # Rows are not joined on a key that both lack.
        return True if context.field != "on" or _is_quoted(empty) or _is_quoted(other) else None
    if isinstance(other, bool):
        return not other
    if isinstance(other, Text) and not (_is_cell(other) and _is_amount(other)):
        return isinstance(empty, Text) and empty.folded == other.folded  # as for 'n/a'
    is_among_words = isinstance(empty, Text) and not _is_among_numbers(empty)
    is_plain_no = _is_quoted(empty) or (is_among_words and context.field == "where")
    return False if is_plain_no or isinstance(other, date) else None


def _is_same_date(day: Value, other: Value) -> bool:
    try:
        return _order_of_dates(day, other) == 0
    except Fault:
        # A slip in a date, or one that can be read two ways, must not pass for another day.
        is_doubtful = isinstance(reading_of(other), CellError)
        is_alike = re.sub(r"\d+", "0", text_of(day)) == re.sub(r"\d+", "0", text_of(other))
        if is_doubtful and _may_be_a_date(day) and _may_be_a_date(other):
            if not (_is_cell(day) and _is_cell(other)) or (_is_in_doubt(other) and not is_alike):
                raise
        return False


def order(context: Context, a: Value, b: Value) -> int | None:
    """-1 if a comes first, 1 if b does, and 0 for a tie. None if one is empty."""
    if is_empty(a) or is_empty(b):
        if _is_quoted(a if is_empty(a) else b) or (
            context.is_empty_first and not (_is_amount(a) or _is_amount(b))
        ):
            return is_empty(b) - is_empty(a)
        return None
    if isinstance(reading_of(a), date) or isinstance(reading_of(b), date):
        return _order_of_dates(a, b)
    if _is_amount(a) and _is_amount(b):
        return _order_of_amounts(context, a, b)
    for one, other in ((a, b), (b, a)):
        # Codes sort as words, but a word among amounts is a slip.
        is_word = _is_quoted(other) and reading_of(other) is None
        is_slip = _is_among_numbers(other) or (_is_among_numbers(one) and not is_word)
        if _is_in_doubt(other) and _may_be_a_date(other) and _may_be_a_date(one):
            raise misfit(other, "a date", "write it like 2027-03-01")
        if _is_amount(one) and (is_slip or _is_in_doubt(other) or not isinstance(one, Text)):
            raise misfit(other, "a number", "type one, such as 2.5")
    assert isinstance(a, Text) and isinstance(b, Text)
    return _sign(a.folded, b.folded)


def _order_of_amounts(context: Context, a: Value, b: Value) -> int:
    is_timed = any(isinstance(reading_of(it), Span | timedelta) for it in (a, b))
    amounts = []
    for one, other in ((a, b), (b, a)):
        span = span_of(context, one) if is_timed else None
        if is_timed and span is None:
            if isinstance(other, Elapsed) and reading_of(one):
                number = text_of(one)
                raise Fault(f"{number} has no unit; write days({number}) or hours({number})", one)
            # Beside "45 min" under the header "Time (min)", 30 is minutes too.
            column = other.column if isinstance(other, Text) else None
            unit = context.cells.unit_of(column) if column else None
            if not (unit or context.cells.unit) and isinstance(one, Text) and one.column:
                context.cells.findings.warn(
                    f"{one.column.header_place}: beside a time, these numbers are read as hours; "
                    "--unit sets another unit."
                )
            span = Span(reading_of(one) * context.per_unit(unit) / context.per_unit())
        amounts.append(settled(reading_of(one) if span is None else span))
    return _sign(*amounts)


def _order_of_dates(a: Value, b: Value) -> int:
    """As exactly as the less exact one is written: any time on a day equals that day."""
    one, other = (text_of(it) if _is_period(it) else moment_of(it) for it in (a, b))
    if isinstance(one, datetime) and isinstance(other, datetime):
        if one.tzinfo and other.tzinfo:
            return _sign(one.timestamp(), other.timestamp())
        return _sign(one.replace(tzinfo=None), other.replace(tzinfo=None))
    length = min(len(str(one)), len(str(other)))
    return _sign(str(one)[:length], str(other)[:length])


def identity(value: Value) -> tuple[int, Any]:
    """The same for the values of one group, and sorting as empty, numbers, times, dates, words."""
    reading = reading_of(value)
    if is_empty(value):
        return 0, 0
    if isinstance(value, Text) and not _spells_its_reading(value):
        return 5, value.folded
    if isinstance(reading, timedelta):
        return 2, reading
    if isinstance(reading, datetime) and reading.tzinfo:
        return 4, reading.timestamp()
    if isinstance(reading, date):
        return 3, text_of(reading).removesuffix(" 00:00:00")
    return 1, settled(reading)


def _spells_its_reading(text: Text) -> bool:
    """Among words, 1.10 and 7D are codes, and not 1.1 and a week."""
    reading = text.reading
    if reading is None or isinstance(reading, CellError):
        return False
    if isinstance(reading, date) or _is_truth(text):
        return True
    if isinstance(reading, timedelta):
        return ":" in text.text or not isinstance(text.cell, str) or _is_quoted(text)
    if _CODE.fullmatch(text.folded):
        return False
    return bool(_WHOLE.fullmatch(text.folded)) or not _is_cell(text) or _is_among_numbers(text)


def buckets(values: Sequence[Value]) -> list[Hashable]:
    """A key for each value, which any two share that may be equal. This is what a join hashes."""
    readings = [reading_of(value) for value in values]
    kinds = set(map(type, readings))
    has_dates = any(issubclass(kind, date) for kind in kinds)
    doubtful = [it for it, own in zip(values, readings, strict=True) if isinstance(own, CellError)]
    # Where these are found, all dates or all amounts must be compared one by one.
    are_dates_vague = has_dates and (
        any(getattr(it, "tzinfo", None) for it in readings) or any(map(_may_be_a_date, doubtful))
    )
    are_amounts_vague = (
        any(isinstance(it, Span) or (has_dates and _is_period(it)) for it in values)
        or (timedelta in kinds and any(type(it) is float for it in values))
        or (any(map(_is_in_doubt, doubtful)) and any(map(_is_stated_amount, values)))
    )

    def key(value: Value, reading: Any) -> Hashable:
        if isinstance(value, Fault) or is_empty(value):
            return ""
        if has_dates and isinstance(reading, float):
            reading = date_behind(reading, EPOCH_1900) or reading
        if reading is None:
            assert isinstance(value, Text)
            if value.folded not in TRUTH:
                return "" if is_blank(value.text) else value.folded
            reading = TRUTH[value.folded]
        if are_amounts_vague or (are_dates_vague and isinstance(reading, date | CellError)):
            return None
        if isinstance(value, Text) and isinstance(reading, CellError):
            return value.folded
        if isinstance(reading, date):
            return with_time(reading).date() if kinds - {datetime, NoneType} else reading
        return reading if isinstance(reading, timedelta) else settled(reading)

    return list(map(key, values, readings))


def _sign(a: Any, b: Any) -> int:
    return (a > b) - (a < b)


def _is_cell(value: Value) -> bool:
    return isinstance(value, Text) and value.reference is not None


def _is_quoted(value: Value) -> bool:
    return isinstance(value, Text) and value.column is None


def _is_period(value: Value) -> bool:
    return _is_quoted(value) and bool(_YEAR_OR_MONTH.fullmatch(text_of(value)))


def _is_amount(value: Value) -> bool:
    return isinstance(reading_of(value), int | float | timedelta)


def _is_stated_amount(value: Value) -> bool:
    return _is_amount(value) and (_is_quoted(value) or not isinstance(value, Text))


def _may_be_a_date(value: Value) -> bool:
    """Among other codes, 10-11-12 is a part's number."""
    return not isinstance(value, Text) or value.column is None or value.among is date


def _is_in_doubt(value: Value) -> bool:
    return isinstance(doubt := reading_of(value), CellError) and bool(doubt.choices)


def _is_among_numbers(value: Value) -> bool:
    return isinstance(value, Text) and value.among is float


def _is_truth(value: Value) -> bool:
    """A CSV file has Excel's TRUE as that word."""
    return value.folded in ("true", "false") if isinstance(value, Text) else type(value) is bool
