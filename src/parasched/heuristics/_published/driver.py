"""Runs a method in short bursts, between which the clock, Ctrl-C and the limits are watched."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from parasched._problem.checker import best_of, check
from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.trial import Trial

_BURST_SECONDS = 0.004
# A method without a rule of its own starts afresh after this many idle generations, at the least.
_PATIENCE = 200


@dataclass(frozen=True)
class Course:
    """`advance(state, steps)` takes steps, of which `width` make an iteration.

    The first `width` steps make the first solutions. `rule` is the paper's number of iterations.
    """

    advance: Callable[[Any, int], None]
    state: Any
    width: int
    rule: int | None
    stall: int | None = None  # under its own rule, it ends after this many steps without progress


def solve(task: Task, course: Course) -> Outcome:
    """The best schedule that the method finds, or a given start if that is better."""
    instance, criterion, trial = task.instance, task.criterion, course.state.trial
    # A start's encoding may lose who gets a tool first, so the start itself competes too.
    given = [check(instance, plan, criterion) for plan in task.starts]
    for start in given:
        task.record(start.loss, start.plan)
    is_open_ended = _iterations(task, course) is task.evaluations is None
    drive(task, course, lambda: is_open_ended and task.bound.is_met_by(trial.best[0]))
    return Outcome(best_of([*given, check(instance, trial.evaluator.best_plan(), criterion)]))


def drive(task: Task, course: Course, is_done: Callable[[], bool]) -> None:
    """Take at least one step, so that there is a schedule whatever the limits are."""
    trial: Trial = course.state.trial
    monitor, iterations = task.monitor, _iterations(task, course)
    last = math.inf if iterations is None else course.width * (iterations + 1)
    patience = course.width * ((_PATIENCE if course.rule is None else course.rule) + 1)
    burst, stall = 1, course.stall if task.own_rule else None
    while True:
        end = min(last, trial.progress_step + 1 + stall) if stall else last
        # Only the clock or the evaluations end an open-ended run, so a stalled one starts afresh.
        if iterations is None and not stall:
            if trial.step >= _stalled_at(trial, patience):
                trial.restart()
            end = _stalled_at(trial, patience)
        if trial.step >= end:
            return
        began, counted = monitor.elapsed(), trial.evaluator.evaluations
        steps = int(min(burst, end - trial.step, task.evaluations_left()))
        course.advance(course.state, steps)
        monitor.evaluations += trial.evaluator.evaluations - counted
        task.record(float(trial.best[0]), trial.evaluator.best_plan)
        if task.evaluations_left() <= 0 or not task.time_left() or is_done():
            return
        fitting = steps * _BURST_SECONDS / max(monitor.elapsed() - began, 1e-7)
        burst = max(1, int(min(2 * burst, fitting)))


def _iterations(task: Task, course: Course) -> int | None:
    if task.evaluations is not None:
        return None
    return course.rule if task.own_rule else task.iterations


def _stalled_at(trial: Trial, patience: int) -> int:
    return trial.progress_step + max(patience, trial.progress_step)


def setting(task: Task, name: str, default: Any) -> Any:
    """A parameter whose default depends on the problem."""
    return default if task.params[name] is None else task.params[name]
