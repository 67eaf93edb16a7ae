"""What a Gantt chart shows of a schedule, whatever draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from parasched._problem.instance import Instance
from parasched._problem.measures import overruns
from parasched._problem.schedule import ScheduledJob, parse_schedule
from parasched._problem.solution import Solution
from parasched._problem.timing import Step, time_plan
from parasched._problem.tolerance import excess, past
from parasched._report.critical import Link, critical_path
from parasched._report.use import Load, tool_loads
from parasched.possibilistic._numbers import centroid
from parasched.possibilistic._readings import split_corners


@dataclass(slots=True)
class Bar:
    """A job. Its machine comes `free`, is set up, waits, and runs it from `start` to `end`."""

    job: int
    machine: int
    free: float
    setup: float
    start: float
    end: float
    wait: float = 0.0
    waits_for: str = ""
    due: float | None = None
    late: float = 0.0
    # Under `carry`, how late it is if it ends at its latest and is due at its earliest.
    late_at_worst: float = 0.0
    # The four corners of its end, if that is fuzzy.
    spread: tuple[float, ...] | None = None
    critical: bool = False
    setup_end: float = 0.0  # with a crew, `free` is when the setup starts
    paused: float = 0.0
    overrun: float = 0.0


@dataclass(frozen=True)
class Timeline:
    """The bars in the schedule's order, and again by machine."""

    bars: list[Bar]
    rows: list[list[Bar]]
    makespan: float
    loads: list[Load]

    @classmethod
    def of(cls, result: Solution) -> Timeline:
        instance = result.problem._instance
        steps = _ruled_steps(result) if instance.is_ruled else []
        bars: list[Bar] = []
        rows: list[list[Bar]] = [[] for _ in range(instance.m)]
        links: list[Link] = []
        last_on: dict[int, int] = {}
        holder: dict[int, int] = {}
        for i, entry in enumerate(result.schedule):
            j, k = instance.job_index[entry.job], instance.machine_index[entry.machine]
            bar = _bar(instance, entry, j, k, rows[k][-1] if rows[k] else None)
            before = {tool: holder[tool] for tool in instance.tools[j] if tool in holder}
            if steps:
                _apply_rules(instance, bar, steps[i])
            elif bar.wait:
                tools_free = {tool: bars[h].end for tool, h in before.items()}
                bar.waits_for = _cause_of_wait(instance, bar, tools_free)
            links += [(h, i, 0.0) for h in before.values()]
            if k in last_on:
                links.append((last_on[k], i, bar.setup))
            last_on[k] = i
            holder |= dict.fromkeys(instance.tools[j], i)
            bars.append(bar)
            rows[k].append(bar)
        # Centroids do not add up along a chain, but each corner does: take the likely one.
        starts = [e.fuzzy_start[2] if e.fuzzy_start else e.start for e in result.schedule]
        ends = [e.fuzzy_end[2] if e.fuzzy_end else e.end for e in result.schedule]
        for i in (
            _chain_of_causes(steps) if instance.is_ruled else critical_path(starts, ends, links)
        ):
            bars[i].critical = True
        return cls(
            bars, rows, max((bar.end for bar in bars), default=0), tool_loads(instance, steps)
        )

    @property
    def horizon(self) -> float:
        """Where the time axis ends. Later due dates stay off it, lest they squeeze the jobs."""
        ends = (max(bar.end, bar.spread[3] if bar.spread else 0) for bar in self.bars)
        return max(ends, default=0) or 1.0

    @property
    def late(self) -> list[Bar]:
        """The latest first."""
        return sorted((bar for bar in self.bars if bar.late), key=lambda bar: -bar.late)


def _bar(instance: Instance, entry: ScheduledJob, j: int, k: int, previous: Bar | None) -> Bar:
    free = previous.end if previous else float(instance.available_from[k])
    earlier = instance.family[previous.job] if previous else instance.no_family
    setup = float(instance.setups.lookup(k, earlier, instance.family[j]))
    bar = Bar(j, k, free, setup, entry.start, entry.end, setup_end=free + setup)
    bar.wait = past(entry.start, free + setup)
    if instance.has_due[j]:
        due = instance.due_late[j].tolist()
        bar.due = centroid(due)
        bar.late = excess(entry.end, bar.due)
        if entry.fuzzy_end:
            bar.late_at_worst = excess(entry.fuzzy_end[3], due[0])
    corners = entry.fuzzy_end or _own_spread(instance, bar)
    if corners and corners[3] > corners[0]:
        bar.spread = tuple(corners)
    return bar


def _ruled_steps(result: Solution) -> list[Step]:
    instance = result.problem._instance
    plan, starts = parse_schedule(instance, result.schedule)
    return time_plan(instance, plan, starts if instance.waits else None)


def _apply_rules(instance: Instance, bar: Bar, step: Step) -> None:
    rules, times = instance.rules, step.ruled[len(step.ruled) // 2]
    calendar, cause = rules.calendars[bar.machine], times.cause
    if step.setup:
        bar.free = centroid([corner.setup_start for corner in step.ruled])
    bar.setup_end = centroid([corner.setup_end for corner in step.ruled])
    bar.wait = past(bar.start, bar.setup_end)
    bar.overrun = sum(overruns(instance, step))
    bar.paused = past(bar.end, bar.start + calendar.open_time(bar.start, bar.end))
    reasons = {
        "machine": "for the next shift",
        "release": "for its release",
        "after": f"for {instance.job_names[cause.job]}",
        "tool": f"for {instance.tool_names[cause.tool]}" if cause.tool >= 0 else "",
        "appointment": "for its appointment",
        "choice": "as planned",
    }
    bar.waits_for = reasons[cause.kind] if bar.wait else ""


def _chain_of_causes(steps: list[Step]) -> list[int]:
    """From the job that ends last, back through those that each one waited for."""
    place, corner = (
        {step.job: i for i, step in enumerate(steps)},
        len(steps[0].end) // 2 if steps else 0,
    )
    chain = [max(place.values(), key=lambda i: (steps[i].end[corner], i))] if steps else []
    while chain and (earlier := steps[chain[-1]].ruled[corner].cause.job) in place:
        chain.append(place[earlier])
    return chain


def _own_spread(instance: Instance, bar: Bar) -> Sequence[float] | None:
    """Where the job would end if its own duration alone varied, at the pace that it runs at."""
    table = instance.tables.columns["duration"].corners
    if table.shape[-1] == 1:
        return None
    written = table[bar.job, bar.machine if table.shape[1] > 1 else 0]
    read = instance.duration.item(bar.job, bar.machine, 0)
    running = instance.rules.calendars[bar.machine].open_time(bar.start, bar.end)
    work = max(running - bar.start * instance.deterioration.item(bar.job), 0.0)
    pace = work / read if read else 1 / instance.speed.item(bar.machine)
    return [bar.end + (float(corner) - read) * pace for corner in split_corners(written)]


def _cause_of_wait(instance: Instance, bar: Bar, tools_free: dict[int, float]) -> str:
    causes = [(instance.release.item(bar.job), "for its release")]
    causes += [(end, f"for {instance.tool_names[tool]}") for tool, end in tools_free.items()]
    until, cause = max(causes)
    # Nobody waits by choice under `carry`, where centroids need not meet.
    is_forced = instance.carries or not past(bar.start, until)
    return cause if is_forced else "as planned"
