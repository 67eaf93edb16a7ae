"""Builds a section's rows: its sheets, made long or split, translated, joined and filtered."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted
from parasched._files.mapping.book import Book
from parasched._files.mapping.expressions import Expression, parse_expression
from parasched._files.mapping.expressions.engine import Engine
from parasched._files.mapping.expressions.vectors import MAX_ROWS
from parasched._files.mapping.model import Fill, Join, Long, Section, Source
from parasched._files.mapping.sides import sides_of
from parasched._files.mapping.view import View
from parasched._files.sheets.cells import MOMENTS, SPANS, Cells
from parasched._files.sheets.grid import Sheet, as_text, word_in
from parasched._files.sheets.headers import parse_header
from parasched._files.sheets.hints import keys_of
from parasched._files.sheets.questions import reference
from parasched._files.sheets.table import Column, Table, is_blank
from parasched._problem.records import SECONDS_IN

_NAMED_CELLS = 40


class Rows:
    """It notes the tables that it has opened, and what each column has served for."""

    def __init__(self, book: Book, cells: Cells, runs: Sequence[Section] = ()) -> None:
        self.runs = runs
        self.book, self.cells, self.findings = book, cells, cells.findings
        self.engine = Engine(cells)
        self.tables: dict[Table, str] = {}
        self.uses: dict[Column, list[str]] = defaultdict(list)
        self._own_name: str | None = None

    def of(self, section: Section, start: View | None = None) -> View:
        """A condition applies as soon as its columns are there, so it spares a row its joins."""
        view, waiting = start or self.source(section, section), list(section.where)
        for join in [*section.join, None]:
            for condition in [
                it for it in waiting if join is None or self.knows(view, it, section)
            ]:
                waiting.remove(condition)
                view = self._filtered(view, condition, section)
            view = self.joined(view, join, section) if join else view
        for header in section.words:
            view.find(header, f"{section.place}.words")
        if section.distinct:
            column = self.column(view, section.distinct, f"{section.place}.distinct")
            firsts = {
                key: i for i, key in reversed(list(enumerate(self.engine.identities(column))))
            }
            view = view.picked(np.array(sorted(i for key, i in firsts.items() if key), np.int64))
        return view

    def knows(self, view: View, text: str, section: Section) -> bool:
        """Whether a condition's columns are there, and no join will bring them anew."""
        references = self.parse(view, text, f"{section.place}.where").references
        found, again = [view.locate(name) for name in references], self.joined_again(section)
        return all(it and it[1].origin not in again for it in found)

    def joined_again(self, section: Section) -> set[Column]:
        """The columns that `runs` joins. They may be those of the machines or the jobs, too."""
        joins = section.join if section.kind == "runs" else []
        tables = (self._table(name, join) for join in joins for name in join.sheet)
        return {column for table in tables for column in table.columns}

    def parse(self, view: View, text: str, place: str) -> Expression:
        return parse_expression(bracketed(view, text), place)

    def use(self, view: View, name: str, place: str) -> Column:
        column = view.find(name, place)
        self.uses[column.origin].append(place)
        return column

    def column(
        self, view: View, given: Any, place: str, field: str = "", *, is_choice: bool = False
    ) -> Column:
        """A column as it is, or else one of an expression's values, placed at its first column."""
        first = view.take(*next(view.columns()))
        if not isinstance(given, str):
            return constants([given] * view.count, place)
        expression = self.parse(view, given, place)
        columns = [self.use(view, name, place) for name in expression.references]
        if expression.is_column and not expression.units:
            return columns[0]
        if expression.is_column:
            return replace(
                columns[0], title=place, implied_unit=expression.units[0], unit_below=None
            )
        values, is_timed = self.engine.values(
            expression, columns, view.count, place, field, is_choice=is_choice
        )
        is_bare = (
            field in {*SPANS, *MOMENTS, "value"} and not is_timed and float in map(type, values)
        )
        for column in columns if is_bare else ():
            if (unit := column.header.unit) not in (None, self.cells.unit or "hours"):
                self.findings.warn(
                    f"{column.header_place}: {place} takes these {unit} for "
                    f"{self.cells.unit or 'hours'}; put {unit}(…) around them."
                )
        unit = (self.cells.unit or "hours") if is_timed else None
        anchor = _blamed(columns or [first], values)
        return replace(
            anchor, title=place, cells=values, implied_unit=unit, unit_below=None, source=None
        )

    def source(self, source: Source, section: Section) -> View:
        tables = [self._table(name, source) for name in source.sheet]
        name = source.sheet[0]
        columns = self._stacked(tables, source) if tables[1:] else tables[0].columns
        view = View.of(name, columns)
        if source.fill:
            view = _filled(view, source.fill, f"{source.place}.fill")
        view = self._translated(view, section)
        if source.long:
            view = self._translated(
                self._long(view, source.long, f"{source.place}.long"), section, -2
            )
        if source.split:
            view = self._split(view, source.split.strip("[]"), f"{source.place}.split")
        return view

    def _table(self, name: str, source: Source) -> Table:
        if source.place == "jobs":
            self._own_name = name
        sheet = self.book.sheet(name, "jobs" if name == self._own_name else source.place)
        table = self.book.table(sheet, self.cells.is_exact, source.across, source.header_row)
        if table not in self.tables:
            self.findings.take(table.findings)
            self.tables[table] = source.place
        return table

    def _stacked(self, tables: list[Table], source: Source) -> list[Column]:
        views = [View.of(table.sheet.name, table.columns) for table in tables[1:]]
        place, stacked = f"{source.place}.sheet", []
        for column in tables[0].columns:
            stacked.append(
                _end_to_end([column, *(self.use(it, column.name, place) for it in views)])
            )
        return stacked

    def _translated(self, view: View, section: Section, first: int = 0) -> View:
        """The columns from `first` on."""
        (part,) = view.parts
        columns = list(part.columns)
        for header, given in section.words.items():
            if (found := view.locate(header)) and found[1] in part.columns[first:]:
                column, words = found[1], {word_in(word): value for word, value in given.items()}
                cells = [words.get(word_in(cell), cell) for cell in column.cells]
                cells = [None if cell == "" else cell for cell in cells]
                columns[columns.index(column)] = replace(column, cells=cells, source=column.origin)
        return View.of(part.name, columns)

    def _long(self, view: View, long: Long, place: str) -> View:
        """Row by row, and without empty cells."""
        wide = [self.use(view, name, place) for name in long.columns]
        if view.count * len(wide) > MAX_ROWS:
            raise InputError(f"{place}: it gives over {MAX_ROWS:,} rows; split the problem")
        units = {self.cells.unit_of(column) for column in wide}
        if len(units) > 1 and None in units:
            bare = next(column for column in wide if not self.cells.unit_of(column))
            raise InputError(
                f"{bare.header_place}: {quoted(bare.label)} has no unit, while the times beside it "
                "have; put one such as (min) in its header"
            )
        every = np.arange(view.count * len(wide)).reshape(len(wide), -1).T.ravel().tolist()
        whole = _end_to_end(wide)
        if len(units) > 1:
            least = min(filter(None, units), key=SECONDS_IN.__getitem__)
            unit = parse_header(long.value).unit or least
            whole.cells = [cell for column in wide for cell in self._restated(column, unit)]
            units = {unit}
        picks = [i for i in every if not is_blank(whole.cells[i])]
        fresh: dict[str, Any] = {"source": None, "copy": 1, "unit_below": None}
        value = replace(whole.taken(picks), title=long.value, implied_unit=units.pop(), **fresh)
        headers = {c.origin: c.header.words if c.header.unit else c.label for c in wide}
        cells = [headers[wide[i // view.count].origin] for i in picks]
        names = replace(value, title=long.name, cells=cells, rows=[value.header_row] * len(picks))
        rows = [i % view.count for i in picks]
        kept = [column.taken(rows) for _, column in view.columns() if column not in wide]
        return View.of(view.parts[0].name, [*kept, names, value])

    def _restated(self, column: Column, unit: str) -> list[Any]:
        """A column of times, as cells in another unit."""
        if self.cells.unit_of(column) == unit:
            return column.cells
        values, one = self.cells.values(column, "duration"), self.cells.in_unit(1, unit)
        if any(isinstance(value, list | dict) for value in values):
            raise InputError(
                f"{column.header_place}: fuzzy times need the unit of the times beside them; "
                f"give {quoted(column.label)} in {unit}"
            )
        return [None if value is None else float(f"{value / one:.12g}") for value in values]

    def _split(self, view: View, name: str, place: str) -> View:
        listed = self.use(view, name, place)
        items = [
            own or [None]
            for own in self.cells.each(listed, lambda it: self.cells.name_list(it, ",;|"))
        ]
        rows = [i for i, own in enumerate(items) for _ in own]
        columns = [column.taken(rows) for _, column in view.columns()]
        columns[view.parts[0].columns.index(listed)].cells = [item for own in items for item in own]
        return View.of(view.parts[0].name, columns)

    def _filtered(self, view: View, condition: str, section: Section) -> View:
        expression = self.parse(view, condition, place := f"{section.place}.where")
        columns = [self.use(view, name, place) for name in expression.references]
        verdicts = self.engine.verdicts(expression, columns, view.count, place)
        blamed = _blamed(columns or [view.take(*next(view.columns()))], verdicts)
        for i in (i for i, verdict in enumerate(verdicts) if verdict is None):
            self.findings.fault(
                blamed.place(i),
                f"{place} gives neither yes nor no here; fill in the empty cell, or allow for it "
                "with coalesce(…)",
            )
        kept = view.picked(np.flatnonzero([bool(verdict) for verdict in verdicts]))
        if kept.count < view.count and section.kind != "runs":
            self.findings.note(
                f"{view.parts[0].name}: {view.count - kept.count:,} of {view.count:,} rows are "
                f"left out, to keep those where {' '.join(condition.split())[:200]}."
            )
        return kept

    def matches(
        self, left: View, right: View, on: str, place: str, again: Collection[Column] = ()
    ) -> tuple[np.ndarray, list[Column]]:
        """Pairs of rows, and each side's key."""
        expression, columns = parse_expression(on, place), list[tuple[int, Column]]()
        sides = sides_of(expression, left, right, again)
        for name, side in zip(expression.references, sides, strict=True):
            # If neither has it, the error looks for a near one on both.
            view = right if side else left if left.locate(name) else left.beside(right)
            columns.append((side, self.use(view, name, place)))
        keys = [
            next(
                (column for own, column in columns if own == side), view.take(*next(view.columns()))
            )
            for side, view in enumerate((left, right))
        ]
        return self.engine.pairs(expression, columns, (left.count, right.count), place), keys

    def joined(self, left: View, join: Join, section: Section) -> View:
        right = self.source(join, section)
        again = self.joined_again(section) & {column.origin for _, column in right.columns()}
        pairs, (key, other) = self.matches(left, right, join.on, f"{join.place}.on", again)
        counts = np.bincount(pairs[:, 0], minlength=left.count)
        alone = np.flatnonzero(counts == 0)
        for i in [] if join.optional or section.kind == "runs" else alone[:_NAMED_CELLS].tolist():
            self.findings.fault(
                key.place(i),
                f"{quoted(as_text(key.cells[i]))} has no match in {quoted(join.sheet[0])}; add a "
                "row there, or leave this one out with where",
            )
        for i in [] if join.many else np.flatnonzero(counts > 1)[:_NAMED_CELLS].tolist():
            first, second = pairs[np.searchsorted(pairs[:, 0], i) :][:2, 1].tolist()
            self.findings.fault(
                key.place(i),
                f"{quoted(as_text(key.cells[i]))} matches both {other.place(first)} and "
                f"{other.place(second)}, which would multiply it; delete one, or give the join "
                "many = true if each is an operation",
            )
        self.findings.stop_on_faults()
        if join.optional:
            pairs = np.vstack((pairs, np.column_stack((alone, 0 * alone - 1))))
            pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        return left.without(again).picked(pairs[:, 0]).beside(right.picked(pairs[:, 1]))


def bracketed(view: View, text: str) -> str:
    """A header alone needs no brackets."""
    return reference(text) if not text.startswith("[") and view.locate(text) else text


def constants(cells: list[Any], place: str, title: str = "") -> Column:
    """Cells that stand in the mapping itself."""
    return Column(Sheet(place, []), 0, 0, title or place, [0] * len(cells), cells, told=place)


def _filled(view: View, fill: Fill, place: str) -> View:
    (part,) = view.parts
    keys, columns = keys_of(view.find(fill.by, place)), list(part.columns)
    for column in dict.fromkeys(view.find(name, place) for name in fill.columns):
        latest, picks = dict[str, int](), list[int]()
        for i, (key, cell) in enumerate(zip(keys, column.cells, strict=True)):
            if key and not is_blank(cell):
                latest[key] = i
            picks.append(latest.get(key, i))
        columns[columns.index(column)] = column.taken(picks)
    return View.of(part.name, columns)


def _blamed(columns: list[Column], values: list[Any]) -> Column:
    """The first column, but at an empty cell wherever one has left a row without a value."""
    first = columns[0]
    if None not in values or len(columns) < 2:
        return first
    rows, homes = list(first.rows), list(first.homes or [first] * len(values))
    for i in (i for i, value in enumerate(values) if value is None):
        empty = next((column for column in columns if is_blank(column.cells[i])), first)
        rows[i], homes[i] = empty.rows[i], empty.homes[i] if empty.homes else empty
    return replace(first, rows=rows, homes=homes)


def _end_to_end(columns: list[Column]) -> Column:
    return replace(
        columns[0],
        rows=[row for column in columns for row in column.rows],
        cells=[cell for column in columns for cell in column.cells],
        homes=[home for c in columns for home in c.homes or [c] * len(c.rows)],
        source=columns[0].origin,
    )
