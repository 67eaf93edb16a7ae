"""Pricing by a label-setting algorithm with ng-routes: the sequences of least reduced cost.

Sequences grow job by job in order of time, and the kernel's step times and costs each one. Each
slot keeps at most `width` labels, and whatever is dropped leaves its estimate behind, so even a
narrow or unfinished run proves a bound.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import compiled, inlined, internal
from parasched._kernel.holding import next_hold
from parasched._kernel.shop import FIXED_START, Shop
from parasched._kernel.struct import Floats1, Floats2, Ints1, Ints2, Struct
from parasched._kernel.tolerance import tolerance
from parasched._proofs.columns.completion_bound import (
    CompletionBound,
    after_job,
    level_of,
    row_of,
    slot_of,
)
from parasched._proofs.columns.extension import (
    PLACED,
    Extension,
    add_sums,
    closing_after,
    cost_if_ending,
    first_end_from,
    free_until,
    next_bend,
    stand_after,
    time_held,
    time_next,
)
from parasched._proofs.columns.labels import (
    COUNT,
    ESTIMATE,
    FIRST_COST,
    FROM,
    HOLD,
    JOB,
    LAST_COST,
    NEXT,
    NONE,
    PARENT,
    SLOT,
    STATES,
    UNTIL,
    Labels,
    become_rival,
    cost_at,
    discard,
    heap_up,
    new_label,
    remembers,
    survives,
    take_best,
)

_ROOT = 1
# A slot's queue is thinned at the first multiple of the width, to the second.
_CROWDED, _THINNED = 6, 3
# Thinning cannot pause, so a wider queue is left to grow.
_WIDEST_THINNED = 50_000


class Labelling(Struct):
    shop: Shop
    extension: Extension
    labels: Labels
    completion: CompletionBound
    machine: int
    hire: float
    waits: bool
    limits: Floats1  # by job, the latest end at which waiting may aim
    states: Floats2  # by state of the formulas: its first value, its least and its greatest
    ceilings: Floats1  # on the terms of each of their maxima
    keys_per_count: int  # where positions matter, only labels of as many jobs compare
    neighbours: Ints2  # by job, the bits of those that are still remembered after it
    width: int
    threshold: float  # only sequences below this are sought
    slot: int  # the next to be taken up, or -1 before the start
    # While a slot is taken up: the least estimate in it; how many more labels it may keep;
    # the first that is still to be extended; and the least cost of those.
    least_in_slot: float
    room: int
    kept: int
    least_kept: float
    queue: Ints1  # by slot: the first label that waits there, their number, and the least dropped
    queued: Ints1
    cut: Floats1
    alive: Ints1  # the bits of the jobs that are still worth starting
    living: int  # their number
    candidates: Ints1
    candidate_count: int
    steps: int
    dropped: float
    is_out_of_room: bool
    best: Ints1  # by last job, the cheapest whole sequence
    best_cost: Floats1


@compiled
def advance(work: Labelling, amount: int) -> bool:
    """Do about this many steps and visits, one label at a time. False once nothing is left."""
    labels = work.labels
    limit = work.steps + labels.visits + amount
    if work.slot < 0:
        _begin(work)
    while work.slot < work.completion.slots and work.steps + labels.visits < limit:
        if work.room:
            _sift(work, work.slot)
        elif work.kept:
            label, work.kept = work.kept, int(labels.value[work.kept, ESTIMATE])
            _offer(work, label)
            _extend(work, label, work.candidate_count)
        elif work.queue[work.slot]:
            _take_up_slot(work, work.slot)
        else:
            work.slot += 1
    return work.slot < work.completion.slots


@compiled
def least_waiting(work: Labelling) -> float:
    """The least estimate of the labels that an unfinished run has not extended."""
    labels, waiting = work.labels, work.least_in_slot if work.room or work.kept else np.inf
    for slot in range(work.slot, work.completion.slots):
        label = work.queue[slot]
        while label:
            waiting, label = min(waiting, labels.value[label, ESTIMATE]), labels.link[label, NEXT]
    return waiting


@inlined
def _begin(work: Labelling) -> None:
    labels, p, opening = work.labels, work.completion, work.shop.available[work.machine]
    labels.used, labels.spare, work.dropped = _ROOT + 1, NONE, np.inf
    for key in range(len(labels.rivals)):
        labels.rivals[key] = NONE
    for slot in range(p.slots):
        work.queue[slot], work.queued[slot], work.cut[slot] = NONE, 0, np.inf
    for job in range(work.shop.n):
        work.best[job], work.best_cost[job] = NONE, work.threshold
    for word in range(len(work.alive)):
        labels.memory[_ROOT, word], work.alive[word] = 0, -1
    value, link = labels.value[_ROOT], labels.link[_ROOT]
    value[FROM] = value[UNTIL] = opening
    value[FIRST_COST] = value[LAST_COST] = work.hire
    for i in range(len(work.states)):
        value[STATES + i] = work.states[i, 0]
    work.slot = slot_of(p, opening)
    link[JOB], link[PARENT], link[COUNT], link[SLOT] = -1, NONE, 0, work.slot
    work.living, work.room, work.kept = work.shop.n, 0, NONE
    _bury(work, work.slot)
    _extend(work, _ROOT, _list_candidates(work, work.slot, work.hire))


@inlined
def _bury(work: Labelling, slot: int) -> None:
    p = work.completion
    while work.living and p.last_useful[p.ranked[work.living - 1]] < slot:
        work.living -= 1
        work.alive[p.ranked[work.living] >> 6] &= ~(1 << (p.ranked[work.living] & 63))


@internal
def _list_candidates(work: Labelling, slot: int, least_cost: float) -> int:
    """The jobs with which the best of a slot's labels could get below the threshold."""
    p, count = work.completion, 0
    with_job, room = p.with_job[row_of(p, slot, 0)], work.threshold - least_cost + p.granted[slot]
    for i in range(work.living):
        job = p.ranked[np.uint64(i)]
        work.candidates[np.uint64(count)] = job
        count += p.levels > 1 or with_job[np.uint64(job)] < room
    return count


