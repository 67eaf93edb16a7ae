"""Run the tree against a known schedule until it is beaten or proved."""

from __future__ import annotations

import math
from dataclasses import replace

from parasched._problem.checker import Checked, check
from parasched._problem.criterion import Criterion
from parasched._problem.front import Front, FrontOutcome
from parasched._problem.grain import score_grain
from parasched._problem.task import Outcome, Task
from parasched._proofs.tree.tree import EXHAUSTED, LEAF, Tree

MAX_JOBS = 200
NODES_PER_BURST = 4000
_NODES_PER_LEAF = 1000  # what a visit to the checker costs


def prove_by_tree(task: Task, best: Checked, max_nodes: float = math.inf) -> Outcome:
    """Improve on `best` or prove it. Only a payoff row has its tie-breakers proved too."""
    instance = task.instance
    criterion = task.criterion if task.is_payoff_row else replace(task.criterion, ties=())
    tree = Tree(instance, criterion, best.plan)
    # The next better loss is a whole step away.
    step = 0.0 if criterion.ties else score_grain(instance, criterion) * (1 - 1e-3)
    state, leaves = None, 0
    while (
        state != EXHAUSTED
        and task.time_left() > 0
        and tree.nodes + _NODES_PER_LEAF * leaves < max_nodes
    ):
        if not criterion.ties and task.bound.is_met_by(best.loss):
            break
        tree.cutoff[:] = best.key[: len(tree.cutoff)]
        if step > 1e-4 * abs(best.loss):
            tree.cutoff[0] -= step
        if tree.memory.only_maximum and criterion.score.is_linear and not criterion.ties:
            price = criterion.prices()[tree.memory.only_maximum]
            to_beat = best.measures[tree.memory.only_maximum] - (best.loss - tree.cutoff[0]) / price
            tree.memory.harmless_below = to_beat * (1 - 1e-8)
        state = tree.advance(NODES_PER_BURST)
        if state == LEAF:
            leaves += 1
            leaf = check(instance, tree.evaluator.plan(), task.criterion)
            best = leaf if leaf.beats(best) else best
            task.record(best.loss)
    task.monitor.evaluations += tree.nodes
    if state == EXHAUSTED:
        task.bound.raise_to(best.loss)
    return Outcome(best, ties_proven=state == EXHAUSTED and task.is_payoff_row)


def complete_front(task: Task, front: Front, max_nodes: float = math.inf) -> FrontOutcome:
    """Add every point that is missing from a front. Waiting makes a front a continuum."""
    instance = task.instance
    every_goal = replace(task.criterion.score, weights=dict.fromkeys(instance.goals, 1.0))
    tree = Tree(instance, Criterion(every_goal), front.points[0].plan)
    state = None
    while state != EXHAUSTED and task.time_left() > 0 and tree.nodes < max_nodes:
        tree.front = front.values
        state = tree.advance(NODES_PER_BURST)
        if state == LEAF:
            front.add(check(instance, tree.evaluator.plan(), task.criterion))
    task.monitor.evaluations += tree.nodes
    return FrontOutcome(front, is_complete=state == EXHAUSTED and not instance.waits)
