"""Floors that see calendars, chains of jobs and counted tools. Only jobs that must run count.

Under `carry` they take the shortest durations and the latest due dates.
"""

from __future__ import annotations

import math
from collections import Counter
from itertools import compress

import numpy as np

from parasched._problem.calendar import Calendar
from parasched._problem.chains import backlog
from parasched._problem.instance import Instance, compact
from parasched._problem.limits import MAX_TIME
from parasched._problem.scope import RULED_EFFECTS, RULED_MEASURES, Scope
from parasched._problem.shop_rules import NOBODY
from parasched._problem.tolerance import tolerance, tolerances
from parasched._problem.traits import MAXIMISED, MEASURES
from parasched._proofs.plain_floors import least_work

SHOP_FLOORS = Scope("floors of a real shop", RULED_EFFECTS, RULED_MEASURES)
_MOST_GROUPS, _MOST_TIMINGS = 60, 40_000


def shop_floors(instance: Instance) -> dict[str, float]:
    SHOP_FLOORS.require(instance, instance.goals)
    rules, must = instance.rules, ~instance.rules.may_skip
    work, start, end = earliest_times(instance)
    tail = backlog(instance, work).tail if must.all() else np.zeros(instance.n)
    late = _past(end, instance.due_late[:, -1]) * (instance.has_due & must)
    planned = np.clip(rules.planned, 0, instance.m - 1)
    stays = instance.eligible[np.arange(instance.n), planned] & (rules.planned < instance.m)
    overruns = _past(end, rules.latest_end) + _past(start, rules.fixed_start)
    spans = [end[must].max(initial=0), *_crowded_spans(instance, work, start, tail)]
    return dict.fromkeys(MEASURES, 0.0) | {
        "makespan": float(_soonest(np.array(spans)).max()),
        "flow_time": float(
            (instance.weight * (_soonest(end) - instance.release).clip(0))[must].sum()
        ),
        "tardiness": float(instance.tardiness_weight @ late),
        "late_jobs": float(np.count_nonzero(late)),
        "late_weight": float(instance.tardiness_weight[late > 0].sum()),
        "max_tardiness": float(late.max()),
        "moved_jobs": float((must & (rules.planned != NOBODY) & ~stays).sum()),
        "overrun": float(overruns[must].sum()),
        **{name: -float(instance.hire[name].sum()) for name in MAXIMISED},
    }


def _soonest(times: np.ndarray) -> np.ndarray:
    """Times that count as equal at a closing may make an end this much sooner than it seems."""
    return times - 4 * tolerances(times)


def _past(times: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.fmax(0.0, _soonest(times) - limits)


def earliest_times(instance: Instance) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each job's least work, and its start and end if only its predecessors were in the shop."""
    work, opening = np.full((2, instance.n), np.inf)
    for k in np.unique(instance.twin):
        here = least_work(instance, k)[:, 0]
        work = np.minimum(work, here)
        opening = np.where(here < np.inf, np.minimum(opening, instance.available_from[k]), opening)
    rules, length, rates = instance.rules, work.tolist(), instance.deterioration.tolist()
    start = np.fmax(np.maximum(instance.release, opening), rules.fixed_start).tolist()
    end, calendars = start.copy(), _usable_calendars(instance)
    for job in rules.topological.tolist():
        ready = start[job]
        for earlier, lag in rules.after[job].items() if job in rules.after else ():
            ready = max(ready, end[earlier] + lag)
        start[job], end[job] = ready, min(MAX_TIME, ready + (length[job] + rates[job] * ready))
        if calendars:
            terms = ready, length[job], rates[job], rules.unbroken.item(job)
            runs = [calendar.run(*terms) for calendar in calendars[job]]
            start[job], end[job] = (min(MAX_TIME, *times) for times in zip(*runs, strict=True))
    return work, np.array(start), np.array(end)


def _usable_calendars(instance: Instance) -> list[list[Calendar]]:
    """By job, those of its machines. The list is empty if trying them all would take too long."""
    calendars, firsts = instance.rules.calendars, np.unique(instance.twin)
    if not any(calendars) or instance.n > _MOST_TIMINGS:
        return []
    kinds = list(dict.fromkeys(calendars))
    columns = [[k for k in firsts if calendars[k] is kind] for kind in kinds]
    usable = np.column_stack([instance.eligible[:, own].any(axis=1) for own in columns])
    if usable.sum() > _MOST_TIMINGS:
        return []
    return [list(compress(kinds, row)) for row in usable.tolist()]


def _crowded_spans(
    instance: Instance, work: np.ndarray, start: np.ndarray, tail: np.ndarray
) -> list[float]:
    """The work that only one group of machines can do, and that which needs one tool."""
    rules, must, spans = instance.rules, ~instance.rules.may_skip, list[float]()
    able = compact(instance.eligible)
    bits = np.packbits(able, axis=1)
    groups = Counter(map(bytes, bits[must])).most_common(_MOST_GROUPS)
    for group in {*(group for group, _ in groups), bytes(np.bitwise_or.reduce(bits))}:
        own = np.frombuffer(group, np.uint8)
        machines = np.flatnonzero(np.unpackbits(own)) if able.shape[1] > 1 else range(instance.m)
        if (jobs := must & ~(bits & ~own).any(axis=1)).any():
            calendars = [rules.calendars[k] for k in machines]
            spans.append(_span(calendars, work[jobs].sum(), start[jobs], tail[jobs]))
    areas: dict[int, list[tuple[int, float]]] = {}
    for job in np.flatnonzero(must).tolist():
        for tool, need in rules.needs[job]:
            areas.setdefault(tool, []).append((job, _least_area(instance, job, need, work[job])))
    for tool, pairs in areas.items():
        users, area = [job for job, _ in pairs], sum(area for _, area in pairs)
        spans.append(start[users].min() + area / max(1, rules.counts[tool]) + tail[users].min())
    return spans


def _least_area(instance: Instance, job: int, need: int | np.ndarray, work: float) -> float:
    if isinstance(need, int):
        return need * work
    is_fixed = not instance.effects & {"learning", "experience"}
    times = instance.duration[job, :, 0] / instance.speed if is_fixed else work
    return float((need * times)[instance.eligible[job]].min())


def _span(calendars: list[Calendar], work: float, starts: np.ndarray, tails: np.ndarray) -> float:
    """However many machines take part, each waits for one head and leaves one tail."""
    count = min(len(calendars), len(starts))
    idle = np.cumsum(np.sort(starts)[:count] + np.sort(tails)[:count])
    plain = float(((work + idle) / np.arange(1, count + 1)).min())
    if not any(calendars) or not 0 < plain < MAX_TIME:
        return plain
    first, shares = float(starts.min()), Counter(calendars)

    def is_enough(until: float) -> bool:
        # Work that misses a closing by rounding alone still fits.
        nearly = work * (1 - 1e-6) - 10 * tolerance(until) * len(starts)
        return sum(many * it.open_time(first, until) for it, many in shares.items()) >= nearly

    low, high = first, plain
    while high < MAX_TIME and not is_enough(high):
        low, high = high, 2 * high
    for _ in range(40):
        half = (low + high) / 2
        low, high = (low, half) if is_enough(half * (1 + 1e-6)) else (half, high)
    return max(plain, low + float(tails.min())) if math.isfinite(low) else plain
