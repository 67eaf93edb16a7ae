"""What the formulas give for a job by itself, where they read nothing of the jobs before it."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace

import numpy as np

from parasched._errors import quoted
from parasched._problem.formula_timing import Applied, FormulaTimer, TimeOverflowError
from parasched._problem.instance import Instance, per_instance
from parasched._problem.tolerance import past
from parasched.possibilistic._readings import Floats


def foreign_reading(instance: Instance, known: Set[str]) -> str | None:
    """Why a model cannot tabulate the formulas, if it knows the job, its machine, and these."""
    laws = instance.laws
    if laws.states("setup"):
        return "it cannot state a setup formula"
    if laws.next:
        return f"it cannot state the formulas' state {quoted(next(iter(laws.next)))}"
    fixed = {*instance.inputs, "duration", *(() if "setups" in instance.effects else ["setup"])}
    for place, tree in list(laws.trees().items())[1:]:
        if others := sorted(tree.names() - fixed - known):
            return f"it cannot state {quoted(place)}, which reads {' and '.join(others)}"
    return None


class Tabulator:
    """It times a job by the checker's own code."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.timer = instance, FormulaTimer(instance, instance.laws)

    def timed(self, job: int, machine: int, position: int, start: float) -> Applied | None:
        """None if that is impossible. The overrun includes that of the job's own limits."""
        instance, timer, rules = self.instance, self.timer, self.instance.rules
        speed, learnt = instance.speed.item(machine), position ** instance.learning.item(machine)
        duration = instance.duration.item(job, machine, 0) / speed * learnt
        duration = max(duration, instance.min_duration.item(job, machine) / speed)
        timer.counts[machine], timer.states[machine] = position - 1, dict(instance.laws.first)
        try:
            timer.setup(job, machine, duration, 0.0, start)
            done = timer.finish(timer.run(start)[1])
        except TimeOverflowError:
            return None
        missed = past(done.start, rules.fixed_start.item(job))
        missed += past(done.end, rules.latest_end.item(job))
        return replace(done, overrun=done.overrun + missed) if missed else done


def terms_of(timed: Sequence[Applied], names: Set[str]) -> dict[str, Floats]:
    """By name, which is one of the formulas' measures or `overrun`."""
    return {
        name: np.array([it.overrun if name == "overrun" else it.terms[name] for it in timed])
        for name in sorted(names)
    }


@per_instance
def typical_work(instance: Instance) -> float:
    """The mean of the jobs' shortest lengths; by a formula, as a machine's first."""
    work = instance.processing_times()
    if instance.laws.states("work"):
        tabulator = Tabulator(instance)
        for j, k in np.argwhere(instance.eligible).tolist():
            start = max(instance.earliest_start.item(j), instance.available_from.item(k))
            if done := tabulator.timed(j, k, 1, start):
                work[j, k] = done.work
    return float(np.nanmin(work, axis=1).mean())
