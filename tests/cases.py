"""The problems in data/cases, with their optima."""

import json
from pathlib import Path

import pytest

import parasched

ROOT = Path(__file__).parent.parent
EXPECTED = json.loads((ROOT / "data" / "cases-expected.json").read_text())
SINGLE = [name for name in EXPECTED if "front" not in EXPECTED[name]]
FRONTS = [name for name in EXPECTED if "front" in EXPECTED[name]]
FORMULA_EXPECTED = json.loads((ROOT / "data" / "formula-expected.json").read_text())


def case_path(name):
    return ROOT / "data" / "cases" / f"{name}.json"


def case(name):
    return parasched.read(case_path(name))


def formula_case(name):
    """As a dictionary, which the oracle takes too."""
    return json.loads((ROOT / "data" / "formula-cases" / f"{name}.json").read_text())


def assert_is_expected(result, name):
    assert result.objective == pytest.approx(EXPECTED[name]["objective"], abs=1e-5)
    for goal, ends in EXPECTED[name].get("ranges", {}).items():
        assert result.ranges[goal] == pytest.approx(ends, abs=1e-6)


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-7)
