"""The walk over all schedules under the rules of a real shop. It stops at each promising leaf.

It first chooses the jobs to skip. Then a node appends one job to one machine, and neighbours that
do not touch each other must come in the order of their machines.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.agenda import (
    LATE_BY,
    Agenda,
    clear_totals,
    count_hire,
    count_node,
    free_tools,
    hold_tools,
    measure_sums,
    ready_time,
    share_out,
    skip_job,
)
from parasched._kernel.calendars import run
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.ruled import Timer, append_job
from parasched._kernel.rules import FIXED_START, PLANNED, SKIP_PRICE, TOOL, UNBROKEN, is_in_turn
from parasched._kernel.scoring import (
    DUE_DISTANCE,
    EARLINESS,
    HIRE_SAVING,
    LOAD_VARIATION,
    MAKESPAN,
    centroid,
    compare,
    differs,
    largest,
    loss,
    note_end,
)
from parasched._kernel.shop import DETERIORATION, RELEASE, WEIGHT, can_run, column
from parasched._kernel.struct import Flags1, Floats1, Floats2, Ints1, Struct
from parasched._kernel.timing import (
    CORNER,
    COSTS,
    COUNT,
    DISTANCES,
    EARLY,
    END,
    FLOW,
    PREVIOUS,
    SETUPS,
)
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.scope import RULED_EFFECTS, RULED_MEASURES, Scope
from parasched._proofs.tree.outlook import Outlook
from parasched._proofs.tree.tree import EXHAUSTED, LEAF, PAUSED, is_covered

RULED_TREE = Scope("branch-and-bound under shop rules", RULED_EFFECTS, RULED_MEASURES)


class RuledTree(Struct):
    """The path is the evaluator's plan. It prunes by `overrun`, and then by `cutoff` or `front`."""

    timer: Timer
    agenda: Agenda
    outlook: Outlook
    overrun: float
    cutoff: Floats1
    front: Floats2
    leaf_bound: float  # of the last leaf's loss, however its jobs wait
    is_coupled: bool
    topological: Ints1
    job_order: Ints1
    placed: Flags1
    next_choice: Ints1  # by depth: (machine + 1) × n + place in `job_order`
    depth: int
    nodes: int

    def __init__(self, instance: Instance, criterion: Criterion, guide: Plan) -> None:
        RULED_TREE.require(instance, criterion.all_measures)
        self.evaluator = Evaluator(instance, criterion)
        assert self.evaluator.timer
        self.timer, self.agenda = self.evaluator.timer, self.evaluator.timer.agenda
        self.outlook, self.topological, self.job_order = (
            Outlook(instance),
            instance.rules.topological,
            guide.order,
        )
        self.overrun, self.front = np.inf, np.zeros((0, 0))
        self.cutoff = np.full(len(criterion.levels), np.inf)
        self.is_coupled = bool(instance.rules.after or instance.tool_names)
        self.placed, self.next_choice = np.zeros(instance.n), np.zeros(instance.n + 1)

    def advance(self, nodes: int) -> int:
        """Visit up to this many nodes. After LEAF, the evaluator holds that plan."""
        return _advance(self, nodes)


@compiled
def _advance(tree: RuledTree, nodes: int) -> int:
    timer, agenda, limit = tree.timer, tree.agenda, tree.nodes + nodes
    n, m, line = agenda.shop.n, agenda.shop.m, agenda.line
    while tree.nodes < limit:
        depth, choice = tree.depth, tree.next_choice[tree.depth]
        if depth == n or choice == n * (m + 1):
            if depth == 0:
                return EXHAUSTED
            _retract(tree)
            continue
        tree.next_choice[depth] = choice + 1
        k, job = choice // n - 1, tree.job_order[choice % n]
        if tree.placed[job] or not _may_come_next(tree, job, k):
            continue
        free_tools(agenda)
        for earlier in timer.order[: depth if len(agenda.rules.counts) else 0]:
            if timer.machine[earlier] != SKIPPED:
                hold_tools(agenda, earlier, earlier, timer.machine[earlier])
        append_job(agenda, job, k, 0.0)
        timer.order[depth], timer.machine[job], tree.placed[job] = job, k, 1
        tree.depth, tree.nodes = depth + 1, tree.nodes + 1
        tree.next_choice[depth + 1] = choice + 1 if k == SKIPPED else n
        is_finite = line.state[job, line.state.shape[1] - CORNER] <= MAX_TIME
        if not (is_finite and _look_ahead(tree, k) and _is_promising(tree)):
            _retract(tree)
        elif tree.depth == n:
            return LEAF
    return PAUSED


@inlined
def _may_come_next(tree: RuledTree, job: int, machine: int) -> bool:
    timer, rules, line = tree.timer, tree.agenda.rules, tree.agenda.line
    if machine == SKIPPED:
        return rules.job[job, SKIP_PRICE] < np.inf
    if not can_run(tree.agenda.shop, job, machine):
        return False
    last = timer.order[tree.depth - 1]
    is_due = not tree.depth or timer.machine[last] <= machine
    for a in range(rules.after.first[job], rules.after.first[job + 1]):
        earlier = rules.after.job[a]
        if not tree.placed[earlier] or timer.machine[earlier] == SKIPPED:
            return False
        is_due |= earlier == last
    if not is_due:
        is_due = rules.crew[machine] >= 0 and rules.crew[machine] == rules.crew[timer.machine[last]]
        for need in range(rules.first_need[job], rules.first_need[job + 1]):
            for other in range(rules.first_need[last], rules.first_need[last + 1]):
                is_due |= rules.needs[need, TOOL] == rules.needs[other, TOOL]
    return is_due and is_in_turn(rules, job, machine, line.link[line.tail[machine], COUNT])


