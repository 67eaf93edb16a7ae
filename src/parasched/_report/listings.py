"""The tables that the workbook and the page share: orders, culprits, missed limits and changes."""

from __future__ import annotations

from typing import Any

from parasched._report.changes import NEWLY_LATE, Changes
from parasched._report.clock import Clock
from parasched._report.dispatch import Carried
from parasched._report.lateness import Lateness
from parasched._report.listing import Length, Line, Listing, Score, length, when
from parasched.possibilistic._numbers import centroid

MOST_EXPLAINED = 5000


def all_orders(lateness: Lateness, clock: Clock) -> Listing:
    """Those in trouble first, and then in the order of the problem."""
    instance, steps, carried = lateness.instance, lateness.delays.steps, Carried(lateness.instance)
    explained, lines = set(lateness.troubled[:MOST_EXPLAINED]), []
    for order in dict.fromkeys([*lateness.troubled, *lateness.orders.jobs]):
        jobs, it = lateness.orders.jobs[order], lateness.standings.get(order)
        own = sorted((steps[job] for job in jobs if job in steps), key=lambda step: step.start)
        dues = (instance.due.item(job) for job in jobs if instance.has_due[job])
        due = it.due if it and it.due is not None else max(dues, default=None)
        cells = [order, *carried.item_and_quantity(jobs[-1]), lateness.state(order)]
        cells += [when(centroid(own[0].start) if own else None), when(it.end if it else None)]
        cells += [when(due, is_due=True), length(it.late_by) if it else None]
        cells.append(
            ", ".join(dict.fromkeys(instance.machine_names[s.machine] for s in own)) or None
        )
        cells.append(_why(lateness, order, clock) if order in explained else None)
        cells += [carried.cell(jobs[-1], key) for key in carried.others]
        is_marked = lateness.state(order) not in ("on time", None)
        lines.append(Line(cells, it.last if it else None, is_marked))
    columns = ["Order", "Item", "Quantity", "State", "Start", "End", "Due", "Late by", "Machines"]
    return Listing([*columns, "Why", *carried.others], lines)


def _why(lateness: Lateness, order: str, clock: Clock) -> str:
    return " ".join([*lateness.missed(order, clock)[:10], lateness.why(order, clock)])


def late_orders(lateness: Lateness, clock: Clock, most: int) -> Listing:
    lines = []
    for order in lateness.late[:most]:
        it = lateness.standings[order]
        cells = [order, when(it.due, is_due=True), Length(it.late_by), lateness.why(order, clock)]
        lines.append(Line(cells, it.last))
    return Listing([lateness.orders.noun.title(), "Due", "Late by", "Where its time went"], lines)


def missed_limits(lateness: Lateness, clock: Clock, most: int) -> Listing:
    """The worst first."""
    misses = sorted((it for own in lateness.misses.values() for it in own), key=lambda it: -it.by)
    lines = []
    for miss in misses[:most]:
        by = Length(miss.by) if miss.is_time else Score(miss.by)
        why = lateness.why(lateness.orders.of_job[miss.job], clock, miss.job)
        lines.append(Line([lateness.instance.job_names[miss.job], miss.limit, by, why], miss.job))
    return Listing(["Job", "Misses", "By", "Where its time went"], lines)


def culprits(lateness: Lateness) -> Listing:
    lines = [
        Line([it.name, Length(it.lateness), length(it.busy), length(it.closed), it.orders])
        for it in lateness.culprits
    ]
    noun = f"{lateness.orders.noun.title()}s"
    return Listing(
        ["Machine or tool", "Lateness caused", "While busy", "While closed", noun], lines
    )


def changed_jobs(changes: Changes) -> Listing:
    has_orders, index = bool(changes.orders.key), changes.instance.job_index
    lines = []
    for it in changes.rows:
        cells: list[Any] = [
            it.order or None,
            *[it.job] * has_orders,
            it.what,
            it.old_machine,
            it.new_machine,
        ]
        cells += [when(it.old_end), when(it.new_end)]
        job = index[it.job] if it.new_machine else None
        lines.append(Line([*cells, it.lateness or None], job, it.lateness == NEWLY_LATE))
    columns = ["Order", *["Job"] * has_orders, "Change", "Old machine", "New machine"]
    return Listing([*columns, "Old end", "New end", "Lateness"], lines)


def old_and_new(changes: Changes) -> Listing:
    lines = [
        Line([name, None if old is None else Score(old), Score(new)])
        for name, old, new in changes.measures()
    ]
    return Listing(["Measure", "Old plan", "New plan"], lines)
