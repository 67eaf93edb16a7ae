"""A problem with a breakdown or with overtime, for a machine, a tool or a crew."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parasched._errors import InputError, located, quoted, suggestion
from parasched._files.typed_times import typed_span
from parasched._problem.calendar import Calendar, Span, merged
from parasched._problem.joint_calendars import repeated
from parasched._problem.limits import MAX_NUMBER
from parasched._problem.problem import Beyond, Problem
from parasched._problem.rules import HOURS, Rules
from parasched._problem.tolerance import past
from parasched._report.clock import Clock
from parasched._report.wording import number

Hours = dict[str, Any]
# Shifts are spelt out until the plan is surely over, or for this many, or as far as the overtime.
_USUAL_SHIFTS, _MOST_SHIFTS = 2000, 20_000


def what_if(problem: Problem, down: Sequence[str], overtime: Sequence[str]) -> Problem:
    """Each is NAME=FROM..TO. Where the two overlap, the machine is down."""
    rules, warnings = problem._tables.rules, list[str]()
    extra, closed = _spans(problem, "--overtime", overtime), _spans(problem, "--down", down)
    for name in extra | closed:
        machine = problem._instance.machine_index.get(name)
        hours = dict(rules.tool_hours.get(name, {})) if machine is None else rules.hours_of(machine)
        if name in extra:
            with located(f"--overtime {quoted(name)}"):
                hours = _with_overtime(problem, name, hours, extra[name], warnings)
        hours["closed"] = [*hours.get("closed", ()), *map(list, closed.get(name, ()))]
        rules = _with_hours(rules, name if machine is None else machine, hours)
    changed = problem._with_rules(rules)
    changed._warnings += tuple(warnings)
    return changed


def _spans(problem: Problem, flag: str, items: Sequence[str]) -> dict[str, list[Span]]:
    known, spans = [*problem.machine_names, *problem._instance.tool_names], dict[str, list[Span]]()
    for item in items:
        with located(f"{flag} {quoted(item, 100)}"):
            name, equals, times = item.rpartition("=")
            if not equals:
                raise InputError("write it as MACHINE=FROM..TO")
            if (name := name if name in known else name.strip()) not in known:
                raise InputError(
                    f"there is no machine or tool {quoted(name)}; {suggestion(name, known)}"
                )
            begin, end = typed_span(problem, times)
            if not 0 < end <= MAX_NUMBER:
                fault = "is over by time 0" if end <= 0 else "never ends"
                raise InputError(f"it {fault}; give an end that lies in the plan, or after it")
        spans.setdefault(name, []).append((max(0.0, begin), end))
    return spans


def _with_overtime(
    problem: Problem, name: str, hours: Hours, spans: list[Span], warnings: list[str]
) -> Hours:
    """Shifts repeat for ever, so they get a longer period, which holds the overtime once."""
    closed = [list(part) for span in hours.get("closed", ()) for part in _without(span, spans)]
    changed, shifts = hours | {"closed": closed}, hours.get("shifts")
    if shifts and _is_ever_closed(Calendar(shifts, ()), spans):
        period, count, last = shifts["period"], len(shifts["open"]), max(end for _, end in spans)
        if (needed := math.ceil(last / period)) * count > _MOST_SHIFTS:
            raise InputError(f"it lies over {_MOST_SHIFTS:,} shifts ahead; give an earlier time")
        wanted = (_latest_date(problem, last) + _all_work(problem)) / period + 1
        periods = max(needed, math.ceil(min(wanted, _USUAL_SHIFTS / count)))
        usual = repeated(shifts, periods)
        opened = [[a, min(b, periods * period)] for a, b in merged([*usual, *spans])]
        changed["shifts"] = {"period": periods * period, "open": opened}
        warnings.append(_repeating(problem, name, periods * period + min(spans)[0]))
    elif not _is_ever_closed(Calendar(shifts, hours.get("closed", ())), spans):
        warnings.append(
            f"--overtime changes nothing for {quoted(name)}, which is open then anyway."
        )
    machine = problem._instance.machine_index.get(name)
    if machine is not None and problem._instance.available_from[machine] > min(spans)[0]:
        warnings.append(f"--overtime does not make {quoted(name)} available before it is so now.")
    return changed


def _is_ever_closed(calendar: Calendar, spans: list[Span]) -> bool:
    return any(past(end, begin + calendar.open_time(begin, end)) for begin, end in spans)


def _without(span: Sequence[float], others: list[Span]) -> list[Span]:
    parts = [(span[0], span[1])]
    for begin, end in others:
        halves = (half for a, b in parts for half in ((a, min(b, begin)), (max(a, end), b)))
        parts = [(a, b) for a, b in halves if a < b]
    return parts


def _latest_date(problem: Problem, least: float) -> float:
    instance = problem._instance
    dates = instance.earliest_start, instance.available_from, instance.due_late
    return float(max(least, *(it.max() for it in dates)))


def _all_work(problem: Problem) -> float:
    """About how long one machine would take for it, on the slowest calendar."""
    instance = problem._instance
    longest = np.nanmax(instance.processing_times(corner=-1), axis=1) + instance.setups.values.max()
    return float(2 * longest.sum() * max(it.pace for it in instance.rules.all_calendars))


def _repeating(problem: Problem, name: str, time: float) -> Beyond:
    when = Clock.of(problem).date(time) or f"time {number(time)}"
    message = Beyond(
        f"The plan ends after {when}, when the overtime of {quoted(name)} comes round again; plan "
        "that part again without it."
    )
    message.time = time
    return message


def _with_hours(rules: Rules, owner: int | str, hours: Hours) -> Rules:
    """The owner is a machine's number, or a tool's name."""
    hours = {key: it for key, it in hours.items() if it}
    if isinstance(owner, str):
        of_tools = {name: it for name, it in {**rules.tool_hours, owner: hours}.items() if it}
        return replace(rules, tools={owner: 1, **rules.tools}, tool_hours=of_tools)
    machines = dict(rules.machines)
    for key in HOURS:
        own = {k: it for k, it in {**machines.pop(key, {}), owner: hours.get(key)}.items() if it}
        machines |= {key: own} if own else {}
    return replace(rules, machines=machines)
