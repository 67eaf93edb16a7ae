"""CSV in which a user's text cannot become a spreadsheet formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence

# Text that already looks guarded is guarded again, so that `unguarded` is exact.
_RISKY = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")


def guarded(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep their full precision, and None is an empty cell."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        [guarded(c) if isinstance(c, str) else c for c in row] for row in rows
    )
    return buffer.getvalue()
