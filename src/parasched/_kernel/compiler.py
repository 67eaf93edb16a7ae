"""Numba's settings, and the hook that keeps compilation off a solve's clock."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, Protocol, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

from parasched._errors import InputError
from parasched._kernel.cache import CodeCache
from parasched._kernel.struct import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])
_SCALARS = {"int": numba.int64, "float": numba.float64, "bool": numba.boolean}
_INTERNAL = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def require_compiler() -> None:
    """Run as Python, 32-bit numbers would wrap and round differently, and no proof would hold."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but solving needs compiled code, whose arithmetic differs "
            "from Python's; unset it, or set it to 0"
        )


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It may not allocate, and it releases the GIL."""
    if numba.config.DISABLE_JIT:
        # Refused only when called, so that all that needs no solve still works.
        return cast(Function, lambda *_: require_compiler())
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    dispatcher._cache = CodeCache(function)
    return cast(Function, dispatcher)


def is_cached(function: Any) -> bool | None:
    """Whether a `compiled` function's machine code is on disk; None if there is no cache."""
    return function._cache.is_filled()


def compile_now(function: Any) -> None:
    """Compile a `compiled` function for its annotated types, or load it from the cache."""
    annotations = inspect.get_annotations(function.py_func, eval_str=True)
    del annotations["return"]
    function.compile(tuple(map(numba_type, annotations.values())))


@cache
def address_of(function: Any) -> int:
    """Of a `compiled` function from structs and whole numbers to nothing, for `call_at`."""
    require_compiler()
    compile_now(function)
    (code,) = function.overloads.values()
    return int(code.library.get_pointer_to_function(code.fndesc.llvm_cfunc_wrapper_name))


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call a function by its address, with a tuple, so that its callers compile without it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        words = cgutils.unpack_tuple(builder, values[1])
        if any(word.type != ir.IntType(64) for word in words if isinstance(word.type, ir.IntType)):
            raise TypeError("whole numbers must have 64 bits")
        kind = ir.FunctionType(context.get_dummy_type(), [word.type for word in words])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), words)

    return numba.none(numba.int64, arguments), generate


def internal(function: Function, *, forceinline: bool = False) -> Function:
    """Compile a function that only compiled code calls; it is cached with its callers."""
    if numba.config.DISABLE_JIT:
        return function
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


class Clock(Protocol):
    """Pauses nest, and may come from several threads."""

    def pause(self) -> None: ...

    def resume(self) -> None: ...


_clock: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def off_the_clock(clock: Clock) -> Iterator[None]:
    """Pause a clock while this block, or a `Pool` thread that it starts, compiles or loads code.

    Waiting for the compiler counts as compiling. What other threads compile does not.
    """
    token = _clock.set(clock)
    try:
        yield
    finally:
        _clock.reset(token)


class _Pauser(event.Listener):
    """Numba calls it in the thread that asks for the compiler, before that thread waits."""

    def on_start(self, _: Any) -> None:
        if clock := _clock.get():
            clock.pause()

    def on_end(self, _: Any) -> None:
        if clock := _clock.get():
            clock.resume()


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        if _clock.get():
            _announce()

    def on_end(self, _: Any) -> None:
        pass


@cache
def _announce() -> None:
    logging.getLogger("parasched").warning(
        "Compiling for this computer, which takes up to a minute. It happens once, and is not "
        "counted in the time limit."
    )


# For good, since Numba can skip a listener when another thread removes one that is before it.
event.register("numba:compiler_lock", _Pauser())
event.register("numba:compile", _Announcer())


# An index as a signed number. Numba's `int` would leave it unsigned.
signed: Any = np.int64
