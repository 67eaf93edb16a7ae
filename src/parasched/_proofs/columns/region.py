"""A part of all schedules, as branching cuts it out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parasched.possibilistic._readings import Floats

# A time may miss its window by this share through rounding alone.
SLACK = 1e-11


@dataclass(frozen=True)
class Region:
    """Where and when each job may end, and where the makespan and the worst lateness lie."""

    allowed: np.ndarray  # by kind of machine and job; a last row says which may be skipped
    earliest: Floats
    latest: Floats
    shortest: float
    longest: float
    least_late: float = 0.0  # its upper limit is in `latest`

    def last_ends(self, kind: int | slice = slice(None)) -> Floats:
        """By job, or by kind and job, the latest end; -1 where the job may not run."""
        latest = np.minimum(self.latest, self.longest) * (1 + SLACK)
        return np.where(self.allowed[kind], latest, -1.0)
