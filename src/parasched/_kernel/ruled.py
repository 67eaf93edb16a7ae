"""Time and score a whole plan under the rules of a real shop.

Any order and machines will do: a job is put off until those that must come first have been placed,
and the plan is rewritten as it was timed.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.agenda import (
    LATE_BY,
    OVERRUN,
    Agenda,
    clear_totals,
    cost_of,
    count_hire,
    count_node,
    free_tools,
    hold_tools,
    measure_sums,
    skip_job,
    time_job,
)
from parasched._kernel.calendars import latest_start
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.rules import (
    FIXED_START,
    LATEST_END,
    SKIP_PRICE,
    TOOL,
    UNBROKEN,
    amount_of,
    is_in_turn,
)
from parasched._kernel.scoring import EARLINESS, FLOW_TIME, SKIP_COST, Scoring, loss, note_end
from parasched._kernel.shop import DETERIORATION, DUE_EARLY, EARLY_WEIGHT, WEIGHT
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._kernel.timing import COUNT, END, SETUPS, WORK, Timeline
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME, OVERRUN_PRICE
from parasched._problem.plan import SKIPPED
from parasched._problem.traits import MEASURES

_NOBODY = -1


class Timer(Struct):
    agenda: Agenda
    order: Ints1
    machine: Ints1
    prices: Floats1  # by measure
    decides_skips: bool  # a job is skipped if it would overrun, or cost more than that
    # While an order is mended: what each job waits for, and lists of those that wait.
    given: Ints1
    missing: Ints1
    is_met: Ints1
    queue: Ints1
    blocked: Ints1  # by machine, the first job that waits for its turn there
    next_blocked: Ints1
    placed: int
    target: Floats1  # by job, when it should start
    limit: Floats1  # the latest useful ends: by job, then by machine, then by tool

    def __init__(
        self, instance: Instance, criterion: Criterion, line: Timeline, scoring: Scoring
    ) -> None:
        n, prices = instance.n, criterion.prices()
        self.agenda = Agenda(instance, line, scoring)
        self.prices = np.array([prices.get(name, 0.0) for name in MEASURES])
        self.order, self.machine = np.arange(n), np.zeros(n)
        self.given, self.missing, self.is_met, self.queue, self.next_blocked = np.zeros((5, n))
        self.blocked, self.target = np.zeros(instance.m), np.zeros(n)
        self.limit = np.zeros(n + instance.m + len(instance.tool_names))


@compiled
def time_ruled(timer: Timer) -> None:
    """Leave the plan's measures in the scoring."""
    agenda, scoring, rules = timer.agenda, timer.agenda.scoring, timer.agenda.rules
    for i in range(agenda.shop.n):
        timer.given[i], agenda.node_of[i], timer.target[i] = timer.order[i], i, 0.0
    if not _place_all(timer):
        # A pinned job comes after one whose machine must first run that very job.
        for i in range(len(rules.opening)):
            timer.machine[rules.opening[i, 0]] = rules.opening[i, 1]
        _place_all(timer)
    total_all(timer)
    if agenda.shop.waits and _plan_waits(timer):
        without = loss(scoring) + scoring.surcharge
        for attempt in range(2):
            _retime_all(timer, attempt == 0)
            if loss(scoring) + scoring.surcharge <= without:
                break


@internal
def begin_afresh(agenda: Agenda) -> None:
    free_tools(agenda)
    for k in range(agenda.shop.m):
        agenda.line.tail[k] = 2 * agenda.shop.n + k


@internal
def append_job(agenda: Agenda, job: int, machine: int, not_before: float) -> None:
    """Place a job, or skip it, behind all that has been placed."""
    if machine == SKIPPED:
        skip_job(agenda, job, job)
        return
    time_job(agenda, job, agenda.line.tail[machine], job, machine, not_before)
    hold_tools(agenda, job, job, machine)
    agenda.line.tail[machine] = job


@internal
def _retime_all(timer: Timer, waits: bool) -> None:
    begin_afresh(timer.agenda)
    for job in timer.order:
        append_job(timer.agenda, job, timer.machine[job], timer.target[job] if waits else 0.0)
    total_all(timer)


@internal
def total_all(timer: Timer) -> None:
    agenda = timer.agenda
    shop, line, scoring, worst = agenda.shop, agenda.line, agenda.scoring, 0.0
    clear_totals(agenda)
    for job in range(shop.n):
        count_node(agenda, job, 1.0)
        worst = max(worst, agenda.share[job, LATE_BY])
    for k in range(shop.m):
        count_hire(agenda, k, line.link[line.tail[k], COUNT] > 0)
        note_end(shop, line, scoring, k, line.tail[k])
    measure_sums(agenda, worst)
    # A job that never fits may show in no measure that counts.
    is_finite = scoring.totals[line.state.shape[1] - 4] <= MAX_TIME
    scoring.surcharge = OVERRUN_PRICE * scoring.overrun if is_finite else np.inf


