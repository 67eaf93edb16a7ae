"""Random expressions, each with its value by the manual. None of the library's code is used.

A term is its source, and a function from a row to a fraction, a text, a date, a truth or None.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from fnmatch import fnmatchcase
from fractions import Fraction

from hypothesis import strategies as st

NUMBERS = ["0", "1", "2", "3", "7.5", "0.25", "-4", "10"]
WORDS = ["Grün", "GRÜN", "öl", "ÖL", "Сталь", "сталь", "open", "x-y"]
DAYS = {
    "2027-03-05": date(2027, 3, 5),
    "5.3.2027": date(2027, 3, 5),
    "28 Feb 2027": date(2027, 2, 28),
    "2027/03/12": date(2027, 3, 12),
    "13.1.2028": date(2028, 1, 13),
}
ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class NoValue(Exception):
    """A division by zero."""


@dataclass
class Term:
    source: str
    value: Callable

    def __repr__(self):
        return self.source


def leaves(letter, spellings, read, quote=""):
    def column(name):
        return Term(f"[{name}]", lambda row: row[name] and read(row[name]))

    def constant(text):
        return Term(f"({quote}{text}{quote})", lambda row: read(text))

    columns = st.sampled_from([f"{letter}1", f"{letter}2"]).map(column)
    return columns, st.sampled_from(list(spellings)).map(constant)


def call(template, function, *operands, takes_empty=False):
    def build(*terms):
        def value(row):
            values = [term.value(row) for term in terms]
            return function(*values) if takes_empty or None not in values else None

        return Term("(" + template.format(*(term.source for term in terms)) + ")", value)

    return st.builds(build, *operands)


def quotient(a, b):
    if not b:
        raise NoValue
    return a / b


def half_up(x):
    return Fraction(math.floor(abs(x) + Fraction(1, 2)) * (1 if x > 0 else -1))


def chosen(condition, then, otherwise):
    return Term(
        f"CASE WHEN {condition.source} THEN {then.source} ELSE {otherwise.source} END",
        lambda row: (then if condition.value(row) else otherwise).value(row),
    )


def connected(word, a, b):
    """Either side may decide, even if the other has no value."""
    decisive = word == "OR"

    def value(row):
        truths = []
        for term in (a, b):
            try:
                truths.append(term.value(row))
            except NoValue:
                truths.append(NoValue)
        if decisive not in truths and NoValue in truths:
            raise NoValue
        return decisive if decisive in truths else None if None in truths else not decisive

    return Term(f"({a.source} {word} {b.source})", value)


def equality(a, b, with_empty):
    """Two empty values are equal, but join no rows."""

    def value(row):
        values = [it.casefold() if isinstance(it := t.value(row), str) else it for t in (a, b)]
        if values == [None, None]:
            return None if "join" in row else True
        return with_empty if None in values else values[0] == values[1]

    return Term(f"({a.source} = {b.source})", value)


word_columns, word_constants = leaves("W", WORDS, str, "'")
texts = st.recursive(
    word_columns | word_constants,
    lambda text: st.one_of(
        call("upper({})", str.upper, text),
        call("trim({})", str.strip, text),
        call("substr({}, 2, 2)", lambda it: it[1:3] or None, text),
        call("substr({}, -1)", lambda it: it[-1:], text),
        call("replace({}, 'Ü', 'ue')", lambda it: it.lower().replace("ü", "ue"), text),
        call("{} || {}", lambda a, b: (a or "") + (b or "") or None, text, text, takes_empty=True),
        call("coalesce({}, {})", lambda a, b: a or b, text, text, takes_empty=True),
    ),
    max_leaves=3,
)
day_columns, day_constants = leaves("D", DAYS, DAYS.get, "'")
days = st.recursive(
    day_columns | day_constants,
    lambda day: st.one_of(
        call("date({}, '-1 week')", lambda it: it - timedelta(7), day),
        call("date({}, 'start of month')", lambda it: it.replace(day=1), day),
        call("{} + days(5)", lambda it: it + timedelta(5), day),
    ),
    max_leaves=2,
)
number_columns, number_constants = leaves("N", NUMBERS, Fraction)
amounts = st.recursive(
    number_columns
    | number_constants
    | call("length({})", lambda it: Fraction(len(it or "")), texts, takes_empty=True)
    | call("strftime('%d', {}) + 0", lambda it: Fraction(it.day), days),
    lambda x: st.one_of(
        call("{} + {} * {}", lambda a, b, c: a + b * c, x, x, x),
        call("{} - {} - {}", lambda a, b, c: a - b - c, x, x, x),
        call("{} / {}", quotient, x, x),
        call("{} % {}", lambda a, b: a - b * int(quotient(a, b)), x, x),
        call("round({})", half_up, x),
        call("ceil({})", lambda it: Fraction(math.ceil(it)), x),
        call("abs(-{})", abs, x),
        call("max({}, {})", max, x, number_constants),
    ),
    max_leaves=4,
)
conditions = st.recursive(
    st.one_of(
        *(
            call(f"{{}} {s} {{}}", f, kind, kind)
            for s, f in ORDERINGS.items()
            for kind in (amounts, days)
        ),
        st.builds(equality, amounts, amounts, st.none()),
        st.builds(equality, texts, texts, st.just(False)),
        st.builds(equality, days, days, st.just(False)),
        st.builds(equality, word_columns, word_columns, st.just(False)),
        call("{} IN (2, 7.5, 10)", lambda it: it in (2, 7.5, 10), amounts),
        call(
            "{} NOT IN ('grün', 'СТАЛЬ')",
            lambda it: (it or "").lower() not in ("grün", "сталь"),
            texts,
            takes_empty=True,
        ),
        call(
            "{} LIKE '%_Л%'",
            lambda it: fnmatchcase((it or "").lower(), "*?л*"),
            texts,
            takes_empty=True,
        ),
        call("{} IS NULL", lambda it: it is None, texts | days | number_columns, takes_empty=True),
    ),
    lambda it: (
        call("NOT {}", operator.not_, it)
        | st.builds(connected, st.sampled_from(["AND", "OR"]), it, it)
    ),
    max_leaves=3,
)
numbers = amounts | st.builds(chosen, conditions, amounts, amounts)
tables = st.lists(
    st.fixed_dictionaries(
        {
            f"{letter}{side}": st.sampled_from([*spellings, None])
            for letter, spellings in (("N", NUMBERS), ("W", WORDS), ("D", DAYS))
            for side in "12"
        }
    ),
    min_size=2,
    max_size=5,
)
