"""What a Gantt chart shows of a schedule, whatever draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from parasched._problem.critical_path import CriticalPaths
from parasched._problem.delays import Delays
from parasched._problem.instance import Instance
from parasched._problem.measures import overruns
from parasched._problem.schedule import ScheduledJob
from parasched._problem.solution import Solution
from parasched._problem.timing import Step
from parasched._problem.tolerance import excess, past
from parasched._report.formula_facts import setup_of, steps_of
from parasched._report.use import Load, running_time, tool_loads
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
    steps: list[Step]

    @classmethod
    def of(cls, result: Solution) -> Timeline:
        instance = result.problem._instance
        steps = steps_of(instance, result.schedule)
        # Centroids do not add up along a chain, but each corner does: take the likely one.
        likely = instance.corners // 2
        bars = [_bar(instance, *it) for it in zip(result.schedule, steps, strict=True)]
        rows: list[list[Bar]] = [[] for _ in range(instance.m)]
        for bar in bars:
            rows[bar.machine].append(bar)
        last = max(reversed(steps), key=lambda step: step.end[likely], default=None)
        critical = set(CriticalPaths(Delays(instance, steps)).path(last.job) if last else ())
        for bar in bars:
            bar.critical = bar.job in critical
        makespan = max((bar.end for bar in bars), default=0)
        return cls(bars, rows, makespan, tool_loads(instance, steps), steps)

    @property
    def horizon(self) -> float:
        """Where the time axis ends. Later due dates stay off it, lest they squeeze the jobs."""
        ends = (max(bar.end, bar.spread[3] if bar.spread else 0) for bar in self.bars)
        return max(ends, default=0) or 1.0


def _bar(instance: Instance, entry: ScheduledJob, step: Step) -> Bar:
    j, k = step.job, step.machine
    bar = Bar(j, k, centroid(step.setup_start), setup_of(step), entry.start, entry.end)
    bar.setup_end, bar.overrun = centroid(step.setup_end), sum(overruns(instance, step))
    bar.wait = past(bar.start, bar.setup_end)
    if "calendars" in instance.effects:
        bar.paused = past(bar.end, bar.start + running_time(instance, j, k, bar.start, bar.end))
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


def _own_spread(instance: Instance, bar: Bar) -> Sequence[float] | None:
    """Where the job would end if its own duration alone varied, at the pace that it runs at."""
    table = instance.tables.columns["duration"].corners
    if table.shape[-1] == 1 or instance.laws.states("work"):  # a formula has no one pace
        return None
    written = table[bar.job, bar.machine if table.shape[1] > 1 else 0]
    read = instance.duration.item(bar.job, bar.machine, 0)
    running = running_time(instance, bar.job, bar.machine, bar.start, bar.end)
    work = max(running - bar.start * instance.deterioration.item(bar.job), 0.0)
    pace = work / read if read else 1 / instance.speed.item(bar.machine)
    return [bar.end + (float(corner) - read) * pace for corner in split_corners(written)]
