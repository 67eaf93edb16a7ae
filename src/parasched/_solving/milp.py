"""`milp`: a short search for a start and a horizon, then the solver."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from parasched._problem.task import REFUTED, Outcome, Task
from parasched._solving.searching import conclude, first_schedule
from parasched.heuristics._search.driver import Search
from parasched.heuristics._starts.greedy import lpt
from parasched.models._choice import check_objective_is_linear, choose
from parasched.models._milp import prove_by_milp
from parasched.models._request import Request

_AUDIT_MOVES = 10_000


def milp(task: Task) -> Outcome:
    check_fit(task)
    if task.is_payoff_row and task.params["formulation"] == "time-indexed":
        # Its rounded times would give the ranges of another problem.
        from parasched._solving.auto import auto

        return auto(replace(task, params={"solver": task.params["solver"]}))
    if not task.params["warm_start"]:
        # The greedy schedule only limits the horizon, and is the answer if the solver has none.
        return _audited(task, prove_by_milp(task, lpt(task).best))
    searcher = first_schedule(task)
    task.monitor.phase = "solving the MILP" if not task.is_payoff_row else task.monitor.phase
    outcome = prove_by_milp(task, searcher.checked())
    return outcome if outcome.model_status else conclude(searcher, task, outcome)


def _audited(task: Task, outcome: Outcome) -> Outcome:
    """Withdraw a bound that a moment of search refutes. The schedule stays the solver's."""
    audit = task.aside(deadline=math.inf, iterations=_AUDIT_MOVES, threads=1)
    searcher = Search(replace(audit.within(0.1), starts=(outcome.best.plan,)))
    searcher.improve(searcher.task)
    if not task.bound.is_refuted_by(searcher.key[0]):
        return outcome
    task.bound.value = -math.inf
    return replace(outcome, ties_proven=False, notes=(*outcome.notes, REFUTED))


def check_fit(task: Task) -> None:
    """Refuse at once what no horizon could make fit."""
    instance = task.instance
    check_objective_is_linear(instance)
    measures = instance.goals if task.is_payoff_row else task.criterion.measures
    choose(Request(instance, frozenset(measures), np.zeros(instance.n), params=task.params))
