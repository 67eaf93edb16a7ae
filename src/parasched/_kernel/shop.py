"""An instance in the layout that compiled code reads. All threads share one."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.struct import (
    Flags2,
    Floats1,
    Floats2,
    Floats3,
    Indices1,
    Ints1,
    Ints2,
    Struct,
)
from parasched._problem.instance import Instance, PairTable, compact
from parasched._problem.scope import RULED_EFFECTS, RULED_MEASURES, Scope
from parasched._problem.traits import HIRE_MEASURES

KERNEL = Scope("compiled timing", RULED_EFFECTS, RULED_MEASURES)
# Columns of `Shop.job`; the weights are those of flow time and the three due-date measures.
RELEASE, DETERIORATION, WEIGHT, LATE_WEIGHT, EARLY_WEIGHT, MIDDLE_WEIGHT = range(6)
# Rows of `Shop.due[job]`.
DUE_LATE, DUE_EARLY, DUE_MIDDLE = range(3)
_TABULATED_POSITIONS = 1024
# Up to this many families, a running total per family is faster than walking a machine's past.
_TALLIED_FAMILIES = 40


class Pairs(Struct):
    """A `PairTable`; the arrays are shared with it."""

    values: Floats1
    block: Ints1
    row: Ints2
    column: Ints2
    size: Ints1

    def __init__(self, table: PairTable) -> None:
        self.values, self.block, self.size = table.values, table.block, table.size
        self.row, self.column = table.row, table.column


@inlined
def pair_value(pairs: Pairs, machine: int, earlier: int, later: int) -> float:
    block = np.uint64(pairs.block[np.uint64(machine)])
    cell = pairs.row[block, np.uint64(earlier)] + pairs.column[block, np.uint64(later)]
    return pairs.values[np.uint64(cell)]


class Shop(Struct):
    """Job-by-machine tables have one column when all machines are alike: see `column`."""

    n: int
    m: int
    corners: int
    duration: Floats3
    floor: Floats2
    cost: Floats2
    eligible: Flags2
    job: Floats2
    due: Floats3
    family: Indices1
    no_family: int
    pace: Floats1
    available: Floats1
    learning: Floats1
    learnt: Floats2
    hire: Floats2
    reference: float
    setups: Pairs
    fixed: Pairs
    timed: Pairs
    tallied_families: int
    # Job j holds tools[first_tool[j]:first_tool[j + 1]].
    first_tool: Ints1
    tools: Ints1
    tool_count: int
    has_setups: bool
    has_learning: bool
    has_experience: bool
    has_tools: bool
    has_due: bool
    waits: bool

    def __init__(self, instance: Instance) -> None:
        KERNEL.require(instance, instance.goals)
        self.n, self.m, self.corners = instance.n, instance.m, instance.corners
        self.duration = compact(instance.duration)
        self.floor, self.cost = compact(instance.min_duration), compact(instance.cost)
        self.eligible = compact(instance.eligible)
        self.job = np.column_stack(
            (
                instance.release,
                instance.deterioration,
                instance.weight,
                instance.tardiness_weight,
                instance.earliness_weight,
                instance.distance_weight,
            )
        )
        self.due = np.stack((instance.due_late, instance.due_early, instance.due_middle), axis=1)
        self.family, self.no_family = instance.family, instance.no_family
        self.pace, self.available = 1 / instance.speed, instance.available_from
        self.hire = np.column_stack([instance.hire[name] for name in HIRE_MEASURES])
        self.reference = instance.reference
        self.setups = Pairs(instance.setups)
        self.fixed, self.timed = Pairs(instance.fixed), Pairs(instance.timed)
        self.has_setups = "setups" in instance.effects
        self.has_learning = "learning" in instance.effects
        self.has_experience = "experience" in instance.effects
        self.has_tools = "tools" in instance.effects
        self.has_due, self.waits = bool(instance.has_due.any()), instance.waits
        if self.has_experience and instance.no_family <= _TALLIED_FAMILIES:
            self.tallied_families = instance.no_family
        positions = np.arange(
            1, min(instance.n, _TABULATED_POSITIONS) + 1 if self.has_learning else 1
        )
        self.learning, self.learnt = instance.learning, positions ** instance.learning[:, None]
        self.first_tool = np.cumsum([0, *map(len, instance.tools)])
        self.tools = np.array([tool for held in instance.tools for tool in held])
        self.tool_count = len(instance.tool_names)


_SHOPS: WeakKeyDictionary[Instance, Shop] = WeakKeyDictionary()


def shop_of(instance: Instance) -> Shop:
    if instance not in _SHOPS:
        _SHOPS[instance] = Shop(instance)
    return _SHOPS[instance]


@inlined
def column(table: np.ndarray, machine: int) -> np.uint64:
    """The column of a job-by-machine table that holds this machine."""
    return np.uint64(min(machine, table.shape[1] - 1))


@inlined
def can_run(shop: Shop, job: int, machine: int) -> bool:
    return shop.eligible[job, column(shop.eligible, machine)] != 0


@inlined
def learning_factor(shop: Shop, machine: int, jobs_before: int) -> float:
    if jobs_before < shop.learnt.shape[1]:
        return shop.learnt[machine, jobs_before]
    return (jobs_before + 1.0) ** shop.learning[machine]
