"""Solve a matrix with HiGHS, in process, within a time limit that holds."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from parasched._problem.highs import Highs
from parasched._problem.task import Task
from parasched.possibilistic._readings import Floats

_GRACE_SECONDS = 0.25
Limits = tuple[Floats, Floats]
Start = tuple[np.ndarray, Floats]  # columns, all integer ones among them, and their values


@dataclass
class Answer:
    """In the solver's own scale. A solver fills it in as it goes, so it can be read at any time."""

    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf

    @property
    def is_optimal(self) -> bool:
        """Decided from the bound, because solvers have called a time-out optimal."""
        gap = self.objective - self.bound
        return math.isfinite(gap) and gap <= 1e-6 * max(1.0, abs(self.objective))


def highs_model(
    matrix: Any, cost: Floats, columns: Limits, rows: Limits, is_integer: np.ndarray
) -> Any:
    """From a SciPy matrix that is stored by columns."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, (lp.col_lower_, lp.col_upper_), (lp.row_lower_, lp.row_upper_) = (
        cost,
        columns,
        rows,
    )
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    lp.integrality_ = [kinds[flag] for flag in is_integer.tolist()]
    return lp


def solve_with_highs(
    lp: Any, start: Start, task: Task, is_enough: Callable[[Answer], bool]
) -> Answer:
    """Stop at the proof, at the deadline, or once `is_enough` says so."""
    highs, answer, stop = Highs(task.threads), Answer(), threading.Event()
    options = {
        "time_limit": task.time_left(),
        "mip_rel_gap": 1e-8,
        "mip_abs_gap": 1e-8,
        "mip_feasibility_tolerance": 1e-8,
        "random_seed": task.seed % 2**31,
        **({"parallel": "off"} if task.threads == 1 else {}),
        **({} if task.iterations is None else {"mip_max_nodes": min(task.iterations, 2**31 - 1)}),
    }
    highs.set(**options)
    highs.passModel(lp)
    columns, values = start
    if len(columns):
        highs.setSolution(len(columns), columns.astype(np.int32), values)

    def keep_solution(event: Any) -> None:
        answer.values = np.array(event.data_out.mip_solution)
        answer.objective = event.data_out.objective_function_value

    def keep_bound(event: Any) -> None:
        answer.bound = event.data_out.mip_dual_bound
        event.interrupt(stop.is_set())

    def run() -> None:
        highs.run()
        info, status = highs.getInfo(), highspy.HighsModelStatus
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            answer.values = np.array(highs.getSolution().col_value)
            answer.objective = info.objective_function_value
        ended_well = (status.kOptimal, status.kTimeLimit, status.kInterrupt, status.kSolutionLimit)
        answer.bound = info.mip_dual_bound if highs.getModelStatus() in ended_well else -np.inf

    highs.cbMipImprovingSolution.subscribe(keep_solution)
    highs.cbMipInterrupt.subscribe(keep_bound)
    # HiGHS can overrun its limit by seconds, so it runs in a thread that need not be waited for.
    thread = threading.Thread(target=run, name="HiGHS")
    thread.start()
    try:
        while thread.is_alive() and task.time_left() > 0 and not is_enough(answer):
            thread.join(0.01)
    finally:
        stop.set()
    thread.join(_GRACE_SECONDS)
    return replace(answer)
