"""What a look inside a workbook finds before calamine reads it.

Calamine allocates the whole rectangle around a sheet's cells, so one stray cell can take
gigabytes. It also turns errors and unsaved formulas into empty cells, which here would mean "no
due date" or "cannot run", and it drops the leading zeros and the 00:00 that a format shows.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import datetime

from parasched._errors import InputError
from parasched._files.sheets.grid import EPOCH_1900, Broken, Sheet

_FREE_AREA, _MAX_AREA, _CELLS_PER_FILLED = 4_000_000, 25_000_000, 5
_RECALCULATE = "open the file in a spreadsheet program, recalculate it, and save it"
NO_VALUE = Broken(f"its formula was saved without a value; {_RECALCULATE}")
_NOT_CALCULATED = Broken(f"its formula was never calculated; {_RECALCULATE}")
At = tuple[int, int]
_TIMED_FORMAT = 22  # the built-in m/d/yy h:mm
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')


@dataclass
class Survey:
    """Of one sheet, by (row, column) from 0."""

    broken: dict[At, Broken] = field(default_factory=dict)
    digits: dict[At, int] = field(default_factory=dict)
    timed: set[At] = field(default_factory=set)  # the cells that show a time of day
    merged: list[tuple[At, At]] = field(default_factory=list)
    epoch: datetime = EPOCH_1900
    corner: At = (0, 0)  # the last row and the last column that hold anything
    filled: int = 0
    # Formulas saved as 0 or as empty text, which is what a library leaves that cannot calculate.
    placeholders: set[At] = field(default_factory=set)
    calculated_columns: set[int] = field(default_factory=set)
    doubtful: set[At] = field(default_factory=set)

    @property
    def area(self) -> int:
        return (self.corner[0] + 1) * (self.corner[1] + 1)

    def reach(self, row: int, column: int, cells: int) -> None:
        """Count cells that go as far as this."""
        self.corner = max(self.corner[0], row), max(self.corner[1], column)
        self.filled += cells

    def add_formula(self, at: At, *, is_placeholder: bool) -> None:
        if is_placeholder:
            self.placeholders.add(at)
        else:
            self.calculated_columns.add(at[1])


def timed_styles(formats: list[int], codes: dict[int, str]) -> set[int]:
    """The styles that show the hour, from each style's number format and the workbook's own."""
    timed = {number for number, code in codes.items() if "h" in _LITERAL.sub("", code).lower()}
    return {i for i, number in enumerate(formats) if number in timed or number == _TIMED_FORMAT}


def judge_formulas(surveys: dict[str, Survey], *, awaits_calculation: bool) -> dict[str, Survey]:
    """A 0 may be a true result: it is a fault where all signs agree, and a doubt where some do."""
    has_results = any(survey.calculated_columns for survey in surveys.values())
    for survey in surveys.values():
        for at in survey.placeholders:
            if awaits_calculation and at[1] not in survey.calculated_columns:
                survey.broken.setdefault(at, _NOT_CALCULATED)
            elif awaits_calculation or (not has_results and len(survey.placeholders) > 1):
                survey.doubtful.add(at)
    return surveys


def check_area(name: str, survey: Survey) -> None:
    if survey.area > max(_FREE_AREA, _CELLS_PER_FILLED * survey.filled):
        raise _nearly_empty(name, survey)
    if survey.area > _MAX_AREA:
        raise InputError(
            f"{Sheet(name, []).place(*survey.corner)}: the sheet has over {_MAX_AREA:,} cells; "
            "use .npz for this size"
        )


def check_total_area(surveys: dict[str, Survey]) -> None:
    sheets = surveys.values()
    if is_too_empty(sum(it.area for it in sheets), sum(it.filled for it in sheets)):
        raise _nearly_empty(*max(surveys.items(), key=lambda it: it[1].area - it[1].filled))


def is_too_empty(area: int, filled: int) -> bool:
    return area > _MAX_AREA and area > _CELLS_PER_FILLED * filled


def _nearly_empty(name: str, survey: Survey) -> InputError:
    return InputError(
        f"{Sheet(name, []).place(*survey.corner)}: the sheet reaches this far but is nearly "
        "empty; delete the stray cells below and to the right of the table"
    )
