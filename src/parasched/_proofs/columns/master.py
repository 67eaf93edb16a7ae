"""The restricted master LP of set partitioning, and the Lagrangian bound of any duals.

The LP only proposes multipliers. Its rewards are held in a box around a centre, by columns that
cover a job at a price, so it is always feasible and its duals cannot swing far.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parasched._problem.highs import Highs
from parasched._problem.task import Task
from parasched._proofs.columns.extension import step_measures
from parasched._proofs.columns.pool import NO_JOB, Columns
from parasched._proofs.columns.pricing import Prices
from parasched._proofs.columns.region import Region
from parasched.possibilistic._readings import Floats

_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1


@dataclass(frozen=True)
class Proposal:
    """The LP's answer."""

    point: Floats  # multipliers: the jobs' rewards, and then any others
    value: float
    usage: Floats  # by column
    is_boxed: bool  # the box holds it back, so `usage` does not cover the jobs


class Master:
    """Rows: the jobs, the kinds of machine, and any of a subclass. The LP counts in `unit`s."""

    bounds_the_loss = True  # or else a bound counts only once it closes its region

    def __init__(self, task: Task, kinds: list[np.ndarray], unit: float) -> None:
        self.task, self.n, self.unit = task, task.instance.n, unit
        self.counts = np.array([len(machines) for machines in kinds], dtype=float)
        self.highs = Highs(presolve="off", simplex_scale_strategy=0)
        empty, sums = np.zeros((0, 1)), np.zeros((0, len(step_measures(task.instance))))
        peaks, jobs = np.zeros((0, len(task.instance.laws.maxima))), empty.astype(np.int64)
        self.columns = Columns(np.zeros(0, np.int64), jobs, empty, empty, sums, peaks)
        self.ends, self.is_open = np.zeros(0), np.zeros(0, bool)
        self.last_used, self.rounds = np.zeros(0), 0
        self._add_rows(np.ones(self.n), np.ones(self.n))
        self._add_variables(np.zeros(2 * self.n), np.hstack((np.eye(self.n), -np.eye(self.n))))
        self._add_own_parts()
        self.skippable = np.flatnonzero(task.instance.rules.may_skip)
        self.first_skip = self.highs.getNumCol()
        costs, own = self._skip_entries(task.instance.rules.skip_cost[self.skippable])
        cover = np.eye(self.n + len(kinds))[:, self.skippable]
        self._add_variables(costs, np.vstack((cover, own)))
        self.first = self.highs.getNumCol()

    def _add_own_parts(self) -> None:
        raise NotImplementedError

    def _entries(self, columns: Columns, ends: Floats) -> tuple[Floats, Floats]:
        """The columns' costs, and their entries in the rows that follow the kinds'."""
        raise NotImplementedError

    def _skip_entries(self, costs: Floats) -> tuple[Floats, Floats]:
        """The same for leaving out the jobs with these costs."""
        return 0 * costs, np.zeros((0, len(costs)))

    def _earned(self, reward: Floats, price: float) -> float:
        """All the rewards. A job that may be skipped earns no more than that would cost."""
        jobs = np.flatnonzero(self.region.allowed[-1])
        excess = reward[jobs] - price * self.task.instance.rules.skip_cost[jobs]
        return float(reward.sum() - excess.clip(0).sum())

    def _point(self, duals: Floats) -> Floats:
        raise NotImplementedError

    def prices(self, point: Floats) -> Prices:
        raise NotImplementedError

    def value(self, point: Floats, least: Floats) -> float:
        """The bound, if no sequence of each kind has a reduced cost below `least` ≤ 0."""
        raise NotImplementedError

    def scaled(self, point: Floats) -> Floats:
        """A point of the same bound, in the scale of the LP's duals."""
        return point

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        none = np.zeros(0)
        self.highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower)), none, none)

    def _add_variables(self, costs: Floats, matrix: Floats) -> None:
        """`matrix` has a column for each, and may leave out the last rows."""
        column, row = np.nonzero(matrix.T)
        starts = np.searchsorted(column, np.arange(len(costs)))
        zeros = np.zeros(len(costs))
        self.highs.addCols(
            len(costs), costs, zeros, zeros + np.inf, len(row), starts, row, matrix[row, column]
        )

    def add(self, columns: Columns) -> None:
        columns = columns[columns.jobs[:, 0] != NO_JOB].trimmed()
        count, ends, n = len(columns), columns.ends.max(axis=1), self.n
        # NO_JOB lands in a spare place before each column's first row.
        cells = (np.arange(count)[:, None] * (n + 1) + 1 + columns.jobs).ravel()
        cover = np.bincount(cells, minlength=count * (n + 1)).reshape(count, n + 1)[:, 1:]
        costs, own = self._entries(columns, ends)
        self._add_variables(
            costs, np.vstack((cover.T, np.eye(len(self.counts))[:, columns.kind], own))
        )
        self.columns = Columns.joined([self.columns, columns])
        self.ends = np.append(self.ends, ends)
        self.is_open = np.append(self.is_open, np.ones(count, bool))
        self.last_used = np.append(self.last_used, np.full(count, self.rounds))

    def enter(self, region: Region, neighbours: np.ndarray) -> None:
        """Close the columns that do not fit."""
        self.region, fits = region, self.columns.within(region, neighbours)
        changed = np.flatnonzero(fits != self.is_open)
        upper = np.where(fits[changed], np.inf, 0.0)
        self.highs.changeColsBounds(
            len(changed), self.first + changed, np.zeros(len(changed)), upper
        )
        self.is_open, count = fits, len(self.skippable)
        upper = np.where(region.allowed[-1, self.skippable], 1.0, 0.0)
        skips = self.first_skip + np.arange(count)
        self.highs.changeColsBounds(count, skips, np.zeros(count), upper)

    def thin_out(self, point: Floats, keep: int) -> None:
        """Keep those that were used lately, and then the cheapest."""
        if len(self.columns) < 2 * keep:
            return
        costs = self.prices(point).reduced_costs(self.columns, self.ends)
        costs = np.where(self.is_open, costs - self.least(point)[self.columns.kind], np.inf)
        stays = np.zeros(len(costs), bool)
        stays[np.argsort(costs)[: keep // 2]] = stays[np.argsort(-self.last_used)[: keep // 2]] = (
            True
        )
        basic = self.highs.getBasicVariables()[1]
        stays[basic[basic >= self.first] - self.first] = True
        gone = np.flatnonzero(~stays)
        self.highs.deleteCols(len(gone), self.first + gone)
        self.columns, self.ends = self.columns[stays].trimmed(), self.ends[stays]
        self.is_open, self.last_used = self.is_open[stays], self.last_used[stays]

    def least(self, point: Floats) -> Floats:
        """By kind, the least reduced cost among the open columns and an idle machine."""
        costs = self.prices(point).reduced_costs(self.columns, self.ends)
        least = np.zeros(len(self.counts))
        np.minimum.at(least, self.columns.kind, np.where(self.is_open, costs, 0.0))
        return least

    def estimate(self, point: Floats) -> float:
        """What the bound would be if there were no other columns."""
        return self.value(point, self.least(point))

    def solve(self, lower: Floats, upper: Floats, is_edge: np.ndarray) -> Proposal | None:
        """With the rewards between these limits. `is_edge` marks lower ones that the box sets."""
        highs, n = self.highs, self.n
        highs.changeColsCost(2 * n, np.arange(2 * n), np.append(upper, -lower) / self.unit)
        # The warm primal simplex can stall on these degenerate LPs; a cold dual one takes over.
        for strategy, pivots in ((_PRIMAL_SIMPLEX, 20 * n + 200), (_DUAL_SIMPLEX, 10**9)):
            limit = highs.getRunTime() + self.task.time_left()
            highs.set(simplex_strategy=strategy, simplex_iteration_limit=pivots, time_limit=limit)
            highs.run()
            if highs.is_optimal() or not self.task.time_left():
                break
            highs.clearSolver()
        if not highs.is_optimal():
            return None
        solution = highs.getSolution()
        values, point = np.array(solution.col_value), self._point(np.array(solution.row_dual))
        point[:n] = np.clip(point[:n], lower, upper)
        self.rounds += 1
        self.last_used[values[self.first :] > 0] = self.rounds
        is_boxed = max(values[:n].max(), (values[n : 2 * n] * is_edge).max()) > 1e-7
        return Proposal(point, self.estimate(point), values[self.first :], bool(is_boxed))
