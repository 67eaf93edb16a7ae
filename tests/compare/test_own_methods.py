"""A researcher's own method in a study: budgets, references, labels, and saved runs."""

import csv
import functools
import shutil
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import ROOT, case, case_path

import parasched
from parasched import Problem
from parasched._solving.methods import METHODS
from parasched.compare._analysis import Scores
from parasched.compare._design import Case, Design, Entrant
from parasched.compare._executors import Executor
from parasched.compare._fingerprint import fingerprint
from parasched.compare._plots import convergence
from parasched.compare._study import run_study

GRAHAM = {"graham": Problem.from_arrays([3, 3, 2, 2, 2], machines=2)}
MODULE = """
def helper():
    return {}

def on_one(problem, count=1):
    machines = problem.machine_names[helper() :][:count]
    return [(job, machines[i % count]) for i, job in enumerate(problem.job_names)]
"""
CALLS = []


def rows(folder):
    with (Path(folder) / "runs.csv").open(newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))


def for_ever(problem, evaluator, seed):
    random = np.random.default_rng(seed)
    while True:
        try:
            evaluator.losses(random.random((64, len(problem.job_names))))
        except Exception:
            pass


def dealt(problem, count):
    CALLS.append(count)
    return [(job, problem.machine_names[i % count]) for i, job in enumerate(problem.job_names)]


def test_every_heuristic_gets_the_same_evaluations():
    names = [name for name, row in METHODS.items() if row.single and not row.is_exact]
    problem = parasched.generate("yeh", 30, 3)
    study = parasched.compare(
        [problem], [*names, for_ever], seeds=1, evaluations=1001, bound_time=0
    )
    counts = {run["method"]: run["evaluations"] for run in study.runs}
    assert counts.pop("lpt") == 1
    assert all(990 <= counts.pop(ours) <= 1001 for ours in ("auto", "search"))
    assert set(counts.values()) == {1001}


def test_fronts_get_the_same_evaluations_too():
    methods = ["mopso", "random", "search", for_ever]
    problem = parasched.generate("torabi", 8, 2)
    runs = parasched.compare([problem], methods, seeds=1, evaluations=900).runs
    assert [(run["status"], run["evaluations"]) for run in runs] == [("feasible", 900)] * 4


def test_the_clock_stops_an_evaluator_and_marks_any_other():
    def dawdles(problem):
        time.sleep(0.2)
        return dealt(problem, 1)

    study = parasched.compare(GRAHAM, [for_ever, dawdles], seeds=1, time_limit=0.05)
    assert [(run["objective"], run["reference"]) for run in study.runs] == [(6, 6), (12, 6)]
    assert study.runs[1]["message"].startswith("overran")
    assert "dawdles (overran in 1)" in study.summary


def test_gaps_are_to_the_reference_and_a_weak_bound_is_named():
    """The lower bound of 7.5 is far below the optimum of 12, which no run proves."""
    problem = Problem.from_arrays(np.full(3, 5.0), machines=2, deterioration=0.4, due=0)
    problem = problem.replace(objective={"goals": {"makespan": 1}})
    proved, weak = (
        parasched.compare([problem], [(dealt, {"count": 2})], seeds=1, bound_time=seconds)
        for seconds in (10, 0)
    )
    assert (proved.runs[0]["reference"], weak.runs[0]["reference"]) == (12, None)
    assert "| optimum | 12 | 0.00% |" in proved.summary
    floored = parasched.compare([problem], ["lpt"], seeds=1, bound_time=0).summary
    assert "Gap to weak bound" in floored and "| weak bound |" in floored


