"""Why each order is late or misses a hard limit, and which machines and tools are behind that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from parasched._problem.critical_path import CriticalPaths
from parasched._problem.delays import Delays, Parts, Spent
from parasched._problem.instance import Instance
from parasched._problem.measures import overruns
from parasched._problem.orders import Standing, orders_of, standings
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step
from parasched._problem.tolerance import past
from parasched._proofs.empty_shop import EmptyShop
from parasched._report.clock import Clock
from parasched._report.wording import number
from parasched.possibilistic._numbers import centroid


@dataclass(frozen=True)
class Miss:
    """One hard limit that one job misses, such as its `latest end`."""

    job: int
    limit: str
    by: float
    is_time: bool = True

    def in_words(self, clock: Clock) -> str:
        return f"{self.limit} by {clock.span(self.by) if self.is_time else number(self.by)}"


@dataclass(frozen=True)
class Culprit:
    """A machine or a tool, and its share of the orders' lateness."""

    name: str
    is_tool: bool
    busy: float
    closed: float
    orders: int

    @property
    def lateness(self) -> float:
        return self.busy + self.closed


class Lateness:
    def __init__(self, instance: Instance, steps: Sequence[Step]) -> None:
        self.instance, self.orders = instance, orders_of(instance)
        self.delays, self._empty_shop = Delays(instance, steps), EmptyShop(instance)
        self.standings = standings(instance, {step.job: centroid(step.end) for step in steps})
        self.misses: dict[str, list[Miss]] = {}
        for step in steps if instance.effects & {"limits", "formulas"} else ():
            for miss in _misses(instance, step):
                self.misses.setdefault(self.orders.of_job[step.job], []).append(miss)

    @cached_property
    def late(self) -> list[str]:
        """The orders that are past a due date, the latest first."""
        late = (name for name, it in self.standings.items() if it.late_by)
        return sorted(late, key=lambda name: -self.standings[name].late_by)

    @cached_property
    def troubled(self) -> list[str]:
        """Those that miss a hard limit, the worst first, and then the other late ones."""
        missing = sorted(self.misses, key=lambda name: -self.overrun(name))
        return list(dict.fromkeys([*missing, *self.late]))

    def overrun(self, order: str) -> float:
        return sum(miss.by for miss in self.misses.get(order, ()))

    def late_by(self, order: str) -> float:
        """Against its due date; if it meets that, against the hard limit that it misses most."""
        times = (miss.by for miss in self.misses.get(order, ()) if miss.is_time)
        return self.standings[order].late_by or max(times, default=0.0)

    def parts(self, order: str) -> Parts:
        return self.delays.of_chain(self.standings[order].last)

    def late_alone_by(self, order: str, of_limit: bool = False) -> float:
        """At least, even in an empty shop: against its due dates, or else its latest ends."""
        limits = self.instance.rules.latest_end if of_limit else self.instance.due
        return max(
            past(self._empty_shop.end_of(job), limits.item(job))
            for job in self.orders.jobs[order]
            if job in self.delays.steps
        )

    @cached_property
    def culprits(self) -> list[Culprit]:
        """An order's lateness, as far as they explain it, is shared out by their blame."""
        paths, shares = CriticalPaths(self.delays), dict[tuple[str, bool], list[Any]]()
        for order in self.troubled:
            waits = paths.blame(self._job_in_trouble(order))
            share = min(1.0, self.late_by(order) / (sum(waits.values()) or 1.0))
            for spent, length in waits.items() if share else ():
                own = shares.setdefault((str(spent.of), spent.is_tool), [0.0, 0.0, set()])
                own[spent.cause == "closed"] += share * length
                own[2].add(order)
        found = (Culprit(*key, busy, shut, len(of)) for key, (busy, shut, of) in shares.items())
        return sorted(found, key=lambda it: -it.lateness)

    def _job_in_trouble(self, order: str) -> int:
        it = self.standings[order]
        return it.latest if it.late_by else max(self.misses[order], key=lambda miss: miss.by).job

    def state(self, order: str) -> str | None:
        """None if it is made, and has no date to meet."""
        if (it := self.standings.get(order)) is None:
            return "skipped"
        if order in self.misses or it.late_by:
            return "late" if order not in self.misses else "misses a hard limit"
        if any(job not in self.delays.steps for job in self.orders.jobs[order]):
            return "partly skipped"
        return None if it.due is None else "on time"

    def why(self, order: str, clock: Clock, job: int | None = None) -> str:
        """Up to the end of the order, or of one of its jobs. The longest part comes first."""
        parts = by_length(self.parts(order) if job is None else self.delays.of_chain(job))
        text = ", ".join(f"{clock.span(length)} {words}" for words, length in parts)
        step = self.late_step(order, clock) if job is None else ""
        return " ".join(
            filter(None, [step, f"{text}." * bool(text), self.alone(order, clock, job is not None)])
        )

    def waits(self, job: int, clock: Clock) -> str:
        """Why a job does not start sooner, in the order in which that happens."""
        link = self.delays.link(job)
        waits = [
            f"{clock.span(length)} {spent_in_words(spent)}"
            for spent, length in link.until_start.items()
            if spent.cause != "setup"
        ]
        if link.after == NOBODY:
            return ", ".join(waits)
        return ", then ".join(
            filter(None, [f"for {self.instance.job_names[link.after]}", ", ".join(waits)])
        )

    def alone(self, order: str, clock: Clock, of_limit: bool = False) -> str:
        if not of_limit and (by := self.late_alone_by(order)):
            return f"Even in an empty shop it would be at least {clock.span(by)} late."
        if order in self.misses and (by := self.late_alone_by(order, of_limit=True)):
            return (
                f"Even in an empty shop it would miss its latest end by at least {clock.span(by)}."
            )
        return ""

    def late_step(self, order: str, clock: Clock) -> str:
        """Where the date that is missed is not that of the order's last job."""
        it = self.standings[order]
        if not it.late_by or it.latest == it.last:
            return ""
        end = centroid(self.delays.steps[it.latest].end)
        name, ends = self.instance.job_names[it.latest], clock.date(end, brief=True) or number(end)
        return f"That due date is of its job {name}, which ends at {ends}."

    def missed(self, order: str, clock: Clock) -> list[str]:
        names = self.instance.job_names
        return [
            f"{'It' if names[it.job] == order else names[it.job]} misses {it.in_words(clock)}."
            for it in self.misses.get(order, ())
        ]

    def to_dict(self, chosen: Sequence[str]) -> dict[str, Any]:
        ranking = [
            {"name": it.name, "kind": "tool" if it.is_tool else "machine", "lateness": it.lateness}
            for it in self.culprits
        ]
        orders = [self._order_dict(name, self.standings[name]) for name in chosen]
        return {"orders": orders, "ranking": ranking}

    def _order_dict(self, name: str, standing: Standing) -> dict[str, Any]:
        parts = self.parts(name).items()
        return {
            "order": name,
            "late_by": self.late_by(name),
            "parts": [{"cause": it.cause, "of": it.of, "length": length} for it, length in parts],
            "end": standing.end,
            "due": standing.due,
            "due_of": self.instance.job_names[standing.latest],
            "overrun": self.overrun(name),
            "late_in_empty_shop": any(self.late_alone_by(name, it) for it in (False, True)),
        }


