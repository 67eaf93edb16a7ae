"""Nothing that a problem takes in or hands out can change it."""

import copy
import dataclasses
import json
import pickle

import pytest

import parasched
from parasched import Objective, Problem
from parasched.possibilistic import Reading

OBJECTIVE = {"goals": {"makespan": 1.0}, "ranges": {"makespan": (1.0, 9.0)}}


@pytest.mark.parametrize("field", ["goals", "ranges"])
@pytest.mark.parametrize(
    "change",
    [
        lambda it: it.__setitem__("tardiness", 1),
        lambda it: it.__delitem__("makespan"),
        lambda it: it.__ior__({"tardiness": 1}),
        lambda it: it.update(tardiness=1),
        lambda it: it.setdefault("tardiness", 1),
        lambda it: it.pop("makespan"),
        lambda it: it.popitem(),
        lambda it: it.clear(),
    ],
)
def test_the_objective_refuses_changes(field, change):
    problem = Problem.from_arrays([[3]], objective=OBJECTIVE)
    with pytest.raises(TypeError, match=r"problem\.replace"):
        change(getattr(problem.objective, field))
    assert problem.objective == Objective(**OBJECTIVE)


@pytest.mark.parametrize(
    "copied",
    [
        lambda objective: objective.goals.copy(),
        lambda objective: objective.goals | {},
        lambda objective: copy.copy(objective.goals),
        lambda objective: copy.deepcopy(objective).goals,
        lambda objective: pickle.loads(pickle.dumps(objective)).goals,
        lambda objective: dataclasses.asdict(objective)["goals"],
        lambda objective: json.loads(json.dumps(vars(objective)))["goals"],
    ],
)
def test_a_copy_of_the_goals_can_be_edited(copied):
    problem = Problem.from_arrays([[3]])
    goals = copied(problem.objective)
    goals["flow_time"] = 2
    assert problem.replace(objective={"goals": goals}).objective.goals == goals
    assert problem.objective.goals == {"makespan": 1}


def test_what_was_given_can_be_changed_afterwards():
    lists = weights, tools, corners, ends, nested = [1, 4, 1], ["jig"], [1, 2, 3], [1, 9], [1]
    goals, times = {"makespan": 1}, [[1]]
    problem = Problem(
        [{"name": "M", "closed": [ends]}],
        [parasched.Job("a", corners, tools=tools, extra={"lots": {"open": nested}})],
        setups=[{"families": ["a"], "times": times}],
        objective=Objective(goals, ranges={"makespan": ends}),
        fuzzy=Reading("weighted", weights=weights),
    )
    before = problem.to_dict()
    for given in (*lists, goals, problem.to_dict()["jobs"][0]["extra"]["lots"]):
        given.clear()
    times[0][0] = 7
    assert problem.to_dict() == before
    assert problem.fuzzy.weights == (1, 4, 1)


def test_the_ranges_of_a_result_are_its_own():
    problem = Problem.from_arrays([[3]], objective=OBJECTIVE | {"combine": "lp"})
    parasched.evaluate(problem, [("J1", "M1")]).ranges["makespan"] = (0, 1)
    assert parasched.evaluate(problem, [("J1", "M1")]).objective == (3 - 1) / (9 - 1)
