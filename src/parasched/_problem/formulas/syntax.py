"""The parser of formulas. Python's grammar reads the text, and a list of node types admits it.

The result is a tree of plain data. Nothing is ever compiled or run as Python.
"""

from __future__ import annotations

import ast
import keyword
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from sys import float_info
from typing import Any, NamedTuple, NoReturn

from parasched._errors import InputError, quoted, suggestion

MAX_LENGTH, MAX_DEPTH = 2000, 100
# A chain such as a < b < c holds b twice, so nested chains would double the tree at each level.
_MAX_NODES = 6000
# By function, the fewest and the most arguments.
FUNCTIONS = {"min": (2, MAX_DEPTH), "max": (2, MAX_DEPTH), "log": (1, 2)} | dict.fromkeys(
    ("abs", "floor", "ceil", "exp", "sqrt"), (1, 1)
)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//"},
    **{ast.Mod: "%", ast.Pow: "**", ast.USub: "neg", ast.Not: "not", ast.And: "and", ast.Or: "or"},
    **dict(zip((ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq), COMPARISONS, strict=True)),
}
_ALLOWED = (
    "use numbers, names, + - * / // % **, comparisons, and, or, not, x if c else y, and the "
    f"functions {', '.join(FUNCTIONS)}"
)
_CHOICE = "write it as x if condition else y"
_NO_OPERATOR = "an operator is missing; write * to multiply"
_QUOTED = re.compile(r"""("{3}|'{3}|"|')(?:\\.|[^\\])*?\1""", re.DOTALL)
# What papers, spreadsheets and other languages write, and what to write here.
_SIGNS = {
    **{"&&": "'and'", "||": "'or'", "<>": "!=", "=>": ">=", "=<": "<="},
    **{"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="},
    **{"²": "** 2", "³": "** 3", "!": "'not'", ";": "a comma", "?": "x if condition else y"},
    **dict.fromkeys("“”„‘’", "a straight quote"),
}
_SIGN = re.compile("(?!!=)(" + "|".join(map(re.escape, _SIGNS)) + ")")
_SINGLE_EQUALS = re.compile(r"(?<![<>=!])=(?!=)")
_OTHER_FUNCTIONS = {
    **{"if": _CHOICE, "ln": "write log", "log10": "write log(x, 10)", "mod": "write x % y"},
    **{"pow": "write x ** y", "power": "write x ** y", "round": "write floor(x + 0.5)"},
}


class Node(NamedTuple):
    """`op` is an operator, a function, "if" (condition first), "curve", "name" or "number"."""

    op: str
    args: tuple[Node, ...] = ()
    value: Any = None  # the number, or the name; a curve's too

    def walk(self) -> Iterator[Node]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += node.args

    def names(self) -> set[str]:
        return {node.value for node in self.walk() if node.op == "name"}

    def replaced(self, parts: Mapping[Node, Node]) -> Node:
        if self in parts:
            return parts[self]
        return self._replace(args=tuple(arg.replaced(parts) for arg in self.args))


def name_node(name: str) -> Node:
    return Node("name", value=name)


def number_node(number: float) -> Node:
    return Node("number", value=float(number))


def spelling(name: str) -> str:
    """As Python reads a name, for which µ and μ are one letter."""
    return unicodedata.normalize("NFKC", name)


@dataclass(frozen=True)
class Vocabulary:
    """What one formula may read. The keys are spellings."""

    numbers: Mapping[str, str]
    texts: Mapping[str, str]
    curves: Mapping[str, str]
    barred: Mapping[str, str]  # names that exist but may not be read here, with the reason
    code: Callable[[str], float]  # the number that stands for a text


