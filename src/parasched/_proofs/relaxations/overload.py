"""An energetic (preemptive) bound on tardiness: work that cannot be done by its due date.

Tardiness is the integral over time of the weight that is overdue. A group of machines, or a tool,
works at a fixed rate at best, so some of its due work is still there, and weighs at least as much
as the lightest jobs that would make it up.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._problem.instance import Instance, compact
from parasched._problem.scope import Scope
from parasched._problem.task import Task
from parasched._proofs.least_times import least_setups, least_work
from parasched.possibilistic._readings import Floats

OVERLOAD = Scope(
    "energetic bound",
    {"setups", "releases", "learning", "experience", "tools"},
    {"tardiness"},
    ignores={"deterioration", "waiting"},
)
_GROUPS, _OPENINGS, _MOMENTS = 40, 24, 120


def overload_bounds(task: Task) -> Iterator[float]:
    """Bounds on the tardiness. Those of groups that share no job add up."""
    instance = task.instance
    OVERLOAD.require(instance)
    found: list[tuple[float, np.ndarray]] = []
    for jobs, work, rate in _groups(instance):
        if not task.time_left():
            return
        if jobs.any() and (value := _overdue_weight(instance, np.flatnonzero(jobs), work, rate)):
            found.append((value, jobs))
            total, taken = 0.0, np.zeros(instance.n, bool)
            for part, members in sorted(found, key=lambda pair: -pair[0]):
                if not (taken & members).any():
                    total, taken = total + part, taken | members
            yield total * (1 - 1e-9)


def _groups(instance: Instance) -> Iterator[tuple[np.ndarray, Floats, float]]:
    """The jobs that depend on a resource, the least work that each is to it, and its rate."""
    weighted, plain = np.full((2, instance.n), np.inf)
    # A setup may be done before the release, and so outside the time that is looked at.
    counts_setups = "setups" in instance.effects and not instance.release.any()
    for k in np.unique(instance.twin):
        work = least_work(instance, k)[:, 0]
        setup = np.minimum(*least_setups(instance, k)) if counts_setups else 0.0
        weighted = np.minimum(weighted, (work + setup) * instance.speed[k])
        plain = np.minimum(plain, work)
    counts = (instance.tardiness_weight > 0) & (plain > 0)
    yield counts, weighted, float(instance.speed.sum())
    if compact(instance.eligible).shape[1] > 1:
        able = np.packbits(instance.eligible, axis=1)
        sets, sizes = np.unique(able[counts], axis=0, return_counts=True)
        speeds = np.unpackbits(sets, axis=1, count=instance.m) @ instance.speed
        for row in np.argsort(-sizes / speeds)[:_GROUPS]:
            yield counts & ~(able & ~sets[row]).any(axis=1), weighted, float(speeds[row])
    holders: dict[int, list[int]] = {}
    for job, tools in enumerate(instance.tools):
        for tool in tools:
            holders.setdefault(tool, []).append(job)
    for jobs in sorted(holders.values(), key=len, reverse=True)[:_GROUPS]:
        yield counts & np.isin(np.arange(instance.n), jobs), plain, 1.0


def _overdue_weight(instance: Instance, jobs: np.ndarray, work: Floats, rate: float) -> float:
    """Over each span, from the jobs that are released after one opening and due before it."""
    jobs = jobs[np.argsort(instance.due_late[jobs, 0], kind="stable")]
    due, work, weight = instance.due_late[jobs, 0], work[jobs], instance.tardiness_weight[jobs]
    release = np.maximum(instance.release[jobs], instance.available_from.min())
    backlog, opening = np.full(len(jobs), -np.inf), np.zeros(len(jobs))
    for since in _busy_openings(release, work / rate):
        left = np.cumsum(work * (release >= since)) - rate * np.maximum(0, due - since)
        opening, backlog = np.where(left > backlog, since, opening), np.maximum(left, backlog)
    cleared = np.maximum(due, opening) + backlog / rate
    starts = np.flatnonzero(backlog > 1e-9 * work.sum())
    if len(starts) > _MOMENTS:
        parts = np.array_split(starts, _MOMENTS)
        starts = np.array([part[backlog[part].argmax()] for part in parts])
    lightest, total = np.argsort(weight / work), 0.0
    for last, until in zip(starts, [*due[starts[1:]], np.inf], strict=False):
        pool = lightest[(lightest <= last) & (release[lightest] >= opening[last])]
        done, owed = np.append(0, np.cumsum(work[pool])), np.append(0, np.cumsum(weight[pool]))
        # The weight owed is convex in the backlog, so its value in the middle is below its mean.
        times = np.linspace(due[last], min(until, cleared[last]), 9)
        middles = (times[1:] + times[:-1]) / 2
        left = np.minimum(
            backlog[last],
            rate
            * (cleared[last] - times[1:] if due[last] < opening[last] else cleared[last] - middles),
        )
        total += float(np.diff(times) @ np.interp(left, done, owed))
    return total


def _busy_openings(release: Floats, time: Floats) -> Floats:
    """Releases spread over all, and those before which the most work arrives in the least time."""
    order = np.argsort(release)
    release, arrived = release[order], np.cumsum(time[order]) - time[order]
    chosen = [release[np.linspace(0, len(release) - 1, _OPENINGS).astype(int)]]
    for reach in 4 ** np.arange(1, 8):
        ahead = np.minimum(np.arange(len(release)) + reach, len(release) - 1)
        crowding = arrived[ahead] - arrived - (release[ahead] - release)
        chosen.append(release[np.argsort(-crowding)[: _OPENINGS // 4]])
    return np.unique(np.concatenate(chosen))
