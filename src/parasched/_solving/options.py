"""The settings of one solve, checked before anything runs."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from parasched._errors import InputError, quoted

DEFAULT_SECONDS = 10.0
_MAX_THREADS = 256


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    threads: int | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    evaluations: int | None = None
    gap: float | None = None
    steady: float | None = None

    def __post_init__(self) -> None:
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 <= limit < math.inf):
            raise InputError(f"time limit: {quoted(limit)} is not allowed; give seconds, 0 or more")
        if self.gap is not None and not (isinstance(self.gap, Real) and 0 <= self.gap < 1):
            cure = "give a fraction from 0 to below 1, such as 0.01 for 1%"
            raise InputError(f"gap: {quoted(self.gap)} is not allowed; {cure}")
        if self.steady is not None and not (
            isinstance(self.steady, Real) and 0 <= self.steady < 1e9
        ):
            cure = "give a percentage of 0 or more, such as 2"
            raise InputError(f"steady: {quoted(self.steady)} is not allowed; {cure}")
        _check_whole("iterations", self.iterations, 0, 10**15)
        _check_whole("evaluations", self.evaluations, 1, 10**15)
        if self.iterations is not None and self.evaluations is not None:
            raise InputError("iterations and evaluations both count the effort; give one of them")
        _check_whole("threads", self.threads, 1, _MAX_THREADS)
        if not isinstance(self.seed, Integral):
            raise InputError(f"seed: {quoted(self.seed)} is not allowed; give a whole number")

    @property
    def seconds(self) -> float:
        """The time limit in force: a count alone lifts it."""
        if self.time_limit is not None:
            return self.time_limit
        return DEFAULT_SECONDS if self.iterations is self.evaluations is None else math.inf

    @property
    def thread_count(self) -> int:
        affinity = getattr(os, "sched_getaffinity", None)
        cores = len(affinity(0)) if affinity else os.cpu_count() or 1
        return int(self.threads or min(cores, _MAX_THREADS))


def _check_whole(name: str, value: Any, low: int, high: int) -> None:
    if value is not None and not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(
            f"{name}: {quoted(value)} is not allowed; give a whole number from {low} to {high:g}"
        )
