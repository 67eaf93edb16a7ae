"""`sa`: the annealer of Yeh et al., which cools after every move."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import below
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, setting, solve
from parasched.heuristics._published.encodings import (
    decode_keys,
    decode_string,
    draw_key,
    draw_keys,
    draw_string,
    keys_of,
    string_of,
)
from parasched.heuristics._published.operators import accepts, copy, insert
from parasched.heuristics._published.trial import Trial, score
from parasched.heuristics._published.yeh import is_small


class Annealer(Struct):
    """On keys, a move redraws the genes of the first `jobs`, and `saved` holds what they were.

    On a string, it moves as many symbols of `string` to random places, in `moved`.
    """

    trial: Trial
    first_temperature: float
    cooling: float
    temperature: float
    loss: float
    genes: Floats1
    jobs: Ints1
    saved: Floats1
    string: Ints1
    moved: Ints1

    def __init__(self, task: Task) -> None:
        instance, params = task.instance, task.params
        n, m = instance.n, instance.m
        self.trial = trial = Trial(task)
        self.first_temperature, self.cooling = params["temperature"], params["cooling"]
        self.genes = keys_of(trial.starts[0]) if trial.starts else np.zeros(n)
        self.jobs, self.saved = np.arange(n), np.zeros(min(n, params["positions"]))
        # Keys hardly ever leave a machine idle.
        usual = "string" if task.criterion.prices_hiring(instance) else "keys"
        if setting(task, "encoding", usual) == "string":
            self.string = np.zeros(n + m - 1)
            self.moved = string_of(trial.starts[0], m) if trial.starts else np.zeros(n + m - 1)


def sa(task: Task) -> Outcome:
    moves = setting(task, "moves", 4000 if is_small(task) else 30000)
    return solve(task, Course(_advance, Annealer(task), 1, moves))


@compiled
def _advance(annealer: Annealer, steps: int) -> None:
    trial, is_string = annealer.trial, len(annealer.string) > 0
    for _ in range(steps):
        annealer.temperature *= annealer.cooling
        if not trial.step:
            annealer.temperature, annealer.loss = annealer.first_temperature, np.inf
        if is_string:
            _propose_string(annealer)
        else:
            _propose_keys(annealer)
        loss = score(trial)
        if accepts(trial.random, loss, annealer.loss, annealer.temperature):
            annealer.loss = loss
            copy(annealer.moved, annealer.string)
        else:
            for i in range(len(annealer.saved)):
                annealer.genes[annealer.jobs[i]] = annealer.saved[i]
        trial.step += 1


@inlined
def _propose_keys(annealer: Annealer) -> None:
    trial, jobs = annealer.trial, annealer.jobs
    if not (trial.step or trial.seeded):
        draw_keys(trial, annealer.genes)
    for i in range(len(annealer.saved) if trial.step else 0):
        other = i + below(trial.random, len(jobs) - i)
        jobs[i], jobs[other] = jobs[other], jobs[i]
        annealer.saved[i] = annealer.genes[jobs[i]]
        annealer.genes[jobs[i]] = draw_key(trial, jobs[i])
    decode_keys(trial, annealer.genes, trial.step > 0 and len(annealer.saved) <= 16)


@inlined
def _propose_string(annealer: Annealer) -> None:
    trial, moved = annealer.trial, annealer.moved
    if trial.step:
        copy(annealer.string, moved)
        for _ in range(len(annealer.saved)):
            insert(moved, below(trial.random, len(moved)), below(trial.random, len(moved)))
    elif not trial.seeded:
        draw_string(trial, moved)
    decode_string(trial, moved, True)
