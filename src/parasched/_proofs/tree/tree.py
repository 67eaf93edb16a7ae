"""A depth-first walk over all schedules that can be paused, and stops at each promising leaf.

A node appends one job to one machine. Jobs on different machines that share no tool commute,
so such neighbours must come in the order of their machines. Without tools, that fills the
machines one after another.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.scoring import (
    HIRE_RISK,
    LOAD_VARIATION,
    MAKESPAN,
    POSSIBILITY,
    Scoring,
    compare,
    differs,
    loss,
    signed,
    total_up,
)
from parasched._kernel.shop import Shop, can_run
from parasched._kernel.struct import Flags1, Floats1, Floats2, Ints1, Struct
from parasched._kernel.timing import COUNT, PREVIOUS, append, place
from parasched._kernel.waiting import Waiting, plan_waiting
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import BASIC_EFFECTS, BASIC_MEASURES, Scope
from parasched._proofs.tree.dominance import Memory, is_dominated
from parasched._proofs.tree.outlook import Outlook, look_ahead

TREE = Scope("branch-and-bound", BASIC_EFFECTS, BASIC_MEASURES)
PAUSED, LEAF, EXHAUSTED = range(3)


class Tree(Struct):
    """The path is the evaluator's plan. It prunes against `cutoff`, or `front` if that has rows."""

    evaluator: Evaluator
    outlook: Outlook
    memory: Memory
    cutoff: Floats1
    front: Floats2  # the goals of each known point, signed so that less is better
    waits_alone: bool  # each machine's own best waiting gives a bound
    job_order: Ints1
    follows_twin: Flags1  # the machine is interchangeable with the one before it
    placed: Flags1
    placed_bits: int
    next_choice: Ints1  # by depth: machine × n + place in `job_order`
    displaced: Ints1  # the holders that a job took its tools from
    kept: Floats1
    depth: int
    nodes: int

    def __init__(self, instance: Instance, criterion: Criterion, guide: Plan) -> None:
        TREE.require(instance, criterion.all_measures)
        self.evaluator = evaluator = Evaluator(instance, criterion)
        shop = evaluator.shop
        evaluator.wait = Waiting(shop, criterion, with_ties=False)
        evaluator.wait.makespan_price = 0.0
        self.waits_alone = instance.waits and criterion.score.is_linear
        self.outlook, self.memory = Outlook(instance), Memory(instance, criterion)
        self.cutoff, self.front = np.full(len(criterion.levels), np.inf), np.zeros((0, 0))
        self.job_order = np.argsort(guide.positions(), kind="stable")
        alike = (np.diff(instance.twin) == 0) & ~np.diff(shop.hire, axis=0).any(axis=1)
        self.follows_twin = np.append(False, alike & (not shop.has_tools))
        self.placed, self.next_choice = np.zeros(shop.n), np.zeros(shop.n + 1)
        self.displaced, self.kept = np.zeros(len(shop.tools)), np.zeros(HIRE_RISK + 1)

    def advance(self, nodes: int) -> int:
        """Visit up to this many nodes. After LEAF, the evaluator holds that plan."""
        return _advance(self, nodes)


@compiled
def _advance(tree: Tree, nodes: int) -> int:
    evaluator = tree.evaluator
    shop, line = evaluator.shop, evaluator.line
    limit = tree.nodes + nodes
    while tree.nodes < limit:
        depth = tree.depth
        choice = tree.next_choice[depth]
        if depth == shop.n or choice == shop.n * shop.m:
            if depth == 0:
                return EXHAUSTED
            _retract(tree)
            continue
        tree.next_choice[depth] = choice + 1
        k, job = choice // shop.n, tree.job_order[choice % shop.n]
        if tree.placed[job] or not can_run(shop, job, k):
            continue
        if tree.follows_twin[k] and line.link[line.tail[k - 1], COUNT] == 0:
            continue
        if shop.has_tools and depth:
            before = evaluator.order[depth - 1]
            if k < evaluator.machine[before] and not _share_a_tool(shop, before, job):
                continue
        _extend(tree, job, k)
        if not _is_promising(tree, k):
            _retract(tree)
        elif tree.depth == shop.n:
            return LEAF
    return PAUSED


@inlined
def _share_a_tool(shop: Shop, first: int, second: int) -> bool:
    for i in range(shop.first_tool[first], shop.first_tool[first + 1]):
        for j in range(shop.first_tool[second], shop.first_tool[second + 1]):
            if shop.tools[i] == shop.tools[j]:
                return True
    return False


@inlined
def _extend(tree: Tree, job: int, machine: int) -> None:
    evaluator = tree.evaluator
    shop, line = evaluator.shop, evaluator.line
    for i in range(shop.first_tool[job], shop.first_tool[job + 1]):
        tree.displaced[i] = line.holder[shop.tools[i]]
    append(shop, line, job, job, machine, 0.0)
    evaluator.order[tree.depth], evaluator.machine[job] = job, machine
    tree.placed[job] = 1
    tree.placed_bits ^= 1 << (job & 63)
    tree.depth += 1
    tree.nodes += 1
    tree.next_choice[tree.depth] = 0 if shop.has_tools else machine * shop.n


@inlined
def _retract(tree: Tree) -> None:
    evaluator = tree.evaluator
    shop, line = evaluator.shop, evaluator.line
    tree.depth -= 1
    job = evaluator.order[tree.depth]
    line.tail[evaluator.machine[job]] = line.link[job, PREVIOUS]
    for i in range(shop.first_tool[job], shop.first_tool[job + 1]):
        line.holder[shop.tools[i]] = tree.displaced[i]
    tree.placed[job] = 0
    tree.placed_bits ^= 1 << (job & 63)


@inlined
def _is_promising(tree: Tree, machine: int) -> bool:
    evaluator = tree.evaluator
    shop, line, scoring = evaluator.shop, evaluator.line, evaluator.scoring
    total_up(shop, line, scoring)
    if tree.memory.is_on and is_dominated(
        tree.memory, shop, line, scoring, tree.placed_bits, machine
    ):
        return False
    if tree.depth < shop.n or shop.waits:
        first_open = 0 if shop.has_tools else machine
        if not look_ahead(tree.outlook, shop, line, scoring, tree.placed, first_open):
            return False
    if len(tree.front):
        return not is_covered(scoring, tree.front)
    if compare(scoring, tree.cutoff, len(tree.cutoff)) >= 0:
        return False
    if tree.waits_alone and tree.depth == shop.n:
        relaxed = _loss_when_waiting_alone(tree)
        return (
            relaxed < tree.cutoff[0] if differs(relaxed, tree.cutoff[0]) else len(tree.cutoff) > 1
        )
    return True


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
    for measure in (MAKESPAN, LOAD_VARIATION, POSSIBILITY):
        tree.kept[measure] = scoring.measures[measure]
    for k in range(shop.m):
        plan_waiting(shop, line, evaluator.wait, line.tail[k])
        line.tail[k] = 2 * shop.n + k
    for i in range(shop.n):
        job = evaluator.order[i]
        k = evaluator.machine[job]
        line.ready[0] = max(evaluator.wait.target[job], line.start[job])
        place(shop, line, shop.n + job, line.tail[k], job, k)
        line.tail[k] = shop.n + job
    total_up(shop, line, scoring)
    for k in range(shop.m):
        line.tail[k] -= shop.n if line.link[line.tail[k], COUNT] else 0
    for measure in (MAKESPAN, LOAD_VARIATION, POSSIBILITY):
        scoring.measures[measure] = tree.kept[measure]
    return loss(scoring)
