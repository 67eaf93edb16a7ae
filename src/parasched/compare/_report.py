"""Put a study's tables and plots together, and write them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from parasched._report.document import Part, as_html, as_latex, as_markdown
from parasched.compare._analysis import FrontScores, Scores
from parasched.compare._store import publish
from parasched.compare._study import Study
from parasched.compare._tables import front_tables, record_tables, score_tables

TITLE = "Comparison of methods"


def study_parts(study: Study, *, with_plots: bool = True) -> list[Part]:
    scores, fronts = Scores(study), FrontScores(study)
    parts: list[Part] = []
    if scores.instances:
        parts += score_tables(scores)
    if fronts.instances:
        parts += front_tables(fronts)
    if with_plots:
        from parasched.compare._plots import front_plots, score_plots

        plots = [
            *(score_plots(scores) if scores.instances else ()),
            *(front_plots(fronts) if fronts.instances else ()),
        ]
        parts[1:1] = plots  # after the overview, and before the long tables
    return [*parts, *record_tables(study)]


def write_report(folder: Path, title: str, parts: Sequence[Part]) -> None:
    publish(folder / "summary.md", as_markdown(title, parts))
    publish(folder / "tables.tex", as_latex(parts))
    publish(folder / "report.html", as_html(title, parts))
