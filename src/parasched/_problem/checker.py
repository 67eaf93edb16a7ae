"""The checker: every schedule that leaves the library is timed and scored here."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from parasched._errors import InputError, quoted
from parasched._problem.causes import cause_in_words, causes_of_starts
from parasched._problem.criterion import Criterion, Key, is_better
from parasched._problem.effects import COUPLING
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.holding_back import held_back
from parasched._problem.instance import Instance
from parasched._problem.late_starts import waits_are_best
from parasched._problem.measures import measure
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.timing import Step, time_plan
from parasched._problem.tolerance import tolerance
from parasched.possibilistic._numbers import centroid


@dataclass(frozen=True)
class Checked:
    """A feasible plan with its true times and measures."""

    plan: Plan
    steps: list[Step]
    measures: dict[str, float]
    key: Key

    @property
    def loss(self) -> float:
        return self.key[0]

    @property
    def overrun(self) -> float:
        return self.measures.get("overrun", 0.0)

    def beats(self, other: Checked | None) -> bool:
        return other is None or is_better(self.key, other.key)


def check(
    instance: Instance, plan: Plan, criterion: Criterion, is_patient: bool = False
) -> Checked:
    """Time a plan, with the best waiting where waiting is a decision.

    Unless it `is_patient`, it soon gives up on longest waits that are hard to keep.
    """
    best = check_delayed(instance, plan, criterion, None)
    if plan.hold is None:
        best = with_short_waits(instance, best, criterion, (), is_patient)
    if instance.waits:
        from parasched._problem.waiting import waiting_candidates

        for starts in waiting_candidates(instance, best.steps, best.measures, criterion):
            with suppress(TimeOverflowError):  # waiting may leave an unbroken job no stretch
                found = _timed(instance, plan, criterion, starts)
                best = best_of([best, with_short_waits(instance, found, criterion, (), is_patient)])
    return best


def with_short_waits(
    instance: Instance,
    timed: Checked,
    criterion: Criterion,
    kept: Collection[int],
    is_patient: bool = True,
) -> Checked:
    """With jobs held back for the longest waits, other than those in `kept`."""
    if not (instance.holds_back and any(step.waited for step in timed.steps)):
        return timed
    not_before = {step.job: step.not_before for step in timed.steps}
    holds = held_back(instance, timed.steps, not_before, kept, is_patient)
    with suppress(TimeOverflowError):
        # Where an overrun remains, the holds may cost other hard limits more than they gain.
        return best_of([timed, _timed(instance, timed.plan, criterion, holds)])
    return timed


def check_delayed(
    instance: Instance, plan: Plan, criterion: Criterion, not_before: Mapping[int, float] | None
) -> Checked:
    """Time a plan with these waits, and seek no better ones."""
    check_assignment(instance, plan)
    return _timed(instance, plan, criterion, not_before)


def checking_seconds(instance: Instance) -> float:
    """About what it takes to check and describe a schedule whose waits are given."""
    is_slow = bool(instance.effects & {"calendars", *COUPLING})
    formulas = 1.5 + instance.laws.size / 20 if instance.tables.formulas.section else 0
    return 1e-5 * instance.n * (0.5 + instance.corners * (1 + 0.5 * is_slow + formulas))


def waiting_seconds(instance: Instance) -> float:
    """About what it takes with the best waits."""
    per_job = (3e-4 if waits_are_best(instance) else 5e-4) + 4e-4 * instance.holds_back
    return instance.waits * instance.n * per_job


def check_starts(
    instance: Instance, plan: Plan, criterion: Criterion, starts: Mapping[int, float]
) -> Checked:
    """Time a plan with the given starts, or say which job cannot start then."""
    checked = check_delayed(instance, plan, criterion, None if instance.carries else starts)
    checked = with_short_waits(instance, checked, criterion, starts)
    for step in checked.steps:
        actual, wanted = centroid(step.start), starts.get(step.job)
        if wanted is not None and abs(actual - wanted) > tolerance(max(actual, wanted)):
            cause = causes_of_starts(instance, checked.steps)[checked.steps.index(step)]
            reason = (
                f"{cause_in_words(instance, step, cause)} holds it until {actual:.14g}"
                if actual > wanted
                else f"{_rule_on_waiting(instance)}, so it starts at {actual:.14g}"
            )
            cure = (
                "leave out its start, and those of the jobs behind any that you moved"
                if instance.keeps_starts
                else "let the starts be computed afresh"
            )
            raise InputError(
                f"job {quoted(instance.job_names[step.job])} cannot start at {wanted:.14g}: "
                f"{reason}; move it, or {cure}"
            )
    return checked


def _rule_on_waiting(instance: Instance) -> str:
    laws = instance.laws
    if laws.hold_step:
        last = laws.hold_step * laws.holds
        return f"it may only be held until a multiple of {laws.hold_step:g}, up to {last:g}"
    return "under 'carry' nobody waits" if instance.carries else "these formulas have no wait"


def best_of(candidates: Iterable[Checked]) -> Checked:
    best, *others = candidates
    for candidate in others:
        best = candidate if candidate.beats(best) else best
    return best


def _timed(
    instance: Instance, plan: Plan, criterion: Criterion, starts: Mapping[int, float] | None
) -> Checked:
    steps = time_plan(instance, plan, starts)
    if instance.laws.holds and starts is not None:
        hold = np.zeros(instance.n)
        hold[[step.job for step in steps]] = [step.not_before for step in steps]
        plan = plan.held(hold)
    elif instance.holds_back:
        plan = Plan(plan.order, plan.machine)  # its holds only saved the work of finding them
    measures = measure(instance, steps)
    return Checked(plan, steps, measures, criterion.key(measures))


def check_assignment(instance: Instance, plan: Plan) -> None:
    counts, runs = np.bincount(plan.order, minlength=instance.n), plan.machine != SKIPPED
    counts[~runs & ~instance.rules.may_skip] = 0
    for j in np.flatnonzero(counts != 1):
        fault = "is missing from the schedule" if counts[j] == 0 else f"is listed {counts[j]} times"
        raise InputError(f"job {quoted(instance.job_names[j])} {fault}; list every job once")
    for j in np.flatnonzero(runs & ~instance.eligible[np.arange(instance.n), plan.machine]):
        able = [instance.machine_names[k] for k in np.flatnonzero(instance.eligible[j])]
        raise InputError(
            f"job {quoted(instance.job_names[j])} cannot run on "
            f"{quoted(instance.machine_names[plan.machine[j]])}; move it to one of "
            + ", ".join(map(quoted, able[:8]))
        )
    if instance.effects & {"precedences", "pins"}:
        _check_order(instance, plan)


def _check_order(instance: Instance, plan: Plan) -> None:
    rules, names = instance.rules, instance.job_names
    turn = np.where(plan.machine == SKIPPED, instance.n, np.argsort(plan.order)).tolist()
    for job, lags in rules.after.items():
        for earlier in (i for i in lags if turn[i] > turn[job]):
            is_skipped = turn[earlier] == instance.n
            fault = (
                "is skipped; skip both, or neither" if is_skipped else "is listed later; swap them"
            )
            raise InputError(
                f"job {quoted(names[job])} comes after {quoted(names[earlier])}, which {fault}"
            )
    sequences = plan.sequences(instance.m) if any(rules.begins_with) else []
    for k, sequence in enumerate(sequences):
        for job in (
            j for j, pinned in zip(sequence, rules.begins_with[k], strict=False) if j != pinned
        ):
            raise InputError(
                f"job {quoted(names[job])} is out of turn on {quoted(instance.machine_names[k])}; "
                f"begin with {', '.join(quoted(names[j]) for j in rules.begins_with[k][:8])}"
            )
