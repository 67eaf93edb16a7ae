"""A bound for a problem with shop rules, from all the provers of the same problem without them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parasched._loading import load
from parasched._problem.checker import Checked
from parasched._problem.first_setups import with_initial_families
from parasched._problem.grain import round_up, score_grain
from parasched._problem.instance import Instance
from parasched._problem.rules import Rules
from parasched._problem.scope import BASIC_EFFECTS, BASIC_MEASURES, Scope
from parasched._problem.task import Bound, Monitor, Outcome, Post, Task
from parasched._problem.values import Values

# Without its calendars or precedences a problem would be too far from itself to be worth a core.
WITHOUT_RULES = Scope(
    "bound without the shop rules",
    BASIC_EFFECTS,
    BASIC_MEASURES,
    ignores={"counted", "crews", "limits", "pins"},
)


def bound_without_rules(task: Task, best: Checked) -> Outcome:
    step = score_grain(task.instance, task.criterion)
    relaxed = replace(
        task,
        instance=_without_rules(task.instance),
        criterion=replace(task.criterion, ties=()),
        monitor=Monitor(),
        deadline=np.inf,
        cancelled=lambda: not task.time_left(),
        starts=(),
        bound=Bound(report=lambda value: task.bound.raise_to(max(value, round_up(value, step)))),
        post=Post(),
        is_payoff_row=False,
    )
    load("_solving.auto:auto")(relaxed.within(task.time_left()))
    return Outcome(best)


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
