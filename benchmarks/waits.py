"""Longest waits: no-wait flow shops against their optima, and a food plant with a day-shift setter.

    python benchmarks/waits.py [--seconds 10] [--seeds 3] [--first-seed 0]

A no-wait flow shop's least makespan is the length of a shortest tour. HiGHS finds that here, with
subtour cuts, and without any of the library's code.
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, kron, vstack
from scipy.sparse.csgraph import connected_components

import parasched

FLOW_SHOPS = (20, 5), (50, 5), (100, 10), (200, 20)


def flow_shop(times: np.ndarray, wait: float = 0, width: int = 1) -> dict[str, Any]:
    """The times are by order and stage, and each stage has `width` machines."""
    stages = [[f"S{s}M{k}" for k in range(width)] for s in range(times.shape[1])]
    jobs = []
    for order, row in enumerate(times.tolist()):
        for s, time in enumerate(row):
            job = {"name": f"O{order}/{s}", "durations": dict.fromkeys(stages[s], time)}
            earlier = f"O{order}/{s - 1}"
            jobs.append(job | ({"after": [earlier], "within": {earlier: wait}} if s else {}))
    return {"machines": [{"name": name} for stage in stages for name in stage], "jobs": jobs}


def shortest_tour(times: np.ndarray) -> float:
    """Order 0 takes no time, and stands for the empty shop."""
    times = np.vstack((0 * times[:1], times))
    n, ends = len(times), times.cumsum(axis=1)
    delay = (ends[:, None] - (ends - times)[None]).max(axis=2)
    ones = np.ones((1, n))
    degrees = vstack((kron(eye_array(n), ones), kron(ones, eye_array(n))))
    rows, allowed = [LinearConstraint(degrees, 1, 1)], Bounds(0, 1 - np.eye(n).ravel())
    while True:
        found = milp(
            delay.ravel(),
            constraints=rows,
            integrality=1,
            bounds=allowed,
            options={"mip_rel_gap": 0},
        )
        count, ring = connected_components(found.x.reshape(n, n) > 0.5)
        if count == 1:
            return round(found.fun)
        for inside in (ring == i for i in range(count)):
            cut = csr_array(np.outer(inside, inside).reshape(1, -1).astype(float))
            rows.append(LinearConstraint(cut, ub=inside.sum() - 1))


def food_plant(orders: int, seed: int, *, unbroken: bool = True) -> dict[str, Any]:
    """Three mixers and four packing lines work two shifts. One setter changes the lines by day."""
    random, recipes = np.random.default_rng(seed), [f"R{r}" for r in range(8)]
    mixers, lines = [f"Mixer {k}" for k in (1, 2, 3)], [f"Line {k}" for k in (1, 2, 3, 4)]
    days, jobs = orders / 22, []
    for order in range(orders):
        recipe, mixing, packing = random.choice(recipes), *random.integers((3, 4), (10, 13)) / 4
        due = 24 * int(random.integers(1, days + 1.5)) - 2
        able = random.choice(lines, random.integers(2, 5), replace=False).tolist()
        shared = {"family": str(recipe), "unbroken": unbroken}
        mix = {"name": f"O{order}/mix", "durations": dict.fromkeys(mixers, float(mixing))}
        pack = {"name": f"O{order}/pack", "durations": dict.fromkeys(able, float(packing))}
        pack |= {"after": [mix["name"]], "within": {mix["name"]: 2}, "due": due}
        jobs += [mix | shared, pack | shared | {"weight": int(random.integers(1, 4))}]

    def setups(machines: list[str], quarters: tuple[int, int]) -> dict[str, Any]:
        times = random.integers(*quarters, (8, 8)) / 4 * (1 - np.eye(8))
        return {"machines": machines, "families": recipes, "times": times.tolist()}

    two_shifts, day_shift = ({"period": 24, "open": [[6, closes]]} for closes in (22, 14))
    return {
        "machines": [{"name": name, "shifts": two_shifts} for name in mixers + lines],
        "jobs": jobs,
        "setups": [setups(mixers, (1, 4)), setups(lines, (2, 7)) | {"crew": "setter"}],
        "tools": {"setter": {"shifts": day_shift}},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)

    def solved(data: dict[str, Any], factor: float = 1) -> parasched.Result:
        problem = parasched.Problem.from_dict(data)
        return parasched.solve(problem, time_limit=factor * options.seconds)

    for orders, stages in FLOW_SHOPS:
        for seed in seeds:
            times = np.random.default_rng(seed).integers(1, 100, (orders, stages))
            ours, optimum = solved(flow_shop(times)), shortest_tour(times)
            print(
                f"no-wait {orders} x {stages}, seed {seed}: {ours.objective / optimum - 1:+.2%} "
                f"on {optimum}, {ours.status}, overrun {ours.overrun:g}, {ours.seconds:.1f} s",
                flush=True,
            )
    for orders in (110, 1000):
        for seed in seeds:
            data = food_plant(orders, seed)
            ours, longer = solved(data), solved(data, 4)
            print(
                f"plant of {orders} orders, seed {seed}: tardiness {ours.objective:g} "
                f"({longer.objective:g} in four times the time), overrun {ours.overrun:g}",
                flush=True,
            )


if __name__ == "__main__":
    main()
