"""When a new order can be promised, and at what price it can be had sooner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from parasched._report.result import Result


@dataclass(frozen=True)
class Payer:
    """An order that would end after both its due date and its planned end."""

    order: str
    planned_end: float
    end: float
    late_by: float
    added: float  # the part of that which is new


@dataclass(frozen=True)
class Offer:
    """A checked plan with the new order in it."""

    result: Result
    end: float
    is_earliest: bool  # that is proved
    payers: list[Payer]


@dataclass(frozen=True)
class Promise:
    """Nobody pays for `safe`. It is None if no such plan was found."""

    order: str
    due: float | None
    safe: Offer | None
    rush: Offer

    def to_dict(self) -> dict[str, Any]:
        """With the keys of the first plan's result, so that it can be read as a plan."""
        safe, rush = self.safe, self.rush
        return {
            **(safe.result.to_dict() if safe else {"schedule": None}),
            "order": self.order,
            "end": safe and safe.end,
            "end_proven": bool(safe and safe.is_earliest),
            "rush_end": rush.end,
            "rush_end_proven": rush.is_earliest,
            "rush_payers": [vars(it) for it in rush.payers],
        }
