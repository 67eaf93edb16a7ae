"""Why a job starts when it does, and why it breaks a hard limit, in words."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from parasched._errors import quoted
from parasched._problem.instance import Instance
from parasched._problem.measures import overruns
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step
from parasched._problem.tolerance import past

_NAMED_JOBS = 5


class Cause(NamedTuple):
    """What a job's start waits for last: until when, which kind of thing, and whose job or tool."""

    until: float
    kind: str  # machine, release, after, tool, appointment or choice
    job: int = NOBODY
    tool: int = NOBODY


def causes_of_starts(instance: Instance, steps: Sequence[Step]) -> list[Cause]:
    """By step, in its last corner. Of those that end together, another job is named first."""
    rules, causes, ends = instance.rules, [], dict[int, float]()
    machines = [Cause(time, "machine") for time in instance.available_from.tolist()]
    for step in steps:
        job, k = step.job, step.machine
        waits = [Cause(instance.release.item(job), "release")]
        waits += [Cause(ends[i] + lag, "after", i) for i, lag in rules.after.get(job, {}).items()]
        waits += [Cause(until, "tool", *held) for until, *held in step.handovers[-1]]
        before_setup = (
            max(machines[k], *waits) if step.setup and rules.crew[k] >= 0 else machines[k]
        )
        waits.append(before_setup._replace(until=step.setup_end[-1]))
        if (appointment := rules.fixed_start.item(job)) >= 0:
            waits.append(Cause(appointment, "appointment"))
        cause = max(waits, key=lambda it: (it.until, it.job != NOBODY))
        opens = rules.calendar_of(job, k).stretch(cause.until)[0]
        causes.append(Cause(step.not_before, "choice") if past(step.not_before, opens) else cause)
        ends[job], machines[k] = step.end[-1], Cause(step.end[-1], "machine", job)
    return causes


def cause_in_words(instance: Instance, step: Step, cause: Cause) -> str:
    """A noun phrase for what holds a job until its start."""
    machine = quoted(instance.machine_names[step.machine])
    other = f"job {quoted(instance.job_names[cause.job])}"
    if past(step.start[-1], cause.until):
        which = "a long enough" if instance.rules.unbroken[step.job] else "the next"
        return f"{which} shift of {_shift_owners(instance, step)}"
    if step.setup and instance.rules.crew[step.machine] >= 0 and step.setup_end[-1] == cause.until:
        return f"its setup by a crew, which can begin at {step.setup_start[-1]:.14g},"
    if cause.kind == "machine":
        setup = f", with a setup of {step.setup:g}," if step.setup else ""
        return f"{'the opening of' if cause.job == NOBODY else f'{other} on'} {machine}{setup}"
    if cause.kind == "tool":
        return f"{other}, which has the tool {quoted(instance.tool_names[cause.tool])},"
    return {
        "after": f"{other}, which it comes after,",
        "release": "its release",
        "appointment": "its appointment",
        "choice": "its hold" if step.applied else "the plan",
    }[cause.kind]


def _shift_owners(instance: Instance, step: Step) -> str:
    """The machine and the job's tools, as far as they have calendars."""
    rules, k = instance.rules, step.machine
    names = [instance.tool_names[t] for t, _ in rules.holds(step.job, k) if rules.tool_calendars[t]]
    is_named = rules.calendars[k] or not names
    return " and ".join(map(quoted, [instance.machine_names[k]] * bool(is_named) + names))


def paused_before_a_wait(instance: Instance, steps: Sequence[Step]) -> list[int]:
    """The jobs that pause, of those that another must soon follow."""
    rules = instance.rules
    return [
        step.job
        for step in (steps if rules.within else ())
        if rules.may_be_held[step.job] and step.end[0] > step.start[0]
        if past(step.end[0], rules.calendar_of(step.job, step.machine).stretch(step.start[0])[1])
    ]


def back_without_a_setup(instance: Instance, steps: Sequence[Step]) -> list[int]:
    """The jobs whose mould comes back from another machine to one that counts as set up for it.

    A mould is a tool that exists once, and that the jobs of one family hold.
    """
    if "setups" not in instance.effects or not any(instance.tools):
        return []
    families, owners = instance.tables.families, dict[int, set[str]]()
    for job, tools in enumerate(instance.tools):
        for tool in tools:
            owners.setdefault(tool, set()).add(families[job])
    last, where = dict(instance.tables.rules.of_machines("initial_family")), dict[int, int]()
    found = []
    for step in steps:
        job, k = step.job, step.machine
        moulds = [tool for tool in instance.tools[job] if len(owners[tool]) == 1]
        if any(where.get(tool, k) != k for tool in moulds) and last.get(k) == families[job]:
            found += [job] * bool(not step.setup and instance.setups.block[k])
        where |= dict.fromkeys(moulds, k)
        last[k] = families[job]
    return found


def overrun_notes(
    instance: Instance, steps: Sequence[Step], date: Callable[[float], str | None]
) -> list[str]:
    """A sentence for each of the worst jobs. `date` words a time, if the problem has dates."""
    causes, amounts = causes_of_starts(instance, steps), [sum(overruns(instance, s)) for s in steps]
    faults = sorted((i for i, amount in enumerate(amounts) if amount), key=lambda i: -amounts[i])
    notes = [_overrun_note(instance, steps[i], causes[i], date) for i in faults[:_NAMED_JOBS]]
    more = len(faults) - _NAMED_JOBS
    return notes + [f"{more:,} more jobs overrun."] * (more > 0)


def _overrun_note(
    instance: Instance, step: Step, cause: Cause, date: Callable[[float], str | None]
) -> str:
    at_start, at_end, own, _ = overruns(instance, step)
    faults = [f"starts {at_start:g} after its appointment"] * (at_start > 0)
    faults += [f"ends {at_end:g} after its latest end"] * (at_end > 0)
    for earlier, by in step.waited:
        wait, other = instance.rules.within[step.job][earlier], instance.job_names[earlier]
        faults.append(f"waits {wait + by:g} after {quoted(other)}, where {wait:g} is allowed")
    if own:
        formula = instance.laws.sources["formulas.overrun"].text
        faults.append(f"breaks the limit {quoted(formula)} by {own:g}")
    start, end = step.start[-1], step.end[-1]
    begins, ends = (date(time) or f"{time:.14g}" for time in (start, end))
    reasons = [f"{cause_in_words(instance, step, cause)} holds it until {begins}"] * (start > 0)
    if at_end:
        length = step.work[-1] + instance.deterioration.item(step.job) * start
        pause = f" and pauses for {end - start - length:g}" * (end - start > 1.000001 * length)
        reasons.append(f"it takes {length:g}{pause}")
    name = quoted(instance.job_names[step.job])
    if own and not (at_start or at_end or step.waited):
        machine = quoted(instance.machine_names[step.machine])
        reasons = [f"it runs on {machine} from {begins} to {ends}"]
    return f"Job {name} {' and '.join(faults)}: {', and '.join(reasons)}."
