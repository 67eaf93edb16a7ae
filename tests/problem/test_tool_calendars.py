"""Work is done in the time in which a machine is open together with the tools or the crew."""

import pytest

import parasched
from parasched import InputError, Problem


def shifts(period, *spans):
    return {"shifts": {"period": period, "open": [list(span) for span in spans]}}


def times(result):
    return {it.job: (it.machine, it.start, it.end) for it in result.schedule}


def test_a_job_pauses_for_its_machine_and_for_each_of_its_tools():
    """All three are open from 8 to 10, from 11 to 14, and from 32 to 38."""
    tools = {"die": {"closed": [[10, 11]]}, "operator": {"count": 2} | shifts(24, (8, 20))}
    jobs = [{"name": "a", "duration": 7, "tools": ["die", "operator"]}]
    result = parasched.solve(Problem([{"name": "M"} | shifts(24, (6, 14))], jobs, tools=tools))
    assert times(result) == {"a": ("M", 8, 34)}
    assert result.status == "optimal"


def test_shifts_of_two_periods_meet_only_now_and_then():
    """From 0 to 2 of every 10 and from 4 to 6 of every 7 meet from 11 to 12, and then from 40 to 41."""
    jobs = [{"name": "a", "duration": 2, "tools": ["jig"]}]
    problem = Problem([{"name": "M"} | shifts(10, (0, 2))], jobs, tools={"jig": shifts(7, (4, 6))})
    assert times(parasched.solve(problem)) == {"a": ("M", 11, 41)}


def test_a_tool_counts_only_where_the_job_holds_it():
    jobs = [{"name": "a", "durations": {"A": 1, "B": 5}, "tools": {"hoist": {"A": 1}}}]
    problem = Problem([{"name": "A"}, {"name": "B"}], jobs, tools={"hoist": {"closed": [[0, 9]]}})
    assert times(parasched.solve(problem)) == {"a": ("B", 0, 5)}


def test_a_setup_without_a_crew_does_not_wait_for_the_jobs_tools():
    jobs = [{"name": "a", "duration": 1, "tools": ["die"]}]
    setups = [{"families": ["a"], "times": [[0]], "initial": [4]}]
    problem = Problem([{"name": "M"}], jobs, setups=setups, tools={"die": {"closed": [[0, 5]]}})
    assert parasched.solve(problem).objective == 6


def test_a_crew_stays_held_while_its_setup_pauses():
    jobs = [{"name": name, "durations": {name.upper(): 1}} for name in "ab"]
    setups = [{"families": ["a", "b"], "times": [[0, 0], [0, 0]], "initial": [6, 6], "crew": "Sam"}]
    problem = Problem(
        [{"name": "A"}, {"name": "B"}], jobs, setups=setups, tools={"Sam": shifts(24, (8, 16))}
    )
    result = parasched.evaluate(problem, [("a", "A"), ("b", "B")])
    assert [(it.setup_start, it.start) for it in result.schedule] == [(8, 14), (14, 36)]


def test_an_unbroken_job_needs_one_stretch_of_the_joint_time():
    machines = [{"name": "A"} | shifts(24, (0, 10)), {"name": "B"} | shifts(24, (9, 20))]
    job = {"name": "a", "duration": 4, "tools": ["jig"], "unbroken": True}
    assert times(parasched.solve(Problem(machines, [job], tools={"jig": shifts(24, (7, 14))}))) == {
        "a": ("B", 9, 13)
    }
    with pytest.raises(InputError, match="fits in no open stretch"):
        Problem(machines, [job], tools={"jig": shifts(24, (7, 12))})


def test_a_machine_that_never_meets_a_tool_cannot_run_the_job():
    machines = [{"name": "Day"} | shifts(24, (6, 18)), {"name": "Night"} | shifts(24, (18, 24))]
    jobs, tools = [{"name": "a", "duration": 1, "tools": ["jig"]}], {"jig": shifts(24, (18, 22))}
    problem = Problem(machines, jobs, tools=tools)
    assert times(parasched.solve(problem)) == {"a": ("Night", 18, 19)}
    with pytest.raises(InputError, match="cannot run on 'Day'"):
        parasched.evaluate(problem, [("a", "Day")])
    with pytest.raises(InputError, match=r"'a'.*ever open together with its tools"):
        Problem(machines[:1], jobs, tools=tools)


def test_a_machine_that_never_meets_its_crew_runs_only_what_needs_no_setup():
    """From a to b takes no setup, but the way back does."""
    machines = [{"name": "M", "initial_family": "a"} | shifts(24, (0, 8))]
    block = {"families": [*"abc"], "times": [[0, 0, 1], [1, 0, 1], [1, 1, 0]], "crew": "setter"}
    parts = {"setups": [block], "tools": {"setter": shifts(24, (8, 16))}}
    jobs = [
        {"name": name, "duration": 2, "due": due} for name, due in (("a", 9), ("b", 0), ("c", 0))
    ]
    problem = Problem(machines, jobs[:2], **parts)
    assert times(parasched.solve(problem, "lpt")) == {"a": ("M", 0, 2), "b": ("M", 2, 4)}
    with pytest.raises(InputError, match="never open together with 'setter'"):
        parasched.evaluate(problem, [("b", "M"), ("a", "M")])
    with pytest.raises(InputError, match=r"'c'.*never open with their crew"):
        Problem(machines, jobs, **parts)


@pytest.mark.parametrize(
    ("tool", "message"),
    [
        (shifts(24), r"tools\.jig\.shifts: it is never open"),
        (shifts(24, (20, 30)), r"tools\.jig\.shifts: .* does not rise"),
        ({"closed": [[5, 3]]}, r"tools\.jig\.closed: .* swap"),
        ({"shift": {}}, r"tools\.jig: unknown key 'shift'.*shifts"),
        ({"count": 1.5}, r"tools\.jig\.count: .*whole number"),
        (shifts(24 * 2**0.5, (0, 9)), "'M' and 'jig' repeat together only after"),
    ],
)
def test_bad_calendars_are_refused(tool, message):
    jobs = [{"name": "a", "duration": 1, "tools": ["jig"]}]
    with pytest.raises(InputError, match=message):
        Problem([{"name": "M"} | shifts(24, (0, 16))], jobs, tools={"jig": tool})


def test_a_tool_without_a_calendar_is_saved_as_a_count_in_version_2():
    jobs = [{"name": "a", "duration": 1, "tools": ["jig"]}]
    data = Problem([{"name": "M"}], jobs, tools={"jig": {"count": 2}}).to_dict()
    assert (data["version"], data["tools"]) == (2, {"jig": 2})


def test_a_machine_does_not_count_as_busy_while_a_tool_is_closed(cli):
    jobs = [{"name": "a", "duration": 5, "tools": ["die"]}]
    parasched.write(Problem([{"name": "M"}], jobs, tools={"die": {"closed": [[2, 7]]}}), "p.json")
    assert "50%" in cli("solve", "p.json").out
