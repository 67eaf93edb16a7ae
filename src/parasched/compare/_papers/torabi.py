"""Torabi et al.: two swarms for a Pareto front. The whole design is a reconstruction."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from parasched._report.document import Cell, Plot, Table
from parasched.compare import _statistics as statistics
from parasched.compare._analysis import FrontScores, average
from parasched.compare._design import Case, Design
from parasched.compare._front_metrics import scaled_together, spacing
from parasched.compare._papers import claims
from parasched.compare._papers.paper import SEARCH, Findings, Paper, Scope, Studies, swarm
from parasched.compare._plots import line_plot
from parasched.compare._study import Study
from parasched.possibilistic._readings import Floats

_SWARMS = ("mopso", "cmopso")
_EVALUATIONS = 15_000
# Each metric's sign, with which more is better.
_METRICS = {"quality": 1, "diversity": 1, "spacing": -1}


def _designs(scope: Scope) -> dict[str, Design]:
    cases = [
        Case.generated(f"{n}x{m} #{i + 1}", "torabi", n, m, int(f"{n}{m:02}{i}"))
        for (n, m), repeats in scope.sizes.items()
        for i in range(repeats)
    ]
    swarms = [swarm(method, _EVALUATIONS) for method in _SWARMS]
    return {"methods": Design(cases, [*swarms, SEARCH], scope.seeds, scope.cap, _EVALUATIONS)}


def metrics(fronts: Mapping[str, Floats]) -> dict[str, dict[str, float]]:
    """By method and metric, for one run of each. The swarms' quality ignores the other methods."""
    found = {}
    for method, front in scaled_together(fronts).items():
        rivals = [fronts[m] for m in dict.fromkeys([*_SWARMS, method])]
        pool = np.vstack(rivals)
        kept = [sum(not _is_dominated(point, pool) for point in own) for own in rivals]
        own_kept = sum(not _is_dominated(point, pool) for point in fronts[method])
        evenness = spacing(front)
        found[method] = {
            "quality": own_kept / sum(kept),
            "diversity": float(np.linalg.norm(np.ptp(front, axis=0))),
            "spacing": math.nan if evenness is None else evenness,
        }
    return found


def _is_dominated(point: Floats, pool: Floats) -> bool:
    return bool(((pool <= point + 1e-9).all(axis=1) & (pool < point - 1e-9).any(axis=1)).any())


def _means(study: Study, instance: str) -> dict[str, dict[str, float]]:
    """By metric and method, over the seeds on which every method answered."""
    by_seed: dict[int, dict[str, Floats]] = {}
    for run in study.answers(instance):
        by_seed.setdefault(run.seed, {})[run.method] = np.array(run.front)
    runs = [metrics(fronts) for fronts in by_seed.values() if len(fronts) == len(study.methods)]
    return {
        metric: {m: average(run[m][metric] for run in runs) for m in study.methods}
        for metric in _METRICS
    }


def _findings(studies: Studies) -> Findings:
    study = studies["methods"]
    scores, methods = FrontScores(study), study.methods
    table = {name: _means(study, name) for name in scores.instances}
    for metric, sign in _METRICS.items():
        leads = [sign * (row[metric]["mopso"] - row[metric]["cmopso"]) for row in table.values()]
        means = (average(row[metric][m] for row in table.values()) for m in _SWARMS)
        yield claims.significant(
            "Abstract",
            f"MOPSO beats CMOPSO on {metric} (Wilcoxon)",
            "higher" if sign > 0 else "lower",
            statistics.wilcoxon([lead for lead in leads if math.isfinite(lead)]),
            agrees=average(leads) > 0,
            found=" against ".join(f"{mean:.3f}" for mean in means),
        )
    for row, volumes in zip(table.values(), scores.hypervolume.tolist(), strict=True):
        row["hypervolume"] = dict(zip(methods, volumes, strict=True))
    columns = list(product([*_METRICS, "hypervolume"], methods))
    rows: list[list[Cell]] = [
        [name, *(round(row[metric][m], 3) for metric, m in columns)] for name, row in table.items()
    ]
    overall = (average(row[metric][m] for row in table.values()) for metric, m in columns)
    yield Table(
        "Front metrics",
        "Means over the seeds, with goals scaled from 0 to 1. Quality is a swarm's share of the "
        "non-dominated points of both swarms' fronts, and for search its share when it joins "
        "them. Diversity is the diagonal of a front's bounding box. Spacing is Schott's, and the "
        "only one of which less is better. HV is the hypervolume, which the paper does not use.",
        [
            "Instance",
            *(f"{method} {metric.replace('hypervolume', 'HV')}" for metric, method in columns),
        ],
        [*rows, ["Mean", *(round(mean, 3) for mean in overall)]],
    )
    for metric in (*_METRICS, "hypervolume"):
        series = {m: [row[metric][m] for row in table.values()] for m in methods}
        figure = line_plot(list(table), series, "jobs × machines", metric)
        yield Plot(f"{metric.capitalize()} by instance", "", figure)


PAPER = Paper(
    "torabi",
    "Torabi et al.: three fuzzy objectives",
    "Our copy of the paper has no experiments, so the instances, the three metrics and cmopso are "
    f"reconstructions. Every method makes {_EVALUATIONS:,} evaluations.",
    Scope(
        "10, 20 and 40 jobs on 3 and 5 machines, with 3 instances of each size and 5 seeds.",
        dict.fromkeys(product((10, 20, 40), (3, 5)), 3),
        seeds=5,
        cap=10,
    ),
    Scope(
        "10 to 100 jobs on 3, 5 and 10 machines, with 5 instances of each size and 10 seeds.",
        dict.fromkeys(product((10, 20, 40, 60, 100), (3, 5, 10)), 5),
        seeds=10,
        cap=30,
        seconds=600,
    ),
    _designs,
    _findings,
)
