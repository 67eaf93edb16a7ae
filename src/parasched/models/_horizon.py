"""How late each job can end in a schedule that matters. Every big-M comes from here."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion
from parasched._problem.formula_ranges import ranges_of
from parasched._problem.instance import Instance
from parasched.possibilistic._readings import Floats


def safe_horizon(instance: Instance) -> float:
    """No schedule ends later, unless it waits for nothing."""
    laws = instance.laws
    if laws.states("work") or laws.states("setup"):
        return ranges_of(instance).horizon
    longest = np.nanmax(instance.processing_times(corner=-1), axis=1)
    setups = instance.setups
    longest_setup = np.max(
        [
            setups.table(b).max(axis=0)[setups.column[b, instance.family]]
            for b in np.unique(setups.block)
        ],
        axis=0,
    )
    opening = max(
        instance.release.max(), instance.available_from.max(), laws.holds * laws.hold_step
    )
    if instance.waits:
        opening = max(opening, instance.due_early.max(), instance.due_late.max())
    rules, calendars = instance.rules, instance.rules.all_calendars
    reopenings = (calendar.last_reopening for calendar in calendars)
    opening = max(opening, np.nan_to_num(rules.fixed_start).max(), *reopenings)
    stretch = max(calendar.pace for calendar in calendars)
    # A setup and a job may each wait a period for their shift, and pause for one more.
    idle = 4 * instance.n * max(calendar.period for calendar in calendars)
    idle += sum(max(lags.values()) for lags in rules.after.values())
    with np.errstate(over="ignore"):
        growth = np.prod(1 + stretch * instance.deterioration)
    return float(growth * (opening + idle + stretch * (longest.sum() + longest_setup.sum())))


def latest_ends(
    instance: Instance,
    criterion: Criterion,
    lower_bounds: Mapping[str, float],
    known: Checked | None,
) -> Floats:
    """By job, an end that no schedule exceeds if it scores as well as the known one."""
    latest = np.full(instance.n, safe_horizon(instance))
    if known is None or known.overrun:
        return _with_margin(latest)
    per_job = {
        "flow_time": (instance.release, instance.weight),
        "tardiness": (instance.due_late[:, 0], instance.tardiness_weight),
        "max_tardiness": (instance.due_late[:, 0], instance.has_due),
        "due_distance": (instance.due_middle[:, 0], instance.distance_weight),
    }
    for goal in criterion.measures & {"makespan", "possibility", *per_job}:
        most = largest_value(criterion, lower_bounds, goal, known)
        if goal == "makespan":
            latest = np.minimum(latest, most)
        elif goal == "possibility":
            latest = np.minimum(latest, most * instance.reference if most < 1 else np.inf)
        else:
            origin, weight = per_job[goal]
            latest = np.minimum(
                latest,
                np.where(weight > 0, origin + most / np.where(weight > 0, weight, 1), np.inf),
            )
    for step in known.steps:
        latest[step.job] = max(latest[step.job], step.end[0])
    return _with_margin(latest)


def _with_margin(times: Floats) -> Floats:
    """Rounded up to three digits: a limit that the optimum only just meets trips up presolve."""
    step = 10.0 ** (np.floor(np.log10(np.clip(times, 1e-300, 1e300))) - 2)
    return np.where(times > 0, np.ceil(times.clip(0) / step + 0.1) * step, 0.0)


def largest_value(
    criterion: Criterion, lower_bounds: Mapping[str, float], goal: str, known: Checked
) -> float:
    """The most that a goal can be within the known loss, with all others at their lower bounds."""
    loss, attained = criterion.score.loss(known.measures), known.measures[goal]

    def fits(value: float) -> bool:
        # A measure of the formulas may have no lower bound, and 0 × −inf must rule nothing out.
        return not criterion.least_loss({**lower_bounds, goal: value}) > loss + 1e-9 * abs(loss)

    low, high = attained, 2 * abs(attained) or 1e-9
    while fits(high):
        if high > 1e100:
            return math.inf
        low, high = high, 4 * high
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return high
