"""Why a job starts when it does, and why it breaks a hard limit, in words."""

from __future__ import annotations

from collections.abc import Sequence

from parasched._errors import quoted
from parasched._problem.instance import Instance
from parasched._problem.measures import overruns
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step

_NAMED_JOBS = 5


def cause_of_start(instance: Instance, step: Step) -> str:
    """A noun phrase for what holds it until its start."""
    cause, machine = step.ruled[-1].cause, quoted(instance.machine_names[step.machine])
    other = f"job {quoted(instance.job_names[cause.job])}"
    if step.start[-1] > cause.until:
        which = "a long enough" if instance.rules.unbroken[step.job] else "the next"
        return f"{which} shift of {machine}"
    if (
        step.setup
        and instance.rules.crew[step.machine] >= 0
        and step.ruled[-1].setup_end == cause.until
    ):
        return f"its setup by a crew, which can begin at {step.ruled[-1].setup_start:.14g},"
    if cause.kind == "machine":
        setup = f", with a setup of {step.setup:g}," if step.setup else ""
        return f"{'the opening of' if cause.job == NOBODY else f'{other} on'} {machine}{setup}"
    if cause.kind == "tool":
        tool = quoted(instance.tool_names[cause.tool])
        return f"the tool {tool}" if cause.job == NOBODY else f"{other}, which has the tool {tool},"
    return {
        "after": f"{other}, which it comes after,",
        "release": "its release",
        "appointment": "its appointment",
        "choice": "the plan",
    }[cause.kind]


def overrun_notes(instance: Instance, steps: Sequence[Step]) -> list[str]:
    """A sentence for each of the worst jobs."""
    faults = sorted(((overruns(instance, s), s) for s in steps), key=lambda it: -sum(it[0]))
    notes = [_overrun_note(instance, step, *parts) for parts, step in faults if any(parts)]
    more = len(notes) - _NAMED_JOBS
    return notes[:_NAMED_JOBS] + [f"{more:,} more jobs overrun."] * (more > 0)


def _overrun_note(instance: Instance, step: Step, at_start: float, at_end: float) -> str:
    faults = [f"starts {at_start:g} after its appointment"] * (at_start > 0)
    faults += [f"ends {at_end:g} after its latest end"] * (at_end > 0)
    start, end = step.start[-1], step.end[-1]
    reasons = [f"{cause_of_start(instance, step)} holds it until {start:.14g}"] * (start > 0)
    if at_end:
        length = step.work[-1] + instance.deterioration.item(step.job) * start
        pause = f" and pauses for {end - start - length:g}" * (end - start > 1.000001 * length)
        reasons.append(f"it takes {length:g}{pause}")
    name = quoted(instance.job_names[step.job])
    return f"Job {name} {' and '.join(faults)}: {', and '.join(reasons)}."
