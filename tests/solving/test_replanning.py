"""Planning again, on problems small enough to check in one's head."""

import json
import math
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import parasched
from parasched import InputError, Problem
from parasched._solving.starts import read_start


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
    ("freeze", "late"),
    [(1, 4), ("60min", 4), ("2027-03-01T01:00", 4), (0, 0), (1e-5, 4), (math.inf, 4)],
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
        ({"start": OLD, "freeze": math.nan}, "is no time"),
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


def frozen(problem, old, freeze):
    machines = read_start(problem, old, freeze)[0].to_dict()["machines"]
    return "".join(job for machine in machines for job in machine.get("begins_with", ()))


@pytest.mark.parametrize(
    ("freeze", "jobs"),
    [
        *((tiny, "ab") for tiny in (1e-5, "1e-5", "1E-3 min", "+4", "2.4e2min")),
        *((huge, "acb") for huge in (1e22, math.inf, "inf", "Infinity", timedelta(hours=5))),
        # The clocks go back at 03:00, so c starts at the second 02:00.
        ("2027-10-31T02:30", "ab"),
        ("2027-10-31T02:00+01:00", "ab"),
        ("2027-10-31T02:01+01:00", "acb"),
        (datetime(2027, 10, 31, 2, 1, fold=1), "acb"),
        ("2027-10-31T03:00", "acb"),
    ],
)
def test_every_way_to_give_a_freeze(freeze, jobs):
    problem = shop(JOBS, origin="2027-10-30T23:00", unit="hours", zone="Europe/Berlin")
    assert frozen(problem, OLD, freeze) == jobs


def test_freezing_everything_needs_no_starts():
    assert frozen(shop(JOBS), [("c", "A"), ("a", "A")], math.inf) == "ca"


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize(
    ("old_clock", "starts"),
    [
        # Saturday 22:00 is seven real hours before Sunday 06:00.
        ({"unit": "hours", "zone": "Europe/Berlin"}, [-7, 1]),
        ({"unit": "minutes", "zone": "Europe/Berlin"}, [-7, 1]),
        # This plan knew of no change, and showed b at 06:00.
        ({"unit": "hours"}, [-7, 0]),
    ],
)
def test_an_old_plan_keeps_its_dates_across_a_clock_change(tmp_path, suffix, old_clock, starts):
    length = 8 if old_clock["unit"] == "hours" else 480
    old = shop([("a", length, {}), ("b", length, {})], origin="2027-03-27T22:00", **old_clock)
    parasched.write(parasched.evaluate(old, [("a", "A"), ("b", "A")]), tmp_path / f"old.{suffix}")
    new = shop(JOBS, origin="2027-03-28T06:00", unit="hours", zone="Europe/Berlin")
    given = read_start(new, tmp_path / f"old.{suffix}")[1]
    assert ([start for _, start in given.old.rows.values()], given.warnings) == (starts, [])


def test_a_job_has_moved_even_among_unix_times():
    problem = shop([("a", 60, {"release": 1.8e9 + 600})], "A")
    result = parasched.solve(problem, "lpt", start=[("a", "A", 1.8e9)])
    assert result.changes == ["Now later: 1 job ('a')."]


@pytest.mark.parametrize(
    ("machine", "lists"), [("A", [["c", "a"], ["b"]]), ("B", [["a"], ["c", "b"]])]
)
@pytest.mark.parametrize("freeze", [1, math.inf])
def test_a_freeze_leaves_a_running_job_first_on_its_machine(machine, lists, freeze):
    machines = [{"name": k, "begins_with": ["c"] * (k == machine)} for k in "AB"]
    problem = Problem(machines, [{"name": name, "duration": 4} for name in "abc"])
    result = parasched.solve(problem, start=OLD, freeze=freeze)
    assert [it["begins_with"] for it in result.problem.to_dict()["machines"]] == lists
    assert where(result)["c"] == (machine, 0)
    assert parasched.evaluate(problem, result).objective == 8


def test_a_job_is_not_frozen_where_a_machines_own_list_waits_for_it():
    """cut was in front of weld on A, which now begins with weld. So cut must go to B."""
    jobs = [{"name": "cut", "duration": 2}, {"name": "weld", "duration": 3, "after": ["cut"]}]
    problem = Problem([{"name": "A", "begins_with": ["weld"]}, {"name": "B"}], jobs)
    result = parasched.solve(problem, start=[("cut", "A", 0), ("weld", "A", 2)], freeze=9)
    assert where(result) == {"cut": ("B", 0), "weld": ("A", 2)}
    assert "Not frozen" in result.warnings[0]
