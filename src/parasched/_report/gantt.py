"""A schedule as a Matplotlib Gantt chart."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoLocator

from parasched._errors import InputError
from parasched._problem.instance import Instance
from parasched._problem.solution import Solution
from parasched._report.canvas import (
    BLUE,
    CLOSED,
    INK,
    LATE,
    MUTED,
    ON_TIME,
    RULE,
    SETUP,
    ResultFigure,
)
from parasched._report.clock import Clock
from parasched._report.date_axis import add_date_axis
from parasched._report.style import DistinctNumbers, Uncrowded, plotting, text_width
from parasched._report.summary import late_headline, objective_headline, shortened
from parasched._report.timeline import Bar, Timeline
from parasched._report.use import Load, closed_spans
from parasched._report.wording import printable, size, skipped_line

_WIDTH, _ROW, _LOAD_ROW, _MAX_HEIGHT = 11.0, 0.55, 0.45, 16.0  # inches
_LABEL_POINTS, _MAX_MACHINE_LABELS = 7.0, 100
_WORD = re.compile(r"[^\s/,;:|()]+")
_NAME_WIDTH, _NAME_LINE = 30, 0.16  # characters, inches
# With more jobs than this on a machine, outlines and marks would hide the bars.
_CROWDED, _MOST_LINKED = 60, 150
# Heights within a row, downwards from its middle.
_HALF_BAR, _DUE, _PATH, _SPREAD_TOP, _SPREAD_BASE = 0.24, -0.33, 0.24, 0.31, 0.45


def gantt_figure(result: Solution) -> Figure:
    """One row per machine, with setups, waiting, due dates, spreads and the critical path."""
    if result.front is not None:
        raise InputError("a front has many schedules; choose one with pick, then plot that")
    timeline, clock = Timeline.of(result), Clock.of(result.problem)
    height = min(_ROW * len(timeline.rows), _MAX_HEIGHT)
    has_thin_rows = height / len(timeline.rows) < 0.25
    is_crowded = has_thin_rows or max(map(len, timeline.rows)) > _CROWDED
    problem = result.problem
    tools = [load.name for load in timeline.loads]
    with plotting([*problem.machine_names, *problem.job_names, *problem._instance.goals, *tools]):
        heights = [height, *[_LOAD_ROW] * len(timeline.loads)]
        figure = ResultFigure(figsize=(_WIDTH, sum(heights) + 1.9 + 0.3 * len(timeline.loads)))
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        axes = figure.add_subplot(grid[0])
        for row, load in enumerate(timeline.loads, start=1):
            _draw_load(figure.add_subplot(grid[row], sharex=axes), load, timeline.horizon * 1.01)
        _frame(axes, problem.machine_names, height, timeline.horizon * 1.01, clock)
        keys = [
            *_draw_jobs(axes, timeline.bars, is_crowded),
            *_draw_gaps(axes, timeline.bars, is_crowded),
            *_draw_marks(axes, timeline, is_crowded),
            *_draw_rules(axes, result.problem._instance, timeline, is_crowded),
        ]
        legend = figure.legend(
            handles=keys, loc="outside lower center", ncols=(len(keys) if len(keys) < 9 else 6) or 1
        )
        _title(axes, result, timeline, clock)
        if not has_thin_rows and _label_jobs(figure, axes, timeline.rows, problem.job_names):
            legend.set_title("A number in italics is the job's place in its machine's queue.")
    return figure


def _title(axes: Axes, result: Solution, timeline: Timeline, clock: Clock) -> None:
    objective, late = objective_headline(result), late_headline(result, timeline, clock)
    first = f"{size(result.problem)}. {objective.label} = {objective.value}."
    if late.is_warning:
        first += f" {late.label}: {late.value}."
    if result.skipped:
        first += f" Skipped: {shortened(skipped_line(result), 100)}."
    lines = [*textwrap.wrap(first, 110), *textwrap.wrap(objective.note, 110)]
    axes.set_title("\n".join(lines), loc="left", fontsize=10, color=INK, linespacing=1.4)


def _wrapped(name: str, height: float) -> str:
    """On as many lines as a row of this height holds. What is longer still loses its middle."""
    most = max(int(height / _NAME_LINE), 1)
    width = _NAME_WIDTH if most > 1 else 44
    length = most * width
    while len(lines := textwrap.wrap(shortened(name, length), width)) > most:
        length -= 2
    return "\n".join(lines)


def _frame(axes: Axes, machines: Sequence[str], height: float, end: float, clock: Clock) -> None:
    axes.set(xlim=(0, end), ylim=(len(machines) - 0.5, -0.5), axisbelow=True)
    shown = range(0, len(machines), -(-len(machines) // _MAX_MACHINE_LABELS))
    names = [_wrapped(machines[k], height / len(shown)) for k in shown]
    axes.set_yticks(shown, names, parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=RULE)
    axes.xaxis.set_major_locator(Uncrowded(AutoLocator()))
    axes.xaxis.set_major_formatter(DistinctNumbers())
    since = f" from {clock.beginning()}" if clock.date(0) else ""
    axes.set_xlabel(f"{(clock.unit or 'time').capitalize()}{since}", color=MUTED)
    add_date_axis(axes, end, clock)


def _box(left: float, right: float, row: int, half: float) -> list[tuple[float, float]]:
    return [(left, row - half), (right, row - half), (right, row + half), (left, row + half)]


def _shapes(axes: Axes, label: str, shapes: Iterable[Any], **style: Any) -> list[Artist]:
    """Draws them, and gives their entry in the legend if there are any."""
    if not (shapes := list(shapes)):
        return []
    axes.add_collection(PolyCollection(shapes, label=label, **style), autolim=False)
    return [Patch(label=label, **style)]


def _lines(axes: Axes, label: str, lines: Iterable[Any], **style: Any) -> list[Artist]:
    if not (lines := list(lines)):
        return []
    axes.add_collection(LineCollection(lines, label=label, **style), autolim=False)
    return [Line2D([], [], label=label, **style)]


def _draw_jobs(axes: Axes, bars: list[Bar], is_crowded: bool) -> list[Artist]:
    keys = []
    sliver = axes.get_xlim()[1] / 1500
    for label, colour, is_late in (("Job", ON_TIME, False), ("Late job", LATE, True)):
        chosen = [bar for bar in bars if bool(bar.late) == is_late]
        boxes = (_box(bar.start, bar.end, bar.machine, _HALF_BAR) for bar in chosen)
        outline = {"edgecolor": "white", "linewidth": 0.15 if is_crowded else 0.7}
        keys += _shapes(axes, label, boxes, facecolor=colour, **outline)
        # An outline would swallow these.
        brief = [bar for bar in chosen if bar.end - bar.start <= sliver * (not is_crowded)]
        ticks = (_box(bar.start, bar.end, bar.machine, _HALF_BAR)[1:3] for bar in brief)
        dark = LATE if is_late else BLUE
        _lines(axes, "_brief", ticks, color=dark, linewidth=1.6, zorder=3)
    return keys


def _draw_gaps(axes: Axes, bars: list[Bar], is_crowded: bool) -> list[Artist]:
    setups = (_box(b.free, b.setup_end, b.machine, _HALF_BAR / 2) for b in bars if b.setup)
    waits = ([(b.start - b.wait, b.machine), (b.start, b.machine)] for b in bars if b.wait)
    look = {"facecolor": SETUP} if is_crowded else {"facecolor": RULE, "hatch": "//////"}
    return [
        *_shapes(axes, "Setup", setups, edgecolor=SETUP, linewidth=0, **look),
        *_lines(axes, "Waiting", waits, color=MUTED, linestyle=":", linewidth=1.2),
    ]


def _draw_marks(axes: Axes, timeline: Timeline, is_crowded: bool) -> list[Artist]:
    keys: list[Artist] = []
    dues = [(b.due, b) for b in timeline.bars if b.due is not None and not is_crowded]
    for label, colour, is_late in (("Due date", "white", False), ("Missed due date", LATE, True)):
        points = [
            (due, bar.machine + _DUE)
            for due, bar in dues
            if bool(bar.late) == is_late and 0 <= due <= timeline.horizon
        ]
        if points:
            look: dict[str, Any] = {"mfc": colour, "mec": LATE if is_late else MUTED, "ms": 5}
            keys += axes.plot(*zip(*points, strict=True), "v", label=label, **look)
    overdue = (
        [(due, b.machine + _DUE), (b.end, b.machine + _DUE), (b.end, b.machine - _HALF_BAR)]
        for due, b in dues
        if b.late
    )
    _lines(axes, "_overdue", overdue, color=LATE, linewidth=0.7)
    heights = np.array([_SPREAD_BASE, _SPREAD_TOP, _SPREAD_TOP, _SPREAD_BASE])
    spreads = (
        np.column_stack([bar.spread, bar.machine + heights])
        for row in timeline.rows
        for bar in (row[-1:] if is_crowded else row)
        if bar.spread
    )
    look = {"facecolor": f"{BLUE}30", "edgecolor": BLUE, "linewidth": 0.4}
    keys += _shapes(axes, "Possible end", spreads, **look)
    path = (
        [(bar.start if bar.wait else bar.free, bar.machine + _PATH), (bar.end, bar.machine + _PATH)]
        for bar in timeline.bars
        if bar.critical
    )
    return keys + _lines(axes, "Critical path", path, color=INK, linewidth=2)


def _draw_rules(
    axes: Axes, instance: Instance, timeline: Timeline, is_crowded: bool
) -> list[Artist]:
    """Closed time lies over the jobs, so that a pause shows as a dimmed part of its bar."""
    calendars, bars = instance.rules.calendars, {bar.job: bar for bar in timeline.bars}
    spans = {calendar: closed_spans(calendar, axes.get_xlim()[1]) for calendar in set(calendars)}
    closed = (
        _box(*span, k, 0.5) for k, calendar in enumerate(calendars) for span in spans[calendar]
    )
    keys = _shapes(axes, "Closed", closed, facecolor=CLOSED, linewidth=0, zorder=2.5)
    if not keys and any(closed_spans(load.calendar, timeline.horizon) for load in timeline.loads):
        keys = [Patch(label="Closed", facecolor=CLOSED, linewidth=0)]
    overrun = (_box(b.start, b.end, b.machine, _HALF_BAR) for b in timeline.bars if b.overrun)
    look = {"facecolor": "none", "edgecolor": LATE, "linewidth": 1.8, "hatch": "xxx", "zorder": 2.6}
    keys += _shapes(axes, "Misses a hard limit", overrun, **look)
    links = (
        [(bars[i].end, bars[i].machine), (bar.start, bar.machine)]
        for bar in (timeline.bars if not is_crowded and len(bars) <= _MOST_LINKED else ())
        for i in instance.rules.after.get(bar.job, ())
    )
    return keys + _lines(
        axes, "Comes after", links, color=BLUE, linewidth=0.6, alpha=0.7, zorder=2.7
    )


def _draw_load(axes: Axes, load: Load, end: float) -> None:
    axes.fill_between(
        load.times, load.held, step="post", color=ON_TIME, edgecolor=BLUE, linewidth=0.5
    )
    closed = (_box(*span, 0, load.count) for span in closed_spans(load.calendar, end))
    _shapes(axes, "Closed", closed, facecolor=CLOSED, linewidth=0, zorder=2.5)
    axes.set(ylim=(0, load.count), yticks=[load.count])
    axes.set_ylabel(_wrapped(load.name, _ROW), rotation=0, ha="right", va="center")
    axes.tick_params(axis="x", labelbottom=False)


def _label_jobs(figure: Figure, axes: Axes, rows: list[list[Bar]], names: Sequence[str]) -> bool:
    """Says whether any bar got its number in the queue, for want of room for a name."""
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    points = axes.get_position().width * _WIDTH * 72 / axes.get_xlim()[1]
    font, has_numbers = FontProperties(size=_LABEL_POINTS), False
    words = Counter(word for name in names for word in _WORD.findall(printable(name)))
    for row in rows:
        if all((bar.end - bar.start) * points < _LABEL_POINTS / 2 for bar in row):
            continue
        forms = [_forms(names[bar.job], words) for bar in row]
        uses = Counter(text for own in forms for text in own)
        for place, (bar, own) in enumerate(zip(row, forms, strict=True), start=1):
            room = (bar.end - bar.start) * points - 2
            if room < _LABEL_POINTS / 2:
                continue
            name = next((it for it in own if uses[it] == 1 and text_width(it, font) < room - 1), "")
            if not name and text_width(str(place), font) > room:
                continue
            has_numbers |= not name
            axes.text(
                (bar.start + bar.end) / 2,
                bar.machine,
                name or str(place),
                color="white" if bar.late else INK,
                fontsize=_LABEL_POINTS,
                fontstyle="normal" if name else "italic",
                ha="center",
                va="center_baseline",
                clip_on=True,
                in_layout=False,
            )
    return has_numbers


def _forms(name: str, words: Counter[str]) -> list[str]:
    """The name and its short forms, the best first. One is the word that fewest names have."""
    word = min(_WORD.findall(printable(name)), key=words.__getitem__, default="")
    if word.isdigit() and word != name:  # it would pass for a number in the queue
        word = f"{word}…" if name.startswith(word) else f"…{word}"
    forms = (shortened(name, 120), shortened(name, 24), word, shortened(name, 9))
    return [form for form in dict.fromkeys(forms) if form]
