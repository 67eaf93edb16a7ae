"""How much of their open time the machines work, and how many of each tool are in use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice

from parasched._problem.calendar import Calendar, Span
from parasched._problem.instance import Instance
from parasched._problem.schedule import ScheduledJob
from parasched._problem.solution import Solution
from parasched._problem.timing import Step

# More closed spans than this would only tint a chart, and more tools crowd it.
_MOST_SPANS, _MOST_TOOLS = 3000, 6


def running_time(instance: Instance, job: int, machine: int, start: float, end: float) -> float:
    """Without its pauses."""
    calendar = instance.rules.calendar_of(job, machine)
    return calendar.open_time(start, end) if calendar else end - start


def working_time(instance: Instance, jobs: Iterable[ScheduledJob]) -> float:
    job, machine = instance.job_index, instance.machine_index
    return sum(
        running_time(instance, job[it.job], machine[it.machine], it.start, it.end) for it in jobs
    )


def busy_share(result: Solution, machine: str, jobs: Iterable[ScheduledJob]) -> float:
    """Of the machine's open time, until the last job of all ends."""
    instance = result.problem._instance
    calendar = instance.rules.calendars[instance.machine_index[machine]]
    return working_time(instance, jobs) / (calendar.open_time(0, result.measures["makespan"]) or 1)


def closed_spans(calendar: Calendar, until: float) -> list[Span]:
    opened = (
        list(islice(calendar.open_spans(0, until), _MOST_SPANS + 1)) if calendar else [(0, until)]
    )
    edges = [0.0, *(time for span in opened for time in span), until]
    spans = [span for span in zip(edges[::2], edges[1::2], strict=True) if span[1] > span[0]]
    return spans if len(opened) <= _MOST_SPANS else []


@dataclass(frozen=True)
class Load:
    """From each of `times` on, so many of a tool are held."""

    name: str
    count: int
    times: list[float]
    held: list[int]
    calendar: Calendar


def tool_loads(instance: Instance, steps: Sequence[Step]) -> list[Load]:
    """Of crews, and of tools that are counted or have hours. Under `carry`, as is most likely."""
    rules, changes = instance.rules, dict[int, Counter[float]]()
    calendars = rules.tool_calendars
    for step in steps:
        crew, likely = int(rules.crew[step.machine]), instance.corners // 2
        is_crewed = crew >= 0 and step.setup > 0
        begins = (step.setup_start if is_crewed else step.start)[likely]
        holds = [(crew, 1, begins, step.setup_end[likely])] * is_crewed
        needs = rules.holds(step.job, step.machine)
        own = (it for it in needs if rules.counts[it[0]] > 1 or calendars[it[0]])
        holds += [(tool, amount, begins, step.end[likely]) for tool, amount in own]
        for tool, amount, begin, end in holds:
            changes.setdefault(tool, Counter()).update({begin: amount})
            changes[tool].subtract({end: amount})
    loads = []
    # A single tool's lane says least, so it is the first to be left out.
    for tool in sorted(changes, key=lambda t: rules.counts[t] == 1 and t not in rules.crew)[
        :_MOST_TOOLS
    ]:
        own_changes = changes[tool]
        moments = sorted(own_changes)
        held = list(accumulate(own_changes[time] for time in moments))
        if (stride := len(moments) // _MOST_SPANS) > 1:  # a chart could not tell them apart
            held = [max(held[i : i + stride]) for i in range(0, len(held), stride)] + held[-1:]
            moments = moments[::stride] + moments[-1:]
        loads.append(
            Load(instance.tool_names[tool], rules.counts[tool], moments, held, calendars[tool])
        )
    return loads
