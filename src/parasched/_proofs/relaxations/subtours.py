"""Separation of subtour elimination cuts, by connected components and maximum flows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from parasched.possibilistic._readings import Floats

# SciPy's flows are whole numbers. A set that gets nearly all of its flow is not worth a row.
_WHOLE, _ENOUGH = 10**6, 0.98


def violated_cuts(flow: Floats, time_left: Callable[[], float]) -> np.ndarray:
    """A row of flags by node for each set. `flow[i, j]` leads from i to j; the last node is idle.

    Each set lies behind the least cut between the idle node and one of its jobs.
    """
    idle = flow.shape[1]
    backward = np.zeros((idle + 1, idle + 1), dtype=np.int32)
    backward[:idle] = np.where(flow > 1e-4, flow * _WHOLE, 0).T
    graph = csr_array(backward)
    is_settled = np.arange(idle + 1) == idle
    received, sets = flow[idle].copy(), []

    def settle(jobs: np.ndarray) -> None:
        """A job that settled nodes feed can starve only with one of them, so it settles too."""
        while len(jobs):
            is_settled[jobs] = True
            received[:] += flow[jobs].sum(axis=0)
            jobs = np.flatnonzero((received >= _ENOUGH) & ~is_settled[:idle])

    # Jobs with many predecessors first, since they settle the chains behind them.
    for job in np.argsort(flow.max(axis=0)).tolist():
        if is_settled[job] or not time_left():
            continue
        most, members = maximum_flow(graph, job, idle), np.arange(idle + 1) == job
        if most.flow_value < _ENOUGH * _WHOLE:
            members[breadth_first_order(graph - most.flow > 0, job, True, False)] = True
            sets.append(members)
        settle(np.flatnonzero(members & ~is_settled))
    return np.array(sets, dtype=bool).reshape(-1, idle + 1)
