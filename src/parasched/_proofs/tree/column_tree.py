"""Branch and bound over listed columns: each machine in turn takes one undominated sequence.

The bound is the ideal point of the machines that are left: for each part of the score by itself,
the least over all ways to share out the remaining jobs, by dynamic programming over the subsets.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.scoring import (
    HIRE_SAVING,
    LOAD_VARIATION,
    MAKESPAN,
    POSSIBILITY,
    Scoring,
    compare,
    risk,
)
from parasched._kernel.shop import shop_of
from parasched._kernel.struct import Flags1, Floats1, Floats2, Floats3, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance, per_instance
from parasched._problem.limits import MAX_TIME
from parasched._problem.plan import Plan
from parasched._problem.scope import ALL_MEASURES, Scope
from parasched._problem.traits import MAXIMISED
from parasched._proofs.tree.tree import EXHAUSTED, LEAF, PAUSED, is_covered
from parasched.models._partition.recursion import LISTED_EFFECTS, Columns, list_columns, plan_of
from parasched.models._request import Request

COLUMN_TREE = Scope(
    "column tree",
    LISTED_EFFECTS,
    ALL_MEASURES - {"job_cost", "moved_jobs", "skip_cost"},
)
_MOST_PAIRS = 2 * 10**7


def suits_column_tree(instance: Instance, measures: Iterable[str]) -> bool:
    """Its bound looks at each subset of each set of jobs, for each machine."""
    is_small = instance.m * 3 ** min(instance.n, 20) <= _MOST_PAIRS
    return is_small and COLUMN_TREE.takes(instance, measures)


class ColumnTree(Struct):
    """It lists only what keeps the hard limits. It is aimed and advanced as a `Tree` is.

    A part is a measure, signed so that less is better. That of `load_variation` is minus the ends.
    """

    scoring: Scoring
    cutoff: Floats1
    front: Floats2
    overrun: float
    leaf_bound: float
    reference: float
    measure: Ints1  # by part
    is_maximum: Flags1
    kind: Ints1  # by machine
    ends_alike: int  # the first of the last machines that are all of one kind
    values: Floats2  # by column and part; each kind begins with the empty column
    first: Ints2  # by kind and subset, its first column
    least: Floats3  # by kind, subset and part; inf without a column
    rest: Floats3  # the same for all machines from this one on
    # By machine: the jobs left for it and the later ones, its own, and its next and last column.
    left: Ints1
    subset: Ints1
    column: Ints1
    until: Ints1
    before: Floats2  # the parts of the machines before it
    depth: int
    nodes: int

    def __init__(self, request: Request, criterion: Criterion) -> None:
        self.instance = instance = request.instance
        parts = sorted(request.measures - {"possibility"} | {"makespan"})
        self.measure = np.array([instance.measure_names.index(name) for name in parts])
        self.is_maximum = np.isin(parts, ["makespan", "max_tardiness", *instance.laws.maxima])
        self.scoring = Scoring(shop_of(instance), criterion)
        self.cutoff, self.front = np.full(len(criterion.levels), np.inf), np.zeros((0, 0))
        self.reference, self.columns = instance.reference, _columns_for(request)
        self._tabulate(instance, parts)
        self.left, self.subset, self.column, self.until = np.zeros((4, instance.m + 1))
        self.before = np.tile(self.values[0], (instance.m + 1, 1))
        self.left[0], self.subset[0] = 2**instance.n - 1, -1

    def _tabulate(self, instance: Instance, parts: list[str]) -> None:
        traits = np.column_stack((instance.twin, *instance.hire.values()))
        _, machines, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        self.kind = kind.ravel()
        self.ends_alike = np.flatnonzero(np.diff(self.kind, prepend=-1))[-1]
        tables = [_parts_of(instance, k, self.columns[k], parts) for k in machines]
        self.values, subsets = np.concatenate(tables), np.arange(2**instance.n + 1)
        self.first = np.zeros((len(machines), len(subsets)))
        self.least = np.full((len(machines), 2**instance.n, len(parts)), np.inf)
        for i, k in enumerate(machines):
            own = np.append(0, self.columns[k].subset)
            self.first[i] = np.searchsorted(own, subsets) + sum(map(len, tables[:i]))
            np.minimum.at(self.least[i], own, tables[i])
        self.rest = np.full((instance.m + 1, *self.least.shape[1:]), np.inf)
        self.rest[-1, 0] = self.values[0]
        for k in range(instance.m - 1, 0, -1):
            _fill_rest(self, k)

    def advance(self, nodes: int) -> int:
        return _advance(self, nodes)

    def plan(self) -> Plan:
        """Of the last leaf."""
        chosen = self.column[:-1] - self.first[self.kind, 0] - 2
        return plan_of(self.instance, self.columns, chosen.tolist())


def _columns_for(request: Request) -> list[Columns]:
    """Those that no known schedule has cut short serve each payoff row, and then the score."""
    kept = _kept_columns(request.instance)
    columns = kept.get(request.measures) or list_columns(request, spared=0.1)
    if request.known is None:
        kept[request.measures] = columns
    return columns


@per_instance
def _kept_columns(_: Instance) -> dict[frozenset[str], list[Columns]]:
    return {}


def _parts_of(instance: Instance, machine: int, columns: Columns, parts: list[str]) -> np.ndarray:
    known = columns.values | {"makespan": columns.end, "load_variation": -columns.end}
    for name, costs in instance.hire.items():
        known[name] = np.full(len(columns.end), costs[machine] * (-1 if name in MAXIMISED else 1))
    idle = {name: -np.inf if name in instance.laws.maxima else 0.0 for name in parts}
    return np.column_stack([np.append(idle[name], known[name]) for name in parts])


@inlined
def _joined(it: ColumnTree, part: int, one: float, other: float) -> float:
    return max(one, other) if it.is_maximum[part] else one + other


@compiled
def _fill_rest(it: ColumnTree, k: int) -> None:
    own, later, rest = it.least[it.kind[k]], it.rest[k + 1], it.rest[k]
    for jobs in range(len(rest)):
        subset = jobs
        while True:
            for i in range(len(it.measure)):
                joined = _joined(it, i, own[subset, i], later[jobs ^ subset, i])
                rest[jobs, i] = min(rest[jobs, i], joined)
            if not subset:
                break
            subset = (subset - 1) & jobs


@compiled
def _advance(it: ColumnTree, nodes: int) -> int:
    for _ in range(nodes):
        k, it.nodes = it.depth, it.nodes + 1
        if it.column[k] < it.until[k]:
            it.column[k] += 1
            is_last = k == len(it.kind) - 1
            if not _is_promising(it, it.values[it.column[k] - 1], is_last):
                continue
            if is_last:
                return LEAF
            for i in range(len(it.measure)):
                it.before[k + 1, i] = _joined(
                    it, i, it.before[k, i], it.values[it.column[k] - 1, i]
                )
            it.left[k + 1], it.subset[k + 1], it.depth = it.left[k] ^ it.subset[k], -1, k + 1
        elif it.subset[k] < 0 or (it.subset[k] and k < len(it.kind) - 1):
            _take_next_subset(it, k)
        elif k:
            it.depth -= 1
        else:
            return EXHAUSTED
    return PAUSED


@inlined
def _take_next_subset(it: ColumnTree, k: int) -> None:
    """From all jobs that are left down to none. The first of like machines has the first job."""
    left, kind = it.left[k], it.kind[k]
    subset = it.subset[k] = left if it.subset[k] < 0 else (it.subset[k] - 1) & left
    is_canonical = k < it.ends_alike or not left or subset & left & -left != 0
    if is_canonical and _is_promising(it, it.least[kind, subset], False):
        it.column[k], it.until[k] = it.first[kind, subset], it.first[kind, subset + 1]


@internal
def _is_promising(it: ColumnTree, own: np.ndarray, is_leaf: bool) -> bool:
    k, scoring, measures = it.depth, it.scoring, it.scoring.measures
    rest = it.rest[k + 1, it.left[k] ^ it.subset[k]]
    for i, measure in enumerate(it.measure):
        value = _joined(it, i, _joined(it, i, it.before[k, i], own[i]), rest[i])
        if value == np.inf:
            return False
        if value == -np.inf:  # a maximum without any term is 0
            value = 0.0 if is_leaf else -MAX_TIME
        measures[measure] = -value if measure == HIRE_SAVING else value
    makespan = measures[MAKESPAN]
    if scoring.wants_variation:
        measures[LOAD_VARIATION] = max(0.0, measures[LOAD_VARIATION] + len(it.kind) * makespan)
    measures[POSSIBILITY] = min(1.0, risk(makespan, makespan, it.reference))
    if len(it.front):
        return not is_covered(scoring, it.front)
    return compare(scoring, it.cutoff, len(it.cutoff)) < 0
