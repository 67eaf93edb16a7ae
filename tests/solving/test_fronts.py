"""Pareto fronts, against the known ones and against enumeration."""

import json
from pathlib import Path

import moocore
import numpy as np
import pytest
from cases import EXPECTED, FRONTS, case, case_path, close
from hypothesis import given
from oracle import Oracle
from strategies import MEASURES, problems

import parasched
from parasched import Problem, UnsupportedError
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.task import Task
from parasched.compare._front_metrics import front_values, metrics_of
from parasched.heuristics._search.cycles import Cycle
from parasched.heuristics._search.pareto import ParetoSearch


def in_order(rows):
    return np.array(sorted(np.asarray(rows).tolist(), key=lambda row: np.round(row, 5).tolist()))


@pytest.mark.parametrize(
    ("method", "limit", "status"),
    [
        ("auto", {"time_limit": 120}, "optimal"),
        ("branch-and-bound", {"time_limit": 120}, "optimal"),
        ("search", {"iterations": 400_000}, "feasible"),
    ],
)
@pytest.mark.parametrize("name", FRONTS)
def test_the_expected_front(name, method, limit, status):
    result = parasched.solve(case(name), method, threads=2, **limit)
    assert in_order(front_values(result)) == pytest.approx(
        in_order(EXPECTED[name]["front"]), abs=1e-6
    )
    assert (result.status, result.bound, result.gap) == (status, None, None)


@given(problems(jobs=(2, 4), combines=["pareto"], goals=[m for m in MEASURES if m != "earliness"]))
def test_a_proven_front_equals_enumeration(data):
    oracle = Oracle(data)
    signs = {goal: -1 if goal == "hire_saving" else 1 for goal in oracle.goals}
    every = [
        [sign * m[goal] for goal, sign in signs.items()]
        for m in map(oracle.measures, oracle.schedules())
    ]
    front = []
    for point in sorted(every, key=sum):
        if not any((np.array(other) <= np.array(point) + 1e-9).all() for other in front):
            front.append(point)
    result = parasched.solve(
        Problem.from_dict(data), "branch-and-bound", iterations=None, threads=1
    )
    assert in_order(front_values(result)) == close(in_order(front))


def test_a_front_with_waiting_is_never_called_complete():
    objective = {"goals": {"earliness": 1, "makespan": 0.5}, "combine": "pareto"}
    result = parasched.solve(
        case("edge-worth-waiting").replace(objective=objective), "branch-and-bound"
    )
    assert result.status == "feasible"
    assert result.front[0].measures["earliness"] == 0


def test_many_goals_and_repeatability():
    goals = dict.fromkeys(
        ("flow_time", "due_distance", "load_variation", "setup_time", "makespan"), 1
    )
    problem = parasched.generate("torabi", 14, 3).replace(
        objective={"goals": goals, "combine": "pareto"}
    )
    first, again = (parasched.solve(problem, iterations=60_000, threads=2) for _ in range(2))
    assert 20 < len(first.front) <= 200
    assert first.front == again.front


def test_picking_a_point(cli):
    table = cli("solve", case_path("mixed-118"), "-o", "front.json").out
    assert "8 non-dominated schedules" in table
    second = json.loads(Path("front.json").read_text())["front"][1]
    assert (
        cli("solve", case_path("mixed-118"), "--pick", 2, "--json").json["schedule"]
        == second["schedule"]
    )
    assert (
        cli("evaluate", case_path("mixed-118"), "front.json", "--pick", 2, "--json").json[
            "measures"
        ]
        == second["measures"]
    )
    assert len(cli("evaluate", case_path("mixed-118"), "front.json", "--json").json["front"]) == 8
    assert "pick from 1 to 8" in cli("solve", case_path("mixed-118"), "--pick", 9).err


@pytest.mark.parametrize("method", ["milp", "lpt"])
def test_a_method_for_one_schedule_names_those_for_fronts(method):
    with pytest.raises(UnsupportedError, match="one of the methods auto, search"):
        parasched.solve(case("mixed-118"), method)


def test_metrics_by_hand():
    """Scaled, a is (0, 1), (0.25, 0.5), (1, 0), with nearest distances 0.75, 0.75 and 1.25."""
    metrics = metrics_of({"a": np.array([[0, 4], [1, 2], [4, 0]]), "b": np.array([[2, 2]])})
    assert metrics["a"].hypervolume == close(0.25 * 0.1 + 0.75 * 0.6 + 0.1 * 1.1)
    assert metrics["b"].hypervolume == close(0.36)
    assert (metrics["a"].spacing, metrics["b"].spacing) == (close(12**-0.5), None)
    assert (metrics["a"].coverage, metrics["b"].coverage) == ({"b": 1}, {"a": 0})


@pytest.mark.parametrize("wanted", [1, 50])
@pytest.mark.parametrize("has_tools", [False, True])
def test_an_annealers_archive_holds_true_points_even_when_it_is_full(has_tools, wanted):
    data = parasched.generate("torabi", 12, 3).to_dict()
    for job in () if has_tools else data["jobs"]:
        job.pop("tools", None)
    instance = Problem.from_dict(data)._instance
    task = Task(instance, Criterion.of(instance))
    searcher = ParetoSearch(task)
    searcher.wanted, (engine,), known = wanted, searcher.engines, len(searcher.values)
    searcher._aim(engine, np.ones(len(instance.goals)), True, Cycle(task, 5000, None))
    engine.run(5000, 0.0)
    archive = engine.judge.archive
    slots = archive.slots(0)
    assert moocore.is_nondominated(archive.values[slots]).all()
    assert 0 < (slots >= known).sum() == 2 * wanted + 1 - archive.free_count <= 2 * wanted
    for slot in slots[slots >= known]:
        measures = check(instance, archive.plan(slot), task.criterion).measures
        assert archive.values[slot] == close([measures[goal] for goal in instance.goals])


def test_a_front_that_is_cut_short_keeps_the_best_of_each_goal(monkeypatch):
    instance = parasched.generate("torabi", 12, 3)._instance
    task = Task(instance, Criterion.of(instance), iterations=5000)
    searcher = ParetoSearch(task)
    searcher.improve(task)
    more = iter([True, True, False])  # the first point is checked in any case
    monkeypatch.setattr(Task, "has_time_for", lambda *_: next(more))
    values = searcher.checked().values
    assert len(values) == 3 < len(searcher.values)
    assert values.min(axis=0) == close(searcher.values.min(axis=0))
