"""Where the time goes: from time 0 to a job's end, along its longest chain of operations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from parasched._problem.calendar import Calendar
from parasched._problem.instance import Instance
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step
from parasched._problem.tolerance import past
from parasched.possibilistic._numbers import centroid

Kind = Literal["release", "work", "setup", "closed", "lag", "machine", "tool", "held"]


class Spent(NamedTuple):
    """What time is spent on. It is `of` a machine or a tool; a hold is for a job's longest wait."""

    cause: Kind
    of: str | None = None
    is_tool: bool = False


Parts = dict[Spent, float]


class Link(NamedTuple):
    """One job's part of a chain: from the end of the job `after`, or from time 0."""

    after: int
    until_start: Parts
    running: Parts


class Delays:
    """Under `carry`, the likely corner is split, and its fuzzy parts scaled to the centroid."""

    def __init__(self, instance: Instance, steps: Sequence[Step]) -> None:
        self.instance, self.corner = instance, instance.corners // 2
        self.steps = {step.job: step for step in steps}
        self.queue: dict[int, tuple[int, float]] = {}  # the job before it, and when that is done
        self._chains: dict[int, Parts] = {NOBODY: {}}
        last = [(NOBODY, time) for time in instance.available_from.tolist()]
        for step in steps:
            self.queue[step.job] = last[step.machine]
            last[step.machine] = step.job, step.end[self.corner]

    def of_chain(self, last: int) -> Parts:
        """They add up to the end of this job."""
        links, job = [], last
        while job not in self._chains:
            links.append((job, link := self.link(job)))
            job = link.after
        for job, link in reversed(links):
            parts = self._chains[job] = self._chains[link.after].copy()
            for spent, length in (*link.until_start.items(), *link.running.items()):
                parts[spent] = parts.get(spent, 0.0) + length
        step, parts = self.steps[last], self._chains[last]
        if not self.instance.carries:
            return parts
        crisp = {it: length for it, length in parts.items() if it.cause in ("release", "lag")}
        crisp = crisp if sum(crisp.values()) <= centroid(step.end) else {}
        rest = {it: length for it, length in parts.items() if it not in crisp}
        rest = rest or {Spent("work", self.instance.machine_names[step.machine]): 1.0}
        scale = (centroid(step.end) - sum(crisp.values())) / sum(rest.values())
        return crisp | {it: length * scale for it, length in rest.items() if scale}

    def link(self, job: int) -> Link:
        instance, c = self.instance, self.corner
        lags = instance.rules.after.get(job, {}).items()
        ends = ((self.steps[i].end[c] + lag, i) for i, lag in lags)
        (ready, after), release = max(ends, default=(0.0, NOBODY)), instance.release.item(job)
        if past(release, ready):
            after = NOBODY  # the jobs before it had time to spare
        begin = 0.0 if after == NOBODY else self.steps[after].end[c]
        time = _Stopwatch(begin, self.steps[job].start[c])
        time.spend(release if after == NOBODY else ready, Spent("release" if after < 0 else "lag"))
        return Link(after, time.parts | self.waits(job, time.now), self.running(job))

    def waits(self, job: int, ready: float) -> Parts:
        """From then on, each thing that it needs is waited for in turn. Closed time goes first."""
        instance, rules, step, c = self.instance, self.instance.rules, self.steps[job], self.corner
        name, k = instance.machine_names[step.machine], step.machine
        crew = rules.crew.item(k) if step.setup > 0 else NOBODY
        own, at_work = _Hours(instance, k, [], rules.calendars[k]), self._hours_of(step)
        at_setup = own if crew == NOBODY else _Hours(instance, k, [crew], rules.setup_calendars[k])
        time = _Stopwatch(ready, step.start[c])
        time.spend(self.queue[job][1], Spent("machine", name), own)
        if crew == NOBODY:
            time.spend(step.setup_end[c], Spent("setup", name), at_setup)
        for until, _, tool in sorted(step.handovers[c])[-1:]:
            hours = at_setup if tool == crew else at_work
            time.spend(until, Spent("tool", instance.tool_names[tool], True), hours)
        time.spend(step.setup_end[c], Spent("setup", name), at_setup)
        if self._is_held(step, time.now, at_work.joint):
            time.spend(step.start[c], Spent("held", self._held_for(step)))
        else:  # an unbroken job also lets open time pass that is too short for it
            time.spend(step.start[c], at_work.closer, at_work)
        return time.parts

    def running(self, job: int) -> Parts:
        step, c = self.steps[job], self.corner
        time = _Stopwatch(step.start[c], step.end[c])
        name = self.instance.machine_names[step.machine]
        time.spend(step.end[c], Spent("work", name), self._hours_of(step))
        return time.parts

    def _hours_of(self, step: Step) -> _Hours:
        rules, k = self.instance.rules, step.machine
        tools = [tool for tool, _ in rules.holds(step.job, k)]
        return _Hours(self.instance, k, tools, rules.calendar_of(step.job, k))

    def _held_for(self, step: Step) -> str | None:
        """The job whose longest wait after this one is nearest to its limit."""
        rules, job = self.instance.rules, step.job
        if not rules.may_be_held[job] or rules.fixed_start[job] >= 0:
            return None
        waits = [
            (self.steps[later].start[self.corner] - rules.within[later][job], later)
            for later in rules.followers[job]
            if later in self.steps and job in rules.within.get(later, ())
        ]
        return self.instance.job_names[max(waits)[1]] if waits else None

    def _is_held(self, step: Step, ready: float, calendar: Calendar) -> bool:
        """Whether it starts later than the calendar demands."""
        rules, start, end = self.instance.rules, step.start[self.corner], step.end[self.corner]
        if not calendar:
            return True
        if not (step.not_before > ready or rules.fixed_start.item(step.job) > ready):
            return False
        work = calendar.open_time(start, end)
        return bool(past(start, calendar.run(ready, work, 0.0, rules.unbroken.item(step.job))[0]))


