"""`sequence`: continuous time, with releases, setups, tools, deterioration and waiting.

Without setups, one variable per pair of jobs says which goes first: Asghari and Nezhadali's
model, with its missing release row. Setups, learning and a ban on waiting need to know a job's
direct predecessor, so they use arcs. Tools always use the pairwise variables.
"""

from __future__ import annotations

from itertools import combinations, pairwise, permutations
from typing import Any

import networkx as nx
import numpy as np
import pyomo.core as pyo

from parasched._problem.checker import Checked
from parasched._problem.effects import SHOP_EFFECTS
from parasched._problem.plan import Plan
from parasched._problem.scope import ALL_MEASURES, BASIC_EFFECTS, Scope
from parasched._problem.traits import IRREGULAR, JOB_END_MEASURES, SHOP_MEASURES
from parasched.models._arcs import Arcs
from parasched.models._closures import Closures, calendar_obstacle, closure_count
from parasched.models._formulation import Formulation, level
from parasched.models._positional import Slots
from parasched.models._request import Request
from parasched.models._shop_rows import ShopRows


def _uses_arcs(request: Request) -> bool:
    return (
        bool(request.instance.effects & {"setups", "learning", "pins"}) or request.forbids_waiting
    )


def _uses_shop_rows(request: Request) -> bool:
    return bool(request.instance.effects & SHOP_EFFECTS or request.measures & SHOP_MEASURES)


def _uses_times(request: Request) -> bool:
    """With arcs and none of these, a machine's end is a plain sum, which needs no big-M."""
    effects, measures = request.instance.effects, request.measures
    if _uses_shop_rows(request):
        return True
    if not _uses_arcs(request) or ("waiting" in effects and "load_variation" in measures):
        return True
    return bool(measures & JOB_END_MEASURES or effects & {"releases", "deterioration", "tools"})


