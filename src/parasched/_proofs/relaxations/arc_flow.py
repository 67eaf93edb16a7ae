"""The makespan with setups: an LP over arcs, with flow conserved on each machine.

A job can be followed on a machine only as far as it runs there itself. The LP starts from a few
arcs and prices in the rest. The bound is never the LP's own value, but the Lagrangian one of its
duals over all arcs, so it holds after every round.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._problem.highs import Highs
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched._problem.task import Task
from parasched._proofs.floors import least_work
from parasched.possibilistic._readings import Floats

ARCS = Scope(
    "arc LP",
    {"setups", "learning", "experience"},
    {"makespan"},
    ignores={"releases", "deterioration", "tools", "waiting"},
)
_MAX_ARCS = 6 * 10**6
_FIRST_MACHINES, _FIRST_ARCS = 4, 4
_SETTLING_PASSES = 4


def has_few_arcs(instance: Instance) -> bool:
    return "setups" in instance.effects and instance.n**2 * instance.m <= _MAX_ARCS


def arc_bounds(task: Task, known: Plan, makespan: float) -> Iterator[float]:
    """A bound on the makespan after each round."""
    ARCS.require(task.instance)
    program = _ArcProgram(task.instance, makespan / 100)
    program.add(*_first_arcs(program.times, known))
    while (seconds := task.time_left()) > 0:
        value, bound, arcs = program.solve_and_price(seconds)
        yield bound * program.unit
        if not len(arcs[0]) or value - bound < 1e-3 * value:
            return
        program.add(*arcs)


def _first_arcs(times: Floats, known: Plan) -> tuple[np.ndarray, ...]:
    """The known schedule's, and the cheapest among the jobs that are fast on each machine."""
    m, _, n = times.shape
    cheapest = times[:, :n].min(axis=1) if n > 1 else times[:, n]
    is_fast = cheapest <= np.sort(cheapest, axis=0)[min(m, _FIRST_MACHINES) - 1]
    chosen = np.zeros(times.shape, dtype=bool)
    for k, jobs in enumerate(known.sequences(m)):
        fast = np.flatnonzero(is_fast[k])
        among = times[k][np.ix_(fast, fast)] + cheapest[k, fast, None] * 0.5
        chosen[k, fast[np.argsort(among, axis=0)[:_FIRST_ARCS]], fast] = True
        chosen[k, fast[:, None], fast[np.argsort(among, axis=1)[:, :_FIRST_ARCS]]] = True
        chosen[k, n, fast] = True
        chosen[k, [n, *jobs][:-1], jobs] = True
    return np.nonzero(chosen & np.isfinite(times))


class _ArcProgram:
    """Rows: each job's one predecessor, each machine's load, and the flow at each node.

    A node is a job on a machine, or the idle machine, which has the number n.
    """

    def __init__(self, instance: Instance, unit: float) -> None:
        self.n, self.m, self.unit = n, m, _ = instance.n, instance.m, unit or 1.0
        earlier = np.append(instance.family, instance.no_family)[:, None]
        self.times = np.empty((m, n + 1, n))
        for k in range(m):
            self.times[k] = (
                instance.setups.lookup(k, earlier, instance.family) + least_work(instance, k)[:, 0]
            )
            self.times[k, n] += instance.available_from[k]
            self.times[k, :n][~instance.eligible[:, k]] = np.inf
            np.fill_diagonal(self.times[k], np.inf)
        self.times /= self.unit
        self.is_added = np.zeros(self.times.shape, dtype=bool)
        self.node_row = np.full((m, n + 1), -1)
        self.highs = Highs()
        self._add_rows(
            np.append(np.ones(n), np.full(m, -np.inf)), np.append(np.ones(n), np.zeros(m))
        )
        self.highs.addCol(1.0, 0.0, np.inf, m, n + np.arange(m), -np.ones(m))

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        none = np.zeros(0)
        self.highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower)), none, none)

    def add(self, k: np.ndarray, i: np.ndarray, j: np.ndarray) -> None:
        is_touched = np.zeros(self.node_row.shape, dtype=bool)
        is_touched[k, i] = is_touched[k, j] = True
        new = np.nonzero(is_touched & (self.node_row < 0))
        self.node_row[new] = self.highs.getNumRow() + np.arange(len(new[0]))
        self._add_rows(np.full(len(new[0]), -np.inf), (new[1] == self.n) * 1.0)
        count, ones = len(k), np.ones(len(k))
        rows = np.column_stack((j, self.n + k, self.node_row[k, i], self.node_row[k, j]))
        values = np.column_stack((ones, self.times[k, i, j], ones, -ones))
        self.highs.addCols(
            count,
            0 * ones,
            0 * ones,
            np.inf * ones,
            4 * count,
            4 * np.arange(count),
            rows.ravel(),
            values.ravel(),
        )
        self.is_added[k, i, j] = True

    def solve_and_price(self, seconds: float) -> tuple[float, float, tuple[np.ndarray, ...]]:
        """The LP's value, a bound, and the arcs that would lower the value."""
        highs, n, m = self.highs, self.n, self.m
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        # Interior duals are central, so they price in fewer rounds than a vertex's do.
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("run_crossover", "off")
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("ipm_optimality_tolerance", 1e-4)
        highs.run()
        duals = np.nan_to_num(np.array(highs.getSolution().row_dual))
        if len(duals) < highs.getNumRow() or not (duals[n : n + m] < 0).any():
            return np.inf, -np.inf, (np.zeros(0),)
        duals /= np.maximum(-duals[n : n + m], 0).sum()
        weights = np.maximum(-duals[n : n + m], 1e-30)
        toll = np.where(self.node_row >= 0, np.maximum(-duals[self.node_row], 0), 0)
        weighted = weights[:, None, None] * self.times
        toll = self._settled(toll, weighted, duals[:n])
        price = weighted + toll[:, :, None] - toll[:, None, :n]
        bound = float(price.min(axis=(0, 1)).sum() - toll[:, n].sum())
        reduced = np.where(self.is_added, np.inf, price - duals[:n])
        return highs.getObjectiveValue(), bound, _most_negative(reduced)

    def _settled(self, toll: Floats, weighted: Floats, worth: Floats) -> Floats:
        """A node outside the LP charges for leaving it all that arriving there has cost."""
        n = self.n
        is_outside = self.node_row[:, :n] < 0
        toll[:, :n][is_outside] = 1e3
        for _ in range(_SETTLING_PASSES):
            arrival = np.clip((weighted + toll[:, :, None]).min(axis=1) - worth, 0, 1e3)
            toll[:, :n] = np.where(is_outside, arrival, toll[:, :n])
        return toll


def _most_negative(reduced: Floats) -> tuple[np.ndarray, ...]:
    """The best arc into each node and out of each, where it is below 0."""
    is_best = (reduced <= reduced.min(axis=1, keepdims=True)) & (reduced < -1e-4)
    is_best &= is_best.cumsum(axis=1) == 1
    leaving = (reduced <= reduced.min(axis=2, keepdims=True)) & (reduced < -1e-4)
    return np.nonzero(is_best | (leaving & (leaving.cumsum(axis=2) == 1)))
