"""Where a file can be read in several ways: the question, and what settles it each way."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass

from parasched._errors import InputError, quoted

# What these say of a column takes a mapping several lines.
RESHAPING = ("stage", "alternative")


def reference(header: str) -> str:
    """A column, as a mapping writes it."""
    return f"[{header.replace(']', ']]')}]"


@dataclass(frozen=True)
class Choice:
    """A flag with its value. That of `--column` is a field and a header; None must be typed."""

    meaning: str
    option: str
    value: str | tuple[str, str] | None

    @property
    def flag(self) -> str:
        if isinstance(self.value, tuple):
            return f"--column {self.value[0]}={quoted(self.value[1])}"
        shown = "N" if self.value is None else self.value
        return f"--{self.option} {shown if shown.isalnum() else quoted(shown)}"

    @property
    def line(self) -> str:
        """The same in a mapping."""
        if isinstance(self.value, tuple):
            text = json.dumps(reference(self.value[1][:60]), ensure_ascii=False)
            return f"{self.value[0]} = {text}"
        return (
            f"{self.option} = {json.dumps(self.value, ensure_ascii=False) if self.value else 'N'}"
        )

    def __str__(self) -> str:
        if isinstance(self.value, tuple) and self.value[0] in RESHAPING:
            return f"{self.flag} {self.meaning}"
        return f"{self.flag} {self.meaning} (in a mapping, {self.line})".replace("  ", " ")


@dataclass(frozen=True)
class Question:
    text: str
    choices: tuple[Choice, ...]

    def __str__(self) -> str:
        choices = ", or ".join(map(str, self.choices))
        link = ", or" if "; " in self.text else ";"  # the text may end in a cure of its own
        return f"{self.text}{link} choose {choices}" if choices else self.text


Ask = Callable[[Question], Choice | None]


class Undecided(InputError):
    """Among the faults is a question."""

    def __init__(self, message: str, question: Question | None = None) -> None:
        super().__init__(message)
        self.question = question
