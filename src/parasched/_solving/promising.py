"""The earliest end of a new order: a solve whose goal is that end, with limits on the others."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from parasched._errors import InputError, UnsupportedError, quoted, suggestion
from parasched._problem.checker import Checked, check, check_starts
from parasched._problem.criterion import Criterion
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.orders import orders_of, standings
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.problem import Problem
from parasched._problem.records import Objective
from parasched._problem.task import Outcome, Task
from parasched._problem.tolerance import past
from parasched._problem.values import Values
from parasched._proofs.least_times import earliest_times
from parasched._proofs.tree.tree import TREE
from parasched._report.names import listed
from parasched._report.promise import Offer, Payer, Promise
from parasched._solving.options import Options
from parasched._solving.run import Run
from parasched._solving.searching import branch_and_bound, search
from parasched._solving.starts import Given
from parasched._solving.steadying import solve_steadily

DEFAULT_SECONDS = 0.7
_SAFE_SHARE = 0.7
_PROVED_JOBS, _SEARCHED_JOBS = 10, 100
# The order's end is flat under most moves of its first operations, so their ends count a little.
_GUIDANCE = 0.02
_FLAG, _END = "is_promised_job", "promised_end"


def promise(problem: Problem, given: Given, name: str, options: Options) -> Promise:
    return _Promiser(problem, given, name, options).promise()


class _Promiser:
    def __init__(self, problem: Problem, given: Given, name: str, options: Options) -> None:
        assert given.old is not None
        self.problem, self.instance, self.old = problem, problem._instance, given.old
        self.given, self.name, self.options = given, name, options
        if self.instance.carries:
            raise UnsupportedError(
                "under 'carry' an end is no one date to promise; choose a reading, such as "
                "--read pessimistic"
            )
        if not given.plans:
            raise InputError(f"{self.old.notes[0]} Plan again with solve first")
        self.jobs, self.warnings = self._jobs_named(name), list(given.warnings)
        self.planned = self._planned_ends()
        self.limits = dict(self._limits())
        self.least_end = float(earliest_times(self.instance)[2][self.jobs].max())

    def _jobs_named(self, name: str) -> list[int]:
        instance, orders = self.instance, orders_of(self.instance)
        jobs = orders.jobs.get(name) or [instance.job_index.get(name, -1)]
        if jobs == [-1]:
            new = (job for job in instance.job_names if job not in self.old.rows)
            known = dict.fromkeys(orders.of_job[instance.job_index[job]] for job in new)
            cure = suggestion(name, known) if known else "add it to the file"
            raise InputError(f"--order: the file has no order or job {quoted(name)}; {cure}")
        if all(instance.job_names[job] in self.old.rows for job in jobs):
            raise InputError(
                f"--order: {quoted(name)} is in the plan already; name one that is new, or see "
                "its end with evaluate"
            )
        return jobs

    def _planned_ends(self) -> dict[int, float]:
        """An end that can no longer be kept, even without the new order, is not its fault."""
        instance = self.instance
        ends = {instance.job_index[job]: end for job, end in self.old.ends.items()}
        timed = {step.job: step.end[0] for step in self.old.steps(instance)}
        if slipped := [job for job, end in timed.items() if past(end, ends.get(job, end))]:
            self.warnings.append(
                f"The plan no longer holds: {listed([instance.job_names[j] for j in slipped])} "
                "will end later anyway, and those later ends count as the planned ones. Plan "
                "again with solve --start first."
            )
        return timed | {job: max(end, timed.get(job, end)) for job, end in ends.items()}

    def _limits(self) -> Iterator[tuple[int, float]]:
        """No other order gets later than it is planned to be. One without a due date is free."""
        instance, orders = self.instance, orders_of(self.instance)
        for order, it in standings(instance, self.planned).items():
            if it.due is not None and not set(orders.jobs[order]) <= set(self.jobs):
                for job in (job for job in orders.jobs[order] if job in self.planned):
                    own = instance.due.item(job) + it.late_by
                    limit = own if own < math.inf else max(it.due, it.end)
                    yield job, max(limit, self.planned[job])

    def promise(self) -> Promise:
        options = self.options
        seconds = DEFAULT_SECONDS if options.time_limit is None else options.time_limit
        last, first = self._with_new_jobs(at_the_end=True), self._with_new_jobs(at_the_end=False)
        plan, is_proved = self._earliest(self.limits, [last], _SAFE_SHARE * seconds)
        safe = self._offer(plan, self.limits, is_proved)
        if safe.payers:  # it has given way to the problem's own hard limits
            plan, safe = last, self._offer(last, self.limits, False)
        rush = safe
        if safe.payers or past(safe.end, self.least_end):
            plan, is_proved = self._earliest({}, [first, plan], (1 - _SAFE_SHARE) * seconds)
            rush = self._offer(plan, {}, is_proved)
            if not (safe.payers or past(safe.end, rush.end)):
                rush = replace(safe, is_earliest=rush.is_earliest)
            elif not rush.payers and rush.result.overrun <= safe.result.overrun:
                safe = rush
        due = max(filter(math.isfinite, self.instance.due[self.jobs].tolist()), default=None)
        return Promise(self.name, due, None if safe.payers else safe, rush)

    def _with_new_jobs(self, *, at_the_end: bool) -> Plan:
        """The old plan with the order in front or behind, and any other new jobs last."""
        instance, near = self.instance, self.given.plans[0]
        rank = np.array([0 if job in self.old.rows else 2 for job in instance.job_names])
        own, machine = self._with_ancestors(), near.machine.copy()
        rank[[job for job in own if rank[job]]] = 1 if at_the_end else -1
        for job in (job for job in own if machine[job] == SKIPPED):
            machine[job] = np.nanargmin(instance.duration[job, :, 0] / instance.speed)
        order = near.order[np.argsort(rank[near.order], kind="stable")]
        return instance.rules.runnable(Plan(order, machine, near.hold))

    def _with_ancestors(self) -> set[int]:
        found, waiting = set(self.jobs), list(self.jobs)
        while waiting:
            waiting += (new := self.instance.rules.after.get(waiting.pop(), {}).keys() - found)
            found |= new
        return found

    def _earliest(
        self, limits: Mapping[int, float], starts: list[Plan], seconds: float
    ) -> tuple[Plan, bool]:
        """The plan in which the order ends first, and whether that is proved."""
        is_tiny = self.instance.n <= _PROVED_JOBS
        problem = _with_goal_of_ending(self._within(limits, price=0.0), self.jobs, not is_tiny)
        run = Run(problem, replace(self.options, time_limit=seconds))
        with run.running():
            criterion = replace(Criterion.of(problem._instance), ties=())
            task = replace(run.task, criterion=criterion, starts=tuple(starts))
            task.bound.raise_to(criterion.least_loss(task.lower_bounds))
            shares = (0.8, 0.2) if self.instance.n > _SEARCHED_JOBS else (0.3, 0.2)
            best = solve_steadily(task, _best_of_all, self.old, 0.0, shares).best
        if run.monitor.interrupted.is_set():
            raise KeyboardInterrupt
        return best.plan, is_tiny and not best.overrun and task.bound.is_met_by(best.loss)

    def _within(self, limits: Mapping[int, float], price: float | None = None) -> Problem:
        """With these latest ends too. What is planned, and the order itself, may not be skipped."""
        rules, needed = self.problem._tables.rules, {*self.planned, *self.jobs}
        latest = {
            job: max(end, self.planned.get(job, end))
            for job, end in rules.of_jobs("latest_end").items()
            if job not in self.jobs
        }
        latest |= {job: min(end, latest.get(job, end)) for job, end in limits.items()}
        skips = {
            job: cost if price is None else price
            for job, cost in rules.of_jobs("skip_cost").items()
            if job not in needed and self.instance.rules.may_skip[job]
        }
        jobs = {**rules.jobs, "latest_end": latest, "skip_cost": skips}
        return self.problem._with_rules(replace(rules, jobs={k: v for k, v in jobs.items() if v}))

    def _offer(self, plan: Plan, limits: Mapping[int, float], is_proved: bool) -> Offer:
        """The plan by the problem's own score. Where jobs wait, they do so within the limits."""
        instance, run = self.instance, Run(self.problem, Options(), self.given)
        payoff = run.ranges_alone()
        criterion = Criterion.of(instance, payoff.ranges if payoff else None)
        if instance.waits:
            prompt = _with_goal_of_ending(self.problem, self.jobs, False)._instance
            end = self._end_in(check(prompt, plan, Criterion.of(prompt)))
            bounded = self._within({**limits, **dict.fromkeys(self.jobs, end)})._instance
            starts = {step.job: step.start[0] for step in check(bounded, plan, criterion).steps}
            checked = check_starts(instance, plan, criterion, starts)
        else:
            checked = check(instance, plan, criterion)
        result = run.against_old(run.describe(checked, criterion, payoff))
        result = replace(result, method="promise", warnings=[*result.warnings, *self.warnings])
        end = self._end_in(checked)
        is_least = not past(end, self.least_end)
        return Offer(result, end, is_proved or is_least, list(self._payers(checked)))

    def _end_in(self, checked: Checked) -> float:
        return max(step.end[0] for step in checked.steps if step.job in self.jobs)

    def _payers(self, checked: Checked) -> Iterator[Payer]:
        ends, of_job = {it.job: it.end[0] for it in checked.steps}, orders_of(self.instance).of_job
        hurt = {of_job[job] for job, limit in self.limits.items() if past(ends[job], limit)}
        then, now = standings(self.instance, self.planned), standings(self.instance, ends)
        for order in sorted(hurt, key=lambda it: (then[it].late_by - now[it].late_by, it)):
            yield Payer(order, then[order].end, now[order].end, now[order].late_by)


