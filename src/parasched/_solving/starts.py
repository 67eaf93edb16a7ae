"""Schedules that users hand in: a result, its dictionary, a file, or plain rows."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from parasched._errors import InputError, located
from parasched._files.sheets.grid import Findings, Guess
from parasched._files.sheets.options import SheetOptions
from parasched._files.typed_times import TypedTime, typed_time
from parasched._problem import limits
from parasched._problem.checker import check_assignment
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.given_starts import Use, as_kept
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.problem import Problem
from parasched._problem.records import Objective, Settings
from parasched._problem.schedule import ScheduleRow, parse_schedule
from parasched._problem.tables import check_ranges
from parasched._problem.validation import validated
from parasched._problem.wall_clock import Timescale
from parasched._report.result import Result
from parasched._solving.freezing import frozen
from parasched._solving.replanning import OldPlan, is_number
from parasched.possibilistic._scores import Range

GivenSchedule = Result | Mapping[str, Any] | Iterable[ScheduleRow] | str | os.PathLike[str]


@dataclass(frozen=True)
class Given:
    """One plan, or a front's several, with any starts and ranges that came along."""

    plans: tuple[Plan, ...]
    starts: tuple[dict[int, float], ...]
    ranges: dict[str, Range]
    ranges_proven: bool
    is_front: bool
    notes: list[str]
    warnings: list[str]
    old: OldPlan | None = None
    spans: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # as a result states


def naming_source(schedule: GivenSchedule) -> AbstractContextManager[None]:
    return located(schedule) if isinstance(schedule, str | os.PathLike) else nullcontext()


def read_given(
    problem: Problem,
    schedule: GivenSchedule,
    pick: int | None = None,
    options: SheetOptions | None = None,
    keep_starts: bool = False,
) -> Given:
    """A schedule of this very problem. Where jobs may be held, its starts are a part of it."""
    keep_starts = keep_starts or problem._instance.keeps_starts
    data, notes = _loaded(problem, schedule, options, Use.KEEP if keep_starts else Use.ORDER)
    with naming_source(schedule):
        schedules = [_rows(point) for point in _points(data, pick)]
        if keep_starts:
            schedules = [as_kept(problem, rows, data, Findings(notes=notes)) for rows in schedules]
        parsed = [parse_schedule(problem._instance, rows) for rows in schedules]
        given = _given(problem, parsed, data, notes, schedule, pick)
        return replace(given, spans=_spans(data))


def _spans(data: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    rows = data.get("schedule")
    return {
        row["job"]: (row["start"], row["end"])
        for row in (rows if isinstance(rows, list) else ())
        if isinstance(row, Mapping) and isinstance(row.get("job"), str)
        if is_number(row.get("start")) and is_number(row.get("end"))
    }


def read_start(
    problem: Problem,
    schedule: GivenSchedule,
    freeze: TypedTime | None = None,
    pick: int | None = None,
    options: SheetOptions | None = None,
    filed: Problem | None = None,
) -> tuple[Problem, Given]:
    """A schedule of this problem or an earlier version of it, and the problem that results.

    `filed` is the problem before any "what if", on which the old plan is measured.
    """
    data, notes = _loaded(problem, schedule, options, Use.START)
    with located("freeze"):
        examples = "12, 8h, 2027-03-01T14:00 or inf"
        until = None if freeze is None else typed_time(problem, freeze, examples)
    with naming_source(schedule):
        scale, filed = Timescale.of(data), filed or problem
        olds = [OldPlan.read(problem, list(_rows(p)), p, scale) for p in _points(data, pick)]
        problem, fixed = olds[0].as_planned_machines(problem), frozenset[str]()
        if until is not None:
            problem, fixed = frozen(problem, olds[0], until)
        olds[0] = replace(olds[0].measured(filed._instance), frozen=fixed)
        olds = [old.unblocked(problem._instance) for old in olds]
        parsed = [(old.plan(problem._instance), dict[int, float]()) for old in olds]
        given = replace(_given(problem, parsed, data, notes, schedule, pick), old=olds[0])
    return problem, _under_formulas(problem._instance, given, olds)


def _under_formulas(instance: Instance, given: Given, olds: list[OldPlan]) -> Given:
    """With the holds that the old starts imply, and without the plans that are now impossible."""
    if not instance.tables.formulas.section:
        return given
    plans, fault = [], ""
    for plan, old in zip(given.plans, olds, strict=True):
        try:
            plans.append(old.with_holds(instance, plan))
        except TimeOverflowError as error:
            fault = str(error).rpartition("; ")[0]
    notes = [f"The old plan is impossible now, so it is no start: {fault}."] * (not plans)
    old = replace(olds[0], notes=tuple(notes))
    return replace(given, plans=tuple(plans), starts=given.starts[: len(plans)], old=old)


def _loaded(
    problem: Problem, schedule: GivenSchedule, options: SheetOptions | None, use: Use
) -> tuple[Mapping[str, Any], list[str]]:
    notes: list[str] = []
    data: Any = schedule.to_dict() if isinstance(schedule, Result) else schedule
    if isinstance(schedule, str | os.PathLike):
        from parasched._files.schedules import read_schedule

        data, notes = read_schedule(schedule, problem, options or SheetOptions(), use)
    data = data if isinstance(data, Mapping) else {"schedule": data}
    with naming_source(schedule):
        limits.check_version(data.get("version", limits.FORMAT_VERSION))
    return data, notes


def _given(
    problem: Problem,
    parsed: list[tuple[Plan, dict[int, float]]],
    data: Mapping[str, Any],
    notes: list[str],
    source: GivenSchedule,
    pick: int | None,
) -> Given:
    plans, starts = zip(*parsed, strict=True)
    for plan in plans:
        check_assignment(problem._instance, plan)
    objective: Objective = validated(
        Settings, {"objective": {"ranges": data.get("ranges") or {}}}
    ).objective
    check_ranges(objective)
    ranges = {str(goal): ends for goal, ends in objective.ranges.items()}
    name = f"{Path(source).name}: " if isinstance(source, str | os.PathLike) else ""
    warnings = [name + note for note in notes if isinstance(note, Guess)]
    is_front = pick is None and data.get("front") is not None
    return Given(
        plans, starts, ranges, data.get("ranges_proven") is True, is_front, notes, warnings
    )


def _points(data: Mapping[str, Any], pick: int | None) -> list[Any]:
    front = data.get("front")
    if front is None:
        return [data]
    if not isinstance(front, list) or not front:
        raise InputError("front: it holds no schedules; give a result that parasched wrote")
    if pick is not None and not 1 <= pick <= len(front):
        raise InputError(f"the front has no point {pick}; pick from 1 to {len(front)}")
    return front if pick is None else [front[pick - 1]]


def _rows(point: Any) -> Iterable[ScheduleRow]:
    rows = point.get("schedule") if isinstance(point, Mapping) else None
    if not isinstance(rows, Iterable) or isinstance(rows, str | Mapping):
        raise InputError("there is no 'schedule' list; give a result, or rows of job and machine")
    return rows
