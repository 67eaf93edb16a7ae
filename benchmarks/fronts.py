"""Our Pareto search against `mopso` and pymoo's NSGA-II, at equal time on one core.

    python benchmarks/fronts.py --seconds 2 --seeds 10

NSGA-II searches the keys of our public evaluator. Needs the `bench` extra.
"""

from __future__ import annotations

import argparse
from statistics import mean
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import parasched
from parasched.compare._front_metrics import front_values, metrics_of

SIZES = ((20, 3), (50, 5), (100, 10))


class RandomKeys(PymooProblem):
    def __init__(self, problem: parasched.Problem) -> None:
        self.evaluator = evaluator = parasched.heuristics.Evaluator(problem)
        super().__init__(n_var=evaluator.data.jobs, n_obj=len(evaluator.goal_names), xl=0, xu=1)

    def _evaluate(self, keys: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.evaluator.goals(keys)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()
    for n, m in SIZES:
        volumes: dict[str, list[float]] = {"search": [], "mopso": [], "nsga2": []}
        for seed in range(given.seeds):
            problem = parasched.generate("torabi", n, m, seed)
            limits = {"time_limit": given.seconds, "seed": seed, "threads": 1}
            fronts = {
                name: front_values(parasched.solve(problem, name, **limits))
                for name in ("search", "mopso")
            }
            stop = TimeBasedTermination(given.seconds)
            fronts["nsga2"] = minimize(RandomKeys(problem), NSGA2(), stop, seed=seed).F
            for name, metrics in metrics_of(fronts).items():
                volumes[name].append(metrics.hypervolume)
        wins = sum(ours > max(others) for ours, *others in zip(*volumes.values(), strict=True))
        means = ", ".join(f"{name} {mean(values):.3f}" for name, values in volumes.items())
        print(
            f"{n} x {m}: search is largest in {wins} of {given.seeds}; means: {means}", flush=True
        )


if __name__ == "__main__":
    main()
