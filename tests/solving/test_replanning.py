"""Planning again, on problems small enough to check in one's head."""

import json
from pathlib import Path

import pytest

import parasched
from parasched import InputError, Problem


def shop(jobs, machines="AB", goals=None, **rest):
    records = [{"name": name, "duration": time, **more} for name, time, more in jobs]
    objective = {"goals": goals or {"tardiness": 1}}
    return Problem([{"name": k} for k in machines], records, objective=objective, **rest)


OLD = {"schedule": [("a", "A", 0), ("b", "B", 0), ("c", "A", 4), ("gone", "B", 4)]}
JOBS = [("a", 4, {}), ("b", 4, {}), ("c", 4, {"due": 8}), ("rush", 2, {"due": 2})]


def where(result):
    return {job.job: (job.machine, job.start) for job in result.schedule}


def test_a_rush_order_goes_in_front_and_moves_nobody():
    """It fits in front of b, which has no due date."""
    problem = shop(JOBS, goals={"tardiness": 1, "moved_jobs": 1})
    result = parasched.solve(problem, start=OLD)
    assert (result.objective, where(result)["rush"][1]) == (0, 0)
    assert [where(result)[job][0] for job in "abc"] == ["A", "B", "A"]
    told = " ".join(result.changes)
    assert "1 job ('gone'): gone" in told
    assert "1 job ('rush'): new" in told


@pytest.mark.parametrize(
    ("freeze", "late"), [(1, 4), ("60min", 4), ("2027-03-01T01:00", 4), (0, 0)]
)
def test_jobs_that_have_begun_stay_first(freeze, late):
    """Behind a or b, the rush order ends at 6."""
    problem = shop(JOBS, origin="2027-03-01T00:00", unit="hours")
    assert parasched.solve(problem, start=OLD, freeze=freeze).objective == late


def test_old_times_move_to_the_new_clock():
    """c started at 4:00, which is before the freeze at 2:00 + 3 h. So rush must follow b."""
    old = OLD | {"origin": "2027-03-01T00:00", "unit": "hours"}
    result = parasched.solve(
        shop(JOBS, origin="2027-03-01T02:00", unit="hours"), start=old, freeze=3
    )
    assert where(result) == {"a": ("A", 0), "b": ("B", 0), "c": ("A", 4), "rush": ("B", 4)}


def test_the_jobs_of_a_machine_that_is_gone_are_inserted():
    result = parasched.solve(shop(JOBS, "AC", {"moved_jobs": 1}), start=OLD)
    assert result.objective == 1
    assert "without their old machine" in " ".join(result.changes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"freeze": 3}, "start"),
        ({"start": OLD, "freeze": "soon"}, "is no time"),
        ({"start": OLD, "freeze": "8h"}, "no unit"),
    ],
)
def test_a_freeze_that_cannot_be_applied(given, message):
    with pytest.raises(InputError, match=message):
        parasched.solve(shop(JOBS), **given)


def test_the_command_says_what_changed_and_what_overruns(cli):
    parasched.write(shop([*JOBS[:3], ("rush", 2, {"latest_end": 3})]), "new.json")
    Path("old.csv").write_text("job,machine,start\na,A,0\nb,B,0\nc,A,4\n")
    ending = cli(
        "solve",
        "new.json",
        "--start",
        "old.csv",
        "--freeze",
        1,
        "-o",
        "plan.json",
        "-o",
        "plan.png",
    )
    saved = json.loads(Path("plan.json").read_text())
    assert (ending.code, saved["status"], saved["overrun"], saved["bound"]) == (
        3,
        "infeasible",
        3,
        None,
    )
    assert "'rush' ends 3 after its latest end" in " ".join(ending.out.split())
    assert "Since the old plan" in ending.out


def test_a_job_behind_one_that_lost_its_machine_is_not_frozen():
    problem = shop([("cut", 2, {}), ("weld", 2, {"after": ["cut"]})], "B", {"makespan": 1})
    result = parasched.solve(
        problem, start={"schedule": [("cut", "A", 0), ("weld", "B", 2)]}, freeze=3
    )
    assert result.objective == 4
    assert "'weld'" in result.warnings[0]


def test_a_freeze_keeps_the_rest_of_a_machines_own_list():
    jobs = [
        {"name": name, "duration": 2, "due": due}
        for name, due in zip("abc", (9, 9, 4), strict=True)
    ]
    problem = Problem([{"name": "M", "begins_with": ["a", "b"]}], jobs)
    old = {"schedule": [("a", "M", 0), ("b", "M", 2), ("c", "M", 4)]}
    assert [job.job for job in parasched.solve(problem, start=old, freeze=1).schedule] == [
        "a",
        "b",
        "c",
    ]
