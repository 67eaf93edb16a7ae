"""A guess that could change the answer follows the problem into every view of its results."""

import json
import pickle
from pathlib import Path

import openpyxl
import pytest

import parasched

ZONED = "job,duration (h),due\na,1,2027-03-01 10:00 UTC+2\nb,2,2027-03-01 11:00 UTC+2\n"
WARNING = "Time zones are ignored; give --now with one to respect them."
FLAGS = ("--machines", 1, "--now", "2027-03-01")


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "a.csv").write_text(ZONED)
    return parasched.read(tmp_path / "a.csv", machines=1, now="2027-03-01")


def test_the_command_line(cli, problem):
    ending = cli("solve", "a.csv", *FLAGS, "-o", "a.json", "-o", "a.html", "-o", "a.xlsx")
    assert f"as read; see the warnings.\nWarning: {WARNING}" in ending.out
    assert f"note: {WARNING}" not in ending.err
    assert json.loads(Path("a.json").read_text())["warnings"] == [WARNING]
    assert f"<li>{WARNING}</li>" in Path("a.html").read_text(encoding="utf-8")
    assert ("warning", WARNING) in openpyxl.load_workbook("a.xlsx")["Summary"].values
    assert cli("evaluate", "a.csv", "a.json", *FLAGS, "--json").json["warnings"] == [WARNING]


def test_the_library(problem):
    objective = {"goals": {"makespan": 1, "tardiness": 1}, "combine": "pareto"}
    changed = pickle.loads(pickle.dumps(problem.replace(objective=objective)))
    front = parasched.solve(changed, iterations=100, threads=1)
    scored = parasched.evaluate(problem, front.pick(1))
    for result in (front, front.pick(1), scored, pickle.loads(pickle.dumps(scored))):
        assert (result.warnings, result.notes) == ([WARNING], [])
    assert WARNING in front._repr_html_()
    assert "warnings" not in problem.to_dict()


def test_a_guess_about_the_schedule(cli):
    Path("a.csv").write_text("job,duration (h),due\na,1,2027-03-01\n")
    Path("plan.csv").write_text("job,machine,start\na,M1,2027-03-01 10:00 UTC+2\n")
    result = cli("evaluate", "a.csv", "plan.csv", *FLAGS, "--json").json
    assert result["warnings"] == [f"plan.csv: {WARNING}"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("job,duration,due\na,1,2027-03-02\n", "Plain numbers are read as hours"),
        ("job,duration (h),due\na,1,2020-03-02\n", "already past"),
        ("job,duration (min)\na,1:30\n", "hours and minutes"),
        ('job,duration\na,"1,234"\n', "read as 1234"),
        ("job,duration\na,1\nb,2\nTotal Oil,3\n", "taken for totals"),
    ],
)
def test_guesses(cli, text, words):
    Path("a.csv").write_text(text)
    (warning,) = cli("solve", "a.csv", *FLAGS, "--json").json["warnings"]
    assert words in warning


def test_a_clean_file_has_none(cli):
    cli("template", "-o", "shop.xlsx")
    assert cli("solve", "shop.xlsx", "--json", "-o", "a.html").json["warnings"] == []
    assert 'id="warnings"' not in Path("a.html").read_text(encoding="utf-8")
