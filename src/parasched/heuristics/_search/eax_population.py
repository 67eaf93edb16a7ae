"""A genetic algorithm with edge assembly crossover (EAX), for one machine's sum of setups.

Each member in turn gets children with another, and gives way to the one that gains the most for
the variety of links that the population would lose.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random, below
from parasched._kernel.shop import pair_value
from parasched._kernel.struct import Floats1, Indices2, Ints1, Ints2, Ints3, Struct
from parasched._problem.criterion import Criterion, Key, is_better
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched.heuristics._search.eax import (
    AFTER,
    BEFORE,
    Assembly,
    find_loops,
    has_link,
    join_rings,
    onward,
    swap_loop,
)
from parasched.heuristics._search.engine import Engine, cool_briefly
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.routes import is_held_up

TOURS = Scope("edge assembly", {"setups", "calendars"}, {"makespan", "setup_time"})
_CHILDREN, _FIRST_SIZE, _GROWTH, _STALE_ROUNDS = 20, 60, 1.5, 3
_FOUNDING_MOVES_PER_JOB, _FOUNDING_HEAT = 60, 0.3
_MOST_JOBS = 3000  # it counts the uses of every possible link


def is_tour(instance: Instance, criterion: Criterion, neighbours: Neighbours) -> bool:
    is_single = instance.m == 1 and neighbours.has_links and instance.n <= _MOST_JOBS
    return is_single and TOURS.takes(instance, criterion.measures) and not is_held_up(instance)


def breeding_moves(instance: Instance) -> float:
    """About as many of an annealer's moves as one population takes to converge."""
    return 3 * _FIRST_SIZE * _FOUNDING_MOVES_PER_JOB * instance.n + 10 * instance.n**2


class Breeder(Struct):
    """An engine that gets its first members from an annealer."""

    assembly: Assembly
    members: Ints3
    lengths: Floats1  # each member's sum of setups
    chosen: Ints2
    uses: Indices2  # how many members have each link
    entropy: Floats1  # of a link that so many members have
    turn: int
    fruitless: int  # turns since a member last improved
    shortest: float
    order: Ints1  # of the last child
    best_order: Ints1

    def __init__(
        self,
        engine: Engine,
        instance: Instance,
        criterion: Criterion,
        neighbours: Neighbours,
        random: np.random.Generator,
    ) -> None:
        TOURS.require(instance, criterion.measures)
        self.engine, self.jobs, self.random = engine, instance.n, random
        self.evaluator = Evaluator(instance, criterion)
        self.assembly = Assembly(
            self.evaluator.shop, neighbours, Random(int(random.integers(2**62)))
        )
        self.chosen = np.zeros_like(self.assembly.child)
        self.order, self.best_order = np.zeros((2, instance.n))
        self.natural_cycle = np.inf

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.plan, self.key = plan, self.evaluator.key(plan)
        self.credit, self.shortest = 0.0, np.inf
        self._start_afresh(_FIRST_SIZE)

    def _start_afresh(self, size: int) -> None:
        nodes = self.jobs + 1
        self.members, self.lengths = np.zeros((size, nodes, 2), np.int64), np.zeros(size)
        self.uses, shares = np.zeros((nodes, nodes), np.uint32), np.arange(size + 3) / size
        self.entropy = -shares * np.log(np.maximum(shares, 1e-300))
        self.count = self.turn = self.fruitless = 0

    def run(self, moves: int, progress: float) -> None:
        self.credit += moves
        while self.credit > 0:
            shortest = self.shortest
            if self.count < len(self.lengths):
                self._found()
            elif self.fruitless < _STALE_ROUNDS * self.count:
                per_child = self.jobs / 10
                self.credit -= per_child * _breed(self, math.ceil(self.credit / per_child))
            else:
                self._start_afresh(int(self.count * _GROWTH))
            if self.shortest < shortest:
                plan = Plan(self.best_order.copy(), self.plan.machine)
                if is_better(key := self.evaluator.key(plan), self.key):
                    self.plan, self.key = plan, key

    def _found(self) -> None:
        moves = _FOUNDING_MOVES_PER_JOB * self.jobs
        start = Plan(self.random.permutation(self.jobs), self.plan.machine)
        ring = np.append(self.jobs, cool_briefly(self.engine, start, moves, _FOUNDING_HEAT).order)
        links = self.members[self.count]
        links[ring, AFTER], links[ring, BEFORE] = np.roll(ring, -1), np.roll(ring, 1)
        for side in range(self.assembly.is_directed, 2):
            self.uses[ring, links[ring, side]] += 1
        self.assembly.child[:] = links
        self.lengths[self.count] = _measure_child(self)
        self.count, self.credit = self.count + 1, self.credit - moves

    def best_key(self) -> Key:
        return self.key

    def best_plan(self) -> Plan:
        return self.plan


