"""A job shop as two grids with a row for each job: its route over the machines, and its times."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

from parasched._errors import quoted
from parasched._files.guessing.draft import Draft, Written, long_of
from parasched._files.guessing.joins import means
from parasched._files.guessing.machine_columns import by_step, is_stage
from parasched._files.guessing.stages import long_label, time_header
from parasched._files.sheets.formula_sheets import layout_of
from parasched._files.sheets.grid import Sheet, listing, word_in
from parasched._files.sheets.headers import SHEET_ROLES, key_of
from parasched._files.sheets.hints import (
    MACHINE_WORD,
    is_flag,
    is_money,
    keys_of,
    values_of,
    words_of,
)
from parasched._files.sheets.questions import reference
from parasched._files.sheets.table import Column, is_blank
from parasched._files.sheets.value_cells import value_named

_ROUTE = re.compile(rf"\b(routes?|routings?|sequences?|{MACHINE_WORD}|\w*folge|ruta|gamme)\b")
_TIME = re.compile(r"\b(times?|durations?|hours|minutes|\w*zeit(en)?|dauer|tiempos?|temps)\b")
_ROUTE_IN_A_CELL = re.compile(r"rout(e|ing)|sequence|folge|machine order")
_BETWEEN = re.compile("[,;|]")
_MACHINE = re.compile(rf"\b{MACHINE_WORD}\b")
_NUMBER = re.compile(r"\d+")
_MOST_SHEETS = 12


@dataclass(frozen=True)
class Grid:
    """Columns of one kind, beside the one that names the jobs."""

    key: Column
    columns: list[Column]

    @property
    def sheet(self) -> Sheet:
        return self.key.sheet

    @property
    def caption(self) -> str:
        return words_of(f"{self.sheet.name} {self.key.title}")

    @property
    def labels(self) -> list[str]:
        return list(map(long_label, self.columns))

    @property
    def has_steps(self) -> bool:
        return all(map(is_stage, self.columns))

    @property
    def is_list(self) -> bool:
        """One column holds the whole route."""
        return len(self.columns) == 1

    @property
    def items(self) -> set[str]:
        cells = {value for column in self.columns for value in values_of(column)}
        return {it.strip() for cell in cells for it in _BETWEEN.split(cell)} - {""}

    @property
    def holds_permutations(self) -> bool:
        """Each row holds the numbers from 0 or 1 on, once each."""
        rows = zip(*map(keys_of, self.columns), strict=True)
        return all(
            counts_up(sorted(filter(None, row), key=lambda it: (len(it), it))) for row in rows
        )


def counts_up(keys: list[str]) -> bool:
    return any(keys == [str(first + i) for i in range(len(keys))] for first in (0, 1))


@dataclass(frozen=True)
class Routes:
    """`orders` are the names on a third sheet, and its column that says which route each takes."""

    route: Grid
    times: Grid
    orders: tuple[Column, Column] | None = None

    @property
    def sheets(self) -> list[Sheet]:
        own = [self.route.sheet, self.times.sheet]
        return [self.orders[0].sheet, *own] if self.orders else own

    def section(self, draft: Draft) -> Written:
        """The rows of the jobs, one for each operation."""
        route, times = self.route, self.times
        time = time_header("time of step", times.columns, draft)
        rows: Written = {"sheet": route.sheet.name}
        machine, shared, labels = "machine of step", "step of route", self._steps_of_times
        if route.is_list:
            rows["split"], machine = reference(route.columns[0].name), route.columns[0].name
        elif self._holds_positions:
            rows["long"], shared = long_of(route.columns, machine, "position"), machine
            draft.presumed["position"] = "step"
        else:
            rows["long"] = long_of(route.columns, shared, machine)
        if machines := self.machines_of_times:
            shared, labels = machine, machines
        keys = [reference(f"{it.sheet.name}.{it.key.name}") for it in (route, times)]
        order, joins = route.key, []
        if self.orders:
            order, link = self.orders
            joins.append(rows | {"on": f"{reference(link.name)} = {keys[0]}", "many": True})
            rows = {"sheet": order.sheet.name}
        on = f"{keys[0]} = {keys[1]} AND {reference(shared)} = [header of time]"
        long = long_of(times.columns, "header of time", time)
        rows["join"] = [*joins, {"sheet": times.sheet.name, "long": long, "on": on}]
        if words := {
            a: b for a, b in zip(times.labels, labels, strict=True) if a.lower() != b.lower()
        }:
            rows["words"] = {"header of time": words}
        draft.presumed |= {order.name: "order", machine: "machine", time: "duration"}
        self._check(draft)
        return rows

    @property
    def _shares_headers(self) -> bool:
        return {*map(key_of, self.route.labels)} == {*map(key_of, self.times.labels)}

    @cached_property
    def _steps_of_times(self) -> list[str]:
        """As the routes head them: by the same header, or else by position."""
        steps, own = self.route.labels, self.times.labels
        is_alike = {*map(key_of, steps)} & {*map(key_of, own)}
        if is_alike or len(steps) != len(own):
            spelled = {key_of(label): label for label in steps}
            return [spelled.get(key_of(label), label) for label in own]
        return steps

    @property
    def _holds_positions(self) -> bool:
        """Under a machine's name stands the step at which a job visits it."""
        route = self.route
        is_named = not route.has_steps and not any(label.isdigit() for label in route.labels)
        return self._shares_headers and is_named and route.holds_permutations

    @cached_property
    def machines_of_times(self) -> list[str] | None:
        """As the routes spell them, if the times stand under machines and not under steps."""
        labels, items = [label.casefold() for label in self.times.labels], self.route.items
        if self.times.has_steps or self._shares_headers or any(map(_TIME.search, labels)):
            return None
        found = map(_NUMBER.findall, labels)
        numbers = [(it[0].lstrip("0") or "0") if len(it) == 1 else "" for it in found]
        from_zero = [number and str(int(number) - 1) for number in numbers]
        return next((names for names in (labels, numbers, from_zero) if items <= {*names}), None)

    def fits(self) -> bool:
        route, times = self.route, self.times
        own, other = values_of(route.key), values_of(times.key)
        if 2 * len(own & other) <= len(own | other) or len(times.columns) < 2 or not route.columns:
            return False
        if not all(c.is_numeric() or not values_of(c) for c in times.columns):
            return False
        if route.is_list:
            column = route.columns[0]
            is_route = _ROUTE_IN_A_CELL.search(words_of(column.title))
            has_lists = any(_BETWEEN.search(value) for value in values_of(column))
            return bool(is_route and has_lists and self.machines_of_times)
        if _are_paired(route.columns, times.columns):
            return True
        is_aligned = len(route.columns) == len(times.columns) and (
            self._shares_headers or route.has_steps or times.has_steps
        )
        if not (is_aligned or (route.has_steps and times.has_steps) or self.machines_of_times):
            return False
        if not route.has_steps and all(map(is_flag, route.columns)):
            return False  # it says where a job can run
        is_named = _ROUTE.search(route.caption) and not _TIME.search(route.caption)
        if not any(column.is_numeric() for column in route.columns):
            return bool(is_named) or route.has_steps
        if route.holds_permutations:
            is_timed = route.has_steps or _TIME.search(times.caption)
            return bool(is_named or (is_timed and not times.holds_permutations))
        return bool(is_named) and route.has_steps

    def _check(self, draft: Draft) -> None:
        route, times = self.route, self.times
        rows = {key: i for i, key in enumerate(keys_of(route.key))}
        for i, key in enumerate(keys_of(times.key)):
            if key not in rows:
                cure = f"add a row for it on {quoted(route.sheet.name)}, or delete this one"
                draft.findings.fault(times.key.place(i), f"this job has no route; {cure}")
            elif not self.machines_of_times:
                self._check_steps(draft, i, rows[key])
        if meant := self._unsure_reading:
            draft.doubts.append(
                f"{times.columns[0].header_place}: {meant}; on both sheets, head the columns Step "
                "1, Step 2 where they are steps, and M1, M2 where they are machines."
            )

    @property
    def _unsure_reading(self) -> str | None:
        route, times = self.route, self.times
        labels = listing(times.labels)
        if self._holds_positions:
            return f"{quoted(route.sheet.name)} gives the step at which a job visits {labels}"
        if self.machines_of_times:
            return f"{labels} are machines" if all(map(str.isdigit, times.labels)) else None
        is_plain = times.has_steps or _are_paired(route.columns, times.columns)
        return None if is_plain else f"{labels} are the steps of a job's route"

    def _check_steps(self, draft: Draft, row: int, route_row: int) -> None:
        steps = dict(zip(self.route.labels, self.route.columns, strict=True))
        for label, column in zip(self._steps_of_times, self.times.columns, strict=True):
            is_routed = label in steps and not is_blank(steps[label].cells[route_row])
            if not (is_routed or is_blank(column.cells[row]) or word_in(column.cells[row]) == "0"):
                cure = f"fill that in on {quoted(self.route.sheet.name)}, or empty this cell"
                draft.findings.fault(column.place(row), f"this step has no machine; {cure}")


