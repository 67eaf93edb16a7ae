"""One run of parasched or a peer, and a log that lets a benchmark go on where it stopped."""

from __future__ import annotations

import argparse
import json
import logging
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import parasched

Run = dict[str, Any]
_PEER_PATIENCE = 8  # seconds on top of the limit, for building the model
logging.getLogger("parasched").setLevel(logging.ERROR)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--peer-seeds", type=int, default=1)
    parser.add_argument("--peer-python", default=sys.executable, help="the one that has OR-Tools")
    parser.add_argument("--log", type=Path, help="a file of JSON lines")


class Log:
    def __init__(self, path: Path | None) -> None:
        lines = path.read_text().splitlines() if path and path.exists() else []
        self.path, self.runs = path, [json.loads(line) for line in lines]

    def get(self, key: Run, make: Callable[[], Run]) -> Run:
        """The logged run with this key, or else a new one."""
        for run in self.runs:
            if key.items() <= run.items():
                return run
        self.runs.append(run := key | make())
        print(*(it for it in run.values() if not isinstance(it, list)), file=sys.stderr)
        if self.path:
            with self.path.open("a") as log:
                print(json.dumps(run), file=log)
        return run


def run_once(problem: parasched.Problem, key: Run, peer_python: str) -> Run:
    """The solver is `cp-sat`, `highs` (our best formulation, with no warm start), or our method."""
    solver, seconds, seed = key["solver"], key["seconds"], key["seed"]
    if solver == "cp-sat":
        return _run_cp_sat(problem, peer_python, seconds, seed)
    method, params = ("milp", {"warm_start": False}) if solver == "highs" else (solver, {})
    try:
        result = parasched.solve(problem, method, time_limit=seconds, seed=seed, params=params)
    except parasched.UnsupportedError:
        return {"objective": None}
    if result.overrun:
        return {"objective": None}
    return {"objective": result.objective, "reported": result.gap, "took": result.seconds}


def _run_cp_sat(problem: parasched.Problem, python: str, seconds: float, seed: int) -> Run:
    """In its own process, since OR-Tools and highspy each bring a HiGHS. We check its schedule."""
    try:
        done = subprocess.run(
            [python, str(Path(__file__).with_name("cp_sat.py")), str(seconds), str(seed)],
            input=json.dumps(problem.to_dict()),
            capture_output=True,
            text=True,
            check=True,
            timeout=seconds + _PEER_PATIENCE,
        )
    except subprocess.TimeoutExpired:
        return {"objective": None}
    answer = json.loads(done.stdout)
    if not answer["schedule"]:
        return {"objective": None}
    objective = parasched.evaluate(problem, answer["schedule"]).objective
    reported = max(0, objective - answer["bound"]) / max(objective, 1e-9)
    return {"objective": objective, "reported": reported, "took": answer["seconds"]}
