"""The register machine that runs a `Program`, with the arithmetic of Python's floats."""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel import program as op
from parasched._kernel.compiler import inlined, internal
from parasched._kernel.program import Program

Key = tuple[np.uint64, np.uint64, np.uint64]  # the job, the machine and the position


@inlined
def run_part(program: Program, registers: np.ndarray, part: int, key: Key) -> bool:
    """False if a formula divides by zero, overflows or leaves a function's domain."""
    line, last = np.uint64(program.parts[part]), np.uint64(program.parts[part + 1])
    while line < last:
        row, line = program.code[line], line + np.uint64(1)
        kind, a, b = row[0], registers[row[2]], registers[row[3]]
        if kind == op.ADD:
            value = a + b
        elif kind == op.SUBTRACT:
            value = a - b
        elif kind == op.MULTIPLY:
            value = a * b
        elif kind == op.DIVIDE:
            if b == 0.0:
                return False
            value = a / b
        elif kind == op.COPY:
            value = a
        elif kind == op.LESS:
            value = 1.0 * (a < b)
        elif kind == op.AT_MOST:
            value = 1.0 * (a <= b)
        elif kind == op.EQUAL:
            value = 1.0 * (a == b)
        elif kind == op.MIN:
            value = b if b < a else a
        elif kind == op.MAX:
            value = b if b > a else a
        elif kind == op.JUMP:
            line = np.uint64(row[1])
            continue
        elif kind == op.JUMP_IF:
            line = np.uint64(row[1]) if a != 0.0 else line
            continue
        elif kind == op.JUMP_UNLESS:
            line = np.uint64(row[1]) if a == 0.0 else line
            continue
        elif kind == op.RECALL:
            value = program.remembered[_cell(program, row[4], key)]
            if value != 0.0:
                registers[row[2]], line = value, np.uint64(row[1])
            continue
        elif kind == op.REMEMBER:
            program.remembered[_cell(program, row[4], key)] = a
            continue
        else:
            is_defined, value = _rarer(program, kind, a, b, row[4])
            if not is_defined:
                return False
        registers[row[1]] = value
    return True


@inlined
def _cell(program: Program, table: np.uint32, key: Key) -> np.uint64:
    row = program.tables[table]
    return np.uint64(row[0] + row[1] * key[0] + row[2] * key[1] + row[3] * key[2])


@internal
def _rarer(program: Program, kind: int, a: float, b: float, curve: int) -> tuple[bool, float]:
    """Whether it is defined, and its value."""
    if kind in (op.AREA, op.CURVE):
        if not (0.0 <= a < np.inf and 0.0 <= b < np.inf):
            return False, 0.0
        periods, area, value = _look_up(program, curve, a)
        if kind == op.CURVE:
            return True, value
        later_periods, later_area, _ = _look_up(program, curve, b)
        whole = (later_periods - periods) * program.curves[curve, op.PER_PERIOD]
        return True, whole + (later_area - area)
    if kind == op.POWER:
        value = a * a if b == 2.0 else a**b
        return abs(value) < np.inf or not (abs(a) < np.inf and abs(b) < np.inf), value
    if kind == op.EXP:
        value = math.exp(a)
        return value != np.inf or a == np.inf, value
    if kind == op.LOG:
        return not a <= 0.0, math.log(a)
    if kind == op.SQRT:
        return not a < 0.0, math.sqrt(a)
    if kind in (op.FLOOR, op.CEIL):
        return abs(a) < np.inf, np.floor(a) if kind == op.FLOOR else np.ceil(a)
    if kind in (op.QUOTIENT, op.REMAINDER):
        quotient, remainder = _divided(a, b)
        return b != 0.0, quotient if kind == op.QUOTIENT else remainder
    if kind in (op.UNEQUAL, op.NOT):
        return True, 1.0 * (a != b if kind == op.UNEQUAL else a == 0.0)
    return True, -a if kind == op.NEGATE else abs(a)


@inlined
def _divided(a: float, b: float) -> tuple[float, float]:
    """As `divmod`."""
    remainder = np.fmod(a, b)
    quotient = (a - remainder) / b
    if remainder != 0.0 and (b < 0.0) != (remainder < 0.0):
        remainder, quotient = remainder + b, quotient - 1.0
    return np.rint(quotient), remainder


@inlined
def _look_up(program: Program, curve: int, time: float) -> tuple[float, float, float]:
    """The whole periods before a time, the integral since the last of them, and the value."""
    facts, steps, periods = program.curves[np.uint64(curve)], program.steps, 0.0
    if time >= facts[op.PERIOD]:
        periods, time = _divided(time, facts[op.PERIOD])
    cell = facts[op.FIRST_CELL] + np.floor(min(time * facts[op.PER_TIME], facts[op.CELLS] - 1.0))
    step = np.uint64(program.cells[np.uint64(cell)])
    while steps[step + np.uint64(1), op.FROM] <= time:
        step += np.uint64(1)
    value = steps[step, op.VALUE]
    return periods, steps[step, op.AREA_BEFORE] + value * (time - steps[step, op.FROM]), value
