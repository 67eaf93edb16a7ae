"""Find the sets of jobs that a fractional flow does not reach in full from the idle machines."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from parasched.possibilistic._readings import Floats

# SciPy's flows are whole numbers. A set that gets nearly all of its flow is not worth a row.
_WHOLE, _ENOUGH = 10**6, 0.98


def starved_sets(flow: Floats, time_left: Callable[[], float]) -> np.ndarray:
    """A row of flags by node for each set. `flow[i, j]` leads from i to j; the last node is idle.

    Each set lies behind the least cut between the idle node and one of its jobs.
    """
    idle = flow.shape[1]
    backward = np.zeros((idle + 1, idle + 1), dtype=np.int32)
    backward[:idle] = np.where(flow > 1e-4, flow * _WHOLE, 0).T
    graph = csr_array(backward)
    # A job with one predecessor starves only with it, so it is tried only if it closes a cycle.
    is_settled = _follows_a_chain(flow)
    sets = []
    for job in range(idle):
        if is_settled[job] or not time_left():
            continue
        most = maximum_flow(graph, job, idle)
        if most.flow_value < _ENOUGH * _WHOLE:
            members = np.zeros(idle + 1, dtype=bool)
            members[breadth_first_order(graph - most.flow > 0, job, True, False)] = True
            is_settled |= members[:idle]
            sets.append(members)
    return np.array(sets, dtype=bool).reshape(-1, idle + 1)


def _follows_a_chain(flow: Floats) -> np.ndarray:
    """By job, whether all of its flow comes from one node, but for one job of each cycle."""
    idle = flow.shape[1]
    is_whole = flow.max(axis=0) > 0.999
    earlier = np.append(np.where(is_whole, flow.argmax(axis=0), idle), idle)
    least = np.arange(idle + 1)
    for _ in range(idle.bit_length()):
        least, earlier = np.minimum(least, least[earlier]), earlier[earlier]
    return is_whole & ((earlier == idle) | (least != np.arange(idle + 1)))[:idle]
