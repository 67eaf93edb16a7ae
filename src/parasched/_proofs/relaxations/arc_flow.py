"""The arc-flow LP relaxation, for the makespan and the setup time.

On each machine, no more flow leaves a job than the share of it that runs there. The LP starts from
a few arcs, prices in the rest, and cuts off subtours: on one machine, that is Held and Karp's
bound. The bound is never the LP's own value, but the Lagrangian one of its duals over all arcs, so
it holds after every round.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched._problem.task import Task
from parasched._proofs.least_times import least_work
from parasched._proofs.relaxations.arc_program import ArcProgram, Arcs
from parasched._proofs.relaxations.subtours import violated_cuts
from parasched.possibilistic._readings import Floats

ARCS = Scope(
    "arc-flow LP",
    {"setups", "learning", "experience"},
    {"makespan", "setup_time"},
    ignores={"releases", "deterioration", "tools", "waiting"},
)
_MAX_ARCS = 6 * 10**6
_FIRST_MACHINES, _FIRST_ARCS = 4, 4
# In hundredths of the known value. Longer arcs are shortened, which only relaxes the problem.
_LONGEST_ARC = 1e4


def has_few_arcs(instance: Instance) -> bool:
    return "setups" in instance.effects and instance.n**2 * instance.m <= _MAX_ARCS


def arc_bounds(task: Task, known: Plan, makespan: float) -> Iterator[float]:
    """A bound on the makespan after each round."""
    instance = task.instance
    times = _setup_times(instance)
    for k in range(instance.m):
        times[k] += least_work(instance, k)[:, 0]
        times[k, -1] += instance.available_from[k]
    yield from _bounds(task, times, np.arange(instance.m), known, makespan)


def setup_time_bounds(task: Task, known: Plan, setup_time: float) -> Iterator[float]:
    """A bound on the sum of the setups after each round: all machines share one load."""
    one_load = np.zeros(task.instance.m, dtype=np.int64)
    yield from _bounds(task, _setup_times(task.instance), one_load, known, setup_time)


def _setup_times(instance: Instance) -> Floats:
    """By machine, earlier job or none, and later job; inf where there is no such arc."""
    ARCS.require(instance)
    earlier = np.append(instance.family, instance.no_family)[:, None]
    times = np.empty((instance.m, instance.n + 1, instance.n))
    for k, is_barred in enumerate(~instance.eligible.T):
        times[k] = instance.setups.lookup(k, earlier, instance.family)
        times[k, :-1][is_barred] = times[k][:, is_barred] = np.inf
        np.fill_diagonal(times[k], np.inf)
    return times


def _bounds(
    task: Task, times: Floats, load_of: np.ndarray, known: Plan, known_value: float
) -> Iterator[float]:
    unit = known_value / 100 or 1.0
    times /= unit
    np.minimum(times, _LONGEST_ARC, out=times, where=np.isfinite(times))
    program = ArcProgram(times, load_of)
    program.add_arcs(*_first_arcs(times, known))
    yield 0.0
    while (seconds := task.time_left()) > 0 and (found := program.solve_and_price(seconds)):
        yield found.bound * unit
        is_priced = not len(found.arcs[0]) or found.bound >= (1 - program.precision) * found.value
        sets = program.unknown(violated_cuts(found.flow, task.time_left))
        if not task.time_left() or (is_priced and not len(sets)):
            return
        program.add_cuts(sets)
        program.add_arcs(*found.arcs)


def _first_arcs(times: Floats, known: Plan) -> Arcs:
    """The known schedule's, and the cheapest among the jobs that are fast on each machine."""
    m, _, n = times.shape
    cheapest = times[:, :n].min(axis=1)
    cheapest = np.where(np.isfinite(cheapest), cheapest, times[:, n])
    is_fast = cheapest <= np.sort(cheapest, axis=0)[min(m, _FIRST_MACHINES) - 1]
    is_fast &= np.isfinite(cheapest)
    least, noise = cheapest.min(axis=0), np.random.default_rng(0).random
    chosen = np.zeros(times.shape, dtype=bool)
    for k, jobs in enumerate(known.sequences(m)):
        fast = np.flatnonzero(is_fast[k])
        # Without the noise, all jobs of a family would pick the same few neighbours.
        among = times[k][np.ix_(fast, fast)] - least[fast] + 1e-6 * noise((len(fast), len(fast)))
        among += 0.5 * (cheapest[k, fast] - least[fast])[:, None]
        chosen[k, fast[np.argsort(among, axis=0)[:_FIRST_ARCS]], fast] = True
        chosen[k, fast[:, None], fast[np.argsort(among, axis=1)[:, :_FIRST_ARCS]]] = True
        chosen[k, n, fast] = True
        chosen[k, [n, *jobs][:-1], jobs] = True
    return np.nonzero(chosen & np.isfinite(times))
