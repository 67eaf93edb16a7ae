"""The clique bound on the makespan, with a MILP over the loads of machines and cliques."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from parasched._problem.checker import Checked
from parasched._problem.granularity import round_up, time_granularity
from parasched._problem.plan import Plan
from parasched._problem.scope import Scope
from parasched._problem.task import Bound, Task
from parasched._proofs.cliques import heavy_cliques, shortest_work
from parasched._proofs.least_times import least_work
from parasched.models._solvers.answer import Answer
from parasched.models._solvers.highs import highs_model, solve_with_highs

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
    if instance.eligible.sum() <= _MAX_CHOICES and task.time_left():
        yield _least_largest_load(task, known, cliques)


def _least_largest_load(task: Task, known: Checked, cliques: list[np.ndarray]) -> float:
    instance = task.instance
    makespan = known.measures["makespan"]
    granularity = time_granularity(task.instance)
    is_whole = 0 < makespan <= 1e5 * granularity
    unit = granularity if is_whole else makespan / 100 or 1.0
    job, machine = np.nonzero(instance.eligible)
    times = np.column_stack([least_work(instance, k)[:, 0] for k in range(instance.m)])[
        job, machine
    ]
    loaded = [machine == k for k in range(instance.m)] + [
        np.isin(job, clique) for clique in cliques
    ]
    loads = np.array(loaded) * times / unit
    once = sparse.csr_array((np.ones(len(job)), (job, np.arange(len(job)))))
    ones, none = np.ones(instance.n), np.zeros(len(loads))
    lp = highs_model(
        sparse.block_array([[once, None], [loads, none[:, None] - 1]], format="csc"),
        cost=np.append(np.zeros(len(job)), 1.0),
        columns=(np.zeros(len(job) + 1), np.append(np.ones(len(job)), np.inf)),
        rows=(np.append(ones, none - np.inf), np.append(ones, none)),
        is_integer=np.append(np.ones(len(job), dtype=bool), is_whole),
    )

    def proven(answer: Answer) -> float:
        return min(makespan, round_up(unit * (answer.bound - 1e-6), granularity))

    start = np.append(machine == known.plan.machine[job], np.ceil(makespan / unit))
    answer = solve_with_highs(
        lp, (np.arange(len(start)), start), task, lambda it: Bound(proven(it)).is_met_by(makespan)
    )
    if answer.values is not None:
        chosen = machine[answer.values[:-1] > 0.5]
        task.mailbox.to_search.append(Plan(known.plan.order, chosen))
    return proven(answer)
