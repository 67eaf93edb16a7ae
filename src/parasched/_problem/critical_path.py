"""What each job waited for last, traced back through the whole shop to what began the delay.

A queue often stands still because its first job waits for something else. That gets the blame.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from parasched._problem.delays import Delays, Parts, Spent
from parasched._problem.shop_rules import NOBODY
from parasched._problem.tolerance import past, tolerance


class Binding(NamedTuple):
    """A job waits until then for another, which has the machine or the tool `busy`, if any."""

    until: float
    job: int = NOBODY
    busy: Spent | None = None
    is_setup: bool = False  # it is the other's setup that it waits for


class CriticalPaths:
    def __init__(self, delays: Delays) -> None:
        self.delays, self.instance, self.steps = delays, delays.instance, delays.steps
        self._blames: dict[tuple[int, int], Parts] = {}

    def binding(self, job: int, without: int = NOBODY) -> Binding:
        """The last to be done of all that it needs, other than the predecessor `without`."""
        instance, rules, step, c = (
            self.instance,
            self.instance.rules,
            self.steps[job],
            self.delays.corner,
        )
        crew = rules.crew.item(step.machine) if step.setup > 0 else NOBODY
        before, free = self.delays.queue[job]
        found = [Binding(instance.release.item(job))]
        lags = rules.after.get(job, {}).items()
        found += [Binding(self.steps[i].end[c] + lag, i) for i, lag in lags if i != without]
        for until, holder, tool in step.handovers[c]:
            busy = Spent("tool", instance.tool_names[tool], True)
            found += [Binding(until, holder, busy, tool == crew)] * (holder != without)
        last = max(found, key=lambda it: (it.until, it.job != NOBODY, it.busy is None))
        # A setup without a crew follows at once, and so belongs to the wait for the machine.
        if before == without != NOBODY or last.until > (step.setup_end[c] if crew < 0 else free):
            return last
        is_own = before in rules.after.get(job, ())
        return Binding(
            free, before, None if is_own else Spent("machine", instance.machine_names[step.machine])
        )

    def path(self, last: int) -> Iterator[int]:
        """The jobs of which any delay would delay this one, from it back."""
        job = last
        while job != NOBODY:
            yield job
            binding = self.binding(job)
            job = NOBODY if self._has_slack(job, binding.until) else binding.job

    def _has_slack(self, job: int, ready: float) -> bool:
        """Whether it could be ready a little later, and start all the same."""
        rules, step, c = self.instance.rules, self.steps[job], self.delays.corner
        calendar = rules.calendar_of(job, step.machine)
        if not past(step.start[c], ready):
            return False
        if step.setup > 0 and past(step.setup_end[c], ready):
            later = ready + 1e3 * tolerance(step.start[c])
            set_up = rules.setup_calendars[step.machine].run(later, step.setup)[1]
            return bool(set_up <= step.setup_end[c] or past(step.start[c], step.setup_end[c]))
        closes = calendar.stretch(ready - 1e3 * tolerance(step.start[c]))
        is_overnight = closes[0] < ready and not past(closes[1], ready)
        return not (is_overnight and not past(step.start[c], calendar.stretch(ready)[0]))

    def blame(self, last: int) -> Parts:
        """Of the time until its end: how long each machine and tool was busy, or closed."""
        trail, key = dict[tuple[int, int], tuple[Parts, float]](), (last, NOBODY)
        while key[0] != NOBODY and key not in self._blames and key not in trail:
            earlier, parts = self._last_stretch(*key)
            trail[key], key = (parts, self.steps[key[0]].start[self.delays.corner]), earlier
        blame = self._blames.get(key, {})
        for key, (parts, start) in reversed(trail.items()):
            blame = _added(blame, parts)
            if (total := sum(blame.values())) > start:  # a follower waits for longer than this
                blame = {spent: length * start / total for spent, length in blame.items()}
            self._blames[key] = blame
        return _added(blame, self._running(last, None))

    def _last_stretch(self, job: int, without: int) -> tuple[tuple[int, int], Parts]:
        """Whose start explains the time before, and the blame from there to this job's start."""
        binding = self.binding(job, without)
        waits = self.delays.waits(job, binding.until)
        if held := next((it for it in waits if it.cause == "held"), None):
            follower = self.instance.job_index[held.of] if held.of else NOBODY
            return (follower, job), {}
        own = {it: length for it, length in waits.items() if it.cause == "closed"}
        if binding.job == NOBODY:  # the machine is not yet available, or the job not released
            return (NOBODY, NOBODY), own | ({binding.busy: binding.until} if binding.busy else {})
        if binding.busy and binding.is_setup:
            setup = {binding.busy: self.steps[binding.job].setup}
            return (binding.job, NOBODY), _added(own, setup)
        return (binding.job, NOBODY), _added(own, self._running(binding.job, binding.busy))

    def _running(self, job: int, busy: Spent | None) -> Parts:
        """Its pauses; and its work and setup, if they keep another job from `busy`."""
        running = self.delays.running(job)
        parts = {it: length for it, length in running.items() if it.cause == "closed"}
        if busy:
            parts[busy] = sum(running.values()) - sum(parts.values()) + self.steps[job].setup
        return parts


def _added(first: Parts, second: Parts) -> Parts:
    return first | {spent: first.get(spent, 0.0) + it for spent, it in second.items() if it > 0}
