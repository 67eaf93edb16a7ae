"""The kernel's timing under the rules of a real shop: one job placed after another.

It uses the nodes of a `Timeline`, but a node holds only its own job's share of each total, so that
a job which a change does not reach needs no new timing.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import run
from parasched._kernel.compiler import inlined, internal
from parasched._kernel.rules import (
    DUE,
    FIXED_START,
    LATEST_END,
    PLANNED,
    SKIP_PRICE,
    TOOL,
    UNBROKEN,
    Rules,
    amount_of,
    rules_of,
)
from parasched._kernel.scoring import (
    FLOW_TIME,
    JOB_COST,
    LATE_JOBS,
    MAKESPAN,
    MAX_TARDINESS,
    MOVED_JOBS,
    SETUP_TIME,
    SKIP_COST,
    TARDINESS,
    WEIGHT_OF_LATE,
    Scoring,
    centroid,
    measure_ends,
    measure_totals,
)
from parasched._kernel.shop import (
    DETERIORATION,
    DUE_EARLY,
    DUE_LATE,
    DUE_MIDDLE,
    EARLY_WEIGHT,
    LATE_WEIGHT,
    MIDDLE_WEIGHT,
    RELEASE,
    WEIGHT,
    Shop,
    column,
    learning_factor,
    pair_value,
    shop_of,
)
from parasched._kernel.struct import Floats1, Floats2, Floats3, Ints1, Ints2, Struct
from parasched._kernel.timing import (
    CORNER,
    COSTS,
    COUNT,
    DISTANCES,
    EARLY,
    END,
    FAMILY,
    FLOW,
    JOB,
    LATE,
    PREVIOUS,
    SETUPS,
    WORK,
    Timeline,
    experienced_work,
    fuzzy_distance,
)
from parasched._kernel.tolerance import excess, past
from parasched._problem.instance import Instance

# Columns of `Agenda.share`. LOAD is the time that it takes of all machines, and of counted tools.
IS_LATE, LATE_SHARE, IS_MOVED, SKIP_SHARE, OVERRUN, OVERRUNS, LOAD, LATE_BY = range(8)
_FREE_FROM, _UNITS = range(2)


class Agenda(Struct):
    """One thread's state of the shop."""

    shop: Shop
    rules: Rules
    line: Timeline
    scoring: Scoring
    share: Floats2  # by node
    sums: Floats1  # of the shares
    node_of: Ints1  # by job, the node that holds its present timing
    setup_start: Floats1  # by node, in the first corner
    setup_end: Floats2  # by node and corner
    runs: (
        Floats3  # by corner, each tool's units in runs that are free at one time, the latest first
    )
    run_count: Ints2

    def __init__(self, instance: Instance, line: Timeline, scoring: Scoring) -> None:
        self.shop, self.rules = shop, rules = shop_of(instance), rules_of(instance)
        self.line, self.scoring, nodes = line, scoring, len(line.start)
        self.share, self.sums = np.zeros((nodes, 8)), np.zeros(8)
        self.node_of, self.setup_start = np.arange(shop.n), np.zeros(nodes)
        self.setup_end = np.zeros((nodes, shop.corners))
        self.runs = np.zeros((shop.corners, rules.first_run[-1], 2))
        self.run_count = np.zeros((shop.corners, len(rules.counts)))


@internal
def free_tools(agenda: Agenda) -> None:
    rules = agenda.rules
    for c in range(agenda.shop.corners):
        for tool in range(len(rules.counts)):
            row = agenda.runs[c, rules.first_run[tool]]
            row[_FREE_FROM], row[_UNITS], agenda.run_count[c, tool] = 0.0, rules.counts[tool], 1


@inlined
def _free_from(agenda: Agenda, corner: int, tool: int, amount: int) -> float:
    runs, t = agenda.runs[np.uint64(corner)], np.uint64(tool)
    at = agenda.rules.first_run[t] + agenda.run_count[np.uint64(corner), t] - 1
    left = amount - runs[np.uint64(at), _UNITS]
    while left > 0.0:
        at -= 1
        left -= runs[np.uint64(at), _UNITS]
    return runs[np.uint64(at), _FREE_FROM]


@inlined
def _hold(agenda: Agenda, corner: int, tool: int, amount: int, until: float) -> None:
    runs, t = agenda.runs[np.uint64(corner)], np.uint64(tool)
    first, left = agenda.rules.first_run[t], float(amount)
    at = first + agenda.run_count[np.uint64(corner), t]
    while left > 0.0:
        taken = min(left, runs[np.uint64(at - 1), _UNITS])
        runs[np.uint64(at - 1), _UNITS] -= taken
        left, at = left - taken, at - (runs[np.uint64(at - 1), _UNITS] == 0.0)
    agenda.run_count[np.uint64(corner), t] = at - first + 1
    while at > first and runs[np.uint64(at - 1), _FREE_FROM] < until:
        runs[np.uint64(at), _FREE_FROM] = runs[np.uint64(at - 1), _FREE_FROM]
        runs[np.uint64(at), _UNITS] = runs[np.uint64(at - 1), _UNITS]
        at -= 1
    runs[np.uint64(at), _FREE_FROM], runs[np.uint64(at), _UNITS] = until, amount


