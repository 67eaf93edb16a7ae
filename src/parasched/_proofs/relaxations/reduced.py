"""Reduced-cost fixing: the assignment MILP, over the choices that a better schedule can make.

A choice whose weighted time exceeds the job's cheapest by more than the remaining gap cannot be
in such a schedule. That usually leaves two or three machines a job, which HiGHS can solve.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from parasched._problem.checker import Checked, check
from parasched._problem.granularity import round_up, time_granularity
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched._problem.task import Outcome, Task
from parasched._proofs.relaxations.weighted_loads import (
    Weighting,
    machines_are_unrelated,
    weigh_loads,
)
from parasched.models._solvers.answer import Answer
from parasched.models._solvers.highs import Limits, highs_model, solve_with_highs

REDUCED = Scope("reduced-cost fixing", set(), {"makespan"})
_CHOICES_PER_SECOND, _CORE_PER_MACHINE = 4000, 8


def only_assignment_matters(task: Task) -> bool:
    instance, criterion = task.instance, task.criterion
    is_plain = REDUCED.takes(instance) and not instance.available_from.any()
    return is_plain and criterion.measures == {"makespan"} and criterion.score.is_linear


def prove_by_reduction(task: Task, best: Checked) -> Outcome:
    if not (only_assignment_matters(task) and machines_are_unrelated(task.instance)):
        return Outcome(best)
    weighting = weigh_loads(task.share(0.12))
    best = solve_cores(task.share(0.8), best, weighting)
    return Outcome(
        best if task.bound.is_met_by(best.loss) else solve_reduced(task, best, weighting)
    )


def solve_cores(task: Task, best: Checked, weighting: Weighting) -> Checked:
    """Shorten the makespan a step at a time, with only the choices of the least reduced cost.

    Minimising that cost leads HiGHS to a tight fit far sooner than minimising the makespan does.
    """
    instance, extra = task.instance, _CORE_PER_MACHINE * task.instance.m
    granularity, price = time_granularity(instance), task.criterion.prices()["makespan"]
    while granularity and task.time_left():
        loss = min(best.loss, task.bound.reached)
        target = best.measures["makespan"] + (loss - best.loss) / price - granularity
        reduced, is_open = _choices(weighting, target)
        if (
            task.bound.is_met_by(loss)
            or is_open.sum() < instance.n + 2 * extra
            or target > 1e5 * granularity
        ):
            break
        job, machine = np.nonzero(
            is_open & (reduced <= np.sort(reduced[is_open])[instance.n + extra])
        )
        lp = highs_model(
            _assignment_rows(job, machine, weighting.times / granularity),
            cost=reduced[job, machine] * instance.m / granularity,
            columns=(np.zeros(len(job)), np.ones(len(job))),
            rows=_row_limits(instance, round(target / granularity)),
            is_integer=np.ones(len(job), dtype=bool),
        )

        def is_enough(answer: Answer, loss: float = loss) -> bool:
            return answer.values is not None or task.bound.reached < loss

        answer = solve_with_highs(lp, (np.zeros(0), np.zeros(0)), task, is_enough)
        best = _better(task, best, job, machine, answer)
        task.record(best.loss, best.plan)
        extra = extra if min(best.loss, task.bound.reached) < loss else int(1.5 * extra)
    return best


def solve_reduced(task: Task, best: Checked, weighting: Weighting) -> Checked:
    instance, known = task.instance, best.measures["makespan"]
    REDUCED.require(instance, task.criterion.measures)
    n, m, granularity = instance.n, instance.m, time_granularity(instance)
    price = task.criterion.prices()["makespan"]
    is_open = _choices(weighting, known - granularity)[1]
    is_open[np.arange(n), best.plan.machine] = True
    job, machine = np.nonzero(is_open)
    if len(job) > _CHOICES_PER_SECOND * task.time_left():
        return best
    # In whole steps of time, HiGHS knows that the makespan is an integer.
    is_whole = 0 < known <= 1e5 * granularity
    unit = granularity if is_whole else known / 100 or 1.0
    makespan = sparse.csc_array(np.append(np.zeros(n), -np.ones(m))[:, None])
    lp = highs_model(
        sparse.hstack((_assignment_rows(job, machine, weighting.times / unit), makespan), "csc"),
        cost=np.append(np.zeros(len(job)), 1.0),
        columns=(np.zeros(len(job) + 1), np.append(np.ones(len(job)), np.inf)),
        rows=_row_limits(instance, 0),
        is_integer=np.append(np.ones(len(job), dtype=bool), is_whole),
    )

    def loss_of(makespan: float) -> float:
        return best.loss + price * (makespan - known)

    def proven(answer: Answer) -> float:
        return loss_of(min(known, max(0.0, round_up(unit * (answer.bound - 1e-6), granularity))))

    def is_enough(answer: Answer) -> bool:
        task.bound.raise_to(proven(answer))
        return task.bound.is_met_by(min(task.bound.reached, loss_of(unit * answer.objective)))

    # HiGHS would complete a partial start by a MIP of its own, and report that one's bound.
    start = np.append(
        machine == best.plan.machine[job], round(known / unit) if is_whole else known / unit
    )
    answer = solve_with_highs(lp, (np.arange(len(start)), start), task, is_enough)
    task.bound.raise_to(proven(answer))
    return _better(task, best, job, machine, answer)


def _choices(weighting: Weighting, makespan: float) -> tuple[np.ndarray, np.ndarray]:
    """By job and machine: the reduced cost, and whether a schedule this short could afford it."""
    weighted, limit = weighting.times * weighting.weights, makespan + 1e-9 * abs(makespan)
    reduced = weighted - weighted.min(axis=1, keepdims=True)
    return reduced, (reduced <= limit - weighting.bound) & (weighting.times <= limit)


def _assignment_rows(job: np.ndarray, machine: np.ndarray, times: np.ndarray) -> Any:
    """A row for each job, and then each machine's load."""
    (n, m), choices = times.shape, np.arange(len(job))
    values = np.append(np.ones(len(job)), times[job, machine])
    places = np.append(job, n + machine), np.append(choices, choices)
    return sparse.csc_array((values, places), shape=(n + m, len(job)))


def _row_limits(instance: Instance, load: float) -> Limits:
    once = np.ones(instance.n)
    return np.append(once, np.full(instance.m, -np.inf)), np.append(once, np.full(instance.m, load))


def _better(
    task: Task, best: Checked, job: np.ndarray, machine: np.ndarray, answer: Answer
) -> Checked:
    if answer.values is None:
        return best
    chosen = answer.values[: len(job)] > 0.5
    plan = Plan.from_pairs(zip(job[chosen], machine[chosen], strict=True), task.instance.n)
    found = check(task.instance, plan, task.criterion)
    return found if found.beats(best) else best
