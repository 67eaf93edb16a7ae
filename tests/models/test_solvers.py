"""Gurobi, CPLEX, SCIP and Pyomo's other solvers, for real."""

import re
import sys

import pytest
from cases import assert_is_expected, case, case_path

import parasched
from parasched import Problem, UnsupportedError

PACKAGES = {"gurobi": "gurobipy", "cplex": "cplex", "scip": "pyscipopt", "appsi_highs": "highspy"}
COLD = {"warm_start": False}


@pytest.fixture(params=PACKAGES)
def solver(request):
    pytest.importorskip(PACKAGES[request.param])
    return request.param


@pytest.mark.parametrize("name", ["bell", "pakzad-th", "mixed-103"])
def test_each_proves_the_known_optimum_from_nothing(solver, name):
    result = parasched.solve(case(name), "milp", solver=solver, params=COLD, time_limit=120)
    assert_is_expected(result, name)
    assert result.status == "optimal"


def test_a_start_survives_a_stop_and_nothing_else_is_printed(solver, cli):
    parasched.write(problem := parasched.generate("vallada", 9, 3), "p.json")
    optimum = parasched.solve(problem, time_limit=60).objective
    limits = ["--iterations", 20_000, "--time-limit", 1.5, "--json"]
    found = cli("solve", "p.json", "--method", "milp", "--solver", solver, *limits).json
    assert found["bound"] <= optimum == found["objective"]


@pytest.mark.parametrize("solver", ["gurobi", "cplex"], indirect=True)
def test_a_licence_that_refuses_the_size_is_named(solver):
    try:
        result = parasched.solve(
            parasched.generate("vallada", 30, 4), "milp", solver=solver, time_limit=3
        )
    except UnsupportedError as refusal:
        assert re.search(r"licence of \w+ refuses a model of [\d,]+ variables", str(refusal))
    else:
        pytest.skip(f"this licence is a full one, and gave {result.objective}")


def test_a_missing_or_unknown_solver_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    monkeypatch.setattr("parasched.models._solvers.through_pyomo.is_found", lambda _: False)
    for name, cure in (("scip", "pip install pyscipopt"), ("gurobo", "did you mean 'gurobi'")):
        ending = cli("solve", case_path("bell"), "--solver", name)
        assert (ending.code, cure in ending.err) == (2, True)


def test_gams_names_are_legal_and_differ_by_more_than_case(tmp_path):
    jobs = ["a", "A", "a_2", "$call rm; x" + "y" * 80, "a.2"]
    problem = Problem.from_arrays([3, 4, 5, 6, 7], machines=["m", "M"], jobs=jobs, due=4)
    parasched.models.export(problem, tmp_path / "model.gms")
    text = (tmp_path / "model.gms").read_text()
    blocks = re.findall(r"^(?:EQUATIONS|[A-Z ]*VARIABLES)\n(.*?);", text, re.M | re.S)
    names = " ".join(blocks).lower().split()
    assert len(names) == len(set(names)) > 50
    assert all(re.fullmatch(r"[a-z]\w{0,62}", name) for name in names)
    assert "SOLVE GAMS_MODEL USING mip minimizing" in text and "\n$call" not in text
