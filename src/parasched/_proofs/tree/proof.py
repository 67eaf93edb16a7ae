"""The driver of branch and bound: it proves or improves a schedule, or completes a front."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from parasched._errors import UnsupportedError
from parasched._problem.checker import Checked, check
from parasched._problem.criterion import Criterion
from parasched._problem.front import Front, FrontOutcome
from parasched._problem.granularity import score_granularity
from parasched._problem.instance import Instance
from parasched._problem.late_starts import waits_are_best
from parasched._problem.task import Outcome, Task
from parasched._proofs.tree.column_tree import COLUMN_TREE, ColumnTree, suits_column_tree
from parasched._proofs.tree.tree import EXHAUSTED, LEAF, Tree
from parasched.models._request import OutOfTimeError, Request, request_for

MAX_JOBS = 200
_NODES_PER_BURST, _PAIRS_PER_BURST = 4000, 300_000
_NODES_PER_LEAF = 1000  # what a visit to the checker costs


def _burst(instance: Instance) -> int:
    """In nodes, each of which looks at every job on every machine."""
    return max(1, min(_NODES_PER_BURST, _PAIRS_PER_BURST // (instance.n * instance.m)))


def _aim_below(tree: Tree | ColumnTree, best: Checked, criterion: Criterion, step: float) -> None:
    """The next better loss is a whole step away."""
    tree.cutoff[:] = best.key[bool(best.overrun) :][: len(tree.cutoff)]
    loss = tree.cutoff[0]
    if step > 1e-4 * abs(tree.cutoff[0]):
        tree.cutoff[0] -= step
    if isinstance(tree, ColumnTree):
        return
    tree.overrun = best.overrun
    if tree.memory.only_maximum and criterion.score.is_linear and not criterion.ties:
        price = criterion.prices()[tree.memory.only_maximum]
        to_beat = best.measures[tree.memory.only_maximum] - (loss - tree.cutoff[0]) / price
        tree.memory.harmless_below = to_beat * (1 - 1e-8)


def prove_by_tree(task: Task, best: Checked, max_nodes: float = math.inf) -> Outcome:
    """Improve on `best` or prove it."""
    return _prove(Tree(task.instance, _to_prove(task), best), task, best, max_nodes)


def prove_by_column_tree(task: Task, best: Checked) -> Outcome:
    """The same if it keeps the hard limits, and the columns can be listed."""
    criterion = _to_prove(task)
    request = request_for(task, None if task.is_payoff_row else best)
    request = replace(request, measures=frozenset(criterion.all_measures))
    tree = _column_tree(request, criterion, best)
    return _prove(tree, task, best) if tree else Outcome(best)


def _to_prove(task: Task) -> Criterion:
    """Only a payoff row has its tie-breakers proved too."""
    return task.criterion if task.is_payoff_row else replace(task.criterion, ties=())


def _column_tree(request: Request, criterion: Criterion, known: Checked) -> ColumnTree | None:
    COLUMN_TREE.require(request.instance, request.measures)
    if suits_column_tree(request.instance, request.measures) and not known.overrun:
        with suppress(UnsupportedError, OutOfTimeError):
            return ColumnTree(request, criterion)
    return None


def _prove(
    tree: Tree | ColumnTree, task: Task, best: Checked, max_nodes: float = math.inf
) -> Outcome:
    instance, criterion = task.instance, _to_prove(task)
    step = 0.0 if criterion.ties else score_granularity(instance, criterion) * (1 - 1e-3)
    # Where the checker's waits may not be the best, a leaf is only known to lie above its bound.
    state, leaves, least_open, is_exact = None, 0, math.inf, waits_are_best(instance)
    may_be_feasible = False
    while (
        state != EXHAUSTED
        and task.time_left() > 0
        and tree.nodes + _NODES_PER_LEAF * leaves < max_nodes
    ):
        if not criterion.ties and task.bound.is_met_by(best.loss):
            break
        _aim_below(tree, best, criterion, step)
        state = tree.advance(_burst(instance))
        if state == LEAF:
            leaves += 1
            leaf = check(instance, tree.plan(), task.criterion)
            best = leaf if leaf.beats(best) else best
            task.record(best.loss, best.plan)
            may_be_feasible |= (is_missed := _may_be_missed(tree, leaf))
            if is_missed or not (is_exact or leaf.overrun):
                least_open = min(least_open, tree.leaf_bound)
    task.monitor.evaluations += tree.nodes
    if state == EXHAUSTED:
        task.bound.raise_to(min(best.loss, least_open))
        task.bound.is_infeasible = best.overrun > 0 and not may_be_feasible
    is_settled = state == EXHAUSTED and is_exact and not may_be_feasible
    return Outcome(best, ties_proven=is_settled and task.is_payoff_row)


def _may_be_missed(tree: Tree | ColumnTree, leaf: Checked) -> bool:
    """Whether holds that the checker has not found might keep the leaf's hard limits."""
    if not (leaf.overrun and isinstance(tree, Tree) and tree.bound.holds_back):
        return False
    return not tree.evaluator.scoring.overrun


def complete_front(task: Task, front: Front, max_nodes: float = math.inf) -> FrontOutcome:
    """Add every point that is missing from a front. Waiting makes a front a continuum."""
    return _complete(
        Tree(task.instance, _every_goal(task), front.points[0]), task, front, max_nodes
    )


def complete_front_by_columns(task: Task, front: Front) -> FrontOutcome:
    request = replace(request_for(task, None), measures=frozenset(task.instance.goals))
    tree = _column_tree(request, _every_goal(task), front.points[0])
    return _complete(tree, task, front) if tree else FrontOutcome(front)


def _every_goal(task: Task) -> Criterion:
    return Criterion(replace(task.criterion.score, weights=dict.fromkeys(task.instance.goals, 1.0)))


def _complete(
    tree: Tree | ColumnTree, task: Task, front: Front, max_nodes: float = math.inf
) -> FrontOutcome:
    instance, state, may_be_missed = task.instance, None, False
    while state != EXHAUSTED and task.time_left() > 0 and tree.nodes < max_nodes:
        tree.front, tree.overrun = front.values, front.points[0].overrun
        state = tree.advance(_burst(instance))
        if state == LEAF:
            front.add(leaf := check(instance, tree.plan(), task.criterion))
            may_be_missed |= _may_be_missed(tree, leaf)
    task.monitor.evaluations += tree.nodes
    is_whole = state == EXHAUSTED and not may_be_missed
    task.bound.is_infeasible |= is_whole and front.points[0].overrun > 0
    is_exact = waits_are_best(instance) and not instance.waits
    return FrontOutcome(front, is_complete=is_whole and is_exact)
