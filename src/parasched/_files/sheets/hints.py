"""What a column seems to be about, from the words in its header and the kind of its cells."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from parasched._files.sheets.grid import word_in
from parasched._files.sheets.headers import EXTRA_PREFIX, UNIT_WORDS
from parasched._files.sheets.table import Column, is_blank

_PIECE = r"(pcs?|pieces?|units?|parts?|items?|ea|each|stk|stuck|pieza|unidad)"
_SPAN = r"(s|secs?|seconds?|mins?|minutes?|minutos?|minuten|h|hrs?|hours?|horas?|stunden?|std)"
_TIME = rf"(time|duration|zeit|dauer|tiempo|duracion|temps|duree|tempo|run|{_SPAN})"
_AMOUNT = r"(qty|quantity|cantidad|menge|stuckzahl|quantite|quantidade|quantita|aantal)"
_MACHINE = (
    r"(machines?|lines?|resources?|work ?cent(er|re)s?|workstations?|stations?|press(es)?|cells?|"
    r"equipment|maquinas?|maschinen?|arbeitsplatz|lineas?)"
)
_OPERATION = r"(op|oper|operation|step|vorgang|operacion)"
_ID = r"( (id|ids|no|nr|num|number|code|codes|name|names))?"
_MARKED = re.compile(rf"(\d[\d.,]* ?(%|{_PIECE}|{_SPAN}) ?)+", re.I)


def _is_anything(_: Column) -> bool:
    return True


def _is_moment(column: Column) -> bool:
    return column.has_dates or has_amounts(column)


def _has_dates(column: Column) -> bool:
    return column.has_dates


def has_amounts(column: Column) -> bool:
    """Numbers, perhaps with a unit such as % or min."""
    sample = [cell for cell in column.cells[:200] if not is_blank(cell)]
    marked = sum(isinstance(it, str) and bool(_MARKED.fullmatch(it.strip())) for it in sample)
    return column.is_numeric() or 2 * marked > len(sample)


# The first that fits wins. None rules a column out.
_MEANINGS: list[tuple[str | None, str, Callable[[Column], bool]]] = [
    (
        "hourly cost",
        r"(costs?|price|eur|usd|gbp) per (h|hr|hour)|hourly (machine )?(cost|rate)",
        has_amounts,
    ),
    (
        None,
        r"costs?|price|value|eur|usd|gbp|inr|scrap|lead time|mtbf|mttr|stock|actual",
        _is_anything,
    ),
    (
        "progress",
        r"(percent|pct) (complete|completed|done)|(complete|completed|done) (percent|pct)|progress",
        has_amounts,
    ),
    (
        "piece time",
        rf"{_TIME}\b.*\bper {_PIECE}|(cycle|takt|unit|piece) ?time|^takt|stuckzeit",
        has_amounts,
    ),
    ("duration", r"net (processing )?time", has_amounts),
    ("setup", r"set ?up|change ?over|rustzeit|rusten|preparacion|reglage", has_amounts),
    (
        "rate",
        rf"[ucpb]ph|per {_SPAN}|rate|speed|throughput|capacidad|leistung|velocidad",
        has_amounts,
    ),
    ("cavities", r"cavity|cavities|kavitaten", has_amounts),
    (None, r"(material|component|lot size|minimum|period order)\b.*\b" + _AMOUNT, _is_anything),
    (
        "remaining",
        rf"(balance|remaining|open|outstanding) {_AMOUNT}|{_AMOUNT} (remaining|left|open)",
        has_amounts,
    ),
    (
        "done",
        rf"(produced|completed|done|finished) {_AMOUNT}|{_AMOUNT} (produced|completed|done|"
        r"finished)",
        has_amounts,
    ),
    (
        "quantity",
        rf"{_AMOUNT}|^(number of |no of |order |total )?(pcs|pieces|units|parts|cases)$|"
        r"^(demand|volume|batch size|lot size)$",
        has_amounts,
    ),
    (
        "predecessor",
        r"predecessors?|preds?|depends on|dependenc(y|ies)|prerequisites?|vorganger|"
        r"^(previous|preceding) (op|operation|job|task|step)",
        _is_anything,
    ),
    (
        "step",
        rf"^({_OPERATION} |routing )?(seq|sequence|secuencia|reihenfolge){_ID}$|^({_OPERATION}|"
        r"stage)( (no|nr|num|number))?$",
        has_amounts,
    ),
    ("operation", rf"^{_OPERATION} (id|code)$", _is_anything),
    ("status", r"status|^state$|estado|statut|^(active|closed|done|cancelled)$", _is_anything),
    ("order type", r"^(order type|make buy|procurement( type)?)$", _is_anything),
    ("priority", r"priority|prio|prioridad|prioritat|urgency|rush|expedite", _is_anything),
    (
        "current product",
        r"^(current|loaded|last|mounted|running|initial) (product|family|sku|item|colou?r|"
        r"type|setup|material)",
        _is_anything,
    ),
    (
        "machine type",
        rf"{_MACHINE} (type|group|class|family|category)|capability|capabilities",
        _is_anything,
    ),
    (
        "machines",
        rf"(eligible|allowed|possible|compatible|qualified|alternative) {_MACHINE}",
        _is_anything,
    ),
    ("machine", rf"^((assigned|required|fixed|pinned|pinned to) )?{_MACHINE}{_ID}$", _is_anything),
    (
        "tool",
        rf"^(tool|tooling|moulds?|molds?|die|fixture|jig|werkzeug|molde){_ID}$|troquel",
        _is_anything,
    ),
    ("tonnage", r"tonnage|clamp(ing)? force", has_amounts),
    ("operators", r"operators?|workers?|headcount|crew", _is_anything),
    ("due", r"^due|due$", _is_moment),
    (
        "due",
        r"needed (on|by)|need (date|by)|(required|requested|promised?|ship|delivery|target|"
        r"due) .*date|(ship|finish|required|complete|deliver) by|deadline|entrega|"
        r"liefertermin|fallig|livraison|leverdatum",
        _has_dates,
    ),
    ("release", r"release|earliest|not before|material (available|ready)", _is_moment),
    (
        "calendar",
        r"shifts?|calendar|holidays?|maintenance|downtime|breaks?|(weekly|working|available|"
        r"opening) hours|hours per|schicht|turno",
        _is_anything,
    ),
    (
        "duration",
        r"duration|dauer|duracion|duree|bearbeitungszeit|(process|processing|proc|operation|"
        rf"machining|run|work|job|standard|required|estimated|est) {_TIME}",
        has_amounts,
    ),
]
_PATTERNS = [(name, re.compile(rf"\b(?:{text})\b"), fits) for name, text, fits in _MEANINGS]

CLOSED_WORDS = (
    "closed,completed,cancelled,done,complete,canceled,finished,shipped,delivered,invoiced,teco,"
    "deleted,void,cerrado,cancelado,terminado,erledigt,storniert,abgeschlossen"
).split(",")
RUNNING_WORDS = "in progress,in_progress,in-progress,in process,running,started,wip".split(",")
OPEN_WORDS = (
    "open,released,planned,pending,new,firm,firmed,scheduled,ready,confirmed,queued,created,"
    "not started,active,available,ok,operational,up,idle,abierto,pendiente,offen,freigegeben"
).split(",")
DOWN_WORDS = "down,inactive,broken,retired,offline,out of service,unavailable,disabled".split(",")


@lru_cache(maxsize=4096)
def words_of(title: str) -> str:
    """In lower case and without accents, as "due date" for "DueDate" or "due_date"."""
    text = "".join(
        c for c in unicodedata.normalize("NFKD", title[:200]) if not unicodedata.combining(c)
    )
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("/", " per ").replace("%", " pct ")
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def meaning(column: Column) -> str | None:
    if column.title.startswith(EXTRA_PREFIX) or all(map(is_blank, column.cells)):
        return None
    words = words_of(column.title)
    return next((name for name, it, fits in _PATTERNS if it.search(words) and fits(column)), None)


def unit_named(column: Column) -> str | None:
    """The unit of time anywhere in a header, such as "run_minutes_per_unit" or "UPH"."""
    words = re.sub(r"\b([ucpb]ph|hora|horas|stunden?|std|hourly)\b", "h", words_of(column.title))
    named = (UNIT_WORDS.get(word) for word in reversed(words.split()) if word != "d")
    return column.header.unit or next(filter(None, named), column.implied_unit)


def values_of(column: Column) -> set[str]:
    """Folded, and without blanks."""
    return {word_in(cell) for cell in set(column.cells) if not is_blank(cell)}


def keys_of(column: Column) -> list[str]:
    """Each cell, folded."""
    folded = {cell: word_in(cell) for cell in set(column.cells)}
    return [folded[cell] for cell in column.cells]
