"""The master LP's two objectives: the loss, and a feasibility test for a given makespan."""

from __future__ import annotations

import numpy as np

from parasched._problem.task import Task
from parasched._proofs.columns.extension import step_measures
from parasched._proofs.columns.master import Master
from parasched._proofs.columns.pool import Columns
from parasched._proofs.columns.pricing import Prices
from parasched._proofs.columns.region import Region
from parasched.possibilistic._readings import Floats


class LossMaster(Master):
    """A point holds the rewards, a price on each kind's end, and a weight on each shortfall.

    The weights are fixed for a linear score. TH is the largest of such weighted sums, less 1.
    """

    def __init__(self, task: Task, kinds: list[np.ndarray], unit: float, time_unit: float) -> None:
        score, instance = task.criterion.score, task.instance
        goals = [goal for goal in score.weights if goal in task.criterion.measures]
        self.is_linear, self.gamma = score.is_linear, score.gamma
        best, span = np.array([score.scaling(goal) for goal in goals]).reshape(-1, 2).T
        self.shares = np.array([score.share(goal) for goal in goals])
        self.shares *= 1 if self.is_linear else 1 - self.gamma
        # Each goal's shortfall, from the step measures, the hires, the makespan and a constant.
        firsts, none = [machines[0] for machines in kinds], np.zeros(instance.m)
        steps = step_measures(instance)
        is_step = np.reshape([[goal == step for step in steps] for goal in goals], (-1, len(steps)))
        self.by_step = is_step / span[:, None]
        hires = np.reshape(
            [instance.hire.get(goal, none)[firsts] for goal in goals], (-1, len(kinds))
        )
        self.by_hire = hires / span[:, None]
        self.by_makespan, self.by_skip = (
            np.array([goal == name for goal in goals]) / span for name in ("makespan", "skip_cost")
        )
        self.goals, self.span, self.at_zero = goals, span, -best / span
        self.end_rows = len(kinds) if "makespan" in goals else 0
        self.time_unit = time_unit
        super().__init__(task, kinds, unit)

    def _add_own_parts(self) -> None:
        kinds, goals = len(self.counts), 0 if self.is_linear else len(self.shares)
        self._add_rows(np.full(kinds, -np.inf), self.counts)
        # The makespan covers each kind's mean end. Each goal's column covers its shortfall, and
        # one more covers them all.
        lower = np.concatenate(
            (np.zeros(self.end_rows), self.at_zero[:goals] / self.unit, np.zeros(goals))
        )
        self._add_rows(lower, np.full(len(lower), np.inf))
        first = self.n + kinds + self.end_rows
        matrix = np.zeros((first + 2 * goals, 2 + goals))
        per_time = self.by_makespan * self.time_unit / self.unit
        matrix[first - self.end_rows : first, 0] = self.counts[: self.end_rows]
        matrix[first : first + goals, 0] = -per_time[:goals]
        matrix[first + goals :, 1] = 1
        matrix[first:, 2:] = np.vstack((np.eye(goals), -np.eye(goals)))
        costs = [self.shares @ per_time * self.is_linear, self.gamma, *self.shares[:goals]]
        self.makespan_column = self.highs.getNumCol()
        self._add_variables(np.array(costs), matrix)

    def enter(self, region: Region, neighbours: np.ndarray) -> None:
        super().enter(region, neighbours)
        if self.end_rows:
            self.highs.changeColBounds(
                self.makespan_column, region.shortest / self.time_unit, np.inf
            )
        if not self.is_linear:
            rows = self.n + len(self.counts) + self.end_rows + np.arange(len(self.shares))
            for row, lower in zip(rows, self._constants() / self.unit, strict=True):
                self.highs.changeRowBounds(row, lower, np.inf)

    def _constants(self) -> Floats:
        return (
            self.at_zero
            + np.array([self.region.floors.get(g, 0.0) for g in self.goals]) / self.span
        )

    def _skip_entries(self, costs: Floats) -> tuple[Floats, Floats]:
        shortfalls = np.outer(self.by_skip, costs) / self.unit
        loads = np.zeros((self.end_rows, len(costs)))
        if self.is_linear:
            return self.shares @ shortfalls, loads
        return 0 * costs, -np.vstack((loads, shortfalls))

    def _entries(self, columns: Columns, ends: Floats) -> tuple[Floats, Floats]:
        shortfalls = (self.by_step @ columns.sums.T + self.by_hire[:, columns.kind]) / self.unit
        loads = np.eye(len(self.counts))[: self.end_rows, columns.kind] * ends / self.time_unit
        if self.is_linear:
            return self.shares @ shortfalls, -loads
        return np.zeros(len(columns)), -np.vstack((loads, shortfalls))

    def _point(self, duals: Floats) -> Floats:
        own = np.maximum(0.0, duals[self.n + len(self.counts) :])
        ends, weights = np.zeros(len(self.counts)), self.shares
        ends[: self.end_rows] = own[: self.end_rows] * self.unit / self.time_unit
        if not self.is_linear:
            weights = own[self.end_rows :][: len(self.shares)]
            # Beyond their shares, the weights may only add up to γ.
            extra = np.maximum(0.0, weights - self.shares)
            weights = weights - extra * (1 - self.gamma / max(self.gamma, extra.sum(), 1e-300))
        return np.concatenate((duals[: self.n] * self.unit, ends, weights))

    def first_point(self, reward: Floats) -> Floats:
        ends = np.full(len(self.counts), self.shares @ self.by_makespan / self.counts.sum())
        return np.concatenate((reward, ends, self.shares))

    def prices(self, point: Floats) -> Prices:
        weights = point[self.n + len(self.counts) :]
        ends = point[self.n : self.n + len(self.counts)]
        return Prices(point[: self.n], weights @ self.by_step, weights @ self.by_hire, ends)

    def value(self, point: Floats, least: Floats) -> float:
        reward, weights = point[: self.n], point[self.n + len(self.counts) :]
        left = weights @ self.by_makespan - self.counts @ point[self.n : self.n + len(self.counts)]
        makespan = left * (self.region.shortest if left >= 0 else self.region.longest)
        total = self._earned(reward, weights @ self.by_skip) + self.counts @ least
        total += makespan + weights @ self._constants()
        return float(total - (not self.is_linear) - 1e-12 * np.abs(reward).sum())


