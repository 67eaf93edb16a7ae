"""What each specialised engine of the search is worth: `search` with it, and without it.

    python benchmarks/engines.py --seeds 30

The loss is how much worse the score is without the engine, on generated problems that suit it.
Its standard error stands behind it.
Runs are logged and skipped as in `public.py`.
"""

from __future__ import annotations

import argparse
import random
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from statistics import mean, stdev
from typing import Any
from unittest.mock import patch

import twists
from classes import problem, setup_tardiness
from runs import Log, Run

import parasched
from parasched._problem.scope import Scope
from parasched.heuristics._search import engines

Document = dict[str, Any]


def identical_tardiness(seed: int) -> Document:
    document = problem("tardiness", 100, seed)
    for job in document["jobs"]:
        job["duration"] = job.pop("durations")["M1"]
    return document


def shop(seed: int, orders: int, is_flow_line: bool) -> Document:
    """Each order passes five stages of three like machines, all by one route or each by its own."""
    r, jobs = random.Random(seed), list[Document]()
    for order in range(orders):
        for step, stage in enumerate(range(5) if is_flow_line else r.sample(range(5), 5)):
            durations = dict.fromkeys((f"M{stage}{k}" for k in "abc"), r.randint(1, 99))
            after = {"after": [jobs[-1]["name"]]} if step else {}
            jobs.append({"name": f"{order}.{step}", "durations": durations} | after)
    machines = [{"name": f"M{stage}{k}"} for stage in range(5) for k in "abc"]
    return {"version": 2, "machines": machines, "jobs": jobs}


def scarce_tools(seed: int) -> Document:
    r = random.Random(seed)
    jobs = [
        {
            "name": f"J{j}",
            "duration": r.randint(1, 800),
            "tools": [f"T{t}" for t in range(10) if r.random() < 0.3] * (r.random() < 0.5),
        }
        for j in range(200)
    ]
    return {"machines": [{"name": f"M{k}"} for k in range(20)], "jobs": jobs}


def vallada(seed: int) -> Document:
    return parasched.generate("vallada", 100, 10, seed).to_dict()


def one_machine(seed: int) -> Document:
    """Only the tighter due dates, since a score of 0 gives no ratio."""
    return setup_tardiness(60, 3 * (seed // 2) + 1 + seed % 2)


def never(*_: object) -> None:
    """In place of the test of whether an engine suits a problem."""


NOTHING = Scope("no engine", set(), set())
# An engine, its problem, and what turns the engine off.
CASES: list[tuple[str, str, Callable[[int], Document], Document]] = [
    ("Loads", "`vallada`, 100 × 10", vallada, {"LOADS": NOTHING}),
    ("Additive", "`setup-tardiness`, 60 × 1", one_machine, {"ADDITIVE": NOTHING}),
    *(
        ("Additive", f"`{kind}`, {n:,} jobs", partial(problem, kind, n), {"ADDITIVE": NOTHING})
        for kind in ("tardiness-setups", "flow-releases")
        for n in (300, 5000)
    ),
    ("Queued", "Tardiness, 100 × 6 identical", identical_tardiness, {"is_one_queue": never}),
    (
        "Tabu",
        "Job shop, 100 × 15",
        partial(shop, orders=20, is_flow_line=False),
        {"is_job_shop": never},
    ),
    (
        "Flow line",
        "Flow shop, 500 × 15",
        partial(shop, orders=100, is_flow_line=True),
        {"flow_line": never},
    ),
    ("Tools alone", "Ten scarce tools, 200 × 20", scarce_tools, {"do_tools_decide": never}),
    (
        "Time grid",
        "`tariff`, 100 × 6",
        partial(twists.problem, "tariff", 100),
        {"suits_time_grid": never},
    ),
]


def solved(document: Document, switch: Document, seconds: float, seed: int) -> Run:
    given = parasched.Problem.from_dict(document)
    with patch.multiple(engines, **switch) if switch else nullcontext():
        result = parasched.solve(given, "search", time_limit=seconds, seed=seed)
    return {"objective": result.objective}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--log", type=Path, help="a file of JSON lines")
    given = parser.parse_args()
    log = Log(given.log)
    print(
        "| Engine | Problem | Loss without it | Wins, ties, losses |\n| --- | --- | ---: | ---: |"
    )
    for engine, name, generate, switch in CASES:
        losses = []
        for seed in range(given.seeds):
            key = {"file": name, "seconds": given.seconds, "seed": seed}
            with_it, without = (
                log.get(
                    key | {"without": bool(it)},
                    partial(solved, generate(seed), it, given.seconds, seed),
                )["objective"]
                for it in ({}, switch)
            )
            losses.append(without / with_it - 1)
        counts = sum(x > 0 for x in losses), losses.count(0), sum(x < 0 for x in losses)
        error = f" ± {stdev(losses) / len(losses) ** 0.5:.1%}" if len(losses) > 1 else ""
        print(f"| {engine} | {name} | {mean(losses):+.1%}{error} | {', '.join(map(str, counts))} |")


if __name__ == "__main__":
    main()
