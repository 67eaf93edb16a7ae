"""Combinatorial lower bounds on each measure by itself, from the jobs that must run.

They rest on each job's earliest end, and on the work that machines and tools must get through.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from parasched._problem.calendar import Calendar
from parasched._problem.chains import backlog
from parasched._problem.granularity import measure_granularity, round_up
from parasched._problem.instance import Instance, compact
from parasched._problem.limits import MAX_TIME
from parasched._problem.measures import possibility
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.shop_rules import NOBODY
from parasched._problem.tolerance import tolerance, tolerances
from parasched._problem.traits import MAXIMISED, MEASURES
from parasched._proofs.least_times import (
    earliest_times,
    least_maximum,
    least_setups,
    least_terms,
    least_work,
)
from parasched.possibilistic._numbers import centroid
from parasched.possibilistic._readings import Floats

LOWER_BOUNDS = Scope("lower bounds on each measure", WITH_FORMULAS, ALL_MEASURES)
_MOST_GROUPS = 60


def lower_bounds_of(instance: Instance) -> dict[str, float]:
    """Each is signed so that less is better. `overrun` has one too."""
    LOWER_BOUNDS.require(instance, instance.goals)
    least = dict.fromkeys((*MEASURES, "overrun"), 0.0)
    least |= {name: -float(instance.hire[name].sum()) for name in MAXIMISED}
    if not instance.rules.may_skip.all():
        least |= _of_jobs_that_must_run(instance, ~instance.rules.may_skip)
    if "formulas" in instance.effects:
        own = _of_formulas(instance)
        least |= own | {"overrun": least["overrun"] + own["overrun"]}
    for name in {"makespan", *instance.goals} - set(instance.hire):
        least[name] = max(least[name], round_up(least[name], measure_granularity(instance, name)))
    return least


def _of_formulas(instance: Instance) -> dict[str, float]:
    """From each job's least term. One that may be skipped counts only if it is below 0."""
    ends, must, least = _soonest(earliest_times(instance)[2]), ~instance.rules.may_skip, {}
    for name, (terms,) in least_terms(instance, ends[None]).items():
        if name not in instance.laws.maxima:
            least[name] = float(np.where(must, terms, np.minimum(terms, 0)).sum())
            continue
        least[name] = float(terms[must].max(initial=-math.inf))
        if least[name] == -math.inf:
            least[name] = least_maximum(instance, name)
    return least


def _of_jobs_that_must_run(instance: Instance, must: np.ndarray) -> dict[str, float]:
    rules, (end, work, setup, total) = instance.rules, _least_on_any_machine(instance, must)
    _, start, chained = earliest_times(instance)
    end = np.maximum(end, _soonest(chained)[:, None]) * must[:, None]
    tail = backlog(instance, work[:, 0]).tail if must.all() and rules.after else 0 * start
    makespan = np.maximum(end.max(axis=0), [_fill_level(instance, amount) for amount in total])
    makespan = np.maximum(makespan, _crowding(instance.m, work[must], instance.release[must]))
    for span in (
        *_spans_of_groups(instance, must, work, start, tail),
        *_spans_of_tools(instance, must, work, start, tail),
    ):
        makespan = np.maximum(makespan, _soonest(span))
    late = np.maximum(0, end - instance.due_late[:, ::-1]) * must[:, None]
    late[late <= 1e-12 * end] = 0
    surely_late = _past(end[:, 0], instance.due_late[:, -1]) * (instance.has_due & must)
    planned = np.clip(rules.planned, 0, instance.m - 1)
    stays = instance.eligible[np.arange(instance.n), planned] & (rules.planned < instance.m)
    overruns = _past(end[:, -1], rules.latest_end) + _past(start, rules.fixed_start)
    flow = (instance.weight * must) @ (end - instance.release[:, None])
    distance = (instance.distance_weight * must) @ np.maximum(0, end - instance.due_middle)[:, 0]
    risks = [total / instance.speed.sum(), end[end[:, -1].argmax()]]
    costs = np.where(compact(instance.eligible), compact(instance.cost), np.inf).min(axis=1)
    return {
        "makespan": centroid(makespan.tolist()),
        "flow_time": centroid(flow.tolist()),
        "tardiness": centroid((instance.tardiness_weight @ late).tolist()),
        "due_distance": 0.0 if instance.carries else float(distance),
        "possibility": max(possibility(ends.tolist(), instance.reference) for ends in risks),
        "setup_time": float(setup[must].sum()),
        "job_cost": float(costs[must].sum()),
        "late_jobs": float(np.count_nonzero(surely_late)),
        "late_weight": float(instance.tardiness_weight[surely_late > 0].sum()),
        "max_tardiness": float(surely_late.max()),
        "moved_jobs": float((must & (rules.planned != NOBODY) & ~stays).sum()),
        "overrun": float(overruns[must].sum()),
        **{name: float(v.min()) for name, v in instance.hire.items() if name not in MAXIMISED},
    }


