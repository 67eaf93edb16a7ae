"""The public evaluator: it scores, counts, keeps to a budget, and remembers the best."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import moocore
import numpy as np
from numpy.typing import ArrayLike

from parasched._errors import InputError
from parasched._kernel.evaluator import waits_exactly
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion, is_overrun
from parasched._problem.front import checked_front
from parasched._problem.limits import OVERRUN_LOSS
from parasched._problem.plan import Plan
from parasched._problem.problem import Problem
from parasched._problem.schedule import ScheduledJob, scheduled_jobs
from parasched._problem.task import Task
from parasched._problem.traits import MAXIMISED
from parasched._report.result import Result
from parasched._solving.api import check_problem
from parasched._solving.options import Options
from parasched._solving.run import Run, as_front
from parasched._solving.starts import GivenSchedule, read_given
from parasched.heuristics._bulk_evaluation import Batcher, Candidates, keys_for
from parasched.heuristics._candidates import read_candidates
from parasched.heuristics._data import Data

# The jobs to place between two looks at the clock: a few milliseconds' worth.
_JOBS_PER_BURST = 100_000


class BudgetSpent(BaseException):
    """An evaluator's evaluations or seconds are used up. It keeps its best.

    Like `KeyboardInterrupt`, it passes through a method's `except Exception`.
    """


class Evaluator:
    """Scores a problem's schedules in compiled code. Use one in each thread.

    A candidate is a row of `keys`, with a number from 0 to 1 for each job; or a row of `orders`,
    which lists the jobs' numbers, with a row of `machines`, which gives each job's machine.

    Args:
        problem: The problem to score for.
        ranges: Those of `lp` and `th`. They are solved for once if they are missing.
        evaluations: The budget: past this many candidates, scoring raises `BudgetSpent`.
        time_limit: The budget in seconds.
        quick_waits: Settle for good waits where the best ones need an LP for each candidate.

    Attributes:
        data: The problem's numbers, as a `Data`.
        goal_names: The goals, in the order of the columns of `goals`.
        evaluations: As an attribute, how many candidates have been scored.
        best_loss: The least loss so far.
        history: (evaluations, seconds, loss) at each improvement.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        ranges: Mapping[str, Sequence[float]] | None = None,
        evaluations: int | None = None,
        time_limit: float | None = None,
        quick_waits: bool = False,
    ) -> None:
        check_problem(problem)
        self._limits = Options("evaluator", time_limit, evaluations=evaluations)
        if ranges is not None:
            problem = problem._with_ranges({**problem.objective.ranges, **ranges})
        self._run = Run(problem, Options())
        self._payoff = self._run.ranges_alone()
        self.ranges = dict(self._payoff.ranges) if self._payoff else None
        self.problem, self._instance = problem, problem._instance
        self._criterion = criterion = Criterion.of(self._instance, self.ranges)
        self._needs_checker = self._instance.waits and not (
            quick_waits or waits_exactly(self._instance, criterion)
        )
        self._batcher = Batcher(self._instance, criterion)
        self.data = Data(self._instance)
        self.goal_names = tuple(criterion.score.weights)
        self._signs = np.array([-1.0 if goal in MAXIMISED else 1.0 for goal in self.goal_names])
        self.evaluations, self.best_loss = 0, math.inf
        self.history: list[tuple[int, float, float]] = []
        self._plans: list[Plan] = []  # the best, or those of the front
        self._front = np.zeros((0, len(self.goal_names)))
        self._started = time.perf_counter()

    def losses(
        self,
        keys: ArrayLike | None = None,
        *,
        orders: ArrayLike | None = None,
        machines: ArrayLike | None = None,
    ) -> np.ndarray:
        """One loss for each candidate: the objective, or minus it where it is maximised.

        A single candidate without its row gives a single number.
        """
        return self._score(keys, orders, machines)[0]

    def goals(
        self,
        keys: ArrayLike | None = None,
        *,
        orders: ArrayLike | None = None,
        machines: ArrayLike | None = None,
    ) -> np.ndarray:
        """For each candidate a row of losses, one for each of `goal_names`."""
        return self._score(keys, orders, machines)[1]

    def schedule(
        self,
        keys: ArrayLike | None = None,
        *,
        orders: ArrayLike | None = None,
        machines: ArrayLike | None = None,
    ) -> list[ScheduledJob]:
        """One candidate's schedule, timed by the checker. It is not counted as an evaluation."""
        candidates, _ = read_candidates(self._instance, keys, orders, machines)
        if max(map(len, candidates)) != 1:
            raise InputError("a schedule is of one candidate; give a single row")
        plan = self._batcher.plan(candidates, 0)
        return scheduled_jobs(self._instance, check(self._instance, plan, self._criterion))

    def keys(self, schedule: GivenSchedule) -> np.ndarray:
        """Keys that stand for `schedule`, a result or rows, to start a method from."""
        return keys_for(self._instance, read_given(self.problem, schedule).plans[0])

    def result(self) -> Result:
        """The best candidate so far, checked; for `pareto`, all that none has dominated."""
        if not self._plans:
            raise InputError("no candidate has been scored, or all overflowed; call losses first")
        instance, criterion = self._instance, self._criterion
        if instance.objective.combine == "pareto":
            points = checked_front(Task(instance, criterion), self._plans).ranked()
            result = as_front([self._run.describe(point, criterion, None) for point in points])
        else:
            best = check(instance, self._plans[0], criterion)
            result = self._run.describe(best, criterion, self._payoff)
        sign = -1.0 if result.sense == "max" else 1.0
        kept = [it for it in self.history if not is_overrun(instance, it[2])]
        return replace(
            result,
            method="evaluator",
            seconds=self._seconds(),
            evaluations=self.evaluations,
            history=[(seconds, sign * loss) for _, seconds, loss in kept],
        )

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _score(
        self, keys: ArrayLike | None, orders: ArrayLike | None, machines: ArrayLike | None
    ) -> tuple[np.ndarray, np.ndarray]:
        candidates, is_single = read_candidates(self._instance, keys, orders, machines)
        count, done = max(map(len, candidates)), 0
        losses, goals = np.empty(count), np.empty((count, len(self._signs)))
        while done < count:
            rows = slice(done, done + self._affordable())
            burst = candidates[0][rows], candidates[1][rows], candidates[2][rows]
            losses[rows], goals[rows] = self._measure(burst)
            self._remember(burst, losses[rows], goals[rows])
            done = rows.stop
        return (losses[0], goals[0]) if is_single else (losses, goals)

    def _affordable(self) -> int:
        """The candidates to score before the next look at the budget. The first is never late."""
        limits = self._limits
        left = math.inf if limits.evaluations is None else limits.evaluations - self.evaluations
        is_late = limits.time_limit is not None and self._seconds() >= limits.time_limit
        if left <= 0 or (is_late and self.evaluations):
            raise BudgetSpent(f"after {self.evaluations:,} evaluations in {self._seconds():.3g} s")
        return int(min(left, 1 if self._needs_checker else 1 + _JOBS_PER_BURST // self._instance.n))

    def _measure(self, burst: Candidates) -> tuple[np.ndarray, np.ndarray]:
        losses, goals = self._batcher.score(burst)
        if self._needs_checker and losses[0] < math.inf:
            checked = check(self._instance, self._batcher.evaluator.plan(), self._criterion)
            losses[0], goals[0] = checked.loss, [checked.measures[g] for g in self.goal_names]
        goals = np.where(np.isinf(goals), math.inf, goals * self._signs)
        if self._instance.effects & {"limits", "formulas"}:
            goals = np.where(losses[:, None] >= OVERRUN_LOSS, losses[:, None], goals)
        return losses, goals

    def _remember(self, burst: Candidates, losses: np.ndarray, goals: np.ndarray) -> None:
        best = int(losses.argmin())
        if self._instance.objective.combine == "pareto":
            self._extend_front(burst, np.flatnonzero(losses < math.inf), goals)
        elif losses[best] < self.best_loss:
            self._plans = [self._batcher.plan(burst, best)]
        if losses[best] < self.best_loss:
            before, now = np.minimum.accumulate(np.append(self.best_loss, losses)), self._seconds()
            for row in np.flatnonzero(losses < before[:-1]).tolist():
                self.history.append((self.evaluations + row + 1, now, float(losses[row])))
            self.best_loss = float(losses[best])
        self.evaluations += len(losses)

    def _extend_front(self, burst: Candidates, rows: np.ndarray, goals: np.ndarray) -> None:
        if len(rows):
            values, old = np.vstack((self._front, goals[rows])), len(self._plans)
            kept = np.flatnonzero(moocore.is_nondominated(values)).tolist()
            self._front = values[kept]
            self._plans = [
                self._plans[i] if i < old else self._batcher.plan(burst, rows[i - old])
                for i in kept
            ]
