"""All that concerns a job on one machine, in the layout that compiled code reads.

All threads share one `Shop`. The machine with the number m stands for skipping a job.
"""

from __future__ import annotations

import numpy as np

from parasched._kernel.calendars import Calendars
from parasched._kernel.compiler import inlined
from parasched._kernel.program import Program
from parasched._kernel.struct import (
    Flags2,
    Floats1,
    Floats2,
    Floats3,
    Indices1,
    Ints1,
    Ints2,
    Struct,
)
from parasched._problem.calendar import Calendar
from parasched._problem.instance import Instance, PairTable, compact, per_instance
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.traits import HIRE_MEASURES, SHOP_MEASURES

KERNEL = Scope("compiled timing", WITH_FORMULAS, ALL_MEASURES)
# Columns of `Shop.job`. EARLIEST is the later of the release and an appointment, and the weights
# are those of flow time and the three due-date measures.
RELEASE, EARLIEST, DETERIORATION, WEIGHT, LATE_WEIGHT, EARLY_WEIGHT, MIDDLE_WEIGHT = range(7)
# Columns of `Shop.rule`. An appointment that is not there is NaN, and a due date or a price inf.
# TURN is the job's place in its machine's `begins_with`, or -1.
LATEST_END, FIXED_START, WAITS_UNTIL, SKIP_PRICE, UNBROKEN, PLANNED, DUE, TURN = range(8)
# Rows of `Shop.due[job]`.
DUE_LATE, DUE_EARLY, DUE_MIDDLE = range(3)
_TABULATED_POSITIONS = 1024
# Up to this many families, a running total per family is faster than walking a machine's past.
_TALLIED_FAMILIES = 40
# The cells in which the holds of a machine are planned: for one job, and for all together.
_HOLD_CELLS, _ALL_HOLD_CELLS = (12, 400), 200_000


class Pairs(Struct):
    """A `PairTable`; the arrays are shared with it."""

    values: Floats1
    block: Ints1
    row: Ints2
    column: Ints2
    size: Ints1

    def __init__(self, table: PairTable) -> None:
        self.values, self.block, self.size = table.values, np.append(table.block, 0), table.size
        self.row, self.column = table.row, table.column


@inlined
def pair_value(pairs: Pairs, machine: int, earlier: int, later: int) -> float:
    block = np.uint64(pairs.block[np.uint64(machine)])
    cell = pairs.row[block, np.uint64(earlier)] + pairs.column[block, np.uint64(later)]
    return pairs.values[np.uint64(cell)]


