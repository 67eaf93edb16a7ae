"""Threads that belong to the solve that starts them, and waits that Ctrl-C can end.

Use `Pool` where you would use `ThreadPoolExecutor`, and `result_of(future)` for `future.result()`:

    with Pool(2) as pool:
        proof = pool.submit(prove)
        plans = pool.map(anneal, engines)
        return result_of(proof)

A pool's calls see the context variables of the thread that submits them. That is how a solve
knows its own threads, and stops its clock while one of them compiles. Every wait here is timed,
since Windows delivers no Ctrl-C to a thread that waits on a lock without a timeout.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import Any, Self, TypeVar

Value = TypeVar("Value")
# The longest that Ctrl-C goes unnoticed. A wait still ends as soon as its future is done.
WAKE_SECONDS = 0.1


def first_done(futures: Collection[Future[Value]]) -> set[Future[Value]]:
    """Those that are done, once at least one is. They may be of any executor."""
    done: set[Future[Value]] = set()
    while futures and not done:
        done = wait(futures, WAKE_SECONDS, FIRST_COMPLETED).done
    return done


def result_of(future: Future[Value]) -> Value:
    """What the call returned; what it raised is raised here."""
    if not future.done():
        first_done([future])
    return future.result(0)


class Pool:
    """Up to `threads` threads. Leaving the `with` block waits for all calls that were submitted."""

    def __init__(self, threads: int) -> None:
        self._executor = ThreadPoolExecutor(threads)
        self._unfinished: set[Future[Any]] = set()

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        future = self._executor.submit(copy_context().run, function, *arguments)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def map(self, function: Callable[[Any], Value], items: Iterable[Any]) -> list[Value]:
        """The results in the order of the items, once all are there."""
        futures = [self.submit(function, item) for item in items]
        return [result_of(future) for future in futures]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown(wait=False)
        for future in self._unfinished.copy():
            if not future.done():
                first_done([future])
        self._executor.shutdown()
