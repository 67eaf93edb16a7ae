"""The columns that are carried along to the plan, as each job's `extra`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from parasched._files.mapping.fields import Fields
from parasched._files.mapping.jobs import Record
from parasched._files.sheets.grid import Broken, as_text
from parasched._files.sheets.headers import EXTRA_PREFIX
from parasched._files.sheets.table import Column
from parasched._problem.orders import ORDER


def add_extras(fields: Fields, records: list[Record], ignored: set[Column]) -> list[Column]:
    """Returns the columns that were carried, other than those that are marked as extra."""
    for record, extra in zip(records, fields.each("extra", _json_object), strict=True):
        record |= {} if extra is None else {"extra": extra | record.get("extra", {})}
    taken, carried = {ORDER} if "order" in fields.given else set(), list[Column]()
    for column in _carried(fields, ignored):
        is_marked = column.title.startswith(EXTRA_PREFIX)
        key = column.title.removeprefix(EXTRA_PREFIX) if is_marked else column.label
        key = f"{key} ({column.index + 1})" if key in taken else key
        taken.add(key)
        carried += [] if is_marked else [column]
        for record, cell in zip(records, column.cells, strict=True):
            if cell is not None and not isinstance(cell, Broken):
                record.setdefault("extra", {})[key] = cell if type(cell) is str else _plain(cell)
    return carried


def _carried(fields: Fields, ignored: set[Column]) -> Iterator[Column]:
    """Those that the mapping chooses, or else all that did not become a field."""
    view, section = fields.view, fields.section
    if section.carry is not None:
        order = {column.origin for column in fields.columns_of("order")} & fields.consumed
        chosen = dict.fromkeys(view.find(name, f"{section.place}.carry") for name in section.carry)
        yield from (column for column in chosen if column.origin not in order)
        return
    for number, part in enumerate(view.parts):
        earlier = {column.label for other in view.parts[:number] for column in other.columns}
        for column in part.columns:
            if column.origin not in fields.consumed | ignored and column.label not in earlier:
                yield view.take(part, column)


def _json_object(cell: Any) -> dict[str, Any]:
    try:
        value = json.loads(as_text(cell))
    except (ValueError, RecursionError):
        value = None
    return value if isinstance(value, dict) else {"extra": _plain(cell)}


def _plain(cell: Any) -> Any:
    """A cell as JSON can hold it."""
    if isinstance(cell, timedelta) or hasattr(cell, "isoformat") or hasattr(cell, "digits"):
        return as_text(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell
