"""One run of a study, and what is found once for each case. This is what workers execute."""

from __future__ import annotations

import importlib
import math
from dataclasses import replace

from parasched._errors import InputError, UnsupportedError
from parasched._problem.criterion import Criterion
from parasched._problem.problem import Problem
from parasched._report.result import Result
from parasched._solving.methods import find_method
from parasched._solving.options import Options
from parasched._solving.run import Run
from parasched.compare._design import Case, Entrant
from parasched.compare._front_metrics import front_values
from parasched.compare._own_methods import call
from parasched.compare._records import Facts, Record, Reference, meets

_RANGE_MOVES, _RANGE_TREE_JOBS = 300_000, 10
_LEAST_RANGE_SECONDS = 2.0
_HISTORY_POINTS = 200
# A run has overrun once it is past this share of its time limit, and these seconds on top.
_LENIENCE, _LENIENT_SECONDS = 1.1, 0.05
_loaded: dict[str, Problem] = {}


def _load(case: Case) -> Problem:
    """Runs come case by case, so keeping the last problem spares most of the loading."""
    problem = _loaded.get(case.fingerprint)
    if problem is None:
        _loaded.clear()
        problem = _loaded[case.fingerprint] = case.load()
    return problem


def find_facts(case: Case, budget: Options) -> Facts:
    """Solve the payoff table once; repeatably, if the study counts its effort."""
    problem = _load(case)
    jobs = len(problem.job_names)
    facts = Facts(case.name, jobs, len(problem.machine_names), problem.objective.combine)
    if facts.combine == "sum":
        return replace(facts, given=Criterion.of(problem._instance).given_loss(problem._instance))
    if facts.combine not in ("lp", "th"):
        return facts
    if budget.iterations is None and budget.evaluations is None:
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


def find_reference(case: Case, facts: Facts, seconds: float) -> Reference:
    """On two threads, so that the provers have one to themselves."""
    try:
        result = Run(_with_ranges(case, facts), Options(time_limit=seconds, threads=2)).run()
    except InputError:
        return Reference(seconds)
    return Reference(seconds, result.bound, None if result.overrun else result.objective)


def run_trial(case: Case, facts: Facts, entrant: Entrant, seed: int, budget: Options) -> Record:
    record = Record(case.name, entrant.label, seed, "failed", message=facts.message)
    if facts.message:
        return record
    options = replace(budget, seed=seed)
    try:
        problem = _with_ranges(case, facts)
        if isinstance(entrant.method, str):
            record = _run_ours(
                record, problem, facts, entrant, replace(options, method=entrant.method)
            )
        else:
            record = _answered(record, call(problem, entrant.method, options), facts)
    except UnsupportedError as refusal:
        return replace(record, status="refused", message=str(refusal))
    except (Exception, SystemExit) as error:
        return replace(record, message=f"{type(error).__name__}: {error}")
    if record.status in ("infeasible", "unknown"):
        return replace(record, objective=None, front=None, message="it misses the hard limits")
    limit, seconds = budget.time_limit, record.seconds or 0.0
    if record.has_answer and limit is not None and seconds > _LENIENCE * limit + _LENIENT_SECONDS:
        return replace(record, overran=True, message=f"overran: {seconds:.3g} s of {limit:g} s")
    if budget.evaluations is not None and record.evaluations is None:
        return replace(record, message="its evaluations were not counted; let it take an evaluator")
    return record


def _with_ranges(case: Case, facts: Facts) -> Problem:
    problem = _load(case)
    if (
        facts.ranges
        and {g: list(ends) for g, ends in problem.objective.ranges.items()} != facts.ranges
    ):
        problem = problem._with_ranges(facts.ranges)
        _loaded[case.fingerprint] = problem
    return problem


def _first_reached(result: Result, facts: Facts) -> float:
    final = result.objective or 0.0
    reached = (
        at
        for at, value in result.history
        if meets(final, value, facts.given) or abs(value - final) <= 1e-12
    )
    return next(reached, result.seconds)


def _run_ours(
    record: Record, problem: Problem, facts: Facts, entrant: Entrant, options: Options
) -> Record:
    if options.method == "auto":
        importlib.import_module("parasched.models._milp")  # or the first run would pay for Pyomo
    options = replace(options, params=entrant.params)
    if entrant.own_rule or entrant.iterations:
        options = replace(options, iterations=entrant.iterations)
    if find_method(options.method).is_exact:
        options = replace(options, evaluations=None)  # it scores no schedules, so the clock applies
    run = Run(problem, options)
    run.task = replace(run.task, own_rule=run.task.own_rule or entrant.own_rule, stands_alone=True)
    result = run.run()
    record = replace(_answered(record, result, facts), evaluations=result.evaluations)
    if result.bound is not None:
        # On its way, a solver may report a little more than its answer bears out.
        last = facts.sign * result.bound
        points = [(at, facts.sign * min(bound, last)) for at, bound in run.monitor.bounds]
        record = replace(record, bounds=_thinned(points))
    if not run.is_fallback:
        return record
    return replace(
        record,
        status="unsolved",
        message="it found no schedule in its time",
        objective=None,
        seconds_to_best=None,
        measures={},
        history=[],
        schedule=[],
    )


def _answered(record: Record, result: Result, facts: Facts) -> Record:
    last = -math.inf if result.objective is None else facts.sign * result.objective
    history = [(at, facts.sign * max(facts.sign * value, last)) for at, value in result.history]
    return replace(
        record,
        status="feasible"
        if result.status == "optimal" and not facts.ranges_proven
        else result.status,
        objective=result.objective,
        bound=result.bound,
        seconds=result.seconds,
        evaluations=result.evaluations or None,
        seconds_to_best=_first_reached(result, facts) if result.front is None else None,
        measures=result.measures,
        history=_thinned(history),
        schedule=[[job.job, job.machine] for job in result.schedule],
        front=None if result.front is None else front_values(result).tolist(),
        model_status=result.model_status,
    )


def _thinned(points: list[tuple[float, float]]) -> list[list[float]]:
    step = 1 + len(points) // _HISTORY_POINTS
    return [list(point) for point in points[:-1:step] + points[-1:]]
