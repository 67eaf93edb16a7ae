"""Bounds under shop rules, from all the provers of an easier problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parasched._loading import load
from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.first_setups import with_initial_families
from parasched._problem.grain import round_up, score_grain
from parasched._problem.instance import Instance
from parasched._problem.rules import Rules
from parasched._problem.scope import BASIC_EFFECTS, BASIC_MEASURES, Scope
from parasched._problem.task import Bound, Outcome, Task
from parasched._problem.values import Values
from parasched._proofs.floors import measure_floors
from parasched._proofs.stages import stage_problems

# Without its calendars or precedences a problem would be too far from itself to be worth a core.
WITHOUT_RULES = Scope(
    "bound without the shop rules",
    BASIC_EFFECTS,
    BASIC_MEASURES,
    ignores={"counted", "crews", "limits", "pins"},
)


def bound_without_rules(task: Task, best: Checked) -> Outcome:
    criterion = replace(task.criterion, ties=())
    easier = task.aside(instance=_without_rules(task.instance), criterion=criterion)
    _solve_beside(task, easier, lambda it: it)
    return Outcome(best)


def bound_by_stages(task: Task, best: Checked) -> Outcome:
    """The tardiness is at least that of any one stage by itself."""
    floors, problems = dict(task.floors), stage_problems(task.instance)

    def least_loss(tardiness: float) -> float:
        floors["tardiness"] = max(floors["tardiness"], tardiness)
        return task.criterion.least_loss(floors)

    for i, instance in enumerate(problem._instance for problem in problems):
        part, criterion = task.share(1 / (len(problems) - i)), Criterion(measure_score("tardiness"))
        own = measure_floors(instance)
        _solve_beside(
            part, part.aside(instance=instance, criterion=criterion, floors=own), least_loss
        )
    return Outcome(best)


def _solve_beside(task: Task, easier: Task, least_loss: Callable[[float], float]) -> None:
    """`least_loss` turns a bound on the easier task into one on the task itself."""
    step = score_grain(task.instance, task.criterion)

    def report(value: float) -> None:
        task.bound.raise_to(max(loss := least_loss(value), round_up(loss, step)))

    bound = Bound(report=report, given=easier.criterion.given_loss(easier.instance))
    bound.raise_to(easier.criterion.least_loss(easier.floors))
    load("_solving.auto:auto")(replace(easier, bound=bound))


def _without_rules(instance: Instance) -> Instance:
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
    return Instance(plain, replace(instance.objective, reference=instance.reference))
