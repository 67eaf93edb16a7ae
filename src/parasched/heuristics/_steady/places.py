"""Each job's place in an old plan: how many jobs have left theirs, and the way back."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import below
from parasched._kernel.struct import Flags1, Ints1, Struct
from parasched._problem.baseline import Baseline, machine_for
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED
from parasched.heuristics._search.reordering import Mover, carry, widen

NEW = -2  # the home of a job that the old plan did not know


class Places(Struct):
    """`is_kept` and `loose` are of the present plan."""

    home: Ints1  # by job: its old machine, SKIPPED or NEW; or m, if it can no longer run there
    rank: Ints1  # its turn in the old plan
    is_kept: Flags1
    loose: Ints1  # the jobs that are new or have moved
    loose_count: int
    # For each queue's longest rising subsequence: by length from `first`, the job that ends it.
    first: Ints1
    length: Ints1
    tails: Ints1
    before: Ints1

    def __init__(self, instance: Instance, old: Baseline) -> None:
        home, rank = np.full(instance.n, NEW), np.full(instance.n, instance.n)
        for job in (instance.job_index[it] for it in old.skipped & instance.job_index.keys()):
            home[job] = SKIPPED if instance.rules.may_skip[job] else NEW
        for turn, (name, (machine, _)) in enumerate(old.rows.items()):
            job, k = instance.job_index[name], machine_for(instance, name, machine)
            home[job] = instance.m if k is None else k
            rank[job] = turn
        self.home, self.rank, self.length = home, rank, np.zeros(instance.m)
        self.is_kept, self.loose, self.tails, self.before = np.zeros((4, instance.n))
        self.first = np.append(0, np.bincount(home[home >= 0], minlength=instance.m).cumsum())


@internal
def count_moved(places: Places, trial: Evaluator) -> int:
    """A job that the old plan skipped counts if it runs now."""
    moved = 0
    for k in range(len(places.length)):
        places.length[k] = 0
    for job in trial.order:
        k, home = trial.machine[job], places.home[job]
        moved += home != NEW and not k == home == SKIPPED
        if k != home or k == SKIPPED:
            continue
        first = places.first[k]
        at = end = first + places.length[k]
        while at > first and places.rank[places.tails[at - 1]] > places.rank[job]:
            at -= 1
        places.tails[at], places.before[job] = job, places.tails[at - 1] if at > first else -1
        places.length[k] += at == end
        moved -= at == end
    return moved


@internal
def adopt_places(places: Places, trial: Evaluator) -> int:
    """Of a trial that has become the present plan. Returns how many of its jobs have moved."""
    moved, places.loose_count = count_moved(places, trial), 0
    for job in range(len(places.home)):
        places.is_kept[job] = trial.machine[job] == places.home[job] == SKIPPED
    for k in range(len(places.length)):
        job = places.tails[places.first[k] + places.length[k] - 1] if places.length[k] else -1
        while job >= 0:
            places.is_kept[job], job = 1, places.before[job]
    for job in range(len(places.home)):
        places.loose[places.loose_count] = job
        places.loose_count += 1 - places.is_kept[job]
    return moved


@internal
def send_back(places: Places, mover: Mover, job: int) -> bool:
    """Draft that, at times also for a moved job near it, or for those that it is linked to."""
    present, random, couplings = (
        mover.present,
        mover.random,
        mover.present.evaluator.schedule.couplings,
    )
    if not _may_go_back(places, job):
        return False
    here, lot = present.position_of[job], below(random, 4)
    present.first, present.last = here, here + 1
    for i in range(2 * (lot < 2)):
        links = couplings.followers if i else couplings.after
        for link in range(links.first[job], links.first[job + 1]):
            if _may_go_back(places, links.job[link]):
                _put_home(places, mover, links.job[link])
    _put_home(places, mover, job)
    for i in range(6 * (lot & 1)):
        near = here + below(random, 4 * present.shop.m + 1) - 2 * present.shop.m
        other = present.order[max(0, min(near, len(present.order) - 1))]
        other = present.following[job] if not i and below(random, 2) else other
        if other >= 0 and other != job and _may_go_back(places, other):
            _put_home(places, mover, other)
            break
    return True


@inlined
def _may_go_back(places: Places, job: int) -> bool:
    """Skipping a job concerns its followers too, and is left to the general moves."""
    return not places.is_kept[job] and 0 <= places.home[job] < len(places.length)


@internal
def _put_home(places: Places, mover: Mover, job: int) -> None:
    """Between the kept jobs of its old queue: near its old turn in the list, or its present one."""
    trial, home, rank = mover.present.evaluator, places.home[job], places.rank[job]
    low, high, turn, source, gap = 0, len(trial.order) - 1, 0, 0, 0
    for at, other in enumerate(trial.order):
        if other == job:
            source = at
            continue
        turn += places.rank[other] < rank
        if places.is_kept[other] and places.home[other] == home:
            low, high = (gap + 1, high) if places.rank[other] < rank else (low, min(high, gap))
        gap += 1
    lot = below(mover.random, 4)
    wanted = turn if lot > 1 else low + below(mover.random, 1 + abs(high - low)) if lot else source
    mover.stamp += 1
    mover.is_carried[job], trial.machine[job] = mover.stamp, home
    widen(mover.present, source)
    carry(mover, source, max(low, min(wanted, high)))
