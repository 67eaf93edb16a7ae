"""A plan under the rules of a real shop, and a trial that differs from it in a window of the order.

A trial re-times the window, and after it only the jobs that a changed end reaches.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.agenda import (
    LATE_BY,
    OVERRUN,
    Agenda,
    count_hire,
    count_node,
    free_tools,
    hold_tools,
    measure_sums,
    skip_job,
    time_job,
)
from parasched._kernel.compiler import inlined, internal
from parasched._kernel.ruled import Timer
from parasched._kernel.rules import is_in_turn
from parasched._kernel.scoring import note_end
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._kernel.timing import CORNER, COUNT, END, PREVIOUS
from parasched._problem.limits import MAX_TIME
from parasched._problem.plan import SKIPPED

NOBODY = -1


class Draft(Struct):
    """The trial is the timer's plan, and differs between `first` and `last`. A mark is `stamp`."""

    timer: Timer
    agenda: Agenda
    order: Ints1
    machine: Ints1
    position_of: Ints1
    following: Ints1  # by node, the next job on its machine
    first: int
    last: int
    horizon: int  # the last position that the change is known to reach
    stamp: int
    is_stale: Ints1
    is_open: Ints1  # by machine: its `tail` is known
    tail: Ints1
    opened: Ints1
    opened_count: int
    retimed: Ints1
    retimed_count: int
    saved: Floats1
    needs_worst: bool

    def __init__(self, timer: Timer) -> None:
        self.timer, self.agenda = timer, timer.agenda
        n, m = timer.agenda.shop.n, timer.agenda.shop.m
        self.order, self.machine, self.position_of, self.is_stale, self.retimed = np.zeros((5, n))
        self.is_open, self.tail, self.opened = np.zeros((3, m))
        self.following = np.zeros(2 * n + m)
        self.saved = np.zeros(len(timer.agenda.scoring.totals) + len(timer.agenda.sums))


@internal
def adopt(draft: Draft) -> None:
    """Take the timer's whole plan, which has just been timed."""
    timer, line = draft.timer, draft.agenda.line
    for node in range(len(draft.following)):
        draft.following[node] = NOBODY
    for i in range(len(draft.order)):
        job = draft.order[i] = timer.order[i]
        draft.machine[job], draft.position_of[job] = timer.machine[job], i
        if timer.machine[job] != SKIPPED:
            draft.following[line.link[job, PREVIOUS]] = job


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
    agenda, timer, n = draft.agenda, draft.timer, len(draft.order)
    for i in range(draft.first, draft.last):
        job = draft.order[i]
        if draft.machine[job] != SKIPPED:
            _open(draft, draft.machine[job], agenda.line.link[job, PREVIOUS])
            _reach(draft, draft.following[job])
    for i in range(draft.first, draft.last):
        k, at = timer.machine[draft.order[i]], draft.first - 1
        if k != SKIPPED and draft.is_open[k] != draft.stamp:
            while at >= 0 and draft.machine[draft.order[at]] != k:
                at -= 1
            _open(draft, k, draft.order[at] if at >= 0 else 2 * n + k)
            _reach(draft, draft.following[draft.tail[k]])
    if len(agenda.rules.counts):
        free_tools(agenda)
        for i in range(draft.first):
            if draft.machine[draft.order[i]] != SKIPPED:
                hold_tools(agenda, draft.order[i], draft.order[i], draft.machine[draft.order[i]])


@internal
def try_window(draft: Draft, most_overrun: float) -> bool:
    """Score the trial; False if it cannot run, or its re-timed jobs alone overrun by more."""
    timer, agenda, n = draft.timer, draft.agenda, len(draft.order)
    rules, totals = agenda.rules, agenda.scoring.totals
    for i in range(len(draft.saved)):
        draft.saved[i] = totals[i] if i < len(totals) else agenda.sums[i - len(totals)]
    draft.stamp, draft.horizon = draft.stamp + 1, draft.last - 1
    draft.opened_count = draft.retimed_count = 0
    _open_window(draft)
    i, overrun, has_tools, tools_differ = draft.first, 0.0, len(rules.counts) > 0, False
    while i <= draft.horizon:
        job = timer.order[i]
        k, node = timer.machine[job], job
        uses_tools = has_tools and (
            rules.first_need[job + 1] > rules.first_need[job]
            or (k != SKIPPED and rules.crew[k] >= 0)
            or (draft.machine[job] != SKIPPED and rules.crew[draft.machine[job]] >= 0)
        )
        if i < draft.last or draft.is_stale[job] == draft.stamp or (uses_tools and tools_differ):
            if not _retime(draft, job, i < draft.last):
                return False
            node, overrun = n + job, overrun + agenda.share[n + job, OVERRUN]
            if overrun > most_overrun:
                return False
            if uses_tools:
                tools_differ, draft.horizon = True, n - 1
        if k != SKIPPED:
            draft.tail[k] = node
            if uses_tools:
                hold_tools(agenda, node, job, k)
        i += 1
    _measure(draft)
    return True


