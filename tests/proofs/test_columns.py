"""Branch and price against enumeration, and against the other exact methods."""

from dataclasses import replace

import pytest
from cases import SINGLE, assert_is_expected, case, close
from hypothesis import given, settings
from internals import assert_below, greedy_task, least_loss
from strategies import EFFECTS, MEASURES, READINGS, problems, with_some_ranges, with_times_scaled

import parasched
from benchmarks.classes import CLASSES, problem
from parasched import Problem, UnsupportedError
from parasched._proofs.columns import pricing
from parasched._proofs.columns.proof import prove_by_columns
from parasched._proofs.tree.proof import prove_by_tree

TAKEN = {
    "effects": [effect for effect in EFFECTS if effect not in ("tools", "experience")],
    "goals": [goal for goal in MEASURES if goal not in ("load_variation", "possibility")],
    "readings": READINGS[:5],
    "powers": (1,),
}
COLD = {"warm_start": False}
fewer = settings(max_examples=settings().max_examples // 3)


def assert_proves(data, optimum):
    task, known = greedy_task(Problem.from_dict(data), seconds=60)
    best = prove_by_columns(task, known).best
    assert_below(task.bound.value, optimum)
    assert best.loss == close(optimum)
    assert task.bound.is_met_by(best.loss)


@given(problems(jobs=(1, 4), **TAKEN).map(with_some_ranges))
def test_it_proves_the_optimum_from_a_greedy_start(data):
    assert_proves(data, least_loss(data))


@fewer
@given(
    problems(jobs=(5, 6), machines=(2, 3), **TAKEN | {"combines": ("sum", "lp")}).map(
        with_some_ranges
    )
)
def test_it_agrees_with_the_tree(data):
    assert_proves(data, prove_by_tree(*greedy_task(Problem.from_dict(data))).best.loss)


@pytest.mark.parametrize("factor", [1e9, 1e-6 / 3])
@fewer
@given(
    problems(jobs=(2, 4), **TAKEN | {"goals": MEASURES[:5], "combines": ["sum"]}).map(
        with_some_ranges
    )
)
def test_the_size_of_the_numbers_does_not_matter(factor, data):
    task, known = greedy_task(Problem.from_dict(with_times_scaled(data, factor)), seconds=60)
    best, optimum = prove_by_columns(task, known).best, least_loss(data)
    assert_below(task.bound.value / factor, optimum)
    assert (best.loss / factor, task.bound.value / factor) == (close(optimum), close(optimum))


@pytest.mark.parametrize(("room", "cells"), [(600, 8e5), (10**6, 1)])
@given(
    problems(
        jobs=(2, 4), **TAKEN | {"effects": (*TAKEN["effects"], "tools"), "goals": MEASURES[:3]}
    ).map(with_some_ranges)
)
def test_the_bound_holds_without_room_on_coarse_slots_and_with_tools(room, cells, data):
    task, known = greedy_task(Problem.from_dict(data), seconds=60)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pricing, "LABEL_BYTES", room)
        patch.setattr(pricing, "_SLOTS_PER_JOB", 1.5 if cells == 1 else 20)
        prove_by_columns(replace(task, iterations=3), known)
    assert_below(task.bound.value, least_loss(data))


def test_it_says_when_its_memory_runs_out(monkeypatch):
    made = Problem.from_dict(problem("tardiness-setups", 14))
    monkeypatch.setattr(pricing, "LABEL_BYTES", 2000)
    result = parasched.solve(made, "branch-and-price", iterations=20, params=COLD)
    assert result.status == "feasible" and 0 <= result.bound <= 202
    assert "memory limit" in result.notes[0]


@pytest.mark.parametrize("name", SINGLE)
def test_it_proves_each_case_or_has_a_reason(name):
    try:
        result = parasched.solve(case(name), "branch-and-price", time_limit=120, params=COLD)
    except UnsupportedError as refusal:
        assert "branch-and-bound" in str(refusal) and name != "asghari"
    else:
        assert_is_expected(result, name)
        assert result.status == "optimal"


@pytest.mark.parametrize("kind", [kind for kind in CLASSES if "tools" not in kind])
def test_at_ten_jobs_an_independent_method_agrees(kind):
    made, other = (
        Problem.from_dict(problem(kind, 10)),
        "milp" if kind == "early-tardy" else "branch-and-bound",
    )
    ours = parasched.solve(made, "branch-and-price", time_limit=120, params=COLD)
    theirs = parasched.solve(made, other, time_limit=120, threads=1)
    assert (ours.status, theirs.status, ours.objective) == (
        "optimal",
        "optimal",
        close(theirs.objective),
    )


def test_a_counted_run_can_be_repeated():
    made = Problem.from_dict(problem("early-tardy", 20))
    first, second = (
        parasched.solve(made, "branch-and-price", iterations=3, params=COLD) for _ in range(2)
    )
    assert (first.schedule, first.bound) == (second.schedule, second.bound)
    assert 600 < first.bound <= 660 <= first.objective
