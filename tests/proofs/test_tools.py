"""The bounds and the beam search that see tools, against enumeration."""

from itertools import islice

import pytest
from cases import close
from hypothesis import given
from internals import assert_below, greedy_task, least_loss
from strategies import READINGS, problems, with_some_ranges, with_times_scaled

import parasched
from benchmarks.classes import problem
from parasched import Problem
from parasched._proofs.relaxations import time_indexed
from parasched._proofs.tools import proof
from parasched._proofs.tools.loads import clique_bounds
from parasched._proofs.tree.proof import prove_by_tree

CRISP = READINGS[:5]
BEAM = {
    "effects": ("speed", "available", "unrelated", "floors", "releases", "fuzzy", "zeros"),
    "goals": ("makespan", "flow_time", "tardiness"),
    "combines": ("sum", "lp"),
    "powers": (1,),
    "readings": CRISP,
}


def with_tools(data):
    for j, job in enumerate(data["jobs"]):
        job.setdefault("tools", [["a", "b"], ["b", "c"], ["a", "c"], [], ["a"]][j % 5])
    return with_some_ranges(data)


@given(problems(jobs=(2, 4), goals=["makespan"], combines=["sum"], readings=CRISP).map(with_tools))
def test_cliques_bound_the_makespan(data):
    bounds = clique_bounds(*greedy_task(Problem.from_dict(data)))
    assert_below(max(bounds), least_loss(data) / data["objective"]["goals"]["makespan"])


def test_three_jobs_that_exclude_each_other_in_pairs():
    made = Problem.from_arrays([3, 4, 5], machines=3, tools=[["a", "b"], ["b", "c"], ["a", "c"]])
    assert next(clique_bounds(*greedy_task(made))) == 12


@pytest.mark.parametrize("per_job", [40, 2])
@given(problems(jobs=(2, 4), readings=CRISP).map(with_tools))
def test_the_lagrangian_relaxation_bounds_any_score(per_job, data):
    task, known = greedy_task(Problem.from_dict(data))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time_indexed, "_SLOTS_PER_JOB", per_job)
        patch.setattr(time_indexed, "_CELLS_PER_BURST", 3e5)
        bounds = list(
            islice(time_indexed.relax_slots(task, known, task.lower_bounds).bounds(task), 3)
        )
    assert_below(max(bounds), least_loss(data))


@pytest.mark.parametrize("factor", [1, 1e9 / 7])
@given(problems(jobs=(1, 4), **BEAM | {"combines": ["sum"]}).map(with_tools))
def test_the_beam_proves_the_optimum(factor, data):
    task, known = greedy_task(Problem.from_dict(with_times_scaled(data, factor)))
    best = proof.prove_by_beam(task, known).best
    assert (best.loss / factor, task.bound.value / factor) == (close(least_loss(data)),) * 2


@pytest.mark.parametrize("room", [10**8, 3000])
@given(problems(jobs=(5, 6), machines=(2, 3), **BEAM).map(with_tools))
def test_a_beam_of_any_width_agrees_with_the_tree(room, data):
    made = Problem.from_dict(data)
    task, known = greedy_task(made)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_LAYER_BYTES", room)
        best = proof.prove_by_beam(task, known).best
    optimum = prove_by_tree(*greedy_task(made)).best.loss
    assert_below(task.bound.value, optimum)
    assert room < 10**8 or (best.loss, task.bound.value) == (close(optimum),) * 2


def test_at_ten_jobs_the_milp_agrees():
    made = Problem.from_dict(problem("tools-makespan", 10, 1))
    ours, theirs = (parasched.solve(made, method, time_limit=120) for method in ("auto", "milp"))
    assert (ours.status, theirs.status, ours.objective) == ("optimal", "optimal", theirs.objective)
