"""A node's branching decisions: the region of all schedules that they leave."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from parasched._problem.tolerance import tolerances
from parasched.possibilistic._readings import Floats


@dataclass(frozen=True)
class Region:
    """Where and when each job may end, and where the makespan and the other maxima lie."""

    allowed: np.ndarray  # by kind of machine and job; a last row says which may be skipped
    earliest: Floats
    latest: Floats
    shortest: float
    longest: float
    # By measure. Only a formula's maximum has a ceiling: that of `max_tardiness` is in `latest`.
    floors: Mapping[str, float] = field(default_factory=dict)
    ceilings: Mapping[str, float] = field(default_factory=dict)

    @property
    def highest_terms(self) -> Floats:
        """By maximum of the formulas, the last term that meets its ceiling."""
        ceilings = np.array([*self.ceilings.values()])
        return ceilings + tolerances(ceilings)

    @property
    def limits(self) -> Floats:
        """By job, the latest end at which waiting may aim."""
        return np.minimum(self.latest, self.longest)

    def last_ends(self, kind: int | slice = slice(None)) -> Floats:
        """By job, or by kind and job, the last end that meets its limit; -1 if it may not run."""
        return np.where(self.allowed[kind], self.limits + tolerances(self.limits), -1.0)
