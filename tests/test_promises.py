"""What was released keeps working: saved files open whole, and public names stay."""

import inspect
import json

import pytest
from cases import ROOT, case, close

import parasched

SAVED = ROOT / "tests" / "saved"
# Each function's parameters as released. New ones may only be added behind them.
SIGNATURES = {
    "solve": "problem method time_limit iterations seed threads start params formulation solver",
    "evaluate": "problem schedule keep_starts pick",
    "read": "path columns machines now unit dates decimal encoding sheet",
    "write": "item path",
    "generate": "family jobs machines seed options",
    "compare": "problems methods seeds time_limit iterations threads output workers scheduler",
    "front_metrics": "results",
    "Problem": "machines jobs setups experience objective fuzzy origin unit",
    "models.build": "problem formulation start horizon step",
    "models.export": "problem path formulation step",
    "models.read_solution": "model keep_starts",
}


@pytest.mark.parametrize("suffix", ["json", "npz", "xlsx"])
def test_a_saved_problem_opens_whole(suffix):
    written = json.loads((SAVED / "v1-problem.json").read_text())
    assert parasched.read(SAVED / f"v1-problem.{suffix}").to_dict() == written


@pytest.mark.parametrize("name", ["v1-result.json", "v1-plan.csv"])
def test_a_saved_result_scores_as_it_did(name):
    saved = json.loads((SAVED / "v1-result.json").read_text())
    result = parasched.evaluate(
        parasched.read(SAVED / "v1-problem.json"), SAVED / name, keep_starts=True
    )
    assert (result.objective, result.measures) == (
        close(saved["objective"]),
        close(saved["measures"]),
    )


def test_a_saved_front_scores_as_it_did():
    saved = json.loads((SAVED / "v1-front.json").read_text())["front"]
    result = parasched.evaluate(case("mixed-118"), SAVED / "v1-front.json")
    assert [point.measures for point in result.front] == [
        close(point["measures"]) for point in saved
    ]


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_parameters_stay(name):
    owner = parasched.models if name.startswith("models.") else parasched
    released = SIGNATURES[name].split()
    assert (
        list(inspect.signature(getattr(owner, name.removeprefix("models."))).parameters)[
            : len(released)
        ]
        == released
    )


@pytest.mark.parametrize("package", [parasched, parasched.models, parasched.possibilistic])
def test_every_public_name_exists(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
