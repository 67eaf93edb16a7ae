"""A node's branching decisions: the region of all schedules that they leave."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parasched._problem.tolerance import tolerances
from parasched.possibilistic._readings import Floats


@dataclass(frozen=True)
class Region:
    """Where and when each job may end, and where the makespan and the worst lateness lie."""

    allowed: np.ndarray  # by kind of machine and job; a last row says which may be skipped
    earliest: Floats
    latest: Floats
    shortest: float
    longest: float
    least_late: float = 0.0  # its upper limit is in `latest`

    @property
    def limits(self) -> Floats:
        """By job, the latest end at which waiting may aim."""
        return np.minimum(self.latest, self.longest)

    def last_ends(self, kind: int | slice = slice(None)) -> Floats:
        """By job, or by kind and job, the last end that meets its limit; -1 if it may not run."""
        return np.where(self.allowed[kind], self.limits + tolerances(self.limits), -1.0)
