"""The starts that come with a schedule: their clock, their order, and their rounding."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import Any, Protocol

import numpy as np

from parasched._errors import InputError, quoted
from parasched._problem.checker import check_delayed, check_starts, with_short_waits
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.problem import Problem
from parasched._problem.schedule import ScheduleRow, parse_row, parse_schedule
from parasched._problem.wall_clock import Timescale
from parasched.possibilistic._numbers import centroid

Row = tuple[str, str, float | None]
_ANY_SCORE = Criterion(measure_score("makespan"))
# In seconds. A plan's dates are rounded to the second, and spreadsheets show only their minute.
_ROUNDED_UP, _CUT_OFF = 0.5001, 60.0


class Remarks(Protocol):
    def note(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...


class Use(Enum):
    """What becomes of the starts."""

    ORDER = auto()  # they only set the order
    KEEP = auto()
    START = auto()  # a solve begins from them, and they may be of an earlier problem


def as_kept(
    problem: Problem, given: Iterable[ScheduleRow], data: Mapping[str, Any], remarks: Remarks
) -> list[Row]:
    """Rows on the problem's clock, and by start unless they can be kept as they are listed."""
    rows = [parse_row(row, f"schedule[{i}]") for i, row in enumerate(given)]
    parse_schedule(problem._instance, rows)  # so that a fault is reported in its own row
    starts = on_clock_of(problem, [row[2] for row in rows], Timescale.of(data), Use.KEEP, remarks)
    rows = [(job, machine, start) for (job, machine, _), start in zip(rows, starts, strict=True)]
    places = list(start_places((machine, start, 0) for _, machine, start in rows))
    # Of jobs that start together, one that takes no time must go first.
    instance, turn = problem._instance, np.argsort(problem._instance.rules.topological)
    ties = (
        (0, turn[j]) if not instance.duration[j, k].any() and start is not None else (1, 0)
        for job, machine, start in rows
        for j, k in [(instance.job_index[job], instance.machine_index[machine])]
    )
    keys = list(zip(places, ties, strict=True))
    by_start = [rows[i] for i in sorted(range(len(rows)), key=keys.__getitem__)]
    # The order decides who gets a tool, so under shop rules a result may not be by start.
    kept = rows if by_start == rows or can_keep(problem, rows) else by_start
    return followers_put_off(problem, kept, remarks)


def start_places(rows: Iterable[tuple[str, float | None, float]]) -> Iterator[tuple[float, float]]:
    """Keys to sort (machine, start, turn) by. A row without a start stays behind the one above."""
    latest: dict[str, tuple[float, float]] = {}
    for machine, start, turn in rows:
        if start is not None:
            latest[machine] = start, turn
        yield latest.get(machine, (-math.inf, 0))


def followers_put_off(problem: Problem, rows: list[Row], remarks: Remarks) -> list[Row]:
    """Where an edit has moved a job behind those that come after it, they go along."""
    instance = problem._instance
    turn = {instance.job_index[job]: i for i, (job, *_) in enumerate(rows)}
    early = [
        (job, earlier)
        for job in turn
        for earlier in instance.rules.after.get(job, ())
        if turn.get(earlier, -1) > turn[job]
    ]
    if not early or all(row[2] is None for row in rows) or len(turn) < len(rows):
        return rows  # any fault of the list itself is reported later
    job, earlier = (quoted(instance.job_names[it]) for it in early[0])
    remarks.note(
        f"{job} comes after {earlier}, which now starts later, so it is put off behind that job"
        + (". So are others." if len(early) > 1 else ".")
    )
    plan = instance.rules.runnable(parse_schedule(instance, rows)[0], pins=False)
    return [rows[turn[job]] for job in plan.order.tolist() if job in turn]


def can_keep(problem: Problem, rows: Sequence[Row]) -> bool:
    with suppress(InputError):
        plan, starts = parse_schedule(problem._instance, rows)
        return bool(check_starts(problem._instance, plan, _ANY_SCORE, starts))
    return False


def on_clock_of(
    problem: Problem,
    starts: list[float | None],
    old: Timescale | None,
    use: Use,
    remarks: Remarks,
) -> list[float | None]:
    """Each keeps its date. But only an old plan can begin before time 0."""
    new = problem._timescale
    if not (new and old):
        return starts
    moved = [None if start is None else new.moved(start, old) for start in starts]
    if moved == starts:
        return starts
    then = f"{old.clock.origin:%Y-%m-%d %H:%M}"
    if use is Use.START or all(start is None or start >= 0 for start in moved):
        remarks.note(f"The plan counts from {then}; its times are moved to this problem's clock.")
        return moved
    if use is Use.KEEP:
        remarks.warn(
            f"The plan begins before time 0, so its starts count from time 0 and not from {then}; "
            f"to keep its dates, make that the problem's origin (--now {then.replace(' ', 'T')})."
        )
    later = Timescale(new.clock, old.unit)
    return [None if start is None else new.moved(start, later) for start in starts]


def unrounded(problem: Problem, rows: list[Row], dated: Collection[str]) -> list[Row]:
    """A job whose date is, but for rounding, the first moment at which it can start starts then."""
    instance, scale = problem._instance, problem._timescale
    if scale is None:
        return rows
    early = _ROUNDED_UP / scale.unit
    late = early if scale.unit == 1 else _CUT_OFF / scale.unit
    with suppress(InputError):  # it is reported when the plan is scored
        plan, starts = parse_schedule(instance, rows)
        rounded = {j for j in starts if instance.job_names[j] in dated}

        def near(jobs: Collection[int], bounds: dict[int, float]) -> dict[int, float]:
            timed = check_delayed(instance, plan, _ANY_SCORE, starts | bounds)
            steps = with_short_waits(instance, timed, _ANY_SCORE, starts.keys() - rounded).steps
            times = {step.job: centroid(step.start) for step in steps if step.job in jobs}
            return {j: at for j, at in times.items() if starts[j] - early < at < starts[j] + late}

        def held(jobs: Collection[int]) -> dict[int, float]:
            return near(jobs, {j: starts[j] - early for j in jobs})

        def at_holds(reach: float) -> dict[int, float]:
            """Each may be held until the first multiple of the step that its date stands for."""
            firsts = {j: math.ceil((starts[j] - early) / step) * step for j in rounded}
            return near(rounded, {j: at for j, at in firsts.items() if at < starts[j] + reach})

        if not (step := instance.laws.hold_step):
            # The second time, the jobs that nothing holds back are at their dates.
            starts |= held(held(rounded))
        else:
            # Only if that leaves some unexplained have the dates lost their seconds.
            found = at_holds(early)
            if len(found) < len(rounded) and len(cut_off := at_holds(late)) > len(found):
                found = cut_off
            starts |= found
        return [(job, machine, starts.get(instance.job_index[job])) for job, machine, _ in rows]
    return rows
