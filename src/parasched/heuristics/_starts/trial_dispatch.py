"""Dispatching in the manner of ATCS, where only a trial shows how long a job would have to wait.

Each of the most urgent trains is placed, with its holds and its waits for tools and crews, and
taken back. The one is kept that does best for a high priority, little slack, an early start, and
little setup and idle time. A job without longest waits is a train by itself.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._kernel.calendars import open_time
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.holding_back import retract, schedule_for
from parasched._kernel.schedule_state import ScheduleState, append, clear, time_job
from parasched._kernel.shop import can_run, is_in_turn
from parasched._kernel.step import COUNT, END, PREVIOUS, SETUPS, WORK
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._kernel.tolerance import past
from parasched._problem.chains import backlog
from parasched._problem.plan import Plan
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.task import Task
from parasched._problem.trains import train_of
from parasched.heuristics._starts.greedy import LATENESS, shortest_durations
from parasched.heuristics._starts.tuning import tuned_plans

TRIAL_DISPATCH = Scope("dispatching by trial", WITH_FORMULAS - {"carry"}, ALL_MEASURES)
# One plan may take this many timings for each second of the time limit.
_TIMINGS_PER_SECOND, _FEWEST_CANDIDATES, _MOST_CANDIDATES = 2e6, 8, 150
_TIMINGS_PER_BURST = 200_000
_NONE = -1


class _Board(Struct):
    """Trains are numbered by their due dates here."""

    schedule: ScheduleState
    train: Ints1
    first_member: Ints1
    members: Ints1
    missing: Ints1  # by train, the jobs of other trains that it still waits for
    next_left: Ints1  # a linked list of the trains that are left; it begins at its last place
    priority: Floats1
    latest_start: Floats1
    length: Floats1
    candidates: int
    now: float
    timings: int
    per_slack: float
    per_delay: float
    per_setup: float
    per_idling: float


def suits_trials(task: Task) -> bool:
    """Whether a job's length and setup alone say too little, and there is time for trials."""
    is_unforeseen = task.instance.effects & {"longest_waits", "tool_calendars"}
    is_taken = bool(is_unforeseen) and TRIAL_DISPATCH.takes(task.instance)
    return is_taken and _candidates(task) >= _FEWEST_CANDIDATES


def _candidates(task: Task) -> int:
    timings = _TIMINGS_PER_SECOND * np.clip(task.time_limit, 1, 30)
    per_candidate = np.count_nonzero(task.instance.eligible) + 2 * task.instance.n
    return int(min(timings / per_candidate, _MOST_CANDIDATES))


def trial_plans(task: Task, evaluator: Evaluator, count: int) -> Iterator[Plan]:
    instance, criterion, board = task.instance, task.criterion, _Board()
    TRIAL_DISPATCH.require(instance, criterion.measures)
    work, train = shortest_durations(instance), train_of(instance)
    behind, typical = backlog(instance, work), float(work.mean()) or 1.0
    is_dated, trains = bool(criterion.measures & LATENESS), train.max() + 1
    due = np.minimum(behind.due if is_dated else np.inf, behind.limit)
    due = np.where(np.isfinite(due), due, due[np.isfinite(due)].max(initial=0))
    latest, (length, weight) = np.full(trains, np.inf), np.zeros((2, trains))
    np.minimum.at(latest, train, due - work)
    np.add.at(length, train, work)
    np.maximum.at(weight, train, behind.weight if is_dated else instance.weight)
    ranked = np.lexsort((-length, latest))
    board.schedule = schedule = schedule_for(instance, may_retract=True)
    board.train = np.argsort(ranked)[train]
    board.latest_start, board.length = latest[ranked], length[ranked]
    topological = instance.rules.topological
    board.members = topological[board.train[topological].argsort(kind="stable")]
    board.first_member = np.append(0, np.bincount(board.train).cumsum())
    board.missing, board.next_left = np.zeros((2, trains + 1))
    board.candidates = _candidates(task)
    sign = -1.0 if is_dated or "flow_time" in criterion.measures else 1.0

    def dispatched(weights: np.ndarray) -> Plan | None:
        slack, delay, setup, idling, pull = weights
        board.per_slack, board.per_delay = 0.25 * slack / typical, 2 * delay / typical
        board.per_setup = 0.7 * setup / typical
        board.per_idling = (0.3 if is_dated else 5) * idling / typical
        size = pull * np.log(board.length + 1e-3 * typical)
        board.priority = sign * size + (sign < 0) * np.log(np.maximum(weight[ranked], 1e-9))
        _dispatch(board, 0)
        while _dispatch(board, _TIMINGS_PER_BURST):
            if not task.time_left():
                return None
        trail = schedule.trail
        plan = Plan(trail.job.copy(), trail.machine[trail.position])
        return plan if trail.count == instance.n else None

    return tuned_plans(task, evaluator, dispatched, 5, count)