@inlined
def _retime(draft: Draft, job: int, is_in_window: bool) -> bool:
    agenda, n, k = draft.agenda, len(draft.order), draft.timer.machine[job]
    shop, rules, line, node = agenda.shop, agenda.rules, agenda.line, n + job
    if k == SKIPPED:
        skip_job(agenda, node, job)
    else:
        _open(draft, k, line.link[job, PREVIOUS])
        if is_in_window:
            if not is_in_turn(rules, job, k, line.link[draft.tail[k], COUNT]):
                return False
            for a in range(rules.after.first[job], rules.after.first[job + 1]):
                earlier = rules.after.job[a]
                if draft.position_of[earlier] >= draft.first and agenda.node_of[earlier] < n:
                    return False
        time_job(agenda, node, draft.tail[k], job, k, 0.0)
    agenda.node_of[job], draft.retimed[draft.retimed_count] = node, job
    draft.retimed_count += 1
    count_node(agenda, job, -1.0)
    count_node(agenda, node, 1.0)
    has_moved = False
    for at in range(END, END + CORNER * shop.corners, CORNER):
        has_moved |= line.state[node, at] != line.state[job, at]
    for a in range(rules.followers.first[job], rules.followers.first[job + 1]):
        _reach(draft, rules.followers.job[a] if has_moved else NOBODY)
    recounts = shop.has_learning and line.link[node, COUNT] != line.link[job, COUNT]
    if k != SKIPPED and not is_in_window and (has_moved or recounts or shop.has_experience):
        _reach(draft, draft.following[job])
    return line.state[node, END + CORNER * (shop.corners - 1)] <= MAX_TIME


@inlined
def _ends_in_trial(draft: Draft, machine: int) -> bool:
    """Whether the trial has reached the machine's last job."""
    tail = draft.agenda.line.tail[machine]
    return tail >= len(draft.order) or draft.position_of[tail] <= draft.horizon


@inlined
def _measure(draft: Draft) -> None:
    agenda, line, worst = draft.agenda, draft.agenda.line, 0.0
    for i in range(draft.opened_count):
        k = draft.opened[i]
        if _ends_in_trial(draft, k):
            is_used, was_used = line.link[draft.tail[k], COUNT] > 0, line.tail[k] < len(draft.order)
            if is_used != was_used:
                count_hire(agenda, k, 1.0 if is_used else -1.0)
            note_end(agenda.shop, line, agenda.scoring, k, draft.tail[k])
    for job in range(len(draft.order) if draft.needs_worst else 0):
        worst = max(worst, agenda.share[agenda.node_of[job], LATE_BY])
    measure_sums(agenda, worst)


@internal
def discard(draft: Draft) -> None:
    """Undo a trial that has been scored."""
    agenda, totals = draft.agenda, draft.agenda.scoring.totals
    for i in range(len(totals)):
        totals[i] = draft.saved[i]
    for i in range(len(agenda.sums)):
        agenda.sums[i] = draft.saved[len(totals) + i]
    for i in range(draft.retimed_count):
        agenda.node_of[draft.retimed[i]] = draft.retimed[i]
    for i in range(draft.opened_count):
        k = draft.opened[i]
        note_end(agenda.shop, agenda.line, agenda.scoring, k, agenda.line.tail[k])


@internal
def restore_window(draft: Draft) -> None:
    for i in range(draft.first, draft.last):
        job = draft.timer.order[i] = draft.order[i]
        draft.timer.machine[job] = draft.machine[job]


@internal
def keep(draft: Draft) -> None:
    """Make the trial the present plan."""
    agenda, timer, line, n = draft.agenda, draft.timer, draft.agenda.line, len(draft.order)
    for i in range(draft.opened_count):
        k = draft.opened[i]
        if _ends_in_trial(draft, k):
            line.tail[k] = _present(draft.tail[k], n)
            draft.following[line.tail[k]] = NOBODY
    for i in range(draft.retimed_count):
        job = draft.retimed[i]
        agenda.node_of[job], line.start[job] = job, line.start[n + job]
        agenda.setup_start[job] = agenda.setup_start[n + job]
        _copy_row(line.state, n + job, job)
        _copy_row(line.tally, n + job, job)
        _copy_row(agenda.share, n + job, job)
        _copy_row(agenda.setup_end, n + job, job)
        if timer.machine[job] != SKIPPED:
            for column in range(4):
                line.link[job, column] = line.link[n + job, column]
            previous = line.link[job, PREVIOUS] = _present(line.link[job, PREVIOUS], n)
            draft.following[previous] = job
    for i in range(draft.first, draft.last):
        job = draft.order[i] = timer.order[i]
        draft.machine[job], draft.position_of[job] = timer.machine[job], i


@inlined
def _present(node: int, jobs: int) -> int:
    return node - jobs if jobs <= node < 2 * jobs else node


@inlined
def _copy_row(table: np.ndarray, source: int, target: int) -> None:
    for column in range(table.shape[1]):
        table[target, column] = table[source, column]