class FeasibilityMaster(Master):
    """Minimises the factor by which the machines would have to multiply to end in time.

    Above 1, the region holds no schedule. A point holds the rewards alone.
    """

    bounds_the_loss = False

    def __init__(self, task: Task, kinds: list[np.ndarray]) -> None:
        super().__init__(task, kinds, 0.01)

    def _add_own_parts(self) -> None:
        self._add_rows(np.full(len(self.counts), -np.inf), np.zeros(len(self.counts)))
        matrix = np.append(np.zeros(self.n), -self.counts)[:, None]
        self._add_variables(np.array([1 / self.unit]), matrix)

    def _entries(self, columns: Columns, ends: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(columns)), np.zeros((0, len(columns)))

    def _point(self, duals: Floats) -> Floats:
        return duals[: self.n] * self.unit

    def prices(self, point: Floats) -> Prices:
        none = np.zeros(len(self.counts))
        return Prices(point, np.zeros(self.columns.sums.shape[1]), none, none)

    def value(self, point: Floats, least: Floats) -> float:
        """All the rewards, over the most that the machines can earn."""
        rounding = 1e-12 * np.abs(point).sum()
        return float(
            (self._earned(point, 0.0) - rounding) / (rounding - self.counts @ least + 1e-300)
        )

    def scaled(self, point: Floats) -> Floats:
        return point / (-self.counts @ self.least(point) or np.abs(point).sum() or 1.0)
