"""What every method has: an evaluator, random numbers, a step count and the best plan so far."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import internal
from parasched._kernel.evaluator import Evaluator, evaluate, keep_plan
from parasched._kernel.random import Random
from parasched._kernel.scoring import compare, differs, write_key
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.plan import Plan
from parasched._problem.task import Task


class Trial(Struct):
    """A step makes one move, child or flight. A method starts afresh whenever `step` is 0."""

    evaluator: Evaluator
    random: Random
    step: int
    # This many of the first solutions are given, not drawn.
    seeded: int
    # The least loss since step 0, and the step of the last progress.
    run_best: float
    progress_step: int
    best: Floats1
    last_evaluation: float  # none is made beyond this count
    # Room for sorting.
    keys: Floats1
    spare: Ints1

    def __init__(self, task: Task, size: int = 1) -> None:
        n, m = task.instance.n, task.instance.m
        self.evaluator, self.random = Evaluator(task.instance, task.criterion), Random(task.seed)
        # No encoding says which jobs to skip, so the decoder decides.
        self.starts = [Plan(p.order, np.maximum(p.machine, 0)) for p in task.starts[:size]]
        self.evaluator.repair.decides_skips = "skipping" in task.instance.effects
        self.seeded, self.run_best = len(self.starts), np.inf
        self.best = np.full(len(self.evaluator.scoring.key), np.inf)
        self.last_evaluation = task.evaluations_left()
        self.keys, self.spare = np.zeros(n + m), np.zeros(n + m)

    def restart(self) -> None:
        self.step = self.seeded = self.progress_step = 0
        self.run_best = np.inf


@internal
def score(trial: Trial) -> float:
    """The loss of the evaluator's plan, which is kept if it is the best so far."""
    evaluator, best = trial.evaluator, trial.best
    if evaluator.evaluations >= trial.last_evaluation:
        return np.inf
    loss = evaluate(evaluator)
    if loss < trial.run_best and differs(loss, trial.run_best):
        trial.run_best, trial.progress_step = loss, trial.step
    if differs(loss, best[0]):
        is_record = loss < best[0] or evaluator.evaluations == 1
    else:
        is_record = compare(evaluator.scoring, best, len(best)) < 0
    if is_record:
        write_key(evaluator.scoring, best)
        best[0] = loss
        keep_plan(evaluator)
    return loss