class Shop(Struct, frozen=True):
    """Job-by-machine tables have one column when all machines are alike: see `column`."""

    n: int
    m: int
    corners: int
    duration: Floats3
    min_duration: Floats2
    cost: Floats2
    eligible: Flags2
    job: Floats2
    rule: Floats2
    due: Floats3
    family: Indices1
    no_family: int
    speed: Floats1
    pace: Floats1
    available: Floats1
    learning: Floats1
    learnt: Floats2
    hire: Floats2
    reference: float
    setups: Pairs
    fixed: Pairs
    timed: Pairs
    tallied_families: int
    calendars: Calendars
    # The numbers of calendars: by machine for setups, and by a job's kind and machine for its work.
    setup_calendar: Ints1
    job_calendar: Ints2
    calendar_kind: Indices1
    pins: Ints1  # by machine, how many jobs it begins with
    has_setups: bool
    has_learning: bool
    has_experience: bool
    has_calendars: bool
    has_tool_calendars: bool
    has_limits: bool
    has_pins: bool
    may_skip: bool
    counts_rules: bool  # the step also totals the overrun and the measures of format version 2
    has_due: bool
    waits: bool
    program: Program
    has_formulas: bool
    plain_machines: int  # m, or 0 with formulas: one test finds those and skipped jobs
    has_holds: bool
    holds: int
    hold_step: float
    hold_cells: int
    width: int  # the columns of a node's state

    def __init__(self, instance: Instance) -> None:
        KERNEL.require(instance, instance.goals)
        rules, effects = instance.rules, instance.effects
        self.n, self.m, self.corners = instance.n, instance.m, instance.corners
        self.duration = compact(instance.duration)
        self.min_duration, self.cost = compact(instance.min_duration), compact(instance.cost)
        self.eligible = compact(instance.eligible)
        self.job = np.column_stack(
            (
                instance.release,
                instance.earliest_start,
                instance.deterioration,
                instance.weight,
                instance.tardiness_weight,
                instance.earliness_weight,
                instance.distance_weight,
            )
        )
        self.due = np.stack((instance.due_late, instance.due_early, instance.due_middle), axis=1)
        self.family, self.no_family = instance.family, instance.no_family
        self.speed, self.pace = instance.speed, np.append(1 / instance.speed, 0)
        self.available = np.append(instance.available_from, 0)
        self.hire = np.column_stack([np.append(instance.hire[name], 0) for name in HIRE_MEASURES])
        self.reference = instance.reference
        self.setups = Pairs(instance.setups)
        self.fixed, self.timed = Pairs(instance.fixed), Pairs(instance.timed)
        self.has_setups, self.has_learning = "setups" in effects, "learning" in effects
        self.has_experience, self.has_calendars = "experience" in effects, "calendars" in effects
        self.has_limits, self.has_pins = "limits" in effects, "pins" in effects
        self.may_skip = "skipping" in effects
        self.has_due, self.waits = bool(instance.has_due.any()), instance.waits
        self.counts_rules = bool(
            effects & {"limits", "calendars", "formulas"} or instance.goals.keys() & SHOP_MEASURES
        )
        self._take_formulas(instance)
        if self.has_experience and instance.no_family <= _TALLIED_FAMILIES:
            self.tallied_families = instance.no_family
        positions = np.arange(
            1, min(instance.n, _TABULATED_POSITIONS) + 1 if self.has_learning else 1
        )
        self.learning, self.learnt = instance.learning, positions ** instance.learning[:, None]
        if self.has_formulas:  # NumPy's powers may differ from the checker's in the last digit
            self.learnt = positions.astype(object) ** instance.learning.astype(object)[:, None]
        self._take_calendars(instance)
        turn = np.full(instance.n, -1)
        self.pins = np.array([*map(len, rules.begins_with), 0])
        for jobs in rules.begins_with:
            turn[jobs] = np.arange(len(jobs))
        limits = *rules.limits, rules.waits_until
        self.rule = np.column_stack(
            (*limits, rules.skip_cost, rules.unbroken, rules.planned, instance.due, turn)
        )

    def _take_calendars(self, instance: Instance) -> None:
        rules, self.has_tool_calendars = instance.rules, "tool_calendars" in instance.effects
        rows, joint = [rules.setup_calendars, *rules.job_calendars], dict[Calendar, int]()
        numbers = [
            [
                k if it is rules.calendars[k] else joint.setdefault(it, instance.m + len(joint))
                for k, it in enumerate(row)
            ]
            for row in rows
        ]
        self.calendars = Calendars([*rules.calendars, *joint])
        self.setup_calendar, self.job_calendar = np.array(numbers[0]), np.array(numbers[1:])
        self.calendar_kind = rules.calendar_kind

    def _take_formulas(self, instance: Instance) -> None:
        laws, self.measure_names = instance.laws, instance.measure_names
        self.program, self.has_formulas = Program(instance), "formulas" in instance.effects
        self.plain_machines = 0 if self.has_formulas else instance.m
        self.maxima = laws.maxima
        self.first_memory = [*laws.first.values(), *[-np.inf] * len(laws.maxima)]
        self.has_holds, self.holds, self.hold_step = laws.holds > 0, laws.holds, laws.hold_step
        if self.has_holds:
            self.hold_cells = min(laws.holds + 2, np.clip(_ALL_HOLD_CELLS // self.n, *_HOLD_CELLS))
        self.width = 4 + self.corners * (4 + len(self.program.sums)) + 8 * self.counts_rules


shop_of = per_instance(Shop)


@inlined
def column(table: np.ndarray, machine: int) -> np.uint64:
    """The column of a job-by-machine table that holds this machine."""
    return np.uint64(min(machine, table.shape[1] - 1))


@inlined
def nominal_work(shop: Shop, job: int | np.uint32, machine: int) -> float:
    """In the first corner, and before any effect."""
    return shop.duration[job, column(shop.duration, machine), 0] * shop.pace[np.uint64(machine)]


@inlined
def calendar_of(shop: Shop, job: int | np.uint64, machine: int) -> int:
    """When the machine is open together with the job's tools."""
    return shop.job_calendar[shop.calendar_kind[np.uint64(job)], np.uint64(machine)]


@inlined
def can_run(shop: Shop, job: int, machine: int) -> bool:
    if machine == shop.m:
        return bool(shop.rule[job, SKIP_PRICE] < np.inf)
    return shop.eligible[job, column(shop.eligible, machine)] != 0


@inlined
def is_in_turn(shop: Shop, job: int, machine: int, jobs_before: int) -> bool:
    """Whether `begins_with` lets the job come at this place."""
    turn = shop.rule[np.uint64(job), TURN]
    return turn == jobs_before or (turn < 0 and jobs_before >= shop.pins[np.uint64(machine)])


@inlined
def learning_factor(shop: Shop, machine: int, jobs_before: int) -> float:
    if jobs_before < shop.learnt.shape[1]:
        return shop.learnt[machine, jobs_before]
    return (jobs_before + 1.0) ** shop.learning[machine]
