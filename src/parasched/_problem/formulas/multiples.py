"""A step of which a formula's result is always a multiple, from the steps of what it reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

import numpy as np

from parasched._problem.formulas.curves import Curve
from parasched._problem.formulas.syntax import COMPARISONS, Node

# None where no step is known, and 0 for what is always 0.
Step = Fraction | None
_FINEST, _HIGHEST_POWER = 10**6, 8


def shared(*steps: Step) -> Step:
    known = [step for step in steps if step is not None]
    if len(known) < len(steps) or (scale := math.lcm(*(it.denominator for it in known))) > _FINEST:
        return None
    return Fraction(math.gcd(*(int(step * scale) for step in known)), scale)


def step_of(
    tree: Node,
    names: Mapping[str, Step],
    curves: Mapping[str, Curve],
    of_numbers: Callable[[np.ndarray], Step],
) -> Step:
    def product(one: Step, other: Step) -> Step:
        return None if one is None or other is None else shared(one * other)

    def walk(node: Node) -> Step:
        op, args, value = node
        if not args:
            return names[value] if op == "name" else of_numbers(np.array([value]))
        if op in (*COMPARISONS, "not", "floor", "ceil", "//"):
            return Fraction(1)
        steps, last = list(map(walk, args)), args[-1].value if args[-1].op == "number" else None
        match op:
            case "+" | "-" | "neg" | "abs" | "min" | "max" | "%" | "and" | "or":
                return shared(*steps)
            case "if":
                return shared(*steps[1:])
            case "*":
                return product(*steps)
            case "/" if last and steps[1]:
                return product(steps[0], 1 / steps[1])
            case "**" if last in range(1, _HIGHEST_POWER) and steps[0] is not None:
                return shared(steps[0] ** int(last or 1))
            case "curve":
                curve = curves[value]
                times = shared(*steps, of_numbers(np.array([*curve.times, curve.period])))
                return product(
                    of_numbers(np.array(curve.values)), times if args[1:] else Fraction(1)
                )
        return None

    return walk(tree)
