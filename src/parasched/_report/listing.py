"""A table for people, whose cells a workbook and the page each show in their own way."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from parasched._report.clock import Clock
from parasched._report.wording import number, printable


class When(NamedTuple):
    time: float
    is_due: bool = False


class Length(NamedTuple):
    amount: float


class Score(NamedTuple):
    amount: float


class Line(NamedTuple):
    cells: list[Any]  # texts, numbers, dates, `When`, `Length`, `Score` and None
    job: int | None = None  # which a click on the page goes to
    is_marked: bool = False


@dataclass(frozen=True)
class Listing:
    columns: list[str]
    lines: list[Line] = field(default_factory=list)

    def only(self, columns: list[int]) -> Listing:
        lines = [it._replace(cells=[it.cells[c] for c in columns]) for it in self.lines]
        return Listing([self.columns[c] for c in columns], lines)

    def filled(self) -> Listing:
        """Without the columns that are empty."""
        cells = zip(*(line.cells for line in self.lines), strict=True)
        return self.only(
            [c for c, own in enumerate(cells) if any(it not in (None, "") for it in own)]
        )

    def is_numeric(self, column: int) -> bool:
        cells = (line.cells[column] for line in self.lines)
        return all(it is None or isinstance(it, int | float | Length | Score) for it in cells)


def when(time: float | None, *, is_due: bool = False) -> When | None:
    return None if time is None else When(time, is_due)


def length(amount: float) -> Length | None:
    return Length(amount) if amount else None


def in_words(cell: Any, clock: Clock) -> str:
    if isinstance(cell, When):
        return (clock.due if cell.is_due else clock.date)(cell.time, brief=True) or number(
            cell.time
        )
    if isinstance(cell, Length):
        return clock.span(cell.amount)
    if isinstance(cell, Score):
        return number(cell.amount)
    if isinstance(cell, date):
        return f"{cell:%a} {cell.day} {cell:%b %Y}"
    return "" if cell is None else printable(f"{cell:.12g}" if type(cell) is float else str(cell))
