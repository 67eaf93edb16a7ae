"""How a plan differs from the old one that it started from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from parasched._errors import quoted
from parasched._problem.baseline import Baseline, machine_for
from parasched._problem.criterion import Criterion
from parasched._problem.orders import Standing, orders_of, standings
from parasched._problem.solution import Solution
from parasched._problem.tolerance import past
from parasched._report.clock import Clock
from parasched._report.names import NAMED, listed
from parasched._report.wording import count, measure_name

NEWLY_LATE, NOW_ON_TIME = "newly late", "now on time"


@dataclass(frozen=True)
class Change:
    """Of one job. `lateness` is that of its order."""

    order: str
    job: str
    what: str
    old_machine: str | None
    new_machine: str | None
    old_end: float | None
    new_end: float | None
    lateness: str


class Changes:
    def __init__(self, result: Solution, old: Baseline) -> None:
        self.result, self.old, self.instance = result, old, result.problem._instance
        self.orders, self.new = orders_of(self.instance), {it.job: it for it in result.schedule}
        self.moved = old.moved((it.job, it.machine, it.start) for it in result.schedule)

    @classmethod
    def of(cls, result: Solution) -> Changes | None:
        return cls(result, result._baseline) if result._baseline else None

    @cached_property
    def rows(self) -> list[Change]:
        """Every job that has changed: those of newly late orders first, and mere shifts last."""
        rows = [  # the order of a job that is gone is no longer known
            Change("" if self.orders.key else job, job, "gone", machine, None, end, None, "")
            for job, (machine, end) in self.old.gone.items()
        ]
        for job, order in zip(self.instance.job_names, self.orders.of_job, strict=True):
            if what := self._what(job):
                new, was = self.new.get(job), self.old.rows.get(job)
                machines = was[0] if was else None, new.machine if new else None
                ends = self.old.ends.get(job), new.end if new else None
                rows.append(
                    Change(order, job, what, *machines, *ends, self.lateness.get(order, ""))
                )
        first = {NEWLY_LATE: 0, NOW_ON_TIME: 1, "": 2}
        return sorted(rows, key=lambda it: (first[it.lateness], it.what in ("earlier", "later")))

    def _what(self, job: str) -> str | None:
        old, new = self.old, self.new.get(job)
        if new is None:
            return "skipped" if job in old.rows else None if job in old.skipped else "new, skipped"
        if job not in old.rows:
            return "no longer skipped" if job in old.skipped else "new"
        if job in self.moved:
            return "other place in queue" if new.machine == old.rows[job][0] else "other machine"
        return "later" if (by := self._delay(job)) > 0 else "earlier" if by else None

    def _delay(self, job: str) -> float:
        """By its end, or else by its start, unless that is past."""
        was, now = self.old.ends.get(job), self.new[job].end
        if was is None:
            was, now = self.old.rows[job][1], self.new[job].start
        if was is None or (was < 0 and job not in self.old.ends):
            return 0.0
        return past(now, was) - past(was, now)

    @cached_property
    def _standings(self) -> tuple[dict[str, Standing], dict[str, Standing]]:
        """In the old plan, and in the new."""
        index = self.instance.job_index
        then = standings(self.instance, {index[job]: end for job, end in self.old.ends.items()})
        return then, standings(self.instance, {index[job]: it.end for job, it in self.new.items()})

    @cached_property
    def lateness(self) -> dict[str, str]:
        """Of the orders that are in both plans, and late in only one."""
        then, now = self._standings
        return {
            order: NEWLY_LATE if it.late_by else NOW_ON_TIME
            for order, it in now.items()
            if order in then and None not in (it.due, then[order].due)
            if bool(it.late_by) != bool(then[order].late_by)
        }

    def since(self) -> Iterator[str]:
        """What has come and gone."""
        old, instance = self.old, self.instance
        lost = (job for job, (k, _) in old.rows.items() if machine_for(instance, job, k) is None)
        kinds = {
            "gone, and dropped": list(old.gone),
            "new, and inserted": self._jobs("new"),
            "new, and skipped": self._jobs("new, skipped"),
            "without their old machine, and inserted": [job for job in lost if job in self.new],
        }
        return (f"Since the old plan, {listed(jobs)}: {it}." for it, jobs in kinds.items() if jobs)

    def slips(self) -> Iterator[str]:
        """Of the frozen jobs, which keep their places but not their times."""
        delays = {job: self._delay(job) for job in self.old.rows if job in self.old.frozen}
        if jobs := sorted(filter(lambda job: delays[job] > 0, delays), key=lambda j: -delays[j]):
            span = Clock.of(self.result.problem).span
            worst = ", ".join(f"{quoted(job)} by {span(delays[job])}" for job in jobs[:NAMED])
            more = f", and {len(jobs) - NAMED:,} more by less" * (len(jobs) > NAMED)
            yield f"Frozen, but slips to later than planned: {worst}{more}."

    def sentences(self) -> list[str]:
        lines = [*self.slips()]
        for what in (NEWLY_LATE, NOW_ON_TIME):
            if orders := [order for order, it in self.lateness.items() if it == what]:
                lines.append(f"{what.capitalize()}: {listed(orders, self.orders.noun)}.")
        if self.moved:
            lines.append(f"Moved: {len(self.moved):,} of {count(len(self.old.rows), 'job')}.")
        words = {
            "other machine": "on another machine",
            "other place in queue": "elsewhere in the queue",
        }
        for what in (*words, "skipped", "no longer skipped", "earlier", "later"):
            if jobs := self._jobs(what):
                lines.append(f"Now {words.get(what, what)}: {listed(jobs)}.")
        return [*self.since(), *(lines or ["No job of the old plan has moved."])]

    def _jobs(self, what: str) -> list[str]:
        return [row.job for row in self.rows if row.what == what]

    def measures(self) -> list[tuple[str, float | None, float]]:
        """Each one's name, its old value if that is known, and its new one."""
        result, old = self.result, self.old.measures
        rows = [(measure_name(name), old.get(name), it) for name, it in result.measures.items()]
        if result.overrun or old.get("overrun"):
            rows.insert(0, ("hard limits missed by", old.get("overrun"), result.overrun))
        if self.orders.key and self.instance.has_due.any():
            then, now = (sum(it.late_by > 0 for it in own.values()) for own in self._standings)
            rows.insert(0, ("late orders", then if self.old.ends else None, now))
        if list(self.instance.goals.values()) != [1] and result.objective is not None:
            score = Criterion.of(self.instance, result.ranges).score
            known = {"moved_jobs": 0.0, "skip_cost": 0.0} | old
            was = score.value(known) if old and score.weights.keys() <= known.keys() else None
            rows.insert(0, ("objective", was, result.objective))
        return rows if any(was is not None for _, was, _ in rows) else []
