"""The general annealer for machines that share no tool.

A move re-times only the machines that it touches, from the first position that it changes. With
waiting, a rough timing first screens out the hopeless moves.
"""

from __future__ import annotations

import numpy as np

from parasched._heuristics.search.archive import offer
from parasched._heuristics.search.judge import Judge, accepts, may_be_best, settle, takes_record
from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.proposer import Proposer, propose, reward
from parasched._heuristics.search.sequences import (
    FIRST,
    MACHINE,
    RESUME,
    SIZE,
    Sequences,
    apply_edit,
    keep_as_best,
    open_side,
    spell_out,
)
from parasched._heuristics.search.thermostat import observe
from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.random import Random, below
from parasched._kernel.scoring import (
    Scoring,
    count_machine,
    differs,
    loss,
    measure_ends,
    measure_totals,
    note_end,
    total_up,
)
from parasched._kernel.shop import Shop, shop_of
from parasched._kernel.struct import Floats1, Struct
from parasched._kernel.timing import END, SETUPS, Timeline, place
from parasched._kernel.waiting import Waiting, plan_waiting
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import BASIC_EFFECTS, BASIC_MEASURES, Scope

MACHINEWISE = Scope("machinewise engine", BASIC_EFFECTS - {"tools"}, BASIC_MEASURES)
# One move in this many gets the best waits whatever its rough score, so the leeway can grow again.
_UNSCREENED, _LEARNING = 32, 0.02


class MachinewiseAnnealer(Struct):
    shop: Shop
    line: Timeline
    wait: Waiting
    scoring: Scoring
    judge: Judge
    sequences: Sequences
    proposer: Proposer
    random: Random
    saved_totals: Floats1
    held_until: Floats1  # the start of each job that has idle time before it, or else 0
    leeway: float  # about twice what the best waits have lately gained over the rough ones
    is_timed: bool
    commits: int  # since the totals were last summed from scratch

    def __init__(
        self, instance: Instance, criterion: Criterion, neighbours: Neighbours, random: Random
    ) -> None:
        MACHINEWISE.require(instance, criterion.all_measures)
        self.shop = shop = shop_of(instance)
        self.line, self.wait = Timeline(shop), Waiting(shop, criterion)
        self.scoring = Scoring(shop, criterion)
        self.judge = Judge(shop, self.scoring, criterion)
        self.sequences, self.random = Sequences(shop), random
        self.proposer = Proposer(self.sequences, neighbours, random, is_timed=True)
        self.saved_totals, self.held_until = np.zeros_like(self.scoring.totals), np.zeros(shop.n)

    def natural_cycle(self) -> float:
        return 8.0 * self.shop.n**3 + 2000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.sequences.load(plan)
        self.judge.begin(moves, level, heat)
        self.is_timed = False
        _anneal(self, 0)

    def run(self, moves: int, progress: float) -> None:
        self.judge.cool(progress)
        self.proposer.adapt()
        _anneal(self, moves)

    def plan(self) -> Plan:
        return self.sequences.plan()

    def best_key(self) -> Key:
        return tuple(self.judge.best.tolist())

    def best_plan(self) -> Plan:
        return self.sequences.best_plan()


@compiled
def _anneal(annealer: MachinewiseAnnealer, moves: int) -> None:
    shop, line, scoring = annealer.shop, annealer.line, annealer.scoring
    sequences, judge = annealer.sequences, annealer.judge
    if not annealer.is_timed:
        annealer.is_timed = True
        for k in range(shop.m):
            open_side(sequences, 0, k, 0, 0)
            line.tail[k] = _retime(annealer, 0, 0, False)
    _refresh(annealer)
    screens = shop.waits and not judge.level and not judge.archive.capacity
    for _ in range(moves):
        if not propose(annealer.proposer, judge.critical):
            continue
        spell_out(sequences)
        for i in range(len(scoring.totals)):
            annealer.saved_totals[i] = scoring.totals[i]
        before, rough = judge.current[judge.level], 0.0
        if screens:
            _score_edit(annealer, True)
            rough = loss(scoring)
            _restore(annealer)
            hopeless = before + annealer.leeway + 3.0 * judge.thermostat.temperature
            if rough > hopeless and below(annealer.random, _UNSCREENED):
                observe(judge.thermostat, rough - before - annealer.leeway, False)
                continue
        _score_edit(annealer, False)
        if not accepts(judge, annealer.random):
            _restore(annealer)
            continue
        if differs(before, judge.current[judge.level]):
            reward(annealer.proposer)
            gained = rough - judge.current[0] if screens and rough < np.inf else 0.0
            annealer.leeway += _LEARNING * (2.0 * gained - annealer.leeway)
        _commit(annealer)


