"""The checker's measures of a timed schedule."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from parasched._problem.instance import Instance, compact
from parasched._problem.plan import Ints
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step
from parasched._problem.tolerance import excesses, past, pasts
from parasched._problem.traits import HIRE_MEASURES
from parasched.possibilistic._numbers import centroid, corner_distance
from parasched.possibilistic._readings import Floats


def measure(instance: Instance, steps: Sequence[Step]) -> dict[str, float]:
    """Every measure, and the overrun."""
    jobs = np.array([step.job for step in steps], dtype=np.int64)
    machines = np.array([step.machine for step in steps], dtype=np.int64)
    corners = chain.from_iterable(step.end for step in steps)
    ends = np.fromiter(corners, float).reshape(-1, instance.corners)
    last = {step.machine: step.end for step in steps}
    machine_ends = [last.get(k, [0.0] * instance.corners) for k in range(instance.m)]
    makespan = [max(corner) for corner in zip(*machine_ends, strict=True)]
    return {
        "makespan": centroid(makespan),
        **measures_of_ends(instance, jobs, ends),
        "load_variation": math.fsum(corner_distance(makespan, end) for end in machine_ends),
        "possibility": max(possibility(end, instance.reference) for end in machine_ends),
        "setup_time": math.fsum(step.setup for step in steps),
        "job_cost": math.fsum(instance.cost[jobs, machines].tolist()),
        **{name: math.fsum(instance.hire[name][k] for k in last) for name in HIRE_MEASURES},
        **_shop_measures(instance, steps, jobs, machines),
        **_formula_measures(instance, steps),
    }


def _formula_measures(instance: Instance, steps: Sequence[Step]) -> dict[str, float]:
    """Each is the centroid of its sorted totals, corner by corner."""
    if not instance.tables.formulas.section:
        return {}
    corners = [[step.applied[c] for step in steps] for c in range(instance.corners)]
    totals = {"setup_time": [math.fsum(it.setup for it in corner) for corner in corners]}
    for name in instance.laws.terms:
        total = _largest if name in instance.laws.maxima else math.fsum
        totals[name] = [total([it.terms[name] for it in corner]) for corner in corners]
    return {name: centroid(sorted(values)) for name, values in totals.items()}


def _largest(terms: Sequence[float]) -> float:
    return max((term for term in terms if term > -math.inf), default=0.0)


def _weighted_sum(weights: Floats, values: Floats) -> float:
    """Summed corner by corner, and then taken at the centroid."""
    return centroid([math.fsum(corner) for corner in (weights * values.T).tolist()])


def _centroids(values: Floats) -> Floats:
    return values[:, 0] if values.shape[1] == 1 else np.array(list(map(centroid, values.tolist())))


def measures_of_ends(instance: Instance, jobs: Ints, ends: Floats) -> dict[str, float]:
    """The sums that need only the jobs' ends. A job without a due date has weights of 0 here."""
    middle = instance.due_middle[jobs]
    distances = np.abs(ends - middle)[:, 0]
    if instance.carries:
        distances = np.array(list(map(corner_distance, ends.tolist(), middle.tolist())))
    # Corner c of a difference takes corner c of one side and the opposite corner of the other.
    late = excesses(ends, instance.due_late[jobs, ::-1])
    early = excesses(instance.due_early[jobs], ends[:, ::-1])
    delays = pasts(_centroids(ends), _centroids(instance.due_late[jobs])) * instance.has_due[jobs]
    return {
        "flow_time": _weighted_sum(instance.weight[jobs], ends - instance.release[jobs, None]),
        "tardiness": _weighted_sum(instance.tardiness_weight[jobs], late),
        "earliness": _weighted_sum(instance.earliness_weight[jobs], early),
        "due_distance": math.fsum((instance.distance_weight[jobs] * distances).tolist()),
        "late_jobs": float(np.count_nonzero(delays)),
        "late_weight": math.fsum(instance.tardiness_weight[jobs][delays > 0].tolist()),
        "max_tardiness": float(delays.max(initial=0)),
    }


def _shop_measures(
    instance: Instance, steps: Sequence[Step], jobs: Ints, machines: Ints
) -> dict[str, float]:
    rules, planned = instance.rules, instance.rules.planned[jobs]
    limited = steps if "limits" in instance.effects else ()
    return {
        "skip_cost": math.fsum(np.delete(rules.skip_cost, jobs).tolist()),
        "moved_jobs": float(np.count_nonzero((planned != NOBODY) & (planned != machines))),
        "overrun": math.fsum(sum(overruns(instance, step)) for step in limited),
    }


class Overruns(NamedTuple):
    """By how much a job misses its hard limits."""

    at_start: float
    at_end: float
    by_formula: float
    in_waits: float


def overruns(instance: Instance, step: Step) -> Overruns:
    rules, own = instance.rules, step.applied[-1] if step.applied else None
    return Overruns(
        past(own.start if own else step.start[-1], rules.fixed_start.item(step.job)),
        past(own.end if own else step.end[-1], rules.latest_end.item(step.job)),
        own.overrun if own else 0.0,
        math.fsum(by for _, by in step.waited),
    )


def possibility(end: Sequence[float], reference: float) -> float:
    """The possibility that a machine's end is past the reference."""
    c, d = (end[2], end[3]) if len(end) == 4 else (end[0], end[0])
    return 1.0 if c >= reference else d / (reference + d - c)


def applicable_measures(instance: Instance) -> list[str]:
    """The goals, then whatever else this problem has the data for."""
    has_due, hires = instance.has_due.any(), instance.hire["hire_cost"].any()
    fuzzy_hire = instance.hire["hire_saving"].any() or instance.hire["hire_risk"].any()
    applies = {
        "makespan": True,
        "flow_time": True,
        **dict.fromkeys(("tardiness", "earliness", "due_distance"), has_due),
        "load_variation": instance.m > 1,
        "possibility": instance.objective.reference is not None,
        "setup_time": bool(instance.tables.blocks["setups"]) or instance.laws.states("setup"),
        "job_cost": compact(instance.cost).any(),
        **dict.fromkeys(
            ("late_jobs", "late_weight", "max_tardiness"), has_due and instance.reports_version_2
        ),
        "skip_cost": False,
        "moved_jobs": instance.reports_version_2 and (instance.rules.planned != NOBODY).any(),
        "hire_cost": hires,
        **dict.fromkeys(("hire_likely", "hire_saving", "hire_risk"), fuzzy_hire),
    }
    others = (name for name in instance.measure_names if applies.get(name, True))
    return list(dict.fromkeys([*instance.goals, *others]))
