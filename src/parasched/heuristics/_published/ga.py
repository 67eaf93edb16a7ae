"""`ga`: the genetic algorithm of Yeh et al., on random keys."""

from __future__ import annotations

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import below, uniform
from parasched._kernel.struct import Struct
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, setting, solve
from parasched.heuristics._published.encodings import draw_key
from parasched.heuristics._published.population import (
    Population,
    build_wheel,
    cross,
    needs_breeding,
    opens_generation,
    score_child,
)
from parasched.heuristics._published.trial import Trial
from parasched.heuristics._published.yeh import is_small


class KeyBreeder(Struct):
    trial: Trial
    population: Population
    bias: float
    mutation_rate: float
    per_gene: bool

    def __init__(self, task: Task) -> None:
        small = is_small(task)
        self.population = Population(task, setting(task, "population", 80 if small else 200))
        self.trial, self.bias = self.population.trial, task.params["bias"]
        self.mutation_rate = setting(task, "mutation_rate", 0.02 if small else 0.05)
        self.per_gene = task.params["mutation_per"] == "gene"


def ga(task: Task) -> Outcome:
    breeder = KeyBreeder(task)
    generations = setting(task, "generations", 100 if is_small(task) else 300)
    return solve(task, Course(_advance, breeder, breeder.population.size, generations))


@compiled
def _advance(breeder: KeyBreeder, steps: int) -> None:
    population = breeder.population
    for _ in range(steps):
        if opens_generation(population):
            build_wheel(population.parent_losses, population.wheel)
        if needs_breeding(population):
            cross(population, 1.0, breeder.bias)
            _mutate(breeder)
        score_child(population)
        breeder.trial.step += 1


@inlined
def _mutate(breeder: KeyBreeder) -> None:
    trial, genes = breeder.trial, breeder.population.child
    for i in range(len(genes) if breeder.per_gene else 1):
        if uniform(trial.random) < breeder.mutation_rate:
            job = i if breeder.per_gene else below(trial.random, len(genes))
            genes[job] = draw_key(trial, job)
