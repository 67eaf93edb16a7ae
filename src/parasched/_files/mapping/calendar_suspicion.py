"""Whether a calendar's unused column does more than describe its rows."""

from __future__ import annotations

import re

from parasched._files.sheets.dates import looks_like_a_date
from parasched._files.sheets.grid import as_text
from parasched._files.sheets.hints import (
    STANDING_WORDS,
    has_amounts,
    is_money,
    unit_named,
    values_of,
    words_of,
)
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank

# What it is called, the words of a header, and whole cells that give it away under any header.
_KINDS = [
    (
        "a repetition",
        r"weeks?|repeat\w*|recur\w*|frequency|every|interval|rotation|cycle|woche|turnus|semana",
        r"(odd|even)( weeks?)?|(bi-?)?weekly|fortnightly|monthly|quarterly|yearly|annual(ly)?|"
        r"every .*|(un)?gerade|wöchentlich|monatlich|jährlich",
    ),
    ("a part of a day", r"half|partial|halb\w*", r"half[- ]?day|½( day)?|morning only|am|pm"),
    (
        "a status",
        r"status|state|active|enabled|valid|approved|confirmed",
        r"cancell?ed|postponed|inactive|tentative|draft|rejected|deleted|storniert|abgesagt",
    ),
]
_SCOPES = r"season|site|plant|location|region|country|department|area|group|applies|except"
_NUMBERS_A_ROW = r"(.* )?(id|no|nr|code|order|ticket|shift|schicht|turno|team|crew)( number)?|row|"
_NEVER = {"once", "never", "one-off", "one time", "no", "false", "0"}


def rule_in_calendar(column: Column) -> str | None:
    """What it looks like. Names, remarks and figures that repeat the dates only describe."""
    words, values = words_of(column.title), values_of(column)
    varies = len(values) + any(map(is_blank, column.cells)) > 1
    if values <= STANDING_WORDS or is_money(column) or re.fullmatch(_NUMBERS_A_ROW, words):
        return None
    is_length = re.search(r"\b(duration|length|dauer|of (days|hours))\b", words)
    if is_length or (has_amounts(column) and not values <= TRUTH.keys()):
        if re.fullmatch(r"(calendar )?week( number)?|cw|kw|month|year|quarter", words):
            return None if _stands_beside_dates(column) else "a repetition"
        if unit_named(column) or is_length:
            return None if _stands_beside_an_end(column) else "a length"
        return "a part of the calendar"
    for label, header, cell in _KINDS:
        is_headed = re.search(rf"\b({header})\b", words) and "day of" not in words
        is_idle = label != "a status" and values <= _NEVER
        if (is_headed and not is_idle) or any(re.fullmatch(cell, it) for it in values):
            return label
    is_choice = values <= TRUTH.keys() or re.search(rf"\b({_SCOPES})\b", words)
    return "a choice of rows" if is_choice and varies else None


def _stands_beside_dates(column: Column) -> bool:
    return any(looks_like_a_date(as_text(cell)) for cell in column.sheet.rows[column.rows[0]])


def _stands_beside_an_end(column: Column) -> bool:
    titles = (words_of(as_text(title)) for title in column.sheet.rows[column.header_row])
    return any(re.search(r"\b(to|until|end|finish|bis|ende|hasta|fin)\b", it) for it in titles)
