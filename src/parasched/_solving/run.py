"""One solve from end to end: the clock, Ctrl-C, the ranges, the method, and the result."""

from __future__ import annotations

import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from parasched._errors import InputError, UnsupportedError, quoted, suggestion
from parasched._files.source import without_collecting
from parasched._kernel.compiler import off_the_clock, require_compiler
from parasched._loading import load
from parasched._problem.calendar_waiting import held_over
from parasched._problem.causes import back_without_a_setup, overrun_notes, paused_before_a_wait
from parasched._problem.checker import Checked, check, checking_seconds, waiting_seconds
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.formula_notes import weak_bound_note
from parasched._problem.formula_tables import simplified
from parasched._problem.front import FrontOutcome
from parasched._problem.instance import Instance
from parasched._problem.measures import applicable_measures
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.problem import Problem
from parasched._problem.schedule import scheduled_jobs
from parasched._problem.solution import FrontPoint, Status, relative_gap
from parasched._problem.task import REFUTED, Bound, Monitor, Outcome, Task
from parasched._proofs.lower_bounds import lower_bounds_of
from parasched._report.changes import Changes
from parasched._report.clock import Clock
from parasched._report.names import listed
from parasched._report.result import Interrupted, Result
from parasched._solving.methods import METHODS, find_method
from parasched._solving.options import Options
from parasched._solving.payoff import Payoff, find_ranges, known_ranges
from parasched._solving.precompile import precompile
from parasched._solving.progress import Callback, Progress
from parasched._solving.starts import Given
from parasched._solving.steadying import solve_steadily
from parasched.possibilistic._scores import Range

# The share of the time that the payoff table may take.
_RANGE_SHARE, _EXACT_RANGE_SHARE = 0.35, 0.7
_EXACT_JOBS = 60
_WEAK_GAP = 0.05
# Beyond this, each pass of Python's garbage collector takes a good part of a second.
_JOBS_WITHOUT_COLLECTOR = 5000
# Under default options. Scores compare only under the same ranges, which take seconds to find.
_SOLVED_RANGES: WeakKeyDictionary[Instance, Payoff] = WeakKeyDictionary()


