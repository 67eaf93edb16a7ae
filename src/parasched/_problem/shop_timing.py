"""The checker's timing of one job under the rules of a real shop. This is the definition."""

from __future__ import annotations

import math
from bisect import insort
from dataclasses import dataclass
from typing import NamedTuple

from parasched._problem.instance import Instance
from parasched._problem.shop_rules import NOBODY


class Cause(NamedTuple):
    """What a job's start waits for last: until when, which kind of thing, and whose job or tool."""

    until: float
    kind: str  # machine, release, after, tool, appointment or choice
    job: int = NOBODY
    tool: int = NOBODY


# The fields of a `Cause`, as a plain tuple, which is much quicker to make.
Wait = tuple[float, str, int, int]


@dataclass(slots=True)
class Times:
    """In one corner. `takes_from` holds the (job, tool) of each earlier hold that it waits for."""

    setup_start: float
    setup_end: float
    start: float
    end: float
    waits: list[Wait]
    takes_from: list[tuple[int, int]]

    @property
    def cause(self) -> Cause:
        causes = map(Cause._make, self.waits)
        return max(causes, key=lambda it: (it.until, it.kind != "choice", it.job != NOBODY))


class Corner:
    """The ends so far, and when each unit of each tool is free, in one corner of the durations."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.rules = instance, instance.rules
        self.ends: dict[int, float] = {}
        self.machines: list[Wait] = [
            (time, "machine", NOBODY, NOBODY) for time in instance.available_from.tolist()
        ]
        # By tool, runs of [free from, units, last holder], the earliest first.
        self.units = [[[0.0, count, NOBODY]] for count in self.rules.counts]

    def time(self, job: int, k: int, setup: float, work: float, not_before: float) -> Times:
        rules, calendar, free = self.rules, self.rules.calendars[k], self.machines[k]
        holds = list(rules.holds(job, k)) if rules.needs[job] else ()
        takes_from: list[tuple[int, int]] = []
        waits = [(self.instance.release.item(job), "release", NOBODY, NOBODY)]
        for earlier, lag in rules.after[job].items() if job in rules.after else ():
            waits.append((self.ends[earlier] + lag, "after", earlier, NOBODY))
        for tool, amount in holds:
            waits.append(self._take(tool, amount, takes_from))
        crew = rules.crew.item(k) if setup > 0 else NOBODY
        if crew != NOBODY:
            free = max(free, *waits, self._take(crew, 1, takes_from))
        setup_start, setup_end = calendar.run(free[0], setup)
        if crew != NOBODY:
            insort(self.units[crew], [setup_end, 1, job])
        waits += (setup_end, free[1], free[2], free[3]), (not_before, "choice", NOBODY, NOBODY)
        if not math.isnan(appointment := rules.fixed_start.item(job)):
            waits.append((appointment, "appointment", NOBODY, NOBODY))
        rate = self.instance.deterioration.item(job)
        start, end = calendar.run(max(waits)[0], work, rate, rules.unbroken.item(job))
        for tool, amount in holds:
            insort(self.units[tool], [end, amount, job])
        self.ends[job], self.machines[k] = end, (end, "machine", job, NOBODY)
        return Times(setup_start, setup_end, start, end, waits, takes_from)

    def _take(self, tool: int, amount: int, takes_from: list[tuple[int, int]]) -> Wait:
        """The units that are free first. That is when the unended holds leave enough."""
        runs: list = self.units[tool]
        while True:
            until, units, holder = runs[0]
            takes_from += [(holder, tool)] * (holder != NOBODY)
            runs[0][1], amount = units - amount, amount - units
            if amount >= 0:
                del runs[0]
            if amount <= 0:
                return until, "tool", holder, tool
