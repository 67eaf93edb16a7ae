"""The stage relaxation of a job shop, as in the shifting bottleneck: with heads and tails.

One stage's machines make a problem of their own. A job's release there is the earliest end of its
predecessors, and its due date is that of a later job of its order, less the work between the two.
The least tardiness of that problem is a lower bound on the tardiness of the whole.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from parasched._problem.document import to_document
from parasched._problem.instance import Instance
from parasched._problem.problem import Problem
from parasched._problem.scope import BASIC_EFFECTS, Scope
from parasched._proofs.least_times import earliest_times

STAGES = Scope(
    "stage relaxation",
    BASIC_EFFECTS - {"tools", "carry"} | {"calendars", "precedences"},
    {"tardiness"},
    ignores={"tools", "counted", "crews", "limits", "pins", "longest_waits", "tool_calendars"},
)
_MOST_STAGES = 4
_JOB_FIELDS = (
    "name",
    "family",
    "duration",
    "durations",
    "min_duration",
    "deterioration",
    "unbroken",
)


def stage_problems(instance: Instance) -> list[Problem]:
    """Of the busiest stages that have something due. The quick ones come first."""
    STAGES.require(instance, ["tardiness"])
    able = instance.eligible.astype(np.float32)
    stage_of_machine = connected_components(able.T @ able)[1]
    stage = stage_of_machine[able.argmax(axis=1)]
    work, start, _ = earliest_times(instance)
    loads = np.bincount(stage, work, stage_of_machine.max() + 1) / np.bincount(stage_of_machine)
    document, problems = to_document(instance.tables), []
    for number in np.argsort(loads)[-_MOST_STAGES:]:
        if dates := _dates(instance, stage == number, work):
            machines = {
                instance.machine_names[k] for k in np.flatnonzero(stage_of_machine == number)
            }
            jobs = [
                _job(document["jobs"][j], machines) | {"release": start[j]} | dates.get(j, {})
                for j in np.flatnonzero(stage == number).tolist()
            ]
            problems.append(Problem.from_dict(_shop(document, machines) | {"jobs": jobs}))
    return problems


def _dates(
    instance: Instance, is_inside: np.ndarray, work: np.ndarray
) -> dict[int, dict[str, float]]:
    """Each due date goes back along one chain, to the nearest job of the stage without one."""
    dates: dict[int, dict[str, float]] = {}
    for owner in np.flatnonzero(instance.tardiness_weight).tolist():
        job, due = owner, instance.due_late.item(owner, 0)
        while (not is_inside[job] or job in dates) and (lags := instance.rules.after.get(job)):
            earlier = max(lags, key=lambda other: is_inside[other])
            job, due = earlier, due - work[job] - lags[earlier]
        if is_inside[job] and job not in dates:
            dates[job] = {"due": float(due), "weight": instance.tardiness_weight.item(owner)}
    return dates


def _job(record: dict[str, Any], machines: set[str]) -> dict[str, Any]:
    kept = {key: record[key] for key in (*_JOB_FIELDS, "min_durations") if key in record}
    for key in kept.keys() & {"durations", "min_durations"}:
        kept[key] = {name: value for name, value in kept[key].items() if name in machines}
    return kept


def _shop(document: dict[str, Any], machines: set[str]) -> dict[str, Any]:
    records = (machine for machine in document["machines"] if machine["name"] in machines)
    shop = {
        "machines": [it | {"begins_with": []} for it in records],
        "fuzzy": document.get("fuzzy", {}),
    }
    for kind in ("setups", "experience"):
        blocks = (
            {key: value for key, value in block.items() if key != "crew"}
            | {"machines": sorted(machines.intersection(block.get("machines", machines)))}
            for block in document.get(kind, ())
        )
        shop[kind] = [block for block in blocks if block["machines"]]
    return shop | {"objective": {"goals": {"tardiness": 1}}}
