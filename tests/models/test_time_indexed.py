"""Pakzad-Moghaddam's time-indexed model."""

import re

import highspy
import pytest
from cases import case, case_path, close

import parasched
from parasched import models


def solve(problem, **params):
    params = {"formulation": "time-indexed", **params}
    return parasched.solve(problem, method="milp", params=params, time_limit=60, threads=1)


def shop(jobs, machines=({"name": "M"},), **rest):
    jobs = [{"name": name, **job} for name, job in jobs.items()]
    return parasched.Problem.from_dict({"machines": list(machines), "jobs": jobs, **rest})


def pair(a, b, *, fixed=0, timed=0, **rest):
    """Job a teaches job b."""
    tables = {"fixed": [[0, fixed], [0, 0]], "timed": [[0, timed], [0, 0]]}
    return shop({"a": a, "b": b}, experience=[{"families": ["a", "b"], **tables}], **rest)


def test_the_worked_example():
    result = solve(case("pakzad-makespan"))
    assert (result.model_status, result.model_objective) == ("optimal", close(6))
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective >= 6.223974 - 1e-6


def test_every_printed_constraint_has_rows():
    model = models.build(case("pakzad-makespan"), "time-indexed")
    named = (re.match(r"eq(\d+)_", rows.name) for rows in model.component_objects() if len(rows))
    assert {int(match[1]) for match in named if match} == set(range(3, 29))


def test_a_shorter_step_comes_closer():
    # One job at the rate 0.2 + 0.3t ends at t = 2, and teaches the other the rate 0.1 + 2 · 0.3.
    tables = {"fixed": [[0, 0], [0, 0]], "timed": [[0, 0.3], [0, 0]], "adapting": [0.3, 0]}
    jobs = {"a": {"duration": 5}, "b": {"duration": 10}}
    problem = shop(jobs, experience=[{"families": ["a", "b"], **tables}])
    errors = [abs(solve(problem, step=s).model_objective - 2 - 1 / 0.7) for s in (1, 0.5, 0.125)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.125 < errors[0]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("warm_start", [True, False])
def test_learning_stays_on_its_machine(solver, warm_start):
    machines = [{"name": "M"}, {"name": "N"}]
    problem = pair({"durations": {"M": 1}}, {"durations": {"M": 4, "N": 3}}, fixed=0.75,
                   machines=machines)  # fmt: skip
    result = solve(problem, solver=solver, warm_start=warm_start)
    assert (result.model_status, result.model_objective) == ("optimal", close(2))


def test_a_job_cannot_linger_to_teach_another():
    # After half a unit of a, b takes 1 / (0.1 + 0.5 · 0.3) = 4; after 1.5 units, under 2.
    result = solve(pair({"duration": 0.5}, {"duration": 10}, timed=0.3), warm_start=False)
    assert result.objective == close(4.5)
    assert result.model_objective == close(4.5)


def test_an_idle_machine_is_not_hired():
    machines = [{"name": "M", "hire_cost": [1, 2, 3]}, {"name": "N", "hire_cost": [1, 4, 5]}]
    problem = shop({"a": {"duration": 1}}, machines, objective={"goals": {"hire_saving": 1}})
    assert solve(problem).model_objective == close(-3)


def test_speed_opening_time_and_a_job_shorter_than_a_period():
    machines = [{"name": "M", "speed": 2, "available_from": 3}]
    result = solve(shop({"a": {"duration": 4.2}, "b": {"duration": 0.1}}, machines))
    assert result.model_objective == close(3 + 2 + 0.5)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_export(tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    models.export(pair({"duration": 1}, {"duration": 4}, fixed=0.75), path, "time-indexed")
    assert "eq19_nearly_done" in path.read_text()
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"duration": 1, "release": 2}, "release times"),
        ({"duration": 1, "due": 2}, "tardiness"),
        ({"duration": 0}, "'a' takes no time"),
    ],
)
def test_refusals(job, words):
    with pytest.raises(parasched.InputError, match=words):
        solve(shop({"a": job}))


def test_a_large_model_is_refused_with_its_size(cli):
    flags = "--method milp --formulation time-indexed --param step=1e-9".split()
    ending = cli("solve", case_path("pakzad-makespan"), *flags)
    assert ending.code == 2
    assert re.search(r"about [\d,]+ variables.*longer --param step", ending.err)
