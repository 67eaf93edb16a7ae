"""Lower bounds on each job's work, setup, start and end, on which the other bounds build."""

from __future__ import annotations

from itertools import compress

import numpy as np

from parasched._problem.calendar import Calendar
from parasched._problem.formula_ranges import ranges_of, term_of
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME
from parasched._problem.tolerance import tolerances
from parasched.possibilistic._readings import Floats

_MOST_TIMINGS = 40_000


def least_work(instance: Instance, machine: int, *, position: int | None = None) -> Floats:
    """By job and corner, the least work at this position or before; inf where it cannot run."""
    if instance.laws.states("work"):
        least = np.broadcast_to(ranges_of(instance).on(machine).work.low, instance.n)
        return np.where(instance.eligible[:, machine], least, np.inf)[:, None].repeat(
            instance.corners, 1
        )
    speed = instance.speed[machine]
    floor = instance.min_duration[:, machine, None] / speed
    learnt = (position or instance.n) ** instance.learning[machine]
    work = np.maximum(instance.duration[:, machine] / speed * learnt, floor)
    if "experience" in instance.effects:
        work = np.where(instance.fixed.lists(machine, instance.family)[:, None], floor, work)
    return np.where(instance.eligible[:, machine, None], work, np.inf)


def least_setups(instance: Instance, machine: int) -> tuple[Floats, Floats]:
    """By job: the least setup after another job, and the setup as the machine's first."""
    if instance.laws.states("setup"):
        least = np.broadcast_to(ranges_of(instance).on(machine)["setup"].low, instance.n)
        return least, least
    setups, block = instance.setups, instance.setups.block[machine]
    table, slots = setups.table(block), setups.column[block, instance.family]
    members = np.bincount(slots[instance.eligible[:, machine]], minlength=len(table))
    incoming = np.where(members[:, None] > 0, table, np.inf)
    alone = np.flatnonzero(members == 1)
    incoming[alone, alone] = np.inf
    initial = table[-1, slots]
    after_another = incoming.min(axis=0)[slots]
    return np.where(np.isfinite(after_another), after_another, initial), initial


def least_terms(instance: Instance, ends: Floats) -> dict[str, Floats]:
    """By row of `ends` and job, its least term of each of the formulas' measures, and of their
    overrun, on any machine, if it ends no sooner than that."""
    laws, ranges = instance.laws, ranges_of(instance)
    timed = ranges.time({**ranges.given_anywhere, **ranges.box}, end_from=ends[:, None])
    terms = {name: term_of(timed, tree).low for name, tree in laws.terms.items()}
    overrun = term_of(timed, laws.overrun).low
    terms["overrun"] = np.maximum(0.0, overrun - 2 * tolerances(timed["end"].high))
    shape = np.broadcast_shapes(timed["end"].low.shape, (1, 1, instance.n))
    return {name: np.broadcast_to(term, shape).min(axis=1) for name, term in terms.items()}


def least_maximum(instance: Instance, measure: str) -> float:
    """Of a maximum that no job is sure to have a term of. Without any, it is 0."""
    low, high, _ = term_of(ranges_of(instance).anywhere, instance.laws.terms[measure])
    return max(-MAX_TIME, float(np.min(np.where(high > -np.inf, low, 0.0), initial=0.0)))


def earliest_times(instance: Instance) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each job's least work, and its start and end if only its predecessors were in the shop."""
    work, opening = np.full((2, instance.n), np.inf)
    for k in np.unique(instance.twin):
        here = least_work(instance, k)[:, 0]
        work = np.minimum(work, here)
        opening = np.where(here < np.inf, np.minimum(opening, instance.available_from[k]), opening)
    rules, length, rates = instance.rules, work.tolist(), instance.deterioration.tolist()
    start = np.maximum(instance.earliest_start, opening).tolist()
    end, calendars = start.copy(), _usable_calendars(instance)
    if not (calendars or rules.after):
        return (
            work,
            np.array(start),
            (start + (work + instance.deterioration * start)).clip(max=MAX_TIME),
        )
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
    rules, firsts = instance.rules, np.unique(instance.twin)
    if "calendars" not in instance.effects or instance.n > _MOST_TIMINGS:
        return []
    found: list[list[Calendar]] = [[]] * instance.n
    timings = 0
    for kind, calendars in enumerate(rules.job_calendars):
        jobs, columns = np.flatnonzero(rules.calendar_kind == kind), dict[Calendar, list[int]]()
        for k in firsts:
            columns.setdefault(calendars[k], []).append(k)
        able = instance.eligible[jobs]
        usable = np.column_stack([able[:, own].any(axis=1) for own in columns.values()])
        if (timings := timings + usable.sum()) > _MOST_TIMINGS:
            return []
        for job, row in zip(jobs.tolist(), usable.tolist(), strict=True):
            found[job] = list(compress(columns, row))
    return found
