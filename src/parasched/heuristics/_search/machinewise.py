"""Simulated annealing with delayed acceptance on the machines' sequences, for every problem.

A move re-times only the machines that it touches, from the first position that it changes.
Estimates first screen out the hopeless moves, the cheapest first: the slope bound; a timing in
which each position keeps its wait; and, before any couplings are added, the machines' own timing.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal, signed
from parasched._kernel.couplings import couplings_of, is_tightly_coupled
from parasched._kernel.evaluator import keep_plan
from parasched._kernel.formula_step import timeline_for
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
from parasched._kernel.shop import Shop, nominal_work, shop_of
from parasched._kernel.step import END, SETUPS, WORK, Timeline, place
from parasched._kernel.struct import Floats1, Ints2, Struct
from parasched._kernel.waiting import Waiting, plan_waiting
from parasched._problem.criterion import Criterion, Key
from parasched._problem.instance import Instance
from parasched._problem.limits import IMPOSSIBLE
from parasched._problem.plan import Plan
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched.heuristics._search.cut_off import (
    CutOff,
    can_cut_off,
    is_no_better,
    note_slopes,
    splice,
)
from parasched.heuristics._search.holds import Holder, draft_holds, fit_holds, take_back
from parasched.heuristics._search.interleaving import Interleaver, score_interleaved
from parasched.heuristics._search.judge import (
    Judge,
    accepts,
    add_to_front,
    may_be_best,
    most_overrun,
    rejects_already,
    reprices,
    settle,
    takes_record,
)
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.non_delay import (
    NON_DELAY,
    Dispatcher,
    keep_dispatched,
    score_dispatched,
)
from parasched.heuristics._search.proposer import Proposer, propose, reward
from parasched.heuristics._search.sequences import (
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
from parasched.heuristics._search.slope_bound import (
    SlopeBound,
    change_of_edit,
    costs_add_up,
    follow_edit,
    time_machines,
)
from parasched.heuristics._search.thermostat import allowance, observe

MACHINEWISE = Scope("machinewise engine", WITH_FORMULAS, ALL_MEASURES)
_BY_SLOPES, _BY_OLD_WAITS, _UNCOUPLED = range(3)
# One move in this many passes every screen, so that a margin can grow again. One in 512 costs 1
# to 3% where couplings bind.
_UNSCREENED, _LEARNING = 64, 0.02
# New waits can undo much of a move's harm, so the old ones reject only what is this many
# temperatures worse. From 20 to 100 do equally well; 3 costs about 2% at 100 jobs.
_OLD_WAITS_SLACK = 40.0
_SHORTEST_CUT = 5  # fewer jobs are timed sooner than a bound is scored
_HOLD_MOVES = 5  # one move in so many changes only the holds


class MachinewiseAnnealer(Struct):
    """`scoring` is that of the machines alone. With couplings, the judge has the interleaver's."""

    shop: Shop
    line: Timeline
    wait: Waiting
    scoring: Scoring
    judge: Judge
    sequences: Sequences
    proposer: Proposer
    random: Random
    slopes: SlopeBound
    interleaver: Interleaver
    dispatcher: Dispatcher
    dispatches: bool  # in place of interleaving, into the same evaluator
    holder: Holder
    cut_off: CutOff
    cuts_off: bool
    timed: (
        Ints2  # by side of a trial: its last node so far, its next job's present position, its tail
    )
    is_coupled: bool
    uses_slopes: bool
    screens: bool
    estimate: Floats1  # by screen, of the move's change
    margin: Floats1  # by screen, about twice what accepted moves have lately gained over that
    uncoupled_loss: float
    saved_totals: Floats1
    held_until: Floats1  # the start of each job that has idle time before it, or else 0
    commits: int  # since the totals were last summed from scratch

    def __init__(
        self, instance: Instance, criterion: Criterion, neighbours: Neighbours, random: Random
    ) -> None:
        MACHINEWISE.require(instance, criterion.all_measures)
        self.shop = shop = shop_of(instance)
        self.line, self.wait = timeline_for(shop), Waiting(shop, criterion)
        self.scoring = judged = Scoring(shop, criterion)
        self.sequences, self.random = Sequences(shop), random
        self.is_coupled = couplings_of(instance).is_coupled
        self.line.hold = self.sequences.hold
        if shop.has_holds:
            self.holder = Holder(shop, self.line, criterion, random)
        self.may_cut_off = can_cut_off(instance) and instance.n >= _SHORTEST_CUT * instance.m
        if self.may_cut_off:
            self.cut_off, self.timed = CutOff(instance, criterion), np.zeros((2, 8))
        if self.is_coupled:
            self.interleaver = Interleaver(instance, criterion, self.line.hold)
            evaluator, tail = self.interleaver.evaluator, self.interleaver.tail
            judged = evaluator.scoring
            self.dispatches = is_tightly_coupled(instance) and NON_DELAY.takes(instance)
            if self.dispatches:
                self.dispatcher = Dispatcher(instance, evaluator, self.line, tail)
        self.has_slopes = costs_add_up(instance, criterion)
        if self.has_slopes:
            self.slopes = SlopeBound(instance, criterion, self.sequences, neighbours.is_symmetric)
        self.judge = Judge(shop, judged, criterion)
        self.proposer = Proposer(self.sequences, neighbours, random, is_timed=True)
        self.saved_totals, self.held_until = np.zeros_like(self.scoring.totals), np.zeros(shop.n)
        self.estimate, self.margin = np.zeros((2, 16))
        self.natural_cycle = 8.0 * shop.n**3 + 2000

    def begin(self, plan: Plan, moves: float, level: int, heat: float = 1.0) -> None:
        self.sequences.begin(plan)
        self.judge.begin(moves, level, heat)
        if self.is_coupled:
            self.interleaver.evaluator.load_best(plan)
        self.screens = not level and not self.judge.keeps_front
        self.uses_slopes = self.screens and self.has_slopes
        self.cuts_off = self.screens and self.may_cut_off
        _anneal(self, 0)

    def run(self, moves: int, progress: float) -> None:
        self.judge.cool(progress)
        self.proposer.adapt()
        _anneal(self, moves)

    def loss(self) -> float:
        return self.judge.current[0]

    def best_key(self) -> Key:
        return self.judge.best_key()

    def best_plan(self) -> Plan:
        return (self.interleaver.evaluator if self.is_coupled else self.sequences).best_plan()


