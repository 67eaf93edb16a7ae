"""A plant with shifts, family setups and operators; and a rush order in a running plan.

    python benchmarks/plant.py [--orders 2000,20000]

Each order passes five of ten stages of five machines. Times are of the whole process, as in
`scale.py`.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scale import solve

import parasched

STAGES, WIDTH, STEPS, FAMILIES = 10, 5, 5, 12


def plant(orders: int) -> dict[str, Any]:
    random, names = np.random.default_rng(0), [f"F{f}" for f in range(FAMILIES)]
    # The hours on the clock that all work would take at 16 a day, without setups.
    span, jobs = orders * STEPS * 1.25 / (STAGES * WIDTH) * 1.5, []
    for order in range(orders):
        release, family = round(random.uniform(0, 0.8 * span)), names[random.integers(FAMILIES)]
        route = np.sort(random.choice(STAGES, STEPS, replace=False))
        for step, stage in enumerate(route):
            hours = random.integers(1, 10) / 4
            job = {"name": f"O{order}/{step}", "family": family, "release": release}
            job["durations"] = {f"S{stage}M{k}": hours for k in range(WIDTH)}
            job |= {"after": [jobs[-1]["name"]]} if step else {}
            jobs.append(job | ({"tools": ["operator"]} if stage % 2 else {}))
        jobs[-1] |= {"due": release + 24 + round(random.uniform(0, 0.3 * span))}
        jobs[-1] |= {"weight": int(random.integers(1, 4))}
    shifts = {"period": 24, "open": [[6, 22]]}
    machines = [
        {"name": f"S{s}M{k}", "shifts": shifts} for s in range(STAGES) for k in range(WIDTH)
    ]
    times = (random.integers(1, 5, (FAMILIES, FAMILIES)) / 4 * (1 - np.eye(FAMILIES))).tolist()
    setups = [{"families": names, "times": times}]
    return {
        "version": 2,
        "tools": {"operator": 22},
        "machines": machines,
        "jobs": jobs,
        "setups": setups,
    }


def rush_order() -> None:
    data = plant(100)
    old = parasched.solve(parasched.Problem.from_dict(data), time_limit=5)
    rush = [
        job | {"name": f"rush/{i}", "release": 0, "after": [f"rush/{i - 1}"] if i else []}
        for i, job in enumerate(data["jobs"][:STEPS])
    ]
    rush[-1] |= {"due": 20, "weight": 20}
    goals = {"goals": {"tardiness": 1, "moved_jobs": 1}}
    new = parasched.Problem.from_dict(data | {"jobs": data["jobs"] + rush, "objective": goals})
    started = time.perf_counter()
    result = parasched.solve(new, start=old, time_limit=1)
    seconds = time.perf_counter() - started
    end = next(job.end for job in result.schedule if job.job == rush[-1]["name"])
    print(
        f"rush order in 500 jobs: {seconds:.2f} s, it ends at {end:g} for 20; "
        f"{result.measures['moved_jobs']:g} jobs moved; tardiness {old.objective:g} before, "
        f"{result.measures['tardiness']:g} after"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", default="2000,20000")
    rush_order()
    for orders in map(int, parser.parse_args().orders.split(",")):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "plant.json").write_text(json.dumps(plant(orders)))
            greedy, set_up, _ = solve(path, "--method", "lpt")
            ours, seconds, memory = solve(path)
        print(
            f"{orders:,} orders: tardiness {ours['objective'] / greedy['objective']:.1%} of lpt's; "
            f"process {seconds:.1f} s (lpt {set_up:.1f} s), {memory:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