class _Hours:
    """When a machine is open together with some tools."""

    def __init__(self, instance: Instance, machine: int, tools: list[int], joint: Calendar) -> None:
        rules = instance.rules
        self.joint, self.own = joint, rules.calendars[machine]
        self.machine = Spent("closed", instance.machine_names[machine])
        self.tools = {
            Spent("closed", instance.tool_names[tool], True): rules.tool_calendars[tool]
            for tool in tools
            if rules.tool_calendars[tool]
        }
        self.closer = self.machine if self.own else next(iter(self.tools), self.machine)

    def closed(self, begin: float, end: float) -> Iterator[tuple[Spent, float]]:
        """A tool counts only while the machine is open; of several, the one that is open least."""
        is_open = self.own.open_time(begin, end) if self.own else end - begin
        yield self.machine, end - begin - is_open
        if self.tools:
            tool = min(self.tools, key=lambda it: self.tools[it].open_time(begin, end))
            yield tool, is_open - self.joint.open_time(begin, end)


class _Stopwatch:
    """It books each stretch of time once, from `now` up to `end`."""

    def __init__(self, now: float, end: float) -> None:
        self.now, self.end, self.parts = now, end, Parts()

    def spend(self, until: float, on: Spent, hours: _Hours | None = None) -> None:
        until = min(until, self.end)
        if until <= self.now:
            return
        left = until - self.now
        for spent, length in hours.closed(self.now, until) if hours and hours.joint else ():
            left -= self._book(spent, min(length, left), until)
        self._book(on, left, until)
        self.now = until

    def _book(self, spent: Spent, length: float, until: float) -> float:
        if length <= 1e-14 * until:  # mere rounding
            return 0.0
        self.parts[spent] = self.parts.get(spent, 0.0) + length
        return length
