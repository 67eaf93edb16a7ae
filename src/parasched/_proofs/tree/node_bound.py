"""The lower bound at a node of the tree: each unplaced job counts as if it came next."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.schedule_state import ScheduleState, ready_time
from parasched._kernel.scoring import (
    DUE_DISTANCE,
    EARLINESS,
    HIRE_SAVING,
    LOAD_VARIATION,
    MAKESPAN,
    MAX_TARDINESS,
    POSSIBILITY,
    Scoring,
    count_node,
    largest,
    measure_totals,
    risk,
)
from parasched._kernel.shop import (
    DETERIORATION,
    EARLIEST,
    PLANNED,
    Shop,
    can_run,
    column,
    learning_factor,
    shop_of,
)
from parasched._kernel.step import (
    CORNER,
    COSTS,
    COUNT,
    DISTANCES,
    EARLY,
    END,
    LATEST,
    OVERRUN,
    OVERRUNS,
    SETUPS,
    Timeline,
    add_costs,
    centroid,
    run_in_shifts,
)
from parasched._kernel.struct import Flags1, Floats1, Floats2, Floats3, Ints1, Ints2, Struct
from parasched._problem.instance import Instance
from parasched._proofs.least_times import least_maximum, least_setups, least_terms, least_work

_TERM_CELLS, _MOST_STEPS = 50_000, 1000


class NodeBound(Struct):
    work: Floats3  # the least, by job, machine and corner
    setup: Floats2
    shortest: Floats2  # by corner and job: the least duration as written, for learning's bound
    by_length: Ints2
    topological: Ints1
    makespan: Floats1
    mean_end: Floats1
    # By least end in steps, and job: its least term of each sum and maximum, and its least overrun.
    terms: Floats3
    per_time: float
    floors: Floats1  # by maximum, if no job is sure to have a term
    peaks: Floats1
    holds_back: bool  # the jobs that are placed may yet be delayed

    def __init__(self, instance: Instance, horizon: float) -> None:
        machines = range(instance.m)
        self.work = np.stack([least_work(instance, k) for k in machines], axis=1)
        self.setup = np.column_stack([np.minimum(*least_setups(instance, k)) for k in machines])
        is_as_written = "experience" not in instance.effects and not instance.laws.states("work")
        self.shortest = np.nanmin(instance.duration, axis=1).T * is_as_written
        self.by_length = np.argsort(self.shortest, axis=1)
        self.topological, self.holds_back = instance.rules.topological, instance.holds_back
        self.makespan, self.mean_end = np.zeros((2, 4))
        if "formulas" in instance.effects:
            self._take_formulas(instance, horizon)

    def _take_formulas(self, instance: Instance, horizon: float) -> None:
        program, names = shop_of(instance).program, instance.measure_names
        steps = int(np.clip(_TERM_CELLS / (instance.n * instance.m), 2, _MOST_STEPS))
        self.per_time = steps / (horizon or 1.0)
        terms = least_terms(instance, np.arange(steps)[:, None] / self.per_time * (1 - 1e-9))
        terms["setup_time"] = np.broadcast_to(self.setup.min(axis=1), (steps, instance.n))
        own = [names[place] for place in (*program.sums, *program.maxima)]
        self.terms = np.stack([terms[name] for name in (*own, "overrun")], axis=-1)
        self.floors = np.array([least_maximum(instance, names[place]) for place in program.maxima])
        self.peaks = np.zeros(len(program.maxima))


@internal
def look_ahead(
    bound: NodeBound, schedule: ScheduleState, scoring: Scoring, placed: Flags1, first_open: int
) -> bool:
    """Raise the scoring's measures to a bound; False if some job has no machine left.

    While `first_open` is below 0, any job that is left may yet be skipped.
    """
    shop, line, measures, speed = schedule.shop, schedule.line, scoring.measures, 0.0
    counts_all, first_open = first_open >= 0, max(0, first_open)
    for c in range(shop.corners):
        bound.makespan[c], bound.mean_end[c] = largest(scoring.ends[c]), 0.0
    if shop.has_formulas:
        _begin_terms(bound, shop, scoring, placed, counts_all)
    for job in bound.topological[: shop.n * counts_all]:
        if not placed[job]:
            if not _time_at_best(bound, schedule, job, first_open):
                return False
            count_node(line, scoring, job, 1.0)
            worst = line.state[job, line.rules + LATEST] if scoring.wants_lateness else 0.0
            measures[MAX_TARDINESS] = max(measures[MAX_TARDINESS], worst)
    for k in range(first_open, shop.m):
        speed += 1.0 / shop.pace[k]
    for c in range(shop.corners):
        busy = bound.mean_end[c]
        if shop.has_learning and counts_all and not (shop.has_formulas and shop.corners == 4):
            busy = max(busy, _learnt_work(bound, shop, line, placed, first_open, c))
        for k in range(first_open, shop.m):
            busy += scoring.ends[0 if shop.has_formulas else c, k] / shop.pace[k]
        # The open machines' ends, weighted by speed, have at least this mean.
        bound.mean_end[c] = busy / speed * (1.0 - 1e-14)
        bound.makespan[c] = max(bound.makespan[c], bound.mean_end[c])
    measure_totals(shop, scoring)
    for i in range(len(shop.program.maxima)):
        peak = bound.peaks[i]
        measures[shop.program.maxima[i]] = peak if peak > -np.inf else bound.floors[i]
    top, last = bound.makespan, shop.corners - 1
    measures[MAKESPAN] = centroid(top[0], top[1], top[2], top[3]) if last else top[0]
    mean_risk = risk(bound.mean_end[max(0, last - 1)], bound.mean_end[last], shop.reference)
    measures[POSSIBILITY] = max(measures[POSSIBILITY], min(1.0, mean_risk))
    measures[LOAD_VARIATION] = 0.0
    for k in range(shop.m):
        is_idle = line.link[line.tail[k], COUNT] == 0
        if k >= first_open:
            measures[HIRE_SAVING] += is_idle * shop.hire[k, 2]
        elif not last and (is_idle or not shop.waits):
            measures[LOAD_VARIATION] += top[0] - scoring.ends[0, k]
    if shop.waits or bound.holds_back:
        measures[EARLINESS] = measures[DUE_DISTANCE] = 0.0
    return True


@internal
def _begin_terms(
    bound: NodeBound, shop: Shop, scoring: Scoring, placed: Flags1, counts_all: bool
) -> None:
    """The maxima so far, in their lowest corner; and what jobs that may yet run could take off."""
    sums = len(shop.program.sums)
    for i in range(len(bound.peaks)):
        bound.peaks[i] = np.inf
        for c in range(shop.corners):
            bound.peaks[i] = min(bound.peaks[i], largest(scoring.peaks[i, c]))
    for job in range(0 if counts_all else shop.n):
        for i in range(0 if placed[job] else sums * shop.corners):
            at = shop.width - sums * shop.corners + i
            scoring.totals[at] += min(0.0, bound.terms[0, job, i % sums])


@internal
def _add_terms(bound: NodeBound, shop: Shop, line: Timeline, job: np.uint64) -> None:
    """To an unplaced job's node, by its least end."""
    state, sums, end = line.state[job], len(shop.program.sums), line.state[job, END]
    terms = bound.terms[int(min(end * bound.per_time, len(bound.terms) - 1.0)), job]
    for i in range(sums * shop.corners):
        state[line.sums + i] = terms[i % sums]
    for i in range(len(bound.peaks)):
        bound.peaks[i] = max(bound.peaks[i], terms[sums + i])
    state[line.rules + OVERRUN] += terms[len(terms) - 1]
    state[line.rules + OVERRUNS] += terms[len(terms) - 1] > 0.0


