"""Of the sequences of one machine with the same jobs, those that no other dominates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import hashed
from parasched._kernel.step import FAMILY, Timeline
from parasched._kernel.struct import Flags1, Ints1, Struct
from parasched._kernel.tolerance import excess
from parasched._problem.formula_order import LESS, MORE, SAME

_BUCKET_BITS = 18


class Undominated(Struct):
    """A hash table of a timeline's nodes, in which those that could compare share a bucket."""

    places: Ints1  # a column of a node's state, or ~i for place i of its memory
    needs: Ints1  # what the better node must have there: LESS, MORE or SAME
    by_family: bool  # the last jobs must be of one family
    is_smooth: bool  # mere rounding is no difference
    subset: Ints1  # by node, its jobs as bits
    is_kept: Flags1
    heads: Ints1
    following: Ints1
    bucket: int  # of the node that was tested last
    dropped: int  # a node that it dominated, or 0
    comparisons: int

    def __init__(
        self, needs: Mapping[int, int], subset: np.ndarray, *, by_family: bool, is_smooth: bool
    ) -> None:
        self.places, self.needs = np.array(list(needs)), np.array(list(needs.values()))
        self.by_family, self.is_smooth, self.subset = by_family, is_smooth, subset
        self.is_kept = np.zeros(len(subset), np.uint8)
        self.following = np.zeros(len(subset), np.int64)
        self.heads = np.zeros(2**_BUCKET_BITS, np.int64)


@internal
def is_dominated(it: Undominated, line: Timeline, node: int) -> bool:
    """Whether a kept node is as good as this one. Those that this one dominates are dropped."""
    it.bucket, it.dropped = _bucket(it, line, node), 0
    other, previous = it.heads[it.bucket], 0
    while other:
        it.comparisons += 1
        is_ahead, is_behind = _compare(it, line, other, node)
        if is_ahead:
            return True
        if not is_behind:
            previous = other
        else:
            it.is_kept[other], it.dropped = 0, other
            if previous:
                it.following[previous] = it.following[other]
            else:
                it.heads[it.bucket] = it.following[other]
        other = it.following[other]
    return False


@inlined
def keep(it: Undominated, node: int) -> None:
    """The node that was tested last, or a copy of it."""
    it.following[node], it.heads[it.bucket], it.is_kept[node] = it.heads[it.bucket], node, 1


@inlined
def _value(line: Timeline, node: int, place: int) -> float:
    return line.state[node, place] if place >= 0 else line.memory[node, 0, ~place]


@inlined
def _bucket(it: Undominated, line: Timeline, node: int) -> int:
    """Values that round apart land in two buckets, which only keeps a node too many."""
    key = hashed(np.uint64(it.subset[node]), float(line.link[node, FAMILY] * it.by_family))
    for i in range(len(it.places)):
        if it.needs[i] == SAME:
            key = hashed(key, _value(line, node, it.places[i]))
    return np.int64(key >> np.uint64(64 - _BUCKET_BITS))  # type: ignore[return-value]


@inlined
def _compare(it: Undominated, line: Timeline, first: int, second: int) -> tuple[bool, bool]:
    """Whether the first is as good as the second, and the second as the first."""
    if it.subset[first] != it.subset[second] or (
        it.by_family and line.link[first, FAMILY] != line.link[second, FAMILY]
    ):
        return False, False
    is_ahead = is_behind = True
    for i in range(len(it.places)):
        a, b = _value(line, first, it.places[i]), _value(line, second, it.places[i])
        is_more = excess(a, b) > 0.0 if it.is_smooth else a > b
        is_less = excess(b, a) > 0.0 if it.is_smooth else a < b
        # A maximum without any term is 0, and so compares with no other.
        need = SAME if min(a, b) == -np.inf else it.needs[i]
        if need & LESS:
            is_ahead, is_behind = is_ahead and not is_more, is_behind and not is_less
        if need & MORE:
            is_ahead, is_behind = is_ahead and not is_less, is_behind and not is_more
        if not (is_ahead or is_behind):
            break
    return is_ahead, is_behind
