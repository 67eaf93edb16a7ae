"""What the formulas read and gave for one job, for a plan's rows and the page."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from parasched._problem.formulas.written import is_by_machine
from parasched._problem.instance import Instance
from parasched._problem.schedule import ScheduledJob, parse_schedule
from parasched._problem.timing import Step, time_plan
from parasched.possibilistic._numbers import centroid


def steps_of(instance: Instance, schedule: list[ScheduledJob]) -> list[Step]:
    """The checker's steps again, one for each row."""
    plan, starts = parse_schedule(instance, schedule)
    return time_plan(instance, plan, None if instance.carries else starts)


def setup_of(step: Step) -> float:
    return _middle(it.setup for it in step.applied) if step.applied else step.setup


def own_values(instance: Instance, step: Step) -> dict[str, Any]:
    """As the job states them, for its machine."""
    machine = instance.machine_names[step.machine]
    own = instance.tables.formulas.jobs.get(step.job, {})
    here = {name: it.get(machine) if is_by_machine(it) else it for name, it in own.items()}
    return {name: value for name, value in here.items() if value is not None}


def states_before(instance: Instance, step: Step) -> dict[str, float | str]:
    """A text has no centroid, so under `carry` it is that of the likely corner."""
    laws, likely = instance.laws, instance.corners // 2
    return {
        name: laws.shown(name, step.applied[likely].state[name])
        if name in laws.textual
        else _middle(it.state[name] for it in step.applied)
        for name in laws.next
    }


def terms(instance: Instance, step: Step) -> dict[str, float | None]:
    """None where a `max` passes the job over."""
    corners = {name: [it.terms[name] for it in step.applied] for name in instance.laws.terms}
    return {name: None if -math.inf in own else _middle(own) for name, own in corners.items()}


def _middle(corners: Iterable[float]) -> float:
    return centroid(sorted(corners))
