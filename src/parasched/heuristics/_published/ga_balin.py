"""`ga-balin`: a reconstruction of the load-balancing GA that `dpso` is compared with."""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import below, uniform
from parasched._kernel.shop import can_run
from parasched._kernel.struct import Ints2, Struct
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, solve
from parasched.heuristics._published.encodings import draw_key
from parasched.heuristics._published.operators import least_at
from parasched.heuristics._published.population import (
    Population,
    child_layer,
    cross,
    needs_breeding,
    opens_generation,
    score_child,
    spread,
)
from parasched.heuristics._published.trial import Trial


class BalancingBreeder(Struct):
    """`latest` and `earliest` hold the machines on which each chromosome ends last and first."""

    trial: Trial
    population: Population
    pressure: float
    crossover_rate: float
    balance_rate: float
    mutation_rate: float
    latest: Ints2
    earliest: Ints2

    def __init__(self, task: Task) -> None:
        params = task.params
        self.population = Population(task, params["population"])
        self.trial, self.pressure = self.population.trial, params["pressure"]
        self.crossover_rate, self.balance_rate = params["crossover_rate"], params["balance_rate"]
        self.mutation_rate = params["mutation_rate"]
        self.latest, self.earliest = np.zeros((2, 2, self.population.size))


def ga_balin(task: Task) -> Outcome:
    breeder = BalancingBreeder(task)
    size = breeder.population.size
    return solve(task, Course(_advance, breeder, size, task.params["generations"]))


@compiled
def _advance(breeder: BalancingBreeder, steps: int) -> None:
    population, trial = breeder.population, breeder.trial
    for _ in range(steps):
        if opens_generation(population):
            _build_wheel(breeder)
        if needs_breeding(population):
            parent = cross(population, breeder.crossover_rate, 0.5)
            if uniform(trial.random) < breeder.balance_rate:
                _balance(breeder, parent)
            if uniform(trial.random) < breeder.mutation_rate:
                job = below(trial.random, trial.evaluator.shop.n)
                population.child[job] = draw_key(trial, job)
        score_child(population)
        _note_ends(breeder)
        trial.step += 1


@inlined
def _build_wheel(breeder: BalancingBreeder) -> None:
    """Shares fall exponentially with the loss, in units of the generation's own spread."""
    losses, total = breeder.population.parent_losses, 0.0
    least, decay = losses[least_at(losses)], breeder.pressure / spread(losses)
    for i in range(len(losses)):
        if losses[i] == least:
            total += 1.0
        elif losses[i] < np.inf:
            total += math.exp(-decay * (losses[i] - least))
        breeder.population.wheel[i] = total


@inlined
def _balance(breeder: BalancingBreeder, parent: int) -> None:
    """Move a random job from the parent's latest machine to its earliest."""
    trial, genes = breeder.trial, breeder.population.child
    layer = 1 - child_layer(breeder.population)
    source, target = breeder.latest[layer, parent], breeder.earliest[layer, parent]
    count = 0
    for job in range(len(genes)):
        if int(genes[job]) == source and can_run(trial.evaluator.shop, job, target):
            trial.spare[count] = job
            count += 1
    if count:
        genes[trial.spare[below(trial.random, count)]] = target + uniform(trial.random)


@inlined
def _note_ends(breeder: BalancingBreeder) -> None:
    ends = breeder.trial.evaluator.scoring.ends
    last, latest = ends[len(ends) - 1], 0
    for k in range(1, len(last)):
        latest = k if last[k] > last[latest] else latest
    layer, i = child_layer(breeder.population), breeder.trial.step % breeder.population.size
    breeder.latest[layer, i], breeder.earliest[layer, i] = latest, least_at(last)