@inlined
def _take_up_slot(work: Labelling, slot: int) -> None:
    labels = work.labels
    _bury(work, slot)
    heap_up(labels, work.queue[slot])
    work.queue[slot], work.queued[slot] = NONE, 0
    work.room, work.least_kept = work.width, np.inf
    work.least_in_slot = labels.value[labels.heap[0], ESTIMATE]


@inlined
def _sift(work: Labelling, slot: int) -> None:
    """Keep the slot's best label unless it is dominated. After the last, `room` is 0."""
    labels, p, link, value = work.labels, work.completion, work.labels.link, work.labels.value
    label = take_best(labels)
    job, parent = link[label, JOB], link[label, PARENT]
    # Nothing is forgotten within a slot, or jobs that take no time would go round for ever.
    kept_bits = 0 if link[parent, SLOT] < slot else -1
    for word in range(len(work.alive)):
        own = 1 << (job & 63) if word == job >> 6 else 0
        older = labels.memory[parent, word] & (work.neighbours[job, word] | kept_bits)
        labels.memory[label, word] = (older | own) & work.alive[word]
    key = job if p.last_useful[job] >= slot else work.shop.n + p.family[job]
    key += work.keys_per_count * link[label, COUNT]
    work.steps += 1
    if value[label, ESTIMATE] >= work.threshold or not survives(labels, label, key, work.alive):
        discard(labels, label)
    elif slot_of(p, value[label, FROM]) > slot:
        _enqueue(work, label, slot_of(p, value[label, FROM]))
    else:
        become_rival(labels, label, key, work.alive)
        # The estimate has served, and links the kept labels now.
        value[label, ESTIMATE], work.kept = work.kept, label
        work.least_kept = min(work.least_kept, value[label, LAST_COST])
        work.room -= 1
    if not (work.room and labels.heap_size):
        _drop_heap(work, slot)
        work.room = 0
        work.candidate_count = _list_candidates(work, slot, work.least_kept) if work.kept else 0


@internal
def _drop_heap(work: Labelling, slot: int) -> None:
    labels = work.labels
    if labels.heap_size:
        work.cut[slot] = min(work.cut[slot], labels.value[labels.heap[0], ESTIMATE])
        work.dropped = min(work.dropped, work.cut[slot])
    for i in range(labels.heap_size):
        discard(labels, labels.heap[i])


@inlined
def _enqueue(work: Labelling, label: int, slot: int) -> None:
    link = work.labels.link
    link[label, SLOT], link[label, NEXT], work.queue[slot] = slot, work.queue[slot], label
    work.queued[slot] += 1


@inlined
def _offer(work: Labelling, label: int) -> None:
    """Any label may be the whole sequence."""
    value, job = work.labels.value[label], work.labels.link[label, JOB]
    price = work.completion.end_price
    cost = min(value[FIRST_COST] + price * value[FROM], value[LAST_COST] + price * value[UNTIL])
    if cost < work.best_cost[job]:
        work.best[job], work.best_cost[job] = label, cost