class Run:
    """While it runs, other threads may read `monitor` and `task` to show its progress."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        given: Given | None = None,
        callback: Callback | None = None,
    ) -> None:
        self.problem, self.options, self.given, self.callback = problem, options, given, callback
        self.instance = instance = problem._instance
        self.method = find_method(options.method)
        self.old = given.old if given else None
        params = self.method.settings(options.method, options.params)
        self.monitor = Monitor()
        self.is_fallback = self.is_stopped = False
        self.task = Task(
            instance,
            Criterion(measure_score("makespan")),  # until the ranges are known
            self.monitor,
            deadline=options.seconds - _reserve(instance, options.seconds),
            time_limit=options.seconds,
            iterations=options.iterations if options.evaluations is None else options.evaluations,
            evaluations=options.evaluations,
            seed=int(options.seed),
            threads=options.thread_count,
            starts=given.plans if given else (),
            params=params,
            own_rule=options.time_limit is options.iterations is options.evaluations is None,
        )

    def run(self) -> Result:
        is_large = self.instance.n > _JOBS_WITHOUT_COLLECTOR
        with without_collecting() if is_large else nullcontext():
            return self._solve()

    def _solve(self) -> Result:
        solver = load(self._entry_point())
        with self.running():
            payoff = self._find_ranges()
            criterion = Criterion.of(self.instance, payoff.ranges if payoff else None)
            starts = self.task.starts + (payoff.plans if payoff and self._uses_our_search else ())
            is_infeasible = self.task.lower_bounds.get("overrun", 0) > 0
            bound = Bound(is_infeasible=is_infeasible, report=self.monitor.record_bound)
            bound.given = criterion.given_loss(self.instance)
            bound.accepted_gap = self.options.gap or 0
            bound.raise_to(criterion.least_loss(self.task.lower_bounds))
            self.task = replace(self.task, criterion=criterion, starts=starts, bound=bound)
            self.monitor.phase = "searching"
            self.monitor.listener = (
                partial(self._tell, self.callback, payoff) if self.callback else None
            )
            outcome = self._outcome(solver)
            is_front = isinstance(outcome, FrontOutcome)
            self.is_fallback = not is_front and outcome.is_fallback
            result = self._front_result(outcome) if is_front else self._result(outcome, payoff)
        if self.monitor.interrupted.is_set() and not self.is_stopped:
            raise Interrupted(result)
        return result

    def _outcome(self, solver: Callable[[Task], Any]) -> Any:
        is_steady = self.options.steady is not None or self._uses_our_search
        if self.old and is_steady and self.instance.objective.combine != "pareto":
            return solve_steadily(self.task, solver, self.old, self.options.steady or 0.0)
        return solver(self.task)

    def _tell(self, callback: Callback, payoff: Payoff | None, loss: float, plan: Plan) -> None:
        criterion, bound = self.task.criterion, min(self.task.bound.value, loss)
        sign = -1.0 if criterion.score.sense == "max" else 1.0

        def checked() -> Result:
            return self.describe(check(self.instance, plan, criterion), criterion, payoff)

        proved = float(sign * bound) + 0.0 if math.isfinite(bound) else None
        try:
            answer = callback(Progress(sign * loss, proved, self.monitor.elapsed(), checked))
        except BaseException:
            self.monitor.listener = None
            self.monitor.interrupted.set()  # so that the other threads end too
            raise
        if answer is True or answer is np.True_:
            self.is_stopped, self.monitor.listener = True, None
            self.monitor.interrupted.set()

    @property
    def _uses_our_search(self) -> bool:
        """Otherwise the method is under test, and our search's schedules must not help it."""
        return self.method.rows == self.method.single and self.task.params.get("warm_start", True)

    def _entry_point(self) -> str:
        wants_front = self.instance.objective.combine == "pareto"
        if wants_front and self.options.gap:
            raise UnsupportedError(
                "a front has no gap to stop at; leave out the gap, or use --combine sum"
            )
        if self.options.steady is not None and (wants_front or not self.old):
            cure = "use --combine sum" if wants_front else "give that plan with --start"
            raise InputError(f"steady keeps one schedule near an old plan; {cure}")
        entry = self.method.front if wants_front else self.method.single
        if entry is not None:
            return entry
        able = [name for name, m in METHODS.items() if (m.front if wants_front else m.single)]
        finds, other = ("one schedule", "sum") if wants_front else ("a Pareto front", "pareto")
        raise UnsupportedError(
            f"method {self.options.method} finds {finds}, which this objective does not ask for; "
            f"use --combine {other}, or one of the methods {', '.join(able)}"
        )

    @contextmanager
    def running(self, *, searches: bool = True) -> Iterator[None]:
        """Start the clock, which stands still during compilation, and take over Ctrl-C."""
        with off_the_clock(self.monitor), _catching_ctrl_c(self.monitor):
            self.monitor.pause()
            self.monitor.restart()
            (precompile if searches else require_compiler)()
            self.monitor.resume()
            instance = simplified(self.instance)
            self.task = replace(
                self.task, instance=instance, lower_bounds=lower_bounds_of(instance)
            )
            yield

    def ranges_alone(self) -> Payoff | None:
        """The ranges, with all of the budget. If none is missing, nothing is compiled or run."""
        known = known_ranges(self.instance) | self._inherited_ranges()
        is_solved = (
            self.instance.objective.combine in ("lp", "th") and self.instance.goals.keys() - known
        )
        if is_solved and self.options == Options() and self.instance in _SOLVED_RANGES:
            return _SOLVED_RANGES[self.instance]
        with self.running() if is_solved else nullcontext():
            payoff = self._find_ranges(share=1.0)
        if self.monitor.interrupted.is_set():
            raise KeyboardInterrupt
        if is_solved and payoff and self.options == Options():
            _SOLVED_RANGES[self.instance] = payoff
        return payoff

    def _inherited_ranges(self) -> dict[str, Range]:
        """A given result's, if they are of this problem's goals."""
        goals, given = self.instance.goals.keys(), self.given.ranges if self.given else {}
        return given if goals - known_ranges(self.instance).keys() <= given.keys() <= goals else {}

    def _find_ranges(self, share: float | None = None) -> Payoff | None:
        """The ranges of `lp` and `th`: from a given result, the problem, or the payoff table."""
        if self.instance.objective.combine not in ("lp", "th"):
            return None
        own, inherited = known_ranges(self.instance), self._inherited_ranges()
        is_exact = self.method.proves and self.instance.n <= _EXACT_JOBS
        task = self.task.share(share or (_EXACT_RANGE_SHARE if is_exact else _RANGE_SHARE))
        if self.method.rows != self.method.single:
            task = replace(task, params={})
        payoff = find_ranges(task, load(self.method.rows), own | inherited)
        # A result's ranges may have been proved for other data, so its word is not taken.
        is_own = all(own.get(goal) == ends for goal, ends in inherited.items())
        self.task = replace(
            self.task, lower_bounds={**self.task.lower_bounds, **payoff.lower_bounds}
        )
        return payoff if is_own else replace(payoff, proven=False)

    def _result(self, outcome: Outcome, payoff: Payoff | None) -> Result:
        best, task = self._as_stated(outcome.best), self.task
        task.record(best.loss, best.plan)
        described = self.against_old(self.describe(best, task.criterion, payoff))
        notes = [*described.notes, *outcome.notes, *self._notes()]
        if best.overrun:
            return replace(described, status=self._overrun_status, notes=notes)
        if task.bound.is_refuted_by(best.loss):
            task.bound.value = -math.inf
            notes.append(REFUTED)
        sign = -1.0 if task.criterion.score.sense == "max" else 1.0
        is_proven = outcome.model_status is None and task.bound.is_met_by(best.loss)
        has_bound = outcome.model_status is None and math.isfinite(task.bound.value)
        if self.method.proves and relative_gap(best.loss, task.bound.value) > _WEAK_GAP:
            notes += weak_bound_note(task.instance, task.criterion.measures)
        return replace(
            described,
            status="optimal" if is_proven and (payoff is None or payoff.proven) else "feasible",
            bound=float(sign * min(task.bound.value, best.loss)) + 0.0 if has_bound else None,
            model_objective=outcome.model_objective,
            model_status=outcome.model_status,
            history=[(seconds, sign * loss) for seconds, loss in self.monitor.history],
            notes=notes,
        )

    def against_old(self, result: Result) -> Result:
        if self.old is None:
            return result
        changes, own = Changes(result, self.old), self.old.notes
        notes = [*result.notes, *own, *changes.since(), *changes.slips()]
        return replace(
            result, changes=[*own, *changes.sentences()], notes=notes, _baseline=self.old
        )

    def _as_stated(self, found: Checked) -> Checked:
        """A schedule of the presolved problem, by the user's own formulas."""
        is_same = self.task.instance is self.instance
        return found if is_same else check(self.instance, found.plan, self.task.criterion)

    @property
    def _overrun_status(self) -> Status:
        return "infeasible" if self.task.bound.is_infeasible else "unknown"

    def _front_result(self, outcome: FrontOutcome) -> Result:
        checked = map(self._as_stated, outcome.front.ranked())
        points = [self.describe(point, self.task.criterion, None) for point in checked]
        since = Changes(points[0], self.old).since() if self.old else ()
        status: Status = "optimal" if outcome.is_complete else "feasible"
        return replace(
            as_front(points),
            status=self._overrun_status if points[0].overrun else status,
            seconds=self.monitor.elapsed(),
            history=list(self.monitor.history),
            notes=[*points[0].notes, *since, *self._notes()],
        )

    def describe(self, checked: Checked, criterion: Criterion, payoff: Payoff | None) -> Result:
        """A checked schedule as a result that claims nothing."""
        date, moulds = Clock.of(self.problem).date, list(self._mould_notes(checked))
        overruns = overrun_notes(self.instance, checked.steps, date) if checked.overrun else []
        return Result(
            problem=self.problem,
            status="unknown" if checked.overrun else "feasible",
            overrun=checked.overrun,
            overruns=overruns,
            notes=[*overruns, *self._pause_notes(checked), *([] if self.old else moulds)],
            warnings=moulds if self.old else [],
            skipped=[
                self.instance.job_names[j] for j in np.flatnonzero(checked.plan.machine == SKIPPED)
            ],
            method=self.options.method,
            sense=criterion.score.sense,
            objective=criterion.score.value(checked.measures),
            measures={name: checked.measures[name] for name in applicable_measures(self.instance)},
            schedule=scheduled_jobs(self.instance, checked),
            ranges=payoff.ranges if payoff else None,
            ranges_proven=payoff.proven if payoff else None,
            seconds=self.monitor.elapsed(),
            evaluations=self.monitor.evaluations,
            seed=int(self.options.seed),
        )

    def _pause_notes(self, checked: Checked) -> Iterator[str]:
        instance = self.instance
        if instance.waits and (jobs := held_over(instance, checked.steps)):
            yield (
                "To count as less early, an instant of work is left for the next shift by "
                f"{listed([instance.job_names[job] for job in jobs])}. The rest is done at the "
                "closing. A job that is due at the opening is late by that instant."
            )
        if jobs := paused_before_a_wait(instance, checked.steps):
            names = listed([instance.job_names[job] for job in jobs])
            yield (
                f"The plan pauses {names} over a closed time. A longest wait counts only from the "
                "end, so make a job unbroken if its work would spoil in a pause."
            )

    def _mould_notes(self, checked: Checked) -> Iterator[str]:
        """Setups know only the machine's past. Around a breakdown that is worth a warning."""
        if jobs := back_without_a_setup(self.instance, checked.steps):
            yield (
                "No setup is planned where a tool comes back from another machine, for "
                f"{listed([self.instance.job_names[job] for job in jobs])}. Allow time to set it "
                "up again, or keep its jobs on one machine."
            )

    def _notes(self) -> Iterator[str]:
        instance = self.instance
        if "possibility" in instance.goals and instance.objective.reference is None:
            if self.task.lower_bounds["possibility"] >= 1 or self._scores_one():
                yield (
                    f"The possibility is 1 at the default reference of {instance.reference:g}, "
                    "so it cannot tell schedules apart; set objective.reference to a later time."
                )
        for tool in sorted(instance.tables.rules.tools.keys() - set(instance.tool_names)):
            kind = "calendar" if tool in instance.tables.rules.tool_hours else "count"
            yield f"The tool {quoted(tool)} has a {kind}, but no job or setup uses it."
        if "skip_cost" in instance.tables.rules.jobs and "skip_cost" not in instance.goals:
            yield "No job is skipped, since skip_cost is not among the goals."
        for text in instance.laws.unmatched:
            known = [it for it in instance.laws.texts if it not in instance.laws.unmatched]
            yield (
                f"The formulas compare with {quoted(text)}, which no job or machine has; if it is "
                f"misspelt, correct it ({suggestion(text, known)})."
            )
        if "earliness" in instance.goals and instance.tables.formulas.section:
            how = (
                "only as their wait allows"
                if instance.laws.hold_step
                else "only if they have a wait"
            )
            yield f"With formulas, a job waits to be less early {how}."
        if instance.goals.keys() & {"tardiness", "earliness", "due_distance"}:
            if not instance.has_due.any():
                yield "No job has a due date, so no job is early or late."

    def _scores_one(self) -> bool:
        """Whether the search, with no other goal, found nothing better than a possibility of 1."""
        criterion = self.task.criterion
        if set(criterion.score.weights) != {"possibility"} or not criterion.measures:
            return False
        return self.task.bound.reached >= criterion.score.loss({"possibility": 1.0})


