"""How a row of numbers stands for a plan. Decoders write into the trial's evaluator.

In random keys, job j's gene is its machine plus a fraction that orders the jobs. In a string,
symbols below n are jobs, and the m − 1 others divide them among the machines.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import below, uniform
from parasched._kernel.shop import RELEASE, Shop, can_run, nominal_work
from parasched._problem.plan import Plan
from parasched.heuristics._published.sorting import argsort, resort
from parasched.heuristics._published.trial import Trial


@inlined
def able_machine(shop: Shop, job: int, machine: int) -> int:
    """This machine, or the next one round the circle that can run the job."""
    while not can_run(shop, job, machine):
        machine = machine + 1 if machine + 1 < shop.m else 0
    return machine


def fractions_of(plan: Plan) -> np.ndarray:
    """For each job a number in (0, 1) that grows along the plan's order."""
    return (np.argsort(plan.order) + 0.5) / len(plan.order)


def keys_of(plan: Plan) -> np.ndarray:
    return plan.machine + fractions_of(plan)


@internal
def draw_key(trial: Trial, job: int) -> float:
    """A gene that puts the job anywhere on any machine that can run it."""
    shop = trial.evaluator.shop
    while True:
        machine = below(trial.random, shop.m)
        if can_run(shop, job, machine):
            return machine + uniform(trial.random)


@internal
def draw_keys(trial: Trial, genes: np.ndarray) -> None:
    for job in range(len(genes)):
        genes[job] = draw_key(trial, job)


@internal
def decode_keys(trial: Trial, genes: np.ndarray, is_near_last: bool) -> None:
    """`is_near_last` says that few genes differ from those that were decoded last."""
    evaluator, shop = trial.evaluator, trial.evaluator.shop
    for job in range(shop.n):
        machine = min(int(genes[job]), shop.m - 1)
        trial.keys[job] = genes[job] - machine
        evaluator.machine[job] = able_machine(shop, job, machine)
    if is_near_last:
        resort(trial.keys, evaluator.order, 0, shop.n)
    else:
        argsort(trial.keys, evaluator.order, trial.spare, shop.n)


def string_of(plan: Plan, machines: int) -> np.ndarray:
    n = len(plan.order)
    parts = enumerate(plan.sequences(machines))
    return np.array([symbol for k, jobs in parts for symbol in (*jobs, n + k)][:-1])


@internal
def draw_string(trial: Trial, string: np.ndarray) -> None:
    for i in range(len(string)):
        other = below(trial.random, i + 1)
        string[i] = string[other]
        string[other] = i


@internal
def decode_string(trial: Trial, string: np.ndarray, is_named: bool) -> None:
    """Jobs run on the machine of the next divider, or on the last machine if none follows.

    If `is_named`, symbol n + k stands for machine k; otherwise the k-th divider does.
    """
    evaluator, shop = trial.evaluator, trial.evaluator.shop
    machine, at = shop.m - 1, shop.n
    for i in range(len(string) - 1, -1, -1):
        symbol = string[i]
        if symbol >= shop.n:
            machine = symbol - shop.n if is_named else machine - 1
        else:
            at -= 1
            evaluator.order[at] = symbol
            evaluator.machine[symbol] = able_machine(shop, symbol, machine)
    if evaluator.schedule.couplings.is_coupled:
        _interleave(trial)


@internal
def _interleave(trial: Trial) -> None:
    """Order the jobs by a rough start, or one machine would get every tool before the next."""
    evaluator, shop, keys = trial.evaluator, trial.evaluator.shop, trial.keys
    for k in range(shop.m):
        keys[shop.n + k] = shop.available[k]
    for i in range(shop.n):
        job = evaluator.order[i]
        k = evaluator.machine[job]
        keys[job] = max(keys[shop.n + k], shop.job[job, RELEASE])
        end = keys[job] + nominal_work(shop, job, k)
        # The margin keeps jobs of no duration in their order.
        keys[shop.n + k] = end * (1.0 + 1e-12) + 1e-12
    argsort(keys, evaluator.order, trial.spare, shop.n)