@compiled
def _dispatch(board: _Board, timings: int) -> bool:
    """Begin, with 0; or else place trains for a while. False once no more can be placed."""
    schedule, head, limit = (
        board.schedule,
        len(board.missing) - 1,
        board.timings + timings,
    )
    if not timings:
        _begin(board)
    while board.timings < limit:
        before, chosen, best, seen = head, _NONE, (np.inf, np.inf), 0
        while board.next_left[before] != _NONE and (seen < board.candidates or chosen == _NONE):
            train, count = board.next_left[before], schedule.trail.count
            board.timings += 1
            if not board.missing[train] and _place(board, train):
                cost, seen = _cost(board, train), seen + 1
                chosen, best = (before, cost) if chosen == _NONE or cost < best else (chosen, best)
            while schedule.trail.count > count:
                retract(schedule)
            before = train
        if chosen == _NONE:
            return False
        train = board.next_left[chosen]
        board.next_left[chosen] = board.next_left[train]
        _place(board, train)
        _release_followers(board, train)
        board.now = max(board.now, schedule.line.start[board.members[board.first_member[train]]])
    return True


@inlined
def _begin(board: _Board) -> None:
    schedule, head = board.schedule, len(board.missing) - 1
    after, board.now = schedule.couplings.after, 0.0
    clear(schedule)
    for train in range(head + 1):
        board.missing[train], board.next_left[train] = 0, train + 1
    board.next_left[head - 1], board.next_left[head] = _NONE, 0
    for job in range(schedule.shop.n):
        for earlier in after.job[after.first[job] : after.first[job + 1]]:
            board.missing[board.train[job]] += board.train[earlier] != board.train[job]


@inlined
def _release_followers(board: _Board, train: int) -> None:
    followers = board.schedule.couplings.followers
    for job in board.members[board.first_member[train] : board.first_member[train + 1]]:
        for later in followers.job[followers.first[job] : followers.first[job + 1]]:
            board.missing[board.train[later]] -= 1


@internal
def _place(board: _Board, train: int) -> bool:
    """Each job goes where it ends first, with a price on the setup. False if one has no place."""
    schedule, shop, line = board.schedule, board.schedule.shop, board.schedule.line
    schedule.trail.timings = 0  # the limit on them is for each trial
    for job in board.members[board.first_member[train] : board.first_member[train + 1]]:
        chosen, least = _NONE, np.inf
        for k in range(shop.m):
            tail = line.tail[k]
            if can_run(shop, job, k) and is_in_turn(shop, job, k, line.link[tail, COUNT]):
                time_job(schedule, job, tail, job, k, 0.0)
                setup = line.state[job, SETUPS] - line.state[tail, SETUPS]
                cost = board.per_delay * line.state[job, END] + board.per_setup * setup
                cost -= 1e-6 * board.per_delay * line.state[tail, END]  # the best fit among equals
                chosen, least = (k, cost) if cost < least else (chosen, least)
                board.timings += 1
        if chosen == _NONE:
            return False
        append(schedule, job, job, chosen, 0.0)
    board.timings += schedule.trail.timings
    return True


@inlined
def _cost(board: _Board, train: int) -> tuple[float, float]:
    """Of the train that was just placed: the overrun of its waits, and then its lack of merit."""
    schedule, line, within = board.schedule, board.schedule.line, board.schedule.couplings.within
    overrun, setups, idling, end = 0.0, 0.0, 0.0, 0.0
    for job in board.members[board.first_member[train] : board.first_member[train + 1]]:
        new, old = line.state[job], line.state[line.link[job, PREVIOUS]]
        setup, end = new[SETUPS] - old[SETUPS], max(end, new[END])
        machine = schedule.trail.machine[schedule.trail.position[job]]
        span = open_time(schedule.shop.calendars, machine, old[END], new[END])
        setups, idling = setups + setup, idling + span - setup - new[WORK]
        for link in range(within.first[job], within.first[job + 1]):
            overrun += past(line.start[job], line.state[within.job[link], END] + within.lag[link])
    cost = board.per_slack * max(0.0, board.latest_start[train] - board.now) - board.priority[train]
    cost += board.per_delay * (end - board.length[train])
    return overrun, cost + board.per_setup * setups + board.per_idling * idling
