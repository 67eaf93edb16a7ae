"""The commands, as a user runs them."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from cases import EXPECTED, case_path, close

import parasched
from parasched._solving.options import Options
from parasched._solving.run import Run


def test_solve_then_evaluate(cli):
    solved = cli("solve", case_path("pakzad-th"), "--json", "-o", "result.json").json
    assert solved == json.loads(Path("result.json").read_text())
    assert list(solved)[:7] == ["version", "status", "method", "sense", "objective", "bound", "gap"]
    assert (solved["status"], solved["sense"], solved["ranges_proven"]) == ("optimal", "max", True)
    scored = cli("evaluate", case_path("pakzad-th"), "result.json", "--json", "--keep-starts").json
    for key in ("objective", "measures", "schedule", "ranges"):
        assert scored[key] == solved[key]
    assert (scored["status"], scored["bound"]) == ("feasible", None)


def test_evaluate_and_start_take_the_ranges_of_the_result(cli):
    flags = ("--range", "makespan=0:100", "--json", "-o", "result.json")
    ranges = cli("solve", case_path("pakzad-th"), *flags).json["ranges"]
    assert ranges["makespan"] == [0, 100]
    assert cli("evaluate", case_path("pakzad-th"), "result.json", "--json").json["ranges"] == ranges
    assert (
        cli("solve", case_path("pakzad-th"), "--start", "result.json", "--json").json["ranges"]
        == ranges
    )


def test_goals_replace_the_objective(cli):
    result = cli("solve", case_path("pakzad-th"), "--goal", "makespan=2", "--json").json
    assert result["objective"] == close(2 * EXPECTED["pakzad-makespan"]["objective"])


def test_the_summary_shows_names_as_text(cli):
    jobs = [{"name": "[bold]x[/]\x1b[2J", "duration": 1}]
    Path("odd.json").write_text(json.dumps({"machines": [{"name": "M"}], "jobs": jobs}))
    assert r"[bold]x[/]\x1b[2J" in cli("solve", "odd.json").out


def test_generate_and_convert(cli):
    assert (
        cli("generate", "behnamian", "--jobs", 5, "--machines", 2, "--seed", 3, "-o", "a.npz").code
        == 0
    )
    assert cli("convert", "a.npz", "-o", "b.json").code == 0
    assert parasched.read("b.json") == parasched.generate("behnamian", 5, 2, 3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "serch"], "did you mean 'search'"),
        (["--method", "milp", "--param", "x=1"], "its parameters are formulation, solver"),
        (["--time-limit", "nan"], "give seconds"),
        (["--threads", 0], "whole number from 1"),
        (["--goal", "makespan=-1"], "0 or more"),
        (["--range", "makespan=3"], "BEST:WORST"),
        (["--read", "hopeful"], "use 'centroid'"),
        (["-o", "missing/plan.json"], "does not exist"),
        (["-o", "plan.doc"], "cannot write this format"),
        (["-o", case_path("bell")], "this is an input file"),
        (["--frobnicate"], "No such option"),
    ],
)
def test_bad_usage(cli, flags, message):
    ending = cli("solve", case_path("bell"), *flags)
    assert (ending.code, ending.out) == (2, "")
    assert message in ending.err


def test_a_default_reference_that_says_nothing_is_noted(cli):
    Path("one.json").write_text(
        json.dumps({"machines": [{"name": "M"}], "jobs": [{"name": "J", "duration": 1}]})
    )
    assert "set objective.reference" in cli("solve", "one.json", "--goal", "possibility").err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("method", ["auto", "search", "milp"])
def test_ctrl_c_writes_the_best_so_far(cli, monkeypatch, method):
    runs = []
    monkeypatch.setattr(Run, "run", lambda self, run=Run.run: (runs.append(self), run(self))[1])

    def press_ctrl_c():
        while not (runs and runs[0].monitor.evaluations > 1000):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    parasched.write(parasched.generate("vallada", 40, 5), "hard.json")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press_ctrl_c, daemon=True).start()
    ending = cli("solve", "hard.json", "--method", method, "--time-limit", 600, "-o", "best.json")
    signal.signal(signal.SIGINT, previous)
    assert ending.code == 130
    assert len(json.loads(Path("best.json").read_text())["schedule"]) == 40


def test_help_imports_nothing_heavy():
    program = "import sys, parasched._cli.app as it; it.run(['solve', '-h']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "--time-limit" in loaded.stdout
    assert not {"numpy", "numba", "pyomo"} & set(loaded.stdout.split())


def test_iterations_alone_lift_the_time_limit():
    assert (Options().seconds, Options(iterations=5).seconds) == (10, float("inf"))


def test_a_file_that_ends_early_is_not_taken_for_an_abort(cli, monkeypatch):
    def run(_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(Run, "run", run)
    monkeypatch.delenv("PARASCHED_DEBUG")
    ending = cli("solve", case_path("bell"))
    assert (ending.code, "Ran out of input" in ending.err) == (1, True)
