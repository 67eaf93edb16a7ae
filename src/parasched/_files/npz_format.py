"""The `.npz` format: the JSON outline of a problem, with every table as a NumPy array."""

from __future__ import annotations

import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted
from parasched._files.json_format import decode_unicode, parse_json
from parasched._files.source import check_unpacked_size, reading
from parasched._problem.assembly import tables_from_document
from parasched._problem.document import outline
from parasched._problem.limits import check_bytes
from parasched._problem.problem import Problem
from parasched._problem.tables import BLOCK_TABLES, COLUMNS
from parasched._problem.values import Values
from parasched.possibilistic._readings import CORNER_COLUMNS

_OUTLINE, _BELLS = "outline", ".bells"
_COMPRESSED_BYTES = 5 * 10**7
_CURE = "write it again with parasched convert"


def write_npz(problem: Problem, path: Path) -> None:
    arrays: dict[str, Any] = {}

    def store(name: str, values: Values) -> str:
        arrays[name] = values.corners
        if values.bells is not None:
            arrays[name + _BELLS] = values.bells
        return name

    document = outline(problem._tables, store)
    for name, values in problem._tables.columns.items():
        store(name, values)
    arrays[_OUTLINE] = np.frombuffer(json.dumps(document).encode(), dtype=np.uint8)
    # Compressing large tables of floats takes long and saves little.
    is_small = sum(array.nbytes for array in arrays.values()) < _COMPRESSED_BYTES
    with path.open("wb") as stream:
        (np.savez_compressed if is_small else np.savez)(stream, **arrays)


def read_npz(path: Path) -> Problem:
    arrays = _load_arrays(path)
    if _OUTLINE not in arrays:
        raise InputError(f"these arrays are not a parasched problem; {_CURE}")
    document = parse_json(decode_unicode(arrays[_OUTLINE].tobytes()))
    for kind, names in BLOCK_TABLES.items():
        blocks = document.get(kind) if isinstance(document, dict) else None
        for block in blocks if isinstance(blocks, list) else ():
            for name in names:
                if isinstance(block, dict) and isinstance(block.get(name), str):
                    block[name] = _values(arrays, block[name])
    return Problem._of(tables_from_document(document, {c: _values(arrays, c) for c in COLUMNS}))


def _load_arrays(path: Path) -> dict[str, np.ndarray]:
    with reading(), path.open("rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                check_unpacked_size(archive)
                size = sum(_size_as_floats(archive, name) for name in archive.namelist())
                check_bytes(size, "the arrays")
                return {
                    name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                    for name in archive.namelist()
                }
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            ValueError,
            EOFError,
            MemoryError,
            RuntimeError,
            OSError,
            SyntaxError,
        ):
            raise InputError(f"the archive is damaged, or not a NumPy one; {_CURE}") from None


def _size_as_floats(archive: zipfile.ZipFile, name: str) -> int:
    """From its header, which may promise more than the file holds, or in narrower floats."""
    with archive.open(name) as member:
        is_first = np.lib.format.read_magic(member) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        shape, _, kind = read(member)
    return math.prod(shape) * (8 if kind.kind == "f" else kind.itemsize)


def _values(arrays: dict[str, np.ndarray], name: str) -> Values:
    corners, bells = arrays.get(name), arrays.get(name + _BELLS)
    if (
        corners is not None
        and corners.dtype.kind == "f"
        and corners.shape[-1:] in [(k,) for k in CORNER_COLUMNS]
    ):
        if bells is None or (bells.dtype.kind == "f" and bells.shape == (*corners.shape[:-1], 2)):
            return Values(np.asarray(corners, dtype=float), bells)
    raise InputError(f"the array {quoted(name)} is missing or has the wrong shape; {_CURE}")
