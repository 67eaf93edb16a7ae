"""A paper's claims, and the rules that turn a measurement into a verdict. NaN is unmeasured."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from parasched._files.csv_output import csv_text
from parasched._report.document import Table, p_value
from parasched.possibilistic._readings import Floats

VERDICTS = ("holds", "differs", "untestable")
RULES = {
    "value": "The data are printed, so every figure must be within 0.5% (or 0.0005) of the "
    "paper's, which allows for their rounding.",
    "ratio": "On the same side of 1 as the printed ratio, and from half to twice as far from 1.",
    "size": "From half to twice the printed figure.",
    "share": "Within 10 percentage points of the printed share.",
    "order": "The measured figures rise strictly, in the order given.",
    "test": "The effect goes the printed way, with p below 0.05. It differs if the effect goes "
    "the other way with such a p.",
    "none": "It needs data that the paper does not give, or a longer run.",
}
_RESAMPLES, _STABLE, _FEWEST = 2000, 0.9, 3
LEVEL = 0.05
_UNMEASURED = "not measured"


@dataclass(frozen=True)
class Claim:
    where: str
    claim: str
    printed: str
    measured: str
    verdict: str
    rule: str


# A figure that is exact, or one observation for each instance, of which the mean is taken.
Sample = float | Sequence[float] | Floats


def _judged(
    holds: Callable[..., Any], samples: Sequence[Sample], *, paired: bool = False
) -> tuple[list[float], str]:
    """The means, and their verdict if it stands when the instances are drawn again."""
    groups = [np.atleast_1d(np.asarray(sample, dtype=float)) for sample in samples]
    kept = [np.isfinite(group) for group in groups]
    kept = [np.all(kept, axis=0)] * len(groups) if paired else kept
    groups = [group[is_kept] for group, is_kept in zip(groups, kept, strict=True)]
    means = [float(group.mean()) if len(group) else math.nan for group in groups]
    sampled = [len(g) for g, sample in zip(groups, samples, strict=True) if np.ndim(sample)]
    if not means or math.isnan(sum(means)) or min(sampled, default=_FEWEST) < _FEWEST:
        return means, "untestable"
    drawn = []
    for number, group in enumerate(groups):
        random = np.random.default_rng(0 if paired else number)
        drawn.append(random.choice(group, (_RESAMPLES, len(group))).mean(axis=1))
    verdict = bool(holds(*means))
    if np.mean(holds(*drawn) == verdict) < _STABLE:
        return means, "untestable"
    return means, "holds" if verdict else "differs"


def _listed(figures: Sequence[float], form: str) -> str:
    if not any(map(math.isfinite, figures)):
        return _UNMEASURED
    return ", ".join(format(x + 0.0, form) if math.isfinite(x) else "–" for x in figures)


def value(where: str, claim: str, printed: Sequence[float], measured: Sequence[float]) -> Claim:
    def holds(*figures: Any) -> Any:
        pairs = zip(figures, printed, strict=True)
        return np.all([abs(a - b) <= max(5e-3 * abs(b), 5e-4) for a, b in pairs], axis=0)

    texts = _listed(printed, ".5g"), _listed(measured, ".5g")
    return Claim(where, claim, *texts, _judged(holds, measured)[1], "value")


def _is_near(factor: Any) -> Any:
    return (0.5 <= factor) & (factor <= 2)


def ratio(where: str, claim: str, printed: float, measured: Sample) -> Claim:
    means, verdict = _judged(lambda mean: _is_near((mean - 1) / (printed - 1 or 1e-9)), [measured])
    return Claim(where, claim, _listed([printed], ".4g"), _listed(means, ".4g"), verdict, "ratio")


def size(where: str, claim: str, printed: float, measured: Sample) -> Claim:
    """Both figures are shares, and are shown as percentages."""
    means, verdict = _judged(lambda mean: _is_near(mean / printed), [measured])
    return Claim(where, claim, _listed([printed], ".2%"), _listed(means, ".2%"), verdict, "size")


def share(where: str, claim: str, printed: float, outcomes: Sequence[float]) -> Claim:
    """An outcome is an instance's truth value, or the share of its runs."""
    (mean,), verdict = _judged(lambda mean: abs(mean - printed) <= 0.1 + 1e-12, [outcomes])
    text = f"{mean:.1%} of {len(outcomes)}" if len(outcomes) else _UNMEASURED
    return Claim(where, claim, f"{100 * printed:.4g}%", text, verdict, "share")


