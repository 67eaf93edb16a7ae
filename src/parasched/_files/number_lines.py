"""The lines of a benchmark file, from the one that counts its jobs and machines."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from parasched._errors import InputError, quoted
from parasched._problem import limits
from parasched._problem.table_size import check_table_size

_COMMENT = re.compile(r"#|(^|\s)(%|//)")
_COUNTS = re.compile(r"\d{1,11}(\.0*)?\s+\d{1,11}(\.0*)?(\s+\S+|(\s+[\d.,]+)*)", re.ASCII)
_STARTS_WITH_NUMBER = re.compile(r"[-+.]?\d")


class Line(NamedTuple):
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def is_label(self) -> bool:
        return not _STARTS_WITH_NUMBER.match(self.text)


@dataclass(frozen=True)
class NumberLines:
    """Without titles above the counts, comments and empty lines."""

    counts: Line
    jobs: int
    machines: int
    below: list[Line]

    @cached_property
    def data(self) -> list[Line]:
        """Those below the counts, without closing words or rules."""
        end = len(self.below)
        while end and self.below[end - 1].is_label:
            end -= 1
        return self.below[:end]


def number_lines(text: str) -> NumberLines:
    lines = [
        Line(number, kept)
        for number, line in enumerate(text.rstrip("\x1a").splitlines(), start=1)
        if (kept := _without_comment(line))
    ]
    top = next((i for i, line in enumerate(lines) if not _is_title(line)), 0)
    counts = lines[top] if lines else Line(1, "")
    if not _COUNTS.fullmatch(" ".join(counts.words)):
        raise InputError(
            f"line {counts.number}: {quoted(counts.text)} starts neither JSON nor a benchmark "
            "file; start with '{', or with the numbers of jobs and machines, or end a table's "
            "name in .csv"
        )
    jobs, machines = (int(float(word)) for word in counts.words[:2])
    check_table_size(jobs, machines)
    return NumberLines(counts, jobs, machines, lines[top + 1 :])


def _without_comment(line: str) -> str:
    # Looking for the marks first is many times faster than the pattern, on long tables.
    mark = any(sign in line for sign in "#%/") and _COMMENT.search(line)
    return (line[: mark.start()] if mark else line).strip()


def _is_title(line: Line) -> bool:
    return any(Line(line.number, word).is_label for word in line.words[:2])


def cut_short(wanted: str) -> InputError:
    return InputError(f"the file ends before {wanted}; it seems cut short, so copy it again")


def amount(line: int, word: str, wanted: str) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not 0 <= value <= limits.MAX_NUMBER:
        raise InputError(f"line {line}: {quoted(word)} is not {wanted}; give a number of 0 or more")
    return value


def whole(line: int, word: str, wanted: str, lowest: int, highest: int) -> int:
    value = amount(line, word, wanted)
    if value % 1 or not lowest <= value <= highest:
        raise InputError(
            f"line {line}: {value:g} is not {wanted}; give a whole number from {lowest} to "
            f"{highest:,}"
        )
    return int(value)


class MachineNumbers:
    """A file counts its machines from 0 or from 1, and may show which only in its last line."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._seen_in: dict[int, int] = {}

    def take(self, line: int, word: str, wanted: str) -> int:
        machine = whole(line, word, wanted, 0, self.count)
        self._seen_in.setdefault(machine, line)
        if 0 in self._seen_in and self.count in self._seen_in:
            raise InputError(
                f"line {line}: there is a machine 0 (line {self._seen_in[0]}) and a machine "
                f"{self.count} (line {self._seen_in[self.count]}); number the {self.count} "
                "machines from 0 or from 1"
            )
        return machine

    def first(self, usual: int) -> int:
        """If neither end is used, the choice changes only the name of an idle machine."""
        return 0 if 0 in self._seen_in else 1 if self.count in self._seen_in else usual
