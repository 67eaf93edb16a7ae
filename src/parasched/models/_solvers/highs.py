"""Solve a matrix with HiGHS, in process, within a time limit that holds."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from parasched._problem.highs import Highs
from parasched._problem.task import Task
from parasched.models._solvers.answer import TOLERANCE, Answer, IsEnough, SolverError, Start, watch
from parasched.possibilistic._readings import Floats

Limits = tuple[Floats, Floats]


def highs_model(
    matrix: Any, cost: Floats, columns: Limits, rows: Limits, is_integer: np.ndarray
) -> Any:
    """From a SciPy matrix that is stored by columns."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = cost
    lp.col_lower_, lp.col_upper_ = columns
    lp.row_lower_, lp.row_upper_ = rows
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    lp.integrality_ = [kinds[flag] for flag in is_integer.tolist()]
    return lp


def solve_with_highs(lp: Any, start: Start, task: Task, is_enough: IsEnough) -> Answer:
    highs, answer, stop = Highs(task.threads), Answer(), threading.Event()
    options = {
        "time_limit": task.time_left(),
        "mip_rel_gap": TOLERANCE,
        "mip_abs_gap": TOLERANCE,
        "mip_feasibility_tolerance": TOLERANCE,
        "mip_allow_restart": False,  # a restart has cut off the optimum of a three-job problem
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
    return watch(run, stop.set, answer, task, is_enough)


@contextmanager
def mps_file(lp: Any) -> Iterator[Path]:
    """The matrix in a folder of its own, with column i named ci."""
    lp.col_names_ = [f"c{i}" for i in range(lp.num_col_)]
    lp.row_names_ = [f"r{i}" for i in range(lp.num_row_)]
    # Windows may hold the files of a killed process for a moment longer.
    with tempfile.TemporaryDirectory(prefix="parasched-", ignore_cleanup_errors=True) as folder:
        writer, path = Highs(), Path(folder) / "model.mps"
        writer.passModel(lp)
        writer.writeModel(str(path))
        if not _is_whole(path):
            raise SolverError(
                f"cannot write the model to {path.parent.parent}; make room there, or use "
                "--solver highs"
            )
        yield path


def _is_whole(path: Path) -> bool:
    """HiGHS does not notice a full disk, and a part of a model is another model."""
    if not path.exists():
        return False
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 16))
        return stream.read().rstrip().endswith(b"ENDATA")
