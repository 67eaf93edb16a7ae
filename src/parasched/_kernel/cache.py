"""Machine code on disk, in place of Numba's own cache.

Numba's misses a change to a callee in another file, runs or trips over a damaged file, and fails
on a full disk. Here a file's name covers all that its code depends on, a checksum guards its
content, and whatever goes wrong only costs another compilation.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import secrets
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_SOURCE_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (parasched[\w.]*) import (\([^)]*\)|.*)", re.M)
_CHECKSUM_BYTES = 32


class CodeCache(NullCache):
    """One function's machine code, in a file for each signature. Numba calls the overloads."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.module = function.__module__
        self.name = f"{function.__name__}-{function.__code__.co_firstlineno}"
        # Read now, since the files may be edited while this process runs.
        self.sources = _source_digest(Path(function.__code__.co_filename))

    @cached_property
    def folder(self) -> Path | None:
        """None if the code must be compiled in every process."""
        if self.sources is None:
            return None
        key = _short_hash((self.module, self.sources, _toolchain()))
        return _writable_folder(f"{self.module.rpartition('.')[2]}-{key}")

    def is_filled(self) -> bool | None:
        if self.folder is None:
            return None
        return any(_read_checked(path) for path in self.folder.glob(f"{self.name}-*.code"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that loading needs of `context.refresh`, which is slow
        with suppress(Exception):
            if self.folder and (content := _read_checked(self.folder / self._file(signature))):
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            # Addresses that are baked in would be wrong in another process.
            if self.folder and not code.library.has_dynamic_globals:
                _write_checked(self.folder / self._file(signature), serialize.dumps(code._reduce()))

    def _file(self, signature: Any) -> str:
        return f"{self.name}-{_short_hash([str(kind) for kind in signature])}.code"


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _toolchain() -> tuple[object, ...]:
    """The processor is part of it, since unlike computers may share one home folder."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return processor, versions, numba.config.BOUNDSCHECK, numba.config.OPT


def _source_digest(module: Path) -> str | None:
    """Of a module and all of ours that it imports, whose functions and constants it may bake in."""
    found, seen, digest = [module], {module}, hashlib.sha256()
    try:
        for path in found:
            source, imports = _read_module(path)
            digest.update(source)
            found += [other for other in imports if other not in seen]
            seen.update(imports)
    except OSError:
        return None
    return digest.hexdigest()


@cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    """The hash of its source, and the files that it imports at its top."""
    source = path.read_bytes()
    candidates: list[Path] = []
    for origin, names in _IMPORT.findall(source.decode(errors="replace")):
        place = _SOURCE_ROOT.joinpath(*origin.split("."))
        inside = ("__init__", *re.findall(r"\w+", names)) if place.is_dir() else ()
        candidates += [place.with_suffix(".py"), *(place / f"{name}.py" for name in inside)]
    return hashlib.sha256(source).digest(), list(filter(Path.is_file, dict.fromkeys(candidates)))


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the name as well, so that no file can stand in for another."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + content).digest()


def _read_checked(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if stored[:_CHECKSUM_BYTES] == _checksum(path, content) else None


def _write_checked(path: Path, content: bytes) -> None:
    # Not by `tempfile`, which on Windows retries without end in a folder that cannot be written.
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{secrets.token_hex(8)}.draft")
    try:
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _writable_folder(name: str) -> Path | None:
    for root in _roots():
        probe = root / name / f"{secrets.token_hex(8)}.probe"
        with suppress(OSError):
            _write_checked(probe, b"")
            probe.unlink()
            return probe.parent
    return None


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("PARASCHED_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    user = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    yield Path(user or os.path.expanduser("~/.cache")).absolute() / "parasched"
    if sys.platform != "win32":
        # Cached code is run, so a folder in the shared temporary space must be ours alone.
        try:
            private = Path(tempfile.gettempdir()) / f"parasched-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
