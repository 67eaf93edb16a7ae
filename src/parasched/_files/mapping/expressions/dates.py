"""Functions of dates. They work on the wall clock as it is written, and keep a date's offset."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta

from dateutil.relativedelta import relativedelta

from parasched._errors import quoted
from parasched._files.mapping.expressions.values import (
    Context,
    Elapsed,
    Fault,
    Text,
    Value,
    moment_of,
    number_of,
    reading_of,
    span_of,
    text_of,
)
from parasched._files.sheets.dates import with_time
from parasched._files.sheets.headers import UNIT_WORDS
from parasched._files.sheets.table import CLOCK
from parasched._problem.records import SECONDS_IN

_STEP = re.compile(r"([-+]?) ?([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)) ?([a-z]+)")
_MONTHS_IN = {"month": 1, "months": 1, "year": 12, "years": 12}
_MIDNIGHT = relativedelta(hour=0, minute=0, second=0, microsecond=0)
_LANDMARKS = {
    "start of day": _MIDNIGHT,
    "start of week": _MIDNIGHT + relativedelta(days=-6, weekday=0),
    "start of month": _MIDNIGHT + relativedelta(day=1),
    "start of year": _MIDNIGHT + relativedelta(month=1, day=1),
    **{f"weekday {day}": relativedelta(weekday=(day - 1) % 7) for day in range(7)},
}
_EPOCH, _EPOCH_AS_JULIAN_DAY = datetime(1970, 1, 1, tzinfo=UTC), 2440587.5
_ANY_DAY = datetime(2000, 1, 1)
# The directives that Python's strftime lacks on some platform.
_DIRECTIVES: dict[str, Callable[[datetime], str]] = {
    "e": lambda it: f"{it.day:2}",
    "k": lambda it: f"{it.hour:2}",
    "l": lambda it: f"{it.hour % 12 or 12:2}",
    "f": lambda it: f"{it.second + it.microsecond / 1e6:06.3f}",
    "F": lambda it: it.date().isoformat(),
    "R": lambda it: f"{it:%H:%M}",
    "T": lambda it: f"{it:%H:%M:%S}",
    "P": lambda it: "am" if it.hour < 12 else "pm",
    "s": lambda it: str(int(_unix_time(it))),
    "J": lambda it: repr(_unix_time(it) / SECONDS_IN["days"] + _EPOCH_AS_JULIAN_DAY),
}


def day_of(context: Context, *values: Value) -> date:
    return moment(context, *values).date()


def time_of(context: Context, *values: Value) -> Text:
    return Text(f"{moment(context, *values, is_day_needed=False):%H:%M:%S}", context.cells)


def formatted(context: Context, pattern: Value, *values: Value) -> Text:
    is_day_needed = bool(re.search("%[^HIMSRTPpfkls%]", text_of(pattern)))
    when = moment(context, *values, is_day_needed=is_day_needed)

    def directive(found: re.Match[str]) -> str:
        if found[1] in _DIRECTIVES:
            return _DIRECTIVES[found[1]](when)
        if not re.fullmatch("[aAbBdGHIjmMpSuUVwWyY%]", found[1]):
            raise Fault(
                f"strftime does not know {quoted(found[0])}; use %Y, %m, %d, %H or %M", pattern
            )
        return when.strftime(found[0])

    return Text(re.sub("%(.?)", directive, text_of(pattern)), context.cells)


def moment(context: Context, *values: Value, is_day_needed: bool = True) -> datetime:
    """A date, moved by each of the modifiers after it."""
    modifiers = [(text_of(it).strip().lower(), it) for it in values[1:]]
    if not values or text_of(values[0]).lower() in ("now", "today"):
        when = context.cells.clock.origin
        modifiers = [it for it in modifiers if it[0] != "localtime"]  # which it is already
    elif modifiers and modifiers[0][0] == "unixepoch":
        when = _placed(context, _EPOCH + timedelta(seconds=number_of(context, values[0])))
        del modifiers[0]
    elif isinstance(clock := reading_of(values[0]), timedelta) and not is_day_needed:
        when = _ANY_DAY + clock
    else:
        when = with_time(moment_of(values[0]))
    for words, modifier in modifiers:
        when = _modified(context, when, " ".join(words.split()), modifier)
    return when


def _modified(context: Context, when: datetime, words: str, modifier: Value) -> datetime:
    if words in _LANDMARKS:
        return when + _LANDMARKS[words]
    if words == "localtime":
        aware = when.replace(tzinfo=when.tzinfo or UTC)
        return _placed(context, aware.astimezone(context.cells.zone))
    if words == "utc":
        aware = when.replace(tzinfo=when.tzinfo or context.cells.zone)
        return _placed(context, aware.astimezone(UTC))
    if clock := CLOCK.fullmatch(words.lstrip("+-")):
        hours, minutes, seconds = (float((it or "0").replace(",", ".")) for it in clock.groups())
        step = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        return when - step if words[0] == "-" else when + step
    if found := _STEP.fullmatch(words):
        amount = float(found[2].replace(",", ".")) * (-1 if found[1] == "-" else 1)
        if found[3] in UNIT_WORDS:
            return when + timedelta(seconds=amount * SECONDS_IN[UNIT_WORDS[found[3]]])
        if found[3] in _MONTHS_IN and (months := amount * _MONTHS_IN[found[3]]) % 1 == 0:
            return when + relativedelta(months=int(months))
    raise Fault(
        f"{quoted(words)} does not move a date; write it like '-2 days' or 'start of month'",
        modifier,
    )


def _placed(context: Context, when: datetime) -> datetime:
    """A plan without a zone has only a wall clock."""
    origin = context.cells.origin
    return when if context.cells.zone or (origin and origin.tzinfo) else when.replace(tzinfo=None)


def _unix_time(when: datetime) -> float:
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp()


def shifted(context: Context, start: date, length: Value, sign: int) -> date:
    """Whole days leave a date without a time as one."""
    if (span := span_of(context, length)) is None:
        number_of(context, length)
        raise Fault(
            f"{quoted(text_of(length))} has no unit to move a date by; put days(…) or hours(…) "
            "around it",
            length,
        )
    step = sign * timedelta(seconds=round(span * context.per_unit(), 3))
    is_clock = isinstance(length, Text) and (":" in length.text or type(length.cell) is time)
    if isinstance(start, datetime) or (is_clock and sign > 0):
        return with_time(start) + step
    if not step % timedelta(days=1):
        return start + step
    if context.field not in ("due", "latest_end"):
        return with_time(start) + step
    if step > timedelta(0):
        raise Fault(
            "a due date without a time is the end of its day; to add hours to its start write "
            "datetime([Date]), and to its end datetime([Date], '+1 day')"
        )
    return with_time(start) + timedelta(days=1) + step


def elapsed(context: Context, end: date, start: date) -> Elapsed:
    """Real time, where the zone or the offsets of both are known."""
    moments = [with_time(end), with_time(start)]
    if isinstance(end, datetime) or isinstance(start, datetime):
        moments = [it.replace(tzinfo=it.tzinfo or context.cells.zone) for it in moments]
    if not all(it.tzinfo for it in moments):
        moments = [it.replace(tzinfo=None) for it in moments]
    seconds = _unix_time(moments[0]) - _unix_time(moments[1])
    return Elapsed(context.cells.in_unit(seconds, "seconds"))
