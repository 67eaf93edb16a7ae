"""The words that planners use for our fields."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from parasched._files.spelling import narrowed

UNIT_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds 秒 초",
        "minutes": "min mins minute minutes mm:ss 分 分钟 分鐘 분",
        "hours": "h hr hrs hour hours h:mm hh:mm hh:mm:ss 小时 小時 時間 시간",
        "days": "d day days 天",
        "weeks": "wk week weeks",
    }.items()
    for word in words.split()
}


def key_of(text: str) -> str:
    """Only the letters and digits, in one case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def _vocabulary(**fields: str) -> dict[str, str]:
    return {
        key_of(word): field
        for field, words in fields.items()
        for word in [field, *words.split(",")]
        if word
    }


def _with_endings(*nouns: str) -> str:
    return ",".join(
        f"{noun} {end}"
        for noun in nouns
        for end in ("", "s", "name", "id", "no", "nr", "number", "code")
    )


_JOB_NAMES = _with_endings("job", "order", "product", "task", "work order", "item", "part") + ",id"
_MACHINE_NAMES = _with_endings(
    "machine", "line", "resource", "production line", "work centre", "work center"
)
JOB_FIELDS = _vocabulary(
    name=_JOB_NAMES,
    duration="durations,processing time,process time,processing,run time,time,production time",
    min_duration="min durations,minimum duration",
    deterioration="deterioration rate",
    release="release date,release time,released,ready time,ready date,earliest start,arrival,"
    "arrival time,arrival date,available from",
    due="due date,due time,due by,deadline,deadline date,delivery date",
    weight="penalty,penalty cost",
    tardiness_weight="late penalty,lateness penalty,tardiness penalty",
    earliness_weight="early penalty,earliness penalty",
    cost="costs,job cost",
    family="setup family,product family,job family",
    tools="tool,tooling",
    machine=_MACHINE_NAMES,
    machines="eligible machines,allowed machines,possible machines,"
    "eligible lines,allowed lines,lines,resources",
    priority="prio",
    after="comes after",
    within="start within",
    shelf_life="",
    unbroken="",
    latest_end="",
    fixed_start="",
    skip_cost="",
    planned_machine="",
    extra="",
)
MACHINE_FIELDS = _vocabulary(
    name=_MACHINE_NAMES + ",id",
    availability="available,active",
    speed="speed factor,machine speed,line speed",
    available_from="available at,free from",
    learning="learning exponent,learning index",
    hire_cost="hiring cost,hire,rent",
    initial_family="",
    begins_with="",
)
CALENDAR_FIELDS = _vocabulary(
    **{"from": ""},
    to="until",
    machine=_MACHINE_NAMES,
    tool="",
    state="",
    days="day,weekday,date",
    period="",
)
TOOL_FIELDS = _vocabulary(name="tool,tools,crew,crews,tool or crew", count="", sets_up="")
PAIR_FIELDS = _vocabulary(
    **{"from": "earlier,previous,predecessor"},
    to="later,next,successor",
    time="times,setup,setups,setup time,changeover,changeovers,changeover time,duration",
    machine=_MACHINE_NAMES,
    fixed="",
    timed="",
    adapting="",
)
PLAN_FIELDS = _vocabulary(
    job=_JOB_NAMES + ",name",
    machine=_MACHINE_NAMES,
    start="start time,planned start,scheduled start,new start,starts,begin",
    start_date="",
    turn="",
    skipped="",
    position="sequence",
    point="",
    ranges="",
)
SHEET_ROLES = _vocabulary(
    jobs="job,orders,order,products,tasks,work orders,job list,order list",
    machines="machine,lines,resources,production lines",
    setups="setup,setup times,changeover,changeovers,changeover times,"
    "setup matrix,changeover matrix",
    experience="",
    calendar="",
    tools="crews,tools and crews",
    settings="setting,options,parameters",
    help="read me,instructions,notes,about,explanation,explanations,legend,glossary",
)
FUZZY_PARTS = {
    **dict.fromkeys(("low", "lowest", "optimistic"), "low"),
    **dict.fromkeys(("mostlikely", "likely", "mode"), "likely"),
    **dict.fromkeys(("high", "highest", "pessimistic"), "high"),
}
EXTRA_PREFIX = "extra: "
VALUE_HEADER = re.compile(r"\s*value ?:\s*(?=\S)", re.I)
PER_MACHINE = ("duration", "min_duration", "cost")
# At the end of a header these are more often a machine's letter or a place in the calendar.
_NOT_UNITS = {"D", "S", "H", "week", "Week", "WEEK", "wk", "day", "Day", "DAY"}
_OPENING, _CLOSING = r"(\[（［【〔", r")\]）］】〕"
BRACKETED = re.compile(f"[{_OPENING}]([^{_OPENING}{_CLOSING}]*)[{_CLOSING}]")


