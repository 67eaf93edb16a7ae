"""The old plan that a new one is measured against, and which jobs count as moved."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Baseline:
    """Its times are on the present problem's clock, and its jobs in their old order."""

    rows: dict[str, tuple[str, float | None]]  # of the jobs that are still there: machine, start
    ends: dict[str, float]
    gone: dict[str, str]  # their machines
    skipped: frozenset[str]
    measures: dict[str, float] = field(default_factory=dict)
    frozen: frozenset[str] = frozenset()

    def moved(self, placed: Iterable[tuple[str, str]]) -> set[str]:
        """Of a plan's (job, machine) pairs: the jobs that left their machine, and the fewest others
        without which each queue is in its old order."""
        rank = {job: place for place, job in enumerate(self.rows)}
        queues: dict[str, list[str]] = {}
        for job, machine in placed:
            if job in rank and self.rows[job][0] == machine:
                queues.setdefault(machine, []).append(job)
        kept = (queue[i] for queue in queues.values() for i in _rising([rank[j] for j in queue]))
        return self.rows.keys() - kept


def _rising(values: Sequence[int]) -> list[int]:
    """The places of a longest rising subsequence, from its end."""
    tails: list[int] = []
    before = []
    for place, value in enumerate(values):
        length = bisect_left(tails, value, key=values.__getitem__)
        before.append(tails[length - 1] if length else -1)
        tails[length : length + 1] = [place]
    places = tails[-1:]
    while places and before[places[-1]] >= 0:
        places.append(before[places[-1]])
    return places