@compiled
def _anneal(annealer: MachinewiseAnnealer, moves: int) -> None:
    shop, sequences, judge = annealer.shop, annealer.sequences, annealer.judge
    for k in range(0 if sequences.is_timed else shop.m + 1):
        open_side(sequences, 0, k, 0, 0)
        annealer.line.tail[k] = _retime(annealer, 0, 0, False)
    _refresh(annealer, False)
    if annealer.uses_slopes and not sequences.is_timed:
        _price_slopes(annealer)
    sequences.is_timed = True
    for _ in range(moves if judge.overrun < np.inf else 0):
        count_move(annealer)
        before = judge.current[judge.level]
        only_holds = draws_holds(annealer)
        if not _is_drafted(annealer, only_holds):
            continue
        budget = allowance(judge.thermostat, annealer.random)
        if not is_scored(annealer, budget):
            continue
        if not accepts(judge, budget):
            drop_trial(annealer)
            continue
        if not only_holds:
            learn_from_trial(annealer, before)
        take_trial(annealer)


@inlined
def count_move(annealer: MachinewiseAnnealer) -> None:
    if reprices(annealer.judge) and annealer.uses_slopes:
        _price_slopes(annealer)


@inlined
def draws_holds(annealer: MachinewiseAnnealer) -> bool:
    return bool(annealer.shop.has_holds and below(annealer.random, _HOLD_MOVES) == 0)


