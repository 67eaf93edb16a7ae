"""`auto`: search, and beside the search prove or bound, within the time limit."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from parasched._errors import UnsupportedError
from parasched._heuristics.search.driver import Search
from parasched._problem.checker import Checked
from parasched._problem.records import JOB_END_MEASURES
from parasched._problem.saturation import orderless_work
from parasched._problem.task import Outcome, Task
from parasched._proofs.tree.proof import prove_by_tree
from parasched._solving.searching import conclude, finish, first_schedule, improve_score, search

Prover = Callable[[Task, Checked], Outcome]
# The tree proves most problems up to the first size at once, and some up to the second.
_TREE_FIRST_JOBS, _TREE_LAST_JOBS = 13, 24
_TREE_TRIAL_SHARE = 0.25
# The variables that a MILP may have for each second that is left.
_MILP_SIZE_PER_SECOND = 1500
# A MILP that must sequence more jobs than this only takes a core from the search.
_SEQUENCING_JOBS = 16


def auto(task: Task) -> Outcome:
    if task.iterations is not None and task.deadline == float("inf"):
        return search(task)
    searcher = first_schedule(task, share=0.05)
    best = searcher.checked()
    if _is_done(task, Outcome(best)):
        return conclude(searcher, task, Outcome(best))
    outcome = (
        _beside_search(searcher, task, best) if task.threads > 1 else _in_turn(searcher, task, best)
    )
    if _is_done(task, outcome):
        return conclude(searcher, task, outcome)
    searcher.offer(outcome.best.plan)
    found = finish(searcher, task)
    return replace(outcome, best=found) if found.beats(outcome.best) else outcome


def _is_done(task: Task, outcome: Outcome) -> bool:
    if not task.bound.is_met_by(outcome.best.loss):
        return False
    return not task.is_payoff_row or outcome.ties_proven or task.ties_meet_floors(outcome.best.key)


def _beside_search(searcher: Search, task: Task, best: Checked) -> Outcome:
    """The proof borrows one core from the search, and each stops the other once it is done."""
    proved, searched = threading.Event(), threading.Event()

    def prove() -> Outcome:
        try:
            outcome = _prove(replace(task, threads=1, cancelled=searched.is_set), best)
            if _is_done(task, outcome):
                proved.set()
            return outcome
        finally:
            searcher.core_is_lent.clear()

    searcher.core_is_lent.set()
    with ThreadPoolExecutor(1) as pool:
        proof = pool.submit(prove)
        try:
            improve_score(searcher, replace(task, cancelled=proved.is_set))
            if task.is_payoff_row:
                levels = range(1, len(task.criterion.levels))
                searcher.break_ties(replace(task, cancelled=proved.is_set), levels, patience=6)
            elif searcher.is_settled(0, searcher.key[0]):
                searched.set()
        except BaseException:
            searched.set()
            raise
        return proof.result()


def _in_turn(searcher: Search, task: Task, best: Checked) -> Outcome:
    outcome = _prove(task.share(0.7 if task.instance.n <= 40 else 0.25), best)
    if not _is_done(task, outcome):
        searcher.offer(outcome.best.plan)
        improve_score(searcher, task)
    return outcome


def _prove(task: Task, best: Checked) -> Outcome:
    outcome = Outcome(best)
    for prover, share in _provers(task):
        if task.time_left() and not _is_done(task, outcome):
            outcome = replace(prover(task.share(share), outcome.best), notes=())
    return outcome


def _provers(task: Task) -> list[tuple[Prover, float]]:
    """The exact methods worth trying, in order, each with its share of the time then left."""
    jobs = task.instance.n
    provers: list[tuple[Prover, float]] = [(_by_relaxation, 1.0), (_by_milp, 1.0)]
    if jobs <= _TREE_FIRST_JOBS and not task.params.get("formulation"):
        provers.insert(0, (prove_by_tree, _TREE_TRIAL_SHARE))
    return [*provers, (prove_by_tree, 1.0)] if jobs <= _TREE_LAST_JOBS else provers


def _by_relaxation(task: Task, best: Checked) -> Outcome:
    from parasched._proofs.relaxations.bounding import relax

    # Where a proof is in reach, it needs the time more.
    return relax(task.share(0.1) if task.instance.n <= _TREE_LAST_JOBS else task, best)


def _by_milp(task: Task, best: Checked) -> Outcome:
    instance, affordable = task.instance, _MILP_SIZE_PER_SECOND * task.time_left()
    is_named = bool(task.params.get("formulation"))
    is_orderless = (
        not task.criterion.measures & JOB_END_MEASURES and orderless_work(instance) is not None
    )
    reach = (
        _SEQUENCING_JOBS * (1 if task.criterion.measures & JOB_END_MEASURES else 2)
        + task.time_left() / 10
    )
    if not is_named and (
        instance.n * instance.m > affordable or not (is_orderless or instance.n <= reach)
    ):
        return Outcome(best)
    from parasched.models._choice import check_objective_is_linear, choose
    from parasched.models._milp import prove_by_milp, request_for

    try:
        if not task.is_payoff_row:
            check_objective_is_linear(instance)
        request = request_for(task, best, len(task.criterion.ties) if task.is_payoff_row else 0)
        if choose(request).size(request) <= affordable or is_named:
            return prove_by_milp(task, best)
    except UnsupportedError:
        if is_named:
            raise
    return Outcome(best)
