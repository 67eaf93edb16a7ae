"""A problem as the solvers see it: numbered, and with its fuzzy values read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from parasched._problem.calendar import NEVER_OPEN
from parasched._problem.effects import EFFECTS, SHOP_EFFECTS
from parasched._problem.first_setups import with_initial_families
from parasched._problem.formula_inputs import value_tables
from parasched._problem.limits import check_bytes
from parasched._problem.records import Objective
from parasched._problem.shop_rules import ShopRules
from parasched._problem.tables import Block, Tables
from parasched._problem.traits import SHOP_MEASURES
from parasched.possibilistic._readings import Floats, Reading, split_corners

Made = TypeVar("Made")


class PairTable:
    """Family-to-family values for each machine, in one flat array that the kernel shares.

    Block 0 is empty, for machines without one. Each block has two extra rows and columns: zeros
    for families that it does not list, and the per-family values (initial setups, adapting),
    which are looked up as if `Instance.no_family` had run before.
    """

    def __init__(
        self, instance: Instance, blocks: Sequence[Block], square: str, first: str | None
    ) -> None:
        reading = instance.reading
        self.size = np.array([2] + [len(block.families) + 2 for block in blocks])
        self.offset = np.concatenate(([0], np.cumsum(self.size**2)))
        self.values = np.zeros(self.offset[-1])
        self.block = np.zeros(instance.m, dtype=np.int64)
        self.column = np.repeat(self.size[:, None] - 2, instance.no_family + 1, axis=1)
        self.column[:, instance.no_family] += 1
        for b, block in enumerate(blocks, start=1):
            names = instance.machine_names if block.machines is None else block.machines
            self.block[[instance.machine_index[name] for name in names]] = b
            for local, family in enumerate(block.families):
                if family in instance.family_index:
                    self.column[b, instance.family_index[family]] = local
            table = self.table(b)
            table[:-2, :-2] = reading.crisp(block.tables[square].corners, favourable="high")
            if first and first in block.tables:
                table[-1, :-2] = reading.crisp(block.tables[first].corners, favourable="high")
        self.row = self.offset[:-1, None] + self.column * self.size[:, None]

    def table(self, block: int) -> Floats:
        return self.values[self.offset[block] : self.offset[block + 1]].reshape(
            self.size[block], -1
        )

    def lookup(self, machine: int, earlier: np.ndarray | int, later: np.ndarray | int) -> Floats:
        """The values from family to family; arrays of families broadcast."""
        block = self.block[machine]
        return self.values[self.row[block, earlier] + self.column[block, later]]

    def between(self, machine: int, earlier: int, later: int) -> float:
        """`lookup` for one pair of families."""
        block = self.block.item(machine)
        return self.values.item(self.row.item(block, earlier) + self.column.item(block, later))

    def lists(self, machine: int, family: np.ndarray | int) -> np.ndarray:
        block = self.block[machine]
        return self.column[block, family] < self.size[block] - 2


class Instance:
    """Crisp arrays by job and machine number.

    Durations and due dates have a last axis of `corners`: four under `carry`, else one.
    Job-by-machine arrays are views that repeat one column when all machines are alike.
    """

    def __init__(self, tables: Tables, objective: Objective) -> None:
        self.tables = tables
        self.objective = objective
        self.goals: dict[str, float] = {str(g): w for g, w in (objective.goals or {}).items()}
        self.reading: Reading = tables.settings.fuzzy
        self.job_names, self.machine_names = tables.jobs, tables.machines
        self.n, self.m = len(tables.jobs), len(tables.machines)
        self.machine_index = {name: k for k, name in enumerate(tables.machines)}
        self.carries = self.reading.read == "carry"
        self.corners = 4 if self.carries else 1
        self.laws, self.measure_names = tables.laws, tables.measures
        self._read_machines()
        self._read_jobs()
        self._read_due_dates()
        self._read_blocks()
        self.rules = ShopRules(tables, may_skip="skip_cost" in self.goals)
        self.tools, self.tool_names = self.rules.single_tools(), self.rules.tool_names
        if tables.rules:
            self._narrow_to_rules()
        self.waits = "earliness" in self.goals and not (self.carries or tables.formulas.section)
        # Jobs are held back, by as much as their followers' longest waits need.
        self.holds_back = bool(self.rules.within) and not tables.formulas.section
        self.inputs = self._formula_inputs()

    def _crisp(self, field: str, favourable: str = "low") -> Floats:
        return self.reading.crisp(self.tables.columns[field].corners, favourable=favourable)

    def _cornered(self, field: str, favourable: str = "low") -> Floats:
        if self.carries:
            return np.stack(split_corners(self.tables.columns[field].corners), axis=-1)
        return self._crisp(field, favourable)[..., None]

    def _on_all_machines(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (self.n, self.m, *values.shape[2:]))

    def _read_machines(self) -> None:
        self.speed = self._crisp("speed")
        self.available_from = self._crisp("available_from")
        self.learning = self._crisp("learning")
        a, b, c, d = split_corners(self.tables.columns["hire_cost"].corners)
        mode = (b + c) / 2
        self.hire = {
            "hire_cost": self._crisp("hire_cost"),
            "hire_likely": mode,
            "hire_saving": mode - a,
            "hire_risk": d - mode,
        }

    def _read_jobs(self) -> None:
        written = self.tables.columns["duration"]
        self.eligible = self._on_all_machines(written.present)
        self.duration = self._on_all_machines(self._cornered("duration"))
        self.min_duration = self._on_all_machines(self._crisp("min_duration"))
        self.cost = self._on_all_machines(self._crisp("cost"))
        self.deterioration = self._crisp("deterioration")
        self.release = self._crisp("release")
        self.weight = self._crisp("weight")
        late, early = self._crisp("tardiness_weight"), self._crisp("earliness_weight")
        self.tardiness_weight = np.where(np.isnan(late), self.weight, late)
        self.earliness_weight = np.where(np.isnan(early), self.weight, early)
        longest = float(np.nanmax(written.corners[..., -1], axis=1).sum())
        self.reference = self.objective.reference or longest

    def _read_due_dates(self) -> None:
        """A job without a due date gets 0 for it, and for the weights that go with one."""
        self.has_due = self.tables.columns["due"].present
        self.due_late = np.nan_to_num(self._cornered("due", "high"))
        self.due_early = np.nan_to_num(self._cornered("due", "low"))
        self.due_middle = (self.due_late + self.due_early) / 2
        self.tardiness_weight = self.tardiness_weight * self.has_due
        self.earliness_weight = self.earliness_weight * self.has_due
        self.distance_weight = self.weight * self.has_due

    def _read_blocks(self) -> None:
        """Number the families that some table lists; all the others share the next number."""
        setups, experience = with_initial_families(self.tables), self.tables.blocks["experience"]
        listed = {family for block in setups + experience for family in block.families}
        used = dict.fromkeys(family for family in self.tables.families if family in listed)
        self.family_index = {family: f for f, family in enumerate(used)}
        self.family = np.array([self.family_index.get(f, len(used)) for f in self.tables.families])
        self.no_family = len(used) + 1
        self.setups = PairTable(self, setups, "times", "initial")
        self.fixed = PairTable(self, experience, "fixed", None)
        self.timed = PairTable(self, experience, "timed", "adapting")

    def _formula_inputs(self) -> dict[str, Floats]:
        """By name, job and machine, what the formulas read that no order changes."""
        names = self.laws.names()
        own = {"release": self.release, "weight": self.weight}
        own |= {"due": self.due} if "due" in names else {}
        inputs = {name: values[:, None] for name, values in own.items() if name in names}
        return inputs | value_tables(self.tables, self.laws, compact(self.eligible))

    @cached_property
    def due(self) -> Floats:
        """By job, the date from which it is late: its centroid under `carry`, inf without one."""
        return np.where(self.has_due, Reading("centroid").crisp(self.due_late), np.inf)

    def _narrow_to_rules(self) -> None:
        """Where the rules bar a job, it has no duration."""
        jobs = self.rules.unbroken
        learnt = self.duration[jobs, :, -1] * float(self.n) ** self.learning
        work = np.maximum(learnt * (not self.tables.blocks["experience"]), self.min_duration[jobs])
        work *= not self.laws.states("work")
        never_set_up = {
            k: self._needs_a_setup(k)
            for k, calendar in enumerate(self.rules.setup_calendars)
            if calendar is NEVER_OPEN and not self.laws.states("setup")
        }
        allowed = self.rules.allowed(self.eligible, work / self.speed, never_set_up)
        if (allowed != self.eligible).any():
            check_bytes(8 * self.duration.size, "the durations by machine")
            self.eligible = allowed
            self.duration = np.where(allowed[..., None], self.duration, np.nan)

    def _needs_a_setup(self, machine: int) -> np.ndarray:
        """By job, whether every sequence on the machine has a setup before it gets to that job."""
        needs, reached = np.ones(self.n, bool), [self.no_family]
        while reached:
            is_free = needs & (self.setups.lookup(machine, reached.pop(), self.family) == 0)
            reached += np.unique(self.family[is_free & self.eligible[:, machine]]).tolist()
            needs &= ~is_free
        return needs

    def work(self, corner: int = 0) -> Floats:
        """By job and machine, at speed 1 and before any learning; one column if all are alike."""
        return np.maximum(compact(self.duration)[..., corner], compact(self.min_duration))

    def processing_times(self, corner: int = 0, *, barred: float = np.nan) -> Floats:
        """The work at each machine's speed, or `barred` where the job cannot run."""
        return np.where(self.eligible, self.work(corner) / self.speed, barred)

    @property
    def keeps_starts(self) -> bool:
        """Whether the starts that come with a schedule are a part of it."""
        return bool(self.laws.hold_step or self.holds_back)

    @cached_property
    def reports_version_2(self) -> bool:
        """Its results list the measures of format version 2, and keep their jobs' order."""
        is_ruled = self.effects & SHOP_EFFECTS or self.goals.keys() & SHOP_MEASURES
        return bool(is_ruled or self.tables.formulas.section)

    @cached_property
    def job_index(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.job_names)}

    @cached_property
    def twin(self) -> np.ndarray:
        """For each machine, the first one that runs every job exactly as it does, hiring aside."""
        tables = [compact(table) for table in (self.duration, self.min_duration, self.cost)]
        tables += self.inputs.values()
        wide = [table for table in tables if table.shape[1] > 1]
        own = (self.speed, self.available_from, self.learning, self.setups.block, self.fixed.block)
        rules = self.rules.machine_traits("moved_jobs" in self.goals)
        first: dict[tuple[object, ...], int] = {}
        traits = [
            (rules[k], *(values[k] for values in own), *(table[:, k].tobytes() for table in wide))
            for k in range(self.m)
        ]
        return np.array([first.setdefault(trait, k) for k, trait in enumerate(traits)])

    @cached_property
    def job_twin(self) -> np.ndarray:
        """For each job, the first one that is like it in every way. Linked jobs are like none."""
        rules, first = self.rules, dict[bytes, int]()
        is_linked = np.array([bool(needs) for needs in rules.needs]) | (rules.pinned_to >= 0)
        is_linked[[*rules.after, *rules.followers]] = True
        tables = [compact(table) for table in (self.duration, self.min_duration, self.cost)]
        tables += [table for table in self.inputs.values() if len(table) > 1]
        tables += [self.deterioration, self.release, self.weight, self.family, self.has_due]
        tables += [self.tardiness_weight, self.earliness_weight, self.due_late, self.due_early]
        tables += [*rules.limits, rules.skip_cost, rules.unbroken, rules.planned]
        tables.append(np.where(is_linked, np.arange(self.n), -1))
        rows = np.column_stack([table.reshape(self.n, -1) for table in tables])
        return np.array([first.setdefault(row.tobytes(), j) for j, row in enumerate(rows)])

    @cached_property
    def open_from(self) -> Floats:
        """By machine, when it becomes available on the clock of its own open time."""
        pairs = zip(self.rules.calendars, self.available_from.tolist(), strict=True)
        return np.array([calendar.open_until(time) for calendar, time in pairs])

    @cached_property
    def first_start(self) -> float:
        """No work starts earlier. With timestamps, nearly all of the makespan lies before it."""
        openings = (
            calendar.stretch(time)[0]
            for calendar, time in zip(self.rules.calendars, self.available_from, strict=True)
        )
        return float(max(min(openings), self.earliest_start.min()))

    @cached_property
    def earliest_start(self) -> Floats:
        """By job, its release, or its appointment if that is later."""
        return np.fmax(self.release, self.rules.fixed_start)

    @property
    def has_own_setups(self) -> bool:
        """Most jobs are a family of their own."""
        return "setups" in self.effects and self.no_family > 0.6 * self.n + 1

    @property
    def has_batches(self) -> bool:
        """Many jobs share a family, and so may save each other's setups."""
        return "setups" in self.effects and self.no_family > 1 and not self.has_own_setups

    @cached_property
    def effects(self) -> frozenset[str]:
        return frozenset(name for name, effect in EFFECTS.items() if effect.is_in(self))


def per_instance(make: Callable[[Instance], Made]) -> Callable[[Instance], Made]:
    """Remember a function's answer for as long as its instance lives."""
    known: WeakKeyDictionary[Instance, Made] = WeakKeyDictionary()
    return lambda it: known[it] if it in known else known.setdefault(it, make(it))


def compact(table: np.ndarray) -> np.ndarray:
    """A job-by-machine array without its repeats: one column if it is a view of one."""
    return table[:, :1] if table.strides[1] == 0 else table
