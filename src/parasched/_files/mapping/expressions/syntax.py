"""Parses an expression into a tree, by recursive descent."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

from parasched._errors import InputError, quoted, suggestion
from parasched._files.mapping.expressions.functions import FUNCTIONS
from parasched._problem.records import SECONDS_IN

_TOKEN = re.compile(
    r"""(?P<text>'(?:[^']|'')*')|(?P<column>\[(?:[^\]]|\]\])*\]|"(?:[^"]|"")*")"""
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<word>[^\W\d]\w*)"
    r"|(?P<sign>\|\||<=|>=|<>|!=|==|\S)"
)
_BARE_DATE = re.compile(r"\d{4} ?- ?\d\d ?- ?\d\d|\d\d?\.\d\d? \.\d{2,4}")
_KEYWORDS = "and or not in is like between when then else end over partition by order asc desc"
_CONSTANTS = {"null": None, "true": True, "false": False}
_EQUALITIES = ("=", "==", "<>", "!=", "is", "in", "like", "between", "not")
_ORDERINGS = ("<", "<=", ">", ">=")
AGGREGATES = ("sum", "count", "min", "max")
_LONGEST = 20_000


@dataclass(frozen=True, eq=False)
class Node:
    """A function or an operator with its operands, or else a "constant", "column" or "over"."""

    name: str
    operands: tuple[Node, ...] = ()
    value: Any = None  # a constant's value, a column's number among the references, or a Window
    unit: str | None = None  # that of the nearest function of time around it

    def walk(self) -> Iterator[Node]:
        """Operands first, from the left. A long sum is too deep for recursion."""
        waiting, seen = [self], []
        while waiting:
            seen.append(node := waiting.pop())
            waiting += node.operands
        return reversed(seen)

    def references(self) -> list[int]:
        return [node.value for node in self.walk() if node.name == "column"]


@dataclass(frozen=True)
class Window:
    """The operands of "over" are its argument, the groups' keys, and then the keys of the order."""

    aggregate: str
    group_keys: int
    descending: tuple[bool, ...]


@dataclass(frozen=True)
class Expression:
    tree: Node
    references: list[str]  # one for each mention of a column, from the left
    units: list[str]  # its functions of time, likewise

    @property
    def is_column(self) -> bool:
        """Only a column, perhaps within a function of time."""
        inner = self.tree.operands[0] if self.tree.name in SECONDS_IN else self.tree
        return inner.name == "column"


def parse_expression(source: str, place: str) -> Expression:
    if len(source) > _LONGEST:
        raise InputError(f"{place}: the expression is too long; move the data into a sheet")
    try:
        return _Parser(source, place).expression()
    except RecursionError:
        raise InputError(f"{place}: the expression has too many brackets; simplify it") from None


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _unquoted(token: str) -> str:
    return token[1:-1].replace(2 * token[-1], token[-1])


