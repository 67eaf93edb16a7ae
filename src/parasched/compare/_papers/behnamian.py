"""Behnamian: a discrete swarm against a genetic algorithm, on bell-shaped times."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from parasched._problem.problem import Problem
from parasched._report.document import Cell, Plot, Table, percent
from parasched.compare import _statistics as statistics
from parasched.compare._analysis import average
from parasched.compare._design import Case, Design
from parasched.compare._papers import claims
from parasched.compare._papers.paper import (
    SEARCH,
    Findings,
    Paper,
    Scope,
    Studies,
    anova_table,
    best_run,
    published,
)
from parasched.compare._plots import interval_plot, line_plot
from parasched.compare._study import Study
from parasched.possibilistic import Bell

# Table 4's mean deviations of the swarm and of the genetic algorithm.
_PRINTED = {
    (6, 2): (0.01620, 0.021792),
    (6, 3): (0.02391, 0.032767),
    (6, 4): (0.23822, 0.395950),
    (30, 2): (0.00170, 0.122035),
    (30, 5): (0.06843, 0.147894),
    (30, 10): (0.19187, 0.267466),
    (100, 2): (0.00067, 0.000915),
    (100, 5): (0.07958, 0.120167),
    (100, 10): (0.29424, 0.429662),
}
_CORES = ((10, 20), (50, 70))
# With 6 jobs, 3 and 4 machines stand for the factor's levels 5 and 10.
_MACHINE_LEVEL = {3: 5, 4: 10}
_KINDS = ("worst", "best", "mean")
_SEARCH_MOVES = 10_000


@dataclass(frozen=True)
class _Row:
    """An instance's deviations from Σp/m: by method, the worst, best and mean over the seeds."""

    jobs: int
    machines: int
    deviations: dict[str, dict[str, float]]

    def level(self, factor: str) -> int:
        return self.jobs if factor == "jobs" else _MACHINE_LEVEL.get(self.machines, self.machines)


def _designs(scope: Scope) -> dict[str, Design]:
    cases = [
        Case.generated(
            f"{n}x{m} {low}-{high} #{i + 1}",
            "behnamian",
            *(n, m, int(f"{n}{m:02}{low}{i}"), None),
            shortest=low,
            longest=high,
        )
        for ((n, m), repeats), (low, high) in product(scope.sizes.items(), _CORES)
        for i in range(repeats)
    ]
    entrants = [published("dpso"), published("ga-balin"), SEARCH]
    return {"methods": Design(cases, entrants, scope.seeds, scope.cap, _SEARCH_MOVES)}


def _bells(problem: Problem) -> dict[str, Bell]:
    return {job["name"]: Bell(**job["duration"]) for job in problem.to_dict()["jobs"]}


def bell_makespan(problem: Problem, schedule: Iterable[Sequence[str]]) -> Bell:
    """The machines' loads are summed by the paper's (2), and ranked by their centres."""
    bells = _bells(problem)
    loads: dict[str, Bell] = {}
    for job, machine in schedule:
        loads[machine] = loads[machine] + bells[job] if machine in loads else bells[job]
    return max(loads.values(), key=lambda load: (load.centre, load.width))


def _row(study: Study, case: Case) -> _Row:
    facts, deviations = study.facts[case.name], {}
    floor = sum(bell.centre for bell in _bells(case.load()).values()) / facts.machines
    for method in study.methods:
        own = [(run.objective or 0) / floor - 1 for run in study.answers(case.name, method)]
        deviations[method] = dict(zip(_KINDS, (max(own), min(own), average(own)), strict=True))
    return _Row(facts.jobs, facts.machines, deviations)


def _mean(rows: Iterable[_Row], method: str, kind: str = "mean") -> float:
    return average(row.deviations[method][kind] for row in rows)


