"""A front as a Matplotlib plot: one panel for each pair of goals."""

from __future__ import annotations

import textwrap
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from parasched._problem.solution import FrontPoint, Solution
from parasched._problem.traits import MAXIMISED
from parasched._report.canvas import BLUE, MUTED, RULE, ResultFigure
from parasched._report.style import DistinctNumbers, Uncrowded, plotting
from parasched._report.summary import goal_name, shortened
from parasched._report.wording import count, size, verdict

_MAX_PANELS = 15


def front_figure(result: Solution) -> Figure:
    """Where there is room, the points carry the numbers that `pick` takes."""
    front = result.front or []
    pairs = list(combinations(result.problem._instance.goals, 2))[:_MAX_PANELS]
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    with plotting(result.problem._instance.goals):
        figure = ResultFigure(figsize=(7, 4.8) if len(pairs) == 1 else (11, 3.4 * rows + 0.5))
        for panel, (across, up) in enumerate(pairs, start=1):
            _scatter(figure.add_subplot(rows, columns, panel), front, across, up)
        title = f"{size(result.problem)}: {count(len(front), 'non-dominated schedule')}"
        figure.suptitle(f"{title}\n{verdict(result)}", fontsize=10, linespacing=1.4)
    return figure


def _scatter(axes: Axes, front: list[FrontPoint], across: str, up: str) -> None:
    points = [(point.measures[across], point.measures[up]) for point in front]
    axes.plot(*zip(*points, strict=True), "o", color=BLUE, markeredgecolor="white", markersize=7)
    for i in _with_room(points):
        axes.annotate(
            str(i + 1), points[i], (3, 3), textcoords="offset points", color=MUTED, fontsize=7
        )
    for axis, goal in ((axes.xaxis, across), (axes.yaxis, up)):
        better = "higher" if goal in MAXIMISED else "lower"
        title = f"{shortened(goal_name(goal), 100)} ({better} is better)"
        axis.set_label_text(textwrap.fill(title, 40))
        axis.set_major_formatter(DistinctNumbers())
    axes.xaxis.set_major_locator(Uncrowded(MaxNLocator(5)))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.grid(color=RULE)
    axes.margins(0.08)


def _with_room(points: list[tuple[float, float]]) -> list[int]:
    """The points whose number, above and to the right, covers no other point or number."""
    places = np.array(points) / np.where(np.ptp(points, axis=0), np.ptp(points, axis=0), 1)
    offset, reach = np.array([0.04, 0.04]), np.array([0.055, 0.04])
    chosen: list[int] = []
    for i, place in enumerate(places):
        taken = np.vstack([np.delete(places, i, axis=0), places[chosen] + offset])
        if not (abs(taken - place - offset) < reach).all(axis=1).any():
            chosen.append(i)
    return chosen
