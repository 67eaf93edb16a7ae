"""Solve a matrix with CPLEX, in process."""

from __future__ import annotations

import threading
from typing import Any

import cplex
import numpy as np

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


def solve_with_cplex(lp: Any, start: Start, task: Task, is_enough: IsEnough) -> Answer:
    try:
        return _solve(lp, start, task, is_enough)
    except cplex.exceptions.CplexError as error:
        if cplex.exceptions.error_codes.CPXERR_RESTRICTED_VERSION in error.args:
            raise too_large("CPLEX", lp) from None
        raise SolverError(
            f"CPLEX stopped ({str(error).strip()}); check its licence, or use --solver highs"
        ) from None


def _solve(lp: Any, start: Start, task: Task, is_enough: IsEnough) -> Answer:
    model, answer, stop = cplex.Cplex(), Answer(), threading.Event()
    for stream in ("log", "results", "warning", "error"):
        getattr(model, f"set_{stream}_stream")(None)
    with mps_file(lp) as path:
        model.read(str(path))
    _set_options(model.parameters, task)
    if len(start[0]):
        effort = model.MIP_starts.effort_level.solve_fixed
        model.MIP_starts.add([start[0].tolist(), start[1].tolist()], effort)

    class Follower(cplex.callbacks.MIPInfoCallback):
        def __call__(self) -> None:
            if self.has_incumbent() and self.get_incumbent_objective_value() < answer.objective:
                answer.values = np.array(self.get_incumbent_values())
                answer.objective = self.get_incumbent_objective_value()
            answer.bound = finite(self.get_best_objective_value())
            if stop.is_set():
                self.abort()

    def run() -> None:
        with model:
            model.solve()
            solution, status = model.solution, model.solution.get_status_string()
            if solution.is_primal_feasible():
                answer.values = np.array(solution.get_values())
                answer.objective = solution.get_objective_value()
            ended_well = not any(word in status for word in ("infeasib", "unbounded", "error"))
            answer.bound = finite(solution.MIP.get_best_objective()) if ended_well else -np.inf

    model.register_callback(Follower)
    return watch(run, stop.set, answer, task, is_enough)


def _set_options(parameters: Any, task: Task) -> None:
    parameters.timelimit.set(min(task.time_left(), 1e9))
    parameters.threads.set(task.threads)
    parameters.randomseed.set(task.seed % 2**30)
    tolerances = parameters.mip.tolerances
    for tolerance in (tolerances.mipgap, tolerances.absmipgap, tolerances.integrality):
        tolerance.set(TOLERANCE)
    parameters.simplex.tolerances.feasibility.set(TOLERANCE)
    if task.iterations is not None:
        parameters.mip.limits.nodes.set(task.iterations)
