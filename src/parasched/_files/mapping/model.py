"""The format of a mapping, and the checks on one."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from datetime import date, time
from pathlib import Path
from typing import Any

from parasched._errors import InputError, located, quoted, suggestion
from parasched._files.json_format import decode_unicode
from parasched._files.sheets.headers import PER_MACHINE
from parasched._files.source import read_bytes
from parasched._problem.records import Formulas

MAPPING_VERSION = 1
_MAX_BYTES = 10**7
OPTIONS = ("now", "zone", "unit", "dates", "decimal", "encoding")
PLAIN_JOB_FIELDS = (
    *("deterioration", "release", "due", "weight", "tardiness_weight", "earliness_weight"),
    *("latest_end", "fixed_start", "skip_cost"),
)
PLAIN_MACHINE_FIELDS = ("speed", "available_from", "learning", "hire_cost")
BY_MACHINE = ("durations", "min_durations", "costs", "can_run", "times")
FIELDS = {
    "jobs": (
        *("name", *PER_MACHINE, *PLAIN_JOB_FIELDS, "rank", "family", "setup", "tools", "machines"),
        *("after", "order", "step", "either", "running", "unbroken", "planned_machine", "extra"),
        *("finished", "within", "shelf_life", *BY_MACHINE[:4]),
    ),
    "machines": (
        *("name", *PLAIN_MACHINE_FIELDS, "available_until"),
        *("hourly_cost", "initial_family", "begins_with"),
    ),
    "runs": (*PER_MACHINE, "setup"),
    "setups": ("from", "to", "machine", "time", "times"),
    "experience": ("from", "to", "machine", "fixed", "timed", "adapting"),
    "calendar": ("machine", "tool", "state", "days", "hours", "from", "to", "period"),
    "tools": ("name", "count", "sets_up"),
}
REPEATED = ("setups", "experience", "calendar", "tools")
_VALUE = (str, int, float, date, time)


@dataclass(frozen=True)
class Long:
    """Several columns become two: one of their headers, and one of their cells."""

    columns: list[str]
    name: str = "name"
    value: str = "value"


@dataclass(frozen=True)
class Fill:
    """An empty cell of these columns repeats the one above it that has the same `by`."""

    columns: list[str]
    by: str


@dataclass(frozen=True)
class Source:
    """Rows from sheets. `place` says where in the mapping this stands."""

    place: str
    sheet: list[str] = field(default_factory=list)
    header_row: int | None = None
    across: bool = False
    fill: Fill | None = None
    long: Long | None = None
    split: str | None = None


@dataclass(frozen=True)
class Join(Source):
    on: str = ""
    many: bool = False
    optional: bool = False


@dataclass(frozen=True)
class Section(Source):
    kind: str = ""
    join: list[Join] = field(default_factory=list)
    where: list[str] = field(default_factory=list)
    distinct: str | None = None
    words: dict[str, dict[str, Any]] = field(default_factory=dict)
    matrix: bool = False
    prefix: str = ""
    start: str | None = None
    given: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    carry: list[str] | None = None


@dataclass(frozen=True)
class Mapping:
    sections: dict[str, list[Section]]
    options: dict[str, Any]
    machines: int | list[str] | None  # if no sheet lists them
    settings: list[str]
    ignore: list[str]
    doubts: list[str]
    goal: dict[str, float]  # unless the settings give one
    formulas: dict[str, Any]
    formula_sheets: list[str]

    @property
    def objective(self) -> dict[str, Any]:
        return {"goals": dict(self.goal)} if self.goal else {}

    def sources(self) -> Iterator[Source]:
        for section in (section for own in self.sections.values() for section in own):
            yield from (section, *section.join)


def load_mapping(path: Path) -> dict[str, Any]:
    with located(path):
        if len(data := read_bytes(path)) > _MAX_BYTES:
            raise InputError("this is too large for a mapping; give the file that inspect wrote")
        try:
            written = tomllib.loads(decode_unicode(data))
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            raise InputError(f"this is not valid TOML ({error}); correct that line") from None
        parse_mapping(written)
    return written


def parse_mapping(data: dict[str, Any]) -> Mapping:
    if type(version := data.get("version")) is not int or version < 1:
        raise InputError(f"version: it is missing or wrong; begin with version = {MAPPING_VERSION}")
    if version > MAPPING_VERSION:
        raise InputError(
            f"version: this mapping is newer than {MAPPING_VERSION}; upgrade parasched"
        )
    others = ("settings", "goal", "ignore", "doubts", "formulas")
    _check_keys(data, "", ["version", *OPTIONS, *others, *FIELDS])
    machines, sections = data.get("machines"), {}
    is_listed = not isinstance(machines, dict)
    if is_listed and machines is not None and type(machines) is not int:
        machines = _texts(data, "machines", "")
    for kind in FIELDS:
        given = [] if kind == "machines" and is_listed else _tables(data, kind, "")
        if given[1:] and kind not in REPEATED:
            raise InputError(f"{kind}: there are several; keep one, and list its sheets in sheet")
        places = [f"{kind}[{i + 1}]" if given[1:] else kind for i in range(len(given))]
        sections[kind] = [_section(kind, *pair) for pair in zip(given, places, strict=True)]
    if not any(section.sheet for section in sections["jobs"]):
        raise InputError('jobs: its sheet is missing; add [jobs] with sheet = "NAME" below it')
    options = {key: _typed(data, key, "", (str, date) if key == "now" else str) for key in OPTIONS}
    settings, ignore, doubts = (_texts(data, key, "") for key in ("settings", "ignore", "doubts"))
    machines, goal = machines if is_listed else None, _goal(data)
    return Mapping(sections, options, machines, settings, ignore, doubts, goal, *_formulas(data))


def _goal(data: dict[str, Any]) -> dict[str, float]:
    if not isinstance(goal := data.get("goal"), dict):
        return dict.fromkeys(_texts(data, "goal", ""), 1.0)
    for name in (name for name, weight in goal.items() if type(weight) not in (int, float)):
        raise InputError(f"goal.{name[:60]}: {quoted(goal[name])} is no weight; give a number")
    return goal


def _formulas(data: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Only its outline is checked here, and the rest with the problem."""
    section = _typed(data, "formulas", "", dict) or {}
    _check_keys(section, "formulas", ["sheet", *_keys(Formulas)])
    for key in ("values", "curves", "state", "measures", "wait"):
        for name in _typed(section, key, "formulas", dict) or ():
            if key == "measures" and isinstance(section[key][name], str):
                raise InputError(
                    f"formulas.measures.{name[:60]}: say whether it is a sum or a max over the "
                    f"jobs, as in measures.{name[:60]}.sum = …"
                )
            if key not in ("values", "wait"):
                _typed(section[key], name, f"formulas.{key}", dict)
    constants = {f"values.{name}": it for name, it in section.get("values", {}).items()}
    constants |= {f"state.{n}.first": it.get("first") for n, it in section.get("state", {}).items()}
    for place, given in constants.items():
        if isinstance(given, str) and re.fullmatch(r"\[.+\]", given.strip()):
            raise InputError(
                f"formulas.{place[:80]}: {quoted(given)} names a column, but this is one number or "
                "text for all; list the column under values in [jobs] or [machines], and read that"
            )
    sheets = _texts(section, "sheet", "formulas")
    return {key: it for key, it in section.items() if key != "sheet"}, sheets


