"""The checker's timing: when each job of a plan starts and ends. This is the definition."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from parasched._errors import quoted
from parasched._problem.calendar import NEVER_OPEN
from parasched._problem.formula_timing import Applied, FormulaTimer, TimeOverflowError
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME
from parasched._problem.plan import Plan
from parasched._problem.shop_rules import NOBODY
from parasched._problem.tolerance import past

# An earlier hold that a job had to wait for: until when, whose it was, and of which tool.
Handover = tuple[float, int, int]


@dataclass(slots=True)
class Step:
    """One timed job. Each list has an entry per corner.

    Under formulas the corners may cross. The times are then sorted, `setup` is the longest, and
    `applied` has each corner's own.
    """

    job: int
    machine: int
    setup: float
    work: list[float]
    not_before: float  # the start that was chosen for it, or 0
    setup_start: list[float]
    setup_end: list[float]
    start: list[float]
    end: list[float]
    handovers: list[Sequence[Handover]]
    applied: Sequence[Applied] = ()
    # By each job that it starts too long after, by how much.
    waited: Sequence[tuple[int, float]] = ()


def time_plan(
    instance: Instance, plan: Plan, not_before: Mapping[int, float] | None = None
) -> list[Step]:
    """Start each job as early as it can, but not before its time in `not_before`.

    Under formulas a job waits only for a hold: the plan's, or the one that best gives that time.
    """
    has_formulas, is_wanted = bool(instance.tables.formulas.section), not_before is not None
    if plan.hold is not None and not is_wanted:
        not_before = dict(enumerate(plan.hold.tolist()))
    rules, family, steps = instance.rules, instance.family.tolist(), []
    machines = [_MachineState(instance, k) for k in range(instance.m)]
    corners = [Corner(instance, has_formulas, is_wanted) for _ in range(instance.corners)]
    for job, k in plan.pairs():
        machine, chosen = machines[k], not_before.get(job, 0.0) if not_before else 0.0
        setup = instance.setups.between(k, machine.family, family[job])
        step = Step(job, k, setup, machine.work(job, family[job]), chosen, [], [], [], [], [])
        holds = list(rules.holds(job, k)) if rules.needs[job] else []
        for corner, work in zip(corners, step.work, strict=True):
            corner.time(step, work, holds)
            if not step.end[-1] <= MAX_TIME:
                raise _overflow(instance, step)
        if job in rules.within:
            ends, waits = corners[0].ends, rules.within[job].items()
            step.waited = [(i, by) for i, w in waits if (by := past(step.start[0], ends[i] + w))]
        machine.finish(family[job], step.work[0])
        if has_formulas:
            _take_results(step)
        steps.append(step)
    return steps


def _take_results(step: Step) -> None:
    step.setup = max(it.setup for it in step.applied)
    step.work = sorted(it.work for it in step.applied)
    for times in (step.setup_start, step.setup_end, step.start, step.end):
        times.sort()


class Corner:
    """The ends so far, and when each unit of each tool is free, in one corner of the durations."""

    def __init__(self, instance: Instance, has_formulas: bool, seeks_holds: bool) -> None:
        self.formulas = FormulaTimer(instance, instance.laws) if has_formulas else None
        self.seeks_holds = seeks_holds
        self.rules = rules = instance.rules
        self.release, self.rate = instance.release.tolist(), instance.deterioration.tolist()
        self.appointment = np.nan_to_num(rules.fixed_start).tolist()
        self.calendars = [[it or None for it in row] for row in rules.job_calendars]
        self.setup_calendars = [calendar or None for calendar in rules.setup_calendars]
        self.calendar_kind = rules.calendar_kind.tolist()
        self.crew, self.free = rules.crew.tolist(), instance.available_from.tolist()
        self.ends = [0.0] * instance.n
        # By tool, runs of (free from, units, last holder), the earliest first.
        self.units = [[(0.0, count, NOBODY)] for count in rules.counts]

    def time(self, step: Step, work: float, holds: list[tuple[int, int]]) -> None:
        """Add this corner's times to the step, whose job holds these amounts of tools."""
        job, k, rules = step.job, step.machine, self.rules
        ready, free, calendar = self.release[job], self.free[k], self.setup_calendars[k]
        for earlier, lag in rules.after[job].items() if job in rules.after else ():
            ready = max(ready, self.ends[earlier] + lag)
        formulas = self.formulas
        setup = formulas.setup(job, k, work, step.setup, free) if formulas else step.setup
        crew = self.crew[k] if setup > 0 else NOBODY
        handovers: list[Handover] = []
        for tool, amount in holds:
            ready = max(ready, self._take(tool, amount, handovers))
        if crew != NOBODY:
            free = max(free, ready, self._take(crew, 1, handovers))
        free, set_up = calendar.run(free, setup) if calendar else (free, free + setup)
        start, rate = max(set_up, ready, self.appointment[job]), self.rate[job]
        if formulas and self.seeks_holds:
            step.not_before = formulas.hold_for(start, step.not_before)
        start = max(start, step.not_before)
        if formulas:
            start, end = formulas.run(start)
            step.applied = [*step.applied, formulas.finish(end)] if end <= MAX_TIME else ()
        elif calendar := self.calendars[self.calendar_kind[job]][k]:
            start, end = calendar.run(start, work, rate, rules.unbroken.item(job))
        else:
            end = start + work + rate * start
        if crew != NOBODY:
            insort(self.units[crew], (set_up, 1, job))
        for tool, amount in holds:
            insort(self.units[tool], (end, amount, job))
        self.ends[job] = self.free[k] = end
        step.setup_start.append(free)
        step.setup_end.append(set_up)
        step.start.append(start)
        step.end.append(end)
        step.handovers.append(tuple(handovers))  # which the garbage collector soon leaves alone

    def _take(self, tool: int, amount: int, handovers: list[Handover]) -> float:
        """Take the units that are free first. That is when the unended holds leave enough."""
        runs = self.units[tool]
        while True:
            until, units, holder = runs.pop(0)
            if holder != NOBODY:
                handovers.append((until, holder, tool))
            amount -= units
            if amount < 0:
                runs.insert(0, (until, -amount, holder))
            if amount <= 0:
                return until


