"""Compile the search on the first run, on two cores. A prover compiles when it is first needed."""

from __future__ import annotations

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from parasched._kernel.compiler import compile_now, is_cached, require_compiler
from parasched._loading import load

# This process works from the top and its helper from the bottom; neighbours share callees.
_ENTRY_POINTS = (
    "_heuristics.search.machinewise:_anneal",
    "_heuristics.search.additive:_anneal",
    "_heuristics.common_due:_choose_sides",
    "_proofs.relaxations.timetable:cheapest",
    "_heuristics.search.queued:_anneal",
    "_heuristics.search.loads:_anneal",
    "_heuristics.batching:_dispatch_by_urgency",
    "_heuristics.greedy:_dispatch",
    "_kernel.evaluator:_evaluate_key",
    "_heuristics.search.ordered:_anneal",
)


_RULED_ENTRY_POINTS = (
    "_kernel.ruled:time_ruled",
    "_heuristics.ruled_greedy:_dispatch",
    "_heuristics.ruled_urgency:_dispatch",
    "_proofs.tree.ruled:_advance",
    "_kernel.evaluator:_evaluate_key",
    "_heuristics.search.ruled:_anneal",
)


def _entry_points(is_ruled: bool) -> tuple[str, ...]:
    return _RULED_ENTRY_POINTS if is_ruled else _ENTRY_POINTS


@cache
def precompile(is_ruled: bool = False) -> None:
    require_compiler()
    functions = [load(name) for name in _entry_points(is_ruled)]
    if all(is_cached(function) is not False for function in functions):
        return
    helper = _start_helper(is_ruled)
    try:
        for function in functions:
            compile_now(function)
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def _start_helper(is_ruled: bool) -> subprocess.Popen[bytes] | None:
    if (os.cpu_count() or 1) < 2 or getattr(sys, "frozen", False):
        return None
    # The cache is written atomically, so the helper can be stopped at any point.
    home = str(Path(__file__).parents[2])
    program = f"import sys; sys.path.append({home!r}); import {__name__} as it; "
    program += f"it.help_out({is_ruled})"
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


def help_out(is_ruled: bool) -> None:
    for name in reversed(_entry_points(is_ruled)):
        compile_now(load(name))
