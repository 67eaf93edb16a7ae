"""`dpso`: Behnamian's discrete swarm, whose velocity is a mutation and two crossovers."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import below
from parasched._kernel.struct import Floats1, Ints1, Ints2, Struct
from parasched._problem.limits import check_bytes
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, solve
from parasched.heuristics._published.encodings import decode_string, draw_string, string_of
from parasched.heuristics._published.operators import copy, insert, least_at, order_crossover
from parasched.heuristics._published.trial import Trial, score


class DiscreteSwarm(Struct):
    """`options` holds a particle's three candidates: by inertia, its own best and the leader."""

    trial: Trial
    size: int
    position: Ints2
    own_best: Ints2
    own_loss: Floats1
    leader: Ints1
    options: Ints2
    option_loss: Floats1

    def __init__(self, task: Task) -> None:
        m = task.instance.m
        size, length = task.params["population"], task.instance.n + m - 1
        check_bytes(16 * size * length, f"the particles of a population of {size}")
        self.trial, self.size = Trial(task, size), size
        self.position, self.own_best = np.zeros((2, size, length), dtype=np.int64)
        self.own_loss, self.leader = np.zeros(size), np.zeros(length)
        self.options, self.option_loss = np.zeros((3, length)), np.zeros(3)
        for i, plan in enumerate(self.trial.starts):
            self.position[i] = string_of(plan, m)


def dpso(task: Task) -> Outcome:
    swarm = DiscreteSwarm(task)
    return solve(task, Course(_advance, swarm, swarm.size, task.params["generations"]))


@compiled
def _advance(swarm: DiscreteSwarm, steps: int) -> None:
    trial = swarm.trial
    for _ in range(steps):
        i, is_new = trial.step % swarm.size, trial.step < swarm.size
        if is_new:
            if i >= trial.seeded:
                draw_string(trial, swarm.position[i])
            decode_string(trial, swarm.position[i], False)
            loss = score(trial)
        else:
            if i == 0:
                copy(swarm.own_best[least_at(swarm.own_loss)], swarm.leader)
            loss = _move(swarm, i)
        if is_new or loss < swarm.own_loss[i]:
            swarm.own_loss[i] = loss
            copy(swarm.position[i], swarm.own_best[i])
        trial.step += 1


@inlined
def _move(swarm: DiscreteSwarm, i: int) -> float:
    """Go to the best of the three candidates, even if it is worse than staying."""
    trial, here, length = swarm.trial, swarm.position[i], len(swarm.leader)
    for option in range(3):
        candidate = swarm.options[option]
        a, b = below(trial.random, length), below(trial.random, length)
        if option == 0:
            copy(here, candidate)
            insert(candidate, a, b)
        else:
            guide = swarm.own_best[i] if option == 1 else swarm.leader
            order_crossover(here, guide, min(a, b), max(a, b) + 1, candidate, trial.spare)
        decode_string(trial, candidate, False)
        swarm.option_loss[option] = score(trial)
    chosen = least_at(swarm.option_loss)
    copy(swarm.options[chosen], here)
    return swarm.option_loss[chosen]
