"""Heavy cliques of the conflict graph: jobs of which each pair shares a tool or a sole machine."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from parasched._problem.instance import Instance
from parasched._problem.task import Task
from parasched._proofs.least_times import least_work
from parasched.possibilistic._readings import Floats

_MAX_GROUPS, _STEPS_PER_GROUP, _MAX_STEPS = 3000, 40, 6000


def shortest_work(instance: Instance) -> Floats:
    return np.min([least_work(instance, k)[:, 0] for k in np.unique(instance.twin)], axis=0)


def heavy_cliques(task: Task, count: int) -> list[np.ndarray]:
    """Up to `count` of the heaviest that a tabu search meets, the heaviest first."""
    instance, work = task.instance, shortest_work(task.instance)
    members: dict[frozenset[int], list[int]] = {}
    is_tied, machine = instance.eligible.sum(axis=1) == 1, instance.eligible.argmax(axis=1)
    for job, tools in enumerate(instance.tools):
        if held := frozenset(
            [*tools, *[len(instance.tool_names) + machine[job]] * int(is_tied[job])]
        ):
            members.setdefault(held, []).append(job)
    groups = sorted(members, key=lambda held: -work[members[held]].sum())[:_MAX_GROUPS]
    if not groups:
        return []
    weight = np.array([work[members[held]].sum() for held in groups])
    cells = np.array([(g, tool) for g, held in enumerate(groups) for tool in held], dtype=int).T
    holds = sparse.csr_array((np.ones(cells.shape[1]), tuple(cells)))
    found = _search(task, (holds @ holds.T).toarray() == 0, weight, holds)
    best = sorted(found, key=found.__getitem__, reverse=True)[:count]
    chosen = (np.flatnonzero(np.frombuffer(inside, bool)) for inside in best)
    return [np.concatenate([members[groups[g]] for g in clique]) for clique in chosen]


def _search(
    task: Task, apart: np.ndarray, weight: Floats, holds: sparse.csr_array
) -> dict[bytes, float]:
    """From the holders of each busy tool, force a group in and those that it misses out."""
    random, found = np.random.default_rng(0), {}
    tools = np.argsort(-(weight @ holds))[:20]
    steps = min(_MAX_STEPS, _STEPS_PER_GROUP * len(weight)) // len(tools)
    for tool in tools:
        inside, banned_until = holds[:, [tool]].toarray().ravel() > 0, np.zeros(len(weight))
        displaced = weight[inside] @ apart[inside]
        for step in range(1, steps + 2):
            blockers = displaced[~inside]
            if inside.any() and (step == 1 or (blockers > 1e-9 * weight.max()).all()):
                found[inside.tobytes()] = float(weight[inside].sum())
            gain = np.where(inside | (banned_until > step), -np.inf, weight - displaced)
            new = gain.argmax() if random.random() > 0.02 else random.integers(len(gain))
            if inside[new] or not task.time_left():
                continue
            leaving = np.flatnonzero(inside & apart[new])
            inside[leaving], inside[new] = False, True
            banned_until[leaving] = step + random.integers(3, 12)
            displaced += weight[new] * apart[new] - weight[leaving] @ apart[leaving]
    return found
