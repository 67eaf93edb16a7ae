"""What a job costs by itself, at given prices of the measures."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from parasched._problem.checker import Checked
from parasched._problem.instance import Instance
from parasched.possibilistic._readings import Floats


def job_costs(
    instance: Instance,
    prices: Mapping[str, float],
    machine: int,
    ends: Floats,
    jobs: np.ndarray | slice = slice(None),
) -> Floats:
    """`ends` has a row for each of the jobs."""
    late, early, middle = (
        instance.due_late[jobs],
        instance.due_early[jobs],
        instance.due_middle[jobs],
    )
    amounts = {
        "flow_time": (instance.weight, ends - instance.release[jobs, None]),
        "tardiness": (instance.tardiness_weight, np.maximum(0, ends - late[:, :1])),
        "earliness": (instance.earliness_weight, np.maximum(0, early[:, :1] - ends)),
        "due_distance": (instance.distance_weight, np.abs(ends - middle[:, :1])),
        "job_cost": (instance.cost[:, machine], np.ones(ends.shape)),
    }
    terms = [
        prices.get(name, 0.0) * weight[jobs, None] * it for name, (weight, it) in amounts.items()
    ]
    return np.sum(terms, axis=0)


def cost_of_delay(
    instance: Instance, known: Checked, prices: Mapping[str, float], times: np.ndarray
) -> Floats:
    """What a unit of delay at each time would cost the known schedule's later jobs, at least."""
    ends = np.zeros(instance.n)
    ends[[step.job for step in known.steps]] = [step.end[0] for step in known.steps]
    slopes = prices.get("flow_time", 0.0) * instance.weight
    is_late = ends > instance.due_late[:, 0]
    slopes = slopes + prices.get("tardiness", 0.0) * instance.tardiness_weight * is_late
    order = np.argsort(ends)
    after = np.append(np.cumsum(slopes[order][::-1])[::-1], 0.0)
    return after[np.searchsorted(ends[order], times)]