def find_routes(draft: Draft) -> Routes | None:
    """On two sheets, or side by side on one."""
    chosen = draft.options.sheet
    sheets = [
        sheet
        for sheet in draft.book.sheets[:_MOST_SHEETS]
        if SHEET_ROLES.get(key_of(sheet.name)) in (None, "jobs", "machines")
        and not re.search("set-?up|change-?over|cost|price", sheet.name, re.I)
        and not layout_of(sheet)
    ]
    grids = list(filter(None, (_grid(draft, sheet) for sheet in sheets)))
    found = [*filter(None, map(_side_by_side, grids))]
    found += filter(Routes.fits, (Routes(*pair) for pair in permutations(grids, 2)))
    for routes in found:
        others = (draft.table(sheet).columns for sheet in sheets if sheet not in routes.sheets)
        orders = (_orders_of(routes.route.key, columns) for columns in others)
        whole = replace(routes, orders=next(filter(None, orders), None))
        if chosen is None or key_of(chosen) in (key_of(sheet.name) for sheet in whole.sheets):
            return whole
    return None


def _orders_of(key: Column, columns: list[Column]) -> tuple[Column, Column] | None:
    """A sheet with a row for each of these jobs, or with orders for these products."""
    name, routed = columns[0], values_of(key)
    if len(values_of(name)) < len(name.cells) or means(name) == "machine":
        return None
    alike = [c for c in columns[1:] if c.header.key == key.header.key]
    own = [name] if values_of(name) == routed else []
    texts = [column for column in columns[1:] if not column.is_numeric()]
    is_orders = means(name) == "name" or SHEET_ROLES.get(key_of(name.sheet.name)) == "jobs"
    links = (*alike, *own, *texts) if is_orders else own
    return next(((name, c) for c in links if set() < values_of(c) <= routed), None)


