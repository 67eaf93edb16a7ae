"""The dispatch lists: what each machine runs, by day and shift."""

from __future__ import annotations

import json
import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from typing import Any

from parasched._files.sheets.headers import parse_header
from parasched._files.sheets.hints import words_of
from parasched._files.sheets.rule_cells import tools_text
from parasched._problem.calendar import Span
from parasched._problem.instance import Instance
from parasched._problem.orders import Standing, orders_of
from parasched._problem.records import SECONDS_IN
from parasched._problem.timing import Step
from parasched._problem.tolerance import past, tolerance
from parasched._report.clock import Clock
from parasched._report.formula_facts import setup_of
from parasched._report.listing import Line, Listing, When, length, when
from parasched._report.wording import number
from parasched.possibilistic._numbers import centroid

_ITEM = re.compile(
    r"(item|product|part|article|artikel|sku|material|recipe|producto|articulo|produit)"
    r"( (id|no|nr|number|code|name))?"
)
_QUANTITY = re.compile(
    r"((order|ordered|planned|batch) )?"
    r"(qty|quantity|pieces|pcs|units|menge|stuckzahl|cantidad|quantite|quantidade|quantita|aantal)"
)


class Carried:
    """The user's own columns, of which one may be the item, and one the quantity."""

    def __init__(self, instance: Instance) -> None:
        self.tables = instance.tables
        keys = list(dict.fromkeys(key for extra in self.tables.extras for key in extra or ()))
        self.item, self.quantity = (
            next((key for key in keys if words.fullmatch(words_of(parse_header(key).words))), None)
            for words in (_ITEM, _QUANTITY)
        )
        self.others = [
            k for k in keys if k not in (self.item, self.quantity, orders_of(instance).key)
        ]

    def item_and_quantity(self, job: int) -> list[Any]:
        """Without a column for the item, the family stands for it."""
        family = self.tables.families[job]
        item = (
            self.cell(job, self.item) if self.item else family * (family != self.tables.jobs[job])
        )
        quantity = self.cell(job, self.quantity)
        is_whole = isinstance(quantity, str) and re.fullmatch("[1-9][0-9]{0,14}", quantity)
        return [None if item == "" else item, int(quantity) if is_whole else quantity]

    def cell(self, job: int, key: str | None) -> Any:
        value = (self.tables.extras[job] or {}).get(key) if key else None
        return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def dispatch_lists(
    instance: Instance,
    steps: Sequence[Step],
    standings: dict[str, Standing],
    clock: Clock,
    *,
    lists_setups: bool = False,
) -> Listing:
    """All machines', one after the other. A job is listed in the shift in which it starts.

    If it `lists_setups`, one that begins in an earlier shift has a line of its own there.
    """
    tables, orders, carried = instance.tables, orders_of(instance), Carried(instance)
    queues: list[list[Step]] = [[] for _ in range(instance.m)]
    for step in steps:
        queues[step.machine].append(step)
    lines = []
    for k, queue in enumerate(queues):
        shifts, family = (
            _Shifts(instance, k, clock),
            tables.rules.of_machines("initial_family").get(k),
        )
        for sequence, step in enumerate(queue, start=1):
            job, start, order = step.job, centroid(step.start), standings[orders.of_job[step.job]]
            cells: list[Any] = [instance.machine_names[k], *shifts.day_and_shift(start), sequence]
            cells += [orders.of_job[job], *[instance.job_names[job]] * bool(orders.key)]
            cells += carried.item_and_quantity(job)
            before, family, setup = family, tables.families[job], setup_of(step)
            change = [before, family, When(centroid(step.setup_start))] if setup else [None] * 3
            cells += [*change, length(setup), tools_text(tables, job) or None]
            shift = shifts.day_and_shift(centroid(step.setup_start))
            if lists_setups and setup and list(shift) != cells[1:3]:
                rest = [None] * (3 + len(carried.others))
                lines.append(
                    Line([cells[0], *shift, f"setup for {sequence}", *cells[4:], *rest], job)
                )
            due = instance.due.item(job) if instance.has_due[job] else order.due
            cells += [When(start), When(centroid(step.end)), when(due, is_due=True)]
            cells += [carried.cell(job, key) for key in carried.others]
            lines.append(Line(cells, job, order.late_by > 0))
    columns = ["Machine", "Day", "Shift", "Sequence", "Order", *["Job"] * bool(orders.key)]
    columns += ["Item", "Quantity", "Setup from", "Setup to", "Setup starts", "Setup takes", "Tool"]
    return Listing([*columns, "Start", "End", "Due", *carried.others], lines)


class _Shifts:
    """A machine's shifts as they are written, since its calendar joins those that touch."""

    def __init__(self, instance: Instance, machine: int, clock: Clock) -> None:
        given = instance.tables.rules.of_machines("shifts").get(machine) or {"open": ()}
        self.clock, self.period = clock, given.get("period", 0.0)
        self.spans: list[Span] = sorted(map(tuple, given["open"]))
        if self.spans[1:] and self.spans[0][0] == 0 and self.spans[-1][1] == self.period:
            (_, morning), *inner, (evening, _) = self.spans
            whole = morning + self.period - evening
            # Time 0 lies within a shift, unless that would be longer than all others.
            if not past(whole, max((end - begin for begin, end in inner), default=math.inf)):
                self.spans = [(evening - self.period, morning), *inner, (evening, evening + whole)]

    def day_and_shift(self, time: float) -> tuple[date | int | None, str | None]:
        """A night shift belongs to the day on which it begins."""
        clock, span = self.clock, self._around(time)
        day_length = SECONDS_IN["days"] / clock.seconds if clock.unit else self.period
        if span and past(span[1] - span[0], day_length):
            span = None  # it runs day and night
        begin = (span[0] if span else time) + tolerance(time)
        moments = [clock.moment(it + 0.5 / clock.seconds) for it in span or (time,)]
        if moments[0] and moments[-1]:
            return moments[0].date(), span and f"{moments[0]:%H:%M}–{moments[-1]:%H:%M}"
        day = math.floor(begin / day_length) + 1 if day_length else None
        return day, span and f"{number(span[0])}–{number(span[1])}"

    def _around(self, time: float) -> Span | None:
        if not self.spans:
            return None
        periods, within = divmod(time + tolerance(time), self.period)
        begin, end = self.spans[bisect_right(self.spans, (within, math.inf)) - 1]
        origin = periods * self.period
        return (origin + begin, origin + end) if begin <= within < end else None