@inlined
def _retract(tree: RuledTree) -> None:
    tree.depth -= 1
    job = tree.timer.order[tree.depth]
    tree.placed[job] = 0
    if tree.timer.machine[job] != SKIPPED:
        tree.agenda.line.tail[tree.timer.machine[job]] = tree.agenda.line.link[job, PREVIOUS]


@internal
def _look_ahead(tree: RuledTree, machine: int) -> bool:
    """The best measures that any completion can have; False if there is none."""
    agenda, top, worst = tree.agenda, tree.outlook.makespan, 0.0
    shop, line, scoring = agenda.shop, agenda.line, agenda.scoring
    first_open, is_leaf = 0 if tree.is_coupled else max(0, machine), tree.depth == shop.n
    clear_totals(agenda)
    for k in range(shop.m):
        note_end(shop, line, scoring, k, line.tail[k])
        count_hire(agenda, k, line.link[line.tail[k], COUNT] > 0)
    for c in range(shop.corners):
        top[c], tree.outlook.mean_end[c] = largest(scoring.ends[c]), 0.0
        for k in range(first_open, shop.m):
            tree.outlook.mean_end[c] += scoring.ends[c, k] / shop.pace[k]
    for job in tree.topological:
        if not tree.placed[job]:
            if machine == SKIPPED:
                continue  # any of the others may yet be skipped
            if not _time_at_best(tree, job, first_open):
                return False
        count_node(agenda, job, 1.0)
        worst = max(worst, agenda.share[job, LATE_BY])
    measure_sums(agenda, worst)
    measures, speed = scoring.measures, 0.0
    for k in range(first_open, shop.m):
        speed += 1.0 / shop.pace[k]
        if not is_leaf and not line.link[line.tail[k], COUNT]:
            measures[HIRE_SAVING] += shop.hire[k, 2]
    for c in range(shop.corners):
        top[c] = max(top[c], tree.outlook.mean_end[c] / speed * (1.0 - 1e-14))
    measures[MAKESPAN] = centroid(top[0], top[1], top[2], top[3]) if shop.corners > 1 else top[0]
    if shop.waits or not is_leaf:
        measures[LOAD_VARIATION] = 0.0
    if shop.waits:
        measures[EARLINESS] = measures[DUE_DISTANCE] = 0.0
    return True


@internal
def _time_at_best(tree: RuledTree, job: int, first_open: int) -> bool:
    """Write into an unplaced job's node the least of all that it could have."""
    agenda, outlook = tree.agenda, tree.outlook
    shop, rules, line, state = agenda.shop, agenda.rules, agenda.line, agenda.line.state[job]
    for a in range(rules.after.first[job], rules.after.first[job + 1]):
        if tree.placed[rules.after.job[a]] and tree.timer.machine[rules.after.job[a]] == SKIPPED:
            return False
    skip_job(agenda, job, job)
    terms, home, start = rules.job[job], -1, 0.0
    for c in range(shop.corners):
        start = end = busy = state[SETUPS] = state[COSTS] = np.inf
        for k in range(first_open, shop.m):
            if not can_run(shop, job, k):
                continue
            home, setup, work = (
                k if home < 0 or k == terms[PLANNED] else home,
                outlook.setup[job, k],
                outlook.work[job, k, c],
            )
            free = run(
                rules.calendars, k, line.state[line.tail[k], END + CORNER * c], setup, 0.0, False
            )[1]
            ready = max(free, ready_time(agenda, job, k, c))
            ready = terms[FIXED_START] if terms[FIXED_START] > ready else ready
            times = run(
                rules.calendars, k, ready, work, shop.job[job, DETERIORATION], terms[UNBROKEN] > 0.0
            )
            start, end, busy = (
                min(start, times[0]),
                min(end, times[1]),
                min(busy, (setup + work) / shop.pace[k]),
            )
            state[SETUPS] = min(state[SETUPS], setup)
            state[COSTS] = min(state[COSTS], shop.cost[job, column(shop.cost, k)])
        if not end <= MAX_TIME:
            return False
        state[END + CORNER * c], outlook.makespan[c] = end, max(outlook.makespan[c], end)
        state[FLOW + CORNER * c] = shop.job[job, WEIGHT] * (end - shop.job[job, RELEASE])
        outlook.mean_end[c] += busy
    share_out(agenda, np.uint64(job), np.uint64(job), home, start)
    state[DISTANCES] = 0.0
    for c in range(shop.corners):
        state[EARLY + CORNER * c] = 0.0
    return True


@inlined
def _is_promising(tree: RuledTree) -> bool:
    scoring = tree.agenda.scoring
    tree.leaf_bound = loss(scoring)
    if differs(scoring.overrun, tree.overrun):
        return scoring.overrun < tree.overrun
    if len(tree.front):
        return not is_covered(scoring, tree.front)
    return compare(scoring, tree.cutoff, len(tree.cutoff)) < 0
