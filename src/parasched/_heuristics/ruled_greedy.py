"""The greedy start under the rules of a real shop: each job in turn goes where it costs least."""

from __future__ import annotations

import numpy as np

from parasched._heuristics.shortlist import Shortlist, list_machines
from parasched._kernel.agenda import OVERRUN, cost_of, time_job
from parasched._kernel.calendars import next_open
from parasched._kernel.compiler import compiled
from parasched._kernel.ruled import Timer, append_job, begin_afresh
from parasched._kernel.rules import SKIP_PRICE
from parasched._kernel.scoring import HIRE_COST, SKIP_COST, differs
from parasched._kernel.timing import CORNER, COUNT, END
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME
from parasched._problem.plan import SKIPPED, Plan

_MOST_RETRIES, _TIMINGS = 400, 10**6


def dispatch_ruled(timer: Timer, instance: Instance, order: np.ndarray) -> Plan:
    """If an unbroken job never fits, the order is changed until it does, or patience ends."""
    random, ends = np.random.default_rng(0), timer.agenda.line.state[: instance.n, -CORNER]
    for attempt in range(2 + min(_MOST_RETRIES, 200_000 // instance.n)):
        plan = _dispatch_in(timer, instance, order)
        stuck = plan.order[~(ends[plan.order] <= MAX_TIME)]
        if not len(stuck) or not instance.rules.unbroken[stuck[0]]:
            break
        # Deterioration makes it too long late in the order, and a lack of practice early.
        if not attempt:
            order = order[
                np.argsort(
                    -(instance.deterioration * instance.rules.unbroken)[order], kind="stable"
                )
            ]
        elif attempt % 20:
            order = np.insert(order[order != stuck[0]], random.integers(instance.n), stuck[0])
        else:
            order = random.permutation(order)
    return plan


def _dispatch_in(timer: Timer, instance: Instance, order: np.ndarray) -> Plan:
    """What `begins_with` needs comes first, and a job waits for those that it comes after."""
    rules = instance.rules
    first = Plan.from_pairs(rules.first_steps, instance.n)
    count = len(rules.first_steps)
    order = np.append(first.order[:count], order[first.machine[order] == SKIPPED])
    timer.order[:] = rules.runnable(Plan(order, first.machine), pins=False).order
    timer.machine[:] = first.machine
    _dispatch(timer, count, Shortlist(instance, _TIMINGS, None))
    return Plan(timer.order.copy(), timer.machine.copy())


@compiled
def _dispatch(timer: Timer, fixed: int, shortlist: Shortlist) -> None:
    agenda, prices, makespan = timer.agenda, timer.prices, 0.0
    shop, rules, line = agenda.shop, agenda.rules, agenda.line
    begin_afresh(agenda)
    for k in range(shop.m):
        shortlist.free[k] = next_open(rules.calendars, k, shortlist.free[k])
    for i in range(shop.n):
        job, may_run = timer.order[i], i >= fixed
        agenda.node_of[job] = job
        for a in range(rules.after.first[job], rules.after.first[job + 1]):
            may_run &= timer.machine[rules.after.job[a]] != SKIPPED
        best = np.inf, np.inf, np.inf
        if rules.job[job, SKIP_PRICE] < np.inf:
            best = 0.0, prices[SKIP_COST] * rules.job[job, SKIP_PRICE], np.inf
        for k in shortlist.machines[: list_machines(shortlist, shop, line, job) * may_run]:
            time_job(agenda, job, line.tail[k], job, k, 0.0)
            cost, end = cost_of(agenda, job, prices, makespan), line.state[job, END]
            for h in range(0 if line.link[line.tail[k], COUNT] else 4):
                cost += prices[HIRE_COST + h] * shop.hire[k, h]
            overrun = agenda.share[job, OVERRUN] if end < np.inf else np.inf
            is_better = cost < best[1] if differs(cost, best[1]) else end < best[2]
            is_better = overrun < best[0] if differs(overrun, best[0]) else is_better
            if is_better or (timer.machine[job] == SKIPPED and best[0] == np.inf):
                timer.machine[job], best = k, (overrun, cost, end)
        k = timer.machine[job]
        append_job(agenda, job, k, 0.0)
        if k != SKIPPED:
            shortlist.free[k] = next_open(rules.calendars, k, line.state[job, END])
        makespan = max(makespan, line.state[job, END])
