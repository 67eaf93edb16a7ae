"""Sheets as plain cells, and what is found while reading them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from parasched._errors import InputError, quoted
from parasched._files.spelling import without_invisibles

_SHOWN_FAULTS = 40
# Spreadsheets store a date as the days since one of these.
EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
FIRST_REAL_YEAR = 1910


class CellError(ValueError):
    """One cell cannot be read. Whoever catches this knows which."""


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


class Padded(float):
    """A number that its format shows with leading zeros, as in 007."""

    digits = 0


@dataclass
class Sheet:
    """Empty cells are None. A CSV file has a `delimiter`, and only text."""

    name: str
    rows: list[list[Any]]
    delimiter: str | None = None
    epoch: datetime = EPOCH_1900
    is_hidden: bool = False

    def place(self, row: int, column: int) -> str:
        """From 0-based numbers, as in Orders!C5."""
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

    def fault(self, place: str, message: str) -> None:
        self.faults.append(f"{place}: {message}")

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        self.note(Guess(message))

    def stop_on_faults(self) -> None:
        faults = list(dict.fromkeys(self.faults))
        if len(faults) == 1:
            raise InputError(faults[0])
        if faults:
            more = [f"and {len(faults) - _SHOWN_FAULTS:,} more"] * (len(faults) > _SHOWN_FAULTS)
            raise InputError(
                "\n  ".join([f"{len(faults):,} things to mend", *faults[:_SHOWN_FAULTS], *more])
            )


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
    """Equal for names that differ only in case or spacing."""
    return tidy(text).casefold()


def listing(names: Iterable[str], limit: int = 8) -> str:
    shown = [quoted(name, 30) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit:,} more" if shown[limit:] else "")
