"""Pakzad-Moghaddam's Tables 15 and 16: what it costs to neglect adapting."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from parasched._report.document import Cell, Plot, Table, percent
from parasched.compare._analysis import average
from parasched.compare._papers import claims
from parasched.compare._papers.claims import Claim
from parasched.compare._papers.pakzad_printed import PRINTED, printed_mean
from parasched.compare._papers.paper import Findings
from parasched.compare._plots import line_plot
from parasched.compare._study import Study

_MEASURES = {"hire cost": "hire_cost", "makespan": "makespan"}


class _Effect:
    """By instance, a measure's mean over the seeds with adapting and without."""

    def __init__(self, studies: tuple[Study, Study], method: str, measure: str) -> None:
        runs = [
            [[run.measures[measure] for run in study.answers(name, method)] for name in study.facts]
            for study in studies
        ]
        self.full, self.plain = (np.array([average(own) for own in side]) for side in runs)
        self.errors = np.abs(self.plain - self.full) / self.full
        variances = [
            [np.var(own, ddof=1) / len(own) if own[1:] else math.nan for own in side]
            for side in runs
        ]
        # The mean error that the seeds' scatter would give if adapting changed nothing.
        self.scatter = average(np.sqrt(2 / math.pi * np.sum(variances, axis=0)) / self.full)

    def unless_noise(self, claim: Claim) -> Claim:
        if math.isnan(self.scatter):
            return claims.undecided(claim, "one seed cannot tell that from scatter")
        if average(self.errors) < 2 * self.scatter:
            return claims.undecided(claim, f"scatter alone gives {self.scatter:.1%}")
        return claim


def findings(adapting: Study, neglecting: Study) -> Findings:
    names, methods = list(adapting.facts), neglecting.methods
    effects = {
        method: {m: _Effect((adapting, neglecting), method, m) for m in _MEASURES.values()}
        for method in methods
    }
    yield from claims.under_each(effects, lambda own: _claims(names, own))
    rows: list[list[Cell]] = []
    for method in methods:
        for i, name in enumerate(names):
            rows.append([name, method])
            for it in effects[method].values():
                rows[-1] += [round(it.full[i], 2), round(it.plain[i], 2), percent(it.errors[i])]
    headers = [x for label in _MEASURES for x in (f"{label.capitalize()} with", "Without", "Error")]
    yield Table(
        "With and without adapting (Tables 15–16)",
        "Means over the seeds, each side under its own ranges. An error is relative to the figure "
        "with adapting. That of search, which is near the optimum, shows the effect itself.",
        ["Instance", "Method", *headers],
        rows,
    )
    for number, (label, measure) in enumerate(_MEASURES.items(), start=14):
        series = {}
        for method in methods:
            series[f"{method}, with"] = effects[method][measure].full.tolist()
            series[f"{method}, without"] = effects[method][measure].plain.tolist()
        title = f"{label.capitalize()} with and without adapting (Fig. {number})"
        yield Plot(title, "", line_plot(names, series, "instance", label))


def _claims(names: list[str], effects: dict[str, _Effect]) -> Iterator[Claim]:
    for label, measure in _MEASURES.items():
        text, effect = f"Mean error in {label} when adapting is neglected", effects[measure]
        printed = printed_mean(measure, names)
        claim = claims.size("Table 16", text, printed, effect.errors)
        # Scatter only adds to an error, so one that is too small stays so.
        yield claim if average(effect.errors) < printed / 2 else effect.unless_noise(claim)
    effect, half = effects["makespan"], len(names) // 2
    outcomes = (effect.plain > effect.full)[np.isfinite(effect.errors)].tolist()
    printed = average(PRINTED[name].makespan > 0 for name in names)
    text = "Neglecting adapting lengthens the makespan"
    yield effect.unless_noise(claims.share("Table 15", text, printed, outcomes))
    halves = (printed_mean("makespan", part) for part in (names[:half], names[half:]))
    yield effect.unless_noise(
        claims.order(
            "Fig. 15",
            "The makespan's error grows from the smaller half of the instances to the larger",
            ", ".join(map(percent, halves)),
            [effect.errors[:half], effect.errors[half:]],
            ".1%",
        )
    )
