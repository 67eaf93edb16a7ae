"""Time, memory and quality as the number of jobs grows.

    python benchmarks/scale.py [--jobs 1000,10000,100000]

Each problem has 50 machines, 30 setup families, releases, and due dates that cannot all be met.
It is written as JSON and solved by the command, so a process's time includes reading and writing.
Needs a Unix system, for the memory figure.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import parasched

MACHINES, FAMILIES = 50, 30


def loaded_shop(jobs: int) -> parasched.Problem:
    random = np.random.default_rng(0)
    duration = random.integers(1, 100, jobs)
    span = duration.sum() / MACHINES
    release = np.round(random.uniform(0, 0.7 * span, jobs))
    names = [f"F{f}" for f in range(FAMILIES)]
    return parasched.Problem.from_arrays(
        duration,
        machines=MACHINES,
        release=release,
        due=release + duration + np.round(random.uniform(0, 0.2 * span, jobs)),
        weight=random.integers(1, 6, jobs),
        family=[names[f] for f in random.integers(0, FAMILIES, jobs)],
        setups=[
            {
                "families": names,
                "times": random.integers(10, 60, (FAMILIES, FAMILIES)) * (1 - np.eye(FAMILIES)),
            }
        ],
    )


def solve(path: Path, *flags: str) -> tuple[dict[str, float], float, float]:
    """The result, and the process's seconds and peak megabytes."""
    result, started = path.with_name("result.json"), time.perf_counter()
    command = [sys.executable, "-m", "parasched", "solve", str(path), "-o", str(result), *flags]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - started
    return (
        json.loads(result.read_text()),
        seconds,
        usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", default="1000,10000,100000")
    for jobs in map(int, parser.parse_args().jobs.split(",")):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "shop.json"
            parasched.write(loaded_shop(jobs), path)
            (greedy, set_up, _), (ours, seconds, memory) = (
                solve(path, "--method", "lpt"),
                solve(path),
            )
        print(
            f"{jobs:,} jobs: tardiness {ours['objective'] / greedy['objective']:.1%} of lpt's, gap "
            f"{ours['gap']:.0%}; process {seconds:.1f} s (lpt {set_up:.1f} s), {memory:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
