"""Forward dynamic programming over schedules with tools, in order of time and with dominance.

A job starts no earlier than the one before. What is left then depends only on the jobs that are
placed and on when each resource is free, so a state that is ahead on all counts dominates.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.formula_step import timeline_for
from parasched._kernel.shop import Shop, can_run, shop_of
from parasched._kernel.step import END, FLOW, LATE, Timeline, place
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct
from parasched._problem.task import Task
from parasched._proofs.tools.state_bound import StateBound, least_makespan, least_sum, tools_free

# Columns of a layer's `values`; the resources' free times follow. A dominated state has no bound.
COST, BOUND, RANK, FREE = range(4)
# Columns of a layer's `links`. PLACED has a bit for each job, and NEXT is in the same bucket.
PLACED, PARENT, JOB, MACHINE, NEXT = range(5)
# Columns of `Growth.options`.
_START, _END, _COST, _JOB, _MACHINE = range(5)


class Growth(Struct):
    """Grows the layer in `values` and `links` from the one before."""

    shop: Shop
    line: Timeline
    state_bound: StateBound
    flow_price: float
    late_price: float
    cutoff: float
    worst_rank: float
    least_cut: float  # the least bound of any state that was not kept
    old_values: Floats2
    old_links: Ints2
    taken: int  # how many of the old states have been grown
    values: Floats2
    links: Ints2
    size: int
    heads: Ints1
    options: Floats2
    left: Floats1
    nodes: int

    def __init__(self, task: Task, state_bound: StateBound) -> None:
        self.shop = shop = shop_of(task.instance)
        self.line, self.state_bound, prices = (
            timeline_for(shop),
            state_bound,
            task.criterion.prices(),
        )
        self.flow_price, self.late_price = prices.get("flow_time", 0), prices.get("tardiness", 0)
        self.options = np.zeros((shop.n * shop.m, 5))
        self.left = np.zeros(state_bound.adds.shape[1])


@compiled
def grow(growth: Growth, nodes: int) -> None:
    """Go on for about this many new states, or until the old ones or the room are used up."""
    state_bound, limit, options = growth.state_bound, growth.nodes + nodes, growth.options
    while growth.taken < len(growth.old_links) and growth.nodes < limit:
        if growth.size + len(options) > len(growth.links):
            return
        old, placed = growth.old_values[growth.taken], growth.old_links[growth.taken, PLACED]
        for v in range(len(growth.left) if state_bound.makespan_price else 0):
            growth.left[v] = 0.0
            for job in range(growth.shop.n):
                growth.left[v] += 0.0 if placed >> job & 1 else state_bound.adds[job, v]
        count, first_end = _list_options(growth, old[FREE:], placed)
        for i in range(count):
            # Otherwise the job that can end first would lose nothing by going before this one.
            if options[i, _START] < first_end or options[i, _END] <= first_end:
                _try_option(growth, old, placed, options[i])
        growth.taken += 1


@inlined
def _list_options(growth: Growth, free: np.ndarray, placed: int) -> tuple[int, float]:
    shop, line, options = growth.shop, growth.line, growth.options
    count, first_end = 0, np.inf
    for job in range(shop.n):
        if placed >> job & 1:
            continue
        line.ready[0] = tools_free(growth.state_bound, free, job)
        for k in range(shop.m):
            if can_run(shop, job, k) and max(line.ready[0], free[k]) <= first_end:
                line.state[0, END] = free[k]
                place(shop, line, 1, 0, job, k)
                option, state = options[count], line.state[1]
                option[_START] = line.start[1]
                option[_END] = state[END]
                option[_JOB] = job
                option[_MACHINE] = k
                option[_COST] = growth.flow_price * state[FLOW] + growth.late_price * state[LATE]
                count, first_end = count + 1, min(first_end, state[END])
    return count, first_end


@inlined
def _try_option(growth: Growth, old: np.ndarray, placed: int, option: np.ndarray) -> None:
    state_bound = growth.state_bound
    new = growth.values[growth.size]
    job = int(option[_JOB])
    k = int(option[_MACHINE])
    growth.nodes += 1
    for r in range(FREE, len(new)):
        new[r] = max(old[r], option[_START])
    new[FREE + k] = option[_END]
    for i in range(state_bound.first_booked[job], state_bound.first_booked[job + 1]):
        new[FREE + state_bound.booked[i]] = option[_END]
    placed |= 1 << job
    bound = rank = new[COST] = old[COST] + option[_COST]
    if state_bound.has_multipliers:
        bound = rank = bound + least_sum(state_bound, new[FREE:], placed)
    if state_bound.makespan_price:
        makespan, norm = least_makespan(state_bound, new[FREE:], growth.left, job)
        bound = bound + state_bound.makespan_price * makespan
        rank = rank + state_bound.makespan_price * norm
    if bound >= growth.cutoff or rank > growth.worst_rank:
        growth.least_cut = min(growth.least_cut, bound)
        return
    link = growth.links[growth.size]
    new[BOUND], new[RANK] = bound, rank
    link[PLACED], link[PARENT], link[JOB], link[MACHINE] = placed, growth.taken, job, k
    growth.size += _enter(growth, growth.size)


@internal
def _enter(growth: Growth, state: int) -> bool:
    """False if a state of the layer dominates this one. Those that it dominates are struck out."""
    links, new, placed = growth.links, growth.values[state], growth.links[state, PLACED]
    mixed = np.uint64(placed) * np.uint64(0x9E3779B97F4A7C15)
    bucket = np.int64(mixed >> np.uint64(40)) & (len(growth.heads) - 1)
    other, previous = growth.heads[bucket], -1
    while other >= 0:
        is_behind, known = False, growth.values[other]
        if links[other, PLACED] == placed:
            is_ahead, is_behind, r = known[COST] <= new[COST], known[COST] >= new[COST], FREE
            while r < len(new) and (is_ahead or is_behind):
                is_ahead &= known[r] <= new[r]
                is_behind &= known[r] >= new[r]
                r += 1
            if is_ahead:
                return False
        if not is_behind:
            previous = other
        elif previous < 0:
            known[BOUND], growth.heads[bucket] = np.inf, links[other, NEXT]
        else:
            known[BOUND], links[previous, NEXT] = np.inf, links[other, NEXT]
        other = links[other, NEXT]
    links[state, NEXT], growth.heads[bucket] = growth.heads[bucket], state
    return True


@compiled
def index(growth: Growth) -> None:
    """Enter the layer's states afresh; none dominates another."""
    for bucket in range(len(growth.heads)):
        growth.heads[bucket] = -1
    for state in range(growth.size):
        _enter(growth, state)
