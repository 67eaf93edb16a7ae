"""A mapping's expressions, as SQL that holds nothing of the user's but numbers and known words.

Columns become numbered ones and texts become parameters, so no header or cell is ever read as SQL.
No word that could begin a query or name a table is known.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from parasched._errors import InputError, quoted, suggestion
from parasched._problem.records import SECONDS_IN

_TOKEN = re.compile(
    r"""\s*(?:(?P<text>'(?:[^']|'')*')|(?P<column>\[(?:[^\]]|\]\])*\]|"(?:[^"]|"")*")"""
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<word>[^\W\d]\w*)"
    r"|(?P<sign>\|\||<=|>=|<>|!=|==|[-+*/%<>=(),])|(?P<other>\S))"
)
_KEYWORDS = (
    "and or not in is null like between case when then else end true false "
    "over partition by order asc desc"
).split()
FUNCTIONS = [
    *SECONDS_IN,
    *"in_unit share listed yes ceil floor abs round min max sum count coalesce nullif iif".split(),
    *"lower upper trim substr replace instr length date datetime time strftime".split(),
]
_ARITHMETIC = {"+", "-", "*", "/", "%"}
_LONGEST = 20_000


@dataclass(frozen=True)
class Reference:
    """A column, and the form in which its cells are wanted: number, text, truth, share or plain."""

    name: str
    form: str
    unit: str | None  # that of the function around it


@dataclass(frozen=True)
class Expression:
    """`sql` has a {} for each reference, and a ? for each of the texts."""

    sql: str
    references: list[Reference]
    texts: list[str]
    units: list[str]  # its functions of time, in order
    is_column: bool  # only a column, perhaps within one of those


def parse_expression(source: str, place: str) -> Expression:
    if len(source) > _LONGEST:
        raise InputError(f"{place}: the expression is too long; move the data into a sheet")
    tokens = [(str(it.lastgroup), it[str(it.lastgroup)]) for it in _TOKEN.finditer(source)]
    if day := re.search(
        r"\d{4} ?- ?\d\d ?- ?\d\d", " ".join(t for k, t in tokens if k in ("number", "sign"))
    ):
        raise InputError(f"{place}: a date needs quotes; write it like '{day[0].replace(' ', '')}'")
    words = ["", "", *(text.lower() for _, text in tokens), ""]
    sql, references, texts, calls = [], [], [], list[str]()
    for i, (kind, text) in enumerate(tokens):
        word, before, after = words[i + 2], words[i + 1], words[i + 3]
        if kind == "column":
            unit = next((call for call in reversed(calls) if call in SECONDS_IN), None)
            function = words[i] if before == "(" else ""
            references.append(Reference(_unquoted(text), _form(before, after, function), unit))
        elif kind == "text":
            texts.append(_unquoted(text))
        elif kind == "word" and word not in _KEYWORDS and not (after == "(" and word in FUNCTIONS):
            cure = f"write a column as [{text[:40]}], and text as '{text[:40]}'"
            cure = suggestion(word, FUNCTIONS) if after == "(" else cure
            raise InputError(f"{place}: {quoted(text)} is no known word; {cure}")
        elif kind == "other" or (text == ")" and not calls):
            raise InputError(
                f"{place}: {quoted(text)} is out of place; check the brackets and quotes"
            )
        calls = [*calls, before] if text == "(" else calls[:-1] if text == ")" else calls
        # Whole numbers would divide without a remainder.
        number = repr(min(float(text), 1e308)) if kind == "number" else text
        sql.append({"column": "{}", "text": "?"}.get(kind, number))
    if not tokens or calls:
        raise InputError(f"{place}: the expression is unfinished; complete it, or delete the line")
    units = [word for word in words if word in SECONDS_IN or word == "in_unit"]
    is_wrapped = sql[1:] == ["(", "{}", ")"] and words[2] in SECONDS_IN
    return Expression(" ".join(sql), references, texts, units, sql == ["{}"] or is_wrapped)


def _unquoted(token: str) -> str:
    return token[1:-1].replace(2 * token[-1], token[-1])


def _form(before: str, after: str, function: str) -> str:
    if {before, after} & _ARITHMETIC or function in (*SECONDS_IN, "in_unit", "ceil", "floor"):
        return "number"
    if "||" in (before, after) or function in ("substr", "replace", "length", "trim", "instr"):
        return "text"
    return {"yes": "truth", "share": "share"}.get(function if after == ")" else "", "plain")


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
