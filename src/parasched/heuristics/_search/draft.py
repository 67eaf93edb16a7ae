"""Incremental evaluation of a priority list: a plan, and a trial that differs in a window of it.

A trial re-times the window, and after it only the jobs that a changed end reaches.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.couplings import TOOL, amount_of
from parasched._kernel.schedule_state import (
    ScheduleState,
    append,
    clear,
    free_tools,
    hold_tools,
    time_job,
)
from parasched._kernel.scoring import (
    MAX_TARDINESS,
    Scoring,
    columns_of_sums,
    count_hire,
    count_node,
    measure_ends,
    measure_totals,
    note_end,
)
from parasched._kernel.shop import Shop, is_in_turn
from parasched._kernel.step import (
    CORNER,
    COUNT,
    END,
    LATEST,
    OVERRUN,
    OVERRUNS,
    PREVIOUS,
    SETUPS,
    WORK,
    Timeline,
)
from parasched._kernel.struct import Flags1, Floats1, Indices1, Ints1, Struct
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED

NOBODY = -1


class Draft(Struct):
    """The trial differs from the plan between `first` and `last`. A mark is `stamp`.

    Each node holds only its own job's share of the totals, and so outlasts a change before it.
    """

    shop: Shop
    schedule: ScheduleState
    line: Timeline
    scoring: Scoring
    order: Ints1
    machine: Ints1
    trial_order: Ints1
    trial_machine: Ints1
    position_of: Ints1
    following: Ints1  # by node, the next job on its machine
    first: int
    last: int
    horizon: int  # the last position that the change is known to reach
    stamp: int
    holds: Flags1  # by job: it may hold a tool or a crew, and so pass on any change
    retimes_all: bool  # most jobs do, so finding out which ones a change reaches costs more
    is_stale: Ints1
    is_open: Ints1  # by machine: its `tail` is known
    tail: Ints1
    opened: Ints1
    opened_count: int
    retimed: Ints1
    retimed_count: int
    columns: Indices1  # of the totals that a goal needs, which alone a trial keeps up
    saved: Floats1
    counts_load: bool
    load: float  # the time that the jobs take of all machines, and of the counted tools
    loads: Floats1  # by node
    saved_load: float

    def __init__(
        self, instance: Instance, scoring: Scoring, order: np.ndarray, machine: np.ndarray
    ) -> None:
        self.schedule = schedule = ScheduleState(instance, accumulates=False)
        self.shop, self.line, self.scoring = schedule.shop, schedule.line, scoring
        self.trial_order, self.trial_machine, n, m = order, machine, instance.n, instance.m
        self.order, self.machine, self.position_of, self.is_stale, self.retimed = np.zeros((5, n))
        self.is_open, self.tail, self.opened = np.zeros((3, m))
        self.following, self.loads = np.zeros((2, 2 * n + m + 1))
        self.saved, self.counts_load = np.zeros(len(scoring.totals)), "makespan" in instance.goals
        couplings = schedule.couplings
        self.holds = (np.diff(couplings.first_need) > 0) | bool(couplings.has_crews)
        self.retimes_all = self.holds.mean() > 0.5
        sums = columns_of_sums(self.shop)
        columns = [
            it for goal in instance.goals.keys() - instance.hire for it in sums.get(goal, ())
        ]
        limits = [self.line.rules + OVERRUN, self.line.rules + OVERRUNS] * self.shop.counts_rules
        self.columns = np.array(columns + limits)


@internal
def adopt(draft: Draft, is_timed: bool) -> None:
    """Take the whole trial as the plan, and time it if it is to be changed in windows."""
    for node in range(len(draft.following)):
        draft.following[node] = NOBODY
    for k in range(draft.shop.m):
        draft.tail[k] = 2 * draft.shop.n + k
    clear(draft.schedule)
    for i in range(len(draft.order)):
        job = draft.order[i] = draft.trial_order[i]
        k = draft.machine[job] = draft.trial_machine[job]
        draft.position_of[job] = i
        if k != SKIPPED:
            draft.following[draft.tail[k]], draft.tail[k] = job, job
        if is_timed:
            append(draft.schedule, job, k, 0.0)
            draft.loads[job] = _load(draft, job, job, k)


@internal
def total_afresh(draft: Draft) -> None:
    line, scoring, draft.load = draft.line, draft.scoring, 0.0
    for i in range(len(scoring.totals)):
        scoring.totals[i] = 0.0
    for job in range(draft.shop.n):
        count_node(line, scoring, job, 1.0)
        draft.load += draft.loads[job]
    for k in range(draft.shop.m):
        count_hire(draft.shop, scoring, k, line.link[line.tail[k], COUNT] > 0)
        note_end(draft.shop, line, scoring, k, line.tail[k])
    _measure_all(draft)


@inlined
def _load(draft: Draft, node: int, job: int, machine: int) -> float:
    couplings, state = draft.schedule.couplings, draft.line.state[np.uint64(node)]
    load = (state[WORK] + state[SETUPS]) / draft.shop.m
    for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
        count = couplings.counts[couplings.needs[need, TOOL]]
        if count > 1 and machine != SKIPPED:
            load += state[WORK] * amount_of(couplings, need, machine) / count
    return load


@inlined
def _reach(draft: Draft, job: int) -> None:
    if job != NOBODY and draft.position_of[job] >= draft.last:
        draft.is_stale[job], draft.horizon = draft.stamp, max(draft.horizon, draft.position_of[job])


@inlined
def _open(draft: Draft, machine: int, tail: int) -> None:
    if draft.is_open[machine] != draft.stamp:
        draft.is_open[machine], draft.tail[machine] = draft.stamp, tail
        draft.opened[draft.opened_count] = machine
        draft.opened_count += 1


@inlined
def _open_window(draft: Draft) -> None:
    for i in range(draft.first, draft.last):
        job = draft.order[i]
        if draft.machine[job] != SKIPPED:
            _open(draft, draft.machine[job], draft.line.link[job, PREVIOUS])
            _reach(draft, draft.following[job])
    for i in range(draft.first, draft.last):
        k, at = draft.trial_machine[draft.order[i]], draft.first - 1
        if k != SKIPPED and draft.is_open[k] != draft.stamp:
            while at >= 0 and draft.machine[draft.order[at]] != k:
                at -= 1
            _open(draft, k, draft.order[at] if at >= 0 else 2 * len(draft.order) + k)
        _reach(draft, draft.following[draft.tail[k]] if k != SKIPPED else NOBODY)


@inlined
def _open_all(draft: Draft) -> None:
    """Put the machines and tools in the state that they have before the window."""
    free_tools(draft.schedule)
    for k in range(draft.shop.m):
        _open(draft, k, 2 * draft.shop.n + k)
    for job in draft.order[: draft.first]:
        k = draft.machine[np.uint64(job)]
        if k != SKIPPED:
            draft.tail[np.uint64(k)] = job
            hold_tools(draft.schedule, job, job, k)
    draft.horizon = draft.shop.n - 1


@internal
def try_window(draft: Draft, most_overrun: float) -> bool:
    """Score the trial; False if it cannot run, or its re-timed jobs alone overrun by more."""
    line, n, has_tools = draft.line, len(draft.order), len(draft.schedule.couplings.counts) > 0
    for i in range(len(draft.saved)):
        draft.saved[i] = draft.scoring.totals[i]
    draft.stamp, draft.horizon, draft.saved_load = draft.stamp + 1, draft.last - 1, draft.load
    draft.opened_count = draft.retimed_count = 0
    if has_tools:
        _open_all(draft)
    if not draft.retimes_all:
        _open_window(draft)
    i, overrun, tools_differ = draft.first, 0.0, False
    while i <= draft.horizon:
        job = node = draft.trial_order[np.uint64(i)]
        k, holds = draft.trial_machine[np.uint64(job)], draft.holds[np.uint64(job)] != 0
        is_reached = draft.retimes_all or i < draft.last or (holds and tools_differ)
        if is_reached or draft.is_stale[np.uint64(job)] == draft.stamp:
            if not _retime(draft, job, i < draft.last):
                return False
            node, tools_differ = n + job, tools_differ | holds
            overrun += line.state[np.uint64(node), line.rules + OVERRUN] if line.rules else 0.0
            if overrun > most_overrun or overrun == np.inf:
                return False
        if k != SKIPPED:
            draft.tail[np.uint64(k)] = node
            if has_tools:
                hold_tools(draft.schedule, node, job, k)
        i += 1
    _measure(draft)
    return True


@inlined
def _retime(draft: Draft, job: int, is_in_window: bool) -> bool:
    schedule, shop, line, j = draft.schedule, draft.shop, draft.line, np.uint64(job)
    after, followers = schedule.couplings.after, schedule.couplings.followers
    k, node, previous = draft.trial_machine[j], shop.n + job, 2 * shop.n + shop.m
    if k != SKIPPED:
        if not draft.retimes_all:
            _open(draft, k, line.link[j, PREVIOUS])
        previous = draft.tail[np.uint64(k)]
        if shop.has_pins and not is_in_turn(shop, job, k, line.link[previous, COUNT]):
            return False
        for a in range(after.first[j], after.first[j + np.uint64(1)] if is_in_window else 0):
            earlier = after.job[a]
            if draft.position_of[earlier] >= draft.first and schedule.node_of[earlier] < shop.n:
                return False
    time_job(schedule, node, previous, job, k if k != SKIPPED else shop.m, 0.0)
    schedule.node_of[j], draft.retimed[np.uint64(draft.retimed_count)] = node, job
    draft.retimed_count += 1
    if draft.retimes_all:
        return True
    has_moved = False
    for at in range(END, END + CORNER * shop.corners, CORNER):
        has_moved |= line.state[node, at] != line.state[job, at]
    for a in range(followers.first[job], followers.first[job + 1]):
        _reach(draft, followers.job[a] if has_moved else NOBODY)
    recounts = shop.has_learning and line.link[node, COUNT] != line.link[job, COUNT]
    if k != SKIPPED and not is_in_window and (has_moved or recounts or shop.has_experience):
        _reach(draft, draft.following[job])
    return True


@inlined
def _ends_in_trial(draft: Draft, machine: int) -> bool:
    """Whether the trial has reached the machine's last job."""
    tail = draft.line.tail[machine]
    return tail >= len(draft.order) or draft.position_of[tail] <= draft.horizon


