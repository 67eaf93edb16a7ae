"""Surrogate relaxation of the makespan, which is at least any weighted mean of the loads.

With weights λ that sum to 1, each job adds at least its smallest λ × time to that mean. The best
weights give the bound of the assignment LP, and are found here by multiplicative updates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parasched._problem.instance import Instance
from parasched._problem.scope import Scope
from parasched._problem.task import Task
from parasched._proofs.least_times import least_setups, least_work
from parasched.possibilistic._readings import Floats

WEIGHTED_LOADS = Scope(
    "surrogate relaxation",
    {"setups", "learning", "experience"},
    {"makespan"},
    ignores={"releases", "deterioration", "tools", "waiting"},
)
_ROUNDS = 600
_MAX_CELLS = 10**7


@dataclass(frozen=True)
class Weighting:
    bound: float
    times: Floats  # by job and machine, the least time there; inf where it cannot run
    weights: Floats


def machines_are_unrelated(instance: Instance) -> bool:
    """Otherwise the makespan's first lower bound already has the best weights, the speeds."""
    return instance.n * instance.m <= _MAX_CELLS and instance.work().shape[1] > 1


def weigh_loads(task: Task) -> Weighting:
    instance = task.instance
    WEIGHTED_LOADS.require(instance)
    columns = [
        least_work(instance, k)[:, 0] + np.minimum(*least_setups(instance, k))
        for k in range(instance.m)
    ]
    return heaviest_mean(task, np.column_stack(columns), np.zeros((instance.n, 0)))


def heaviest_mean(task: Task, times: Floats, holds: Floats) -> Weighting:
    """`holds` says by job which further resources it loads. Their weights follow the machines'."""
    instance, m = task.instance, task.instance.m
    jobs = np.arange(instance.n)
    # A machine that opens after the makespan is idle, so its opening counts only up to that bound.
    opening = np.minimum(instance.available_from, task.lower_bounds["makespan"])
    weights = np.append(instance.speed, np.full(holds.shape[1], instance.speed.mean()))
    weights /= weights.sum()
    best, drift = Weighting(-np.inf, times, weights), np.zeros(len(weights))
    for done in range(_ROUNDS):
        chosen = (times * (weights[:m] + (holds @ weights[m:])[:, None])).argmin(axis=1)
        taken = times[jobs, chosen]
        loads = np.append(opening + np.bincount(chosen, taken, minlength=m), taken @ holds)
        mean = float(weights @ loads)
        if mean > best.bound:
            best = Weighting(mean, times, weights)
        if not mean or not task.time_left():
            break
        drift = 0.7 * drift + 0.3 * np.clip(loads / mean - 1, -1, 1)
        weights = np.maximum(weights * np.exp(0.4 * 0.988**done * drift), 1e-200)
        weights /= weights.sum()
    return best
