"""Studies: their fairness, their files, and how they survive."""

import csv
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from cases import EXPECTED, case, case_path, close

import parasched
from parasched import InputError, Problem
from parasched.compare._executors import Executor

STUDY = ["--methods", "search,lpt", "--seeds", "6", "--iterations", "50000", "--bound-time", "0"]


def rows(folder):
    with (Path(folder) / "runs.csv").open(newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))


def objectives(folder):
    return [
        (row["instance"], row["method"], row["seed"], float(row["objective"]))
        for row in rows(folder)
    ]


@pytest.fixture
def files(cli):
    for family in ("yeh", "asghari"):
        parasched.write(parasched.generate(family, 25, 3), f"{family}.json")
    return ["yeh.json", "asghari.json"]


def test_gaps_by_hand():
    """LPT gives 7 where 6 is optimal; a gap to the other problem's optimum of 0 is undefined."""
    problems = {
        "graham": Problem.from_arrays([3, 3, 2, 2, 2], machines=2),
        "zero": case("mixed-109"),
    }
    summary = parasched.compare(problems, ["lpt", "search"], seeds=2, iterations=5000).summary
    assert "| graham | 5 × 2 | lpt | 7 | 0 | 7 | optimum | 6 | 16.67% | 16.67% |" in summary
    assert "| zero | 5 × 2 | search | 0 | 0 | 0 | optimum | 0 | undefined | undefined |" in summary
    assert "| lpt ÷ search | 1.1667 |" in summary
    assert "Friedman's test: undefined" in summary


def test_a_gap_of_one_second_in_unix_time_is_no_optimum():
    """LPT ends 7 after the machines open, and the bound is 6."""
    opens = 1_800_000_000
    machines = [{"name": name, "available_from": opens} for name in "AB"]
    jobs = [{"name": f"J{j}", "duration": time} for j, time in enumerate([3, 3, 2, 2, 2])]
    problems = {"late": Problem(machines, jobs)}
    unproved = parasched.compare(problems, ["lpt"], seeds=1, bound_time=0)
    assert [(it["objective"], it["bound"]) for it in unproved.runs] == [(opens + 7, opens + 6)]
    assert "| bound |" in unproved.summary
    assert "| optimum |" not in unproved.summary
    proved = parasched.compare(problems, ["lpt"], seeds=1)
    assert proved.runs[0]["reference"] == opens + 6
    assert "| optimum |" in proved.summary


def test_files_refusals_and_shared_ranges(cli):
    paths = [case_path(name) for name in ("pakzad-th", "yeh", "mixed-118")]
    ending = cli(
        "compare",
        *paths,
        "--methods",
        "milp,search",
        "--seeds",
        2,
        "--iterations",
        20000,
        "-o",
        "out",
    )
    assert ending.code == 0
    assert "4 of 12 runs were refused" in ending.err
    by_key = {(row["instance"], row["method"]): row for row in rows("out")}
    for method in ("milp", "search"):
        assert float(by_key["pakzad-th", method]["objective"]) == close(
            EXPECTED["pakzad-th"]["objective"]
        )
    assert (by_key["pakzad-th", "milp"]["status"], by_key["yeh", "milp"]["status"]) == (
        "optimal",
        "refused",
    )
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/svg+xml') == 5
    assert "warm_start=False" in page
    assert "Hypervolume" in Path("out/summary.md").read_text(encoding="utf-8")
    assert r"warm\_start" in Path("out/tables.tex").read_text(encoding="utf-8")


def test_a_warm_start_is_shown():
    runs = parasched.compare([case("bell")], [("milp", {"warm_start": True})], seeds=1).runs
    assert runs[0]["method"] == "milp+search"


def all_on_the_first(problem, seed):
    return [(job, problem.machine_names[0]) for job in problem.job_names][seed:]


def crashes(problem):
    os._exit(3)


def test_own_functions_go_through_the_checker_and_may_crash(tmp_path):
    methods = {"=<script>$x^$": all_on_the_first, "crashes": crashes}
    runs = parasched.compare([case("bell")], methods, seeds=2, output=tmp_path, workers=2).runs
    assert [(run["status"], run["objective"]) for run in runs] == [
        ("feasible", 83),
        *[("failed", None)] * 3,
    ]
    assert "'J1' is missing" in runs[1]["message"]
    assert "worker was lost" in runs[2]["message"]
    assert "<script>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert rows(tmp_path)[0]["method"].startswith("'=")


def test_a_changed_study_is_not_mixed_in(tmp_path):
    parasched.compare({"p": case("bell")}, ["lpt"], seeds=1, iterations=5, output=tmp_path)
    with pytest.raises(InputError, match="different iterations"):
        parasched.compare({"p": case("bell")}, ["lpt"], seeds=1, iterations=6, output=tmp_path)
    with pytest.raises(InputError, match="different problems"):
        parasched.compare({"p": case("yeh")}, ["lpt"], seeds=1, iterations=5, output=tmp_path)


def test_killed_and_resumed_and_on_dask_equal_one_local_run(cli, files):
    assert cli("compare", *files, *STUDY, "-o", "whole").code == 0

    process = subprocess.Popen(
        [sys.executable, "-m", "parasched", "compare", *files, *STUDY, "-o", "killed"]
    )
    while len(list(Path("killed").glob("runs/[0-9a-f]*.json"))) < 5 and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    process.wait()
    saved = {path: path.read_bytes() for path in Path("killed").glob("runs/[0-9a-f]*.json")}
    assert 5 <= len(saved) < 26
    assert cli("compare", *files, *STUDY, "-o", "killed", "--workers", 2).code == 0
    assert objectives("killed") == objectives("whole")
    assert all(path.read_bytes() == content for path, content in saved.items())

    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        assert (
            cli(
                "compare", *files, *STUDY, "-o", "dask", "--scheduler", cluster.scheduler_address
            ).code
            == 0
        )
        Path("only_here.py").write_text("def mine(problem): return []")
        flags = "--methods", "only_here:mine", *STUDY[2:], "--scheduler", cluster.scheduler_address
        lacking = cli("compare", files[0], *flags, "-o", "lacking")
    assert objectives("dask") == objectives("whole")
    cause = "its worker lacks the module 'only_here'"
    assert cause in lacking.err
    assert [cause in row["message"] for row in rows("lacking")] == [True] * 6


def test_a_study_goes_on_while_excel_has_its_table_open(tmp_path, monkeypatch, caplog):
    def replace(draft, target, replace=Path.replace):
        if target.name == "runs.csv":
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    def study():
        return parasched.compare([case("bell")], ["search"], seeds=3, iterations=5, output=tmp_path)

    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", replace)
        runs = study().runs
    assert [run["seed"] for run in runs] == [0, 1, 2]
    assert caplog.text.count("runs.csv is out of date") == 1
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {"runs", "study.json", "summary.md", "tables.tex", "report.html"}
    assert (study().runs, len(rows(tmp_path))) == (runs, 3)


def test_the_wait_for_workers_is_timed(monkeypatch):
    """Or Windows would not deliver Ctrl-C."""
    timeouts = []

    def wait(event, timeout=None, wait=threading.Event.wait):
        if sys._getframe(1).f_globals["__name__"].startswith("concurrent.futures"):
            timeouts.append(timeout)
        return wait(event, timeout)

    monkeypatch.setattr(threading.Event, "wait", wait)
    assert dict(Executor(workers=2).map(abs, [(-3,)])) == {0: 3}
    assert timeouts and None not in timeouts
