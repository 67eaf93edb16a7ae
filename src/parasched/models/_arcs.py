"""The arc variables of `sequence`: which job directly follows which, on each machine."""

from __future__ import annotations

from itertools import pairwise, permutations
from typing import Any

import pyomo.core as pyo

from parasched._problem.checker import Checked
from parasched.models._formulation import Formulation, level
from parasched.models._positional import Slots

Pair = tuple[str, str]


class Arcs:
    def __init__(self, owner: Formulation) -> None:
        self.owner, model, instance = owner, owner.model, owner.instance
        self.setup: dict[tuple[str, str, str], float] = {}
        self.initial: dict[Pair, float] = {}
        self.machines_between: dict[Pair, list[str]] = {}
        for number, (k, jobs) in enumerate(owner.jobs_of.items()):
            family = instance.family[instance.eligible[:, number]]
            table = (instance.setups.lookup(number, family[:, None], family) / owner.unit).tolist()
            first = (
                instance.setups.lookup(number, instance.no_family, family) / owner.unit
            ).tolist()
            self.initial |= {(j, k): time for j, time in zip(jobs, first, strict=True)}
            for (row, i), (column, j) in permutations(enumerate(jobs), 2):
                self.setup[i, j, k] = table[row][column]
                self.machines_between.setdefault((i, j), []).append(k)
        model.arc = pyo.Var(list(self.setup), domain=pyo.Binary, doc="j directly follows i on k")
        owner.add_first_jobs(is_implied=True)

        @owner.rows(owner.pairs)
        def one_predecessor(j: str, k: str) -> Any:
            arriving = sum(model.arc[i, j, k] for i in owner.jobs_of[k] if i != j)
            return model.first[j, k] + arriving == model.assign[j, k]

        @owner.rows(owner.pairs)
        def at_most_one_successor(i: str, k: str) -> Any:
            return sum(model.arc[i, j, k] for j in owner.jobs_of[k] if i != j) <= model.assign[i, k]

        if "setup_time" in owner.request.measures:
            owner.measures["setup_time"] = owner.unit * sum(map(self.setups_on, owner.machines))

    def setups_on(self, k: str) -> Any:
        model, jobs = self.owner.model, self.owner.jobs_of[k]
        initial = sum(self.initial[j, k] * model.first[j, k] for j in jobs)
        return initial + sum(
            self.setup[i, j, k] * model.arc[i, j, k] for i, j in permutations(jobs, 2)
        )

    def follows(self, i: str, j: str) -> Any:
        return sum(self.owner.model.arc[i, j, k] for k in self.machines_between.get((i, j), ()))

    def gap(self, i: str, j: str) -> Any:
        arc = self.owner.model.arc
        return sum(self.setup[i, j, k] * arc[i, j, k] for k in self.machines_between[i, j])

    def _opening(self, j: str) -> Any:
        owner = self.owner
        return sum(
            (owner.available[k] + self.initial[j, k]) * owner.model.first[j, k]
            for k in owner.machines_of[j]
        )

    def add_ranks(self, slots: Slots | None, rivals: list[Pair]) -> None:
        """Ranks that grow along the arcs rule out cycles, even of jobs that take no time."""
        owner, model, n = self.owner, self.owner.model, len(self.owner.jobs)
        model.rank = pyo.Var(owner.jobs, bounds=(1, n))

        @owner.rows(self.machines_between)
        def rank_grows_along_arcs(i: str, j: str) -> Any:
            """Miller, Tucker and Zemlin's row. Lifted, unless tools leave gaps in the ranks."""
            lifting = 0 if rivals else (n - 2) * self.follows(j, i)
            return model.rank[i] - model.rank[j] + n * self.follows(i, j) + lifting <= n - 1

        @owner.rows(rivals)
        def rank_grows_along_tools(i: str, j: str) -> Any:
            return model.rank[i] - model.rank[j] + n * model.before[i, j] <= n - 1

        if slots is not None:
            position = {
                j: sum(slots.position_of(j, k) for k in owner.machines_of[j]) for j in owner.jobs
            }
            first = 0 if "skipping" in owner.instance.effects else 1
            model.position = pyo.Var(owner.jobs, bounds=(first, n))
            model.position_is_its_slot = pyo.Constraint(
                owner.jobs, rule=lambda _, j: model.position[j] == position[j]
            )

            @owner.rows(self.machines_between)
            def slots_follow_arcs(i: str, j: str) -> Any:
                return model.position[i] - model.position[j] + n * self.follows(i, j) <= n - 1

    def add_timing(self) -> None:
        owner, model = self.owner, self.owner.model

        @owner.rows(self.machines_between)
        def starts_after_predecessor(i: str, j: str) -> Any:
            slack = max(0.0, owner.latest[i] - owner.earliest[j]) * (1 - self.follows(i, j))
            return model.start[j] >= model.end[i] + self.gap(i, j) - slack

        @owner.rows(owner.jobs)
        def starts_after_its_setup(j: str) -> Any:
            """The initial setup, or else at least the predecessor's release, work and setup."""
            earlier = [i for i in owner.jobs if (i, j) in self.machines_between]
            least = owner.least_work  # type: ignore[attr-defined]
            ready = sum(
                (owner.release[i] + least[i]) * self.follows(i, j) + self.gap(i, j) for i in earlier
            )
            return model.start[j] >= self._opening(j) + ready

    def forbid_waiting(self, rivals: list[Pair]) -> None:
        """Each job starts exactly when its release, its machine or one of its tools lets it."""
        owner, model = self.owner, self.owner.model
        model.held_by_release = pyo.Var(owner.jobs, domain=pyo.Binary)
        model.held_by_machine = pyo.Var(owner.jobs, domain=pyo.Binary)
        model.held_by_tool = pyo.Var(rivals, domain=pyo.Binary, doc="j starts as i frees a tool")

        @owner.rows(owner.jobs)
        def one_cause(j: str) -> Any:
            tools = sum(model.held_by_tool[pair] for pair in rivals if pair[1] == j)
            return model.held_by_release[j] + model.held_by_machine[j] + tools == 1

        @owner.rows(owner.jobs)
        def no_wait_after_release(j: str) -> Any:
            return model.start[j] <= owner.release[j] + owner.latest[j] * (
                1 - model.held_by_release[j]
            )

        @owner.rows(owner.jobs)
        def no_wait_after_opening(j: str) -> Any:
            is_first = sum(model.first[j, k] for k in owner.machines_of[j])
            slack = owner.latest[j] * (2 - model.held_by_machine[j] - is_first)
            return model.start[j] <= self._opening(j) + slack

        @owner.rows(self.machines_between)
        def no_wait_after_predecessor(i: str, j: str) -> Any:
            slack = owner.latest[j] * (2 - model.held_by_machine[j] - self.follows(i, j))
            return model.start[j] <= model.end[i] + self.gap(i, j) + slack

        @owner.rows(rivals)
        def no_wait_after_tool(i: str, j: str) -> Any:
            return model.start[j] <= model.end[i] + owner.latest[j] * (1 - model.held_by_tool[i, j])

        @owner.rows(rivals)
        def tool_comes_from_an_earlier_job(i: str, j: str) -> Any:
            return model.held_by_tool[i, j] <= model.before[i, j]

    def start_from(self, checked: Checked) -> None:
        owner, model = self.owner, self.owner.model
        for k, jobs in owner.named_sequences(checked).items():
            for i, j in pairwise(jobs):
                model.arc[i, j, k].value = 1
        if not hasattr(model, "held_by_tool"):
            return
        ended: dict[str, float] = {}
        for step in checked.steps:
            j, start = owner.jobs[step.job], step.start[0]
            holders = [
                i for i, end in ended.items() if end == start and (i, j) in model.held_by_tool
            ]
            if start == owner.instance.release[step.job]:
                model.held_by_release[j].value = 1
            elif holders:
                model.held_by_tool[holders[0], j].value = 1
            else:
                model.held_by_machine[j].value = 1
            ended[j] = step.end[0]

    def sequences(self) -> list[list[str]]:
        model = self.owner.model
        successor = {i: j for (i, j, _), arc in model.arc.items() if level(arc) > 0.5}
        sequences = [[j] for (j, _), first in model.first.items() if level(first) > 0.5]
        for jobs in sequences:
            while jobs[-1] in successor:
                jobs.append(successor.pop(jobs[-1]))
        return sequences
