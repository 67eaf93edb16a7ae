"""Check the structure of a problem with pydantic, and reword its findings for people."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from parasched._errors import InputError, quoted, suggestion
from parasched._problem import records
from parasched.possibilistic import Reading

Record = TypeVar("Record")
_MAX_FAULTS = 8
_RECORD_AT: dict[object, type] = {
    "machines": records.Machine,
    "jobs": records.Job,
    "setups": records.Setups,
    "experience": records.Experience,
    "objective": records.Objective,
    "fuzzy": Reading,
    "formulas": records.Formulas,
    "tools": records.Tool,
}
_IN_FORMULAS: dict[object, type] = {
    "curves": records.Curve,
    "state": records.State,
    "measures": records.Measure,
    "wait": records.Wait,
}
_CURES = {
    "greater_than": "give a number above {gt:g}",
    "greater_than_equal": "give a number of {ge:g} or more",
    "less_than_equal": "give a number of {le:g} or less",
    "multiple_of": "give a whole number",
    "bool_type": "give true or false, without quotes",
    "finite_number": "give a finite number",
    "float_type": "give a plain number, without quotes",
    "float_parsing": "give a number",
    "string_type": "give text, in quotes",
    "string_unicode": "give valid Unicode text",
    "string_too_short": "give a name of at least one character",
    "dataclass_type": "give an object in braces",
    "dict_type": "give an object in braces",
    "is_instance_of": "give a list in brackets",
    "sequence_str": "give a list in brackets",
    "tuple_type": "give a list in brackets",
    "literal_error": "use {expected}",
}


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a problem file."""
    schema = _adapter(records.Document).json_schema()
    for record in schema["$defs"].values():
        record["description"] = record["description"].partition("\n")[0]
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **schema, "title": "parasched problem"}


def validated(kind: type[Record], data: Any) -> Record:
    """`data` as a checked record, or an error that lists its first few faults."""
    try:
        return _adapter(cast(type, kind)).validate_python(data)
    except ValidationError as error:
        # A misspelt key comes first: it often explains a missing one.
        faults = sorted(error.errors(include_url=False), key=lambda f: f["type"] == "missing")
        lines = [_describe(fault, data) for fault in faults[:_MAX_FAULTS]]
        if len(faults) > _MAX_FAULTS:
            lines.append(f"and {len(faults) - _MAX_FAULTS:,} more faults")
        raise InputError("\n  ".join(lines)) from None


def _describe(fault: ErrorDetails, data: Any) -> str:
    path, kind = [step for step in fault["loc"] if step not in records.FORM_TAGS], fault["type"]
    if kind in ("unexpected_keyword_argument", "invalid_key", "extra_forbidden"):
        record = _RECORD_AT.get(path[0], records.Document) if path[1:] else records.Document
        record = records.Shifts if path[-2:-1] == ["shifts"] else record
        record = _IN_FORMULAS.get(path[1], record) if kind == "extra_forbidden" else record
        cure = suggestion(path[-1], getattr(record, "__dataclass_fields__", record.__annotations__))
        return f"{_place(path[:-1], data)}: unknown key {quoted(path[-1])}; {cure}"
    if kind == "missing" and isinstance(path[-1], str):
        return f"{_place(path[:-1], data)}: {path[-1]!r} is missing; add it"
    if kind == "value_error":
        return f"{_place(path, data)}: {fault['ctx']['error']}"
    cure = _CURES[kind].format(**fault.get("ctx", {})) if kind in _CURES else fault["msg"].lower()
    if kind == "too_long":
        cure = (
            f"give {fault['ctx']['max_length']} items, and write a number such as 2.5 with a point"
        )
    if kind == "float_type" and path[-1:] == ["first"]:
        cure = "give one number or text, and read a machine's own value where position == 1"
    if kind == "dict_type" and path[:2] == ["formulas", "measures"] and len(path) == 3:
        cure = 'say whether it is a sum or a max over the jobs, as in {"sum": "weight * end"}'
    if kind == "dict_type" and path[-1:] == ["within"]:
        cure = 'give the longest wait after each job, as in {"mix": 4}'
    if kind == "missing":
        path, cure = path[:-1], "the list is too short"
    return f"{_place(path, data)}: {quoted(fault['input'])} is not allowed; {cure}"


def _place(path: Sequence[int | str], data: Any) -> str:
    """A path such as jobs[2] ('doors').due."""
    text = ""
    for step in path:
        text += f"[{step}]" if isinstance(step, int) else f".{step[:60]}"
        data = _child(data, step)
        name = _child(data, "name")
        if isinstance(step, int) and isinstance(name, str):
            text += f" ({quoted(name)})"
    return text.lstrip(".") or "top level"


def _child(data: Any, step: int | str) -> Any:
    if isinstance(data, Mapping):
        return data.get(step)
    if isinstance(step, int):
        return data[step] if isinstance(data, Sequence) and step < len(data) else None
    return getattr(data, step, None)
