"""Two runs near an old plan. They repair it, and later trade score for fewer moved jobs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from parasched._kernel.random import Random
from parasched._problem.baseline import Baseline
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.task import Task
from parasched._threads import Pool
from parasched.heuristics._search.cycles import Cycle, guessed_speed
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._steady.annealer import SteadyAnnealer
from parasched.heuristics._steady.tether import Tether
from parasched.possibilistic._scores import equal_within

# By cycle, the jobs that may move besides those that must.
_REPAIR_AIMS, _TRADE_AIMS = (4, 8, 12, *[14] * 9), (4, 8, 12, 14, 25, 45)
# First temperatures, as shares of the loss that is to be won. No one of them suits all shops.
_HEATS, _HEAT_OF_THE_BEST = (0.1, 0.03, 0.3, 0.01), 0.2
_FEWEST_CYCLES, _STRICT_SHARE = 5, 0.4  # the latter is of a cycle
_MOVES_PER_PAIR, _FEWEST_MOVES = 20, 600  # of a cycle
_HURRYING_CYCLES = 3
_LIST_TURNS = 4  # where both engines suit, one cycle in so many is the list's


class Steadier:
    """`near` has the old plan, fitted to the problem in one way or several."""

    def __init__(self, task: Task, old: Baseline, near: Sequence[Plan]) -> None:
        neighbours = Neighbours(task.instance)
        self.runs = [
            SteadyAnnealer(task, neighbours, old, Random(task.seed, 2000 + i)) for i in range(2)
        ]
        for run in self.runs:
            for plan in near:
                run.offer(plan)
        self.near, self._near_loss = near, self.leader.best_loss

    @property
    def leader(self) -> Tether:
        return min((run.tether for run in self.runs), key=lambda it: it.best_rank)

    def repair(self, task: Task, hoped_loss: float) -> Plan:
        """The best plan in which few jobs move."""
        gap = self._gap(hoped_loss)
        affordable = task.time_left() * guessed_speed(task) / (2 * task.instance.n**2)
        cycles = int(min(len(_REPAIR_AIMS), max(_FEWEST_CYCLES, affordable)))
        for cycle, (budget, moves) in enumerate(_cycles(task, [1.0] * cycles)):
            leader, plan = self.leader, self.leader.best_plan()
            if not leader.best_overrun and task.bound.is_met_by(leader.best_loss):
                break
            for i, run in enumerate(self.runs):
                heat = gap * _HEATS[(cycle + i) % len(_HEATS)]
                on_list = (cycle + i + 1) % _LIST_TURNS == 0
                run.begin(plan, leader.fewest + _REPAIR_AIMS[cycle], heat, on_list)
            self._run(budget, moves)
        return self.leader.best_plan()

    def trade(self, task: Task, best: Plan, most_loss: float, most_overrun: float) -> Plan:
        """The plan with the fewest moves, of those within these limits; else the nearest miss.

        One run may move more jobs in each cycle, until it is within them. The other starts from
        the leader, and sends jobs back.
        """
        (up, down), repaired = self.runs, self.leader.best_plan()
        for run in self.runs:
            run.tether.allow(_with_rounding(most_loss), _with_rounding(most_overrun))
        for plan in (repaired, *self.near):
            up.offer(plan)
        for plan in (best, _relabelled(task.instance, best, up.tether.places.home)):
            down.offer(plan)
        gap = self._gap(down.tether.best_loss)
        shares = [_STRICT_SHARE, *[1.0] * len(_TRADE_AIMS), _STRICT_SHARE]
        for cycle, (budget, moves) in enumerate(_cycles(task, shares)):
            leader, plan = self.leader, self.leader.best_plan()
            if leader.is_good_enough and leader.best_moved == leader.fewest:
                break
            fewer = leader.best_moved - 1 if leader.is_good_enough else task.instance.n
            own = (
                plan
                if up.tether.is_good_enough or cycle == len(shares) - 1
                else up.tether.best_plan()
            )
            is_strict = shares[cycle] == _STRICT_SHARE
            heat = 0.0 if is_strict else gap * _HEATS[cycle % len(_HEATS)]
            aim = fewer if is_strict else min(fewer, leader.fewest + _TRADE_AIMS[cycle - 1])
            up.begin(own, aim, heat, is_strict)
            down.begin(plan, fewer, heat * _HEAT_OF_THE_BEST, is_strict or cycle % 2 == 0)
            self._run(budget, moves)
        return self.leader.best_plan()

    def hurry(self, task: Task, plan: Plan) -> Plan:
        """Hand out the tools and crews so that jobs end sooner, at no cost in score or moves."""
        for run in self.runs:
            run.tether.allow(-math.inf, 0.0)
            run.tether.hurries = True
            run.offer(plan)
        for budget, moves in _cycles(task, [1.0] * _HURRYING_CYCLES):
            leader, plan = self.leader, self.leader.best_plan()
            for run in self.runs:
                run.begin(plan, leader.best_moved, 0.0, True)
            self._run(budget, moves)
        return self.leader.best_plan()

    def _gap(self, hoped_loss: float) -> float:
        size = abs(self._near_loss) if 0 < abs(self._near_loss) < math.inf else 1.0
        gap = abs(self._near_loss - hoped_loss)
        return max(gap, 0.01 * size) if math.isfinite(gap) else 0.05 * size

    def _run(self, budget: Task, moves: float) -> None:
        def anneal(number: int) -> int:
            own = budget.share(0.5) if budget.threads == 1 and not number else budget
            is_timed = moves > own.time_left() * guessed_speed(budget)
            cycle = Cycle(own, moves, own.time_left() if is_timed else None)
            return cycle.run(self.runs[number])[0]

        with Pool(min(len(self.runs), budget.threads)) as pool:
            budget.monitor.evaluations += sum(pool.map(anneal, range(len(self.runs))))


def _cycles(task: Task, shares: list[float]) -> Iterator[tuple[Task, float]]:
    """Each one's time and its moves for each run, for as long as there is time."""
    moves: float = _MOVES_PER_PAIR * task.instance.n**2 + _FEWEST_MOVES
    if task.iterations is not None:
        moves = min(moves, task.iterations / (2 * sum(shares)))
    for cycle, share in enumerate(shares):
        if task.time_left() and moves >= 1:
            yield task.share(share / sum(shares[cycle:])), share * moves


def _with_rounding(limit: float) -> float:
    return limit + equal_within(abs(limit)) / 2 if limit and math.isfinite(limit) else limit


def _relabelled(instance: Instance, plan: Plan, home: np.ndarray) -> Plan:
    """Machines that are alike trade their queues, so that more jobs are at home."""
    twin, label = instance.twin.tolist(), dict[int, int]()
    pairs = Counter(zip(plan.machine.tolist(), home.tolist(), strict=True))
    free = set(range(instance.m))
    for (now, old), _ in pairs.most_common():
        if now >= 0 and old in free and now not in label and twin[now] == twin[old]:
            free.remove(label.setdefault(now, old))
    for now in (k for k in range(instance.m) if k not in label):
        free.remove(label.setdefault(now, next(k for k in free if twin[k] == twin[now])))
    labels = np.array([*(label[k] for k in range(instance.m)), SKIPPED])
    return Plan(plan.order, labels[plan.machine], plan.hold)
