"""Depth-first branch and bound over all schedules. It can be paused, and stops at promising leaves.

It first chooses the jobs to skip. Then a node appends one job to one machine, with each hold that
delays it in turn. Neighbours on different machines that are not coupled commute, so they must come
in the order of their machines. Without couplings, that fills the machines one after another.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.couplings import TOOL
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.holding import next_hold
from parasched._kernel.schedule_state import append, clear, reinstate
from parasched._kernel.scoring import (
    HIRE_RISK,
    LATE_JOBS,
    LOAD_VARIATION,
    MAKESPAN,
    MAX_TARDINESS,
    POSSIBILITY,
    WEIGHT_OF_LATE,
    Scoring,
    compare,
    differs,
    loss,
    signed,
    total_up,
)
from parasched._kernel.shop import LATEST_END, can_run, is_in_turn
from parasched._kernel.step import COUNT, END, OVERRUN, PREVIOUS, missed_limits, place
from parasched._kernel.struct import Flags1, Floats1, Floats2, Ints1, Struct
from parasched._kernel.waiting import Waiting, plan_waiting
from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._proofs.tree.dominance import Memory, is_dominated
from parasched._proofs.tree.node_bound import NodeBound, look_ahead

TREE = Scope("branch-and-bound", WITH_FORMULAS, ALL_MEASURES)
PAUSED, LEAF, EXHAUSTED = range(3)
_PATIENCE, _TIMINGS_PER_JOB = 60, 400  # for holding jobs back
# Each machine's own best waiting does not price these, so a bound keeps them as without waiting.
_UNPRICED = MAKESPAN, LOAD_VARIATION, POSSIBILITY, LATE_JOBS, WEIGHT_OF_LATE, MAX_TARDINESS


class Tree(Struct):
    """The path is the evaluator's plan. It prunes by `overrun`, and then by `cutoff` or `front`."""

    evaluator: Evaluator
    bound: NodeBound
    memory: Memory
    overrun: float
    cutoff: Floats1
    front: Floats2  # the goals of each known point, signed so that less is better
    leaf_bound: float  # of the last leaf's loss, however its jobs wait
    waits_alone: bool  # each machine's own best waiting gives a bound
    job_order: Ints1
    follows_twin: Flags1  # the machine is interchangeable with the one before it
    earlier_twin: Ints1  # by job, one like it that must be placed first, or itself
    placed: Flags1
    placed_bits: int
    next_choice: Ints1  # by depth: (machine + 1) × n + place in `job_order`
    next_hold: Ints1  # by depth, in steps; the choice stays while there are more
    kept: Floats1
    depth: int
    nodes: int

    def __init__(self, instance: Instance, criterion: Criterion, guide: Checked) -> None:
        TREE.require(instance, criterion.all_measures)
        self.evaluator = evaluator = Evaluator(instance, criterion)
        shop, is_coupled = evaluator.shop, evaluator.schedule.couplings.is_coupled
        evaluator.wait = wait = Waiting(shop, criterion, with_ties=False)
        wait.makespan_price = wait.counts_late_jobs = wait.counts_worst_job = False
        self.waits_alone = instance.waits and criterion.score.is_linear and not shop.has_calendars
        self.bound, self.memory = (
            NodeBound(instance, 2 * guide.measures["makespan"]),
            Memory(instance, criterion),
        )
        self.cutoff, self.front = np.full(len(criterion.levels), np.inf), np.zeros((0, 0))
        self.job_order = np.argsort(guide.plan.positions(), kind="stable")
        alike = (np.diff(instance.twin) == 0) & ~np.diff(shop.hire[:-1], axis=0).any(axis=1)
        self.follows_twin = np.append(False, alike & (not is_coupled))
        self.earlier_twin, latest = np.arange(shop.n), dict[int, int]()
        for job in self.job_order.tolist():
            self.earlier_twin[job] = latest.get(instance.job_twin[job], job)
            latest[instance.job_twin[job]] = job
        self.placed = np.zeros(shop.n)
        self.next_choice, self.next_hold = np.zeros((2, shop.n + 1))
        self.overrun, self.kept = np.inf, np.zeros(HIRE_RISK + 1)
        if instance.rules.within:
            # No hold may be longer than in any schedule that keeps the waits.
            trail = evaluator.schedule.trail
            trail.keeps_holds, trail.last_piece, trail.patience = True, 0.0, _PATIENCE
            trail.most_timings = instance.holds_back * _TIMINGS_PER_JOB * shop.n

    def advance(self, nodes: int) -> int:
        """Visit up to this many nodes, or up to the next LEAF."""
        return _advance(self, nodes)

    def plan(self) -> Plan:
        """Of the last leaf."""
        return self.evaluator.bare_plan().held(self.evaluator.line.hold)


