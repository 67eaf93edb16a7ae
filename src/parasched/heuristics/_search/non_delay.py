"""Non-delay list scheduling of the machines' sequences, for tools and crews that are in demand.

The machine whose next job can begin first goes first. So every trial hands out the tools and crews
afresh, where a fixed list would pass one machine's delay on to all that come after it. A trial is
timed from its first change, and given up once its jobs have waited too much more than before.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import address_of, call_at, compiled, inlined
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.schedule_state import append, clear, ready_time, reinstate
from parasched._kernel.scoring import added_cost, total_up
from parasched._kernel.shop import RELEASE
from parasched._kernel.step import COUNT, END, JOB, OVERRUN, PREVIOUS, SETUPS, Timeline, copy_node
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.shop_rules import NOBODY
from parasched.heuristics._search.priority_list import PriorityList, adopt

NON_DELAY = Scope(
    "non-delay dispatching", WITH_FORMULAS - {"waiting", "longest_waits", "formulas"}, ALL_MEASURES
)


class Dispatcher(Struct):
    """The trial's sequences end in the nodes `tail` of `alone`, where no coupling delays them."""

    evaluator: Evaluator
    present: PriorityList
    alone: Timeline
    tail: Ints1
    first: int  # the position from which the trial differs
    slack: float  # how much more than now the couplings may cost
    most_overrun: float
    is_scored: bool
    toll: Floats1  # by job, what the couplings add to its cost
    trial_toll: Floats1
    # By machine: its last node before the change, the node of its next job, and when that begins.
    anchor: Ints1
    head: Ints1
    begins: Floats1
    resumed: Ints1  # by machine, the node after its anchor
    successor: Ints1  # by job of a trial's node, the next node
    # The addresses of `_dispatch` and `_keep`, so that only those who need them compile them.
    dispatch: int
    keep: int

    def __init__(
        self, instance: Instance, evaluator: Evaluator, alone: Timeline, tail: np.ndarray
    ) -> None:
        NON_DELAY.require(instance)
        self.evaluator, self.present = evaluator, PriorityList(instance, evaluator)
        self.alone, self.tail = alone, tail
        self.toll, self.trial_toll = np.zeros((2, instance.n))
        self.anchor, self.head, self.resumed = np.zeros((3, instance.m))
        self.begins, self.successor = np.zeros(instance.m), np.zeros(instance.n)
        self.dispatch, self.keep = address_of(_dispatch), address_of(_keep)


@inlined
def score_dispatched(it: Dispatcher, is_new: bool, slack: float, most_overrun: float) -> bool:
    """False if it contradicts the precedences, or is given up. A new plan is timed as a whole."""
    it.first, it.slack, it.most_overrun = 0 if is_new else -1, slack, most_overrun
    call_at(it.dispatch, (it,))
    return it.is_scored > 0


@inlined
def keep_dispatched(it: Dispatcher) -> None:
    """The trial becomes the present plan."""
    call_at(it.keep, (it,))


@compiled
def _dispatch(it: Dispatcher) -> None:
    evaluator, present, link = it.evaluator, it.present, it.alone.link
    shop, schedule, line = evaluator.shop, evaluator.schedule, evaluator.line
    _find_changes(it)
    clear(schedule)
    for i in range(it.first):
        job = evaluator.order[i] = present.order[i]
        k = evaluator.machine[np.uint64(job)] = present.machine[np.uint64(job)]
        reinstate(schedule, job, k)
    for job in present.order[it.first : shop.n * (len(schedule.couplings.after.job) > 0)]:
        schedule.node_of[np.uint64(job)] = NOBODY
    for k in range(shop.m):
        it.head[k], it.begins[k] = _next_node(it, k, line.tail[k]), 0.0
    it.is_scored, slack, skipped = False, it.slack, link[it.tail[shop.m], COUNT]
    for i in range(it.first, shop.n - skipped):
        k = _first_to_begin(it)
        if k < 0:
            return
        node = it.head[k]
        job = evaluator.order[np.uint64(i)] = link[np.uint64(node), JOB]
        j, new = np.uint64(job), shop.n + job
        evaluator.machine[j] = k
        append(schedule, new, job, k, 0.0)
        it.head[k], it.begins[k] = _next_node(it, k, node), line.state[np.uint64(new), END]
        _wake_followers(it, job)
        prices = evaluator.repair.prices
        toll = added_cost(shop, line, new, prices) - added_cost(shop, it.alone, node, prices)
        it.trial_toll[j], slack = toll, slack - toll + it.toll[j]
        overrun = line.state[np.uint64(new), line.rules + OVERRUN] if line.rules else 0.0
        if slack < 0.0 or overrun > it.most_overrun:
            return
    node = it.tail[shop.m]
    for i in range(shop.n - skipped, shop.n):
        job = evaluator.order[i] = link[node, JOB]
        evaluator.machine[job], it.trial_toll[job], node = SKIPPED, 0.0, link[node, PREVIOUS]
        append(schedule, shop.n + job, job, SKIPPED, 0.0)
    total_up(shop, line, evaluator.scoring)
    it.is_scored = True


