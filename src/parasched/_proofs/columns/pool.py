"""The column pool: timed sequences, each for one kind of machine."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from parasched._kernel.compiler import compiled
from parasched._kernel.struct import Flags1, Floats1, Floats2, Ints1, Ints2
from parasched._problem.tolerance import tolerances
from parasched._proofs.columns.region import Region
from parasched.possibilistic._readings import Floats

NO_JOB = -1


@dataclass(frozen=True)
class Columns:
    """A row for each sequence. Rows of `jobs` are filled up with NO_JOB, and the times with 0."""

    kind: np.ndarray
    jobs: np.ndarray
    ends: Floats
    holds: Floats
    sums: Floats  # of `step_measures`
    peaks: Floats  # of the formulas' maxima

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, rows: np.ndarray) -> Columns:
        return Columns(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def joined(parts: list[Columns]) -> Columns:
        count, width = sum(map(len, parts)), max(part.jobs.shape[1] for part in parts)
        jobs, (ends, holds), row = np.full((count, width), NO_JOB), np.zeros((2, count, width)), 0
        for part in parts:
            place = slice(row, row := row + len(part)), slice(part.jobs.shape[1])
            jobs[place], ends[place], holds[place] = part.jobs, part.ends, part.holds
        kinds, sums, peaks = zip(*((it.kind, it.sums, it.peaks) for it in parts), strict=True)
        return Columns(
            np.concatenate(kinds), jobs, ends, holds, *map(np.concatenate, (sums, peaks))
        )

    def trimmed(self) -> Columns:
        width = max(1, int((self.jobs != NO_JOB).sum(axis=1).max(initial=0)))
        jobs, ends, holds = (it[:, :width].copy() for it in (self.jobs, self.ends, self.holds))
        return Columns(self.kind, jobs, ends, holds, self.sums, self.peaks)

    def rewards(self, reward: Floats) -> Floats:
        earned = np.zeros(len(self))
        _sum_rewards(self.jobs, reward, earned)
        return earned

    def within(self, region: Region, neighbours: np.ndarray) -> np.ndarray:
        """Those that keep to the region, and repeat no job that they would remember."""
        fits = np.zeros(len(self), np.uint8)
        earliest = region.earliest - tolerances(region.earliest)
        _check(self.kind, self.jobs, self.ends, earliest, region.last_ends(), neighbours, fits)
        return fits.view(bool) & (self.peaks <= region.highest_terms).all(axis=1)


@compiled
def _sum_rewards(jobs: Ints2, reward: Floats1, earned: Floats1) -> None:
    for row in range(len(jobs)):
        for i in range(jobs.shape[1]):
            if jobs[row, i] == NO_JOB:
                break
            earned[row] += reward[jobs[row, i]]


@compiled
def _check(
    kind: Ints1,
    jobs: Ints2,
    ends: Floats2,
    earliest: Floats1,
    latest: Floats2,
    neighbours: Ints2,
    fits: Flags1,
) -> None:
    for row in range(len(jobs)):
        is_fine = True
        for i in range(jobs.shape[1]):
            job = jobs[row, i]
            if job == NO_JOB or not is_fine:
                break
            is_fine = earliest[job] <= ends[row, i] <= latest[kind[row], job]
            for before in range(i - 1, -1, -1):
                is_fine &= jobs[row, before] != job
                if not (neighbours[jobs[row, before], job >> 6] >> (job & 63)) & 1:
                    break
        fits[row] = is_fine
