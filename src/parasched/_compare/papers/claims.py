"""A paper's claims, and the rules that turn a measurement into a verdict. NaN is unmeasured."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from parasched._files.csv_output import csv_text
from parasched._report.document import Table, p_value

VERDICTS = ("holds", "differs", "untestable")
RULES = {
    "value": "The data are printed, so every figure must be within 0.5% (or 0.0005) of the "
    "paper's, which allows for their rounding.",
    "ratio": "On the same side of 1 as the printed ratio, and from half to twice as far from 1.",
    "size": "From half to twice the printed figure.",
    "share": "Within 10 percentage points of the printed share.",
    "order": "The measured figures rise strictly, in the order given.",
    "test": "The effect goes the printed way, with p below 0.05.",
    "none": "It needs data that the paper does not give.",
}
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


def _verdict(holds: bool, *measured: float) -> str:
    if not measured or not all(map(math.isfinite, measured)):
        return "untestable"
    return "holds" if holds else "differs"


def _listed(figures: Sequence[float], form: str) -> str:
    if not any(map(math.isfinite, figures)):
        return _UNMEASURED
    return ", ".join(format(x + 0.0, form) if math.isfinite(x) else "–" for x in figures)


def value(where: str, claim: str, printed: Sequence[float], measured: Sequence[float]) -> Claim:
    pairs = zip(measured, printed, strict=True)
    holds = all(abs(ours - theirs) <= max(5e-3 * abs(theirs), 5e-4) for ours, theirs in pairs)
    texts = _listed(printed, ".5g"), _listed(measured, ".5g")
    return Claim(where, claim, *texts, _verdict(holds, *measured), "value")


def ratio(where: str, claim: str, printed: float, measured: float) -> Claim:
    holds = 0.5 <= (measured - 1) / (printed - 1) <= 2
    texts = f"{printed:g}", _listed([measured], ".4g")
    return Claim(where, claim, *texts, _verdict(holds, measured), "ratio")


def size(where: str, claim: str, printed: float, measured: float) -> Claim:
    """Both figures are shares, and are shown as percentages."""
    texts = f"{printed:.2%}", _listed([measured], ".2%")
    return Claim(where, claim, *texts, _verdict(0.5 <= measured / printed <= 2, measured), "size")


def share(where: str, claim: str, printed: float, outcomes: Sequence[bool]) -> Claim:
    hits = sum(map(bool, outcomes))
    measured = hits / len(outcomes) if len(outcomes) else math.nan
    text = f"{measured:.1%} ({hits} of {len(outcomes)})" if len(outcomes) else _UNMEASURED
    verdict = _verdict(abs(measured - printed) <= 0.1 + 1e-12, measured)
    return Claim(where, claim, f"{100 * printed:.4g}%", text, verdict, "share")


def order(
    where: str, claim: str, printed: str, measured: Sequence[float], form: str = ".4g"
) -> Claim:
    holds = all(a < b for a, b in pairwise(measured))
    verdict = _verdict(holds, *measured) if len(measured) > 1 else "untestable"
    return Claim(where, claim, printed, _listed(measured, form), verdict, "order")


def significant(
    where: str, claim: str, printed: str, p: float | None, *, agrees: bool = True, found: str = ""
) -> Claim:
    """`agrees` says whether the effect goes the printed way, and `found` what it is."""
    verdict = "untestable" if p is None else _verdict(agrees and p < LEVEL, p)
    test = f"p = {p_value(p)}".replace("= <", "<") if p is not None else _UNMEASURED
    measured = f"{found}; {test}".removeprefix("; ")
    return Claim(where, claim, printed, measured, verdict, "test")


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
        "and rankings compare. A claim is untestable when this run does not measure it.",
        ["Rule", "A claim holds when"],
        [[name, text] for name, text in RULES.items() if name in used - {"none"}],
    )
