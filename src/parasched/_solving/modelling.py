"""Build a model for the user, export it, and read its solution back."""

from __future__ import annotations

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted
from parasched._files.atomic import check_output, write_text
from parasched._problem.checker import Checked, check, check_starts
from parasched._problem.criterion import Criterion
from parasched._problem.formula_tables import simplified
from parasched._problem.problem import Problem
from parasched._problem.task import Task
from parasched._problem.timing import Step, time_plan
from parasched._proofs.lower_bounds import lower_bounds_of
from parasched._report.result import Result
from parasched._solving.api import evaluate
from parasched._solving.methods import METHODS
from parasched._solving.options import Options
from parasched._solving.run import Run
from parasched._solving.starts import Given, read_given
from parasched.models._choice import check_objective_is_linear, choose
from parasched.models._export import MODEL_SUFFIXES, model_text
from parasched.models._formulation import Formulation, level
from parasched.models._objective import add_objective
from parasched.models._request import Request, request_for

_EXPORT_MOVES = 200_000


def build(
    problem: Problem,
    formulation: str | None = None,
    *,
    start: Result | None = None,
    horizon: float | None = None,
    step: float = 0.5,
) -> Any:
    """The problem as a Pyomo model whose objective is its score.

    Args:
        problem: The problem to state.
        formulation: The model's name; by default the strongest that fits.
        start: A result, whose ranges the model takes for `lp` and `th`. The default horizon then
            allows only times that a schedule as good as this can have, which solves faster.
        horizon: No job may end later. By default it is the latest that any order needs; raise it if
            your own rows delay jobs.
        step: The length of a period of the time-indexed model.
    """
    return _build(problem, formulation, start, horizon, step, takes_own_rows=True).model


def _build(
    problem: Problem,
    formulation: str | None,
    start: Result | None,
    horizon: float | None,
    step: float,
    *,
    takes_own_rows: bool,
) -> Formulation:
    instance = simplified(problem._instance)
    check_objective_is_linear(instance)
    params = _model_params(formulation, step)
    if start is None and params["formulation"] == "time-indexed":
        start = _schedule_for_export(problem, formulation, step)  # its periods need a horizon
    given = None if start is None else read_given(problem, start)
    payoff = Run(problem, Options(), given).ranges_alone()
    criterion = Criterion.of(instance, payoff.ranges if payoff else None)
    task = Task(instance, criterion, lower_bounds=lower_bounds_of(instance), params=params)
    known = _checked(problem, given, criterion) if given else None
    request = replace(request_for(task, known), takes_own_rows=takes_own_rows)
    if horizon is not None:
        request = replace(request, latest=np.full(instance.n, float(horizon)))
    built = choose(request)(request)
    add_objective(built.model, criterion.score)
    if known is not None and not known.overrun:
        built.start_from(known)
    built.model._parasched = built, problem, criterion
    return built


def _checked(problem: Problem, given: Given, criterion: Criterion) -> Checked:
    """As a schedule of the presolved problem, which keeps the holds only if they may help."""
    instance, plan = simplified(problem._instance), given.plans[0]
    if instance.laws.holds:
        plan = check_starts(problem._instance, plan, criterion, given.starts[0]).plan
    return check(instance, plan, criterion)


def export(
    problem: Problem,
    path: str | os.PathLike[str],
    formulation: str | None = None,
    *,
    step: float = 0.5,
) -> None:
    """Write the model of `problem` to `path`, as `.lp`, `.mps` or `.gms`.

    A short search first tightens its big-Ms. `formulation` and `step` are as in `build`.
    """
    target = check_output(path, MODEL_SUFFIXES)
    check_objective_is_linear(problem._instance)
    start = _schedule_for_export(problem, formulation, step)
    built = _build(problem, formulation, start, None, step, takes_own_rows=False)
    with tempfile.TemporaryDirectory(prefix="parasched-") as scratch:
        write_text(target, model_text(built, target.suffix.lower(), Path(scratch)))


def read_solution(model: Any, *, keep_starts: bool = False) -> Result:
    """The checked schedule in a solved `model` from `build`. It claims no bound.

    The order is timed afresh, with its holds, unless `keep_starts` keeps the model's `start`.
    """
    if not hasattr(model, "_parasched"):
        raise InputError("this model is not from parasched.models.build, so it cannot be read")
    built: Formulation
    built, problem, criterion = model._parasched
    for job, machines in built.machines_of.items():
        if abs(
            sum(level(model.assign[job, k]) for k in machines) - level(built.runs[job])
        ) > 1e-4 or any(1e-4 < level(model.assign[job, k]) < 1 - 1e-4 for k in machines):
            raise InputError("the model holds no solution; solve it and load its values first")
    plan = built.plan()
    rows: list[Any] = [(built.jobs[j], built.machines[k]) for j, k in plan.pairs()]
    if keep_starts or plan.hold is not None:
        steps = _kept_steps(problem, built) if keep_starts else time_plan(problem._instance, plan)
        rows = [(*pair, step.start[0]) for pair, step in zip(rows, steps, strict=True)]
    given = {"schedule": rows, "ranges": dict(criterion.score.ranges)}
    return replace(evaluate(problem, given, keep_starts=keep_starts), method="milp")


def _kept_steps(problem: Problem, built: Formulation) -> list[Step]:
    """The model's starts, moved by no more than its tolerances to where they are feasible."""
    model, instance = built.model, problem._instance
    if not hasattr(model, "start") or not built.is_exact:
        raise InputError("this model has no start times to keep; leave out keep_starts")
    wanted = {j: level(model.start[name]) * built.unit for j, name in enumerate(built.jobs)}
    steps = time_plan(instance, built.plan(), wanted)
    for step in steps if instance.tables.formulas.section else ():
        if wanted[step.job] - step.start[0] > 1e-4 * built.unit:
            raise InputError(
                f"job {quoted(built.jobs[step.job])} cannot wait until {wanted[step.job]:.10g}: "
                "with formulas a job waits only as their wait allows; leave out keep_starts"
            )
    return steps


def _model_params(formulation: str | None, step: float) -> dict[str, Any]:
    given = {"step": step} | ({"formulation": formulation} if formulation else {})
    return METHODS["milp"].settings("milp", given)


def _schedule_for_export(problem: Problem, formulation: str | None, step: float) -> Result:
    """A repeatable short search, under ranges that are solved for properly."""
    instance = simplified(problem._instance)
    goals = frozenset(goal for goal, weight in instance.goals.items() if weight)
    choose(Request(instance, goals, np.zeros(instance.n), params=_model_params(formulation, step)))
    payoff = Run(problem, Options()).ranges_alone()
    if payoff is not None:
        problem = problem._with_ranges(payoff.ranges)
    return Run(problem, Options("search", iterations=_EXPORT_MOVES, threads=1)).run()
