"""Solve a matrix with SCIP, in process."""

from __future__ import annotations

import threading
import warnings
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE

from parasched._problem.task import Task
from parasched.models._solvers.answer import (
    TOLERANCE,
    Answer,
    IsEnough,
    Start,
    finite,
    watch,
)
from parasched.models._solvers.highs import mps_file

_EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.LPSOLVED
_ENDED_WELL = {"optimal", "gaplimit", "timelimit", "nodelimit", "userinterrupt"}
# Some releases say this of the very SCIP that they come with.
warnings.filterwarnings("ignore", "linked SCIP .* is not recommended", module=__name__)


def solve_with_scip(lp: Any, start: Start, task: Task, is_enough: IsEnough) -> Answer:
    model, answer, stop = pyscipopt.Model(), Answer(), threading.Event()
    model.hideOutput()
    with mps_file(lp) as path:
        model.readProblem(str(path))
    model.setParams(
        {
            "limits/time": min(task.time_left(), 1e9),
            "limits/nodes": -1 if task.iterations is None else task.iterations,
            "limits/gap": TOLERANCE,
            "limits/absgap": TOLERANCE,
            "numerics/feastol": 10 * TOLERANCE,  # its LP solver is asked for a thousandth of this
            "randomization/randomseedshift": task.seed % 2**30,
            "misc/catchctrlc": False,
            "heuristics/completesol/maxunknownrate": 1.0,
        }
    )
    variables = sorted(model.getVars(), key=lambda variable: int(variable.name[1:]))
    if len(start[0]):
        partial = model.createPartialSol()
        for column, value in zip(*start, strict=True):
            model.setSolVal(partial, variables[column], value)
        model.addSol(partial)

    def note() -> None:
        if model.getNSols() and model.getSolObjVal(best := model.getBestSol()) < answer.objective:
            answer.values = np.array([model.getSolVal(best, variable) for variable in variables])
            answer.objective = model.getSolObjVal(best)
        answer.bound = finite(model.getDualbound())

    class Follower(pyscipopt.Eventhdlr):
        def eventinitsol(self) -> None:
            model.catchEvent(_EVENTS, self)

        def eventexec(self, _: Any) -> None:
            note()
            if stop.is_set():
                model.interruptSolve()

    def run() -> None:
        model.optimizeNogil()
        note()
        answer.bound = answer.bound if model.getStatus() in _ENDED_WELL else -np.inf

    model.includeEventhdlr(Follower(), "follower", "reports the progress")
    return watch(run, stop.set, answer, task, is_enough)