@compiled
def _advance(tree: Tree, nodes: int) -> int:
    shop, limit = tree.evaluator.shop, tree.nodes + nodes
    while tree.nodes < limit:
        depth, choice = tree.depth, tree.next_choice[tree.depth]
        if depth == shop.n or choice == shop.n * (shop.m + 1):
            if depth == 0:
                return EXHAUSTED
            _retract(tree)
            continue
        tree.next_choice[depth] = choice + 1
        k, job = choice // shop.n - 1, tree.job_order[choice % shop.n]
        if tree.placed[job] or not _may_come_next(tree, job, k):
            continue
        if shop.has_holds:
            tree.evaluator.line.hold[job] = tree.next_hold[depth] * shop.hold_step
        _extend(tree, job, k)
        if shop.has_holds and k != SKIPPED:
            _plan_next_hold(tree, job, depth)
        if not _is_promising(tree, k):
            _retract(tree)
        elif tree.depth == shop.n:
            return LEAF
    return PAUSED


@internal
def _plan_next_hold(tree: Tree, job: int, depth: int) -> None:
    shop, line = tree.evaluator.shop, tree.evaluator.line
    steps = next_hold(shop, line, tree.next_hold[depth])
    is_too_late = line.state[job, line.rules + OVERRUN] > 2.0 * tree.overrun and (
        line.start[job] > shop.rule[job, LATEST_END] + 2.0 * tree.overrun
    )
    tree.next_hold[depth] = 0 if steps > shop.holds or is_too_late else int(steps)
    tree.next_choice[depth] -= tree.next_hold[depth] > 0


@inlined
def _may_come_next(tree: Tree, job: int, machine: int) -> bool:
    evaluator, shop, line = tree.evaluator, tree.evaluator.shop, tree.evaluator.line
    if tree.earlier_twin[job] != job and not tree.placed[tree.earlier_twin[job]]:
        return False
    if machine == SKIPPED:
        return can_run(shop, job, shop.m)
    if not can_run(shop, job, machine):
        return False
    if tree.follows_twin[machine] and line.link[line.tail[machine - 1], COUNT] == 0:
        return False
    if shop.has_pins and not is_in_turn(shop, job, machine, line.link[line.tail[machine], COUNT]):
        return False
    couplings, last = evaluator.schedule.couplings, evaluator.order[tree.depth - 1]
    # Two jobs that do not affect each other give one schedule in either order, so one is tried.
    is_canonical = not tree.depth or evaluator.machine[last] <= machine
    for a in range(couplings.after.first[job], couplings.after.first[job + 1]):
        earlier = couplings.after.job[a]
        if not tree.placed[earlier] or evaluator.machine[earlier] == SKIPPED:
            return False
        is_canonical |= earlier == last
    if not is_canonical:
        is_canonical = 0 <= couplings.crew[machine] == couplings.crew[evaluator.machine[last]]
        for need in range(couplings.first_need[job], couplings.first_need[job + 1]):
            for other in range(couplings.first_need[last], couplings.first_need[last + 1]):
                is_canonical |= couplings.needs[need, TOOL] == couplings.needs[other, TOOL]
    return is_canonical


@inlined
def _extend(tree: Tree, job: int, machine: int) -> None:
    evaluator, schedule, n = tree.evaluator, tree.evaluator.schedule, tree.evaluator.shop.n
    evaluator.order[tree.depth], evaluator.machine[job], tree.placed[job] = job, machine, 1
    # The last job that was tried may have held back earlier ones.
    kept = 0 if schedule.holding_back else tree.depth
    if len(schedule.couplings.counts) or schedule.holding_back:
        clear(schedule)
        for earlier in evaluator.order[:kept]:
            reinstate(schedule, earlier, evaluator.machine[earlier])
    for later in evaluator.order[kept : tree.depth + 1]:
        append(schedule, later, later, evaluator.machine[later], 0.0)
    tree.placed_bits ^= 1 << (job & 63)
    first = n if schedule.couplings.is_coupled else (machine + 1) * n
    tree.next_choice[tree.depth + 1] = tree.next_choice[tree.depth] if machine == SKIPPED else first
    tree.depth, tree.nodes = tree.depth + 1, tree.nodes + 1
    if schedule.holding_back:  # a burst counts this work too
        tree.nodes += schedule.trail.timings // n