@inlined
def _time_at_best(bound: NodeBound, schedule: ScheduleState, job: int, first_open: int) -> bool:
    """Write into an unplaced job's node the least of all that it could have."""
    shop, line, j = schedule.shop, schedule.line, np.uint64(job)
    state, rate, home, first_start = line.state[j], shop.job[j, DETERIORATION], -1, 0.0
    may_cross = shop.has_formulas and shop.corners == 4
    for c in range(shop.corners):
        first_start = first_end = busy = cost = least_setup = np.inf
        for k in range(first_open, shop.m):
            if not can_run(shop, job, k):
                continue
            setup, work, ready = bound.setup[j, k], bound.work[j, k, c], shop.job[j, EARLIEST]
            free = line.state[line.tail[k], END + CORNER * c]
            if may_cross:  # any corner may turn out to be the first
                work, free = bound.work[j, k, 0], _first_corner(line, line.tail[k])
            elif schedule.couplings.is_coupled:
                ready = max(ready, ready_time(schedule, job, k, c))
            start = max(free + setup, ready)
            end = start + work + rate * start
            busy = min(busy, (setup + work + rate * start) / shop.pace[k])
            if shop.has_calendars:
                start, end, _ = run_in_shifts(shop, j, k, (free, setup, ready, work))
            first_start, first_end = min(first_start, start), min(first_end, end)
            cost = min(cost, shop.cost[j, column(shop.cost, k)])
            least_setup = min(least_setup, setup)
            home = k if home < 0 or k == shop.rule[j, PLANNED] else home
        if first_end == np.inf:
            return False
        state[END + CORNER * c], state[SETUPS], state[COSTS] = first_end, least_setup, cost
        bound.makespan[c] = max(bound.makespan[c], first_end)
        bound.mean_end[c] = bound.mean_end[c] + busy
    add_costs(shop, line, (j, np.uint64(line.spare - 1), j), home, first_start)
    if shop.has_formulas:
        _add_terms(bound, shop, line, j)
    state[DISTANCES] = 0.0
    for c in range(shop.corners):
        state[EARLY + CORNER * c] = 0.0
    return True


@inlined
def _first_corner(line: Timeline, node: int) -> float:
    ends = line.state[node, END::CORNER]
    return min(min(ends[0], ends[1]), min(ends[2], ends[3]))


@inlined
def _learnt_work(
    bound: NodeBound, shop: Shop, line: Timeline, placed: Flags1, first_open: int, corner: int
) -> float:
    """At best, all that is left runs on the fastest learner, shortest first."""
    position, learner, total = 0, first_open, 0.0
    for k in range(first_open, shop.m):
        position = max(position, line.link[line.tail[k], COUNT])
        learner = k if shop.learning[k] < shop.learning[learner] else learner
    for i in range(shop.n):
        job = bound.by_length[corner, i]
        if not placed[job]:
            total += bound.shortest[corner, job] * learning_factor(shop, learner, position)
            position += 1
    return total
