"""The earliest starts with which an order of jobs keeps its longest waits.

The jobs are timed in their order. When one would wait too long, the job that it waits after is held
back, and all jobs from there on are timed again. No hold is longer than it has to be, so this ends
at the least solution if there is one. A limit that cannot be kept is widened until it can.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from parasched._problem.calendar import LAST_PIECE
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME
from parasched._problem.timing import Corner, Step
from parasched._problem.tolerance import past

# Closings and counted tools can take many tries to get past. Large problems get fewer.
_FEWEST_TRIES, _MOST_TRIES, _ALL_TRIES = 12, 400, 20_000
# An order of the user's own is worth more timings than one of the many that a solve looks at.
_TIMINGS_PER_JOB, _PATIENT_TIMINGS_PER_JOB = 20, 1000


def held_back(
    instance: Instance,
    steps: Sequence[Step],
    not_before: Mapping[int, float],
    kept: Collection[int],
    is_patient: bool,
) -> dict[int, float]:
    """By job, the time before which it may not start. The jobs in `kept` are not moved."""
    per_job = _PATIENT_TIMINGS_PER_JOB if is_patient else _TIMINGS_PER_JOB
    return _Timer(instance, steps, not_before, kept, per_job * instance.n + _ALL_TRIES).holds()


@dataclass
class _Attempt:
    """The tries so far to keep the waits of one job."""

    tries: int = 0
    least_waits: dict[int, float] = field(default_factory=dict)
    aim: float = 0.0  # the start for which the earlier jobs were held back last
    miss: tuple[float, float] | None = None  # an earlier aim, and by how much the start passed it


class _Timer:
    def __init__(
        self,
        instance: Instance,
        steps: Sequence[Step],
        not_before: Mapping[int, float],
        kept: Collection[int],
        timings: int,
    ) -> None:
        self.instance, self.rules, self.given = instance, instance.rules, steps
        self.corner = Corner(instance, has_formulas=False, seeks_holds=False)
        self.position = {step.job: i for i, step in enumerate(steps)}
        self.wanted = [not_before.get(step.job, 0.0) for step in steps]
        self.hold = self.wanted.copy()
        self.limits = {
            job: {earlier: wait for earlier, wait in waits.items() if earlier not in kept}
            for job, waits in self.rules.within.items()
        }
        self.attempts: dict[int, _Attempt] = {}
        self.widened: set[int] = set()
        # Each job that is timed, with what it changed: its machine's end, and the units of tools.
        self.timed: list[tuple[Step, float, dict[int, list[tuple[float, int, int]]]]] = []
        self.patience = min(_MOST_TRIES, max(_FEWEST_TRIES, _ALL_TRIES // instance.n))
        self.timings_left = timings
        self.is_convex = "calendars" not in instance.effects
        self.is_convex &= max(self.rules.counts, default=1) <= 1
        self.first_retimed = 0  # since the last new job

    def holds(self) -> dict[int, float]:
        for last, step in enumerate(self.given):
            self.first_retimed = last
            while len(self.timed) <= last:
                timed = self._append()
                if timed.end[0] > MAX_TIME and step.job in self.attempts:
                    self.widened.add(step.job)  # the holds leave some job no stretch to fit in
                    self._give_up(step.job, last)
                elif self._overruns(timed) and self.timings_left > 0:
                    self._try_again(timed, last)
                else:
                    self.attempts.pop(timed.job, None)
        return {step.job: hold for step, hold in zip(self.given, self.hold, strict=True) if hold}

    def _append(self) -> Step:
        corner, old = self.corner, self.given[len(self.timed)]
        job, k, hold = old.job, old.machine, self.hold[len(self.timed)]
        step = Step(job, k, old.setup, old.work, hold, [], [], [], [], [])
        holds = list(self.rules.holds(job, k))
        tools = [tool for tool, _ in holds] + [corner.crew[k]] * (corner.crew[k] >= 0)
        self.timed.append((step, corner.free[k], {t: corner.units[t].copy() for t in tools}))
        corner.time(step, old.work[0], holds)
        self.timings_left -= 1
        return step

    def _retract(self) -> None:
        step, self.corner.free[step.machine], units = self.timed.pop()
        for tool, runs in units.items():
            self.corner.units[tool] = runs
        self.first_retimed = min(self.first_retimed, len(self.timed))

    def _overruns(self, step: Step) -> bool:
        limits, ends = self.limits.get(step.job, {}), self.corner.ends
        return any(past(step.start[0], ends[earlier] + wait) for earlier, wait in limits.items())

    def _try_again(self, step: Step, last: int) -> None:
        job, start, ends = step.job, step.start[0], self.corner.ends
        attempt = self.attempts.setdefault(job, _Attempt())
        for earlier in self.limits[job]:
            wait = min(start - ends[earlier], attempt.least_waits.get(earlier, math.inf))
            attempt.least_waits[earlier] = wait
            if not attempt.tries:
                least = self._least_wait(earlier, job)
                self.limits[job][earlier] = max(self.limits[job][earlier], least)
        aim = self._next_aim(attempt, start)
        attempt.tries, attempt.aim = attempt.tries + 1, aim
        if attempt.tries > self.patience or aim == math.inf:
            return self._give_up(job, last)
        first = len(self.timed) - 1
        while len(self.timed) > first:
            at = len(self.timed) - 1
            own = self.timed[at][0]
            first = min(first, self._hold_for(own, aim if own is step else self.hold[at]))
            self._retract()

    def _next_aim(self, attempt: _Attempt, start: float) -> float:
        """Or inf, if no holds help.

        Without calendars and counted tools, the start is a convex function of the aim. It then
        gains on the aim only through deterioration, and the secant never passes the solution.
        """
        if not (attempt.tries and self.is_convex):
            return start
        before, attempt.miss = attempt.miss, (attempt.aim, start - attempt.aim)
        if "deterioration" not in self.instance.effects:
            return math.inf
        if before is None:
            return start
        (old_aim, old_miss), (aim, miss) = before, attempt.miss
        is_gaining = old_miss - miss > 1e-14 * start
        return aim + miss * (aim - old_aim) / (old_miss - miss) if is_gaining else math.inf

    def _hold_for(self, step: Step, start: float) -> int:
        """Hold back the jobs that it waits after, for this start. Returns the first position."""
        first = self.position[step.job]
        for earlier, wait in self.limits.get(step.job, {}).items():
            if past(start, self.corner.ends[earlier] + wait):
                at = self.position[earlier]
                other, rate = self.timed[at][0], self.corner.rate[earlier]
                calendar = self.rules.calendar_of(earlier, other.machine)
                terms = other.work[0], rate, self.rules.unbroken.item(earlier), LAST_PIECE
                hold = calendar.start_for(other.start[0], start - wait, *terms)
                self.hold[at], first = max(self.hold[at], hold), min(first, at)
        return first

    def _give_up(self, job: int, last: int) -> None:
        """Widen its limits to the least waits that were seen, and take back the useless holds."""
        seen = self.attempts.pop(job, _Attempt()).least_waits
        for earlier, wait in self.limits[job].items():
            least = math.inf if job in self.widened else seen.get(earlier, math.inf)
            self.limits[job][earlier] = max(wait, least)
        self.widened.add(job)
        first = self.first_retimed
        self.hold[first : last + 1] = self.wanted[first : last + 1]
        while len(self.timed) > first:
            self._retract()

    def _least_wait(self, earlier: int, job: int) -> float:
        """The longest path of work, setups and lags from one job's end to another's start."""
        rules, none = self.rules, -math.inf
        first = self.timed[self.position[earlier]][0]
        ends, machines, start = {earlier: 0.0}, {first.machine: 0.0}, 0.0
        for step, _, _ in self.timed[self.position[earlier] + 1 : self.position[job] + 1]:
            lags = {it: 0.0 for _, it, tool in step.handovers[0] if self._is_sole(tool, step)}
            lags |= rules.after.get(step.job, {})
            ready = max((ends.get(it, none) + lag for it, lag in lags.items()), default=none)
            free = machines.get(step.machine, none)
            is_crewed = step.setup > 0 and rules.crew[step.machine] >= 0
            start = max((max(free, ready) if is_crewed else free) + step.setup, ready)
            ends[step.job] = machines[step.machine] = start + step.work[0]
        return start

    def _is_sole(self, tool: int, step: Step) -> bool:
        return self.rules.counts[tool] == 1 and tool != self.rules.crew[step.machine]