def order(
    where: str,
    claim: str,
    printed: str,
    measured: Sequence[Sample],
    form: str = ".4g",
    *,
    paired: bool = False,
) -> Claim:
    """`paired` says that the samples are of the same instances, in the same order."""
    means, verdict = _judged(
        lambda *figures: np.all([a < b for a, b in pairwise(figures)], axis=0),
        measured,
        paired=paired,
    )
    verdict = verdict if len(measured) > 1 else "untestable"
    return Claim(where, claim, printed, _listed(means, form), verdict, "order")


def significant(
    where: str, claim: str, printed: str, p: float | None, *, agrees: bool = True, found: str = ""
) -> Claim:
    """`agrees` says whether the effect goes the printed way, and `found` what it is."""
    verdict = "untestable" if p is None or not p < LEVEL else "holds" if agrees else "differs"
    test = f"p = {p_value(p)}".replace("= <", "<") if p is not None else _UNMEASURED
    measured = f"{found}; {test}".removeprefix("; ")
    return Claim(where, claim, printed, measured, verdict, "test")


def undecided(claim: Claim, reason: str) -> Claim:
    return replace(claim, measured=f"{claim.measured}; {reason}", verdict="untestable")


def by_reading(readings: Mapping[str, Claim]) -> list[Claim]:
    """One claim under each way to read the paper: one row if they agree, and otherwise one each."""
    first = next(iter(readings.values()))
    if all(claim.verdict == first.verdict for claim in readings.values()):
        measured = " | ".join(f"{name}: {claim.measured}" for name, claim in readings.items())
        return [replace(first, measured=measured)]
    return [
        replace(claim, claim=f"{claim.claim} (depends on the reading: {name})")
        for name, claim in readings.items()
    ]


def under_each(
    readings: Mapping[str, Any], claims_of: Callable[[Any], Iterator[Claim]]
) -> Iterator[Claim]:
    for alike in zip(*map(claims_of, readings.values()), strict=True):
        yield from by_reading(dict(zip(readings, alike, strict=True)))


def untestable(where: str, claim: str, printed: str, measured: str) -> Claim:
    return Claim(where, claim, printed, measured, "untestable", "none")


def claims_csv(claims: Sequence[Claim]) -> str:
    columns = ("where", "claim", "printed", "measured", "verdict")
    return csv_text([columns, *([getattr(c, name) for name in columns] for c in claims)])


def claims_table(claims: Sequence[Claim]) -> Table:
    counts = Counter(claim.verdict for claim in claims)
    return Table(
        "Claims",
        "; ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS) + ".",
        ["Where", "Claim", "Printed", "Measured", "Verdict", "Rule"],
        [[c.where, c.claim, c.printed, c.measured, c.verdict, c.rule] for c in claims],
    )


def rules_table(claims: Sequence[Claim]) -> Table:
    used = {claim.rule for claim in claims}
    return Table(
        "How verdicts are reached",
        "The papers' random instances are not published, so ours are new draws, and only ratios "
        "and rankings compare. A claim is untestable when this run does not measure it, or when "
        f"its verdict would change in over {1 - _STABLE:.0%} of resamplings of the instances.",
        ["Rule", "A claim holds when"],
        [[name, text] for name, text in RULES.items() if name in used - {"none"}],
    )
