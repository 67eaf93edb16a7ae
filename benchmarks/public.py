"""parasched and its peers on public instances, side by side, with equal time and cores.

    python benchmarks/public.py FOLDER --seconds 1,10 --seeds 5 --peers cp-sat,highs,sa

FOLDER holds `best.csv` (file, best, kind) and the files that it names. A peer is `cp-sat`
(OR-Tools, from the `bench` extra), `highs` (our best formulation, with no warm start), or any
method of ours. Each run is appended to the log, and a repeated command skips what is there.
"""

from __future__ import annotations

import argparse
import csv
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean

from runs import Log, Run, add_options, run_once

import parasched


def all_runs(given: argparse.Namespace, files: list[str]) -> Iterator[Run]:
    log, peers = Log(given.log), filter(None, given.peers.split(","))
    seeds = {"auto": given.seeds} | dict.fromkeys(peers, given.peer_seeds)
    for file in files:
        problem = parasched.read(given.folder / file)
        for seconds in map(float, given.seconds.split(",")):
            for solver, seed in ((name, s) for name, count in seeds.items() for s in range(count)):
                key = {"file": file, "solver": solver, "seconds": seconds, "seed": seed}
                yield log.get(key, partial(run_once, problem, key, given.peer_python))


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
        line += f", gap {mean(gaps):+.3%}" if gaps else ""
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
        line += f", reported {mean(run['reported'] for run in found):.2%}" if found else ""
        yield f"{line}, beats all our seeds on {sorted(wins) or 'none'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", default="", help="folders; by default all")
    parser.add_argument("--seconds", default="10")
    parser.add_argument("--peers", default="")
    add_options(parser)
    given = parser.parse_args()
    with (given.folder / "best.csv").open() as table:
        best = {row["file"]: float(row["best"]) for row in csv.DictReader(table)}
    files = [file for file in best if not given.sets or file.split("/")[0] in given.sets.split(",")]
    print("\n".join(summary(list(all_runs(given, files)), best)))


if __name__ == "__main__":
    main()
