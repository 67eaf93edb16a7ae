"""Compile the search on the first run, on two cores. The rest compiles when it is first needed."""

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
    "heuristics._search.machinewise:_anneal",
    "heuristics._search.additive:_anneal",
    "heuristics._starts.common_due:_choose_sides",
    "heuristics._search.queued:_anneal",
    "heuristics._search.loads:_anneal",
    "_kernel.formula_step:place_by_formulas",
    "heuristics._starts.atcs:_dispatch",
    "heuristics._starts.greedy:_dispatch",
    "_kernel.evaluator:_evaluate_key",
    "_kernel.evaluator:_evaluate",
)


@cache
def precompile() -> None:
    require_compiler()
    functions = list(map(load, _ENTRY_POINTS))
    if all(is_cached(function) is not False for function in functions):
        return
    helper = _start_helper()
    try:
        for function in functions:
            compile_now(function)
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def _start_helper() -> subprocess.Popen[bytes] | None:
    if (os.cpu_count() or 1) < 2 or getattr(sys, "frozen", False):
        return None
    # The cache is written atomically, so the helper can be stopped at any point.
    home = str(Path(__file__).parents[2])
    program = f"import sys; sys.path.append({home!r}); import {__name__} as it; it.help_out()"
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


def help_out() -> None:
    for name in reversed(_ENTRY_POINTS):
        compile_now(load(name))