@internal
def hold_tools(agenda: Agenda, node: int, job: int, machine: int) -> None:
    """Let a timed job have its tools, and its setup the crew."""
    rules, state = agenda.rules, agenda.line.state[np.uint64(node)]
    for c in range(agenda.shop.corners):
        for need in range(rules.first_need[job], rules.first_need[job + 1]):
            if amount_of(rules, need, machine):
                tool = rules.needs[need, TOOL]
                _hold(agenda, c, tool, amount_of(rules, need, machine), state[END + CORNER * c])
        if rules.crew[machine] >= 0 and state[SETUPS] > 0.0:
            _hold(agenda, c, rules.crew[machine], 1, agenda.setup_end[node, c])


@inlined
def ready_time(agenda: Agenda, job: int, machine: int, corner: int) -> float:
    """The latest of its release, the jobs that it comes after, and its tools."""
    rules, after, j = agenda.rules, agenda.rules.after, np.uint64(job)
    ready, end = agenda.shop.job[j, RELEASE], np.uint64(END + CORNER * corner)
    for i in range(after.first[j], after.first[j + np.uint64(1)]):
        earlier = np.uint64(agenda.node_of[after.job[i]])
        ready = max(ready, agenda.line.state[earlier, end] + after.lag[i])
    for need in range(rules.first_need[j], rules.first_need[j + np.uint64(1)]):
        amount = amount_of(rules, need, machine)
        if amount:
            ready = max(ready, _free_from(agenda, corner, rules.needs[need, TOOL], amount))
    return ready


@internal
def time_job(
    agenda: Agenda, new: int, previous: int, job: int, machine: int, not_before: float
) -> None:
    """Time a job right after the node `previous`, into the node `new`. It takes no tool yet."""
    shop, rules, line = agenda.shop, agenda.rules, agenda.line
    node, before, j, k = np.uint64(new), np.uint64(previous), np.uint64(job), np.uint64(machine)
    state, link, terms = line.state[node], line.link, rules.job[j]
    family, count, setup = shop.family[j], link[before, COUNT], 0.0
    if shop.has_setups:
        setup = pair_value(shop.setups, machine, link[before, FAMILY], family)
    link[node, JOB], link[node, FAMILY] = job, family
    link[node, COUNT], link[node, PREVIOUS] = count + 1, previous
    pace, floor = shop.pace[k], shop.floor[j, column(shop.floor, machine)] * shop.pace[k]
    pace *= learning_factor(shop, machine, count) if shop.has_learning else 1.0
    state[SETUPS], state[COSTS] = setup, shop.cost[j, column(shop.cost, machine)]
    not_before = terms[FIXED_START] if terms[FIXED_START] > not_before else not_before
    last_start = 0.0
    for c in range(shop.corners - 1, -1, -1):
        at = np.uint64(CORNER * c)
        work = max(shop.duration[j, column(shop.duration, machine), np.uint64(c)] * pace, floor)
        if shop.has_experience:
            work = experienced_work(shop, line, new, machine, work, floor)
        free, ready = line.state[before, at + np.uint64(END)], ready_time(agenda, job, machine, c)
        if setup > 0.0 and rules.crew[k] >= 0:
            free = max(free, ready, _free_from(agenda, c, rules.crew[k], 1))
        agenda.setup_start[node], free = run(rules.calendars, machine, free, setup, 0.0, False)
        agenda.setup_end[node, np.uint64(c)] = free
        ready, rate = max(free, ready, not_before), shop.job[j, DETERIORATION]
        start, end = run(rules.calendars, machine, ready, work, rate, terms[UNBROKEN] > 0.0)
        state[WORK], state[at + np.uint64(END)], line.start[node] = work, end, start
        state[at + np.uint64(FLOW)] = shop.job[j, WEIGHT] * (end - shop.job[j, RELEASE])
        last_start = start if c == shop.corners - 1 else last_start
    share_out(agenda, node, j, machine, last_start)


