"""What all plots share: colours for colour-blind readers, literal text, and legible ticks."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, Locator

from parasched._report.fonts import families_for
from parasched._report.wording import number as number_text

# Okabe and Ito's palette.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#444444", "#B8A900")
MARKERS = "osD^vP*X"
LINES = ("-", "--", "-.", ":")
_LABEL_GAP = 6  # points


@contextmanager
def plotting(names: Iterable[str] = ()) -> Iterator[None]:
    """Draw and save inside this. Dollar signs in names stay text, and `names` get their fonts."""
    style = {
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.use_mathtext": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "figure.constrained_layout.use": True,
        "font.family": families_for(names),
        "font.size": 9,
        "legend.frameon": False,
        "svg.hashsalt": "parasched",
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def series_style(number: int) -> dict[str, Any]:
    """Colour is never the only difference between two series."""
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": MARKERS[number % len(MARKERS)],
        "linestyle": LINES[(number + number // len(COLOURS)) % len(LINES)],
    }


def text_width(text: str, font: FontProperties) -> float:
    """In points."""
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


class DistinctNumbers(Formatter):
    """Numbers as the reports write them, with more digits where two would look the same."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number_text(x)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        labels = list(map(number_text, values))
        for digits in range(7, 17):
            if len(set(labels)) == len(labels):
                break
            labels = [f"{value + 0.0:,.{digits}g}" for value in values]
        return labels


class Uncrowded(Locator):
    """Every so many of a horizontal axis's ticks, so that their labels keep apart at any size."""

    axis: Axis

    def __init__(self, locator: Locator) -> None:
        self._locator = locator

    def set_axis(self, axis: Any) -> None:
        super().set_axis(axis)
        self._locator.set_axis(axis)

    def __call__(self) -> Any:
        low, high = sorted(self.axis.get_view_interval())
        ticks, slack = np.asarray(self._locator()), (high - low) * 1e-6
        ticks = ticks[(low - slack <= ticks) & (ticks <= high + slack)]
        if len(ticks) < 2:
            return ticks
        points = self.axis.axes.bbox.width * 72 / self.axis.axes.figure.dpi / (high - low)
        # The longest label is the one to keep: among hours, it names the day.
        longest = int(self._widths(ticks).argmax())
        for stride in range(1, len(ticks)):
            kept = ticks[longest % stride :: stride]
            widths = self._widths(kept)
            if (np.diff(kept) * points >= (widths[1:] + widths[:-1]) / 2 + _LABEL_GAP).all():
                return kept
        return ticks[longest : longest + 1]

    def _widths(self, ticks: np.ndarray) -> np.ndarray:
        font = self.axis.majorTicks[0].label1.get_fontproperties()
        labels = self.axis.get_major_formatter().format_ticks(ticks.tolist())
        return np.array([text_width(label, font) for label in labels])


def svg_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with plotting():
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
