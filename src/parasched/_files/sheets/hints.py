"""What a column seems to be about, from the words in its header and the kind of its cells.

A meaning is acted on, so it must fit the whole header. What fits only a part is for the audit.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from parasched._files.sheets.grid import word_in
from parasched._files.sheets.headers import EXTRA_PREFIX, UNIT_WORDS
from parasched._files.sheets.rule_cells import TRUTH
from parasched._files.sheets.table import Column, is_blank

_PIECE = r"(pcs?|pieces?|units?|parts?|items?|ea|each|stk|stuck|pieza|unidad)"
_SPAN = r"(s|secs?|seconds?|mins?|minutes?|minutos?|minuten|h|hrs?|hours?|horas?|stunden?|days?)"
_TIME = rf"(times?|duration|zeit|dauer|tiempo|duracion|temps|duree|tempo|run|{_SPAN})"
_AMOUNT = r"(qty|quantity|cantidad|menge|stuckzahl|quantite|quantidade|quantita|aantal)"
MACHINE_WORD = (
    r"(machines?|lines?|resources?|work ?(cent(er|re)s?|ctr|cntr|cell|stations?)|wc|stations?|"
    r"press(es)?|equipment|assets?|maquinas?|maschinen?|arbeitsplatz|lineas?)"
)
_OPERATION = r"(op|oper|operation|step|vorgang|arbeitsgang|operacion)"
_ID = r"( (id|ids|no|nr|num|number|code|codes|name|names))?"
_DONE = r"(produced|completed|complete|done|finished|made|good|confirmed|shipped|delivered)"
_MADE = r"(produced|completed?|done|finished|made|good|gutmenge|gefertigt|producido)"
_ENDED = r"(finished|completed|ended|done)"
_MONEY = r"costs?|price|value|money"
_SUPPLIES = r"(raw )?(materials?|mat|parts|components?|supplies|goods)"
_ARRIVES = (
    r"(available|availability|avail|ready|arrival|arrives|eta|delivery|due|in|date|on|from|at)"
)
_MOST = r"(max|maximum|longest|allowed)"
_WAIT = r"(wait|waiting|lag|delay|gap|queue)( time)?"
_LEFT = r"(balance|remaining|open|outstanding|left)"
# These may stand before or after a meaning's words; the units only if it is an amount.
_NOISE = "std|standard|est|estimated|planned|target|total|order|job|wo|op|operation|required"
_UNITS = rf"{_NOISE}|nominal|base|avg|average|production|in|{_PIECE}|cases|kg|t|lbs?|m|{_SPAN}"
# Unlike "min" or "second", these mean nothing else, wherever they stand in a header.
_PLURAL_UNITS = {
    word: unit
    for unit, words in {
        "seconds": "seconds secs sekunden segundos secondes",
        "minutes": "minutes mins minuten minutos minuti",
        "hours": "hours hrs stunden horas heures",
        "days": "days tage dias jours",
    }.items()
    for word in words.split()
}
_DATE_AS_NUMBER = re.compile(r"[45]\d{4}([.,]\d+)?|20\d\d[01]\d[0-3]\d|1\d{9}")
_MARKED = re.compile(rf"(\d[\d.,]* ?(%|{_PIECE}|{_SPAN}) ?)+", re.I)


def _is_anything(_: Column) -> bool:
    return True


def _is_moment(column: Column) -> bool:
    return column.has_dates or has_amounts(column)


def _has_dates(column: Column) -> bool:
    return column.has_dates


def may_hold_dates(column: Column) -> bool:
    """Perhaps as serial numbers, or as 20270301."""
    numbers = (_DATE_AS_NUMBER.fullmatch(value) for value in values_of(column))
    return column.has_dates or (column.is_numeric() and all(numbers))


def has_amounts(column: Column) -> bool:
    """Numbers, perhaps with a unit such as % or min."""
    sample = [cell for cell in column.cells[:200] if not is_blank(cell)]
    marked = sum(isinstance(it, str) and bool(_MARKED.fullmatch(it.strip())) for it in sample)
    return column.is_numeric() or 2 * marked > len(sample)


def _has_percentages(column: Column) -> bool:
    return has_amounts(column) and any(value.endswith("%") for value in values_of(column))


def _has_counts(column: Column) -> bool:
    """Numbers, and not only such as a flag or a share would be."""
    is_small = all(re.fullmatch(r"1|0([.,]\d+)?", value) for value in values_of(column))
    return has_amounts(column) and not is_small


def is_flag(column: Column) -> bool:
    return values_of(column) <= TRUTH.keys()


def is_money(column: Column) -> bool:
    words = rf"\b({_MONEY}|revenue|profit|margin|preis|precio|prix|kosten)\b"
    return bool(re.search(words, words_of(column.title)))


def _has_states(column: Column) -> bool:
    return bool(values_of(column) & {*CLOSED_WORDS, *RUNNING_WORDS, *OPEN_WORDS, *DOWN_WORDS})


# The first that fits wins. None rules a column out.
_MEANINGS: list[tuple[str | None, Callable[[Column], bool], str]] = [
    (
        "hourly cost",
        has_amounts,
        r".*(cost|price|money) per (h|hr|hour)( .*)?|hourly (rate|cost).*",
    ),
    ("finished", _has_dates, rf"{_ENDED}( (at|on|date|time))?|date {_ENDED}"),
    ("finished", _is_moment, rf"{_ENDED} at|actual (end|finish|completion)( date| time)?"),
    (
        "started",
        _has_dates,
        r"(started|begun)( (at|on|date|time))?|date started|ist ?(start|beginn)",
    ),
    ("started", _is_moment, r"started at|actual (start|begin)( date| time)?"),
    ("running", is_flag, r"(is )?(running|started|begun|in progress|under ?way|wip)"),
    (None, _is_anything, rf".*\b({_MONEY}|scrap|lead time|stock|actual)\b.*"),
    ("shelf_life", has_amounts, r"((\w+ )?(shelf|pot|batch|mix) ?life|haltbarkeit|topfzeit)"),
    (
        "shelf_life",
        has_amounts,
        rf"use within|{_MOST} (hold(ing)?|standing|stand)( time)?|vida util",
    ),
    ("shelf_life", has_amounts, rf"{_MOST} {_WAIT} (after|(before|to|until) next( \w+)?)"),
    (
        "within",
        has_amounts,
        rf"(\w+ )?within|{_MOST} {_WAIT}( before)?|{_WAIT} (max|maximum|limit)",
    ),
    ("progress", _has_percentages, rf"{_MADE}|completion"),
    ("progress", has_amounts, rf"((percent|pct) {_DONE}|{_DONE} (percent|pct)|progress)( pct)?"),
    ("piece time", has_amounts, rf"(?!.*set ?up).*\b{_TIME}\b.* per ({_PIECE}|\d+).*"),
    ("piece time", has_amounts, r"(cycle|takt|unit|piece) ?time.*|takt|stuckzeit"),
    ("duration", has_amounts, r"net (processing )?time.*"),
    ("setup", has_amounts, r"(set ?up|change ?over|rusten|rustzeit|preparacion)( time| duration)?"),
    ("rate", has_amounts, rf"(.* )?([ucpb]ph|per {_SPAN})( .*)?|capacidad .*hora"),
    ("rate", has_amounts, r"((run|output|line|machine) )?(rate|speed|throughput)( \w*\d| \w)?"),
    ("cavities", has_amounts, rf"((number|no) of )?cavit(y|ies)|{_PIECE} per (cycle|shot)"),
    ("remaining", has_amounts, rf"{_LEFT} {_AMOUNT}|{_AMOUNT} {_LEFT}"),
    ("remaining", has_amounts, rf"restmenge|offene menge|{_AMOUNT} (restante|pendiente|residua)"),
    ("done", has_amounts, rf"{_DONE} {_AMOUNT}|{_AMOUNT} {_DONE}"),
    ("done", _has_counts, rf"(already )?({_PIECE} )?{_MADE}( {_PIECE}| so far| to date)?"),
    ("quantity", has_amounts, rf"{_AMOUNT}( \w+)?|(ordered|sales|batch) {_AMOUNT}|demand|volume"),
    ("quantity", has_amounts, r"((number|no) of )?(pcs|pieces|units|parts|cases)|(batch|lot) size"),
    ("predecessor", _is_anything, rf"(predecessors?|preds?|vorganger)( \w+)?{_ID}|start after"),
    ("predecessor", _is_anything, r"depends on|dependenc(y|ies)|prerequisites?|previous (op|job)"),
    ("step", has_amounts, rf"(routing )?(seq|sequence|secuencia){_ID}"),
    ("step", has_amounts, rf"({_OPERATION}|stage)( (no|nr|num|number))?"),
    ("operation", _is_anything, rf"{_OPERATION} (id|code)"),
    ("operation name", _is_anything, rf"({_OPERATION}|process|stage)( name| description)?"),
    ("status", _is_anything, r"((system|machine|line|task) )?status( code)?|estado|statut|stato"),
    ("status", _has_states, r"state|zustand|etat|situacao"),
    ("order type", _is_anything, r"order type|make buy|procurement( type)?"),
    ("priority", _is_anything, r"(prio|priori[td]\w+|urgency|importance)( level)?"),
    ("current product", _is_anything, r"(current|loaded|last|mounted|initial) (product|family).*"),
    ("current product", _is_anything, r"(current|loaded) (sku|item|colou?r|setup)|now running"),
    ("machine type", _is_anything, rf"{MACHINE_WORD} (type|group|class|category)|capability"),
    ("machines", _is_anything, rf"(eligible|allowed|possible|compatible) {MACHINE_WORD}{_ID}"),
    ("machine", _is_anything, rf"((assigned|fixed|pinned|pinned to) )?{MACHINE_WORD}{_ID}"),
    ("tool", _is_anything, rf"(tool|tooling|moulds?|molds?|die|fixture|jig|werkzeug|molde){_ID}"),
    ("tonnage", has_amounts, r"((min|max|press) )?(tonnage|clamp(ing)? force)( needed)?"),
    ("due", _is_moment, r"due( (date|time|at|by|on))?"),
    ("due", may_hold_dates, r"needed (on|by)|need (date|by)|(ship|finish|required|deliver) by.*"),
    ("due", may_hold_dates, r"((required|requested|promised?|customer|ship|delivery|due) )+date"),
    ("due", may_hold_dates, r"(fecha )?(de )?entrega|liefertermin|fallig(keit)?|leverdatum"),
    ("release", _is_moment, r"release( date| time)?|earliest start.*|not before"),
    ("material", may_hold_dates, rf"{_SUPPLIES}( {_ARRIVES})+"),
    ("material", _is_moment, rf"{_SUPPLIES} (available|ready) (at|from)|{_SUPPLIES} (arrival|eta)"),
    ("until", _is_moment, r"((available|avail|free|open) )?(until|till|to|thru|through)"),
    ("until", _is_moment, r"(available|availability) end|end of availability|unavailable from"),
    ("until", _has_dates, r"last (working |available )?day|(retire|decommission)\w*( date| on)?"),
    ("duration", has_amounts, r"duration|dauer|duracion|duree|bearbeitungszeit"),
    ("duration", has_amounts, rf"(process|processing|proc|machining|run|work|operation) {_TIME}"),
    ("duration", has_amounts, r"(est|estimated|std|standard|planned) (time|hours|hrs|minutes)"),
]


def _whole(name: str | None, fits: Callable[[Column], bool], text: str) -> re.Pattern[str]:
    noise = _UNITS if fits in (has_amounts, _is_moment) and name != "step" else _NOISE
    return re.compile(rf"(({noise}) )*({text})( ({noise}))*")


_PATTERNS = [(name, _whole(name, fits, text), fits) for name, fits, text in _MEANINGS]

CLOSED_WORDS = (
    "closed,completed,cancelled,done,complete,canceled,finished,shipped,delivered,invoiced,teco,"
    "deleted,void,cerrado,cancelado,terminado,erledigt,storniert,abgeschlossen,fertig,beendet,"
    "terminada,finalizado,completado,terminé,terminée,annulé,clôturé,concluído,completato,"
    "annullato,chiuso,gereed,voltooid"
).split(",")
RUNNING_WORDS = (
    "in progress,in_progress,in-progress,in process,running,started,wip,under way,underway,ongoing,"
    "in production,in arbeit,in bearbeitung,läuft,laufend,begonnen,gestartet,en curso,en proceso,"
    "en progreso,iniciado,en cours,démarré,in corso,in lavorazione,em andamento,em curso,bezig,"
    "in uitvoering,gestart"
).split(",")
OPEN_WORDS = (
    "open,released,planned,pending,new,firm,firmed,scheduled,ready,confirmed,queued,created,"
    "approved,accepted,booked,waiting,not "
    "started,active,available,ok,operational,up,idle,abierto,pendiente,offen,freigegeben,"
    "geplant,neu,abierta,planificado,ouvert,planifié,à faire,aperto,aberto,pendente,gepland"
).split(",")
# A calendar's row with such a status counts.
STANDING_WORDS = {*OPEN_WORDS, "in progress", "done", "completed"}
BOUGHT_WORDS = ["purchase", "buy", "purchased", "purchase order"]
DOWN_WORDS = "down,inactive,broken,retired,offline,out of service,unavailable,disabled".split(",")


@lru_cache(maxsize=4096)
def words_of(title: str) -> str:
    """In lower case and without accents, as "due date" for "DueDate" or "due_date"."""
    text = "".join(
        c for c in unicodedata.normalize("NFKD", title[:100]) if not unicodedata.combining(c)
    )
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("/", " per ").replace("%", " pct ")
    plain = re.sub(r"(?i)[$€£¥]|(?<![a-z])(eur|usd|gbp|inr)(?![a-z])", " money ", plain)
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def meaning(column: Column) -> str | None:
    if column.title.startswith(EXTRA_PREFIX) or all(map(is_blank, column.cells)):
        return None
    words = " ".join(words_of(column.title).split()[:12])
    return next(
        (name for name, it, fits in _PATTERNS if it.fullmatch(words) and fits(column)), None
    )


def unit_named(column: Column) -> str | None:
    """The unit of time anywhere in a header, such as "run_minutes_per_unit" or "UPH"."""
    words = re.sub(r"\b([ucpb]ph|hora|horas|stunden?|hourly)\b", "h", words_of(column.title))
    named = (UNIT_WORDS.get(word) for word in reversed(words.split()) if word != "d")
    return column.header.unit or next(filter(None, named), column.implied_unit)


def unit_spelled_out(column: Column) -> str | None:
    """As in "Remaining minutes". Such as "Min time", "Press H" and "Second run" name none."""
    words = words_of(column.title).split()
    units = {_PLURAL_UNITS[word] for word in words if word in _PLURAL_UNITS}
    units |= {"minutes"} if words[1:] and words[-1] == "min" else set()
    return units.pop() if len(units) == 1 and "per" not in words else None


def values_of(column: Column) -> set[str]:
    """Folded, and without blanks."""
    return set(column.folded_values)


def keys_of(column: Column) -> list[str]:
    """Each cell, folded."""
    folded = {cell: word_in(cell) for cell in set(column.cells)}
    return [folded[cell] for cell in column.cells]