@internal
def _extend(work: Labelling, label: int, candidates: int) -> None:
    labels, p = work.labels, work.completion
    last, count, slot = labels.link[label, JOB], labels.link[label, COUNT], labels.link[label, SLOT]
    if work.keys_per_count and count == work.shop.n:
        return
    family = np.uint64(p.family[last] if last >= 0 else len(p.setup_slots) - 1)
    least = labels.value[label, LAST_COST] - p.granted[slot]
    states = labels.value[label, STATES:]
    stand_after(work.extension, labels.value[label, FROM], last, count, states)
    setup_slots, setup_cost, levels = p.setup_slots[family], p.setup_cost[family], p.levels
    level, final, threshold = level_of(p, count, states), p.slots - 1, work.threshold
    for i in range(candidates):
        job = work.candidates[np.uint64(i)]
        j = np.uint64(job)
        own = np.uint64(p.family[j])
        begins = min(slot + setup_slots[own], final)
        estimate = least + setup_cost[own] + p.with_job[np.uint64(begins * levels + level), j]
        if estimate >= threshold or begins > p.last_useful[j] or remembers(labels, label, job):
            continue
        start = max(begins * p.step, p.release[j])
        if estimate >= work.cut[np.uint64(slot_of(p, start + p.work[np.uint64(level), j]))]:
            work.dropped = min(work.dropped, estimate)
        elif work.shop.has_formulas:
            _append_by_formulas(work, label, job, least + setup_cost[own], level)
        else:
            _append(work, label, job)
    work.steps += candidates >> 3


@inlined
def _append(work: Labelling, label: int, job: int) -> None:
    """Queue the label with this job behind it: one new label for each stretch of falling cost."""
    labels, p, extension = work.labels, work.completion, work.extension
    end, work.steps = time_next(extension, job), work.steps + 1
    earliest = max(p.earliest[job], p.soonest[labels.link[label, COUNT] + 1])
    may_wait = work.waits and not work.shop.rule[job, FIXED_START] >= 0.0
    if end < earliest:
        if labels.is_rigid or work.shop.rule[job, FIXED_START] >= 0.0:
            return
        end = first_end_from(extension, earliest) if may_wait else earliest
    least = np.inf
    while end <= p.latest[job]:
        if not may_wait:
            cost = _cost(work, label, job, end)
            _create(work, label, job, (end, cost, end, cost))
            return
        closes = closing_after(extension, end)
        least = _wait_while_it_pays(work, label, job, (end, min(closes, work.limits[job])), least)
        if closes == np.inf or _next_bend(work, label, closes) == np.inf:
            return
        end = first_end_from(extension, closes + extension.sliver)


@internal
def _append_by_formulas(work: Labelling, label: int, job: int, least: float, level: int) -> None:
    """A new label for each hold that may pay. `least` is the cost before the job."""
    labels, p, extension, shop = work.labels, work.completion, work.extension, work.shop
    earliest = max(p.earliest[job], p.soonest[labels.link[label, COUNT] + 1])
    steps, may_wait = 0.0, shop.has_holds and labels.is_rigid
    while True:
        hold, work.steps = steps * shop.hold_step, work.steps + 1
        end = time_held(extension, job, hold, 0.0 if labels.is_rigid else earliest)
        for i, ceiling in enumerate(work.ceilings):
            end = (
                np.inf if extension.line.memory[PLACED, 0, len(work.states) + i] > ceiling else end
            )
        if earliest - tolerance(earliest) <= end <= p.latest[job]:
            cost = _cost(work, label, job, end)
            _create(work, label, job, (end, cost, end, cost))
        if not may_wait:
            return
        steps = next_hold(shop, extension.line, steps)
        slot = slot_of(p, max(0.0, steps * shop.hold_step - p.lead))
        if steps > shop.holds or steps * shop.hold_step > p.latest[job]:
            return
        if least + p.with_job[row_of(p, slot, level), job] >= work.threshold:
            return


@inlined
def _cost(work: Labelling, label: int, job: int, end: float) -> float:
    """The reduced cost of the label with the job that was timed last, if that ends then."""
    before = cost_at(work.labels, label, free_until(work.extension, end))
    return before + cost_if_ending(work.extension, end) - work.completion.reward[job]


@inlined
def _next_bend(work: Labelling, label: int, end: float) -> float:
    return next_bend(work.extension, end, work.labels.value[label, UNTIL])


