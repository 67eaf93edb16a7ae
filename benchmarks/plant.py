"""A plant with shifts, family setups and operators.

    python benchmarks/plant.py [--orders 2000,20000]

Each order passes five of ten stages of five machines. Times are of the whole process, as in
`scale.py`.
"""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scale import solve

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", default="2000,20000")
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