def _best_of_all(task: Task) -> Outcome:
    """Beside a large plan, the repair has had all of the time."""
    if task.instance.n <= _PROVED_JOBS and TREE.takes(task.instance, task.criterion.measures):
        return branch_and_bound(task)
    if task.instance.n > _SEARCHED_JOBS:
        with suppress(TimeOverflowError):
            return Outcome(check(task.instance, task.starts[0], task.criterion))
    return search(task)


def _with_goal_of_ending(problem: Problem, jobs: Collection[int], is_guided: bool) -> Problem:
    """They alone are due, at time 0. If formulas read the due dates, a formula states the goal."""
    tables = problem._tables
    columns, formulas = tables.columns, tables.formulas
    goals = {"skip_cost": 1.0} if "skip_cost" in tables.rules.jobs else {}
    if "due" in tables.laws.names():
        section = {
            **formulas.section,
            "values": {**formulas.section.get("values", {}), _FLAG: 0.0},
            "measures": {**formulas.section.get("measures", {}), _END: {"max": f"end * {_FLAG}"}},
        }
        own = {job: {**formulas.jobs.get(job, {}), _FLAG: 1.0} for job in jobs}
        formulas = replace(formulas, section=section, jobs={**formulas.jobs, **own})
        goals[_END] = 1.0
    else:
        due = np.full((len(tables.jobs), 1), np.nan)
        due[list(jobs)] = 0.0
        columns = {**columns, "due": Values(due), "tardiness_weight": Values(np.ones_like(due))}
        if len(jobs) == 1:
            goals["tardiness"] = 1.0
        else:
            goals |= {"max_tardiness": 1.0} | ({"tardiness": _GUIDANCE} if is_guided else {})
    settings = replace(tables.settings, objective=Objective(goals))
    return Problem._of(replace(tables, columns=columns, formulas=formulas, settings=settings))
