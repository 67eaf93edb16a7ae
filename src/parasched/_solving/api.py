"""`solve` and `evaluate`, as the library offers them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from inspect import iscoroutinefunction
from typing import Any

from parasched._errors import InputError, quoted
from parasched._files.typed_times import TypedTime
from parasched._problem.checker import Checked, check, check_starts
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.problem import Problem
from parasched._report.names import listed
from parasched._report.result import Result
from parasched._solving.options import Options
from parasched._solving.progress import Callback
from parasched._solving.run import Run, as_front
from parasched._solving.starts import Given, GivenSchedule, naming_source, read_given, read_start
from parasched.possibilistic._numbers import centroid


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: GivenSchedule | None = None,
    params: Mapping[str, Any] | None = None,
    formulation: str | None = None,
    solver: str | None = None,
    freeze: TypedTime | None = None,
    gap: float | None = None,
    callback: Callback | None = None,
    steady: float | None = None,
) -> Result:
    """The best schedule found, checked, with whatever bound was proved.

    It stops at a proof, or at a limit; with neither limit, after 10 s. Ctrl-C raises `Interrupted`.

    Args:
        problem: The problem to solve.
        method: One of the names that `parasched methods` lists.
        time_limit: The most seconds to take. Compiling does not count.
        iterations: The most moves, generations or nodes. Given alone, it lifts the time limit, and
            the same seed and threads then give the same schedule.
        seed: The seed of the random numbers.
        threads: How many cores to use; by default all.
        start: A result, a schedule or a file of one, perhaps of an earlier version of the problem.
        params: The method's own parameters, by name.
        formulation: The MILP model to use; by default the strongest that fits.
        solver: The MILP solver, such as highs or cbc.
        freeze: A time. The jobs that begin before it in `start` keep their machines and order.
        gap: Stop as soon as the result's gap is proved to be at most this; 0.01 is 1%.
        callback: It is called with a `Progress` at each improvement that meets the hard limits,
            from any of the solve's threads, one call at a time. Return True to stop the solve.
        steady: The most percent of the score to give up so that fewer jobs of `start` move.
    """
    if callback is not None and (not callable(callback) or iscoroutinefunction(callback)):
        raise InputError(f"callback: {quoted(callback)} will not do; give a plain function")
    check_problem(problem)
    model = {"formulation": formulation, "solver": solver}
    params = {**(params or {}), **{key: value for key, value in model.items() if value}}
    options = Options(method, time_limit, iterations, seed, threads, params, gap=gap, steady=steady)
    if start is None:
        if freeze is not None:
            raise InputError("freeze keeps a part of an old plan; give that plan as start")
        return Run(problem, options, None, callback).run()
    problem, given = read_start(problem, start, freeze)
    return Run(problem, options, given, callback).run()


def evaluate(
    problem: Problem, schedule: GivenSchedule, *, keep_starts: bool = False, pick: int | None = None
) -> Result:
    """Time and score a schedule. An impossible one raises `InputError`.

    Ranges come from the result, if one is given. Missing ones are solved for, once a problem.

    Args:
        problem: The problem that the schedule is for.
        schedule: A result, a file, or rows of (job, machine) in order.
        keep_starts: Keep the rows' own starts, in place of computing them. Any order will then do.
            Where the formulas have a `wait` they are always kept, and with `within` if they can be.
        pick: Which point of a front to take, counted from 1.
    """
    check_problem(problem)
    given = read_given(problem, schedule, pick, keep_starts=keep_starts)
    with naming_source(schedule):
        return evaluate_given(problem, given, keep_starts)


def evaluate_given(
    problem: Problem, given: Given, keep_starts: bool, prefers_starts: bool = False
) -> Result:
    """If it `prefers_starts`, they are kept where they can be, as with longest waits."""
    instance = problem._instance
    if len(given.plans) > 1 and instance.objective.combine != "pareto":
        raise InputError(f"this is a front of {len(given.plans)} schedules; choose one with --pick")
    if keep_starts and any(
        p.pairs() and not s for p, s in zip(given.plans, given.starts, strict=True)
    ):
        raise InputError(
            "the schedule has no starts to keep; add a start column, or do not keep them"
        )
    run = Run(problem, Options(), given)
    payoff = run.ranges_alone()
    if payoff and given.ranges == payoff.ranges:
        payoff = replace(payoff, proven=payoff.proven or given.ranges_proven)
    criterion = Criterion.of(instance, payoff.ranges if payoff else None)
    results, warnings = [], list(given.warnings)
    for plan, starts in zip(given.plans, given.starts, strict=True):
        if keep_starts or instance.laws.hold_step:
            checked = check_starts(instance, plan, criterion, starts)
        elif (instance.holds_back or prefers_starts) and starts:
            checked = _kept_if_possible(instance, plan, criterion, starts, warnings)
            warnings += _other_ends(instance, checked, given.spans) if prefers_starts else []
        else:
            checked = check(instance, plan, criterion, is_patient=True)
        results.append(run.describe(checked, criterion, payoff))
    is_front = given.is_front and instance.objective.combine == "pareto"
    result = as_front(results) if is_front else results[0]
    return replace(
        result,
        method="evaluate",
        evaluations=len(results),
        warnings=[*result.warnings, *warnings],
    )


def _kept_if_possible(
    instance: Instance,
    plan: Plan,
    criterion: Criterion,
    starts: dict[int, float],
    warnings: list[str],
) -> Checked:
    """A plan whose rows were moved still has its old starts."""
    try:
        return check_starts(instance, plan, criterion, starts)
    except InputError as error:
        fault = str(error).rpartition("; ")[0]
    checked = check(instance, plan, criterion, is_patient=True)
    warnings.append(f"The starts are computed afresh from the order, since {fault}.")
    return checked


def _other_ends(
    instance: Instance, checked: Checked, spans: Mapping[str, tuple[float, float]]
) -> list[str]:
    """A plan that was made with a breakdown can keep all of its starts without that."""
    jobs = [
        instance.job_names[step.job]
        for step in checked.steps
        if (span := spans.get(instance.job_names[step.job]))
        and math.isclose(span[0], centroid(step.start))
        and not math.isclose(span[1], centroid(step.end), rel_tol=1e-6)
    ]
    cure = "If the plan was made with --down or --overtime, give them here too."
    return [f"The plan states another end for {listed(jobs)}. {cure}"] if jobs else []


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"{quoted(problem)} is not a Problem; use parasched.read or Problem.from_dict first"
        )
