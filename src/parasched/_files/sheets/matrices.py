"""Setup tables laid out as squares, with the families down the side and along the top."""

from __future__ import annotations

from dataclasses import dataclass

from parasched._files.sheets.grid import Sheet, as_text, fold


@dataclass(frozen=True)
class Matrix:
    top: int
    side: int  # the column of the row labels
    rows: list[int]
    columns: list[int]
    caption: list[str]  # the text in its corner and just above it, which may name a machine


def find_matrices(sheet: Sheet) -> list[Matrix]:
    """Wherever the labels of a row come back down the column to its left."""
    rows, found, i = sheet.filled_rows, [], 0
    caption: list[str] = []
    while i < len(rows) - 1 and len(caption) < 200:
        matrix = _matrix_at(sheet, rows[i], rows[i + 1 :], caption[-2:])
        if matrix is None:
            caption += [as_text(cell) for cell in sheet.rows[rows[i]] if cell is not None][:1]
            i += 1
        else:
            found.append(matrix)
            caption, i = [], i + 1 + len(matrix.rows)
    return found


def _matrix_at(sheet: Sheet, top: int, below: list[int], above: list[str]) -> Matrix | None:
    def text(row: int, column: int) -> str:
        return as_text(sheet.rows[row][column]).strip() if column < len(sheet.rows[row]) else ""

    side = next(c for c, cell in enumerate(sheet.rows[below[0]]) if cell is not None)
    columns = [c for c in range(side + 1, len(sheet.rows[top])) if text(top, c)]
    labels = [fold(text(top, c)) for c in columns]
    rows = []
    for r in below:
        own = [fold(text(r, c)) for c in columns]
        is_next_caption = not any(own) and fold(text(r, side)) not in labels
        if own == labels or is_next_caption or not text(r, side):
            break
        rows.append(r)
    shared = {fold(text(r, side)) for r in rows} & set(labels)
    if not shared or 2 * len(shared) < max(len(labels), len(rows)):
        return None
    return Matrix(top, side, rows, columns, [*above, text(top, side)])
