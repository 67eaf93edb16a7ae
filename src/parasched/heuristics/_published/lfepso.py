"""`lfepso`: the swarm of `pso`, with Lévy steps (40)–(42) in place of its uniform numbers."""

from __future__ import annotations

from parasched._problem.task import Outcome, Task
from parasched.heuristics._published.operators import levy_scale
from parasched.heuristics._published.pso import Swarm, fly


def lfepso(task: Task) -> Outcome:
    swarm = Swarm(task)
    swarm.beta1, swarm.beta2 = task.params["beta1"], task.params["beta2"]
    swarm.scale1, swarm.scale2 = levy_scale(swarm.beta1), levy_scale(swarm.beta2)
    swarm.is_absolute = task.params["levy"] == "absolute"
    return fly(task, swarm)
