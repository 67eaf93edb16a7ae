"""Open a workbook's sheets."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from parasched._files.mapping.book import Book
from parasched._files.mapping.interpreter import Interpreter


def open_book(path: Path, encoding: str | None, interpret: Callable[[Book], Interpreter]) -> Book:
    return Book(path, encoding)
