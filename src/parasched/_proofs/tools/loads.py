"""The clique bound on the makespan, with a MILP over the loads of machines and cliques."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._problem.checker import Checked
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched._problem.task import Bound, Task
from parasched._proofs.cliques import heavy_cliques, shortest_work
from parasched._proofs.least_times import least_work
from parasched._proofs.relaxations.reduced import least_load

CLIQUES = Scope(
    "cliques of tools",
    {"tools", "releases", "learning", "experience"},
    {"makespan"},
    ignores={"setups", "deterioration", "waiting"},
)
_CLIQUE_ROWS, _MAX_CHOICES = 30, 1500


def clique_bounds(task: Task, known: Checked) -> Iterator[float]:
    """Bounds on the makespan: the heaviest clique, and then the best assignment's largest load."""
    instance = task.instance
    CLIQUES.require(instance)
    cliques, work = heavy_cliques(task.share(0.5), _CLIQUE_ROWS), shortest_work(instance)
    ready = np.maximum(instance.release, instance.available_from.min())
    for clique in cliques:
        latest_first = clique[np.argsort(-ready[clique])]
        yield float((ready[latest_first] + np.cumsum(work[latest_first])).max())
    if instance.eligible.sum() > _MAX_CHOICES or not task.time_left():
        return
    times = np.column_stack([least_work(instance, k)[:, 0] for k in range(instance.m)])
    makespan = known.measures["makespan"]
    bound, plan = least_load(
        task, known, times, lambda so_far, _: Bound(so_far).is_met_by(makespan), cliques
    )
    if plan:
        task.mailbox.to_search.append(Plan(known.plan.order, plan.machine))
    yield bound
