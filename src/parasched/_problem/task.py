"""What a method is given, and what it hands back."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion, Key, is_overrun, measure_score
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.solution import PROOF_GAP, relative_gap
from parasched._problem.tolerance import tolerance

REFUTED = "A schedule beats the solver's bound, so the solver lost accuracy and no bound is given."
_GRACE_SECONDS = 0.2
PlanSource = Plan | Callable[[], Plan]  # a function, where making the plan takes time


@dataclass
class Monitor:
    """What all parts of one solve share: its clock, Ctrl-C, and the record of its progress."""

    started: float = field(default_factory=time.perf_counter)
    interrupted: threading.Event = field(default_factory=threading.Event)
    evaluations: int = 0
    phase: str = "searching"
    history: list[tuple[float, float]] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    # Told of each new entry of the history, by one thread at a time.
    listener: Callable[[float, Plan], None] | None = None
    paused_at: float | None = None
    _pauses: int = 0
    _lock: threading.RLock = field(default_factory=threading.RLock)
    _recording: threading.Lock = field(default_factory=threading.Lock)

    def elapsed(self) -> float:
        with self._lock:
            return self._now() - self.started

    def restart(self) -> None:
        with self._lock:
            self.started = self._now()

    def pause(self) -> None:
        """Stop the clock until each `pause`, of any thread, has had its `resume`."""
        with self._lock:
            self._pauses += 1
            self.paused_at = self._now()

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self.started += time.perf_counter() - self._now()
                self.paused_at = None

    def record_loss(self, loss: float, plan: PlanSource | None = None) -> None:
        with self._recording:
            if loss < (self.history[-1][1] if self.history else math.inf):
                self.history.append((self.elapsed(), loss))
                if self.listener and plan:
                    self.listener(loss, plan() if callable(plan) else plan)

    def record_bound(self, bound: float) -> None:
        if bound > (self.bounds[-1][1] if self.bounds else -math.inf):
            self.bounds.append((self.elapsed(), bound))

    def _now(self) -> float:
        return time.perf_counter() if self.paused_at is None else self.paused_at


class _SideMonitor(Monitor):
    """It keeps records of its own, on another's clock."""

    def __init__(self, main: Monitor) -> None:
        super().__init__(interrupted=main.interrupted)
        self.main = main

    def elapsed(self) -> float:
        return self.main.elapsed()


@dataclass
class Bound:
    """A proven lower limit on the loss. Another thread may raise it while a search runs."""

    value: float = -math.inf
    reached: float = math.inf  # the least loss that any thread has seen so far
    is_infeasible: bool = False  # no schedule meets the hard limits
    # A part that every loss has. A gap is measured without it, as 1e-6 of Unix time is 30 minutes.
    given: float = 0.0
    accepted_gap: float = 0.0  # the user asks for no closer proof
    report: Callable[[float], None] = field(default=lambda _: None, repr=False)

    def raise_to(self, value: float) -> None:
        self.value = max(self.value, value)
        self.report(self.value)

    def size_of(self, loss: float) -> float:
        return min(abs(loss), abs(loss - self.given))

    def is_met_by(self, loss: float) -> bool:
        gap = PROOF_GAP * max(self.size_of(loss), 1e-9)
        return loss - self.value <= gap and math.isfinite(loss)

    def is_near(self, loss: float) -> bool:
        """Within the accepted gap. A full proof is not, since it leaves time for the ties."""
        is_within = math.isfinite(loss) and relative_gap(loss, self.value) <= self.accepted_gap
        return is_within and not self.is_met_by(loss)

    def is_refuted_by(self, loss: float) -> bool:
        """Whether a schedule with this loss beats it by more than a solver's accuracy."""
        return self.value - loss > PROOF_GAP * self.size_of(loss) + 10 * tolerance(loss) + 1e-9


@dataclass(frozen=True)
class Mailbox:
    """Plans that a search and a prover pass each other. Unread ones give way to new ones."""

    to_search: deque[Plan] = field(default_factory=lambda: deque(maxlen=8))
    to_prover: deque[Plan] = field(default_factory=lambda: deque(maxlen=8))


