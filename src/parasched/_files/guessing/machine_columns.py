"""Find the columns of the jobs that hold one machine's value each."""

from __future__ import annotations

import re
from collections.abc import Callable

from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import fold
from parasched._files.sheets.headers import EXTRA_PREFIX, JOB_FIELDS, PER_MACHINE, key_of
from parasched._files.sheets.hints import meaning, words_of
from parasched._files.sheets.table import Column, is_blank

PACES = ("piece time", "rate")
_ENDING = re.compile(r"(.*?\D)[ _-]*(\d+)|(.+?)[ _-]+([^\W_]+)")
_TIME = (
    r"((process(ing)?|proc|run|op|operation) )?"
    r"(times?|duration|hours|hrs|h|minutes|mins?|seconds|secs?|zeit|dauer|tiempo|temps)"
)
_STEP = r"(stage|step|op|o|oper|operation|task|phase|process|etapa|stufe|schritt|vorgang)"
_STAGE = re.compile(rf"({_TIME} )*({_STEP} ?\d+|\d+(st|nd|rd|th) {_STEP})( {_TIME})*")
_NAMED_TIME = re.compile(rf"(?P<a>.+?)( in)?( {_TIME})+|{_TIME}( (on|at|for|in|de))? (?P<b>.+)")
# Times that are no kind of work.
_NO_STAGE = re.compile(
    r"\b(set ?up|change ?over|teardown|due|deadline|release|ready|arrival|start|begin|end|finish|"
    r"completion|delivery|lead|wait(ing)?|queue|idle|slack|lag|delay|down|over|flow|total|sum|"
    r"min|max|minimum|maximum|earliest|latest|low|high|likely|best|worst|optimistic|pessimistic|"
    r"mean|average|avg|gross|net|actual|normal|crash|old|new|remaining|available|per|costs?)\b"
)
_PACE_WORDS = re.compile(
    rf"(?i)(\b({_TIME}|rate|speed|pcs|pieces|units) )*(\b\w+ ?/ ?\w+|\bper \w+( \w+s\b)?)|"
    rf"\b(rate|speed|{_TIME})\b"
)
_NO_PACE = re.compile(
    rf"{_NO_STAGE.pattern}|\b(cycle|takt|run|unit|piece|machine|labou?r|operator|std|standard|"
    r"planned|target|ideal|nominal|rated)\b"
)


def field_on_machine(column: Column, machines: Names) -> tuple[str, str] | None:
    """The field and the machine of a header such as "L1", "cost on L1" or "L1 run time"."""
    for text in dict.fromkeys((column.title, column.header.words)):
        field, on, rest = text.partition(" on ")
        if on and JOB_FIELDS.get(key_of(field)) in PER_MACHINE and (machine := machines.find(rest)):
            return JOB_FIELDS[key_of(field)], machine
        if machine := machines.find(text):
            return "duration", machine
        for gap in re.finditer(r"[\s_:@-]+", text[:300]):
            left, right = text[: gap.start()], text[gap.end() :]
            for words, name in ((left, right), (right, left)):
                if JOB_FIELDS.get(key_of(words)) in PER_MACHINE and (
                    machine := machines.find(name)
                ):
                    return JOB_FIELDS[key_of(words)], machine
    if in_brackets := re.fullmatch(r"(.+?) ?[(\[（［【](.+)[)\]）］】]", column.label):
        field, machine = JOB_FIELDS.get(key_of(in_brackets[1]), ""), machines.find(in_brackets[2])
        return (field, machine) if field in PER_MACHINE and machine else None
    return None


def stem_groups(
    columns: list[Column], fits: Callable[[Column], bool] = Column.is_numeric
) -> list[dict[str, Column]]:
    """Numeric columns with one stem and different endings, each group by its machines' names."""
    groups: dict[str, list[tuple[str, Column]]] = {}
    for column in columns:
        if column.title.startswith(("extra: ", "column ")):
            continue
        # A numbered column of text belongs to its group too, so that its cells are reported.
        is_numbered = re.search(r"\d$|[ _-][A-Z]$", column.header.words)
        if is_numbered or fits(column) or all(map(is_blank, column.cells)):
            if found := _stem_and_machine(column.header.words):
                groups.setdefault(found[0], []).append((found[1], column))
    return [
        dict(members)
        for stem, members in groups.items()
        if len({fold(name) for name, _ in members}) == len(members) > 1
        and 2 * sum(fits(column) for _, column in members) >= len(members)
        and JOB_FIELDS.get(stem) not in ("cost", "min_duration")
    ]


def is_stage(column: Column) -> bool:
    """Headed like "Stage 1", "O2" or "Op 10 time"."""
    return bool(_STAGE.fullmatch(words_of(column.header.words)))


def by_step(columns: list[Column]) -> list[Column]:
    """Numbered stages go by their numbers, and any others as they stand."""
    if not all(map(is_stage, columns)):
        return columns
    return sorted(columns, key=lambda column: int(re.findall(r"\d+", words_of(column.title))[0]))


def named_times(columns: list[Column]) -> dict[str, Column]:
    """Two or more such as "saw time" and "glue time", by the words that tell them apart."""
    group = {}
    for column in columns:
        words, seems = words_of(column.header.words), meaning(column)
        if seems == "duration" and not words.startswith("machining"):
            return {}  # it is the whole job's, and the others are something else
        found = _NAMED_TIME.fullmatch(words)
        name = found["a"] or found["b"] if found else words if column.header.unit else ""
        is_free = seems in (None, "duration") and not column.title.startswith(EXTRA_PREFIX)
        if name and is_free and column.is_numeric() and not _NO_STAGE.search(name):
            spelled = re.search(r"[\W_]*".join(map(re.escape, name.split())), column.label, re.I)
            group[spelled[0] if spelled else name] = column
    return group if len(group) > 1 else {}


def named_paces(columns: list[Column]) -> dict[str, Column]:
    """Two or more such as "Cut (min/pc)" and "Sew (min/pc)", by the words that tell them apart."""
    paces = [column for column in columns if meaning(column) in PACES]
    group = {_pace_name(column): column for column in paces}
    is_other = any(not name or _NO_PACE.search(words_of(name)) for name in group)
    is_mixed = len({meaning(column) for column in paces}) > 1
    return group if len(group) == len(paces) > 1 and not (is_other or is_mixed) else {}


def _pace_name(column: Column) -> str:
    return _PACE_WORDS.sub(" ", column.header.words.replace("_", " ")).strip(" -:,")


def _stem_and_machine(words: str) -> tuple[str, str] | None:
    gaps = list(re.finditer(r"(?: on |[\s_:@-]+)", words))
    for gap in reversed(gaps):
        field, rest = JOB_FIELDS.get(key_of(words[: gap.start()])), words[gap.end() :]
        if field in PER_MACHINE and rest and not rest.isdigit():
            return str(field), rest
    ending = _ENDING.fullmatch(words)
    return (key_of(ending[1] or ending[3]), words) if ending else None