class Formula:
    """A text that has been read by Python's grammar. `place` names it in messages."""

    def __init__(self, text: str, place: str) -> None:
        self.text, self.place = text, place
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"{place}: {quoted(text)} goes on past column {MAX_LENGTH:,}, the limit; shorten "
                "it, or move a part into values or a curve"
            )
        self._indent = len(text) - len(text.lstrip())
        self._line = re.sub(r"[\r\n]", " ", text.strip())
        self._bare = _QUOTED.sub(lambda it: "_" * len(it[0]), text.strip())  # without its texts
        if comment := re.search(r"#.*[\r\n]", self._bare):
            fault = "a comment would hide the next line; take it out"
            self.refuse(self._indent + comment.start(), fault)
        self._root = self._parsed()

    def refuse(self, at: int | ast.expr, fault: str) -> NoReturn:
        if not isinstance(at, int):
            at = self._indent + len(self._line.encode()[: at.col_offset].decode(errors="ignore"))
        first = max(0, at - 50) if len(self.text) > 100 else 0
        shown = quoted("…" * (first > 0) + self.text[first:], 104)
        raise InputError(f"{self.place}: at column {at + 1} of {shown}: {fault}") from None

    def where(self, name: str) -> ast.expr:
        """The first place at which it reads a name."""
        found = (it for it in ast.walk(self._root) if getattr(it, "id", None) == spelling(name))
        return min((it for it in found if isinstance(it, ast.expr)), key=lambda it: it.col_offset)

    def decimal_commas(self) -> Iterator[str]:
        """Two whole numbers in a longer `min` or `max` with only a comma between them."""
        for it in ast.walk(self._root):
            args = it.args if isinstance(it, ast.Call) and it.args[2:] else []
            for first, second in pairwise(args):
                written = self._line.encode()[first.col_offset : second.end_col_offset].decode()
                if re.fullmatch(r"-?\d+,\d+", written):
                    yield written

    def refuse_after(self, operand: ast.expr, fault: str) -> NoReturn:
        """At the sign that follows it."""
        before = self._line.encode()[: operand.end_col_offset].decode(errors="ignore")
        self.refuse(len(self.text.rstrip()) - len(self._line[len(before) :].lstrip(") \t")), fault)

    def passed_on(self) -> set[str]:
        """The names that it may give as its result, and such texts, each after a quote."""
        found = set()
        for result in self._results():
            match result:
                case ast.Name(id=name):
                    found.add(name)
                case ast.Constant(value=str(text)):
                    found.add(f"'{text}")
        return found

    def computes(self) -> bool:
        """Whether its result may be that of arithmetic, and so a number."""
        return any(isinstance(it, ast.BinOp | ast.UnaryOp | ast.Call) for it in self._results())

    def _results(self) -> Iterator[ast.expr]:
        stack = [self._root]
        while stack:
            if isinstance(it := stack.pop(), ast.IfExp):
                stack += it.body, it.orelse
            else:
                yield it

    def tree(self, vocabulary: Vocabulary, *, is_text: bool = False) -> Node:
        node, gives_text, _ = _Reader(self, vocabulary).read(self._root, 1)
        if gives_text != is_text:
            self.refuse(self._root, _MISMATCH if is_text else _TEXT_AS_NUMBER)
        return node

    def _parsed(self) -> ast.expr:
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self._line, mode="eval").body
        except (RecursionError, MemoryError):
            self.refuse(0, _TOO_DEEP)
        except (SyntaxError, ValueError) as error:
            self._refuse_signs()
            at = (getattr(error, "offset", None) or len(self._line) + 1) - 1
            if "leading zeros" in str(error):  # whose offset Python counts in bytes
                at = len(self._line.encode()[:at].decode(errors="ignore"))
            if equals := _SINGLE_EQUALS.search(self._bare):
                fault = (
                    "a single = means nothing here; write == to compare, and give no name in front"
                )
                self.refuse(self._indent + equals.start(), fault)
            self.refuse(self._indent + at, self._syntax_fault(str(error), at))

    def _refuse_signs(self) -> None:
        bare = self._bare.partition("#")[0]
        if choice := re.search(r"\b(IF|If|WENN)\(", bare):
            self.refuse(self._indent + choice.start(), f"there is no {choice[1]} here; {_CHOICE}")
        if sign := _SIGN.search(bare):
            fault = f"{sign[0]} means nothing here; write {_SIGNS[sign[0]]}"
            self.refuse(self._indent + sign.start(), fault)
        if odd := re.search("[\0\ud800-\udfff]", self._line):  # not even a text may hold these
            bare = " " * odd.start() + odd[0]
        for at, letter in enumerate(bare):
            if letter in "\"'":
                self.refuse(self._indent + at, "this quote is not closed; close it after the text")
            if not (" " <= letter <= "~" or letter in "\t\n\r\f" or f"a{letter}".isidentifier()):
                fault = f"the character {quoted(letter)} cannot be read; delete it, or type a space"
                self.refuse(self._indent + at, fault)

    def _syntax_fault(self, message: str, at: int) -> str:
        line, words = self._bare, set(re.findall(r"\w+", self._bare))
        if not line:
            return "it is empty; write a formula, or leave it out"
        if "nested" in message or "too many" in message:
            return _TOO_DEEP
        if line.count("(") != line.count(")"):
            return "the brackets do not pair up; close each one that is opened"
        if "if" in words and ("else" not in words or re.search(r"(^|[(,*/+-]) *if\b", line)):
            return f"this is no choice; {_CHOICE}"
        if taken := sorted(words & set(keyword.kwlist) - {"if", "else", "and", "or", "not"}):
            return f"{quoted(taken[0])} is a word of Python's own; use another name"
        if line.endswith("%"):
            return "% gives a remainder; write 5% as 0.05"
        if at >= len(line):
            return "it ends too soon; add what is missing"
        if "leading zeros" in message:
            return "a number begins with 0; leave that zero out"
        operands = re.sub(r"\b(if|else|and|or|not)\b", "+", line)
        if "decimal literal" in message or re.search(r"[\w)]\s+\w|\)\w", operands):
            return f"{_NO_OPERATOR}, and no space inside a name"
        return f"this cannot be read; {_ALLOWED}"


