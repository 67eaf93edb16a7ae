"""Simulated annealing with ejection chains, for a makespan that is a sum of durations and setups.

The makespan is flat under most moves. So it minimises a weighted sum of the loads, plus a
rising price on whatever exceeds a target just below the best makespan. A move is a chain of
jobs, each sent to its best position on another machine, where it may eject the next. Jobs that
its first plan skips stay skipped.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import finish, open_until
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import keep_plan
from parasched._kernel.random import Random, below, uniform
from parasched._kernel.scoring import differs
from parasched._kernel.shop import Shop, shop_of
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct
from parasched._problem.criterion import Criterion, Key, ranked
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched.heuristics._search.engine import between
from parasched.heuristics._search.neighbours import Neighbours, draw_machine
from parasched.heuristics._search.route_timing import RouteTimer, settle_routes, time_routes
from parasched.heuristics._search.routes import (
    LOADS,
    Routes,
    Times,
    best_insertion,
    duration,
    insert,
    is_held_up,
    move_segment,
    removal_gain,
    remove,
    sum_load,
)
from parasched.heuristics._search.thermostat import Thermostat, allowance, observe

_LONGEST_CHAIN, _EJECTING = 4, 0.5
_WEIGHT_GAIN, _WEIGHT_DECAY = 0.008, 0.0016
_REPRICING, _OVERRUN_PRICES = 1.1, (0.02, 1e6)
_POOLED = 4  # jobs of each machine
# In this order of single flips, every subset of the pool comes up once.
_GRAY_FLIPS = np.array([max(0, (i & -i).bit_length() - 1) for i in range(4**_POOLED)], np.uint8)
_JOB, _TARGET = range(2)


class LoadAnnealer(Struct):
    shop: Shop
    routes: Routes
    neighbours: Neighbours
    random: Random
    thermostat: Thermostat
    step: float  # the least improvement that is aimed at
    overload_price: float
    target: Floats1  # by machine, as a load
    reach: Floats1  # the same for the best makespan: a load beyond it is no better
    weight: Floats1
    until_reweighing: int
    overloaded: int  # the number of machines that reach the best makespan
    best: float
    best_overrun: float
    best_machine: Ints1
    best_position: Ints1
    chain: Ints2
    repartitions: bool  # some moves repartition two machines' jobs
    pool: Ints1
    shifts: Floats2  # by pooled job: what moving it does to each of the two loads
    # Where jobs can be held up: the present plan's true timing, and what that adds to its energy.
    is_held_up: bool
    timer: RouteTimer
    delay: Floats1
    overrun: float
    makespan: float
    overrun_price: float
    penalty: float

    def __init__(
        self,
        instance: Instance,
        criterion: Criterion,
        neighbours: Neighbours,
        random: Random,
        times: Times,
    ) -> None:
        self.instance, self.criterion, self.shop = instance, criterion, shop_of(instance)
        self.routes, self.neighbours, self.random = Routes(times), neighbours, random
        self.thermostat, self.is_held_up = Thermostat(), is_held_up(instance)
        if self.is_held_up:
            self.timer = RouteTimer(instance, criterion, self.routes)
        self.best_machine, self.best_position = np.zeros((2, times.n))
        self.target, self.reach, self.delay = np.zeros((3, times.m + 16))
        self.chain = np.zeros((_LONGEST_CHAIN + 2, 2))
        self.pool, self.shifts = np.zeros(2 * _POOLED), np.zeros((2 * _POOLED, 2))
        self.repartitions = not (times.has_setups or neighbours.favour) and times.m > 1
        self.is_score = LOADS.takes(instance, criterion.measures)
        self.natural_cycle = 100.0 * instance.n**3 + 1000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.routes.load_plan(plan)
        self.knows_score = self.is_score and not level
        self.best_machine[:], self.best_position[:] = plan.machine, self.routes.position_of
        self.best, self.best_overrun, self.overrun_price = np.inf, np.inf, 1.0
        self.skip_cost = float(self.instance.rules.skip_cost[plan.machine == SKIPPED].sum())
        if self.is_held_up:
            self.timer.begin(plan)
        jobs = self.routes.times.n
        # With few jobs to a machine, one job decides an overload, which must then cost more.
        coarseness = min(1.0, 4 * self.routes.times.m / jobs)
        self.prices = 0.3 + 3.7 * coarseness**2, 3 + 5 * coarseness**2
        hottest, span = 0.016 + 0.014 * coarseness + 0.7 / jobs, 55 - 35 * coarseness
        self.thermostat.begin(moves, jobs, heat, hottest * (0.3 if self.repartitions else 1), span)
        self.weight = np.ones(self.routes.times.m)
        self.run(0, 0.0)

    def run(self, moves: int, progress: float) -> None:
        times = self.routes.times
        self.thermostat.cool(progress)
        self.overload_price = between(*self.prices, progress)
        per_job = self.routes.load.sum() / times.n
        self.step = max(times.granularity, per_job * between(0.05, 1e-4, progress))
        _anneal(self, moves)

    def best_key(self) -> Key:
        """It claims no score where it only balances the loads for other goals, or for a tie."""
        score, levels = self.criterion.score, len(self.criterion.levels)
        measures = dict.fromkeys(score.weights, self.best) | {"skip_cost": self.skip_cost}
        is_known = self.knows_score and self.best < np.inf
        return ranked(self.best_overrun, [score.loss(measures)]) if is_known else (np.inf,) * levels

    def best_plan(self) -> Plan:
        times, machine = self.routes.times, self.best_machine
        if self.is_held_up and self.timer.is_coupled:
            return self.timer.interleaver.evaluator.best_plan()
        if times.first_extra is None:
            return Plan.from_positions(machine, self.best_position)
        return Plan.from_positions(machine, times.first_extra[np.arange(times.n), machine])


@compiled
def _anneal(annealer: LoadAnnealer, moves: int) -> None:
    routes, random = annealer.routes, annealer.random
    for k in range(routes.times.m):
        sum_load(routes, k)
    if annealer.is_held_up and annealer.best == np.inf:
        if not time_routes(annealer.timer):
            return
        _keep_timing(annealer)
    _note_best(annealer)
    for _ in range(moves):
        annealer.until_reweighing -= 1
        if annealer.until_reweighing < 0:
            _reweigh(annealer)
        job = below(random, routes.times.n)
        if routes.machine_of[job] == SKIPPED:
            continue
        budget = allowance(annealer.thermostat, random)
        most = budget + annealer.penalty  # since a move could at best remove all of that
        if routes.times.has_setups and (routes.times.m == 1 or below(random, 8) == 0):
            change = _try_reordering(annealer, job, most)
        elif annealer.repartitions and below(random, 2):
            change = _try_repartition(annealer, job, most)
        else:
            change = _try_chain(annealer, job, most)
        if annealer.is_held_up and change <= most:
            change = _add_hold_ups(annealer, change, budget)
        observe(annealer.thermostat, change, change <= budget)
        if change <= budget and (annealer.overloaded == 0 or annealer.is_held_up):
            _note_best(annealer)


@internal
def _add_hold_ups(annealer: LoadAnnealer, change: float, budget: float) -> float:
    """The whole change by a move that has been made. It is taken back if that is too much."""
    timer = annealer.timer
    is_possible = time_routes(timer)
    change += _penalty(annealer, timer.delay, timer.overrun) if is_possible else np.inf
    if change - annealer.penalty <= budget:
        _keep_timing(annealer)
    else:
        settle_routes(timer, False)
    return change - annealer.penalty


@internal
def _keep_timing(annealer: LoadAnnealer) -> None:
    settle_routes(annealer.timer, True)
    annealer.overrun, annealer.makespan = annealer.timer.overrun, annealer.timer.makespan
    for k in range(annealer.shop.m):
        annealer.delay[k] = annealer.timer.delay[k]


@internal
def _penalty(annealer: LoadAnnealer, delay: np.ndarray, overrun: float) -> float:
    load, total = annealer.routes.load, annealer.overrun_price * overrun
    for k in range(annealer.shop.m):
        if delay[k]:
            total += _energy(annealer, k, load[k] + delay[k]) - _energy(annealer, k, load[k])
    return total


@internal
def _reweigh(annealer: LoadAnnealer) -> None:
    """Time on a machine that stays overloaded grows dearer, until jobs move off it."""
    routes, weight, total = annealer.routes, annealer.weight, 0.0
    annealer.until_reweighing = 10 * routes.times.n
    for k in range(len(weight)):
        weight[k] += _WEIGHT_DECAY * (1.0 - weight[k])
        weight[k] *= 1.0 + _WEIGHT_GAIN * (routes.load[k] + annealer.delay[k] > annealer.target[k])
        total += weight[k]
    for k in range(len(weight)):
        weight[k] *= len(weight) / total
    if annealer.is_held_up:
        price = annealer.overrun_price * (_REPRICING if annealer.overrun else 1.0 / _REPRICING)
        annealer.overrun_price = min(max(price, _OVERRUN_PRICES[0]), _OVERRUN_PRICES[1])
        annealer.penalty = _penalty(annealer, annealer.delay, annealer.overrun)


@inlined
def _energy(annealer: LoadAnnealer, machine: int, load: float) -> float:
    return annealer.weight[machine] * (
        load + annealer.overload_price * max(0.0, load - annealer.target[np.uint64(machine)])
    )


@inlined
def _reaches_best(annealer: LoadAnnealer, machine: int) -> int:
    return annealer.routes.load[machine] > annealer.reach[machine]


@internal
def _note_best(annealer: LoadAnnealer) -> None:
    routes, shop, makespan = annealer.routes, annealer.shop, annealer.makespan
    for k in range(0 if annealer.is_held_up else shop.m):
        busy = routes.load[k] - routes.times.available[k]
        if routes.length[k]:
            makespan = max(makespan, finish(shop.calendars, k, shop.available[k], busy))
    is_best = makespan < annealer.best * (1.0 - 1e-12)
    if differs(annealer.overrun, annealer.best_overrun):
        is_best = annealer.overrun < annealer.best_overrun
    if is_best:
        annealer.best, annealer.best_overrun = makespan, annealer.overrun
        for k in range(shop.m):
            for position in range(1, 1 + routes.changed[k] * routes.length[k]):
                job = routes.jobs[k, position]
                annealer.best_machine[job], annealer.best_position[job] = k, position
            routes.changed[k] = 0
        if annealer.is_held_up and annealer.timer.is_coupled:
            keep_plan(annealer.timer.interleaver.evaluator)
    annealer.overloaded = 0
    for k in range(shop.m):
        annealer.target[k] = open_until(shop.calendars, k, max(0.0, annealer.best - annealer.step))
        reach = open_until(shop.calendars, k, annealer.best * (1.0 - 2e-12))
        annealer.reach[k] = reach * (1.0 + 1e-12)
        annealer.overloaded += _reaches_best(annealer, k)
    annealer.penalty = _penalty(annealer, annealer.delay, annealer.overrun)


@inlined
def _try_reordering(annealer: LoadAnnealer, job: int, budget: float) -> float:
    routes = annealer.routes
    k = routes.machine_of[job]
    load, target = routes.load[k], annealer.target[k]
    # The longest load that the budget pays for.
    ceiling = load + budget / annealer.weight[k]
    if ceiling > target:
        price = annealer.overload_price
        ceiling = ((_energy(annealer, k, load) + budget) / annealer.weight[k] + price * target) / (
            1.0 + price
        )
    annealer.overloaded -= _reaches_best(annealer, k)
    longer = move_segment(routes, annealer.random, job, ceiling - load)
    annealer.overloaded += _reaches_best(annealer, k)
    return _energy(annealer, k, load + longer) - _energy(annealer, k, load)


@inlined
def _try_chain(annealer: LoadAnnealer, job: int, budget: float) -> float:
    """The chain's change of energy, or enough of it to exceed the budget. Applied if within."""
    routes, random, chain = annealer.routes, annealer.random, annealer.chain
    times, home, first = routes.times, routes.machine_of[job], job
    relieved = routes.load[home] - removal_gain(routes, job)
    change = _energy(annealer, home, relieved) - _energy(annealer, home, routes.load[home])
    links = 0
    while job >= 0:
        k = home if links and below(random, 2) else draw_machine(annealer.neighbours, random, job)
        for earlier in range(links):
            if chain[earlier, _TARGET] == k:
                return np.inf
        if k == home and not links:
            return np.inf
        before, rest, leaving, ejected = routes.load[k], routes.load[k], -1, -1
        if k == home:
            before, rest, leaving = relieved, relieved, first
        elif routes.length[k] and links < _LONGEST_CHAIN and uniform(random) < _EJECTING:
            leaving = ejected = routes.jobs[k, 1 + below(random, routes.length[k])]
            rest -= removal_gain(routes, ejected)
        if routes.length[k] == (leaving >= 0):
            rest = times.available[k]
        rest += duration(times, job, k)
        # Setups seldom shorten a route, and the ejected job must run somewhere.
        least = change + _energy(annealer, k, rest) - _energy(annealer, k, before)
        least += times.shortest[ejected] if ejected >= 0 else 0.0
        if not least <= budget:
            return least
        if times.has_setups:
            rest += best_insertion(routes, job, k, leaving)[0]
        change += _energy(annealer, k, rest) - _energy(annealer, k, before)
        chain[links, _JOB], chain[links, _TARGET] = job, k
        links += 1
        job = ejected
    if change <= budget:
        _apply_chain(annealer, home, links)
    return change


