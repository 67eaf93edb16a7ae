"""Dispatching by apparent tardiness cost with setups (ATCS), after Lee and Pinedo.

The machine that is free first takes the best ready job. A job is the better for a high priority,
little slack, and little time lost to a setup or a wait. The rule's weights are tuned by trial.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.schedule_state import append, clear
from parasched._kernel.shop import EARLIEST, can_run, is_in_turn, nominal_work, pair_value
from parasched._kernel.step import COUNT, END, FAMILY
from parasched._kernel.struct import Floats1, Ints1, Ints2, Struct
from parasched._problem.chains import backlog
from parasched._problem.plan import Plan
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.task import Task
from parasched.heuristics._starts.greedy import LATENESS, shortest_durations
from parasched.heuristics._starts.tuning import tuned_plans

ATCS = Scope("ATCS start", WITH_FORMULAS, ALL_MEASURES)
_STEPS_PER_PLAN, _FEWEST_CANDIDATES, _FAMILY_CANDIDATES = 6e6, 60, 24
_STEPS_PER_BURST = 2_000_000


class _Board(Struct):
    """Jobs are ranked by due date, and sets of them are bits by rank."""

    evaluator: Evaluator
    ranked: Ints1
    rank: Ints1
    next_of_family: Ints1
    is_ready: Ints1
    can_run: Ints2  # by machine
    missing: Ints1
    ready: Floats1
    clock: Floats1  # by machine, when it next looks for a job
    priority: Floats1
    due: Floats1
    shortest: Floats1
    candidates: int
    placed: int  # or -1 before the start
    steps: int
    chosen: int
    merit: float
    per_slack: float
    per_loss: float
    per_slowness: float  # for the time that a job takes beyond that on its fastest machine


def atcs_plans(task: Task, evaluator: Evaluator, count: int) -> Iterator[Plan]:
    instance, criterion = task.instance, task.criterion
    ATCS.require(instance, criterion.measures)
    work, board = shortest_durations(instance), _Board()
    behind, typical = backlog(instance, work), float(work.mean()) or 1.0
    is_dated = bool(criterion.measures & LATENESS)
    due = np.minimum(behind.due if is_dated else np.inf, behind.limit)
    board.evaluator, board.shortest = evaluator, work
    board.due = np.where(np.isfinite(due), due, due[np.isfinite(due)].max(initial=0))
    board.ranked = np.lexsort((-behind.tail - work, due))
    board.rank = np.argsort(board.ranked)
    by_family = np.lexsort((board.rank, instance.family))
    board.next_of_family = np.roll(by_family, -1)[np.argsort(by_family)]
    board.candidates = int(_FEWEST_CANDIDATES + _STEPS_PER_PLAN / instance.n)
    bits = np.pad(instance.eligible[board.ranked].T, ((0, 0), (0, -instance.n % 64)))
    board.can_run = np.ascontiguousarray(np.packbits(bits, axis=1, bitorder="little")).view(
        np.int64
    )
    board.is_ready = np.zeros(len(bits[0]) // 64)
    board.missing, board.ready = np.zeros((2, instance.n))
    weight = behind.weight if is_dated else instance.weight
    left = work + behind.tail + 1e-3 * typical

    def dispatched(weights: np.ndarray) -> Plan | None:
        slack, loss, slowness, pull = weights
        board.per_slack, board.per_loss = 0.1 * slack / typical, 4 * loss / typical
        board.per_slowness = 2 * slowness / typical
        if is_dated or "flow_time" in criterion.measures:
            board.priority = np.log(np.maximum(weight, 1e-9)) - pull * np.log(left)
        else:
            board.priority = 0.5 * pull * left / typical
        board.clock, board.placed = instance.available_from.copy(), -1
        evaluator.line.hold[:] = 0.0
        while _dispatch(board, _STEPS_PER_BURST):
            if not task.time_left():
                return None
        return evaluator.bare_plan() if board.placed == instance.n else None

    return tuned_plans(task, evaluator, dispatched, 4, count)


@compiled
def _dispatch(board: _Board, steps: int) -> bool:
    """Place jobs for about this many steps. False once all are placed, or no more can be."""
    evaluator, clock = board.evaluator, board.clock
    shop, line, limit = evaluator.shop, evaluator.line, board.steps + steps
    if board.placed < 0:
        _begin(board)
    while board.placed < shop.n and board.steps < limit:
        k = 0
        for other in range(shop.m):
            k = other if clock[other] < clock[k] else k
        if clock[k] == np.inf:
            return False
        board.steps += shop.m
        job = _best_job(board, k)
        if job < 0 or board.ready[job] > clock[k]:
            # By then, a better job may be ready.
            clock[k] = board.ready[job] if job >= 0 else np.inf
            continue
        append(evaluator.schedule, job, job, k, 0.0)
        evaluator.order[board.placed], evaluator.machine[job] = job, k
        clock[k] = line.state[job, END]
        board.is_ready[board.rank[job] >> 6] ^= 1 << (board.rank[job] & 63)
        board.placed += 1
        _release_followers(board, job)
    return board.placed < shop.n


@inlined
def _begin(board: _Board) -> None:
    schedule, board.placed = board.evaluator.schedule, 0
    shop, after = schedule.shop, schedule.couplings.after
    clear(schedule)
    for word in range(len(board.is_ready)):
        board.is_ready[word] = 0
    for job in range(shop.n):
        board.ready[job] = shop.job[job, EARLIEST]
        board.missing[job] = after.first[job + 1] - after.first[job]
        board.is_ready[board.rank[job] >> 6] |= (board.missing[job] == 0) << (board.rank[job] & 63)


@inlined
def _release_followers(board: _Board, job: int) -> None:
    schedule = board.evaluator.schedule
    followers, line = schedule.couplings.followers, schedule.line
    for i in range(followers.first[job], followers.first[job + 1]):
        later = followers.job[i]
        board.ready[later] = max(board.ready[later], line.state[job, END] + followers.lag[i])
        board.missing[later] -= 1
        if board.missing[later]:
            continue
        board.is_ready[board.rank[later] >> 6] |= 1 << (board.rank[later] & 63)
        for k in range(schedule.shop.m):
            if can_run(schedule.shop, later, k):
                free = line.state[line.tail[k], END]
                board.clock[k] = min(board.clock[k], max(free, board.ready[later]))


@internal
def _best_job(board: _Board, machine: int) -> int:
    """Among those due first, and the next of its last job's family, which let a batch go on."""
    board.chosen, seen = -1, 0
    for word in range(len(board.is_ready)):
        bits = board.is_ready[word] & board.can_run[machine, word]
        board.steps += 1
        while bits:
            _consider(board, board.ranked[64 * word + trailing_zeros(bits)], machine)
            bits, seen = bits & (bits - 1), seen + 1
        if seen >= board.candidates and board.chosen >= 0:
            break
    job = board.evaluator.line.tail[machine]
    for _ in range(_FAMILY_CANDIDATES if job < len(board.rank) else 0):
        job = board.next_of_family[job]
        word, bit = board.rank[job] >> 6, board.rank[job] & 63
        if (board.is_ready[word] & board.can_run[machine, word]) >> bit & 1:
            _consider(board, job, machine)
    return board.chosen


@inlined
def _consider(board: _Board, job: int, machine: int) -> None:
    shop, line, now = board.evaluator.shop, board.evaluator.line, board.clock[machine]
    link, free = line.link[line.tail[machine]], line.state[line.tail[machine], END]
    board.steps += 4
    work = nominal_work(shop, job, machine)
    setup = pair_value(shop.setups, machine, link[FAMILY], shop.family[job])
    merit = board.priority[job] - board.per_slack * max(0.0, board.due[job] - now - work)
    merit -= board.per_loss * (max(free + setup, board.ready[job], now) - now)
    merit -= board.per_slowness * (work - board.shortest[job])
    is_better = merit > board.merit or board.chosen < 0
    if is_better and (not shop.has_pins or is_in_turn(shop, job, machine, link[COUNT])):
        board.merit, board.chosen = merit, job
