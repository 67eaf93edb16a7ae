"""Problems and plans survive a trip through a spreadsheet."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from cases import EXPECTED, case, case_path, close
from hypothesis import given
from hypothesis import strategies as st
from strategies import problems, random_schedule, seeds, with_some_ranges

import parasched
from parasched import Problem


def rounded(problem):
    return json.loads(
        json.dumps(problem.to_dict()),
        parse_float=lambda text: pytest.approx(float(text), rel=1e-12),
    )


def through_xlsx(problem, folder):
    parasched.write(problem, folder / "problem.xlsx")
    return parasched.read(folder / "problem.xlsx")


@pytest.mark.parametrize("name", EXPECTED)
def test_every_case_survives_a_workbook(tmp_path, name):
    assert through_xlsx(case(name), tmp_path).to_dict() == rounded(case(name))


@given(problems(jobs=(1, 6)))
def test_random_problems_survive_a_workbook(tmp_path_factory, data):
    problem = Problem.from_dict(
        with_some_ranges(data) | {"origin": "2027-03-01T06:00", "unit": "days"}
    )
    assert through_xlsx(problem, tmp_path_factory.getbasetemp()).to_dict() == rounded(problem)


AWKWARD = [
    "=1+1",
    "+1",
    "'=x",
    "007",
    "7",
    "a",
    "A",
    " a",
    "a, b",
    "Total",
    "due",
    "-",
    "all",
    "#N/A",
    "x\r\ny",
    "_x000A_",
    "\x1b",
    "1,5",
    "start",
    "cost on a",
    "(min)",
    "2027-01-01",
]
names = st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=3, unique=True)


def awkward_problem(jobs, machines):
    records = [
        {
            "name": name,
            "durations": {machines[0]: 1, machines[1]: 2 + j},
            "tools": [name, "t"],
            "extra": {name: name},
        }
        for j, name in enumerate(jobs)
    ]
    setups = [
        {
            "machines": machines[:1],
            "families": jobs[:2],
            "times": [[0, 1], [2, 0]],
            "initial": [1, 0],
        }
    ]
    return Problem([{"name": name} for name in machines], records, setups=setups)


@given(names, names)
def test_awkward_names_stay_text(tmp_path_factory, jobs, machines):
    problem, folder = awkward_problem(jobs, machines), tmp_path_factory.getbasetemp()
    assert through_xlsx(problem, folder).to_dict() == problem.to_dict()
    result = parasched.solve(problem, "lpt")
    for name in ("plan.csv", "plan.xlsx"):
        parasched.write(result, folder / name)
        assert parasched.evaluate(problem, folder / name).schedule == result.schedule
    cells = [
        cell
        for sheet in openpyxl.load_workbook(folder / "plan.xlsx")
        for row in sheet
        for cell in row
    ]
    assert not any(cell.data_type in ("f", "e") for cell in cells)
    with (folder / "plan.csv").open(newline="", encoding="utf-8-sig") as table:
        assert not any(
            cell.startswith(("=", "+", "-", "@")) for row in csv.reader(table) for cell in row
        )


@given(
    problems(jobs=(1, 8), combines=("sum", "th")), seeds, st.sampled_from(["plan.csv", "plan.xlsx"])
)
def test_an_unedited_plan_scores_the_same(tmp_path_factory, data, seed, name):
    path = tmp_path_factory.getbasetemp() / name
    result = parasched.evaluate(
        Problem.from_dict(with_some_ranges(data)), random_schedule(data, seed)
    )
    parasched.write(result, path)
    for keep_starts in (False, True):
        again = parasched.evaluate(Problem.from_dict(data), path, keep_starts=keep_starts)
        assert again.objective == close(result.objective)


def test_an_edited_plan(cli):
    """All three jobs need the one die, so the order of their starts is the order of the tool."""
    problem = case_path("edge-one-tool")
    Path("plan.csv").write_text("Job;Line;Start\nJ1;m1;9\nj2;M2;0\nJ3;M2;\n")
    schedule = cli("evaluate", problem, "plan.csv", "--json").json["schedule"]
    assert [(job["job"], job["start"]) for job in schedule] == [("J2", 0), ("J3", 4), ("J1", 9)]
    Path("plan.csv").write_text("job,machine,start\nJ1,M1,0\nJ2,M2,1\nJ3,M3,20\n")
    ending = cli("evaluate", problem, "plan.csv", "--keep-starts")
    assert ending.code == 2
    assert (
        "'J2' cannot start at 1: job 'J1', which has the tool 'die', holds it until 3" in ending.err
    )
    Path("plan.csv").write_text("job,machine\nJ1,M9\nJ22,M2\n")
    assert (
        "plan!A3: there is no job 'J22'; did you mean 'J2'?"
        in cli("evaluate", problem, "plan.csv").err
    )
    assert "1 job ('J22'): gone" in cli("solve", problem, "--start", "plan.csv").out


def test_the_plan_carries_the_users_columns_and_dates(cli):
    Path("jobs.csv").write_text("order,duration,due,customer,Start\na,30,2027-04-01,north,asap\n")
    assert (
        cli(
            "solve",
            "jobs.csv",
            "--machines",
            1,
            "--now",
            "2027-04-01",
            "-o",
            "plan.csv",
            "-o",
            "plan.xlsx",
        ).code
        == 0
    )
    (row,) = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert (row["end date"], row["lateness"], row["customer"], row["your Start"]) == (
        "2027-04-02 06:00:00",
        "6.0",
        "north",
        "asap",
    )
    sheets = ["Schedule", "Summary", "Machine use", "Dispatch", "Orders"]
    assert openpyxl.load_workbook("plan.xlsx").sheetnames == sheets


def test_a_front_as_a_table(cli):
    front = cli("solve", case_path("mixed-118"), "--json", "-o", "front.xlsx").json["front"]
    picked = cli("evaluate", case_path("mixed-118"), "front.xlsx", "--pick", 3, "--json").json
    assert picked["measures"] == close(front[2]["measures"])


def test_a_data_frame():
    frame = parasched.solve(case("edge-overdue")).to_frame()
    assert frame[["job", "end", "lateness"]].values.tolist() == [["J1", 2, 7], ["J2", 5, 0]]
