"""The answers of `explain` and `promise`, for the terminal."""

from __future__ import annotations

from rich.console import Console
from rich.text import Text

from parasched._problem.solution import Solution
from parasched._problem.tolerance import past
from parasched._report.clock import Clock
from parasched._report.lateness import Lateness, by_length
from parasched._report.listing import Length, Line, Listing, When
from parasched._report.listings import culprits
from parasched._report.promise import Offer, Promise
from parasched._report.terminal import print_listing, print_warnings
from parasched._report.wording import count, number, printable, skipped_line

_SHOWN_ORDERS, _SHOWN_CULPRITS, _SHOWN_PAYERS = 30, 10, 20


def print_explanation(result: Solution, lateness: Lateness, orders: list[str]) -> None:
    """Of these orders."""
    console, clock = Console(highlight=False, soft_wrap=True), Clock.of(result.problem)
    noun, late, missing = lateness.orders.noun, len(lateness.late), len(lateness.misses)
    total = count(len(lateness.standings), noun)
    head = (
        f"{late:,} of {total} {'is' if late == 1 else 'are'} late" if late else f"No {noun} is late"
    )
    head += f", and {missing:,} {'misses' if missing == 1 else 'miss'} a hard limit" * bool(missing)
    console.print(Text(f"{head}.", "bold"))
    if result.skipped:
        console.print(Text(f"Skipped, and so not made at all: {skipped_line(result)}."))
    print_warnings(result, console)
    for order in orders[:_SHOWN_ORDERS]:
        _print_order(console, lateness, order, clock)
    if len(orders) > _SHOWN_ORDERS:
        more = count(len(orders) - _SHOWN_ORDERS, f"more {noun}")
        console.print(Text(f"\nFor {more}, give --order NAME or --json, or see the workbook."))
    if (ranking := culprits(lateness)).lines:
        print_listing(Listing(ranking.columns, ranking.lines[:_SHOWN_CULPRITS]), clock, console)


def _print_order(console: Console, lateness: Lateness, order: str, clock: Clock) -> None:
    it = lateness.standings[order]
    due = "" if it.due is None else f", and is due {_when(clock, it.due, is_due=True)}"
    state = f"is {clock.span(it.late_by)} late. It ends" if it.late_by else "ends"
    console.print()
    console.print(Text(printable(f"{order} {state} {_when(clock, it.end)}{due}."), "bold"))
    parts = [(clock.span(length), words) for words, length in by_length(lateness.parts(order))]
    width = max((len(length) for length, _ in parts), default=0)
    lines = [*lateness.missed(order, clock), *(f"{a:>{width}}  {b}" for a, b in parts)]
    for line in filter(
        None, [lateness.late_step(order, clock), *lines, lateness.alone(order, clock)]
    ):
        console.print(Text(f"  {printable(line)}"))


def print_promise(promise: Promise) -> None:
    safe, rush = promise.safe, promise.rush
    console, clock = Console(highlight=False, soft_wrap=True), Clock.of(rush.result.problem)

    def say(line: str, style: str = "") -> None:
        console.print(Text(printable(line), style))

    print_warnings((safe or rush).result, console)
    if safe is None:
        say(f"No plan was found in which {promise.order} makes no other order later.", "bold red")
    else:
        end = _when(clock, safe.end)
        if safe.result.overrun:
            say(f"{promise.order} could end {end}, but that plan misses a hard limit.", "bold red")
        else:
            say(f"{promise.order} can be promised to end {end}.", "bold")
        say(f"That makes no other order late, and no late one later. {_proof(safe)}")
        if promise.due is not None:
            late = past(safe.end, promise.due)
            how = f"misses by {clock.span(late)}" if late else "meets"
            say(f"It is due {_when(clock, promise.due, is_due=True)}, which that {how}.")
        for line in safe.result.overruns:
            say(line, "bold red")
        for line in safe.result.changes:
            say(line)
    console.print()
    if not rush.payers:
        how = "cannot" if rush.is_earliest else "was not found to"
        say(f"Making other orders late {how} bring it forward.")
        return
    say(f"At any price it can end {_when(clock, rush.end)}. {_proof(rush)}", "bold")
    say(f"{count(len(rush.payers), 'order')} would pay for that:")
    lines = [
        Line([it.order, When(it.planned_end), When(it.end), Length(it.late_by), Length(it.added)])
        for it in rush.payers[:_SHOWN_PAYERS]
    ]
    columns = ["Order", "Planned end", "Would end", "Late by", "Of that, new"]
    print_listing(Listing(columns, lines), clock, console)
    if len(rush.payers) > _SHOWN_PAYERS:
        say(f"--json lists the other {len(rush.payers) - _SHOWN_PAYERS:,}.")


def _proof(offer: Offer) -> str:
    if offer.is_earliest:
        return "No sooner end is possible."
    return "A longer --time-limit may find a sooner end."


def _when(clock: Clock, time: float, *, is_due: bool = False) -> str:
    date = clock.due(time) if is_due else clock.date(time)
    return f"on {date}" if date else f"at {number(time)}"
