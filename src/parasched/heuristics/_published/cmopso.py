"""`cmopso`: the swarm of `mopso` with one personal best each, and leaders drawn at random."""

from __future__ import annotations

from parasched._problem.front import FrontOutcome
from parasched._problem.task import Task
from parasched.heuristics._published.mopso import ParetoSwarm, fly


def cmopso(task: Task) -> FrontOutcome:
    swarm = ParetoSwarm(task)
    swarm.is_conventional = True
    return fly(task, swarm)
