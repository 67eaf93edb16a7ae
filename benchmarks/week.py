"""A rush order joins a searched plan: how steady the new plan is, and how soon it is promised.

    python benchmarks/week.py [--only steady,promise] [--seconds 10] [--seeds 2]

Moved jobs are counted here, without the library's code. The time of a promise is that of the whole
process.
"""

from __future__ import annotations

import argparse
import copy
import json
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from classes import problem
from plant import plant
from waits import food_plant

import parasched

Document = dict[str, Any]


def moulding_shop(jobs: int, seed: int) -> Document:
    """Each job needs its mould, which fits three presses. One setter changes moulds by day."""
    random, presses = np.random.default_rng(seed), [f"Press {k + 1}" for k in range(8)]
    moulds = [f"Mould {f + 1}" for f in range(max(8, jobs // 5))]
    fits = {mould: random.choice(presses, 3, replace=False).tolist() for mould in moulds}
    days, records = jobs * 5.5 / 8 / 16, []
    for j in range(jobs):
        mould, hours = str(random.choice(moulds)), float(random.integers(4, 33) / 4)
        job = {"name": f"W{j + 1}", "durations": dict.fromkeys(fits[mould], hours)}
        due = 24 * int(random.integers(1, days + 1.5))
        job |= {"family": mould, "tools": [mould], "due": due}
        records.append(job | {"weight": int(random.integers(1, 4))})
    into = random.integers(3, 8, len(moulds)) / 4
    times = (into * (1 - np.eye(len(moulds)))).tolist()
    return {
        "machines": [{"name": k, "shifts": {"period": 24, "open": [[6, 22]]}} for k in presses],
        "jobs": records,
        "setups": [
            {"families": moulds, "times": times, "initial": into.tolist(), "crew": "setter"}
        ],
        "tools": {"setter": {"shifts": {"period": 24, "open": [[6, 18]]}}},
    }


def routes(jobs: int, seed: int) -> Document:
    """The plant of `plant.py` on two machines a stage, and with due dates that are hard to meet."""
    data = plant(jobs // 5)
    data["machines"] = [it for it in data["machines"] if it["name"][-1] in "01"]
    for job in data["jobs"]:
        job["durations"] = {k: it for k, it in job["durations"].items() if k[-1] in "01"}
        job |= {"due": job["due"] - 8 - seed} if "due" in job else {}
    return data | {"tools": {"operator": 6}}


SHOPS: dict[str, Callable[[int, int], Document]] = {
    "moulding": moulding_shop,
    "food plant": lambda jobs, seed: food_plant(jobs // 2, seed),
    "routes": routes,
    **{kind: partial(problem, kind) for kind in ("tardiness-setups", "early-tardy")},
    **{kind: partial(problem, kind) for kind in ("makespan-setups", "flow-releases")},
}


def with_rush_order(data: Document) -> tuple[Document, Document]:
    """Without and with its last order, which becomes weighty and is due soon."""
    data = copy.deepcopy(data)
    for job in data["jobs"]:
        job["extra"] = {"order": job["name"].partition("/")[0]}
    rush = [job for job in data["jobs"] if job["extra"] == data["jobs"][-1]["extra"]]
    dues = [job["due"] for job in data["jobs"] if "due" in job]
    for job in rush:
        job |= {"extra": {"order": "rush"}, "release": 0}
    rush[-1] |= {"weight": 10} | ({"due": min(dues)} if dues else {})
    return data | {"jobs": data["jobs"][: -len(rush)]}, data


def moved(old: parasched.Result, new: parasched.Result) -> int:
    places = {row.job: (row.machine, turn) for turn, row in enumerate(old.schedule)}
    tails: dict[str, list[int]] = {}
    for row in new.schedule:
        machine, turn = places.get(row.job, (None, 0))
        if machine == row.machine:
            at = bisect_left(own := tails.setdefault(machine, []), turn)
            own[at : at + 1] = [turn]
    return len(places) - sum(map(len, tails.values()))


def steady(name: str, seed: int, seconds: float) -> None:
    before, after = map(parasched.Problem.from_dict, with_rush_order(SHOPS[name](150, seed)))
    solve = partial(parasched.solve, time_limit=seconds)
    old, free, again = solve(before), solve(after), solve(after, seed=1)
    cells = [f"{name}, seed {seed}: free {free.objective:g}, {moved(old, free)} moved"]
    cells.append(f"with another seed {again.objective / free.objective - 1:+.1%}")
    for percent in (None, 2):
        new = solve(after, start=old, steady=percent)
        change = new.objective / free.objective - 1
        cells.append(f"steady {percent or 0}: {change:+.1%}, {moved(old, new)} moved")
    print("; ".join(cells), flush=True)


def promise(name: str, seed: int, seconds: float) -> None:
    before, after = with_rush_order(SHOPS[name](500, seed))
    with tempfile.TemporaryDirectory() as folder:
        shop, plan = Path(folder) / "shop.json", Path(folder) / "plan.json"
        shop.write_text(json.dumps(after))
        old = parasched.solve(parasched.Problem.from_dict(before), time_limit=seconds)
        parasched.write(old, plan)
        cells = []
        for limit in ((), ("--time-limit", str(seconds))):
            command = [sys.executable, "-m", "parasched", "promise", shop, plan, "--order", "rush"]
            started = time.perf_counter()
            run = subprocess.run([*command, "--json", *limit], capture_output=True, check=False)
            took, answer = time.perf_counter() - started, json.loads(run.stdout)
            cells.append(
                f"{took:.1f} s: end {answer['end']:g}, at any price {answer['rush_end']:g}"
            )
    print(
        f"{name}, seed {seed}, plan until {old.measures['makespan']:g}: {'; '.join(cells)}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="steady,promise")
    parser.add_argument("--shops", default=",".join(SHOPS))
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    for part in options.only.split(","):
        for name in options.shops.split(","):
            for seed in range(options.first_seed, options.first_seed + options.seeds):
                {"steady": steady, "promise": promise}[part](name, seed, options.seconds)


if __name__ == "__main__":
    main()
