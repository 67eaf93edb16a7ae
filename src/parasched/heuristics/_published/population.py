"""Generations of random-key chromosomes with a roulette wheel, for the three GAs."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import Random, uniform
from parasched._kernel.struct import Flags1, Floats1, Floats3, Struct
from parasched._problem.limits import check_bytes
from parasched._problem.task import Task
from parasched.heuristics._published.encodings import decode_keys, draw_keys, keys_of
from parasched.heuristics._published.operators import copy, draw_mask, least_at, uniform_crossover
from parasched.heuristics._published.trial import Trial, score


class Population(Struct):
    """Parents and children take turns in the two layers of `genes`; `child` is being bred."""

    trial: Trial
    size: int
    has_elite: bool
    genes: Floats3
    child: Floats1
    child_losses: Floats1
    parent_losses: Floats1
    wheel: Floats1
    mask: Flags1

    def __init__(self, task: Task, size: int) -> None:
        n = task.instance.n
        check_bytes(16 * size * n, f"the genes of a population of {size}")
        self.trial, self.size, self.has_elite = Trial(task, size), size, task.params["elitism"]
        self.genes, self.child = np.zeros((2, size, n)), np.zeros(n)
        self.child_losses, self.parent_losses = np.zeros((2, size))
        self.wheel, self.mask = np.zeros(size), np.zeros(n)
        for i, plan in enumerate(self.trial.starts):
            self.genes[0, i] = keys_of(plan)


@inlined
def child_layer(population: Population) -> int:
    return population.trial.step // population.size % 2


@inlined
def opens_generation(population: Population) -> bool:
    """Whether the next child is the first of new parents."""
    return population.trial.step > 0 and population.trial.step % population.size == 0


@internal
def needs_breeding(population: Population) -> bool:
    """False if the next child is a founder or the elite, whose genes are then filled in."""
    trial = population.trial
    if trial.step < population.size:
        if trial.step < trial.seeded:
            copy(population.genes[0, trial.step], population.child)
        else:
            draw_keys(trial, population.child)
        return False
    if population.has_elite and opens_generation(population):
        elite = least_at(population.parent_losses)
        copy(population.genes[1 - child_layer(population), elite], population.child)
        return False
    return True


@internal
def cross(population: Population, rate: float, bias: float) -> int:
    """Make the child a uniform crossover of two parents, or a copy; returns the first parent."""
    random, child = population.trial.random, population.child
    parents = population.genes[1 - child_layer(population)]
    first = spin(random, population.wheel)
    if uniform(random) < rate:
        mate = parents[spin(random, population.wheel)]
        draw_mask(random, population.mask, bias)
        uniform_crossover(parents[first], mate, population.mask, child)
    else:
        copy(parents[first], child)
    return first


@inlined
def score_child(population: Population) -> None:
    trial, i = population.trial, population.trial.step % population.size
    decode_keys(trial, population.child, False)
    population.child_losses[i] = score(trial)
    copy(population.child, population.genes[child_layer(population), i])
    if i == population.size - 1:
        copy(population.child_losses, population.parent_losses)


@internal
def spread(losses: np.ndarray) -> float:
    """How far the finite losses lie above the least, on average; 1 if they are all equal."""
    least, total, count = losses[least_at(losses)], 0.0, 0
    for loss in losses:
        if loss < np.inf:
            total, count = total + (loss - least), count + 1
    return total / count if 0.0 < total < np.inf else 1.0


@internal
def build_wheel(losses: np.ndarray, wheel: np.ndarray) -> None:
    """Running totals of shares in proportion to 1 / loss, shifted if a loss is not positive."""
    least, total = losses[least_at(losses)], 0.0
    base = least if least > 0.0 else spread(losses)
    for i in range(len(losses)):
        total += 1.0 if losses[i] == least else base / (losses[i] - least + base)
        wheel[i] = total


@internal
def spin(random: Random, wheel: np.ndarray) -> int:
    low, high = 0, len(wheel) - 1
    target = uniform(random) * wheel[high]
    while low < high:
        middle = (low + high) // 2
        if wheel[middle] > target:
            high = middle
        else:
            low = middle + 1
    return low
