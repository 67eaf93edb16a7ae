"""Reduced-cost fixing: the assignment MILP, over the choices that a better schedule can make.

A choice whose weighted time exceeds the job's cheapest by more than the remaining gap cannot be
in such a schedule. That usually leaves two or three machines a job, which HiGHS can solve.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from parasched._problem.checker import Checked, check
from parasched._problem.granularity import round_up, time_granularity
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
from parasched.possibilistic._readings import Floats

REDUCED = Scope("reduced-cost fixing", set(), {"makespan"})
_CHOICES_PER_SECOND, _CORE_PER_MACHINE = 4000, 8


def suits_reduction(task: Task) -> bool:
    return only_assignment_matters(task) and machines_are_unrelated(task.instance)


def only_assignment_matters(task: Task) -> bool:
    instance, criterion = task.instance, task.criterion
    is_plain = REDUCED.takes(instance) and not instance.available_from.any()
    return is_plain and criterion.measures == {"makespan"} and criterion.score.is_linear


def prove_by_reduction(task: Task, best: Checked) -> Outcome:
    REDUCED.require(task.instance, task.criterion.measures)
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
            rows=_row_limits(instance.n, instance.m, round(target / granularity)),
            is_integer=np.ones(len(job), dtype=bool),
        )

        def is_enough(answer: Answer, loss: float = loss) -> bool:
            return answer.values is not None or task.bound.reached < loss

        answer = solve_with_highs(lp, (np.zeros(0), np.zeros(0)), task, is_enough)
        best = _better(task, best, _plan(job, machine, answer))
        task.record(best.loss, best.plan)
        extra = extra if min(best.loss, task.bound.reached) < loss else int(1.5 * extra)
    return best


def solve_reduced(task: Task, best: Checked, weighting: Weighting) -> Checked:
    instance, known = task.instance, best.measures["makespan"]
    REDUCED.require(instance, task.criterion.measures)
    price = task.criterion.prices()["makespan"]
    is_open = _choices(weighting, known - time_granularity(instance))[1]
    is_open[np.arange(instance.n), best.plan.machine] = True
    if is_open.sum() > _CHOICES_PER_SECOND * task.time_left():
        return best

    def loss_of(makespan: float) -> float:
        return best.loss + price * (makespan - known)

    def is_enough(bound: float, load: float) -> bool:
        task.bound.raise_to(loss_of(bound))
        return task.bound.is_met_by(min(task.bound.reached, loss_of(load)))

    bound, plan = least_load(task, best, np.where(is_open, weighting.times, np.inf), is_enough)
    task.bound.raise_to(loss_of(bound))
    return _better(task, best, plan)


def least_load(
    task: Task,
    known: Checked,
    times: Floats,
    is_enough: Callable[[float, float], bool],
    groups: Sequence[np.ndarray] = (),
) -> tuple[float, Plan | None]:
    """A bound on the largest load of any machine or group of jobs, and the best assignment found.

    `times` is inf for a barred choice. `is_enough` is asked with the bound and the load so far.
    """
    (n, m), makespan = times.shape, known.measures["makespan"]
    granularity = time_granularity(task.instance)
    # In whole steps of time, HiGHS knows that the load is an integer.
    is_whole = 0 < makespan <= 1e5 * granularity
    unit = granularity if is_whole else makespan / 100 or 1.0
    job, machine = np.nonzero(np.isfinite(times))
    rows = [_assignment_rows(job, machine, times / unit)]
    rows += [sparse.csc_array([np.isin(job, it) * times[job, machine] / unit]) for it in groups]
    largest = sparse.csc_array(np.append(np.zeros(n), -np.ones(m + len(groups)))[:, None])
    lp = highs_model(
        sparse.hstack((sparse.vstack(rows), largest), "csc"),
        cost=np.append(np.zeros(len(job)), 1.0),
        columns=(np.zeros(len(job) + 1), np.append(np.ones(len(job)), np.inf)),
        rows=_row_limits(n, m + len(groups), 0),
        is_integer=np.append(np.ones(len(job), dtype=bool), is_whole),
    )

    def proven(answer: Answer) -> float:
        return min(makespan, max(0.0, round_up(unit * (answer.bound - 1e-6), granularity)))

    # HiGHS would complete a partial start by a MIP of its own, and report that one's bound.
    load = round(makespan / unit) if is_whole else makespan / unit
    start = np.arange(len(job) + 1), np.append(machine == known.plan.machine[job], load)
    answer = solve_with_highs(
        lp, start, task, lambda it: is_enough(proven(it), unit * it.objective)
    )
    return proven(answer), _plan(job, machine, answer)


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


def _row_limits(jobs: int, loads: int, most: float) -> Limits:
    once = np.ones(jobs)
    return np.append(once, np.full(loads, -np.inf)), np.append(once, np.full(loads, most))


def _plan(job: np.ndarray, machine: np.ndarray, answer: Answer) -> Plan | None:
    if answer.values is None:
        return None
    chosen = answer.values[: len(job)] > 0.5
    return Plan.from_pairs(zip(job[chosen], machine[chosen], strict=True))


def _better(task: Task, best: Checked, plan: Plan | None) -> Checked:
    found = check(task.instance, plan, task.criterion) if plan else best
    return found if found.beats(best) else best
