"""The Settings sheet: a name in one cell, and its value in the next."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, get_args

from parasched._errors import InputError, quoted, suggestion
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.dates import with_time
from parasched._files.sheets.grid import CellError, Sheet, as_text, fold
from parasched._files.sheets.headers import UNIT_WORDS, key_of
from parasched._files.sheets.numbers import split_corners
from parasched._files.sheets.options import CHOICES
from parasched._files.sheets.value_cells import name_in
from parasched._problem.records import Combine, Settings
from parasched._problem.tables import check_ranges
from parasched._problem.traits import MEASURES
from parasched._problem.validation import validated
from parasched._problem.zones import zone_named
from parasched.possibilistic._readings import ReadingName

_MEASURES = {key_of(name): name for name in MEASURES}
_WORDS = {
    "combine": get_args(Combine),
    "read": get_args(ReadingName),
    "exactnames": ("yes", "no"),
    **CHOICES,
}
_NUMBERS = {"p": "objective", "gamma": "objective", "reference": "objective", "alpha": "fuzzy"}
_ALIASES = {
    "goals": "goal",
    "objective": "goal",
    "now": "origin",
    "timeunit": "unit",
    "timezone": "zone",
    "reading": "read",
}
_KEYS = ["goal", "range", "weights", "origin", "zone", "machines", *_NUMBERS, *_WORDS]


@dataclass
class SheetSettings:
    objective: dict[str, Any] = field(default_factory=dict)
    fuzzy: dict[str, Any] = field(default_factory=dict)
    # The rest, by key: unit, origin, machines, decimal, dates and exactnames.
    other: dict[str, Any] = field(default_factory=dict)


def _named(text: str, own: Collection[str]) -> str | None:
    """The measure of this name: letter for letter, or else the only one that is spelled alike."""
    if name_in(text) in own:
        return name_in(text)
    alike = [name for name in own if key_of(name) == key_of(text) != ""]
    return _MEASURES.get(key_of(text)) or (alike[0] if len(alike) == 1 else None)


def _split_key(cell: Any, own: Collection[str] = ()) -> tuple[str, str | None]:
    """The setting, and the measure in a name such as "range makespan" or plain "makespan"."""
    text = as_text(cell)
    key = _ALIASES.get(key_of(text), key_of(text))
    word, _, rest = text.strip().partition(" ")
    if key_of(word) in ("goal", "range") and (measure := _named(rest, own)):
        return key_of(word), measure
    if key in _KEYS:
        return key, None
    if measure := _named(text, own):
        return "goal", measure
    for prefix in ("goal", "range"):
        if key.startswith(prefix) and (measure := _named(key[len(prefix) :], own)):
            return prefix, measure
    return key, None


def _entries(sheet: Sheet, own: Collection[str] = ()) -> list[tuple[int, int, list[Any]]]:
    """Each setting's row, column and cells. Titles and the header are left out."""
    entries = []
    for r in sheet.filled_rows:
        first = next(c for c, cell in enumerate(sheet.rows[r]) if cell is not None)
        cells = [*sheet.rows[r][first:], None, None, None]
        is_header = key_of(as_text(cells[1])) in ("value", "values")
        is_goal = key_of(as_text(cells[0])) == "goal" and cells[1] in own
        if cells[1] is not None and (is_goal or not is_header):
            entries.append((r, first, cells))
    return entries


def looks_like_settings(sheet: Sheet) -> bool:
    entries = _entries(sheet)
    return 2 * sum(_split_key(cells[0])[0] in _KEYS for _, _, cells in entries) > len(entries)


def read_settings(sheets: Sequence[Sheet], cells: Cells, own: Collection[str]) -> SheetSettings:
    """`own` are the measures that the formulas add."""
    settings = SheetSettings()
    rows = [(sheet, *entry) for sheet in sheets for entry in _entries(sheet, own)]
    # How numbers and dates are written must be known before any is read.
    for sheet, r, c, (name, *values) in sorted(
        rows, key=lambda row: _split_key(row[3][0])[0] not in (*CHOICES, "zone")
    ):
        key, measure = _split_key(name, own)
        before = dict(settings.objective), dict(settings.fuzzy)
        try:
            if key not in _KEYS:
                word, _, rest = as_text(name).partition(" ")
                if key_of(word) in ("goal", "range"):
                    raise _no_measure(rest, own)
                raise CellError(
                    f"{quoted(as_text(name))} is no setting; {suggestion(as_text(name), _KEYS)}"
                )
            for cell in values[: 3 if key in ("goal", "range", "weights") else 1]:
                cells.check_saved(cell, sheet, as_text(name))
            _apply(settings, key, measure, values, sheet, cells, own)
            check_ranges(
                validated(
                    Settings, {"objective": settings.objective, "fuzzy": settings.fuzzy}
                ).objective
            )
        except (CellError, InputError) as error:
            cells.findings.fault(sheet.place(r, c + (key in _KEYS)), str(error))
            settings.objective, settings.fuzzy = before
    return settings


