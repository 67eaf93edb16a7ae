"""The checker's timing of one job under the user's formulas. This is the definition."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from parasched._errors import InputError, quoted
from parasched._problem.calendar import Calendar, Span
from parasched._problem.formulas.evaluation import value_of
from parasched._problem.formulas.laws import Laws
from parasched._problem.instance import Instance
from parasched._problem.limits import MAX_STRETCHES, MAX_TIME
from parasched._problem.tolerance import past, tolerance


class TimeOverflowError(InputError):
    """An order is impossible: its times overflow, a job never fits, or a formula has no result."""


@dataclass(slots=True)
class Applied:
    """What the formulas gave for one job, in one corner."""

    state: dict[str, float]  # before the job
    setup: float
    work: float  # without deterioration
    start: float
    end: float
    overrun: float
    terms: dict[str, float]  # by measure


class FormulaTimer:
    """Each machine's state in one corner. For each job, call `setup`, `run` and `finish`."""

    def __init__(self, instance: Instance, laws: Laws) -> None:
        self.instance, self.laws, self.trees = instance, laws, laws.trees()
        self.states = [dict(laws.first) for _ in range(instance.m)]
        self.counts = [0] * instance.m

    def setup(self, job: int, machine: int, duration: float, listed: float, free: float) -> float:
        self.job, self.machine = job, machine
        self.calendar = self.instance.rules.calendar_of(job, machine)
        self.counts[machine] += 1
        self.names = {
            name: table.item(min(job, len(table) - 1), min(machine, table.shape[1] - 1))
            for name, table in self.instance.inputs.items()
        }
        self.names |= self.states[machine]
        position = float(self.counts[machine])
        self.names |= {"duration": duration, "setup": listed, "position": position, "free": free}
        self.names["setup"] = self._result("formulas.setup", least=0.0)
        return self.names["setup"]

    def hold_for(self, time: float, wanted: float) -> float:
        """The hold by which a job that is ready at this time starts when wanted, or nearest."""
        for hold in self._holds_until(time, wanted):
            with suppress(TimeOverflowError):
                start = self.run(max(time, hold))[0]
                if abs(start - wanted) <= tolerance(max(start, wanted)):
                    return hold
        return next((hold for hold in self._holds_until(time, wanted) if hold), 0.0)

    def _holds_until(self, time: float, wanted: float) -> Iterator[float]:
        """No hold, and then the latest first. Only closed time can part a hold from its start."""
        yield 0.0
        step, calendar = self.laws.hold_step, self.calendar
        last = math.floor(min(self.laws.holds, (wanted + tolerance(wanted)) / (step or math.inf)))
        for count in range(last, max(0, last - (MAX_STRETCHES if calendar else 1)), -1):
            if count * step > time:
                yield count * step

    def run(self, time: float) -> Span:
        """The start and end of the job, if it is to be done from this time on."""
        calendar = self.calendar
        if not calendar:
            return time, time + self._length(time)
        with suppress(TimeOverflowError):
            if not self._length(time):
                return time, time
        if self.instance.rules.unbroken[self.job]:
            return self._unbroken(calendar, time)
        start = calendar.stretch(time)[0]
        return start, calendar.finish(start, self._length(start))

    def _unbroken(self, calendar: Calendar, time: float) -> Span:
        tries = 0
        while tries <= MAX_STRETCHES and time < math.inf:
            start, time = calendar.stretch(time)
            if not past(end := start + self._length(start), time):
                return start, end
            tries += start >= calendar.last_reopening
        return math.inf, math.inf

    def _length(self, start: float) -> float:
        self.names["start"] = start
        self.work = self._result("formulas.work", least=0.0)
        self.names["work"] = self.work + self.instance.deterioration.item(self.job) * start
        return self.names["work"]

    def finish(self, end: float) -> Applied:
        self.names["end"], laws = end, self.laws
        places = list(self.trees)[2:]
        overrun = self._result(places.pop(0))
        terms = {
            name: self._result(places.pop(0), -math.inf if name in laws.maxima else -MAX_TIME)
            for name in laws.terms
        }
        before = self.states[self.machine]
        self.states[self.machine] = dict(zip(laws.next, map(self._result, places), strict=True))
        overrun = overrun if overrun > tolerance(end) else 0.0
        setup, start = self.names["setup"], self.names["start"]
        return Applied(before, setup, self.work, start, end, overrun, terms)

    def _result(self, place: str, least: float = -MAX_TIME) -> float:
        tree, laws = self.trees[place], self.laws
        result = value_of(tree, self.names, laws.curves)
        if max(least, -MAX_TIME) <= result <= MAX_TIME or result == least:
            return result
        instance, read = self.instance, sorted(tree.names())
        shown = (laws.shown(name, self.names[name]) for name in read)
        values = ", ".join(
            f"{name[:60]} = {quoted(it) if isinstance(it, str) else format(it, '.10g')}"
            for name, it in zip(read, shown, strict=True)
        )
        fault = f"gives {result:.10g}, which is " + (
            "not finite"
            if math.isinf(result)
            else "below 0"
            if least == 0 > result
            else "too large"
        )
        text = quoted(laws.sources[place].text, 104) if place in laws.sources else "its default"
        raise TimeOverflowError(
            f"{place}: {text} {fault if result == result else _UNDEFINED} for job "
            f"{quoted(instance.job_names[self.job])} on "
            f"{quoted(instance.machine_names[self.machine])}{values and ', with '}{values}; this "
            "order is impossible, so guard the formula, with max(0, …) or x if c else y"
        )


_UNDEFINED = "is not finite (it divides by 0, or leaves a function's domain)"
