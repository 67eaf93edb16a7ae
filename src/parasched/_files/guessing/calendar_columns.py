"""Which columns of a calendar hold its days, its hours, and its starts and ends."""

from __future__ import annotations

import re
from functools import partial
from typing import NamedTuple

from parasched._files.sheets.day_names import (
    is_numbered,
    languages_of,
    spelled,
    weekday_headers,
    weekdays_in,
)
from parasched._files.sheets.hints import may_hold_dates, meaning, unit_named, values_of, words_of
from parasched._files.sheets.opening_hours import STATES, can_read, has_range, hours_in, is_clock
from parasched._files.sheets.table import Column

CLOSED = re.compile(
    r"holiday|maintenance|\bpm\b|down|closure|closed|break|lunch|outage|unavail|non ?working|"
    r"\boff\b|absence|repair|feriado|feiertag|wartung"
)
OPEN = re.compile(r"shift|calendar|hours|schedule|availab|schicht|turno")
_DAYS = re.compile(
    r"((work|working|shift|week|open|opening|operating|production|run|active) ?)?(days?|weekdays?)"
    r"( (of (the )?week|of operation|open|worked|no|nr|num|number|index|name))?|dow|"
    r"(wochen|arbeits)?tage?|dias?|jours?|giorn[oi]|dag(en)?"
)
_FROM = "from|starts?|begins?|opens?|von|beginn|desde|inicio"
_TO = "to|until|ends?|finish|closes?|bis|ende|hasta|fin"
_BESIDE_A_DAY = re.compile(rf"(?i)\b(hours|time|shift( \d)?|{_FROM}|({_TO})(?!.))\b")
_LENGTH = re.compile(
    r"(duration|length|downtime|dauer)( in)?( \w+)?|((number|no) of )?(days|hours|minutes)"
)
_SETS_OF_WEEKDAYS = 2**7


class Pair(NamedTuple):
    """A start and its end, with the rest of their headers."""

    words: str
    first: Column
    last: Column


def holds_dates(column: Column) -> bool:
    """Perhaps as serial numbers, if its header speaks of a date."""
    is_headed = re.search(rf"\b(date|datum|fecha|{_FROM}|{_TO})\b", words_of(column.title))
    return column.has_dates or bool(is_headed and may_hold_dates(column))


def has_hours(column: Column, is_of_machines: bool) -> bool:
    """A slip in a few cells is then reported, and does not lose the column."""
    values = values_of(column)
    if not values or column.is_numeric() or is_headed_days(column) or _numbers_days(column):
        return False
    if all(can_read(hours_in, it) for it in values):
        return True
    # A machine's 10-40 may as well be a range of widths.
    is_timed = not is_of_machines or OPEN.search(words_of(column.title))
    ranges = {it for it in values if has_range(it) and (is_timed or ":" in it)}
    return bool(ranges) and not column.has_dates and 2 * len(ranges) >= len(values - STATES.keys())


def is_headed_days(column: Column) -> bool:
    return bool(_DAYS.fullmatch(words_of(column.title)))


def _numbers_days(column: Column) -> bool:
    """Nobody works from 1 to 5 o'clock without a header that says so."""
    is_timed = re.search("hours|time|break|lunch", words_of(column.title))
    return not is_timed and all(re.fullmatch("1 ?[-–] ?[2-7]", it) for it in values_of(column))


def has_days(column: Column) -> bool:
    """By its header whatever it holds, or else by the dates and the days' names in it."""
    values = values_of(column)
    if not values or holds_dates(column) or is_headed_days(column) or _numbers_days(column):
        return bool(values)
    if len(values) > _SETS_OF_WEEKDAYS or meaning(column):
        return False
    read = partial(weekdays_in, languages=languages_of(values))
    named = [it for it in values if len(it) > 1 and it != "all" and not is_numbered(it)]
    return 2 * sum(can_read(read, it) for it in named) >= len(values)


def has_only_dates(column: Column) -> bool:
    """Without times of day."""
    texts = (it.replace("00:00:00", "") for it in values_of(column))
    return holds_dates(column) and not any(
        re.search(r"\d:\d\d|^\d{5}[.,]|^\d{10}$", it) for it in texts
    )


def is_count(column: Column) -> bool:
    return column.is_numeric() and words_of(column.title).endswith("days")


def start_and_length(columns: list[Column]) -> tuple[Column, Column | None, Column] | None:
    """A column of dates, one of times of day if there is one, and one of lengths with a unit."""
    dates = [c for c in columns if holds_dates(c)]
    times = [c for c in columns if c.has_times_of_day and not length_unit(c)]
    lengths = [c for c in columns if length_unit(c)]
    if not (len(dates) == len(lengths) == 1 and len(times) < 2):
        return None
    if times and not re.search(rf"\b({_FROM}|time)\b", words_of(times[0].title)):
        return None
    return dates[0], next(iter(times), None), lengths[0]


def length_unit(column: Column) -> str | None:
    """Not of working days, which would have to be counted on the calendar itself."""
    is_length = _LENGTH.fullmatch(words_of(column.title)) and column.is_numeric()
    return unit_named(column) if is_length else None


def weekday_columns(columns: list[Column]) -> dict[Column, str]:
    """Those with a header such as "Mon" or "Sat start", and their days."""
    labels = [_BESIDE_A_DAY.sub("", column.label.replace("_", " ")) for column in columns]
    return {columns[i]: spelled(days) for i, days in weekday_headers(labels).items()}


def pairs_in(columns: list[Column], is_of_machines: bool) -> list[Pair]:
    ends: dict[str, tuple[list[Column], list[Column]]] = {}
    is_weekly = any(map(is_headed_days, columns))
    for column in columns:
        words = words_of(column.title)
        for side, end in enumerate((_FROM, _TO)):
            rest, count = re.subn(rf"\b({end})\b", "", words)
            rest = " ".join(rest.split())
            if count and (
                column.has_times_of_day
                or (holds_dates(column) and (not is_of_machines or CLOSED.search(words)))
                or (column.is_numeric() and ("shift" in words or (is_weekly and not rest)))
                or any(map(is_clock, values_of(column)))
            ):
                ends.setdefault(rest, ([], []))[side].append(column)
    return [Pair(words, *pair) for words, own in ends.items() for pair in zip(*own, strict=False)]
