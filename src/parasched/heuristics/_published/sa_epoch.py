"""`sa-epoch`: the annealer of Asghari and Nezhadali, which cools only at equilibrium."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.random import below, uniform
from parasched._kernel.struct import Floats1, Struct
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.driver import Course, solve
from parasched.heuristics._published.encodings import decode_keys, draw_key, draw_keys, keys_of
from parasched.heuristics._published.operators import accepts
from parasched.heuristics._published.trial import Trial, score


class EpochAnnealer(Struct):
    """Sums and counts are of accepted losses: in this epoch, and in the epochs before it."""

    trial: Trial
    first_temperature: float
    cooling: float
    epoch: int
    tolerance: float
    transfer_rate: float
    forgets: bool
    temperature: float
    loss: float
    epoch_sum: float
    epoch_count: int
    past_sum: float
    past_count: int
    genes: Floats1

    def __init__(self, task: Task) -> None:
        params = task.params
        self.trial = trial = Trial(task)
        self.first_temperature, self.cooling = params["temperature"], params["cooling"]
        self.epoch, self.tolerance = params["epoch"], params["tolerance"]
        self.transfer_rate = params["transfer_rate"]
        self.forgets = params["average_over"] == "temperature"
        self.genes = keys_of(trial.starts[0]) if trial.starts else np.zeros(task.instance.n)


def sa_epoch(task: Task) -> Outcome:
    return solve(task, Course(_advance, EpochAnnealer(task), 1, task.params["moves"]))


@compiled
def _advance(annealer: EpochAnnealer, steps: int) -> None:
    trial, genes = annealer.trial, annealer.genes
    for _ in range(steps):
        if trial.step:
            _try_move(annealer)
        else:
            if not trial.seeded:
                draw_keys(trial, genes)
            decode_keys(trial, genes, False)
            annealer.temperature, annealer.loss = annealer.first_temperature, score(trial)
            annealer.epoch_sum = annealer.past_sum = 0.0
            annealer.epoch_count = annealer.past_count = 0
        trial.step += 1


@inlined
def _try_move(annealer: EpochAnnealer) -> None:
    """Exchange two jobs of one machine, or else transfer a job to a random place."""
    trial, genes = annealer.trial, annealer.genes
    job = other = below(trial.random, len(genes))
    if uniform(trial.random) >= annealer.transfer_rate:
        other = _draw_partner(annealer, job)
    mine, theirs = genes[job], genes[other]
    genes[other] = mine
    genes[job] = draw_key(trial, job) if other == job and annealer.transfer_rate else theirs
    decode_keys(trial, genes, True)
    loss = score(trial)
    if accepts(trial.random, loss, annealer.loss, annealer.temperature):
        annealer.loss = loss
        count_accepted(annealer, loss)
    else:
        genes[job], genes[other] = mine, theirs


@inlined
def _draw_partner(annealer: EpochAnnealer, job: int) -> int:
    """Another job of the same machine, or the job itself if it is alone."""
    trial, genes, count = annealer.trial, annealer.genes, 0
    for other in range(len(genes)):
        if other != job and int(genes[other]) == int(genes[job]):
            trial.spare[count] = other
            count += 1
    return trial.spare[below(trial.random, count)] if count else job


@inlined
def count_accepted(annealer: EpochAnnealer, loss: float) -> None:
    """The equilibrium test: cool if an epoch's mean loss is near the mean so far."""
    if loss == np.inf:
        return
    annealer.epoch_sum += loss
    annealer.epoch_count += 1
    if annealer.epoch_count < annealer.epoch:
        return
    recent = annealer.epoch_sum / annealer.epoch
    annealer.past_sum += annealer.epoch_sum
    annealer.past_count += annealer.epoch
    annealer.epoch_sum, annealer.epoch_count = 0.0, 0
    overall = annealer.past_sum / annealer.past_count
    # A first epoch has only itself to be compared with.
    is_first = annealer.past_count == annealer.epoch
    if not is_first and abs(recent - overall) <= annealer.tolerance * abs(overall):
        annealer.temperature *= annealer.cooling
        if annealer.forgets:
            annealer.past_sum, annealer.past_count = 0.0, 0
