"""The time-indexed model of machines, tools and cliques, set up for Lagrangian relaxation.

Starts and lengths are rounded down to slots, which keeps every real schedule possible.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parasched._problem.checker import Checked
from parasched._problem.granularity import start_granularity
from parasched._problem.instance import Instance
from parasched._problem.job_costs import cost_of_delay, job_costs
from parasched._problem.scope import BASIC_EFFECTS, Scope
from parasched._problem.task import Task
from parasched._proofs.cliques import heavy_cliques
from parasched._proofs.least_times import least_setups, least_work
from parasched._proofs.relaxations.capacity import Lagrangian, tune

# Its jobs may start whenever they like, so no delay that it leaves out can raise the earliness.
TIME_SLOTS = Scope(
    "time-indexed Lagrangian relaxation",
    BASIC_EFFECTS - {"carry"},
    {"flow_time", "tardiness", "earliness", "job_cost"},
)
# With tools the multipliers take many more rounds to settle, so each round must be cheaper.
_CELLS_PER_SECOND, _CELLS_WITH_TOOLS, _MAX_CELLS, _CELLS_PER_BURST = 1e6, 1e5, 4e6, 4e6
_SLOTS_PER_JOB, _CLIQUES_PER_TOOL = 40, 2


@dataclass(frozen=True)
class SlotRelaxation:
    """The loss is at least `constant` plus the Lagrangian bound."""

    dual: Lagrangian
    step: float
    kind_of: np.ndarray  # by machine
    booked: list[list[int]]  # by job, its tools and cliques as resources
    constant: float

    def bounds(self, task: Task) -> Iterator[float]:
        while task.time_left():
            tune(self.dual, int(_CELLS_PER_BURST / self.dual.cost.size))
            yield self.constant + self.dual.bound - 1e-11 * float(np.abs(self.dual.paid).sum())
            if self.dual.is_settled:
                return


def relax_slots(task: Task, known: Checked, lower_bounds: dict[str, float]) -> SlotRelaxation:
    """A nonlinear score is replaced by its tangent at the known schedule."""
    instance, n = task.instance, task.instance.n
    TIME_SLOTS.require(instance)
    prices, constant = task.criterion.tangent(known.measures, TIME_SLOTS.measures, lower_bounds)
    firsts, kind_of, counts = np.unique(instance.twin, return_inverse=True, return_counts=True)
    horizon, granularity = 1.2 * known.measures["makespan"] or 1.0, start_granularity(instance)
    typical = float(np.mean([placed.work[0] for placed in known.steps]))
    has_tools = "tools" in instance.effects
    cells = min(
        _MAX_CELLS, (_CELLS_WITH_TOOLS if has_tools else _CELLS_PER_SECOND) * task.time_left()
    )
    step = max(horizon / max(8, cells / n / len(firsts)), typical / _SLOTS_PER_JOB, horizon / 10**4)
    step = granularity * max(1, math.ceil(step / granularity - 1e-9)) if granularity else step
    slots = np.arange(math.ceil(horizon / step) + 2)
    costs, finishes = zip(
        *(_bookings(instance, k, prices, slots, step) for k in firsts), strict=True
    )
    tools = len(instance.tool_names)
    booked = [[len(firsts) + tool for tool in held] for held in instance.tools]
    cliques = [
        clique
        for clique in heavy_cliques(task.share(0.1), _CLIQUES_PER_TOOL * tools)
        if not set.intersection(*(set(instance.tools[job]) for job in clique))
    ]
    for number, clique in enumerate(cliques, start=len(firsts) + tools):
        for job in clique:
            booked[job].append(number)
    capacity = np.append(counts, np.ones(tools + len(cliques)))
    dual = Lagrangian(
        np.stack(costs, axis=1), np.stack(finishes, axis=1), capacity, booked, known.loss - constant
    )
    tune(dual, 0)  # so that multipliers of 0 are kept if the guess is worse
    dual.trial[:] = 0
    dual.trial[: len(firsts)] = (
        cost_of_delay(instance, known.steps, prices, slots * step) * step / instance.m / 2
    )
    return SlotRelaxation(dual, step, kind_of, booked, constant)


def _bookings(
    instance: Instance, k: int, prices: dict[str, float], slots: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """By job and first slot on a machine: the least cost, and the first slot that is left free."""
    # A setup takes the machine's time too, but not that of the job's tools.
    lead = np.minimum(*least_setups(instance, k)) * ("tools" not in instance.effects)
    opens = np.maximum(instance.release - lead, instance.available_from[k])[:, None]
    starts, able = np.maximum(slots * step, opens) + lead[:, None], instance.eligible[:, k, None]
    work = (
        np.where(able, least_work(instance, k), 0)[:, :1] + instance.deterioration[:, None] * starts
    )
    cost = job_costs(instance, prices | {"earliness": 0.0}, k, starts + work)
    blur = 0.0 if step == start_granularity(instance) and instance.waits else step
    latest = (starts + work)[:, :-1] + blur * (1 + instance.deterioration[:, None])
    cost[:, :-1] += job_costs(instance, {"earliness": prices["earliness"]}, k, latest)
    can_start = able & (slots >= np.minimum(opens / step + 1e-9, slots[-1]) // 1)
    lengths = np.minimum((work + lead[:, None]) / step + 1e-10, len(slots)) // 1
    return np.where(can_start, cost, np.inf), slots + lengths
