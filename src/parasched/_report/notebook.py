"""A result as a small piece of HTML without scripts, for a notebook's cell."""

from __future__ import annotations

import base64

from parasched._problem.solution import Solution
from parasched._report.canvas import png_bytes
from parasched._report.clock import Clock
from parasched._report.document import template
from parasched._report.outputs import result_figure
from parasched._report.summary import Headline, headlines, objective_headline
from parasched._report.timeline import Timeline
from parasched._report.wording import count, printable, size, verdict


def notebook_html(result: Solution) -> str:
    if result.front is None:
        timeline, clock = Timeline.of(result), Clock.of(result.problem)
        lines = headlines(result, timeline, clock, objective_headline(result))
    else:
        note = f"{verdict(result)} Take one with pick(number)."
        lines = [Headline("Front", count(len(result.front), "schedule"), note)]
    # A bitmap stays small however many jobs there are.
    picture = base64.b64encode(png_bytes(result_figure(result), dpi=90)).decode()
    return template("notebook.html").render(
        size=size(result.problem),
        lines=lines,
        warnings=list(map(printable, result.warnings)),
        picture=picture,
    )
