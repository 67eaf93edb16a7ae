"""Rates of progress, and how many whole periods a job takes at them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.timing import time_to_finish

# A solver has no strict inequalities, so (19) must hold by this much.
MARGIN = 1e-6

Pair = tuple[str, str]


class Periods:
    """The time-indexed model's data by name. A pair is (job, machine)."""

    def __init__(self, instance: Instance, step: float) -> None:
        self.instance, self.step = instance, step
        self.base: dict[Pair, float] = {}  # λ
        self.cap: dict[Pair, float] = {}  # g
        self.adapting: dict[Pair, float] = {}
        # For each pair, every other job that the machine can run: (fixed, timed).
        self.lessons: dict[Pair, dict[str, tuple[float, float]]] = {}
        for k in range(instance.m):
            self._read_machine(k)
        # The periods as a machine's first job, then the fewest and the most after another job.
        self.alone = {pair: self.count(pair, 0.0) for pair in self.base}
        self.fewest = {
            (j, k): self.count((j, k), sum(self.gain(i, j, k, self.alone[i, k]) for i in others))
            for (j, k), others in self.lessons.items()
        }
        self.most = {
            (j, k): self.count(
                (j, k), min((self.gain(i, j, k, self.fewest[i, k]) for i in others), default=0.0)
            )
            for (j, k), others in self.lessons.items()
        }

    def _read_machine(self, k: int) -> None:
        instance, machine = self.instance, self.instance.machine_names[k]
        numbers = np.flatnonzero(instance.eligible[:, k])
        jobs, family = [instance.job_names[j] for j in numbers], instance.family[numbers]
        floors = instance.min_duration[numbers, k] / instance.speed[k]
        base = 1 / np.maximum(instance.duration[numbers, k, 0] / instance.speed[k], floors)
        fixed = instance.fixed.lookup(k, family[:, None], family) * (1 - np.eye(len(jobs)))
        timed = instance.timed.lookup(k, family[:, None], family) * (1 - np.eye(len(jobs)))
        adapting = instance.timed.lookup(k, instance.no_family, family)
        longest = self.step + np.array(list(map(time_to_finish, base, adapting, floors)))
        reachable = base + fixed.sum(axis=0) + longest @ timed + adapting * longest
        for b, job in enumerate(jobs):
            # (19) forgives half a period at this rate, so it must be finite and not far too high.
            cap = min(1 / floors[b] if floors[b] else math.inf, reachable[b], 1 / self.step)
            self.cap[job, machine], self.base[job, machine] = float(cap), float(min(base[b], cap))
            self.adapting[job, machine] = float(adapting[b])
            self.lessons[job, machine] = {
                other: (fixed.item(a, b), timed.item(a, b))
                for a, other in enumerate(jobs)
                if a != b
            }

    def gain(self, earlier: str, job: str, machine: str, periods: int) -> float:
        """What an earlier job of this length adds to a job's rate."""
        fixed, timed = self.lessons[job, machine][earlier]
        return fixed + timed * self.step * periods

    def count(self, pair: Pair, gain: float) -> int:
        """The fewest periods that satisfy (19), with this much learnt from earlier jobs."""
        cap, growth = self.cap[pair], self.adapting[pair] * self.step
        rate = min(self.base[pair] + gain, cap)
        needed = (1 + MARGIN) / self.step - cap / 2

        def rates_summed(periods: int) -> float:
            rising = math.floor(min(periods, (cap - rate) / growth)) if growth else periods
            return rising * (rate + growth * (rising + 1) / 2) + (periods - rising) * cap

        enough = math.ceil(min(needed / rate + 2, 1e18))
        return bisect_left(range(enough), needed, key=rates_summed)

    def timeline(self, plan: Plan) -> Iterator[tuple[Pair, int, float]]:
        """Machine by machine, each job with its periods and what it has learnt."""
        instance = self.instance
        for k, numbers in zip(instance.machine_names, plan.sequences(instance.m), strict=True):
            done: dict[str, int] = {}
            for j in (instance.job_names[number] for number in numbers):
                gain = sum(self.gain(i, j, k, periods) for i, periods in done.items())
                done[j] = self.count((j, k), gain)
                yield (j, k), done[j], gain

    def makespan(self, plan: Plan) -> float:
        instance = self.instance
        ends: dict[str, float] = {}
        for (_, k), periods, _ in self.timeline(plan):
            opening = instance.available_from.item(instance.machine_index[k])
            ends[k] = ends.get(k, opening) + self.step * periods
        return max(ends.values())

    def total_at_most(self) -> int:
        """No timeline is longer: only one job a machine runs without any experience."""
        later: dict[str, int] = {}
        for (j, _), periods in self.most.items():
            later[j] = max(later.get(j, 0), periods)
        extra: dict[str, int] = {}
        for (j, k), periods in self.alone.items():
            extra[k] = max(extra.get(k, 0), periods - later[j])
        return sum(later.values()) + sum(sorted(extra.values())[-len(later) :])

    def total_at_least(self) -> int:
        fewest: dict[str, int] = {}
        for (j, _), periods in self.fewest.items():
            fewest[j] = min(fewest.get(j, periods), periods)
        return sum(fewest.values())

    @property
    def rewards_dawdling(self) -> bool:
        """A job that ran slower than it can might shorten a later one."""
        return any(
            self.fewest[pair] < self.most[pair] and any(timed for _, timed in lessons.values())
            for pair, lessons in self.lessons.items()
        )
