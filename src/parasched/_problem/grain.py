"""The step in which a problem's values come. A bound may be rounded up to such a step."""

from __future__ import annotations

import math

import numpy as np

from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance, compact
from parasched._problem.scope import BASIC_EFFECTS, UNTIMED, Scope

_WHOLE_TIMES = Scope(
    "rounding of times",
    {"setups", "releases", "tools", "waiting"},
    {"makespan", "flow_time", "tardiness"},
)
_WHOLE_COSTS = Scope("rounding of costs", BASIC_EFFECTS, UNTIMED)
_MAX_DECIMALS = 6


def common_step(*arrays: np.ndarray) -> float:
    """The largest step of a few decimals of which every value is a multiple, or else 0."""
    step, shift = 0, 0
    for array in arrays:
        values = np.abs(array[np.isfinite(array)])
        for decimals in range(shift, _MAX_DECIMALS + 1):
            # A sample refutes most candidates at little cost.
            if _are_whole(values[:64] * 10**decimals) and _are_whole(values * 10**decimals):
                break
        else:
            return 0.0
        whole = np.round(values * 10**decimals).astype(np.int64)
        step, shift = math.gcd(step * 10 ** (decimals - shift), int(np.gcd.reduce(whole))), decimals
    return step / 10**shift


def _are_whole(values: np.ndarray) -> bool:
    return bool(((np.abs(values - np.round(values)) <= 1e-14 * values) & (values < 1e11)).all())


def time_grain(instance: Instance) -> float:
    """A step of which every job's end is a multiple when nobody waits, or else 0."""
    if not _WHOLE_TIMES.takes(instance):
        return 0.0
    work = np.maximum(compact(instance.duration)[..., 0], compact(instance.min_duration))
    if work.shape[1] == 1:
        work = np.unique(work)[:, None]
    speeds = instance.speed if work.shape[1] > 1 else np.unique(instance.speed)
    if work.shape[0] * len(speeds) > 10**7:
        return 0.0
    return common_step(
        work / speeds, instance.setups.values, instance.release, instance.available_from
    )


def measure_grain(instance: Instance, measure: str) -> float:
    """A step of which the measure's least value is a multiple, or else 0."""
    if not any(scope.takes(instance, [measure]) for scope in (_WHOLE_TIMES, _WHOLE_COSTS)):
        return 0.0
    if measure == "job_cost":
        return common_step(compact(instance.cost))
    if measure == "setup_time":
        return common_step(instance.setups.values)
    if measure in instance.hire:
        return common_step(instance.hire[measure])
    time = time_grain(instance)
    if measure == "makespan" or not time:
        return time
    if measure == "flow_time":
        return time * common_step(instance.weight)
    if measure == "tardiness":
        due_step = common_step(np.array([time]), instance.due_late)
        return due_step * common_step(instance.tardiness_weight)
    return 0.0


def round_up(bound: float, step: float) -> float:
    """The next multiple of the step, after allowing for the rounding in the bound itself."""
    if not step or not math.isfinite(bound):
        return bound
    steps = bound / step
    return math.ceil(steps - 1e-6 - 1e-9 * abs(steps)) * step


def score_grain(instance: Instance, criterion: Criterion) -> float:
    """A step of which the least loss is a multiple, or else 0."""
    if criterion.score.combine != "sum":
        return 0.0
    steps = [criterion.score.weights[g] * measure_grain(instance, g) for g in criterion.measures]
    if len(steps) == 1:
        return steps[0]
    return common_step(np.array(steps)) if all(steps) else 0.0
