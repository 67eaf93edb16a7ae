"""Multi-objective simulated annealing by scalarisation, with an archive of non-dominated plans.

A few long coolings reach the middle and the ends of the front. Short ones then start from its
points, each towards a random direction, by a weighted sum or by a max-min (Chebyshev) score,
which also reaches the non-convex parts of the front.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import moocore
import numpy as np

from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.checker import checking_seconds, waiting_seconds
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.front import Front, checked_front
from parasched._problem.plan import Plan
from parasched._problem.task import Task
from parasched._problem.traits import MAXIMISED
from parasched._threads import Pool
from parasched.heuristics._archives import Archives
from parasched.heuristics._search.cycles import Cycle, guessed_speed, revised_speed
from parasched.heuristics._search.engines import GeneralEngine, general_engine
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._starts.greedy import greedy_plans
from parasched.possibilistic import Score
from parasched.possibilistic._scores import EQUAL_WITHIN, nearly_equal

_MOST_POINTS, _FEWEST_POINTS = 200, 5
_START_SHARE, _CHECKING_SHARE = 0.3, 0.2
# The shares of the budget: a first look, the middle, all the ends together, and each short walk.
_LOOK, _MIDDLE, _ENDS, _WALK = 0.03, 0.15, 0.15, 0.008
_SINGLE_GOAL_WEIGHT = 0.92
_MOST_GOALS_FOR_VOLUME = 3


class ParetoSearch:
    def __init__(self, task: Task) -> None:
        self.task, instance = task, task.instance
        self.goals, self.has_holds = list(instance.goals), "holds" in instance.effects
        if len(self.goals) > _MOST_GOALS_FOR_VOLUME:
            import scipy.spatial  # noqa: F401 - now, or it would use up the time for checking
        self.signs = np.array([-1.0 if goal in MAXIMISED else 1.0 for goal in self.goals])
        self.random = np.random.default_rng([abs(task.seed), task.seed < 0])
        self.seconds_per_check = max(checking_seconds(instance), waiting_seconds(instance))
        affordable = _CHECKING_SHARE * task.time_left() / self.seconds_per_check
        self.wanted = int(max(_FEWEST_POINTS, min(_MOST_POINTS, affordable, 2e6 / instance.n)))
        kind = general_engine(instance)
        neighbours = Neighbours(instance)
        self.engines = [
            kind(instance, task.criterion, neighbours, Random(task.seed, i))
            for i in range(task.threads)
        ]
        self.speed = guessed_speed(task)
        self.values = np.zeros((0, len(self.goals)))
        self.plans: list[Plan] = []
        self.overrun = math.inf  # of all of them
        evaluator = Evaluator(instance, task.criterion)
        criteria, budget = [task.criterion], task.share(_START_SHARE)
        if instance.n * instance.m < 10**5:
            criteria += [Criterion(measure_score(goal)) for goal in self.goals]
        plans = list(task.starts)
        for plan in (it for own in criteria for it in greedy_plans(evaluator, instance, own)):
            plans.append(plan)
            if not budget.time_left():
                break
        self.offer(plans)

    def offer(self, plans: list[Plan]) -> None:
        evaluator = Evaluator(self.task.instance, self.task.criterion)
        for plan in map(evaluator.with_holds, plans):
            is_finite = evaluator.key(plan)[0] < math.inf
            measures = evaluator.measures()
            overrun = measures["overrun"] if is_finite else math.inf
            if overrun < self.overrun and not nearly_equal(overrun, self.overrun):
                self.overrun, self.values, self.plans = overrun, self.values[:0], []
            if overrun <= self.overrun * (1 + EQUAL_WITHIN):
                row = np.array([[measures[goal] for goal in self.goals]]) * self.signs
                self._merge(np.nan_to_num(row, nan=1e300, posinf=1e300), [plan])

    def improve(self, whole: Task) -> None:
        given, threads = whole.time_left(), len(self.engines)
        moves_left = moves = math.inf if whole.iterations is None else whole.iterations / threads
        with Pool(threads) as pool:
            for share, directions, is_linear in self._rounds():
                checking = min(self.wanted, len(self.plans)) * self.seconds_per_check
                checking = min(checking, given / 2)
                budget = whole.within(max(0.0, whole.time_left() - checking))
                if (
                    moves_left <= 0
                    or not budget.time_left()
                    or self.values.min(axis=0).max() > 1e200
                ):
                    break
                natural = self.engines[0].natural_cycle
                if budget.iterations is None:
                    length = max(share * (given - checking), 0.002)
                    length = min(length, natural / self.speed, budget.time_left())
                    cycle = Cycle(budget, max(1.0, length * self.speed), max(length, 1e-4))
                else:
                    cycle = Cycle(budget, min(max(share * moves, 200), natural, moves_left), None)
                for engine, direction in zip(self.engines, directions, strict=True):
                    self._aim(engine, direction, is_linear, cycle)
                made, busy = zip(*pool.map(cycle.run, self.engines), strict=True)
                self.task.monitor.evaluations += sum(made)
                self.speed = revised_speed(self.speed, sum(made), sum(busy))
                moves_left -= cycle.moves
                known = len(self.values)
                for archive in (engine.judge.archive for engine in self.engines):
                    new = archive.slots(0)[archive.slots(0) >= known]
                    self._merge(archive.values[new], list(map(archive.plan, new)))
                if self.overrun:
                    self.offer([engine.best_plan() for engine in self.engines])

    def _rounds(self) -> Iterator[tuple[float, np.ndarray, bool]]:
        """Each round's share of the budget, its threads' weights, and whether they are summed."""
        goals, threads = len(self.goals), len(self.engines)
        yield _LOOK, self.random.dirichlet([2.0] * goals, threads), True
        yield _MIDDLE, self.random.dirichlet([8.0] * goals, threads), True
        ends = np.eye(goals) * _SINGLE_GOAL_WEIGHT + (1 - _SINGLE_GOAL_WEIGHT) / goals
        for first in range(0, goals, threads):
            yield (
                _ENDS / math.ceil(goals / threads),
                ends[np.arange(first, first + threads) % goals],
                True,
            )
        while True:
            yield (
                _WALK,
                self.random.dirichlet([0.8] * goals, threads) + 0.002,
                self.random.random() < 0.5,
            )

    def _aim(
        self,
        engine: GeneralEngine,
        weights: np.ndarray,
        is_linear: bool,
        cycle: Cycle,
    ) -> None:
        """Start an engine from the point that is best in this direction."""
        ideal = self.values.min(axis=0)
        span = np.maximum(np.ptp(self.values, axis=0), 0.1 * np.abs(ideal))
        span[span == 0] = span.max() * 1e-3 or 1.0
        best, span = ideal - 0.2 * span, span / weights
        shortfall = (self.values - best) / span
        start = (shortfall.mean(axis=1) + (0 if is_linear else 2) * shortfall.max(axis=1)).argmin()
        ends = zip((self.signs * best).tolist(), (self.signs * (best + span)).tolist(), strict=True)
        ranges = dict(zip(self.goals, ends, strict=True))
        score = Score(
            dict.fromkeys(self.goals, 1.0), "lp" if is_linear else "th", ranges, 1, 2 / 3, MAXIMISED
        )
        engine.judge.aim_at(Criterion(score))
        engine.judge.archive, engine.judge.keeps_front = self._archive(), True
        engine.judge.tolerated = self.overrun
        engine.begin(self.plans[start], cycle.moves, 0)

    def _archive(self) -> Archives:
        """The known points fill its first slots, without their plans, and never free them."""
        known, goals = self.values.shape
        archive = Archives(1, known + 2 * self.wanted + 1, self.task.instance.n, 0, goals)
        archive.values[:known], archive.members[0, :known] = self.values, np.arange(known)
        archive.holders[:known], archive.count[0] = 2, known
        archive.free_count -= known
        archive.hold = np.zeros((len(archive.values), self.task.instance.n * self.has_holds))
        return archive

    def _merge(self, values: np.ndarray, plans: list[Plan]) -> None:
        self.values, self.plans = np.vstack((self.values, values)), self.plans + plans
        self._keep(np.flatnonzero(moocore.is_nondominated(self.values)))
        if len(self.plans) > 3 * self.wanted:
            self._keep(_thinned(self.values, 2 * self.wanted))
        sums = self.values @ np.array(list(self.task.instance.goals.values()))
        self.task.record(float(sums.min()), self.plans[sums.argmin()])

    def _keep(self, rows: np.ndarray) -> None:
        self.values, self.plans = self.values[rows], [self.plans[row] for row in rows]

    def checked(self) -> Front:
        """The points that are worth the most come first, in case the time runs out."""
        rows = _thinned(self.values, self.wanted)
        rows = rows[np.argsort(-_worth(self.values[rows]), kind="stable")]
        evaluator = Evaluator(self.task.instance, self.task.criterion)
        return checked_front(self.task, (evaluator.with_holds(self.plans[row]) for row in rows))


def _thinned(values: np.ndarray, count: int) -> np.ndarray:
    """The rows to keep."""
    rows = np.arange(len(values))
    while len(rows) > count:
        rows = np.delete(rows, np.argsort(_worth(values[rows]))[: 1 + (len(rows) - count) // 12])
    return rows


def _worth(values: np.ndarray) -> np.ndarray:
    """The hypervolume that each point adds, and infinity for each goal's best."""
    points = (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1e-300)
    if len(points) <= 2:
        return np.full(len(points), np.inf)
    if points.shape[1] <= _MOST_GOALS_FOR_VOLUME:
        worth = moocore.hv_contributions(points, ref=np.full(points.shape[1], 1.1))
    else:  # contributions are too slow here, so the distance to the nearest point stands in
        from scipy.spatial import KDTree

        worth = KDTree(points).query(points, k=2)[0][:, 1] * (1 + 1e-9 * points.sum(axis=1))
    worth[points.argmin(axis=0)] = np.inf
    return worth