def by_length(parts: Parts) -> list[tuple[str, float]]:
    """In words, the longest first. Work and setups are each summed over the machines."""
    lengths: dict[str, float] = {}
    for spent, length in parts.items():
        words = spent_in_words(spent)
        lengths[words] = lengths.get(words, 0.0) + length
    return sorted(lengths.items(), key=lambda pair: -pair[1])


def spent_in_words(spent: Spent) -> str:
    """To follow a length of time."""
    return {
        "release": "waiting for its release",
        "work": "of work",
        "setup": "of setups",
        "closed": f"with {spent.of} {'unavailable' if spent.is_tool else 'closed'}",
        "lag": "of lag between operations",
        "machine": f"in the queue for {spent.of}",
        "tool": f"waiting for {spent.of}",
        "held": f"held back so that {spent.of} can follow in time" if spent.of else "held back",
    }[spent.cause]


def _misses(instance: Instance, step: Step) -> Iterator[Miss]:
    at_start, at_end, own, _ = overruns(instance, step)
    if at_start:
        yield Miss(step.job, "its appointment", at_start)
    if at_end:
        yield Miss(step.job, "its latest end", at_end)
    for earlier, by in step.waited:
        yield Miss(step.job, f"its longest wait after {instance.job_names[earlier]}", by)
    if own:
        formula = instance.laws.sources["formulas.overrun"].text
        yield Miss(step.job, f"the limit {formula}", own, is_time=False)
