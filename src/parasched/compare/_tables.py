"""The tables of a comparison."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np

from parasched._report.document import Cell, Table, p_value, percent
from parasched.compare import _statistics as statistics
from parasched.compare._analysis import WEAK_BOUND, FrontScores, Scores, average, short
from parasched.compare._records import Record
from parasched.compare._study import Study
from parasched.possibilistic._readings import Floats


def score_tables(scores: Scores) -> Iterator[Table]:
    yield overview(scores)
    yield _by_instance(scores)
    if len(scores.methods) > 1:
        yield _ratios(scores)
        yield from comparisons(scores.methods, scores.losses, "objective")
        yield _anova(scores)


def overview(scores: Scores) -> Table:
    study = scores.study
    rows: list[list[Cell]] = []
    kinds = np.array([yardstick.kind for yardstick in scores.yardsticks.values()])
    counts = Counter(kinds)
    shown = ["optimum", "bound"] + ["weak bound"] * ("weak bound" in counts)
    to_best = scores.means(lambda record: record.seconds_to_best)
    for column, method in enumerate(scores.methods):
        runs = [run for name in scores.instances for run in study.answers(name, method)]
        gaps = [scores.gaps[kinds == kind, column] for kind in shown]
        overruns = sum(run.overran for run in runs)
        rows.append(
            [
                method + f" (overran in {overruns})" * (overruns > 0),
                len(runs),
                sum(run.meets_its_bound for run in runs),
                *(percent(average(values)) if len(values) else "–" for values in gaps),
                percent(average(scores.gaps_to_best[:, column])),
                *(short(average(times[:, column])) for times in (scores.seconds, to_best)),
            ]
        )
    weak = (
        f" On {counts['weak bound']} more the bound is weak: no known schedule is within "
        f"{WEAK_BOUND:.0%} of it, so a gap to it may be mostly the bound's."
    )
    return Table(
        "Methods",
        f"Means over the instances that each method answered. The optimum is proven on "
        f"{counts['optimum']}, and the best bound stands in on {counts['bound']}."
        f"{weak * ('weak bound' in counts)} A gap to 0 is undefined, and is left out of the means.",
        [
            *("Method", "Runs", "Proved"),
            *(f"Gap to {kind}" for kind in (*shown, "best found")),
            *("Seconds", "Seconds to best"),
        ],
        rows,
    )


def _by_instance(scores: Scores) -> Table:
    rows: list[list[Cell]] = []
    for row, (name, yardstick) in enumerate(scores.yardsticks.items()):
        facts = scores.study.facts[name]
        kind = yardstick.kind + ("" if facts.ranges_proven else ", for unproven ranges")
        for column, method in enumerate(scores.methods):
            losses = [scores.loss(run) for run in scores.study.answers(name, method)]
            if losses:
                spread = short(float(np.std(losses, ddof=1))) if losses[1:] else None
                rows.append(
                    [
                        *(name, f"{facts.jobs} × {facts.machines}", method),
                        *(facts.sign * average(losses), spread, facts.sign * min(losses)),
                        *(kind, facts.sign * yardstick.reference),
                        *(
                            percent(gaps[row, column])
                            for gaps in (scores.gaps, scores.gaps_to_best)
                        ),
                        short(scores.seconds[row, column]),
                    ]
                )
    headers = [
        "Instance",
        "Size",
        "Method",
        "Mean",
        "SD",
        "Best",
        "Reference",
        "Its value",
        "Gap to it",
    ]
    return Table(
        "Instances", "Objectives over the seeds.", [*headers, "Gap to best found", "Seconds"], rows
    )


def mean_ratio(first: Floats, second: Floats) -> float:
    """The mean of first ÷ second over the instances where both are defined and of one sign."""
    return average(a / b for a, b in zip(first, second, strict=True) if a * b > 0)


def _ratios(scores: Scores) -> Table:
    rows: list[list[Cell]] = []
    # Below 0 the better method has the larger ratio, so such instances would cancel the others.
    objectives = scores.means(lambda record: record.objective)
    positive = np.where(objectives < 0, np.nan, objectives)
    for (i, first), (j, second) in combinations(enumerate(scores.methods), 2):
        objective, seconds = (mean_ratio(t[:, i], t[:, j]) for t in (positive, scores.seconds))
        rows.append([f"{first} ÷ {second}", round(objective, 4), short(seconds)])
    note = " Objectives below 0 are left out." * bool((objectives < 0).any())
    headers = ["Methods", "Objective", "Runtime"]
    return Table("Ratios", f"Means of each instance's ratio.{note}", headers, rows)


def comparisons(methods: Sequence[str], losses: Floats, measure: str) -> Iterator[Table]:
    """Pairwise tests and ranks. An instance is one observation: its mean over the seeds."""
    pairs, differences = list(combinations(range(len(methods)), 2)), []
    for i, j in pairs:
        both = losses[:, [i, j]][~np.isnan(losses[:, [i, j]]).any(axis=1)]
        relative = (both[:, 0] - both[:, 1]) / np.maximum(np.abs(both).max(axis=1, initial=0), 1e-9)
        differences.append(np.where(np.abs(relative) <= 1e-6, 0, relative))
    raw = [statistics.wilcoxon(values) for values in differences]
    yield Table(
        f"Pairs, by {measure}",
        "Wins are the first method's. Wilcoxon's signed-rank test is on the instances' relative "
        f"differences, and is undefined with fewer than {statistics.MIN_PAIRS} that are not ties.",
        ["Methods", "Wins", "Ties", "Losses", "p", "p after Holm"],
        [
            [
                f"{methods[i]} vs {methods[j]}",
                *(int(c.sum()) for c in (d < 0, d == 0, d > 0)),
                p_value(p),
                p_value(q),
            ]
            for (i, j), d, p, q in zip(pairs, differences, raw, statistics.holm(raw), strict=True)
        ],
    )
    names, complete = _complete(methods, losses)
    if len(complete) and len(names) > 1:
        scale = np.maximum(np.abs(complete).max(axis=1, keepdims=True), 1e-9)
        ranks = statistics.friedman(
            np.round((complete - complete.min(axis=1, keepdims=True)) / scale, 6)
        )
        test = (
            f"χ² = {ranks.statistic:.3f}, p: {p_value(ranks.p)}"
            if ranks.statistic is not None
            else "undefined"
        )
        yield Table(
            f"Ranks, by {measure}",
            f"Over the {len(complete)} instances that all these methods answered. "
            f"Friedman's test: {test}.",
            ["Method", "Mean rank"],
            [
                [name, round(rank, 3)]
                for rank, name in sorted(zip(ranks.mean_ranks, names, strict=True))
            ],
        )


def _complete(methods: Sequence[str], table: Floats) -> tuple[list[str], Floats]:
    """Without the methods that never answered, and then the instances with a hole."""
    answered = np.atleast_1d(~np.isnan(table).all(axis=0))
    kept = table[:, answered]
    return [m for m, is_in in zip(methods, answered, strict=True) if is_in], kept[
        ~np.isnan(kept).any(axis=1)
    ]


def _anova(scores: Scores) -> Table:
    names, gaps = _complete(scores.methods, scores.gaps_to_best)
    found = statistics.anova(gaps)
    note = f"Undefined: it needs {statistics.MIN_BLOCKS} instances whose gaps are defined and vary."
    rows: list[list[Cell]] = [[name, None, None, None] for name in names]
    if found:
        note = (
            f"Gaps to the best found, with instances as blocks: F({found.between_df}, "
            f"{found.error_df}) "
            f"= {found.f:.3f}, p: {p_value(found.p)}. Intervals that do not overlap differ at 5%."
        )
        reach = (0, -found.lsd / 2, found.lsd / 2)
        rows = [
            [n, *(percent(mean + r) for r in reach)]
            for n, mean in zip(names, found.means, strict=True)
        ]
    return Table("ANOVA with LSD intervals", note, ["Method", "Mean gap", "From", "To"], rows)


def front_tables(scores: FrontScores) -> Iterator[Table]:
    metrics = scores.hypervolume, scores.spacing, scores.points
    yield Table(
        "Fronts",
        "Means over the seeds. Goals are scaled from 0 to 1 over all of an instance's fronts, and "
        "the reference point is 1.1. More hypervolume is better, and less spacing.",
        ["Instance", "Method", "Hypervolume", "Spacing", "Points"],
        [
            [name, method, *(round(metric[row, column], 4) for metric in metrics)]
            for row, name in enumerate(scores.instances)
            for column, method in enumerate(scores.methods)
            if not math.isnan(scores.points[row, column])
        ],
    )
    if len(scores.methods) > 1:
        yield Table(
            "Coverage",
            "The share of the second method's points that the first matches or beats, "
            "seed by seed.",
            ["Methods", "Coverage"],
            [
                [f"{first} over {second}", percent(average(scores.coverage[:, i, j]))]
                for (i, first), (j, second) in permutations(enumerate(scores.methods), 2)
            ],
        )
        yield from comparisons(scores.methods, -scores.hypervolume, "hypervolume")


def fault_tables(records: Sequence[Record]) -> Iterator[Table]:
    faults = Counter(
        (r.instance, r.method, r.status, r.message) for r in records if not r.has_answer
    )
    if faults:
        rows: list[list[Cell]] = [[*fault, count] for fault, count in faults.items()]
        yield Table(
            "Runs without an answer", "", ["Instance", "Method", "Status", "Reason", "Runs"], rows
        )


def record_tables(study: Study) -> Iterator[Table]:
    """What went wrong, and how the study was run."""
    yield from fault_tables(study.records)
    if marked := [r for r in study.records if r.has_answer and r.message]:
        yield Table(
            "Runs outside the budget",
            "They are in the other tables, where they may have an unfair lead.",
            ["Instance", "Method", "Seed", "Reason"],
            [[r.instance, r.method, r.seed, r.message] for r in marked],
        )
    design = study.design
    limits = [f"{design.time_limit:g} s"] if design.time_limit is not None else []
    limits += [f"{design.iterations:,} iterations"] if design.iterations is not None else []
    limits += [f"{design.evaluations:,} evaluations"] if design.evaluations is not None else []
    inherited = sum(record.is_inherited for record in study.records)
    own = ", ".join(e.label for e in design.entrants if e.own_rule)
    settings = {
        "budget per run": " or ".join(limits) or "each method's own rule, at most 10 s",
        **({"own rule in place of the iterations": own} if own else {}),
        **({"reference bound": f"auto, {design.bound_time:g} s"} if design.bound_time else {}),
        **({"runs saved by an earlier release": str(inherited)} if inherited else {}),
        "threads per run": str(design.threads),
        "seeds": f"0 to {design.seeds - 1}",
        **{
            e.label: ", ".join(f"{key}={value}" for key, value in e.params.items())
            for e in design.entrants
            if e.params
        },
    }
    note = "Timings leave out compilation, reference bounds, and the payoff table, which all share."
    yield Table(
        "Settings", note, ["Setting", "Value"], [*settings.items(), *study.environment.items()]
    )