class Sequence(Formulation):
    name = "sequence"
    scope = Scope(
        "sequence model",
        BASIC_EFFECTS - {"experience", "carry"}
        | {"calendars", "precedences", "limits", "pins", "skipping"}
        | {"longest_waits", "tool_calendars"},
        ALL_MEASURES,
    )

    @staticmethod
    def obstacle(request: Request) -> str | None:
        instance = request.instance
        if _uses_shop_rows(request) and request.forbids_waiting:
            gains = " or ".join(sorted(request.measures & IRREGULAR))
            return f"it cannot state {gains} without waiting, under the rules of a real shop"
        if instance.rules.within and instance.effects & {"calendars", "deterioration"}:
            # No horizon is known by which such waits can be kept, if they can at all.
            return "it cannot state longest waits together with calendars or deterioration"
        return calendar_obstacle(instance) if "calendars" in instance.effects else None

    @staticmethod
    def size(request: Request) -> int:
        instance = request.instance
        per_machine = int((instance.eligible.sum(axis=0) ** 2).sum())
        # The pairwise model has few variables, but a row per pair and machine.
        return (
            instance.n**2
            + per_machine * (1 + ("learning" in instance.effects))
            + closure_count(request)
        )

    def build(self) -> None:
        model, request = self.model, self.request
        self.slots = Slots(self) if "learning" in self.instance.effects else None
        work = self.work_at(1)
        self.work = {
            (j, k): self.slots.work_of(j, k) if self.slots else work[j, k] * model.assign[j, k]
            for j, k in self.pairs
        }
        least = self.work_at(len(self.jobs))
        self.least_work = {j: min(least[j, k] for k in self.machines_of[j]) for j in self.jobs}
        held = self.by_job(np.array([set(tools) for tools in self.instance.tools]))
        sharing = permutations([j for j in self.jobs if held[j]], 2)
        self.rivals = [(i, j) for i, j in sharing if held[i] & held[j] and self.instance.m > 1]
        chained = [
            (self.jobs[i], self.jobs[j])
            for j, lags in self.instance.rules.after.items()
            for i in lags
        ]
        self.rivals = list(
            dict.fromkeys([*self.rivals, *chained, *(pair[::-1] for pair in chained)])
        )
        self.closures: Closures | None = None
        self.arcs = Arcs(self) if _uses_arcs(request) else None
        loads = {}
        for k, jobs in self.jobs_of.items():
            loads[k] = self.available[k] * model.hired[k] + sum(self.work[j, k] for j in jobs)
            loads[k] += self.arcs.setups_on(k) if self.arcs else 0
        self.add_machine_measures(loads, exact=not _uses_times(request))
        if _uses_times(request):
            self._add_times()
            self._add_ordering(self.rivals if self.arcs else list(permutations(self.jobs, 2)))
            self.add_job_measures()
        if self.arcs:
            self.arcs.add_ranks(self.slots, self.rivals)
        if self.arcs and _uses_times(request):
            self.arcs.add_timing()
            if request.forbids_waiting:
                self.arcs.forbid_waiting(self.rivals)
        if _uses_times(request) and "load_variation" in request.measures:
            self._add_machine_ends()
        if self.closures and self.arcs and "tool_calendars" not in self.instance.effects:
            self.closures.add_setups(self.arcs)
        self.shop_rows = ShopRows(self) if _uses_shop_rows(request) else None

    def _add_times(self) -> None:
        model = self.model
        model.start = pyo.Var(self.jobs, bounds=lambda _, j: (self.earliest[j], self.latest[j]))
        model.end = pyo.Var(self.jobs, bounds=lambda _, j: (0, self.latest[j]))
        self.closures = Closures(self) if "calendars" in self.instance.effects else None

        @self.rows(self.jobs)
        def ends_after_its_work(j: str) -> Any:
            """Deterioration adds its rate times the start."""
            work = sum(self.work[j, k] for k in self.machines_of[j])
            work += self.closures.pause(j) if self.closures else 0
            return model.end[j] == (1 + self.deterioration[j]) * model.start[j] + work

        @self.rows(self.jobs if any(self.available.values()) else ())
        def machine_is_available(j: str) -> Any:
            opening = sum(self.available[k] * model.assign[j, k] for k in self.machines_of[j])
            return model.start[j] >= opening

    def _add_ordering(self, ordered: list[tuple[str, str]]) -> None:
        model, rivals = self.model, set(self.rivals)
        model.before = pyo.Var(ordered, domain=pyo.Binary, doc="job i ends before job j starts")
        unordered = [pair for pair in combinations(self.jobs, 2) if pair in model.before]

        @self.rows(ordered)
        def earlier_job_ends_first(i: str, j: str) -> Any:
            slack = max(0.0, self.latest[i] - self.earliest[j])
            return model.start[j] >= model.end[i] - slack * (1 - model.before[i, j])

        @self.rows(unordered)
        def one_order(i: str, j: str) -> Any:
            """Jobs that share a tool, or of which one comes after the other, are always ordered."""
            either = model.before[i, j] + model.before[j, i]
            return either == 1 if (i, j) in rivals else either <= 1

        if self.arcs:
            return
        free = [pair for pair in unordered if pair not in rivals]

        @self.rows((i, j, k) for i, j in free for k in self.machines_of[i] if (j, k) in self.work)
        def ordered_on_one_machine(i: str, j: str, k: str) -> Any:
            together = model.assign[i, k] + model.assign[j, k] - 1
            return model.before[i, j] + model.before[j, i] >= together

        @self.rows(self.jobs)
        def cut_starts_after_earlier_work(j: str) -> Any:
            """Only jobs on one machine need be ordered, and their work adds up."""
            others = [i for i in self.jobs if i != j and (i, j) not in rivals]
            return model.start[j] >= sum(self.least_work[i] * model.before[i, j] for i in others)

    def _add_machine_ends(self) -> None:
        """Load variation rewards a late end, so each machine's is held down to a job's."""
        model = self.model
        model.closes = pyo.Var(self.pairs, domain=pyo.Binary, doc="machine k ends with job j")
        model.machine_end = pyo.Var(self.machines, bounds=(0, self.horizon))

        @self.rows(self.machines)
        def one_closing_job(k: str) -> Any:
            return sum(model.closes[j, k] for j in self.jobs_of[k]) == model.hired[k]

        @self.rows(self.pairs)
        def closing_job_is_assigned(j: str, k: str) -> Any:
            return model.closes[j, k] <= model.assign[j, k]

        @self.rows(self.pairs)
        def machine_ends_with_it(j: str, k: str) -> Any:
            return model.machine_end[k] <= model.end[j] + self.horizon * (1 - model.closes[j, k])

        @self.rows(self.machines)
        def idle_machine_ends_at_zero(k: str) -> Any:
            return model.machine_end[k] <= self.horizon * model.hired[k]

        @self.rows(self.machines)
        def cut_machine_ends_by_makespan(k: str) -> Any:
            return model.machine_end[k] <= model.makespan

        self.measures["load_variation"] = self.variation(dict(model.machine_end.items()))

    def start_from(self, checked: Checked) -> None:
        super().start_from(checked)
        model, sequences = self.model, self.named_sequences(checked)
        for part in (self.slots, self.arcs, self.closures, self.shop_rows):
            if part:
                part.start_from(checked)
        place = {j: i - len(self.jobs) for i, j in enumerate(self.jobs)}  # the skipped come first
        place |= {self.jobs[step.job]: i for i, step in enumerate(checked.steps)}
        ordered = [(i, j) for i, j in self.rivals if place[i] < place[j]]
        for k, jobs in sequences.items():
            ordered += [] if self.arcs else combinations(jobs, 2)
            if jobs and hasattr(model, "closes"):
                model.closes[jobs[-1], k].value = 1
        for pair in ordered:
            model.before[pair].value = 1

    def plan(self) -> Plan:
        model = self.model
        if self.arcs is None:
            # Unlike the start, the middle also puts a job without duration in its place.
            return self.plan_in_order(lambda j, _: level(model.start[j]) + level(model.end[j]))
        graph = nx.DiGraph([pair for jobs in self.arcs.sequences() for pair in pairwise(jobs)])
        graph.add_nodes_from(self.jobs)
        graph.add_edges_from(pair for pair in self.rivals if level(model.before[pair]) > 0.5)
        if not nx.is_directed_acyclic_graph(graph):  # only through a solver's tolerances
            return self.plan_in_order(lambda j, _: level(model.start[j]))
        place = {j: i for i, j in enumerate(nx.topological_sort(graph))}
        return self.plan_in_order(lambda j, _: place[j])
