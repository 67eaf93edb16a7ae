"""The page's tables, as texts."""

from __future__ import annotations

from itertools import groupby
from typing import Any

from parasched._problem.solution import Solution
from parasched._report import listings
from parasched._report.changes import Changes
from parasched._report.clock import Clock
from parasched._report.dispatch import dispatch_lists
from parasched._report.lateness import Lateness
from parasched._report.listing import Listing, When, in_words
from parasched._report.wording import printable

_MOST_EXPLAINED, _MOST_ON_A_FRONT = 2000, 100


def page_listings(
    result: Solution, lateness: Lateness, clock: Clock, *, is_of_a_front: bool
) -> dict[str, Any]:
    """A front holds many plans, and gets no dispatch lists until one of them is picked."""
    most = _MOST_ON_A_FRONT if is_of_a_front else _MOST_EXPLAINED
    misses, changes = sum(map(len, lateness.misses.values())), Changes.of(result)
    return {
        "noun": lateness.orders.noun,
        "listings": {
            "missed": _texts(listings.missed_limits(lateness, clock, most), clock, misses),
            "late": _texts(listings.late_orders(lateness, clock, most), clock, len(lateness.late)),
            "culprits": _texts(listings.culprits(lateness).filled(), clock),
            "measures": changes and _texts(listings.old_and_new(changes), clock),
            "changed": changes and _texts(listings.changed_jobs(changes).filled(), clock),
        },
        "dispatch": [] if is_of_a_front else _dispatch(lateness, clock),
    }


def _texts(listing: Listing, clock: Clock, total: int | None = None) -> dict[str, Any]:
    """`total` counts the rows that were left out too."""
    return {
        "columns": list(map(printable, listing.columns)),
        "numeric": list(map(listing.is_numeric, range(len(listing.columns)))),
        "rows": [
            [it.job, int(it.is_marked), *(in_words(cell, clock) for cell in it.cells)]
            for it in listing.lines
        ],
        "total": len(listing.lines) if total is None else total,
    }


def _dispatch(lateness: Lateness, clock: Clock) -> list[dict[str, Any]]:
    """For each machine that has jobs. The day and the shift become a heading for their rows."""
    steps, lists = list(lateness.delays.steps.values()), []
    whole = dispatch_lists(lateness.instance, steps, lateness.standings, clock, lists_setups=True)
    for machine, group in groupby(whole.lines, lambda line: line.cells[0]):
        lines = list(group)
        own = Listing(whole.columns, lines).only(list(range(3, len(whole.columns)))).filled()
        texts = _texts(own, clock)
        texts["headings"] = [_heading(it.cells[1], it.cells[2], clock) for it in lines]
        for row, line, heading in zip(texts["rows"], own.lines, texts["headings"], strict=True):
            for c, cell in enumerate(line.cells, start=2):
                day, _, time = row[c].partition(", ")
                # Under the heading of its day, a time needs no date.
                if isinstance(cell, When) and not cell.is_due and heading.startswith(f"{day} "):
                    row[c] = time or day
        lists.append({"machine": printable(machine), **texts})
    return lists


def _heading(day: Any, shift: str | None, clock: Clock) -> str:
    name = (
        f"{'Day' if clock.unit else 'Period'} {day}"
        if isinstance(day, int)
        else in_words(day, clock)
    )
    return ", ".join(filter(None, [name, shift and f"shift {shift}"]))
