"""The checker's timing: when each job of a plan starts and ends. This is the definition."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from parasched._errors import InputError, quoted
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_TIME
from parasched._problem.plan import Plan
from parasched._problem.shop_timing import Corner, Times


@dataclass(slots=True)
class Step:
    """One timed job. `work`, `start` and `end` have an entry per corner."""

    job: int
    machine: int
    setup: float
    work: list[float]
    start: list[float]
    end: list[float]
    ruled: Sequence[Times] = ()  # under the rules of a real shop, more about each corner


class TimeOverflowError(InputError):
    """A schedule's times grow past what a float can hold, or a job in it never fits."""


def time_plan(
    instance: Instance, plan: Plan, not_before: Mapping[int, float] | None = None
) -> list[Step]:
    """Start each job as early as it can, but not before its time in `not_before`."""
    corners = range(instance.corners)
    family, release = instance.family.tolist(), instance.release.tolist()
    deterioration = instance.deterioration.tolist()
    machines = [_MachineState(instance, k) for k in range(instance.m)]
    tool_free: dict[int, list[float]] = {}
    shop = [Corner(instance) for _ in corners] if instance.is_ruled else []
    steps = []
    for job, k in plan.pairs():
        machine = machines[k]
        setup = instance.setups.between(k, machine.family, family[job])
        work = machine.work(job, family[job])
        chosen = not_before.get(job, 0.0) if not_before else 0.0
        ruled: list[Times] = []
        if shop:
            start, end = [], []
            for c in corners:
                ruled.append(times := shop[c].time(job, k, setup, work[c], chosen))
                start.append(times.start)
                end.append(times.end)
        else:
            start = [max(free + setup, release[job], chosen) for free in machine.free]
            for tool in instance.tools[job]:
                start = list(map(max, start, tool_free.get(tool, start)))
            end = [start[c] + work[c] + deterioration[job] * start[c] for c in corners]
            tool_free.update(dict.fromkeys(instance.tools[job], end))
        if not end[-1] <= MAX_TIME:
            raise _overflow(instance, job, k)
        machine.finish(family[job], work[0], end)
        steps.append(Step(job, k, setup, work, start, end, ruled))
    return steps


def _overflow(instance: Instance, job: int, machine: int) -> TimeOverflowError:
    place = f"jobs[{job}] ({quoted(instance.job_names[job])})"
    if instance.rules.unbroken[job] and instance.rules.calendars[machine].period:
        return TimeOverflowError(
            f"{place}: it is unbroken, and at its turn fits in no open stretch of "
            f"{quoted(instance.machine_names[machine])}; let it pause, or lengthen the shifts"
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
        self.free = [float(instance.available_from[number])] * instance.corners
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

    def finish(self, family: int, work: float, end: list[float]) -> None:
        self.free, self.family = end, family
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
