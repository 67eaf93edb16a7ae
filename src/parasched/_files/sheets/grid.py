"""Sheets as plain cells, and what is found while reading them."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, time
from typing import Any

from parasched._errors import InputError, quoted

_SHOWN_FAULTS = 40
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


class CellError(ValueError):
    """One cell cannot be read. Whoever catches this knows which."""


@dataclass(frozen=True)
class Broken:
    """A cell that shows an error, or a formula that was saved without its value."""

    reason: str


class Padded(float):
    """A number that its format shows with leading zeros, as in 007."""

    digits = 0


@dataclass
class Sheet:
    """Empty cells are None. A CSV file has a `delimiter`, and only text."""

    name: str
    rows: list[list[Any]]
    delimiter: str | None = None

    def place(self, row: int, column: int) -> str:
        """From 0-based numbers, as in Orders!C5."""
        return f"{self.name[:40]}!{column_letters(column)}{row + 1}"


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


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
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None or isinstance(cell, Broken) else str(cell)


def tidy(text: str) -> str:
    """Without stray or invisible spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def fold(text: str) -> str:
    """Equal for names that differ only in case or spacing."""
    return tidy(text).casefold()


def listing(names: Iterable[str], limit: int = 8) -> str:
    shown = [quoted(name, 30) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit:,} more" if shown[limit:] else "")