def _overflow(instance: Instance, step: Step) -> TimeOverflowError:
    job, machine, rules = step.job, step.machine, instance.rules
    place = f"jobs[{job}] ({quoted(instance.job_names[job])})"
    if rules.setup_calendars[machine] is NEVER_OPEN and step.setup_end[-1] == math.inf:
        return TimeOverflowError(
            f"{place}: at its turn it needs a setup, but {quoted(instance.machine_names[machine])} "
            f"is never open together with {quoted(rules.tool_names[rules.crew[machine]])}; give "
            "them shifts that overlap"
        )
    if rules.unbroken[job] and rules.calendar_of(job, machine).period:
        return TimeOverflowError(
            f"{place}: it is unbroken, and at its turn fits in no open stretch of "
            f"{quoted(instance.machine_names[machine])}; let it pause, or lengthen the shifts"
        )
    if instance.laws.apply and not instance.deterioration.any():
        return TimeOverflowError(
            f"{place}: its end overflows (past {MAX_TIME:g}); keep the formulas' results smaller"
        )
    return TimeOverflowError(
        f"{place}: its end overflows (past {MAX_TIME:g}), because deterioration compounds from "
        "job to job; lower the deterioration rates or add machines"
    )


class _MachineState:
    """What a machine has done so far."""

    def __init__(self, instance: Instance, number: int) -> None:
        self.instance, self.number = instance, number
        self.speed = float(instance.speed[number])
        self.learning = float(instance.learning[number])
        self.family = instance.no_family
        self.jobs_done = 0
        self.has_experience = bool(instance.fixed.block[number])
        self.history: dict[int, tuple[int, float]] = {}  # family: its jobs and their work

    def work(self, job: int, family: int) -> list[float]:
        instance, k = self.instance, self.number
        learnt = (self.jobs_done + 1) ** self.learning
        floor, speed = instance.min_duration.item(job, k) / self.speed, self.speed
        work = [max(it / speed * learnt, floor) for it in instance.duration[job, k].tolist()]
        if not self.has_experience or work[0] <= floor or not instance.fixed.lists(k, family):
            return work
        rate = 1 / work[0]
        for earlier, (count, total) in self.history.items():
            if floor and rate >= 1 / floor:
                break
            rate += count * instance.fixed.between(k, earlier, family)
            rate += total * instance.timed.between(k, earlier, family)
        adapting = instance.timed.between(k, instance.no_family, family)
        return [time_to_finish(rate, adapting, floor)]

    def finish(self, family: int, work: float) -> None:
        self.family = family
        self.jobs_done += 1
        if self.has_experience:
            count, total = self.history.get(family, (0, 0.0))
            self.history[family] = count + 1, total + work


def time_to_finish(rate: float, adapting: float, floor: float) -> float:
    """When progress reaches 1, at a rate that grows by `adapting` until it is 1 / floor."""
    cap = 1 / floor if floor else math.inf
    if rate >= cap:
        return floor
    uncapped = 2 / (rate + math.hypot(rate, math.sqrt(2 * adapting)))
    if rate + adapting * uncapped <= cap:
        return uncapped
    ramp = (cap - rate) / adapting
    return ramp + (1 - ramp * (rate + cap) / 2) * floor
