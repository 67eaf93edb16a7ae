"""The parser of formulas: any text is refused with its column, or has the value that Python gives."""

import math
import random
import re
import time
import warnings

import pytest
from formula_oracle import python_value
from formula_problems import wild_expression
from hypothesis import given
from hypothesis import strategies as st
from strategies import seeds

from parasched import InputError
from parasched._problem.formulas.evaluation import value_of
from parasched._problem.formulas.syntax import Formula, Vocabulary

NUMBERS = {"x": 2.0, "y": -0.75, "nil": 0.0, "far": math.inf, "é": 3.0, "μ": 1e200}
TEXTS = {"colour": "red", "shade": "blue"}
ATOMS = (
    *NUMBERS,
    *("0", "1", "2", "3", "0.1", "7.5", ".5", "1e308", "1.5e308", "1e-320", "1e999", "1_0", "0x1f"),
    *("True", "False", "9" * 20, "9" * 400, "µ", "ｘ", "(far - far)", "(colour == 'red')"),
    *("(shade != colour)", "(('red' if y else shade) == colour)"),
)
NOISE = (
    *"()[]{},.:;=!~^&|@#\\'\"`$?_ \n\r\t\f\0jef09",
    *"\u00a0\u200b\u2028\u202e\ufeff\ud800\u0301−×²٣😀",
    *(" if ", " else ", " not ", " in ", " is ", " for ", "lambda", "None", "...", ":=", "'''"),
    *("colour", "'red'", "min", ".real", "[0]", "()", "<<", "\\\n", "await ", "yield "),
)


def mangled(r, text):
    for _ in range(r.randint(1, 3)):
        a = r.randint(0, len(text))
        b = a + r.choice((0, 0, 1, 4))
        piece = r.choice((r.choice(NOISE), r.choice(NOISE), "", text[a:b] * r.choice((2, 90, 400))))
        text = text[:a] + piece + text[b:]
    return text


def our_value(text):
    codes = {}

    def code(word):
        return codes.setdefault(word, len(codes) + 1.0)

    words = Vocabulary({it: it for it in NUMBERS}, {it: it for it in TEXTS}, {}, {}, code)
    tree = Formula(text, "here").tree(words)
    return value_of(tree, NUMBERS | {name: code(word) for name, word in TEXTS.items()}, {})


def assert_as_python(text, value):
    # Python warns of "1if x else 2", and takes no line break inside a text.
    with warnings.catch_warnings(action="ignore"):
        truth = python_value(re.sub("[\r\n]", " ", text), NUMBERS | TEXTS)
    assert value == truth or (math.isnan(value) and math.isnan(truth)), text


def assert_refused_or_as_python(text):
    try:
        value = our_value(text)
    except InputError as error:
        column = re.match(r"here: at column (\d+) of ", str(error))
        assert len(text) > 2000 or 1 <= int(column[1]) <= len(text) + 1, text
        assert str(error).isprintable() and len(str(error)) < 500, text
    else:
        assert_as_python(text, value)


@given(seeds)
def test_any_formula_has_pythons_value(seed):
    r = random.Random(seed)
    for text in (wild_expression(r, ATOMS, r.randint(1, 4)) for _ in range(40)):
        if len(text) <= 2000:
            assert_as_python(text, our_value(text))


@given(seeds)
def test_a_mangled_formula_is_refused_or_has_pythons_value(seed):
    r = random.Random(seed)
    for _ in range(60):
        assert_refused_or_as_python(mangled(r, wild_expression(r, ATOMS, r.randint(0, 3))))


