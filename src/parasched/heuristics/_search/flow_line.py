"""Simulated annealing on a permutation with list scheduling, for a hybrid flow shop's makespan.

It orders only the first stage. Each later one takes the orders as they arrive, each on the machine
that would end it first. Half of the threads do so backwards in time, to reach other plans.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random, below
from parasched._kernel.struct import Floats1, Floats2, Floats3, Indices1, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched.heuristics._published.operators import copy, insert
from parasched.heuristics._search.neighbours import draw_offset
from parasched.heuristics._search.thermostat import Thermostat, allowance, observe

_SMOOTHING = 0.3  # the weight of the last machines' mean end, beside the latest


def flow_line(instance: Instance) -> np.ndarray | None:
    """The jobs by stage and order, if the problem is such a line."""
    after, followers = instance.rules.after, instance.rules.followers
    if any(len(lags) > 1 or any(lags.values()) for lags in (*after.values(), *followers.values())):
        return None
    stages = [[job for job in range(instance.n) if job not in after]]
    while stages[-1][0] in followers and all(job in followers for job in stages[-1]):
        stages.append([next(iter(followers[job])) for job in stages[-1]])
    able = instance.eligible[stages]
    is_whole = len(stages) * len(stages[0]) == instance.n and (able == able[:, :1]).all()
    is_open = not (instance.release.any() or instance.available_from.any())
    return np.array(stages) if is_whole and is_open and able[:, 0].sum(axis=0).max() == 1 else None


class FlowAnnealer(Struct):
    random: Random
    thermostat: Thermostat
    work: Floats3  # by stage, order and the stage's machine
    width: Ints1  # by stage, its machines
    order: Indices1
    trial: Indices1
    queue: Indices1
    ready: Floats1
    free: Floats1
    end: Floats2
    chosen: Ints2
    energy: float
    makespan: float
    best: float
    best_order: Indices1

    def __init__(
        self,
        instance: Instance,
        criterion: Criterion,
        jobs: np.ndarray,
        random: Random,
        is_backward: bool,
    ) -> None:
        self.jobs, self.is_backward = jobs[::-1] if is_backward else jobs, is_backward
        self.random, self.thermostat, self.score = random, Thermostat(), criterion.score
        able = instance.eligible[self.jobs[:, 0]]
        self.width = able.sum(axis=1)
        self.machines = np.argsort(~able, axis=1, kind="stable")[:, : self.width.max()]
        work = instance.processing_times(barred=np.inf)
        self.work = work[self.jobs[:, :, None], self.machines[:, None, :]]
        self.order, self.trial, self.queue, self.best_order, self.ready = np.zeros(
            (5, jobs.shape[1])
        )
        self.free = np.zeros(self.width.max())
        self.end = np.zeros(jobs.shape)
        self.chosen = 0 * jobs
        self.evaluator = Evaluator(instance, criterion)
        self.moves_per_step, self.credit = instance.n / 20 + 1, 0.0
        self.natural_cycle = self.moves_per_step * 100.0 * len(self.order) ** 2

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.evaluator.key(plan)
        starts = self.evaluator.line.start[self.jobs[0]]
        ends = starts + self.work[0].min(axis=1)
        self.order[:] = (-ends if self.is_backward else starts).argsort(kind="stable")
        self.best, steps = np.inf, moves / self.moves_per_step
        self.thermostat.begin(10 * steps, len(self.order), heat)
        self.thermostat.moves = steps
        _anneal(self, -1)

    def run(self, moves: int, progress: float) -> None:
        self.thermostat.cool(progress)
        steps, self.credit = divmod(self.credit + moves, self.moves_per_step)
        _anneal(self, int(steps))

    def best_key(self) -> Key:
        return (self.score.loss(dict.fromkeys(self.score.weights, self.best)),)

    def best_plan(self) -> Plan:
        self.trial[:] = self.best_order
        _anneal(self, -2)
        machine = np.zeros(self.jobs.size, np.int64)
        machine[self.jobs] = np.take_along_axis(self.machines, self.chosen, axis=1)
        # Stage by stage, and on a machine by end; a job that takes no time may go either way.
        order = np.take_along_axis(
            self.jobs, self.end.argsort(axis=1, kind="stable"), axis=1
        ).ravel()
        return Plan(order[::-1].copy() if self.is_backward else order, machine)


@compiled
def _anneal(annealer: FlowAnnealer, steps: int) -> None:
    """With −1 steps it times the order that was loaded, and with −2 only the trial."""
    order, trial, random, n = annealer.order, annealer.trial, annealer.random, len(annealer.order)
    for _ in range(steps if steps >= 0 else 1):
        if steps != -2:
            copy(order, trial)
        here = below(random, n)
        there = max(0, min(n - 1, here + draw_offset(random, n))) if steps >= 0 else here
        if below(random, 2):
            insert(trial, here, there)
        else:
            trial[here], trial[there] = trial[there], trial[here]
        energy = _dispatch(annealer)
        if steps == -2:
            return
        change = energy - annealer.energy if steps >= 0 else 0.0
        is_taken = change <= allowance(annealer.thermostat, random)
        observe(annealer.thermostat, change, is_taken)
        if is_taken:
            annealer.energy = energy
            copy(trial, order)
        if annealer.makespan < annealer.best:
            annealer.best = annealer.makespan
            copy(trial, annealer.best_order)


@internal
def _dispatch(annealer: FlowAnnealer) -> float:
    queue, ready, free, top, total = annealer.queue, annealer.ready, annealer.free, 0.0, 0.0
    for i in range(len(queue)):
        queue[i], ready[i] = annealer.trial[i], 0.0
    for stage in range(len(annealer.width)):
        width = annealer.width[stage]
        for k in range(width):
            free[k] = 0.0
        for i in range(len(queue)):
            order, chosen, end, at = queue[i], 0, np.inf, i
            for k in range(width):
                there = max(free[k], ready[order]) + annealer.work[stage, order, k]
                chosen, end = (k, there) if there < end else (chosen, end)
            free[np.uint64(chosen)] = ready[order] = annealer.end[stage, order] = end
            annealer.chosen[stage, order] = chosen
            while at and ready[queue[np.uint64(at - 1)]] > end:
                queue[np.uint64(at)], at = queue[np.uint64(at - 1)], at - 1
            queue[np.uint64(at)] = order
    for k in range(annealer.width[-1]):
        top, total = max(top, free[k]), total + free[k]
    annealer.makespan = top
    return top + _SMOOTHING * total / annealer.width[-1]
