"""Where runs execute: in this process, in local workers, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any

from parasched._errors import InputError, quoted
from parasched._threads import first_done

Call = tuple[Any, ...]
# Each call's number with its answer, or with the error that ended its worker.
Answers = Iterator[tuple[int, Any]]


@dataclass(frozen=True)
class Executor:
    workers: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.workers, int) or not 1 <= self.workers <= 1024:
            raise InputError("workers: give a whole number from 1 to 1,024")
        if self.scheduler and self.workers > 1:
            raise InputError(
                "a cluster brings its own workers; give --workers or --scheduler, not both"
            )

    def map(self, function: Callable[..., Any], calls: Sequence[Call]) -> Answers:
        """The answers, as they come."""
        if self.scheduler and calls:
            return _on_cluster(self.scheduler, function, calls)
        if self.workers > 1 and calls:
            return _in_processes(self.workers, function, deque(enumerate(calls)))
        return ((number, function(*call)) for number, call in enumerate(calls))

    def check_can_send(self, function: object) -> None:
        try:
            if self.workers > 1:
                pickle.dumps(function)
        except (pickle.PicklingError, AttributeError, TypeError):
            raise InputError(
                f"{quoted(function)} cannot be sent to a worker; define it at the top of a module, "
                "or use one worker"
            ) from None


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a killed parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def end_with_parent() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@dataclass(frozen=True)
class _Sealed:
    """A call that is made by unpickling it, and that travels as bytes.

    So a worker that lacks a module fails with that cause, and lives on. Dask's scheduler needs
    none of the modules, and does not look inside the arguments for tasks of its own.
    """

    function: Callable[..., Any]
    call: Call

    def __reduce__(self) -> tuple[Callable[..., Any], Call]:
        return self.function, self.call


def why_lost(error: BaseException) -> str:
    """The cause, for an error that came in the place of an answer."""
    if isinstance(error, ModuleNotFoundError):
        return (
            f"its worker lacks the module {quoted(error.name)}; install it on every worker, or "
            "put its folder on their PYTHONPATH"
        )
    return f"its worker was lost ({type(error).__name__}: {str(error)[:200]})"


def _in_processes(
    workers: int, function: Callable[..., Any], waiting: deque[tuple[int, Call]]
) -> Answers:
    """Each worker has its own pool, so that a crash is laid at the door of one run."""
    context = multiprocessing.get_context("spawn")

    def new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, context, initializer=_start_worker)

    idle = [new_pool() for _ in range(min(workers, len(waiting)))]
    running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                (number, call), pool = waiting.popleft(), idle.pop()
                sealed = pickle.dumps(_Sealed(function, call))
                running[pool.submit(pickle.loads, sealed)] = number, pool
            for future in first_done(running):
                number, pool = running.pop(future)
                error = future.exception()
                idle.append(new_pool() if isinstance(error, BrokenProcessPool) else pool)
                yield number, error or future.result()
    finally:
        for _, pool in running.values():
            for process in pool._processes.values():  # there is no public way before Python 3.14
                process.kill()
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(cancel_futures=True)


def _on_cluster(address: str, function: Callable[..., Any], calls: Sequence[Call]) -> Answers:
    try:
        import cloudpickle
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask; run pip install 'parasched[cluster]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{quoted(address)}: no Dask scheduler answers ({error}); check the address"
        ) from None
    with client:
        sealed = (cloudpickle.dumps(_Sealed(function, call)) for call in calls)
        futures = {
            client.submit(pickle.loads, it, pure=False, priority=-number): number
            for number, it in enumerate(sealed)
        }
        for future in as_completed(futures, loop=client.loop):
            yield futures[future], future.exception() or future.result()
