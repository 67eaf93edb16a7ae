"""Build a model for the user, export it, and read its solution back."""

from __future__ import annotations

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from parasched._errors import InputError
from parasched._files.atomic import check_output, write_text
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.problem import Problem
from parasched._problem.result import Result
from parasched._problem.task import Task
from parasched.models._choice import check_objective_is_linear, choose
from parasched.models._export import model_text
from parasched.models._floors import measure_floors
from parasched.models._formulation import Formulation, level
from parasched.models._milp import request_for
from parasched.models._objective import add_objective


def build(
    problem: Problem,
    formulation: str | None = None,
    *,
    start: Result | None = None,
    horizon: float | None = None,
    step: float = 0.5,
) -> Any:
    """The problem as a Pyomo model whose objective is its score.

    No job may end after `horizon`, by default the latest that any order needs; raise it if your
    rows delay jobs. With `start`, the default allows only times that a schedule as good as that
    one can have, which solves faster. The ranges of `lp` and `th` come from `start`, from the
    problem, or from a solve of the payoff table.
    """
    # The solver sits above the models, and is needed here only for a schedule or the ranges.
    from parasched._solving.exact import prepare_model

    instance = problem._instance
    check_objective_is_linear(instance)
    params, ranges, plan = prepare_model(problem, formulation, step, start)
    criterion = Criterion.of(instance, ranges)
    task = Task(instance, criterion, floors=measure_floors(instance), params=params)
    known = None if plan is None else check(instance, plan, criterion)
    request = request_for(task, known)
    if horizon is not None:
        request = replace(request, latest=np.full(instance.n, float(horizon)))
    built = choose(request)(request)
    add_objective(built.model, criterion.score)
    if known is not None:
        built.start_from(known)
    built.model._parasched = built, problem, criterion
    return built.model


def export(
    problem: Problem,
    path: str | os.PathLike[str],
    formulation: str | None = None,
    *,
    step: float = 0.5,
) -> None:
    """Write the model as an `.lp` or `.mps` file. A short search first tightens its big-Ms."""
    from parasched._solving.exact import schedule_for_export

    target = check_output(path, (".lp", ".mps"))
    check_objective_is_linear(problem._instance)
    start = schedule_for_export(problem, formulation, step)
    model = build(problem, formulation, start=start, step=step)
    with tempfile.TemporaryDirectory(prefix="parasched-") as scratch:
        write_text(target, model_text(model, target.suffix.lower(), Path(scratch)))


def read_solution(model: Any, *, keep_starts: bool = False) -> Result:
    """The checked schedule in a solved model from `build`. It claims no bound.

    The order is timed afresh, unless `keep_starts` keeps the model's own `start` values.
    """
    from parasched._solving.api import evaluate

    if not hasattr(model, "_parasched"):
        raise InputError("this model is not from parasched.models.build, so it cannot be read")
    built: Formulation
    built, problem, criterion = model._parasched
    for job, machines in built.machines_of.items():
        if abs(sum(level(model.assign[job, k]) for k in machines) - 1) > 1e-4 or any(
            1e-4 < level(model.assign[job, k]) < 1 - 1e-4 for k in machines
        ):
            raise InputError("the model holds no solution; solve it and load its values first")
    pairs = [(built.jobs[j], built.machines[k]) for j, k in built.plan().pairs()]
    if keep_starts:
        pairs = _with_starts(model, built, pairs)
    given = {"schedule": pairs, "ranges": dict(criterion.score.ranges)}
    return replace(evaluate(problem, given, keep_starts=keep_starts), method="milp")


def _with_starts(model: Any, built: Formulation, pairs: list[tuple[str, str]]) -> list[Any]:
    """The model's starts, moved by no more than its tolerances to where they are feasible."""
    from parasched._problem.timing import time_plan

    if not hasattr(model, "start") or not built.is_exact:
        raise InputError("this model has no start times to keep; leave out keep_starts")
    wanted = {j: level(model.start[name]) * built.unit for j, name in enumerate(built.jobs)}
    steps = time_plan(built.instance, built.plan(), wanted)
    return [(*pair, step.start[0]) for pair, step in zip(pairs, steps, strict=True)]
