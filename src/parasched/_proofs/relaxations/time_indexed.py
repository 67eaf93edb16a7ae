"""A bound for goals that add up over the jobs: tardiness, flow time, earliness, costs, hiring.

The rule that each job runs once is dropped, and each run earns a reward instead. The machines then
choose their timetables alone, and the rewards are tuned. A nonlinear score is
replaced by its tangent at the known schedule, which lies below it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from parasched._problem.checker import Checked
from parasched._problem.granularity import start_granularity
from parasched._problem.instance import Instance
from parasched._problem.scope import BASIC_EFFECTS, SUMMED, Scope
from parasched._problem.task import Task
from parasched._proofs.least_times import least_setups, least_work
from parasched._proofs.relaxations import timetable as columns
from parasched._proofs.relaxations.ascent import ascend
from parasched._proofs.relaxations.timetable import Timetable, cheapest
from parasched.possibilistic._readings import Floats

# Its jobs may wait as they like, so leaving out the tools cannot raise the earliness either.
TIME_SLOTS = Scope("time-slot relaxation", BASIC_EFFECTS - {"carry"}, SUMMED)
# A round's work is about this share of a second for each second that there is.
_CELLS_PER_SECOND = 1.5e6
_MOST_SLOTS_PER_JOB, _FEWEST_SLOTS_PER_JOB = 80, 2.5
_MAX_FAMILIES = 40
_FIXED_WORK = {"setups", "releases", "deterioration", "tools", "waiting"}


def time_indexed_bounds(
    task: Task, known: Checked, lower_bounds: Mapping[str, float]
) -> Iterator[float]:
    """Bounds on the loss, which tend to rise."""
    instance = task.instance
    TIME_SLOTS.require(instance)
    prices, constant = task.criterion.tangent(known.measures, TIME_SLOTS.measures, lower_bounds)
    hire = np.sum([prices[name] * values for name, values in instance.hire.items()], axis=0)
    kinds = np.unique(instance.twin)
    horizon = 1.15 * known.measures["makespan"]
    step = _step(
        instance, known, horizon, _CELLS_PER_SECOND * min(task.time_left(), 30) / len(kinds)
    )
    if step is None:
        return
    slots = math.ceil(horizon / step) + 1
    tables, caps = zip(*(_timetable(instance, k, prices, step, slots) for k in kinds), strict=True)
    cap = np.min(caps, axis=0)
    hires = [Counter(hire[instance.twin == k].tolist()) for k in kinds]

    def relax(reward: Floats) -> tuple[float, Floats]:
        """The bound, and by how much each job is short of running once."""
        value, short = constant + float(reward.sum()), np.ones(instance.n)
        for table, costs in zip(tables, hires, strict=True):
            taken = np.zeros(instance.n)
            least = cheapest(table, reward, taken)
            hired = {cost: count for cost, count in costs.items() if cost + least < 0}
            value += sum((cost + least) * count for cost, count in hired.items())
            short -= sum(hired.values()) * taken
        return value, short

    sizes = np.zeros(instance.n)
    sizes[known.plan.order] = [placed.work[0] + placed.setup + step for placed in known.steps]
    for bound in ascend(relax, _marginal_costs(instance, known, prices), cap, sizes, known.loss):
        if not (task.time_left() and math.isfinite(bound)):
            return
        yield bound - 1e-9 * abs(bound)


def _uses_families(instance: Instance) -> bool:
    return "setups" in instance.effects and instance.no_family <= _MAX_FAMILIES


def _step(instance: Instance, known: Checked, horizon: float, cells: float) -> float | None:
    """The finest slots that can be afforded, or None if most jobs would not fill one."""
    typical = float(np.mean([step.work[0] for step in known.steps]))
    if not typical:
        return None
    per_slot = instance.n + _uses_families(instance) * instance.no_family**2
    step, exact = (
        max(horizon * per_slot / max(cells, 1), horizon / 10**5),
        start_granularity(instance),
    )
    step = exact if exact >= step else max(step, typical / _MOST_SLOTS_PER_JOB)
    if exact and step > exact:
        step = exact * math.ceil(step / exact)
    return step if step == exact or step * _FEWEST_SLOTS_PER_JOB <= typical else None


def _timetable(
    instance: Instance, k: int, prices: Mapping[str, float], step: float, slots: int
) -> tuple[Timetable, Floats]:
    """A machine's timetable, and each job's least cost outside it, which caps the job's reward."""

    def in_slots(times: Floats) -> np.ndarray:
        return np.floor(np.minimum(times / step, slots) + 1e-9).astype(np.int64)

    table, able = Timetable(), instance.eligible[:, k]
    work = least_work(instance, k)[:, 0]
    # A job that fills no slot is left out, and could then no longer bridge two families.
    by_family = _uses_families(instance) and in_slots(work[able]).all()
    lead = np.zeros(instance.n) if by_family else np.minimum(*least_setups(instance, k))
    families = np.arange(instance.no_family + 1)
    setups = (
        instance.setups.lookup(k, families[:, None], families) if by_family else np.zeros((2, 2))
    )
    table.family = instance.family * by_family
    table.setup_slots, table.setup_cost = in_slots(setups), prices["setup_time"] * setups
    flow = prices["flow_time"] * instance.weight
    table.job = job = np.column_stack(
        (
            *(instance.release, 1 + instance.deterioration, np.where(able, work, 0), lead),
            prices["job_cost"] * instance.cost[:, k]
            + prices["setup_time"] * lead
            - flow * instance.release,
            *(flow, prices["tardiness"] * instance.tardiness_weight, instance.due_late[:, 0]),
            *(prices["earliness"] * instance.earliness_weight, instance.due_early[:, 0]),
            *(prices["due_distance"] * instance.distance_weight, instance.due_middle[:, 0]),
        )
    )
    table.step, table.opening = step, min(slots - 1, int(instance.available_from[k] / step + 1e-9))
    is_known = instance.effects <= _FIXED_WORK
    table.blur = 0.0 if step == start_granularity(instance) else step if is_known else np.inf
    table.first_slot, table.length = in_slots(instance.release - lead), in_slots(lead + work)
    inside = np.flatnonzero(able & (table.length > 0))
    table.jobs = inside[np.argsort(table.first_slot[inside])]
    table.value, table.ready = np.zeros((slots, len(setups))), np.zeros(len(setups))
    table.came_by, table.came_from = np.zeros((2, slots, len(setups)), np.int64)
    start = np.maximum(instance.release, np.where(table.length > 0, (slots - 1) * step, 0))
    end = start * job[:, columns.GROWTH] + job[:, columns.WORK]
    outside = job[:, columns.FIXED] + flow * end
    for weight, due in ((columns.LATE, columns.LATE_DUE), (columns.MIDDLE, columns.MIDDLE_DUE)):
        outside += job[:, weight] * np.maximum(0, end - job[:, due])
    return table, np.where(able, outside, np.inf)


def _marginal_costs(instance: Instance, known: Checked, prices: Mapping[str, float]) -> Floats:
    """A first guess at the rewards: a job's own cost, and the delay that it causes after it."""
    costs, slope_after = np.zeros(instance.n), np.zeros(instance.m)
    for step in reversed(known.steps):
        j, k, end = step.job, step.machine, step.end[0]
        flow, late = (
            prices["flow_time"] * instance.weight[j],
            prices["tardiness"] * instance.tardiness_weight[j],
        )
        overdue, ahead = end - instance.due_late[j, 0], instance.due_early[j, 0] - end
        early = prices["earliness"] * instance.earliness_weight[j]
        costs[j] = (
            flow * (end - instance.release[j]) + late * max(0, overdue) + early * max(0, ahead)
        )
        costs[j] += prices["job_cost"] * instance.cost[j, k] + prices["setup_time"] * step.setup
        costs[j] += (step.work[0] + step.setup) * max(0, slope_after[k])
        slope_after[k] += flow + late * (overdue > 0) - early * (ahead > 0)
    return costs
