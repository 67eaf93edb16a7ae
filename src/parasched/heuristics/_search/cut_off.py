"""Early cut-off under formulas: a lower bound on a trial whose last jobs have not been timed.

Once a job of the unchanged tail ends no better than it did, by what the formulas are shown to need,
the later jobs cost at least what they did. Where nothing can absorb a delay, they all bear it too.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.shop import DUE, LATE_WEIGHT, WEIGHT, Shop
from parasched._kernel.step import COUNT, END, FLOW, LATE, LATEST, PREVIOUS, Timeline, copy_node
from parasched._kernel.struct import Floats2, Ints1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.effects import COUPLING
from parasched._problem.formula_order import LESS, MORE, order_of, signs_of
from parasched._problem.instance import Instance
from parasched._problem.scope import UNTIMED

# The measures that an earlier tail lowers by no more than its slope.
_CONVEX = UNTIMED | {"makespan", "flow_time", "tardiness", "skip_cost", "moved_jobs"}


def can_cut_off(instance: Instance) -> bool:
    is_alone = not (instance.carries or instance.effects & {"experience", *COUPLING})
    return "formulas" in instance.effects and is_alone


class CutOff(Struct):
    needs: Ints1  # by state
    counts: bool
    is_regular: bool
    keeps_delay: bool
    keeps_lead: bool  # an earlier tail also changes nothing but its ends
    slopes: Floats2  # by node, the weights so far: of the flow time, and of the jobs that are late

    def __init__(self, instance: Instance, criterion: Criterion) -> None:
        laws, measures = instance.laws, criterion.measures
        order, growth = order_of(instance, measures), signs_of(instance).growth
        self.needs, self.counts = np.array([*order.states.values()]), order.counts
        self.is_regular = order.is_regular
        may_idle = instance.effects & {"calendars", "holds"} or instance.earliest_start.any()
        self.keeps_delay = order.is_regular and not may_idle and np.min(growth.low) >= 0
        is_timed = laws.names() & {"free", "start", "end"} or instance.deterioration.any()
        is_convex = (
            measures <= {*_CONVEX, *laws.terms} and np.isinf(instance.rules.latest_end).all()
        )
        self.keeps_lead = self.keeps_delay and is_convex and not is_timed
        self.slopes = np.zeros((2 * instance.n + instance.m + 1, 2))


@inlined
def note_slopes(it: CutOff, shop: Shop, line: Timeline, job: int) -> None:
    """Of a job that has just been timed in its own node."""
    before, is_late = (
        it.slopes[line.link[job, PREVIOUS]],
        line.state[job, END] > shop.rule[job, DUE],
    )
    it.slopes[job, 0] = before[0] + shop.job[job, WEIGHT]
    it.slopes[job, 1] = before[1] + shop.job[job, LATE_WEIGHT] * is_late


@inlined
def is_no_better(it: CutOff, line: Timeline, trial: int, present: int) -> bool:
    """Of two nodes of one job."""
    new, old = np.uint64(trial), np.uint64(present)
    delay = line.state[new, END] - line.state[old, END]
    if not (delay == 0.0 or it.keeps_lead or (delay > 0.0 and it.is_regular)):
        return False
    for i in range(len(it.needs)):
        change = line.memory[new, 0, i] - line.memory[old, 0, i]
        if change and it.needs[i] & (LESS if change < 0.0 else MORE):
            return False
    return not it.counts or line.link[new, COUNT] == line.link[old, COUNT]


@internal
def splice(it: CutOff, line: Timeline, nodes: tuple[int, int, int], target: int) -> None:
    """Write the least totals of a trial's node, with the jobs from its present one to the tail."""
    (trial, present, tail), state = nodes, line.state
    copy_node(line, trial, line, target)
    for i in range(state.shape[1]):
        state[target, i] += state[tail, i] - state[present, i]
    delay = state[trial, END] - state[present, END] if it.keeps_delay else 0.0
    state[target, END] = state[tail, END] + delay
    state[target, FLOW] += delay * (it.slopes[tail, 0] - it.slopes[present, 0])
    state[target, LATE] += delay * (it.slopes[tail, 1] - it.slopes[present, 1])
    # A maximum that rose after the present node is one of the later jobs'.
    at = line.rules + LATEST
    state[target, at] = max(
        state[trial, at], state[tail, at] * (state[tail, at] > state[present, at])
    )
    for i in range(len(it.needs), line.memory.shape[2]):
        if line.memory[tail, 0, i] > line.memory[present, 0, i]:
            line.memory[target, 0, i] = max(line.memory[target, 0, i], line.memory[tail, 0, i])