def test_modules_labels_and_parameters_on_the_command_line(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("bench_of_mine.py").write_text(MODULE.format(0))
    methods = "bench_of_mine:on_one,two=bench_of_mine:on_one,hot=sa,cold=sa"
    params = ["--param", "two.count=2", "--param", "cold.temperature=0", "--evaluations", 200]
    ending = cli(
        "compare", case_path("bell"), "--methods", methods, *params, "--seeds", 1, "-o", "out"
    )
    assert ending.code == 0 and "2 runs did not keep to the budget" in ending.err
    found = {row["method"]: float(row["objective"]) for row in rows("out")}
    assert (list(found), found["on_one"], found["two"]) == (
        ["on_one", "two", "hot", "cold"],
        83,
        46,
    )
    for wrong, cure in (
        ("no_such_module:f", "current folder"),
        ("bench_of_mine:on_on", "did you mean 'on_one'"),
        ("sa,sa", "hot=sa,cold=sa"),
    ):
        ending = cli("compare", case_path("bell"), "--methods", wrong, "-o", "other")
        assert (ending.code, cure in ending.err) == (2, True)


def test_a_run_is_reused_only_for_the_same_arguments(tmp_path):
    def objective(count):
        methods = {"mine": functools.partial(dealt, count=count)}
        return parasched.compare(GRAHAM, methods, seeds=1, output=tmp_path).runs[0]["objective"]

    CALLS.clear()
    assert [objective(1), objective(1), objective(2), objective(2)] == [12, 12, 7, 7]
    assert CALLS == [1, 2]


def test_a_fingerprint_follows_helpers_closures_and_objects():
    def made(source):
        exec(source, names := {"__name__": "typed_in"})
        return names["on_one"]

    class Scaled:
        def __init__(self, factor):
            self.factor = np.array([factor])

        def run(self, problem):
            return self.factor

    for make in (
        lambda k: made(MODULE.format(k)),
        lambda k: lambda problem: k,
        lambda k: Scaled(k).run,
        lambda k: functools.partial(Scaled.run, Scaled({k})),
    ):
        assert fingerprint(make(0)) == fingerprint(make(0)) != fingerprint(make(1))


def test_a_failed_run_is_tried_again(tmp_path):
    licence = tmp_path / "licence"

    def flaky(problem):
        return dealt(problem, int(licence.read_text()))

    def status():
        return parasched.compare(GRAHAM, [flaky], seeds=1, output=tmp_path / "out").runs[0][
            "status"
        ]

    assert status() == "failed"
    licence.write_text("2")
    assert status() == "feasible"


def test_a_folder_of_the_first_release_still_gives_its_report(cli):
    shutil.copytree(ROOT / "tests" / "saved" / "v1-study", "old")
    before = rows("old")
    options = ["--methods", "sa,lfepso,milp", "--seeds", 1, "--iterations", 20, "-o", "old"]
    assert cli("compare", case_path("bell"), *options).code == 0
    assert rows("old") == [row | {"reference": "42.0"} for row in before]
    assert "runs saved by an earlier release | 3" in Path("old/summary.md").read_text("utf-8")


@pytest.mark.parametrize("method", ["milp", "branch-and-bound", "branch-and-price"])
def test_an_exact_method_without_a_schedule_gets_no_greedy_score(method):
    problem = parasched.generate("vallada", 12, 3)
    (run,) = parasched.compare([problem], [method], seeds=1, time_limit=0, bound_time=0).runs
    assert (run["status"], run["objective"]) == ("unsolved", None)


def test_an_exact_methods_incumbents_and_bounds_are_curves():
    cases = [Case.of("p", parasched.generate("vallada", 10, 2))]
    study = run_study(Design(cases, [Entrant.named("milp")], 1, 60), None, Executor())
    (run,) = study.records
    assert run.history[0][1] >= run.history[-1][1] == run.objective
    assert run.bounds[0][1] < run.bounds[-1][1] == pytest.approx(run.objective)
    assert len(convergence(Scores(study), ["p"]).axes[0].lines) == 2


@pytest.mark.filterwarnings("error")
def test_a_run_that_takes_no_time_is_drawn_without_a_warning():
    cases = [Case.of("p", GRAHAM["graham"])]
    study = run_study(Design(cases, [Entrant.named("lpt")], 1, 60), None, Executor())
    study.records[0] = replace(study.records[0], seconds=0.0, history=[[0.0, 7.0]])
    low, high = convergence(Scores(study), ["p"]).axes[0].get_xlim()
    assert low < high


def test_sa_on_strings_beats_random_sampling_where_machines_are_hired():
    problem = parasched.generate("pakzad", 40, 4)
    methods = {"string": "sa", "keys": ("sa", {"encoding": "keys"}), "random": "random"}
    runs = parasched.compare([problem], methods, seeds=1, evaluations=5000, bound_time=0).runs
    string, keys, random = (run["objective"] for run in runs)
    assert string > random > keys


def test_a_stall_rule_ends_a_swarm():
    """Every schedule of one job on one machine is the first, so nothing ever improves."""
    problem = Problem.from_arrays([[3]], objective={"goals": {"due_distance": 1}}, due=9)
    for method in ("pso", "lfepso"):
        assert parasched.solve(problem, method, params={"stall": 700}).evaluations <= 701
    result = parasched.solve(case("asghari"), "pso", params={"stall": 700})
    assert 701 < result.evaluations < 20_000
