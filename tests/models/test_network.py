"""The network model: exact on a common time step, or refused with a reason."""

import highspy
import pyomo.environ as pyo
import pytest
from cases import close
from hypothesis import given, settings
from internals import greedy_task
from oracle import Oracle
from pyomo.contrib.solver.solvers.highs import Highs as PyomoHighs
from strategies import MEASURES, random_problem, seeds, with_some_ranges

import parasched
from parasched import Problem, UnsupportedError, models
from parasched._problem.highs import Highs
from parasched._proofs.tree.proof import prove_by_tree
from parasched.models._choice import choose
from parasched.models._matrix import Matrix
from parasched.models._network.formulation import Network
from parasched.models._network.grid import time_step
from parasched.models._objective import add_objective
from parasched.models._request import request_for

EFFECTS = ("speed", "available", "unrelated", "floors", "releases", "setups", "tools", "zeros")
REGULAR = [m for m in MEASURES if m not in ("earliness", "due_distance", "load_variation")]
fewer = settings(max_examples=settings().max_examples // 4)


def on_a_grid(seed, **limits):
    """Times in a step that may be tiny or huge. Setups may be 0, but no job's work."""
    data = random_problem(seed, effects=EFFECTS, readings=["mode"], powers=[1], **limits)
    step = (1, 1, 0.1, 1 / 3, 1e9)[seed % 5]

    def snap(value, least=0):
        if isinstance(value, dict):
            return {key: snap(each, least) for key, each in value.items()}
        if isinstance(value, list):
            return [snap(each) for each in value]
        return max(least, round(value / 2)) * step

    for record in data["jobs"] + data["machines"] + data.get("setups", []):
        for key in record.keys() & {"release", "due", "available_from", "times", "initial"}:
            record[key] = snap(record[key])
        for key in record.keys() & {"duration", "durations", "min_duration"}:
            record[key] = snap(record[key], least=1)
        if record.get("speed") == 1.3:
            record["speed"] = 1.5
    data = with_some_ranges(data)
    for goal, ends in data["objective"]["ranges"].items():
        ends[:] = [end * (step if goal in (*MEASURES[:5], "setup_time") else 1) for end in ends]
    return data


def solved(data, solver="highs"):
    problem, cold = Problem.from_dict(data), {"warm_start": False}
    return parasched.solve(
        problem, "milp", formulation="network", solver=solver, params=cold, threads=1
    )


def assert_proves(result, optimum):
    assert (result.objective, result.status) == (close(optimum), "optimal")


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@fewer
@given(seeds)
def test_it_proves_the_optimum(solver, seed):
    data = on_a_grid(seed, jobs=(2, 4), goals=REGULAR)
    assert_proves(solved(data, solver), Oracle(data).optimum(data["objective"]["ranges"]))


@fewer
@given(seeds)
def test_it_proves_the_best_waiting(seed):
    goals = [*REGULAR, "due_distance", "tardiness"]
    data = on_a_grid(seed, jobs=(1, 3), machines=(1, 2), goals=goals, combines=["sum", "lp"])
    data["objective"]["goals"]["earliness"] = 2
    data["objective"]["ranges"]["earliness"] = [
        0,
        10 * time_step(Problem.from_dict(data)._instance),
    ]
    # The tree enumerates too, and its waiting stays exact at times where the oracle's does not.
    assert_proves(solved(data), prove_by_tree(*greedy_task(Problem.from_dict(data))).best.loss)


@fewer
@given(seeds)
def test_the_short_horizon_keeps_an_optimum(seed):
    """Without a known schedule nothing widens it."""
    data = on_a_grid(seed, jobs=(4, 4), machines=(2, 2), goals=MEASURES[1:4], combines=["sum"])
    data["jobs"] = [job | {"tools": []} for job in data["jobs"]]
    task, known = greedy_task(Problem.from_dict(data))
    model = Network(request_for(task, None)).model
    add_objective(model, task.criterion.score)
    matrix, highs = Matrix(model, known.loss), Highs(mip_rel_gap=1e-8)
    highs.passModel(matrix.lp)
    highs.run()
    assert matrix.loss(highs.getObjectiveValue()) == close(prove_by_tree(task, known).best.loss)


@fewer
@given(seeds)
def test_a_start_is_a_solution_with_its_own_score(seed):
    problem = Problem.from_dict(on_a_grid(seed, goals=[*REGULAR, "earliness"], combines=["sum"]))
    start = parasched.solve(problem, "lpt")
    matrix = Matrix(models.build(problem, "network", start=start), start.objective)
    highs, (columns, values) = Highs(), matrix.start()
    highs.passModel(matrix.lp)
    highs.changeColsBounds(len(columns), columns, values, values)
    highs.run()
    assert highs.is_optimal()
    assert matrix.loss(highs.getObjectiveValue()) == close(start.objective)


def plain(durations, *goals, combine="sum", **fields):
    ranges = {} if combine == "sum" else {"ranges": {goal: [0, 9] for goal in goals}}
    objective = {"goals": dict.fromkeys(goals, 1), "combine": combine, **ranges}
    return Problem.from_arrays(durations, machines=2, objective=objective, **fields)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (plain([0, 2, 3], "flow_time"), "duration 0"),
        (plain([1, 2**0.5, 3], "flow_time"), "no common step"),
        (plain([1, 2, 3], "earliness", due=7**0.5), "no common step"),
        (plain([1, 2, 3], "due_distance", due=9), "gain from waiting"),
        (plain([1, 2, 3], "earliness", "makespan", combine="th", due=9), "between two time steps"),
        (plain([1, 2, 3], "flow_time", deterioration=0.5), "deterioration"),
        (plain([1, 1e6, 3e6], "flow_time"), "past the limit"),
    ],
)
def test_it_refuses_what_it_cannot_state(problem, reason):
    with pytest.raises(UnsupportedError, match=reason):
        models.build(problem, "network")


def test_a_setup_takes_no_detour_and_may_precede_the_release():
    """From a to c takes 9, or 2 by way of b, which runs on the other machine."""
    data = {
        "machines": [{"name": "M1"}, {"name": "M2"}],
        "jobs": [
            {"name": "a", "durations": {"M1": 1}},
            {"name": "b", "durations": {"M1": 50, "M2": 1}},
            {"name": "c", "durations": {"M1": 1}, "release": 8},
        ],
        "setups": [{"families": list("abc"), "times": [[0, 1, 9], [9, 0, 1], [9, 9, 0]]}],
    }
    assert_proves(solved(data), 11)


def test_a_users_rows_hold_on_the_grid():
    model = models.build(plain([2, 4, 6], "flow_time"), "network", horizon=30)
    model.late_start = pyo.Constraint(expr=model.start["J1"] >= 20)
    PyomoHighs().solve(model)
    assert models.read_solution(model, keep_starts=True).objective == close(32)


def test_it_is_the_default_except_where_rows_may_be_added(tmp_path):
    problem = plain([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8], "tardiness", due=list(range(12)))
    assert choose(request_for(*greedy_task(problem))).name == "network"
    assert models.build(problem).start["J1"].is_variable_type()
    optimum = parasched.solve(problem, "branch-and-bound", threads=1).objective
    for file in (tmp_path / "model.lp", tmp_path / "model.mps"):
        models.export(problem, file)
        assert "machine_flow" in file.read_text()
        highs = Highs()
        assert highs.readModel(str(file)) == highspy.HighsStatus.kOk
        highs.run()
        assert highs.getObjectiveValue() == close(optimum)
