"""How soon a job could end if the shop had only its order, and those linked to that, to make."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from parasched._problem.instance import Instance
from parasched._problem.orders import orders_of
from parasched._problem.shop_rules import NOBODY
from parasched._proofs.least_times import earliest_times


class EmptyShop:
    """Its ends are lower bounds: the jobs of one order do not wait for each other's machines."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self._ends = instance, dict[int, float]()
        self._rivals: dict[int, np.ndarray] = {}

    def end_of(self, job: int) -> float:
        after, waiting = self.instance.rules.after, [job]
        while waiting:
            if missing := [it for it in after.get(waiting[-1], ()) if it not in self._ends]:
                waiting += missing
            elif (ready := waiting.pop()) not in self._ends:
                self._ends[ready] = self._least_end(ready)
        return self._ends[job]

    def _least_end(self, job: int) -> float:
        instance, rules = self.instance, self.instance.rules
        lags = rules.after.get(job, {}).items()
        ready = max([instance.release.item(job), *(self._ends[i] + lag for i, lag in lags)])
        rivals, earliest = self._rivals_of(job), max(ready, instance.earliest_start.item(job))
        work, rate, best = self._work(job, rivals), instance.deterioration.item(job), math.inf
        least = np.maximum(earliest, instance.available_from) + work
        for k in np.argsort(least).tolist():
            if not least[k] < best:
                break
            free, setup = instance.available_from.item(k), 0.0
            if rivals[k] == 1 and not instance.laws.states("setup"):
                setup = instance.setups.between(k, instance.no_family, instance.family.item(job))
            if setup and rules.crew[k] != NOBODY:
                free = max(free, ready)
            start = max(rules.setup_calendars[k].run(free, setup)[1], earliest)
            terms = work.item(k), rate, rules.unbroken.item(job)
            if start < math.inf:
                best = min(best, rules.calendar_of(job, k).run(start, *terms)[1])
        return best if best < math.inf else earliest

    def _work(self, job: int, rivals: np.ndarray) -> np.ndarray:
        """By machine; inf where it cannot run."""
        instance = self.instance
        if instance.laws.states("work") or "experience" in instance.effects:
            return np.where(instance.eligible[job], self._least_work[job], np.inf)
        learnt = instance.duration[job, :, 0] * np.maximum(rivals, 1.0) ** instance.learning
        work = np.maximum(learnt, instance.min_duration[job]) / instance.speed
        return np.where(instance.eligible[job], work, np.inf)

    @cached_property
    def _least_work(self) -> np.ndarray:
        return earliest_times(self.instance)[0]

    def _rivals_of(self, job: int) -> np.ndarray:
        """By machine, how many of the jobs in the shop could run there."""
        group = self._groups[job]
        if len(group) == 1:
            return self.instance.eligible[job]
        if group[0] not in self._rivals:
            self._rivals[group[0]] = self.instance.eligible[group].sum(axis=0)
        return self._rivals[group[0]]

    @cached_property
    def _groups(self) -> list[list[int]]:
        """By job, all that share an order with it or are linked to it, however far apart."""
        instance = self.instance
        groups = [[job] for job in range(instance.n)]
        linked: Iterable[list[int]] = (
            *orders_of(instance).jobs.values(),
            *([job, *earlier] for job, earlier in instance.rules.after.items()),
        )
        for first, *others in linked:
            for other in others:
                few, many = sorted((groups[first], groups[other]), key=len)
                for job in few if few is not many else ():
                    many.append(job)
                    groups[job] = many
        return groups
