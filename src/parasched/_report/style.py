"""What all plots share: colours that colour-blind readers can tell apart, and literal text."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from parasched._report.fonts import families_for

# Okabe and Ito's palette.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#444444", "#B8A900")
MARKERS = "osD^vP*X"
LINES = ("-", "--", "-.", ":")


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


def svg_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with plotting():
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
