"""Standard output and error, which may be a full disk or a closed pipe."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO, cast

from parasched._files.atomic import cannot_write


class _Output:
    """Standard output, with errors that name it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._explaining(self._stream.write, text)

    def flush(self) -> None:
        self._explaining(self._stream.flush)

    @staticmethod
    def _explaining(action: Callable[..., Any], *arguments: str) -> Any:
        try:
            return action(*arguments)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise cannot_write("standard output", error) from None


@contextmanager
def guarded_output() -> Iterator[None]:
    """A command has not succeeded until its output has left the buffer."""
    with redirect_stdout(cast(TextIO, _Output(sys.stdout))) as output:
        try:
            yield
        except SystemExit:
            output.flush()
            raise


def prepare() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w")  # it is None if it was closed
        stream.reconfigure(errors="backslashreplace")
        setattr(sys, name, stream)


def finish() -> None:
    """Drop what cannot be written, or Python would try it again at its exit, and complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
