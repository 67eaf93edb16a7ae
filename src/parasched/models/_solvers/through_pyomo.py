"""Solve a matrix with any other solver that Pyomo finds."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from parasched._problem.task import Task
from parasched.models._solvers.answer import Answer, IsEnough, SolverError, Start, finite

_ENDED_WELL = {"optimal", "feasible", "maxTimeLimit", "maxIterations", "maxEvaluations"}


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs to standard output, where the results go."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def known_names() -> list[str]:
    return [name for name in pyo.SolverFactory if not name.startswith("_")]


def is_found(name: str) -> bool:
    with _quiet():
        try:
            return bool(pyo.SolverFactory(name).available(exception_flag=False))
        except Exception:
            return False


def solve_through_pyomo(name: str, lp: Any, start: Start, task: Task, _: IsEnough) -> Answer:
    """It reports only when it ends, and only its own time limit stops it."""
    model = _pyomo_model(lp, start)
    with _quiet():
        try:
            results = _run(pyo.SolverFactory(name), model, task.time_left(), len(start[0]) > 0)
        except Exception as error:
            reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
            raise SolverError(
                f"the solver {name} stopped ({reason}); check its licence, or use --solver highs"
            ) from None
    values = np.array([variable.value for variable in model.x.values()], dtype=float)
    if np.isnan(values).all():
        return Answer(bound=_bound(results))
    values, is_integer = np.nan_to_num(values), [v.is_integer() for v in model.x.values()]
    if np.abs(values - values.round())[is_integer].max(initial=0) > 1e-4:
        if str(results.solver.termination_condition) != "optimal":
            return Answer()
        raise SolverError(f"the solver {name} ignores integer variables; use a MILP solver")
    return Answer(values, float(lp.col_cost_ @ values), _bound(results))


def _run(solver: Any, model: Any, seconds: float, has_start: bool) -> Any:
    """Leave the solution in the model's values, and none if there is none."""
    options: dict[str, Any] = {"load_solutions": False}
    if seconds < math.inf:
        options["timelimit"] = max(1, math.floor(seconds))
    if has_start and getattr(solver, "warm_start_capable", bool)():
        options["warmstart"] = True
    if hasattr(solver, "set_instance"):
        solver.set_instance(model)
    results = solver.solve(model, **options)
    for variable in model.x.values():
        variable.value = None
    if str(results.solver.termination_condition) in _ENDED_WELL and len(results.solution):
        model.solutions.load_from(results)
    return results


def _bound(results: Any) -> float:
    bound = results.problem.lower_bound
    is_trusted = str(results.solver.termination_condition) in _ENDED_WELL and bound is not None
    return finite(float(bound)) if is_trusted else -math.inf


def _pyomo_model(lp: Any, start: Start) -> Any:
    columns = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    rows = sparse.csc_array(columns, shape=(lp.num_row_, lp.num_col_)).tocsr()
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(lp.num_col_)), pyo.ConstraintList()
    for x, kind, lower, upper in zip(
        model.x.values(), lp.integrality_, lp.col_lower_, lp.col_upper_, strict=True
    ):
        x.domain, x.bounds = pyo.Integers if int(kind) else pyo.Reals, (lower, upper)
    for column, value in zip(start[0].tolist(), start[1].tolist(), strict=True):
        model.x[column].set_value(value, skip_validation=True)

    def total(indices: np.ndarray, values: np.ndarray) -> Any:
        pairs = zip(indices.tolist(), values.tolist(), strict=True)
        return pyo.quicksum(value * model.x[column] for column, value in pairs)

    for row, (lower, upper) in enumerate(zip(lp.row_lower_, lp.row_upper_, strict=True)):
        if (cells := slice(*rows.indptr[row : row + 2])).stop > cells.start:
            body = total(rows.indices[cells], rows.data[cells])
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    model.objective = pyo.Objective(expr=total(np.arange(lp.num_col_), np.array(lp.col_cost_)))
    return model