@internal
def _place_all(timer: Timer) -> bool:
    agenda, rules = timer.agenda, timer.agenda.rules
    followers, line, makespan = rules.followers, agenda.line, 0.0
    begin_afresh(agenda)
    timer.placed = 0
    for job in range(agenda.shop.n):
        timer.missing[job], timer.is_met[job] = (
            rules.after.first[job + 1] - rules.after.first[job],
            0,
        )
    for k in range(agenda.shop.m):
        timer.blocked[k] = _NOBODY
    for first in timer.given:
        timer.is_met[first], timer.queue[0], count = 1, first, int(timer.missing[first] == 0)
        while count:
            count -= 1
            job, k = timer.queue[count], timer.machine[timer.queue[count]]
            if k != SKIPPED and not is_in_turn(rules, job, k, line.link[line.tail[k], COUNT]):
                timer.next_blocked[job], timer.blocked[k] = timer.blocked[k], job
                continue
            if timer.decides_skips and k != SKIPPED and _is_better_skipped(timer, job, makespan):
                k = timer.machine[job] = SKIPPED
            append_job(agenda, job, k, 0.0)
            makespan = max(makespan, line.state[job, END])
            timer.order[timer.placed] = job
            timer.placed += 1
            for i in range(followers.first[job], followers.first[job + 1]):
                later = followers.job[i]
                timer.missing[later] -= 1
                timer.machine[later] = SKIPPED if k == SKIPPED else timer.machine[later]
                if timer.is_met[later] and not timer.missing[later]:
                    timer.queue[count], count = later, count + 1
            while rules.turn[job] >= 0 and timer.blocked[k] != _NOBODY:
                timer.queue[count], count = timer.blocked[k], count + 1
                timer.blocked[k] = timer.next_blocked[timer.blocked[k]]
    return timer.placed == agenda.shop.n


@inlined
def _is_better_skipped(timer: Timer, job: int, makespan: float) -> bool:
    agenda, k, price = timer.agenda, timer.machine[job], timer.agenda.rules.job[job, SKIP_PRICE]
    if price == np.inf:
        return False
    time_job(agenda, job, agenda.line.tail[k], job, k, 0.0)
    is_possible = agenda.share[job, OVERRUN] == 0.0 and agenda.line.start[job] < np.inf
    cost = cost_of(agenda, job, timer.prices, makespan)
    return not is_possible or cost > timer.prices[SKIP_COST] * price


@internal
def _plan_waits(timer: Timer) -> bool:
    """From the last job to the first, each early one moves towards its due date and delays none."""
    agenda, limit = timer.agenda, timer.limit
    shop, rules, line, anyone = agenda.shop, agenda.rules, agenda.line, False
    for i in range(len(limit)):
        limit[i] = rules.job[i, LATEST_END] if i < shop.n else np.inf
    for i in range(shop.n - 1, -1, -1):
        job, k = timer.order[i], timer.machine[timer.order[i]]
        if k == SKIPPED:
            continue
        terms, own, start = rules.job[job], shop.job[job], line.start[job]
        end = min(limit[job], limit[shop.n + k], shop.due[job, DUE_EARLY, 0])
        for need in range(rules.first_need[job], rules.first_need[job + 1]):
            if amount_of(rules, need, k):
                end = min(end, limit[shop.n + shop.m + rules.needs[need, TOOL]])
        pays = timer.prices[EARLINESS] * own[EARLY_WEIGHT] > timer.prices[FLOW_TIME] * own[WEIGHT]
        if pays and not terms[FIXED_START] >= 0.0:
            work, rate, whole = line.state[job, WORK], own[DETERIORATION], terms[UNBROKEN] > 0.0
            start = latest_start(rules.calendars, k, (start, end), work, rate, whole)
        anyone |= start > line.start[job]
        timer.target[job] = ready = start
        setup, span = line.state[job, SETUPS], (agenda.setup_start[job], start)
        if setup > 0.0 and rules.crew[k] >= 0:
            ready = limit[shop.n + k] = span[0]
        else:
            limit[shop.n + k] = latest_start(rules.calendars, k, span, setup, 0.0, False)
        for need in range(rules.first_need[job], rules.first_need[job + 1]):
            at = shop.n + shop.m + rules.needs[need, TOOL]
            limit[at] = min(limit[at], ready) if amount_of(rules, need, k) else limit[at]
        for a in range(rules.after.first[job], rules.after.first[job + 1]):
            limit[rules.after.job[a]] = min(limit[rules.after.job[a]], ready - rules.after.lag[a])
    return anyone