@inlined
def _measure(draft: Draft) -> None:
    line, n = draft.line, draft.shop.n
    for column in draft.columns:
        change = 0.0
        for job in draft.retimed[: draft.retimed_count]:
            change += line.state[np.uint64(n + job), column] - line.state[np.uint64(job), column]
        draft.scoring.totals[column] += change
    for job in draft.retimed[: draft.retimed_count * draft.counts_load]:
        draft.loads[n + job] = _load(draft, n + job, job, draft.trial_machine[job])
        draft.load += draft.loads[n + job] - draft.loads[job]
    for k in draft.opened[: draft.opened_count]:
        if _ends_in_trial(draft, k):
            is_used, was_used = line.link[draft.tail[k], COUNT] > 0, line.tail[k] < len(draft.order)
            if is_used != was_used:
                count_hire(draft.shop, draft.scoring, k, 1.0 if is_used else -1.0)
            note_end(draft.shop, line, draft.scoring, k, draft.tail[k])
    _measure_all(draft)


@inlined
def _measure_all(draft: Draft) -> None:
    line, scoring, worst = draft.line, draft.scoring, 0.0
    measure_totals(draft.shop, scoring)
    measure_ends(draft.shop, scoring)
    for node in draft.schedule.node_of[: draft.shop.n * scoring.wants_lateness]:
        worst = max(worst, line.state[node, line.rules + LATEST])
    scoring.measures[MAX_TARDINESS] = worst


