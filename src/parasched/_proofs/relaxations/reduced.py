"""The assignment MILP for makespan, over only the choices that a better schedule could make.

A choice whose weighted time exceeds the job's cheapest by more than the remaining gap cannot be
in such a schedule. That usually leaves two or three machines a job, which HiGHS can solve.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from parasched._problem.checker import Checked, check
from parasched._problem.grain import round_up, time_grain
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched._problem.task import Outcome, Task
from parasched._proofs.relaxations.weighted_loads import (
    Weighting,
    machines_are_unrelated,
    weigh_loads,
)
from parasched.models._highs import Answer, highs_model, solve_with_highs

REDUCED = Scope("reduced MILP", set(), {"makespan"})
_CHOICES_PER_SECOND = 4000


def only_assignment_matters(task: Task) -> bool:
    instance, criterion = task.instance, task.criterion
    is_plain = REDUCED.takes(instance) and not instance.available_from.any()
    return is_plain and criterion.measures == {"makespan"} and criterion.score.is_linear


def prove_by_reduction(task: Task, best: Checked) -> Outcome:
    if not (only_assignment_matters(task) and machines_are_unrelated(task.instance)):
        return Outcome(best)
    return Outcome(solve_reduced(task, best, weigh_loads(task.share(0.12))))


def solve_reduced(task: Task, best: Checked, weighting: Weighting) -> Checked:
    instance, known = task.instance, best.measures["makespan"]
    REDUCED.require(instance, task.criterion.measures)
    n, m, grain = instance.n, instance.m, time_grain(instance)
    price = task.criterion.prices()["makespan"]
    target = (known - grain) * (1 + 1e-9)
    weighted = weighting.times * weighting.weights
    regret = weighted - weighted.min(axis=1, keepdims=True)
    is_open = (regret <= target - weighting.bound) & (weighting.times <= target)
    is_open[np.arange(n), best.plan.machine] = True
    job, machine = np.nonzero(is_open)
    if len(job) > _CHOICES_PER_SECOND * task.time_left():
        return best
    # In whole steps of time, HiGHS knows that the makespan is an integer.
    is_whole = 0 < known <= 1e5 * grain
    unit, choices = grain if is_whole else known / 100 or 1.0, np.arange(len(job))
    rows = np.concatenate((job, n + machine, n + np.arange(m)))
    columns = np.concatenate((choices, choices, np.full(m, len(job))))
    values = np.concatenate((np.ones(len(job)), weighting.times[job, machine] / unit, -np.ones(m)))
    lp = highs_model(
        sparse.csc_array((values, (rows, columns))),
        cost=np.append(np.zeros(len(job)), 1.0),
        columns=(np.zeros(len(job) + 1), np.append(np.ones(len(job)), np.inf)),
        rows=(np.append(np.ones(n), np.full(m, -np.inf)), np.append(np.ones(n), np.zeros(m))),
        is_integer=np.append(np.ones(len(job), dtype=bool), is_whole),
    )

    def loss_of(makespan: float) -> float:
        return best.loss + price * (makespan - known)

    def proven(answer: Answer) -> float:
        return loss_of(min(known, max(0.0, round_up(unit * (answer.bound - 1e-6), grain))))

    def is_enough(answer: Answer) -> bool:
        task.bound.raise_to(proven(answer))
        return task.bound.is_met_by(min(task.bound.reached, loss_of(unit * answer.objective)))

    # HiGHS would complete a partial start by a MIP of its own, and report that one's bound.
    start = np.append(
        machine == best.plan.machine[job], round(known / unit) if is_whole else known / unit
    )
    answer = solve_with_highs(lp, (np.arange(len(start)), start), task, is_enough)
    task.bound.raise_to(proven(answer))
    if answer.values is None:
        return best
    chosen = answer.values[:-1] > 0.5
    found = check(
        instance, Plan.from_pairs(zip(job[chosen], machine[chosen], strict=True), n), task.criterion
    )
    return found if found.beats(best) else best
