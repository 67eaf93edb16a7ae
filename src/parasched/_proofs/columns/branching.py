"""Branching on a job's machine or time window, so that neither part holds the LP's solution."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from parasched._kernel.shop import Shop
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.tolerance import tolerance, tolerances
from parasched._proofs.columns.pool import NO_JOB, Columns
from parasched._proofs.columns.region import Region
from parasched.possibilistic._readings import Floats

_USED = 1e-6
# A split parts two times only if they are this many tolerances apart.
APART = 10


class Fractional:
    """The LP's sequences, as one entry for each job that they run."""

    def __init__(self, columns: Columns, usage: Floats, region: Region) -> None:
        rows = np.flatnonzero(usage > _USED)
        rows = rows[np.argsort(-usage[rows], kind="stable")]
        self.columns, self.usage, self.region = columns[rows], usage[rows], region
        row, place = np.nonzero(self.columns.jobs != NO_JOB)
        self.job, self.end = self.columns.jobs[row, place], self.columns.ends[row, place]
        self.kind, self.weight = self.columns.kind[row], self.usage[row]
        self.share = np.zeros(region.allowed.shape)
        np.add.at(self.share, (self.kind, self.job), self.weight)
        self.share[-1] = region.allowed[-1] * (1 - self.share.sum(axis=0)).clip(0)
        self.cover = np.maximum(self.share.sum(axis=0), _USED)
        self.share /= self.cover
        self.runs = np.maximum(self.cover * (1 - self.share[-1]), _USED)
        self.mean_end = self._mean(self.end)

    def _mean(self, values: Floats) -> Floats:
        return np.bincount(self.job, self.weight * values, len(self.cover)) / self.runs

    def by_makespan(self, granularity: float, margin: float) -> tuple[Region, ...]:
        """The LP pays for each kind's mean end, so split where a sequence ends `margin` later."""
        if not len(self.columns):
            return ()
        ends, kind = self.columns.ends.max(axis=1), self.columns.kind
        used = np.maximum(1, np.ceil(np.bincount(kind, self.usage) - _USED))
        paid = max(self.region.shortest, (np.bincount(kind, self.usage * ends) / used).max())
        if ends.max() <= paid + APART * tolerance(paid) + margin:
            return ()
        before, after = _sides((paid + ends.max()) / 2, granularity)
        return replace(self.region, longest=before), replace(self.region, shortest=after)

    def by_lateness(self, due: Floats, granularity: float) -> tuple[Region, ...]:
        """The LP pays for the region's least lateness, so split where a job is later than that."""
        worst, paid = (self.end - due[self.job]).max(initial=0), self.region.floors["max_tardiness"]
        if worst <= paid + APART * tolerance(self.end.max(initial=0)):
            return ()
        before, after = _sides((paid + worst) / 2, granularity)
        sooner = replace(self.region, latest=np.minimum(self.region.latest, due + before))
        return sooner, self._from("max_tardiness", after)

    def by_peak(self, measure: str, granularity: float) -> tuple[Region, ...]:
        """The same for a maximum of the formulas."""
        region, paid = self.region, self.region.floors[measure]
        worst = self.columns.peaks[:, list(region.ceilings).index(measure)].max(initial=paid)
        if worst <= paid + APART * tolerance(max(abs(paid), abs(worst))):
            return ()
        below, above = _sides((paid + worst) / 2, granularity)
        return replace(region, ceilings={**region.ceilings, measure: below}), self._from(
            measure, above
        )

    def _from(self, measure: str, floor: float) -> Region:
        return replace(self.region, floors={**self.region.floors, measure: floor})

    def by_job(
        self, reward: Floats, granularity: float, costs: Floats | None
    ) -> tuple[Region, ...]:
        """On a job's kind of machine, or on its end: whichever is the most in doubt.

        `costs` are those of the entries, if ends are priced.
        """
        worth = np.abs(reward) + 1e-3 * (np.abs(reward).mean() or 1.0)
        doubt = np.minimum(self.share, 1 - self.share)
        doubt[doubt < _USED] = 0
        offset = self.end - self.mean_end[self.job]
        spread = self._mean(np.abs(offset))
        spread[spread <= APART * tolerances(self.mean_end)] = 0
        early = self._mean(offset < 0)
        timing = np.minimum(early, 1 - early) * spread / (spread.max() or 1)
        timing, split = timing * worth * (1e-9 if costs is None else 0.02), self.mean_end.copy()
        if costs is not None:
            gain, where = self._best_splits(costs)
            split, timing = np.where(gain > timing, where, split), np.maximum(timing, gain)
        if (doubt * worth).max() > timing.max():
            kind, job = np.unravel_index((doubt * worth).argmax(), doubt.shape)
            there, elsewhere = self.region.allowed.copy(), self.region.allowed.copy()
            there[:, job], there[kind, job], elsewhere[kind, job] = False, True, False
            return replace(self.region, allowed=there), replace(self.region, allowed=elsewhere)
        if not timing.max() > 0:
            return ()
        job = timing.argmax()
        earliest, latest = self.region.earliest.copy(), self.region.latest.copy()
        latest[job], earliest[job] = _sides(split[job], granularity)
        if latest[job] >= self.region.latest[job] or earliest[job] <= self.region.earliest[job]:
            return ()
        return replace(self.region, latest=latest), replace(self.region, earliest=earliest)

    def _best_splits(self, costs: Floats) -> tuple[Floats, Floats]:
        """By job, the time that best parts its cheap ends from its dear ones, and how well."""
        order = np.lexsort((self.end, self.job))
        job, end = self.job[order], self.end[order]
        # A job's deviations from its mean cost sum to 0, so one running sum serves all jobs.
        lead = np.abs(np.cumsum((self.weight * (costs - self._mean(costs)[self.job]))[order]))[:-1]
        lead[(np.diff(job) != 0) | (np.diff(end) <= APART * tolerances(end[1:]))] = 0
        gain, where, rising = np.zeros(len(self.cover)), np.zeros(len(self.cover)), np.argsort(lead)
        gain[job[rising]], where[job[rising]] = lead[rising], (end[rising] + end[rising + 1]) / 2
        return np.where(gain > 1e-9 * np.abs(costs).max(initial=0), gain, 0), where

    def plan(self, kinds: list[np.ndarray], shop: Shop) -> Plan:
        """The most used sequences, without the jobs that are taken, and then the jobs left over."""
        n = len(self.cover)
        machine, end = np.full(n, -1), self.mean_end.copy()
        (place, hold), idle = np.zeros((2, n)), [list(machines) for machines in kinds]
        jobs, is_open = self.columns.jobs, np.ones(len(self.columns), bool)
        while is_open.any():
            is_new = (jobs != NO_JOB) & (machine[jobs] < 0)
            novelty = is_new.sum(axis=1) / (jobs != NO_JOB).sum(axis=1)
            row = np.where(is_open, self.usage * novelty**4, -1).argmax()
            kind, new = self.columns.kind[row], np.flatnonzero(is_new[row])
            machine[jobs[row, new]] = idle[kind].pop()
            end[jobs[row, new]], place[jobs[row, new]] = self.columns.ends[row, new], new
            hold[jobs[row, new]] = self.columns.holds[row, new]
            is_open[row] = False
            is_open &= (self.columns.kind != kind) | bool(idle[kind])
        for job in np.flatnonzero(machine < 0):
            machines = [*kinds, [SKIPPED]][
                (self.share[:, job] + self.region.allowed[:, job]).argmax()
            ]
            machine[job] = machines[job % len(machines)]
        return Plan(np.lexsort((place, end)), machine, hold if shop.has_holds else None)


def _sides(time: float, granularity: float) -> tuple[float, float]:
    """The last time up to this one and the first after it, at which a job can end."""
    if not granularity:
        return time, time
    steps = math.floor(time / granularity + 1e-9)
    return steps * granularity, (steps + 1) * granularity
