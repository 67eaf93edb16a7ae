"""A problem's zone: checked, saved, and without any effect on the solve."""

from datetime import datetime

import pytest

import parasched
from parasched import InputError, Problem
from parasched._problem.wall_clock import WallClock

SHOP = {"machines": [{"name": "M"}], "jobs": [{"name": "a", "duration": 4.0}]}
CLOCK = {"origin": "2027-03-27T22:00", "unit": "hours"}


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_a_zone_is_saved_in_version_3(suffix, tmp_path):
    path = tmp_path / f"problem.{suffix}"
    parasched.write(Problem(**SHOP, **CLOCK, zone="Europe/Berlin"), path)
    assert parasched.read(path).to_dict() == {
        "version": 3,
        **SHOP,
        **CLOCK,
        "zone": "Europe/Berlin",
    }
    assert Problem(**SHOP, **CLOCK).to_dict() == {"version": 1, **SHOP, **CLOCK}


def test_a_zone_stays_through_arrays_and_another_objective():
    problem = Problem.from_arrays([[4]], zone="Asia/Tokyo").replace(objective={"p": 2})
    assert problem.to_dict()["zone"] == "Asia/Tokyo"
    assert not problem._instance.reports_version_2


@pytest.mark.parametrize(
    ("zone", "cure"),
    [
        ("europe/berlin", "did you mean 'Europe/Berlin'"),
        ("New York", "did you mean 'America/New_York'"),
        ("Europe/Lisbonn", "did you mean 'Europe/Lisbon'"),
        *((name, "such as Europe/Berlin") for name in ("", "GMT+2", "+01:00", "localtime", "../x")),
    ],
)
def test_an_unknown_zone_is_refused_with_the_cure(zone, cure):
    with pytest.raises(InputError, match=f"^zone: .* is not a time zone; .*{cure}"):
        Problem(**SHOP, zone=zone)


@pytest.mark.parametrize(
    ("origin", "zone", "date", "hours"),
    [
        ("2027-03-27T22:00", "Europe/Berlin", "2027-03-28T06:00", 7),
        ("2027-03-27T21:00Z", "Europe/Berlin", "2027-03-28T06:00", 7),
        ("2027-10-30T22:00+02:00", "Europe/Berlin", "2027-10-31T06:00", 9),
        ("2027-10-30T22:00", "Europe/Berlin", "2027-10-31T02:30", 4.5),
        ("2027-10-30T22:00", "Europe/Berlin", "2027-10-31T02:30+01:00", 5.5),
        ("2027-10-02T22:00", "Australia/Lord_Howe", "2027-10-03T06:00", 7.5),
        ("2027-03-27T22:00+01:00", None, "2027-03-28T06:00", 8),
    ],
)
def test_dates_follow_the_wall_clock_and_times_are_real(origin, zone, date, hours):
    clock = WallClock.of(origin, zone)
    assert clock.seconds_until(datetime.fromisoformat(date)) == hours * 3600
    assert clock.moment(hours * 3600).isoformat().startswith(date[:16])
