"""The old plan that a new one is measured against, and which jobs count as moved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from parasched._problem.instance import Instance


@dataclass(frozen=True)
class Baseline:
    """Its times are on the present problem's clock, and its jobs in their old order."""

    rows: dict[str, tuple[str, float | None]]  # of the jobs that are still there: machine, start
    ends: dict[str, float]
    gone: dict[str, tuple[str, float | None]]  # their machines and ends
    skipped: frozenset[str]
    measures: dict[str, float] = field(default_factory=dict)
    frozen: frozenset[str] = frozenset()

    def moved(self, placed: Iterable[tuple[str, str, float | None]]) -> set[str]:
        """Of a plan's jobs, with their machines and starts: those that left their machine, and the
        fewest others without which each queue is in its old order.

        Where there is a choice, frozen jobs and those that kept their starts have stayed.
        """
        rank = {job: place for place, job in enumerate(self.rows)}
        queues: dict[str, list[tuple[str, int]]] = {}
        for job, machine, start in placed:
            if job in rank and self.rows[job][0] == machine:
                claim = 2 * (job in self.frozen) + (start == self.rows[job][1])
                queues.setdefault(machine, []).append((job, claim))
        kept = (
            queue[place][0]
            for queue in queues.values()
            for place in _rising([(rank[job], claim) for job, claim in queue])
        )
        return self.rows.keys() - kept


def machine_for(instance: Instance, job: str, machine: str) -> int | None:
    """Its number, if it is still there and can run the job."""
    k = instance.machine_index.get(machine)
    return k if k is not None and instance.eligible[instance.job_index[job], k] else None


def _rising(items: Sequence[tuple[int, int]]) -> list[int]:
    """The places of a longest subsequence of rising ranks; of those, one with the most claims."""
    position = {rank: i for i, (rank, _) in enumerate(sorted(items), start=1)}
    # A Fenwick tree of the best (length, claims, last place) up to each position.
    tree, before = [(0, 0, -1)] * (len(items) + 1), []
    for place, (rank, claim) in enumerate(items):
        best, i = tree[0], position[rank]
        while i:
            best, i = max(best, tree[i]), i & (i - 1)
        before.append(best[2])
        best, i = (best[0] + 1, best[1] + claim, place), position[rank]
        while i < len(tree):
            tree[i], i = max(tree[i], best), i + (i & -i)
    places = [max(tree)[2]]
    while before[places[-1]] >= 0:
        places.append(before[places[-1]])
    return places
