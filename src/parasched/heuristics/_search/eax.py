"""Nagata and Kobayashi's edge assembly crossover: one parent, with a few links of another.

One machine's sequence is a ring. Node j is job j, and node n stands between the last job and the
first. Each node has a neighbour on either side. Where setups are the same both ways, the sides have
no meaning, so a stretch may be turned around.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import Random, below
from parasched._kernel.shop import Shop, pair_value
from parasched._kernel.struct import Ints1, Ints2, Struct
from parasched.heuristics._search.neighbours import Neighbours

BEFORE, AFTER = range(2)
_NONE, _PARTNERS = -1, 10


class Assembly(Struct):
    shop: Shop
    neighbours: Neighbours
    random: Random
    is_directed: bool
    child: Ints2
    # The links that only one parent has: the first's in two columns, and then the second's.
    unshared: Ints2
    path: Ints1
    # Loop i is loops[first[i]:first[i + 1]]. Its links come from the parents by turns.
    loops: Ints1
    first: Ints1
    seen_at: Ints1  # by node, its place on the path before a link of the first parent
    ring: Ints1  # by node: 0 if the machine runs it
    members: Ints1

    def __init__(self, shop: Shop, neighbours: Neighbours, random: Random) -> None:
        self.shop, self.neighbours, self.random = shop, neighbours, random
        self.is_directed, nodes = not neighbours.is_symmetric, shop.n + 1
        self.child, self.unshared = np.zeros((nodes, 2)), np.zeros((nodes, 4))
        self.path, self.loops, self.first = np.zeros((3, 2 * nodes + 2))
        self.seen_at, self.ring, self.members = np.zeros((3, nodes))


@inlined
def has_link(assembly: Assembly, links: np.ndarray, node: int, side: int, other: int) -> bool:
    if assembly.is_directed:
        return bool(links[node, side] == other)
    return bool((links[node, BEFORE] == other) | (links[node, AFTER] == other))


@internal
def find_loops(assembly: Assembly, one: np.ndarray, other: np.ndarray) -> int:
    """Split the links in which two plans differ into loops, and count those."""
    unshared, path, seen_at, nodes = assembly.unshared, assembly.path, assembly.seen_at, len(one)
    for node in range(nodes):
        seen_at[node] = _NONE
        for side in range(2):
            ours, theirs = one[node, side], other[node, side]
            unshared[node, side] = _NONE if has_link(assembly, other, node, side, ours) else ours
            is_shared = has_link(assembly, one, node, side, theirs)
            unshared[node, 2 + side] = _NONE if is_shared else theirs
    count, offset = 0, below(assembly.random, nodes)
    for start in range(nodes):
        depth, path[0] = 0, (start + offset) % nodes
        while True:
            node = path[depth]
            middle = _follow(assembly, node, 0, AFTER)
            if middle == _NONE:
                break
            seen_at[node], path[depth + 1] = depth, middle
            depth += 2
            path[depth] = _follow(assembly, middle, 2, BEFORE)
            began = seen_at[path[depth]]
            if began != _NONE:
                for i in range(began, depth):
                    assembly.loops[assembly.first[count] + i - began] = path[i]
                    seen_at[path[i - (i & 1)]] = _NONE
                assembly.first[count + 1] = assembly.first[count] + depth - began
                count, depth = count + 1, began
    return count


@inlined
def _follow(assembly: Assembly, node: int, parent: int, side: int) -> int:
    """Use up one of a parent's unshared links at this node, and return its other end."""
    unshared = assembly.unshared
    if not assembly.is_directed:
        side = below(assembly.random, 2)
        side = side if unshared[node, parent + side] != _NONE else 1 - side
    other = unshared[node, parent + side]
    if other != _NONE:
        unshared[node, parent + side] = _NONE
        unshared[other, parent + _side_of(assembly, unshared[other, parent], node, 1 - side)] = (
            _NONE
        )
    return int(other)


