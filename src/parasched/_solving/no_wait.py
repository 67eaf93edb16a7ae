"""Piehler's reduction of a no-wait flow shop to one machine with setups, and so to a tour.

No order can pass another, and each runs as one rigid piece. So the time between the ends of two
orders depends on those two alone, and the last machine by itself states the whole problem.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._problem.checker import check
from parasched._problem.instance import Instance
from parasched._problem.plan import Ints, Plan
from parasched._problem.problem import Problem
from parasched._problem.scope import Scope
from parasched._problem.task import Outcome, Task
from parasched._solving.relaxing import easier_task
from parasched.possibilistic._readings import Floats

NO_WAIT = Scope(
    "reduction of a no-wait flow shop",
    {"setups", "releases", "precedences", "limits", "longest_waits"},
    {"makespan", "flow_time", "tardiness", "late_jobs", "late_weight", "max_tardiness"},
)
_MOST_CELLS = 5 * 10**7  # pairs of orders, times the stages


def no_wait_line(task: Task) -> Ints | None:
    """The jobs by order and stage, if the problem is such a line and its score is a sum."""
    instance, rules = task.instance, task.instance.rules
    is_summed = task.criterion.score.combine == "sum" and not task.is_payoff_row
    if not (instance.holds_back and is_summed and NO_WAIT.takes(instance, task.criterion.measures)):
        return None
    is_chained = all(len(it) == 1 for it in (*rules.after.values(), *rules.followers.values()))
    if not is_chained or rules.within != rules.after or np.isfinite(rules.limits).any():
        return None
    stages = [[job for job in range(instance.n) if job not in rules.after]]
    while all(job in rules.followers for job in stages[-1]):
        stages.append([next(iter(rules.followers[job])) for job in stages[-1]])
    jobs = np.array(stages).T
    able = instance.eligible[jobs]
    is_line = (
        jobs.size == instance.n and (able == able[0]).all() and len(jobs) * jobs.size <= _MOST_CELLS
    )
    is_line = is_line and (able[0].sum(axis=1) == 1).all() and able[0].sum(axis=0).max() == 1
    # A job of length 0 would let an order pass.
    is_line = is_line and (instance.processing_times(barred=np.inf) > 0).all()
    return jobs if is_line and not instance.has_due[jobs[:, :-1]].any() else None


def solve_line(task: Task, jobs: Ints, method: Callable[[Task], Outcome]) -> Outcome:
    """By a method for one machine. Its bounds and schedules are those of the line."""
    instance, machine = task.instance, task.instance.eligible.argmax(axis=1)
    problem, constant = _last_machine(instance, jobs, machine[jobs[0]])
    offset = constant * task.criterion.score.weights.get("flow_time", 0.0)
    reduced = easier_task(task, problem._instance, task.criterion, lambda loss: loss + offset)

    def on_the_line(plan: Plan) -> Plan:
        return Plan(jobs[plan.order].ravel(), machine)

    def on_the_machine(plan: Plan) -> Plan:
        return Plan(plan.positions()[jobs[:, -1]].argsort(), np.zeros(len(jobs), np.int64))

    reduced.monitor.listener = lambda loss, plan: task.record(loss + offset, on_the_line(plan))
    reduced.bound.accepted_gap = task.bound.accepted_gap * (not offset)
    starts = tuple(map(on_the_machine, task.starts))
    outcome = method(replace(reduced, starts=starts, cancelled=lambda: not task.time_left()))
    task.monitor.evaluations += reduced.monitor.evaluations
    plan = Evaluator(instance, task.criterion).with_holds(on_the_line(outcome.best.plan))
    return Outcome(check(instance, plan, task.criterion), notes=outcome.notes)


def _last_machine(instance: Instance, jobs: Ints, machines: Ints) -> tuple[Problem, float]:
    """The problem, and how much more flow time the line has."""
    rules, last, work = instance.rules, jobs[:, -1], instance.processing_times()[jobs, machines]
    lags = np.array(
        [[sum(rules.after.get(job, {}).values()) for job in row] for row in jobs.tolist()]
    )
    # Each job's end and start, counted from the start of its order's last job.
    ends = (lags + work).cumsum(axis=1)
    ends += (work[:, -1] - ends[:, -1])[:, None]
    starts = ends - work
    between, first = np.zeros((len(jobs), len(jobs))), np.zeros(len(jobs))
    for stage, k in enumerate(machines):
        family, lead = instance.family[jobs[:, stage]], -starts[:, stage]
        free: Floats = (ends[:, stage] - work[:, -1])[:, None]
        between = np.maximum(
            between, free + instance.setups.lookup(k, family[:, None], family) + lead
        )
        initial = instance.setups.lookup(k, instance.no_family, family)
        first = np.maximum(first, instance.available_from[k] + initial + lead)
    names, weight = [str(order) for order in range(len(jobs))], instance.weight[jobs]
    release = (instance.release[jobs] - starts).max(axis=1)
    # The setups already keep each order from beginning before time 0.
    release = np.where(instance.release[jobs].any(axis=1), release, 0.0)
    problem = Problem.from_arrays(
        work[:, -1:],
        jobs=names,
        release=release,
        weight=weight.sum(axis=1),
        due=np.where(instance.has_due[last], instance.due_late[last, 0], np.nan),
        tardiness_weight=instance.tardiness_weight[last],
        setups=[{"families": names, "times": between, "initial": first}],
        objective={"goals": instance.goals},
    )
    own = ends - work[:, -1:] - instance.release[jobs] + release[:, None]
    return problem, float((weight * own).sum())
