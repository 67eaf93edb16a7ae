"""What the jobs that come after a job pass back to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from parasched._problem.instance import Instance


class Backlog(NamedTuple):
    """By job."""

    tail: np.ndarray  # the longest chain of work and lags behind it
    due: np.ndarray  # when it should end, for itself and for them; inf if that is never
    limit: np.ndarray  # the same for the hard limits
    weight: np.ndarray  # the largest tardiness weight among them and it


def backlog(instance: Instance, work: np.ndarray) -> Backlog:
    rules, length = instance.rules, work.tolist()
    tail, weight = [0.0] * instance.n, instance.tardiness_weight.tolist()
    due = np.where(instance.has_due, instance.due_middle.mean(axis=1), np.inf).tolist()
    limit = rules.deadline(work).tolist()
    for job in rules.topological[::-1].tolist() if rules.after else ():
        for earlier, lag in rules.after.get(job, {}).items():
            gap = lag + length[job]
            tail[earlier] = max(tail[earlier], gap + tail[job])
            due[earlier] = min(due[earlier], due[job] - gap)
            limit[earlier] = min(limit[earlier], limit[job] - gap)
            weight[earlier] = max(weight[earlier], weight[job])
    return Backlog(*map(np.array, (tail, due, limit, weight)))
