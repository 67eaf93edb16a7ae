"""The earliest places for a few jobs in a plan whose other jobs keep their order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._kernel.step import END
from parasched._problem.effects import COUPLING
from parasched._problem.plan import Plan
from parasched._problem.task import Task


def inserted_early(task: Task, plan: Plan, jobs: Sequence[int]) -> tuple[Plan, float]:
    """Each job in turn goes where it ends first, of the places with the least overrun.

    They are given in an order that they can run in, and stand behind the others in the plan.
    Also returns their last end, or inf if there is an overrun.
    """
    instance, evaluator = task.instance, Evaluator(task.instance, task.criterion)

    def key(trial: Plan, job: int) -> tuple[float, float]:
        is_possible = evaluator.key(trial)[0] < np.inf
        return evaluator.scoring.overrun if is_possible else np.inf, evaluator.line.state[job, END]

    for number, job in enumerate(jobs):
        # With longest waits, the later ones cannot stay behind.
        block = np.array(jobs[number:] if instance.rules.within else [job])
        best, rest = key(plan, job), plan.order[~np.isin(plan.order, block)]
        starts, base = evaluator.line.start[rest], plan
        budget = task.share(1 / (len(jobs) - number))
        for gap, k, previous in _gaps(task, base, rest, job):
            if not budget.time_left():
                break
            if previous >= 0 and best[0] == 0 and starts[previous] >= best[1]:
                continue
            machine = base.machine.copy()
            machine[job] = k
            trial = Plan(np.concatenate((rest[:gap], block, rest[gap:])), machine, base.hold)
            if (found := key(trial, job)) < best:
                best, plan = found, instance.rules.runnable(trial)
    overrun = key(plan, jobs[0])[0]
    return plan, np.inf if overrun else evaluator.line.state[list(jobs), END].max()


def _gaps(task: Task, plan: Plan, rest: np.ndarray, job: int) -> Iterator[tuple[int, int, int]]:
    """From early to late: a place in the list, a machine, and the place of the job before it there.

    Each gap of a queue comes once. Where the list decides who gets a tool, its other places follow.
    """
    instance, machines = task.instance, plan.machine[rest].tolist()
    is_earlier = np.isin(rest, list(instance.rules.after.get(job, ())))
    first = 1 + max(np.flatnonzero(is_earlier), default=-1)
    able = np.flatnonzero(instance.eligible[job]).tolist()
    for is_first_pass in (True, False)[: 1 + bool(instance.effects & COUPLING - {"precedences"})]:
        last = dict.fromkeys(able, -1)
        for place in range(len(rest) + 1):
            for k in able if place >= first else ():
                if (place in (first, last[k] + 1)) == is_first_pass:
                    yield place, k, last[k]
            if place < len(rest):
                last[machines[place]] = place
