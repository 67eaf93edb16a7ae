"""Output files appear whole or not at all, and a bad path is found before the work is done."""

from __future__ import annotations

import errno
import itertools
import os
import secrets
import shutil
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parasched._errors import InputError

PathLike = str | os.PathLike[str]
# Windows' virus scanner and indexer hold a new file for a moment.
_RETRY_SECONDS = (0.0, 0.02, 0.1)
_IN_USE = "another program has this file open, or it is protected"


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
        # Not by `tempfile`, which on Windows retries without end where it may not write.
        with _draft_of(target.resolve()) as probe:
            probe.touch()
        if target.is_file():
            try:
                target.open("rb+").close()
            except PermissionError:
                raise InputError(f"{target}: {_IN_USE}; close it, or choose another name") from None
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` once the block has succeeded.

    If that file is in use, as Windows has it while Excel shows it, the work is kept beside it.
    """
    with _explaining(path), _draft_of(target := Path(path).resolve()) as draft:
        yield draft
        if not _replace(target, draft):
            names = (target.with_stem(f"{target.stem}-{n}") for n in itertools.count(2))
            spare = draft.rename(next(name for name in names if not os.path.lexists(name)))
            raise InputError(
                f"{path}: {_IN_USE}, so the output is in {spare.name} beside it; close the file, "
                "and rename that one"
            )


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_text_unless_in_use(path: PathLike, text: str) -> bool:
    """Whether it was written. For text that can be made again."""
    with _explaining(path), _draft_of(target := Path(path).resolve()) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
        return _replace(target, draft)


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".parasched-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _replace(target: Path, draft: Path) -> bool:
    """False if the target is in use."""
    with draft.open("rb+") as written:
        os.fsync(written.fileno())
    if target.exists():
        shutil.copymode(target, draft)
    for seconds in _RETRY_SECONDS:
        time.sleep(seconds)
        with suppress(PermissionError):
            draft.replace(target)
            return True
    return False


@contextmanager
def _explaining(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


def is_out_of_room(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cannot_write(place: object, error: OSError) -> InputError:
    cure = "make room" if is_out_of_room(error) else "close the file if it is open"
    return InputError(
        f"{place}: cannot write here ({error.strerror or error}); choose another place, or {cure}"
    )
