"""The best value that each measure can have alone, if every job must run."""

from __future__ import annotations

import numpy as np

from parasched._problem.effects import SHOP_EFFECTS
from parasched._problem.instance import Instance, compact
from parasched._problem.measures import possibility
from parasched._problem.scope import BASIC_EFFECTS, BASIC_MEASURES, Scope
from parasched._problem.traits import MAXIMISED
from parasched.possibilistic._numbers import centroid
from parasched.possibilistic._readings import Floats

FLOORS = Scope("floors", BASIC_EFFECTS, BASIC_MEASURES, ignores=SHOP_EFFECTS - {"skipping"})


def least_work(instance: Instance, machine: int, *, position: int | None = None) -> Floats:
    """By job and corner, the least work at this position or before; inf where it cannot run."""
    speed = instance.speed[machine]
    floor = instance.min_duration[:, machine, None] / speed
    learnt = (position or instance.n) ** instance.learning[machine]
    work = np.maximum(instance.duration[:, machine] / speed * learnt, floor)
    if "experience" in instance.effects:
        work = np.where(instance.fixed.lists(machine, instance.family)[:, None], floor, work)
    return np.where(instance.eligible[:, machine, None], work, np.inf)


def least_setups(instance: Instance, machine: int) -> tuple[Floats, Floats]:
    """By job: the least setup after another job, and the setup as the machine's first."""
    setups, block = instance.setups, instance.setups.block[machine]
    table, slots = setups.table(block), setups.column[block, instance.family]
    members = np.bincount(slots[instance.eligible[:, machine]], minlength=len(table))
    incoming = np.where(members[:, None] > 0, table, np.inf)
    alone = np.flatnonzero(members == 1)
    incoming[alone, alone] = np.inf
    initial = table[-1, slots]
    after_another = incoming.min(axis=0)[slots]
    return np.where(np.isfinite(after_another), after_another, initial), initial


def plain_floors(instance: Instance) -> dict[str, float]:
    """Each measure's floor, signed so that less is better. None of them falls with a delay."""
    FLOORS.require(instance)
    shape = instance.n, instance.corners
    end, busy, first_busy, work = (np.full(shape, np.inf) for _ in range(4))
    setup = np.full(instance.n, np.inf)
    for k in np.unique(instance.twin):
        least = least_work(instance, k)
        later, initial = least_setups(instance, k)
        either = np.minimum(later, initial)
        start = np.maximum(instance.available_from[k] + either, instance.release)
        least_here = least + (instance.deterioration * start)[:, None]
        end = np.minimum(end, start[:, None] + least_here)
        work = np.minimum(work, least_here)
        # Weighted by speed, a job's time is the same on all uniform machines.
        busy = np.minimum(busy, (least_here + later[:, None]) * instance.speed[k])
        first_busy = np.minimum(first_busy, (least_here + either[:, None]) * instance.speed[k])
        setup = np.minimum(setup, np.where(instance.eligible[:, k], either, np.inf))
    total = busy.sum(axis=0) - np.sort(busy - first_busy, axis=0)[-instance.m :].sum(axis=0)
    makespan = np.maximum(end.max(axis=0), [_fill_level(instance, amount) for amount in total])
    makespan = np.maximum(makespan, _crowding(instance, work))
    late = np.maximum(0, end - instance.due_late[:, ::-1])
    late[late <= 1e-12 * end] = 0
    risks = [total / instance.speed.sum(), end[end[:, -1].argmax()]]
    return {
        "makespan": centroid(makespan.tolist()),
        "flow_time": centroid((instance.weight @ (end - instance.release[:, None])).tolist()),
        "tardiness": centroid((instance.tardiness_weight @ late).tolist()),
        "earliness": 0.0,
        "due_distance": 0.0
        if instance.carries
        else float(instance.distance_weight @ np.maximum(0, end - instance.due_middle)[:, 0]),
        "load_variation": 0.0,
        "possibility": max(possibility(ends.tolist(), instance.reference) for ends in risks),
        "setup_time": float(setup.sum()),
        "job_cost": _least_cost(instance),
        **{
            name: float(-v.sum() if name in MAXIMISED else v.min())
            for name, v in instance.hire.items()
        },
    }


def _fill_level(instance: Instance, amount: float) -> float:
    """When the machines, each from its opening, have done this much speed-weighted work."""
    opening = instance.available_from
    if "setups" not in instance.effects:
        opening = np.maximum(opening, instance.release.min())
    order = np.argsort(opening)
    speed = instance.speed[order]
    return float(((amount + np.cumsum(speed * opening[order])) / np.cumsum(speed)).min())


def _crowding(instance: Instance, work: Floats) -> Floats:
    """Jobs that must share a machine or a tool run one after another."""
    longest = -np.sort(-work, axis=0)
    # Of the i·m + 1 longest jobs, some machine gets i + 1.
    rounds = range(1, min(20, (instance.n - 1) // instance.m) + 1)
    spans = [longest[i * instance.m - i : i * instance.m + 1].sum(axis=0) for i in rounds]
    holders: dict[int, list[int]] = {}
    for job, tools in enumerate(instance.tools):
        for tool in tools:
            holders.setdefault(tool, []).append(job)
    spans += [instance.release[jobs].min() + work[jobs].sum(axis=0) for jobs in holders.values()]
    # What is released from some time on cannot be done sooner than on all machines at once.
    latest = np.argsort(-instance.release)
    shared = instance.release[latest, None] + np.cumsum(work[latest], axis=0) / instance.m
    return np.max([*spans, shared.max(axis=0)], axis=0)


def _least_cost(instance: Instance) -> float:
    return float(
        np.where(compact(instance.eligible), compact(instance.cost), np.inf).min(axis=1).sum()
    )
