"""Adaptive operator selection: it draws the moves, and learns which kinds succeed."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import Random, below
from parasched._kernel.shop import Shop, nominal_work, pair_value
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched.heuristics._search.insertion import REACH, Inserter
from parasched.heuristics._search.k_opt import link, or_opt, three_opt, two_opt
from parasched.heuristics._search.moves import (
    cross_exchange,
    draw_place,
    exchange_tails,
    skip_or_run,
    swap,
    swap_by_ratio,
    swap_to_best,
)
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.sequences import (
    COUNT,
    FIRST,
    MACHINE,
    PIECES,
    RESUME,
    SIZE,
    SOURCE,
    Sequences,
    job_in,
)

_SHIFT, _EXCHANGE, _SWAP, _TAILS, _BY_RATIO, _THREE_OPT, _OR_OPT, _TWO_OPT, _SKIP = range(9)
_TO_BEST = 9
_WHEEL, _DRAFTS, _SAMPLE = 256, 12, 20_000
# One draft in this many is tried whatever it adds, so that the limit can grow again.
_UNFILTERED = 64
_FORGETTING = 0.03  # how much each success lowers that limit


class Proposer(Struct):
    sequences: Sequences
    neighbours: Neighbours
    random: Random
    inserter: Inserter
    wheel: Ints1  # kinds of move, each as often as its share
    chosen: int  # the job that the next move starts from, or -1 for any
    kind: int  # of the last move
    added: float
    filters: bool
    allowed: Floats1  # by kind, about the most busy time that recent successes have added
    tries: Floats1
    successes: Floats1

    def __init__(
        self, sequences: Sequences, neighbours: Neighbours, random: Random, is_timed: bool
    ) -> None:
        self.sequences, self.neighbours, self.random = sequences, neighbours, random
        self.inserter, self.chosen = Inserter(sequences, neighbours), -1
        # Otherwise a move's score is about as cheap as the filter.
        self.filters = neighbours.has_links and is_timed
        self.usual = _usual_shares(sequences.shop, neighbours)
        self.allowed, self.tries, self.successes = np.zeros((3, 32))
        self.allowed[:] = neighbours.mean_work + neighbours.mean_setup
        self.shares = self.usual / self.usual.sum()
        self._fill_wheel()

    def adapt(self) -> None:
        """Once there is enough to go by, shift the shares towards the kinds that succeed."""
        kinds = len(self.usual)
        tries, successes = self.tries[:kinds], self.successes[:kinds]
        if tries.sum() < _SAMPLE or successes.sum() < 50:
            return
        rates = (successes + 1) / (tries + tries.sum() / successes.sum())
        merit = self.usual * rates**0.7
        self.shares = 0.85 * merit / merit.sum() + 0.15 * self.usual / self.usual.sum()
        self.tries *= 0.7
        self.successes *= 0.7
        self._fill_wheel()

    def _fill_wheel(self) -> None:
        self.wheel = np.searchsorted(np.cumsum(self.shares), (np.arange(_WHEEL) + 0.5) / _WHEEL)


def _usual_shares(shop: Shop, neighbours: Neighbours) -> np.ndarray:
    """By kind of move."""
    prices_ends, inserts = neighbours.ratio.any(), neighbours.suits_insertion
    # Smith's rule is blind to batches: its moves often succeed, but break them up. Beside best
    # insertion it pays only where it reaches further, and no release holds a job back.
    reaches_further = shop.n > 2 * REACH * shop.m and not neighbours.has_releases
    ranks = prices_ends and not neighbours.has_batches and (reaches_further or not inserts)
    return np.array(
        [
            *(0.42, 0.33, 0.1 if inserts else 0.22, 0.03 * (shop.m > 1)),
            0.2 * ranks,
            (1.5 + 4 / shop.m) * neighbours.has_links,
            0.7 * (neighbours.has_links and shop.m > 1),
            1.5 * (neighbours.has_links and neighbours.is_symmetric),
            0.3 * (len(neighbours.optional) / shop.n) ** 0.5,
            0.7 * inserts,
        ]
    )


@internal
def propose(proposer: Proposer, critical: int) -> bool:
    """Draft a move into the edit, or return False. Jobs on the critical machine are drawn more."""
    sequences, neighbours, random = proposer.sequences, proposer.neighbours, proposer.random
    for _ in range(_DRAFTS):
        job, lot = below(random, sequences.shop.n), below(random, _WHEEL * _UNFILTERED)
        if proposer.chosen >= 0:
            job = proposer.chosen
        elif critical >= 0 and sequences.length[critical] and below(random, 5) == 0:
            job = sequences.jobs[critical, below(random, sequences.length[critical])]
        kind = proposer.wheel[np.uint64(lot % _WHEEL)]
        allowed = proposer.allowed[kind] if proposer.filters and lot >= _WHEEL else np.inf
        proposer.tries[kind] += 1.0
        if kind == _THREE_OPT:
            is_drafted = three_opt(sequences, neighbours, random, job, allowed)
        elif kind == _OR_OPT:
            is_drafted = or_opt(sequences, neighbours, random, job)
        elif kind == _TWO_OPT:
            is_drafted = two_opt(sequences, neighbours, random, job, allowed)
        elif kind == _SKIP:
            is_drafted = skip_or_run(sequences, neighbours, random)
        else:
            is_drafted = _draft_at_place(proposer, kind, job)
        if is_drafted and (sequences.shop.has_pins or sequences.shop.may_skip):
            is_drafted = is_allowed(sequences)
        if is_drafted and len(neighbours.twin):
            is_drafted = not _only_trades_twins(sequences, neighbours.twin)
        if is_drafted:
            proposer.kind = kind
            proposer.added = _added_time(sequences) if proposer.filters else 0.0
            if proposer.added <= allowed:
                return True
    return False


@inlined
def is_allowed(sequences: Sequences) -> bool:
    """It leaves what a machine begins with alone, and does more than reorder the skipped jobs."""
    shop, edit = sequences.shop, sequences.edit
    for side in range(sequences.sides):
        if edit[side, FIRST] < shop.pins[edit[side, MACHINE]]:
            return False
    return bool(sequences.sides > 1 or edit[0, MACHINE] < shop.m)


@internal
def _only_trades_twins(sequences: Sequences, twin: np.ndarray) -> bool:
    """Whether each machine would run jobs like those that it runs now, in their order."""
    for side in range(sequences.sides):
        edit = sequences.edit[side]
        jobs, at = sequences.jobs[edit[MACHINE]], edit[FIRST]
        if edit[MACHINE] == sequences.shop.m:
            continue
        if edit[SIZE] != edit[RESUME] - at:
            return False
        for piece in sequences.pieces[side, : edit[PIECES]]:
            for i in range(piece[COUNT]):
                if twin[job_in(sequences, piece, i)] != twin[jobs[at + i]]:
                    return False
            at += piece[COUNT]
    return True


@inlined
def _draft_at_place(proposer: Proposer, kind: int, job: int) -> bool:
    sequences, neighbours, random = proposer.sequences, proposer.neighbours, proposer.random
    machine, at = draw_place(sequences, neighbours, random, job)
    if kind in (_SHIFT, _EXCHANGE):
        return cross_exchange(sequences, neighbours, random, job, machine, at, kind == _SHIFT)
    if kind == _SWAP:
        return swap(sequences, random, job, machine, at)
    if kind == _TAILS:
        return exchange_tails(sequences, random, job, machine, at)
    if kind == _TO_BEST:
        return swap_to_best(proposer.inserter, random, job, machine, at)
    return swap_by_ratio(sequences, neighbours, random, job, machine, at)


@inlined
def reward(proposer: Proposer) -> None:
    """The last move was taken, and changed the score."""
    kind, allowed = proposer.kind, proposer.allowed
    proposer.successes[kind] += 1.0
    allowed[kind] = max(allowed[kind] * (1.0 - _FORGETTING), abs(proposer.added))


@internal
def _added_time(sequences: Sequences) -> float:
    """About how much more work and setup time the edit makes; setups inside its pieces are kept."""
    shop, added = sequences.shop, 0.0
    for side in range(sequences.sides):
        edit = sequences.edit[side]
        k, first, resume = edit[MACHINE], edit[FIRST], edit[RESUME]
        if k == shop.m:
            return 0.0  # skipping has a price of its own
        family = np.int64(shop.family[sequences.jobs[k, first - 1]]) if first else shop.no_family
        for p in range(edit[PIECES]):
            piece = sequences.pieces[side, p]
            source, count = piece[SOURCE], piece[COUNT]
            for i in range(count if source != k else 0):
                job = job_in(sequences, piece, i)
                added += nominal_work(shop, job, k)
                added -= nominal_work(shop, job, source)
            if shop.has_setups:
                head, tail = job_in(sequences, piece, 0), job_in(sequences, piece, count - 1)
                at = min(sequences.position_of[head], sequences.position_of[tail])
                added += pair_value(shop.setups, k, family, shop.family[head])  # type: ignore[arg-type]
                added -= link(sequences, source, at - 1, at)
                family = np.int64(shop.family[tail])
        if shop.has_setups and resume < sequences.length[k]:
            added += pair_value(shop.setups, k, family, shop.family[sequences.jobs[k, resume]])  # type: ignore[arg-type]
            added -= link(sequences, k, resume - 1, resume)
    return added
