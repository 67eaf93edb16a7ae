"""The same shop with a goal of `promise`: that some jobs end early, or others keep dates."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from parasched._problem.problem import Problem
from parasched._problem.records import Objective
from parasched._problem.tables import Tables
from parasched._problem.values import Values

Goals = dict[str, float]
# The order's end is flat under most moves of its first operations, so their ends count a little.
_GUIDANCE = 0.02
_FLAG, _END = "is_promised_job", "promised_end"


def with_goal_of_ending(problem: Problem, jobs: Collection[int], is_guided: bool) -> Problem:
    """They alone are due, at time 0. If formulas read the due dates, a formula states the goal."""
    tables, written = problem._tables, problem._tables.formulas
    if "due" not in tables.laws.names():
        goals = {"max_tardiness": 1.0} | ({"tardiness": _GUIDANCE} if is_guided else {})
        goals = goals if len(jobs) > 1 else {"tardiness": 1.0}
        return with_due_dates(problem, dict.fromkeys(jobs, 0.0), goals)
    section = {
        **written.section,
        "values": {**written.section.get("values", {}), _FLAG: 0.0},
        "measures": {**written.section.get("measures", {}), _END: {"max": f"end * {_FLAG}"}},
    }
    own = {job: {**written.jobs.get(job, {}), _FLAG: 1.0} for job in jobs}
    formulas = replace(written, section=section, jobs={**written.jobs, **own})
    return _with_goals(replace(tables, formulas=formulas), {_END: 1.0})


def with_due_dates(problem: Problem, dues: Mapping[int, float], goals: Goals) -> Problem:
    """Only these, each with a weight of 1."""
    due = np.full((len(problem.job_names), 1), np.nan)
    due[list(dues), 0] = list(dues.values())
    columns = {"due": Values(due), "tardiness_weight": Values(np.ones_like(due))}
    return _with_goals(
        replace(problem._tables, columns={**problem._tables.columns, **columns}), goals
    )


def _with_goals(tables: Tables, goals: Goals) -> Problem:
    goals = goals | ({"skip_cost": 1.0} if "skip_cost" in tables.rules.jobs else {})
    return Problem._of(
        replace(tables, settings=replace(tables.settings, objective=Objective(goals)))
    )
