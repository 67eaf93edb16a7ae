"""One run of a study, and the record that it leaves. This is what worker processes execute."""

from __future__ import annotations

import importlib
import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from parasched._compare.design import Case, Design, Entrant
from parasched._compare.front_metrics import front_values
from parasched._errors import InputError, UnsupportedError
from parasched._problem.problem import Problem
from parasched._problem.solution import PROOF_GAP, relative_gap
from parasched._report.result import Result
from parasched._solving.api import evaluate
from parasched._solving.options import Options
from parasched._solving.run import Run

_RANGE_MOVES, _RANGE_TREE_JOBS = 300_000, 10
_LEAST_RANGE_SECONDS = 2.0
_HISTORY_POINTS = 200
_loaded: dict[str, Problem] = {}


@dataclass(frozen=True)
class Record:
    """A run. `status` is optimal, feasible, refused or failed; the last two have a `message`."""

    instance: str
    method: str
    seed: int
    status: str
    objective: float | None = None
    bound: float | None = None
    seconds: float | None = None
    evaluations: int | None = None
    seconds_to_best: float | None = None
    message: str = ""
    measures: dict[str, float] = field(default_factory=dict)
    history: list[list[float]] = field(default_factory=list)
    schedule: list[list[str]] = field(default_factory=list)  # job and machine, in order
    front: list[list[float]] | None = None  # each goal signed so that less is better

    @property
    def has_answer(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def meets_its_bound(self) -> bool:
        """Optimal under the study's ranges, whether or not those are proven."""
        if self.objective is None or self.bound is None:
            return False
        return self.status == "optimal" or relative_gap(self.objective, self.bound) <= PROOF_GAP


@dataclass(frozen=True)
class Facts:
    """What all runs on a case share."""

    instance: str
    jobs: int
    machines: int
    combine: str
    ranges: dict[str, list[float]] | None = None
    ranges_proven: bool = True
    message: str = ""  # why there are no ranges

    @property
    def sign(self) -> int:
        """Multiplies an objective into a loss."""
        return -1 if self.combine == "th" else 1


@dataclass(frozen=True)
class Budget:
    time_limit: float | None
    iterations: int | None
    threads: int

    @classmethod
    def of(cls, design: Design) -> Budget:
        return cls(design.time_limit, design.iterations, design.threads)


def _load(case: Case) -> Problem:
    """Runs come case by case, so keeping the last problem spares most of the loading."""
    problem = _loaded.get(case.fingerprint)
    if problem is None:
        _loaded.clear()
        problem = _loaded[case.fingerprint] = case.load()
    return problem


def find_facts(case: Case, budget: Budget) -> Facts:
    """Solve the payoff table once; repeatably, if the study counts iterations."""
    problem = _load(case)
    jobs = len(problem.job_names)
    facts = Facts(case.name, jobs, len(problem.machine_names), problem.objective.combine)
    if facts.combine not in ("lp", "th"):
        return facts
    if budget.iterations is None:
        options = Options(
            time_limit=max(budget.time_limit or 10, _LEAST_RANGE_SECONDS), threads=budget.threads
        )
    else:
        method = "branch-and-bound" if jobs <= _RANGE_TREE_JOBS else "search"
        options = Options(method, iterations=_RANGE_MOVES, threads=1)
    try:
        payoff = Run(problem, options).ranges_alone()
    except InputError as error:
        return replace(facts, message=str(error))
    assert payoff is not None
    return replace(
        facts,
        ranges={g: list(ends) for g, ends in payoff.ranges.items()},
        ranges_proven=payoff.proven,
    )


def run_trial(case: Case, facts: Facts, entrant: Entrant, seed: int, budget: Budget) -> Record:
    record = Record(case.name, entrant.label, seed, "failed", message=facts.message)
    if facts.message:
        return record
    try:
        result = _solve(_with_ranges(case, facts), entrant, seed, budget)
    except UnsupportedError as refusal:
        return replace(record, status="refused", message=str(refusal))
    except Exception as error:
        return replace(record, message=f"{type(error).__name__}: {error}")
    step = 1 + len(result.history) // _HISTORY_POINTS
    return replace(
        record,
        status=result.status if facts.ranges_proven else "feasible",
        objective=result.objective,
        bound=result.bound,
        seconds=result.seconds,
        evaluations=result.evaluations if isinstance(entrant.method, str) else None,
        seconds_to_best=_first_reached(result) if result.front is None else None,
        measures=result.measures,
        history=[list(point) for point in result.history[:-1:step] + result.history[-1:]],
        schedule=[[job.job, job.machine] for job in result.schedule],
        front=None if result.front is None else front_values(result).tolist(),
    )


def _with_ranges(case: Case, facts: Facts) -> Problem:
    problem = _load(case)
    if (
        facts.ranges
        and {g: list(ends) for g, ends in problem.objective.ranges.items()} != facts.ranges
    ):
        problem = problem._with_ranges(facts.ranges)
        _loaded[case.fingerprint] = problem
    return problem


def _first_reached(result: Result) -> float:
    final = result.objective or 0.0
    reached = (
        at for at, value in result.history if abs(value - final) <= 1e-6 * abs(final) + 1e-12
    )
    return next(reached, result.seconds)


def _solve(problem: Problem, entrant: Entrant, seed: int, budget: Budget) -> Result:
    if not isinstance(entrant.method, str):
        return _call(problem, entrant.method, {**vars(budget), "seed": seed})
    if entrant.method == "auto":
        importlib.import_module("parasched.models._milp")  # or the first run would pay for Pyomo
    iterations = None if entrant.own_rule else budget.iterations
    options = Options(
        entrant.method, budget.time_limit, iterations, seed, budget.threads, entrant.params
    )
    run = Run(problem, options)
    if entrant.own_rule:
        run.task = replace(run.task, own_rule=True)
    return run.run()


def _call(problem: Problem, function: Callable[..., Any], offered: dict[str, Any]) -> Result:
    """Run a user's function with the keywords that it takes, and check what it returns."""
    taken = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
    started = time.perf_counter()
    schedule = function(problem, **{k: v for k, v in offered.items() if takes_all or k in taken})
    seconds = time.perf_counter() - started
    given = schedule.to_dict() | {"ranges": None} if isinstance(schedule, Result) else schedule
    if problem.objective.combine == "pareto" and not isinstance(given, dict):
        given = {"front": [{"schedule": rows} for rows in given]}
    result = evaluate(problem, given)
    history = [] if result.objective is None else [(seconds, result.objective)]
    return replace(result, seconds=seconds, history=history)
