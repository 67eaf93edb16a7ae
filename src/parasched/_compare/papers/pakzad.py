"""Pakzad-Moghaddam: an exact method against two swarms, and the cost of neglecting adapting."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from parasched._compare.analysis import Scores, average, relative
from parasched._compare.design import Case, Design
from parasched._compare.papers import claims, pakzad_example
from parasched._compare.papers.paper import (
    SEARCH,
    Findings,
    Paper,
    Scope,
    Studies,
    best_of,
    exact,
    is_below,
    is_proved,
    largest,
    mean_of,
    published,
    short,
    swarm,
)
from parasched._compare.plots import convergence, line_plot
from parasched._compare.study import Study
from parasched._report.document import Cell, Plot, Table, percent

_SIZES = [
    *product((8, 16, 24, 32, 40), (3, 4)),
    *product((50, 100, 150, 200, 250), (5, 10)),
    *product((300, 400, 500), (25, 50)),
]
_NAMES = {size: f"P{number:02}" for number, size in enumerate(_SIZES, start=1)}
_LAST_SOLVED, _FIRST_LARGE = "P16", "P21"
# The paper gives no stopping rule, so the published methods get the effort that they are tuned for.
_EVALUATIONS, _SEARCH_MOVES = 15_000, 200_000


def _designs(scope: Scope) -> dict[str, Design]:
    lfepso = swarm("lfepso", _EVALUATIONS)
    entrants = [
        exact("milp", formulation="assignment"),
        swarm("pso", _EVALUATIONS),
        lfepso,
        published("sa", moves=_EVALUATIONS),
        SEARCH,
    ]
    adapting, neglecting = (
        [Case.generated(_NAMES[s], "pakzad", *s, _SIZES.index(s) + 1, change) for s in scope.sizes]
        for change in (None, pakzad_example.without_adapting)
    )
    budget = scope.seeds, scope.cap, _SEARCH_MOVES
    return {
        "example": Design(pakzad_example.cases(), entrants, *budget),
        "methods": Design(adapting, entrants, *budget),
        "no-adapting": Design(neglecting, [lfepso, SEARCH], *budget),
    }


def _findings(studies: Studies) -> Findings:
    study = studies["methods"]
    yield from pakzad_example.findings(studies["example"])
    yield from _method_claims(study)
    yield from _method_tables(study)
    yield from _method_plots(study)
    yield from _adapting(study, studies["no-adapting"])


def _ratio(study: Study, names: Iterable[str], method: str, field: str = "objective") -> float:
    """The mean over instances of a method's figure ÷ LFEPSO's."""
    pairs = ([mean_of(study, name, m, field) for m in (method, "lfepso")] for name in names)
    return average(a / b for a, b in pairs if b > 0)


def _method_claims(study: Study) -> Findings:
    names = list(study.facts)
    early = [name for name in names if name <= _LAST_SOLVED]
    proved = [name for name in names if is_proved(study, name, "milp")]
    outcomes = [name in proved for name in early]
    yield claims.share("Table 13", "The MILP is solved within the cap, up to P16", 1, outcomes)
    outcomes = [name in proved for name in names if name not in early]
    yield claims.share("Table 13", "The MILP is solved within the cap, beyond P16", 0, outcomes)
    top = largest(best_of(study, name) for name in names)
    yield claims.untestable("Table 13", "The highest λ on any instance", "0.6516", f"{top:.4f}")
    over = f"on the {len(proved)} instances that it solved"
    for text, printed, method, chosen, field in (
        (f"λ, MILP ÷ LFEPSO, {over}", 1.028, "milp", proved, "objective"),
        (f"Runtime, MILP ÷ LFEPSO, {over}", 19.26, "milp", proved, "seconds"),
        ("λ, PSO ÷ LFEPSO", 0.923, "pso", names, "objective"),
        ("Runtime, PSO ÷ LFEPSO", 1.70, "pso", names, "seconds"),
        ("Time to the best schedule, PSO ÷ LFEPSO", 1.70, "pso", names, "seconds_to_best"),
    ):
        yield claims.ratio("Table 14", text, printed, _ratio(study, chosen, method, field))
    pairs = [[mean_of(study, name, m) for m in ("lfepso", "pso")] for name in names]
    outcomes = [not is_below(a, b) for a, b in pairs if math.isfinite(a + b)]
    yield claims.share("Fig. 6", "LFEPSO's λ is at least PSO's", 1, outcomes)
    halves = names[len(names) // 2 :], names[: len(names) // 2]
    yield claims.order(
        "Figs 6–13",
        "λ, PSO ÷ LFEPSO, is lower on the larger half of the instances than on the smaller",
        "0.866, 0.979",
        [_ratio(study, half, "pso") for half in halves],
        ".3f",
    )


def _method_tables(study: Study) -> Findings:
    scores, methods = Scores(study), study.methods
    rows: list[list[Cell]] = []
    for name, facts in study.facts.items():
        state = "proved" if is_proved(study, name, "milp") else "not proved"
        row: list[Cell] = [name, f"{facts.jobs} × {facts.machines}", state]
        row.append(round(mean_of(study, name, "milp", "bound"), 4))
        row += [round(mean_of(study, name, m), 4) for m in methods]
        rows.append(row + [short(mean_of(study, name, m, "seconds")) for m in methods])
    yield Table(
        "λ and runtime (Table 13)",
        "More λ is better. A MILP that is not proved shows the best schedule at its cap, which is "
        "the greedy one if the solver found none.",
        ["Instance", "Size", "MILP", "Bound", *(f"{m} {x}" for x in ("λ", "s") for m in methods)],
        rows,
    )
    proved = [name for name in study.facts if is_proved(study, name, "milp")]
    rows = []
    for method in methods:
        for label, names in (("proved", proved), ("all", list(study.facts))):
            gaps = (
                relative(-mean_of(study, name, method), scores.yardsticks[name].reference)
                for name in names
                if name in scores.yardsticks
            )
            ratios = (_ratio(study, names, method, f) for f in ("objective", "seconds"))
            rows.append(
                [method, label, len(names), *(short(r, 4) for r in ratios), percent(average(gaps))]
            )
    yield Table(
        "Ratios to LFEPSO, and gaps (Table 14)",
        "Means of each instance's figure. A gap is to the proven optimum, else to the bound.",
        ["Method", "Instances", "Count", "λ ÷ LFEPSO's", "Runtime ÷ LFEPSO's", "Gap"],
        rows,
    )


def _method_plots(study: Study) -> Findings:
    names = list(study.facts)
    for title, field, unit in (
        ("λ by instance (Figs 4 and 6)", "objective", "λ"),
        ("Runtime by instance (Figs 5 and 7)", "seconds", "seconds"),
    ):
        series = {m: [mean_of(study, name, m, field) for name in names] for m in study.methods}
        yield Plot(title, "", line_plot(names, series, "instance", unit, log=unit == "seconds"))
    scores = Scores(study)
    shown = [name for name in scores.instances if name >= _FIRST_LARGE] or scores.instances[-6:]
    if shown:
        note = "The best λ so far, on the largest instances of this run."
        yield Plot("Evolution (Figs 8–13)", note, convergence(scores, shown))


def _adapting(adapting: Study, neglecting: Study) -> Findings:
    names, methods = list(adapting.facts), neglecting.methods
    headers = ["Instance", "Method"]
    plots: list[Plot] = []
    table: dict[tuple[str, str], list[Cell]] = {(n, m): [n, m] for m in methods for n in names}
    for label, measure, printed in (
        ("hire cost", "hire_cost", 0.1221),
        ("makespan", "makespan", 0.2819),
    ):
        headers += [f"{label.capitalize()} with", "Without", "Error"]
        series: dict[str, list[float]] = {}
        for method in methods:
            full, plain = (_measures(s, method, measure) for s in (adapting, neglecting))
            errors = np.abs(plain - full) / full
            for name, a, b, error in zip(names, full, plain, errors, strict=True):
                table[name, method] += [round(a, 2), round(b, 2), percent(error)]
            series |= {f"{method}, with": full.tolist(), f"{method}, without": plain.tolist()}
            if method == "lfepso":
                text = f"Mean error in {label} when adapting is neglected, by LFEPSO"
                yield claims.size("Table 16", text, printed, average(errors))
        title = f"{label.capitalize()} with and without adapting (Fig. {14 + len(plots)})"
        plots.append(Plot(title, "", line_plot(names, series, "instance", label)))
    full, plain = (_measures(s, "lfepso", "makespan") for s in (adapting, neglecting))
    outcomes = (plain > full)[np.isfinite(plain + full)].tolist()
    text = "Neglecting adapting lengthens the makespan"
    yield claims.share("Table 15", text, 23 / 26, outcomes)
    errors, half = np.abs(plain - full) / full, len(names) // 2
    yield claims.order(
        "Fig. 15",
        "The makespan's error grows from the smaller half of the instances to the larger",
        "20.9%, 35.4%",
        [average(errors[:half]), average(errors[half:])],
        ".1%",
    )
    note = (
        "Each reading is solved under its own ranges. An error is relative to the figure with "
        "adapting, and includes the method's own scatter."
    )
    yield Table("With and without adapting (Tables 15–16)", note, headers, list(table.values()))
    yield from plots


def _measures(study: Study, method: str, measure: str) -> np.ndarray:
    runs = (study.answers(name, method) for name in study.facts)
    return np.array([average(run.measures[measure] for run in own) for own in runs])


PAPER = Paper(
    "pakzad",
    "Pakzad-Moghaddam: learning and adapting",
    "The MILP that is timed is our assignment formulation in HiGHS, without a warm start, and not "
    f"the paper's time-indexed one. The swarms and sa make {_EVALUATIONS:,} evaluations each; "
    "the paper gives neither that figure nor the swarms' parameters.",
    Scope(
        "The worked example, and P01 to P16 of the 26 instances, with one run each.",
        dict.fromkeys(_SIZES[:16], 1),
        seeds=1,
        cap=4,
    ),
    Scope(
        "The worked example, and all 26 instances, with one run each.",
        dict.fromkeys(_SIZES, 1),
        seeds=1,
        cap=5000,
        long_solves=14,
        seconds=200,
    ),
    _designs,
    _findings,
)