def _values(data: dict[str, Any], place: str, *, by_machine: bool) -> dict[str, Any]:
    values = _typed(data, "values", place, dict) or {}
    for name, given in values.items():
        _typed(values, name, f"{place}.values", (*_VALUE, dict) if by_machine else _VALUE)
        for machine in given if isinstance(given, dict) else ():
            _typed(given, machine, f"{place}.values.{name[:60]}", _VALUE)
    return values


def _section(kind: str, data: dict[str, Any], place: str) -> Section:
    own = ["join", "where", "distinct", "words"]
    own += ["matrix", "prefix", "start"] * (kind == "setups")
    own += ["values"] * (kind in ("jobs", "machines", "runs"))
    own += ["carry"] * (kind == "jobs")
    sources = [] if kind == "runs" else _keys(Source)
    _check_keys(data, place, [*sources, *own, *FIELDS[kind]])
    words = _typed(data, "words", place, dict) or {}
    for header in words:
        for word in _typed(words, header, f"{place}.words", dict):
            _typed(words[header], word, f"{place}.words.{header[:40]}", _VALUE)
    given = {key: data[key] for key in FIELDS[kind] if key in data}
    for key, value in given.items():
        _typed(given, key, place, (dict, str) if key in BY_MACHINE else (*_VALUE, list))
        parts = dict(enumerate(value)) if isinstance(value, list) else value
        for part in parts if isinstance(parts, dict) else ():
            _typed(parts, part, f"{place}.{key}", _VALUE)
    return Section(
        **_source(data, place),
        kind=kind,
        join=[_join(join, f"{place}.join") for join in _tables(data, "join", place)],
        where=_texts(data, "where", place),
        distinct=_typed(data, "distinct", place, str),
        words=words,
        matrix=bool(_typed(data, "matrix", place, bool)),
        prefix=_typed(data, "prefix", place, str) or "",
        start=_typed(data, "start", place, str),
        given=given,
        values=_values(data, place, by_machine=kind == "jobs"),
        carry=_texts(data, "carry", place) if "carry" in data else None,
    )


