"""The table of effects: what, beyond fixed durations, changes the timing or the allowed plans."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Effect:
    label: str  # in messages
    is_in: Callable[[Any], object]  # an `Instance`
    # Without it, no job of any schedule would end later.
    only_delays: bool = False


def _shares_tools(instance: Any) -> bool:
    holders = np.bincount([tool for held in instance.tools for tool in held], minlength=1)
    # On one machine a tool is always free when the machine is.
    return instance.m > 1 and holders.max() > 1


def _has_spread(instance: Any) -> bool:
    times = instance.duration, instance.due_late
    return instance.carries and any((each[..., -1] > each[..., 0]).any() for each in times)


def _counts_tools(instance: Any) -> bool:
    pairs = zip(instance.rules.needs, instance.tools, strict=True)
    return instance.m > 1 and any(len(needs) > len(single) for needs, single in pairs)


def _has_tool_calendars(instance: Any) -> bool:
    rules = instance.rules
    return len(rules.job_calendars) > 1 or rules.setup_calendars != rules.calendars


EFFECTS = {
    "setups": Effect("setups", lambda it: it.setups.values.any(), only_delays=True),
    "releases": Effect(
        "release times", lambda it: it.release.max() > it.available_from.min(), only_delays=True
    ),
    "learning": Effect("learning", lambda it: it.learning.any()),
    "experience": Effect("experience", lambda it: it.fixed.values.any() or it.timed.values.any()),
    "deterioration": Effect("deterioration", lambda it: it.deterioration.any(), only_delays=True),
    "tools": Effect("shared tools", _shares_tools, only_delays=True),
    "carry": Effect("fuzzy times that are carried", _has_spread),
    "waiting": Effect("waiting", lambda it: it.waits, only_delays=True),
    "calendars": Effect(
        "calendars", lambda it: any(it.rules.calendars) or _has_tool_calendars(it), only_delays=True
    ),
    "precedences": Effect("precedences", lambda it: it.rules.after, only_delays=True),
    "counted": Effect("tools with counts or amounts", _counts_tools, only_delays=True),
    "crews": Effect("crews for setups", lambda it: (it.rules.crew >= 0).any(), only_delays=True),
    "limits": Effect(
        "hard limits",
        lambda it: (
            np.isfinite(it.rules.limits).any() or it.rules.within or it.laws.states("overrun")
        ),
        only_delays=True,
    ),
    "pins": Effect("begins_with", lambda it: any(it.rules.begins_with), only_delays=True),
    "skipping": Effect("skipping", lambda it: it.rules.may_skip.any()),
    # Each of these two comes with the effects that it builds on.
    "longest_waits": Effect("longest waits", lambda it: it.rules.within, only_delays=True),
    "tool_calendars": Effect("tools with calendars", _has_tool_calendars, only_delays=True),
    "formulas": Effect("formulas", lambda it: it.laws.apply),
    "holds": Effect("the formulas' wait", lambda it: it.laws.holds),
}
# The shop rules.
SHOP_EFFECTS = frozenset(
    {"calendars", "precedences", "counted", "crews", "limits", "pins", "skipping"}
    | {"longest_waits", "tool_calendars"}
)
FORMULA_EFFECTS = frozenset({"formulas", "holds"})
# Those through which a job on one machine can delay a job on another.
COUPLING = frozenset({"tools", "precedences", "counted", "crews"})
