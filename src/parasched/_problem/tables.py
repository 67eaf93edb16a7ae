"""A problem as written, held in arrays, and the rules that such a problem must meet."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from parasched._errors import InputError, quoted, suggestion
from parasched._problem import limits
from parasched._problem.formulas.laws import Laws, laws_of
from parasched._problem.formulas.written import WrittenFormulas
from parasched._problem.records import Objective, Settings
from parasched._problem.rules import Rules
from parasched._problem.traits import MAXIMISED, MEASURES, SHOP_MEASURES
from parasched._problem.values import Place, Values, indexed
from parasched._problem.zones import zone_named
from parasched.possibilistic._scores import nearly_equal


@dataclass(frozen=True)
class Column:
    """A numeric field. One whose default is None may be left out, which is stored as NaN."""

    owner: str
    default: float | None
    fuzzy: bool = False
    lowest: float = 0.0
    # Has one column for all machines, or one per machine; its plural is the JSON key for those.
    per_machine: bool = False


COLUMNS = {
    "speed": Column("machines", 1.0, lowest=1 / limits.MAX_NUMBER),
    "available_from": Column("machines", 0.0),
    "learning": Column("machines", 0.0, lowest=-limits.MAX_NUMBER),
    "hire_cost": Column("machines", 0.0, fuzzy=True),
    "duration": Column("jobs", None, fuzzy=True, per_machine=True),
    "min_duration": Column("jobs", 0.0, per_machine=True),
    "deterioration": Column("jobs", 0.0, fuzzy=True),
    "release": Column("jobs", 0.0),
    "due": Column("jobs", None, fuzzy=True, lowest=-limits.MAX_NUMBER),
    "weight": Column("jobs", 1.0),
    "tardiness_weight": Column("jobs", None),
    "earliness_weight": Column("jobs", None),
    "cost": Column("jobs", 0.0, fuzzy=True, per_machine=True),
}
# The tables of each kind of block, with their number of axes.
BLOCK_TABLES = {
    "setups": {"times": 2, "initial": 1},
    "experience": {"fixed": 2, "timed": 2, "adapting": 1},
}


@dataclass(frozen=True)
class Block:
    """A block of setups or experience. `machines` is None when it applies to all."""

    families: tuple[str, ...]
    machines: tuple[str, ...] | None
    tables: Mapping[str, Values]
    crew: str | None = None


@dataclass(frozen=True)
class Tables:
    """Everything that a problem file says. Constructing it checks it."""

    machines: tuple[str, ...]
    jobs: tuple[str, ...]
    columns: Mapping[str, Values]
    families: tuple[str, ...]
    tools: tuple[tuple[str, ...], ...]
    extras: tuple[dict[str, Any] | None, ...]
    blocks: Mapping[str, tuple[Block, ...]]
    settings: Settings
    rules: Rules = dataclasses.field(default_factory=Rules)
    # The jobs that were given `durations`, which the columns do not show if all are alike.
    by_machine: frozenset[int] = frozenset()
    formulas: WrittenFormulas = dataclasses.field(default_factory=WrittenFormulas)

    def __post_init__(self) -> None:
        limits.check_counts(len(self.jobs), len(self.machines))
        check_unique(self.machines, "machines")
        check_unique(self.jobs, "jobs")
        limits.check_bytes(self.nbytes, "the problem's tables")
        self._check_columns()
        self._check_extras()
        for kind in BLOCK_TABLES:
            self._check_blocks(kind)
        self._check_settings()
        if self.rules:
            self.rules.check(self.jobs, self.machines)
        self._check_crews()
        self._check_longest_waits()

    @cached_property
    def laws(self) -> Laws:
        return self.formulas.laws or laws_of(self.formulas)

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of all that may be goals."""
        return *MEASURES, *self.laws.terms

    @property
    def version(self) -> int:
        """The first format that can hold it."""
        has_new_rules = self.rules.tool_hours or "within" in self.rules.jobs
        if self.settings.zone or self.formulas or has_new_rules:
            return 3
        return 2 if self.has_shop_rules else 1

    @property
    def has_shop_rules(self) -> bool:
        objective = self.settings.objective
        is_named = not SHOP_MEASURES.isdisjoint([*(objective.goals or ()), *objective.ranges])
        return bool(self.rules or is_named or any(b.crew for b in self.blocks["setups"]))

    @property
    def nbytes(self) -> int:
        blocks = [block for kind in self.blocks.values() for block in kind]
        arrays = [*self.columns.values(), *(t for block in blocks for t in block.tables.values())]
        return sum(values.nbytes for values in arrays)

    def _place(self, field: str) -> Place:
        owner = COLUMNS[field].owner
        names = self.jobs if owner == "jobs" else self.machines

        def place(index: tuple[int, ...]) -> str:
            text = f"{owner}[{index[0]}] ({quoted(names[index[0]])}).{field}"
            is_wide = len(index) > 1 and self.columns[field].shape[1] > 1
            return f"{text} on {quoted(self.machines[index[1]])}" if is_wide else text

        return place

    def _check_columns(self) -> None:
        for field, column in COLUMNS.items():
            optional = column.default is None
            self.columns[field].check(self._place(field), lowest=column.lowest, optional=optional)
        for k in np.flatnonzero(self.columns["learning"].corners > 0).tolist():
            raise InputError(f"{self._place('learning')((k,))}: give an exponent of 0 or less")
        for j in np.flatnonzero(~self.columns["duration"].present.any(axis=1)):
            raise InputError(
                f"jobs[{j}] ({quoted(self.jobs[j])}): no machine can run it; give it a "
                "'duration', or 'durations' with at least one machine"
            )

    def _check_extras(self) -> None:
        encoder = json.JSONEncoder(allow_nan=False, ensure_ascii=False)
        for j, extra in enumerate(self.extras):
            try:
                if extra:
                    encoder.encode(extra).encode()
            except (TypeError, ValueError, RecursionError):
                raise InputError(
                    f"jobs[{j}] ({quoted(self.jobs[j])}).extra: it cannot be saved as JSON; "
                    "use only text, finite numbers, true, false and null"
                ) from None

    def _check_blocks(self, kind: str) -> None:
        known = set(self.machines)
        owner: dict[str, int] = {}
        for b, block in enumerate(self.blocks[kind]):
            place = f"{kind}[{b}]"
            check_unique(block.families, f"{place}.families")
            check_unique(block.machines or (), f"{place}.machines")
            for name in self.machines if block.machines is None else block.machines:
                if name not in known:
                    raise unknown_machine(f"{place}.machines", name, self.machines)
                if owner.setdefault(name, b) != b:
                    raise InputError(
                        f"{place}: machine {quoted(name)} is in {kind}[{owner[name]}] too; give "
                        "each block its own 'machines'"
                    )
            for name, table in block.tables.items():
                table.check(indexed(f"{place}.{name}"))

    def _check_crews(self) -> None:
        crews = {block.crew for block in self.blocks["setups"]} - {None}
        for j, held in enumerate(self.tools if crews else ()):
            for crew in crews.intersection(held):
                raise InputError(
                    f"jobs[{j}] ({quoted(self.jobs[j])}).tools: {quoted(crew)} is a crew for "
                    "setups, which no job may hold; give one of the two another name"
                )
        for crew in crews:
            if self.rules.tools.get(str(crew)) == 0:
                raise InputError(f"tools.{crew}: setups need this crew; give a count of 1 or more")

    def _check_longest_waits(self) -> None:
        for j in self.rules.of_jobs("within"):
            place = f"jobs[{j}] ({quoted(self.jobs[j])}).within"
            if self.settings.fuzzy.read == "carry":
                raise InputError(
                    f"{place}: under 'carry' no job can be held back; take out within, or choose "
                    "another reading, such as 'pessimistic'"
                )
            if self.formulas.section and not self.laws.hold_step:
                raise InputError(
                    f"{place}: with formulas a job is held back only as their wait allows; add "
                    'one, such as "wait": {"step": 1, "until": 100}, or take out within'
                )
            return

    def _check_settings(self) -> None:
        settings, measures = self.settings, self.measures
        if settings.fuzzy.read == "carry" and self.blocks["experience"]:
            raise InputError(
                "fuzzy.read: 'carry' cannot be combined with experience; choose another reading, "
                "such as 'centroid'"
            )
        if settings.fuzzy.read == "carry" and self.laws.hold_step:
            raise InputError(
                "formulas.wait: under 'carry' nobody waits; take out wait, or choose another "
                "reading, such as 'centroid'"
            )
        for key in ("goals", "ranges"):
            for name in (it for it in getattr(settings.objective, key) or () if it not in measures):
                cure = suggestion(name, measures)
                raise InputError(f"objective.{key}: unknown measure {quoted(name)}; {cure}")
        try:
            if settings.origin is not None:
                datetime.fromisoformat(settings.origin)
        except ValueError:
            raise InputError(
                f"origin: {quoted(settings.origin)} is not a date; write it like 2027-03-01T08:00"
            ) from None
        if settings.zone is not None:
            zone_named(settings.zone)
        _check_objective(settings.objective)


