"""Pakzad-Moghaddam: an exact method against two swarms, and the cost of neglecting adapting."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from parasched._report.document import Cell, Plot, Table, percent
from parasched.compare._analysis import Scores, average, relative, short
from parasched.compare._design import Case, Design, Entrant
from parasched.compare._papers import claims, pakzad_adapting, pakzad_example
from parasched.compare._papers.claims import Claim
from parasched.compare._papers.pakzad_printed import printed_mean
from parasched.compare._papers.paper import (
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
)
from parasched.compare._plots import convergence, line_plot
from parasched.compare._study import Study

_SIZES = [
    *product((8, 16, 24, 32, 40), (3, 4)),
    *product((50, 100, 150, 200, 250), (5, 10)),
    *product((300, 400, 500), (25, 50)),
]
_NAMES = {size: f"P{number:02}" for number, size in enumerate(_SIZES, start=1)}
_LAST_SOLVED, _FIRST_LARGE, _PAPERS_CAP = "P16", "P21", 5000
_TIME_INDEXED_SIZES = [(3, 2), (4, 2), (5, 2), (8, 3), (8, 4)]
# The swarms stop on convergence, by no given rule. Ours: after so many evaluations in vain.
_STALLS, _USUAL_STALL = (1000, 4000, 16_000), 4000
_LEVY = {"signed": "lfepso", "absolute": "lfepso-abs"}
_MOVES, _SEARCH_MOVES = 15_000, 200_000


def _label(swarm: str, stall: int) -> str:
    return swarm if stall == _USUAL_STALL else f"{swarm} {stall}"


def _swarms(stall: int) -> list[Entrant]:
    flights = (
        published("lfepso", _label(label, stall), levy=levy, stall=stall)
        for levy, label in _LEVY.items()
    )
    return [published("pso", _label("pso", stall), stall=stall), *flights]


def _designs(scope: Scope) -> dict[str, Design]:
    milp, swarms = exact("milp", formulation="assignment"), _swarms(_USUAL_STALL)
    sampling = replace(Entrant.named("random"), iterations=_MOVES)
    entrants = [milp, *swarms, published("sa", moves=_MOVES), sampling, SEARCH]
    stalling = [swarm for stall in _STALLS if stall != _USUAL_STALL for swarm in _swarms(stall)]
    adapting, neglecting = (
        [Case.generated(_NAMES[s], "pakzad", *s, _SIZES.index(s) + 1, change) for s in scope.sizes]
        for change in (None, pakzad_example.without_adapting)
    )
    tiny = [
        Case.generated(f"{n}x{m}", "pakzad", n, m, n * m)
        for n, m in _TIME_INDEXED_SIZES
        if n <= scope.exact_jobs
    ]
    budget = scope.seeds, scope.cap, _SEARCH_MOVES
    periods = exact("milp", "time-indexed", formulation="time-indexed")
    return {
        "example": Design(pakzad_example.cases(), entrants, *budget),
        "methods": Design(adapting, [*entrants, *stalling], *budget),
        "no-adapting": Design(neglecting, [*swarms[1:], SEARCH], *budget),
        "time-indexed": Design(tiny, [periods, replace(milp, label="assignment")], *budget),
    }


def _findings(studies: Studies) -> Findings:
    study = studies["methods"]
    yield from pakzad_example.findings(studies["example"])
    yield from _exact_claims(study)
    yield from claims.under_each(_LEVY, lambda label: _swarm_claims(study, label))
    yield from _method_tables(study)
    yield _stall_table(study)
    yield _time_indexed_table(studies["time-indexed"])
    yield from _method_plots(study)
    yield from pakzad_adapting.findings(study, studies["no-adapting"])


def _main_methods(study: Study) -> list[str]:
    return [label for label in study.methods if " " not in label]


def _ratios(study: Study, names: Iterable[str], pair: tuple[str, str], field: str) -> list[float]:
    """By instance, the first method's mean ÷ the second's."""
    means = ([mean_of(study, name, method, field) for method in pair] for name in names)
    return [a / b if b > 0 else math.nan for a, b in means]


def _exact_claims(study: Study) -> Findings:
    """Under a shorter cap than the paper's, only a proof decides anything."""
    cap = study.design.time_limit or 0
    for side, printed in (("up to", 1), ("beyond", 0)):
        names = [name for name in study.facts if (name <= _LAST_SOLVED) == printed]
        proofs = [is_proved(study, name, "milp") for name in names]
        text = f"A MILP is solved within {_PAPERS_CAP:,} s, {side} {_LAST_SOLVED}"
        claim = claims.share("Table 13", text, printed, proofs)
        is_decided = cap >= _PAPERS_CAP or claim.verdict == ("holds" if printed else "differs")
        yield claim if is_decided or not names else claims.undecided(claim, f"within {cap:g} s")
    top = largest(best_of(study, name) for name in study.facts)
    yield claims.untestable("Table 13", "The highest λ on any instance", "0.6516", f"{top:.4f}")


