"""`sa`: the annealer of Yeh et al., on random keys, which cools after every move."""

from __future__ import annotations

import numpy as np

from parasched._heuristics.published.driver import Course, setting, solve
from parasched._heuristics.published.encodings import decode_keys, draw_key, draw_keys, keys_of
from parasched._heuristics.published.operators import accepts
from parasched._heuristics.published.trial import Trial, score
from parasched._heuristics.published.yeh import is_small
from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import below
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.task import Outcome, Task


class KeyAnnealer(Struct):
    """A move redraws the genes of the first jobs in `jobs`; `saved` holds what they were."""

    trial: Trial
    first_temperature: float
    cooling: float
    temperature: float
    loss: float
    genes: Floats1
    jobs: Ints1
    saved: Floats1

    def __init__(self, task: Task) -> None:
        n, params = task.instance.n, task.params
        self.trial = trial = Trial(task)
        self.first_temperature, self.cooling = params["temperature"], params["cooling"]
        self.genes = keys_of(trial.starts[0]) if trial.starts else np.zeros(n)
        self.jobs, self.saved = np.arange(n), np.zeros(min(n, params["positions"]))


def sa(task: Task) -> Outcome:
    moves = setting(task, "moves", 4000 if is_small(task) else 30000)
    return solve(task, Course(_advance, KeyAnnealer(task), 1, moves))


@compiled
def _advance(annealer: KeyAnnealer, steps: int) -> None:
    trial, genes = annealer.trial, annealer.genes
    for _ in range(steps):
        if trial.step:
            annealer.temperature *= annealer.cooling
            _redraw(annealer)
        else:
            annealer.temperature, annealer.loss = annealer.first_temperature, np.inf
            if not trial.seeded:
                draw_keys(trial, genes)
        decode_keys(trial, genes, trial.step > 0 and len(annealer.saved) <= 16)
        loss = score(trial)
        if accepts(trial.random, loss, annealer.loss, annealer.temperature):
            annealer.loss = loss
        else:
            for i in range(len(annealer.saved)):
                genes[annealer.jobs[i]] = annealer.saved[i]
        trial.step += 1


@inlined
def _redraw(annealer: KeyAnnealer) -> None:
    trial, jobs = annealer.trial, annealer.jobs
    for i in range(len(annealer.saved)):
        other = i + below(trial.random, len(jobs) - i)
        jobs[i], jobs[other] = jobs[other], jobs[i]
        annealer.saved[i] = annealer.genes[jobs[i]]
        annealer.genes[jobs[i]] = draw_key(trial, jobs[i])
