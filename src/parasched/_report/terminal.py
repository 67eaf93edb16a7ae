"""A result as a short summary and a table per machine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from parasched._problem.orders import orders_of, standings
from parasched._problem.schedule import ScheduledJob
from parasched._problem.solution import Solution
from parasched._report.changes import Changes
from parasched._report.clock import Clock
from parasched._report.document import Part, Plot
from parasched._report.listing import Listing, in_words
from parasched._report.listings import old_and_new
from parasched._report.summary import shortened
from parasched._report.use import busy_share
from parasched._report.wording import (
    count,
    number,
    objective_name,
    printable,
    size,
    skipped_line,
    verdict,
)

_SHOWN_JOBS, _SHOWN_ROWS, _JOB_WIDTH, _MACHINE_WIDTH = 30, 60, 30, 80


def print_result(result: Solution) -> None:
    console = Console(highlight=False)
    how = "" if result.method == "evaluate" else f", by {result.method} in {result.seconds:.2f} s"
    console.print(Text(size(result.problem) + how))
    for line in [verdict(result), *result.overruns] if result.overrun else ():
        console.print(Text(printable(line), "bold red"), soft_wrap=True)
    if result.front is not None:
        proof = "" if result.overrun else verdict(result)
        console.print(Text(f"{count(len(result.front), 'non-dominated schedule')}. {proof}"))
        print_warnings(result, console)
        console.print(_front_table(result))
        console.print(
            Text("Choose one with --pick K; evaluate FILE RESULT.json --pick K does so later.")
        )
        return
    console.print(
        Text(f"Objective ({objective_name(result)}): {number(result.objective or 0)}", "bold")
    )
    if not result.overrun:
        console.print(Text(verdict(result)))
    print_warnings(result, console)
    if line := _late_orders_line(result):
        console.print(Text(line))
    for line in [f"Skipped: {skipped_line(result)}."] * bool(result.skipped) + result.changes:
        console.print(Text(printable(line)), soft_wrap=True)
    if result.model_status:
        value = "" if result.model_objective is None else f", at {number(result.model_objective)}"
        console.print(Text(f"The model with rounded times is {result.model_status}{value}."))
    clock = Clock.of(result.problem)
    console.print(_machine_table(result, clock, console.width))
    if result.schedule and (end := clock.date(max(job.end for job in result.schedule))):
        zone = f" ({clock.wall.zone})" if clock.wall and clock.wall.zone else ""
        console.print(Text(f"The last job ends on {end}{zone}."))
    measures = (f"{name} {number(value)}" for name, value in result.measures.items())
    changes = Changes.of(result)
    if changes and (both := old_and_new(changes)).lines:
        print_listing(both, clock, console)
    else:
        console.print(Text(printable(", ".join(measures))))
    if result.ranges:
        ranges = (
            f"{g} {number(best)} to {number(worst)}" for g, (best, worst) in result.ranges.items()
        )
        console.print(Text("Ranges, best to worst: " + printable(", ".join(ranges))))


def _late_orders_line(result: Solution) -> str:
    """Where jobs are orders, the measures say it."""
    instance = result.problem._instance
    if not (orders_of(instance).key and instance.has_due.any()):
        return ""
    orders = standings(instance, {instance.job_index[it.job]: it.end for it in result.schedule})
    late = sum(it.late_by > 0 for it in orders.values())
    hint = " parasched explain says why." * bool(late and result.method != "evaluate")
    return f"Late orders: {late:,} of {len(orders):,}." + hint


def print_listing(listing: Listing, clock: Clock, console: Console) -> None:
    words = (name for c, name in enumerate(listing.columns) if not listing.is_numeric(c))
    table = _table(*listing.columns, left=tuple(words))
    for line in listing.lines:
        table.add_row(*(Text(in_words(cell, clock) or "–") for cell in line.cells))
    console.print(table, soft_wrap=False)


def print_warnings(result: Solution, console: Console) -> None:
    for warning in result.warnings:
        console.print(Text(f"Warning: {printable(warning)}", "bold yellow"), soft_wrap=True)


def print_part(part: Part) -> None:
    """One of a report's tables; a terminal cannot show a plot."""
    if isinstance(part, Plot):
        return
    words = (
        h
        for h, is_numeric in zip(part.headers, part.numeric_columns(), strict=True)
        if not is_numeric
    )
    table = _table(*part.headers, left=tuple(words))
    for row in part.texts():
        table.add_row(*map(Text, row))
    console = Console(highlight=False)
    console.print(table)
    console.print(Text(part.note))


def _table(*headers: str, left: tuple[str, ...]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for header in headers:
        table.add_column(
            Text(header), justify="left" if header in left else "right", overflow="fold"
        )
    return table


def _short_names(names: Sequence[str], width: int) -> dict[str, str]:
    """Names that would look the same if they were cut stay whole."""
    cuts = {name: shortened(name, width) for name in names}
    uses = Counter(cuts.values())
    return {name: cut if uses[cut] == 1 else printable(name) for name, cut in cuts.items()}


def _machine_table(result: Solution, clock: Clock, width: int) -> Table:
    machines = _short_names(result.problem.machine_names, _MACHINE_WIDTH)
    short = _short_names(result.problem.job_names, _JOB_WIDTH)
    sequences: dict[str, list[ScheduledJob]] = {name: [] for name in result.problem.machine_names}
    for job in result.schedule:
        sequences[job.machine].append(job)
    table = _table("Machine", "Jobs", "Ends", "Busy", "Sequence", left=("Machine", "Sequence"))
    # Long names wrap, so that a date stays on one line and the sequence keeps its room.
    table.columns[0].max_width, table.columns[2].no_wrap = max(width // 5, 8), width >= 60
    for machine, jobs in list(sequences.items())[:_SHOWN_ROWS]:
        busy = busy_share(result, machine, jobs)
        names = [short[job.job] for job in jobs[:_SHOWN_JOBS]]
        names += [f"… {len(jobs) - _SHOWN_JOBS:,} more"] * (len(jobs) > _SHOWN_JOBS)
        end = (clock.date(jobs[-1].end, brief=True) or number(jobs[-1].end)) if jobs else "–"
        table.add_row(
            *map(Text, (machines[machine], f"{len(jobs):,}", end, f"{busy:.0%}", ", ".join(names)))
        )
    if len(sequences) > _SHOWN_ROWS:
        table.add_row(f"… {len(sequences) - _SHOWN_ROWS:,} more")
    return table


def _front_table(result: Solution) -> Table:
    front, goals = result.front or [], list(result.problem.objective.goals or ())
    table = _table("K", *map(printable, goals), left=())
    for k, point in enumerate(front[:_SHOWN_ROWS], start=1):
        table.add_row(str(k), *(number(point.measures[goal]) for goal in goals))
    if len(front) > _SHOWN_ROWS:
        table.add_row(f"… {len(front) - _SHOWN_ROWS:,} more")
    return table
