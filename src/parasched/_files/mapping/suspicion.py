"""Whether a column that a mapping does not use looks like a rule, and like which."""

from __future__ import annotations

import re
from dataclasses import dataclass

from parasched._files.mapping.calendar_suspicion import rule_in_calendar
from parasched._files.sheets.headers import EXTRA_PREFIX, JOB_FIELDS, MACHINE_FIELDS, UNIT_WORDS
from parasched._files.sheets.hints import (
    MACHINE_WORD,
    OPEN_WORDS,
    has_amounts,
    is_money,
    may_hold_dates,
    meaning,
    unit_named,
    values_of,
    words_of,
)
from parasched._files.sheets.opening_hours import can_read, hours_in, weekdays
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank

_LONGEST_WAIT = "a longest wait"
_MACHINES = {"machine", "machines", "machine type"}
# By meaning: what it is called, and the meanings that make it needless if they are used.
RULES = {
    "quantity": ("a quantity", {"quantity", "remaining"}),
    "remaining": ("what is left to make", {"remaining", "done"}),
    "done": ("what is already made", {"remaining"}),
    "progress": ("progress", {"remaining"}),
    "piece time": ("a time per piece", set()),
    "rate": ("a rate", set()),
    "cavities": ("pieces per cycle", set()),
    "duration": ("a duration", set()),
    "setup": ("a setup time", set()),
    "predecessor": ("an order of jobs", set()),
    "step": ("an order of jobs", {"predecessor", "step"}),
    "priority": ("a priority", set()),
    "machine": ("a machine", _MACHINES),
    "machines": ("a choice of machines", set()),
    "machine type": ("a kind of machine", _MACHINES),
    "current product": ("what a machine is set up for", set()),
    "tonnage": ("a limit on machines", {"machine", "machines"}),
    "tool": ("a tool", set()),
    "due": ("a due date", set()),
    "release": ("an earliest start", set()),
    "material": ("an earliest start", set()),
    "finished": ("the end of a finished job", set()),
    "started": ("the start of a job that is under way", set()),
    "running": ("a mark on jobs that are under way", set()),
    "until": ("a limit in time", set()),
    "within": (_LONGEST_WAIT, set()),
    "shelf_life": (_LONGEST_WAIT, {"unlinked"}),
}
_SAME_FOR_ALL = {"priority", "machine type", "tonnage", "machine"}
# Words anywhere in a header, and whether they count only over numbers.
_WORDS = {
    _LONGEST_WAIT: (r"(shelf|pot) ?life|within|perishable|spoils?|no ?wait|hold(ing)? time", False),
    "a calendar": (
        r"shifts?|calendar|holidays?|downtime|breaks?|lunch|schicht|turno|days per",
        False,
    ),
    "a status": (r"(?<!payment )(?<!invoice )status|hold|blocked|locked|frozen|in service", False),
    "a wait for material": (r"materials? (avail\w*|ready|arriv\w*)", True),
    "a wait": (r"lag|wait|waiting|delay|drying|curing|cooling", True),
    "an order of jobs": (r"successors?|after|before|depends", False),
    "a choice of machines": (rf"(alt|alternat\w+|backup|preferred) {MACHINE_WORD}|excluded", False),
    "a route": (r"route|routing|(machine|operation|process) (sequence|order)", False),
    "a setup time": (r"set ?up|change ?over", True),
    "one of several routes": (r"(routing|route) (version|variant|alternative)", False),
    "a tool": (r"moulds?|molds?|troquel|fixture", False),
    "a priority": (r"priority|rush|urgent|expedite", False),
    "a need for people": (r"operators?|workers?|headcount|crew|people", True),
    "a share of the output": (r"efficiency|oee|yield|utili[sz]ation", True),
    "a quantity": (r"(?<!material )(qty|quantity)", True),
    "a time": (r"times?|duration", True),
}
_FLAGS = (
    r"active|approved|closed|completed?|done|finished|cancell?ed|firm|enabled|available|shipped|"
    r"delivered"
)
_HARMLESS = (
    r"\b(id|no|nr|code|cost|price|money|lead|mtbf|mttr|last|actual|created|entered|payment)\b"
)
_MADE = (
    r"\b(produced|completed?|done|finished|made|good|output|fertig\w*|hech\w+|shipped|delivered|"
    r"geliefert|entregad\w+|livree?s?|actual (qty|quantity|pcs|pieces|units))\b"
)
_LEFT = r"\b(remaining|left|to go|restante?)\b|^(balance|outstanding|open|offen|reste?)$"
_ARRIVALS = (
    r"\b(eta|ready|start|materials?|avail\w*|arriv\w*|earliest|expected|receipt|inbound|"
    r"verfugbar\w*|disponib\w*)\b"
)
_DEADLINES = r"\b(finish|end|eta|need|ready|promised?|customer|start|ship|delivery)\b"
_OFF = {"lunch", "break", "holiday", "maintenance", "closed"}


@dataclass(frozen=True)
class Context:
    """`served` holds the meanings that are used somewhere. The names are folded."""

    served: set[str | None]
    jobs: set[str]
    machines: set[str]
    tools: set[str]


