"""A hash join: rows are paired on the keys that must be equal, and the whole condition decides."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from parasched._files.mapping.expressions.comparisons import buckets
from parasched._files.mapping.expressions.evaluation import Evaluation
from parasched._files.mapping.expressions.syntax import Node
from parasched._files.mapping.expressions.values import Context, Fault
from parasched._files.mapping.expressions.vectors import Budget, Vector, combinations, numbered

_BATCH = 1 << 17


class Side:
    """One table, with each different set of the cells that the condition reads as one row."""

    def __init__(self, columns: Mapping[int, Vector], count: int) -> None:
        self.rows, self.sets = combinations([it.codes for it in columns.values()], count)
        self.columns = {reference: it.at(self.rows) for reference, it in columns.items()}
        self.count, self.sizes = len(self.rows), np.bincount(self.sets)

    def members(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The table's rows in each of these sets in turn, and the position of each one's set."""
        positions, offsets = _ranges(self.sizes[sets], 0, int(self.sizes[sets].sum()))
        starts = np.cumsum(self.sizes) - self.sizes
        return np.argsort(self.sets, kind="stable")[starts[sets][positions] + offsets], positions


class Unjoinable(Exception):
    """The faults of a condition, each with its row on the left and on the right."""

    def __init__(self, faults: list[tuple[Fault, int, int]]) -> None:
        self.faults = faults


def matching_rows(
    context: Context, budget: Budget, on: Node, left: Side, right: Side
) -> np.ndarray:
    """The pairs of a left and a right row, in order."""
    found, size = [np.zeros((2, 0), np.int64)], 0
    for own, other in _candidates(*_keys(context, budget, on, left, right)):
        budget.check_time()
        columns = {
            reference: vector.at(rows).compacted()
            for side, rows in ((left, own), (right, other))
            for reference, vector in side.columns.items()
        }
        verdicts = Evaluation(context, budget, columns, len(own)).of(Node("and", (on,)))
        _check(verdicts, left.rows[own], right.rows[other])
        kept = verdicts.spread(it is True for it in verdicts.values) > 0
        size += int(left.sizes[own[kept]] @ right.sizes[other[kept]])
        budget.check_size(rows=size)
        found.append(np.stack((own[kept], other[kept])))
    own, other = np.concatenate(found, axis=1)
    left_rows, positions = left.members(own)
    right_rows, positions = right.members(other[positions])
    pairs = np.column_stack((left_rows[positions], right_rows))
    return pairs[np.lexsort(pairs.T[::-1])]


def conditions_in(node: Node, connectives: Sequence[str]) -> Iterator[Node]:
    if node.name in connectives:
        for operand in node.operands:
            yield from conditions_in(operand, connectives)
    else:
        yield node


def _keys(
    context: Context, budget: Budget, on: Node, left: Side, right: Side
) -> tuple[np.ndarray, np.ndarray]:
    """A number for each side's rows. Only those with the same one can match."""
    codes = []
    for equality in (it for it in conditions_in(on, ("and",)) if it.name in ("=", "is")):
        for terms in (equality.operands, equality.operands[::-1]):
            owned = list(zip(terms, (left, right), strict=True))
            if all(set() < set(term.references()) <= side.columns.keys() for term, side in owned):
                own, other = (
                    Evaluation(context, budget, side.columns, side.count).of(term)
                    for term, side in owned
                )
                _check(own, left.rows, 0 * left.rows)
                _check(other, 0 * right.rows, right.rows)
                # An empty cell equals FALSE, and is in another bucket.
                if not any(type(it) is bool for it in own.values + other.values):
                    keys = numbered(buckets(own.values + other.values))
                    codes.append(np.append(keys[own.codes], keys[len(own.values) :][other.codes]))
    keys = combinations(codes, left.count + right.count)[1]
    return keys[: left.count], keys[left.count :]


def _candidates(own: np.ndarray, other: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The pairs with equal keys, in batches. Each has few rows of the longer side."""
    if len(own) < len(other):
        yield from ((left, right) for right, left in _candidates(other, own))
        return
    order = np.argsort(other, kind="stable")
    starts, ends = (np.searchsorted(other[order], own, side) for side in ("left", "right"))
    total = int((ends - starts).sum())
    for first in range(0, total, _BATCH):
        rows, offsets = _ranges(ends - starts, first, min(first + _BATCH, total))
        yield rows, order[starts[rows] + offsets]


def _ranges(sizes: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Ranges of these sizes lie end to end. For each place, its range and its offset in that."""
    ends, places = np.cumsum(sizes), np.arange(first, last)
    owners = np.searchsorted(ends, places, "right")
    return owners, places - (ends - sizes)[owners]


def _check(vector: Vector, left_rows: np.ndarray, right_rows: np.ndarray) -> None:
    faulty = np.flatnonzero(vector.spread(isinstance(it, Fault) for it in vector.values))
    firsts = faulty[np.unique(vector.codes[faulty], return_index=True)[1]]
    if len(firsts):
        faults = vector.at(firsts).tolist()
        raise Unjoinable(list(zip(faults, left_rows[firsts], right_rows[firsts], strict=True)))
