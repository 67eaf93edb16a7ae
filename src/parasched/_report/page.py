"""A result as one HTML file that needs no network and no library."""

from __future__ import annotations

import json
from collections.abc import Sequence
from datetime import UTC
from importlib.resources import files
from typing import Any

from parasched._files.sheets.rule_cells import tools_text
from parasched._files.sheets.value_cells import fuzzy_cell
from parasched._problem.instance import Instance
from parasched._problem.measures import overruns
from parasched._problem.problem import Problem
from parasched._problem.solution import Solution
from parasched._problem.timing import Step
from parasched._problem.tolerance import past
from parasched._problem.traits import MAXIMISED
from parasched._report import summary
from parasched._report.clock import Clock, Offset
from parasched._report.document import template
from parasched._report.formula_facts import own_values, states_before, terms
from parasched._report.lateness import Lateness
from parasched._report.page_listings import page_listings
from parasched._report.timeline import Bar, Timeline
from parasched._report.use import Load, closed_spans
from parasched._report.wording import count, number, printable, size, verdict

_SCRIPTS = (
    "format.js",
    "axis.js",
    "labels.js",
    "paint.js",
    "details.js",
    "listings.js",
    "chart.js",
    "gestures.js",
    "print.js",
    "find.js",
    "front.js",
    "main.js",
)


