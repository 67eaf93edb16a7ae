"""The time step that a problem's data share, and the steps at which each job may start."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from parasched._problem.formula_order import order_of
from parasched._problem.instance import Instance
from parasched.models._request import Request
from parasched.possibilistic._readings import Floats

_MAX_STEPS_IN_SHORTEST_JOB = 10**5
# Past this many steps, rounding could hide that a value lies between two of them.
_MAX_STEPS, _ROUNDING = 1e9, 2e-14
# The measures that cannot suffer when a late job moves to another machine and ends sooner.
_BLIND_TO_MACHINES = frozenset(
    {"makespan", "possibility", "flow_time", "tardiness", "earliness", "due_distance"}
)


def time_step(instance: Instance) -> float:
    """The longest step of which all times are multiples, or else 0. No work may be 0.

    For a given order, the best starts under a linear score are a vertex of a system of
    differences, so they are multiples too. Due dates matter only where a job may wait for one.
    """
    work = instance.processing_times()[instance.eligible]
    ratios, parts = _times(instance) / work.min(), 1
    while parts <= _MAX_STEPS_IN_SHORTEST_JOB and ratios[-1] * parts <= _MAX_STEPS:
        steps = ratios * parts
        between = steps[np.abs(steps - steps.round()) > _ROUNDING * steps]
        if not len(between):
            return float(f"{work.min() / parts:.16g}")
        finer = Fraction(between[0]).limit_denominator(_MAX_STEPS_IN_SHORTEST_JOB).denominator
        if finer == 1:
            break
        parts *= finer
    return 0.0


def adds_without_rounding(instance: Instance) -> bool:
    """Whether the checker's times are the grid's digit for digit, as with 0.5 but not with 0.1."""
    step = time_step(instance)
    digits = Fraction(step).numerator
    is_short = digits // (digits & -digits) * _MAX_STEPS < 2**53
    return is_short and not np.fmod(_times(instance), step).any()


def rewards_delay(request: Request) -> bool:
    """Through the formulas. The model must then state just when a job may wait."""
    instance = request.instance
    return "formulas" in instance.effects and not order_of(instance, request.measures).is_regular


def _times(instance: Instance) -> Floats:
    times = [instance.processing_times()[instance.eligible], instance.setups.values]
    times += [instance.earliest_start, instance.available_from]
    times += [dates.clip(0) for dates in _awaited_dates(instance)]
    times += [np.array([instance.laws.hold_step])] * ("holds" in instance.effects)
    return np.unique(np.concatenate(times))


def _awaited_dates(instance: Instance) -> list[Floats]:
    if not instance.waits:
        return []
    dates = [instance.due_early, instance.due_late]
    dates += [instance.due_middle] * ("due_distance" in instance.goals)
    latest_end = instance.rules.latest_end
    return [*(each[:, 0] for each in dates), latest_end[np.isfinite(latest_end)]]


class Grid:
    """Times as whole numbers of steps. Job j may start on k from `first[j, k]` to `last[j, k]`."""

    def __init__(self, request: Request) -> None:
        self.instance = instance = request.instance
        self.step = time_step(instance)
        self.work = self.steps(instance.processing_times(barred=0.0))
        self.opening = self.steps(instance.available_from)
        self.shortest_setup, self.longest_setup = self._setup_ranges()
        self.release = self.steps(instance.earliest_start)
        self.first = np.maximum(self.release[:, None], self.opening + self.shortest_setup)
        latest = self.steps_within(request.latest)
        if not request.takes_own_rows:
            latest = np.minimum(latest, self._balanced_horizon(request))
        for done in request.known.steps if request.known and not request.takes_own_rows else ():
            latest[done.job] = max(latest[done.job], self.steps_within(done.end[0]))
        last_end, last_start = map(self.steps_within, request.limits)
        last = np.minimum(np.minimum(latest, last_end)[:, None] - self.work, last_start[:, None])
        self.last = np.where(instance.eligible, last, -1)
        self.steps_per_hold = (
            round(instance.laws.hold_step / self.step) if instance.laws.holds else 0
        )

    def steps(self, times: Floats) -> np.ndarray:
        return np.round(times / self.step).astype(np.int64)

    def steps_within(self, times: Floats | float) -> np.ndarray:
        return np.floor(np.minimum(times / self.step, 1e12) + 1e-4).astype(np.int64)

    def starts(self, job: int, machine: int) -> range:
        return range(self.first[job, machine], self.last[job, machine] + 1)

    def hold_at(self, step: int) -> float:
        """The hold that lasts until this step, or 0 if there is none."""
        laws = self.instance.laws
        count, rest = divmod(step, self.steps_per_hold or 1)
        return count * laws.hold_step if count <= laws.holds and not rest else 0.0

    def _setup_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """By job and machine, the least and the most that a setup before the job can take."""
        setups, family = self.instance.setups, self.instance.family
        ranges = np.zeros((2, len(setups.size), self.instance.n), dtype=np.int64)
        for b in np.unique(setups.block):
            own = setups.column[b, family]
            table = self.steps(setups.table(b)[[*np.unique(own), -1]])
            ranges[:, b] = table.min(axis=0)[own], table.max(axis=0)[own]
        return ranges[0, setups.block].T, ranges[1, setups.block].T

    def _balanced_horizon(self, request: Request) -> int:
        """Some schedule that ends by this step is as good as any other, on every measure.

        After the last release, opening and awaited date, no machine need stand idle between
        jobs. And the job that ends last need not end later than it would at the end of any
        other machine. The mean of those ends, weighted by speed, counts each other job once.
        """
        instance = self.instance
        is_tied = instance.effects & {"tools", "limits", "formulas"}
        if is_tied or not request.measures <= _BLIND_TO_MACHINES:
            return np.iinfo(np.int64).max
        dates = [instance.release, instance.available_from, *_awaited_dates(instance)]
        weights = instance.eligible * instance.speed
        busy = weights * (self.work + self.longest_setup)
        others = busy.max(axis=1).sum() - busy.max(axis=1)
        mean = (others + busy.sum(axis=1)) / weights.sum(axis=1)
        return int(self.steps(np.concatenate(dates).max()) + np.ceil(mean.max()))
