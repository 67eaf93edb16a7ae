"""What a job costs by itself, at given prices of the measures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from parasched._problem.instance import Instance
from parasched._problem.timing import Step
from parasched._problem.tolerance import pasts
from parasched.possibilistic._readings import Floats


def job_costs(
    instance: Instance,
    prices: Mapping[str, float],
    machine: int,
    ends: Floats,
    jobs: np.ndarray | slice = slice(None),
) -> Floats:
    """`ends` has a row for each of the jobs."""
    late, early = instance.due_late[jobs, :1], instance.due_early[jobs, :1]
    amounts = {
        "flow_time": (instance.weight, lambda: ends - instance.release[jobs, None]),
        "tardiness": (instance.tardiness_weight, lambda: np.maximum(0, ends - late)),
        "earliness": (instance.earliness_weight, lambda: np.maximum(0, early - ends)),
        "due_distance": (instance.distance_weight, lambda: np.abs(ends - (late + early) / 2)),
        "late_jobs": (instance.has_due, lambda: pasts(ends, late) > 0),
        "late_weight": (instance.tardiness_weight, lambda: pasts(ends, late) > 0),
        "job_cost": (instance.cost[:, machine], lambda: 1.0),
    }
    total = np.zeros(ends.shape)
    for name, (weight, amount) in amounts.items():
        total += prices[name] * weight[jobs, None] * amount() if prices.get(name) else 0.0
    return total


def cost_of_delay(
    instance: Instance, steps: Sequence[Step], prices: Mapping[str, float], times: np.ndarray
) -> Floats:
    """What a unit of delay at each time would cost a schedule's later jobs, at least."""
    ends = np.zeros(instance.n)
    ends[[step.job for step in steps]] = [step.end[0] for step in steps]
    slopes = prices.get("flow_time", 0.0) * instance.weight
    is_late = ends > instance.due_late[:, 0]
    slopes = slopes + prices.get("tardiness", 0.0) * instance.tardiness_weight * is_late
    order = np.argsort(ends)
    after = np.append(np.cumsum(slopes[order][::-1])[::-1], 0.0)
    return after[np.searchsorted(ends[order], times)]
