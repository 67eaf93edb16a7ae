"""The longest waits of the jobs' rows. `within` looks back from a job, and `shelf_life` ahead."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from parasched._errors import quoted
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.progress import Finished
from parasched._files.sheets.grid import listing
from parasched._files.sheets.rule_cells import json_object, read_truth
from parasched._files.sheets.table import is_blank
from parasched._problem.problem import Problem

Record = dict[str, Any]


def add_longest_waits(fields: Fields, records: list[Record]) -> None:
    """A time counts for each job that a job comes after. Of two limits, the shorter holds."""
    if not fields.given.keys() & {"within", "shelf_life"}:
        return
    withins, lives = _withins(fields), fields.values("shelf_life")
    life_of = {record["name"]: life for record, life in zip(records, lives, strict=True)}
    for record, own in zip(records, withins, strict=True):
        after = record.get("after", ())
        waits = dict(own) if isinstance(own, dict) else dict.fromkeys(after, own)
        for name in (name for name in after if life_of.get(name) is not None):
            is_shorter = waits.get(name) is None or life_of[name] < waits[name]
            waits[name] = life_of[name] if is_shorter else waits[name]
        if waits := {name: wait for name, wait in waits.items() if wait is not None}:
            record["within"] = waits
    _check_sides(fields, records, withins, lives)


def _withins(fields: Fields) -> list[Any]:
    """By row: a time, times by job, or None."""
    cells, column = fields.cells, fields.column("within")

    def parse(cell: Any) -> Any:
        if column is None or is_blank(cell):
            return None
        given = json_object(cell)
        return cells.value(cell, column, "within", {}) if given is None else given

    return fields.each("within", parse)


def _check_sides(
    fields: Fields, records: list[Record], withins: list[Any], lives: list[Any]
) -> None:
    """A limit on the wrong side of a link would limit nothing."""
    limited = {name for record in records for name in record.get("within", ())}
    followed = {name for record in records for name in record.get("after", ())}
    for i, record in enumerate(records):
        has_earlier, has_later = bool(record.get("after")), record["name"] in followed
        if withins[i] is not None and has_later and not has_earlier:
            field, other, is_idle = "within", "shelf_life", record["name"] not in limited
        elif lives[i] is not None and has_earlier and not has_later:
            field, other, is_idle = "shelf_life", "within", "within" not in record
        else:
            continue
        # The job before it may be finished.
        if is_idle and not (field == "within" and fields.section.where):
            side = "before" if field == "within" else "after"
            column = fields.columns_of(field)[0]
            fields.findings.warn(
                f"{column.place(i)}: no job comes {side} {quoted(record['name'])}, so this limits "
                f"no wait; if it is the wait on its other side, give --column "
                f"{other}={quoted(column.label)}, or map it so."
            )
            return


def with_waits_after_finished(jobs: Fields, problem: Problem) -> Problem:
    """A job that must start soon after a finished one gets a latest end that makes sure of it."""
    if not (jobs.section.where and jobs.given.keys() & {"within", "shelf_life"}):
        return problem
    finished, instance, rules = Finished(jobs), problem._instance, problem._tables.rules
    runs, withins, limits = jobs.each("running", read_truth), _withins(jobs), dict[int, float]()
    for job, name in finished.awaited(instance):
        end, life = finished.end_and_life(name)
        waits = [it for it in (withins[job], life) if isinstance(it, float)]
        if not waits or runs[job]:
            continue
        if end is None:
            jobs.findings.warn(
                f"It is not known when the job before {quoted(instance.job_names[job])} ended, so "
                "its longest wait is not kept; give that end in a column headed 'Finished at'."
            )
            continue
        lengths = instance.duration[job, :, 0] / instance.speed
        shortest = float(np.nanmin(lengths))
        if np.nanmax(lengths) > shortest:
            jobs.findings.warn(
                f"{quoted(instance.job_names[job])} must start by time {end + min(waits):g}, "
                "after a finished job. Its latest end for that allows for its fastest machine, so "
                "on a slower one it may show an overrun although it starts in time."
            )
        own = limits.get(job, rules.of_jobs("latest_end").get(job, math.inf))
        limits[job] = min(own, end + min(waits) + shortest)
    if not limits:
        return problem
    names = listing(instance.job_names[job] for job in limits)
    jobs.findings.note(
        f"The longest wait after a finished job is kept by a latest end for {names}."
    )
    ends = {"latest_end": {**rules.of_jobs("latest_end"), **limits}}
    return problem._with_rules(replace(rules, jobs={**rules.jobs, **ends}))
