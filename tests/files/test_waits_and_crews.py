"""Longest waits and the calendars of tools, as planners' sheets give them."""

import pytest

import parasched
from parasched import InputError

MACHINES = "Machine\nMixer\nLine\n"
ROUTES = "Order,Step,Machine,Duration (h),{}\nA,10,Mixer,1,{}\nA,20,Line,2,{}\n"
JOBS = "Job,Duration (h),Family,Tools\na,2,red,Mould 7\nb,2,blue,\n"
SETUPS = "From,To,Time (h)\nred,blue,1\nblue,red,1\n"
TOOLS = "Tool,Count,Sets up\nSetter,2,all\n"
DAY_SHIFT = {"period": 24, "open": [[6, 14]]}


@pytest.fixture
def read(tmp_path):
    def guessed(columns=None, **sheets):
        (folder := tmp_path / "export").mkdir(exist_ok=True)
        for name, rows in ({"Machines": MACHINES} | sheets).items():
            (folder / f"{name}.csv").write_text(rows)
        return parasched.read(folder, columns=columns, now="2027-03-01")

    return guessed


def waits(problem):
    return {job.name: dict(job.within) for job in problem.jobs if job.within}


@pytest.mark.parametrize(
    ("header", "first", "second", "is_sure"),
    [
        ("Shelf life (h)", 2, "", True),
        ("Shelf life (min)", 120, 120, True),
        ("Pot life hours", 2, "", True),
        ("Max hold time (h)", 2, "", True),
        ("Shelf life", "2 h", "", True),
        ("Within (h)", "", 2, True),
        ("Pack within (h)", 2, "", True),
        ("Max wait (h)", "", 2, False),
        ("Max wait (h)", 2, "", False),
        ("Max wait (h)", 2, 2, False),
        ("Shelf life (h)", "", 2, False),
        ("Shelf life", 2, "", False),
    ],
)
def test_a_column_of_waits_limits_the_link_between_two_steps(read, header, first, second, is_sure):
    problem = read(Orders=ROUTES.format(header, first, second))
    assert waits(problem) == {"A/20": {"A/10": 2}}
    assert (problem._warnings == ()) == is_sure


def test_a_shelf_life_looks_ahead_and_the_shorter_limit_holds(read):
    rows = 'a,1,,5,\nb,1,a,3,9\nc,1,"a, b",,4\n'
    problem = read(Jobs="Job,Duration (h),After,Shelf life (h),Within (h)\n" + rows)
    assert waits(problem) == {"b": {"a": 5}, "c": {"a": 4, "b": 3}}


def test_a_shelf_life_beside_stages_is_no_stage(read):
    problem = read(
        Orders="Order,Mixing (h),Packing (h),Shelf life (h)\nA,1,2,3\nB,2,1,4\n",
        Machines="Machine\nMixing\nPacking\n",
        columns={"stage": "Mixing (h)"},
    )
    assert [list(it.values()) for it in waits(problem).values()] == [[3], [4]]


def test_the_shelf_life_of_goods_without_steps_is_only_carried_along(read):
    problem = read(Jobs="Job,Duration (h),Shelf life (days)\na,1,180\nb,2,90\n")
    assert (waits(problem), problem._warnings) == ({}, ())
    assert problem.jobs[0].extra == {"Shelf life (days)": "180"}


def test_a_wait_on_the_wrong_side_or_under_an_unknown_header_is_warned_of(read):
    stated = read(Orders=ROUTES.format("Limit (h)", 2, ""), columns={"within": "Limit (h)"})
    assert waits(stated) == {} and "--column shelf_life='Limit (h)'" in stated._warnings[0]
    unknown = read(Orders=ROUTES.format("Batter spoils after", 2, ""))
    assert "looks like a longest wait" in unknown._warnings[0]


@pytest.mark.parametrize(("ended", "latest_end"), [("2027-02-28 23:00", 3), ("", None)])
def test_a_wait_after_a_finished_step_is_kept_or_warned_of(read, ended, latest_end):
    """Packing takes 2 h, and must start by 1:00."""
    header = "Order,Step,Machine,Duration (h),Shelf life (h),Status,Finished at\n"
    rows = f"A,10,Mixer,1,2,finished,{ended}\nA,20,Line,2,,open,\nB,10,Mixer,1,2,open,\nB,20,Line,2,,open,\n"
    problem = read(Orders=header + rows)
    assert [job.latest_end for job in problem.jobs] == [latest_end, None, None]
    assert waits(problem) == {"B/20": {"B/10": 2}}
    assert any("wait is not kept" in it for it in problem._warnings) == (latest_end is None)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Calendar": "Machine,Days,From,To\nSetter,daily,6:00,14:00\n"},
        {"Calendar": "Resource,Days,Hours\nsetter,Mon-Sun,6:00-14:00\n"},
        {"Calendar": "Machine,Crew,Days,From,To\n,Setter,daily,6:00,14:00\n"},
        {"Shifts": "Crew,Days,Start,End\nSetter,daily,6:00,14:00\n"},
        {"Tools": "Tool,Count,Sets up,Shift\nSetter,2,all,6:00-14:00\n"},
    ],
)
def test_a_crews_shift_is_the_crews_alone(read, sheets):
    problem = read(**{"Jobs": JOBS, "Setups": SETUPS, "Tools": TOOLS} | sheets)
    assert problem.to_dict()["tools"] == {"Setter": {"count": 2, "shifts": DAY_SHIFT}}
    assert [it.shifts for it in problem.machines] == [None, None] and problem._warnings == ()


