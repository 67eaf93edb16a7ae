"""A plan of an earlier version of the problem, fitted to this one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import numpy as np

from parasched._errors import InputError, quoted
from parasched._problem.baseline import Baseline, machine_for
from parasched._problem.calendar import Calendar
from parasched._problem.chains import backlog
from parasched._problem.checker import check_delayed
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.effects import COUPLING
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.holding_back import held_back
from parasched._problem.instance import Instance
from parasched._problem.measures import measure, measures_of_ends
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.problem import Problem
from parasched._problem.schedule import ScheduledJob, ScheduleRow, parse_row
from parasched._problem.timing import Step, time_plan
from parasched._problem.tolerance import past, tolerance
from parasched._problem.wall_clock import Timescale
from parasched.heuristics._starts.greedy import shortest_durations
from parasched.possibilistic._numbers import centroid


@dataclass(frozen=True)
class OldPlan(Baseline):
    """`ends` has only those that the plan states, until it is `measured`."""

    notes: tuple[str, ...] = ()

    @classmethod
    def read(
        cls,
        problem: Problem,
        rows: Sequence[ScheduleRow],
        point: Mapping[str, Any],
        old_scale: Timescale | None,
    ) -> OldPlan:
        """`point` is the result, or the point of a front, that the rows are from."""
        index, scale = problem._instance.job_index, problem._timescale
        old, ends, listed_ends = dict[str, tuple[str, float | None]](), {}, _table(point, "ends")

        def moved(time: float) -> float:
            return scale.moved(time, old_scale) if scale and old_scale else time

        for i, row in enumerate(rows):
            job, machine, start = parse_row(row, f"schedule[{i}]")
            if job in old:
                raise InputError(f"job {quoted(job)} is listed 2 times; list every job once")
            old[job] = machine, None if start is None else moved(start)
            own = row.to_dict() if isinstance(row, ScheduledJob) else row
            end = listed_ends.get(job, own.get("end") if isinstance(own, Mapping) else None)
            if start is not None and is_number(end) and end >= start:
                ends[job] = moved(end)
        kept = {job: row for job, row in old.items() if job in index}
        if old and not kept:
            raise InputError("it has none of this problem's jobs; give a plan of the same shop")
        gone = {job: (k, ends.pop(job, None)) for job, (k, _) in old.items() if job not in index}
        skipped = point.get("skipped")
        left_out = frozenset(map(str, skipped if isinstance(skipped, list) else ()))
        measures = _table(point, "measures") if (moved(0), moved(1)) == (0, 1) else {}
        if measures and is_number(overrun := point.get("overrun", 0.0)):
            measures["overrun"] = overrun
        return cls(kept, ends, gone, left_out, measures)

    def as_planned_machines(self, problem: Problem) -> Problem:
        """Where moved jobs are a goal, this plan says from where."""
        instance, rules = problem._instance, problem._tables.rules
        if "moved_jobs" not in instance.goals:
            return problem
        planned = {instance.job_index[job]: machine for job, (machine, _) in self.rows.items()}
        planned |= rules.of_jobs("planned_machine")
        return problem._with_rules(replace(rules, jobs={**rules.jobs, "planned_machine": planned}))

    def unblocked(self, instance: Instance) -> OldPlan:
        """A job whose machine is now closed at its start gives up its turn with the tools.

        Otherwise all jobs that come later to the same setter would wait for the repair too.
        """
        rules, turn = instance.rules, 0.0
        if not instance.effects & COUPLING - {"precedences"}:
            return self
        turns: dict[str, float] = {}
        queues: dict[str, float] = {}
        for name, (machine, start) in self.rows.items():
            turn, job = max(turn, start or 0.0), instance.job_index[name]
            k = machine_for(instance, name, machine)
            opens = 0.0
            # A job that takes no time needs no open time.
            if k is not None and start is not None and 0 <= start < self.ends.get(name, math.inf):
                opens = rules.calendar_of(job, k).stretch(start)[0]
            earlier = (turns.get(instance.job_names[it], 0.0) for it in rules.after.get(job, ()))
            turns[name] = queues[machine] = max(turn, opens, queues.get(machine, 0.0), *earlier)
        return replace(self, rows=dict(sorted(self.rows.items(), key=lambda row: turns[row[0]])))

    def steps(self, instance: Instance) -> list[Step]:
        """Its jobs that still have their machines, timed from their old starts, without others."""
        index = instance.job_index
        pairs = [(index[job], machine_for(instance, job, k)) for job, (k, _) in self.rows.items()]
        plan = Plan.from_pairs(((job, k) for job, k in pairs if k is not None), instance.n)
        starts = {index[job]: at for job, (_, at) in self.rows.items() if at is not None}
        with suppress(TimeOverflowError):
            steps = time_plan(instance, plan, starts if starts and not instance.carries else None)
            if instance.holds_back and len(steps) == len(pairs) and any(it.waited for it in steps):
                steps = time_plan(instance, plan, held_back(instance, steps, starts, starts, False))
            return steps
        return []

    def measured(self, instance: Instance) -> OldPlan:
        """With the ends and measures that it does not state, as far as this problem shows them."""
        steps = self.steps(instance)
        ends = dict(self._estimated_ends(instance, steps)) | self.ends
        if self.measures or not ends or len(ends) < len(self.rows):
            return replace(self, ends=ends)
        timed = {instance.job_names[step.job]: centroid(step.end) for step in steps}
        jobs, times = [instance.job_index[job] for job in ends], list(ends.values())
        if self.gone or any(
            abs(timed.get(j, math.inf) - t) > tolerance(t) for j, t in ends.items()
        ):
            corners = np.repeat(np.array(times)[:, None], instance.corners, axis=1)
            found = {"makespan": max(times), **measures_of_ends(instance, np.array(jobs), corners)}
        else:
            is_skipped = [name in self.skipped for name in instance.job_names]
            found = measure(instance, steps) | {"moved_jobs": 0.0}
            found["skip_cost"] = float(instance.rules.skip_cost[is_skipped].sum())
        return replace(self, ends=ends, measures={k: v for k, v in found.items() if is_number(v)})

    def _estimated_ends(self, instance: Instance, steps: list[Step]) -> Iterator[tuple[str, float]]:
        """A job that no longer fits at its old start is taken to have had no closure in its way."""
        next_start: dict[int, float] = {}
        for step in reversed(steps):
            name, end = instance.job_names[step.job], centroid(step.end)
            start, limit = self.rows[name][1], next_start.get(step.machine, math.inf)
            if start is not None:
                next_start[step.machine] = start
            if start is None or not (past(centroid(step.start), start) or past(end, limit)):
                yield name, end
            elif start >= 0:
                end = shifts_of(instance, step.machine).finish(start, centroid(step.work))
                yield name, max(start, min(end, limit))

    def plan(self, instance: Instance) -> Plan:
        """The others go to the least loaded machines, in time for their due dates."""
        rules, work = instance.rules, shortest_durations(instance)
        machine, time = np.full(instance.n, SKIPPED), np.full(instance.n, np.nan)
        for place, (name, (old, start)) in enumerate(self.rows.items()):
            job, k = instance.job_index[name], machine_for(instance, name, old)
            k = k if rules.pinned_to[job] < 0 else int(rules.pinned_to[job])
            machine[job] = SKIPPED if k is None else k
            time[job] = place * work.mean() / instance.m if start is None else start
        old_jobs = [instance.job_index[name] for name in self.rows]
        time[old_jobs] = np.maximum.accumulate(time[old_jobs])
        is_left_out = rules.may_skip & [name in self.skipped for name in instance.job_names]
        for job in rules.topological[::-1].tolist() if is_left_out.any() else ():
            is_left_out[job] &= is_left_out[list(rules.followers.get(job, ()))].all()
        runs, behind = machine != SKIPPED, backlog(instance, work)
        loads = np.bincount(machine[runs], work[runs], instance.m)
        for job in np.flatnonzero(~runs & ~is_left_out).tolist():
            ends = loads + instance.duration[job, :, 0] / instance.speed
            machine[job] = k = int(np.nanargmin(ends))
            loads[k] = ends[k]
        wanted = np.minimum(behind.due, behind.limit) - 2 * work - work.mean()
        time = np.where(np.isnan(time), np.maximum(wanted, instance.release), time)
        turn = np.full(instance.n, -1)
        turn[old_jobs] = np.arange(len(old_jobs))
        return rules.runnable(Plan(np.lexsort((turn, time)), machine))

    def with_holds(self, instance: Instance, plan: Plan) -> Plan:
        """Held as near to its old starts as the formulas allow. It raises if it is impossible."""
        criterion = Criterion(measure_score("makespan"))
        starts = {instance.job_index[job]: at for job, (_, at) in self.rows.items() if at}
        with suppress(TimeOverflowError):
            return check_delayed(instance, plan, criterion, starts).plan
        return check_delayed(instance, plan, criterion, {}).plan


def shifts_of(instance: Instance, machine: int) -> Calendar:
    """Its calendar without the closures."""
    return Calendar(instance.tables.rules.of_machines("shifts").get(machine), ())


def _table(point: Mapping[str, Any], key: str) -> dict[str, float]:
    given = point.get(key)
    pairs = given.items() if isinstance(given, Mapping) else ()
    return {str(name): float(value) for name, value in pairs if is_number(value)}


def is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and -1e300 < value < 1e300