@inlined
def share_out(agenda: Agenda, node: np.uint64, job: np.uint64, machine: int, start: float) -> None:
    """`start` is that of the last corner."""
    shop, rules = agenda.shop, agenda.rules
    state, share, terms, last = (
        agenda.line.state[node],
        agenda.share[node],
        rules.job[job],
        shop.corners - 1,
    )
    share[OVERRUN] = past(start, terms[FIXED_START]) + past(
        state[END + CORNER * last], terms[LATEST_END]
    )
    share[OVERRUNS] = share[OVERRUN] > 0.0
    share[IS_MOVED], share[SKIP_SHARE] = terms[PLANNED] >= 0.0 and terms[PLANNED] != machine, 0.0
    share[LOAD] = (state[WORK] + state[SETUPS]) / shop.m
    for need in range(rules.first_need[job], rules.first_need[job + np.uint64(1)]):
        count = rules.counts[rules.needs[need, TOOL]]
        share[LOAD] += state[WORK] * amount_of(rules, need, machine) / count if count > 1 else 0.0
    if not shop.has_due:
        return
    due, weights, end = shop.due[job], shop.job[job], state[END]
    for c in range(shop.corners):
        late = excess(state[END + CORNER * c], due[DUE_LATE, last - c])
        early = excess(due[DUE_EARLY, c], state[END + CORNER * (last - c)])
        state[LATE + CORNER * c] = weights[LATE_WEIGHT] * late
        state[EARLY + CORNER * c] = weights[EARLY_WEIGHT] * early
    distance = abs(end - due[DUE_MIDDLE, 0])
    if last:
        b, c, d = state[END + CORNER], state[END + 2 * CORNER], state[END + 3 * CORNER]
        middle = due[DUE_MIDDLE]
        distance = fuzzy_distance(end - middle[0], b - middle[1], c - middle[2], d - middle[3])
        end = centroid(end, b, c, d)
    state[DISTANCES], share[LATE_BY] = weights[MIDDLE_WEIGHT] * distance, past(end, terms[DUE])
    share[IS_LATE] = share[LATE_BY] > 0.0
    share[LATE_SHARE] = share[IS_LATE] * weights[LATE_WEIGHT]


@internal
def skip_job(agenda: Agenda, node: int, job: int) -> None:
    for i in range(agenda.line.state.shape[1]):
        agenda.line.state[node, i] = 0.0
    for i in range(agenda.share.shape[1]):
        agenda.share[node, i] = 0.0
    agenda.share[node, SKIP_SHARE] = agenda.rules.job[job, SKIP_PRICE]


@inlined
def count_node(agenda: Agenda, node: int, sign: float) -> None:
    """Add a node's shares to the totals, or take them out with a sign of −1."""
    state, totals = agenda.line.state[np.uint64(node)], agenda.scoring.totals
    for i in range(len(state)):
        totals[i] += sign * state[i]
    for i in range(8):
        agenda.sums[i] += sign * agenda.share[np.uint64(node), i]


@inlined
def clear_totals(agenda: Agenda) -> None:
    for i in range(len(agenda.scoring.totals)):
        agenda.scoring.totals[i] = 0.0
    for i in range(8):
        agenda.sums[i] = 0.0


@internal
def measure_sums(agenda: Agenda, max_tardiness: float) -> None:
    """All measures, from the totals and the scoring's `ends`."""
    scoring, sums = agenda.scoring, agenda.sums
    measure_totals(agenda.shop, scoring)
    measure_ends(agenda.shop, scoring)
    measures = scoring.measures
    measures[LATE_JOBS], measures[WEIGHT_OF_LATE] = sums[IS_LATE], sums[LATE_SHARE]
    measures[MAX_TARDINESS], measures[MOVED_JOBS] = max_tardiness, sums[IS_MOVED]
    measures[SKIP_COST] = sums[SKIP_SHARE]
    scoring.overrun = sums[OVERRUN] if sums[OVERRUNS] else 0.0  # and not what rounding has left


@internal
def count_hire(agenda: Agenda, machine: int, sign: float) -> None:
    totals = agenda.scoring.totals
    for i in range(4):
        totals[len(totals) - 4 + i] += sign * agenda.shop.hire[machine, i]


@internal
def cost_of(agenda: Agenda, node: int, prices: np.ndarray, makespan: float) -> float:
    """What a timed job adds to a linear score, whose makespan is this so far."""
    state, share, corners = agenda.line.state[node], agenda.share[node], agenda.shop.corners
    cost = prices[SETUP_TIME] * state[SETUPS] + prices[JOB_COST] * state[COSTS]
    cost += prices[LATE_JOBS] * share[IS_LATE] + prices[WEIGHT_OF_LATE] * share[LATE_SHARE]
    cost += prices[MAX_TARDINESS] * share[LATE_BY] + prices[MOVED_JOBS] * share[IS_MOVED]
    for at in range(0, CORNER * corners, CORNER):
        timed = prices[FLOW_TIME] * state[FLOW + at] + prices[TARDINESS] * state[LATE + at]
        cost += (timed + prices[MAKESPAN] * max(0.0, state[END + at] - makespan)) / corners
    return cost
