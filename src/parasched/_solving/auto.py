"""`auto`: search, and beside the search prove or bound, within the time limit."""

from __future__ import annotations

import threading
from dataclasses import replace

from parasched._problem.checker import Checked, checking_seconds
from parasched._problem.task import Outcome, Task
from parasched._solving.no_wait import no_wait_line, solve_line
from parasched._solving.provers import is_proved, prove
from parasched._solving.searching import conclude, finish, first_schedule, improve_score, search
from parasched._threads import Pool, result_of
from parasched.heuristics._search.driver import Search


def auto(task: Task) -> Outcome:
    if (jobs := no_wait_line(task)) is not None:
        return solve_line(task, jobs, auto)
    # A prover needs a checked schedule, and there may be no time to check two.
    if task.is_counted or task.time_left() < 2 * checking_seconds(task.instance):
        return search(task)
    searcher = first_schedule(task, share=0.05)
    best = searcher.checked(share=0.02)
    # The last check will take as long, which on a busy computer is more than was set aside.
    task = replace(task, deadline=min(task.deadline, task.returns_by - searcher.seconds_to_check))
    if is_proved(task, Outcome(best)):
        return conclude(searcher, task, Outcome(best))
    outcome = (
        _beside_search(searcher, task, best) if task.threads > 1 else _in_turn(searcher, task, best)
    )
    if is_proved(task, outcome):
        return conclude(searcher, task, outcome)
    searcher.offer(outcome.best.plan)
    found = finish(searcher, task)
    return replace(outcome, best=found) if found.beats(outcome.best) else outcome


def _beside_search(searcher: Search, task: Task, best: Checked) -> Outcome:
    """The proof borrows one core from the search, and each stops the other once it is done."""
    proved, searched = threading.Event(), threading.Event()

    def prove_beside() -> Outcome:
        try:
            outcome = prove(replace(task, threads=1, cancelled=searched.is_set), best)
            if is_proved(task, outcome):
                proved.set()
            return outcome
        finally:
            searcher.core_is_lent.clear()

    searcher.core_is_lent.set()
    with Pool(1) as pool:
        proof = pool.submit(prove_beside)
        try:
            improve_score(searcher, replace(task, cancelled=proved.is_set))
            if task.is_payoff_row:
                searcher.break_ties(replace(task, cancelled=proved.is_set))
            elif searcher.is_settled(0, searcher.key[0]):
                searched.set()
        except BaseException:
            searched.set()
            raise
        return result_of(proof)


def _in_turn(searcher: Search, task: Task, best: Checked) -> Outcome:
    outcome = prove(task.share(0.7 if task.instance.n <= 40 else 0.25), best)
    if not is_proved(task, outcome):
        searcher.offer(outcome.best.plan)
        improve_score(searcher, task)
    return outcome
