"""Works out expressions and joins in SQLite, in memory, within limits of time and size."""

from __future__ import annotations

import math
import re
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from datetime import date
from functools import lru_cache, partial
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted
from parasched._files.mapping.expressions import Expression, Reference
from parasched._files.sheets.cells import Cells
from parasched._files.sheets.dates import looks_like_a_date
from parasched._files.sheets.grid import CellError, as_text, fold, tidy, word_in
from parasched._files.sheets.headers import UNIT_WORDS, bare_unit
from parasched._files.sheets.hints import values_of
from parasched._files.sheets.rule_cells import TRUTH, read_truth
from parasched._files.sheets.table import Column, is_blank
from parasched._problem.records import SECONDS_IN

MAX_ROWS, MAX_SECONDS = 3_000_000, 30.0
_LONGEST_TEXT, _MOST_TEXT, _BATCH = 40_000, 2 * 10**8, 1000
_PIECES = re.compile(r"(?<=\d) ?(pcs?|pieces?|units?|ea)\.? *$", re.I)
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")


class Engine:
    """All of a mapping's queries share one allowance of time."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.seconds_left = cells, MAX_SECONDS

    def values(
        self, expression: Expression, columns: Sequence[Column], count: int, place: str, mode: str
    ) -> list[Any]:
        """One for each row. The mode is value, number, or filter, where an empty text is ''."""
        data = [
            self._loaded(*pair, mode) for pair in zip(expression.references, columns, strict=True)
        ]
        names = [f"a.c{i}" for i in range(len(data))]
        query = f"SELECT {expression.sql.format(*names)} FROM a ORDER BY a.rowid"
        rows = self._run(query, expression, {"a": (data, count)}, place, mode)
        if len(values := [row[0] for batch in rows for row in batch]) != count:
            raise InputError(f"{place}: it gives one value for all rows; add OVER (PARTITION BY …)")
        return values

    def pairs(
        self,
        on: Expression,
        columns: Sequence[tuple[int, Column]],
        counts: Sequence[int],
        place: str,
    ) -> np.ndarray:
        """The rows of two tables that match. Each column comes with its side, 0 or 1."""
        sides: list[list[list[Any]]] = [[], []]
        names = []
        for reference, (side, column) in zip(on.references, columns, strict=True):
            names.append(f"{'ab'[side]}.c{len(sides[side])}")
            sides[side].append(self._loaded(reference, column, "join"))
        query = f"SELECT a.rowid - 1, b.rowid - 1 FROM a, b WHERE {on.sql.format(*names)}"
        tables = dict(zip("ab", zip(sides, counts, strict=True), strict=True))
        batches = map(np.array, self._run(query, on, tables, place, "join"))
        found = np.concatenate([np.zeros((0, 2), np.int64), *batches])
        return found[np.lexsort(found.T[::-1])]

    def _run(
        self, query: str, expression: Expression, tables: dict[str, Any], place: str, mode: str
    ) -> Iterator[list[Any]]:
        deadline, rows, size = time.monotonic() + self.seconds_left, 0, 0
        texts = [_comparable(t) if mode in ("filter", "join") else t for t in expression.texts]
        try:
            with closing(self._connect(tables)) as database:
                database.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
                cursor = database.execute(query, texts)
                while batch := cursor.fetchmany(_BATCH):
                    rows += len(batch)
                    size += sum(len(row[0]) for row in batch if type(row[0]) is str)
                    if rows > MAX_ROWS or size > _MOST_TEXT:
                        raise InputError(f"{place}: its result is too large; narrow it down")
                    yield batch
        except (sqlite3.Error, MemoryError, UnicodeError) as error:
            if time.monotonic() > deadline:
                raise InputError(
                    f"{place}: the mapping takes over {MAX_SECONDS:g} s; join on equal keys"
                ) from None
            raise InputError(f"{place}: it cannot be worked out ({error}); correct it") from None
        self.seconds_left = deadline - time.monotonic()

    def _connect(self, tables: dict[str, tuple[list[list[Any]], int]]) -> sqlite3.Connection:
        database = sqlite3.connect(":memory:")
        database.execute("PRAGMA temp_store = MEMORY")
        database.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        for name, (data, count) in tables.items():
            data = data or [[None] * count]
            columns = ", ".join(f"c{i} COLLATE NOCASE" for i in range(len(data)))
            database.execute(f"CREATE TABLE {name} ({columns})")
            marks = ", ".join("?" * len(data))
            database.executemany(f"INSERT INTO {name} VALUES ({marks})", zip(*data, strict=True))
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_TEXT)
        functions: dict[str, tuple[int, Callable[..., Any]]] = {
            **{unit: (1, partial(self._in_unit, unit=unit)) for unit in SECONDS_IN},
            "in_unit": (2, self._in_unit),
            "listed": (2, lambda item, items: fold(as_text(item)) in _items(items)),
            "yes": (1, lambda cell: TRUTH.get(word_in(cell), False)),
            "share": (1, lambda x: x or 0.0),
            "ceil": (1, lambda x: None if x is None else float(math.ceil(x - 1e-9))),
            "floor": (1, lambda x: None if x is None else float(math.floor(x + 1e-9))),
        }
        for name, (arity, function) in functions.items():
            database.create_function(name, arity, function, deterministic=True)
        return database

    def _in_unit(self, amount: Any, unit: Any) -> float | None:
        known = unit if unit in SECONDS_IN else UNIT_WORDS.get(bare_unit(as_text(unit)))
        return None if amount is None or known is None else self.cells.in_unit(amount, known)

    def _loaded(self, reference: Reference, column: Column, mode: str) -> list[Any]:
        if reference.form == "share":
            return self._shares(column)
        form, is_numeric = reference.form, column.is_numeric()
        form = "number" if form == "plain" and mode == "number" and is_numeric else form
        converters: dict[str, Callable[[Any], Any]] = {
            "number": partial(self._number, column=column, unit=reference.unit),
            "text": lambda cell: tidy(as_text(cell)),
            "truth": read_truth,
            "plain": partial(self._plain, column=column, is_numeric=is_numeric, mode=mode),
        }
        values = self.cells.each(column, lru_cache(maxsize=None, typed=True)(converters[form]), 1.0)
        is_text = form == "text" or (form == "plain" and mode == "filter" and not is_numeric)
        empty = "" if is_text else 0 if form == "truth" else None
        return [empty if value is None else value for value in values]

    def _shares(self, column: Column) -> list[Any]:
        """From 50%, 0.5 or 50. The whole column says which of the last two it uses."""
        number = partial(self._number, column=column, unit=None)
        values, plain = self.cells.each(column, number, 0.0), set(values_of(column.origin)) - {"0"}
        plain = {value for value in plain if not value.endswith("%")}
        if plain == {"1"}:
            self.cells.findings.warn(
                f"{column.header_place}: 1 is read as all done; write 1% if it is that."
            )
        is_percent = not all(re.fullmatch(r"1|0?[.,]\d+", value) for value in plain)
        pairs = zip(values, column.cells, strict=True)
        return [
            v and v / 100 if is_percent and "%" not in as_text(cell) else v for v, cell in pairs
        ]

    def _number(self, cell: Any, column: Column, unit: str | None) -> float | None:
        if is_blank(cell):
            return None
        if (seconds := self.cells.seconds(cell, column)) is None:
            return self.cells.number(
                _PIECES.sub("", cell) if type(cell) is str else cell, column.sheet
            )
        return seconds / SECONDS_IN[unit] if unit else self.cells.in_unit(seconds, "seconds")

    def _plain(self, cell: Any, column: Column, is_numeric: bool, mode: str) -> Any:
        if is_blank(cell):
            return None
        if isinstance(cell, int | float) and not hasattr(cell, "digits"):
            return float(cell)
        if isinstance(cell, str) and looks_like_a_date(cell):
            with suppress(CellError):
                cell = self.cells.dates.read(cell)
        text = tidy(as_text(cell))
        if len(text) > _LONGEST_TEXT // 8:
            raise CellError(f"{quoted(text)} is too long for an expression; shorten it")
        if isinstance(cell, date):
            return text.replace("T", " ")
        if is_numeric and not re.fullmatch(r"0\d+|\d{16,}|\d+[eE]\d+", text):
            with suppress(CellError):
                return self.cells.number(text, column.sheet)
        return _comparable(text) if mode in ("filter", "join") else text


def _comparable(text: str) -> Any:
    """SQLite ignores the case of ASCII letters only, and takes no text for a number."""
    return float(text) if _WHOLE.fullmatch(text) else text if text.isascii() else fold(text)


@lru_cache(maxsize=4096)
def _items(cell: Any) -> frozenset[str]:
    return frozenset(map(fold, re.split("[,;|\n]", as_text(cell)))) - {""}
