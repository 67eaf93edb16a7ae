"""No relaxation passes the optimum, whatever schedule it starts from, and each has some bite."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from cases import close
from hypothesis import given
from internals import assert_below, greedy_task, least_loss
from strategies import EFFECTS, MEASURES, problems, with_some_ranges

import parasched
from parasched import Problem
from parasched._proofs.bounding import relax
from parasched._proofs.relaxations import hired_sets, time_indexed
from parasched._proofs.relaxations.arc_flow import arc_bounds
from parasched._proofs.relaxations.reduced import solve_cores, solve_reduced
from parasched._proofs.relaxations.weighted_loads import weigh_loads
from parasched._solving.starts import read_given
from parasched.heuristics._starts.greedy import lpt

CRISP = ("centroid", "optimistic", "pessimistic")


def test_a_problem_that_branch_and_price_may_not_bound_gets_a_relaxation_too():
    """No job is quicker than in the 120th place, where it takes 120 ** -0.1 of its time."""
    machines = [{"name": f"M{k}", "learning": -0.1} for k in range(5)]
    jobs = [{"name": f"J{j}", "duration": 10} for j in range(120)]
    data = {"machines": machines, "jobs": jobs, "objective": {"goals": {"flow_time": 1}}}
    task, known = greedy_task(Problem.from_dict(data))
    relax(replace(task, time_limit=10), known)
    assert 0.9 * 5 * sum(range(25)) * 10 * 120**-0.1 < task.bound.value <= known.loss


@given(problems(jobs=(1, 4)).map(with_some_ranges))
def test_all_relaxations_together(data):
    task, known = greedy_task(Problem.from_dict(data))
    relax(task, known)
    assert_below(task.bound.value, least_loss(data))


@pytest.mark.parametrize("cells", [1e6, 20])
@given(
    problems(
        jobs=(2, 4), readings=CRISP, goals=(*MEASURES[:5], "setup_time", "job_cost", "hire_cost")
    ).map(with_some_ranges)
)
def test_the_time_indexed_bound_with_fine_and_coarse_slots(cells, data):
    task, known = greedy_task(Problem.from_dict(data))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time_indexed, "_MAX_CELLS", cells)
        patch.setattr(time_indexed, "_CELLS_PER_BURST", 1e5)
        bounds = list(
            islice(time_indexed.relax_slots(task, known, task.lower_bounds).bounds(task), 30)
        )
    assert_below(max(bounds, default=-np.inf), least_loss(data))


@given(
    problems(jobs=(1, 4), readings=CRISP, goals=["makespan"], combines=["sum"]).map(
        with_some_ranges
    )
)
def test_the_makespan_bounds(data):
    task, known = greedy_task(Problem.from_dict(data))
    optimum = least_loss(data) / data["objective"]["goals"]["makespan"]
    assert_below(max(arc_bounds(task, known.plan, known.measures["makespan"])), optimum)
    assert_below(weigh_loads(task).bound, optimum)


@given(
    problems(
        jobs=(2, 5),
        effects=("unrelated", "speed", "floors", "zeros"),
        goals=["makespan"],
        combines=["sum"],
    ).map(with_some_ranges)
)
def test_the_reduced_milp_keeps_the_optimum(data):
    task, known = greedy_task(Problem.from_dict(data))
    best = solve_reduced(task, known, weigh_loads(task))
    assert (best.loss, task.bound.value) == (
        close(least_loss(data)),
        pytest.approx(best.loss, rel=1e-5, abs=1e-6),
    )


def test_the_cores_shorten_a_greedy_schedule():
    problem = Problem.from_arrays(np.random.default_rng(0).integers(100, 121, (60, 5)))
    task, known = greedy_task(problem, seconds=60)
    optimum = parasched.solve(problem, "milp", time_limit=60).objective
    task.bound.raise_to(optimum)
    assert optimum <= solve_cores(task, known, weigh_loads(task)).loss < known.loss


@pytest.mark.parametrize("enumerated", [13, 0])
@given(
    problems(jobs=(2, 4), effects=EFFECTS, goals=("makespan", *MEASURES[-4:])).map(with_some_ranges)
)
def test_the_bound_by_hired_set(enumerated, data):
    task, _ = greedy_task(Problem.from_dict(data))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hired_sets, "_MAX_ENUMERATED", enumerated)
        assert_below(hired_sets.hired_set_bound(task, task.lower_bounds), least_loss(data))


def tardiness_problem():
    random = np.random.default_rng(0)
    return Problem.from_arrays(
        random.integers(1, 30, 30),
        machines=3,
        due=random.integers(0, 80, 30),
        weight=random.integers(1, 9, 30),
    )


@pytest.mark.parametrize(
    ("problem", "gap"),
    [
        (tardiness_problem, 0.02),
        (lambda: parasched.generate("vallada", 40, 4), 0.12),
        (lambda: parasched.generate("pakzad", 60, 16), 0.01),
    ],
)
def test_the_bounds_have_bite(problem, gap):
    result = parasched.solve(problem(), iterations=600_000, threads=1)
    task, _ = greedy_task(
        result.problem.replace(
            objective={**vars(result.problem.objective), "ranges": result.ranges or {}}
        )
    )
    relax(task, lpt(replace(task, starts=read_given(result.problem, result).plans)).best)
    assert abs(task.bound.value) == pytest.approx(result.objective, rel=gap)
