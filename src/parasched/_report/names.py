"""A few names, for a sentence about many jobs or orders."""

from __future__ import annotations

from collections.abc import Sequence

from parasched._errors import quoted
from parasched._report.wording import count

NAMED = 6


def listed(names: Sequence[str], noun: str = "job") -> str:
    shown = ", ".join(map(quoted, names[:NAMED])) + ", …" * (len(names) > NAMED)
    return f"{count(len(names), noun)} ({shown})"