def suspicion(column: Column, kind: str, context: Context) -> str | None:
    """`kind` is that of the section which reads its sheet."""
    values, seems = values_of(column), meaning(column)
    if column.title.startswith(EXTRA_PREFIX) or values <= {"0"}:
        return None
    varies = len(values) + any(map(is_blank, column.cells)) > 1
    if kind == "calendar":
        return _in_calendar(column, values, context)
    if seems == "status":  # that of the jobs is checked row by row
        return None if kind == "jobs" or values <= {*OPEN_WORDS} else "a status"
    if seems == "order type":
        return None
    if seems in RULES:
        label, instead = RULES[seems]
        is_idle = (seems in _SAME_FOR_ALL and not varies) or (seems, kind) == (
            "machine",
            "machines",
        )
        return None if is_idle or instead & context.served else label
    field = (MACHINE_FIELDS if kind == "machines" else JOB_FIELDS).get(column.header.key)
    if field not in (None, "name", "family", "extra", "shelf_life") and not re.search(
        r"[(\[]", column.title
    ):
        return f"the field {field}"
    worded = _by_words(column, values, varies)
    if worded == _LONGEST_WAIT and "unlinked" in context.served and "life" in column.header.key:
        return None  # that of the finished goods
    return worded or _by_cells(column, kind, values, context)


def _by_words(column: Column, values: set[str], varies: bool) -> str | None:
    words = words_of(column.title)
    is_count = column.is_numeric() and not (values <= TRUTH.keys() or is_money(column))
    for seems, pattern in (("remaining", _LEFT), ("done", _MADE)) if is_count else ():
        if re.search(pattern, words) and not re.search(r"\b(id|no|nr|code)\b", words):
            is_time = seems == "remaining" and unit_named(column)
            return "the time that is left" if is_time else RULES[seems][0]
    if re.search(r"\bno wait", words) and values & TRUTH.keys():
        return _LONGEST_WAIT
    if re.search(_HARMLESS, words):
        return None
    if re.search(_ARRIVALS, words) and values <= TRUTH.keys() and varies:
        return "a status"
    if re.fullmatch(rf"(is )?({_FLAGS})", words) and values <= TRUTH.keys() and varies:
        return "a status"
    if re.search(r"\b(unit|uom)\b", words) and any("/" in it or it in UNIT_WORDS for it in values):
        return "a unit"
    is_numeric = has_amounts(column)
    for label, (pattern, needs_numbers) in _WORDS.items():
        if re.search(rf"\b({pattern})\b", words) and (is_numeric or (varies and not needs_numbers)):
            return label
    return "a time" if is_numeric and unit_named(column) and "day" not in words else None


def _by_cells(column: Column, kind: str, values: set[str], context: Context) -> str | None:
    words, is_numeric = words_of(column.title), column.is_numeric()
    if kind == "machines":
        if is_numeric and re.fullmatch("count|number|units|copies", words) and values != {"1"}:
            return "a number of machines"
        if is_numeric and re.search(
            r"\b(until|till|end|stop|closes|horizon|available|capacity)\b", words
        ):
            return "a limit"
        is_timed = column.has_dates or _is_of_the_clock(column, values)
        return (
            "a calendar"
            if is_timed and not re.search(_HARMLESS + "|install|bought", words)
            else None
        )
    if kind == "tools" and (column.has_dates or _is_of_the_clock(column, values)):
        return None if re.search(_HARMLESS + "|bought", words) else "a calendar"
    if may_hold_dates(column) and not re.search(_HARMLESS, words):
        is_due = "due" not in context.served and re.search(_DEADLINES, words)
        return "a date to plan by" if is_due or re.search(_ARRIVALS, words) else None
    is_name = JOB_FIELDS.get(column.header.key) == "name"
    if not (is_numeric or is_name) and values <= context.machines:
        return "a machine"
    if (
        kind == "jobs"
        and not is_numeric
        and values <= context.jobs
        and any(map(is_blank, column.cells))
    ):
        return "an order of jobs"
    return "a due date" if is_numeric and re.fullmatch("d ?[ji]?", words) else None


def _is_of_the_clock(column: Column, values: set[str]) -> bool:
    is_hours = not column.is_numeric() and all(can_read(hours_in, value) for value in values)
    return (
        column.has_times_of_day
        or is_hours
        or (len(column.label) > 2 and can_read(weekdays, column.label))
    )


def _in_calendar(column: Column, values: set[str], context: Context) -> str | None:
    words = words_of(column.title)
    is_figures = column.is_numeric() or values <= TRUTH.keys()
    if _is_of_the_clock(column, values) or (is_figures and re.search("break|lunch|holiday", words)):
        return "a part of the calendar"
    if may_hold_dates(column) and re.search(r"\b(date|day|from|to|until|start|end)\b", words):
        return "a part of the calendar"
    if values <= context.machines:
        return "a machine"
    if values & context.tools:
        return "a tool or a crew"
    if values & _OFF and not re.search("reason|note|comment|description", words):
        return "a time off"
    return rule_in_calendar(column)
