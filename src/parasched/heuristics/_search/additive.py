"""Simulated annealing on the machines' sequences, for costs that add up over the jobs.

The slope bound rejects most moves in constant time, and the others are timed exactly.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, internal
from parasched._kernel.random import Random
from parasched._kernel.shop import shop_of
from parasched._kernel.struct import Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.proposer import Proposer, propose, reward
from parasched.heuristics._search.sequences import Sequences, apply_edit, keep_as_best, spell_out
from parasched.heuristics._search.slope_bound import (
    SLOPE_BOUND,
    SlopeBound,
    change_of_edit,
    follow_edit,
    time_machines,
)
from parasched.heuristics._search.thermostat import Thermostat, allowance, observe

ADDITIVE = Scope(
    "additive engine", {"setups", "releases", "pins", "skipping"}, SLOPE_BOUND.measures
)


class AdditiveAnnealer(Struct):
    slopes: SlopeBound
    sequences: Sequences
    proposer: Proposer
    random: Random
    thermostat: Thermostat
    best: float

    def __init__(
        self, instance: Instance, criterion: Criterion, neighbours: Neighbours, random: Random
    ) -> None:
        ADDITIVE.require(instance, criterion.measures)
        self.sequences, self.random = Sequences(shop_of(instance)), random
        self.slopes = SlopeBound(instance, criterion, self.sequences, neighbours.is_symmetric)
        self.slopes.keeps_clock, self.thermostat, self.jobs = True, Thermostat(), instance.n
        self.proposer = Proposer(self.sequences, neighbours, random, self.slopes.is_timed)
        self.constant = criterion.score.loss(dict.fromkeys(criterion.score.weights, 0.0))
        self.natural_cycle = 8.0 * instance.n**3 + 2000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.sequences.begin(plan)
        self.best = np.inf
        self.thermostat.begin(moves, self.jobs, heat)
        _anneal(self, 0)

    def run(self, moves: int, progress: float) -> None:
        self.thermostat.cool(progress)
        self.proposer.adapt()
        _anneal(self, moves)

    def loss(self) -> float:
        return self.slopes.total

    def best_key(self) -> Key:
        return (self.constant + self.best,)

    def best_plan(self) -> Plan:
        return self.sequences.best_plan()


@compiled
def _anneal(annealer: AdditiveAnnealer, moves: int) -> None:
    slopes, sequences, thermostat = annealer.slopes, annealer.sequences, annealer.thermostat
    if not sequences.is_timed:
        time_machines(slopes)
    sequences.is_timed = True
    _note_best(annealer)
    for _ in range(moves):
        if not propose(annealer.proposer, -1):
            continue
        rounding = 1e-12 * abs(slopes.total)
        budget = allowance(thermostat, annealer.random) + 0.1 * rounding
        change = change_of_edit(slopes, budget)
        observe(thermostat, change if change > rounding else 0.0, change <= budget)
        if change <= budget:
            if abs(change) > rounding:
                reward(annealer.proposer)
            spell_out(sequences)
            apply_edit(sequences)
            follow_edit(slopes)
            if slopes.total < annealer.best - 1e-12 * abs(annealer.best):
                _note_best(annealer)


@internal
def _note_best(annealer: AdditiveAnnealer) -> None:
    total = 0.0
    for cost in annealer.slopes.machine_cost:
        total += cost
    annealer.slopes.total = total
    if total < annealer.best:
        annealer.best = total
        keep_as_best(annealer.sequences)