@compiled
def _breed(breeder: Breeder, children: int) -> int:
    """Make about this many children, and return how many."""
    assembly, members, made = breeder.assembly, breeder.members, 0
    while made < children and breeder.fruitless < _STALE_ROUNDS * len(members):
        one = breeder.turn % len(members)
        other = (one + 1 + below(assembly.random, len(members) - 1)) % len(members)
        parent, best, best_length = members[one], 0.0, 0.0
        loops = find_loops(assembly, parent, members[other])
        offset = below(assembly.random, loops)
        for i in range(min(loops, _CHILDREN)):
            _copy(parent, assembly.child)
            swap_loop(assembly, (offset + i) % loops)
            join_rings(assembly)
            length = _measure_child(breeder)
            gain = breeder.lengths[one] - length
            if gain > 1e-12 * length:
                merit = gain / max(1e-9, _variety_lost(breeder, parent, assembly.child, 0))
                if merit > best:
                    best, best_length = merit, length
                    _copy(assembly.child, breeder.chosen)
        made += 2 + min(loops, _CHILDREN)
        breeder.turn += 1
        breeder.fruitless += 1
        if best > 0.0:
            _variety_lost(breeder, parent, breeder.chosen, 1)
            _copy(breeder.chosen, parent)
            breeder.lengths[one], breeder.fruitless = best_length, 0
    return made


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for node in range(len(source)):
        target[node, BEFORE], target[node, AFTER] = source[node, BEFORE], source[node, AFTER]


@compiled
def _measure_child(breeder: Breeder) -> float:
    """Its sum of setups, the shorter way round if it may be turned. The shortest is kept."""
    assembly, order, shop = breeder.assembly, breeder.order, breeder.assembly.shop
    came_from, job = shop.n, assembly.child[shop.n, AFTER]
    forwards, backwards = pair_value(shop.setups, 0, shop.no_family, shop.family[job]), 0.0
    for i in range(shop.n):
        if i:
            forwards += pair_value(shop.setups, 0, shop.family[came_from], shop.family[job])
            if not assembly.is_directed:
                backwards += pair_value(shop.setups, 0, shop.family[job], shop.family[came_from])
        order[i] = job
        came_from, job = job, onward(assembly, came_from, job)
    backwards += pair_value(shop.setups, 0, shop.no_family, shop.family[came_from])
    is_turned = not assembly.is_directed and backwards < forwards
    length = backwards if is_turned else forwards
    if length < breeder.shortest:
        breeder.shortest = length
        for i in range(shop.n):
            breeder.best_order[i] = order[shop.n - 1 - i if is_turned else i]
    return length


@internal
def _variety_lost(breeder: Breeder, parent: np.ndarray, child: np.ndarray, commit: int) -> float:
    """The entropy that the links lose if the child replaces the parent; `commit` does so."""
    assembly, uses, entropy, lost = breeder.assembly, breeder.uses, breeder.entropy, 0.0
    for node in range(len(parent)):
        for side in range(assembly.is_directed, 2):
            old, new = parent[node, side], child[node, side]
            if not has_link(assembly, child, node, side, old):
                lost += entropy[uses[node, old]] - entropy[np.int64(uses[node, old]) - 1]
                uses[node, old] -= commit
            if not has_link(assembly, parent, node, side, new):
                lost += entropy[uses[node, new]] - entropy[uses[node, new] + 1]
                uses[node, new] += commit
    return lost
