"""The path of one machine or tool through time, as arcs between nodes (state, step)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

Node = tuple[str, int]
IDLE, FREE = "idle", "free"


class Path:
    """Every arc but a setup of length 0 leads forward in time, so a flow holds no cycle."""

    def __init__(self, source: Node, supply: Any) -> None:
        self.arriving: dict[Node, list[Any]] = defaultdict(list, {source: [supply]})
        self.leaving: dict[Node, list[Any]] = defaultdict(list)
        # The states in which the path may wait or end.
        self.resting = {IDLE}

    def add_arc(self, tail: Node, head: Node | None, flow: Any) -> None:
        """An arc without a head ends the path."""
        self.leaving[tail].append(flow)
        if head:
            self.arriving[head].append(flow)

    def nodes(self) -> list[Node]:
        return sorted(self.arriving.keys() | self.leaving.keys())

    def waits(self) -> Iterable[tuple[Node, Node]]:
        """From each resting node to the next one of its state."""
        resting = [node for node in self.nodes() if node[0] in self.resting]
        return [(tail, head) for tail, head in pairwise(resting) if tail[0] == head[0]]

    def balance(self, node: Node) -> Any:
        return sum(self.arriving[node]) == sum(self.leaving[node])
