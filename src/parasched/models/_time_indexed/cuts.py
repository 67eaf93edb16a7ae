"""Rows that leave the time-indexed optimum as it is, and let a solver find and prove it."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from parasched.models._time_indexed.printed import Printed


def add_cuts(form: Printed) -> None:
    _add_first_jobs(form)
    _add_lengths(form)
    _add_beginnings(form)
    _add_order(form)
    if hasattr(form.model, "makespan"):
        _add_loads(form)


def _add_first_jobs(form: Printed) -> None:
    model = form.model
    form.add_first_jobs(prefix="cut_")

    @form.rows((i, j, k) for i, k in form.pairs for j in form.jobs_of[k] if i != j)
    def cut_first_is_before(i: str, j: str, k: str) -> Any:
        return model.before[i, j] >= model.first[i, k] + model.assign[j, k] - 1


def _add_lengths(form: Printed) -> None:
    model, data = form.model, form.data

    def periods(later: dict[tuple[str, str], int], j: str, k: str) -> Any:
        extra = data.alone[j, k] - later[j, k]
        return later[j, k] * model.assign[j, k] + extra * model.first[j, k]

    @form.rows(form.cells)
    def cut_period_on_one_machine(j: str, t: int) -> Any:
        return sum(model.runs_on[j, k, t] for k in form.machines_of[j]) == model.runs[j, t]

    @form.rows(form.pairs)
    def cut_fewest_periods(j: str, k: str) -> Any:
        return sum(model.runs_on[j, k, t] for t in form.periods) >= periods(data.fewest, j, k)

    @form.rows(form.pairs)
    def cut_most_periods(j: str, k: str) -> Any:
        return sum(model.runs_on[j, k, t] for t in form.periods) <= periods(data.most, j, k)


def _add_loads(form: Printed) -> None:
    model, data = form.model, form.data
    # Some machine runs at least its even share of the jobs, and the first without experience.
    share = -(-len(form.jobs) // len(form.machines))
    ends = []
    for k, jobs in form.jobs_of.items():
        if len(jobs) >= share:
            shortest = sum(sorted(data.fewest[j, k] for j in jobs)[:share])
            extra = min(data.alone[j, k] - data.fewest[j, k] for j in jobs)
            ends.append(form.available[k] + form.step * (shortest + extra))
    model.cut_busiest_machine = pyo.Constraint(expr=model.makespan >= min(ends))
    if not any(form.available.values()):
        model.longest_load = pyo.Var(domain=pyo.NonNegativeIntegers, doc="in periods")
        model.cut_whole_periods = pyo.Constraint(
            expr=model.makespan == form.step * model.longest_load
        )


def _add_beginnings(form: Printed) -> None:
    """Tie the periods to the start without a big-M."""
    model = form.model
    model.begins = pyo.Var(form.cells, domain=pyo.Binary, doc="t is job j's first period")

    @form.rows(form.jobs)
    def cut_begins_once(j: str) -> Any:
        return sum(model.begins[j, t] for t in form.periods) == 1

    @form.rows(form.cells)
    def cut_runs_from_beginning(j: str, t: int) -> Any:
        return model.runs[j, t] <= model.begins[j, t] + (model.runs[j, t - 1] if t > 1 else 0)

    @form.rows(form.jobs)
    def cut_starts_at_beginning(j: str) -> Any:
        opening = sum(form.step * (t - 1) * model.begins[j, t] for t in form.periods)
        return model.dummy_start[j] == opening

    fewest = {j: min(form.data.fewest[j, k] for k in form.machines_of[j]) for j in form.jobs}

    @form.rows(form.cells)
    def cut_runs_after_beginning(j: str, t: int) -> Any:
        recent = range(max(1, t - fewest[j] + 1), t + 1)
        return model.runs[j, t] >= sum(model.begins[j, earlier] for earlier in recent)


def _add_order(form: Printed) -> None:
    model, number = form.model, form.instance.machine_index

    @form.rows(form.arcs)
    def cut_before_ends_first(i: str, j: str) -> Any:
        return model.dummy_end[i] <= model.dummy_start[j] + form.span * (1 - model.before[i, j])

    @form.rows((i, j, k) for i, j in form.arcs for k in form.machines[:-1])
    def cut_machines_in_turn(i: str, j: str, k: str) -> Any:
        """Interleaving the machines on the timeline changes nothing, so allow only one way."""
        early = sum(model.assign[i, h] for h in form.machines_of[i] if number[h] <= number[k])
        late = sum(model.assign[j, h] for h in form.machines_of[j] if number[h] > number[k])
        return model.before[i, j] >= early + late - 1
