"""How far proofs and bounds reach: the default solve on classic classes, with CP-SAT beside it.

    python benchmarks/ladder.py --seeds 3 --peer-seeds 1

Prints Markdown tables. A cell holds the slowest proof if all seeds were proved, and otherwise the
mean reported gap, with the number of proofs. Runs are logged and skipped as in `public.py`.
"""

from __future__ import annotations

import argparse
from statistics import mean

from classes import CLASSES, problem
from runs import Log, Run, add_options, run_once

import parasched


def cell(runs: list[Run]) -> str:
    answered = [run for run in runs if run["objective"] is not None]
    proved = [run for run in answered if run["reported"] <= 1e-6]
    if not answered:
        return "–"
    if len(proved) == len(runs):
        return f"{max(run['took'] for run in runs):.1f} s"
    gap = f"{mean(run['reported'] for run in answered):.1%}"
    return f"{gap} ({len(proved)})" if proved else gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", default=",".join(CLASSES))
    parser.add_argument("--sizes", default="14,20,30,50,100")
    parser.add_argument("--seconds", type=float, default=10)
    add_options(parser)
    given = parser.parse_args()
    log, sizes = Log(given.log), [int(size) for size in given.sizes.split(",")]

    def run(solver: str, kind: str, jobs: int, seed: int) -> Run:
        made = parasched.Problem.from_dict(problem(kind, jobs, seed))
        key = {
            "file": f"{kind} {jobs} {seed}",
            "solver": solver,
            "seconds": given.seconds,
            "seed": 0,
        }
        return log.get(key, lambda: run_once(made, key, given.peer_python))

    for solver, seeds in (("auto", given.seeds), ("cp-sat", given.peer_seeds)):
        lines = [
            f"| {solver} | " + " | ".join(map(str, sizes)) + " |",
            "| --- |" + " ---: |" * len(sizes),
        ]
        for kind in given.classes.split(","):
            cells = [cell([run(solver, kind, n, seed) for seed in range(seeds)]) for n in sizes]
            lines.append(f"| `{kind}` | {' | '.join(cells)} |")
        print("\n".join(lines if seeds else []), end="\n\n")


if __name__ == "__main__":
    main()
