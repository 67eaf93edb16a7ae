"""`milp`, and what a model that is built for the user needs from the solver."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from parasched._heuristics.greedy import lpt
from parasched._heuristics.search.driver import Search
from parasched._problem.plan import Plan
from parasched._problem.problem import Problem
from parasched._problem.result import Result
from parasched._problem.task import REFUTED, Bound, Monitor, Outcome, Task
from parasched._solving.methods import METHODS
from parasched._solving.options import Options
from parasched._solving.run import Run
from parasched._solving.searching import conclude, first_schedule
from parasched._solving.starts import read_given
from parasched.models._choice import check_objective_is_linear, choose
from parasched.models._formulation import Request
from parasched.models._milp import prove_by_milp
from parasched.possibilistic._scores import Range

_EXPORT_MOVES, _AUDIT_MOVES = 200_000, 10_000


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
    audit = replace(task, monitor=Monitor(), iterations=_AUDIT_MOVES, threads=1, bound=Bound())
    searcher = Search(audit.within(0.1).starting_from(outcome.best.plan))
    searcher.improve(searcher.task)
    if searcher.key[0] >= task.bound.value - 1e-6 * abs(task.bound.value) - 1e-9:
        return outcome
    task.bound.value = -math.inf
    return replace(outcome, ties_proven=False, notes=(*outcome.notes, REFUTED))


def check_fit(task: Task) -> None:
    """Refuse at once what no horizon could make fit."""
    instance = task.instance
    check_objective_is_linear(instance)
    measures = instance.goals if task.is_payoff_row else task.criterion.measures
    choose(Request(instance, frozenset(measures), np.zeros(instance.n), params=task.params))


def _model_params(formulation: str | None, step: float) -> dict[str, Any]:
    given = {"step": step} | ({"formulation": formulation} if formulation else {})
    return METHODS["milp"].settings("milp", given)


def schedule_for_export(problem: Problem, formulation: str | None, step: float) -> Result:
    """A repeatable short search, under ranges that are solved for properly."""
    instance = problem._instance
    goals = frozenset(goal for goal, weight in instance.goals.items() if weight)
    choose(Request(instance, goals, np.zeros(instance.n), params=_model_params(formulation, step)))
    payoff = Run(problem, Options()).ranges_alone()
    if payoff is not None:
        problem = problem.replace(objective={**vars(problem.objective), "ranges": payoff.ranges})
    return Run(problem, Options("search", iterations=_EXPORT_MOVES, threads=1)).run()


def prepare_model(
    problem: Problem, formulation: str | None, step: float, start: Result | None
) -> tuple[dict[str, Any], dict[str, Range] | None, Plan | None]:
    """A model's parameters, its ranges, and the plan that it starts from."""
    params = _model_params(formulation, step)
    if start is None and params["formulation"] == "time-indexed":
        start = schedule_for_export(problem, formulation, step)  # its periods need a horizon
    given = None if start is None else read_given(problem, start)
    payoff = Run(problem, Options(), given).ranges_alone()
    return params, payoff.ranges if payoff else None, given.plans[0] if given else None