def _check_objective(objective: Objective) -> None:
    goals = objective.goals
    if goals == {}:
        raise InputError('objective.goals: there are none; give one, as in {"makespan": 1}')
    if objective.combine == "pareto" and len(goals or ()) < 2:
        raise InputError("objective.goals: a Pareto front needs two or more goals; add one")
    if objective.combine in ("lp", "th") and goals and not any(goals.values()):
        raise InputError("objective.goals: all weights are 0; give one goal a weight above 0")
    check_ranges(objective)


def check_ranges(objective: Objective) -> None:
    for goal, (best, worst) in objective.ranges.items():
        if not nearly_equal(best, worst) and (best < worst) == (goal in MAXIMISED):
            sense = "maximised" if goal in MAXIMISED else "minimised"
            raise InputError(
                f"objective.ranges.{goal}: {goal} is {sense}, so {best:g} cannot be its best and "
                f"{worst:g} its worst; swap them"
            )


def check_unique(names: Sequence[str], place: str) -> None:
    seen: dict[str, int] = {}
    for i, name in enumerate(names):
        if seen.setdefault(name, i) != i:
            raise InputError(
                f"{place}[{i}]: the name {quoted(name)} is repeated from {place}[{seen[name]}]; "
                "give each its own name"
            )


def unknown_machine(place: str, name: str, machines: Sequence[str]) -> InputError:
    return InputError(f"{place}: unknown machine {quoted(name)}; {suggestion(name, machines)}")
