"""What one shop rule costs: in the quality of a plan, in its certified gap, and in proofs.

    python benchmarks/rules.py --seeds 3
    python benchmarks/rules.py --seeds 3 --proofs 14,20

Each rule is added to a plain problem in a way that still allows the plan found for the plain
problem. The loss is how much worse the solve with the rule is than that plan, scored with the rule.
A problem is a class of `classes.py` or `vallada`, each with its jobs as in `early-tardy:100`, or a
file. Runs are logged and skipped as in `public.py`.
"""

from __future__ import annotations

import argparse
import copy
import random
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import mean
from typing import Any

from classes import CLASSES, problem, setup_tardiness
from runs import Log, Run

import parasched

Document = dict[str, Any]
PROBLEMS = (
    "vallada:100,setup-tardiness:60,tardiness-setups:100,learning-tardiness:100,early-tardy:100"
)


class Change:
    """A copy of a problem, with a method for each rule that adds it around a plan."""

    def __init__(self, document: Document, plain: Run, seed: int) -> None:
        self.document, self.random = copy.deepcopy(document) | {"version": 2}, random.Random(seed)
        self.jobs = {job["name"]: job for job in self.document["jobs"]}
        self.rows, self.objective = plain["schedule"], plain["objective"]
        self.span = max(row["end"] for row in self.rows)

    def shifts(self) -> None:
        """Five days, each with a night of half its length. Dates move with the clock."""
        day = round(self.span / 5)
        for machine in self.document["machines"]:
            machine["shifts"] = {"period": day + day // 2, "open": [[0, day]]}
        for job in self.jobs.values():
            for field in job.keys() & {"release", "due"}:
                job[field] += day // 2 * max(0, job[field] // day)

    def maintenance(self) -> None:
        begins = round(self.span * self.random.uniform(0.6, 0.9))
        self.document["machines"][0]["closed"] = [[begins, begins + 1]]

    def deadlines(self) -> None:
        for row in self.random.sample(self.rows, len(self.rows) // 5):
            self.jobs[row["job"]]["latest_end"] = round(row["end"] + 0.3 * self.span)

    def optional(self) -> None:
        for name in self.random.sample(sorted(self.jobs), len(self.jobs) // 10):
            self.jobs[name]["skip_cost"] = round(abs(self.objective) / 2)
        goals = self.document.get("objective", {}).get("goals", {"makespan": 1})
        self.document["objective"] = {"goals": goals | {"skip_cost": 1}}

    def precedences(self) -> None:
        early = [row["job"] for row in self.rows if row["end"] <= self.span / 2]
        late = [row["job"] for row in self.rows if row["start"] >= self.span / 2]
        for name in self.random.sample(late, len(self.rows) // 20):
            self.jobs[name]["after"] = [self.random.choice(early)]

    def operators(self) -> None:
        """A fifth of the jobs need one, and there are just enough for the plan."""
        tended = self.random.sample(self.rows, len(self.rows) // 5)
        for row in tended:
            self.jobs[row["job"]]["tools"] = {"operator": 1}
        busy = (sum(it["start"] <= row["start"] < it["end"] for it in tended) for row in tended)
        self.document["tools"] = {"operator": max(2, *busy)}


RULES = ("shifts", "maintenance", "deadlines", "optional", "precedences", "operators")


def document_of(name: str, seed: int) -> Document:
    kind, _, jobs = name.rpartition(":")
    if kind == "vallada":
        return parasched.generate(kind, int(jobs), max(2, int(jobs) // 10), seed).to_dict()
    if kind == "setup-tardiness":
        return setup_tardiness(int(jobs), seed)
    return problem(kind, int(jobs), seed) if kind else parasched.read(name).to_dict()


def solved(document: Document, seconds: float, seed: int) -> Run:
    result = parasched.solve(parasched.Problem.from_dict(document), time_limit=seconds, seed=seed)
    rows = [row.to_dict() for row in result.schedule]
    gap = 1.0 if result.gap is None else result.gap
    found = {"objective": result.objective, "overrun": result.overrun, "gap": gap}
    return found | {"took": result.seconds, "schedule": rows}


def with_rule(document: Document, plain: Run, rule: str, seconds: float, seed: int) -> Run:
    change = Change(document, plain, seed)
    getattr(change, rule)()
    run = solved(change.document, seconds, seed)
    del run["schedule"]
    scored = parasched.evaluate(parasched.Problem.from_dict(change.document), plain["schedule"])
    loss = (run["objective"] - scored.objective) / (scored.objective or 1.0)
    return run | {"loss": float("inf") if run["overrun"] else loss}


def runs_of(log: Log, name: str, rule: str | None, given: argparse.Namespace) -> list[Run]:
    runs = []
    for seed in range(given.first_seed, given.first_seed + given.seeds):
        document = document_of(name, seed)
        key = {"file": name, "seconds": given.seconds, "seed": seed}
        run = log.get(key | {"rule": None}, partial(solved, document, given.seconds, seed))
        if rule:
            make = partial(with_rule, document, run, rule, given.seconds, seed)
            run = log.get(key | {"rule": rule}, make)
        runs.append(run)
    return runs


def loss_cell(runs: list[Run]) -> str:
    gap = f"({100 * mean(run['gap'] for run in runs):.0f})"
    return f"{100 * mean(run['loss'] for run in runs):+.1f} {gap}" if runs[0]["rule"] else gap


def proof_cell(runs: list[Run]) -> str:
    return f"{sum(run['gap'] <= 1e-6 for run in runs)} of {len(runs)}"


def table(
    names: list[str], given: argparse.Namespace, log: Log, cell: Callable[[list[Run]], str]
) -> Iterator[str]:
    rules = [None, *given.rules.split(",")]
    runs = {name: [runs_of(log, name, rule, given) for rule in rules] for name in names}
    runs["All"] = [list(chain(*column)) for column in zip(*runs.values(), strict=True)]
    yield f"| Problem | {' | '.join(rule or 'plain' for rule in rules)} |"
    yield "| --- |" + " ---: |" * len(rules)
    for name, row in runs.items():
        yield f"| {Path(name).stem} | {' | '.join(map(cell, row))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", help="by default five, or the classes without tools")
    parser.add_argument("--rules", help="by default all, or the first four")
    parser.add_argument("--proofs", help="count the proofs at these numbers of jobs")
    parser.add_argument("--seconds", type=float, help="by default 5, or 10 for proofs")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--log", type=Path, help="a file of JSON lines")
    given = parser.parse_args()
    given.seconds = given.seconds or (10 if given.proofs else 5)
    given.rules = given.rules or ",".join(RULES[: 4 if given.proofs else None])
    log = Log(given.log)
    if not given.proofs:
        print(*table((given.problems or PROBLEMS).split(","), given, log, loss_cell), sep="\n")
    kinds = given.problems or ",".join(kind for kind in CLASSES if "tools" not in kind)
    for jobs in given.proofs.split(",") if given.proofs else ():
        names = [f"{kind}:{jobs}" for kind in kinds.split(",")]
        print(*table(names, given, log, proof_cell), "", sep="\n")


if __name__ == "__main__":
    main()
