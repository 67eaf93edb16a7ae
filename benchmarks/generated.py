"""The default solve on generated problems: its reported gap, and the papers' methods beside it.

    python benchmarks/generated.py [--only pakzad,behnamian,large]

`lp` and `th` scores are compared under the ranges that the default solve used.
"""

from __future__ import annotations

import argparse

import parasched
from parasched import Problem, Result

PAKZAD_SIZES = [(n, m) for n in (8, 16, 24, 32, 40) for m in (3, 4)]
PAKZAD_SIZES += [(n, m) for n in (50, 100, 150, 200, 250) for m in (5, 10)]
PAKZAD_SIZES += [(n, m) for n in (300, 400, 500) for m in (25, 50)]


def under_ranges(result: Result) -> Problem:
    problem = result.problem
    return problem.replace(objective={**vars(problem.objective), "ranges": result.ranges or {}})


def pakzad(seed: int) -> None:
    for n, m in PAKZAD_SIZES:
        ours = parasched.solve(parasched.generate("pakzad", n, m, seed), seed=seed)
        theirs = parasched.solve(under_ranges(ours), "lfepso", time_limit=ours.seconds, seed=seed)
        print(
            f"pakzad {n} x {m}: {ours.objective:.5f} {ours.status} in {ours.seconds:.1f} s, "
            f"gap {ours.gap:.3%}; lfepso {theirs.objective:.5f}",
            flush=True,
        )


def behnamian(seed: int) -> None:
    for shortest, longest in ((10, 20), (50, 70)):
        ours = parasched.solve(
            parasched.generate("behnamian", 100, 10, seed, shortest=shortest, longest=longest)
        )
        print(
            f"behnamian 100 x 10, times {shortest} to {longest}: gap {ours.gap:.3%} in "
            f"{ours.seconds:.2f} s"
        )


def large(seed: int) -> None:
    for family, n, m, rivals in (
        ("yeh", 1000, 30, ("sa", "ga")),
        ("asghari", 500, 200, ("sa-epoch", "ga-adaptive")),
    ):
        ours = parasched.solve(parasched.generate(family, n, m, seed), time_limit=1, seed=seed)
        theirs = {
            name: parasched.solve(under_ranges(ours), name, time_limit=10, seed=seed)
            for name in rivals
        }
        others = ", ".join(f"{name} {result.objective:.5g}" for name, result in theirs.items())
        print(
            f"{family} {n} x {m}: {ours.objective:.5g} in {ours.seconds:.2f} s; at 10 s {others}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="pakzad,behnamian,large")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    for name in given.only.split(","):
        {"pakzad": pakzad, "behnamian": behnamian, "large": large}[name](given.seed)


if __name__ == "__main__":
    main()