@dataclass(frozen=True)
class Header:
    """A header's words, without the unit of time that it may name."""

    words: str
    key: str
    unit: str | None
    is_minutes_and_seconds: bool = False


def bare_unit(text: str) -> str:
    """The word in "[Min.]" or "in hours"."""
    return narrowed(text).strip().strip("()[] .").casefold().removeprefix("in ")


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    text, unit_word = " ".join(text[:300].split()), ""
    for inside in BRACKETED.findall(text):
        word = bare_unit(inside)
        unit_word = word if word in UNIT_WORDS else unit_word
    # Brackets hold a unit or a remark, unless they say which end of a fuzzy value this is.
    words = (
        BRACKETED.sub(lambda m: f" {m[1]}" if key_of(m[1]) in FUZZY_PARTS else "", text).strip()
        or text
    )
    if tail := re.fullmatch(r"(.+?)(?:[ _,/]+in)?[ _,/]+([a-z]+)\.?", narrowed(words), re.I):
        # "Press D" is a machine, and "duration min" may be a floor; "duration_h" has a unit.
        is_known = any(
            key_of(tail[1]) in fields for fields in (JOB_FIELDS, MACHINE_FIELDS, PAIR_FIELDS)
        )
        if is_known and tail[2].lower() in UNIT_WORDS and tail[2] not in _NOT_UNITS:
            words, unit_word = words[: tail.end(1)], tail[2].lower()
    if key_of(words) in ("hours", "minutes"):
        return Header(words, "duration", key_of(words))
    return Header(words, key_of(words), UNIT_WORDS.get(unit_word), unit_word == "mm:ss")


def unit_in_caption(text: str) -> str | None:
    """Of a title such as "All times in minutes" or "Run time (min)"."""
    named = re.search(r"\bin (seconds|minutes|mins?|hours|days)\b", text[:300].casefold())
    unit = UNIT_WORDS[named[1]] if named else parse_header(text).unit
    return None if unit == "weeks" else unit


def rate_in(text: str) -> tuple[str, str] | None:
    """The two sides of a header's "(pcs/min)" or "minutes per piece"."""
    rate = re.search(r"([^\s(\[/]*) ?(?:/|\bper\b) ?([^\W\d]+)", narrowed(text[:300]).casefold())
    return (rate[1], rate[2]) if rate else None


def pair_field(header: Header) -> str | None:
    """Also knows "From colour" and "To product"."""
    first_word = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", header.words)[0].casefold()
    leading = PAIR_FIELDS.get(first_word)
    return PAIR_FIELDS.get(header.key) or (leading if leading in ("from", "to") else None)


def is_known_header(text: str) -> bool:
    header = parse_header(text)
    is_field = any(header.key in fields for fields in (JOB_FIELDS, MACHINE_FIELDS, PLAN_FIELDS))
    is_field = is_field or bool(VALUE_HEADER.match(text))
    return is_field or pair_field(header) is not None or header.key in ("setting", "value")
