"""Models that leave the library: exported to files, or built for the user to extend."""

import re
import subprocess

import highspy
import pulp
import pyomo.environ as pyo
import pytest
from cases import EXPECTED, case, case_path, close
from pyomo.contrib.solver.solvers.highs import Highs

import parasched
from parasched import InputError, Problem, models
from parasched.models._export import safe_labels
from parasched.models._solvers.cbc import cbc_executable

EXPORTED = [
    "edge-awkward-names",
    "edge-large-numbers",
    "edge-overdue",
    "edge-worth-waiting",
    "edge-zero-durations",
    "pakzad-th",
    "mixed-101",
    "mixed-103",
    "mixed-124",
    "mixed-129",
]


def optimum_in_file(name, suffix):
    """An MPS file always minimises, so it holds minus a score that is maximised."""
    sign = -1 if suffix == ".mps" and case(name).objective.combine == "th" else 1
    return pytest.approx(sign * EXPECTED[name]["objective"], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("name", EXPORTED)
def test_highs_reads_the_same_objective(cli, name, suffix):
    assert cli("export", case_path(name), "-o", f"model{suffix}").code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    assert highs.readModel(f"model{suffix}") == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == optimum_in_file(name, suffix)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("name", ["pakzad-th", "edge-awkward-names", "edge-overdue"])
def test_cbc_reads_the_same_objective(tmp_path, name, suffix):
    path = tmp_path / f"model{suffix}"
    models.export(case(name), path)
    log = subprocess.check_output([cbc_executable(), path, "-cuts", "off", "-solve"])
    assert float(re.findall(rb"Objective value: +(\S+)", log)[0]) == optimum_in_file(name, suffix)
    assert ("minus the score" in path.read_text()) == ((name, suffix) == ("pakzad-th", ".mps"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", EXPORTED)
def test_pulp_reads_the_same_objective(tmp_path, name):
    models.export(case(name), tmp_path / "model.mps")
    _, model = pulp.LpProblem.fromMPS(str(tmp_path / "model.mps"))
    model.solve(pulp.COIN_CMD(path=cbc_executable(), msg=False, cuts=False))
    assert model.objective.value() == optimum_in_file(name, ".mps")


def test_labels_are_safe_and_distinct():
    names = ["x+", "x-", "x__1", "Öl", "漆", "a" * 300, "a" * 301, "end\nmax"]
    labels = list(safe_labels(names).values())
    assert len(set(labels)) == len(names)
    assert all(label.isascii() and label.isidentifier() and len(label) < 24 for label in labels)


def test_a_users_own_row_is_respected():
    """Apart, the long jobs give 6; on one machine they give 10, past the unconstrained horizon."""
    model = models.build(Problem.from_arrays([5, 5, 1, 1], machines=2))
    model.together = pyo.Constraint(
        model.machines, rule=lambda m, k: m.assign["J1", k] == m.assign["J2", k]
    )
    Highs().solve(model)
    result = models.read_solution(model)
    assert (result.objective, result.status, result.bound) == (10, "feasible", None)


def test_a_users_own_starts_can_be_kept():
    model = models.build(case("edge-overdue"), horizon=20)
    model.late_opening = pyo.Constraint(expr=model.start["J1"] >= 1)
    Highs().solve(model)
    assert models.read_solution(model).objective == 7
    assert models.read_solution(model, keep_starts=True).objective == close(8)


def test_a_model_takes_its_ranges_from_a_start():
    problem = case("pakzad-th")
    model = models.build(problem, start=parasched.solve(problem))
    Highs().solve(model)
    assert pyo.value(model.objective) == close(models.read_solution(model).objective)
    assert pyo.value(model.objective) == close(EXPECTED["pakzad-th"]["objective"])


def test_an_unsolved_model_is_said_to_be_so():
    with pytest.raises(InputError, match="solve it"):
        models.read_solution(models.build(case("bell")))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_skipped_job_that_is_long_overdue_does_not_overflow_its_latest_end():
    jobs = [
        {"name": "A", "duration": 2, "due": 1},
        {"name": "B", "duration": 2, "due": -1e9, "skip_cost": 5},
    ]
    objective = {"goals": {"tardiness": 1, "skip_cost": 1}}
    data = {"version": 2, "jobs": jobs, "machines": [{"name": "M"}], "objective": objective}
    assert parasched.solve(Problem.from_dict(data), "milp").objective == 6
