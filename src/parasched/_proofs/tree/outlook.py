"""The best measures that any completion of a partial schedule can have."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.scoring import (
    DUE_DISTANCE,
    EARLINESS,
    HIRE_SAVING,
    LOAD_VARIATION,
    MAKESPAN,
    POSSIBILITY,
    Scoring,
    centroid,
    largest,
    measure_totals,
    risk,
)
from parasched._kernel.shop import (
    DETERIORATION,
    DUE_LATE,
    LATE_WEIGHT,
    RELEASE,
    WEIGHT,
    Shop,
    can_run,
    column,
    learning_factor,
)
from parasched._kernel.struct import Flags1, Floats1, Floats2, Floats3, Ints2, Struct
from parasched._kernel.timing import CORNER, COSTS, COUNT, END, FLOW, LATE, SETUPS, Timeline
from parasched._kernel.tolerance import excess
from parasched._problem.instance import Instance
from parasched._proofs.plain_floors import least_setups, least_work


class Outlook(Struct):
    work: Floats3  # the least, by job, machine and corner
    setup: Floats2
    shortest: Floats2  # by corner and job: the least duration as written, for learning's bound
    by_length: Ints2
    makespan: Floats1
    mean_end: Floats1

    def __init__(self, instance: Instance) -> None:
        machines = range(instance.m)
        self.work = np.stack([least_work(instance, k) for k in machines], axis=1)
        self.setup = np.column_stack([np.minimum(*least_setups(instance, k)) for k in machines])
        self.shortest = np.nanmin(instance.duration, axis=1).T * (
            "experience" not in instance.effects
        )
        self.by_length = np.argsort(self.shortest, axis=1)
        self.makespan, self.mean_end = np.zeros((2, 4))


@internal
def look_ahead(
    outlook: Outlook, shop: Shop, line: Timeline, scoring: Scoring, placed: Flags1, first_open: int
) -> bool:
    """Raise the scoring's measures to a bound; False if some job has no machine left."""
    totals, measures = scoring.totals, scoring.measures
    for c in range(shop.corners):
        makespan, busy = largest(scoring.ends[c]), 0.0
        for job in range(shop.n):
            if placed[job]:
                continue
            end = weighted = cost = setup = np.inf
            release = shop.job[job, RELEASE]
            for k in range(first_open, shop.m):
                if can_run(shop, job, k):
                    gap = outlook.setup[job, k]
                    start = max(line.state[line.tail[k], END + CORNER * c] + gap, release)
                    work = outlook.work[job, k, c] + shop.job[job, DETERIORATION] * start
                    end, weighted = (
                        min(end, start + work),
                        min(weighted, (gap + work) / shop.pace[k]),
                    )
                    cost, setup = min(cost, shop.cost[job, column(shop.cost, k)]), min(setup, gap)
            if end == np.inf:
                return False
            makespan, busy = max(makespan, end), busy + weighted
            late = excess(end, shop.due[job, DUE_LATE, shop.corners - 1 - c])
            totals[FLOW + CORNER * c] += shop.job[job, WEIGHT] * (end - release)
            totals[LATE + CORNER * c] += shop.job[job, LATE_WEIGHT] * late
            totals[COSTS] += 0.0 if c else cost
            totals[SETUPS] += 0.0 if c else setup
        if shop.has_learning:
            busy = max(busy, _learnt_work(outlook, shop, line, placed, first_open, c))
        speed = 0.0
        for k in range(first_open, shop.m):
            busy, speed = busy + scoring.ends[c, k] / shop.pace[k], speed + 1.0 / shop.pace[k]
        # The open machines' ends, weighted by speed, have at least this mean.
        outlook.mean_end[c] = busy / speed * (1.0 - 1e-14)
        outlook.makespan[c] = max(makespan, outlook.mean_end[c])
    measure_totals(shop, scoring)
    top, last = outlook.makespan, shop.corners - 1
    measures[MAKESPAN] = centroid(top[0], top[1], top[2], top[3]) if last else top[0]
    mean_risk = risk(outlook.mean_end[max(0, last - 1)], outlook.mean_end[last], shop.reference)
    measures[POSSIBILITY] = max(measures[POSSIBILITY], min(1.0, mean_risk))
    measures[LOAD_VARIATION] = 0.0
    for k in range(shop.m):
        is_idle = line.link[line.tail[k], COUNT] == 0
        if k >= first_open:
            measures[HIRE_SAVING] += is_idle * shop.hire[k, 2]
        elif not last and (is_idle or not shop.waits):
            measures[LOAD_VARIATION] += top[0] - scoring.ends[0, k]
    if shop.waits:
        measures[EARLINESS] = measures[DUE_DISTANCE] = 0.0
    return True


@inlined
def _learnt_work(
    outlook: Outlook, shop: Shop, line: Timeline, placed: Flags1, first_open: int, corner: int
) -> float:
    """At best, all that is left runs on the fastest learner, shortest first."""
    position, learner, total = 0, first_open, 0.0
    for k in range(first_open, shop.m):
        position = max(position, line.link[line.tail[k], COUNT])
        learner = k if shop.learning[k] < shop.learning[learner] else learner
    for i in range(shop.n):
        job = outlook.by_length[corner, i]
        if not placed[job]:
            total += outlook.shortest[corner, job] * learning_factor(shop, learner, position)
            position += 1
    return total
