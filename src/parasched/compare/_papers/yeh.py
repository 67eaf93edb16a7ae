"""Yeh et al.: annealing and a genetic algorithm, against the optimum and each other."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

from parasched._report.document import Cell, Plot, Table, percent
from parasched._solving.api import evaluate
from parasched.compare import _statistics as statistics
from parasched.compare._analysis import average, short
from parasched.compare._design import Case, Design
from parasched.compare._papers import claims
from parasched.compare._papers.claims import Claim
from parasched.compare._papers.paper import (
    SEARCH,
    Findings,
    Paper,
    Scope,
    Studies,
    anova_table,
    best_of,
    exact,
    example,
    is_below,
    is_same,
    largest,
    mean_of,
    optimum,
    published,
)
from parasched.compare._plots import line_plot
from parasched.compare._study import Study

_SPEEDS, _RATES = (5, 10), (-0.152, -0.322, -0.515)
_EXACT, _SMALL = list(product((4, 7), (2, 3))), list(product((10, 20), (2, 3)))
# Table 13's mean excess of the GA, over its six entries for each size.
_LARGE = {
    (100, 20): 0.332,
    (100, 30): 0.408,
    (200, 20): 0.563,
    (200, 30): 0.615,
    (500, 20): 0.918,
    (500, 30): 1.025,
    (1000, 20): 1.173,
    (1000, 30): 1.250,
}
# The paper leaves open whether its mutation rate counts children or genes.
_GAS = {"per child": "ga", "per gene": "ga-gene"}
_METHODS = ("sa", *_GAS.values(), "search")
_FACTORS = ("s", "m", "n", "a")


@dataclass(frozen=True)
class _Cell:
    """A combination of the factors, by the paper's symbols: top speed, size and learning."""

    s: int
    m: int
    n: int
    a: float

    @property
    def label(self) -> str:
        return f"{self.n}x{self.m} s{self.s} a{self.a}"


def _cells(sizes: list[tuple[int, int]]) -> Iterator[_Cell]:
    return (_Cell(s, m, n, a) for (n, m), s, a in product(sizes, _SPEEDS, _RATES))


def _designs(scope: Scope) -> dict[str, Design]:
    heuristics = [
        published("sa"),
        published("ga"),
        published("ga", "ga-gene", mutation_per="gene"),
        SEARCH,
    ]
    with_tree = [exact("branch-and-bound"), *heuristics]
    designs = {
        "example": Design([Case.of("example", example("yeh"))], with_tree, 1, scope.cap, 1000)
    }
    for name, sizes, entrants, moves in (
        ("optimum", _EXACT, with_tree, 4000),
        ("small", _SMALL, heuristics, 4000),
        ("large", list(_LARGE), heuristics, 30_000),
    ):
        # Cells of one size share their seeds, so that only the factors differ between them.
        cases = [
            Case.generated(
                f"{c.label} #{i + 1}",
                "yeh",
                *(c.n, c.m, int(f"{c.n}{c.m:02}{i:03}"), None),
                learning=c.a,
                top_speed=c.s,
            )
            for c in _cells(sizes)
            for i in range(scope.sizes.get((c.n, c.m), 0))
        ]
        designs[name] = Design(cases, entrants, scope.seeds, scope.cap, moves)
    return designs


def _members(study: Study) -> dict[_Cell, list[str]]:
    """By cell, the instances that every heuristic answered."""
    cells = {cell.label: cell for cell in _cells([*_EXACT, *_SMALL, *_LARGE])}
    members: dict[_Cell, list[str]] = {}
    for name in study.facts:
        if all(study.answers(name, method) for method in _METHODS):
            members.setdefault(cells[name.partition(" #")[0]], []).append(name)
    return members


def _findings(studies: Studies) -> Findings:
    given = evaluate(example("yeh"), [("J1", "M1"), ("J3", "M2"), ("J2", "M3")])
    yield claims.value("Table 3", "The example's schedule", [0.3048], [given.objective or 0.0])
    best = optimum(studies["example"], "example")
    yield claims.value("Table 4", "The example's optimum", [0.2737], [best])
    yield from _against_optimum(studies["optimum"])
    small, large = studies["small"], studies["large"]
    yield from claims.under_each(_GAS, partial(_small_claims, small))
    yield _duel_table(small, "Small problems (Tables 7–9)")
    yield from _factors(small, "Figs 7–8", "Table 10", "Table 11")
    yield from claims.under_each(_GAS, partial(_large_claims, large))
    yield _time_claim(large, "sa")
    yield _duel_table(large, "Large problems (Tables 13–15)")
    yield from _factors(large, "Figs 9–10", "Table 16", "Table 17")