_TOO_DEEP = (
    f"it is nested more than {MAX_DEPTH} deep; simplify it, or split a long sum with brackets"
)
_TEXT_AS_NUMBER = "this is text, where a number is needed; compare it with == or !="
_DATE_AS_NUMBER = (
    "a formula holds no dates; count from time 0, or give the date as a value in a sheet"
)
_MISMATCH = "text meets a number here; use text on both sides, or numbers"


class _Read(NamedTuple):
    node: Node
    is_text: bool = False
    depth: int = 1


class _Reader:
    def __init__(self, formula: Formula, vocabulary: Vocabulary) -> None:
        self.refuse, self.refuse_after = formula.refuse, formula.refuse_after
        self.words, self.nodes = vocabulary, 0

    def read(self, it: ast.expr, depth: int) -> _Read:
        self.nodes += 1
        if depth > MAX_DEPTH or self.nodes > _MAX_NODES:
            self.refuse(it, _TOO_DEEP)
        read = self._read(it, depth + 1)
        return read if read.depth <= MAX_DEPTH else self.refuse(it, _TOO_DEEP)

    def _read(self, it: ast.expr, depth: int) -> _Read:
        match it:
            case ast.Constant(value=str(text)):
                return _Read(number_node(self.words.code(text)), True)
            case ast.Constant(value=int(number) | float(number)):
                return _Read(number_node(number if number <= float_info.max else math.inf))
            case ast.Name():
                return self._name(it)
            case ast.UnaryOp(op=ast.UAdd()):
                return self._numbers([it.operand], depth)[0]
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return _joined(_OPERATORS[type(op)], *self._numbers([it.operand], depth))
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return _joined(_OPERATORS[type(op)], *self._numbers([it.left, it.right], depth))
            case ast.BinOp(op=ast.BitXor()):
                self.refuse_after(it.left, "^ is no power here; write ** for that")
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
                self.refuse_after(it.left, "& and | mean nothing here; write 'and' or 'or'")
            case ast.BoolOp(op=op):
                return _folded(_OPERATORS[type(op)], self._numbers(it.values, depth))
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                sides = [it.left, *it.comparators]
                pairs = zip(ops, sides, sides[1:], strict=False)
                return _folded("and", [self._comparison(*pair, depth) for pair in pairs])
            case ast.Compare():
                self.refuse(it, "there is no 'in' or 'is' here; write it like x == 1 or x == 2")
            case ast.IfExp():
                choices = self._alike(it.body, it.orelse, depth)
                chosen = _joined("if", *self._numbers([it.test], depth), *choices)
                return chosen._replace(is_text=choices[0].is_text)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(it, name, depth)
            case ast.Call(func=ast.Attribute(attr=name)) if name in FUNCTIONS:
                self.refuse(it, f"a function has nothing in front; write just {name}(…)")
            case ast.Call(func=ast.Constant() | ast.BinOp() | ast.Call()):
                self.refuse(it, f"before the next bracket, {_NO_OPERATOR}")
            case ast.List() | ast.Set():
                self.refuse(it, "only round brackets group; write ( and )")
            case ast.Tuple(elts=[first, *_]):
                fault = "a comma only parts a function's arguments; write 2.5 with a point"
                self.refuse_after(first, fault)
        self.refuse(it, f"this is not allowed in a formula; {_ALLOWED}")

    def _numbers(self, parts: list[ast.expr], depth: int) -> list[_Read]:
        reads = [self.read(part, depth) for part in parts]
        for part, read in zip(parts, reads, strict=True):
            if read.is_text:
                is_date = re.match(r"\d+[-./:]\d", str(getattr(part, "value", "")))
                self.refuse(part, _DATE_AS_NUMBER if is_date else _TEXT_AS_NUMBER)
        return reads

    def _alike(self, one: ast.expr, other: ast.expr, depth: int) -> list[_Read]:
        reads = [self.read(one, depth), self.read(other, depth)]
        return reads if reads[0].is_text == reads[1].is_text else self.refuse(other, _MISMATCH)

    def _comparison(self, op: ast.cmpop, left: ast.expr, right: ast.expr, depth: int) -> _Read:
        has_name = not all(isinstance(side, ast.Constant) for side in (left, right))
        if isinstance(op, ast.Eq | ast.NotEq) and has_name:
            return _joined(_OPERATORS[type(op)], *self._alike(left, right, depth))
        return _joined(_OPERATORS[type(op)], *self._numbers([left, right], depth))

    def _name(self, it: ast.Name) -> _Read:
        words, name = self.words, it.id
        if name in words.numbers or name in words.texts:
            return _Read(
                name_node(words.numbers.get(name) or words.texts[name]), name in words.texts
            )
        if name in words.barred:
            self.refuse(it, f"{quoted(name)} cannot be read here: {words.barred[name]}")
        if name in words.curves or name in FUNCTIONS:
            self.refuse(it, f"{quoted(name)} needs an argument; write it like {name[:60]}(start)")
        cure = suggestion(name, [*words.numbers, *words.texts])
        if words.texts and not cure.endswith("?"):
            cure += "; a text needs quotes"
        self.refuse(it, f"unknown name {quoted(name)}; give it a value, or correct it ({cure})")

    def _call(self, it: ast.Call, name: str, depth: int) -> _Read:
        curves = self.words.curves
        if name not in curves and name not in FUNCTIONS:
            if name in self.words.numbers:
                self.refuse(it, f"after {quoted(name)}, {_NO_OPERATOR}")
            cure = _OTHER_FUNCTIONS.get(name.lower()) or suggestion(name, [*curves, *FUNCTIONS])
            self.refuse(it, f"unknown function or curve {quoted(name)}; {cure}")
        fewest, most = FUNCTIONS.get(name, (1, 2))
        if not fewest <= len(it.args) <= most:
            wanted = {1: "one", 2: "one or two"}.get(most, f"{fewest} to {most}")
            count = f"{len(it.args)} argument{'s' * (len(it.args) != 1)}"
            self.refuse(it, f"{quoted(name)} has {count}; give it {wanted}")
        args = self._numbers(it.args, depth)
        if name in curves:
            read = _joined("curve", *args)
            return read._replace(node=read.node._replace(value=curves[name]))
        if name == "log":
            return _folded("/", [_joined("log", arg) for arg in args])
        return _folded(name, args) if fewest > 1 else _joined(name, *args)


def _joined(op: str, *parts: _Read) -> _Read:
    node = Node(op, tuple(part.node for part in parts))
    return _Read(node, depth=1 + max(part.depth for part in parts))


def _folded(op: str, parts: list[_Read]) -> _Read:
    return reduce(lambda left, right: _joined(op, left, right), parts)
