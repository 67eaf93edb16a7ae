"""The model as its paper prints it. Row `eqN_…` is constraint (N) there.

All jobs lie end to end on one dummy timeline of periods, and (11) turns that into machine loads.
"""

from __future__ import annotations

from itertools import permutations, product
from typing import Any

import numpy as np
import pyomo.core as pyo

from parasched.models._formulation import Formulation
from parasched.models._request import Request
from parasched.models._time_indexed.periods import MARGIN, Periods

DEFAULT_STEP = 0.5


class Printed(Formulation):
    def build(self) -> None:
        self.step = self.request.params.get("step", DEFAULT_STEP)
        self.data = Periods(self.instance, self.step)
        count, self.horizon = timeline_limits(self.request, self.data)
        self.periods, self.span = range(1, count + 1), count * self.step
        self.cells = list(product(self.jobs, self.periods))
        self.arcs = list(permutations(self.jobs, 2))
        self.top = {
            j: self.step * max(self.data.cap[j, k] for k in self.machines_of[j]) for j in self.jobs
        }
        self.most_learnt = self._most_learnt()
        self._add_variables()
        self._add_timeline()
        self._add_experience()
        self._add_progress()
        self._add_order()
        self._add_loads()

    def _most_learnt(self) -> dict[tuple[str, str], float]:
        """The big-M of (12): the most that i adds to a period of j, where it adds anything."""
        data, most = self.data, dict.fromkeys(product(self.jobs, self.jobs), 0.0)
        for (j, k), others in data.lessons.items():
            gains = {i: data.gain(i, j, k, data.alone[i, k]) for i in others}
            gains[j] = data.adapting[j, k] * self.step * data.alone[j, k]
            for i, gain in gains.items():
                most[i, j] = max(most[i, j], self.step * gain)
        return {arc: value for arc, value in most.items() if value}

    def _add_variables(self) -> None:
        model, time, amount = self.model, (0, self.span), (0, None)
        model.runs = pyo.Var(self.cells, domain=pyo.Binary, doc="ρ: job j runs in period t")
        model.runs_on = pyo.Var(self.pairs, self.periods, bounds=(0, 1), doc="ρ̂: and on machine k")
        model.elapsed = pyo.Var(self.cells, bounds=amount, doc="the sum of ρ up to period t")
        model.follows = pyo.Var(self.arcs, domain=pyo.Binary, doc="x: j is right after i")
        model.before = pyo.Var(self.arcs, domain=pyo.Binary, doc="y: i is before j")
        model.dummy_start = pyo.Var(self.jobs, bounds=time, doc="St")
        model.dummy_end = pyo.Var(self.jobs, bounds=time, doc="C")
        model.handover = pyo.Var(self.arcs, bounds=time, doc="Ĉ: C of i, if j is right after it")
        model.dummy_makespan = pyo.Var(bounds=time, doc="π")
        model.learnt = pyo.Var(list(self.most_learnt), self.periods, bounds=amount, doc="B")
        model.experience = pyo.Var(self.cells, bounds=amount, doc="E")
        model.pace = pyo.Var(self.cells, bounds=amount, doc="R: the progress on offer in period t")
        model.progress = pyo.Var(self.cells, bounds=amount, doc="R̂: the progress made in it")

    def per_period(self, rates: dict[tuple[str, str], float], j: str) -> Any:
        """A period's progress at job j's rate on its machine."""
        return sum(self.step * rates[j, k] * self.model.assign[j, k] for k in self.machines_of[j])

    def length(self, j: str) -> Any:
        return self.model.elapsed[j, self.periods[-1]]

    def busy(self, t: int) -> Any:
        return sum(self.model.runs[j, t] for j in self.jobs)

    def lessons(self) -> list[tuple[str, str, str, int]]:
        """The index of (12)."""
        return [
            (i, j, k, t)
            for i, j in self.most_learnt
            for k in self.machines_of[j]
            if (i, k) in self.data.base
            for t in self.periods
        ]

    def lesson(self, i: str, j: str, k: str, t: int) -> tuple[Any, Any]:
        """What i adds to period t of j if both are on k, and the slack if they are not."""
        model, step = self.model, self.step
        apart = self.most_learnt[i, j] * sum(
            1 - model.assign[job, k] for job in dict.fromkeys((i, j))
        )
        if i == j:
            return step**2 * self.data.adapting[j, k] * model.elapsed[j, t], apart
        fixed, timed = self.data.lessons[j, k][i]
        return step * fixed * model.before[i, j] + step**2 * timed * model.elapsed[i, t], apart

    def _add_timeline(self) -> None:
        model, step, span = self.model, self.step, self.span

        @self.rows(self.cells)
        def eq3_runs_after_start(j: str, t: int) -> Any:
            """Strict in the paper, which on a grid is a margin of one period."""
            opens = step * (t - 1)
            return model.dummy_start[j] <= opens + (span - opens) * (1 - model.runs[j, t])

        @self.rows(self.cells)
        def eq4_runs_before_end(j: str, t: int) -> Any:
            return model.dummy_end[j] >= step * t * model.runs[j, t]

        @self.rows(self.arcs)
        def eq5_handover_at_least_end(i: str, j: str) -> Any:
            return model.handover[i, j] + span * (1 - model.follows[i, j]) >= model.dummy_end[i]

        @self.rows(self.arcs)
        def eq6_handover_at_most_end(i: str, j: str) -> Any:
            return model.dummy_end[i] >= model.handover[i, j]

        @self.rows(self.arcs)
        def eq7_handover_only_to_next(i: str, j: str) -> Any:
            return model.handover[i, j] <= span * model.follows[i, j]

        @self.rows(self.jobs)
        def eq8_starts_at_handover(j: str) -> Any:
            return model.dummy_start[j] == sum(model.handover[i, j] for i in self.jobs if i != j)

        @self.rows(self.periods)
        def eq9_timeline_covers_busy(t: int) -> Any:
            return model.dummy_makespan >= step * t * self.busy(t)

        @self.rows(self.periods)
        def eq10_timeline_ends_at_idle(t: int) -> Any:
            return step * t + (span - step * t) * self.busy(t) >= model.dummy_makespan

    def _add_experience(self) -> None:
        model = self.model

        @self.rows(self.cells)
        def elapsed_counts_periods(j: str, t: int) -> Any:
            """The sum inside (12), as a variable so that the rows stay short."""
            earlier = model.elapsed[j, t - 1] if t > 1 else 0
            return model.elapsed[j, t] == earlier + model.runs[j, t]

        @self.rows(self.lessons())
        def eq12_learning_and_adapting(i: str, j: str, k: str, t: int) -> Any:
            value, apart = self.lesson(i, j, k, t)
            return model.learnt[i, j, t] <= value + apart

        @self.rows(self.cells)
        def eq13_total_experience(j: str, t: int) -> Any:
            teachers = [i for i in self.jobs if (i, j) in self.most_learnt]
            return model.experience[j, t] == sum(model.learnt[i, j, t] for i in teachers)

    def _add_progress(self) -> None:
        model, data, top = self.model, self.data, self.top
        made = {j: sum(model.progress[j, t] for t in self.periods) for j in self.jobs}

        @self.rows(self.cells)
        def eq14_pace_from_experience(j: str, t: int) -> Any:
            return model.pace[j, t] <= self.per_period(data.base, j) + model.experience[j, t]

        @self.rows(self.cells)
        def eq15_pace_matures(j: str, t: int) -> Any:
            return model.pace[j, t] <= self.per_period(data.cap, j)

        @self.rows(self.cells)
        def eq16_progress_at_least_pace(j: str, t: int) -> Any:
            return model.progress[j, t] + top[j] * (1 - model.runs[j, t]) >= model.pace[j, t]

        @self.rows(self.cells)
        def eq17_progress_at_most_pace(j: str, t: int) -> Any:
            return model.pace[j, t] >= model.progress[j, t]

        @self.rows(self.cells)
        def eq18_progress_only_while_running(j: str, t: int) -> Any:
            return model.progress[j, t] <= top[j] * model.runs[j, t]

        @self.rows(self.jobs)
        def eq19_nearly_done(j: str) -> Any:
            return made[j] >= 1 + MARGIN - self.per_period(data.cap, j) / 2

        @self.rows(self.jobs)
        def eq20_not_overdone(j: str) -> Any:
            """It shares the margin of (19), so that some period always falls between them."""
            return made[j] <= 1 + MARGIN + self.per_period(data.cap, j) / 2

    def _add_order(self) -> None:
        model = self.model

        @self.rows((i, j, t) for i, j in self.arcs for t in self.periods[:-1])
        def eq21_switch_means_follows(i: str, j: str, t: int) -> Any:
            return model.follows[i, j] + 1 >= model.runs[i, t] + model.runs[j, t + 1]

        if self.arcs:
            links = sum(model.follows[arc] for arc in self.arcs)
            model.eq22_one_chain = pyo.Constraint(expr=links == len(self.jobs) - 1)

        @self.rows(self.arcs)
        def eq23_follows_means_before(i: str, j: str) -> Any:
            return model.before[i, j] >= model.follows[i, j]

        @self.rows(permutations(self.jobs, 3))
        def eq24_before_is_transitive(i: str, between: str, j: str) -> Any:
            return model.before[i, j] + 1 >= model.before[i, between] + model.follows[between, j]

        @self.rows((i, j) for i, j in self.arcs if i < j)
        def eq25_one_way_round(i: str, j: str) -> Any:
            return model.before[i, j] + model.before[j, i] == 1

    def _add_loads(self) -> None:
        model = self.model

        @self.rows((j, k, t) for j, k in self.pairs for t in self.periods)
        def eq26_period_loads_machine(j: str, k: str, t: int) -> Any:
            return model.runs_on[j, k, t] + 1 - model.assign[j, k] >= model.runs[j, t]

        ends = {
            k: self.available[k] * model.hired[k]
            + self.step * sum(model.runs_on[j, k, t] for j in jobs for t in self.periods)
            for k, jobs in self.jobs_of.items()
        }
        self.add_machine_measures(ends, exact=False)


def timeline_limits(request: Request, data: Periods) -> tuple[int, float]:
    """The periods on the timeline, and the latest end of a machine.

    `request.latest` holds for real times, and could cut off the optimum of the rounded ones.
    """
    instance, periods = request.instance, data.total_at_most()
    if request.known is None or request.measures != {"makespan"}:
        return periods, float(instance.available_from.max()) + periods * data.step
    makespan = data.makespan(request.known.plan)
    room = np.floor(np.maximum(0, makespan - instance.available_from) / data.step + 1e-6)
    return min(periods, int(room.sum())), makespan
