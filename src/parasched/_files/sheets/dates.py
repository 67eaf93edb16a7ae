"""Dates as people type them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property, lru_cache

from dateutil import parser

from parasched._errors import quoted
from parasched._files.sheets.grid import CellError, Findings, Sheet, tidy
from parasched._files.sheets.questions import Choice
from parasched._files.spelling import narrowed

_ORDERS = Choice("for the day first", "dates", "dmy"), Choice("for the month first", "dates", "mdy")
_YEAR_LAST = re.compile(r"(?:[A-Za-z]{3,9},? )?(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d])")
_YEAR_FIRST = re.compile(r"\d{4}[./-]\d{1,2}[./-]\d{1,2}(?!\d)|\d{8}T")
_MONTH_NAME = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일]")
_UTC_OFFSET = re.compile(
    r"\(?(?<![a-z])(?:UTC?|GMT)(?![a-z])"
    r"(?: ?([-+–]) ?(\d\d?)(?::?([0-5]\d)|(\.5|\.75))?(?![\d.:]))?\)?"
    r"(?: \([a-z ]+\))?",
    re.I,
)
_END_OF_DAY = re.compile(r"(?<=[ T])24:00(?::00)?(?![\d:.])")
_OTHER_OFFSET = re.compile(r":\d\d(?: ?[ap]m)? ?\(?(?![ap]m)[a-z]+ ?[-+]\d", re.I)


def _plain(text: str) -> str:
    return _EAST_ASIAN.sub(r"\1-\2-\3 ", narrowed(tidy(text))).strip()


@lru_cache(maxsize=1 << 16)
def looks_like_a_date(text: str) -> bool:
    text = _plain(text)
    if len(text) > 60:
        return False
    return bool(
        _YEAR_FIRST.match(text)
        or _YEAR_LAST.match(text)
        or (_MONTH_NAME.search(text) and re.search(r"\d", text))
    )


def split_zone(text: str) -> tuple[str, timezone | None]:
    """Take out a zone such as UTC+2, whose sign dateutil would reverse, as POSIX does."""
    found = _UTC_OFFSET.search(text)
    if not found or int(found[2] or 0) > 14 or re.match(r" ?[-+–]", text[found.end() :]):
        return text, None
    hours = float((found[2] or "0") + (found[4] or "")) + int(found[3] or 0) / 60
    rest = f"{text[: found.start()]} {text[found.end() :]}".strip()
    return rest, timezone(timedelta(hours=hours if found[1] == "+" else -hours))


def with_time(moment: date) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def date_behind(number: float, epoch: datetime) -> date | None:
    """The date that a number would be if it had lost its format: a serial, 20270301, or Unix's."""
    if 40_000 <= number < 60_000:
        moment = epoch + timedelta(seconds=round(number * 86_400))
        return moment.date() if number == int(number) else moment
    if 1.5e9 <= number < 2.5e9:
        return datetime.fromtimestamp(number, UTC)
    if 2e7 < number < 2.1e7 and number == int(number):
        with suppress(ValueError):
            return date.fromisoformat(str(int(number)))
    return None


@lru_cache(maxsize=4096)
def _parse(text: str, day_first: bool) -> date:
    """Parsed against two defaults: what differs between the answers was not in the text."""
    defaults = datetime(2000, 1, 1, 0), datetime(2004, 3, 3, 1)
    local, zone = split_zone(text)
    local, is_next_day = _END_OF_DAY.subn("00:00", local)
    if _OTHER_OFFSET.search(local):
        raise CellError(f"{quoted(text)} has an unclear time zone; write it like UTC+2")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # as for an unknown time zone
            one, other = (parser.parse(local, default=d, dayfirst=day_first) for d in defaults)
        one.utcoffset()
        one, other = (it + timedelta(days=is_next_day) for it in (one, other))
    except (ValueError, OverflowError, Warning, ArithmeticError):
        raise CellError(
            f"{quoted(text)} is not a date that exists; write it like 2027-03-01"
        ) from None
    if one.date() != other.date():
        raise CellError(f"{quoted(text)} lacks its day or year; write it like 2027-03-01")
    if zone and one == other:
        return one.replace(tzinfo=zone)
    return one if one == other else one.date()


class DateReader:
    """Settles 03/04/2027 from the option or from the file's other dates."""

    def __init__(self, sheets: Sequence[Sheet], order: str | None, findings: Findings) -> None:
        self.sheets, self.order, self.findings = sheets, order, findings

    def read(self, text: str) -> date:
        """A `datetime` if the text has a time of day, and else a `date`."""
        text = _plain(text)
        numeric = _YEAR_LAST.match(text)
        if not numeric or int(numeric[1]) == int(numeric[3]):
            return _parse(text, bool(numeric))
        own = _order_shown(numeric)
        order = self.order or self._order_for(numeric[2]) or own
        if order is None:
            raise CellError(f"{quoted(text)} can be read two ways", _ORDERS)
        if own not in (None, order):
            raise CellError(
                f"{quoted(text)} is not in the order {order} of the others; write it like "
                "2027-03-01"
            )
        if not self.order:
            self.findings.note(
                f"Dates are read with the {'day' if order == 'dmy' else 'month'} first."
            )
        return _parse(text, order == "dmy")

    def _order_for(self, separator: str) -> str | None:
        if self._orders_in_use:
            return next(iter(self._orders_in_use)) if len(self._orders_in_use) == 1 else None
        return "dmy" if separator == "." else None  # nobody puts the month first with dots

    @cached_property
    def _orders_in_use(self) -> set[str]:
        texts = {
            cell for s in self.sheets for row in s.rows for cell in row if isinstance(cell, str)
        }
        matches = filter(None, (_YEAR_LAST.match(text.strip()) for text in texts))
        return set(filter(None, map(_order_shown, matches)))


def _order_shown(numeric: re.Match[str]) -> str | None:
    first, second = int(numeric[1]), int(numeric[3])
    return "dmy" if second <= 12 < first else "mdy" if first <= 12 < second else None
