"""Open an input file within the size limit."""

from __future__ import annotations

import gc
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parasched._errors import InputError
from parasched._problem import limits


@contextmanager
def reading() -> Iterator[None]:
    """Reword the system's errors for the user."""
    try:
        yield
    except FileNotFoundError:
        raise InputError("there is no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror or error}); check the path") from None


def read_bytes(path: Path) -> bytes:
    with reading(), path.open("rb") as stream:
        limits.check_bytes(path.stat().st_size, "the file")
        # A pipe has no size, so the read itself is limited too.
        data = stream.read() if path.is_file() else stream.read(limits.MAX_BYTES + 1)
    limits.check_bytes(len(data), "the file")
    if not data.strip():
        raise InputError("the file is empty; give one that holds data")
    return data


def check_unpacked_size(archive: zipfile.ZipFile) -> None:
    limits.check_bytes(sum(member.file_size for member in archive.infolist()), "unpacked, the file")


@contextmanager
def without_collecting() -> Iterator[None]:
    """A large file makes millions of objects, and looking for cycles among them is slow."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
