"""Dominance by memorised states, as in dynamic programming: a state that is no better is skipped.

Machines are filled one after another. Two partial schedules with the same jobs, on the same
open machine, have the same futures; the one that is ahead on every label dominates.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import internal
from parasched._kernel.random import hashed
from parasched._kernel.scoring import MAX_TARDINESS, Scoring, columns_of_sums, largest
from parasched._kernel.shop import Shop, shop_of
from parasched._kernel.step import CORNER, COUNT, END, FAMILY, Timeline
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct
from parasched._kernel.tolerance import excess
from parasched._problem.criterion import Criterion
from parasched._problem.effects import FORMULA_EFFECTS
from parasched._problem.formula_order import LESS, MORE, SAME, order_of
from parasched._problem.instance import Instance
from parasched._problem.scope import BASIC_EFFECTS, SUMMED, Scope
from parasched._problem.traits import IRREGULAR, MAXIMISED, SHOP_MEASURES

# The past must act only through the open machine's end and its states. Where being early may hurt,
# only equal ends compare, and no job may wait by choice.
_DOMINANCE = Scope(
    "dominance in branch-and-bound",
    BASIC_EFFECTS - {"tools", "experience"}
    | {"calendars", "tool_calendars", "limits", "pins", "skipping"}
    | FORMULA_EFFECTS,
    SUMMED | SHOP_MEASURES | {"makespan", "possibility"},
)
_MAX_BYTES = 4 * 10**8
_JOBS, _PLACE, _NEXT = range(3)


class Memory(Struct):
    is_on: bool
    totals: Ints1  # the columns of `Scoring.totals` that are labels
    signs: Floats1
    keeps_makespan: bool
    keeps_possibility: bool
    keeps_lateness: bool
    counts: bool  # only sequences of as many jobs compare
    # For formulas, more labels: each is a sign times a place in a node's memory, or its end at -1.
    own: Ints1
    own_signs: Floats1
    maxima: Ints1  # those of the formulas that are goals
    equal: Ints1  # those places in which they must agree, by which the states are hashed as well
    is_smooth: bool
    # The value to beat, if the loss is just a maximum over the machines. Finished machines that end
    # below it cannot decide the loss, so states that differ only in those count as equal.
    harmless_below: float
    label: Floats1
    heads: Ints1
    entries: Ints2
    labels: Floats2
    used: int

    def __init__(self, instance: Instance, criterion: Criterion) -> None:
        named = criterion.all_measures - ({"load_variation"} if instance.m == 1 else set())
        is_timed = not (instance.waits and named & IRREGULAR)
        self.is_on = _DOMINANCE.takes(instance, named) and is_timed and instance.n < 63
        counted = named | ({"overrun"} if instance.effects & {"limits", "formulas"} else set())
        columns = columns_of_sums(shop_of(instance))
        kept = [(name, column) for name in columns if name in counted for column in columns[name]]
        self.totals = np.array([column for _, column in kept])
        self.signs = np.array([-1.0 if name in MAXIMISED else 1.0 for name, _ in kept])
        self.keeps_makespan, self.keeps_possibility = "makespan" in named, "possibility" in named
        self.only_maximum = None
        if named == {"possibility"} or (named == {"makespan"} and not instance.carries):
            (self.only_maximum,) = named
        self.keeps_lateness = "max_tardiness" in named
        width = self.keeps_possibility + instance.corners * (1 + self.keeps_makespan) + len(kept)
        self._take_formulas(instance, named)
        width += self.keeps_lateness + instance.corners * (len(self.own) + 2 * len(self.maxima))
        states = 2.0 ** min(instance.n, 30) * instance.n * instance.m
        capacity = int(min(_MAX_BYTES / (8 * (width + 4)), 50 * states)) if self.is_on else 2
        self.label, self.labels = np.zeros(width), np.zeros((capacity, width))
        self.entries = np.zeros((capacity, 3), np.int64)
        self.heads = np.zeros(
            2 ** int(np.log2(min(capacity, 2 * states * (1 + 25 * len(self.equal))))), np.int64
        )
        self.used, self.harmless_below = 1, -np.inf

    def _take_formulas(self, instance: Instance, named: set[str]) -> None:
        order, maxima = order_of(instance, named), shop_of(instance).program.maxima
        needs = [MORE * (not order.is_regular and self.is_on), *order.states.values()]
        signs = ((LESS, 1.0), (MORE, -1.0))
        own = [(i - 1, sign) for i, need in enumerate(needs) for bit, sign in signs if need & bit]
        own += [(-1, 1.0)] * (instance.carries and "formulas" in instance.effects)
        self.own, self.own_signs = np.reshape(own, (-1, 2)).T
        self.equal = np.flatnonzero([not order.is_regular, *(it == SAME for it in needs[1:])]) - 1
        self.maxima = np.flatnonzero([instance.measure_names[place] in named for place in maxima])
        self.counts, self.is_smooth = order.counts, order.is_smooth


@internal
def is_dominated(
    memory: Memory, shop: Shop, line: Timeline, scoring: Scoring, jobs: int, machine: int
) -> bool:
    """Whether an explored state is as good as this one. If not, this one is remembered."""
    _write_label(memory, shop, scoring, machine)
    if len(memory.own) or len(memory.maxima):
        _write_own_label(memory, shop, line, scoring, line.tail[machine])
    link, label, entries = line.link[line.tail[machine]], memory.label, memory.entries
    place = (machine * 64 + link[COUNT] * memory.counts) * 128 + link[FAMILY] * shop.has_setups
    mixed = (np.uint64(jobs) + (np.uint64(place) << np.uint64(24))) * np.uint64(0x9E3779B97F4A7C15)
    for at in memory.equal:
        tail = line.tail[machine]
        mixed = hashed(mixed, line.memory[tail, 0, at] if at >= 0 else line.state[tail, END])
    bucket = np.int64(mixed >> np.uint64(34)) & (len(memory.heads) - 1)
    entry, previous, free = memory.heads[bucket], 0, 0
    while entry:
        following = entries[entry, _NEXT]
        if entries[entry, _JOBS] == jobs and entries[entry, _PLACE] == place:
            known = memory.labels[entry]
            is_ahead = known[0] <= label[0] or known[0] < memory.harmless_below
            is_behind = known[0] >= label[0] or label[0] < memory.harmless_below
            for i in range(1, len(label)):
                is_ahead &= (
                    not excess(known[i], label[i]) if memory.is_smooth else known[i] <= label[i]
                )
                is_behind &= known[i] >= label[i]
            if is_ahead:
                return True
            if is_behind:
                free = entry
                if previous:
                    entries[previous, _NEXT] = following
                else:
                    memory.heads[bucket] = following
                entry = previous
        previous, entry = entry, following
    if not free and memory.used < len(entries):
        free = memory.used
        memory.used += 1
    if free:
        entries[free, _JOBS], entries[free, _PLACE] = jobs, place
        entries[free, _NEXT], memory.heads[bucket] = memory.heads[bucket], free
        for i in range(len(label)):
            memory.labels[free, i] = label[i]
    return False


@internal
def _write_label(memory: Memory, shop: Shop, scoring: Scoring, machine: int) -> None:
    """The closed machines' maximum comes first, then the open machine's end, then the totals."""
    label, at = memory.label, 0
    for row in range(-memory.keeps_possibility, shop.corners * memory.keeps_makespan):
        label[at] = 0.0
        for k in range(machine):
            label[at] = max(label[at], scoring.risks[k] if row < 0 else scoring.ends[row, k])
        at += 1
    # Possibility depends on the two upper corners alone.
    is_upper_only = memory.keeps_possibility and len(label) == 5 and shop.corners == 4
    for c in range(shop.corners):
        label[at + c] = 0.0 if is_upper_only and c < 2 else scoring.ends[c, machine]
    for i in range(len(memory.totals)):
        label[at + shop.corners + i] = memory.signs[i] * scoring.totals[memory.totals[i]]
    if memory.keeps_lateness:
        label[at + shop.corners + len(memory.totals)] = scoring.measures[MAX_TARDINESS]


@internal
def _write_own_label(
    memory: Memory, shop: Shop, line: Timeline, scoring: Scoring, tail: int
) -> None:
    """From the label's end. Corners may cross, so each one's own end counts too."""
    label, at = memory.label, len(memory.label) - 1
    for c in range(shop.corners):
        for i, place in enumerate(memory.own):
            value = (
                line.memory[tail, c, place] if place >= 0 else line.state[tail, END + CORNER * c]
            )
            label[at], at = memory.own_signs[i] * value, at - 1
        for i in memory.maxima:
            peak = largest(scoring.peaks[i, c])
            # A maximum without any term is 0, and so compares with no other.
            label[at], label[at - 1], at = max(peak, -1e300), 1.0 * (peak == -np.inf), at - 2
