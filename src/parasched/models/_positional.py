"""`positional`: each job takes a numbered slot on a machine, which fixes its learning."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from parasched._problem.checker import Checked
from parasched._problem.plan import Plan
from parasched._problem.scope import BASIC_MEASURES, Scope
from parasched._problem.traits import JOB_END_MEASURES
from parasched.models._formulation import Formulation, level
from parasched.models._request import Request
from parasched.models._tabulation import Tabulator, foreign_reading, terms_of
from parasched.models._terms import Choices, add_terms


class Slots:
    """The position variables, which `sequence` also uses when there is learning."""

    def __init__(self, owner: Formulation) -> None:
        self.owner, model = owner, owner.model
        self.positions = {k: range(1, len(jobs) + 1) for k, jobs in owner.jobs_of.items()}
        self.slots = [(k, r) for k in owner.machines for r in self.positions[k]]
        self.keys = [(j, k, r) for j, k in owner.pairs for r in self.positions[k]]
        work_at = {r: owner.work_at(r) for r in range(1, len(owner.jobs) + 1)}
        self.work = {(j, k, r): work_at[r][j, k] for j, k, r in self.keys}
        model.slot = pyo.Var(self.keys, domain=pyo.Binary, doc="job j is machine k's r-th")

        @owner.rows(owner.pairs)
        def one_slot(j: str, k: str) -> Any:
            return sum(model.slot[j, k, r] for r in self.positions[k]) == model.assign[j, k]

        @owner.rows(self.slots)
        def slots_fill_in_order(k: str, r: int) -> Any:
            """A slot holds one job at most, and only if the slot before it holds one."""
            if r == 1:
                return self.is_used(k, 1) == model.hired[k]
            return self.is_used(k, r) <= self.is_used(k, r - 1)

    def is_used(self, k: str, r: int) -> Any:
        return sum(self.owner.model.slot[j, k, r] for j in self.owner.jobs_of[k])

    def work_of(self, j: str, k: str) -> Any:
        return sum(self.work[j, k, r] * self.owner.model.slot[j, k, r] for r in self.positions[k])

    def position_of(self, j: str, k: str) -> Any:
        return sum(r * self.owner.model.slot[j, k, r] for r in self.positions[k])

    def start_from(self, checked: Checked) -> None:
        for k, jobs in self.owner.named_sequences(checked).items():
            for r, j in enumerate(jobs, start=1):
                self.owner.model.slot[j, k, r].value = 1


def needs_times(request: Request) -> bool:
    effects = request.instance.effects
    if "waiting" in effects and "load_variation" in request.measures:
        return True
    return bool(request.measures & JOB_END_MEASURES or effects & {"releases", "deterioration"})


class Positional(Formulation):
    name = "positional"
    scope = Scope(
        "positional model",
        {"releases", "learning", "deterioration", "waiting", "formulas"},
        BASIC_MEASURES,
    )

    @staticmethod
    def obstacle(request: Request) -> str | None:
        if needs_times(request) and (
            request.forbids_waiting or "load_variation" in request.measures
        ):
            return "it cannot keep jobs from waiting, which these goals would reward"
        # Jobs may start late for free, so no formula may read a time.
        is_steady = "deterioration" not in request.instance.effects
        return foreign_reading(request.instance, {"position", *["work"] * is_steady})

    @staticmethod
    def size(request: Request) -> int:
        return int((request.instance.eligible.sum(axis=0) ** 2).sum()) * (1 + needs_times(request))

    def build(self) -> None:
        self.slots = slots = Slots(self)
        if "formulas" in self.instance.effects:
            self._apply_formulas()
        loads = {
            k: self.available[k] * self.model.hired[k] + sum(slots.work_of(j, k) for j in jobs)
            for k, jobs in self.jobs_of.items()
        }
        self.add_machine_measures(loads, exact=not needs_times(self.request))
        if needs_times(self.request):
            self._add_times()
            self.add_job_measures()

    def _apply_formulas(self) -> None:
        """Each slot gets its job's work and terms there."""
        instance, slots, slot = self.instance, self.slots, self.model.slot
        tabulator, own = Tabulator(instance), self.request.measures & instance.laws.terms.keys()
        groups, impossible = {}, {}
        for job, j in enumerate(self.jobs):
            self.check_time_for(0)
            timed = {
                (j, k, r): tabulator.timed(job, instance.machine_index[k], r, 0.0)
                for k in self.machines_of[j]
                for r in slots.positions[k]
            }
            possible = {key: done for key, done in timed.items() if done}
            slots.work |= {key: done.work / self.unit for key, done in possible.items()}
            impossible[j] = [slot[key] for key in timed if key not in possible]
            terms = terms_of(list(possible.values()), own)
            groups[j] = Choices([slot[key] for key in possible], terms)
        add_terms(self, groups)

        @self.rows(j for j in self.jobs if impossible[j])
        def avoids_impossible_slots(j: str) -> Any:
            """There a formula has no result."""
            return sum(impossible[j]) == 0

    def _add_times(self) -> None:
        """A start per job and slot, 0 unless the job is there, keeps deterioration linear."""
        model, slots = self.model, self.slots
        model.slot_start = pyo.Var(slots.keys, domain=pyo.NonNegativeReals)

        def end(j: str, k: str, r: int) -> Any:
            grown = (1 + self.deterioration[j]) * model.slot_start[j, k, r]
            return grown + slots.work[j, k, r] * model.slot[j, k, r]

        @self.rows(slots.keys)
        def starts_once_ready(j: str, k: str, r: int) -> Any:
            ready = max(self.release[j], self.available[k])
            return model.slot_start[j, k, r] >= ready * model.slot[j, k, r] if ready else None

        @self.rows(slots.keys)
        def ends_in_its_slot(j: str, k: str, r: int) -> Any:
            return end(j, k, r) <= self.latest[j] * model.slot[j, k, r]

        @self.rows((k, r) for k, r in slots.slots if r > 1)
        def slots_do_not_overlap(k: str, r: int) -> Any:
            jobs = self.jobs_of[k]
            is_past_the_last = slots.is_used(k, r - 1) - slots.is_used(k, r)
            start = sum(model.slot_start[j, k, r] for j in jobs)
            return start >= sum(end(j, k, r - 1) for j in jobs) - self.horizon * is_past_the_last

        ends = {
            j: sum(end(j, k, r) for k in self.machines_of[j] for r in slots.positions[k])
            for j in self.jobs
        }
        model.end = pyo.Expression(self.jobs, rule=ends)

    def start_from(self, checked: Checked) -> None:
        super().start_from(checked)
        self.slots.start_from(checked)

    def plan(self) -> Plan:
        return self.plan_in_order(lambda j, k: level(self.slots.position_of(j, k)))