@inlined
def learn_from_trial(annealer: MachinewiseAnnealer, before: float) -> None:
    """Of a move that the judge has just accepted, when it stood at `before`."""
    judge = annealer.judge
    if differs(before, judge.current[judge.level]):
        reward(annealer.proposer)
        for screen in range(3 * annealer.screens):
            gained = annealer.estimate[screen] - (judge.current[0] - before)
            gained = gained if 0.0 < gained < np.inf else 0.0
            annealer.margin[screen] += _LEARNING * (2.0 * gained - annealer.margin[screen])


@inlined
def _is_drafted(annealer: MachinewiseAnnealer, only_holds: bool) -> bool:
    if only_holds:
        return draft_holds(annealer.holder, annealer.sequences)
    is_drafted = propose(annealer.proposer, annealer.judge.critical)
    if is_drafted and annealer.shop.has_holds:
        fit_holds(annealer.holder, annealer.sequences)
    return is_drafted


@inlined
def _price_slopes(annealer: MachinewiseAnnealer) -> None:
    annealer.slopes.overrun_price = annealer.judge.price * annealer.shop.has_limits
    time_machines(annealer.slopes)


@inlined
def is_scored(annealer: MachinewiseAnnealer, budget: float) -> bool:
    """Unless it looks worse than the budget allows. Then the scoring is left as it was."""
    scoring, judge = annealer.scoring, annealer.judge
    limit = budget + 1e-13 * abs(annealer.uncoupled_loss)
    if not annealer.screens or below(annealer.random, _UNSCREENED) == 0:
        limit = np.inf
    if annealer.uses_slopes:
        change = change_of_edit(annealer.slopes, limit + annealer.margin[_BY_SLOPES])
        if _is_hopeless(annealer, _BY_SLOPES, change, limit):
            return False
    spell_out(annealer.sequences)
    for i in range(len(scoring.totals)):
        annealer.saved_totals[i] = scoring.totals[i]
    if annealer.screens and annealer.shop.waits:
        change = _score_edit(annealer, True)
        drop_trial(annealer)
        slack = _OLD_WAITS_SLACK * judge.thermostat.temperature
        if _is_hopeless(annealer, _BY_OLD_WAITS, change, limit + slack):
            return False
    if annealer.cuts_off:
        change, is_timed = 0.0, _score_unless_cut_off(annealer, budget)
    else:
        change, is_timed = _score_edit(annealer, False), True
    if annealer.is_coupled:
        is_timed = not _is_hopeless(annealer, _UNCOUPLED, change, limit)
        is_timed = is_timed and _score_coupled(annealer, False, limit, change)
    if not is_timed:
        drop_trial(annealer)
    return is_timed


@internal
def _score_coupled(
    annealer: MachinewiseAnnealer, is_new: bool, limit: float, change: float
) -> bool:
    """The machines alone make this change, and the whole one is of no use beyond the limit."""
    if not annealer.dispatches:
        return score_interleaved(annealer.interleaver, annealer.line)
    judge, slack = annealer.judge, limit + annealer.margin[_UNCOUPLED] - change
    slack = np.inf if judge.overrun or is_new else slack
    overrun = np.inf if is_new else most_overrun(judge)
    if score_dispatched(annealer.dispatcher, is_new, slack, overrun):
        return True
    observe(judge.thermostat, change + slack, False)
    return False


@inlined
def _is_hopeless(annealer: MachinewiseAnnealer, screen: int, change: float, limit: float) -> bool:
    annealer.estimate[screen] = change
    if change > limit + annealer.margin[screen]:
        observe(annealer.judge.thermostat, change - annealer.margin[screen], False)
        return True
    return False


