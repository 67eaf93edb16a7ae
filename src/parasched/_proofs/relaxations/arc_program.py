"""Price and cut for the arc-flow LP: it grows by arcs and by subtour elimination cuts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from parasched._problem.highs import Highs
from parasched.possibilistic._readings import Floats

Arcs = tuple[np.ndarray, ...]  # the machines, the earlier nodes and the later jobs
_SETTLING_PASSES = 4
_PROHIBITIVE_POTENTIAL = 1e3
# On more machines, interior duals price in fewer rounds than a vertex's do, as they are central.
_SIMPLEX_MACHINES = 3


@dataclass(frozen=True)
class Round:
    value: float  # of the LP, which lacks arcs, so this is no bound
    bound: float
    arcs: Arcs  # that would lower the value
    flow: Floats  # from node to job, on all machines together


class ArcProgram:
    """Minimises the largest load; machine k's `times[k, i, j]` count towards load `load_of[k]`.

    Rows: each job's one predecessor, each load, the flow at each node, and for some sets of jobs,
    that a machine enters them. A node is a job on a machine, or the idle machine, with number n.
    """

    def __init__(self, times: Floats, load_of: np.ndarray) -> None:
        self.times, self.load_of = times, load_of
        self.m, _, self.n = m, _, n = times.shape
        self.loads = loads = int(load_of.max()) + 1
        self.arcs = np.zeros((3, 0), dtype=np.int64)
        self.node_row = np.full((m, n + 1), -1)
        self.sets, self.set_row = np.zeros((0, n + 1), dtype=bool), np.zeros(0, dtype=np.int64)
        is_interior = m > _SIMPLEX_MACHINES
        self.precision = 1e-3 if is_interior else 1e-7
        self.highs = Highs(presolve="off")
        if is_interior:
            self.highs.set(solver="ipm", run_crossover="off", ipm_optimality_tolerance=1e-4)
        self._add_rows(np.ones(n), np.ones(n))
        self._add_rows(np.full(loads, -np.inf), np.zeros(loads))
        # Free, so that the loads have weights even while subtours let the value be 0.
        self.highs.addCol(1.0, -np.inf, np.inf, loads, n + np.arange(loads), -np.ones(loads))

    def _add_rows(
        self, lower: Floats, upper: Floats, entries: csr_array | None = None
    ) -> np.ndarray:
        """Returns the rows' numbers."""
        rows = csr_array((len(lower), 1)) if entries is None else entries
        numbers = self.highs.getNumRow() + np.arange(len(lower))
        self.highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        return numbers

    def add_arcs(self, k: np.ndarray, i: np.ndarray, j: np.ndarray) -> None:
        is_touched = np.zeros(self.node_row.shape, dtype=bool)
        is_touched[k, i] = is_touched[k, j] = True
        new = np.nonzero(is_touched & (self.node_row < 0))
        self.node_row[new] = self._add_rows(np.full(len(new[0]), -np.inf), (new[1] == self.n) * 1.0)
        count, ones = len(k), np.ones(len(k))
        rows = (j, self.n + self.load_of[k], self.node_row[k, i], self.node_row[k, j])
        cut, arc = np.nonzero(self.sets[:, j] & ~self.sets[:, i])
        values = np.concatenate((ones, self.times[k, i, j], ones, -ones, np.ones(len(cut))))
        places = np.append(np.tile(np.arange(count), 4), arc), np.append(rows, self.set_row[cut])
        new_columns = csr_array((values, places), shape=(count, self.highs.getNumRow()))
        entries = new_columns.nnz, new_columns.indptr, new_columns.indices, new_columns.data
        self.highs.addCols(count, 0 * ones, 0 * ones, np.inf * ones, *entries)
        self.arcs = np.hstack((self.arcs, (k, i, j)))

    def unknown(self, sets: np.ndarray) -> np.ndarray:
        """Those without a row. An inaccurate solve can starve a set that has one."""
        known = {members.tobytes() for members in self.sets}
        return sets[[members.tobytes() not in known for members in sets]]

    def add_cuts(self, sets: np.ndarray) -> None:
        """Some arc enters each of these sets of jobs."""
        _, i, j = self.arcs
        enters = csr_array(sets[:, j] & ~sets[:, i], dtype=float)
        entries = hstack((csr_array((len(sets), 1)), enters), format="csr")
        rows = self._add_rows(np.ones(len(sets)), np.full(len(sets), np.inf), entries)
        self.sets, self.set_row = np.vstack((self.sets, sets)), np.append(self.set_row, rows)

    def solve_and_price(self, seconds: float) -> Round | None:
        """None if the solver gives no duals of any use."""
        highs, n = self.highs, self.n
        highs.set(time_limit=highs.getRunTime() + seconds)
        highs.run()
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        total = np.maximum(-duals[n : n + self.loads], 0).sum()
        if len(duals) < highs.getNumRow() or not np.isfinite(duals).all() or total < 1e-9:
            return None
        duals /= total
        bound, price = self._lagrangian(duals)
        price -= duals[:n]
        price[tuple(self.arcs)] = np.inf
        flow = np.zeros((n + 1, n))
        np.add.at(flow, tuple(self.arcs[1:]), np.nan_to_num(solution.col_value[1:]).clip(0, 1))
        return Round(highs.getObjectiveValue(), bound, self._entering(price), flow)

    def _entering(self, reduced: Floats) -> Arcs:
        """The best arc into each node and out of each, where it is below 0."""
        is_new = np.zeros(reduced.shape, dtype=bool)
        earlier, later = (reduced.argmin(axis=axis, keepdims=True) for axis in (1, 2))
        for axis, best in ((1, earlier), (2, later)):
            is_gain = np.take_along_axis(reduced, best, axis) < -1e-6
            np.put_along_axis(is_new, best, is_gain | np.take_along_axis(is_new, best, axis), axis)
        # An arc is of no use until another leads to its tail, which would take a round each.
        is_outside = self.node_row[:, : self.n] < 0
        for _ in range(_SETTLING_PASSES):
            k, tail = np.nonzero(is_outside & is_new[:, : self.n].any(axis=2))
            is_new[k, earlier[k, 0, tail], tail] = True
        return np.nonzero(is_new)

    def _lagrangian(self, duals: Floats) -> tuple[float, Floats]:
        """A bound, and each arc's price. Each job takes its cheapest arc; other rows are priced.

        Any weights that sum to 1, and any potentials and rewards from 0 up, give a valid bound.
        """
        n = self.n
        weights = np.maximum(-duals[n : n + self.loads], 1e-30)[self.load_of]
        potential = np.where(self.node_row >= 0, np.maximum(-duals[self.node_row], 0), 0)
        rewards = duals[self.set_row]
        sets, rewards = self.sets[rewards > 0], rewards[rewards > 0]
        price = weights[:, None, None] * self.times
        if len(sets):
            price -= (csr_array(sets[:, :n].T * rewards) @ ~sets).T
        potential = self._settled(potential, price, duals[:n])
        price += potential[:, :, None]
        price -= potential[:, None, :n]
        cheapest = price.min(axis=(0, 1))
        bound = cheapest.sum() - potential[:, n].sum() + rewards.sum()
        # The terms cancel, so the rounding is relative to their sizes and not to the sum's.
        sizes = np.abs(cheapest).sum() + (2 * n + self.m) * potential.max() + n * rewards.sum()
        rounding = (len(sets) + self.m + 32) * np.finfo(float).eps * sizes
        return float(bound - rounding), price

    def _settled(self, potential: Floats, price: Floats, worth: Floats) -> Floats:
        """A node outside the LP charges for leaving it all that arriving there has cost."""
        n = self.n
        is_outside = self.node_row[:, :n] < 0
        potential[:, :n][is_outside] = _PROHIBITIVE_POTENTIAL
        for _ in range(_SETTLING_PASSES if is_outside.any() else 0):
            arrival = np.clip(
                (price + potential[:, :, None]).min(axis=1) - worth, 0, _PROHIBITIVE_POTENTIAL
            )
            potential[:, :n] = np.where(is_outside, arrival, potential[:, :n])
        return potential
