"""Numba's settings, and a cache that notices when a callee changes.

Numba only watches the file of the function that it caches. So each module gets a cache folder
named after its own source and that of the modules that it imports.
"""

from __future__ import annotations

import hashlib
import inspect
import logging
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from parasched._kernel.struct import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent.parent
# The modules that hold compiled code, or constants that it bakes in.
_COMPILED_IMPORT = re.compile(
    rb"^from parasched\.((?:_kernel|_heuristics|_proofs)[\w.]*"
    rb"|_problem\.records|possibilistic\._scores) import",
    re.M,
)
_SCALARS = {"int": numba.int64, "float": numba.float64, "bool": numba.boolean}
_INTERNAL = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It may not allocate, and it releases the GIL."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    folder = _cache_folder(Path(function.__code__.co_filename))
    if folder is not None:
        # The setting is global, and is read only here, so other users of Numba are unaffected.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, dispatcher)


def is_cached(function: Any) -> bool | None:
    """Whether a `compiled` function's machine code is on disk; None if there is no cache."""
    folder = _cache_folder(Path(function.py_func.__code__.co_filename))
    return None if folder is None else any(folder.glob(f"*/*.{function.__name__}-*.nbc"))


def compile_now(function: Any) -> None:
    """Compile a `compiled` function for its annotated types, or load it from the cache."""
    annotations = inspect.get_annotations(function.py_func, eval_str=True)
    del annotations["return"]
    function.compile(tuple(map(numba_type, annotations.values())))


def internal(function: Function, *, forceinline: bool = False) -> Function:
    """Compile a function that only compiled code calls; it is cached with its callers."""
    dispatcher = numba.njit(forceinline=forceinline, **_INTERNAL)(function)
    declared = [_SCALARS.get(note) for note in function.__annotations__.values()]
    resolve = dispatcher.get_call_template

    # Left alone, Numba compiles a copy for every constant and integer width that is passed.
    def resolve_as_declared(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        kinds = (kind or given for kind, given in zip(declared, arguments, strict=False))
        return resolve(tuple(kinds), keywords)

    dispatcher.get_call_template = resolve_as_declared
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Like `internal`, for a function that is too hot to be worth a call."""
    return internal(function, forceinline=True)


@cache
def _sources(path: Path) -> dict[Path, bytes]:
    source = path.read_bytes()
    sources = {path: source}
    for name in _COMPILED_IMPORT.findall(source):
        module = _PACKAGE.joinpath(*name.decode().split(".")).with_suffix(".py")
        sources |= _sources(module) if module.exists() else {}
    return sources


@cache
def _cache_folder(module: Path) -> Path | None:
    """A writable folder for this module's machine code, or None to compile every time."""
    try:
        digest = hashlib.sha256(b"".join(_sources(module).values()))
        # Numba's own reasons to recompile, so that a filled folder means that nothing is stale.
        setting = module, module.stat().st_mtime_ns, sys.version, numba.__version__
    except OSError:
        return None
    digest.update(repr((setting, numba.config.BOUNDSCHECK)).encode())
    for root in _cache_roots():
        folder = root / f"{module.stem}-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("PARASCHED_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    user = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    yield Path(user or os.path.expanduser("~/.cache")) / "parasched"
    if sys.platform != "win32":
        # Cached code is run, so a folder in the shared temporary space must be ours alone.
        private = Path(tempfile.gettempdir()) / f"parasched-{os.getuid()}"
        try:
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


class _Listener(event.Listener):
    """Calls back at the outermost start and end of nested events."""

    def __init__(self, started: Callable[[], None], ended: Callable[[], None]) -> None:
        self.started, self.ended, self.depth = started, ended, 0
        self.lock = threading.Lock()

    def on_start(self, _: Any) -> None:
        with self.lock:
            self.depth += 1
            if self.depth == 1:
                self.started()

    def on_end(self, _: Any) -> None:
        with self.lock:
            if self.depth == 1:
                self.ended()
            self.depth = max(0, self.depth - 1)


@cache
def _announce() -> None:
    logging.getLogger("parasched").warning(
        "Compiling for this computer, which takes up to 30 s. It happens once, and is not "
        "counted in the time limit."
    )


@contextmanager
def off_the_clock(pause: Callable[[], None], resume: Callable[[], None]) -> Iterator[None]:
    """Pause a clock whenever code is compiled or loaded in this block, and say so if compiled."""
    with (
        event.install_listener("numba:compiler_lock", _Listener(pause, resume)),
        event.install_listener("numba:compile", _Listener(_announce, lambda: None)),
    ):
        yield
