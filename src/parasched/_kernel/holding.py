"""Holds for one machine's sequence, by a shortest path over the jobs and a grid of their ends.

Each cell of the grid keeps its cheapest timing, unless an earlier one is as cheap and could be held
as long. That gives the best holds where times lie on the grid and no state depends on them, and
good ones elsewhere.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.scoring import (
    DUE_DISTANCE,
    EARLINESS,
    MAKESPAN,
    added_cost,
    price_list,
)
from parasched._kernel.shop import Shop
from parasched._kernel.step import (
    COUNT,
    DISTANCES,
    EARLY,
    END,
    JOB,
    OVERRUN,
    PREVIOUS,
    SETUPS,
    Timeline,
    copy_node,
    place,
)
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion

_Cost = tuple[float, float]  # the overrun, and then the loss


class Holding(Struct):
    """Its labels are the timeline's spare nodes: two rows of cells, and one for a trial."""

    prices: Floats1
    stride: float  # the time that a cell covers
    chain: Ints1
    costs: Floats2  # by label
    natural: Floats1  # by cell, when the job would start behind that label without a hold
    parent: Ints2  # by place in the sequence and cell
    chosen: Floats2

    def __init__(self, shop: Shop, criterion: Criterion) -> None:
        cells = shop.hold_cells
        self.prices = price_list(shop, criterion.prices())
        self.stride = shop.hold_step * np.ceil((shop.holds + 1) / max(1, cells - 1))
        self.chain, self.natural = np.zeros(shop.n), np.zeros(cells)
        self.costs = np.zeros((2 * cells, 2))
        self.parent, self.chosen = np.zeros((shop.n, cells), np.int64), np.zeros((shop.n, cells))


@compiled
def plan_holds(shop: Shop, line: Timeline, it: Holding, machine: int, tail: int) -> None:
    """Set `line.hold` for the jobs up to the node `tail`. Their nodes stay as they are."""
    count, node, cells = line.link[tail, COUNT], tail, shop.hold_cells
    for i in range(count - 1, -1, -1):
        it.chain[i], node = node, line.link[node, PREVIOUS]
    it.costs[:] = np.inf
    it.costs[cells, 0] = it.costs[cells, 1] = line.ready[0] = line.setup_ready[0] = 0.0
    copy_node(line, node, line, line.spare + cells)
    for i in range(count):
        _extend(shop, line, it, machine, i)
        own, following = it.chain[i], it.chain[min(i + 1, count - 1)]
        setup = line.state[following, SETUPS] - line.state[own, SETUPS]
        _drop_dominated(shop, line, it, cells * (i & 1), setup)
    latest, row = 0.0, cells * ((count - 1) & 1)
    for k in range(shop.m):
        latest = max(latest, line.state[line.tail[k], END] if k != machine else 0.0)
    best, least = 0, (np.inf, np.inf)
    for cell in range(cells):
        longer = max(0.0, line.state[line.spare + row + cell, END] - latest)
        cost = it.costs[row + cell, 0], it.costs[row + cell, 1] + it.prices[MAKESPAN] * longer
        if _is_cheaper(cost, least):
            best, least = cell, cost
    for i in range(count - 1, -1, -1):
        line.hold[line.link[it.chain[i], JOB]], best = it.chosen[i, best], it.parent[i, best]


@inlined
def next_hold(shop: Shop, line: Timeline, steps: float) -> float:
    """In steps, the next hold that would change the timing of the job that was placed last."""
    steps = max(steps + 1.0, np.floor(line.done_from[0] / shop.hold_step))
    return steps + (steps * shop.hold_step <= line.done_from[0])


@inlined
def _is_cheaper(cost: _Cost, other: _Cost) -> bool:
    """By more than rounding, so that nobody is held for nothing."""
    if cost[0] != other[0]:
        return cost[0] < other[0]
    return cost[1] + 1e-12 * abs(cost[1]) < other[1]


@inlined
def _extend(shop: Shop, line: Timeline, it: Holding, machine: int, i: int) -> None:
    """Fill one row with the job at this place, behind the labels of the other row."""
    cells, job, trial = (
        shop.hold_cells,
        line.link[it.chain[i], JOB],
        line.spare + 2 * shop.hold_cells,
    )
    row, old = cells * (i & 1), cells * (1 - (i & 1))
    it.costs[row : row + cells] = np.inf
    origin, hold, behind = np.nan, 0.0, -1
    # First each label without a hold; then each hold behind the cheapest label that it holds up.
    for turn in range(2 * cells):
        if turn < cells:
            parent, it.natural[turn] = turn, np.inf
            if it.costs[old + turn, 0] == np.inf:
                continue
            behind = turn if behind < 0 else behind
        else:
            first = (np.floor(it.natural[behind] / it.stride) + 1.0) * it.stride
            hold = first if turn == cells else hold + it.stride
            hold = np.rint(hold / shop.hold_step) * shop.hold_step
            if hold > shop.holds * shop.hold_step:
                break
            for later in range(behind + 1, cells):
                if hold <= it.natural[later] < np.inf:
                    break
                behind = later if it.natural[later] < np.inf else behind
            parent = behind
        line.hold[job], before = hold, line.spare + old + parent
        place(shop, line, trial, before, job, machine)
        loss = it.costs[old + parent, 1] + cost_of_job(shop, line, trial, it.prices)
        cost, end = (line.state[trial, line.rules + OVERRUN], loss), line.state[trial, END]
        if turn < cells:
            it.natural[turn], origin = line.start[trial], end if origin != origin else origin
        cell = int(min(max(0.0, np.ceil((end - origin) / it.stride - 1e-9)), cells - 1.0))
        if _is_cheaper(cost, (it.costs[row + cell, 0], it.costs[row + cell, 1])):
            it.costs[row + cell, 0], it.costs[row + cell, 1] = cost
            it.parent[i, cell], it.chosen[i, cell] = parent, hold
            copy_node(line, trial, line, line.spare + row + cell)
            # Experience walks back through the nodes, and the labels behind this one will be gone.
            line.link[line.spare + row + cell, PREVIOUS] = line.link[it.chain[i], PREVIOUS]


@inlined
def _drop_dominated(shop: Shop, line: Timeline, it: Holding, row: int, setup: float) -> None:
    """No hold starts the next job as late as a label does whose setup ends after the last hold."""
    least = np.inf, np.inf
    for cell in range(row, row + shop.hold_cells):
        if _is_cheaper((it.costs[cell, 0], it.costs[cell, 1]), least):
            least = it.costs[cell, 0], it.costs[cell, 1]
        elif line.state[line.spare + cell, END] + setup <= shop.holds * shop.hold_step:
            it.costs[cell, 0] = np.inf


@inlined
def cost_of_job(shop: Shop, line: Timeline, node: int, prices: np.ndarray) -> float:
    """What a node's job adds to all the sums of a linear score."""
    new, old = line.state[node], line.state[line.link[node, PREVIOUS]]
    cost = added_cost(shop, line, node, prices) + prices[EARLINESS] * (new[EARLY] - old[EARLY])
    return cost + prices[DUE_DISTANCE] * (new[DISTANCES] - old[DISTANCES])
