"""The critical path: the chain of jobs that sets when a schedule ends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import networkx as nx

from parasched._problem.tolerance import tolerance

# An earlier job, a later one on the same machine or tool, and the setup between them.
Link = tuple[int, int, float]


def critical_path(
    starts: Sequence[float], ends: Sequence[float], links: Iterable[Link]
) -> list[int]:
    """The longest chain up to the last job in which each starts once the one before lets it."""
    last = max(range(len(ends)), key=lambda i: (ends[i], i))
    graph = nx.DiGraph()
    graph.add_node(last)
    graph.add_edges_from(
        (earlier, later)
        for earlier, later, setup in links
        if abs(ends[earlier] + setup - starts[later]) <= tolerance(starts[later])
    )
    graph.remove_nodes_from(set(graph) - nx.ancestors(graph, last) - {last})
    return nx.dag_longest_path(graph)
