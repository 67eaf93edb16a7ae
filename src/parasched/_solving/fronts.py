"""`search`, `auto` and `branch-and-bound` for a Pareto front."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from parasched._problem.front import Front, FrontOutcome
from parasched._problem.task import Task
from parasched._proofs.tree.column_tree import suits_column_tree
from parasched._proofs.tree.proof import complete_front, complete_front_by_columns
from parasched._proofs.tree.tree import TREE
from parasched._solving.searching import check_tree_size
from parasched.heuristics._search.pareto import ParetoSearch

_TREE_JOBS, _TREE_SHARE = 11, 0.6


def search(task: Task) -> FrontOutcome:
    searcher = ParetoSearch(task)
    searcher.improve(task)
    return FrontOutcome(searcher.checked())


def auto(task: Task) -> FrontOutcome:
    instance = task.instance
    provers: list[Callable[[Task, Front], FrontOutcome]] = []
    if "formulas" in instance.effects and suits_column_tree(instance, instance.goals):
        provers.append(complete_front_by_columns)
    if instance.n <= _TREE_JOBS and TREE.takes(instance, instance.goals):
        provers.append(complete_front)
    if instance.waits or task.is_counted or not provers:
        return search(task)
    searcher = _first_front(task)
    proved = FrontOutcome(searcher.checked())
    for prover in provers:
        proved = proved if proved.is_complete else prover(task.share(_TREE_SHARE), proved.front)
    if not proved.is_complete:
        searcher.offer([point.plan for point in proved.front.points])
        searcher.improve(task)
        return FrontOutcome(searcher.checked())
    return proved


def branch_and_bound(task: Task) -> FrontOutcome:
    check_tree_size(task)
    nodes = math.inf if task.iterations is None else task.iterations
    searcher = _first_front(task) if task.params["warm_start"] else ParetoSearch(task)
    return complete_front(task, searcher.checked(), nodes)


def _first_front(task: Task) -> ParetoSearch:
    searcher = ParetoSearch(task)
    moves = min(20 * task.instance.n**4, 500_000, task.iterations or 10**9)
    searcher.improve(replace(task.share(0.15), iterations=moves))
    return searcher
