"""Solve a matrix with any other solver that Pyomo finds."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from parasched._problem.task import Task
from parasched.models._solvers.answer import TOLERANCE, Answer, IsEnough, SolverError, Start, finite

_ENDED_WELL = {"optimal", "feasible", "maxTimeLimit", "maxIterations", "maxEvaluations"}
# Pyomo's older interfaces have no common name for the gap, and some ignore its time limit.
_GAPS: dict[str, dict[str, float]] = {
    "baron": {"EpsR": TOLERANCE, "EpsA": TOLERANCE},
    "cplex": {"mipgap": TOLERANCE},
    "glpk": {"mipgap": 0},  # with any other, it reports no bound
    "gurobi": {"MIPGap": TOLERANCE},
    "mosek": {"dparam.mio_tol_rel_gap": TOLERANCE},
    "scip": {"limits/gap": 0},
    "xpress": {"mipgap": TOLERANCE},
}
_TIME_LIMITS = {
    "baron": "MaxTime",
    "cplex": "timelimit",
    "gurobi": "TimeLimit",
    "mosek": "dparam.optimizer_max_time",
    "xpress": "timelimit",
}
_SLACK = 1e-4  # that a solution may have in a row or a whole number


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


def product_of(name: str) -> str:
    """The solver behind a name such as appsi_highs or gurobi_direct."""
    return re.sub("^appsi_|_.*", "", name)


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
            solver = pyo.SolverFactory(name)
            if hasattr(solver, "set_instance"):
                solver.set_instance(model)  # first, since it may reset the options
            has_gap = _set_gap(solver, name)
            results = _run(solver, name, model, task.time_left(), len(start[0]) > 0)
        except Exception as error:
            if not task.time_left():  # Pyomo kills a program that overruns, and so does Ctrl-C
                return Answer()
            reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
            raise SolverError(
                f"the solver {name} stopped ({reason}); check its licence, or use --solver highs"
            ) from None
    values = np.array([variable.value for variable in model.x.values()], dtype=float)
    if np.isnan(values).all():
        return Answer(bound=_bound(results))
    values, is_integer = np.nan_to_num(values), [v.is_integer() for v in model.x.values()]
    if np.abs(values - values.round())[is_integer].max(initial=0) > _SLACK:
        if str(results.solver.termination_condition) != "optimal":
            return Answer()
        raise SolverError(f"the solver {name} ignores integer variables; use a MILP solver")
    if not _meets_rows(lp, values):
        return Answer()
    answer = Answer(values, float(lp.col_cost_ @ values), _bound(results))
    # Some interfaces give the objective as the bound, once the solver is within its own gap.
    return answer if has_gap or not answer.is_optimal else Answer(values, answer.objective)


def _set_gap(solver: Any, name: str) -> bool:
    """False if we know of no way to."""
    config = getattr(solver, "config", ())
    if keys := [key for key in ("mip_gap", "rel_gap", "abs_gap") if key in config]:
        for key in keys:
            solver.config[key] = TOLERANCE
        return True
    gaps = _GAPS.get(product_of(name), {})
    for key, gap in gaps.items():
        solver.options[key] = gap
    return bool(gaps)


def _run(solver: Any, name: str, model: Any, seconds: float, has_start: bool) -> Any:
    """Leave the solution in the model's values, and none if there is none."""
    options: dict[str, Any] = {"load_solutions": False}
    if seconds < math.inf:
        options["timelimit"] = max(1, math.floor(seconds))
        if product_of(name) in _TIME_LIMITS and "time_limit" not in getattr(solver, "config", ()):
            solver.options[_TIME_LIMITS[product_of(name)]] = options["timelimit"]
    if has_start and getattr(solver, "warm_start_capable", bool)():
        options["warmstart"] = True
    results = solver.solve(model, **options)
    for variable in model.x.values():
        variable.value = None
    if len(results.solution):
        # A time-out goes by many names, and Pyomo will not load some. We check the values instead.
        results.solver.status = pyo.SolverStatus.ok
        model.solutions.load_from(results)
    return results


def _bound(results: Any) -> float:
    bound = results.problem.lower_bound
    is_trusted = str(results.solver.termination_condition) in _ENDED_WELL and bound is not None
    return finite(float(bound)) if is_trusted else -math.inf


def _rows(lp: Any) -> Any:
    columns = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    return sparse.csc_array(columns, shape=(lp.num_row_, lp.num_col_)).tocsr()


def _meets_rows(lp: Any, values: np.ndarray) -> bool:
    rows = _rows(lp)
    totals, slack = rows @ values, _SLACK * (1 + abs(rows) @ np.abs(values))
    return bool(((totals >= lp.row_lower_ - slack) & (totals <= lp.row_upper_ + slack)).all())


def _pyomo_model(lp: Any, start: Start) -> Any:
    rows, model = _rows(lp), pyo.ConcreteModel()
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
