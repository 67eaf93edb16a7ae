"""`search`, `branch-and-bound` and `branch-and-price`: how each spends its budget."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from parasched._errors import UnsupportedError
from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion
from parasched._problem.effects import EFFECTS
from parasched._problem.task import Outcome, Task
from parasched._proofs.columns.proof import COLUMNS, prove_by_columns, refusal, refuse
from parasched._proofs.tree.proof import MAX_JOBS, prove_by_tree
from parasched._proofs.tree.tree import TREE
from parasched._solving.no_wait import no_wait_line, solve_line
from parasched.heuristics._search.driver import PATIENCE, Search
from parasched.heuristics._starts.greedy import lpt

# The shares of the budget that go to tie-breakers, unless the score is settled sooner.
_TIE_SHARE, _ROW_TIE_SHARE = 0.04, 0.5
_TIE_SECONDS_AFTER_PROOF = 0.3
_TIED_JOBS = 16
# Annealing can miss the one best of a few thousand schedules, and its waiting is not exact for
# coupled machines. Up to this many jobs, branch and bound covers all schedules in a moment.
_TINY_JOBS, _TINY_NODES = 6, 2e6


def search(task: Task) -> Outcome:
    if (jobs := no_wait_line(task)) is not None:
        return solve_line(task, jobs, search)
    is_tiny = task.instance.n <= _TINY_JOBS and task.evaluations is None
    if not (is_tiny and TREE.takes(task.instance, task.criterion.all_measures)):
        searcher, best = Search(task), None
    else:
        searcher = first_schedule(task)
        nodes = _TINY_NODES / max(1, task.instance.m / 4)  # a node's cost grows with the machines
        outcome = prove_by_tree(task.share(0.7), searcher.checked(), nodes)
        if task.bound.is_met_by(outcome.best.loss):
            return conclude(searcher, task, outcome)
        best = outcome.best
    improve_score(searcher, task)
    found = finish(searcher, task)
    return Outcome(best if best and best.beats(found) else found)


def improve_score(searcher: Search, task: Task) -> None:
    """Search on the score for all of the budget that the tie-breakers do not need."""
    kept = 0.0 if not task.criterion.ties else _ROW_TIE_SHARE if task.is_payoff_row else _TIE_SHARE
    budget = task.share(1 - kept)
    if task.iterations is not None:
        budget = replace(budget, iterations=math.ceil(task.iterations * (1 - kept)))
    searcher.improve(budget, 0, PATIENCE if task.is_payoff_row else math.inf)


def finish(searcher: Search, task: Task) -> Checked:
    """Break ties, briefly unless this is a payoff row, and check the best plan."""
    budget = task
    if task.iterations is not None:
        share = _ROW_TIE_SHARE if task.is_payoff_row else _TIE_SHARE
        if searcher.is_settled(0, searcher.key[0]):
            share = 0.5
        budget = replace(task, iterations=int(task.iterations * share))
    elif not task.is_payoff_row and searcher.is_settled(0, searcher.key[0]):
        budget = task.within(_TIE_SECONDS_AFTER_PROOF)
    searcher.break_ties(budget)
    return searcher.checked()


def first_schedule(task: Task, share: float = 0.1) -> Search:
    """A short search, whose result an exact method starts from."""
    searcher = Search(task)
    budget = task.share(share)
    if task.iterations is None:
        budget = budget.within(0.5 + task.instance.n / 100)
    searcher.improve(budget, 0, patience=2)
    if searcher.is_impossible:
        searcher.improve(task.share(0.8), 0, PATIENCE)
    if task.is_payoff_row:
        searcher.break_ties(budget, patience=2)
    return searcher


def conclude(searcher: Search, task: Task, outcome: Outcome) -> Outcome:
    """After an exact method: among equal scores, look briefly for a shorter makespan."""
    if outcome.ties_proven or not task.criterion.ties:
        return outcome
    searcher.offer(outcome.best.plan)
    best = finish(searcher, task if task.is_payoff_row else task.within(_TIE_SECONDS_AFTER_PROOF))
    return replace(outcome, best=best) if best.beats(outcome.best) else outcome


def check_tree_size(task: Task) -> None:
    if task.instance.n > MAX_JOBS:
        raise UnsupportedError(
            f"branch-and-bound takes at most {MAX_JOBS} jobs, and seldom finishes beyond 15; "
            "use --method auto"
        )


def branch_and_bound(task: Task) -> Outcome:
    check_tree_size(task)
    nodes = math.inf if task.iterations is None else task.iterations
    return _started(task, lambda best: prove_by_tree(task, best, nodes))


def branch_and_price(task: Task) -> Outcome:
    instance = task.instance
    score = Criterion.of(instance) if task.is_payoff_row else task.criterion
    coupling = [
        it.label for name, it in EFFECTS.items() if name in instance.effects & COLUMNS.ignores
    ]
    refuse(f"it cannot state {' or '.join(coupling)}" if coupling else refusal(instance, score))

    def prove(best: Checked) -> Outcome:
        outcome = prove_by_columns(task, best)
        is_proven = task.bound.is_met_by(outcome.best.loss)
        if task.is_payoff_row and is_proven and task.criterion.ties and instance.n <= _TIED_JOBS:
            return prove_by_tree(task, outcome.best)  # only it proves tie-breakers
        return outcome

    return _started(task, prove)


def _started(task: Task, prove: Callable[[Checked], Outcome]) -> Outcome:
    """An exact method, from a short search or else from the greedy schedule."""
    if not task.params.get("warm_start", True):
        greedy = lpt(task).best
        outcome = prove(greedy)
        is_own = outcome.best is not greedy or task.bound.is_met_by(greedy.loss)
        return replace(outcome, is_fallback=not is_own)
    searcher = first_schedule(task)
    return conclude(searcher, task, prove(searcher.checked()))