@internal
def discard(draft: Draft) -> None:
    """Undo a trial that has been scored."""
    for i in range(len(draft.saved)):
        draft.scoring.totals[i] = draft.saved[i]
    draft.load = draft.saved_load
    for job in draft.retimed[: draft.retimed_count]:
        draft.schedule.node_of[job] = job
    for k in draft.opened[: draft.opened_count]:
        note_end(draft.shop, draft.line, draft.scoring, k, draft.line.tail[k])


@internal
def restore_window(draft: Draft) -> None:
    for i in range(draft.first, draft.last):
        job = draft.trial_order[i] = draft.order[i]
        draft.trial_machine[job] = draft.machine[job]


@internal
def keep(draft: Draft) -> None:
    """Make the trial the present plan."""
    schedule, line, n = draft.schedule, draft.line, len(draft.order)
    for k in draft.opened[: draft.opened_count]:
        if _ends_in_trial(draft, k):
            line.tail[k] = _present(draft.tail[k], n)
            draft.following[line.tail[k]] = NOBODY
    for job in draft.retimed[: draft.retimed_count]:
        schedule.node_of[job], line.start[job] = job, line.start[n + job]
        schedule.setup_start[job], draft.loads[job] = (
            schedule.setup_start[n + job],
            draft.loads[n + job],
        )
        _copy_row(line.state, n + job, job)
        _copy_row(line.tally, n + job, job)
        _copy_row(line.closes, n + job, job)
        if schedule.couplings.has_crews:
            _copy_row(schedule.setup_end, n + job, job)
        if draft.trial_machine[job] != SKIPPED:
            for column in range(4):
                line.link[job, column] = line.link[n + job, column]
            previous = line.link[job, PREVIOUS] = _present(line.link[job, PREVIOUS], n)
            draft.following[previous] = job
    for i in range(draft.first, draft.last):
        job = draft.order[i] = draft.trial_order[i]
        draft.machine[job], draft.position_of[job] = draft.trial_machine[job], i


@inlined
def _present(node: int, jobs: int) -> int:
    return node - jobs if jobs <= node < 2 * jobs else node


@inlined
def _copy_row(table: np.ndarray, source: int, target: int) -> None:
    for column in range(table.shape[1]):
        table[target, column] = table[source, column]
