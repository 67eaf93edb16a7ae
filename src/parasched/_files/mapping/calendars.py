"""The shifts and closures of the machines and the tools, from all of a mapping's calendars."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import cache

from parasched._errors import InputError, quoted
from parasched._files.mapping.calendar_rows import CalendarRows, Row, Stretch
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.jobs import Record
from parasched._files.mapping.machines import tools_in
from parasched._files.mapping.night_shifts import past_midnight
from parasched._files.mapping.shift_rules import (
    Days,
    OpenTime,
    Rule,
    Span,
    Weekly,
    is_shift,
    lies_within,
)
from parasched._files.sheets.cells import Cells, Names
from parasched._files.sheets.day_names import ALL_WEEK
from parasched._files.sheets.grid import CellError
from parasched._problem import limits
from parasched._problem.problem import Beyond
from parasched._problem.wall_clock import WallClock

_BYTES_PER_SPAN = 400


def read_calendars(
    sections: Iterable[Fields], document: Record, listed_tools: list[str], cells: Cells
) -> dict[str, str]:
    """Completes the document. Returns the machines that never open, with places to say so."""
    findings, faults = cells.findings, len(cells.findings.faults)
    days = cache(lambda: Days(cells.clock, findings))
    machines = {machine["name"]: machine for machine in document["machines"]}
    tools: dict[str, Record] = {name: {} for name in (*tools_in(document), *listed_tools)}
    readers = [CalendarRows(fields, Names(machines), Names(tools), days) for fields in sections]
    rows = [(reader, row) for reader in readers for row in reader.rows()]
    of_machines, of_tools = _Calendars(machines, cells, days), _Calendars(tools, cells, days, True)
    of_machines.add([(reader, row) for reader, row in rows if row.owners])
    of_tools.add([(reader, replace(row, owners=row.tools)) for reader, row in rows if row.tools])
    if len(findings.faults) > faults:
        return {}
    needed = set(tools_in(document | {"tools": ()}))
    for name, place in of_tools.finish().items():
        del tools[name]
        if name in needed:
            cure = "give it a shift, or an earlier start with --now"
            findings.fault(place, f"{quoted(name)} is never open from time 0 on; {cure}")
    for name in (name for name, hours in tools.items() if hours):
        is_unused = name not in needed
        if is_unused and "shifts" in tools[name] and document["setups"] and not cells.is_exact:
            findings.warn(
                f"{of_tools.places[name]}: {quoted(name)} has shifts, but nothing needs it; if it "
                "is a crew for the setups, name its machines under 'Sets up' on the sheet Tools."
            )
        counts = document.setdefault("tools", {})
        counts[name] = {"count": counts.get(name, 1), **tools[name]}
    return of_machines.finish()


class _Calendars:
    """A shift follows the wall clock, unless its row gives a period, which counts from time 0.

    `machines` are the records to complete, which may be those of tools.
    """

    def __init__(
        self,
        machines: dict[str, Record],
        cells: Cells,
        days: Callable[[], Days],
        are_tools: bool = False,
    ) -> None:
        self.machines, self.cells, self.days, self.are_tools = machines, cells, days, are_tools
        self.findings = cells.findings
        self.rules: dict[str, list[Rule]] = defaultdict(list)
        self.places: dict[str, str] = {}  # of each machine's last row
        self._spans = 0

    def add(self, rows: list[tuple[CalendarRows, Row]]) -> None:
        meant = self._meant(rows)
        placed = past_midnight([row for _, row in meant], self.findings)
        (self._check_dated if self.are_tools else self._check_overlaid)(placed)
        for (reader, _), row in zip(meant, placed, strict=True):
            try:
                self._add(row, list(reader.rules(row)))
            except CellError as error:
                self.findings.ask(row.place, str(error), error.choices)

    def _meant(self, rows: list[tuple[CalendarRows, Row]]) -> list[tuple[CalendarRows, Row]]:
        """Empty times mean a whole day only if the sheet's row has none for any shift or break."""
        timed = [(reader, row) for reader, row in rows if not row.lacks_times]
        homes = {row.home for _, row in timed}
        untimed = [(reader, row) for reader, row in rows if row.home not in homes]
        # A section of breaks calls each row closed, so one of shifts knows better.
        of_shifts = {row.home for _, row in untimed if row.state != "closed"}
        for reader, row in untimed:
            if row.state == "closed" and row.home in of_shifts:
                continue
            if row.state not in (None, "closed"):
                outcome = "is a working day" if isinstance(row.days, date) else "gives no shift"
                self.findings.warn(f"{row.place}: this row has no hours, and {outcome}; add them.")
            if isinstance(row.days, date) or row.state == "closed":
                timed.append((reader, row))
        return timed

    def _check_dated(self, rows: list[Row]) -> None:
        """Dates beside a tool more often say when it is away than when it is in."""
        weekly = {it for row in rows if row.hours and not row.first for it in row.owners}
        for row in rows:
            if row.first and row.state is None and not row.period and row.owners[0] not in weekly:
                self.findings.warn(
                    f"{row.place}: {quoted(row.owners[0])} is read as open only at such times; add "
                    "a column State that says closed if it is away then, and open if not."
                )
                return

    def _check_overlaid(self, rows: list[Row]) -> None:
        """A machine's own weekly shift adds to those for all, but may be meant in their place."""
        weekly = [
            (row, row.days or ALL_WEEK)
            for row in rows
            if row.hours and row.state != "closed" and not (row.first or isinstance(row.days, date))
        ]
        for_all = [(row, days) for row, days in weekly if len(row.owners) == len(self.machines)]
        for row, days in weekly:
            if row.state == "extra" or len(row.owners) == len(self.machines):
                continue
            for other in (other for other, its_days in for_all if days & its_days):
                if not all(lies_within(span, row.hours or ()) for span in other.hours or ()):
                    self.findings.warn(
                        f"{row.place}: {quoted(row.owners[0])} works this shift and also that for "
                        f"all machines in {other.place}; give it the state extra if that is "
                        "meant, and if not, name the other machines in that row."
                    )
                    return

    def _add(self, row: Row, rules: list[Rule | Stretch]) -> None:
        self._count(len(rules) * len(row.owners))
        for name in row.owners:
            machine, self.places[name] = self.machines[name], row.place
            for rule in rules:
                if not isinstance(rule, Stretch):
                    self.rules[name].append(rule)
                elif not rule.period:
                    machine.setdefault("closed", []).append(list(rule.span))
                else:
                    shifts = machine.setdefault("shifts", {"period": rule.period, "open": []})
                    if shifts["period"] != rule.period:
                        raise CellError(f"{quoted(name)} has two periods; give it one")
                    shifts["open"].append(list(rule.span))

    def _count(self, spans: int) -> None:
        self._spans += spans
        if self._spans * _BYTES_PER_SPAN > limits.MAX_BYTES:
            raise InputError(
                "the calendars have millions of shifts; leave out dates that are years away"
            )

    def finish(self) -> dict[str, str]:
        """Returns those that never open, each with its place."""
        known: dict[tuple[Rule, ...], OpenTime] = {}
        never_open: dict[str, str] = {}
        staffed = {name for name, rules in self.rules.items() if any(map(is_shift, rules))}
        periodic = {name for name, machine in self.machines.items() if "shifts" in machine}
        for name, rules in self.rules.items():
            if (own := known.get(key := tuple(rules))) is None:
                own = known[key] = OpenTime(rules, self._days_for(rules), bool(staffed))
                self._warn_beyond(own)
            self._count(len(own.open))
            machine = self.machines[name]
            if own.closed:
                machine["closed"] = [*machine.get("closed", ()), *self._in_unit(own.closed)]
            if own.has_shifts and name in periodic:
                self.findings.fault(
                    self.places[name],
                    f"{quoted(name)} has shifts with and without a period; keep one kind",
                )
            elif own.has_shifts:
                period = self.cells.in_unit(own.period, "seconds")
                machine["shifts"] = {"period": period, "open": self._in_unit(list(own.in_shifts()))}
                never_open |= {} if own.open else {name: self.places[name]}
        told = {*staffed, *periodic, *never_open}
        bare = [name for name in self.machines if name not in told]
        if staffed and bare and not self.are_tools:
            self.findings.warn(
                f"The calendar gives no shift for {quoted(bare[0])}, so it runs day and night."
            )
        return never_open

    def _days_for(self, rules: list[Rule]) -> Days:
        """Where all days are alike, it does not matter on which the plan begins."""
        if self.cells.zone or not all(
            isinstance(it, Weekly) and it.days == ALL_WEEK for it in rules
        ):
            return self.days()
        return Days(WallClock(self.cells.origin or datetime(2000, 1, 1)), self.findings)

    def _in_unit(self, spans: list[Span]) -> list[list[float]]:
        return [[self.cells.in_unit(edge, "seconds") for edge in span] for span in spans]

    def _warn_beyond(self, own: OpenTime) -> None:
        if not own.open or own.known == math.inf:
            return
        day = date.max
        with suppress(OverflowError):
            day = own.days.clock.moment(own.known).date()
        message = Beyond(
            f"The calendar ends on {day}, and the plan later; its shifts were repeated week by "
            "week. Add the later ones."
            if own.is_dated
            else f"The plan ends after {day}, and from then on its shifts may miss a change of "
            "the clocks; plan that part again with a later --now."
        )
        message.time = self.cells.in_unit(own.known, "seconds")
        self.findings.note(message)
