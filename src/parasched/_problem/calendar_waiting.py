"""The best waiting under calendars, by dynamic programming over each machine's idle time.

On a clock that runs only while the machine is open, a job ends at the work and setups up to it
plus the idle time so far, which never falls. Its cost is piecewise linear in that idle time, so a
best schedule takes each idle time from the breakpoints of the machine's jobs. That is exact for a
sum of job costs on machines that are not coupled, without deterioration or tools with calendars.
Otherwise it is a guess.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from parasched._problem.instance import Instance, compact
from parasched._problem.job_costs import job_costs
from parasched._problem.timing import Step
from parasched._problem.tolerance import pasts, tolerance

_MOST_STRETCHES, _MOST_CELLS = 2000, 5e6


def sliver(instance: Instance) -> float:
    """The least work with which a job can reach into the next shift, and so end less early.

    It is beyond the tolerance on times, which would count such a job as done by the closing.
    """
    return 2 * tolerance(2 * max(instance.due_early.max(), instance.due_late.max(), 1e-300))


def held_over(instance: Instance, steps: Sequence[Step]) -> list[int]:
    """The jobs that leave only a sliver of work for the next shift."""
    least = 4 * sliver(instance)
    return [
        step.job
        for step in steps
        if (calendar := instance.rules.calendar_of(step.job, step.machine))
        and step.start[0] < step.end[0] - least < calendar.stretch(step.end[0] - least)[0]
    ]


def waits_in_open_time(instance: Instance) -> bool:
    """Whether waiting only shifts a job along its machine's open time, past few closings."""
    calendars, due = set(instance.rules.calendars), instance.due_late.max()
    closings = (len(it.closed) + len(it.shifts) * due / (it.period or 1) for it in calendars)
    work = instance.work()
    has_length = (work > 0)[np.broadcast_to(compact(instance.eligible), work.shape)].all()
    is_shifted = has_length and "deterioration" not in instance.effects
    return not any(calendars) or bool(is_shifted and max(closings) <= _MOST_STRETCHES)


def best_starts_in_shifts(
    instance: Instance, steps: Sequence[Step], prices: Mapping[str, float]
) -> dict[int, float]:
    """From steps without waiting. Machines with too many jobs and closings are left out."""
    sequences: dict[int, list[Step]] = {}
    for step in steps:
        sequences.setdefault(step.machine, []).append(step)
    starts: dict[int, float] = {}
    for sequence in sequences.values():
        starts |= (
            _best_starts(instance, sequence, prices) if len(sequence) ** 2 < _MOST_CELLS else {}
        )
    return starts


def _best_starts(
    instance: Instance, steps: list[Step], prices: Mapping[str, float]
) -> dict[int, float]:
    rules, machine, least = instance.rules, steps[0].machine, sliver(instance)
    calendar, jobs = rules.calendars[machine], np.array([step.job for step in steps])
    clock, ends = calendar.clock, np.array([step.end[0] for step in steps])
    work = clock(ends) - clock([step.start[0] for step in steps])
    packed = np.cumsum(work + [step.setup for step in steps])
    forced = np.maximum.accumulate(clock(ends) - packed)
    dates = np.hstack(
        [it[jobs] for it in (instance.due_early, instance.due_middle, instance.due_late)]
    )
    most = max(forced[-1], ((clock(dates).max(axis=1) + work) - packed).max()) + least
    first = steps[0].start[0]

    def time_at(open_time: float) -> float:
        return calendar.finish(first, open_time - calendar.open_until(first))

    for i in np.flatnonzero(rules.unbroken[jobs]).tolist():  # a wait may push it to a later stretch
        end = calendar.run(time_at(packed[i] - work[i] + most), work[i], unbroken=True)[1]
        most = max(most, calendar.open_until(end) - packed[i]) if end < np.inf else most
    limits = rules.waits_until[jobs].clip(ends)
    horizon = time_at(packed[-1] + most)
    opened = calendar.open_spans(first, horizon + 2 * least)
    spans = np.reshape(list(islice(opened, _MOST_STRETCHES + 1)), (-1, 2))
    if not 0 < len(spans) <= _MOST_STRETCHES:
        return {}
    edges = clock(spans[:, 0])
    marks = np.column_stack((clock(dates), clock(limits.clip(max=horizon))))
    whole = np.where(rules.unbroken[jobs], work, least)[:, None]
    breakpoints = np.hstack((marks, edges + 0 * whole, edges + whole)) - packed[:, None]
    idle = np.unique(np.append(breakpoints.clip(forced[:, None], most), forced))
    if len(idle) * len(jobs) > _MOST_CELLS:
        return {}
    totals = np.zeros((len(jobs) + 1, len(idle)))  # of the first so many jobs, by the last's idling
    for i, job in enumerate(jobs.tolist()):
        stretch = (np.searchsorted(edges, packed[i] + idle - least / 2) - 1).clip(0)
        done = packed[i] + idle - edges[stretch]
        end = np.maximum(spans[stretch, 0] + done, ends[i])
        is_allowed = (idle > forced[i]) & (pasts(end, limits[i]) == 0)
        is_allowed &= (done > work[i] - least / 2) | ~rules.unbroken[job]
        cost = job_costs(instance, prices, machine, end[None], jobs[i : i + 1])[0]
        cost[~is_allowed & (idle != forced[i])] = np.inf
        totals[i + 1] = np.minimum.accumulate(totals[i]) + cost
    starts, chosen = {}, len(idle) - 1
    for i in reversed(range(len(jobs))):
        row = totals[i + 1, : chosen + 1]
        chosen = int((row <= row.min() + 1e-12 * abs(row.min())).argmax())
        if idle[chosen] > forced[i]:
            begins = packed[i] + idle[chosen] - work[i]
            stretch = max(0, np.searchsorted(edges, begins + least / 4) - 1)
            starts[int(jobs[i])] = float(spans[stretch, 0] + max(0.0, begins - edges[stretch]))
    return starts
