"""The second stage of delayed acceptance in the loads engine: the true timing, by the step.

Hard limits, unbroken jobs and couplings only make a plan worse than its loads. So a move that the
loads allow is made, then timed, and taken back if it turns out too costly.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import open_until
from parasched._kernel.compiler import inlined, internal, signed
from parasched._kernel.couplings import couplings_of
from parasched._kernel.formula_step import timeline_for
from parasched._kernel.shop import Shop, is_in_turn, shop_of
from parasched._kernel.step import END, OVERRUN, Timeline, place
from parasched._kernel.struct import Floats1, Indices2, Ints1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched.heuristics._search.interleaving import Interleaver, score_interleaved
from parasched.heuristics._search.routes import Routes, sum_load
from parasched.heuristics._search.sequences import rows_for_jobs

_ROUNDING = 1e-6  # loads are summed in single precision


class RouteTimer(Struct):
    shop: Shop
    routes: Routes
    line: Timeline
    interleaver: Interleaver
    is_coupled: bool
    skipped: Ints1
    kept_jobs: Indices2  # the routes before the move
    kept_length: Ints1
    # Of the routes that were timed last: by how much each machine ends after its load.
    delay: Floats1
    overrun: float
    makespan: float

    def __init__(self, instance: Instance, criterion: Criterion, routes: Routes) -> None:
        self.shop, self.routes = shop, _ = shop_of(instance), routes
        self.line, self.is_coupled = timeline_for(shop), couplings_of(instance).is_coupled
        if self.is_coupled:
            self.interleaver = Interleaver(instance, criterion, self.line.hold)
        self.kept_jobs = rows_for_jobs(shop.m, shop.n + 2)
        self.kept_length, self.delay = np.zeros((2, shop.m))

    def begin(self, plan: Plan) -> None:
        self.skipped = np.flatnonzero(plan.machine == SKIPPED)
        if self.is_coupled:
            self.interleaver.evaluator.load_best(plan)


@internal
def time_routes(timer: RouteTimer) -> bool:
    """After a move, or after loading. False if the routes cannot run."""
    shop, routes, line, is_possible = timer.shop, timer.routes, timer.line, True
    for k in range(shop.m):
        if routes.touched[k]:
            is_possible &= _time_route(timer, k)
    if is_possible and timer.is_coupled:
        node = 2 * shop.n + shop.m
        for job in timer.skipped:
            place(shop, line, job, node, job, shop.m)
            node = job
        for k in range(shop.m + 1):
            timer.interleaver.tail[k] = line.tail[k] if k < shop.m else node
        is_possible = score_interleaved(timer.interleaver, line)
        line = timer.interleaver.evaluator.line
    timer.overrun = timer.makespan = 0.0
    for k in range(shop.m if is_possible else 0):
        state = line.state[np.uint64(line.tail[k])]
        delay = open_until(shop.calendars, k, state[END]) - routes.load[k]
        timer.delay[k] = delay if routes.length[k] and delay > _ROUNDING * routes.load[k] else 0.0
        timer.makespan = max(timer.makespan, state[END] if routes.length[k] else 0.0)
        timer.overrun += state[line.rules + OVERRUN] if line.rules else 0.0
    return is_possible and timer.overrun < np.inf


@internal
def _time_route(timer: RouteTimer, machine: int) -> bool:
    shop, routes, node, is_in_order = timer.shop, timer.routes, 2 * timer.shop.n + machine, True
    for i in range(routes.length[machine]):
        job = signed(routes.jobs[machine, i + 1])
        place(shop, timer.line, job, node, job, machine)
        node, is_in_order = job, is_in_order & is_in_turn(shop, job, machine, i)
    timer.line.tail[machine] = node
    return is_in_order


@inlined
def settle_routes(timer: RouteTimer, keeps: bool) -> None:
    """Keep the move, or take it back."""
    routes = timer.routes
    source, target = (routes.jobs, timer.kept_jobs) if keeps else (timer.kept_jobs, routes.jobs)
    for k in range(timer.shop.m):
        if not routes.touched[k]:
            continue
        length = routes.length[k] if keeps else timer.kept_length[k]
        routes.length[k], timer.kept_length[k], routes.touched[k] = length, length, 0
        for position in range(1, length + 1):
            target[k, position] = source[k, position]
            routes.machine_of[source[k, position]] = k
        if not keeps:
            sum_load(routes, k)
            _time_route(timer, k)