def _small_claims(study: Study, ga: str) -> Iterator[Claim]:
    names = [name for own in _members(study).values() for name in own]
    yield claims.size("Table 7", "The GA's mean excess", 0.0104, _excesses(study, names, ga, ga))
    yield claims.share("Table 8", "SA beats the GA", 0.8925, _wins(study, names, "sa", ga))
    yield claims.share("Table 8", "The GA beats SA", 0.083, _wins(study, names, ga, "sa"))
    times = [[mean_of(study, name, m, "seconds") for name in names] for m in ("sa", ga)]
    text = "SA takes less time than the GA (s)"
    yield claims.order("Table 9", text, "7.27% less", times, ".2g", paired=True)


def _against_optimum(study: Study) -> Findings:
    optima = {name: optimum(study, name) for name in study.facts}
    cells = {
        cell: [name for name in own if math.isfinite(optima[name])]
        for cell, own in _members(study).items()
    }
    names = [name for own in cells.values() for name in own]

    def errors(own: list[str], method: str) -> list[float]:
        return [max(0.0, best_of(study, name, method) / optima[name] - 1) for name in own]

    def hits(own: list[str], method: str) -> list[bool]:
        return [is_same(best_of(study, name, method), optima[name]) for name in own]

    yield claims.share("Table 6", "SA finds the optimum", 0.9454, hits(names, "sa"))

    def about(ga: str) -> Iterator[Claim]:
        yield claims.share("Table 6", "The GA finds the optimum", 0.7092, hits(names, ga))
        text, both = "SA's mean error is below the GA's", [errors(names, m) for m in ("sa", ga)]
        yield claims.order("Table 6", text, "0.04%, 0.07%", both, ".3%", paired=True)

    yield from claims.under_each(_GAS, about)
    rows: list[list[Cell]] = []
    for cell, own in cells.items():
        rows.append([f"{cell.n} × {cell.m}", cell.s, cell.a, len(own)])
        for m in _METHODS:
            own_errors = errors(own, m)
            rows[-1] += [percent(average(own_errors)), percent(largest(own_errors))]
            rows[-1].append(sum(hits(own, m)))
    headers = [f"{m} {x}" for m in _METHODS for x in ("mean", "max", "optimal")]
    yield Table(
        "Errors against branch and bound (Table 6)",
        "Only instances whose optimum is proved count.",
        ["Size", "Top speed", "Learning", "Proved", *headers],
        rows,
    )


def _excesses(study: Study, names: list[str], method: str, ga: str) -> list[float]:
    """The paper's Ratio 1 for SA and Ratio 2 for the GA: over the better of the two."""
    return [
        best_of(study, name, method) / min(best_of(study, name, m) for m in ("sa", ga)) - 1
        for name in names
    ]


def _wins(study: Study, names: list[str], method: str, rival: str) -> list[bool]:
    return [is_below(best_of(study, name, method), best_of(study, name, rival)) for name in names]


def _duel_table(study: Study, title: str) -> Table:
    rows: list[list[Cell]] = []
    for (reading, ga), (cell, own) in product(_GAS.items(), _members(study).items()):
        rows.append([reading, f"{cell.n} × {cell.m}", cell.s, cell.a, len(own)])
        for excesses in (_excesses(study, own, m, ga) for m in ("sa", ga)):
            rows[-1] += [percent(average(excesses)), percent(max(excesses))]
        rows[-1].append(percent(average(_excesses(study, own, "search", ga))))
        rows[-1] += [sum(_wins(study, own, *pair)) for pair in (("sa", ga), (ga, "sa"))]
        for m in ("sa", ga, "search"):
            rows[-1].append(short(average(mean_of(study, n, m, "seconds") for n in own), 2))
    headers = ["sa mean", "sa max", "ga mean", "ga max", "search mean", "sa wins", "ga wins"]
    return Table(
        title,
        "The excess over the better of sa and ga; search is negative where it beats both.",
        [
            "Mutation",
            "Size",
            "Top speed",
            "Learning",
            "Count",
            *headers,
            "sa s",
            "ga s",
            "search s",
        ],
        rows,
    )


