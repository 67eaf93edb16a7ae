"""The coupled engine on a tether, with a move that sends a job back to its old place."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.evaluator import Evaluator, evaluate
from parasched._kernel.random import below
from parasched._kernel.scoring import loss
from parasched._kernel.step import END
from parasched._problem.plan import SKIPPED
from parasched.heuristics._search.coupled import (
    CoupledAnnealer,
    drop_trial,
    is_drafted,
    is_scored,
    take_trial,
)
from parasched.heuristics._search.judge import reprices
from parasched.heuristics._search.reordering import Mover, carry, widen
from parasched.heuristics._steady.places import Places, count_in, may_go_back
from parasched.heuristics._steady.tether import (
    Tether,
    budget_for,
    draw_job,
    is_accepted,
    is_new_best,
    save_list,
)


@compiled
def anneal_list(tether: Tether, engine: CoupledAnnealer, moves: int) -> None:
    """The engine has just timed the present plan."""
    judge = engine.judge
    _adopt(tether, engine)
    for _ in range(moves if judge.overrun < np.inf else 0):
        reprices(judge)
        budget = -np.inf
        if _is_drafted(tether, engine):
            budget = budget_for(tether, _count(tether.places, engine.evaluator) - tether.moved)
        is_timed = budget > -np.inf and is_scored(engine, budget)
        if is_timed and not _dawdles(tether, engine) and is_accepted(tether, judge, budget):
            take_trial(engine)
            _adopt(tether, engine)
        else:
            drop_trial(engine)
    evaluate(engine.evaluator)  # for the starts to sort by


@inlined
def _is_drafted(tether: Tether, engine: CoupledAnnealer) -> bool:
    job, goes_back = draw_job(tether, engine.judge)
    if goes_back:
        if engine.present.shop.has_holds:
            engine.holder.count = 0
        return _send_back(tether.places, engine.mover, job)
    engine.mover.chosen = engine.present.position_of[job if job >= 0 else _some_job(engine)]
    return is_drafted(engine)


@inlined
def _dawdles(tether: Tether, engine: CoupledAnnealer) -> bool:
    if not tether.hurries or loss(engine.judge.scoring) < tether.loss:
        return False
    return _sum_of_ends(engine.evaluator) > tether.ends


@internal
def _sum_of_ends(trial: Evaluator) -> float:
    ends = 0.0
    for job, machine in enumerate(trial.machine):
        ends += trial.line.state[trial.schedule.node_of[job], END] if machine != SKIPPED else 0.0
    return ends


@inlined
def _some_job(engine: CoupledAnnealer) -> int:
    """Where the makespan counts, often one of the machine that ends last."""
    shop, random, job = engine.present.shop, engine.mover.random, 0
    for _ in range(shop.m if engine.judge.critical >= 0 else 1):
        job = below(random, shop.n)
        if engine.present.machine[job] == engine.judge.critical:
            break
    return job


@internal
def _count(places: Places, trial: Evaluator) -> int:
    """The jobs that have moved."""
    for k in range(len(places.length)):
        places.length[k] = 0
    for job in trial.order:
        count_in(places, job, trial.shop.m if trial.machine[job] == SKIPPED else trial.machine[job])
    moved = places.known
    for length in places.length:
        moved -= length
    return moved


@internal
def _adopt(tether: Tether, engine: CoupledAnnealer) -> None:
    _count(tether.places, engine.evaluator)
    tether.ends = _sum_of_ends(engine.evaluator) if tether.hurries else 0.0
    if is_new_best(tether, engine.judge):
        save_list(tether, engine.evaluator)


@internal
def _send_back(places: Places, mover: Mover, job: int) -> bool:
    """Draft that, at times also for a moved job near it, or for those that it is linked to."""
    present, random, couplings = (
        mover.present,
        mover.random,
        mover.present.evaluator.schedule.couplings,
    )
    if not may_go_back(places, job):
        return False
    here, lot = present.position_of[job], below(random, 4)
    present.first, present.last = here, here + 1
    for i in range(2 * (lot < 2)):
        links = couplings.followers if i else couplings.after
        for link in range(links.first[job], links.first[job + 1]):
            if may_go_back(places, links.job[link]):
                _put_home(places, mover, links.job[link])
    _put_home(places, mover, job)
    for i in range(6 * (lot & 1)):
        near = here + below(random, 4 * present.shop.m + 1) - 2 * present.shop.m
        other = present.order[max(0, min(near, len(present.order) - 1))]
        other = present.following[job] if not i and below(random, 2) else other
        if other >= 0 and other != job and may_go_back(places, other):
            _put_home(places, mover, other)
            break
    return True


@internal
def _put_home(places: Places, mover: Mover, job: int) -> None:
    """Between the kept jobs of its old queue: near its old turn in the list, or its present one."""
    trial, home, rank = mover.present.evaluator, places.home[job], places.rank[job]
    after = trial.schedule.couplings.after
    for earlier in after.job[after.first[job] : after.first[job + 1]]:
        if trial.machine[earlier] == SKIPPED:
            return  # then this one must stay skipped too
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
