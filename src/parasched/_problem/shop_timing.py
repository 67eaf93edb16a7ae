"""The checker's timing of one job under the rules of a real shop. This is the definition."""

from __future__ import annotations

import math
from bisect import insort
from typing import NamedTuple

from parasched._problem.instance import Instance
from parasched._problem.shop_rules import NOBODY


class Cause(NamedTuple):
    """What a job's start waits for last: until when, which kind of thing, and whose job or tool."""

    until: float
    kind: str  # machine, release, after, tool, appointment or choice
    job: int = NOBODY
    tool: int = NOBODY


class Times(NamedTuple):
    """In one corner. `takes_from` holds the (job, tool) of each earlier hold that it waits for."""

    setup_start: float
    setup_end: float
    start: float
    end: float
    cause: Cause
    takes_from: list[tuple[int, int]]


class Corner:
    """The ends so far, and when each unit of each tool is free, in one corner of the durations."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.rules = instance, instance.rules
        self.ends: dict[int, float] = {}
        self.machines = [Cause(time, "machine") for time in instance.available_from.tolist()]
        # By tool, runs of [free from, units, last holder], the earliest first.
        self.units = [[[0.0, count, NOBODY]] for count in self.rules.counts]

    def time(self, job: int, k: int, setup: float, work: float, not_before: float) -> Times:
        rules, calendar, free = self.rules, self.rules.calendars[k], self.machines[k]
        holds, takes_from = list(rules.holds(job, k)), list[tuple[int, int]]()
        causes = [Cause(self.instance.release.item(job), "release")]
        causes += [
            Cause(self.ends[i] + lag, "after", i) for i, lag in rules.after.get(job, {}).items()
        ]
        causes += [self._take(tool, amount, takes_from) for tool, amount in holds]
        crew = rules.crew.item(k) if setup > 0 else NOBODY
        if crew != NOBODY:
            free = max(free, *causes, self._take(crew, 1, takes_from))
        setup_start, setup_end = calendar.run(free.until, setup)
        if crew != NOBODY:
            insort(self.units[crew], [setup_end, 1, job])
        causes += [free._replace(until=setup_end), Cause(not_before, "choice")]
        if not math.isnan(appointment := rules.fixed_start.item(job)):
            causes.append(Cause(appointment, "appointment"))
        cause = max(causes, key=lambda it: (it.until, it.kind != "choice", it.job != NOBODY))
        rate = self.instance.deterioration.item(job)
        start, end = calendar.run(cause.until, work, rate, rules.unbroken.item(job))
        for tool, amount in holds:
            insort(self.units[tool], [end, amount, job])
        self.ends[job], self.machines[k] = end, Cause(end, "machine", job)
        return Times(setup_start, setup_end, start, end, cause, takes_from)

    def _take(self, tool: int, amount: int, takes_from: list[tuple[int, int]]) -> Cause:
        """The units that are free first. That is when the unended holds leave enough."""
        runs: list = self.units[tool]
        while True:
            until, units, holder = runs[0]
            takes_from += [(holder, tool)] * (holder != NOBODY)
            runs[0][1], amount = units - amount, amount - units
            if amount >= 0:
                del runs[0]
            if amount <= 0:
                return Cause(until, "tool", holder, tool)