def _findings(studies: Studies) -> Findings:
    study = studies["methods"]
    cases = [c for c in study.design.cases if all(study.answers(c.name, m) for m in study.methods)]
    rows = [_row(study, case) for case in cases]
    by_size: dict[tuple[int, int], list[_Row]] = {}
    for row in rows:
        by_size.setdefault((row.jobs, row.machines), []).append(row)
    for name, method, printed in (("DPSO", "dpso", 0.10164), ("The GA", "ga-balin", 0.170961)):
        deviations = [_mean([row], method) for row in rows]
        yield claims.size("Table 4", f"{name}'s mean deviation", printed, deviations)
    leads = [_mean([row], "ga-balin") - _mean([row], "dpso") for row in rows]
    yield claims.significant(
        "Table 4",
        "DPSO deviates less than the GA (Wilcoxon)",
        "10.16% against 17.10%",
        statistics.wilcoxon(np.round(leads, 9)),
        agrees=average(leads) > 0,
        found=" against ".join(percent(_mean(rows, m)) for m in ("dpso", "ga-balin")),
    )
    wins = [_mean(own, "dpso") < _mean(own, "ga-balin") - 1e-9 for own in by_size.values()]
    yield claims.share("Table 4", "Sizes at which DPSO is ahead", 1, wins)
    table: list[list[Cell]] = [
        [
            f"{size[0]} × {size[1]}",
            *(percent(_mean(own, m, kind)) for m in study.methods for kind in _KINDS),
            *map(percent, _PRINTED[size]),
        ]
        for size, own in by_size.items()
    ]
    means = (percent(_mean(rows, m, kind)) for m in study.methods for kind in _KINDS)
    headers = [f"{method} {kind}" for method in study.methods for kind in _KINDS]
    yield Table(
        "Deviation from Σp/m (Table 4)",
        "Each instance's worst, best and mean over the seeds, averaged by size.",
        ["Size", *headers, "Printed DPSO mean", "Printed GA mean"],
        [*table, ["All", *means, "10.16%", "17.10%"]],
    )
    series = {m: [100 * _mean(own, m) for own in by_size.values()] for m in study.methods}
    labels = [f"{n} × {m}" for n, m in by_size]
    figure = line_plot(labels, series, "jobs × machines", "deviation (%)")
    yield Plot("Mean deviation by size", "", figure)
    yield from _factors(rows)
    yield _bell_table(study, cases)


def _factors(rows: list[_Row]) -> Findings:
    effects = statistics.factorial_anova(
        [_mean([row], "dpso") for row in rows],
        {factor: [row.level(factor) for row in rows] for factor in ("jobs", "machines")},
    )
    yield anova_table("Two-way ANOVA", "Of each instance's mean deviation under DPSO.", effects)
    for where, factor, printed in (
        ("Fig. 7", "jobs", "9.28%, 8.73%, 12.48%"),
        ("Fig. 8", "machines", "0.62%, 5.73%, 24.14%"),
    ):
        levels = sorted({row.level(factor) for row in rows})
        groups = {str(x): [row for row in rows if row.level(factor) == x] for x in levels}
        means = [_mean(group, "dpso") for group in groups.values()]
        yield claims.significant(
            where,
            f"DPSO deviates more at the most {factor} than at the fewest (ANOVA)",
            printed,
            effects[factor].p if effects and factor in effects else None,
            agrees=bool(means) and means[-1] > means[0],
            found=", ".join(map(percent, means)),
        )
        note = "Within one line, intervals that do not overlap differ at 5%."
        if factor == "machines":
            note += " With 6 jobs, 3 and 4 machines stand for 5 and 10."
        yield Plot(f"LSD intervals of DPSO by {factor} ({where})", note, _lsd(groups, factor))


def _lsd(groups: dict[str, list[_Row]], factor: str) -> Figure:
    rows = [row for group in groups.values() for row in group]
    series = {}
    for kind in _KINDS:
        effects = statistics.factorial_anova(
            [100 * _mean([row], "dpso", kind) for row in rows],
            {name: [row.level(name) for row in rows] for name in ("jobs", "machines")},
        )
        series[kind] = [
            (
                100 * _mean(group, "dpso", kind),
                statistics.least_significant_difference(effects["error"], len(group)) / 2
                if effects
                else 0.0,
            )
            for group in groups.values()
        ]
    return interval_plot(list(groups), series, factor, "deviation (%)")


def _bell_table(study: Study, cases: list[Case]) -> Table:
    rows: list[list[Cell]] = []
    for case in cases:
        if case.name.endswith("#1") and (run := best_run(study, case.name)):
            bell = bell_makespan(case.load(), run.schedule)
            rows.append([case.name, run.method, bell.centre, bell.width, bell.slope])
    return Table(
        "Fuzzy makespans",
        "The best schedule's makespan as a bell, on the first instance of each kind. The paper's "
        "sum adds centres, widths and slopes; the jobs' widths and slopes are a reconstruction.",
        ["Instance", "Found by", "Centre", "Width", "Slope"],
        rows,
    )


PAPER = Paper(
    "behnamian",
    "Behnamian: bell-shaped fuzzy times",
    "dpso and ga-balin run 50 generations; ga-balin is a reconstruction.",
    Scope(
        "All 18 combinations of size and processing times, with 3 of the 6 instances of each, "
        "and 10 seeds.",
        dict.fromkeys(_PRINTED, 3),
        seeds=10,
        cap=10,
    ),
    Scope("All 108 instances, with 10 seeds.", dict.fromkeys(_PRINTED, 6), 10, 10, seconds=60),
    _designs,
    _findings,
)
