"""A table of jobs that begins with its data. Only a row for each operation explains itself."""

from __future__ import annotations

import re

from parasched._files.guessing.draft import Draft
from parasched._files.guessing.routes import counts_up
from parasched._files.sheets.grid import Sheet, fold
from parasched._files.sheets.headers import is_known_header
from parasched._files.sheets.hints import keys_of, meaning, values_of
from parasched._files.sheets.table import Column, is_amount


def lacks_header(draft: Draft, sheet: Sheet, machines: list[str]) -> bool:
    """Its top row has numbers wherever the others do, and those do not number machines."""
    columns = draft.table(sheet).columns
    numbers = [column.label for column in columns if column.is_numeric()]
    if not numbers or not all(map(is_amount, numbers)):
        return False
    if any(is_known_header(column.title) or meaning(column) for column in columns):
        return False
    shapes = {re.sub(r"\d+", "0", value) for value in values_of(columns[0])}
    if re.sub(r"\d+", "0", fold(columns[0].label)) in shapes:
        return True
    return not ({*numbers} <= {*machines} or (len(numbers) > 1 and counts_up(numbers)))


def presume_columns(draft: Draft, sheet: Sheet) -> None:
    columns = draft.book.table(sheet, draft.is_exact, top=0).columns
    place, cure = columns[0].header_place, "add a header row"
    if fields := _as_operations(columns):
        draft.presumed |= {column.name: field for field, column in fields.items()}
        words = {"order": "job", "step": "task", "machine": "machine", "duration": "time"}
        header = ",".join(words[f] for column in columns for f in fields if fields[f] is column)
        draft.doubts.append(
            f"{place}: there is no header, so the columns are read as {header}; {cure} to "
            "confirm or change that."
        )
    elif any(map(draft.overrides.names, columns)):
        draft.doubts.append(
            f"{place}: there is no header, so only --column says what a column is; {cure}."
        )
    else:
        draft.findings.fault(place, f"there is no header; {cure}, such as job,duration,due")
        draft.findings.stop_on_faults()


def _as_operations(columns: list[Column]) -> dict[str, Column] | None:
    """Of four columns, the first repeats a job while one of the next two counts its steps."""
    if len(columns) != 4 or len(values_of(job := columns[0])) == len(job.cells):
        return None
    for step in columns[1:3]:
        steps: dict[str, dict[str, None]] = {}
        for name, number in zip(keys_of(job), keys_of(step), strict=True):
            steps.setdefault(name, {})[number] = None
        if all(counts_up([*own]) for own in steps.values()):
            machine, time = sorted((c for c in columns[1:] if c is not step), key=Column.is_numeric)
            return {"order": job, "step": step, "machine": machine, "duration": time}
    return None
