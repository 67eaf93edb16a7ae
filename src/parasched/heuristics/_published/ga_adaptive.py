"""`ga-adaptive`: the GA of Asghari and Nezhadali, which mutates less as it stalls."""

from __future__ import annotations

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import below, uniform
from parasched._kernel.struct import Struct
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, setting, solve
from parasched.heuristics._published.encodings import draw_key
from parasched.heuristics._published.operators import least_at, scramble
from parasched.heuristics._published.population import (
    Population,
    build_wheel,
    cross,
    needs_breeding,
    opens_generation,
    score_child,
)
from parasched.heuristics._published.trial import Trial


class AdaptiveBreeder(Struct):
    trial: Trial
    population: Population
    crossover_rate: float
    stretch: int
    first_rate: float
    rate_step: float
    final_rate: float
    mutation_rate: float
    record: float

    def __init__(self, task: Task) -> None:
        params = task.params
        self.population = Population(task, params["population"])
        self.trial, self.crossover_rate = self.population.trial, params["crossover_rate"]
        self.stretch = min(params["stretch"], task.instance.n)
        self.first_rate, self.rate_step = params["mutation_rate"], params["mutation_step"]
        self.final_rate = min(params["mutation_floor"], self.first_rate)


def ga_adaptive(task: Task) -> Outcome:
    breeder = AdaptiveBreeder(task)
    generations = setting(task, "generations", task.instance.n * task.instance.m)
    return solve(task, Course(_advance, breeder, breeder.population.size, generations))


@compiled
def _advance(breeder: AdaptiveBreeder, steps: int) -> None:
    population, trial = breeder.population, breeder.trial
    for _ in range(steps):
        if opens_generation(population):
            _adapt(breeder)
            build_wheel(population.parent_losses, population.wheel)
        if needs_breeding(population):
            cross(population, breeder.crossover_rate, 0.5)
            if uniform(trial.random) < breeder.mutation_rate:
                _mutate(breeder)
        score_child(population)
        trial.step += 1


@inlined
def _adapt(breeder: AdaptiveBreeder) -> None:
    """Equation (27): the rate falls after each generation that brings no better schedule."""
    losses = breeder.population.parent_losses
    least = losses[least_at(losses)]
    if breeder.trial.step == breeder.population.size:
        breeder.mutation_rate, breeder.record = breeder.first_rate, least
    elif least < breeder.record:
        breeder.record = least
    else:
        breeder.mutation_rate = max(breeder.final_rate, breeder.mutation_rate - breeder.rate_step)


@inlined
def _mutate(breeder: AdaptiveBreeder) -> None:
    trial, genes = breeder.trial, breeder.population.child
    length = 1 + below(trial.random, breeder.stretch)
    low = below(trial.random, len(genes) - length + 1)
    scramble(trial.random, genes, low, low + length)
    # Shuffling alone would never change how many jobs a machine has.
    job = low + below(trial.random, length)
    genes[job] = draw_key(trial, job)