def _apply(
    settings: SheetSettings,
    key: str,
    measure: str | None,
    values: list[Any],
    sheet: Sheet,
    cells: Cells,
    own: Collection[str],
) -> None:
    if key in _WORDS:
        word = fold(as_text(values[0]))
        word = UNIT_WORDS.get(word, word) if key == "unit" else word
        if word not in _WORDS[key]:
            raise CellError(f"{quoted(word)} is not allowed; {suggestion(word, _WORDS[key])}")
        {"combine": settings.objective, "read": settings.fuzzy}.get(key, settings.other)[key] = word
        cells.numbers.mark = cells.numbers.mark or settings.other.get("decimal")
        cells.dates.order = cells.dates.order or settings.other.get("dates")
    elif key in _NUMBERS:
        getattr(settings, _NUMBERS[key])[key] = cells.number(values[0], sheet)
    elif key == "machines":
        count = cells.number(values[0], sheet)
        if not (count.is_integer() and 1 <= count <= 1000):
            raise CellError(f"{count:g} is not a number of machines; give one from 1 to 1,000")
        settings.other[key] = int(count)
    elif key == "origin":
        settings.other[key] = origin_text(values[0], cells)
    elif key == "zone":
        zone = zone_named(as_text(values[0]).strip())
        cells.zone = cells.zone or zone
    elif key == "weights":
        parts = split_corners(as_text(values[0])) or values[:3]
        settings.fuzzy[key] = [cells.number(part, sheet) for part in parts]
    elif key == "range":
        measure, ends = (measure, values) if measure else (_measure(values[0], own), values[1:])
        ends = (
            re.split("[:;]", ends[0])
            if isinstance(ends[0], str) and re.search("[:;]", ends[0])
            else ends[:2]
        )
        ranges = {measure: [cells.number(end, sheet) for end in ends]}
        settings.objective["ranges"] = settings.objective.get("ranges", {}) | ranges
    else:
        settings.objective["goals"] = settings.objective.get("goals", {}) | _goals(
            measure, values, sheet, cells, own
        )


def _goals(
    measure: str | None, values: list[Any], sheet: Sheet, cells: Cells, own: Collection[str]
) -> dict[str, float]:
    """From "goal tardiness | 2", "goal | tardiness | 2" or "goal | tardiness=2; makespan"."""
    if measure:
        return {measure: cells.number(values[0], sheet)}
    terms = [term.partition("=") for term in re.split(r"[;+]|,(?!\d)", as_text(values[0]))]
    terms = [(values[0], "", "")] if name_in(values[0]) in own else terms
    beside = values[1] if len(terms) == 1 and re.match(r"[-+.\d]", as_text(values[1])) else 1.0
    return {_measure(name, own): cells.number(weight or beside, sheet) for name, _, weight in terms}


def _measure(cell: Any, own: Collection[str]) -> str:
    if (measure := _named(as_text(cell), own)) is None:
        raise _no_measure(as_text(cell), own)
    return measure


def _no_measure(text: str, own: Collection[str]) -> CellError:
    return CellError(f"{quoted(text)} is no measure; {suggestion(text, [*own, *MEASURES])}")


def origin_text(cell: Any, cells: Cells) -> str:
    """Time 0 in ISO form. Text that already is so stays as it is."""
    if isinstance(cell, str):
        try:
            datetime.fromisoformat(cell)
            return cell
        except ValueError:
            present = datetime.now(cells.zone).replace(second=0, microsecond=0)
            cell = {"now": present, "today": present.date()}.get(fold(cell)) or cells.dates.read(
                cell
            )
    if not isinstance(cell, date):
        raise CellError(f"{quoted(as_text(cell))} is not a date; write it like 2027-03-01 08:00")
    return with_time(cell).isoformat()
