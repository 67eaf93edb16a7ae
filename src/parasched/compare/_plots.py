"""The plots of a comparison."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from parasched._report.document import Plot
from parasched._report.style import plotting, series_style
from parasched._report.wording import printable
from parasched.compare._analysis import FrontScores, Scores, average
from parasched.compare._records import Record
from parasched.possibilistic._readings import Floats

_CONVERGENCE_PANELS, _CURVE_POINTS = 9, 80


def line_plot(
    labels: Sequence[str],
    series: Mapping[str, Sequence[float]],
    x_name: str,
    y_name: str,
    *,
    log: bool = False,
) -> Figure:
    """One line per series over labelled places."""
    with plotting():
        figure = Figure(figsize=(8, 3.4))
        axes = figure.subplots()
        for number, values in enumerate(series.values()):
            axes.plot(range(len(labels)), values, markersize=4, **series_style(number))
        step = 1 + len(labels) // 30
        slant: dict[str, Any] = (
            {"rotation": 45, "ha": "right"} if sum(map(len, labels)) > 70 else {}
        )
        axes.set_xticks(
            range(0, len(labels), step), [printable(t)[:24] for t in labels[::step]], **slant
        )
        axes.set(xlabel=x_name, ylabel=y_name)
        if log and any(value > 0 for values in series.values() for value in values):
            _logarithmic(axes, "y")
        _legend(figure, axes, list(series))
    return figure


def interval_plot(
    labels: Sequence[str],
    series: Mapping[str, Sequence[tuple[float, float]]],
    x_name: str,
    y_name: str,
) -> Figure:
    """A line plot of (mean, reach to either side)."""
    means = {name: [mean for mean, _ in points] for name, points in series.items()}
    figure = line_plot(labels, means, x_name, y_name)
    axes = figure.axes[0]
    with plotting():
        for number, (name, points) in enumerate(series.items()):
            reaches, colour = [reach for _, reach in points], series_style(number)["color"]
            axes.errorbar(range(len(labels)), means[name], reaches, fmt="none", c=colour, capsize=4)
    return figure


def _logarithmic(axes: Axes, name: str) -> None:
    """With plain labels, since mathematics is switched off for the sake of users' names."""
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axis.set_major_formatter(plain)
    axis.set_minor_formatter(plain if high < 6 * low else NullFormatter())


def _legend(figure: Figure, axes: Axes, names: list[str]) -> None:
    figure.legend(axes.lines[: len(names)], list(map(printable, names)), loc="outside right upper")


def score_plots(scores: Scores) -> Iterator[Plot]:
    spread = np.linspace(0, len(scores.instances) - 1, _CONVERGENCE_PANELS).round().astype(int)
    yield Plot(
        "Convergence",
        "The median over seeds of the best objective so far, on up to "
        f"{_CONVERGENCE_PANELS} instances. A faint line is the bound of the method of its colour.",
        convergence(scores, [scores.instances[i] for i in dict.fromkeys(spread)]),
    )
    facts = [scores.study.facts[name] for name in scores.instances]
    sizes = sorted({(f.jobs, f.machines) for f in facts})
    members = [np.array([(f.jobs, f.machines) == size for f in facts]) for size in sizes]
    labels = [f"{jobs} × {machines}" for jobs, machines in sizes]
    for title, table, name in (
        ("Gap by size", 100 * scores.gaps_to_best, "gap to the best found (%)"),
        ("Runtime by size", scores.seconds, "seconds"),
    ):
        series = {
            m: [average(table[rows, c]) for rows in members] for c, m in enumerate(scores.methods)
        }
        yield Plot(
            title, "", line_plot(labels, series, "jobs × machines", name, log=name == "seconds")
        )
    note = "The share of runs that end within a given gap of the best found; higher is better."
    yield Plot("Performance profile", note, _profile(scores))


def convergence(scores: Scores, shown: Sequence[str]) -> Figure:
    columns = min(3, len(shown))
    rows = math.ceil(len(shown) / columns)
    with plotting():
        figure = Figure(figsize=(4 + 2 * columns, 0.6 + 2.3 * rows))
        for panel, name in enumerate(shown, start=1):
            axes = figure.add_subplot(rows, columns, panel)
            for number, method in enumerate(scores.methods):
                times, values = _median_curve(scores.study.answers(name, method), "history")
                axes.plot(
                    times,
                    values,
                    drawstyle="steps-post",
                    markevery=[-1] * bool(len(times)),
                    **series_style(number),
                )
            for number, method in enumerate(scores.methods):
                times, values = _median_curve(scores.study.runs(name, method), "bounds")
                if len(set(values)) > 1:  # or it is only the lower bound that every method is given
                    colour = series_style(number)["color"]
                    axes.plot(times, values, drawstyle="steps-post", color=colour, alpha=0.35, lw=3)
            axes.set(title=printable(name)[:40], xlabel="seconds")
            _logarithmic(axes, "x")
            drawn = np.concatenate([line.get_ydata() for line in axes.lines])
            if np.nanmin(drawn) > 0 and np.nanmax(drawn) > 30 * np.nanmin(drawn):
                _logarithmic(axes, "y")
        _legend(figure, axes, scores.methods)
    return figure


def _median_curve(records: Sequence[Record], field: str) -> tuple[Floats, Floats]:
    runs = [run for run in records if getattr(run, field)]
    if not runs:
        return np.zeros(0), np.zeros(0)
    first = max(1e-5, *(getattr(run, field)[0][0] for run in runs))
    last = max(1.01 * first, *(run.seconds or 0 for run in runs))  # an axis needs some width
    times = np.geomspace(first, last, _CURVE_POINTS)
    curves = []
    for run in runs:
        at, values = np.array(getattr(run, field)).T
        curves.append(values[np.maximum(0, np.searchsorted(at, times, side="right") - 1)])
    return times, np.median(curves, axis=0)


def _profile(scores: Scores) -> Figure:
    study, gaps = scores.study, {}
    defined = {
        name
        for name, row in zip(scores.instances, scores.gaps_to_best, strict=True)
        if not np.isnan(row).all()
    }
    for method in scores.methods:
        runs = [r for r in study.records if r.method == method and r.instance in defined]
        gaps[method] = np.sort(
            [100 * scores.gap_to_best(r) if r.has_answer else np.inf for r in runs]
        )
    widest = 1.1 * max([1.0, *(gap for values in gaps.values() for gap in values if gap < np.inf)])
    with plotting():
        figure = Figure(figsize=(8, 3.4))
        axes = figure.subplots()
        for number, values in enumerate(gaps.values()):
            steps = np.unique([0, *values[values < np.inf], widest])
            shares = 100 * np.searchsorted(values, steps, side="right") / max(1, len(values))
            axes.plot(steps, shares, drawstyle="steps-post", markevery=[0], **series_style(number))
        axes.set_xscale("symlog", linthresh=1)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.set(
            xlabel="gap to the best found (%)",
            ylabel="runs (%)",
            ylim=(-3, 103),
            xlim=(-0.03, widest),
        )
        _legend(figure, axes, scores.methods)
    return figure


def front_plots(scores: FrontScores) -> Iterator[Plot]:
    series = {method: scores.hypervolume[:, c].tolist() for c, method in enumerate(scores.methods)}
    yield Plot(
        "Hypervolume by instance",
        "",
        line_plot(scores.instances, series, "instance", "hypervolume"),
    )
