"""Plans that come back with a start or a start date changed, or on another clock."""

import csv
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from cases import ROOT, close

import parasched
from parasched import InputError, Problem
from parasched._cli.dialogue import Terminal
from parasched._solving.starts import read_start

FAULTS = ROOT / "data" / "faults"
MOVED = FAULTS / "moved-by-date.csv", "--machines", 1, "--now", "2027-03-01"
# A: a 0-4, b 4-7, c 7-9. B: d 0-5, e 5-6. Time 0 is Monday 06:00.
ROWS = [("a", "A"), ("b", "A"), ("c", "A"), ("d", "B"), ("e", "B")]
STARTS = {"a": 0, "b": 4, "c": 7, "d": 0, "e": 5}


def shop(durations=(4, 3, 2, 5, 1), machine=None, **settings):
    jobs = [{"name": j, "duration": d, "due": 8} for j, d in zip("abcde", durations, strict=True)]
    clock = {"origin": "2027-03-01T06:00", "unit": "hours"}
    return Problem([{"name": k, **(machine or {})} for k in "AB"], jobs, **clock | settings)


@pytest.fixture
def edited(tmp_path):
    """Writes a plan, with cells changed by job and column. `each` rewrites every date."""

    def write(changes=None, problem=None, suffix="csv", without=(), each=None):
        path = tmp_path / f"plan.{suffix}"
        parasched.write(parasched.evaluate(problem or shop(), ROWS), path)
        if suffix == "xlsx":
            book = openpyxl.load_workbook(path)
            header, *rows = book["Schedule"].rows
            for row in rows:
                for title, cell in zip(header, row, strict=True):
                    value = (changes or {}).get(row[0].value, {}).get(title.value, cell.value)
                    is_date = value != cell.value and str(value).startswith("2027")
                    cell.value = datetime.fromisoformat(value) if is_date else value
            book.save(path)
            return path
        rows = list(csv.DictReader(path.read_text().splitlines()))
        for row in rows:
            for title in (title for title in row if each and title.endswith("date")):
                row[title] = each(datetime.fromisoformat(row[title]))
            row.update((changes or {}).get(row["job"], {}))
        with path.open("w", newline="") as stream:
            titles = [title for title in rows[0] if title not in without]
            writer = csv.DictWriter(stream, titles, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows)
        return path

    return write


def starts(path, problem=None, keep_starts=True):
    result = parasched.evaluate(problem or shop(), path, keep_starts=keep_starts)
    assert result.warnings == []
    return {job.job: job.start for job in result.schedule}


def old_starts(path, problem):
    return {job: start for job, (_, start) in read_start(problem, path)[1].old.rows.items()}


