"""The checker's measures of a timed schedule."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from parasched._problem.instance import Instance, compact
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step
from parasched._problem.tolerance import excess, past
from parasched._problem.traits import HIRE_MEASURES, MEASURES
from parasched.possibilistic._numbers import centroid, corner_distance


def measure(instance: Instance, steps: Sequence[Step]) -> dict[str, float]:
    """Those of format version 2, and the overrun, are there only under its rules."""
    corners = range(instance.corners)
    ends = {step.machine: step.end for step in steps}
    machine_ends = [ends.get(k, [0.0] * instance.corners) for k in range(instance.m)]
    makespan = [max(end[c] for end in machine_ends) for c in corners]
    weight, release = instance.weight.tolist(), instance.release.tolist()
    flow = [math.fsum(weight[s.job] * (s.end[c] - release[s.job]) for s in steps) for c in corners]
    return {
        "makespan": centroid(makespan),
        "flow_time": centroid(flow),
        **_due_date_measures(instance, steps),
        "load_variation": math.fsum(corner_distance(makespan, end) for end in machine_ends),
        "possibility": max(possibility(end, instance.reference) for end in machine_ends),
        "setup_time": math.fsum(step.setup for step in steps),
        "job_cost": math.fsum(instance.cost.item(step.job, step.machine) for step in steps),
        **{name: math.fsum(instance.hire[name][k] for k in ends) for name in HIRE_MEASURES},
        **(_shop_measures(instance, steps) if instance.is_ruled else {}),
    }


def _shop_measures(instance: Instance, steps: Sequence[Step]) -> dict[str, float]:
    rules, due = instance.rules, instance.due_late.tolist()
    has_due = instance.has_due.tolist()
    dated = (step for step in steps if has_due[step.job])
    limited = steps if "limits" in instance.effects else ()
    late = {s.job: by for s in dated if (by := past(centroid(s.end), centroid(due[s.job])))}
    is_skipped = np.ones(instance.n, dtype=bool)
    is_skipped[[step.job for step in steps]] = False
    planned = rules.planned.tolist()
    return {
        "late_jobs": float(len(late)),
        "late_weight": math.fsum(instance.tardiness_weight[list(late)]),
        "max_tardiness": max(late.values(), default=0.0),
        "skip_cost": math.fsum(rules.skip_cost[is_skipped]),
        "moved_jobs": float(sum(planned[s.job] not in (NOBODY, s.machine) for s in steps)),
        "overrun": math.fsum(sum(overruns(instance, step)) for step in limited),
    }


def overruns(instance: Instance, step: Step) -> tuple[float, float]:
    """How far a job starts after its appointment, and ends after its latest end."""
    rules = instance.rules
    return (
        past(step.start[-1], rules.fixed_start.item(step.job)),
        past(step.end[-1], rules.latest_end.item(step.job)),
    )


def _due_date_measures(instance: Instance, steps: Sequence[Step]) -> dict[str, float]:
    has_due = instance.has_due.tolist()
    dated = [(step.job, step.end) for step in steps if has_due[step.job]]
    late, early = instance.due_late.tolist(), instance.due_early.tolist()
    middle, weight = instance.due_middle.tolist(), instance.weight.tolist()
    late_weight, early_weight = (
        instance.tardiness_weight.tolist(),
        instance.earliness_weight.tolist(),
    )
    corners = range(instance.corners)
    # Corner c of a difference takes corner c of one side and the opposite corner, ~c, of the other.
    tardiness = [
        math.fsum(late_weight[j] * excess(end[c], late[j][~c]) for j, end in dated) for c in corners
    ]
    earliness = [
        math.fsum(early_weight[j] * excess(early[j][c], end[~c]) for j, end in dated)
        for c in corners
    ]
    return {
        "tardiness": centroid(tardiness),
        "earliness": centroid(earliness),
        "due_distance": math.fsum(weight[j] * corner_distance(end, middle[j]) for j, end in dated),
    }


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
        "setup_time": bool(instance.tables.blocks["setups"]),
        "job_cost": compact(instance.cost).any(),
        **dict.fromkeys(
            ("late_jobs", "late_weight", "max_tardiness"), has_due and instance.is_ruled
        ),
        "skip_cost": False,
        "moved_jobs": instance.is_ruled and (instance.rules.planned != NOBODY).any(),
        "hire_cost": hires,
        **dict.fromkeys(("hire_likely", "hire_saving", "hire_risk"), fuzzy_hire),
    }
    return list(dict.fromkeys([*instance.goals, *(name for name in MEASURES if applies[name])]))