def _grid(draft: Draft, sheet: Sheet) -> Grid | None:
    every = draft.table(sheet).columns
    others = [column for column in every if not value_named(column)] or list(every)
    key = next((c for c in others if not _NUMBER.search(c.label)), others[0])
    others.remove(key)
    columns = [
        column
        for column in others
        if means(column) is None
        and not (is_money(column) or column.has_dates or draft.overrides.names(column))
    ]
    if not columns or len(values_of(key)) < len(key.cells):
        return None
    # Remarks may stand beside the grid.
    numbered = [column for column in columns if _NUMBER.search(column.label)]
    lists = [column for column in columns if _ROUTE.search(words_of(column.title))]
    return Grid(
        key, by_step([c for c in columns if not numbered[1:] or c in numbered or c in lists])
    )


def _side_by_side(grid: Grid) -> Routes | None:
    """As in "Machine 1, Time 1, Machine 2, Time 2", or a route before a time for each machine."""
    times = [c for c in grid.columns if _TIME.search(_spaced(c)) and c.is_numeric()]
    machines = [c for c in grid.columns if c not in times and _MACHINE.search(_spaced(c))]
    if _are_paired(machines, times):
        return Routes(Grid(grid.key, machines), Grid(grid.key, times))
    numeric = [column for column in grid.columns if column.is_numeric()]
    lists = (
        Grid(grid.key, [c]) for c in grid.columns if _ROUTE_IN_A_CELL.search(words_of(c.title))
    )
    found = (
        Routes(it, Grid(grid.key, [c for c in numeric if c not in it.columns])) for it in lists
    )
    return next(filter(Routes.fits, found), None)


def _are_paired(machines: list[Column], times: list[Column]) -> bool:
    """Whether these are "Machine 1" and "Machine 2", and those "Time 1" and "Time 2"."""
    steps = [[_NUMBER.findall(column.label) for column in it] for it in (machines, times)]
    return (
        len(times) > 1
        and steps[0] == steps[1]
        and all(steps[0])
        and all(_MACHINE.search(_spaced(column)) for column in machines)
        and all(_TIME.search(_spaced(column)) for column in times)
    )


def _spaced(column: Column) -> str:
    return _NUMBER.sub(" ", words_of(column.title))
