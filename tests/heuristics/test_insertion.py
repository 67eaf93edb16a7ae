"""Best insertion, against the oracle's score of every place."""

import numpy as np
import pytest
from cases import close
from hypothesis import given
from hypothesis import strategies as st
from oracle import Oracle
from strategies import seeds

from parasched import Problem
from parasched._kernel.compiler import compiled
from parasched._kernel.random import Random
from parasched._problem.criterion import Criterion
from parasched._problem.plan import Plan
from parasched.heuristics._search.insertion import REACH, best_gap
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.neighbours import Neighbours


@compiled
def gap_for(annealer, job, near, leaving):
    return best_gap(annealer.proposer.inserter, job, 0, near, leaving)


def queue_and_newcomer(seed, length, goal, effects=()):
    """The last job is to join the others on machine A."""
    random = np.random.default_rng(seed)
    jobs = [
        {
            "name": f"J{j}",
            "durations": {name: int(random.integers(1, 20)) for name in "AB"},
            "due": int(random.integers(8 * length)),
            "weight": int(random.integers(1, 9)),
            "family": str(random.choice(list("xyz"))),
            "deterioration": 0.2 * random.random() * ("deterioration" in effects),
        }
        for j in range(length + 1)
    ]
    machines = [
        {"name": "A", "speed": 2, "learning": -0.3 * ("learning" in effects)},
        {"name": "B"},
    ]
    times = random.integers(15, size=(4, 3)).tolist()
    setups = [{"families": list("xyz"), "times": times[:3], "initial": times[3]}]
    data = {"machines": machines, "jobs": jobs, "objective": {"goals": {goal: 1}}}
    return data | {"setups": setups * ("setups" in effects)}


def assert_finds_the_best_gap(data, near, leaving, stated=None):
    instance, length = Problem.from_dict(stated or data)._instance, len(data["jobs"]) - 1
    annealer = MachinewiseAnnealer(
        instance, Criterion.of(instance), Neighbours(instance), Random(0)
    )
    annealer.begin(Plan(np.arange(length + 1), np.array([0] * length + [1])), 1, 0)
    (goal,), oracle = data["objective"]["goals"], Oracle(data)

    def score(gap):
        queue = [j for j in (*range(gap), length, *range(gap, length)) if j != leaving]
        schedule = [(f"J{j}", "A") for j in queue] + [(f"J{leaving}", "B")] * (leaving >= 0)
        return oracle.measures(schedule)[goal]

    gaps = range(max(0, near - REACH), min(length, near + REACH) + 1)
    gap = gap_for(annealer, length, near, leaving)
    assert gap in gaps
    assert score(gap) == close(min(map(score, gaps)))


@given(seeds, st.integers(1, 4 * REACH), st.sampled_from(["tardiness", "flow_time"]), st.booleans())
def test_it_is_exact_within_reach_where_the_order_changes_no_length(seed, length, goal, swaps):
    near = seed % length
    assert_finds_the_best_gap(queue_and_newcomer(seed, length, goal), near, near if swaps else -1)


@pytest.mark.parametrize(
    "effects",
    [["learning"], ["setups"], ["deterioration"], ["learning", "setups", "deterioration"]],
    ids="+".join,
)
@given(seeds, st.integers(1, REACH))
def test_it_is_exact_for_a_swap_where_each_end_costs_in_proportion(effects, seed, length):
    data = queue_and_newcomer(seed, length, "flow_time", effects)
    assert_finds_the_best_gap(data, seed % length, seed % length)


@given(seeds, st.integers(1, REACH))
def test_it_sees_a_law_of_the_position_that_only_a_formula_states(seed, length):
    stated = queue_and_newcomer(seed, length, "flow_time")
    stated["formulas"] = {"work": "duration * max(position ** -0.3, 0.01)"}
    data = queue_and_newcomer(seed, length, "flow_time", ["learning"])
    assert_finds_the_best_gap(data, seed % length, seed % length, stated)