EDITS = {
    "date, later": ({"b": {"start date": "2027-03-02 06:00"}}, {"b": 24}),
    "number, later": ({"b": {"start": 24}}, {"b": 24}),
    "date, by a minute": ({"c": {"start date": "2027-03-01 13:01"}}, {"c": 7 + 1 / 60}),
    "date, to midnight": ({"b": {"start date": "2027-03-02 00:00"}}, {"b": 18}),
    "date, earlier": ({"c": {"start date": "2027-03-01 12:00", "machine": "B"}}, {"c": 6}),
    "number, earlier": ({"c": {"start": 6, "machine": "B"}}, {"c": 6}),
    "both alike": ({"b": {"start": 24, "start date": "2027-03-02 06:00"}}, {"b": 24}),
    "both dates": (
        {"b": {"start date": "2027-03-02 06:00", "end date": "2027-03-02 09:00"}},
        {"b": 24},
    ),
    "both numbers": ({"c": {"start": 24, "end": 26}}, {"c": 24}),
    "a date for the number": ({"b": {"start": "2027-03-02 06:00"}}, {"b": 24}),
    "date, with no number": ({"b": {"start": None, "start date": "2027-03-02 06:00"}}, {"b": 24}),
    "one each way": (
        {"d": {"start": 1}, "e": {"start date": "2027-03-01 06:00"}},
        {"d": 1, "e": 0},
    ),
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", EDITS)
def test_the_start_that_was_edited_counts(edited, name, suffix):
    changes, moved = EDITS[name]
    path = edited(changes, suffix=suffix)
    assert starts(path) == close(STARTS | moved)
    # A day later, a is finished and gone, and the unit is another.
    jobs = [{"name": j, "duration": 60 * d} for j, d in zip("bcde", (3, 2, 5, 1), strict=True)]
    later = Problem([{"name": "A"}, {"name": "B"}], jobs, origin="2027-03-02T06:00", unit="minutes")
    expected = {job: 60 * (start - 24) for job, start in (STARTS | moved).items() if job != "a"}
    assert old_starts(path, later) == close(expected)


def test_an_edited_date_sets_the_order(edited):
    path = edited({"a": {"start date": "2027-03-02 06:00"}})
    assert starts(path, keep_starts=False) == STARTS | {"b": 0, "c": 3, "a": 5}
    path = edited({"a": {"start date": "2027-03-02 06:00"}}, without=["start"])
    assert starts(path, keep_starts=False) == STARTS | {"b": 0, "c": 3, "a": 5}


def test_an_emptied_start_still_keeps_the_place_of_its_row(edited):
    path = edited({"c": {"start": None, "machine": "B"}})
    assert starts(path, keep_starts=False) == STARTS | {"c": 0, "d": 2, "e": 7}


def test_a_job_that_pauses_is_known_by_its_open_time(edited):
    """Open for five hours in eight: b runs 4-5 and 8-10, and c 10-12."""
    problem = shop(machine={"shifts": {"period": 8, "open": [[0, 5]]}})
    for change in ({"start": 9}, {"start date": "2027-03-01 15:00"}):
        assert starts(edited({"c": change | {"machine": "B"}}, problem), problem)["c"] == 9


@pytest.mark.parametrize(
    "shown", ["{:%Y-%m-%d %H:%M}", "{:%d/%m/%Y %H:%M}", "{:%m/%d/%Y %I:%M %p}", "{:%d.%m.%Y}"]
)
def test_dates_that_a_spreadsheet_has_rounded_are_no_edits(edited, shown):
    problem = shop([4.0164, 3.0111, 2, 5.0042, 1])
    exact = STARTS | {"b": 4.0164, "c": 7.0275, "e": 5.0042}
    assert starts(edited(problem=problem, each=shown.format), problem) == close(exact)


def test_an_edit_shows_in_the_order_of_the_other_dates(edited):
    path = edited({"b": {"start date": "02/03/2027 06:00"}}, each="{:%d/%m/%Y %H:%M}".format)
    assert starts(path) == STARTS | {"b": 24}
    with pytest.raises(InputError, match=r"plan!E3: .* two ways; choose --dates dmy"):
        starts(edited({"b": {"start date": "02/03/2027 06:00"}}))


@pytest.mark.parametrize(("length", "typed"), [(1.0164, "07:00"), (1.0163, "07:00:59")])
def test_a_date_copied_from_an_end_is_that_end(edited, length, typed):
    """d and e swap. e ends just after or just before the date that is typed for d."""
    problem = shop([4, 3, 2, 5, length])
    swap = {"e": {"start": 0}, "d": {"start date": f"2027-03-01 {typed}"}}
    assert starts(edited(swap, problem), problem)["d"] == close(length)


def test_dates_are_read_on_the_wall_clock(edited):
    """The clocks go back at 03:00: b starts at the first 02:30, and e at the second."""
    problem = shop(origin="2027-10-30T22:30", zone="Europe/Berlin")
    assert "2027-10-31 02:30:00+01:00" in edited(problem=problem).read_text()
    assert starts(edited(problem=problem, suffix="xlsx"), problem) == STARTS
    assert starts(edited(problem=problem, each="{:%F %R}".format), problem) == STARTS
    assert starts(edited(problem=problem, without=["start", "turn"]), problem) == STARTS
    path = edited({"a": {"start date": "2027-10-31 12:30"}}, problem)
    assert starts(path, problem) == STARTS | {"a": 15}


@pytest.mark.parametrize(
    ("origin", "zone", "on_the_wall"),
    [
        ("2027-10-30T22:30", "Europe/Berlin", {"b": 4, "c": 6, "e": 4}),
        ("2027-03-13T22:30", "America/Chicago", {"b": 5, "c": 8, "e": 6}),
    ],
)
def test_a_plan_from_a_zone_is_not_taken_for_edited_without_it(edited, origin, zone, on_the_wall):
    path = edited(problem=shop(origin=origin, zone=zone))
    problem = shop([1] * 5, origin=origin)
    result = parasched.evaluate(problem, path, keep_starts=True)
    assert {job.job: job.start for job in result.schedule} == STARTS | on_the_wall
    assert ["--zone" in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_kept_starts_keep_their_dates_if_they_can(tmp_path, suffix):
    parasched.write(parasched.evaluate(shop(), ROWS), path := tmp_path / f"plan.{suffix}")
    earlier, later = shop(origin="2027-03-01T04:00"), shop(origin="2027-03-02T06:00")
    assert starts(path, earlier) == {job: start + 2 for job, start in STARTS.items()}
    assert starts(path, later, keep_starts=False) == STARTS
    result = parasched.evaluate(later, path, keep_starts=True)
    assert {job.job: job.start for job in result.schedule} == STARTS
    assert "--now 2027-03-01T06:00" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "without"),
    [
        ({"b": {"start": 20, "start date": "2027-03-02 06:00"}}, []),
        ({"b": {"start date": "2027-03-02 06:00"}}, ["end", "end date", "turn"]),
        ({job: {"start": STARTS[job] + 2} for job in STARTS}, ["end", "end date", "turn"]),
    ],
)
def test_an_edit_that_cannot_be_known_is_asked(edited, changes, without):
    with pytest.raises(InputError, match="nothing shows which was edited"):
        starts(edited(changes, without=without))


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"end date": "2027-03-02 06:00"}, "edit its start"),
        ({"start date": "tomorrow"}, "plan!E3: 'tomorrow' is not a date"),
    ],
)
def test_an_edit_that_does_not_count_is_warned_of(edited, change, warning):
    assert warning in parasched.evaluate(shop(), edited({"b": change})).warnings[0]


