"""The formulas as a program for a small register machine, so that a new one needs no compilation.

Equal parts are computed once. A costly part that depends only on the job, the machine and the
position is remembered in a table, which all threads fill as they go.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.struct import Floats1, Floats2, Floats3, Indices1, Indices2, Ints1, Struct
from parasched._problem.formulas.curves import Curve
from parasched._problem.formulas.evaluation import value_of
from parasched._problem.formulas.laws import Laws
from parasched._problem.formulas.syntax import Node, name_node, number_node
from parasched._problem.instance import Instance
from parasched._problem.limits import check_bytes

# An instruction is an operation, a target and two operands. Those are registers, except that a
# jump's target is a line, and that a curve or a table is given by its number in a fifth column.
_NAMED = ("+", "-", "*", "/", "<", "<=", "==", "!=", "min", "max", "neg", "abs", "not")
_COSTLY = ("**", "//", "%", "exp", "log", "sqrt", "floor", "ceil")
ADD, SUBTRACT, MULTIPLY, DIVIDE, LESS, AT_MOST, EQUAL, UNEQUAL, MIN, MAX, NEGATE, ABS, NOT = range(
    13
)
POWER, QUOTIENT, REMAINDER, EXP, LOG, SQRT, FLOOR, CEIL = range(13, 21)
COPY, JUMP, JUMP_IF, JUMP_UNLESS, CURVE, AREA, RECALL, REMEMBER = range(21, 29)
# The first registers. The states follow, then the inputs, and then numbers and results.
_FIXED = ("duration", "setup", "position", "free", "start", "end", "work")
DURATION, SETUP, POSITION, FREE, START, END, LENGTH, FIRST_STATE = range(8)
# The parts of the program, which are also the first places in `results`. The terms of the sums and
# of the maxima, and the next states, follow the overrun in its part.
SETUP_PART, WORK_PART, LAST_PART = range(3)
# Columns of `Program.curves` and of `Program.steps`.
PERIOD, PER_PERIOD, PER_TIME, FIRST_CELL, CELLS = range(5)
FROM, VALUE, AREA_BEFORE = range(3)
_MOST_REMEMBERED, _CHEAP_NODES, _CELLS_PER_STEP = 4 * 10**6, 7, 4


class Program(Struct, frozen=True):
    code: Indices2
    parts: Indices1  # the line at which each part begins, and the last one ends
    results: Indices1
    registers: Floats1  # as they begin
    inputs: Floats3  # by job and machine, where one column may stand for all
    states: int
    sums: Ints1  # the place of each among the measures; under `carry` the first is the setup time
    maxima: Ints1
    curves: Floats2
    steps: Floats2  # each curve's, and then one that never begins
    cells: Indices1  # by equal cells of each curve's time, a step that begins no later
    tables: Indices2  # where each begins in `remembered`, and its strides by job, machine, position
    remembered: Floats1  # 0 where nothing is known

    def __init__(self, instance: Instance) -> None:
        laws, names = instance.laws, instance.measure_names
        sums = [name for name in laws.terms if name not in laws.maxima]
        maxima = [name for name in laws.terms if name in laws.maxima]
        self.states, has_setups = len(laws.next), instance.carries and laws.apply
        self.sums = np.array([*map(names.index, ["setup_time"] * has_setups + sums)])
        self.maxima = np.array([*map(names.index, maxima)])
        terms = [name_node("setup")] * has_setups + [laws.terms[n] for n in sums + maxima]
        writer, parts, results = _Writer(instance), [0], []
        for trees in ([laws.setup], [laws.work], [laws.overrun, *terms, *laws.next.values()]):
            known: dict[Node, int] = {}
            results += [writer.write(tree, known) for tree in trees]
            parts.append(len(writer.code))
        self.code, self.tables = (
            np.reshape(writer.code, (-1, 5)),
            np.reshape(writer.tables, (-1, 4)),
        )
        self.parts, self.results, self.registers = map(np.array, (parts, results, writer.registers))
        self.remembered = np.zeros(writer.remembered)
        columns = max((table.shape[1] for table in instance.inputs.values()), default=1)
        check_bytes(8 * instance.n * columns * len(instance.inputs), "the values by machine")
        self.inputs = np.zeros((instance.n, columns, len(instance.inputs)))
        for i, table in enumerate(instance.inputs.values()):
            self.inputs[..., i] = table
        self._lay_out(list(laws.curves.values()))

    def _lay_out(self, curves: list[Curve]) -> None:
        rows, steps, cells = [], list[tuple[float, ...]](), list[int]()
        for curve in curves:
            count = _CELLS_PER_STEP * len(curve.times)
            per_time = min(1e100, count / (curve.times[-1] or 1.0))
            rows.append((curve.period, curve.per_period, per_time, len(cells), count))
            begins = np.arange(count) / per_time * (1 - 1e-9)
            cells += (len(steps) + np.searchsorted(curve.times, begins, "right") - 1).tolist()
            steps += [*zip(curve.times, curve.values, curve.areas, strict=True), (math.inf, 0, 0)]
        self.curves, self.steps = np.reshape(rows, (-1, 5)), np.reshape(steps, (-1, 3))
        self.cells = np.array(cells)


class _Writer:
    def __init__(self, instance: Instance) -> None:
        self.laws: Laws = instance.laws
        self.names = [*_FIXED, *self.laws.next, *instance.inputs]
        self.registers = [0.0] * len(self.names)
        self.code: list[list[int]] = []
        self.tables: list[list[int]] = []
        self.remembered, n, m = 0, instance.n, instance.m
        # By name, its extent along the jobs, the machines and the positions, if it has no other.
        self.extents = {name: (*table.shape, 1) for name, table in instance.inputs.items()}
        positions = n + 2  # pricing repeats jobs, and so may place one behind n others
        self.extents["position"] = 1, 1, positions
        if not instance.carries and "experience" not in instance.effects:
            self.extents["duration"] = n, m, positions if "learning" in instance.effects else 1

    def write(self, node: Node, known: dict[Node, int], may_remember: bool = True) -> int:
        """The register that will hold its value. `known` has what is sure to be computed."""
        if node.op == "name":
            return self.names.index(node.value)
        if node not in known:
            if not node.names() and (value := value_of(node, {}, self.laws.curves)) == value:
                known[node] = self._register(value)
            elif may_remember and (table := self._table_for(node)) is not None:
                known[node] = self._remembered(node, table, known)
            else:
                known[node] = self._computed(node, known, may_remember)
        return known[node]

    def _register(self, value: float = 0.0) -> int:
        self.registers.append(value)
        return len(self.registers) - 1

    def _add(self, op: int, target: int, a: int = 0, b: int = 0, number: int = 0) -> list[int]:
        self.code.append([op, target, a, b, number])
        return self.code[-1]

    def _table_for(self, node: Node) -> int | None:
        names, ops = node.names(), [it.op for it in node.walk()]
        is_costly = len(ops) > _CHEAP_NODES or not {*_COSTLY, "curve"}.isdisjoint(ops)
        if not (is_costly and names and names <= self.extents.keys()):
            return None
        jobs, machines, positions = np.max([self.extents[name] for name in names], axis=0).tolist()
        if self.remembered + jobs * machines * positions > _MOST_REMEMBERED:
            return None
        strides = jobs > 1, jobs * (machines > 1), jobs * machines * (positions > 1)
        self.tables.append([self.remembered, *strides])
        self.remembered += jobs * machines * positions
        return len(self.tables) - 1

    def _remembered(self, node: Node, table: int, known: dict[Node, int]) -> int:
        recall = self._add(RECALL, 0, number=table)
        recall[2] = result = self._computed(node, dict(known), False)
        self._add(REMEMBER, 0, result, number=table)
        recall[1] = len(self.code)
        return result

    def _computed(self, node: Node, known: dict[Node, int], may_remember: bool) -> int:
        op, args, result = node.op, node.args, self._register()
        if op in ("if", "and", "or"):
            first = self.write(args[0], known, may_remember)
            choices = (
                args[1:] if op == "if" else (args[1], number_node(0) if op == "and" else args[0])
            )
            jump = self._add(JUMP_IF if op == "or" else JUMP_UNLESS, 0, first)
            for i, choice in enumerate(choices):
                self._add(COPY, result, self.write(choice, dict(known), may_remember))
                leap = jump if i else self._add(JUMP, 0)
                jump[1], jump = len(self.code), leap
            return result
        operands = [self.write(arg, known, may_remember) for arg in args]
        if op == "curve":
            number = list(self.laws.curves).index(node.value)
            self._add(AREA if args[1:] else CURVE, result, operands[0], operands[-1], number)
        elif op in (">", ">="):
            self._add(_NAMED.index(op.replace(">", "<")), result, operands[1], operands[0])
        else:
            self._add((*_NAMED, *_COSTLY).index(op), result, operands[0], operands[-1])
        return result
