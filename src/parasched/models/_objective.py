"""The objective that all formulations share: a sum, the Lp metric with p = 1, or TH."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from parasched.possibilistic import Score


def add_objective(model: Any, score: Score) -> None:
    """The objective's value is the score itself, with its constant and its sense."""
    shortfall = {}
    for goal in model.measure:
        if goal in score.weights:
            best, span = score.scaling(goal)
            shortfall[goal] = (model.measure[goal] - best) / span
    if score.is_linear:
        model.objective = pyo.Objective(expr=sum(score.share(g) * d for g, d in shortfall.items()))
        return
    goals = list(shortfall)
    model.satisfaction = pyo.Var(goals, bounds=(None, 1), doc="μ, not cut off at 0")
    model.least_satisfaction = pyo.Var(bounds=(None, 1), doc="λ₀")
    model.satisfaction_falls_with_shortfall = pyo.Constraint(
        goals, rule=lambda _, g: model.satisfaction[g] <= 1 - shortfall[g]
    )
    model.least_satisfaction_is_least = pyo.Constraint(
        goals, rule=lambda _, g: model.least_satisfaction <= model.satisfaction[g]
    )
    mean = sum(score.share(g) * model.satisfaction[g] for g in goals)
    model.objective = pyo.Objective(
        expr=score.gamma * model.least_satisfaction + (1 - score.gamma) * mean, sense=pyo.maximize
    )
