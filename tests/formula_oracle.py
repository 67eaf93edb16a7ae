"""The user's formulas for the shop oracle. Python itself evaluates them, as they are defined.

That is safe only because the tests write them.
"""

import ast
import math
from functools import cache, partial

LARGEST = 1e150
FUNCTIONS = {
    **{"min": min, "max": max, "abs": abs, "exp": math.exp, "log": math.log, "sqrt": math.sqrt},
    "floor": lambda x: float(math.floor(x)),
    "ceil": lambda x: float(math.ceil(x)),
    "_power": lambda x, y: float(float(x) ** y),  # `float` refuses a complex number
    "__builtins__": {},
}


class Impossible(Exception):
    """The order cannot be timed."""


class _OnFloats(ast.NodeTransformer):
    def visit_Constant(self, node):
        return node if isinstance(node.value, str) else ast.Constant(float(str(node.value + 0)))

    def visit_BinOp(self, node):
        self.generic_visit(node)
        power = ast.Call(ast.Name("_power", ast.Load()), [node.left, node.right], [])
        return power if isinstance(node.op, ast.Pow) else node


@cache
def _compiled(text):
    tree = _OnFloats().visit(ast.parse(f"({text.strip()}\n)", mode="eval"))
    return compile(ast.fix_missing_locations(tree), "formula", "eval")


def python_value(text, names):
    """NaN where Python raises."""
    try:
        value = eval(_compiled(text), FUNCTIONS, names)
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
    return value if isinstance(value, str) else float(value)


def curve_value(curve, *times):
    if not all(0 <= time < math.inf for time in times):
        raise ValueError("no time on the curve")
    steps, period = curve["steps"], curve.get("period")
    if len(times) == 1:
        within = math.fmod(times[0], period) if period else times[0]
        return float([value for since, value in steps if since <= within][-1])
    untils = [*(since for since, _ in steps[1:]), period or math.inf]

    def area(a, b):
        overlaps = (
            min(b, until) - max(a, at) for (at, _), until in zip(steps, untils, strict=True)
        )
        return sum(value * max(0, it) for (_, value), it in zip(steps, overlaps, strict=True))

    a, b = sorted(times)
    if period:
        (first, a), (last, b) = divmod(a, period), divmod(b, period)
        between = (last - first - 1) * area(0, period)
    total = area(a, period) + between + area(0, b) if period and first != last else area(a, b)
    return float(total if times[0] <= times[1] else -total)


class Laws:
    """A problem's `formulas`. Without any, they leave every job as it is.

    `blur` changes each number that a formula reads, to show whether rounding decides a result.
    """

    def __init__(self, section, blur=None):
        self.section, self.blur = section, blur
        self.state, self.measures = section.get("state", {}), section.get("measures", {})
        self.curves = {k: partial(curve_value, it) for k, it in section.get("curves", {}).items()}
        wait = section.get("wait", {"step": 1, "until": 0})
        count = int(wait["until"] / wait["step"] + 1e-9)
        self.holds = [wait["step"] * number for number in range(count + 1)]

    def first_state(self):
        firsts = {name: it["first"] for name, it in self.state.items()}
        return {name: it if isinstance(it, str) else float(it) for name, it in firsts.items()}

    def result(self, text, names, least=-LARGEST, passes_over=False):
        if self.blur:
            names = {name: self.blur(name, value) for name, value in names.items()}
        value = python_value(text, names | self.curves)
        if isinstance(value, str) or least <= value <= LARGEST:
            return value
        if passes_over and value == -math.inf:
            return value
        raise Impossible(text)

    def length(self, kind, names, default):
        return self.result(self.section[kind], names, 0) if kind in self.section else default

    def aftermath(self, names):
        """A timed job's overrun, its term of each measure, and the next state."""
        overrun = self.result(self.section["overrun"], names) if "overrun" in self.section else 0
        terms = {
            name: self.result(text, names, passes_over=how == "max")
            for name, measure in self.measures.items()
            for how, text in measure.items()
        }
        state = {name: self.result(it["next"], names) for name, it in self.state.items()}
        return overrun, terms, state

    def total(self, name, terms):
        terms = [term for term in terms if term > -math.inf]
        return sum(terms) if "sum" in self.measures[name] else max(terms, default=0)