def _reserve(instance: Instance, seconds: float) -> float:
    """For the checker. It seeks the best waits only if half of the time is enough for that."""
    waiting = waiting_seconds(instance)
    checks = 1 + ("formulas" in instance.effects)  # after presolve, once more as stated
    return max(
        min(0.9 * seconds, checks * checking_seconds(instance)), waiting * (waiting <= seconds / 2)
    )


def as_front(points: list[Result]) -> Result:
    front = [FrontPoint(point.measures, point.schedule, point.skipped) for point in points]
    return replace(points[0], front=front, objective=None, measures={}, schedule=[], skipped=[])


@contextmanager
def _catching_ctrl_c(monitor: Monitor) -> Iterator[None]:
    """The first Ctrl-C winds the solve down, and the second ends it.

    Only the main thread hears signals, and a program's own handler is left in charge.
    """

    def wind_down(*_: object) -> None:
        has_nothing = monitor.paused_at is not None and not monitor.evaluations
        is_second = monitor.interrupted.is_set()
        # Set in any case, since an exception is dropped if it lands in a callback of the compiler.
        monitor.interrupted.set()
        if has_nothing or is_second:
            raise KeyboardInterrupt

    theirs = signal.getsignal(signal.SIGINT)
    is_ours = threading.current_thread() is threading.main_thread() and _is_default(theirs)
    if is_ours:
        signal.signal(signal.SIGINT, wind_down)
    try:
        yield
    except BaseException:
        monitor.interrupted.set()  # so that no thread works on
        raise
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, theirs)


def _is_default(handler: object) -> bool:
    """Python's, the command line's, or that of `asyncio.run`, which acts only at an `await`."""
    if getattr(handler, "gives_way_to_a_solve", False):
        return True
    asyncio = sys.modules.get("asyncio")
    owner = getattr(getattr(handler, "func", None), "__self__", None)
    return handler is signal.default_int_handler or (
        asyncio is not None and isinstance(owner, asyncio.Runner)
    )
