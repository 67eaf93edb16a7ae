"""The progress bar of a solve, shown only on a terminal."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from parasched._report.wording import number
from parasched._solving.run import Run


@contextmanager
def showing_progress(run: Run) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    console = Console(stderr=True)
    with Live(
        console=console, get_renderable=lambda: _line(run), transient=True, refresh_per_second=8
    ):
        yield


def _line(run: Run) -> RenderableType:
    monitor, limit = run.monitor, run.options.seconds
    sign = -1 if run.instance.objective.combine == "th" else 1
    facts = [f"{monitor.elapsed():4.1f} s"]
    if monitor.history and run.instance.objective.combine != "pareto":
        facts.append(f"best {number(sign * monitor.history[-1][1])}")
        if math.isfinite(run.task.bound.value):
            facts.append(f"bound {number(sign * run.task.bound.value)}")
    bar = ProgressBar(limit if 0 < limit < math.inf else None, monitor.elapsed(), width=24)
    line = Table.grid(padding=(0, 1))
    line.add_row("compiling" if monitor.paused_at else monitor.phase, bar, "  ".join(facts))
    return line
