"""The writers of pictures. Matplotlib and Jinja are slow to import, so they wait for a call."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from parasched._problem.solution import Solution


def result_figure(result: Solution) -> Figure:
    from parasched._report.front_plot import front_figure
    from parasched._report.gantt import gantt_figure

    return gantt_figure(result) if result.front is None else front_figure(result)


def write_html(result: Solution, path: Path) -> None:
    from parasched._report.page import page_html

    path.write_text(page_html(result), encoding="utf-8")


def write_png(result: Solution, path: Path) -> None:
    from parasched._report.canvas import png_bytes

    path.write_bytes(png_bytes(result_figure(result)))


def write_svg(result: Solution, path: Path) -> None:
    from parasched._report.style import svg_bytes

    path.write_bytes(svg_bytes(result_figure(result)))
