"""`mopso`: the multi-objective swarm of Torabi et al., with an archive for every particle.

Fuzzy goals are compared by their centroids. The paper's distance √(x² + 1/9) from the origin
to a triangle's centroid grows with x, so it gives the same order.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.random import below, uniform
from parasched._kernel.scoring import signed
from parasched._kernel.shop import can_run
from parasched._kernel.struct import Floats2, Ints1, Singles2, Struct
from parasched._problem.front import FrontOutcome, checked_front
from parasched._problem.limits import check_bytes
from parasched._problem.task import Task
from parasched.heuristics._archives import Archives, claim, covers, empty, offer, release
from parasched.heuristics._published.driver import Course, drive
from parasched.heuristics._published.encodings import fractions_of
from parasched.heuristics._published.leaders import allot_leaders, farthest
from parasched.heuristics._published.operators import copy
from parasched.heuristics._published.sorting import argsort
from parasched.heuristics._published.trial import Trial, score

_POOL_BYTES, _MOST_SLOTS = 2**29, 2**15
# Overflowed goals count as this, which keeps distances between them defined.
_WORST = 1e300


class ParetoSwarm(Struct):
    """A position has an entry for each job and machine, job by job.

    Archive i is particle i's, and the last one, number `size`, is the swarm's.
    """

    trial: Trial
    archives: Archives
    size: int
    is_conventional: bool
    only_launches: bool
    inertia: float
    damping: float
    weight: float
    c1: float
    c2: float
    top_position: float
    top_speed: float
    position: Singles2
    velocity: Singles2
    values: Floats2
    leader: Ints1
    quota: Ints1

    def __init__(self, task: Task) -> None:
        params, n, m = task.params, task.instance.n, task.instance.m
        size, goals, slot_bytes = params["population"], len(task.instance.goals), 4 * n * (m + 2)
        slots = max(3 * size + 2, min(_MOST_SLOTS, _POOL_BYTES // (slot_bytes + 4 * size)))
        needed = (2 * size + slots) * slot_bytes + 4 * size * slots
        check_bytes(needed, f"the particles and archives of a population of {size}")
        self.trial, self.size = Trial(task, size), size
        self.archives = Archives(size + 1, slots, n, n * m, goals)
        self.inertia, self.damping = params["inertia"], params["damping"]
        self.c1, self.c2 = params["c1"], params["c2"]
        self.top_position, self.top_speed = params["max_position"], params["max_velocity"]
        self.position, self.velocity = np.zeros((2, size, n * m), dtype=np.float32)
        self.values = np.zeros((size, goals))
        self.leader, self.quota = np.full(size, -1), np.zeros(size)
        for i, plan in enumerate(self.trial.starts):
            entries = self.position[i].reshape(n, m)
            entries[:] = 0.75 * self.top_position
            entries[np.arange(n), plan.machine] = 0.5 * self.top_position * fractions_of(plan)


def mopso(task: Task) -> FrontOutcome:
    return fly(task, ParetoSwarm(task))


def fly(task: Task, swarm: ParetoSwarm) -> FrontOutcome:
    archives, instance = swarm.archives, task.instance
    # About what it takes to check and describe one schedule of the front.
    per_plan = 2e-3 * instance.waits + 2e-4 + instance.n * (3e-4 if instance.waits else 4e-5)

    def is_done() -> bool:
        plans = archives.count[swarm.size] + len(task.starts)
        return not archives.free_count or task.time_left() < plans * per_plan

    drive(task, Course(_advance, swarm, swarm.size, task.params["generations"]), is_done)
    plans = map(swarm.trial.evaluator.with_holds, map(archives.plan, archives.slots(swarm.size)))
    return FrontOutcome(checked_front(task, [*task.starts, *plans]))


@compiled
def _advance(swarm: ParetoSwarm, steps: int) -> None:
    trial = swarm.trial
    for _ in range(steps):
        if not swarm.archives.free_count:
            return
        i = trial.step % swarm.size
        if trial.step < swarm.size or swarm.only_launches:
            _launch(swarm, i)
        else:
            if i == 0:
                _open_generation(swarm)
            _move(swarm, i)
        decode_matrix(trial, swarm.position[i])
        score(trial)
        _remember(swarm, i)
        trial.step += 1


@inlined
def _launch(swarm: ParetoSwarm, i: int) -> None:
    random = swarm.trial.random
    empty(swarm.archives, i)
    for d in range(swarm.position.shape[1]):
        if swarm.trial.step >= swarm.trial.seeded:
            swarm.position[i, d] = swarm.top_position * uniform(random)
        swarm.velocity[i, d] = swarm.top_speed * (2.0 * uniform(random) - 1.0)


@internal
def _open_generation(swarm: ParetoSwarm) -> None:
    archives, size = swarm.archives, swarm.size
    swarm.weight = swarm.inertia if swarm.trial.step == size else swarm.weight * swarm.damping
    for i in range(size):
        if swarm.leader[i] >= 0:
            release(archives, swarm.leader[i])
        if swarm.is_conventional:
            drawn = below(swarm.trial.random, archives.count[size])
            swarm.leader[i] = archives.members[size, drawn]
    if not swarm.is_conventional:
        allot_leaders(archives, size, swarm.values, swarm.quota, swarm.leader)
    # A leader serves for the whole generation, even if it drops out of the archive.
    for i in range(size):
        archives.holders[swarm.leader[i]] += 1


@internal
def _move(swarm: ParetoSwarm, i: int) -> None:
    """Equations (13) and (14). Walls reflect, since entries that stuck to them would tie."""
    archives, random, top = swarm.archives, swarm.trial.random, swarm.top_position
    own = archives.position[farthest(archives, i, swarm.leader[i])]
    leader, position = archives.position[swarm.leader[i]], swarm.position[i]
    for d in range(len(position)):
        speed = swarm.weight * swarm.velocity[i, d]
        speed += swarm.c1 * uniform(random) * (own[d] - position[d])
        speed += swarm.c2 * uniform(random) * (leader[d] - position[d])
        speed = max(-swarm.top_speed, min(swarm.top_speed, speed))
        # Slower than this, single precision turns subnormal, which is slow to compute with.
        swarm.velocity[i, d] = speed if abs(speed) > 1e-30 else 0.0
        there = abs(position[d] + speed)
        position[d] = max(0.0, min(there, 2.0 * top - there))


@internal
def decode_matrix(trial: Trial, position: np.ndarray) -> None:
    """A job runs where its entry is least, and those entries order all jobs."""
    evaluator, shop = trial.evaluator, trial.evaluator.shop
    for job in range(shop.n):
        chosen, least = 0, np.inf
        for k in range(shop.m):
            if position[job * shop.m + k] < least and can_run(shop, job, k):
                chosen, least = k, position[job * shop.m + k]
        evaluator.machine[job], trial.keys[job] = chosen, least
    argsort(trial.keys, evaluator.order, trial.spare, shop.n)


@internal
def _remember(swarm: ParetoSwarm, i: int) -> None:
    """Offer the schedule that was just scored to the particle's archive and the swarm's."""
    archives, trial, evaluator = swarm.archives, swarm.trial, swarm.trial.evaluator
    slot = claim(archives)
    for g in range(len(archives.scale)):
        value = signed(evaluator.scoring, evaluator.scoring.goals[g]) + evaluator.scoring.surcharge
        archives.values[slot, g] = swarm.values[i, g] = value if value < _WORST else _WORST
    if not swarm.is_conventional or _replaces_own_best(swarm, i, slot):
        offer(archives, i, slot)
    if offer(archives, swarm.size, slot):
        trial.progress_step = trial.step
    if archives.holders[slot] > 1:
        copy(swarm.position[i], archives.position[slot])
        for turn, job in enumerate(evaluator.order):
            archives.turn[slot, job] = turn
        copy(evaluator.machine, archives.machine[slot])
    release(archives, slot)


@inlined
def _replaces_own_best(swarm: ParetoSwarm, i: int, slot: int) -> bool:
    """Make room in an archive of one: for a better solution, or by a coin if neither is."""
    archives = swarm.archives
    if archives.count[i] and not covers(archives, slot, archives.members[i, 0]):
        if covers(archives, archives.members[i, 0], slot) or below(swarm.trial.random, 2):
            return False
    empty(archives, i)
    return True
