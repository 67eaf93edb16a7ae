"""The ways to state a problem, and to save one."""

import json
import pickle

import jsonschema
import numpy as np
import pytest
from cases import EXPECTED, ROOT, case_path, close
from formula_files import FORMULA_CASES
from hypothesis import given
from oracle import Oracle
from strategies import problems, random_schedule

import parasched
from parasched import InputError, Job, Machine, Objective, Problem, Reading, Setups
from parasched.possibilistic import Triangle


def test_objects_dictionaries_and_arrays_give_the_same_problem():
    written = {
        "version": 1,
        "machines": [{"name": "M1", "speed": 2}, {"name": "M2"}],
        "jobs": [
            {"name": "J1", "duration": [1, 2, 3], "due": 4, "family": "f"},
            {"name": "J2", "durations": {"M2": 5}, "tools": ["jig"]},
        ],
        "setups": [{"families": ["f", "J2"], "times": [[0, 1], [2, 0]]}],
        "objective": {"goals": {"makespan": 2}},
        "fuzzy": {"read": "mode"},
    }
    common = {
        "setups": [Setups(["f", "J2"], np.array([[0, 1], [2, 0]]))],
        "objective": Objective({"makespan": 2}),
        "fuzzy": Reading("mode"),
    }
    typed = Problem(
        machines=[Machine("M1", speed=2), Machine("M2")],
        jobs=[
            Job("J1", Triangle(1, 2, 3), due=4, family="f"),
            Job("J2", durations={"M2": 5}, tools=["jig"]),
        ],
        **common,
    )
    durations = [[[1, 2, 3]] * 2, [[np.nan] * 3, [5] * 3]]
    arrays = Problem.from_arrays(
        durations, speed=[2, 1], due=[4, np.nan], family=["f", "J2"], tools=[[], ["jig"]], **common
    )
    assert typed.to_dict() == arrays.to_dict() == Problem.from_dict(written).to_dict() == written


def test_large_tables_are_not_copied():
    table = np.ones((30, 30, 3))
    block = {"families": [f"J{j + 1}" for j in range(30)], "fixed": table, "timed": table}
    problem = Problem.from_arrays(np.ones(30), machines=2, experience=[block])
    assert np.shares_memory(problem._tables.blocks["experience"][0].tables["fixed"].corners, table)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"due": [1, 2, 3]}, r"due: its shape is \(3,\)"),
        ({"relase": [1, 2]}, "did you mean 'release'"),
    ],
)
def test_bad_arrays(fields, message):
    with pytest.raises(InputError, match=message):
        Problem.from_arrays(np.ones((2, 2)), **fields)


@given(problems(jobs=(1, 6), combines=["sum"]))
def test_saving_loses_nothing(tmp_path_factory, data):
    problem, folder = Problem.from_dict(data), tmp_path_factory.getbasetemp()
    for name in ("saved.json", "saved.npz"):
        parasched.write(problem, folder / name)
        assert parasched.read(folder / name) == problem
    assert pickle.loads(pickle.dumps(problem)) == problem
    schedule = random_schedule(data, 0)
    assert Oracle(problem.to_dict()).measures(schedule) == close(Oracle(data).measures(schedule))


def test_the_published_schema_is_current_and_accepts_the_cases():
    schema = json.loads((ROOT / "docs" / "problem.schema.json").read_text(encoding="utf-8"))
    assert schema == Problem.json_schema()
    validator = jsonschema.Draft202012Validator(schema)
    for name in EXPECTED:
        validator.validate(json.loads(case_path(name).read_text(encoding="utf-8")))
    for path in FORMULA_CASES:
        validator.validate(json.loads(path.read_text(encoding="utf-8")))
    assert not validator.is_valid(
        {"machines": [{"name": "M"}], "jobs": [{"name": "J", "duration": [1, 2]}]}
    )


@pytest.mark.parametrize("family", ["pakzad", "behnamian", "yeh", "asghari", "torabi", "vallada"])
def test_generated_problems_depend_on_the_seed_alone(family):
    first, again, other = (parasched.generate(family, 6, 2, seed) for seed in (1, 1, 2))
    assert first == again != other
    assert (len(first.job_names), len(first.machine_names)) == (6, 2)


def test_generated_pakzad_follows_its_table():
    data = parasched.generate("pakzad", 20, 3).to_dict()
    rates = 1 / np.array([list(job["durations"].values()) for job in data["jobs"]])
    fixed = np.array(data["experience"][0]["fixed"])
    assert 0.05 <= rates.min() < 0.1 < 0.4 < rates.max() <= 0.45
    assert fixed[~np.eye(20, dtype=bool), 1].max() <= 1.8 < 2.4 <= np.diag(fixed[..., 1]).min()
    assert fixed[..., 2] == close(1.5 * fixed[..., 0])
