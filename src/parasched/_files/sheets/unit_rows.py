"""A row under the header that gives each column's unit."""

from __future__ import annotations

import re
from typing import Any

from parasched._files.sheets.headers import UNIT_WORDS, bare_unit

_MEASURE = re.compile(
    r"pcs?|pieces?|ea|k?g|t|lbs?|[cm]?m[23²³]?|%|[€$£¥]|eur|usd|gbp|\S+ ?(/|per) ?\D+"
)
_DATE_FORMAT = re.compile(r"date( ?(and|&|/)? ?time)?|[dmy]{1,4}([-./ ][dmy]{1,4}){2}( [hms:]+)?")
_FILLER = re.compile(r"units?:?|uom|text|name|id|no|nr|number|#|n/a|[-–—]*|单位|單位|単位")


def is_unit(cell: Any) -> bool:
    word = bare_unit(cell) if isinstance(cell, str) and len(cell) < 40 else ""
    return word in UNIT_WORDS or bool(_MEASURE.fullmatch(word) or _DATE_FORMAT.fullmatch(word))


def is_filler(cell: Any) -> bool:
    """What stands in such a row where a column has no unit of its own."""
    word = bare_unit(cell) if isinstance(cell, str) else None
    return cell is None or bool(
        word is not None and (_FILLER.fullmatch(word) or _DATE_FORMAT.fullmatch(word))
    )


def holds_only_units(row: list[Any]) -> bool:
    return any(map(is_unit, row)) and all(is_unit(cell) or is_filler(cell) for cell in row)