@internal
def _score_edit(annealer: MachinewiseAnnealer, keeps_waits: bool) -> float:
    """Where a screen needs it, the change of the loss that the machines have alone."""
    shop, line, scoring, judge = annealer.shop, annealer.line, annealer.scoring, annealer.judge
    for k in range((shop.m + 1) * annealer.is_coupled):
        annealer.interleaver.tail[k] = line.tail[k]
    for side in range(annealer.sequences.sides):
        k = annealer.sequences.edit[side, MACHINE]
        tail = _retime(annealer, side, shop.n, keeps_waits)
        _replace_tail(annealer, k, line.tail[k], tail)
        if annealer.is_coupled:
            annealer.interleaver.tail[k] = tail
    measure_totals(shop, scoring)
    if judge.needs_ends:
        measure_ends(shop, scoring)
    if not (keeps_waits or annealer.is_coupled):
        return 0.0
    return loss(scoring) - annealer.uncoupled_loss + judge.price * (scoring.overrun - judge.overrun)


@inlined
def _replace_tail(annealer: MachinewiseAnnealer, machine: int, old: int, new: int) -> None:
    shop, line, scoring = annealer.shop, annealer.line, annealer.scoring
    count_machine(shop, line, scoring, machine, old, -1.0)
    count_machine(shop, line, scoring, machine, new, 1.0)
    note_end(shop, line, scoring, machine, new)


@internal
def _score_unless_cut_off(annealer: MachinewiseAnnealer, budget: float) -> bool:
    """Time the tails in ever longer stretches, until a bound rejects the edit or all is timed."""
    shop, line, sequences, timed = annealer.shop, annealer.line, annealer.sequences, annealer.timed
    stretch, is_first = 1, True
    while True:
        is_whole = True
        for side in range(sequences.sides):
            edit = sequences.edit[side]
            k, jobs = edit[MACHINE], sequences.jobs[edit[MACHINE]]
            node, at, length = timed[side, 0], timed[side, 1], sequences.length[k]
            if is_first:
                node = signed(jobs[edit[FIRST] - 1]) if edit[FIRST] else 2 * shop.n + k
                at, line.ready[0] = edit[RESUME] - edit[SIZE], 0.0
            else:
                count_machine(shop, line, annealer.scoring, k, timed[side, 2], -1.0)
            soonest, tail = max(at, edit[RESUME]) + stretch, -1
            while at < length and tail < 0:
                i = at - edit[RESUME]
                job = signed(jobs[at] if i >= 0 else sequences.middle[side, edit[SIZE] + i])
                place(shop, line, shop.n + job, node, job, k)
                node, at = shop.n + job, at + 1
                if soonest <= at <= length - _SHORTEST_CUT and k < shop.m:
                    if is_no_better(annealer.cut_off, line, node, job):
                        tail, is_whole = line.spare + side, False
                        splice(annealer.cut_off, line, (node, job, line.tail[k]), tail)
            timed[side, 0], timed[side, 1], timed[side, 2] = node, at, node if tail < 0 else tail
            # The idle machine counts for nothing, so later rounds take that out.
            _replace_tail(annealer, k, line.tail[k] if is_first else 2 * shop.n + k, timed[side, 2])
        measure_totals(shop, annealer.scoring)
        if annealer.judge.needs_ends:
            measure_ends(shop, annealer.scoring)
        if is_whole or rejects_already(annealer.judge, budget):
            return is_whole
        stretch, is_first = 2 * stretch + _SHORTEST_CUT, False


@inlined
def drop_trial(annealer: MachinewiseAnnealer) -> None:
    line, scoring = annealer.line, annealer.scoring
    if annealer.shop.has_holds:
        take_back(annealer.holder)
    for i in range(len(scoring.totals)):
        scoring.totals[i] = annealer.saved_totals[i]
    for side in range(annealer.sequences.sides):
        k = annealer.sequences.edit[side, MACHINE]
        note_end(annealer.shop, line, scoring, k, line.tail[k])