@given(st.text(max_size=30))
def test_any_text_is_refused_or_has_pythons_value(text):
    assert_refused_or_as_python(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("-7 // 2", -4),
        ("-7 % 2", 1),
        ("(x > 1) + True", 2),
        ("1 < x < 2", 0),
        ("nil or 5", 5),
        ("x and y", -0.75),
        ("0.1 + 0.2 == 0.3", 0),
        ("1 / nil if nil else 4", 4),
        ("nil and 1 / nil", 0),
        ("1 > x > 1 / nil", 0),
        ("min(far, 3)", 3),
        ("1.5e308 / 1e308", 1.5),
        (" x +\n 1  # one more\n", 3),
        ("(colour == '#f00')\n + 1", 1),
    ],
)
def test_values_worked_by_hand(text, value):
    assert our_value(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "1 / nil > 0",
        "x % nil",
        "min(1, log(nil))",
        "0 * sqrt(y)",
        "abs(y ** 0.5)",
        "9 ** 9 ** 9 ** 9",
    ],
)
def test_a_part_without_a_value_leaves_the_whole_without_one(text):
    assert math.isnan(our_value(text))


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("", 1, "it is empty"),
        ("x * (1 + y", 5, "brackets do not pair up"),
        ("x *", 4, "ends too soon"),
        ("  é + colur", 7, "did you mean 'colour'"),
        ("colour == red", 11, "a text needs quotes"),
        ("colour == 'red", 11, "quote is not closed"),
        ("colour == “red”", 11, "straight quote"),
        ("colour = 'red'", 8, "write == to compare"),
        ("colour == 1", 11, "text meets a number"),
        ("1 + colour", 5, "this is text"),
        ("colour < 'z'", 1, "this is text"),
        ("colour in ('red', 'blue')", 1, "x == 1 or x == 2"),
        ("x ^ 2", 3, "write **"),
        ("x − 1", 3, "write -"),
        ("x => 1", 3, "write >="),
        ("x != 1 && y", 8, "write 'and'"),
        ("x\u200b + 1", 2, r"the character '\u200b'"),
        ("x\0", 2, r"the character '\x00'"),
        ("colour == '\ud800'", 12, r"the character '\ud800'"),
        ("é + é + 08", 9, "begins with 0"),
        ("2 x", 3, "write * to multiply"),
        ("2(x + 1)", 1, "write * to multiply"),
        ("x (1 + y)", 1, "write * to multiply"),
        ("x * 5%", 7, "0.05"),
        ("0,5 * x", 2, "with a point"),
        ("[x + 1] * 2", 1, "round brackets"),
        ("IF(x > 1, 2, 3)", 1, "x if condition else y"),
        ("1 if x", 1, "x if condition else y"),
        ("ln(x)", 1, "write log"),
        ("math.exp(x)", 1, "write just exp("),
        ("1 + max(x)", 5, "has 1 argument; give it 2 to 100"),
        ("1 + abs", 5, "needs an argument"),
        ("x # twice\n * 2", 3, "hide the next line"),
    ],
)
def test_a_slip_is_named_with_its_column_and_its_cure(text, column, words):
    with pytest.raises(InputError, match=f"at column {column} of .*{re.escape(words)}"):
        our_value(text)


@pytest.mark.parametrize(
    "text",
    [
        *("x.real", "x.__class__", "x[0]", "len('a')", "__import__('math')", "abs.__self__"),
        *("[a for a in (1, 2)]", "max(a for a in (1, 2))", "{x: y}", "(lambda: 1)()", "(z := 1)"),
        *("max(*x, 1)", "max(x, y, key=abs)", "f'{x}' == colour", "b'red' == colour", "'a' * 9"),
        *("None", "...", "1j", "~x", "x << 9", "x @ y", "x is y", "await x", "(yield)", "x; y"),
    ],
)
def test_the_rest_of_python_is_refused(text):
    with pytest.raises(InputError, match="at column"):
        our_value(text)


LONG = {
    "brackets": "(" * 900 + "1" + ")" * 900,
    "calls": "abs(" * 150 + "1" + ")" * 150,
    "signs": "-" * 1999 + "1",
    "nots": "not " * 499 + "1",
    "sum": "+".join("1" * 1000),
    "powers": "**".join("9" * 600),
    "comparisons": "<".join("1" * 1000),
    "ors": " or ".join("1" * 400),
    "choices": "1 if x else " * 160 + "1",
    "arguments": "max(" + "1," * 900 + ")",
    "chains in chains": "(0<" * 45 + "x" + "<9)" * 45,
    "quotes": '"\\' * 1000,
    "too long": "1" + " " * 2000,
    "far too long": "(" * 10**7,
}


@pytest.mark.parametrize("name", LONG)
def test_deep_and_long_formulas_are_refused_at_once(name):
    started = time.process_time()
    with pytest.raises(InputError, match="column"):
        our_value(LONG[name])
    assert time.process_time() - started < 1


def test_the_limits_themselves_are_allowed():
    assert our_value("+".join("1" * 100)) == 100
    assert our_value("1" + " " * 1999) == 1
