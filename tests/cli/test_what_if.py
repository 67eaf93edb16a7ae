"""`--down` and `--overtime`."""

import json
from pathlib import Path

import pytest

DAY = {"period": 24, "open": [[6, 14]]}


@pytest.fixture
def solved(cli):
    def call(*flags, duration=12, **parts):
        data = {
            "machines": [{"name": "Press = 1", "shifts": DAY, "closed": [[30, 32]]}],
            "jobs": [{"name": "a", "duration": duration, "tools": ["die"]}],
            "origin": "2027-03-27",
            "unit": "hours",
        }
        Path("shop.json").write_text(json.dumps(data | parts))
        return cli("solve", "shop.json", "--json", *flags)

    return call


@pytest.mark.parametrize(
    ("flags", "end"),
    [
        ("", 36),
        ("--down|Press = 1=8..9", 37),
        ("--down|Press = 1=..420min", 37),
        ("--down|Press = 1=8..9|--down|Press = 1=10:00..11:00", 38),
        ("--down|Press = 1=2027-03-26..2027-03-27", 60),
        ("--down|die=2027-03-27T13:00..9:00", 38),
        ("--overtime|Press = 1=14..18", 18),
        ("--overtime|Press = 1=22:00..1:00", 33),
        ("--overtime|Press = 1=29..31", 34),
        ("--overtime|Press = 1=14..18|--down|Press = 1=15..16", 33),
    ],
)
def test_the_job_ends_as_worked_out_by_hand(solved, flags, end):
    result = solved(*filter(None, flags.split("|"))).json
    assert (result["objective"], result["status"], result["warnings"]) == (end, "optimal", [])


def test_overtime_is_worked_once(solved):
    """Of 1,002 hours, the first two days do 12 and 6, and then 123 days do 8 each."""
    assert (
        solved("--overtime", "Press = 1=14..18", duration=1002).json["objective"] == 24 * 124 + 14
    )


def test_a_plan_that_outlasts_the_shifts_that_were_spelt_out_is_warned_of(solved):
    (warning,) = solved("--overtime", "Press = 1=14..18", duration=20_000).json["warnings"]
    assert "comes round again" in warning


def test_a_crew_works_late(solved):
    setups = [{"families": ["a"], "times": [[0]], "initial": [3], "crew": "Sam"}]
    parts = {"setups": setups, "tools": {"Sam": {"shifts": {"period": 24, "open": [[6, 8]]}}}}
    assert solved(duration=1, **parts).json["objective"] == 56
    assert solved("--overtime", "Sam=8..9", duration=1, **parts).json["objective"] == 10


def test_dates_follow_the_shops_clock(solved):
    """The night in which the clocks go forward has an hour less."""
    machines = [{"name": "M"}]
    flags = "--down", "M=..2027-03-28"
    assert solved(*flags, machines=machines, zone="Europe/Berlin").json["objective"] == 47 + 12


def test_overtime_that_changes_nothing_is_warned_of(solved):
    assert "changes nothing" in solved("--overtime", "Press = 1=7..9").json["warnings"][0]


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        ("8..9", "MACHINE=FROM..TO"),
        ("Press=8..9", "no machine or tool 'Press'"),
        ("die=8", "FROM..TO"),
        ("die=9..8", "swap"),
        ("die=8..inf", "never ends"),
        ("die=inf..8:00", "beyond the calendar"),
        ("die=soon..9", "'soon' is no time"),
        ("die=2027-03-01..2027-03-02", "over by time 0"),
    ],
)
def test_bad_spans_are_refused(solved, given, cure):
    ending = solved("--down", given)
    assert ending.code == 2 and f"--down '{given}'" in ending.err and cure in ending.err


def test_a_converted_problem_keeps_the_breakdown(solved, cli):
    solved()
    cli("convert", "shop.json", "--down", "die=1..2", "-o", "down.json")
    assert json.loads(Path("down.json").read_text())["tools"] == {
        "die": {"count": 1, "closed": [[1, 2]]}
    }
