"""The labels of pricing, which are partial sequences, and the dominance rule between them.

A label gives the reduced cost as a function of the time at which the machine is free. It falls
linearly from (FROM, FIRST_COST) to (UNTIL, LAST_COST), and then stays level. Unless waiting pays,
those are one point. It remembers some of its jobs, and runs none of those again. Forgetting only
relaxes the problem. Under formulas it also holds their states.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.struct import Floats2, Ints1, Ints2, Struct
from parasched._kernel.tolerance import tolerance
from parasched._problem.formula_order import LESS, MORE, Order
from parasched._problem.instance import Instance

# Columns of `Labels.value`. No sequence that begins with the label costs less than ESTIMATE.
FROM, FIRST_COST, UNTIL, LAST_COST, ESTIMATE = range(5)
# Under formulas these follow: the last job's hold, and each state.
HOLD, STATES = 5, 6
# Columns of `Labels.link`. NEXT leads through a slot's queue, and later through the rivals.
JOB, PARENT, COUNT, SLOT, NEXT = range(5)
NONE = 0
_BYTES_EACH = 80


class Labels(Struct):
    value: Floats2
    link: Ints2
    memory: Ints2  # a bit for each job
    used: int
    spare: int  # the first of those that can be used again
    heap: Ints1
    heap_size: int
    rivals: Ints1  # by last job or family: the first of the labels that may dominate
    visits: int  # to labels and slots, which is the work that a step does not count
    # Jobs gain from a later start but may not wait for it, so only equal times compare.
    is_rigid: bool
    needs: Ints1  # by state, what the better label needs of it
    rounding: float  # the share by which equal times and states may differ

    def __init__(self, instance: Instance, order: Order, keys: int, max_bytes: float) -> None:
        self.is_rigid = not (order.is_regular or instance.waits)
        self.needs, self.rounding = np.array([*order.states.values()]), 1e-14 * order.is_smooth
        words, own = (instance.n + 63) // 64, (1 + len(order.states)) * instance.laws.apply
        capacity = max(8, int(max_bytes / (_BYTES_EACH + 8 * (words + own) + 8)))
        self.value, self.link = np.empty((capacity, 5 + own)), np.empty((capacity, 5), np.int64)
        self.memory, self.heap = np.empty((capacity, words), np.int64), np.empty(capacity, np.int64)
        self.rivals = np.zeros(keys)


@inlined
def new_label(labels: Labels) -> int:
    """NONE if there is no room."""
    label = labels.spare
    if label:
        labels.spare = labels.link[label, NEXT]
    elif labels.used < len(labels.heap):
        label = labels.used
        labels.used += 1
    return label


@inlined
def discard(labels: Labels, label: int) -> None:
    labels.link[label, NEXT], labels.spare = labels.spare, label


@inlined
def remembers(labels: Labels, label: int, job: int) -> bool:
    return (labels.memory[np.uint64(label), np.uint64(job >> 6)] >> (job & 63)) & 1 != 0


@inlined
def cost_at(labels: Labels, label: int, time: float) -> float:
    value = labels.value[np.uint64(label)]
    if time >= value[UNTIL]:
        return value[LAST_COST]
    if time <= value[FROM]:
        return value[FIRST_COST]
    share = (time - value[FROM]) / (value[UNTIL] - value[FROM])
    return value[FIRST_COST] + share * (value[LAST_COST] - value[FIRST_COST])


@inlined
def _is_freer(labels: Labels, one: np.uint64, other: np.uint64, alive: np.ndarray) -> bool:
    """Whether `one` can go on with all that `other` can, and from states as good."""
    for word in range(len(alive)):
        if labels.memory[one, word] & alive[word] & ~labels.memory[other, word]:
            return False
    for i in range(len(labels.needs)):
        mine, theirs = labels.value[one, STATES + i], labels.value[other, STATES + i]
        if labels.needs[i] & (MORE if mine < theirs else LESS):
            if abs(mine - theirs) > labels.rounding * abs(mine):
                return False
    return True


@internal
def survives(labels: Labels, label: int, key: int, alive: np.ndarray) -> bool:
    """False if a rival is as good throughout. A beginning where one is as good is cut off."""
    value, new, rival = labels.value, np.uint64(label), labels.rivals[key]
    rounding = min(labels.rounding * value[new, FROM], tolerance(value[new, FROM]) / 2.0)
    while rival:
        old = np.uint64(rival)
        lead = value[new, FROM] - value[old, FROM]
        if (
            value[old, LAST_COST] <= value[new, FIRST_COST]
            and lead >= -rounding
            and (lead <= rounding or not labels.is_rigid)
            and cost_at(labels, rival, value[new, FROM]) <= value[new, FIRST_COST]
            and _is_freer(labels, old, new, alive)
        ):
            if cost_at(labels, rival, value[new, UNTIL]) <= value[new, LAST_COST]:
                return False
            _cut_beginning(labels, label, rival)
        rival = labels.link[old, NEXT]
        labels.visits += 1
    return True


@inlined
def _cut_beginning(labels: Labels, label: int, rival: int) -> None:
    """Up to where the label, which starts above the rival and ends below it, crosses it."""
    value = labels.value[label]
    left, right = value[FROM], value[UNTIL]
    bend = min(max(labels.value[rival, UNTIL], left), right)
    if cost_at(labels, rival, bend) <= cost_at(labels, label, bend):
        left = bend
    else:
        right = bend
    above = cost_at(labels, label, left) - cost_at(labels, rival, left)
    below = cost_at(labels, rival, right) - cost_at(labels, label, right)
    crossing = left + (right - left) * above / (above + below) if above + below > 0.0 else left
    value[FIRST_COST] = cost_at(labels, label, crossing)
    value[FROM] = min(crossing, value[UNTIL])


@internal
def become_rival(labels: Labels, label: int, key: int, alive: np.ndarray) -> None:
    """It takes the place of those that can dominate nothing later that it cannot."""
    link, value, new = labels.link, labels.value, np.uint64(label)
    link[new, NEXT], labels.rivals[key], previous = labels.rivals[key], label, new
    while link[previous, NEXT]:
        old = np.uint64(link[previous, NEXT])
        labels.visits += 1
        if (
            link[old, SLOT] < link[new, SLOT]
            if labels.is_rigid
            else value[new, FIRST_COST] <= value[old, LAST_COST]
            and (link[old, SLOT] < link[new, SLOT] or value[new, FROM] <= value[old, FROM])
            and _is_freer(labels, new, old, alive)
        ):
            link[previous, NEXT] = link[old, NEXT]
        else:
            previous = old


@internal
def heap_up(labels: Labels, first: int) -> None:
    """Put a queue on the heap, from which `take_best` takes the lowest estimates first."""
    size, label = 0, first
    while label:
        labels.heap[size], label = label, labels.link[label, NEXT]
        size += 1
    labels.heap_size = size
    labels.visits += 4 * size
    for hole in range(size // 2 - 1, -1, -1):
        _sink(labels, hole, labels.heap[hole])


@inlined
def take_best(labels: Labels) -> int:
    best = labels.heap[0]
    labels.heap_size -= 1
    _sink(labels, 0, labels.heap[labels.heap_size])
    return best


@internal
def _sink(labels: Labels, hole: int, label: int) -> None:
    heap, value, size = labels.heap, labels.value, labels.heap_size
    estimate = value[np.uint64(label), ESTIMATE]
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        lower = value[np.uint64(heap[child]), ESTIMATE]
        if child + 1 < size and value[np.uint64(heap[child + 1]), ESTIMATE] < lower:
            child += 1
            lower = value[np.uint64(heap[child]), ESTIMATE]
        if lower >= estimate:
            break
        heap[hole], hole = heap[child], child
    heap[hole] = label
