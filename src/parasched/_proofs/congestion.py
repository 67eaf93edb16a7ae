"""A bound on tardiness by job-set decomposition: small congested parts are solved alone.

A part keeps all machines and a few jobs, each as fast as it could ever be. Parts share no job, so
their bounds add up.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance, compact
from parasched._problem.problem import Problem
from parasched._problem.records import Setups
from parasched._problem.scope import Scope
from parasched._problem.task import Bound, Task
from parasched._proofs.columns.proof import prove_by_columns
from parasched._proofs.least_times import least_work
from parasched._proofs.lower_bounds import lower_bounds_of
from parasched.heuristics._search.driver import Search

PARTS = Scope(
    "congested parts",
    {"setups", "releases", "learning", "experience", "deterioration"},
    {"tardiness"},
    ignores={"tools", "waiting"},
)
_FEWEST_JOBS, _MOST_JOBS, _JOBS_PER_MACHINE, _MAX_KINDS = 24, 90, 4, 50


def congestion_bounds(task: Task, known: Checked) -> Iterator[float]:
    """Bounds on the tardiness, from a part around each of the known schedule's latest jobs."""
    instance = task.instance
    PARTS.require(instance)
    kinds = np.unique(instance.twin)
    if len(kinds) > _MAX_KINDS:
        return
    work = np.column_stack([least_work(instance, k)[:, 0] for k in kinds])
    ends, due, shortest = np.zeros(instance.n), instance.due_late[:, 0], work.min(axis=1)
    ends[known.plan.order] = [step.end[0] for step in known.steps]
    late = instance.tardiness_weight * (ends - due)
    is_free, total = instance.tardiness_weight > 0, 0.0
    for job in np.argsort(-late)[: (late > 0).sum()]:
        if not task.time_left():
            return
        if not is_free[job]:
            continue
        machines = instance.eligible[job]
        # The work that each other job must do within this one's window, less any room to spare.
        rivalry = np.minimum(
            instance.release + shortest - instance.release[job], due[job] - due + shortest
        )
        if compact(instance.eligible).shape[1] > 1:
            elsewhere = instance.eligible[:, ~machines].sum(axis=1) / instance.eligible.sum(axis=1)
            rivalry -= elsewhere * (np.ptp(rivalry) + 1)
        rivalry[job] = np.inf
        size = min(
            is_free.sum(), np.clip(_JOBS_PER_MACHINE * machines.sum(), _FEWEST_JOBS, _MOST_JOBS)
        )
        part = np.argsort(np.where(is_free, -rivalry, np.inf), kind="stable")[:size]
        least = _least_tardiness(task.share(0.4), _part_of(instance, part, kinds, work))
        is_free[part if least > 0 else job] = False
        total += least
        yield total


def _part_of(instance: Instance, jobs: np.ndarray, kinds: np.ndarray, work: np.ndarray) -> Instance:
    names, setups = [f"J{j + 1}" for j in range(len(jobs))], []
    for kind, k in enumerate(kinds if "setups" in instance.effects else ()):
        block = instance.setups.block[k]
        table, slots = instance.setups.table(block), instance.setups.column[block, instance.family]
        rows, others = np.append(slots[jobs], len(table) - 1), np.unique(slots)
        # A job outside the part could bridge two setups.
        leaving = table[np.ix_(rows, others)].min(axis=1)
        arriving = table[np.ix_(others, slots[jobs])].min(axis=0)
        times = np.minimum(
            table[np.ix_(rows, slots[jobs])], leaving[:, None] + work[:, kind].min() + arriving
        )
        machines = [f"M{twin + 1}" for twin in np.flatnonzero(instance.twin == k)]
        setups.append(Setups(names, times[:-1], times[-1], machines))
    durations = work[jobs][:, np.searchsorted(kinds, instance.twin)]
    return Problem.from_arrays(
        np.where(np.isfinite(durations), durations, np.nan),
        available_from=instance.available_from,
        release=instance.release[jobs],
        deterioration=instance.deterioration[jobs],
        due=instance.due_late[jobs, 0],
        weight=instance.tardiness_weight[jobs],
        setups=setups,
    )._instance


def _least_tardiness(task: Task, part: Instance) -> float:
    lower_bounds = lower_bounds_of(part)
    own = task.within(3.0).aside(
        instance=part,
        criterion=replace(Criterion.of(part), ties=()),
        bound=Bound(lower_bounds["tardiness"]),
        lower_bounds=lower_bounds,
        threads=1,
        iterations=None,
    )
    searcher = Search(own)
    searcher.improve(replace(own, iterations=300 * part.n**2 // 10))
    best = searcher.checked()
    if not own.bound.is_met_by(best.loss):
        prove_by_columns(own, best)
    return own.bound.value
