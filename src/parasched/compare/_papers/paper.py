"""What describes a paper's study, and the helpers that the five descriptions share."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any

from parasched._problem.problem import Problem
from parasched._report.document import Part, Table, p_value
from parasched._solving.methods import find_method
from parasched.compare._analysis import average, short
from parasched.compare._design import Design, Entrant
from parasched.compare._papers.claims import Claim
from parasched.compare._records import Record
from parasched.compare._statistics import Effect
from parasched.compare._study import Study

Studies = Mapping[str, Study]
Findings = Iterator[Claim | Part]
SEARCH = Entrant.named("search")


@dataclass(frozen=True)
class Scope:
    """How much of a paper's design is run."""

    text: str
    # By jobs and machines, the instances for each combination of the other factors.
    sizes: Mapping[tuple[int, int], int]
    seeds: int
    cap: float
    # The exact method takes part up to this many jobs.
    exact_jobs: float = math.inf
    # For the forecast: the solves that may run to the cap, and the time of all the rest.
    long_solves: int = 0
    seconds: float = 60


@dataclass(frozen=True)
class Paper:
    name: str
    title: str
    # How the methods are run and timed.
    setting: str
    default: Scope
    full: Scope
    designs: Callable[[Scope], dict[str, Design]]
    findings: Callable[[Studies], Findings]


def example(name: str) -> Problem:
    file = resources.files("parasched.compare._papers") / "examples" / f"{name}.json"
    return Problem.from_dict(json.loads(file.read_text(encoding="utf-8")))


def published(method: str, label: str | None = None, **params: Any) -> Entrant:
    return replace(Entrant.named(method, params, label), own_rule=True)


def swarm(method: str, evaluations: int) -> Entrant:
    """Swarms differ in size, so an equal effort is not an equal number of generations."""
    population = find_method(method).settings(method, {})["population"]
    return published(method, generations=evaluations // population)


def exact(method: str, label: str | None = None, **params: Any) -> Entrant:
    """Run once, without a warm start, until it has a proof or reaches the cap."""
    return replace(published(method, label, **params), seeds=1)


def mean_of(study: Study, instance: str, method: str, field: str = "objective") -> float:
    return average(getattr(run, field) for run in study.runs(instance, method))


def best_run(study: Study, instance: str, method: str | None = None) -> Record | None:
    sign = study.facts[instance].sign
    runs = study.answers(instance, method)
    return min(runs, key=lambda run: sign * (run.objective or 0.0), default=None)


def best_of(study: Study, instance: str, method: str | None = None) -> float:
    run = best_run(study, instance, method)
    return math.nan if run is None or run.objective is None else run.objective


def is_proved(study: Study, instance: str, method: str | None = None) -> bool:
    return any(run.meets_its_bound for run in study.answers(instance, method))


def optimum(study: Study, instance: str) -> float:
    """NaN unless some run proved it: what a solve has at its cap is no optimum."""
    return best_of(study, instance) if is_proved(study, instance) else math.nan


def is_same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-12)


def is_below(a: float, b: float) -> bool:
    return a < b and not is_same(a, b)


def largest(values: Iterable[float]) -> float:
    return max(filter(math.isfinite, values), default=math.nan)


def anova_table(title: str, note: str, effects: Mapping[str, Effect] | None) -> Table:
    return Table(
        title,
        note if effects else "Undefined: there are too few instances.",
        ["Source", "DF", "Mean square", "F", "p"],
        [
            [name, e.df, short(e.mean_square), *(("", "") if e.f is None else _test(e.f, e.p))]
            for name, e in (effects or {}).items()
        ],
    )


def _test(f: float, p: float | None) -> tuple[float, str]:
    return short(f, 4), p_value(p)
