"""The errors that users see, and helpers that word them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the place and the cure."""


class UnsupportedError(InputError):
    """The problem is valid, but this method cannot take it. The message names one that can."""


def quoted(value: object, limit: int = 60) -> str:
    """A user's value, short and free of control characters, for a message."""
    try:
        text = repr(value)
    except (RecursionError, ValueError):
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= limit else text[: limit - 1] + "…"


def suggestion(word: object, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or else the choices."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices[:5000]}
    nearest = difflib.get_close_matches(str(word)[:100].lower(), by_lower, n=1)
    if nearest:
        return f"did you mean {quoted(by_lower[nearest[0]])}?"
    shown = ", ".join(choice[:40] for choice in choices[:20])
    return f"use one of: {shown}" + (", …" if len(choices) > 20 else "")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place, such as a file name, in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
