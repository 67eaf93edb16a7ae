"""A Pyomo model as the arrays that a solver takes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from parasched._problem.solution import PROOF_GAP
from parasched.models._solvers.answer import TOLERANCE
from parasched.models._solvers.highs import highs_model
from parasched.possibilistic._readings import Floats

_HARMLESS_BLUR = 1e-4
# A solver takes a scaled cost near its tolerances for 0, and then cuts off better schedules.
_SAFE_COST, _UNSEEN_COST = 1e-3, 1e-5


class Matrix:
    """Minimises (loss − offset) / scale, so that the solver's tolerances fit any units."""

    def __init__(self, model: Any, typical_loss: float) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self.variables = form.columns
        self.offset = float(form.c_offset[0])
        cost = form.c.toarray()[0]
        prices = np.abs(cost)
        largest = prices.max(initial=0.0) or 1.0
        least = prices[prices > 1e-14 * largest].min(initial=largest)  # less may be mere rounding
        for_loss = max(abs(typical_loss) / 100, largest / 1e4)
        for_least = max(least / _SAFE_COST, largest / 1e8)
        self.scale = 2.0 ** round(math.log2(min(largest, for_loss, for_least)))
        self.is_integer = np.array([variable.is_integer() for variable in self.variables])
        # What the loss could be off by: through the solver's sums, and through each of its times.
        self.noise = 1e-7 * self.scale
        self._blur = TOLERANCE * float(prices[~self.is_integer].sum())
        bounds = np.array([variable.bounds for variable in self.variables], dtype=float)
        sides = np.array([row.bound_type for row in form.rows])
        rhs = np.array(form.rhs, dtype=float)
        lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        is_unseen = (prices > 0) & (prices < _UNSEEN_COST * self.scale)
        self._unseen = float(prices[is_unseen] @ (upper - lower)[is_unseen])
        rows = np.where(sides <= 0, rhs, -np.inf), np.where(sides >= 0, rhs, np.inf)
        self.lp = highs_model(
            form.A.tocsc(), cost / self.scale, (lower, upper), rows, self.is_integer
        )

    def loss(self, solver_value: float) -> float:
        return self.offset + self.scale * solver_value

    def doubt(self, loss: float) -> float:
        """What to take off a bound, where the model's numbers dwarf the loss. 0 dwarfs nothing."""
        is_sharp = max(self.noise / PROOF_GAP, self._blur / _HARMLESS_BLUR) <= abs(loss)
        is_sharp |= abs(loss) <= 1e-12 * self.scale
        return self._unseen + (0.0 if is_sharp else 10 * self.noise + self._blur)

    def start(self) -> tuple[np.ndarray, Floats]:
        """The integer columns that have a value, and those values."""
        values = np.array([variable.value for variable in self.variables], dtype=float)
        columns = np.flatnonzero(self.is_integer & ~np.isnan(values))
        return columns, values[columns]

    def load(self, values: Floats) -> None:
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
