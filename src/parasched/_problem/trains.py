"""Trains: jobs that longest waits tie together. Project scheduling calls them cycle structures.

A list that keeps each train in one piece can nearly always keep the waits, since a whole train can
be held back without delaying itself.
"""

from __future__ import annotations

import heapq
from graphlib import CycleError, TopologicalSorter

import numpy as np

from parasched._problem.instance import Instance, per_instance
from parasched._problem.plan import Ints


@per_instance
def train_of(instance: Instance) -> Ints:
    """By job, the number of its train. A job that nothing ties is a train by itself."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rules = instance.rules
    arcs = [(earlier, job) for job, lags in rules.after.items() for earlier in lags]
    arcs += [(job, earlier) for job, waits in rules.within.items() for earlier in waits]
    ends = np.array(arcs, np.int32).reshape(-1, 2).T
    graph = coo_array((np.ones(len(arcs)), tuple(ends)), (instance.n, instance.n))
    return np.asarray(connected_components(graph, connection="strong")[1], np.int64)


def run_one_way(instance: Instance) -> bool:
    """Whether the trains pass the machines in one direction, as in a flow shop.

    Otherwise a good plan threads them through each other.
    """
    home, graph = instance.eligible.argmax(axis=1).tolist(), TopologicalSorter[int]()
    for job, waits in instance.rules.within.items():
        graph.add(home[job], *(home[it] for it in waits if home[it] != home[job]))
    try:
        graph.prepare()
    except CycleError:
        return False
    return True


def in_trains(instance: Instance, order: Ints) -> Ints:
    """Each train goes where its first job was, or behind the trains that it comes after."""
    if not instance.rules.within:
        return order
    train, members = train_of(instance).tolist(), dict[int, list[int]]()
    for job in order.tolist():
        members.setdefault(train[job], []).append(job)
    rank = {own: i for i, own in enumerate(members)}
    waiting, later = dict.fromkeys(members, 0), dict[int, list[int]]()
    for job, lags in instance.rules.after.items():
        for earlier in (it for it in lags if train[it] != train[job]):
            later.setdefault(train[earlier], []).append(train[job])
            waiting[train[job]] += 1
    free, listed = [(rank[own], own) for own in members if not waiting[own]], []
    while free:
        listed += members[own := heapq.heappop(free)[1]]
        for other in later.get(own, ()):
            waiting[other] -= 1
            if not waiting[other]:
                heapq.heappush(free, (rank[other], other))
    return np.array(listed)