@internal
def _score_edit(annealer: MachinewiseAnnealer, is_rough: bool) -> None:
    shop, line, scoring = annealer.shop, annealer.line, annealer.scoring
    for side in range(annealer.sequences.sides):
        k, tail = annealer.sequences.edit[side, MACHINE], _retime(annealer, side, shop.n, is_rough)
        count_machine(shop, line, scoring, k, line.tail[k], -1.0)
        count_machine(shop, line, scoring, k, tail, 1.0)
        note_end(shop, line, scoring, k, tail)
    measure_totals(shop, scoring)
    if annealer.judge.needs_ends:
        measure_ends(shop, scoring)


@inlined
def _restore(annealer: MachinewiseAnnealer) -> None:
    line, scoring = annealer.line, annealer.scoring
    for i in range(len(scoring.totals)):
        scoring.totals[i] = annealer.saved_totals[i]
    for side in range(annealer.sequences.sides):
        k = annealer.sequences.edit[side, MACHINE]
        note_end(annealer.shop, line, scoring, k, line.tail[k])


@internal
def _retime(annealer: MachinewiseAnnealer, side: int, offset: int, is_rough: bool) -> int:
    """Time one side of the edit into the nodes from `offset` on, and return its last node.

    Roughly, each position keeps its present wait, in place of the best ones being found.
    """
    shop, line, sequences = annealer.shop, annealer.line, annealer.sequences
    edit = sequences.edit[side]
    k, first, resume, size = edit[MACHINE], edit[FIRST], edit[RESUME], edit[SIZE]
    jobs, shift = sequences.jobs[k], first + size - resume
    plans_waits = shop.waits and not is_rough
    # A later job can change how long the earlier ones wait.
    begin = 0 if plans_waits else first
    node, waiting = 0, False
    for _ in range(2):
        node = int(np.int64(jobs[begin - 1])) if begin else 2 * shop.n + k
        line.ready[0] = 0.0
        for i in range(begin, sequences.length[k] + shift):
            in_middle = first <= i < first + size
            was = i if i < first + size else i - shift
            job = sequences.middle[side, i - first] if in_middle else jobs[was]
            if waiting:
                line.ready[0] = annealer.wait.target[job]
            elif is_rough:
                is_there = was < resume or not in_middle
                line.ready[0] = annealer.held_until[jobs[was]] if is_there else 0.0
            place(shop, line, offset + job, node, job, k)
            if not offset:
                sequences.clock[job] = line.state[job, END]
                sequences.lead[job] = line.state[job, SETUPS] - line.state[node, SETUPS]
                idle = line.start[job] - line.state[node, END] - sequences.lead[job]
                annealer.held_until[job] = line.start[job] * (idle > 1e-9 * line.start[job])
            node = offset + job
        if waiting or not plans_waits or not plan_waiting(shop, line, annealer.wait, node):
            break
        waiting = True
    return node


@internal
def _commit(annealer: MachinewiseAnnealer) -> None:
    sequences, totals = annealer.sequences, annealer.scoring.totals
    for side in range(sequences.sides):
        annealer.line.tail[sequences.edit[side, MACHINE]] = _retime(annealer, side, 0, False)
    apply_edit(sequences)
    annealer.commits += 1
    # A total that collapses keeps the rounding of its former size.
    is_stale = annealer.commits >= annealer.shop.m or annealer.judge.archive.capacity > 0
    for i in range(len(totals)):
        is_stale |= not totals[i] >= 0.1 * annealer.saved_totals[i]
    if is_stale or may_be_best(annealer.judge):
        _refresh(annealer)


@internal
def _refresh(annealer: MachinewiseAnnealer) -> None:
    annealer.commits = 0
    total_up(annealer.shop, annealer.line, annealer.scoring)
    if takes_record(annealer.judge):
        keep_as_best(annealer.sequences)
    if annealer.judge.archive.capacity:
        sequences = annealer.sequences
        offer(annealer.judge.archive, annealer.scoring, sequences.machine_of, sequences.position_of)
    settle(annealer.judge)
