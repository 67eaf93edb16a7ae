"""Solve a matrix with CBC, as a child process that can be stopped."""

from __future__ import annotations

import math
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from parasched._problem.task import Task
from parasched.models._solvers.answer import Answer, IsEnough, SolverError, Start
from parasched.models._solvers.highs import mps_file

_GRACE_SECONDS = 0.5
_NUMBER = r"(-?\d+(?:\.\d*)?(?:e[+-]?\d+)?)"
# Where the log gives a bound, and by how much it may have been rounded up: relative, absolute.
_LOGGED_BOUNDS = (
    (re.compile(rf"best possible {_NUMBER}(?=[ )])"), 1e-6, 0.0),
    # Builds after 2.10 have only this one. It has six digits there, and three decimals before.
    (re.compile(rf"^Lower bound: +{_NUMBER}\n", re.M), 5e-6, 5e-4),
)
_CURE = "put a working cbc on the PATH, or use --solver highs"


def cbc_executable() -> str:
    """The one on the PATH, else the one that PuLP ships."""
    found = shutil.which("cbc")
    if found is None:
        import pulp

        # The class's path has Windows' ".exe", which the module's lacks.
        found = shutil.which(getattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", ""))
    if found is None:
        raise SolverError(f"CBC was not found; {_CURE}")
    return os.path.abspath(found)  # it is started in another folder


def solve_with_cbc(lp: Any, start: Start, task: Task, is_enough: IsEnough) -> Answer:
    """CBC reports only when it ends, so `is_enough` sees no progress of its own."""
    with mps_file(lp) as model:
        folder = model.parent
        command = [cbc_executable(), model.name, *_write_start(start, folder), *_options(task)]
        with (folder / "log").open("w") as log:
            process = _start([*command, "-solve", "-solution", "solution"], folder, log)
            try:
                while task.time_left() > 0 and not is_enough(Answer()) and not _ends(process, 0.01):
                    pass
                if process.poll() is None and sys.platform != "win32":
                    process.send_signal(signal.SIGINT)  # it then writes its best solution
                _ends(process, _GRACE_SECONDS)
            finally:
                process.kill()
                process.wait()
        return _read_answer(lp, folder, finished=process.returncode == 0)


def _start(command: list[str], folder: Path, log: IO[str]) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    except OSError as error:  # such as PuLP's Intel build on a Mac without Rosetta
        raise SolverError(
            f"{command[0]} does not run on this computer ({error.strerror}); {_CURE}"
        ) from None


def _ends(process: subprocess.Popen[bytes], seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


def _write_start(start: Start, folder: Path) -> list[str]:
    columns, values = start
    if not len(columns):
        return []
    lines = (f"{i} c{i} {value:g}\n" for i, value in zip(columns, values, strict=True))
    (folder / "start").write_text("Stopped on iterations - objective value 0\n" + "".join(lines))
    return ["-mipstart", "start"]


def _options(task: Task) -> list[str]:
    options = {
        "timeMode": "elapsed",
        "seconds": f"{min(1e8, max(0.01, task.time_left() - 0.1)):.2f}",
        # Both have cut off the optimum of small models, and then reported a proof.
        "cuts": "off",
        "preprocess": "off",
        "liftAndProjectCuts": "off",  # builds after 2.10 do not count these among the cuts
        "ratioGap": "1e-9",
        "allowableGap": "1e-8",
        "increment": "1e-8",
        "integerTolerance": "1e-8",
        "randomCbcSeed": str(1 + task.seed % 2**30),
        **({} if task.iterations is None else {"maxNodes": str(min(task.iterations, 2**31 - 1))}),
    }
    return [word for name, value in options.items() for word in (f"-{name}", value)]


def _read_answer(lp: Any, folder: Path, finished: bool) -> Answer:
    answer, log = Answer(), (folder / "log").read_text(errors="replace")
    solution = folder / "solution"
    verdict, *lines = (
        solution.read_text().splitlines() or [""] if finished and solution.exists() else [""]
    )
    if verdict.startswith(("Optimal", "Stopped")) and "no integer solution" not in verdict:
        answer.values = np.zeros(lp.num_col_)
        for line in lines:
            _, column, value, *_ = line.removeprefix("**").split()
            answer.values[int(column[1:])] = float(value)
        answer.objective = float(verdict.split()[-1])
    was_cut_short = re.search(r"Partial search|Exiting on|Stopped|ctrl-c", log)
    if verdict.startswith("Optimal") and not was_cut_short:
        answer.bound = answer.objective
    else:
        answer.bound = max(_logged_bounds(log), default=-math.inf)
    return answer


def _logged_bounds(log: str) -> Iterator[float]:
    for pattern, relative, absolute in _LOGGED_BOUNDS:
        for bound in map(float, pattern.findall(log)[-1:]):
            if abs(bound) < 1e30:  # CBC's infinity is 1e50
                yield bound - relative * abs(bound) - absolute
