"""A right shift: good waiting across closed times, which no linear program can see."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from parasched._problem.calendar import Calendar
from parasched._problem.instance import Instance
from parasched._problem.scope import ALL_EFFECTS, ALL_MEASURES, Scope
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step
from parasched._problem.tolerance import tolerance

_BEST_WAITS = Scope(
    "best waiting in the checker",
    ALL_EFFECTS - {"calendars", "tool_calendars", "counted"},
    ALL_MEASURES - {"late_jobs", "late_weight"},
)
_HALVINGS = 44


def waits_are_best(instance: Instance) -> bool:
    """Whether no start times beat the checker's for the same order, as a proof needs."""
    if instance.holds_back and may_pause_when_held(instance):
        return False
    if not instance.waits:
        return True
    is_crew_counted = any(
        instance.rules.counts[crew] > 1 for crew in instance.rules.crew if crew >= 0
    )
    return _BEST_WAITS.takes(instance, instance.goals) and not is_crew_counted


def may_pause_when_held(instance: Instance) -> bool:
    """Such a job may do best to end just after a reopening, and then has no earliest start."""
    rules = instance.rules
    jobs = rules.may_be_held & ~rules.unbroken
    closes = np.array([list(map(bool, row)) for row in rules.job_calendars])
    return bool((closes[rules.calendar_kind[jobs]] & instance.eligible[jobs]).any())


def latest_useful_starts(instance: Instance, steps: Sequence[Step]) -> dict[int, float]:
    """From the last job to the first, each early one moves towards its due date and delays none."""
    rules, starts = instance.rules, dict[int, float]()
    limit, machine_limit = rules.waits_until.tolist(), [math.inf] * instance.m
    for step in reversed(steps):
        job, k = step.job, step.machine
        calendar, start, setup_start = rules.calendar_of(job, k), step.start[0], step.setup_start[0]
        end = min(limit[job], machine_limit[k], instance.due_early.item(job, 0))
        if instance.earliness_weight[job]:
            work = step.work[0], instance.deterioration.item(job), rules.unbroken.item(job)
            start = _latest_start(calendar, start, end, *work)
        starts[job] = ready = start
        if step.setup and rules.crew[k] != NOBODY:
            ready = machine_limit[k] = setup_start
        else:
            machine_limit[k] = _latest_start(rules.calendars[k], setup_start, start, step.setup)
        lags = dict.fromkeys((holder for _, holder, _ in step.handovers[0]), 0.0)
        for earlier, lag in (lags | rules.after.get(job, {})).items():
            limit[earlier] = min(limit[earlier], ready - lag)
    return starts


def _latest_start(
    calendar: Calendar,
    start: float,
    end: float,
    work: float,
    rate: float = 0,
    unbroken: bool = False,
) -> float:
    """No earlier than `start`, and such that the work is done by `end`."""
    earliest = start
    late = trial = (end - work) / (1 + rate)
    for _ in range(_HALVINGS if late > start else 0):
        if calendar.run(trial, work, rate, unbroken)[1] <= end:
            start = trial
            if trial == late:
                break
        else:
            late = trial
        trial = (start + late) / 2
    # The halving has used up the tolerance at a closing, if it met one. That is given back.
    done = calendar.run(start, work, rate, unbroken)[1] if start > earliest else 0.0
    return max(earliest, start - max(0.0, done - calendar.stretch(done - 3 * tolerance(done))[1]))
