"""Finding CBC, and reading what its builds print."""

import math
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pulp
import pytest

import parasched
from parasched.models._solvers.cbc import _read_answer, cbc_executable

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a file that is no program")
PARTIAL = "Cbc0005I Partial search - best objective 185 (best possible {}), took 5 nodes\n"
SUMMARY = (
    "Result - Stopped on time limit\nObjective value:    185\nLower bound:        {}\nGap: 0.08\n"
)


def answer(folder, log, verdict="Stopped on time"):
    (folder / "log").write_text(log, encoding="utf-8")
    (folder / "solution").write_text(f"{verdict} - objective value 185.00000000\n 0 c0 185 0\n")
    return _read_answer(SimpleNamespace(num_col_=1), folder, finished=True)


@pytest.mark.parametrize("style", [".6g", ".3f"], ids=["after 2.10", "2.10"])
@pytest.mark.parametrize("true", [170.4006, -170.4004, 0.0006, 0.0, 1234567.8, -2.46e-7])
def test_the_lower_bound_is_read_and_never_rounded_up(tmp_path, style, true):
    bound = answer(tmp_path, "✔ Stopped (time limit)\n" + SUMMARY.format(format(true, style))).bound
    assert true - 1e-5 * abs(true) - 1e-3 <= bound <= true


def test_the_bound_with_more_digits_is_taken(tmp_path):
    bound = answer(tmp_path, PARTIAL.format("1.2447434") + SUMMARY.format("1.245")).bound
    assert 1.24474 < bound < 1.2447434


@pytest.mark.parametrize(
    "log",
    [
        "✔ LP Stopped — Obj: 530636\nResult - Stopped on time limit\n",
        PARTIAL.format("1e+50") + SUMMARY.format("1e+50"),
        SUMMARY.format("-inf"),
        "Lower bound:      1.7",  # killed in the middle of 1.7e-05
        "Cbc0010I After 0 nodes, 1 on tree, 133 best solution, best possible 1.7",
    ],
)
def test_no_bound_is_made_up(tmp_path, log):
    assert answer(tmp_path, log).bound == -math.inf


def test_optimal_is_not_believed_after_a_stop(tmp_path):
    assert answer(tmp_path, "✔ Stopped (time limit)\n", "Optimal").bound == -math.inf


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Makes files that look like programs, in a folder that is all of the PATH."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.curdir)

    def make(name):
        Path(name).touch(0o755)
        return str(tmp_path / name)

    return make


@posix
def test_pulp_is_asked_where_its_cbc_is(program, monkeypatch):
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", bundled := program("cbc.exe"))
    assert cbc_executable() == bundled


@posix
def test_a_relative_path_leads_to_cbc_from_any_folder(program):
    assert program("cbc") == cbc_executable()


@posix
def test_a_cbc_that_cannot_run_is_named(program):
    program("cbc")
    problem = parasched.generate("vallada", 8, 2)
    with pytest.raises(parasched.UnsupportedError, match=r"cbc does not run .* --solver highs"):
        parasched.solve(problem, "milp", solver="cbc", params={"warm_start": False})
