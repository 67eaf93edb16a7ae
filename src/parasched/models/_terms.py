"""Measures whose terms are known for each binary variable: sums, maxima and the overrun."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from parasched.models._formulation import Formulation, unit_for
from parasched.possibilistic._readings import Floats


@dataclass(frozen=True)
class Choices:
    """Variables of which at most one is 1, such as a job's starts or a machine's sequences."""

    variables: Sequence[Any] | np.ndarray
    terms: Mapping[str, Floats]  # by measure and variable; −inf is no term of a maximum


def weighted_sum(weights: Floats, variables: Iterable[Any]) -> Any:
    return sum(w * x for w, x in zip(weights.tolist(), variables, strict=True) if w)


def add_terms(owner: Formulation, groups: Mapping[str, Choices]) -> None:
    """All groups have the same measures, and `overrun` is one if limits may be broken."""
    names = list(next(iter(groups.values())).terms)
    maxima = [name for name in names if name in {*owner.instance.laws.maxima, "max_tardiness"}]
    for name in (name for name in names if name not in maxima):
        owner.check_time_for(0)
        owner.measures[name] = sum(
            weighted_sum(g.terms[name], g.variables) for g in groups.values()
        )
    if owner.request.may_overrun:
        owner.model.overrun = pyo.Expression(expr=owner.measures.get("overrun", 0.0))
    if maxima:
        _add_maxima(owner, groups, maxima)


def _add_maxima(owner: Formulation, groups: Mapping[str, Choices], names: list[str]) -> None:
    """Terms count from the least one, so a group that has none asks for nothing."""
    model, unit, bounds = owner.model, {}, {}
    for name in names:
        terms = np.concatenate([group.terms[name] for group in groups.values()])
        terms = terms[np.isfinite(terms) & (terms != 0)]
        unit[name] = unit_for(float(np.median(np.abs(terms))) if len(terms) else 1.0)
        bounds[name] = terms.min(initial=0) / unit[name], terms.max(initial=0) / unit[name]
    model.maximum = pyo.Var(names, bounds=lambda _, name: bounds[name])
    owner.measures |= {name: unit[name] * model.maximum[name] for name in names}

    @owner.rows((name, key) for name in names for key in groups)
    def maximum_covers_term(name: str, key: str) -> Any:
        least, group = bounds[name][0], groups[key]
        above = np.maximum(0, group.terms[name] / unit[name] - least)
        return model.maximum[name] >= least + weighted_sum(above, group.variables)

    @owner.rows(name for name in names if bounds[name][0] < 0)
    def maximum_of_no_terms_is_zero(name: str) -> Any:
        count = sum(
            weighted_sum(1.0 * np.isfinite(group.terms[name]), group.variables)
            for group in groups.values()
        )
        return model.maximum[name] >= bounds[name][0] * count
