"""Pricing's step under the rules of a real shop, with each machine taken by itself."""

from __future__ import annotations

import numpy as np

from parasched._kernel.agenda import (
    IS_LATE,
    IS_MOVED,
    LATE_SHARE,
    OVERRUN,
    Agenda,
    share_out,
    time_job,
)
from parasched._kernel.calendars import run
from parasched._kernel.compiler import compiled
from parasched._kernel.rules import FIXED_START, UNBROKEN, Rules
from parasched._kernel.scoring import Scoring
from parasched._kernel.shop import DETERIORATION, RELEASE, WEIGHT, shop_of
from parasched._kernel.struct import Floats1, Floats2, Struct
from parasched._kernel.timing import END, FLOW, Timeline
from parasched._kernel.tolerance import tolerance
from parasched._problem.task import Task
from parasched._proofs.columns.labelling import BEFORE, PLACED, Order

SHARE_COLUMNS = IS_LATE, LATE_SHARE, IS_MOVED
_NEARLY = 1.0 - 1e-8  # so that rounding never pushes a bound over a night


class RuledStep(Struct):
    agenda: Agenda
    order: Order

    def __init__(self, task: Task, line: Timeline, order: Order) -> None:
        scoring = Scoring(shop_of(task.instance), task.criterion)
        self.agenda, self.order = Agenda(task.instance, line, scoring), order
        self.agenda.rules = Rules(task.instance, is_coupled=False)


@compiled
def ruled_step(step: RuledStep) -> None:
    """A job that overruns never ends. One that is held back ends as much later as with no calendar.

    Pricing holds a job back only to make it end at a certain time, and this hits that time.
    """
    agenda, order, job = step.agenda, step.order, step.order.job
    line, own, state = agenda.line, agenda.shop.job[job], agenda.line.state[PLACED]
    time_job(agenda, PLACED, BEFORE, job, order.machine, 0.0)
    start = line.start[PLACED]
    if order.not_before > start:
        line.start[PLACED] = order.not_before
        state[END] += (order.not_before - start) * (1.0 + own[DETERIORATION])
        state[FLOW] = own[WEIGHT] * (state[END] - own[RELEASE])
        share_out(agenda, np.uint64(PLACED), np.uint64(job), order.machine, start)
    state[END] = np.inf if agenda.share[PLACED, OVERRUN] else state[END]
    for i in range(len(SHARE_COLUMNS)):
        order.shares[i] = agenda.share[PLACED, SHARE_COLUMNS[i]]


@compiled
def fill_soonest(step: RuledStep, machine: int, slot: float, work: Floats1, ends: Floats2) -> None:
    """By slot and job, an end that no start from the slot on can beat."""
    rules = step.agenda.rules
    for job in range(len(work)):
        terms, own = rules.job[job], step.agenda.shop.job[job]
        ready = terms[FIXED_START] if terms[FIXED_START] > own[RELEASE] else own[RELEASE]
        length, rate = _NEARLY * work[job], _NEARLY * own[DETERIORATION]
        is_whole = terms[UNBROKEN] > 0.0
        for i in range(len(ends) if length < np.inf else 0):
            start = max(i * slot, ready)
            start -= 10.0 * tolerance(start)
            ends[i, job] = run(rules.calendars, machine, start, length, rate, is_whole)[1]
