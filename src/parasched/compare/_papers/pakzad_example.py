"""Pakzad-Moghaddam's worked example (Tables 5 to 12), and what it means to neglect adapting."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from parasched._problem.problem import Problem
from parasched._report.document import Table
from parasched._solving.api import evaluate, solve
from parasched.compare._design import Case
from parasched.compare._papers import claims
from parasched.compare._papers.paper import Findings, best_of, example, is_same, optimum
from parasched.compare._study import Study
from parasched.possibilistic._ahp import _SCALE, ahp_weights

WITH, WITHOUT = "with adapting", "without adapting"
_GOALS = ("makespan", "hire_likely", "hire_saving", "hire_risk")
_SCHEDULE = [("J1", "M2"), ("J2", "M2"), ("J3", "M2"), ("J4", "M1"), ("J5", "M1")]
# Table 8, made reciprocal so that it gives the row sums behind Table 9.
_JUDGEMENTS = [
    row.split()
    for row in ("E EI WMI WMI", "1/EI E WMI EI", "1/WMI 1/WMI E 1/EI", "1/WMI 1/EI EI E")
]
_EXTENTS = (0.149, 0.303, 0.542, 0.135, 0.273, 0.542, 0.113, 0.202, 0.417, 0.113, 0.222, 0.458)
_UNKNOWN = [math.nan, math.nan]


def without_adapting(problem: Problem) -> Problem:
    tables = problem._tables
    blocks = tuple(
        dataclasses.replace(b, tables={k: v for k, v in b.tables.items() if k != "adapting"})
        for b in tables.blocks["experience"]
    )
    return Problem._of(dataclasses.replace(tables, blocks={**tables.blocks, "experience": blocks}))


def cases() -> list[Case]:
    problem = example("pakzad")
    return [Case.of(WITH, problem), Case.of(WITHOUT, without_adapting(problem))]


def findings(study: Study) -> Findings:
    ranges = {name: study.facts[name].ranges or {} for name in (WITH, WITHOUT)}
    yield claims.value(
        "Table 5",
        "Best and worst of the three hiring goals",
        (5.679, 15.921, 3.184, 1.135, 1.135, 3.184),
        [end for goal in _GOALS[1:] for end in ranges[WITH].get(goal, _UNKNOWN)],
    )
    plain = without_adapting(example("pakzad")).replace(objective={"goals": {"makespan": 1}})
    rounded = solve(plain, "milp", formulation="time-indexed", time_limit=30, threads=1)
    periods = rounded.model_objective if rounded.model_status == "optimal" else None
    text = "Time-indexed optimum at step 0.5, without adapting"
    yield claims.value("Table 6", text, [10], [periods or math.nan])
    for name in (WITH, WITHOUT):
        ends = ranges[name].get("makespan", _UNKNOWN)
        yield claims.value("Table 7", f"Best and worst makespan, {name}", (9.7014, 14.4444), ends)
    timed = evaluate(plain, _SCHEDULE)
    yield claims.value(
        "Table 7",
        "Ends of the five jobs, without adapting",
        (5.5613, 7.6224, 9.7014, 6.2007, 8.2361),
        [job.end for job in sorted(timed.schedule, key=lambda job: job.job)],
    )
    yield from _weights()
    best = optimum(study, WITHOUT)
    printed = evaluate(without_adapting(example("pakzad")), _SCHEDULE)
    yield claims.share(
        "Table 11",
        "MILP, PSO and LFEPSO reach the optimum, without adapting",
        1,
        [
            is_same(best_of(study, WITHOUT, m), best)
            for m in ("milp", "pso", "lfepso", "lfepso-abs")
            if best >= 0
        ],
    )
    yield claims.value(
        "Table 12",
        "λ of Table 11's schedule, and the optimal λ without and with adapting",
        [0.3004] * 3,
        [printed.objective or 0.0, best, optimum(study, WITH)],
    )
    measures = [printed.measures[goal] for goal in _GOALS]
    yield claims.value("Table 12", "Its four goals", (9.7014, 15.921, 1.135, 3.184), measures)
    yield Table(
        "The worked example",
        "λ by method.",
        ["Reading", *study.methods],
        [[name, *(best_of(study, name, m) for m in study.methods)] for name in (WITH, WITHOUT)],
    )


def _weights() -> Findings:
    sums = np.array([[_SCALE[term] for term in row] for row in _JUDGEMENTS]).sum(axis=1)
    extents = np.round(sums / sums.sum(axis=0)[::-1], 3).ravel().tolist()
    yield claims.value("Table 9", "Fuzzy extents, from Table 8 made reciprocal", _EXTENTS, extents)
    weights = list(ahp_weights(_GOALS, _JUDGEMENTS).weights.values())
    yield claims.value("Table 10", "Weights θ", (0.2901, 0.2695, 0.2106, 0.2298), weights)
