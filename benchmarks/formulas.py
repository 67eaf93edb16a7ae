"""The default solve under formulas: the twelve twists, and built-in laws restated as formulas.

    python benchmarks/formulas.py --seeds 3

Prints Markdown tables. Cells of proofs are as in `ladder.py`. Runs are logged and skipped as in
`public.py`.
"""

from __future__ import annotations

import argparse
from statistics import mean
from typing import Any

import classes
import twists
from ladder import cell
from runs import Log, Run, add_options, run_once

import parasched

# By class: who has the built-in field, its name, and the formula that restates it.
LAWS = {
    "learning-tardiness": ("machines", "learning", "duration * position ** {}"),
    "deterioration-flow": ("jobs", "deterioration", "duration + {} * start"),
}
# The last form has a floor that never binds, so that presolve cannot turn it back into the field.
FORMS = {"built in": None, "formula": "{}", "interpreted": "max({}, 0.001 * position)"}


def restated(kind: str, jobs: int, seed: int, form: str | None) -> dict[str, Any]:
    data, (owners, field, law) = classes.problem(kind, jobs, seed), LAWS[kind]
    if form:
        for owner in data[owners]:
            owner["values"] = {"rate": owner.pop(field)}
        data["formulas"] = {"work": form.format(law.format("rate"))}
    return data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--twists", default=",".join(twists.TWISTS))
    parser.add_argument("--laws", default=",".join(LAWS))
    parser.add_argument("--sizes", default="12,20,50")
    parser.add_argument("--seconds", type=float, default=10)
    add_options(parser)
    given = parser.parse_args()
    log, sizes = Log(given.log), [int(size) for size in given.sizes.split(",")]

    def runs(name: str, make: Any) -> list[Run]:
        found = []
        for seed in range(given.seeds):
            key = {"file": f"{name} {seed}", "solver": "auto", "seconds": given.seconds, "seed": 0}
            problem = parasched.Problem.from_dict(make(seed))
            found.append(log.get(key, lambda p=problem, key=key: run_once(p, key, "")))
        return found

    lines = [f"| Twist | {' | '.join(map(str, sizes))} |", "| --- |" + " ---: |" * len(sizes)]
    for kind in filter(None, given.twists.split(",")):
        found = [runs(f"{kind} {n}", lambda s, k=kind, n=n: twists.problem(k, n, s)) for n in sizes]
        lines.append(f"| `{kind}` | {' | '.join(map(cell, found))} |")
    lines += ["", "| Class | Law | Proof at 20 | Loss at 100 | Gap at 100 |"]
    lines.append("| --- | --- | ---: | ---: | ---: |")
    for kind in filter(None, given.laws.split(",")):
        built_in: list[Run] = []
        for name, form in FORMS.items():
            small, large = (
                runs(f"{kind} {name} {n}", lambda s, k=kind, n=n, f=form: restated(k, n, s, f))
                for n in (20, 100)
            )
            built_in = built_in or large
            pairs = zip(large, built_in, strict=True)
            loss = mean(own["objective"] / other["objective"] - 1 for own, other in pairs)
            lines.append(f"| `{kind}` | {name} | {cell(small)} | {loss:+.2%} | {cell(large)} |")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
