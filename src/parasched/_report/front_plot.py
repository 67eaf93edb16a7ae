"""A front as a Matplotlib plot: one panel for each pair of goals."""

from __future__ import annotations

from itertools import combinations

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from parasched._problem.records import MAXIMISED
from parasched._problem.result import FrontPoint, Result
from parasched._report.canvas import BLUE, MUTED, RULE, ResultFigure
from parasched._report.style import plotting
from parasched._report.summary import goal_name, size
from parasched._report.wording import count, number, verdict

_MAX_PANELS, _MAX_NUMBERED = 15, 30


def front_figure(result: Result) -> Figure:
    """The points carry the numbers that `pick` takes."""
    front = result.front or []
    pairs = list(combinations(result.problem._instance.goals, 2))[:_MAX_PANELS]
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    with plotting():
        figure = ResultFigure(figsize=(7, 4.8) if len(pairs) == 1 else (11, 3.4 * rows + 0.5))
        for panel, (across, up) in enumerate(pairs, start=1):
            _scatter(figure.add_subplot(rows, columns, panel), front, across, up)
        title = f"{size(result)}: {count(len(front), 'non-dominated schedule')}"
        figure.suptitle(f"{title}\n{verdict(result)}", fontsize=10, linespacing=1.4)
    return figure


def _scatter(axes: Axes, front: list[FrontPoint], across: str, up: str) -> None:
    points = [(point.measures[across], point.measures[up]) for point in front]
    axes.plot(*zip(*points, strict=True), "o", color=BLUE, markeredgecolor="white", markersize=7)
    step = -(-len(points) // _MAX_NUMBERED)
    for i in range(0, len(points), step):
        axes.annotate(
            str(i + 1), points[i], (4, 4), textcoords="offset points", color=MUTED, fontsize=7
        )
    for axis, goal in ((axes.xaxis, across), (axes.yaxis, up)):
        better = "higher" if goal in MAXIMISED else "lower"
        axis.set_label_text(f"{goal_name(goal)} ({better} is better)")
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.grid(color=RULE)
    axes.margins(0.08)
