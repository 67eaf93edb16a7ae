"""Functions of text. Whatever searches a text ignores case, in any alphabet."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import lru_cache

from parasched._files.mapping.expressions.values import (
    Context,
    Fault,
    Text,
    Value,
    is_empty,
    number_of,
    reading_of,
    text_of,
    without_case,
)
from parasched._files.sheets.dates import looks_like_a_date
from parasched._files.sheets.grid import tidy

_LONGEST_TEXT = 40_000


def _made(context: Context, text: str, *sources: Value) -> Text | None:
    """It is read by the conventions of the first cell that it was made from."""
    _check_length(len(text))
    column = next((it.column for it in sources if isinstance(it, Text) and it.column), None)
    return Text(text, context.cells, column) if text else None


def _check_length(length: int) -> None:
    if length > _LONGEST_TEXT:
        raise Fault(f"it gives a text of over {_LONGEST_TEXT:,} characters; shorten it")


def concatenated(context: Context, a: Value, b: Value) -> Text | None:
    return _made(context, text_of(a) + text_of(b), a, b)


def of_text(function: Callable[[str], str]) -> Callable[[Context, Value], Text | None]:
    return lambda context, value: _made(context, function(text_of(value)), value)


def trimmed(context: Context, value: Value, letters: Value = None) -> Value:
    if letters is None:
        # A cell is tidy already, and so stays what it is.
        is_cell = isinstance(value, Text) and value.reference is not None
        return value if is_cell else _made(context, text_of(value).strip(), value)
    text, unwanted = text_of(value), set(map(without_case, text_of(letters)))
    return _made(
        context, text.strip("".join(c for c in set(text) if without_case(c) in unwanted)), value
    )


def part(context: Context, value: Value, start: Value, *length: Value) -> Text | None:
    """From 1, or from the end if negative. A negative length takes what is before the start."""
    if any(map(is_empty, (start, *length))):
        return None
    text, position = text_of(value), int(number_of(context, start))
    first = position - 1 if position >= 0 else len(text) + position
    last = first + int(number_of(context, length[0])) if length else max(first, len(text))
    return _made(context, text[max(0, min(first, last)) : max(0, first, last)], value)


def position(context: Context, value: Value, wanted: Value) -> float:
    """From 1, or 0 if it is not there."""
    return float(next(_occurrences(text_of(value), text_of(wanted)), (-1, 0))[0] + 1)


def replaced(context: Context, value: Value, old: Value, new: Value) -> Text | None:
    text, kept, done = text_of(value), [], 0
    for start, end in _occurrences(text, text_of(old)):
        kept.append(text[done:start])
        done = end
    _check_length(len(kept) * len(text_of(new)))
    # Who puts in a point means it as the decimal one.
    source = None if text_of(new) == "." else value
    return _made(context, text_of(new).join([*kept, text[done:]]), source)


def _occurrences(text: str, wanted: str) -> Iterator[tuple[int, int]]:
    """Their starts and ends in the text as written, where ß is one letter and not two."""
    folded, offsets = [without_case(letter) for letter in text], {0: 0}
    offset = 0
    for i, letters in enumerate(folded):
        offsets[offset := offset + len(letters)] = i + 1
    wanted = without_case(unicodedata.normalize("NFC", wanted))
    for found in re.finditer(re.escape(wanted), "".join(folded)) if wanted else ():
        if found.start() in offsets and found.end() in offsets:
            yield offsets[found.start()], offsets[found.end()]


def like(context: Context, value: Value, pattern: Value) -> bool:
    """A date matches as it is written, and as 2027-03-01."""
    texts = [text_of(value)]
    if looks_like_a_date(texts[0]) and not isinstance(reading_of(value), Exception):
        texts.append(text_of(reading_of(value)))
    return any(
        _pattern(text_of(pattern), fold).fullmatch(fold(text))
        for text in texts
        for fold in (without_case, _letter_by_letter)[: 2 - text.isascii()]
    )


def _letter_by_letter(text: str) -> str:
    """So that _ stands for ß as for any other letter."""
    return "".join(it if len(it := without_case(c)) == 1 else c.lower() for c in text)


@lru_cache(maxsize=1024)
def _pattern(pattern: str, fold: Callable[[str], str]) -> re.Pattern[str]:
    first, *others = (
        re.escape(piece).replace("_", ".")
        for piece in fold(unicodedata.normalize("NFC", pattern)).split("%")
    )
    # Atomic groups keep a pattern with many % from backtracking for ever.
    middle = "".join(f"(?>.*?{piece})" for piece in others[:-1])
    return re.compile(first + middle + (f".*{others[-1]}" if others else ""), re.S)


def listed(context: Context, item: Value, items: Value) -> bool:
    if is_empty(item) or is_empty(items):
        return False
    words = _items(
        items.cell if isinstance(items, Text) and type(items.cell) is str else text_of(items)
    )
    is_number = isinstance(item, Text) and item.among is float and item.text[0] != "0"
    spellings = (item, reading_of(item)) if is_number else (item,)
    return any(without_case(tidy(text_of(it))) in words for it in spellings)


@lru_cache(maxsize=4096)
def _items(text: str) -> frozenset[str]:
    return frozenset(without_case(tidy(item)) for item in re.split("[,;|\n]", text))
