"""Asghari and Nezhadali: a genetic algorithm against annealing and a MILP, over α."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from parasched._problem.problem import Problem
from parasched._report.document import Cell, Plot, Table
from parasched._report.gantt import gantt_figure
from parasched._solving.api import evaluate
from parasched.compare._analysis import average, short
from parasched.compare._design import Case, Design, Entrant
from parasched.compare._papers import claims
from parasched.compare._papers.claims import Claim
from parasched.compare._papers.paper import (
    SEARCH,
    Findings,
    Paper,
    Scope,
    Studies,
    best_of,
    best_run,
    exact,
    example,
    is_below,
    is_proved,
    is_same,
    mean_of,
    optimum,
    published,
)
from parasched.compare._plots import line_plot
from parasched.compare._study import Study

_GA = "ga-adaptive"
# The printed move only exchanges two jobs of one machine. The transfers between machines are ours.
_SAS = {"SA as printed": "sa-exchange", "SA with transfers": "sa-epoch"}
# Table 4's objective at each α.
_PRINTED = {0: 0.272, 0.2: 0.222, 0.4: 0.260, 0.5: 0.251, 0.6: 0.267, 0.8: 0.217, 1: 0.273}
# Table 7: of the 30 runs at each size, those in which the GA and SA reach the best value.
_HITS = {
    (10, 4): (30, 19),
    (15, 5): (30, 11),
    (20, 10): (22, 6),
    (25, 10): (21, 16),
    (30, 15): (28, 16),
    (40, 20): (27, 15),
    (50, 25): (23, 9),
    (70, 30): (22, 3),
    (100, 40): (14, 3),
    (150, 50): (20, 2),
    (200, 70): (18, 1),
    (300, 100): (4, 1),
    (400, 150): (10, 0),
    (500, 200): (8, 0),
}
_SA_IS_BETTER = "300x100 α 0.5"  # the one instance of Table 7 on which it is
_ALPHAS, _CHARTED, _LARGEST = (0.2, 0.5, 1), 0.2, (500, 200)
_SEARCH_MOVES = 10_000


@dataclass(frozen=True)
class _AtLevel:
    """Reads a problem at another α."""

    alpha: float

    def __call__(self, problem: Problem) -> Problem:
        return problem.replace(fuzzy={"read": "optimistic", "alpha": self.alpha})


def _annealers(**params: Any) -> list[Entrant]:
    as_printed = published("sa-epoch", "sa-exchange", transfer_rate=0, **params)
    return [as_printed, published("sa-epoch", **params)]


def _designs(scope: Scope) -> dict[str, Design]:
    milp, ga = exact("milp", formulation="sequence"), published(_GA)
    budget = scope.seeds, scope.cap, _SEARCH_MOVES
    cases = [Case.of(f"α {alpha}", _AtLevel(alpha)(example("asghari"))) for alpha in _PRINTED]
    # The tree supplies the optimum where the MILP reaches its cap.
    designs = {"example": Design(cases, [milp, exact("branch-and-bound"), ga, SEARCH], *budget)}
    small = [size for size in scope.sizes if size[0] <= scope.exact_jobs]
    others = [size for size in scope.sizes if size not in small]
    groups: dict[str, tuple[list[tuple[int, int]], list[Entrant]]] = {
        "small": (small, [milp, ga, *_annealers()]),
        "large": ([size for size in others if size != _LARGEST], [ga, *_annealers()]),
        "largest": ([s for s in others if s == _LARGEST], [ga, *_annealers(temperature=277)]),
    }
    for name, (sizes, entrants) in groups.items():
        cases = [
            Case.generated(f"{n}x{m} α {alpha}", "asghari", n, m, n, _AtLevel(alpha))
            for n, m in sizes
            for alpha in _ALPHAS
        ]
        if cases:
            designs[name] = Design(cases, [*entrants, SEARCH], *budget)
    return designs


def _findings(studies: Studies) -> Findings:
    yield from _example(studies["example"])
    runs = {name: s for key, s in studies.items() if key != "example" for name in s.facts}
    yield from claims.under_each(_SAS, lambda sa: _random_claims(runs, sa))
    outcomes = [_is_faster(s, n, _GA, "milp") for n, s in runs.items() if "milp" in s.methods]
    yield claims.share("Table 7", "The GA takes less time than the MILP", 1, outcomes)
    yield from _random_table(runs)


def _example(study: Study) -> Findings:
    names = list(study.facts)
    optima = [optimum(study, name) for name in names]
    charted = f"α {_CHARTED}"
    text = "The optimum at α = 0.2, whose ranges are not printed"
    best = optimum(study, charted)
    yield claims.untestable("Table 4", text, "0.222", f"{best:.4f}" if best >= 0 else "not proved")
    hits = [
        is_same(best_of(study, name, _GA), least)
        for name, least in zip(names, optima, strict=True)
        if math.isfinite(least)
    ]
    yield claims.share("Table 4", "The GA's best run reaches the optimum", 1, hits)
    faster = [_is_faster(study, name, _GA, "milp") for name in names]
    yield claims.share("Table 4", "The GA takes no longer than the MILP", 1, faster)
    rows: list[list[Cell]] = [
        [
            *(alpha, printed, round(least, 4), _state(study, name)),
            *(round(best_of(study, name, m), 4) for m in ("milp", _GA, "search")),
            *(short(mean_of(study, name, m, "seconds")) for m in ("milp", _GA, "search")),
        ]
        for name, least, (alpha, printed) in zip(names, optima, _PRINTED.items(), strict=True)
    ]
    columns = [f"{m} {x}" for x in ("best", "s") for m in ("milp", _GA, "search")]
    yield Table(
        "The example over α (Table 4)",
        "Less is better. The ranges are ours, and the same at every α, so the printed "
        "values are on another scale. The optimum is proved by the MILP or by branch and bound.",
        ["α", "Printed", "Optimum", "MILP", *columns],
        rows,
    )
    if run := best_run(study, charted):
        result = evaluate(_AtLevel(_CHARTED)(example("asghari")), run.schedule)
        result = replace(
            result, status="optimal" if run.meets_its_bound else "feasible", bound=run.bound
        )
        note = f"The best schedule found, by {run.method}."
        yield Plot("Gantt chart at α = 0.2 (Fig. 6)", note, gantt_figure(result))


def _state(study: Study, name: str) -> str:
    if "milp" not in study.methods:
        return "not run"
    return "proved" if is_proved(study, name, "milp") else "not proved"


def _is_faster(study: Study, name: str, method: str, rival: str) -> bool:
    """A rival that reached its cap would have needed longer still."""
    return mean_of(study, name, method, "seconds") < mean_of(study, name, rival, "seconds")


def _hits(study: Study, name: str, method: str, sa: str) -> list[bool]:
    """Whether each run is as good as the best of the GA and SA."""
    best = min(best_of(study, name, m) for m in (_GA, sa))
    return [not is_below(best, run.objective or 0.0) for run in study.answers(name, method)]


def _random_claims(runs: dict[str, Study], sa: str) -> Iterator[Claim]:
    """Each is set against the printed figure for the sizes that were run."""
    runs = {n: s for n, s in runs.items() if s.answers(n, _GA) and s.answers(n, sa)}
    outcomes = [not is_below(best_of(s, n, sa), best_of(s, n, _GA)) for n, s in runs.items()]
    printed = average(name != _SA_IS_BETTER for name in runs)
    yield claims.share("Table 7", "The GA's best is at least as good as SA's", printed, outcomes)
    sizes = [(s.facts[name].jobs, s.facts[name].machines) for name, s in runs.items()]
    for column, (label, method) in enumerate((("GA", _GA), ("SA", sa))):
        printed = average(_HITS[size][column] / 30 for size in sizes)
        hits = [average(_hits(s, name, method, sa)) for name, s in runs.items()]
        yield claims.share("Table 7", f"{label} runs that reach the best value", printed, hits)
    outcomes = [_is_faster(s, name, _GA, sa) for name, s in runs.items()]
    yield claims.share("Table 7", "The GA takes less time than SA", 1, outcomes)


def _random_table(runs: dict[str, Study]) -> Findings:
    methods = (_GA, *_SAS.values(), "search")
    rows: list[list[Cell]] = []
    for name, study in runs.items():
        rows.append([name, *(sum(_hits(study, name, m, "sa-epoch")) for m in methods)])
        rows[-1] += [round(best_of(study, name, m), 4) for m in methods]
        rows[-1] += [short(mean_of(study, name, m, "seconds"), 2) for m in methods]
        milp = (
            round(best_of(study, name, "milp"), 4),
            short(mean_of(study, name, "milp", "seconds")),
        )
        rows[-1] += [_state(study, name), *(milp if "milp" in study.methods else ("–", "–"))]
    columns = [f"{m} {x}" for x in ("hits", "best", "s") for m in methods]
    yield Table(
        "Random instances (Table 7)",
        "A hit is as good as the best of the GA and sa-epoch. Each α has its own ranges.",
        ["Instance", *columns, "MILP", "Its best", "Its s"],
        rows,
    )
    series = {m: [mean_of(study, name, m) for name, study in runs.items()] for m in methods}
    figure = line_plot(list(runs), series, "jobs × machines, and α", "mean objective")
    yield Plot("Objective by instance", "Less is better.", figure)


PAPER = Paper(
    "asghari",
    "Asghari and Nezhadali: deteriorating jobs",
    "The MILP that is timed is the sequence formulation in HiGHS, without a warm start. "
    "ga-adaptive runs jobs × machines generations, and the others make 10,000 moves. "
    "sa-exchange has the printed move alone, and sa-epoch our transfers between machines as well.",
    Scope(
        "The example at all 7 levels of α, and 4 of the 14 sizes at 3 levels, with 10 seeds. The "
        "MILP takes part up to 10 jobs.",
        dict.fromkeys([(10, 4), (20, 10), (30, 15), (50, 25)], 1),
        seeds=10,
        cap=4,
        exact_jobs=10,
    ),
    Scope(
        "The example at all 7 levels of α, and all 14 sizes at 3 levels, with 10 seeds. The MILP "
        "takes part up to 25 jobs.",
        dict.fromkeys(_HITS, 1),
        seeds=10,
        cap=600,
        exact_jobs=25,
        long_solves=9,
        seconds=3 * 3600,
    ),
    _designs,
    _findings,
)