class _Parser:
    """Its methods from `_either` to `_operand` go from the loosest operator to the tightest."""

    def __init__(self, source: str, place: str) -> None:
        self.place, self.tokens, self.at = place, list(_TOKEN.finditer(source)), 0
        self.words = [*(token[0].lower() for token in self.tokens), "", ""]
        self.references: list[str] = []
        self.units: list[str] = []
        self.unit: str | None = None
        self.rows: dict[Node, int] = {}  # each (a, b) and its first token, until it is compared

    def expression(self) -> Expression:
        bare = " ".join(it[0] if it.lastgroup in ("number", "sign") else "_" for it in self.tokens)
        if day := _BARE_DATE.search(bare):
            self._refuse(f"a date needs quotes; write it like '{day[0].replace(' ', '')}'")
        tree = self._either()
        self._expect("")
        for start in self.rows.values():
            self._check_commas(start)
            self._refuse("a list in brackets is out of place; write [Column] IN (1, 2)")
        return Expression(tree, self.references, self.units)

    def _either(self) -> Node:
        options = self._separated(self._both, "or")
        if any(it.name == "constant" and type(it.value) in (str, float) for it in options[1:]):
            self._refuse("OR needs a whole condition on each side; write [Column] IN ('a', 'b')")
        return self._node("or", *options) if options[1:] else options[0]

    def _both(self) -> Node:
        conditions = self._separated(self._negation, "and")
        return self._node("and", *conditions) if conditions[1:] else conditions[0]

    def _negation(self) -> Node:
        return self._node("not", self._negation()) if self._take("not") else self._equality()

    def _equality(self) -> Node:
        left = self._ordering()
        if not (sign := self._take(*_EQUALITIES)):
            return left
        is_negated = sign in ("<>", "!=", "not") or bool(sign == "is" and self._take("not"))
        sign = self._expect("in", "like", "between", "null") if sign == "not" else sign
        if sign == "in":
            self._expect("(")
            node = self._node("in", left, *self._arguments())
        elif sign == "between":
            low, _, high = self._ordering(), self._expect("and"), self._ordering()
            node = self._node("between", left, low, high)
        elif sign == "null" or (sign != "like" and self._take("null")):
            node = self._node("is null", left)
        elif sign in ("is", "like"):
            node = self._node(sign, left, self._ordering())
        else:
            node = self._equal(left, self._ordering())
        return self._node("not", node) if is_negated else node

    def _equal(self, a: Node, b: Node) -> Node:
        """(a, b) = (c, d) is a = c AND b = d."""
        if not (a.name == b.name == "row" and len(a.operands) == len(b.operands)):
            return self._node("=", a, b)
        for row in (a, b):
            self.rows.pop(row, None)
        pairs = zip(a.operands, b.operands, strict=True)
        return self._node("and", *(self._node("=", *pair) for pair in pairs))

    def _ordering(self) -> Node:
        node = self._chain(("||",), ("+", "-"), ("*", "/", "%"))
        if sign := self._take(*_ORDERINGS):
            node = self._node(sign, node, self._chain(("||",), ("+", "-"), ("*", "/", "%")))
        if self.words[self.at] in _ORDERINGS:
            self._refuse("comparisons cannot be chained; write a < b AND b < c")
        return node

    def _chain(self, signs: tuple[str, ...], *tighter: tuple[str, ...]) -> Node:
        node = self._chain(*tighter) if tighter else self._operand()
        while sign := self._take(*signs):
            node = self._node(sign, node, self._chain(*tighter) if tighter else self._operand())
        return node

    def _operand(self) -> Node:
        if sign := self._take("-", "+"):
            return (
                self._node("*", _constant(-1.0), self._operand())
                if sign == "-"
                else self._operand()
            )
        if self._take("("):
            start, parts, _ = self.at, self._separated(self._either, ","), self._expect(")")
            if parts[1:]:
                self.rows[row := self._node("row", *parts)] = start
            return row if parts[1:] else parts[0]
        if self._take("case"):
            return self._case()
        word = self.words[self.at]
        if not word or word in _KEYWORDS.split() or self.tokens[self.at].lastgroup == "sign":
            self._stumble()
        token = self.tokens[self.at]
        self.at += 1
        if token.lastgroup == "column":
            self.references.append(_unquoted(token[0]))
            return Node("column", value=len(self.references) - 1)
        if token.lastgroup == "text":
            return _constant(_unquoted(token[0]))
        if token.lastgroup == "number":
            return _constant(min(float(word), 1e308))
        if word in _CONSTANTS:
            return _constant(_CONSTANTS[word])
        known, text = list(dict.fromkeys([*FUNCTIONS, *AGGREGATES])), token[0][:40]
        if not (is_call := self._take("(")) or word not in known:
            cure = f"write a column as [{text}], and text as '{text}'"
            cure = suggestion(word, known) if is_call else cure
            self._refuse(f"{quoted(token[0])} is no known word; {cure}")
        return self._call(word)

    def _case(self) -> Node:
        subject = [] if self.words[self.at] == "when" else [self._either()]
        branches: list[Node] = []
        while self._take("when") if branches else self._expect("when"):
            test, _, result = self._either(), self._expect("then"), self._either()
            branches += [test, result]
        otherwise = self._either() if self._take("else") else _constant(None)
        self._expect("end")
        return self._node("case of" if subject else "case", *subject, *branches, otherwise)

    def _call(self, name: str) -> Node:
        self.units += [name] * (name in SECONDS_IN or name == "in_unit")
        outer, start = self.unit, self.at
        self.unit = name if name in SECONDS_IN else outer
        if name == "count":
            self._take("*")
        operands, self.unit = self._arguments(), outer
        if name in AGGREGATES and (len(operands) < 2 or name not in FUNCTIONS):
            return self._window(name, operands or [_constant(1.0)] * (name == "count"), start)
        function = FUNCTIONS[name]
        if not function.least <= len(operands) <= function.most:
            self._check_commas(start)
            self._refuse(
                f"{name} cannot take {len(operands)} values; write {name}({function.usage})"
            )
        if _has_idle_number(name, operands):
            self._check_commas(start)
        if name == "substr" and all(it.name == "constant" for it in operands[1:]):
            if operands[2:] and operands[1].value == 0:
                self._refuse("substr counts from 1; write substr(text, 1, length)")
        return self._node(name, *operands)

    def _window(self, name: str, arguments: list[Node], start: int) -> Node:
        if len(arguments) != 1:
            self._check_commas(start)
            self._refuse(f"{name} takes one value; write {name}([Column]) OVER (PARTITION BY …)")
        if not self._take("over"):
            self._refuse("it gives one value for all rows; add OVER (PARTITION BY …)")
        self._expect("(")
        groups, order = [], []
        if self._take("partition") and self._expect("by"):
            groups = self._separated(self._either, ",")
        if self._take("order") and self._expect("by"):
            order = self._separated(lambda: (self._either(), self._take("asc", "desc")), ",")
        self._expect(")")
        window = Window(name, len(groups), tuple(way == "desc" for _, way in order))
        return Node("over", (*arguments, *groups, *(key for key, _ in order)), window, self.unit)

    def _arguments(self) -> list[Node]:
        arguments = [] if self.words[self.at] == ")" else self._separated(self._either, ",")
        self._expect(")")
        return arguments

    def _separated(self, part: Callable[[], Any], separator: str) -> list[Any]:
        parts = [part()]
        while self._take(separator):
            parts.append(part())
        return parts

    def _node(self, name: str, *operands: Node) -> Node:
        return Node(name, operands, unit=self.unit)

    def _take(self, *words: str) -> str | None:
        if self.words[self.at] not in words:
            return None
        self.at += 1
        return self.words[self.at - 1]

    def _expect(self, *words: str) -> str:
        if (word := self._take(*words)) is None:
            self._stumble()
        return word

    def _stumble(self) -> NoReturn:
        if not (word := self.words[self.at]):
            self._refuse("the expression is unfinished; complete it, or delete the line")
        self._check_commas(self.at)
        cures = {
            ",": "write a decimal as 1.5, and join conditions with AND",
            ";": "put commas between a function's values",
            ":": "put a time in quotes, as in '8:30'",
            "&": "join texts with ||, and conditions with AND",
        }
        cure = cures.get(word, "check the brackets, quotes and operators before it")
        self._refuse(f"{quoted(self.tokens[self.at][0])} is out of place; {cure}")

    def _check_commas(self, start: int) -> None:
        """Refuse a decimal comma among the tokens from `start` to the present one."""
        for at in range(max(start, 1), min(self.at + 1, len(self.tokens) - 1)):
            whole, comma, fraction = self.tokens[at - 1 : at + 2]
            if re.fullmatch(r"\d+,\d+", text := comma.string[whole.start() : fraction.end()]):
                self._refuse(
                    f"{quoted(text)} has a decimal comma; write {text.replace(',', '.')[:40]}"
                )

    def _refuse(self, message: str) -> NoReturn:
        raise InputError(f"{self.place}: {message}")


def _constant(value: Any) -> Node:
    return Node("constant", value=value)


def _has_idle_number(name: str, operands: list[Node]) -> bool:
    """As in max(x, 1,5) or round(x * 0,5), where the comma was meant as a decimal point."""
    if name != "round" and not (name in ("min", "max", "coalesce") and operands[2:]):
        return False
    for before, after in pairwise(operands):
        is_idle_factor = before.name in ("*", "/") and _number_in(before.operands[1]) in (0, 1)
        if _number_in(after) and (
            (_number_in(before) is not None and name != "round")
            or (is_idle_factor and name != "coalesce")
        ):
            return True
    return False


def _number_in(node: Node) -> float | None:
    return node.value if node.name == "constant" and type(node.value) is float else None
