"""Times that a user types beside a problem: a number, a length such as 8h, or a date."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta

from parasched._errors import InputError, quoted
from parasched._files.sheets.headers import UNIT_WORDS
from parasched._problem.problem import Problem
from parasched._problem.records import SECONDS_IN
from parasched._problem.wall_clock import Timescale

TypedTime = float | str | date | timedelta
_LENGTH = re.compile(r"\+?(?P<amount>(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?) *(?P<unit>[a-z]*)")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def typed_time(problem: Problem, given: TypedTime, examples: str) -> float:
    """On the problem's clock. A time of day is on the day of time 0."""
    unit = problem._tables.settings.unit
    text = (
        f"{given.total_seconds()} seconds" if isinstance(given, timedelta) else str(given).strip()
    )
    if _TIME_OF_DAY.fullmatch(text):
        return _on_the_day_of(problem, 0.0, text)
    if length := _LENGTH.fullmatch(text.lower()):
        amount, own_unit = float(length["amount"]), UNIT_WORDS.get(length["unit"])
        if not length["unit"]:
            return amount
        if own_unit and not unit:
            raise InputError(f"the problem has no unit to count {text} in; give a plain number")
        if own_unit and unit:
            return amount * SECONDS_IN[own_unit] / SECONDS_IN[unit]
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{quoted(given)} is no time; give one such as {examples}") from None
    # As text, a `datetime` has lost its `fold`.
    return _scale(problem).time(given if isinstance(given, datetime) else moment)


def typed_span(problem: Problem, text: str) -> tuple[float, float]:
    """FROM..TO. A last date without a time counts whole, and an empty FROM is time 0.

    A time of day is on the day of time 0, or as TO, the next such time after FROM.
    """
    first, dots, last = (part.strip() for part in text.partition(".."))
    if not (dots and last):
        raise InputError("write the times as FROM..TO, as in 8..12 or 2027-03-01T14:00..18:00")
    examples = "12, 8h, 14:00 or 2027-03-01T14:00"
    try:
        begin = typed_time(problem, first or 0.0, examples)
        if _TIME_OF_DAY.fullmatch(last):
            end = _on_the_day_of(problem, begin, last)
            end = end if end > begin else _on_the_day_of(problem, begin, last, days_later=1)
        else:
            end = typed_time(problem, last, examples)
            end = _on_the_day_of(problem, end, "24:00") if _DAY.fullmatch(last) else end
    except OverflowError:
        raise InputError("this lies beyond the calendar; give an earlier time") from None
    if not begin < end:
        raise InputError("it does not end after it begins; swap the two times")
    return begin, end


def _on_the_day_of(problem: Problem, when: float, text: str, days_later: int = 0) -> float:
    scale, (hours, minutes) = _scale(problem), map(int, text.split(":"))
    midnight = datetime.combine(scale.clock.moment(round(when * scale.unit, 3)).date(), time())
    return scale.time(midnight + timedelta(days_later, hours=hours, minutes=minutes))


def _scale(problem: Problem) -> Timescale:
    if not (scale := problem._timescale):
        raise InputError("the problem has no origin and unit for a date; give a plain number")
    return scale
