"""Interval arithmetic over a formula's tree, for many jobs, machines or times at once.

Rounding is monotone, so the ends enclose what the checker computes. An infinite end is a true
infinity: an overflow is cut to a huge number. It counts as a failure unless an operand is huge
already, which stands for a range that has no known end.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from parasched._problem.formulas.curves import Curve
from parasched._problem.formulas.syntax import Node

HUGE, _MODEST = 1e300, 1e100
# NumPy's powers and logarithms may differ from Python's in the last digits.
_ULPS = 1e-15


class Interval(NamedTuple):
    """Arrays that broadcast. The ends hold every result that is a number."""

    low: Any
    high: Any
    may_fail: Any = False


def point(value: Any) -> Interval:
    return Interval(value, value)


def hull(*parts: Interval) -> Interval:
    lows, highs, faults = zip(*parts, strict=True)
    return Interval(reduce(np.minimum, lows), reduce(np.maximum, highs), _any(*faults))


def choose(condition: Any, one: Interval, other: Interval) -> Interval:
    return Interval(*(np.where(condition, *ends) for ends in zip(one, other, strict=True)))


def truth(value: Interval) -> tuple[Any, Any]:
    """Where it is surely true, and where surely false."""
    is_sound = np.logical_not(value.may_fail)
    is_zero = (value.low == 0) & (value.high == 0)
    return is_sound & ((value.low > 0) | (value.high < 0)), is_sound & is_zero


def either(condition: Interval, one: Interval, other: Interval) -> Interval:
    is_true, is_false = truth(condition)
    low, high, may_fail = choose(is_true, one, choose(is_false, other, hull(one, other)))
    return Interval(low, high, may_fail | condition.may_fail)


class Enclosure:
    """The range of each node, where the names have these ranges.

    `gaps` holds what is known of a name less another, such as ("end", "start").
    """

    def __init__(
        self,
        names: Mapping[str, Interval],
        curves: Mapping[str, Curve],
        gaps: Mapping[tuple[str, str], Interval] | None = None,
    ) -> None:
        self.names, self.curves, self.gaps = names, curves, gaps or {}

    def __call__(self, node: Node) -> Interval:
        op, args, value = node
        if not args:
            return self.names[value] if op == "name" else point(np.float64(value))
        return self.join(node, list(map(self, args)))

    def join(self, node: Node, parts: list[Interval]) -> Interval:
        with np.errstate(all="ignore"):
            if node.op == "-":
                return self._difference(node.args, parts)
            if node.op != "curve":
                return OPERATIONS[node.op](*parts)
            curve = self.curves[node.value]
            if len(parts) == 1:
                return curve_values(curve, parts[0])
            return _integral(
                curve, parts[0], parts[1], self._difference(node.args[::-1], parts[::-1])
            )

    def _difference(self, nodes: tuple[Node, ...], parts: list[Interval]) -> Interval:
        (one, other), found = nodes, subtract(*parts)
        if one.op != "name" or other.op != "name":
            return found
        if known := self.gaps.get((one.value, other.value)):
            return _within(found, known)
        known = self.gaps.get((other.value, one.value))
        return _within(found, negate(known)) if known else found


def _within(found: Interval, known: Interval) -> Interval:
    low = np.maximum(found.low, known.low)
    return Interval(low, np.maximum(low, np.minimum(found.high, known.high)), found.may_fail)


def _any(*faults: Any) -> Any:
    return reduce(np.logical_or, faults)


def is_infinite(value: Interval) -> Any:
    return np.isinf(value.low) | np.isinf(value.high)


def _has_zero(value: Interval) -> Any:
    return (value.low <= 0) & (value.high >= 0)


def _result(ends: list[Any], operands: tuple[Interval, ...], is_unknown: Any = False) -> Interval:
    """From the values at the operands' ends. Where one is no number, nothing is known."""
    low, high = reduce(np.minimum, ends), reduce(np.maximum, ends)
    may_fail = _any(*(it.may_fail for it in operands))
    if np.isfinite(low).all() and np.isfinite(high).all() and not np.any(is_unknown):
        return Interval(low, high, may_fail)
    is_unknown = is_unknown | np.isnan(low)
    are_modest = ~_any(*(np.maximum(-it.low, it.high) > _MODEST for it in operands))
    may_fail = may_fail | (are_modest & (np.isinf(low) | np.isinf(high)))
    most = np.where(_any(*map(is_infinite, operands)), np.inf, HUGE)
    low, high = np.clip(low, -most, most), np.clip(high, -most, most)
    low, high = np.where(is_unknown, -most, low), np.where(is_unknown, most, high)
    return Interval(low, high, may_fail | is_unknown)


