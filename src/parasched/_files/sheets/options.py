"""What the user can say about a spreadsheet that it does not say itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, get_args

from parasched._errors import InputError, quoted, suggestion
from parasched._files.sheets.questions import Choice
from parasched._problem.limits import check_counts
from parasched._problem.records import Unit
from parasched._problem.zones import zone_named

CHOICES = {"unit": get_args(Unit), "dates": ("dmy", "mdy"), "decimal": ("point", "comma")}


@dataclass(frozen=True)
class SheetOptions:
    columns: Sequence[tuple[str, str]] = ()  # (field, header)
    machines: int | None = None
    now: str | date | None = None
    unit: str | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    map: Path | None = None
    zone: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise InputError(
                    f"--{name}: {quoted(value)} is unknown; {suggestion(value, choices)}"
                )
        if self.zone is not None:
            zone_named(str(self.zone), "--zone")
        if self.machines is not None:
            check_counts(1, self.machines)

    def with_answer(self, choice: Choice) -> SheetOptions:
        value: Any = choice.value
        if choice.option == "column":
            return replace(self, columns=[*self.columns, value])
        value = int(value) if choice.option == "machines" else value
        return replace(self, **{choice.option: value})
