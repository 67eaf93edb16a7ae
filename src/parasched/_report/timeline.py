"""What a Gantt chart shows of a schedule, whatever draws it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from parasched._problem.instance import Instance
from parasched._problem.measures import excess
from parasched._problem.schedule import ScheduledJob
from parasched._problem.solution import Solution
from parasched._report.critical import Link, critical_path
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


@dataclass(frozen=True)
class Timeline:
    """The bars in the schedule's order, and again by machine."""

    bars: list[Bar]
    rows: list[list[Bar]]
    makespan: float

    @classmethod
    def of(cls, result: Solution) -> Timeline:
        instance = result.problem._instance
        bars: list[Bar] = []
        rows: list[list[Bar]] = [[] for _ in range(instance.m)]
        links: list[Link] = []
        last_on: dict[int, int] = {}
        holder: dict[int, int] = {}
        for i, entry in enumerate(result.schedule):
            j, k = instance.job_index[entry.job], instance.machine_index[entry.machine]
            bar = _bar(instance, entry, j, k, rows[k][-1] if rows[k] else None)
            before = {tool: holder[tool] for tool in instance.tools[j] if tool in holder}
            if bar.wait:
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
        for i in critical_path(starts, ends, links):
            bars[i].critical = True
        return cls(bars, rows, max(bar.end for bar in bars))

    @property
    def horizon(self) -> float:
        """Where the time axis ends. Later due dates stay off it, lest they squeeze the jobs."""
        return max(max(bar.end, bar.spread[3] if bar.spread else 0) for bar in self.bars) or 1.0

    @property
    def late(self) -> list[Bar]:
        """The latest first."""
        return sorted((bar for bar in self.bars if bar.late), key=lambda bar: -bar.late)


def _bar(instance: Instance, entry: ScheduledJob, j: int, k: int, previous: Bar | None) -> Bar:
    free = previous.end if previous else float(instance.available_from[k])
    earlier = instance.family[previous.job] if previous else instance.no_family
    setup = float(instance.setups.lookup(k, earlier, instance.family[j]))
    bar = Bar(j, k, free, setup, entry.start, entry.end)
    if not math.isclose(entry.start, free + setup, rel_tol=1e-9):
        bar.wait = max(entry.start - free - setup, 0.0)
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
    if table.shape[-1] == 1:
        return None
    written = table[bar.job, bar.machine if table.shape[1] > 1 else 0]
    read = instance.duration.item(bar.job, bar.machine, 0)
    work = max(bar.end - bar.start * (1 + instance.deterioration.item(bar.job)), 0.0)
    pace = work / read if read else 1 / instance.speed.item(bar.machine)
    return [bar.end + (float(corner) - read) * pace for corner in split_corners(written)]


def _cause_of_wait(instance: Instance, bar: Bar, tools_free: dict[int, float]) -> str:
    causes = [(instance.release.item(bar.job), "for its release")]
    causes += [(end, f"for {instance.tool_names[tool]}") for tool, end in tools_free.items()]
    until, cause = max(causes)
    # Nobody waits by choice under `carry`, where centroids need not meet.
    is_forced = instance.carries or math.isclose(until, bar.start, rel_tol=1e-9)
    return cause if is_forced else "as planned"