def _least_on_any_machine(instance: Instance, must: np.ndarray) -> tuple[Floats, ...]:
    """Each job's end, work and setup; and by corner, all the work and setups, weighted by speed."""
    end, busy, first_busy, work = np.full((4, instance.n, instance.corners), np.inf)
    setup = np.full(instance.n, np.inf)
    for k in np.unique(instance.twin):
        least = least_work(instance, k)
        later, initial = least_setups(instance, k)
        either = np.minimum(later, initial)
        start = np.maximum(instance.available_from[k] + either, instance.release)
        least_here = least + (instance.deterioration * start)[:, None]
        end = np.minimum(end, start[:, None] + least_here)
        work = np.minimum(work, least_here)
        # Weighted by speed, a job's time is the same on all uniform machines.
        busy = np.minimum(busy, (least_here + later[:, None]) * instance.speed[k])
        first_busy = np.minimum(first_busy, (least_here + either[:, None]) * instance.speed[k])
        setup = np.minimum(setup, np.where(instance.eligible[:, k], either, np.inf))
    savings = np.sort((busy - first_busy)[must], axis=0)[-instance.m :].sum(axis=0)
    return end, work, setup, busy[must].sum(axis=0) - savings


def _soonest(times: np.ndarray) -> np.ndarray:
    """Times that count as equal at a closing may make an end this much sooner than it seems."""
    return times - 4 * tolerances(times)


def _past(times: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.fmax(0.0, _soonest(times) - limits)


def _fill_level(instance: Instance, amount: float) -> float:
    """When the machines, each from its opening, have done this much speed-weighted work."""
    opening = instance.available_from
    # A setup may be done before the release.
    if "setups" not in instance.effects and not instance.laws.states("setup"):
        opening = np.maximum(opening, instance.release.min())
    order = np.argsort(opening)
    speed = instance.speed[order]
    return float(((amount + np.cumsum(speed * opening[order])) / np.cumsum(speed)).min())


def _crowding(machines: int, work: Floats, release: Floats) -> Floats:
    longest = -np.sort(-work, axis=0)
    # Of the i·m + 1 longest jobs, some machine gets i + 1.
    rounds = range(1, min(20, (len(work) - 1) // machines) + 1)
    spans = [longest[i * machines - i : i * machines + 1].sum(axis=0) for i in rounds]
    # What is released from some time on cannot be done sooner than on all machines at once.
    latest = np.argsort(-release)
    shared = release[latest, None] + np.cumsum(work[latest], axis=0) / machines
    return np.max([*spans, shared.max(axis=0)], axis=0)


def _spans_of_groups(
    instance: Instance, must: np.ndarray, work: Floats, start: Floats, tail: Floats
) -> list[Floats]:
    """Of the work that only one group of machines can do."""
    able, spans = compact(instance.eligible), []
    bits = np.packbits(able, axis=1)
    groups = [] if able.all() else Counter(map(bytes, bits[must])).most_common(_MOST_GROUPS)
    for group in {*(group for group, _ in groups), bytes(np.bitwise_or.reduce(bits))}:
        own = np.frombuffer(group, np.uint8)
        machines = np.flatnonzero(np.unpackbits(own)) if able.shape[1] > 1 else range(instance.m)
        if (jobs := must & ~(bits & ~own).any(axis=1)).any():
            calendars = [instance.rules.calendars[k] for k in machines]
            spans.append(np.array(_span(calendars, work[jobs, 0].sum(), start[jobs], tail[jobs])))
    return spans


def _spans_of_tools(
    instance: Instance, must: np.ndarray, work: Floats, start: Floats, tail: Floats
) -> list[Floats]:
    rules, spans = instance.rules, []
    holders: dict[int, dict[int, int | np.ndarray]] = {}
    for job in np.flatnonzero(must).tolist() if rules.tool_names else ():
        for tool, need in rules.needs[job]:
            holders.setdefault(tool, {})[job] = need
    for tool, needs in holders.items():
        jobs, pairs = list(needs), needs.items()
        area = np.sum([_least_area(instance, job, need, work[job]) for job, need in pairs], axis=0)
        spans.append(start[jobs].min() + area / max(1, rules.counts[tool]) + tail[jobs].min())
    return spans


def _least_area(instance: Instance, job: int, need: int | np.ndarray, work: Floats) -> Floats:
    if isinstance(need, int):
        return need * work
    is_fixed = not instance.effects & {"learning", "experience", "formulas"}
    times = instance.duration[job] / instance.speed[:, None] if is_fixed else work
    return (need[:, None] * times)[instance.eligible[job]].min(axis=0)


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
