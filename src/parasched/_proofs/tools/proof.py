"""Iterative beam search for jobs that share tools.

The states that a beam drops leave a lower bound behind, so a beam that is wide enough is a proof.
"""

from __future__ import annotations

import math

import numpy as np

from parasched._problem.checker import Checked, check
from parasched._problem.granularity import round_up, score_granularity
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched._problem.task import Outcome, Task
from parasched._proofs.relaxations.time_indexed import relax_slots
from parasched._proofs.tools.beam_layer import (
    BOUND,
    FREE,
    JOB,
    MACHINE,
    PARENT,
    RANK,
    Growth,
    grow,
    index,
)
from parasched._proofs.tools.state_bound import StateBound

BEAM = Scope("beam search", {"tools", "releases"}, {"flow_time", "tardiness", "makespan"})
_MAX_JOBS, _MAX_MACHINES, _NODES_PER_BURST = 62, 12, 20_000
_LAYER_BYTES, _WIDENING = 2 * 10**8, 3


def suits_beam(task: Task) -> bool:
    instance, criterion = task.instance, task.criterion
    is_small = instance.n <= _MAX_JOBS and instance.m <= _MAX_MACHINES and not instance.carries
    return is_small and criterion.score.is_linear and BEAM.takes(instance, criterion.measures)


def prove_by_beam(task: Task, best: Checked) -> Outcome:
    BEAM.require(task.instance, task.criterion.measures)
    beam = _Beam(task, best)
    width = 8
    while beam.lacking() > 0 and task.time_left():
        before = task.time_left()
        beam.sweep(width)
        # The last beam is as wide as the time allows; a sweep slows a little more than it widens.
        affordable = (
            0.7 * task.time_left() / max(before - task.time_left(), 1e-6)
            if before < math.inf
            else math.inf
        )
        wider = min(
            beam.widest, int(width * (affordable if affordable < 2.5 * _WIDENING else _WIDENING))
        )
        if wider <= width // 2 or width == beam.widest:
            break
        width = wider
    return Outcome(beam.best)


class _Beam:
    def __init__(self, task: Task, best: Checked) -> None:
        self.task, self.best, criterion = task, best, task.criterion
        self.granularity = score_granularity(task.instance, criterion)
        self.offset = criterion.score.loss(dict.fromkeys(criterion.score.weights, 0.0))
        self._raise_bound(criterion.least_loss(task.lower_bounds))
        relaxation = relax_slots(task, best, dict(task.lower_bounds))
        for bound in (
            relaxation.bounds(task.share(0.3)) if criterion.measures - {"makespan"} else ()
        ):
            self._raise_bound(bound)
        self.growth = Growth(task, StateBound(task, relaxation))
        self.columns = FREE + len(self.growth.state_bound.opening)
        self.widest = _LAYER_BYTES // (16 * (self.columns + 5) + 12 * task.instance.n)

    def _raise_bound(self, bound: float) -> None:
        self.task.bound.raise_to(min(self.best.loss, max(bound, round_up(bound, self.granularity))))

    def lacking(self) -> float:
        """How far the bound is from proving the best loss so far."""
        known = min(self.best.loss, self.task.bound.reached)
        return (
            known
            - max(self.granularity * (1 - 1e-3), 1e-7 * self.task.bound.size_of(known))
            - self.task.bound.value
        )

    def sweep(self, width: int) -> None:
        """Seek a better schedule, keeping this many states in each layer."""
        task, growth, before = self.task, self.growth, self.growth.nodes
        growth.cutoff, growth.least_cut = task.bound.value + self.lacking() - self.offset, math.inf
        room = 2 * width + len(growth.options)
        growth.values, growth.links = np.empty((room, self.columns)), np.empty((room, 5), np.int64)
        growth.old_values = np.append(np.zeros(FREE), growth.state_bound.opening)[None]
        growth.old_links = np.zeros((1, 5))
        layers: list[np.ndarray] = []
        while len(layers) < task.instance.n and len(growth.old_links):
            growth.taken, growth.size, growth.worst_rank = 0, 0, math.inf
            growth.heads = np.full(1 << (8 * len(growth.old_links)).bit_length(), -1)
            while growth.taken < len(growth.old_links):
                if not task.time_left() or self.lacking() <= 0:
                    return
                if growth.size >= 2 * width:
                    self._thin_out(width)
                    index(growth)
                grow(growth, _NODES_PER_BURST)
            self._thin_out(width)
            growth.old_values = growth.values[: growth.size].copy()
            growth.old_links = growth.links[: growth.size].copy()
            layers.append(growth.old_links[:, [PARENT, JOB, MACHINE]].astype(np.int32))
        if len(growth.old_links):
            self._take_best(layers)
        self._raise_bound(self.offset + growth.least_cut * (1 - 1e-11))
        task.monitor.evaluations += growth.nodes - before

    def _thin_out(self, width: int) -> None:
        """Keep the best ranks, in their order, so that the next layer meets its best early."""
        growth = self.growth
        values = growth.values[: growth.size]
        alive = np.flatnonzero(values[:, BOUND] < math.inf)
        alive = alive[np.argsort(values[alive, RANK])]
        if len(alive) > width:
            growth.least_cut = min(growth.least_cut, values[alive[width:], BOUND].min())
            growth.worst_rank = values[alive[width - 1], RANK]
        kept = alive[:width]
        growth.size = len(kept)
        growth.values[: len(kept)], growth.links[: len(kept)] = values[kept], growth.links[kept]

    def _take_best(self, layers: list[np.ndarray]) -> None:
        task, bounds = self.task, self.growth.old_values[:, BOUND]
        self.growth.least_cut = min(self.growth.least_cut, bounds.min())
        state, pairs = bounds.argmin(), []
        for layer in reversed(layers):
            state, job, machine = layer[state].tolist()
            pairs.append((job, machine))
        found = check(task.instance, Plan.from_pairs(reversed(pairs)), task.criterion)
        self.best = found if found.beats(self.best) else self.best
        task.record(self.best.loss, self.best.plan)
        task.mailbox.to_search.append(found.plan)
