"""Evaluations per second: the public evaluator, beside our own methods and `evaluate`.

python benchmarks/evaluations.py --seconds 1
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import parasched

BATCH = 1000
PROBLEMS = [(family, *size) for family in ("vallada", "yeh") for size in ((50, 5), (500, 20))]
METHODS = ("sa", "ga", "lfepso")


def calls_per_second(call: Callable[[], object], seconds: float) -> float:
    started, calls = time.perf_counter(), 0
    while time.perf_counter() - started < seconds:
        call()
        calls += 1
    return calls / (time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1)
    seconds = parser.parse_args().seconds
    for family, n, m in PROBLEMS:
        problem = parasched.generate(family, n, m)
        evaluator = parasched.heuristics.Evaluator(problem)
        keys = np.random.default_rng(0).random((BATCH, n))
        ours = BATCH * calls_per_second(partial(evaluator.losses, keys), seconds)
        results = {name: parasched.solve(problem, name, time_limit=seconds) for name in METHODS}
        rates = {name: result.evaluations / result.seconds for name, result in results.items()}
        checking = partial(parasched.evaluate, problem, evaluator.schedule(keys[0]))
        rates["evaluate"] = calls_per_second(checking, seconds)
        ratios = ", ".join(f"{ours / rate:.2f} × {name}" for name, rate in rates.items())
        print(f"{family} {n} x {m}: losses {ours:,.0f}/s, which is {ratios}", flush=True)


if __name__ == "__main__":
    main()
