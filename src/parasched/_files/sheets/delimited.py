"""CSV and TSV files, in any encoding and with any usual delimiter."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from parasched._errors import InputError
from parasched._files.sheets.encodings import decode_text
from parasched._files.sheets.grid import Findings, Sheet
from parasched._files.sheets.headers import is_known_header
from parasched._files.sheets.survey import is_too_empty
from parasched._files.source import read_bytes

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?\r?\n', re.I)
_SNIFFED_ROWS = 60
Row = list[str | None]


def read_delimited(
    path: Path, encoding: str | None, findings: Findings
) -> tuple[Sheet, Iterator[Row]]:
    """The sheet while it is still empty, and the rows for it."""
    text = (
        decode_text(read_bytes(path), encoding, path.name, findings)
        .lstrip("\ufeff")
        .rstrip("\x1a\0")
    )
    if "\0" in text:
        raise InputError("this is not a text file; save it as CSV or as .xlsx")
    if declared := _DECLARED.match(text):
        # The line stays, emptied, so that row numbers match the user's editor.
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(text[:200_000], candidate))
    return Sheet(path.stem, [], delimiter), _rows(text, delimiter)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    number = filled = cells = width = widest = 0
    row: Row = []
    try:
        for number, written in enumerate(_reader(text, delimiter), start=1):
            filled, cells = filled + bool(written), cells + len(written)
            if len(written) > width:
                width, widest = len(written), number
            # A table gives each of its rows the width of the widest.
            if is_too_empty(filled * width, cells):
                raise InputError(
                    f"row {widest}: it has {width:,} cells, and the others are far shorter; "
                    "delete the stray cells at its end"
                )
            yield (row := [cell if cell.strip() else None for cell in written])
    except csv.Error as error:
        raise InputError(
            f"row {number + 1}: not valid CSV ({error}); check the quotes there"
        ) from None
    if text.count('"') % 2 and row and re.search("[\r\n]", row[-1] or ""):
        raise InputError(f"row {number}: a quote is opened and never closed; close or remove it")


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    is_padded = f'{delimiter} "' in text  # a quote after a space is still a quote
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=is_padded
    )


def _fitness(text: str, delimiter: str) -> tuple[bool, int, int]:
    """A delimiter is right if it shows up headers that we know, and rows of one length."""
    try:
        rows = [row for row in islice(_reader(text, delimiter), _SNIFFED_ROWS) if len(row) > 1]
    except csv.Error:
        return False, 0, 0
    known = max((sum(map(is_known_header, row)) for row in rows), default=0)
    return bool(rows), known, max(Counter(map(len, rows)).values(), default=0)