def negate(a: Interval) -> Interval:
    return Interval(-a.high, -a.low, a.may_fail)


def add(a: Interval, b: Interval) -> Interval:
    clashes = ((a.high == np.inf) & (b.low == -np.inf)) | ((a.low == -np.inf) & (b.high == np.inf))
    return _result([a.low + b.low, a.high + b.high], (a, b), clashes)


def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, negate(b))


def multiply(a: Interval, b: Interval) -> Interval:
    clashes = (is_infinite(a) & _has_zero(b)) | (is_infinite(b) & _has_zero(a))
    return _result([x * y for x in a[:2] for y in b[:2]], (a, b), clashes)


def divide(a: Interval, b: Interval) -> Interval:
    """A divisor that only touches 0 still tells the sign."""
    low = np.where((b.low == 0) & (b.high > 0), 5e-324, b.low)
    high = np.where((b.high == 0) & (b.low < 0), -5e-324, b.high)
    ends = [x / y for x in a[:2] for y in (low, high)]
    quotient = _result(ends, (a, b), _has_zero(Interval(low, high)))
    return quotient._replace(may_fail=quotient.may_fail | _has_zero(b))


def _widened(a: Interval) -> Interval:
    low, high = (np.where(np.isfinite(end), np.abs(end) * _ULPS, 0) for end in a[:2])
    return Interval(a.low - low, a.high + high, a.may_fail)


def power(a: Interval, b: Interval) -> Interval:
    is_whole = (b.low == b.high) & (np.floor(b.low) == b.low)
    is_outside = (a.low < 0) & ~is_whole
    low = np.where(is_outside, 0.0, a.low) + 0.0
    bases = low, np.maximum(low, a.high), np.clip(0.0, low, np.maximum(low, a.high))
    ends = [np.power(x, y) for x in bases for y in b[:2]]
    # Between two exponents lie whole ones, which take a base below 0.
    is_unknown = (a.low < 0) & ((b.low < b.high) | ((b.low < 0) & (a.high >= 0) & is_whole))
    result = _widened(_result(ends, (a, b), is_unknown))
    return result._replace(may_fail=result.may_fail | is_outside | (_has_zero(a) & (b.low < 0)))


def _rising(function: Callable[[Any], Any], least: float = -np.inf) -> Callable[..., Interval]:
    def apply(a: Interval) -> Interval:
        result = _result([function(np.maximum(end, least)) for end in a[:2]], (a,))
        return result._replace(may_fail=result.may_fail | (a.low < least))

    return apply


def _rounded(function: Callable[[Any], Any]) -> Callable[..., Interval]:
    return lambda a: Interval(function(a.low), function(a.high), a.may_fail | is_infinite(a))


def _floor_divide(a: Interval, b: Interval) -> Interval:
    ends = [np.floor_divide(x, y) for x in a[:2] for y in b[:2]]
    return _result(ends, (a, b), _has_zero(b))


def _remainder(a: Interval, b: Interval) -> Interval:
    times = _floor_divide(a, b)
    is_steady = (times.low == times.high) & (b.low == b.high) & ~times.may_fail
    anywhere = Interval(np.minimum(b.low, 0), np.maximum(b.high, 0), times.may_fail)
    return choose(is_steady, Interval(np.mod(a.low, b.low), np.mod(a.high, b.low)), anywhere)


def _decided(is_true: Any, is_false: Any, *operands: Interval) -> Interval:
    may_fail = _any(*(it.may_fail for it in operands))
    return Interval(1.0 * (is_true & ~may_fail), 1.0 * (~is_false | may_fail), may_fail)


def _less(a: Interval, b: Interval) -> Interval:
    return _decided(np.less(a.high, b.low), np.greater_equal(a.low, b.high), a, b)


def _equal(a: Interval, b: Interval) -> Interval:
    is_true = np.equal(a.low, b.high) & np.equal(a.high, b.low)
    return _decided(is_true, np.greater(a.low, b.high) | np.less(a.high, b.low), a, b)


def _not(a: Interval) -> Interval:
    return _decided(*truth(a)[::-1], a, a)


