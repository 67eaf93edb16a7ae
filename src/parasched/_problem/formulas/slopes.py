"""The range of a formula's slope in one name, by forward differentiation on intervals.

A slope here is a difference quotient between any two values of the name. A jump has a huge one.
"""

from __future__ import annotations

import numpy as np

from parasched._problem.formulas.intervals import (
    HUGE,
    Enclosure,
    Interval,
    add,
    choose,
    curve_values,
    divide,
    either,
    hull,
    is_infinite,
    multiply,
    negate,
    point,
    power,
    subtract,
)
from parasched._problem.formulas.intervals import OPERATIONS as _OPERATIONS
from parasched._problem.formulas.syntax import COMPARISONS, Node

_FLAT, _ONE = point(np.float64(0)), point(np.float64(1))
_JUMP, _ANY = Interval(0.0, HUGE), Interval(-HUGE, HUGE)


def slope_of(tree: Node, name: str, enclosure: Enclosure) -> Interval:
    """It holds wherever the formula does not fail."""

    def walk(node: Node) -> tuple[Interval, Interval]:
        if not node.args:
            return enclosure(node), _ONE if node.op == "name" and node.value == name else _FLAT
        parts, slopes = map(list, zip(*map(walk, node.args), strict=True))
        value = enclosure.join(node, parts)
        if all(slope is _FLAT for slope in slopes):
            return value, _FLAT
        # A result that cannot vary, such as the −∞ of a job without a due date, has no slope.
        slope = _slope(node, value, list(map(_bounded, parts)), slopes, enclosure)
        if node.op in ("**", "//"):  # which jump where an operand is infinite
            slope = choose(is_infinite(parts[0]) | is_infinite(parts[1]), _ANY, slope)
        return value, choose(value.low == value.high, _FLAT, _bounded(slope))

    with np.errstate(all="ignore"):
        return walk(tree)[1]


def _bounded(it: Interval) -> Interval:
    return Interval(np.clip(it.low, -HUGE, HUGE), np.clip(it.high, -HUGE, HUGE))


def _times(*factors: Interval) -> Interval:
    """A product that is too small for a float still keeps its sign."""
    first, *rest = factors
    for factor in rest:
        signs = multiply(*(Interval(np.sign(it.low), np.sign(it.high)) for it in (first, factor)))
        low, high, _ = multiply(first, factor)
        first = Interval(
            np.where(signs.low < 0, np.minimum(low, -1e-300), low),
            np.where(signs.high > 0, np.maximum(high, 1e-300), high),
        )
    return first


def _slope(
    node: Node, value: Interval, parts: list[Interval], slopes: list[Interval], within: Enclosure
) -> Interval:
    op, a, b, da, db = node.op, parts[0], parts[-1], slopes[0], slopes[-1]
    match op:
        case "+" | "-" | "neg":
            return _OPERATIONS[op](*slopes)
        case "*":
            return add(_times(da, b), _times(a, db))
        case "/":
            return _quotient(a, b, da, db)
        case "//":
            return _times(_quotient(a, b, da, db), _JUMP)
        case "**":
            by_base = _times(b, power(a, subtract(b, _ONE)), da)
            # A base below 0 takes whole exponents alone, so nothing lies between two of them.
            logarithm = choose(a.low > 0, _OPERATIONS["log"](a), _ANY)
            by_exponent = _times(choose(a.low > 0, _bounded(value), _ANY), logarithm, db)
            return add(_bounded(by_base), by_exponent)
        case "exp":
            return _times(hull(_bounded(value), point(1e-300)), da)
        case "log":
            return _times(divide(_ONE, a), da)
        case "sqrt":
            return _times(divide(point(0.5), _bounded(value)), da)
        case "abs":
            return _times(Interval(np.where(a.low < 0, -1, 1), np.where(a.high > 0, 1, -1)), da)
        case "floor" | "ceil":
            return _times(da, _JUMP)
        case "min" | "max":
            lower, upper = (da, db) if op == "min" else (db, da)
            return choose(a.high <= b.low, lower, choose(b.high <= a.low, upper, hull(da, db)))
        case "<" | "<=":
            return _times(subtract(db, da), _JUMP)
        case ">" | ">=":
            return _times(subtract(da, db), _JUMP)
        case "not":
            return negate(_of_truth(a, da))
        case "if":
            return _of_choice(a, da, parts[1:], slopes[1:])
        case "and":
            return _of_choice(a, da, [b, _FLAT], [db, _FLAT])
        case "or":
            is_flag = node.args[0].op in (*COMPARISONS, "not")
            return _of_choice(a, da, [_ONE if is_flag else a, b], [_FLAT if is_flag else da, db])
        case "curve" if len(parts) == 2:
            curve = within.curves[node.value]
            return subtract(_times(curve_values(curve, b), db), _times(curve_values(curve, a), da))
        case "curve":
            curve = within.curves[node.value]
            changes = np.diff(curve.values + curve.values[:1] * (curve.period < np.inf))
            return _times(Interval(-HUGE * (changes < 0).any(), HUGE * (changes > 0).any()), da)
    return hull(_times(_ANY, da), _times(_ANY, db))


def _quotient(a: Interval, b: Interval, da: Interval, db: Interval) -> Interval:
    inverse = _bounded(divide(_ONE, b))
    return subtract(_times(da, inverse), _times(a, inverse, inverse, db))


def _of_truth(value: Interval, slope: Interval) -> Interval:
    return _times(slope, choose(value.low >= 0, _JUMP, _ANY))


def _of_choice(
    condition: Interval, change: Interval, choices: list[Interval], slopes: list[Interval]
) -> Interval:
    jump = _times(_of_truth(condition, change), subtract(*choices))
    is_open = (condition.low <= 0) & (condition.high >= 0) & (condition.low < condition.high)
    return add(either(condition, *slopes), choose(is_open, jump, _FLAT))
