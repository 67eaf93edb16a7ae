"""The cells that hold a job's tools with their amounts, and the jobs before it with their lags."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from parasched._errors import quoted
from parasched._files.sheets.grid import CellError, as_text, tidy, word_in
from parasched._files.sheets.table import is_blank
from parasched._problem.tables import Tables

_AMOUNT = re.compile(r"(\d+) *[x×*] +(.+)")
_LAG = re.compile(r"(.+?)(?: +|FS)\+ *(\d.*)")
TRUTH = dict.fromkeys("yes y true 1 x ✓ ✔ si sí sim ja oui".split(), True)
TRUTH |= dict.fromkeys("no n false 0 nein nee non não".split(), False)


def _is_plain(name: str) -> bool:
    is_marked = re.search(r'[,;]|^\["|^\{', name) or _AMOUNT.fullmatch(name) or _LAG.fullmatch(name)
    return name == tidy(name) and not is_marked and not is_blank(name)


def name_list(names: Sequence[str]) -> str | None:
    """Joined by commas, or as JSON where that would not read back the same."""
    is_plain = all(map(_is_plain, names))
    return (", ".join(names) if is_plain else json.dumps(list(names), ensure_ascii=False)) or None


def needs_cell(tools: Sequence[str] | Mapping[str, Any]) -> str | None:
    if not isinstance(tools, Mapping):
        return name_list(tools)
    if all(_is_plain(tool) and isinstance(amount, int) for tool, amount in tools.items()):
        return ", ".join(
            tool if count == 1 else f"{count} x {tool}" for tool, count in tools.items()
        )
    return json.dumps(tools, ensure_ascii=False)


def after_cell(after: Sequence[str] | Mapping[str, float]) -> str | None:
    return json.dumps(after, ensure_ascii=False) if isinstance(after, Mapping) else name_list(after)


def tools_text(tables: Tables, job: int) -> str | None:
    """For people to read."""
    amounts = tables.rules.of_jobs("tools").get(job)
    return needs_cell(amounts) if amounts else ", ".join(tables.tools[job]) or None


def json_object(cell: Any) -> dict[str, Any] | None:
    if not as_text(cell).startswith('{"'):
        return None
    try:
        return dict(json.loads(as_text(cell)))
    except (ValueError, RecursionError):
        raise CellError(
            f"{quoted(cell)} is not valid JSON; correct it, or list plain names"
        ) from None


def read_needs(
    cell: Any, names: list[str], spell: Callable[[str], str]
) -> list[str] | dict[str, Any]:
    """From "jig, 2 x operator". `names` are the cell's items."""
    if (given := json_object(cell)) is not None:
        return given
    is_json = as_text(cell).startswith('["')
    found = [None if is_json else _AMOUNT.fullmatch(name) for name in names]
    if not any(found):
        return list(map(spell, names))
    pairs = zip(names, found, strict=True)
    return {spell(it[2] if it else name): int(it[1]) if it else 1 for name, it in pairs}


def read_after(
    cell: Any, names: list[str], find: Callable[[str], str | None], span: Callable[[str], float]
) -> list[str] | dict[str, Any]:
    """From "cut, dry + 2 h". `names` are the cell's items."""
    if (given := json_object(cell)) is not None:
        return given
    lags = {}
    for text in [as_text(cell)] if find(as_text(cell)) else names:
        name, lag = it.groups() if not find(text) and (it := _LAG.fullmatch(text)) else (text, "")
        if (job := find(name)) is None:
            raise CellError(f"there is no job {quoted(name)}; name one of this sheet, or remove it")
        lags[job] = span(lag) if lag else 0.0
    return lags if any(lags.values()) else list(lags)


def without_lag(text: str) -> str:
    return found[1] if (found := _LAG.fullmatch(text)) else text


def read_truth(cell: Any) -> bool:
    if is_blank(cell):
        return False
    if (word := word_in(cell)) not in TRUTH:
        raise CellError(f"{quoted(as_text(cell))} is neither yes nor no; write one of those")
    return TRUTH[word]
