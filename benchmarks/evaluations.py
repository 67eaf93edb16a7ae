"""Evaluations per second: `lfepso` against mealpy's PSO calling our plain-Python checker.

    python benchmarks/evaluations.py --seconds 5

Both search the same permutation encoding of a generated `pakzad` problem, under the same ranges.
Needs the `bench` extra.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
from mealpy import PSO, FloatVar

import parasched
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.plan import Plan

JOBS, MACHINES = 100, 10


def mealpy_rate(problem: parasched.Problem, seconds: float) -> float:
    instance = problem._instance
    criterion, calls = Criterion.of(instance, problem.objective.ranges), []

    def loss(position: np.ndarray) -> float:
        pairs, waiting = [], []
        for gene in [*np.argsort(position).tolist(), JOBS + MACHINES - 1]:
            if gene < JOBS:
                waiting.append(gene)
            else:
                pairs, waiting = pairs + [(job, gene - JOBS) for job in waiting], []
        calls.append(None)
        return check(instance, Plan.from_pairs(pairs), criterion).loss

    bounds = FloatVar(lb=[0.0] * (JOBS + MACHINES - 1), ub=[1.0] * (JOBS + MACHINES - 1))
    task = {"obj_func": loss, "bounds": bounds, "minmax": "min", "log_to": None}
    started = time.perf_counter()
    PSO.OriginalPSO(epoch=100_000, pop_size=50).solve(
        task, termination={"max_time": seconds}, seed=0
    )
    return len(calls) / (time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5)
    seconds = parser.parse_args().seconds
    problem = parasched.generate("pakzad", JOBS, MACHINES)
    ranges = parasched.solve(problem, "search", time_limit=2).ranges
    problem = problem.replace(objective={**vars(problem.objective), "ranges": ranges})
    result = parasched.solve(problem, "lfepso", time_limit=seconds)
    ours, theirs = result.evaluations / result.seconds, mealpy_rate(problem, seconds)
    print(f"lfepso {ours:,.0f}/s, mealpy {theirs:,.0f}/s: {ours / theirs:.0f} times as many")


if __name__ == "__main__":
    main()