def page_html(result: Solution) -> str:
    problem, clock = result.problem, Clock.of(result.problem)
    is_front = result.front is not None
    plans = [result.pick(k + 1) for k in range(len(result.front or ()))] if is_front else [result]
    drawn = [_plan(plan, clock, k if is_front else None) for k, plan in enumerate(plans, 1)]
    data = {
        "unit": clock.unit,
        "unitMs": clock.seconds * 1000,
        **_dates(problem, clock, max(plan["horizon"] for plan in drawn)),
        "carries": problem._instance.carries,
        "machines": [printable(name) for name in problem.machine_names],
        "jobs": _jobs(problem),
        "goals": _goals(result) if is_front else None,
        "plans": drawn,
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return template("page.html").render(
        size=size(problem),
        warnings=list(map(printable, result.warnings)),
        changes=list(map(printable, result.changes)),
        begins=clock.beginning(),
        method=None if result.method == "evaluate" else result.method,
        front=is_front and f"{count(len(plans), 'schedule')}. {verdict(result)}",
        # Without a "<", no name can end the script element or open a comment in it.
        data=text.replace("<", "\\u003c"),
        style=_asset("page.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
    )


def _dates(problem: Problem, clock: Clock, horizon: float) -> dict[str, Any]:
    """In milliseconds. The page brings its clock changes along, since a browser's may differ."""
    zero, instance = clock.moment(0), problem._instance
    dues = instance.due_late[instance.has_due].ravel().tolist()
    offsets = clock.offsets(horizon, {*dues, *instance.release.tolist()})
    return {
        "origin": zero and zero.replace(tzinfo=zero.tzinfo or UTC).timestamp() * 1000,
        "offsets": [
            {"since": it.since * 1000, "ahead": it.ahead * 1000, "name": it.name}
            for it in offsets or [Offset(0, 0, "")]
        ],
    }


def _asset(name: str) -> str:
    return (files("parasched._report") / "templates" / name).read_text(encoding="utf-8")


def _jobs(problem: Problem) -> list[dict[str, Any]]:
    """Each job's name and release, and its other facts as [label, text]."""
    tables, instance = problem._tables, problem._instance
    jobs = []
    for j, name in enumerate(tables.jobs):
        facts: list[tuple[str, Any]] = [
            ("Family", tables.families[j] if tables.families[j] != name else None),
            ("Tools", tools_text(tables, j)),
            ("Weight", number(instance.weight[j]) if instance.weight[j] != 1 else None),
            *_rule_facts(problem, j),
            *(tables.extras[j] or {}).items(),
        ]
        shown = [[_text(label), _text(value)] for label, value in facts if value not in (None, "")]
        jobs.append({"name": printable(name), "release": instance.release.item(j), "facts": shown})
        if j in instance.rules.after:
            jobs[-1]["after"] = list(instance.rules.after[j])
    return jobs


def _rule_facts(problem: Problem, job: int) -> list[tuple[str, Any]]:
    rules, clock = problem._tables.rules, Clock.of(problem)
    limits = [
        (label, worded(time) or number(time))
        for label, name, worded in (
            ("Latest end", "latest_end", clock.due),
            ("Appointment", "fixed_start", clock.date),
        )
        if (time := rules.of_jobs(name).get(job)) is not None
    ]
    waits = list(rules.of_jobs("within").get(job, {}).items())[:8]
    return [
        ("Comes after", ", ".join(list(rules.of_jobs("after").get(job, ()))[:8])),
        ("Starts within", ", ".join(f"{clock.span(wait)} of {name}" for name, wait in waits)),
        *limits,
    ]


def _text(value: Any) -> str:
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def _goals(result: Solution) -> list[dict[str, Any]]:
    return [
        {
            "name": summary.goal_name(goal),
            "better": "higher" if goal in MAXIMISED else "lower",
            "values": [point.measures[goal] for point in result.front or ()],
        }
        for goal in result.problem._instance.goals
    ]


def _plan(result: Solution, clock: Clock, point: int | None) -> dict[str, Any]:
    timeline = Timeline.of(result)
    if point is None:
        first = summary.objective_headline(result)
    else:
        goals = result.problem._instance.goals
        scores = (f"{summary.goal_name(goal)} {number(result.measures[goal])}." for goal in goals)
        first = summary.Headline("On the front", f"Schedule {point}", " ".join(scores))
    lines = summary.headlines(result, timeline, clock, first)
    instance = result.problem._instance
    lateness = Lateness(instance, timeline.steps)
    calendars, steps = instance.rules.calendars, timeline.steps if instance.tables.formulas else []
    kinds = list(dict.fromkeys(calendars))
    return {
        "headlines": [vars(line) for line in lines],
        "uses": [
            [use.jobs, round(use.working, 4), round(use.setting_up, 4)]
            for use in summary.machine_uses(result, timeline)
        ],
        "horizon": timeline.horizon,
        "calendars": [kinds.index(calendar) for calendar in calendars],
        "closed": [closed_spans(calendar, timeline.horizon) for calendar in kinds],
        "loads": [_load(load, timeline.horizon) for load in timeline.loads],
        "rows": [
            [_packed(bar, lateness.waits(bar.job, clock)) for bar in row] for row in timeline.rows
        ],
        **page_listings(result, lateness, clock, is_of_a_front=point is not None),
        "applied": {step.job: _applied(instance, step) for step in steps},
    }


def _load(load: Load, horizon: float) -> dict[str, Any]:
    return {
        "name": printable(load.name),
        "count": load.count,
        "times": load.times,
        "held": load.held,
        "closed": closed_spans(load.calendar, horizon),
    }


def _applied(instance: Instance, step: Step) -> dict[str, Any]:
    """What the formulas read and gave, as [label, text]. Their overrun need not be a time."""
    missed = overruns(instance, step)
    own = missed.by_formula
    values = [(name, fuzzy_cell(it)) for name, it in own_values(instance, step).items()]
    facts = [
        *([("Breaks the limit by", own)] if own else ()),
        *((f"{name} before", it) for name, it in states_before(instance, step).items()),
        *(
            (f"{'Counts for' if name in instance.laws.maxima else 'Adds to'} {name}", it)
            for name, it in terms(instance, step).items()
        ),
    ]
    return {
        "missed": _rounded(missed.at_start + missed.at_end + missed.in_waits),
        "facts": _worded(facts),
        "values": _worded(values),
    }


def _worded(facts: Sequence[tuple[str, Any]]) -> list[list[str]]:
    return [
        [printable(label), (printable(it) or "–") if isinstance(it, str) else number(it)]
        for label, it in facts
        if it is not None
    ]


def _packed(bar: Bar, waits: str) -> list[Any]:
    """In the order that `unpack` in main.js reads. A front can hold a great many of these."""
    times = (bar.free, bar.setup, bar.wait, bar.start, bar.end, bar.late, bar.late_at_worst)
    is_interrupted = bar.paused or bar.overrun or past(bar.setup_end, bar.free + bar.setup)
    return [
        bar.job,
        *map(_rounded, times),
        None if bar.due is None else _rounded(bar.due),
        bar.spread and [_rounded(corner) for corner in bar.spread],
        printable(waits),
        int(bar.critical),
        *(map(_rounded, (bar.setup_end, bar.paused, bar.overrun)) if is_interrupted else ()),
    ]


def _rounded(time: float) -> float:
    return float(f"{time:.{12 if abs(time) < 1e9 else 16}g}") or 0
