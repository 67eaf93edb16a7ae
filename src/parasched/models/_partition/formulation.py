"""`partition`: set partitioning, with a column for each undominated sequence of a machine.

The kernel times the sequences, so the model takes whatever concerns one machine alone.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from parasched._problem.checker import Checked
from parasched._problem.plan import Plan
from parasched._problem.scope import ALL_MEASURES, Scope
from parasched._problem.traits import MACHINE_END_MEASURES
from parasched.models._formulation import Formulation, check_span, level
from parasched.models._partition.recursion import LISTED_EFFECTS, list_columns, plan_of
from parasched.models._request import MAX_SIZE, Request, check_size
from parasched.models._terms import Choices, add_terms, weighted_sum

_MAX_JOBS = 62  # a set of jobs is one word


class Partition(Formulation):
    name = "partition"
    scope = Scope(
        "partition model",
        LISTED_EFFECTS | {"skipping"},
        ALL_MEASURES,
    )
    needs_horizon = False

    @staticmethod
    def obstacle(request: Request) -> str | None:
        instance = request.instance
        if instance.n > _MAX_JOBS or Partition.size(request) > MAX_SIZE:
            return (
                f"it lists every set of jobs for each machine, and {instance.n:,} jobs are too many"
            )
        return None

    @staticmethod
    def size(request: Request) -> int:
        """One column for each set. Only the recursion can tell how many there really are."""
        return sum(2**jobs for jobs in request.instance.eligible.sum(axis=0).tolist())

    def build(self) -> None:
        model, request = self.model, self.request
        self.columns = columns = dict(zip(self.machines, list_columns(request), strict=True))
        keys = [(k, c) for k, own in columns.items() for c in range(len(own))]
        last_end = max(own.end.max(initial=0.0) for own in columns.values())
        check_size(self.name, len(keys))
        check_span(self.instance, last_end)
        self.check_time_for(len(keys))
        model.sequence = pyo.Var(keys, domain=pyo.Binary, doc="machine k runs its sequence c")
        self.chosen = chosen = {
            k: np.array([model.sequence[k, c] for c in range(len(own))], dtype=object)
            for k, own in columns.items()
        }

        @self.rows(self.machines)
        def one_sequence(k: str) -> Any:
            """A machine runs one of its sequences, or is not hired."""
            return sum(chosen[k]) == model.hired[k]

        @self.rows(self.pairs)
        def sequence_holds_job(j: str, k: str) -> Any:
            holds = columns[k].subset >> self.instance.job_index[j] & 1
            return sum(chosen[k][holds > 0]) == model.assign[j, k]

        add_terms(self, {k: Choices(chosen[k], own.values) for k, own in columns.items()})
        if request.measures & MACHINE_END_MEASURES:
            self.horizon = last_end / self.unit * (1 + 1e-6)
            ends = {k: weighted_sum(own.end / self.unit, chosen[k]) for k, own in columns.items()}
            self.add_machine_measures(ends, exact=True)

    def legend(self) -> list[tuple[Any, list[tuple[str, float]]]]:
        return [
            (variable, [(self.jobs[j], hold) for j, hold in own.sequence(c)])
            for k, own in self.columns.items()
            for c, variable in enumerate(self.chosen[k])
        ]

    def start_from(self, checked: Checked) -> None:
        """Its own sequences may be dominated. The solver picks among those with the same jobs."""
        super().start_from(checked)
        for k, jobs in zip(self.machines, checked.plan.sequences(self.instance.m), strict=True):
            alike = self.chosen[k][self.columns[k].subset == sum(1 << j for j in jobs)]
            for variable in alike:
                variable.value = 1 if len(alike) == 1 else None

    def plan(self) -> Plan:
        chosen = [
            next((c for c, variable in enumerate(self.chosen[k]) if level(variable) > 0.5), -1)
            for k in self.machines
        ]
        return plan_of(self.instance, list(self.columns.values()), chosen)
