"""With a zone, dates and shifts follow its wall clock, and durations are real time."""

import json
import tomllib
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from cases import ROOT

import parasched
from parasched import InputError

FAULTS = ROOT / "data" / "faults"
BERLIN = "Europe/Berlin"
# In Berlin the clocks go from 2:00 to 3:00 on 28 March 2027, and back on 31 October.
SPRING, AUTUMN = "2027-03-27", "2027-10-30"


@pytest.fixture
def read(tmp_path):
    def call(now=SPRING, zone=BERLIN, **sheets):
        for name, rows in sheets.items():
            (tmp_path / f"{name}.csv").write_text(rows, "utf-8")
        return parasched.read(tmp_path, machines=1, now=now, zone=zone)

    return call


def scored(problem):
    return parasched.evaluate(problem, [(job, "M1") for job in problem.job_names])


def dues(problem):
    return [job["due"] for job in problem.to_dict()["jobs"]]


def test_a_limit_at_the_end_of_a_shift_after_the_change_is_met():
    files = {"path": FAULTS / "clock-change", "map": FAULTS / "clock-change.toml"}
    result = scored(parasched.read(**files, zone=BERLIN))
    assert (result.objective, result.overrun, result.warnings) == (85, 0, [])
    (warning,) = scored(parasched.read(**files)).warnings
    assert all(word in warning for word in ("UTC+01:00", "UTC+02:00", "--zone"))


def test_the_flag_is_saved_in_a_mapping_and_in_a_workbook(cli):
    file, now = ROOT / "data" / "layouts" / "clock-change.csv", "2027-03-27 20:00"
    cli("inspect", file, "--machines", 1, "--now", now, "--zone", BERLIN, "-o", "m.toml")
    assert tomllib.loads(Path("m.toml").read_text("utf-8"))["zone"] == BERLIN
    cli("convert", file, "--map", "m.toml", "-o", "a.xlsx")
    cli("convert", "a.xlsx", "-o", "a.json")
    saved = json.loads(Path("a.json").read_text())
    assert (saved["origin"], saved["zone"]) == ("2027-03-27T20:00:00+01:00", BERLIN)
    assert scored(parasched.read("a.json")).objective == 0.5


@pytest.mark.parametrize(
    ("now", "cell", "hours", "warning"),
    [
        (SPRING, "2027-03-28 08:00", 31, ""),
        (SPRING, "2027-03-28", 47, ""),
        (AUTUMN, "2027-10-31", 49, ""),
        (SPRING, "2027-03-28T08:00Z", 33, ""),
        ("2027-03-26T23:00Z", "2027-03-28 08:00", 31, ""),
        ("2027-03-28", "8:00", 7, ""),
        (SPRING, "46474.5", 35, "are read as dates"),
        (SPRING, str(int(datetime(2027, 3, 28, 8, tzinfo=UTC).timestamp())), 33, "are read as dates"),
        (SPRING, "2027-03-28 02:30", 26.5, "does not exist in Europe/Berlin"),
        (AUTUMN, "2027-10-31 02:30", 26.5, "write 02:30+02:00 for that, or 02:30+01:00 for"),
        (AUTUMN, "2027-10-31 02:30+02:00", 26.5, ""),
        (AUTUMN, "2027-10-31 02:30+01:00", 27.5, ""),
        ("2027-10-31 02:30", "2027-10-31 04:00", 2.5, "Time 0: 2027-10-31 02:30 comes twice"),
        ("2027-10-31 02:30+01:00", "2027-10-31 04:00", 1.5, ""),
        ("2027-03-28 02:30", "2027-03-28 04:00", 0.5, "and is read as 03:30"),
    ],
)  # fmt: skip
def test_a_due_date_is_so_many_real_hours_away(read, now, cell, hours, warning):
    problem = read(now, Jobs=f"Job,Duration (h),Due\na,1,{cell}\n")
    assert dues(problem) == [hours]
    assert [warning in it for it in problem._warnings_until()] == [True] * bool(warning)


@pytest.mark.parametrize(("now", "end"), [(SPRING, 29), (AUTUMN, 31)])
def test_the_night_shift_of_the_change_is_an_hour_shorter_or_longer(read, now, end):
    problem = read(now, Jobs="Job,Duration (h)\na,1\n", Shifts="Days,Hours\nSat,22:00-6:00\n")
    spans = list(problem._instance.rules.calendars[0].open_spans(0, 200))
    assert spans == [(22, end), (end + 160, end + 168)]


def test_a_plan_beyond_the_changes_that_were_worked_out_is_warned_of(read):
    for hours, zone, count in ((416, BERLIN, 0), (500, BERLIN, 1), (500, "Asia/Tokyo", 0)):
        problem = read(zone=zone, Jobs=f"Job,Hours\na,{hours}\n", Shifts="Days,Hours\nMon,6-14\n")
        assert ["change of the clocks" in it for it in scored(problem).warnings] == [True] * count


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_today_is_that_of_the_zone(read, zone):
    """These two never have the same date."""
    before = datetime.now(ZoneInfo(zone))
    problem = read(None, zone, Jobs="Job,Duration (h),Due\na,1,9999-12-31\n")
    origin = datetime.fromisoformat(problem.to_dict()["origin"])
    assert origin.date() in (before.date(), datetime.now(ZoneInfo(zone)).date())
    assert (origin.hour, origin.utcoffset()) == (0, before.utcoffset())


def test_the_settings_name_a_zone_and_the_flag_overrules_it(read):
    sheets = {
        "Jobs": "Job,Duration (h),Due\na,1,2027-03-28 08:00\n",
        "Settings": f"Setting,Value\nnow,{SPRING}\nTime zone,{BERLIN}\n",
    }
    assert [dues(read(None, zone, **sheets)) for zone in (None, "UTC")] == [[31], [32]]


def test_offsets_that_differ_within_a_file_name_the_flag(read):
    jobs = "Job,Duration (h),Due\na,1,2027-03-27T08:00+01:00\nb,1,2027-03-29T08:00+02:00\n"
    assert "--zone Europe/Berlin" in " ".join(read(zone=None, Jobs=jobs)._warnings_until())
    problem = read(Jobs=jobs)
    assert (dues(problem), problem._warnings_until()) == ([8, 55], [])


def test_an_unknown_zone_gets_the_cure_wherever_it_stands(read, tmp_path):
    jobs, cure = "Job,Hours\na,1\n", "'Berlin' is not a time zone; did you mean 'Europe/Berlin'"
    with pytest.raises(InputError, match=f"^--zone: {cure}"):
        read(zone="Berlin", Jobs=jobs)
    (tmp_path / "m.toml").write_text('version = 1\nzone = "Berlin"\njobs = { sheet = "Jobs" }')
    with pytest.raises(InputError, match=f": zone: {cure}"):
        parasched.read(tmp_path, map=tmp_path / "m.toml")
    with pytest.raises(InputError, match=f"Settings!B2: zone: {cure}"):
        read(zone=None, Settings="Setting,Value\nzone,Berlin\n")
