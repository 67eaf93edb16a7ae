"""Output files appear whole or not at all, and a bad path is found before the work is done."""

from __future__ import annotations

import os
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from parasched._errors import InputError

PathLike = str | os.PathLike[str]


def check_output(
    path: PathLike, suffixes: Collection[str], inputs: Iterable[PathLike] = ()
) -> Path:
    """Refuse a path of another format, one that cannot be written, or one that is an input."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(
            f"{target}: cannot write this format; end the name in {', '.join(suffixes)}"
        )
    with _explaining(target):
        if target.is_dir():
            raise InputError(f"{target}: this is a folder; give a file name")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{target}: this file is read-only; choose another name")
        for source in map(Path, inputs):
            is_in_folder = source.is_dir() and target.exists() and target.suffix.lower() == ".csv"
            same = target.resolve().parent if is_in_folder else target
            if same.exists() and source.exists() and same.samefile(source):
                raise InputError(
                    f"{target}: this is an input file; choose another name for the output"
                )
        if not target.resolve().parent.is_dir():
            raise InputError(
                f"{target}: the folder {target.parent} does not exist; create it first"
            )
        tempfile.TemporaryFile(dir=target.resolve().parent).close()
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` once the block has succeeded."""
    with _explaining(path):
        target = Path(path).resolve()
        draft = target.with_name(f".parasched-{secrets.token_hex(6)}{target.suffix}")
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


@contextmanager
def _explaining(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write here ({error.strerror or error}); choose another place, or "
            "close the file if it is open"
        ) from None