@internal
def _retime(annealer: MachinewiseAnnealer, side: int, offset: int, keeps_waits: bool) -> int:
    """Time one side of the edit into the nodes from `offset` on, and return its last node."""
    shop, line, sequences = annealer.shop, annealer.line, annealer.sequences
    edit = sequences.edit[side]
    k, first, resume, size = edit[MACHINE], edit[FIRST], edit[RESUME], edit[SIZE]
    jobs, shift = sequences.jobs[k], first + size - resume
    plans_waits = shop.waits and not keeps_waits and k < shop.m
    # A later job can change how long the earlier ones wait.
    begin = 0 if plans_waits else first
    node, waiting = 0, False
    for _ in range(2):
        node = signed(jobs[begin - 1]) if begin else 2 * shop.n + k
        line.ready[0] = 0.0
        for i in range(begin, sequences.length[k] + shift):
            in_middle = first <= i < first + size
            was = i if i < first + size else i - shift
            job = sequences.middle[side, i - first] if in_middle else jobs[was]
            if waiting:
                line.ready[0] = annealer.wait.target[job]
            elif keeps_waits:
                is_there = was < resume or not in_middle
                line.ready[0] = annealer.held_until[jobs[was]] if is_there else 0.0
            place(shop, line, offset + job, node, job, k)
            if not offset and k < shop.m:
                sequences.clock[job] = line.state[job, END]
                sequences.lead[job] = line.state[job, SETUPS] - line.state[node, SETUPS]
                nominal = nominal_work(shop, job, k)
                sequences.stretch[job] = line.state[job, WORK] / nominal if nominal else 1.0
                idle = line.start[job] - line.state[node, END] - sequences.lead[job]
                annealer.held_until[job] = line.start[job] * (idle > 1e-9 * line.start[job])
                if annealer.cuts_off:
                    note_slopes(annealer.cut_off, shop, line, job)
                if shop.has_holds and line.hold[job] <= line.state[node, END] + line.setups[0]:
                    line.hold[job] = 0.0
            node = offset + job
        if waiting or not plans_waits or not plan_waiting(shop, line, annealer.wait, k, node):
            break
        waiting = True
    return node


@internal
def take_trial(annealer: MachinewiseAnnealer) -> None:
    sequences, totals = annealer.sequences, annealer.scoring.totals
    for side in range(sequences.sides):
        annealer.line.tail[sequences.edit[side, MACHINE]] = _retime(annealer, side, 0, False)
    apply_edit(sequences)
    if annealer.dispatches:
        keep_dispatched(annealer.dispatcher)
    if annealer.shop.has_holds:
        annealer.holder.count = 0
    if annealer.uses_slopes:
        follow_edit(annealer.slopes)
    annealer.commits, annealer.uncoupled_loss = annealer.commits + 1, loss(annealer.scoring)
    # A total that collapses keeps the rounding of its former size.
    is_stale = annealer.commits >= annealer.shop.m or annealer.judge.keeps_front
    for i in range(len(totals)):
        is_stale |= not abs(totals[i]) >= 0.1 * abs(annealer.saved_totals[i])
    if is_stale or annealer.judge.overrun >= IMPOSSIBLE or may_be_best(annealer.judge):
        _refresh(annealer, True)


@internal
def _refresh(annealer: MachinewiseAnnealer, is_interleaved: bool) -> None:
    shop, judge, sequences = annealer.shop, annealer.judge, annealer.sequences
    total_up(shop, annealer.line, annealer.scoring)
    annealer.commits, annealer.uncoupled_loss = 0, loss(annealer.scoring)
    if annealer.is_coupled and not is_interleaved:
        for k in range(shop.m + 1):
            annealer.interleaver.tail[k] = annealer.line.tail[k]
        if not _score_coupled(annealer, True, np.inf, 0.0):
            judge.overrun = np.inf  # some job never fits
            return
        if annealer.dispatches:
            keep_dispatched(annealer.dispatcher)
    if takes_record(judge):
        keep_as_best(sequences)
        if annealer.is_coupled:
            keep_plan(annealer.interleaver.evaluator)
    add_to_front(judge, sequences.machine_of, sequences.position_of, sequences.hold)
    settle(judge)