@inlined
def _side_of(assembly: Assembly, before: int, wanted: int, side: int) -> int:
    """On which side a node has the wanted neighbour, given the one that it has before it."""
    return side if assembly.is_directed else int(before != wanted)


@inlined
def _replace(assembly: Assembly, node: int, side: int, old: int, new: int) -> None:
    assembly.child[node, _side_of(assembly, assembly.child[node, BEFORE], old, side)] = new


@internal
def swap_loop(assembly: Assembly, loop: int) -> None:
    """Give the child the second parent's links along a loop."""
    nodes, first, last = assembly.loops, assembly.first[loop], assembly.first[loop + 1] - 1
    for i in range(first, last, 2):
        _replace(assembly, nodes[i], AFTER, nodes[i + 1], nodes[i - 1 if i > first else last])
        _replace(assembly, nodes[i + 1], BEFORE, nodes[i], nodes[i + 2 if i + 1 < last else first])


@inlined
def onward(assembly: Assembly, came_from: int, node: int) -> int:
    before, after = assembly.child[node, BEFORE], assembly.child[node, AFTER]
    return int(after if assembly.is_directed or before == came_from else before)


@internal
def _mark(assembly: Assembly, start: int, ring: int) -> int:
    """Label the nodes from this one on, list them as the members, and count them."""
    came_from, node, size = assembly.child[start, BEFORE], start, 0
    while not size or node != start:
        assembly.ring[node], assembly.members[size] = ring, node
        came_from, node, size = node, onward(assembly, came_from, node), size + 1
    return size


@internal
def join_rings(assembly: Assembly) -> None:
    """Splice each ring that the machine misses into another, where that adds the least setup."""
    shop, ring = assembly.shop, assembly.ring
    for node in range(shop.n):
        ring[node] = _NONE
    _mark(assembly, shop.n, 0)
    for job in range(shop.n):
        while ring[job]:
            size = _mark(assembly, job, job + 1)
            if not ring[_splice(assembly, size)]:
                for i in range(size):
                    ring[assembly.members[i]] = 0


@inlined
def _splice(assembly: Assembly, size: int) -> int:
    """Join the members to another ring, and return a node of that."""
    members, child, successors = assembly.members, assembly.child, assembly.neighbours.successors[0]
    own, least, idle = assembly.ring[members[0]], np.inf, assembly.shop.n
    # Until a better place is found, they go first.
    best = members[0], members[1 % size], child[idle, AFTER], idle
    for i in range(size):
        job = members[i]
        for rank in range(min(_PARTNERS, successors.shape[1])):
            partner = np.int64(successors[job, rank])
            for way in range((assembly.ring[partner] != own) * (1 if assembly.is_directed else 4)):
                left, other = child[job, AFTER - (way & 1)], child[partner, BEFORE + (way >> 1)]
                added = _setup(assembly, job, partner) + _setup(assembly, other, left)  # type: ignore[arg-type]
                added -= _setup(assembly, job, left) + _setup(assembly, other, partner)  # type: ignore[arg-type]
                if added < least and (other < idle or assembly.is_directed):
                    least, best = added, (job, left, partner, other)
    job, left, partner, other = best
    _replace(assembly, job, AFTER, left, partner)
    _replace(assembly, left, BEFORE, job, other)
    _replace(assembly, partner, BEFORE, other, job)
    _replace(assembly, other, AFTER, partner, left)
    return int(other)


@internal
def _setup(assembly: Assembly, earlier: int, later: int) -> float:
    """The cheaper way, if the way is still open."""
    shop = assembly.shop
    one = np.int64(shop.family[earlier]) if earlier < shop.n else shop.no_family
    other = np.int64(shop.family[later]) if later < shop.n else shop.no_family
    setup = pair_value(shop.setups, 0, one, other)  # type: ignore[arg-type]
    return setup if assembly.is_directed else min(setup, pair_value(shop.setups, 0, other, one))  # type: ignore[arg-type]
