"""The rest of the step, for a problem with formulas. The step calls it by its address.

Its arithmetic is the checker's, digit for digit, since a formula may jump at any time. A job for
which a formula fails takes no time and adds a huge overrun, so that a search can get rid of it.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel import program as op
from parasched._kernel.calendars import finish, is_always_open, last_reopening, stretch
from parasched._kernel.compiler import address_of, compiled, inlined, internal, signed
from parasched._kernel.interpreter import Key, run_part
from parasched._kernel.shop import (
    DETERIORATION,
    EARLIEST,
    UNBROKEN,
    Shop,
    calendar_of,
    column,
    learning_factor,
    pair_value,
)
from parasched._kernel.step import (
    CORNER,
    COSTS,
    COUNT,
    END,
    FAMILY,
    OVERRUN,
    OVERRUNS,
    SETUPS,
    WORK,
    Timeline,
    add_costs,
    experienced_work,
    missed_limits,
    sort_four,
)
from parasched._kernel.tolerance import past, tolerance
from parasched._problem.limits import IMPOSSIBLE, MAX_STRETCHES, MAX_TIME


def timeline_for(shop: Shop) -> Timeline:
    """With the address of this step, if the problem needs it."""
    return Timeline(shop, address_of(place_by_formulas) if shop.has_formulas else 0)


@compiled
def place_by_formulas(
    shop: Shop, line: Timeline, new: int, previous: int, job: int, machine: int
) -> None:
    node, before, j, k = np.uint64(new), np.uint64(previous), np.uint64(job), np.uint64(machine)
    program, state, registers = shop.program, line.state, line.registers
    count, listed, overrun, setups = line.link[before, COUNT], 0.0, 0.0, 0.0
    if shop.has_setups:
        listed = pair_value(shop.setups, machine, line.link[before, FAMILY], shop.family[j])
    inputs = program.inputs[j, column(program.inputs, machine)]
    for i in range(len(inputs)):
        registers[np.uint64(op.FIRST_STATE + program.states + i)] = inputs[i]
    registers[op.POSITION], last_start = count + 1.0, 0.0
    for corner in range(shop.corners - 1, -1, -1):
        c = np.uint64(corner)
        duration = shop.duration[j, column(shop.duration, machine), c]
        floor = shop.min_duration[j, column(shop.min_duration, machine)]
        if shop.pace[k] != 1.0:
            duration, floor = duration / shop.speed[k], floor / shop.speed[k]
        if shop.has_learning:
            duration *= learning_factor(shop, machine, count)
        duration = max(duration, floor)
        if shop.has_experience:
            duration = experienced_work(shop, line, new, machine, duration, floor)
        registers[op.DURATION], registers[op.SETUP] = duration, listed
        own = _time_corner(shop, line, (node, before), c, (j, k, np.uint64(count + 1)))
        if corner == shop.corners - 1 or own == IMPOSSIBLE:
            overrun, last_start = own, registers[op.START]
        setups += line.setups[c]
    # Experience goes on counting the duration.
    state[node, WORK] = registers[op.DURATION if shop.has_experience else op.LENGTH]
    state[node, SETUPS] = state[before, SETUPS] + (setups if shop.corners == 1 else 0.25 * setups)
    state[node, COSTS] = state[before, COSTS] + shop.cost[j, column(shop.cost, machine)]
    line.start[node] = registers[op.START]
    if shop.corners == 1:
        add_costs(shop, line, (node, before, j), machine, last_start)
    else:
        _add_sorted_costs(shop, line, (node, before, j), machine, last_start)
    if overrun:
        state[node, line.rules + OVERRUN] += overrun
        state[node, line.rules + OVERRUNS] += 1.0


@internal
def _add_sorted_costs(shop: Shop, line: Timeline, at: Key, machine: int, last_start: float) -> None:
    """The ends are measured in rising order, but each corner goes on from its own."""
    (node, before, job), rules = at, line.rules
    row, old = line.state[node], line.state[before]
    ends = row[END], row[END + CORNER], row[END + 2 * CORNER], row[END + 3 * CORNER]
    for c, end in enumerate(sort_four(ends[0], ends[1], ends[2], ends[3])):
        row[END + CORNER * c] = end
    add_costs(shop, line, at, machine, last_start)
    for c, end in enumerate(ends):
        row[END + CORNER * c] = end
    missed = missed_limits(shop, job, last_start, ends[3])
    row[rules + OVERRUN] = old[rules + OVERRUN] + missed
    row[rules + OVERRUNS] = old[rules + OVERRUNS] + (missed > 0.0)


@inlined
def _time_corner(
    shop: Shop, line: Timeline, nodes: tuple[np.uint64, np.uint64], c: np.uint64, key: Key
) -> float:
    """Write the job's end, terms and states in one corner, and return the formulas' overrun."""
    (node, before), job, machine = nodes, key[0], signed(key[1])
    program, state, registers = shop.program, line.state, line.registers
    memory, old, at_end = line.memory[node, c], line.memory[before, c], END + CORNER * np.int64(c)
    for i in range(program.states):
        registers[np.uint64(op.FIRST_STATE + i)] = old[i]
    registers[op.FREE] = free = state[before, np.uint64(at_end)]
    is_possible = run_part(program, registers, op.SETUP_PART, key)
    setup = registers[program.results[op.SETUP_PART]]
    is_possible &= 0.0 <= setup <= MAX_TIME
    registers[op.SETUP] = line.setups[c] = setup = setup if is_possible else 0.0
    time, ready = max(free, line.setup_ready[c]), max(shop.job[job, EARLIEST], line.ready[c])
    if shop.has_holds:
        ready = max(ready, line.hold[job])
    if shop.has_calendars:
        time = max(ready, finish(shop.calendars, shop.setup_calendar[machine], time, setup))
    else:
        time = max(ready, time + setup)
    if shop.has_calendars and not is_always_open(shop.calendars, calendar_of(shop, job, machine)):
        end = _run_in_shifts(shop, registers, key, time)
    else:
        end = time + _length(shop, registers, key, time)
    line.done_from[c], is_possible = time, is_possible and end <= MAX_TIME
    registers[op.END] = end = max(end, line.least_end[0])
    is_possible = is_possible and run_part(program, registers, op.LAST_PART, key)
    sums, maxima = len(program.sums), len(program.maxima)
    for i in range(1 + sums + maxima + program.states):
        result = _result(program, registers, i)
        is_possible &= abs(result) <= MAX_TIME or (result == -np.inf and sums < i <= sums + maxima)
    if not is_possible:
        registers[op.START], registers[op.LENGTH], end = time, 0.0, time
    state[node, np.uint64(at_end)] = end
    for i in range(sums):
        at = np.uint64(line.sums + sums * np.int64(c) + i)
        term = _result(program, registers, 1 + i) if is_possible else 0.0
        state[node, at] = state[before, at] + term
    for i in range(maxima):
        at = np.uint64(program.states + i)
        memory[at] = max(old[at], _result(program, registers, 1 + sums + i) if is_possible else 0.0)
    for i in range(program.states):
        memory[i] = _result(program, registers, 1 + sums + maxima + i) if is_possible else old[i]
    overrun = min(_result(program, registers, 0), IMPOSSIBLE) if is_possible else IMPOSSIBLE
    return overrun if overrun > 0.0 and overrun > tolerance(end) else 0.0


@inlined
def _result(program: op.Program, registers: np.ndarray, place: int) -> float:
    """Of the last part."""
    return registers[program.results[np.uint64(op.LAST_PART + place)]]


@inlined
def _length(shop: Shop, registers: np.ndarray, key: Key, start: float) -> float:
    """With deterioration; inf if the formula fails."""
    registers[op.START] = start
    is_defined = run_part(shop.program, registers, op.WORK_PART, key)
    work = registers[shop.program.results[op.WORK_PART]]
    registers[op.LENGTH] = length = work + shop.job[key[0], DETERIORATION] * start
    return length if is_defined and work >= 0.0 else np.inf


@internal
def _run_in_shifts(shop: Shop, registers: np.ndarray, key: Key, time: float) -> float:
    """The job's end, or inf. A first try, at the time itself, counts only if it takes none."""
    calendars, own, tries, closes = (
        shop.calendars,
        calendar_of(shop, key[0], signed(key[1])),
        -1,
        time,
    )
    while tries <= MAX_STRETCHES and closes < np.inf:
        start = time
        if tries >= 0:
            start, closes = stretch(calendars, own, closes)
        length = _length(shop, registers, key, start)
        if tries < 0:
            if length == 0.0:
                return time
        elif not length <= MAX_TIME:
            break
        elif not shop.rule[key[0], UNBROKEN] > 0.0:
            return finish(calendars, own, start, length)
        elif not past(start + length, closes):
            return start + length
        tries += tries < 0 or start >= last_reopening(calendars, own)
    return np.inf
