"""The record of the jobs that were placed, by which they can be taken back and held."""

from __future__ import annotations

import numpy as np

from parasched._kernel.couplings import IS_SOLE, TOOL, Couplings
from parasched._kernel.struct import Floats1, Floats2, Ints1, Struct
from parasched._problem.calendar import LAST_PIECE
from parasched._problem.instance import Instance
from parasched._problem.limits import check_bytes

_PATIENCE, _TIMINGS_PER_JOB, _SPARE_TIMINGS = 8, 60, 3000


class Trail(Struct):
    count: int
    # By position.
    job: Ints1
    machine: Ints1
    wanted: Floats1  # the time before which it was not to start
    hold: Floats1  # the same, after it was held back
    first_saved: Ints1
    reach: Floats1  # working space for the longest path
    # By job.
    position: Ints1
    tries: Ints1
    held: Floats1  # by node, the hold with which it was timed
    # By longest wait.
    limit: Floats1  # widened, if it cannot be kept
    least_wait: Floats1  # in the tries so far
    former_holder: Ints1  # by need of a sole tool
    saved: Floats2  # a stack of the other tools' runs, each followed by a row with their number
    saved_count: int
    first_retimed: int  # by the job that was placed last
    patience: int
    timings: int
    most_timings: int
    last_piece: float
    # A job that waits too long in spite of one hold always will.
    is_rigid: bool
    # For a lower bound, the holds of a try that has failed stay.
    keeps_holds: bool
    is_in_doubt: bool  # a wait is too long, but other holds might have kept it
    is_overrun: bool  # one surely is

    def __init__(self, instance: Instance, couplings: Couplings, nodes: int) -> None:
        n, links = instance.n, len(couplings.within.job)
        self.job, self.machine, self.first_saved, self.position, self.tries = np.zeros((5, n))
        self.wanted, self.hold, self.reach = np.zeros((3, n))
        self.held = np.zeros(nodes)
        self.limit, self.least_wait = np.zeros((2, links))
        self.former_holder = np.zeros(len(couplings.needs))
        sizes, needs = np.diff(couplings.first_run) + 1, couplings.needs
        rows = sizes[needs[needs[:, IS_SOLE] == 0, TOOL]].sum()
        rows += n * sizes[couplings.crew[couplings.crew >= 0]].max(initial=0)
        check_bytes(16 * rows, "holding jobs back beside so many counted tools")
        self.saved = np.zeros((rows, 2))
        self.patience, self.last_piece = _PATIENCE, LAST_PIECE
        self.most_timings = _TIMINGS_PER_JOB * n + _SPARE_TIMINGS
        is_plain = not instance.effects & {"calendars", "deterioration", "formulas"}
        self.is_rigid = is_plain and couplings.counts.max(initial=1) <= 1
        if not (instance.holds_back or instance.laws.holds):
            self.most_timings = 0
