"""The warm start of column generation: the known schedule's columns, and a guess at the duals."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._kernel.step import END
from parasched._problem.checker import Checked
from parasched._problem.instance import Instance
from parasched._problem.job_costs import cost_of_delay, job_costs
from parasched._problem.plan import SKIPPED
from parasched._proofs.columns.extension import step_columns, step_measures
from parasched._proofs.columns.pool import NO_JOB, Columns
from parasched._proofs.columns.pricing import work_shares
from parasched._proofs.relaxations.capacity import Lagrangian, tune
from parasched.possibilistic._readings import Floats

_BY_JOB = ("flow_time", "tardiness", "earliness", "due_distance", "job_cost")
_SLOTS_PER_JOB, _MOST_SLOTS, _BOOKINGS = 16, 1500, 1.5e8


def columns_of(instance: Instance, evaluator: Evaluator, kinds: list[np.ndarray]) -> Columns:
    """The sequences of the plan that the evaluator has timed last."""
    plan, line = evaluator.plan(), evaluator.line
    m, runs = evaluator.shop.m, np.flatnonzero(plan.machine != SKIPPED)
    place = plan.machine[runs], plan.positions()[runs]
    shape = m, place[1].max(initial=0) + 1
    jobs, (ends, holds), kind = np.full(shape, NO_JOB), np.zeros((2, *shape)), np.zeros(m, np.int64)
    jobs[place], ends[place] = runs, line.state[runs, END]
    holds[place] = 0.0 if plan.hold is None else plan.hold[runs]
    for number, machines in enumerate(kinds):
        kind[machines] = number
    sums, columns = np.zeros((m, len(step_measures(instance)))), step_columns(instance)
    sums[:, : len(columns)] = line.state[line.tail[:m]][:, columns]
    peaks = line.memory[line.tail[:m], 0, evaluator.shop.program.states :]
    return Columns(kind, jobs, ends, holds, sums, peaks)


def guess_rewards(
    instance: Instance, known: Checked, kinds: list[np.ndarray], prices: Mapping[str, float]
) -> Floats:
    """What each job would pay for its time, with setups and learning as in the known schedule."""
    makespan, counts = known.measures["makespan"] or 1.0, np.array(list(map(len, kinds)))
    per_machine = instance.n / len(np.unique(known.plan.machine))
    slots = (
        int(min(_MOST_SLOTS, 1.3 * _SLOTS_PER_JOB * per_machine, 2e6 / instance.n / len(kinds))) + 3
    )
    starts, setup = np.linspace(0, 1.3 * makespan, slots), known.measures["setup_time"] / instance.n
    costs, finishes = [], []
    for k in (machines[0] for machines in kinds):
        learnt = (1 + per_machine * starts / makespan) ** instance.learning[k]
        nominal = np.nan_to_num(instance.duration[:, k, :1]) * learnt
        work = np.maximum(nominal, instance.min_duration[:, k, None]) / instance.speed[k]
        work = (setup + work) * instance.rules.calendars[k].pace
        ends = starts + (starts + setup) * instance.deterioration[:, None] + work
        opens = np.maximum(instance.release - setup, instance.available_from[k]) - starts[1] / 2
        can_start = instance.eligible[:, k, None] & (
            starts >= np.minimum(opens, starts[-1])[:, None]
        )
        costs.append(np.where(can_start, job_costs(instance, prices, k, ends), np.inf))
        finishes.append(np.round(np.minimum(ends / starts[1], slots)))
    own = sum(prices.get(name, 0.0) * known.measures[name] for name in _BY_JOB)
    booked: list[list[int]] = [[] for _ in range(instance.n)]
    dual = Lagrangian(
        np.stack(costs, axis=1), np.stack(finishes, axis=1), counts, booked, 1.1 * own
    )
    dual.trial[:] = cost_of_delay(instance, known.steps, prices, starts) * starts[1] / instance.m
    tune(dual, int(min(15 * instance.n, _BOOKINGS / dual.cost.size)))
    others = sum(price * known.measures[name] for name, price in prices.items()) - own
    return dual.payments() + abs(others) * work_shares(instance, known)
