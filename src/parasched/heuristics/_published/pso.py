"""`pso`: Pakzad-Moghaddam's swarm of permutations, (37), (38) and (43)."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.random import uniform
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct
from parasched._problem.limits import check_bytes
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, solve
from parasched.heuristics._published.encodings import decode_string, draw_string, string_of
from parasched.heuristics._published.operators import copy, least_at, levy, rank
from parasched.heuristics._published.trial import Trial, score


class Swarm(Struct):
    """Pulls are uniform while their β is 0, and Lévy steps otherwise."""

    trial: Trial
    size: int
    inertia: float
    damping: float
    weight: float
    c1: float
    c2: float
    beta1: float
    beta2: float
    scale1: float
    scale2: float
    is_absolute: bool  # a Lévy factor's sign is dropped, so every pull is towards its target
    top_speed: float
    position: Ints2
    velocity: Floats2
    own_best: Ints2
    own_loss: Floats1
    leader: Ints1
    moved: Floats1
    order: Ints1

    def __init__(self, task: Task) -> None:
        params, m = task.params, task.instance.m
        size, length = params["population"], task.instance.n + m - 1
        check_bytes(24 * size * length, f"the particles of a population of {size}")
        self.trial, self.size = Trial(task, size), size
        self.inertia, self.damping = params["inertia"], params["damping"]
        self.c1, self.c2 = params["c1"], params["c2"]
        # A particle that cannot move by more than one rank never changes.
        self.top_speed = max(2.0, params["max_velocity"] * length)
        self.position, self.own_best = np.zeros((2, size, length), dtype=np.int64)
        self.velocity, self.own_loss = np.zeros((size, length)), np.zeros(size)
        self.leader, self.moved, self.order = np.zeros((3, length))
        for i, plan in enumerate(self.trial.starts):
            self.position[i] = string_of(plan, m)


def pso(task: Task) -> Outcome:
    return fly(task, Swarm(task))


def fly(task: Task, swarm: Swarm) -> Outcome:
    rules = task.params["generations"], task.params["stall"]
    return solve(task, Course(_advance, swarm, swarm.size, *rules))


@compiled
def _advance(swarm: Swarm, steps: int) -> None:
    trial = swarm.trial
    for _ in range(steps):
        i, is_new = trial.step % swarm.size, trial.step < swarm.size
        if is_new:
            _launch(swarm, i)
        else:
            if i == 0:
                copy(swarm.own_best[least_at(swarm.own_loss)], swarm.leader)
                is_first = trial.step == swarm.size
                swarm.weight = swarm.inertia if is_first else swarm.weight * swarm.damping
            _move(swarm, i)
        decode_string(trial, swarm.position[i], True)
        loss = score(trial)
        if is_new or loss < swarm.own_loss[i]:
            swarm.own_loss[i] = loss
            copy(swarm.position[i], swarm.own_best[i])
        trial.step += 1


@inlined
def _launch(swarm: Swarm, i: int) -> None:
    if i >= swarm.trial.seeded:
        draw_string(swarm.trial, swarm.position[i])
    for d in range(len(swarm.leader)):
        swarm.velocity[i, d] = swarm.top_speed * (2.0 * uniform(swarm.trial.random) - 1.0)


@internal
def _move(swarm: Swarm, i: int) -> None:
    for d in range(len(swarm.leader)):
        here = swarm.position[i, d]
        speed = swarm.weight * swarm.velocity[i, d]
        speed += swarm.c1 * _pull(swarm, swarm.own_best[i, d] - here, swarm.beta1, swarm.scale1)
        speed += swarm.c2 * _pull(swarm, swarm.leader[d] - here, swarm.beta2, swarm.scale2)
        swarm.velocity[i, d] = speed = max(-swarm.top_speed, min(swarm.top_speed, speed))
        swarm.moved[d] = here + speed
    rank(swarm.moved, swarm.position[i], swarm.order, swarm.trial.spare)


@inlined
def _pull(swarm: Swarm, distance: int, beta: float, scale: float) -> float:
    if distance == 0:
        return 0.0
    random = swarm.trial.random
    factor = levy(random, beta, scale) if beta else uniform(random)
    return distance * (abs(factor) if swarm.is_absolute else factor)
