"""Whom a particle of `mopso` follows: a leader by quota, and its own best farthest from that."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched.heuristics._archives import Archives
from parasched.heuristics._published.sorting import argsort


@internal
def allot_leaders(
    archives: Archives, archive: int, values: np.ndarray, quota: np.ndarray, leader: np.ndarray
) -> None:
    """Give each particle, by its `values`, the nearest member whose quota is not used up.

    The members share the particles equally, and the loneliest get those that are left over.
    """
    size, count = len(leader), archives.count[archive]
    measure_crowding(archives, archive)
    for r in range(min(size, count)):
        quota[r] = size // count + (r < size % count)
    for i in range(size):
        chosen, least = -1, np.inf
        for r in range(min(size, count)):
            if quota[r]:
                slot = archives.members[archive, archives.ranking[r]]
                gap = distance(archives, values[i], slot)
                if chosen < 0 or gap < least:
                    chosen, least, leader[i] = r, gap, slot
        quota[chosen] -= 1


@internal
def farthest(archives: Archives, archive: int, leader: int) -> int:
    """The slot of the member that lies farthest from the leader."""
    chosen, most = archives.members[archive, 0], -1.0
    for i in range(archives.count[archive]):
        gap = distance(archives, archives.values[leader], archives.members[archive, i])
        if gap > most:
            chosen, most = archives.members[archive, i], gap
    return chosen


@internal
def measure_crowding(archives: Archives, archive: int) -> None:
    """Set the crowding distances and the goals' scales, and rank the loneliest members first."""
    count, keys, ranking = archives.count[archive], archives.keys, archives.ranking
    for i in range(count):
        archives.crowding[i] = 0.0
    for g in range(len(archives.scale)):
        for i in range(count):
            keys[i] = archives.values[archives.members[archive, i], g]
        argsort(keys, ranking, archives.spare, count)
        span = keys[ranking[count - 1]] - keys[ranking[0]]
        archives.scale[g] = 1.0 / span if span > 0.0 else 0.0
        if span > 0.0:
            archives.crowding[ranking[0]] = archives.crowding[ranking[count - 1]] = np.inf
        for i in range(1, count - 1):
            gap = keys[ranking[i + 1]] - keys[ranking[i - 1]]
            archives.crowding[ranking[i]] += gap * archives.scale[g]
    for i in range(count):
        keys[i] = -archives.crowding[i]
    argsort(keys, ranking, archives.spare, count)


@inlined
def distance(archives: Archives, values: np.ndarray, slot: int) -> float:
    """Squared and Euclidean, between scaled goals."""
    total = 0.0
    for g in range(len(values)):
        total += ((values[g] - archives.values[slot, g]) * archives.scale[g]) ** 2
    return total
