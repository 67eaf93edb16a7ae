"""The public evaluator, against the oracle and the checker."""

import math

import numpy as np
import pytest
from cases import case, close
from hypothesis import given
from strategies import problems, seeds, with_some_ranges

import parasched
from parasched import InputError, Problem
from parasched._solving import run
from parasched.heuristics import BudgetSpent, Evaluator

NAN = math.nan


@pytest.fixture
def three_jobs():
    """J3 runs only on M2."""
    return Problem.from_arrays([[4, 6], [3, 2], [NAN, 5]], due=[5, 4, 6], weight=[1, 2, 3])


@given(problems(jobs=(1, 9), machines=(1, 4)).map(with_some_ranges), seeds)
def test_a_loss_is_the_checkers_objective(data, seed):
    problem = Problem.from_dict(data)
    evaluator = Evaluator(problem)
    keys = np.random.default_rng(seed).random((4, len(problem.job_names)))
    keys[2], keys[3] = keys[2].round(), keys[3].round(1)
    losses, goals = evaluator.losses(keys), evaluator.goals(keys)
    for row, loss, values in zip(keys, losses, goals, strict=True):
        result = parasched.evaluate(problem, evaluator.schedule(row))
        assert loss == close(result.objective * (-1 if result.sense == "max" else 1))
        if "earliness" not in evaluator.goal_names:  # or equally good waits may swap the goals
            assert np.abs(values) == close([result.measures[g] for g in evaluator.goal_names])
        assert evaluator.losses(evaluator.keys(result)) == close(loss)


def test_keys_and_arrays_by_hand(three_jobs):
    """0.1 is M1 at 0.2, and 0.9 is M2 at 0.8. J3 has one machine, so its 0.3 is its fraction."""
    evaluator = Evaluator(three_jobs)
    rows = [(j.job, j.machine, j.end) for j in evaluator.schedule([0.1, 0.9, 0.3])]
    assert rows == [("J1", "M1", 4), ("J3", "M2", 5), ("J2", "M2", 7)]
    assert evaluator.losses([0.1, 0.9, 0.3]) == 2 * 3
    orders, machines = [[0, 2, 1], [0, 1, 2]], [[0, 1, 1], [0, 1, 1]]
    assert evaluator.losses(orders=orders, machines=machines).tolist() == [6, 3]
    assert (evaluator.evaluations, evaluator.best_loss) == (3, 3)
    assert [(count, loss) for count, _, loss in evaluator.history] == [(1, 6), (3, 3)]
    assert evaluator.result().objective == 3


@pytest.mark.parametrize("spread", [1, 1e-6])
def test_many_keys_are_sorted_stably_even_when_they_crowd(spread):
    keys = (np.random.default_rng(0).random(300).round(2) * spread).clip(0, 0.999)
    schedule = Evaluator(Problem.from_arrays(np.ones(300), machines=1)).schedule(keys)
    assert [int(j.job[1:]) - 1 for j in schedule] == np.argsort(keys, kind="stable").tolist()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"keys": [[0.5, 0.5]]}, r"\(candidates, 3\)"),
        ({"keys": [[0.5, NAN, 0.5]]}, r"keys\[0, 1\] is nan"),
        ({"keys": [0.5, 0.5, 1.5]}, "from 0 to 1"),
        ({"keys": [[0.5], [0.5, 0.5]]}, "not an array"),
        ({"orders": [0, 1, 2]}, "both orders= and machines="),
        ({"orders": [0, 0, 2], "machines": [0, 0, 1]}, "lacks job 1"),
        ({"orders": [0, 1, 3], "machines": [0, 0, 1]}, "from 0 to 2"),
        ({"orders": [0, 1, 2], "machines": [0, 0.5, 1]}, "fraction"),
        ({"orders": [0, 1, 2], "machines": [0, 0, 0]}, "'J3' cannot run on 'M1'"),
    ],
)
def test_bad_candidates_never_reach_compiled_code(three_jobs, given, message):
    with pytest.raises(InputError, match=message):
        Evaluator(three_jobs).losses(**given)


def test_a_budget_ends_in_the_middle_of_a_batch(three_jobs):
    evaluator = Evaluator(three_jobs, evaluations=2)
    with pytest.raises(BudgetSpent):
        evaluator.losses(orders=[[0, 2, 1]] * 2 + [[0, 1, 2]], machines=[[0, 1, 1]] * 3)
    assert (evaluator.evaluations, evaluator.best_loss) == (2, 6)


def test_a_front_keeps_what_nothing_dominates():
    """One job that is quick and dear, slow and cheap, or slow and dear."""
    objective = {"goals": {"makespan": 1, "job_cost": 1}, "combine": "pareto"}
    evaluator = Evaluator(Problem.from_arrays([[1, 4, 4]], cost=[[9, 2, 9]], objective=objective))
    assert evaluator.goals([[0.9], [0.1]]).tolist() == [[4, 9], [1, 9]]
    evaluator.goals([[0.5], [0.5]])
    assert [point.schedule[0].machine for point in evaluator.result().front] == ["M2", "M1"]


def test_the_data_is_there_and_cannot_be_changed():
    setups = [{"families": ["a", "b"], "times": [[0, 2], [3, 0]], "initial": [7, 8]}]
    problem = Problem.from_arrays(
        [[4, 6], [NAN, 2]],
        speed=[1, 2],
        due=[5, NAN],
        family="ba",
        tools=[["x"], []],
        setups=setups,
    )
    data = Evaluator(problem).data
    assert data.duration.tolist() == [[4, 3], [math.inf, 1]]
    assert (data.due.tolist(), data.tools.tolist()) == ([5, math.inf], [[True], [False]])
    b, a = data.family
    assert (data.setup[0, a, b], data.setup[1, b, a], data.setup[0, -1, b]) == (2, 3, 8)
    for array in (data.duration, data.release, data.setup):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_ranges_are_solved_once_for_a_problem_or_given(monkeypatch):
    rows, find = [], run.find_ranges
    monkeypatch.setattr(run, "find_ranges", lambda *given: rows.append(0) or find(*given))
    problem = Problem.from_dict(case("pakzad-th").to_dict())
    evaluator = Evaluator(problem)
    schedule = evaluator.schedule(np.full(5, 0.5))
    scores = [parasched.evaluate(problem, schedule).objective for _ in range(3)]
    assert (scores, len(rows)) == ([close(-evaluator.losses(np.full(5, 0.5)))] * 3, 1)
    assert Evaluator(problem, ranges={"makespan": (0, 50)}).ranges["makespan"] == (0, 50)