@internal
def _wait_while_it_pays(
    work: Labelling, label: int, job: int, span: tuple[float, float], least: float
) -> float:
    """Queue what beats the least cost of earlier ends, within a span where the cost is convex."""
    (end, limit), falls = span, False
    cost = _cost(work, label, job, end)
    while limit > end + min(1e-13 * end, tolerance(end)):
        bend, work.steps = _next_bend(work, label, end), work.steps + 1
        if bend == np.inf:
            break
        bend = min(bend, limit)
        later_cost = _cost(work, label, job, bend)
        # Over a tiny stretch, rounding could hide that the cost is still falling.
        if later_cost >= cost and bend - end > tolerance(end):
            break
        later_cost = min(cost, later_cost)
        if later_cost < least:
            _create(work, label, job, (end, cost, bend, later_cost))
        end, cost, falls = bend, later_cost, True
    if not falls and cost < least:
        _create(work, label, job, (end, cost, end, cost))
    return min(least, cost)


@internal
def _create(
    work: Labelling, parent: int, job: int, stretch: tuple[float, float, float, float]
) -> None:
    """Queue the part of a stretch from which a sequence could get below the threshold."""
    labels, p = work.labels, work.completion
    first, first_cost, last, last_cost = stretch
    count = min(labels.link[parent, COUNT] + 1, work.shop.n)
    states = work.extension.line.memory[PLACED, 0]
    level = level_of(p, count, states)
    slope = (last_cost - first_cost) / (last - first) if last > first else 0.0
    estimate, begin, finish, final = np.inf, np.inf, last, slot_of(p, last)
    labels.visits += final - slot_of(p, first)
    for slot in range(slot_of(p, first), final + 1):
        rest = after_job(p, max(first, slot * p.step), level, job) - p.granted[slot]
        if last_cost + rest >= work.threshold:
            break
        until = last if slot == final else (slot + 1) * p.step
        total = first_cost + slope * (until - first) + rest
        if total < work.threshold:
            estimate, begin, finish = min(estimate, total), min(begin, slot * p.step), until
    if estimate == np.inf:
        return
    begin = min(max(begin, first), finish)
    slot = max(slot_of(p, begin), work.slot)
    label = new_label(labels) if estimate < work.cut[slot] else NONE
    if not label:
        work.is_out_of_room |= estimate < work.cut[slot]
        work.dropped = min(work.dropped, estimate)
        return
    value, link = labels.value[label], labels.link[label]
    value[FROM], value[FIRST_COST] = begin, first_cost + slope * (begin - first)
    value[UNTIL], value[LAST_COST] = finish, first_cost + slope * (finish - first)
    value[ESTIMATE], link[JOB], link[PARENT], link[COUNT] = estimate, job, parent, count
    if work.shop.has_formulas:
        value[HOLD] = work.extension.line.hold[job] if work.shop.has_holds else 0.0
        # A sequence that repeats jobs could leave the range within which the dominance holds.
        for i in range(len(work.states)):
            value[STATES + i] = min(max(states[i], work.states[i, 1]), work.states[i, 2])
    _enqueue(work, label, slot)
    if work.queued[slot] >= _CROWDED * work.width and work.width <= _WIDEST_THINNED:
        heap_up(labels, work.queue[slot])
        work.queue[slot], work.queued[slot] = NONE, 0
        for _ in range(_THINNED * work.width):
            _enqueue(work, take_best(labels), slot)
        _drop_heap(work, slot)


@compiled
def read_out(
    work: Labelling,
    chosen: Ints1,
    jobs: Ints2,
    ends: Floats2,
    holds: Floats2,
    sums: Floats2,
    peaks: Floats2,
) -> None:
    """Write each label's jobs into a row, with the ends at which they cost the least."""
    labels, p, extension = work.labels, work.completion, work.extension
    for row in range(len(chosen)):
        label, length = chosen[row], 0
        while label != _ROOT:
            label, length = labels.link[label, PARENT], length + 1
        label, value = chosen[row], labels.value[chosen[row]]
        falls = value[FIRST_COST] - value[LAST_COST] > p.end_price * (value[UNTIL] - value[FROM])
        end = value[UNTIL] if falls else value[FROM]
        for i in range(length - 1 if length <= jobs.shape[1] else -1, -1, -1):
            holds[row, i] = value[HOLD] if work.shop.has_formulas else 0.0
            job, label = labels.link[label, JOB], labels.link[label, PARENT]
            jobs[row, i], ends[row, i], value = job, end, labels.value[label]
            last, count = labels.link[label, JOB], labels.link[label, COUNT]
            stand_after(extension, value[FROM], last, count, value[STATES:])
            time_held(extension, job, holds[row, i], end)
            add_sums(extension, end, sums[row])
            for at, term in enumerate(extension.line.memory[PLACED, 0, len(work.states) :]):
                peaks[row, at] = max(peaks[row, at], term)
            end = max(value[FROM], min(value[UNTIL], free_until(extension, end)))
