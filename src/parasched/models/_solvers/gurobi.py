"""Solve a matrix with Gurobi, in process."""

from __future__ import annotations

import threading
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from parasched._problem.task import Task
from parasched.models._solvers.answer import (
    TOLERANCE,
    Answer,
    IsEnough,
    SolverError,
    Start,
    finite,
    too_large,
    watch,
)
from parasched.models._solvers.highs import mps_file


def solve_with_gurobi(lp: Any, start: Start, task: Task, is_enough: IsEnough) -> Answer:
    try:
        return _solve(lp, start, task, is_enough)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise too_large("Gurobi", lp) from None
        raise SolverError(
            f"Gurobi stopped ({error.message}); check its licence, or use --solver highs"
        ) from None


def _solve(lp: Any, start: Start, task: Task, is_enough: IsEnough) -> Answer:
    # Set before it starts, or its licence's banner would be printed among the results.
    environment = gurobipy.Env(params={"OutputFlag": 0})
    with mps_file(lp) as path:
        model = gurobipy.read(str(path), environment)
    options = {
        "TimeLimit": min(task.time_left(), GRB.INFINITY),
        "NodeLimit": GRB.INFINITY if task.iterations is None else task.iterations,
        "Threads": task.threads,
        "Seed": task.seed % 2**30,
        **dict.fromkeys(("MIPGap", "MIPGapAbs", "IntFeasTol", "FeasibilityTol"), TOLERANCE),
    }
    for name, value in options.items():
        model.setParam(name, value)
    variables, answer, stop = model.getVars(), Answer(), threading.Event()
    model.setAttr("Start", [variables[column] for column in start[0]], start[1].tolist())

    def follow(_: Any, where: int) -> None:
        if where == GRB.Callback.MIPSOL and model.cbGet(GRB.Callback.MIPSOL_OBJ) < answer.objective:
            answer.values = np.array(model.cbGetSolution(variables))
            answer.objective = model.cbGet(GRB.Callback.MIPSOL_OBJ)
        elif where == GRB.Callback.MIP:
            answer.bound = finite(model.cbGet(GRB.Callback.MIP_OBJBND))
        if stop.is_set():
            model.terminate()

    def run() -> None:
        with environment, model:
            model.optimize(follow)
            if model.SolCount:
                answer.values, answer.objective = np.array(model.X), model.ObjVal
            ended_well = GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.INTERRUPTED
            answer.bound = finite(model.ObjBound) if model.Status in ended_well else -np.inf

    return watch(run, stop.set, answer, task, is_enough)