def test_a_row_for_all_is_for_the_machines_and_a_repair_for_its_mould(read):
    calendar = "Machine,State,Days,From,To\n,open,daily,6:00,14:00\nmould 7,closed,,2027-03-02,2027-03-03\n"
    problem = read(Jobs=JOBS, Calendar=calendar)
    assert problem.to_dict()["tools"] == {"Mould 7": {"count": 1, "closed": [[24, 72]]}}
    assert [it["shifts"] for it in problem.to_dict()["machines"]] == [DAY_SHIFT] * 2


def test_a_crew_that_only_describes_a_shift_is_no_tool(read):
    problem = read(Jobs=JOBS, Calendar="Machine,Crew,Days,From,To\n,A,daily,6:00,14:00\n")
    assert "tools" not in problem.to_dict() and problem.machines[0].shifts


@pytest.mark.parametrize("header", ["Mould,Mould 9", "Tool,Mould 9", "Crew,Setters"])
def test_the_times_of_a_tool_that_nobody_holds_close_no_machine(read, header):
    title, name = header.split(",")
    problem = read(Jobs=JOBS, Maintenance=f"{title},From,To\n{name},2027-03-01,2027-03-02\n")
    assert [it.closed for it in problem.machines] == [(), ()]
    assert f"no job holds '{name}'" in problem._warnings[0]


@pytest.mark.parametrize(
    ("sheets", "closed"),
    [
        (
            {"Calendar": "Tool,From,To,Reason\nMould 7,2027-03-01 08:00,2027-03-02 12:00,repair\n"},
            [8, 36],
        ),
        (
            {"Tools": "Tool,Count,Repair from,Repair to\nMould 7,1,2027-03-02,2027-03-03\n"},
            [24, 72],
        ),
        ({"Maintenance": 'Tool,From,To\n"Mould 7, Mould 8",2027-03-02,2027-03-03\n'}, [24, 72]),
    ],
)
def test_a_repair_closes_the_mould(read, sheets, closed):
    problem = read(Jobs=JOBS, **sheets)
    assert problem.to_dict()["tools"] == {"Mould 7": {"count": 1, "closed": [closed]}}


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        (
            {"Jobs": JOBS, "Calendar": "Tool,From,To\nMould 7,2027-03-01 08:00,2027-03-02 12:00\n"},
            "open only",
        ),
        (
            {"Jobs": JOBS, "Setups": SETUPS, "Tools": "Crew,Count,Shift\nSam,1,6:00-14:00\n"},
            "nothing needs it",
        ),
        ({"Orders": ROUTES.format("No wait", "", "yes")}, "looks like a longest wait"),
        ({"Orders": ROUTES.format("Pot life", "45m", "none")}, "looks like a longest wait"),
        (
            {"Orders": ROUTES.format("Shelf life (h)", 2, "") + "A,10,Line,1,6\n"},
            "same on all machines",
        ),
    ],
)
def test_what_may_be_misread_is_warned_of(read, sheets, warning):
    assert any(warning in it for it in read(**sheets)._warnings)


def test_a_shelf_life_is_joined_from_the_products(read):
    jobs = "Order,Product,Step,Machine,Time (h)\nA,Yog,1,Mixer,1\nA,Yog,2,Line,3\nB,Yog,1,Mixer,2\nB,Yog,2,Line,2\n"
    problem = read(Jobs=jobs, Products="Product,Shelf life (h)\nYog,2\nCream,4\n")
    assert waits(problem) == {"A/2": {"A/1": 2}, "B/2": {"B/1": 2}}


def test_a_shelf_life_counts_when_all_its_rows_are_finished_but_not_before_a_first_step(read):
    header = "Order,Step,Machine,Duration (h),Shelf life (h),Status,Finished at\n"
    problem = read(Orders=header + "A,1,Mixer,1,2,done,2027-02-28 23:00\nA,2,Line,3,,,\n")
    assert problem.jobs[0].latest_end == 4
    problem = read(Orders=header + "A,1,Mixer,1,4,,\nA,2,Line,3,1,cancelled,\nA,3,Line,3,,,\n")
    assert (waits(problem), problem._warnings) == ({"A/3": {"A/1": 4}}, ())


def test_an_unknown_owner_is_refused(read):
    with pytest.raises(InputError, match=r"no machine or tool 'Seter'.*Setter"):
        read(Jobs=JOBS, Setups=SETUPS, Tools=TOOLS, Calendar="Machine,Hours\nSeter,6:00-14:00\n")


def test_a_plan_with_dates_alone_keeps_its_holds(tmp_path):
    """They are rounded to the second, and a no-wait link has no room for that."""
    jobs = [
        {"name": "mix", "durations": {"A": 1 / 7}},
        {
            "name": "pack",
            "durations": {"B": 1},
            "release": 10 / 3 + 1e-5,
            "after": ["mix"],
            "within": {"mix": 0},
        },
    ]
    problem = parasched.Problem(
        [{"name": "A"}, {"name": "B"}], jobs, origin="2027-03-01", unit="hours"
    )
    parasched.write(result := parasched.solve(problem), path := tmp_path / "plan.csv")
    header, *rows = (line.split(",") for line in path.read_text("utf-8-sig").splitlines())
    for row in rows:
        row[header.index("start")] = ""
    path.write_text("\n".join(map(",".join, [header, *rows])))
    again = parasched.evaluate(problem, path)
    assert (again.overrun, again.objective, again.warnings) == (0, result.objective, [])
