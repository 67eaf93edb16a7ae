"""How far past its time limit a solve returns, on large problems under shop rules.

    python benchmarks/time_limits.py [--jobs 5000,20000,100000] [--time-limit 2] [--kinds plant]

The time is that of `parasched.solve`, without reading, writing and compiling.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from plant import STEPS, plant

import parasched

Data = dict[str, Any]
SHIFTS = {"period": 24, "open": [[6, 14], [14.5, 22]]}


def orders(jobs: int, machines: int = 50, **goals: float) -> Data:
    """Single jobs with families and due dates, on machines with shifts."""
    random, span = np.random.default_rng(0), jobs * 2.5 / machines
    families = [f"F{f}" for f in range(12)]
    times = random.integers(1, 5, (12, 12)) / 4 * (1 - np.eye(12))
    return {
        "machines": [{"name": f"M{k}", "shifts": SHIFTS} for k in range(machines)],
        "jobs": [
            {
                "name": f"J{j}",
                "duration": int(random.integers(1, 10)) / 4,
                "family": families[random.integers(12)],
                "due": round(random.uniform(0, span)),
            }
            for j in range(jobs)
        ],
        "setups": [{"families": families, "times": times.tolist()}],
        "objective": {"goals": goals or {"tardiness": 1}},
    }


def with_jobs(data: Data, fields: Callable[[int, Data], Data]) -> Data:
    return data | {"jobs": [job | fields(j, job) for j, job in enumerate(data["jobs"])]}


def with_goals(data: Data, **goals: float) -> Data:
    return data | {"objective": {"goals": goals}}


def plain(data: Data) -> Data:
    return data | {"machines": [{"name": machine["name"]} for machine in data["machines"]]}


def combined(data: Data, combine: str) -> Data:
    return data | {"objective": data["objective"] | {"combine": combine}}


def with_crew(data: Data) -> Data:
    return data | {"setups": [data["setups"][0] | {"crew": "setter"}], "tools": {"setter": 9}}


KINDS: dict[str, Callable[[int], Data]] = {
    "shifts": orders,
    "wide": lambda n: orders(n, machines=500),
    "plant": lambda n: plant(n // STEPS),
    "plant-makespan": lambda n: with_goals(plant(n // STEPS), makespan=1),
    "plant-earliness": lambda n: with_goals(plant(n // STEPS), tardiness=1, earliness=0.2),
    "chain": lambda n: with_jobs(orders(n), lambda j, _: {"after": [f"J{j - 1}"][:j]}),
    "crew": lambda n: with_crew(orders(n)),
    "limits": lambda n: with_jobs(orders(n), lambda _, job: {"latest_end": 2 * job["due"] + 48}),
    "unbroken": lambda n: with_jobs(orders(n, late_jobs=1), lambda *_: {"unbroken": True}),
    "optional": lambda n: with_jobs(
        orders(n, tardiness=1, skip_cost=1), lambda *_: {"skip_cost": 9}
    ),
    "earliness": lambda n: orders(n, tardiness=1, earliness=0.2),
    "operators": lambda n: (
        with_jobs(plain(orders(n)), lambda *_: {"tools": ["operator"]})
        | {"tools": {"operator": 40}}
    ),
    "ranges": lambda n: combined(orders(n, tardiness=1, setup_time=1), "lp"),
    "front": lambda n: combined(orders(n, tardiness=1, setup_time=1), "pareto"),
    "no-rules": lambda n: plain(orders(n, machines=1000)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", default="5000,20000,100000")
    parser.add_argument("--kinds", default=",".join(KINDS))
    parser.add_argument("--time-limit", type=float, default=2.0)
    options = parser.parse_args()
    parasched.solve(parasched.Problem.from_dict(plant(20)), time_limit=1)  # loads the code
    for kind in options.kinds.split(","):
        cells = []
        for jobs in map(int, options.jobs.split(",")):
            problem = parasched.Problem.from_dict(KINDS[kind](jobs))
            started = time.perf_counter()
            parasched.solve(problem, time_limit=options.time_limit)
            ratio = (time.perf_counter() - started) / options.time_limit
            cells.append(f"{jobs:,} jobs {ratio:.2f}")
        print(f"{kind}, as a share of the limit: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
