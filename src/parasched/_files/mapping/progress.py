"""What the plant has already done: jobs that are finished, and jobs that are under way."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from typing import Any

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import Findings, as_text, tidy, word_in
from parasched._files.sheets.hints import keys_of
from parasched._files.sheets.rule_cells import read_truth, without_lag
from parasched._problem.instance import Instance
from parasched._problem.problem import Problem

# A family that no table of setups lists is followed by none.
_SET_UP = "(set up)"


class Finished:
    """The jobs and orders that a condition has left out. To those that wait, they are done."""

    def __init__(self, fields: Fields) -> None:
        self.fields = fields

    @cached_property
    def _unfiltered(self) -> Fields:
        section = self.fields.section
        joins = [replace(join, optional=True, many=True) for join in section.join]
        return Fields(replace(section, where=[], join=joins), self.fields.rows)

    @cached_property
    def _rows(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        spell = Names([]).add
        for field in ("name", "order") if self.fields.section.where else ():
            column = self._unfiltered.column(field)
            for i, cell in enumerate(column.cells if column else ()):
                rows.setdefault(spell(tidy(as_text(cell))), []).append(i)
        return rows

    @cached_property
    def names(self) -> Names:
        return Names(self._rows)

    def check_ends(self) -> None:
        """A job that is left out as finished cannot end after time 0."""
        fields = self.fields
        if not (fields.section.where and (kept := fields.column("finished"))):
            return
        column = self._unfiltered.column("finished")
        if not (column and column.has_dates):
            return
        # Nothing else needs these dates, so they must not set the clock or be faults.
        cells = copy(fields.cells)
        cells.findings = Findings()
        today = 0 if cells.is_origin_stated else cells.in_unit(1, "days")
        planned, ends = set(kept.rows), cells.values(column, "start")
        late = (i for i, end in enumerate(ends) if (end or 0) > today)
        for i in () if cells.findings.faults else late:
            if column.rows[i] not in planned:
                fields.findings.warn(
                    f"{column.place(i)}: this job is left out as finished, but ends after time 0; "
                    "if it has still to run, empty the cell and any status, or else correct --now."
                )
                return

    def awaited(self, instance: Instance) -> Iterator[tuple[int, str]]:
        """Each job that comes right after a finished one, with that one's name or its order's."""
        fields, cells = self.fields, self.fields.cells
        orders, begun = fields.each("order", cells.name), self._begun_orders()
        for job, listed in enumerate(fields.each("after", cells.name_list)):
            named = (self.names.find(without_lag(text)) for text in listed or ())
            for name in filter(None, named):
                if name not in instance.job_index and name not in orders:
                    yield job, name
            earlier = (orders[other] for other in instance.rules.after.get(job, ()))
            order = self.names.find(orders[job] or "")
            if order and orders[job] not in earlier and word_in(order) in begun:
                yield job, order

    def _begun_orders(self) -> set[str]:
        """Folded, those whose first row was left out."""

        def first_steps(fields: Fields) -> dict[str, str]:
            order, step = fields.column("order"), fields.column("step") or fields.column("name")
            steps = keys_of(step) if step else map(str, order.rows if order else ())
            return dict(reversed([*zip(keys_of(order) if order else (), steps, strict=False)]))

        every = first_steps(self._unfiltered)
        return {it for it, step in first_steps(self.fields).items() if every.get(it) != step}

    def end_and_life(self, name: str) -> tuple[float | None, float | None]:
        """When this job or the last finished step of this order ended, and its shelf life."""
        rows, cells = self._rows[name], self.fields.cells
        ends, lives = (
            cells.values(column.taken(rows), kind) if column else [None] * len(rows)
            for field, kind in (("finished", "latest_end"), ("shelf_life", "shelf_life"))
            for column in [self._unfiltered.column(field)]
        )
        known = [pair for pair in zip(ends, lives, strict=True) if pair[0] is not None]
        life = next((life for life in lives if life is not None), None)
        return max(known, key=itemgetter(0), default=(None, life))

    def ready(self, name: str, lag: float, place: str) -> float:
        """When the lag after this job is over. `place` is the cell that asks for it."""
        column, ends = self._unfiltered.column("finished"), []
        if column:
            # As for a hard limit, a date alone is the end of that day, and the past is negative.
            ends = self.fields.cells.values(column.taken(self._rows[name]), "latest_end")
        if known := [end for end in ends if end is not None]:
            return max(0.0, max(known) + lag)
        self.fields.findings.warn(
            f"{place}: it is not known when {quoted(name)} ended, so the wait after it counts "
            "from time 0; give its end in a column headed 'Finished at'."
        )
        return lag


def waive_running_setups(jobs: Fields, document: dict[str, Any]) -> None:
    """A machine is already set up for the job that is running on it."""
    if not document["setups"]:
        return
    flags = zip(document["jobs"], jobs.each("running", read_truth), strict=True)
    families = {job["name"]: job.get("family", job["name"]) for job, runs in flags if runs}
    for machine in document["machines"]:
        if (first := next(iter(machine.get("begins_with", ())), None)) in families:
            family = families[first]
            is_free = not any(_repeats_setup(block, family) for block in document["setups"])
            machine["initial_family"] = family if is_free else _SET_UP


def without_holds_when_running(jobs: Fields, problem: Problem) -> Problem:
    """Where the formulas have a wait, a running job gets an appointment, so that it goes on."""
    laws, rules = problem._tables.laws, problem._tables.rules
    if not laws.holds or laws.states("setup"):  # which may delay its start, and is warned of
        return problem
    instance, starts = problem._instance, {}
    runs = jobs.each("running", read_truth)
    for k, (job, *_) in ((k, own) for k, own in enumerate(instance.rules.begins_with) if len(own)):
        if runs[job]:
            ready = max(instance.available_from[k], instance.release[job])
            starts[int(job)] = float(instance.rules.calendar_of(job, k).stretch(ready)[0])
    fixed = {"fixed_start": {**starts, **rules.of_jobs("fixed_start")}}
    return problem._with_rules(replace(rules, jobs={**rules.jobs, **fixed})) if starts else problem


def _repeats_setup(block: dict[str, Any], family: str) -> bool:
    """Whether a setup is needed even between two jobs of this family."""
    if family not in block["families"]:
        return False
    i = block["families"].index(family)
    return bool(block["times"][i][i])