def _swarm_claims(study: Study, lfepso: str) -> Iterator[Claim]:
    names = list(study.facts)
    proved = [name for name in names if name <= _LAST_SOLVED and is_proved(study, name, "milp")]

    def ratio(text: str, method: str, field: str, chosen: list[str], stall: int) -> Claim:
        pair = method if method == "milp" else _label(method, stall), _label(lfepso, stall)
        printed = printed_mean(f"{method}_{field}", chosen)
        return claims.ratio("Table 14", text, printed, _ratios(study, chosen, pair, field))

    def under_each_stall(text: str, method: str, field: str, chosen: list[str]) -> Claim:
        found = {stall: ratio(text, method, field, chosen, stall) for stall in _STALLS}
        if {"holds", "differs"} <= {claim.verdict for claim in found.values()}:
            return claims.undecided(found[_USUAL_STALL], "it depends on the stall rule")
        return found[_USUAL_STALL]

    over = f"on the {len(proved)} instances that it solved"
    yield under_each_stall(f"λ, MILP ÷ LFEPSO, {over}", "milp", "objective", proved)
    runtime = ratio(f"Runtime, MILP ÷ LFEPSO, {over}", "milp", "seconds", proved, _USUAL_STALL)
    yield claims.undecided(runtime, "with another model than the paper's")
    yield under_each_stall("λ, PSO ÷ LFEPSO", "pso", "objective", names)
    yield under_each_stall("Runtime, PSO ÷ LFEPSO", "pso", "seconds", names)
    ratios = _ratios(study, names, ("pso", lfepso), "objective")
    outcomes = [not is_below(1, value) for value in ratios if math.isfinite(value)]
    yield claims.share("Fig. 6", "LFEPSO's λ is at least PSO's", 1, outcomes)
    half = len(names) // 2
    printed = (printed_mean("pso_objective", part) for part in (names[half:], names[:half]))
    yield claims.order(
        "Figs 6–13",
        "λ, PSO ÷ LFEPSO, is lower on the larger half of the instances than on the smaller",
        ", ".join(f"{mean:.3f}" for mean in printed),
        [ratios[half:], ratios[:half]],
        ".3f",
    )


def _stall_table(study: Study) -> Table:
    rows: list[list[Cell]] = []
    for (levy, lfepso), stall in product(_LEVY.items(), _STALLS):
        pair = _label("pso", stall), _label(lfepso, stall)
        fields = "objective", "seconds", "evaluations"
        rows.append([levy, stall])
        rows[-1] += [short(average(_ratios(study, study.facts, pair, f)), 4) for f in fields]
    return Table(
        "PSO ÷ LFEPSO under each stall rule",
        "A swarm stops after so many evaluations without a better schedule.",
        ["Lévy factors", "Stall", "λ", "Runtime", "Evaluations"],
        rows,
    )


def _time_indexed_table(study: Study) -> Table:
    rows: list[list[Cell]] = []
    for run in study.records:
        state = run.model_status or ("optimal" if run.meets_its_bound else run.status)
        figures = (short(x, 4) if x is not None else "–" for x in (run.objective, run.seconds))
        rows.append([run.instance, run.method, state, *figures])
    return Table(
        "The paper's time-indexed model beside assignment",
        "Both without a warm start. Its status is that of its rounded model, and λ the checker's.",
        ["Size", "Model", "Status", "λ", "Seconds"],
        rows,
    )


def _method_tables(study: Study) -> Findings:
    scores, methods = Scores(study), _main_methods(study)
    rows: list[list[Cell]] = []
    for name, facts in study.facts.items():
        state = "proved" if is_proved(study, name, "milp") else "not proved"
        row: list[Cell] = [name, f"{facts.jobs} × {facts.machines}", state]
        row.append(round(mean_of(study, name, "milp", "bound"), 4))
        row += [round(mean_of(study, name, m), 4) for m in methods]
        rows.append(row + [short(mean_of(study, name, m, "seconds")) for m in methods])
    yield Table(
        "λ and runtime (Table 13)",
        "Means over the seeds; more λ is better. A MILP that is not proved shows its best schedule "
        "at the cap, if it found one.",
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
            ratios = (
                average(_ratios(study, names, (method, "lfepso"), f))
                for f in ("objective", "seconds")
            )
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
        series = {
            m: [mean_of(study, name, m, field) for name in names] for m in _main_methods(study)
        }
        yield Plot(title, "", line_plot(names, series, "instance", unit, log=unit == "seconds"))
    scores, entrants = Scores(study), study.design.entrants[: len(_main_methods(study))]
    main = replace(study, design=replace(study.design, entrants=entrants))
    shown = [name for name in scores.instances if name >= _FIRST_LARGE] or scores.instances[-6:]
    if shown:
        note = "The best λ so far, on the largest instances of this run."
        yield Plot("Evolution (Figs 8–13)", note, convergence(Scores(main), shown))


PAPER = Paper(
    "pakzad",
    "Pakzad-Moghaddam: learning and adapting",
    "The MILP of Tables 13 and 14 is our assignment formulation in HiGHS; the paper's time-indexed "
    f"one is timed beside it on tiny instances. The swarms stop after {_USUAL_STALL:,} evaluations "
    f"without progress, or as many as their label says; sa and random make {_MOVES:,}. lfepso has "
    "signed Lévy factors, as printed, and lfepso-abs their absolute values.",
    Scope(
        "The worked example, and P01 to P16 of the 26 instances, with 3 seeds.",
        dict.fromkeys(_SIZES[:16], 1),
        seeds=3,
        cap=4,
        exact_jobs=8,
    ),
    Scope(
        "The worked example, and all 26 instances, with 5 seeds.",
        dict.fromkeys(_SIZES, 1),
        seeds=5,
        cap=_PAPERS_CAP,
        long_solves=17,
        seconds=1800,
    ),
    _designs,
    _findings,
)
