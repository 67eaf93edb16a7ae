"""The value of a formula, by a walk of its tree. This is the definition."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping

from parasched._problem.formulas.curves import Curve
from parasched._problem.formulas.syntax import Node

_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": operator.pow, "neg": operator.neg},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "not": operator.not_},
    **{"min": min, "max": max, "abs": abs, "floor": math.floor, "ceil": math.ceil},
    **{"exp": math.exp, "log": math.log, "sqrt": math.sqrt},
}


def value_of(node: Node, names: Mapping[str, float], curves: Mapping[str, Curve]) -> float:
    """NaN if a part that is evaluated divides by zero, overflows or leaves a function's domain."""

    def walk(node: Node) -> float:
        op, args, value = node
        if not args:
            return names[value] if op == "name" else value
        first = walk(args[0])
        if op == "if":
            return walk(args[1] if first else args[2])
        if op in ("and", "or"):
            return walk(args[1]) if bool(first) == (op == "and") else first
        function = curves[value] if op == "curve" else _FUNCTIONS[op]
        return float(function(first, walk(args[1])) if args[1:] else function(first))

    try:
        return walk(node)
    except (ArithmeticError, ValueError, TypeError):  # the last is that of a complex power
        return math.nan
