"""JSON in any Unicode encoding, and JSON that is written one record to a line."""

from __future__ import annotations

import json
from typing import Any

from parasched._errors import InputError, quoted


def decode_unicode(data: bytes) -> str:
    """UTF-8, -16 or -32, with or without a mark; the text must start with an ASCII character."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: this is not Unicode text; save the file as UTF-8") from None


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        is_cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cure = (
            "the file seems cut short, so save or copy it again" if is_cut else "correct it there"
        )
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg.lower()}); {cure}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply; a problem needs only six levels") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits; keep numbers below 1e30") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        seen: set[str] = set()
        key = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        owner = f" in {quoted(record['name'])}" if "name" in record else ""
        raise InputError(f"the key {quoted(key)} is given twice{owner}; keep one")
    return record


def format_json(document: dict[str, Any]) -> str:
    """Each item of a top-level list gets its own line, which reads and compares well."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def entry(key: str, value: Any) -> str:
        if isinstance(value, list) and value:
            return f" {compact(key)}: [\n  " + ",\n  ".join(map(compact, value)) + "\n ]"
        return f" {compact(key)}: {compact(value)}"

    return "{\n" + ",\n".join(entry(*item) for item in document.items()) + "\n}\n"
