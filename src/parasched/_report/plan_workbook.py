"""A result as a workbook: the plan to edit, and sheets for the floor and the office."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from parasched._files.sheets.xlsx import Marked, Paged, Rows, write_xlsx
from parasched._problem.schedule import ScheduledJob
from parasched._problem.solution import Solution
from parasched._report import listings
from parasched._report.changes import Changes
from parasched._report.clock import Clock
from parasched._report.dispatch import dispatch_lists
from parasched._report.formula_facts import steps_of
from parasched._report.lateness import Lateness
from parasched._report.listing import Length, Listing, Score, When
from parasched._report.plan_tables import date_cell, plan_table
from parasched._report.use import busy_share, working_time
from parasched._report.wording import objective_name, verdict


def write_plan_xlsx(result: Solution, path: Path) -> None:
    header, *rows = plan_table(result)
    late = header.index("lateness") if "lateness" in header else None
    sheets: dict[str, Rows] = {
        "Schedule": [header, *(Marked(r) if late and r[late] else r for r in rows)]
    }
    counts = {"late jobs": sum(bool(late and r[late]) for r in rows)}
    if result.front is not None:
        names = list(result.front[0].measures)
        points = ([k, *p.measures.values()] for k, p in enumerate(result.front, 1))
        sheets |= {"Summary": list(_summary(result, counts)), "Front": [["Point", *names], *points]}
        return write_xlsx(path, sheets)
    instance, clock = result.problem._instance, Clock.of(result.problem)
    lateness = Lateness(instance, steps := steps_of(instance, result.schedule))
    counts |= {"late orders": len(lateness.late)} if lateness.orders.key else {}
    sheets["Summary"] = list(_summary(result, counts))
    sheets["Machine use"] = list(_use(result))
    sheets["Dispatch"] = Paged(
        _rows(dispatch_lists(instance, steps, lateness.standings, clock), clock)
    )
    sheets["Orders"] = _rows(listings.all_orders(lateness, clock), clock)
    if lateness.culprits:
        sheets["Causes"] = _rows(listings.culprits(lateness), clock)
    if changes := Changes.of(result):
        sheets["Changes"] = _rows(listings.changed_jobs(changes), clock)
        if (measures := listings.old_and_new(changes)).lines:
            sheets["Old and new"] = _rows(measures, clock)
    return write_xlsx(path, sheets)


def _rows(listing: Listing, clock: Clock) -> list[Any]:
    def cell(value: Any) -> Any:
        if isinstance(value, When):
            return date_cell(clock, value.time, is_due=value.is_due) or value.time
        if isinstance(value, Length):
            return round(value.amount, 3) or value.amount
        return value.amount if isinstance(value, Score) else value

    def title(c: int) -> str:
        has_unit = clock.unit and any(isinstance(it.cells[c], Length) for it in listing.lines)
        return listing.columns[c] + f" ({clock.unit})" * bool(has_unit)

    rows = ((Marked if it.is_marked else tuple)(map(cell, it.cells)) for it in listing.lines)
    return [list(map(title, range(len(listing.columns)))), *rows]


def _summary(result: Solution, counts: dict[str, int]) -> Iterator[list[Any]]:
    yield ["Summary", "Value"]
    yield from (["status", result.status], ["verdict", verdict(result)], ["method", result.method])
    if result.front is None:
        yield from (["goal", objective_name(result)], ["objective", result.objective])
        yield from (["bound", result.bound], ["gap", result.gap])
        yield from ([name, value] for name, value in counts.items())
        yield from map(list, result.measures.items())
    yield from (["overrun", line] for line in result.overruns)
    yield from (["change", line] for line in result.changes)
    yield from (["warning", warning] for warning in result.warnings)
    settings = result.problem._tables.settings
    clock = {"time 0": settings.origin, "unit": settings.unit, "zone": settings.zone}
    yield from ([name, value] for name, value in clock.items() if value)
    yield [
        "to change it",
        "Under Schedule, edit a job's machine, start or start date; then give this file to "
        "evaluate or --start.",
    ]


def _use(result: Solution) -> Iterator[list[Any]]:
    yield ["Used by", "Jobs", "Busy", "Ends", "Share of its open time"]
    jobs: dict[str, list[ScheduledJob]] = {name: [] for name in result.problem.machine_names}
    for job in result.schedule:
        jobs[job.machine].append(job)
    for name, own in jobs.items():
        busy = working_time(result.problem._instance, own)
        yield [
            name,
            len(own),
            busy,
            own[-1].end if own else None,
            round(busy_share(result, name, own), 3),
        ]
