"""Sheets as plain cells, and what is found while reading them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from parasched._errors import InputError, quoted
from parasched._files.sheets.questions import Choice, Question, Undecided
from parasched._files.spelling import narrowed, without_invisibles

_SHOWN_FAULTS = 40
# Spreadsheets store a date as the days since one of these.
EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
FIRST_REAL_YEAR = 1910


class CellError(ValueError):
    """One cell cannot be read. Whoever catches this knows which."""

    def __init__(self, message: str, choices: Sequence[Choice] = ()) -> None:
        super().__init__(message)
        self.choices = choices


@dataclass(frozen=True)
class Broken:
    """A cell that shows an error, or a formula that was saved without its value."""

    reason: str


SHOWS_ERROR = Broken("it shows an error; mend its formula, or type the value")


class DoubtfulZero(float):
    """A formula's saved 0, in a workbook that may never have been calculated."""


class Overrun(timedelta):
    """A time of 24:00 or more, which a workbook hands over as a date just after its epoch."""

    shown: date


class Midnight(date):
    """A date cell that shows 00:00, in a column where no other time shows that this is meant."""


class Padded(float):
    """A number that its format shows with leading zeros, as in 007."""

    digits = 0


class Verbatim(str):
    """Text that is to stay text when it is edited, even if it then begins with a minus."""


@dataclass(eq=False)
class Sheet:
    """Empty cells are None. A CSV file has a `delimiter`, and only text."""

    name: str
    rows: list[list[Any]]
    delimiter: str | None = None
    epoch: datetime = EPOCH_1900
    is_hidden: bool = False
    is_turned: bool = False  # its rows are the file's columns

    @cached_property
    def filled_rows(self) -> list[int]:
        return [r for r, row in enumerate(self.rows) if len(row) > row.count(None) + row.count(" ")]

    def place(self, row: int, column: int) -> str:
        """From 0-based numbers, as in Orders!C5."""
        row, column = (column, row) if self.is_turned else (row, column)
        return f"{self.name[:40]}!{column_letters(column)}{row + 1}"


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


class Guess(str):
    """A note on a reading that could be wrong, and would then change the answer."""


@dataclass
class Findings:
    """Faults are gathered, so that the user can mend them all at once."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def fault(self, place: str, message: str) -> None:
        self.faults.append(f"{place}: {message}")

    def ask(self, place: str, message: str, choices: Sequence[Choice]) -> None:
        """A fault that any of the choices settles."""
        question = Question(f"{place}: {message}", tuple(choices))
        self.questions += [question] * bool(choices)
        self.faults.append(str(question))

    def take(self, other: Findings) -> None:
        self.faults += other.faults
        self.questions += other.questions
        for note in other.notes:
            self.note(note)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        self.note(Guess(message))

    def stop_on_faults(self) -> None:
        faults = list(dict.fromkeys(self.faults))
        more = [f"and {len(faults) - _SHOWN_FAULTS:,} more"] * (len(faults) > _SHOWN_FAULTS)
        lines = [f"{len(faults):,} things to mend"] * (len(faults) > 1) + faults[:_SHOWN_FAULTS]
        if self.questions:
            raise Undecided("\n  ".join(lines + more), self.questions[0])
        if faults:
            raise InputError("\n  ".join(lines + more))


def as_text(cell: Any) -> str:
    """What a cell shows, untrimmed."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell)).zfill(getattr(cell, "digits", 0))
    if isinstance(cell, Overrun):
        return cell.shown.isoformat()
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None or isinstance(cell, Broken) else str(cell)


def tidy(text: str) -> str:
    """Without stray or invisible spaces."""
    if not text.isascii():
        text = without_invisibles(text)
    return " ".join(text.split())


def fold(text: str) -> str:
    """Equal for names that differ only in case, spacing or width."""
    return narrowed(tidy(text)).casefold()


def listing(names: Iterable[str], limit: int = 8) -> str:
    shown = [quoted(name, 30) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit:,} more" if shown[limit:] else "")


def word_in(cell: Any) -> str:
    """Folded, and with 1.0 as 1, since programs write flags and keys either way."""
    word = fold(as_text(cell))
    return word[:-2] if word[-2:] in (".0", ",0") and word[:-2].isdigit() else word
