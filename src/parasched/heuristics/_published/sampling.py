"""`random`: the best of independent draws, which any method worth its name must beat."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parasched._kernel.compiler import compiled
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.front import FrontOutcome
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, solve
from parasched.heuristics._published.encodings import (
    decode_keys,
    decode_string,
    draw_keys,
    draw_string,
)
from parasched.heuristics._published.mopso import ParetoSwarm, fly
from parasched.heuristics._published.trial import Trial, score


class Sampler(Struct):
    """One of the two rows is empty."""

    trial: Trial
    string: Ints1
    genes: Floats1

    def __init__(self, task: Task) -> None:
        self.trial, instance = Trial(task), task.instance
        if task.params["encoding"] == "string":
            self.string = np.zeros(instance.n + instance.m - 1)
        else:
            self.genes = np.zeros(instance.n)


def sample(task: Task) -> Outcome:
    return solve(task, Course(_advance, Sampler(task), 1, None))


def sample_front(task: Task) -> FrontOutcome:
    """A swarm of one particle, which is launched anew at every step."""
    still = dict.fromkeys(("inertia", "damping", "c1", "c2", "max_velocity"), 0.0)
    task = replace(task, params={"population": 1, "generations": None, "max_position": 1, **still})
    swarm = ParetoSwarm(task)
    swarm.only_launches = True
    return fly(task, swarm)


@compiled
def _advance(sampler: Sampler, steps: int) -> None:
    trial = sampler.trial
    for _ in range(steps):
        if len(sampler.string):
            draw_string(trial, sampler.string)
            decode_string(trial, sampler.string, True)
        else:
            draw_keys(trial, sampler.genes)
            decode_keys(trial, sampler.genes, False)
        score(trial)
        trial.step += 1
