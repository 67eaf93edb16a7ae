"""The earliest end of a new order: a solve whose goal is that end, with limits on the others."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from parasched._errors import InputError, UnsupportedError, quoted, suggestion
from parasched._problem.checker import Checked, check, check_starts
from parasched._problem.criterion import Criterion
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.orders import orders_of, standings
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.problem import Problem
from parasched._problem.task import Outcome, Task
from parasched._problem.tolerance import past
from parasched._proofs.least_times import earliest_times
from parasched._report.names import listed
from parasched._report.promise import Offer, Payer, Promise
from parasched._solving.options import Options
from parasched._solving.other_goals import with_due_dates, with_goal_of_ending
from parasched._solving.run import Run
from parasched._solving.starts import Given
from parasched._solving.steadying import solve_steadily
from parasched.heuristics._steady.driver import Steadier
from parasched.heuristics._steady.insertion import inserted_early

DEFAULT_SECONDS, _SECONDS_FOR_TRIES, _TRIES = 0.5, 2.0, 4
# By the number of tries at a given end: the time for the safe end, the rush, and each try.
_SHARES = {1: (0.35, 0.1, 0.55), _TRIES: (0.2, 0.04, 0.19)}
_PROVED_JOBS, _SEARCHED_JOBS = 10, 100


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
        ends = {self.instance.job_names[job]: end for job, end in self.planned.items()}
        self.run = Run(problem, Options(), replace(given, old=replace(self.old, ends=ends)))
        self.payoff = self.run.ranges_alone()
        self.criterion = Criterion.of(self.instance, self.payoff.ranges if self.payoff else None)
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
        seconds = DEFAULT_SECONDS if self.options.time_limit is None else self.options.time_limit
        tries = 1 if seconds < _SECONDS_FOR_TRIES else _TRIES
        for_safe, for_rush, for_try = (share * seconds for share in _SHARES[tries])
        last = self._with_new_jobs_last()
        plan, is_proved = self._earliest(self.limits, last, for_safe)
        safe = self._offer(plan, self.limits, is_proved)
        if safe.payers:  # they have given way to the problem's own hard limits
            with suppress(TimeOverflowError):  # behind all others, a job may never fit in a shift
                safe = self._offer(last, self.limits, False)
        rush = safe
        if safe.payers or past(safe.end, self.least_end):
            plan, is_proved = self._earliest({}, last, for_rush)
            rush = self._offer(plan, {}, is_proved)
            if not rush.is_earliest and (bold := self._making_room(last, rush.end, for_try)):
                if _price(other := self._offer(bold, {}, False)) < _price(rush):
                    plan, rush = bold, other
            if not (safe.payers or past(safe.end, rush.end)):
                rush = replace(safe, is_earliest=rush.is_earliest)
            elif rush.payers:
                plan = self._least_harmful(plan, rush.end, for_try)
                rush = min(rush, self._offer(plan, {}, is_proved), key=_price)
            safe = _sooner(safe, rush)
        too_soon = rush.end
        for _ in range(tries - 1):  # some ends can be had only once many others have made room
            if safe.payers or safe.is_earliest or not past(safe.end, too_soon):
                break
            end = (too_soon + safe.end) / 2
            found = self._offer(self._least_harmful(plan, end, for_try), self.limits, False)
            safe, too_soon = _sooner(safe, found), end if found.payers else too_soon
        due = max(filter(math.isfinite, self.instance.due[self.jobs].tolist()), default=None)
        return Promise(self.name, due, None if safe.payers else safe, rush)

    def _with_new_jobs_last(self) -> Plan:
        """The old plan, then the order, and then any other new jobs."""
        instance, near = self.instance, self.given.plans[0]
        rank = np.array([0 if job in self.old.rows else 2 for job in instance.job_names])
        rank[self.new_jobs], machine = 1, near.machine.copy()
        for job in (job for job in self.new_jobs if machine[job] == SKIPPED):
            machine[job] = np.nanargmin(instance.duration[job, :, 0] / instance.speed)
        order = near.order[np.argsort(rank[near.order], kind="stable")]
        return instance.rules.runnable(Plan(order, machine, near.hold))

    @cached_property
    def new_jobs(self) -> list[int]:
        """Of the order and all that it comes after, in an order that they can run in."""
        instance, found, waiting = self.instance, set(self.jobs), list(self.jobs)
        while waiting:
            waiting += (new := instance.rules.after.get(waiting.pop(), {}).keys() - found)
            found |= new
        needed = (job for job in instance.rules.topological.tolist() if job in found)
        return [job for job in needed if instance.job_names[job] not in self.old.rows]

    def _earliest(
        self, limits: Mapping[int, float], last: Plan, seconds: float
    ) -> tuple[Plan, bool]:
        """The plan in which the order ends first, and whether that is proved."""
        is_tiny = self.instance.n <= _PROVED_JOBS
        problem = with_goal_of_ending(self._within(limits, price=0.0), self.jobs, not is_tiny)
        with self._task(problem, seconds) as task:
            task.bound.raise_to(task.criterion.least_loss(task.lower_bounds))
            inserted, end = inserted_early(task.share(0.7), last, self.new_jobs)
            is_least = end < math.inf and not past(end, self.least_end)
            if is_least and {*self.jobs} <= {*self.new_jobs}:
                return inserted, True
            shares = (0.8, 0.2) if self.instance.n > _SEARCHED_JOBS else (0.3, 0.2)
            task = replace(task, starts=(inserted, last))
            best = solve_steadily(task, _best_of_all, self.old, 0.0, shares).best
        return best.plan, is_tiny and not best.overrun and task.bound.is_met_by(best.loss)

    def _making_room(self, last: Plan, to_beat: float, seconds: float) -> Plan | None:
        """Where latest ends hold the order up, it goes first, and the others move to keep them."""
        if self.problem._tables.rules.of_jobs("latest_end").keys() <= set(self.jobs):
            return None
        rules = (problem := self._within({}, price=0.0))._tables.rules
        jobs = {rule: it for rule, it in rules.jobs.items() if rule != "latest_end"}
        free = with_goal_of_ending(problem._with_rules(replace(rules, jobs=jobs)), self.jobs, False)
        with self._task(free, 0.2 * seconds) as task:
            plan, end = inserted_early(task, last, self.new_jobs)
        return self._least_harmful(plan, end, 0.8 * seconds) if past(to_beat, end) else None

    def _least_harmful(self, plan: Plan, end: float, seconds: float) -> Plan:
        """A plan near this one in which the order ends by then, and the others pay least."""
        problem = self._within(dict.fromkeys(self.jobs, end), price=0.0)
        if "due" in problem._tables.laws.names():
            return plan
        with self._task(with_due_dates(problem, self.limits, {"tardiness": 1.0}), seconds) as task:
            task.bound.raise_to(0.0)
            return Steadier(task, self.old, [plan]).repair(task, math.nan)

    @contextmanager
    def _task(self, problem: Problem, seconds: float) -> Iterator[Task]:
        run = Run(problem, replace(self.options, time_limit=seconds))
        with run.running(searches=False):
            yield replace(run.task, criterion=replace(Criterion.of(run.instance), ties=()))
        if run.monitor.interrupted.is_set():
            raise KeyboardInterrupt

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
        instance, run, criterion = self.instance, self.run, self.criterion
        if instance.waits:
            prompt = with_goal_of_ending(self.problem, self.jobs, False)._instance
            end = self._end_in(check(prompt, plan, Criterion.of(prompt)))
            bounded = self._within({**limits, **dict.fromkeys(self.jobs, end)})._instance
            starts = {step.job: step.start[0] for step in check(bounded, plan, criterion).steps}
            checked = check_starts(instance, plan, criterion, starts)
        else:
            checked = check(instance, plan, criterion)
        result = run.against_old(run.describe(checked, criterion, self.payoff))
        result = replace(result, method="promise", warnings=[*result.warnings, *self.warnings])
        end = self._end_in(checked)
        is_least = not past(end, self.least_end)
        return Offer(result, end, is_proved or is_least, list(self._payers(checked)))

    def _end_in(self, checked: Checked) -> float:
        return max(step.end[0] for step in checked.steps if step.job in self.jobs)

    def _payers(self, checked: Checked) -> Iterator[Payer]:
        ends, of_job = {it.job: it.end[0] for it in checked.steps}, orders_of(self.instance).of_job
        added: dict[str, float] = {}
        for job, limit in self.limits.items():
            if by := past(ends[job], limit):
                added[of_job[job]] = max(by, added.get(of_job[job], 0.0))
        then, now = standings(self.instance, self.planned), standings(self.instance, ends)
        for order in sorted(added, key=lambda it: -added[it]):
            late_by = max(now[order].late_by, added[order])
            yield Payer(order, then[order].end, now[order].end, late_by, added[order])


def _best_of_all(task: Task) -> Outcome:
    """Beside a large plan the repair has had all of the time, and the rest is slow to import."""
    if task.instance.n > _SEARCHED_JOBS:
        with suppress(TimeOverflowError):
            return Outcome(check(task.instance, task.starts[0], task.criterion))
    from parasched._proofs.tree.tree import TREE
    from parasched._solving.searching import branch_and_bound, search

    is_tiny = task.instance.n <= _PROVED_JOBS
    is_proved = is_tiny and TREE.takes(task.instance, task.criterion.measures)
    return branch_and_bound(task) if is_proved else search(task)


def _price(offer: Offer) -> tuple[float, float, float]:
    return offer.result.overrun, offer.end, sum(it.added for it in offer.payers)


def _sooner(safe: Offer, other: Offer) -> Offer:
    """The other, if it is as safe and ends sooner."""
    is_better = (other.result.overrun, other.end) < (safe.result.overrun, safe.end)
    return other if not other.payers and (is_better or safe.payers) else safe
