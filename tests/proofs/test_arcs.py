"""The arc LP with its subtour cuts, against enumeration."""

import random
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from internals import greedy_task
from oracle import Oracle
from strategies import problems, seeds

from parasched import Problem
from parasched._proofs.relaxations import arc_program
from parasched._proofs.relaxations.arc_flow import arc_bounds, setup_time_bounds
from parasched._proofs.relaxations.subtours import violated_cuts

BOUNDS = {"makespan": arc_bounds, "setup_time": setup_time_bounds}


def shop(times, initial, durations, machines=1):
    names = [f"J{j}" for j in range(len(times))]
    return {
        "machines": [{"name": f"M{k}"} for k in range(machines)],
        "jobs": [{"name": j, "duration": p} for j, p in zip(names, durations, strict=True)],
        "setups": [{"families": names, "times": times, "initial": initial}],
        "objective": {"goals": {"makespan": 1}},
    }


def clustered(seed):
    """Cheap setups within groups invite subtours. No triangle inequality holds."""
    r = random.Random(seed)
    n, m = r.choice(((5, 1), (5, 1), (4, 2), (3, 4)))
    scale, far = r.choice((1, 0.37, 1e-7, 1e12)), r.choice((30, 30, 1e9))
    groups = [r.randrange(3) for _ in range(n)]

    def time(most):
        return scale * r.choice((0, r.randint(1, 3), r.uniform(0, most), most))

    times = [[time(3) + (a != b) * time(far) for b in groups] for a in groups]
    return shop(times, [time(far) for _ in groups], [time(r.choice((0, 9))) for _ in groups], m)


def all_bounds(data, goal):
    task, known = greedy_task(Problem.from_dict(data))
    return list(BOUNDS[goal](task, known.plan, known.measures.get(goal, 0)))


@pytest.mark.parametrize("simplex_machines", [0, 9])
@settings(max_examples=settings().max_examples // 2)
@given(
    seeds.map(clustered)
    | problems(readings=["centroid"], goals=["makespan"], combines=["sum"], jobs=(1, 4))
)
def test_no_round_passes_the_optimum(simplex_machines, data):
    oracle = Oracle(data)
    everything = [oracle.measures(schedule) for schedule in oracle.schedules()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arc_program, "_SIMPLEX_MACHINES", simplex_machines)
        for goal in BOUNDS:
            assert max(all_bounds(data, goal)) <= min(m[goal] for m in everything) * (1 + 1e-12)


@pytest.mark.parametrize(
    ("goal", "machines", "least"), [("makespan", 1, 50), ("setup_time", 2, 40)]
)
def test_cuts_see_that_each_group_must_be_entered(goal, machines, least):
    """Six groups of five, free within a group: cycles alone would cost nothing."""
    times = [[10 * (i // 5 != j // 5) for j in range(30)] for i in range(30)]
    data = shop(times, [0] * 30, [0] * 30, machines)
    assert max(all_bounds(data, goal)) == pytest.approx(least, rel=1e-3)


@given(seeds)
def test_a_starved_set_is_found_whenever_there_is_one(seed):
    """The flow is a mean of assignments, each a path from the idle node and some cycles."""
    r, n = np.random.default_rng(seed), 6
    flow, count = np.zeros((n + 1, n)), r.integers(1, 4)
    for _ in range(count):
        flow[r.permutation(n + 1)[:n], np.arange(n)] += 1 / count

    def is_starved(jobs):
        return np.delete(flow, jobs, axis=0)[:, jobs].sum() < 0.9

    found = violated_cuts(flow, lambda: 1.0)
    assert all(is_starved(np.flatnonzero(members)) for members in found)
    subsets = (list(jobs) for size in range(n) for jobs in combinations(range(n), size + 1))
    assert bool(len(found)) == any(map(is_starved, subsets))
