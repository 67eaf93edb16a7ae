"""The machinewise engine on a tether, with a move that sends jobs back to their old places."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.random import Random, below
from parasched._problem.plan import SKIPPED
from parasched.heuristics._search.holds import draft_holds, fit_holds
from parasched.heuristics._search.machinewise import (
    MachinewiseAnnealer,
    count_move,
    draws_holds,
    drop_trial,
    is_scored,
    learn_from_trial,
    take_trial,
)
from parasched.heuristics._search.moves import exchange_segments
from parasched.heuristics._search.proposer import is_allowed, propose
from parasched.heuristics._search.sequences import (
    FIRST,
    MACHINE,
    RESUME,
    SIZE,
    Sequences,
    spell_out,
)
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
def anneal_sequences(tether: Tether, engine: MachinewiseAnnealer, moves: int) -> None:
    """The engine has just timed the present plan."""
    judge, sequences = engine.judge, engine.sequences
    if judge.overrun == np.inf and engine.is_coupled:
        return  # some job never fits, and no plan has been listed
    _adopt(tether, engine)
    for _ in range(moves if judge.overrun < np.inf else 0):
        count_move(engine)
        engine.proposer.chosen, goes_back = draw_job(tether, judge)
        only_holds, before = draws_holds(engine), judge.current[0]
        if not _is_drafted(tether, engine, only_holds, goes_back):
            continue
        budget = budget_for(tether, _more_moved(tether.places, sequences))
        if budget == -np.inf:
            continue
        if engine.shop.has_holds and not only_holds:
            fit_holds(engine.holder, sequences)
        if not is_scored(engine, budget):
            continue
        if not is_accepted(tether, judge, budget):
            drop_trial(engine)
            continue
        if not (only_holds or goes_back):
            learn_from_trial(engine, before)
        take_trial(engine)
        _adopt(tether, engine)


@inlined
def _is_drafted(
    tether: Tether, engine: MachinewiseAnnealer, only_holds: bool, goes_back: bool
) -> bool:
    sequences, job = engine.sequences, engine.proposer.chosen
    if only_holds:
        return draft_holds(engine.holder, sequences)
    if goes_back:
        return _send_back(tether.places, sequences, tether.random, job) and is_allowed(sequences)
    return propose(engine.proposer, engine.judge.critical)


@inlined
def _more_moved(places: Places, sequences: Sequences) -> int:
    """After the edit."""
    spell_out(sequences)
    more = 0
    for side in range(sequences.sides):
        edit = sequences.edit[side]
        k = edit[MACHINE]
        places.length[k] = 0
        _count(places, sequences.jobs[k, : edit[FIRST]], k)
        _count(places, sequences.middle[side, : edit[SIZE]], k)
        _count(places, sequences.jobs[k, edit[RESUME] : sequences.length[k]], k)
        more += places.kept[k] - places.length[k]
    return more


@internal
def _count(places: Places, jobs: np.ndarray, machine: int) -> None:
    for job in jobs:
        count_in(places, job, machine)


@internal
def _adopt(tether: Tether, engine: MachinewiseAnnealer) -> None:
    places, sequences = tether.places, engine.sequences
    for k, length in enumerate(sequences.length):
        places.length[k] = 0
        _count(places, sequences.jobs[k, :length], k)
    if not is_new_best(tether, engine.judge):
        return
    if engine.is_coupled:
        save_list(tether, engine.interleaver.evaluator)
        return
    for job, k in enumerate(sequences.machine_of):
        tether.best_turn[job] = sequences.position_of[job]
        tether.best_machine[job] = k if k < engine.shop.m else SKIPPED
    for job, hold in enumerate(sequences.hold):
        tether.best_hold[job] = hold


@internal
def _send_back(places: Places, sequences: Sequences, random: Random, job: int) -> bool:
    """Often with the jobs beside it that share its home, or for the strangers in its place."""
    if not may_go_back(places, job):
        return False
    source, home, lot = sequences.machine_of[job], places.home[job], below(random, 4)
    jobs, first = sequences.jobs[source], sequences.position_of[job]
    last = first + 1
    while lot & 1 and first and _goes_with(places, jobs[first - 1], home):
        first -= 1
    while lot & 1 and last < sequences.length[source] and _goes_with(places, jobs[last], home):
        last += 1
    low, high = 0, sequences.length[home]
    for at in range(high - 1, -1, -1):
        other = sequences.jobs[home, at]
        if places.is_kept[other] and places.rank[other] < places.rank[job]:
            low = at + 1
            break
        high = at if places.is_kept[other] else high
    if lot < 2:
        low = high = low + below(random, high - low + 1)
    return exchange_segments(sequences, (source, first, last), (home, low, high))


@inlined
def _goes_with(places: Places, job: int, home: int) -> bool:
    return not places.is_kept[job] and places.home[job] == home
