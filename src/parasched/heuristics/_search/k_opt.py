"""Or-opt, 3-opt and 2-opt moves, which cut a sequence where cheap setups can join it again.

Gap g lies before position g. Each move gives up at once if it adds more setup time than `allowed`.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.random import Random, below
from parasched._kernel.shop import pair_value
from parasched.heuristics._search.moves import exchange_segments
from parasched.heuristics._search.neighbours import Neighbours, draw_successor
from parasched.heuristics._search.sequences import Sequences, add_piece, open_side

_SECOND_LINKS = 6


@inlined
def link(sequences: Sequences, machine: int, earlier: int, later: int) -> float:
    """The setup between the jobs at two positions, which may lie just outside the sequence."""
    shop, jobs = sequences.shop, sequences.jobs[np.uint64(machine)]
    if later >= sequences.length[np.uint64(machine)]:
        return 0.0
    family = np.int64(shop.family[jobs[np.uint64(earlier)]]) if earlier >= 0 else shop.no_family
    return pair_value(shop.setups, machine, family, shop.family[jobs[np.uint64(later)]])  # type: ignore[arg-type]


@inlined
def _job_before(sequences: Sequences, machine: int, gap: int) -> int:
    """Or the number of jobs, which stands for the idle machine."""
    return int(np.int64(sequences.jobs[machine, np.uint64(gap - 1)])) if gap else sequences.shop.n


@inlined
def or_opt(sequences: Sequences, neighbours: Neighbours, random: Random, job: int) -> bool:
    """A cheap successor comes from another machine with a few more jobs, and some may go back."""
    a, gap = sequences.machine_of[job], sequences.position_of[job] + 1
    partner = draw_successor(neighbours, random, a, job)
    b = sequences.machine_of[partner]
    first = sequences.position_of[partner]
    size = 1 + below(random, 1 + below(random, 6))
    given = min(sequences.length[a], gap + below(random, 2) * (1 + below(random, size + 1)))
    return a != b and exchange_segments(
        sequences, (a, gap, given), (b, first, min(sequences.length[b], first + size))
    )


@inlined
def three_opt(
    sequences: Sequences, neighbours: Neighbours, random: Random, job: int, allowed: float
) -> bool:
    """Exchange two neighbouring stretches of any length (or-3opt); two new links are cheap ones."""
    k, lead = sequences.machine_of[job], sequences.lead
    length, block = sequences.length[k], np.uint64(neighbours.block[k])
    x = sequences.position_of[job] + 1 if below(random, length + 1) else 0
    partner = draw_successor(neighbours, random, k, _job_before(sequences, k, x))
    y = sequences.position_of[partner]
    if sequences.machine_of[partner] != k or x == y:
        return False
    opened = link(sequences, k, x - 1, y) - link(sequences, k, x - 1, x) - lead[partner]
    second = np.uint64(_job_before(sequences, k, y))
    seconds, setups = neighbours.successors[block, second], neighbours.setups[block, second]
    count = min(len(seconds), _SECOND_LINKS)
    rank = below(random, count + 1)
    for _ in range(count + 1):
        rank = rank + 1 if rank < count else 0
        z, added = length, opened
        if rank < count:
            third = seconds[np.uint64(rank)]
            z = sequences.position_of[third] if sequences.machine_of[third] == k else x
            added += setups[np.uint64(rank)] - lead[third]
        # The three gaps must follow each other around the ring, or the links close a loop.
        is_ring = (x < y) + (y < z) + (z < x) == 2
        if is_ring & (added + link(sequences, k, z - 1, x) <= allowed):
            low, high = min(x, min(y, z)), max(x, max(y, z))
            middle = x + y + z - low - high
            return exchange_segments(sequences, (k, low, middle), (k, middle, high))
    return False


@inlined
def two_opt(
    sequences: Sequences, neighbours: Neighbours, random: Random, job: int, allowed: float
) -> bool:
    """For symmetric setups: reverse a stretch, in place (2-opt) or as it moves."""
    k = sequences.machine_of[job]
    partner = draw_successor(neighbours, random, k, job)
    here = sequences.position_of[job]
    there = sequences.position_of[partner]
    length = sequences.length[k]
    if sequences.machine_of[partner] != k:
        return False
    after = below(random, 2)
    if below(random, 3):
        low, high = min(here, there) + after, max(here, there) + after
        added = link(sequences, k, low - 1, high - 1) + link(sequences, k, low, high)
        if (
            high - low < 2
            or added - link(sequences, k, low - 1, low) - link(sequences, k, high - 1, high)
            > allowed
        ):
            return False
        open_side(sequences, 0, k, low, high)
        add_piece(sequences, k, low, high, -1)
        return True
    # The job is the end of the stretch that comes to lie beside its partner.
    size, gap = 1 + below(random, 1 + below(random, 12)), there + after
    low, high = (max(0, here + 1 - size), here + 1) if after else (here, min(length, here + size))
    added = (
        link(sequences, k, gap - 1, high - 1)
        + link(sequences, k, low, gap)
        + link(sequences, k, low - 1, high)
    )
    removed = (
        link(sequences, k, gap - 1, gap)
        + link(sequences, k, low - 1, low)
        + link(sequences, k, high - 1, high)
    )
    if low <= gap <= high or added - removed > allowed:
        return False
    open_side(sequences, 0, k, min(low, gap), max(high, gap))
    add_piece(sequences, k, high, gap, 1)
    add_piece(sequences, k, low, high, -1)
    add_piece(sequences, k, gap, low, 1)
    return True