def test_a_day_beside_a_time_of_day(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("job,machine,start date,start\na,A,2027-03-01,6:00\nb,A,2027-03-02,07:30\n")
    assert old_starts(path, shop()) == {"a": 0, "b": 25.5}


def test_the_question_names_what_settles_each_answer(cli, monkeypatch):
    def start_of_b(plan, *flags):
        ending = cli("evaluate", MOVED[0], plan, *MOVED[1:], "--keep-starts", "--json", *flags)
        return ending.json["schedule"][1]["start"]

    plan = FAULTS / "moved-by-date-plan.csv"
    for ending in (
        cli("evaluate", MOVED[0], plan, *MOVED[1:]),
        cli("solve", *MOVED, "--start", plan),
    ):
        assert ending.code == 2
        assert (
            "--moved-by date to take the date (or write 30 in moved-by-date-plan!C3)" in ending.err
        )
        assert "--moved-by number to take the number (or empty moved-by-date-plan!D3)" in ending.err
    assert [start_of_b(plan, "--moved-by", which) for which in ("date", "number")] == [30, 4]
    for old, new, start in (("M1,4", "M1,30", 30), ("2027-03-02 06:00", "", 4)):
        Path("plan.csv").write_text(plan.read_text().replace(old, new))
        assert start_of_b("plan.csv") == start
    monkeypatch.setattr("parasched._cli.solving.terminal_dialogue", Terminal)
    monkeypatch.setattr("parasched._cli.dialogue._prompt", lambda _: "1")
    assert start_of_b(plan) == 30


@pytest.mark.parametrize("after", [[], ["a"]])
def test_rows_from_python_may_come_in_any_order_with_their_starts(after):
    jobs = [{"name": "a", "duration": 4}, {"name": "b", "duration": 3, "after": after}]
    problem = Problem([{"name": "M"}], jobs)
    rows = [("b", "M", 5), {"job": "a", "machine": "M", "start": 0}]
    for given in (rows, iter(rows), {"schedule": rows}):
        assert starts(given, problem) == {"a": 0, "b": 5}
    if not after:
        assert starts(rows, problem, keep_starts=False) == {"b": 0, "a": 3}
    with pytest.raises(InputError, match="'b' cannot start at 2"):
        starts([("b", "M", 2), ("a", "M", 0)], problem)