def collect(plans: deque[Plan]) -> Iterator[Plan]:
    """Take the plans that are there now. Other threads may be taking them too."""
    with suppress(IndexError):
        for _ in range(len(plans)):
            yield plans.popleft()


@dataclass(frozen=True)
class Task:
    """One criterion to minimise, by a deadline on the monitor's clock or within `iterations`."""

    instance: Instance
    criterion: Criterion
    monitor: Monitor = field(default_factory=Monitor)
    deadline: float = math.inf
    time_limit: float = math.inf  # of the whole solve, of which this task may have a share
    iterations: int | None = None
    # With this, a heuristic scores no more schedules than that, whatever its iterations are.
    evaluations: int | None = None
    seed: int = 0
    threads: int = 1
    starts: tuple[Plan, ...] = ()
    bound: Bound = field(default_factory=Bound)
    mailbox: Mailbox = field(default_factory=Mailbox)
    # The best value that each measure can have, signed so that less is better.
    lower_bounds: Mapping[str, float] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)
    # The user set no limit, so a published method may stop by its paper's rule.
    own_rule: bool = False
    # A payoff row's tie-breakers count as much as its score, and it stays out of the history.
    is_payoff_row: bool = False
    # An exact method is being measured, so its own schedule counts even if a greedy one is better.
    stands_alone: bool = False
    cancelled: Callable[[], bool] = lambda: False

    def time_left(self) -> float:
        if self.monitor.interrupted.is_set() or self.cancelled():
            return 0.0
        if self.bound.accepted_gap and self.bound.is_near(self.bound.reached):
            return 0.0
        return max(0.0, self.deadline - self.monitor.elapsed())

    @property
    def returns_by(self) -> float:
        """When the whole solve should be over, checking included."""
        return max(self.time_limit, self.deadline)

    def has_time_for(self, seconds: float) -> bool:
        """Whether a step that cannot be stopped would end by the time limit, or very nearly."""
        return self.monitor.elapsed() + seconds < self.returns_by + _GRACE_SECONDS

    @property
    def is_counted(self) -> bool:
        """The effort is a count, which a prover beside the search could not keep to."""
        is_untimed = self.iterations is not None and self.deadline == math.inf
        return is_untimed or self.evaluations is not None

    def evaluations_left(self) -> float:
        return math.inf if self.evaluations is None else self.evaluations - self.monitor.evaluations

    def within(self, seconds: float) -> Task:
        """The same task, with at most this much time from now."""
        return replace(self, deadline=min(self.deadline, self.monitor.elapsed() + seconds))

    def share(self, fraction: float) -> Task:
        """The same task, with this fraction of the time that is left."""
        return self.within(fraction * self.time_left())

    def aside(self, **changes: Any) -> Task:
        """A task that serves this one. It shares the clock and the deadline, but no findings."""
        own = {"monitor": _SideMonitor(self.monitor), "bound": Bound(), "mailbox": Mailbox()}
        return replace(self, **{**own, "starts": (), "is_payoff_row": False, **changes})

    def lower_bound_of(self, measure: str) -> Bound:
        given = Criterion(measure_score(measure)).given_loss(self.instance)
        return Bound(self.lower_bounds.get(measure, -math.inf), given=given)

    def ties_meet_bounds(self, key: Key) -> bool:
        if len(key) > len(self.criterion.levels):
            return False  # it has an overrun
        pairs = zip(self.criterion.ties, key[1:], strict=True)
        return all(self.lower_bound_of(tie).is_met_by(loss) for tie, loss in pairs)

    def record(self, loss: float, plan: PlanSource) -> None:
        self.bound.reached = min(self.bound.reached, loss)
        if not self.is_payoff_row and not is_overrun(self.instance, loss):
            self.monitor.record_loss(loss, plan)


@dataclass(frozen=True)
class Outcome:
    """A method's checked answer. What it proved about the score is in the task's bound."""

    best: Checked
    # The tie-breakers are proven as well, as a payoff row needs.
    ties_proven: bool = False
    model_objective: float | None = None
    model_status: str | None = None
    notes: tuple[str, ...] = ()
    # The method found nothing, and `best` is the greedy schedule that it was given.
    is_fallback: bool = False
