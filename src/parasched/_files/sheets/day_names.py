"""Weekdays as people write them: by name in several languages, by letter or by number."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.grid import CellError, as_text, word_in

Weekdays = frozenset[int]  # Monday is 0
ALL_WEEK = frozenset(range(7))
_NAMES = {
    "English": "mondays tuesdays wednesdays|weds thursdays fridays saturdays sundays",
    "German": "montags dienstags mittwochs donnerstags freitags samstags|sonnabends sonntags",
    "Spanish": "lunes martes miercoles jueves viernes sabados domingos",
    "French": "lundis mardis mercredis jeudis vendredis samedis dimanches",
    "Italian": "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "Portuguese": "segundas tercas quartas quintas sextas sabados domingos",
    "Dutch": "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
}
LANGUAGES = tuple(_NAMES)
_SETS = {
    r"daily|every ?day|all( days| week)?|7 days( a week)?|24/7|smtwtfs|taglich": "1-7",
    r"(week|work|working|business) ?days?": "1-5",
    r"week ?ends?|wochenende": "6-7",
}
_THROUGH = re.compile(r" *(?:[-–—~]|\.\.+) *| (?:to|thru|through|until|till|bis|au?|al|tot|t/m) ")
_FROM = re.compile(r"^(?:from|von|du|del?|dal?|van) (?=\w+ \w)")
_AND = re.compile(r" (?:and|und|y|et|e|en) |[,;/&+| ]+")
# Run together, as in MWF or MoTuWe. R and U are Thursday and Sunday in American timetables.
_LETTERS = ("mo?", "tu?", "we?", "th|t|r", "fr?", "sa?", "su|s|u")
_EARLIEST, _LATEST = (re.compile("".join(f"({it}){n}" for it in _LETTERS)) for n in ("?", "??"))


def weekdays_in(cell: Any, languages: tuple[str, ...] = LANGUAGES) -> Weekdays:
    """From "Mon-Fri, Sun", "M-F" or "1-5". The languages that can read it must agree."""
    text = _plain(cell)
    readings = {it: days for it in languages if (days := _read(text, it))}
    others = {} if readings else {it: days for it in LANGUAGES if (days := _read(text, it))}
    # One short word in another language than its column's may as well be a slip.
    if not re.fullmatch(r"\w{,4}\.?", text):
        readings = readings or others
    if "English" in readings or len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    fault = "can mean several weekdays" if readings else "names no weekdays"
    fault += f" in {languages[0]}, the language of its column" * bool(others and not readings)
    raise CellError(
        f"{quoted(as_text(cell))} {fault}; write them like Mon-Fri, Sun, or give one date"
    )


def english_weekdays(cell: Any) -> Weekdays | None:
    return _read(_plain(cell), "English")


def languages_of(cells: Iterable[Any]) -> tuple[str, ...]:
    """Those that read the most of a column: Do is a Thursday beside Mi, and Sunday beside Ju."""
    texts = set(map(_plain, cells))
    counts = {it: sum(bool(_read(text, it)) for text in texts) for it in LANGUAGES}
    return tuple(it for it in LANGUAGES if counts[it] == max(counts.values()))


def is_numbered(cell: Any) -> bool:
    """Programs disagree on which day is the first."""
    return bool(re.fullmatch(r"[\d\W]+|\d to \d", text := _plain(cell))) and text != "24/7"


def _plain(cell: Any) -> str:
    letters = unicodedata.normalize("NFKD", word_in(cell)[:200])
    return "".join(it for it in letters if not unicodedata.combining(it)).replace("-feira", "")


@lru_cache(maxsize=4096)
def _read(text: str, language: str) -> Weekdays | None:
    if re.fullmatch("[01]{7}", text):
        return frozenset(day for day in range(7) if text[day] == "1")
    if re.fullmatch("1?2?3?4?5?6?7?", text):
        return frozenset(int(digit) - 1 for digit in text)
    text = _FROM.sub("", text)
    for words, numbers in _SETS.items():
        text = re.sub(rf"\b({words})\b", numbers, text)
    words, days = _THROUGH.sub("-", text), set[int]()
    # Alone, one letter says too little to be taken from another language.
    if len(words) < 2 and language != "English":
        return None
    for part in filter(None, _AND.split(words)):
        ends = [_day(word.rstrip("."), language) for word in part.split("-")]
        if ends[0] is None or ends[-1] is None or len(ends) > 2:
            return _run_together(text) if language == "English" else None
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return frozenset(days)


def _day(word: str, language: str) -> int | None:
    if re.fullmatch("[1-7]", word):
        return int(word) - 1
    names = [it.split("|") for it in _NAMES[language].split()]
    # A day's second name comes last, so that So is Sonntag and not Sonnabend.
    days = [day for day, own in enumerate(names) if own[0].startswith(word)] or [
        day for day, own in enumerate(names) if own[-1].startswith(word)
    ]
    return days[0] if len(days) == 1 else None


def _run_together(text: str) -> Weekdays | None:
    """None where a T or an S could be either of its two days."""
    letters = re.sub("[ ,/]", "", text)
    readings = {
        frozenset(day for day in range(7) if found[day + 1])
        for found in (_EARLIEST.fullmatch(letters), _LATEST.fullmatch(letters))
        if found and len(letters) > 2
    }
    return readings.pop() if len(readings) == 1 else None


def weekday_headers(labels: list[str]) -> dict[int, Weekdays]:
    """By position. A short label such as Di or T is a weekday only among others."""
    plain = list(map(_plain, labels))
    for first in range(len(plain)):
        if plain[first : first + 5] == list("mtwtf"):
            count = 5 + (plain[first + 5 : first + 6] == ["s"]) * (
                1 + (plain[first + 6 : first + 7] == ["s"])
            )
            return {first + day: frozenset([day]) for day in range(count)}
    named = {i: text for i, text in enumerate(plain) if not is_numbered(text)}
    language = languages_of(named.values())[0]
    found = {i: days for i, text in named.items() if (days := _read(text, language))}
    is_clear = len(found) > 2 or any(len(named[i]) > 4 for i in found)
    return {
        i: days
        for i, days in found.items()
        if is_clear or (language == "English" and len(named[i]) > 2)
    }


def spelled(days: Weekdays) -> str:
    return ", ".join(_NAMES["English"].split()[day][:3].title() for day in sorted(days))
