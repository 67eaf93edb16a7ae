"""A digest of what a function would do: its code, and all of the user's that it can reach.

An installed library counts by its name and version. Files that the function reads are not seen.
"""

from __future__ import annotations

import dis
import hashlib
import importlib
import importlib.util
import logging
import secrets
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (str, bytes, int, float, complex, range, type(None), type(...))
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_BOOKKEEPING = {"__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}


@cache
def our_code() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def fingerprint(function: object) -> str:
    try:
        return _Walk().digest([our_code(), function])
    except RecursionError:
        return secrets.token_hex(8)  # unknown, so no saved run can match it


def _is_users(origin: str | None) -> bool:
    """Of a module's file. Code that is typed in has none."""
    path = Path(origin or "typed in")
    homes = Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]
    is_library = _LIBRARY_FOLDERS & set(path.parts) or any(map(path.is_relative_to, homes))
    return not is_library and origin not in ("built-in", "frozen")


def _library(module_name: str | None) -> str | None:
    """The name and version of the library that holds a module, or None if it is the user's."""
    top = sys.modules.get((module_name or "").partition(".")[0])
    origin = getattr(getattr(top, "__spec__", None), "origin", None)
    if top is None or top.__name__ in ("__main__", "__mp_main__") or _is_users(origin):
        return None
    return f"{module_name} {vars(top).get('__version__', '')}"


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        yield from _codes(constant) if isinstance(constant, CodeType) else ()


def _imported_inside(function: FunctionType) -> Iterator[ModuleType]:
    """The user's modules that it imports when it is called."""
    for step in (step for code in _codes(function.__code__) for step in dis.get_instructions(code)):
        if step.opname == "IMPORT_NAME":
            with suppress(Exception):
                found = importlib.util.find_spec(step.argval.partition(".")[0])
                if found and _is_users(found.origin):
                    yield importlib.import_module(step.argval)


class _Walk:
    def __init__(self) -> None:
        # The objects are held, so that no other can get the same id.
        self.seen: dict[int, tuple[object, str]] = {}

    def digest(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) not in self.seen:
            self.seen[id(value)] = value, "itself"
            parts = [type(value).__qualname__, *map(self.digest, self._parts(value))]
            self.seen[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
        return self.seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if isinstance(value, dict):
            return [list(item) for item in value.items()]
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, ModuleType):
            return [_library(value.__name__) or self._members(value)]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return [value.__qualname__, _library(value.__module__) or self._members(value)]
        return self._object(value)

    def _members(self, owner: Any) -> list[Any]:
        is_module = isinstance(owner, ModuleType)
        own = {
            name: member
            for name, member in vars(owner).items()
            if name not in _BOOKKEEPING and not (is_module and name.startswith("__"))
        }
        return [own, getattr(owner, "__bases__", ())]

    def _function(self, function: FunctionType) -> list[Any]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                cells.append(cell.cell_contents)
        if library := _library(function.__globals__.get("__name__")):
            return [library, function.__qualname__, cells]
        names = sorted({name for code in _codes(function.__code__) for name in code.co_names})
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        defaults = function.__defaults__, function.__kwdefaults__
        return [function.__code__, defaults, cells, used, list(_imported_inside(function))]

    def _object(self, value: Any) -> list[Any]:
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, logging.Logger):
            return [value.name]
        # Methods, and wrappers such as Numba's and the standard caches.
        inner = [getattr(value, name, None) for name in ("__func__", "__wrapped__")]
        if any(isinstance(part, FunctionType) for part in inner) and not isinstance(value, partial):
            return [*inner, getattr(value, "__self__", None)]
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # an open file or a lock, which is no argument
            return [type(value), getattr(value, "func", None)]
        if isinstance(recipe, str):
            return [recipe]
        return [type(value), *(list(p) if isinstance(p, Iterator) else p for p in recipe)]
