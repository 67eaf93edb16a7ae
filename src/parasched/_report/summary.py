"""A result in the plain words that head its chart."""

from __future__ import annotations

from dataclasses import dataclass

from parasched._problem.orders import orders_of, standings
from parasched._problem.solution import Solution
from parasched._problem.traits import MEASURES
from parasched._report.clock import Clock
from parasched._report.timeline import Bar, Timeline
from parasched._report.use import running_time
from parasched._report.wording import (
    count,
    measure_name,
    number,
    objective_name,
    printable,
    skipped_line,
    verdict,
)


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    note: str
    is_warning: bool = False


@dataclass(frozen=True)
class MachineUse:
    """Working and setting up are shares of its open time until the last job of all ends."""

    jobs: int
    working: float
    setting_up: float


def shortened(name: str, width: int) -> str:
    """Cut in the middle, since long names often differ only at their ends."""
    text = printable(name)
    tail = width // 3
    return text if len(text) <= width else f"{text[: width - tail - 1]}…{text[-tail:]}"


def goal_name(goal: str) -> str:
    """A user's own keeps its case, as in kWh."""
    return measure_name(goal).capitalize() if goal in MEASURES else measure_name(goal)


def objective_headline(result: Solution) -> Headline:
    label = f"Objective: {objective_name(result)}"
    return Headline(label, number(result.objective or 0), verdict(result))


def headlines(
    result: Solution, timeline: Timeline, clock: Clock, first: Headline
) -> list[Headline]:
    lines = [first, end_headline(timeline, clock), late_headline(result, timeline, clock)]
    if result.overrun:
        jobs = sum(bar.overrun > 0 for bar in timeline.bars)
        why = printable(" ".join(result.overruns)) if jobs == 1 else f"{jobs:,} jobs miss them."
        is_time = not result.problem._instance.laws.states("overrun")
        amount = clock.span(result.overrun) if is_time else number(result.overrun)
        lines.insert(0, Headline("Hard limits missed by", amount, why, True))
    if own := list(result.problem._instance.laws.terms):
        lines += _own_headline(result, own)
    if result.skipped:
        lines.append(
            Headline("Skipped", count(len(result.skipped), "job"), skipped_line(result), True)
        )
    return lines


def _own_headline(result: Solution, names: list[str]) -> list[Headline]:
    """The first of the user's measures, with the others below it, unless it is the objective."""
    if result.problem._instance.goals == dict.fromkeys(names[:1], 1.0):
        names = names[1:]
    values = [(shortened(name, 40), number(result.measures[name])) for name in names]
    others = " ".join(f"{name}: {value}." for name, value in values[1:])
    return [Headline(name, value, others) for name, value in values[:1]]


def end_headline(timeline: Timeline, clock: Clock) -> Headline:
    path = f"The critical path has {count(sum(bar.critical for bar in timeline.bars), 'job')}."
    span, date = clock.span(timeline.makespan), clock.date(timeline.makespan)
    if date is None:
        return Headline("Last job ends", span, path)
    return Headline("Last job ends", date, f"That is {span} from the start. {path}")


def late_headline(result: Solution, timeline: Timeline, clock: Clock) -> Headline:
    instance = result.problem._instance
    noun = orders_of(instance).noun
    label, skipped = f"Late {noun}s", [instance.job_index[job] for job in result.skipped]
    if not instance.has_due.any():
        return Headline(label, "None", "No job has a due date.")
    orders = standings(instance, {bar.job: bar.end for bar in timeline.bars})
    delays = [it.late_by for it in orders.values() if it.late_by]
    of_job = orders_of(instance).of_job
    at_risk = {of_job[bar.job] for bar in timeline.bars if bar.late_at_worst > 0}
    risky = sum(not orders[order].late_by for order in at_risk)
    notes = [f"The longest delay is {clock.span(max(delays))}."] if delays else []
    if unmet := {of_job[job] for job in skipped if instance.has_due[job]}:
        notes.append(f"{count(len(unmet), noun)} with a due date {_is(len(unmet))} skipped.")
    elif not delays:
        notes.append(
            f"Every {noun} that is made is on time." if skipped else "Every due date is met."
        )
    notes += [f"In the worst case, {risky:,}{' more' * bool(delays)} could be late."] * bool(risky)
    value = f"{len(delays):,} of {len(orders):,}" if delays else "None"
    return Headline(label, value, " ".join(notes), is_warning=bool(delays))


def _is(amount: int) -> str:
    return "is" if amount == 1 else "are"


def machine_uses(result: Solution, timeline: Timeline) -> list[MachineUse]:
    instance = result.problem._instance

    def use(name: str, bars: list[Bar]) -> MachineUse:
        calendar = instance.rules.calendars[instance.machine_index[name]]
        total = calendar.open_time(0, timeline.makespan) or 1.0
        runs = (running_time(instance, it.job, it.machine, it.start, it.end) for it in bars)
        working = sum(runs) / total
        return MachineUse(len(bars), working, sum(bar.setup for bar in bars) / total)

    return list(map(use, result.problem.machine_names, timeline.rows))