@inlined
def _retract(tree: Tree) -> None:
    evaluator, tree.depth = tree.evaluator, tree.depth - 1
    job = evaluator.order[tree.depth]
    evaluator.line.tail[evaluator.machine[job]] = evaluator.line.link[job, PREVIOUS]
    tree.placed[job] = 0
    tree.placed_bits ^= 1 << (job & 63)


@inlined
def _is_promising(tree: Tree, machine: int) -> bool:
    evaluator, schedule = tree.evaluator, tree.evaluator.schedule
    shop, line, scoring = evaluator.shop, evaluator.line, evaluator.scoring
    total_up(shop, line, scoring)
    if tree.memory.is_on and machine != SKIPPED:
        if is_dominated(tree.memory, shop, line, scoring, tree.placed_bits, machine):
            return False
    if tree.depth < shop.n or shop.waits or tree.bound.holds_back:
        first_open = min(0, machine) if schedule.couplings.is_coupled else machine
        if not look_ahead(tree.bound, schedule, scoring, tree.placed, first_open):
            return False
    tree.leaf_bound = loss(scoring)
    if tree.bound.holds_back and schedule.trail.is_in_doubt and not schedule.trail.is_overrun:
        scoring.overrun = _other_overrun(tree)  # other holds might keep the waits
    if scoring.overrun == np.inf or differs(scoring.overrun, tree.overrun):
        return scoring.overrun < tree.overrun
    if len(tree.front):
        return not is_covered(scoring, tree.front)
    if compare(scoring, tree.cutoff, len(tree.cutoff)) >= 0:
        return False
    if tree.waits_alone and tree.depth == shop.n:
        relaxed = tree.leaf_bound = _loss_when_waiting_alone(tree)
        return (
            relaxed < tree.cutoff[0] if differs(relaxed, tree.cutoff[0]) else len(tree.cutoff) > 1
        )
    return True


@internal
def _other_overrun(tree: Tree) -> float:
    """Of the jobs that are placed, without that of their waits."""
    evaluator, overrun = tree.evaluator, 0.0
    for job in evaluator.order[: tree.depth]:
        if evaluator.machine[job] != SKIPPED:
            start, end = evaluator.line.start[job], evaluator.line.state[job, END]
            overrun += missed_limits(evaluator.shop, job, start, end) if end < np.inf else np.inf
    return overrun


@inlined
def is_covered(scoring: Scoring, front: np.ndarray) -> bool:
    for point in range(len(front)):
        covers = True
        for g in range(len(scoring.goals)):
            known, mine = front[point, g], signed(scoring, scoring.goals[g])
            covers = covers and (known <= mine or not differs(known, mine))
        if covers:
            return True
    return False


@internal
def _loss_when_waiting_alone(tree: Tree) -> float:
    """A leaf's loss if waiting held up no other machine and cost no makespan: a lower bound."""
    evaluator = tree.evaluator
    shop, line, scoring = evaluator.shop, evaluator.line, evaluator.scoring
    for measure in _UNPRICED:
        tree.kept[measure] = scoring.measures[measure]
    for k in range(shop.m):
        plan_waiting(shop, line, evaluator.wait, k, line.tail[k])
        line.tail[k] = 2 * shop.n + k
    for job in evaluator.order:
        k = evaluator.machine[job]
        if k != SKIPPED:
            line.ready[0], line.setup_ready[0] = evaluator.wait.target[job], 0.0
            place(shop, line, shop.n + job, line.tail[k], job, k)
            line.tail[k] = shop.n + job
    total_up(shop, line, scoring)
    for k in range(shop.m):
        line.tail[k] -= shop.n if line.link[line.tail[k], COUNT] else 0
    for measure in _UNPRICED:
        scoring.measures[measure] = tree.kept[measure]
    return loss(scoring)
