"""A mapping as text that a person can edit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import tomlkit

from parasched._files.mapping.model import FIELDS, REPEATED

_HEAD = "# How to read the export: give this file with --map. [Brackets] name a column."
_COMMENTS = {
    "now": "time 0; delete this line to plan from the start of today",
    "goal": "what to minimise; --goal sets another",
    "doubts": "each is a warning until you have checked it and deleted it",
    "ignore": "columns and sheets that are left out on purpose",
    "fill": "an empty cell repeats the one above it in the same order",
    "where": "the rows to keep",
    "order": "its rows are operations, run one after the other",
    "setup": "only when the family changes; without a family, every time",
    "jobs": "a row for each job or operation",
    "runs": "which machine can run which job, and how long it takes there",
    "setups": "changeovers from one family to the next",
    "formulas": "time laws, costs and limits of your own",
    "calendar": "when machines, tools and crews are open or closed",
}


def mapping_text(data: dict[str, Any]) -> str:
    kinds = (*FIELDS, "formulas")
    tables = {k: v for k, v in data.items() if k in REPEATED or (k in kinds and type(v) is dict)}
    lines = [_HEAD, *(_line(key, value) for key, value in data.items() if key not in tables)]
    for kind, given in tables.items():
        for section in given if isinstance(given, list) else [given]:
            title = f"[[{kind}]]" if isinstance(given, list) else f"[{kind}]"
            lines += ["", title + _comment(kind), *_lines(section)]
    return "\n".join(lines) + "\n"


def _lines(section: dict[str, Any]) -> Iterator[str]:
    """Each value, curve, state and measure has a line of its own."""
    for key, given in section.items():
        if key in ("values", "curves", "state", "measures") and isinstance(given, dict):
            for name, it in given.items():
                yield _line(f"{key}.{tomlkit.key(name).as_string()}", it)
        else:
            yield _line(key, given)


def _comment(key: str) -> str:
    return f"  # {_COMMENTS[key]}" if key in _COMMENTS else ""


def _line(key: str, value: Any) -> str:
    text = _value(value)
    if isinstance(value, list) and len(value) > 1 and len(text) > 90:
        text = "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
    return f"{key} = {text}{_comment(key)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    # The standard library reads TOML 1.0, which has no such escape.
    return tomlkit.item(value).as_string() if "\x1b" not in str(value) else _escaped(value)


def _escaped(text: str) -> str:
    return (
        '"'
        + "\\u001b".join(tomlkit.item(part).as_string()[1:-1] for part in text.split("\x1b"))
        + '"'
    )
