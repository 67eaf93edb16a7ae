"""What the plots of a result share: their figure, their colours and their names."""

from __future__ import annotations

import io

from matplotlib.figure import Figure

from parasched._report.style import plotting

# Late is much darker than on time, so the two differ in grey and to every kind of colour vision.
ON_TIME, LATE, INK, MUTED, RULE = "#A9D3F0", "#B84500", "#17212B", "#5B6773", "#E2E6EA"
BLUE, SETUP, CLOSED = "#0072B2", "#8A949E", "#D5DAE0B8"


class ResultFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self, dpi=100)


def png_bytes(figure: Figure, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with plotting():
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()