def _join(data: dict[str, Any], place: str) -> Join:
    _check_keys(data, place, _keys(Join))
    source, on = _source(data, place), _typed(data, "on", place, str)
    if not (source["sheet"] and on):
        raise InputError(f'{place}: it is incomplete; give sheet = "NAME" and on = "[A] = [B]"')
    flags: dict[str, Any] = {
        key: bool(_typed(data, key, place, bool)) for key in ("many", "optional")
    }
    return Join(**source, on=on, **flags)


def _source(data: dict[str, Any], place: str) -> dict[str, Any]:
    if (long := _typed(data, "long", place, dict)) is not None:
        _check_keys(long, inner := f"{place}.long", _keys(Long))
        names = {key: _typed(long, key, inner, str) for key in ("name", "value") if key in long}
        if not (long := Long(_texts(long, "columns", inner), **names)).columns:
            raise InputError(f'{inner}: it names no columns; give columns = ["A", "B"]')
    if (fill := _typed(data, "fill", place, dict)) is not None:
        _check_keys(fill, inner := f"{place}.fill", _keys(Fill))
        fill = Fill(_texts(fill, "columns", inner), _typed(fill, "by", inner, str))
        if not (fill.columns and fill.by):
            raise InputError(f'{inner}: it is incomplete; give columns = ["Due"], by = "Order"')
    kinds = {"header_row": int, "across": bool, "split": str}
    given = {key: _typed(data, key, place, kind) for key, kind in kinds.items() if key in data}
    return given | {
        "place": place,
        "sheet": _texts(data, "sheet", place),
        "fill": fill,
        "long": long,
    }


def _keys(kind: type) -> list[str]:
    return [it.name for it in fields(kind) if it.name != "place"]


def _check_keys(data: dict[str, Any], place: str, known: list[str]) -> None:
    for key in (key for key in data if key not in known):
        raise InputError(
            f"{place or 'top level'}: unknown key {quoted(key)}; {suggestion(key, known)}"
        )


def _typed(data: dict[Any, Any], key: Any, place: str, kind: Any) -> Any:
    if key in data and not isinstance(data[key], kind):
        cures = {dict: "a table in braces", bool: "true or false", int: "a whole number"}
        where, cure = f"{place}.{key}".lstrip(".")[:120], cures.get(kind, "text in quotes")
        raise InputError(f"{where}: {quoted(data[key])} is not allowed; give {cure}")
    return data.get(key)


def _listed(data: dict[str, Any], key: str, place: str, kind: type) -> list[Any]:
    """One, or a list of them."""
    items = data.get(key, [])
    items = items if isinstance(items, list) else [items]
    return [_typed({key: item}, key, place, kind) for item in items]


def _texts(data: dict[str, Any], key: str, place: str) -> list[str]:
    return _listed(data, key, place, str)


def _tables(data: dict[str, Any], key: str, place: str) -> list[dict[str, Any]]:
    return _listed(data, key, place, dict)
