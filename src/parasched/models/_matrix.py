"""A Pyomo model as the arrays that a solver takes, and what a solver gives back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from parasched.possibilistic._readings import Floats


class Matrix:
    """Minimises (loss − offset) / scale, so that the solver's tolerances fit any units."""

    def __init__(self, model: Any, typical_loss: float) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self.variables = form.columns
        self.offset = float(form.c_offset[0])
        cost = form.c.toarray()[0]
        largest = np.abs(cost).max(initial=0.0) or 1.0
        self.scale = 2.0 ** round(
            math.log2(min(largest, max(abs(typical_loss) / 100, largest / 1e4)))
        )
        self.is_integer = np.array([variable.is_integer() for variable in self.variables])
        bounds = np.array([variable.bounds for variable in self.variables], dtype=float)
        sides, rhs = (
            np.array([row.bound_type for row in form.rows]),
            np.array(form.rhs, dtype=float),
        )
        self.lp = lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = form.A.shape
        lp.col_cost_ = cost / self.scale
        lp.col_lower_ = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        lp.col_upper_ = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        lp.row_lower_ = np.where(sides <= 0, rhs, -np.inf)
        lp.row_upper_ = np.where(sides >= 0, rhs, np.inf)
        columns = form.A.tocsc()
        lp.a_matrix_.start_, lp.a_matrix_.index_ = columns.indptr, columns.indices
        lp.a_matrix_.value_ = columns.data
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[is_integer] for is_integer in self.is_integer.tolist()]

    def loss(self, solver_value: float) -> float:
        return self.offset + self.scale * solver_value

    def start(self) -> tuple[np.ndarray, Floats]:
        """The integer columns that have a value, and those values."""
        values = np.array([variable.value for variable in self.variables], dtype=float)
        columns = np.flatnonzero(self.is_integer & ~np.isnan(values))
        return columns, values[columns]

    def load(self, values: Floats) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


@dataclass
class Answer:
    """In the solver's own scale. A solver fills it in as it goes, so it can be read at any time."""

    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf

    @property
    def is_optimal(self) -> bool:
        """Decided from the bound, because solvers have called a time-out optimal."""
        gap = self.objective - self.bound
        return math.isfinite(gap) and gap <= 1e-6 * max(1.0, abs(self.objective))
