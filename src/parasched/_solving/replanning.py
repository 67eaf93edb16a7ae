"""A plan of an earlier version of the problem, fitted to this one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted
from parasched._problem.chains import backlog
from parasched._problem.checker import Checked, check_delayed
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.problem import Problem
from parasched._problem.schedule import ScheduleRow, parse_row
from parasched._problem.tolerance import tolerance
from parasched._problem.wall_clock import Timescale
from parasched._report.wording import count
from parasched.heuristics._starts.greedy import shortest_durations
from parasched.possibilistic._numbers import centroid

_NAMED_JOBS = 6


@dataclass(frozen=True)
class OldPlan:
    """By the name of each job that is still there, in their order: its machine and its start."""

    rows: dict[str, tuple[str, float | None]]
    skipped: frozenset[str]
    notes: tuple[str, ...]

    @classmethod
    def read(
        cls, problem: Problem, rows: Iterable[ScheduleRow], data: Mapping[str, Any], skipped: Any
    ) -> OldPlan:
        instance, old = problem._instance, dict[str, tuple[str, float | None]]()
        scale, old_scale = problem._timescale, Timescale.of(data)
        for i, row in enumerate(rows):
            job, machine, start = parse_row(row, f"schedule[{i}]")
            if job in old:
                raise InputError(f"job {quoted(job)} is listed 2 times; list every job once")
            if start is not None and scale and old_scale:
                start = scale.moved(start, old_scale)
            old[job] = machine, start
        kept = {job: row for job, row in old.items() if job in instance.job_index}
        if old and not kept:
            raise InputError("it has none of this problem's jobs; give a plan of the same shop")
        left_out = frozenset(map(str, skipped if isinstance(skipped, list) else ()))
        kinds = {
            "gone, and dropped": [job for job in old if job not in kept],
            "new, and inserted": [
                j for j in instance.job_names if j not in old and j not in left_out
            ],
            "without their old machine, and inserted": [
                job
                for job, (machine, _) in kept.items()
                if _machine(instance, job, machine) is None
            ],
        }
        notes = (
            f"Since the old plan, {listed(jobs)}: {what}." for what, jobs in kinds.items() if jobs
        )
        return cls(kept, left_out, tuple(notes))

    def applied_to(self, problem: Problem, freeze: float | None) -> Problem:
        """The problem with this plan's machines as the planned ones, and its beginning fixed."""
        instance, rules = problem._instance, problem._tables.rules
        if "moved_jobs" in instance.goals:
            planned = {instance.job_index[job]: machine for job, (machine, _) in self.rows.items()}
            planned |= rules.of_jobs("planned_machine")
            rules = replace(rules, jobs={**rules.jobs, "planned_machine": planned})
        problem = problem if rules is problem._tables.rules else problem._with_rules(rules)
        return problem if freeze is None else self._frozen(problem, freeze)

    def _frozen(self, problem: Problem, until: float) -> Problem:
        instance, begun = problem._instance, dict[str, int]()
        for job, (machine, start) in self.rows.items():
            if start is None and until < math.inf:
                raise InputError(
                    f"job {quoted(job)} has no start to freeze by; give the whole plan"
                )
            has_begun = start is None or until - start > tolerance(start)
            is_placed = instance.rules.pinned_to[instance.job_index[job]] >= 0
            if has_begun and not is_placed and (k := _machine(instance, job, machine)) is not None:
                begun[job] = k
        with suppress(InputError):
            return _beginning_with(problem, begun)
        # Some wait for a job that is new or has lost its machine, and cannot stay in front of it.
        kept = _free_to_begin(instance, begun)
        frozen = _beginning_with(problem, kept)
        thawed = listed([job for job in begun if job not in kept])
        frozen._warnings += (f"Not frozen, since each now waits for a job that is not: {thawed}.",)
        return frozen

    def plan(self, instance: Instance) -> Plan:
        """The others go to the least loaded machines, in time for their due dates."""
        rules, work = instance.rules, shortest_durations(instance)
        machine, time = np.full(instance.n, SKIPPED), np.full(instance.n, np.nan)
        for place, (name, (old, start)) in enumerate(self.rows.items()):
            job, k = instance.job_index[name], _machine(instance, name, old)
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

    def changes(self, instance: Instance, new: Checked) -> list[str]:
        kinds: dict[str, list[str]] = {"on another machine": [], "earlier": [], "later": []}
        for step in new.steps:
            name, start = instance.job_names[step.job], centroid(step.start)
            machine, was = self.rows.get(name, (None, None))
            if machine not in (None, instance.machine_names[step.machine]):
                kinds["on another machine"].append(name)
            elif was is not None and abs(start - was) > tolerance(max(start, abs(was))):
                kinds["earlier" if start < was else "later"].append(name)
        skipped = (instance.job_names[j] for j in np.flatnonzero(new.plan.machine == SKIPPED))
        kinds["skipped"] = [name for name in skipped if name in self.rows]
        lines = [f"Now {what}: {listed(jobs)}." for what, jobs in kinds.items() if jobs]
        return [*self.notes, *(lines or ["No job of the old plan has moved."])]


def _beginning_with(problem: Problem, begun: dict[str, int]) -> Problem:
    """A machine's own list stays first: it says what runs now, and the old plan only foresaw."""
    rules = problem._tables.rules
    lists = {k: list(jobs) for k, jobs in rules.of_machines("begins_with").items()}
    for job, k in begun.items():
        lists.setdefault(k, []).append(job)
    machines = {**rules.machines, "begins_with": lists} if lists else rules.machines
    return problem._with_rules(replace(rules, machines=machines))


def _free_to_begin(instance: Instance, begun: dict[str, int]) -> dict[str, int]:
    """Those that wait only for each other, and for the machines' own lists."""
    rules, settled = instance.rules, set[int]()
    own = [list(jobs) for jobs in rules.begins_with]

    def is_ready(job: int) -> bool:
        return settled.issuperset(rules.after.get(job, ()))

    kept = {}
    for name, k in begun.items():
        while ready := [jobs for jobs in own if jobs and is_ready(jobs[0])]:
            settled.update(jobs.pop(0) for jobs in ready)
        if not own[k] and is_ready(job := instance.job_index[name]):
            settled.add(job)
            kept[name] = k
    return kept


def _machine(instance: Instance, job: str, machine: str) -> int | None:
    """Its number, if it is still there and can run the job."""
    k = instance.machine_index.get(machine)
    return k if k is not None and instance.eligible[instance.job_index[job], k] else None


def listed(jobs: list[str]) -> str:
    names = ", ".join(map(quoted, jobs[:_NAMED_JOBS])) + ", …" * (len(jobs) > _NAMED_JOBS)
    return f"{count(len(jobs), 'job')} ({names})"