@internal
def _apply_chain(annealer: LoadAnnealer, home: int, links: int) -> None:
    routes, chain = annealer.routes, annealer.chain
    is_open = chain[links - 1, _TARGET] != home
    chain[links, _TARGET] = home
    for i in range(links + is_open):
        annealer.overloaded -= _reaches_best(annealer, chain[i, _TARGET])
    for i in range(links):
        remove(routes, chain[i, _JOB])
    for i in range(links):
        insert(routes, chain[i, _JOB], chain[i, _TARGET])
    for i in range(links + is_open):
        annealer.overloaded += _reaches_best(annealer, chain[i, _TARGET])


@inlined
def _try_repartition(annealer: LoadAnnealer, job: int, budget: float) -> float:
    """Repartition a few jobs of two machines optimally, by trying all subsets in a Gray code."""
    routes, random, pool, shifts = annealer.routes, annealer.random, annealer.pool, annealer.shifts
    times, a = routes.times, routes.machine_of[job]
    b = int(np.int64(draw_machine(annealer.neighbours, random, job)))
    if a == b or not routes.length[b]:
        return np.inf
    size = 0
    for side in range(2):
        k = b if side else a
        length, sign = routes.length[k], 1.0 if k == a else -1.0
        # One job stays on the first machine, which rules out a mere exchange of the two.
        first = routes.position_of[job] if k == a else below(random, length)
        for i in range(min(_POOLED, length - (k == a))):
            pool[size] = routes.jobs[k, 1 + (first + i) % length]
            shifts[size, 0] = -sign * duration(times, pool[size], a)
            shifts[size, 1] = sign * duration(times, pool[size], b)
            size += shifts[size, 0] + shifts[size, 1] < np.inf
    load_a, load_b = routes.load[a], routes.load[b]
    before, least, chosen = _energy(annealer, a, load_a) + _energy(annealer, b, load_b), np.inf, 0
    for count in range(1, 1 << size):
        flipped = _GRAY_FLIPS[np.uint64(count)]
        load_a, load_b = load_a + shifts[flipped, 0], load_b + shifts[flipped, 1]
        shifts[flipped, 0], shifts[flipped, 1] = -shifts[flipped, 0], -shifts[flipped, 1]
        energy = _energy(annealer, a, load_a) + _energy(annealer, b, load_b)
        least, chosen = (energy, count) if energy < least else (least, chosen)
    if least - before <= budget:
        annealer.overloaded -= _reaches_best(annealer, a) + _reaches_best(annealer, b)
        for i in range(size):
            if (chosen ^ (chosen >> 1)) >> i & 1:
                target = a + b - routes.machine_of[pool[i]]
                remove(routes, pool[i])
                insert(routes, pool[i], target)
        annealer.overloaded += _reaches_best(annealer, a) + _reaches_best(annealer, b)
    return least - before