def _flipped(a: Interval) -> Interval:
    return Interval(1 - a.high, 1 - a.low, a.may_fail)


def _extreme(function: Callable[[Any, Any], Any]) -> Callable[..., Interval]:
    def apply(a: Interval, b: Interval) -> Interval:
        found = Interval(function(a.low, b.low), function(a.high, b.high), a.may_fail | b.may_fail)
        # Python keeps the first where the second is no number.
        return choose(b.may_fail, hull(found, a), found) if np.any(b.may_fail) else found

    return apply


def _absolute(a: Interval) -> Interval:
    low = np.maximum(0.0, np.maximum(a.low, -a.high))
    return Interval(low, np.maximum(-a.low, a.high), a.may_fail)


def _defined(time: Interval) -> Interval:
    may_fail = time.may_fail | (time.low < 0) | (time.high == np.inf)
    return Interval(np.clip(time.low, 0, HUGE), np.clip(time.high, 0, HUGE), may_fail)


def _locate(curve: Curve, time: Any) -> tuple[Any, Any, Any]:
    periods, within = np.divmod(time, curve.period)
    return periods, within, np.searchsorted(curve.times, within, "right") - 1


def curve_values(curve: Curve, time: Interval) -> Interval:
    """By a sparse table of the extremes over two periods."""
    time, count = _defined(time), len(curve.times)
    (first_period, _, first), (last_period, _, last) = (_locate(curve, it) for it in time[:2])
    length = np.minimum(last - first + count * np.minimum(2, last_period - first_period), count - 1)
    level = np.floor(np.log2(length + 1)).astype(int)
    second = (first + length + 1 - 2**level).astype(int)
    ends = []
    for extreme in (np.minimum, np.maximum):
        rows = [np.tile(curve.values, 2)]
        while 2 ** len(rows) <= count:
            rows.append(extreme(rows[-1], np.roll(rows[-1], -(2 ** (len(rows) - 1)))))
        table = np.array(rows)
        ends.append(extreme(table[level, first], table[level, second]))
    return Interval(ends[0], ends[1], time.may_fail)


def _area(curve: Curve, time: Any) -> Any:
    periods, within, step = _locate(curve, time)
    times, values, areas = map(np.array, (curve.times, curve.values, curve.areas))
    return periods * curve.per_period + areas[step] + values[step] * (within - times[step])


def _integral(curve: Curve, a: Interval, b: Interval, span: Interval) -> Interval:
    """Within the span times the values on the way, and near the integral between the inner ends."""
    a, b = _defined(a), _defined(b)
    first, last = _area(curve, a.high), _area(curve, b.low)
    before = multiply(Interval(0.0, a.high - a.low), curve_values(curve, a))
    after = multiply(Interval(0.0, b.high - b.low), curve_values(curve, b))
    rounding = 1e-14 * (np.abs(first) + np.abs(last) + np.abs(curve.areas).max())
    near = add(Interval(last - first - rounding, last - first + rounding), add(before, after))
    plain = multiply(span, curve_values(curve, hull(a, b)))
    is_usable = (a.high < 1e15) & (b.low < 1e15)
    found = choose(is_usable, _within(_widened(plain), near), _widened(plain))
    return found._replace(may_fail=a.may_fail | b.may_fail)


OPERATIONS: dict[str, Callable[..., Interval]] = {
    **{"+": add, "-": subtract, "*": multiply, "/": divide, "**": power, "neg": negate},
    **{"//": _floor_divide, "%": _remainder, "abs": _absolute, "not": _not, "if": either},
    "<": _less,
    ">": lambda a, b: _less(b, a),
    "<=": lambda a, b: _flipped(_less(b, a)),
    ">=": lambda a, b: _flipped(_less(a, b)),
    "==": _equal,
    "!=": lambda a, b: _flipped(_equal(a, b)),
    "and": lambda a, b: either(a, b, point(0.0)),
    "or": lambda a, b: either(a, a, b),
    **{"min": _extreme(np.minimum), "max": _extreme(np.maximum)},
    **{"floor": _rounded(np.floor), "ceil": _rounded(np.ceil), "sqrt": _rising(np.sqrt, 0.0)},
    "exp": lambda a: _widened(_rising(np.exp)(a)),
    "log": lambda a: _widened(_rising(np.log, 5e-324)(a)),
}
