"""Solve a matrix with CBC, as a child process that can be stopped."""

from __future__ import annotations

import math
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from parasched._errors import UnsupportedError
from parasched._problem.task import Task
from parasched.models._highs import Answer, Start

_GRACE_SECONDS = 0.5
_PARTIAL_BOUND = re.compile(r"best possible (-?[\d.]+(?:e[+-]?\d+)?)")


def cbc_executable() -> str:
    """The one on the PATH, else the one that PuLP ships."""
    found = shutil.which("cbc")
    if found is None:
        import pulp

        found = shutil.which(pulp.apis.coin_api.pulp_cbc_path)
    if found is None:
        raise UnsupportedError("CBC was not found; put cbc on the PATH, or use --solver highs")
    return found


def solve_with_cbc(
    lp: Any, start: Start, task: Task, is_enough: Callable[[Answer], bool]
) -> Answer:
    """CBC reports only when it ends, so `is_enough` sees no progress of its own."""
    with tempfile.TemporaryDirectory(prefix="parasched-") as name:
        folder = Path(name)
        command = [cbc_executable(), "model.mps", *_write_input(lp, start, folder), *_options(task)]
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                [*command, "-solve", "-solution", "solution"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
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


def _ends(process: subprocess.Popen[bytes], seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


def _write_input(lp: Any, start: Start, folder: Path) -> list[str]:
    lp.col_names_ = [f"c{i}" for i in range(lp.num_col_)]
    lp.row_names_ = [f"r{i}" for i in range(lp.num_row_)]
    writer = highspy.Highs()
    writer.silent()
    writer.passModel(lp)
    writer.writeModel(str(folder / "model.mps"))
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
    was_cut_short = re.search(r"Partial search|Exiting on|Stopped on|ctrl-c", log)
    if verdict.startswith("Optimal") and not was_cut_short:
        answer.bound = answer.objective
    elif bounds := _PARTIAL_BOUND.findall(log):
        # The log's digits are rounded, perhaps upwards.
        bound = float(bounds[-1])
        answer.bound = bound - 1e-6 * abs(bound) if abs(bound) < 1e30 else -math.inf
    return answer
