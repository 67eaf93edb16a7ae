"""parasched and its peers on public instances, side by side, with equal time and cores.

    python benchmarks/public.py FOLDER --seconds 1,10 --seeds 5 --peers cp-sat,highs,sa

FOLDER holds `best.csv` (file, best, kind) and the files that it names. A peer is `cp-sat`
(PyJobShop, from the `bench` extra), `highs` (our best formulation, with no warm start), or any
method of ours. Each run is appended to the log, and a repeated command skips what is there.
"""

from __future__ import annotations

import argparse
import csv
import json
import logging
import math
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import parasched

Run = dict[str, Any]
_PEER_PATIENCE = 8  # seconds on top of the limit, for building the model


def run_ours(problem: parasched.Problem, solver: str, seconds: float, seed: int) -> Run:
    method, params = ("milp", {"warm_start": False}) if solver == "highs" else (solver, {})
    try:
        result = parasched.solve(problem, method, time_limit=seconds, seed=seed, params=params)
    except parasched.UnsupportedError:
        return {"objective": None}
    return {"objective": result.objective, "reported": result.gap}


def run_cp_sat(problem: parasched.Problem, python: str, seconds: float, seed: int) -> Run:
    """In its own process, since OR-Tools and highspy each bring a HiGHS. We check its schedule."""
    command = [python, str(Path(__file__).with_name("cp_sat.py")), str(seconds), str(seed)]
    try:
        text = json.dumps(problem.to_dict())
        done = subprocess.run(
            command,
            input=text,
            capture_output=True,
            text=True,
            check=True,
            timeout=seconds + _PEER_PATIENCE,
        )
    except subprocess.TimeoutExpired:
        return {"objective": None}
    schedule = json.loads(done.stdout)
    return {"objective": parasched.evaluate(problem, schedule).objective if schedule else None}


def new_runs(given: argparse.Namespace, files: list[str], done: list[Run]) -> Iterator[Run]:
    have = {(run["file"], run["solver"], run["seconds"], run["seed"]) for run in done}
    seeds = {"auto": given.seeds} | dict.fromkeys(
        filter(None, given.peers.split(",")), given.peer_seeds
    )
    for file in files:
        problem = parasched.read(given.folder / file)
        for seconds in map(float, given.seconds.split(",")):
            for solver, seed in ((name, s) for name, count in seeds.items() for s in range(count)):
                if (file, solver, seconds, seed) not in have:
                    run, how = (
                        (run_cp_sat, given.peer_python)
                        if solver == "cp-sat"
                        else (run_ours, solver)
                    )
                    yield {"file": file, "solver": solver, "seconds": seconds, "seed": seed} | run(
                        problem, how, seconds, seed
                    )


def summary(runs: list[Run], best: dict[str, float]) -> Iterator[str]:
    """A line per set, time and solver. Where the best is 0 a gap is undefined, and left out."""
    groups: dict[tuple[str, float, str], list[Run]] = {}
    for run in runs:
        groups.setdefault((run["file"].split("/")[0], run["seconds"], run["solver"]), []).append(
            run
        )
    for (name, seconds, solver), group in sorted(groups.items()):
        found = [run for run in group if run["objective"] is not None]
        gaps = [run["objective"] / best[run["file"]] - 1 for run in found if best[run["file"]]]
        matched = sum(run["objective"] <= best[run["file"]] * (1 + 1e-6) for run in found)
        line = f"{name:16} {seconds:4g} s {solver:12} answered {len(found)}/{len(group)}"
        line += f", best or better {matched}"
        line += f", gap {mean(gaps):+.2%}" if gaps else ""
        if solver == "auto":
            yield f"{line}, reported {mean(run['reported'] for run in found):.2%}"
            continue
        ours = groups.get((name, seconds, "auto"), [])
        wins = {
            run["file"]
            for run in found
            if run["objective"] * (1 + 1e-6)
            < min((o["objective"] for o in ours if o["file"] == run["file"]), default=-math.inf)
        }
        yield f"{line}, beats all our seeds on {sorted(wins) or 'none'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", default="vallada,fanjul,tardiness,common-due-date,sheets")
    parser.add_argument("--seconds", default="10")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--peers", default="")
    parser.add_argument("--peer-seeds", type=int, default=1)
    parser.add_argument("--peer-python", default=sys.executable, help="the one that has PyJobShop")
    parser.add_argument("--log", type=Path, help="a file of JSON lines")
    given = parser.parse_args()
    logging.getLogger("parasched").setLevel(logging.ERROR)
    with (given.folder / "best.csv").open() as table:
        best = {row["file"]: float(row["best"]) for row in csv.DictReader(table)}
    files = [file for file in best if file.split("/")[0] in given.sets.split(",")]
    logged = given.log.read_text().splitlines() if given.log and given.log.exists() else []
    runs = [run for run in map(json.loads, logged) if run["file"] in files]
    for run in new_runs(given, files, runs):
        runs.append(run)
        print(*run.values(), f"(best {best[run['file']]:g})", file=sys.stderr)
        if given.log:
            with given.log.open("a") as log:
                print(json.dumps(run), file=log)
    print("\n".join(summary(runs, best)))


if __name__ == "__main__":
    main()
