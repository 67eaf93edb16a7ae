"""The tests that compare methods. Each gives None where the data are too few to support it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

# With fewer unequal pairs, even a clean sweep has p above 0.05.
MIN_PAIRS = 6
MIN_BLOCKS = 3


def wilcoxon(differences: ArrayLike) -> float | None:
    """The two-sided p of the signed-rank test. Zero differences are dropped."""
    values = np.asarray(differences, dtype=float)
    values = values[values != 0]
    return float(stats.wilcoxon(values).pvalue) if len(values) >= MIN_PAIRS else None


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Adjusted p-values. A test that could not be made still counts as one of the family."""
    adjusted: list[float | None] = [None] * len(p_values)
    floor = 0.0
    for rank, (p, i) in enumerate(sorted((p, i) for i, p in enumerate(p_values) if p is not None)):
        adjusted[i] = floor = max(floor, min(1.0, (len(p_values) - rank) * p))
    return adjusted


@dataclass(frozen=True)
class Friedman:
    mean_ranks: list[float]
    statistic: float | None
    p: float | None


def friedman(table: ArrayLike) -> Friedman:
    """Rows are blocks and columns methods; the smallest value ranks 1. Corrected for ties."""
    ranks = stats.rankdata(table, axis=1)
    blocks, methods = ranks.shape
    centred = ranks - (methods + 1) / 2
    if blocks < MIN_BLOCKS or not centred.any():
        return Friedman(ranks.mean(axis=0).tolist(), None, None)
    statistic = float((methods - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum())
    return Friedman(
        ranks.mean(axis=0).tolist(), statistic, float(stats.chi2.sf(statistic, methods - 1))
    )


@dataclass(frozen=True)
class Anova:
    """Two means differ at 5% when they are more than `lsd` apart."""

    means: list[float]
    between_df: int
    error_df: int
    f: float
    p: float
    lsd: float


def anova(table: ArrayLike) -> Anova | None:
    """For randomised blocks: columns are treatments, and the rows' own effect is not error."""
    values = np.asarray(table, dtype=float)
    if values.ndim != 2 or len(values) < MIN_BLOCKS or values.shape[1] < 2:
        return None
    rows, columns = values.shape
    means = values.mean(axis=0)
    residuals = values - means
    residuals -= residuals.mean(axis=1, keepdims=True)
    between = float(rows * ((means - means.mean()) ** 2).sum())
    error = float((residuals**2).sum())
    error_df = (rows - 1) * (columns - 1)
    if error <= 1e-20 * max(1.0, float((values**2).sum())):
        return None
    f = between / (columns - 1) / (error / error_df)
    lsd = float(stats.t.ppf(0.975, error_df)) * math.sqrt(2 * error / error_df / rows)
    p = float(stats.f.sf(f, columns - 1, error_df))
    return Anova(means.tolist(), columns - 1, error_df, f, p, lsd)


@dataclass(frozen=True)
class Effect:
    df: int
    mean_square: float
    f: float | None = None
    p: float | None = None


def factorial_anova(
    values: ArrayLike, factors: Mapping[str, Sequence[object]]
) -> dict[str, Effect] | None:
    """Main effects, their pairs ("a × b") and "error", by sequential sums of squares.

    `factors` gives each value's level. A factor with a single level is left out.
    """
    y = np.asarray(values, dtype=float)
    if len(y) < MIN_BLOCKS or not np.isfinite(y).all():
        return None
    codes = {
        name: np.unique(list(map(str, levels)), return_inverse=True)[1]
        for name, levels in factors.items()
        if len(set(levels)) > 1
    }
    codes |= {f"{a} × {b}": codes[a] * len(y) + codes[b] for a, b in combinations(codes, 2)}
    model, rank, left = np.ones((len(y), 1)), 1, float(((y - y.mean()) ** 2).sum())
    terms = {}
    for name, code in codes.items():
        model = np.hstack([model, code[:, None] == np.unique(code)])
        fit, _, new_rank, _ = np.linalg.lstsq(model, y, rcond=1e-10)
        new_left = float(((y - model @ fit) ** 2).sum())
        if (df := int(new_rank) - rank) > 0:
            terms[name] = df, max(0.0, left - new_left) / df
        rank, left = int(new_rank), new_left
    if rank == len(y) or left <= 1e-20 * float((y**2).sum()):
        return None
    error = Effect(len(y) - rank, left / (len(y) - rank))
    effects = {}
    for name, (df, square) in terms.items():
        f = square / error.mean_square
        effects[name] = Effect(df, square, f, float(stats.f.sf(f, df, error.df)))
    return effects | {"error": error}


def least_significant_difference(error: Effect, count: int) -> float:
    """Between two means of `count` values each, at 5%."""
    return float(stats.t.ppf(0.975, error.df)) * math.sqrt(2 * error.mean_square / count)