def _large_claims(study: Study, ga: str) -> Iterator[Claim]:
    members = _members(study)
    names = [name for own in members.values() for name in own]
    printed = average(_LARGE[cell.n, cell.m] for cell, own in members.items() for _ in own)
    text = "The GA's mean excess, at the sizes that were run"
    yield claims.size("Table 13", text, printed, _excesses(study, names, ga, ga))
    for factor, noun in (("n", "jobs"), ("m", "machines"), ("s", "top speed")):
        levels = [_excesses(study, own, ga, ga) for own in _by(members, factor).values()]
        text = f"That excess rises with the {noun}"
        yield claims.order("Table 13", text, "rises", levels, ".1%", paired=_are_alike(levels))
    yield claims.share("Table 14", "SA beats the GA", 0.9998, _wins(study, names, "sa", ga))
    yield _time_claim(study, ga)


def _time_claim(study: Study, method: str) -> Claim:
    groups = _by(_members(study), "n").values()
    times = [[mean_of(study, name, method, "seconds") for name in group] for group in groups]
    text = f"{method[:2].upper()}'s time rises with the jobs (s)"
    return claims.order("Table 15", text, "rises", times, ".2g")


def _are_alike(levels: list[list[float]]) -> bool:
    """In a whole design, a factor's levels list the other factors' cells in the same order."""
    return len(set(map(len, levels))) == 1


def _by(members: dict[_Cell, list[str]], factor: str) -> dict[float, list[str]]:
    """The instances at each level of a factor, in rising order."""
    groups: dict[float, list[str]] = {}
    for cell, own in members.items():
        groups.setdefault(getattr(cell, factor), []).extend(own)
    return dict(sorted(groups.items()))


def _factors(study: Study, figures: str, sa_table: str, ga_table: str) -> Findings:
    members = _members(study)
    rates = _by(members, "a")
    scores = {m: [[best_of(study, n, m) for n in g] for g in rates.values()] for m in _METHODS}
    effects = {
        method: statistics.factorial_anova(
            [average(best_of(study, name, method) for name in own) for own in members.values()],
            {factor: [getattr(cell, factor) for cell in members] for factor in _FACTORS},
        )
        for method in ("sa", *_GAS.values())
    }

    def about(method: str) -> Iterator[Claim]:
        name, found, levels = method[:2].upper(), effects[method] or {}, scores[method]
        text = f"{name}'s score rises as learning weakens"
        yield claims.order(figures, text, "rises", levels, paired=_are_alike(levels))
        p = [found[factor].p if factor in found else None for factor in _FACTORS]
        yield claims.significant(
            sa_table if method == "sa" else ga_table,
            f"Speed, machines, jobs and learning all affect {name}'s score",
            "each p below 0.001",
            None if None in p else max(value or 0.0 for value in p),
        )

    yield from about("sa")
    yield from claims.under_each(_GAS, about)
    note = "Of each cell's mean score; s is the top speed, m machines, n jobs and a learning."
    for method, found in effects.items():
        where = sa_table if method == "sa" else ga_table
        yield anova_table(f"ANOVA of {method} ({where})", note, found)
    series = {method: list(map(average, levels)) for method, levels in scores.items()}
    figure = line_plot(list(map(str, rates)), series, "learning index", "mean possibility")
    yield Plot(f"Score by learning rate ({figures})", "Less is better.", figure)


PAPER = Paper(
    "yeh",
    "Yeh et al.: position-based learning",
    "sa and ga have the settings of Tables 5 and 12, and search makes as many moves as sa. "
    "The mutation rate counts children in ga, and genes in ga-gene. "
    "Branch and bound runs without a warm start.",
    Scope(
        "The example, and every speed and learning rate: with 10 of the 100 instances of each "
        "combination up to 20 jobs, and 1 at 100 and 200 jobs. 500 and 1,000 jobs are left out.",
        dict.fromkeys([*_EXACT, *_SMALL], 10) | {size: 1 for size in _LARGE if size[0] <= 200},
        seeds=1,
        cap=10,
    ),
    Scope(
        "The example, and all 9,600 instances.",
        dict.fromkeys([*_EXACT, *_SMALL, *_LARGE], 100),
        seeds=1,
        cap=60,
        seconds=4 * 3600,
    ),
    _designs,
    _findings,
)
