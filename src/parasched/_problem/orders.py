"""The orders that jobs belong to. They are for people, and change no schedule's score."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from parasched._problem.instance import Instance, per_instance
from parasched._problem.tolerance import past

ORDER = "order"  # the key in a job's `extra`
_NAMES_AN_ORDER = re.compile(
    r"((work|production|manufacturing|shop)?order|(fertigungs)?auftrags?)"
    r"(id|no|nr|number|nummer|name|code)?"
)


@dataclass(frozen=True)
class Orders:
    """A job that names no order stands for one."""

    key: str | None  # of `extra`, if any job names its order
    of_job: list[str]
    jobs: dict[str, list[int]]

    @property
    def noun(self) -> str:
        return "order" if self.key else "job"


@per_instance
def orders_of(instance: Instance) -> Orders:
    extras = instance.tables.extras
    keys = dict.fromkeys(key for extra in extras for key in extra or ())
    fitting = (key for key in keys if _NAMES_AN_ORDER.fullmatch(re.sub(r"[\W_]", "", key.lower())))
    key = ORDER if ORDER in keys else next(fitting, None)
    names = [
        _name(extra.get(key) if key and extra else None) or job
        for job, extra in zip(instance.job_names, extras, strict=True)
    ]
    jobs: dict[str, list[int]] = {}
    for job, name in enumerate(names):
        jobs.setdefault(name, []).append(job)
    return Orders(key, names, jobs)


def _name(value: Any) -> str:
    return str(value).strip() if type(value) in (str, int, float) else ""


@dataclass(frozen=True, slots=True)
class Standing:
    """How an order fares in a plan. It is late by as much as its latest job is."""

    last: int  # its job that ends last
    end: float
    latest: int  # the one that is latest, or else has the last due date
    due: float | None  # of that one
    late_by: float


def standings(instance: Instance, ends: Mapping[int, float]) -> dict[str, Standing]:
    """Of each order of which some job has an end."""
    found, dues, has_due = {}, instance.due.tolist(), instance.has_due.tolist()
    for name, jobs in orders_of(instance).jobs.items():
        if timed := [job for job in jobs if job in ends]:
            last = max(reversed(timed), key=ends.__getitem__)
            delays = [(past(ends[job], dues[job]), dues[job], job) for job in timed if has_due[job]]
            late_by, due, latest = max(delays) if delays else (0.0, None, last)
            found[name] = Standing(last, ends[last], latest, due, late_by)
    return found
