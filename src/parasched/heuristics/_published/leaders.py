"""Whom a particle of `mopso` follows: a leader by quota, and its own best farthest from that."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import internal
from parasched.heuristics._published.archives import Archives, distance, measure_crowding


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
