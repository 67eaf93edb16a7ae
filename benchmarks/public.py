"""Gaps to the best known values on public instances.

    python benchmarks/public.py FOLDER --sets vallada --seconds 10 --seeds 1

FOLDER holds `best.csv` (file, best, kind) and the files that it names.
"""

from __future__ import annotations

import argparse
import csv
from pathlib import Path
from statistics import mean

import parasched


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", default="vallada", help="comma-separated subfolders")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    with (given.folder / "best.csv").open() as table:
        best = {row["file"]: float(row["best"]) for row in csv.DictReader(table)}
    for name in given.sets.split(","):
        gaps, reported = [], []
        for file in (file for file in best if file.startswith(f"{name}/")):
            problem = parasched.read(given.folder / file)
            runs = [
                parasched.solve(problem, given.method, time_limit=given.seconds, seed=s)
                for s in range(given.seeds)
            ]
            gaps.append(mean((run.objective - best[file]) / (best[file] or 1) for run in runs))
            reported.append(mean(run.gap for run in runs))
            found = " ".join(f"{run.objective:g}" for run in runs)
            print(
                f"{file:36} best {best[file]:<8g} found {found}  {gaps[-1]:+.2%}"
                f"  reported {reported[-1]:.2%}",
                flush=True,
            )
        print(f"{name}: mean gap {mean(gaps):+.2%}, mean reported gap {mean(reported):.2%}")


if __name__ == "__main__":
    main()