@inlined
def _find_changes(it: Dispatcher) -> None:
    """Link the nodes that are new, and find how much of the present list stands."""
    present, link, n = it.present, it.alone.link, it.evaluator.shop.n
    is_new, it.first = it.first == 0, n - link[it.tail[-1], COUNT] if it.first else 0
    for k in range(len(it.head)):
        node, later = it.tail[k], NOBODY
        while link[node, COUNT] and (is_new or node >= n):
            it.successor[link[node, JOB]], later, node = later, node, link[node, PREVIOUS]
        it.anchor[k], it.resumed[k] = node, later
        if later != NOBODY or _next_job(present, k, node) != NOBODY:
            it.first = min(it.first, present.position_of[node] + 1 if node < n else 0)
    for job in range(n * is_new):
        present.order[job], present.following[job] = job, it.successor[job]


@inlined
def _next_job(present: PriorityList, machine: int, node: int) -> int:
    is_job = node < len(present.following)
    return present.following[np.uint64(node)] if is_job else present.upcoming[np.uint64(machine)]


@inlined
def _next_node(it: Dispatcher, machine: int, node: int) -> int:
    n = len(it.successor)
    if node == it.anchor[np.uint64(machine)]:
        return it.resumed[np.uint64(machine)]
    if n <= node < 2 * n:
        return it.successor[np.uint64(node - n)]
    return _next_job(it.present, machine, node)


@inlined
def _first_to_begin(it: Dispatcher) -> int:
    """The machine, or −1 if none can. `begins` is too early until it is looked at."""
    begins = it.begins
    while True:
        k, earliest = -1, np.inf
        for other in range(len(begins)):
            k, earliest = (other, begins[other]) if begins[other] < earliest else (k, earliest)
        if k < 0:
            return k
        begins[np.uint64(k)] = _begin(it, k)
        if begins[np.uint64(k)] <= earliest:
            return k


@inlined
def _begin(it: Dispatcher, machine: int) -> float:
    """When its next job would take its tools, if it did not have to wait for a crew."""
    schedule, node, k = it.evaluator.schedule, it.head[np.uint64(machine)], np.uint64(machine)
    if node == NOBODY:
        return np.inf
    link, state, after = it.alone.link[np.uint64(node)], it.alone.state, schedule.couplings.after
    job = np.uint64(link[JOB])
    for i in range(after.first[job], after.first[job + np.uint64(1)]):
        if schedule.node_of[after.job[i]] == NOBODY:
            return np.inf
    free = schedule.line.state[np.uint64(schedule.line.tail[k]), END]
    if schedule.couplings.crew[k] < 0:
        free += state[np.uint64(node), SETUPS] - state[np.uint64(link[PREVIOUS]), SETUPS]
    return max(free, schedule.shop.job[job, RELEASE], ready_time(schedule, link[JOB], machine, 0))


@inlined
def _wake_followers(it: Dispatcher, job: int) -> None:
    followers, j = it.evaluator.schedule.couplings.followers, np.uint64(job)
    for k in range(len(it.begins) * (followers.first[j] < followers.first[j + np.uint64(1)])):
        if it.begins[k] == np.inf and it.head[k] != NOBODY:
            it.begins[k] = 0.0


@compiled
def _keep(it: Dispatcher) -> None:
    schedule, line, n = it.evaluator.schedule, it.evaluator.line, len(it.toll)
    for job in it.evaluator.order[it.first :]:
        j, node = np.uint64(job), np.uint64(n + job)
        copy_node(line, n + job, line, job)
        line.link[j, PREVIOUS] -= n * (n <= line.link[j, PREVIOUS] < 2 * n)
        it.toll[j] = it.trial_toll[j]
        for c in range(line.closes.shape[1]):
            line.closes[j, c] = line.closes[node, c]
        for c in range(schedule.shop.corners * schedule.couplings.has_crews):
            schedule.setup_end[j, c] = schedule.setup_end[node, c]
    adopt(it.present, False)
