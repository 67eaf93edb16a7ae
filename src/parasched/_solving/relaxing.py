"""Relaxations of a problem's shop rules, whose lower bounds are lower bounds of the problem too.

Hard limits, precedences, counted tools, crews and `begins_with` only take options away, so they are
dropped. The nights of shifts with one period, and closures that every machine lists, are cut out of
the time axis. Other closed times are dropped, and so are those of tools.
Jobs that may be skipped must run, which bounds every schedule that skips none.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parasched._problem.calendar import Calendar
from parasched._problem.criterion import Criterion
from parasched._problem.first_setups import with_initial_families
from parasched._problem.granularity import round_up, score_granularity
from parasched._problem.instance import Instance
from parasched._problem.rules import Rules
from parasched._problem.scope import ALL_MEASURES, BASIC_EFFECTS, Scope
from parasched._problem.task import Bound, Task
from parasched._problem.tolerance import tolerance
from parasched._problem.values import Values
from parasched._proofs.lower_bounds import lower_bounds_of

WITHOUT_RULES = Scope(
    "bound without the shop rules",
    BASIC_EFFECTS | {"skipping"},
    ALL_MEASURES,
    ignores={"calendars", "precedences", "counted", "crews", "limits", "pins"}
    | {"longest_waits", "tool_calendars"},
)


def easier_task(
    task: Task, instance: Instance, criterion: Criterion, least_loss: Callable[[float], float]
) -> Task:
    """`least_loss` turns a bound on the easier task into one on the task itself."""
    step, lower_bounds = score_granularity(task.instance, task.criterion), lower_bounds_of(instance)

    def report(value: float) -> None:
        task.bound.raise_to(max(loss := least_loss(value), round_up(loss, step)))

    def cancelled() -> bool:
        return not task.time_left() or task.bound.is_met_by(task.bound.reached)

    bound = Bound(report=report, given=criterion.given_loss(instance))
    bound.raise_to(criterion.least_loss(lower_bounds))
    return task.aside(
        instance=instance,
        criterion=criterion,
        lower_bounds=lower_bounds,
        bound=bound,
        cancelled=cancelled,
    )


def task_without_rules(task: Task) -> Task:
    instance, score = task.instance, task.criterion.score
    WITHOUT_RULES.require(instance, task.criterion.measures)
    if score.combine == "sum" and task.criterion.measures - {"skip_cost"}:
        score = replace(score, weights={g: w for g, w in score.weights.items() if g != "skip_cost"})
    criterion, calendar, skipping = Criterion(score), _shared_calendar(instance), math.inf
    if "skipping" in instance.effects:
        cheapest = float(instance.rules.skip_cost.min())
        skipping = task.criterion.least_loss({**task.lower_bounds, "skip_cost": cheapest})

    # Under `carry` the makespan is a mean of corners, of which only some may meet a closed time.
    is_one_time = criterion.measures == {"makespan"} and not instance.carries

    def least_loss(loss: float) -> float:
        if calendar and is_one_time and score.combine == "sum":
            makespan = loss / score.weights["makespan"]
            # Rounding must not push it over a night.
            makespan = calendar.finish(0.0, makespan - 100 * tolerance(makespan))
            loss = max(loss, score.weights["makespan"] * makespan)
        return min(loss, skipping)

    return easier_task(task, _without_rules(instance, calendar), criterion, least_loss)


def _shared_calendar(instance: Instance) -> Calendar:
    """One that is open whenever any machine is."""
    rules, machines = instance.tables.rules, range(instance.m)
    shifts = [rules.of_machines("shifts").get(k, {}) for k in machines]
    closures = [set(map(tuple, rules.of_machines("closed").get(k, ()))) for k in machines]
    union = None
    if all(shifts) and len({own["period"] for own in shifts}) == 1:
        union = shifts[0] | {"open": [span for own in shifts for span in own["open"]]}
    return Calendar(union, set.intersection(*closures))


def _without_rules(instance: Instance, calendar: Calendar) -> Instance:
    """The machines that the rules bar stay barred, and tools that exist once stay."""
    tables, corners = instance.tables, instance.tables.columns["duration"].corners
    if (instance.eligible != tables.columns["duration"].present).any():
        corners = np.where(instance.eligible[..., None], corners, np.nan)
    setups = tuple(replace(block, crew=None) for block in with_initial_families(tables))
    plain = replace(
        tables,
        columns={**tables.columns, "duration": Values(corners)},
        tools=tuple(tuple(instance.tool_names[t] for t in held) for held in instance.tools),
        blocks={**tables.blocks, "setups": setups},
        rules=Rules(),
    )
    easier = Instance(plain, replace(instance.objective, reference=instance.reference))
    for name in ("release", "available_from", "due_early", "due_middle", "due_late"):
        setattr(easier, name, calendar.clock(getattr(easier, name)))
    return easier
