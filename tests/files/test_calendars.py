"""Calendars in sheets: shifts, breaks and holidays, and how they meet around midnight."""

import random
import re
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
import xlwt
from cases import ROOT
from hypothesis import given
from odf import opendocument, table, text
from strategies import seeds
from workbooks import write_workbook

import parasched
from parasched import InputError

MONDAY = "2027-03-01"
JOBS = "Job,Duration (h)\na,1\n"
NIGHTS = "State,Days,From,To\nopen,Mon-Fri,22:00,6:00\n"
DAYS = "State,Days,From,To\nopen,Mon-Fri,8:00,16:00\n"


@pytest.fixture
def read(tmp_path):
    def call(now=MONDAY, zone=None, mapping=None, **sheets):
        (folder := tmp_path / "export").mkdir(exist_ok=True)
        for name, rows in ({"Jobs": JOBS} | sheets).items():
            (folder / f"{name}.csv").write_text(rows, "utf-8")
        options = {} if "Machines" in sheets else {"machines": 1}
        if mapping:
            (tmp_path / "m.toml").write_text(f"version = 1\n{mapping}", "utf-8")
            options = {"map": tmp_path / "m.toml"}
        return parasched.read(folder, now=now, zone=zone, **options)

    return call


def opening(problem, until=168):
    return list(problem._instance.rules.calendars[0].open_spans(0, until))


def warnings(problem):
    return " ".join(problem._warnings_until())


def scored(problem):
    return parasched.evaluate(
        problem, [(job, problem.machine_names[0]) for job in problem.job_names]
    )


@pytest.mark.parametrize(
    ("name", "options", "objective"),
    [
        ("closed-until-midnight.xlsx", {"machines": 1, "now": MONDAY}, 28),
        ("extra-shift", {"machines": 1, "now": "2027-04-02 22:00"}, 16),
        ("holiday-night-shift", {"machines": 1, "now": "2027-03-25 22:00"}, 8),
        ("days-as-numbers", {"now": MONDAY}, 40),
    ],
)
def test_layouts(name, options, objective):
    result = scored(parasched.read(ROOT / "data" / "layouts" / name, **options))
    assert (result.objective, result.warnings) == (objective, [])


def test_shifts_follow_the_wall_clock(read):
    """Time 0 is a Friday at noon. The night shift runs into Saturday, and Monday is a holiday."""
    mapping = """
    machines = 1
    jobs = { sheet = "Jobs", duration = "[Duration (h)]" }
    [[calendar]]
    days = "Mon-Fri"
    hours = ["6:00-14:00", "22:00-6:00"]
    [[calendar]]
    days = 2027-03-08
    state = "closed"
    """
    assert opening(read("2027-03-05 12:00", mapping=mapping), 100) == [(0, 2), (10, 18), (90, 98)]


# The open hours from Monday to Wednesday.
SHAPES = {
    "a closure": ({"Unavailability": "Machine,From,To\nM1,2027-03-01 08:00,2027-03-01 12:00"}, [(0, 8), (12, 72)]),
    "closed hours": ({"Non-working hours": "From,To\n22:00,06:00"}, [(6, 22), (30, 46), (54, 70)]),
    "two shifts": ({"Machines": "Machine,Days,Shift 1,Shift 2\nM1,Mon,6:00-14:00,15:00-22:00"}, [(6, 14), (15, 22)]),
    "a break": ({"Machines": "Machine,Days,Start,End,Break start,Break end\nM1,Mon,8:00,16:00,12:00,13:00"}, [(8, 12), (13, 16)]),
    "no break": ({"Machines": "Machine,Days,Start,End,Break start,Break end\nM1,Mon,8:00,16:00,,\nM2,Mon,8:00,16:00,12:00,13:00"}, [(8, 16)]),
    "ticks": ({"Shifts": "Start,End,Mon,Tue\n2:00,5:00,0,1"}, [(26, 29)]),
    "a holiday flag": ({"Calendar": "Date,Start,End,Holiday\n2027-03-01,2:00,5:00,Yes\n2027-03-02,2:00,5:00,No"}, [(26, 29)]),
    "a holiday takes its own night": ({"Calendar": NIGHTS + "closed,2027-03-02,,"}, [(22, 30), (70, 72)]),
    "holidays from and to": ({"Calendar": NIGHTS + "closed,,2027-03-02,2027-03-03"}, [(22, 30)]),
    "a closure by the clock cuts a night": ({"Calendar": NIGHTS + "closed,,2027-03-02 00:00,2027-03-03 00:00"}, [(22, 24), (48, 54), (70, 72)]),
    "a last date counts whole": ({"Maintenance": "From,To\n2027-03-01 16:00,2027-03-02"}, [(0, 16), (48, 72)]),
    "plain dates with 00:00": ({"Holidays": "From,To\n2027-03-01 00:00:00,2027-03-01 00:00:00\n2027-03-03 00:00:00,2027-03-04 00:00:00"}, [(24, 48)]),
    "an end without its date": ({"Maintenance": "From,To\n2027-03-01 22:00,6:00"}, [(0, 22), (30, 72)]),
    "dates and times apart": ({"Maintenance": "Start date,Start time,End date,End time\n2027-03-01,16:00,2027-03-02,8:00"}, [(0, 16), (32, 72)]),
    "a length in days": ({"Holidays": "From,To,Days\n2027-03-01,2027-03-02,2"}, [(48, 72)]),
    "a short day": ({"Calendar": DAYS + "open,2027-03-02,8:00,12:00"}, [(8, 16), (32, 36), (56, 64)]),
    "a short night": ({"Calendar": NIGHTS + "open,2027-03-02,22:00,23:00"}, [(22, 30), (46, 47), (70, 72)]),
    "overtime": ({"Calendar": DAYS + "overtime,2027-03-02,16:00,18:00"}, [(8, 16), (32, 42), (56, 64)]),
    "a sheet of overtime": ({"Calendar": DAYS, "Overtime": "Date,From,To\n2027-03-02,17:00,18:00"}, [(8, 16), (32, 40), (41, 42), (56, 64)]),
    "other hours": ({"Calendar": DAYS + "instead,2027-03-02,16:00,18:00"}, [(8, 16), (40, 42), (56, 64)]),
    "work on a holiday": ({"Calendar": DAYS + "closed,2027-03-02,,\nextra,2027-03-02,9:00,11:00"}, [(8, 16), (33, 35), (56, 64)]),
    "a weekly day off": ({"Calendar": NIGHTS + "closed,Tue,,"}, [(22, 30), (70, 72)]),
    "daily but one": ({"Shifts": "Days,Hours\ndaily,8:00-16:00\nTue,closed"}, [(8, 16), (56, 64)]),
    "one shift of two is off": ({"Shifts": "Shift,Mon,Tue\nEarly,6-14,6-14\nLate,14-22,closed"}, [(6, 22), (30, 38)]),
    "a date without a second shift": ({"Shifts": "Date,Shift 1,Shift 2\n2027-03-01,6-14,\n2027-03-02,6-14,closed\n2027-03-03,6-14,14-22"}, [(6, 14), (30, 38), (54, 70)]),
    "lunch in dated shifts": ({"Shifts": "Date,From,To\n2027-03-02,8:00,16:00", "Breaks": "From,To\n12:00,13:00"}, [(32, 36), (37, 40)]),
    "hours between two dates": ({"Shifts": 'From,To,Days,Hours\n2027-03-02,2027-03-31,"Mon,Wed",8:00-16:00'}, [(56, 64)]),
    "times between two dates": ({"Shifts": "Valid from,Valid to,Start,End\n2027-03-02,2027-03-31,8:00,16:00"}, [(32, 40), (56, 64)]),
    "dates and weekdays apart": ({"Shifts": "Weekday,Date,From,To\nMon-Fri,,8:00,16:00\n,2027-03-02,8:00,9:00"}, [(8, 16), (32, 33), (56, 64)]),
    "a date with its weekday": ({"Shifts": "Day,Date,From,To\nMon,2027-02-22,8:00,16:00\nTue,2027-03-02,8:00,9:00"}, [(32, 33)]),
    "headers of two letters": ({"Machines": "Machine,Mo,Di,Mi,Do\nM1,6-14,,8-12,6-14"}, [(6, 14), (56, 60)]),
    "headers of one letter": ({"Shifts": "Start,End,M,T,W,T,F\n2:00,5:00,0,1,0,1,0"}, [(26, 29)]),
    "times for each weekday": ({"Machines": "Machine,Mon start,Mon end,Tue start,Tue end\nM1,6:00,14:00,8:00,9:00"}, [(6, 14), (32, 33)]),
    "shifts beside a closure": ({"Machines": "Machine,Days,Hours,Maintenance from,Maintenance to\nM1,Mon-Fri,8-16,2027-03-02,2027-03-02"}, [(8, 16), (56, 64)]),
    "a closure in four columns": ({"Machines": "Machine,Days,Hours,Down from date,Down from time,Down to date,Down to time\nM1,Mon-Fri,8-16,2027-03-01,12:00,2027-03-03,9:00"}, [(8, 12), (57, 64)]),
    "until 24:00": ({"Maintenance": "From,To\n2027-03-01 16:00,2027-03-02 24:00"}, [(0, 16), (48, 72)]),
    "closed for a start": ({"Shifts": "Days,From,To\ndaily,8:00,16:00\nTue,closed,"}, [(8, 16), (56, 64)]),
    "numbered days under any header": ({"Machines": "Machine,Pattern,Von,Bis\nM1,1-5,8:00,9:00"}, [(8, 9), (32, 33), (56, 57)]),
    "plain hours": ({"Shifts": "Days,From,To\nTue,6,14"}, [(30, 38)]),
    "am and pm": ({"Shifts": "Days,From,To\nTue,6am,2pm"}, [(30, 38)]),
    "a date serial": ({"Calendar": DAYS + "closed,46448,,"}, [(8, 16), (56, 64)]),
    "a night's break in its row": ({"Shifts": "Day,Start,End,Break start,Break end\nMon,22:00,6:00,2:00,2:30"}, [(22, 26), (26.5, 30)]),
    "a dated night's break": ({"Shifts": "Date,Start,End,Break start,Break end\n2027-03-01,22:00,6:00,2:00,2:30"}, [(22, 26), (26.5, 30)]),
    "breaks on both sides of midnight": ({"Machines": 'Machine,Days,Shift,Breaks\nM1,Mon,20-6,"22-23, 3-4"'}, [(20, 22), (23, 27), (28, 30)]),
    "a night's break by its own days": ({"Shifts": "Days,Hours\nMon-Tue,22-6", "Breaks": "Days,From,To\nMon,2:00,3:00\nTue,2:00,3:00"}, [(22, 26), (27, 30), (46, 50), (51, 54)]),
    "a night's break by the next days": ({"Shifts": "Days,Hours\nMon-Tue,22-6", "Breaks": "Days,From,To\nTue-Wed,2:00,3:00"}, [(22, 26), (27, 30), (46, 50), (51, 54)]),
    "a night in two parts": ({"Shifts": 'Days,Hours\nMon-Tue,"22:00-2:00, 2:30-6:00"', "Holidays": "Date\n2027-03-02"}, [(22, 26), (26.5, 30)]),
    "a night in three parts": ({"Shifts": 'Days,Hours\nMon,"20-23:30, 0-2, 3-5"'}, [(20, 23.5), (24, 26), (27, 29)]),
    "a night, then a late shift": ({"Shifts": 'Days,Hours\nMon,"22-6, 14-20"'}, [(14, 20), (22, 30)]),
    "a shift that is switched off": ({"Shifts": "Days,Hours,Active\nMon,6-14,TRUE\nMon,14-22,FALSE"}, [(6, 14)]),
    "a cancelled repair": ({"Maintenance": "Date,Start,End,Status\n2027-03-01,8:00,12:00,cancelled\n2027-03-02,8:00,12:00,open"}, [(0, 32), (36, 72)]),
    "a number of days": ({"Holidays": "Start date,Number of days\n2027-02-28,2\n2027-03-03,"}, [(24, 48)]),
    "a start and a length": ({"Maintenance": "Start,Duration (h)\n2027-03-01 22:00,4"}, [(0, 22), (26, 72)]),
    "a date, a time and a length": ({"Maintenance": "Date,Start,Minutes\n2027-03-02,8:00,90"}, [(0, 32), (33.5, 72)]),
    "columns that only describe": ({"Holidays": "No,Date,Week,Occasion,Cost\n1,2027-03-02,9,Carnival,5\n2,2027-03-03,9,Stocktaking,7"}, [(0, 24)]),
    "minutes after a point": ({"Shifts": "Tage;Von;Bis\nMo;6.30;14.45\nDi;6.00;12.50"}, [(6.5, 14.75), (30, pytest.approx(36 + 5 / 6))]),
    "decimal hours": ({"Shifts": "Days,From,To\nMon,6.5,14.75"}, [(6.5, 14.75)]),
    "a working day has the usual hours": ({"Shifts": "Days,Hours,Break\nMon,6-14,9-10", "Holidays": "Date,Working day\n2027-03-01,yes\n2027-03-02,no\n2027-03-03,yes"}, [(6, 9), (10, 14), (54, 57), (58, 62)]),
    "a machine's extra shift": ({"Machines": "Machine\nA\nB", "Shifts": "Machine,State,Days,Hours\n,open,Mon,6-14\nA,extra,Mon,16-18\nA,open,Tue,1-2"}, [(6, 14), (16, 18), (25, 26)]),
    "languages that mix": ({"Shifts": "Days,Hours\nMon,1-2\nTues & Thurs,1-2\nmar-jue,3-4\nSa+So,5-6"}, [(1, 2), (25, 26), (27, 28), (51, 52)]),
    "never again": ({"Calendar": DAYS + "closed,,2027-03-02,9999-12-31"}, [(8, 16)]),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_calendars_as_people_write_them(read, shape):
    sheets, spans = SHAPES[shape]
    problem = read(**sheets)
    assert (opening(problem, 72), warnings(problem)) == (spans, "")


SPELLINGS = {
    "01234": "M-F|Mo–Fr|Mon thru Fri|Monday to Friday|mon. - fri.|MTWTF|MTWRF|M T W T F|1-5|12345|1,2,3,4,5|1111100|Weekdays|working days|Montag bis Freitag|L-V|lun-ven|segunda a sexta-feira|ma t/m vr|du lundi au vendredi|von Mo bis Fr|de lunes a viernes",
    "024": "MWF|Mon/Wed/Fri|Mon Wed Fri|Mon, Wed & Fri|Mondays, Weds and Fridays|MoWeFr|lunes, miércoles y viernes",
    "13": "Tues; Thurs|TuTh|Di, Do|TTh",
    "0456": "Fri-Mon|weekends, Mon, Fri",
    "0123456": "daily|Every day|all|7 days|Mo-So|1-7|24/7|SMTWTFS",
}


@pytest.mark.parametrize("days", SPELLINGS)
def test_spellings_of_weekdays(read, days):
    for cell in SPELLINGS[days].split("|"):
        problem = read(Shifts=f'Days,From,To\n"{cell}",8:00,16:00\n')
        expected = [(24 * int(day) + 8, 24 * int(day) + 16) for day in days]
        assert (cell, opening(problem), warnings(problem)) == (cell, expected, "")


@pytest.mark.parametrize(("other", "day"), [("Fr", 3), ("Ju", 6)])
def test_the_column_settles_the_language(read, other, day):
    problem = read(Shifts=f"Days,From,To\n{other},1:00,2:00\nDo,8:00,16:00\nDo-{other},3:00,4:00")
    assert (24 * day + 8, 24 * day + 16) in opening(problem)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Shifts": "Days,From,To\nMon,8:00,16:00\nMnday,8:00,16:00"}, "Shifts!A3: 'Mnday' names no weekdays; write them like Mon-Fri"),
        ({"Shifts": "When,From,To\nMon,8:00,16:00\nsome,8:00,16:00"}, "Shifts!A3: 'some' names no weekdays"),
        ({"Machines": "Machine,Work days,Start,End\nM1,as needed,8:00,16:00"}, "Machines!B2: 'as needed' names no"),
        ({"Shifts": "Days,From,To\n0-4,8:00,16:00"}, "'0-4' names no weekdays"),
        ({"Shifts": "Days,From,To\nM-S,8:00,16:00"}, "'M-S' (names no|can mean several) weekdays"),
        ({"Shifts": "Days,From,To\nMTF,8:00,16:00"}, "'MTF' names no weekdays"),
        ({"Shifts": "Days,From,To\nDo,8:00,16:00"}, "'Do' can mean several weekdays"),
        ({"Shifts": "Days,Hours\nMon,6-14\nTue,6-14\nWed,early"}, "Shifts!B4: 'early' gives no hours"),
        ({"Shifts": "Days,Hours\nMon-Wed,6-14\nThu,6-14\nVie,6-14"}, "'Vie' names no weekdays in English, the language of its column"),
        ({"Maintenance": "Start,Length\n2027-03-01 08:00,4"}, r"one headed To or Duration \(h\)"),
        ({"Shifts": "Days,Hours\nMon,8-4"}, "Shifts!B2: '8-4' may end in the afternoon"),
        ({"Calendar": DAYS + "clsoed,Tue,8:00,16:00"}, "Calendar!A3: 'clsoed' is neither open nor closed"),
        ({"Calendar": DAYS + "closed,2027-03-02 14:00,,"}, "Calendar!B3: .* is more than a day"),
        ({"Calendar": DAYS + "closed,2027-03-02 - 2027-03-04,,"}, "Calendar!B3: "),
        ({"Calendar": DAYS + "closed,2-4 March 2027,,"}, "Calendar!B3: "),
        ({"Holidays": "Date,Name\n2027-03-02,Carnival\n,Easter"}, "Holidays!A3: the day is missing"),
        ({"Calendar": DAYS + "open,Sat,8:00,"}, "Calendar!C3: a time is missing"),
        ({"Calendar": DAYS + "closed,,2027-03-02 14:00,"}, "Calendar!C3: a time is missing"),
        ({"Calendar": DAYS + "closed,,2027-03-04,2027-03-02"}, "Calendar!D3: this ends before it begins"),
        ({"Calendar": DAYS + "open,Sat-Sun,2027-03-01 08:00,2027-03-31 16:00"}, "days or hours beside from and to"),
    ],
)  # fmt: skip
def test_a_cell_that_cannot_be_read_is_named(read, sheets, message):
    with pytest.raises(InputError, match=message):
        read(**sheets)


@pytest.mark.parametrize(
    ("rows", "warning", "spans"),
    [
        ("open,2027-03-02,16:00,18:00", "state extra if it adds", [(8, 16), (40, 42)]),
        ("open,2027-03-02,9:00,11:00\nclosed,2027-03-02,,", "is on a holiday", [(8, 16)]),
        ("closed,,,", "has no days or times", [(8, 16), (32, 40)]),
        ("open,Mon,9:00,5:00", "ending the next morning", [(8, 29), (32, 40)]),
        ("open,Sat,,", "has no hours, and gives no shift", [(8, 16), (32, 40)]),
        ("open,2,17:00,18:00", "'2' is read as Tue", [(8, 16), (32, 40), (41, 42)]),
    ],
)
def test_a_row_that_may_mean_something_else_is_warned_of(read, rows, warning, spans):
    problem = read(Calendar=DAYS + rows)
    assert warning in warnings(problem)
    assert opening(problem, 48) == spans


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        ({"Shifts": "Days,Hours\nMon,22:00-2:00\nMon,2:30-6:00"}, "write both parts in one cell"),
        ({"Shifts": 'Days,Hours\nMon,"22-6, 6-14"'}, "from 6:00 are read as the morning before"),
        ({"Calendar": NIGHTS + "closed,Mon,2:00,4:00"}, "at 2:00 on Mon is read as on those mornings"),
        ({"Shifts": "Week,Days,Hours\nodd,Mon,6-14\neven,Mon,14-22"}, "'Week' looks like a repetition"),
        ({"Shifts": "Week,Days,Hours\n1,Mon,6-14\n2,Mon,14-22"}, "'Week' looks like a repetition"),
        ({"Maintenance": "Date,Start,End,How often\n2027-03-02,8:00,9:00,weekly"}, "'How often' looks like a repetition"),
        ({"Holidays": "Date,Half day\n2027-03-02,TRUE"}, "'Half day' looks like a part of a day"),
        ({"Holidays": "Date,Site\n2027-03-02,North\n2027-03-03,South"}, "'Site' looks like a choice of rows"),
        ({"Holidays": "Date,Number of days\n2027-03-02,about 3"}, "looks like a length"),
        ({"Holidays": "Date,Working days\n2027-03-02,3"}, "'Working days' looks like"),
        ({"Shifts": "Days,From,To\nMon,6.3,14.45"}, "6.3 is read as 6:30"),
        ({"Shifts": "Days,From,To\nMon,6.50,14.00"}, "6.50 is read as 6:30"),
        ({"Machines": "Machine\nA\nB", "Shifts": "Machine,Days,Hours\n,Mon,6-14\nB,Mon,22-6"}, "'B' works this shift and also that for all"),
        ({"Shifts": "Days,Hours\nMon-Thu,6-14\nFri,6-12", "Holidays": "Date,Working day\n2027-03-06,yes"}, "read as open 6:00-14:00"),
    ],
)  # fmt: skip
def test_a_sheet_that_may_mean_something_else_is_warned_of(read, sheets, warning):
    assert warning in warnings(read(**sheets))


@pytest.mark.parametrize(
    "sheets",
    [
        {"Shifts": "Date,Start,End\n46448,6:00,12:00"},
        {"Shifts": "Start,End\n46448.25,46448.375\n46448.375,46448.5"},
        {"Maintenance": "Start date,Start time,End date,End time\n46447,0:00,46448,6:00\n46448,12:00,46450,0:00"},
    ],
)  # fmt: skip
def test_a_calendar_may_have_its_dates_as_serials(read, sheets):
    problem = read(**sheets)
    assert opening(problem, 72) == [(30, 36)]
    assert warnings(problem).count("are read as dates") <= 2


def test_weekdays_that_became_a_date_are_pointed_out(tmp_path):
    shifts = [["Days", "Hours"], [date(2027, 1, 5), "6-14"]]
    path = write_workbook(tmp_path / "a.xlsx", Jobs=[["Job", "Hours"], ["a", 1]], Shifts=shifts)
    with pytest.raises(InputError, match=r"Shifts!A2: .* typed as the weekdays 1-5"):
        parasched.read(path, machines=1, now=MONDAY)


def test_a_name_with_a_point_and_a_zero_is_the_whole_number(read):
    """Job 0 is the state at the start: 2 to set up, 1, 3 to change over, and 1."""
    setups = "From,To,Time (h)\n0,1,2\n0,2,9\n1,2,3\n2,1,5"
    assert scored(read(Jobs="Job,Hours\n0.0,0\n1.0,1\n2.0,1", Setups=setups)).objective == 7


def test_a_plan_that_outlasts_its_dated_calendar_is_warned_of(read):
    shifts = "date,shift start,shift end\n2027-03-01,08:00,16:00\n"
    for hours, is_warned in ((8, False), (9, True)):
        problem = read(Jobs=f"Job,Hours\na,{hours}\n", Shifts=shifts)
        assert bool(scored(problem).warnings) == is_warned


def test_the_mapping_in_the_docs_gives_the_hours_that_it_says(read):
    page = (ROOT / "docs" / "calendars.md").read_text("utf-8")
    mapping = re.search(r"^```toml\nversion = 1\n(.*?)^```", page, re.M | re.S)[1]
    spans = opening(read(mapping=mapping, Jobs="Job,Hours\na,1\n"), 72)
    assert spans == [(6, 10), (10.5, 14.5), (54, 58), (58.5, 66)]


def with_dates(path, **sheets):
    """Each `datetime` shows its time, and each `date` none, as in a spreadsheet program."""
    if path.suffix == ".xlsx":
        return write_workbook(path, **sheets)
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        formats = {datetime: "d.m.yyyy hh:mm", date: "d.m.yyyy"}
        styles = {kind: xlwt.easyxf(num_format_str=it) for kind, it in formats.items()}
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, c, cell in (
                (r, c, it) for r, row in enumerate(rows) for c, it in enumerate(row)
            ):
                sheet.write(r, c, cell, styles.get(type(cell), xlwt.Style.default_style))
        book.save(str(path))
        return path
    document = opendocument.load(str(write_workbook(path, **sheets)))
    for cell in document.getElementsByType(table.TableCell):
        if value := cell.getAttribute("datevalue"):  # only the text has to show the 00:00
            cell.setAttribute("datevalue", value.removesuffix("T00:00:00"))
            cell.addElement(text.P(text=value.replace("T", " ")))
    document.save(str(path))
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_date_cell_means_what_it_shows(tmp_path, suffix):
    midnight, noon, day = datetime(2027, 3, 2), datetime(2027, 3, 1, 12), date(2027, 3, 2)
    jobs = [["Job", "Duration (h)", "Due", "Latest end"], ["a", 1, midnight, day], ["b", 1, noon, midnight], ["c", 1, day, noon]]  # fmt: skip
    for end, reopens in ((midnight, 24), (day, 48)):
        path = with_dates(
            tmp_path / f"a{suffix}", Jobs=jobs, Maintenance=[["From", "To"], [noon, end]]
        )
        problem = parasched.read(path, machines=1, now=MONDAY)
        assert (opening(problem), warnings(problem)) == ([(0, 12), (reopens, 168)], "")
    limits = [(job["due"], job["latest_end"]) for job in problem.to_dict()["jobs"]]
    assert limits == [(24, 48), (12, 24), (48, 12)]


def test_a_whole_serial_beside_times_of_day_is_midnight(read):
    jobs = "Job,Duration (h),Due\na,1,46448\nb,1,46447.5\n"
    problem = read(Jobs=jobs, Calendar="State,From,To\nclosed,46447.5,46448\nclosed,46450,46451")
    assert [job["due"] for job in problem.to_dict()["jobs"]] == [24, 12]
    assert opening(problem) == [(0, 12), (24, 72), (120, 168)]


def test_a_column_that_is_all_midnights_is_warned_of_with_a_cure_that_works(tmp_path):
    days = [datetime(2027, 3, 2), datetime(2027, 3, 3)]
    jobs = [["Job", "Duration (h)", "Due"], ["a", 1, days[0]]]
    path = write_workbook(tmp_path / "a.xlsx", Jobs=jobs, Holidays=[["From", "To"], days])
    problem = parasched.read(path, machines=1, now=MONDAY)
    assert (problem.to_dict()["jobs"][0]["due"], opening(problem)) == (24, [(0, 24), (48, 168)])
    assert warnings(problem).count("as dates without a time") == 2
    book = openpyxl.load_workbook(path)
    for cell in (book["Jobs"]["C2"], *book["Holidays"][2]):
        cell.number_format = '"shipped" d mmm yyyy'
    book.save(path)
    problem = parasched.read(path, machines=1, now=MONDAY)
    assert (problem.to_dict()["jobs"][0]["due"], opening(problem)) == (48, [(0, 24), (72, 168)])
    assert not warnings(problem)


PLANT = {
    "Machines": "Machine,Hourly cost\nSaw,1\nSpare,2\nOld,3\n",
    "Calendar": "Machine,Days,Hours\nSaw,daily,6-14\nSpare,daily,closed\nOld,2026-01-05,6-14\n",
    "Setups": 'From,To,Time,Machine\na,b,1,Saw\nb,a,1,Saw\na,b,2,"Spare,Old"\nb,a,2,"Spare,Old"\n',
}


def test_a_machine_that_never_opens_is_left_out_with_a_note(read, caplog):
    problem = read(Jobs='Job,Duration (h),Machines\na,2,"Saw,Spare"\nb,3,\n', **PLANT)
    assert problem.machine_names == ("Saw",)
    assert [row["end"] for row in scored(problem).to_dict()["schedule"]] == [8, 12]
    assert "needed by no job: 'Spare', 'Old'" in caplog.text
    assert not warnings(problem)


def test_a_machine_that_is_closed_all_down_a_grid_does_not_work_on_the_other_days(read):
    problem = read(Machines="Machine\nA\nB", Calendar="Day,A,B\nMon,Closed,6-14\nTue,Closed,6-14")
    assert problem.machine_names == ("B",)


@pytest.mark.parametrize(
    ("machines", "calendar", "is_doubted"),
    [
        ("Saw\nPress", "Saw,Press,Day\n6-14,8-12,Mon", True),
        ("A\nB", "A,B,Day\n6-14,8-12,Mon", True),
        ("Saw\nPress", "Day,Saw hours,Press hours\nMon,6-14,8-12", True),
        ("Saw\nPress", "Day,Saw from,Saw to,Press from,Press to\nMon,6:00,9:00,8:00,12:00", True),
        ("Saw\nPress", "Day,Saw,Press\nMon,6-14,8-12", False),
        ("1\n2", "Day,Shift 1,Shift 2\nMon,6-14,14-22", False),
    ],
)
def test_one_machines_hours_are_not_given_to_all_in_silence(read, machines, calendar, is_doubted):
    problem = read(Machines=f"Machine\n{machines}", Calendar=calendar)
    assert ("count for every machine" in warnings(problem)) == is_doubted


def test_a_machine_that_never_opens_is_an_error_if_a_job_needs_it(read):
    with pytest.raises(InputError, match=r"Calendar!C3: 'Spare' is never open.*job 'b' needs it"):
        read(Jobs='Job,Duration (h),Machines\na,2,Saw\nb,3,"Spare,Old"\n', **PLANT)
    with pytest.raises(InputError, match=r"'Saw' is never open.*job 'a' needs it"):
        read(Machines="Machine\nSaw", Calendar="Machine,Days,Hours\nSaw,2026-01-05,6-14", Setups="From,To,Time\na,a,0")  # fmt: skip


# A week in which the clocks change, or do not. Lord Howe moves by half an hour, and Santiago at midnight.
WEEKS = [
    (None, date(2027, 3, 25)),
    ("Asia/Tokyo", date(2027, 3, 25)),
    ("Europe/Berlin", date(2027, 3, 25)),
    ("Europe/Berlin", date(2027, 10, 28)),
    ("Australia/Lord_Howe", date(2027, 4, 1)),
    ("America/Santiago", date(2027, 9, 2)),
    ("America/Santiago", date(2027, 4, 1)),
]
NAMES = "Mon Tue Wed Thu Fri Sat Sun".split()


def random_rows(r, start):
    """Each is a state, a set of weekdays or a date, and two times of day in half hours or none."""
    rows = []
    for state in [
        "open",
        *r.choices(["open", "open", "closed", "closed", "extra"], k=r.randint(0, 6)),
    ]:
        is_dated = bool(rows) and r.random() < 0.65
        days = (
            start + timedelta(r.randint(-1, 5))
            if is_dated
            else set(r.sample(range(7), r.randint(1, 7)))
        )
        times = [r.choice([0, 4, 5, 6, 12, 28, 44, 47, r.randrange(48)]) for _ in range(2)]
        rows.append((state, days, None if state == "closed" and r.random() < 0.6 else times))
    return [row for row in rows if not may_belong_to_the_night(row, rows)]


def may_belong_to_the_night(row, rows):
    """A weekly break with no day but those of night shifts around it. SHAPES has those."""
    state, days, times = row
    nights = set()
    for other, its_days, its_times in rows if state == "closed" and times else ():
        if other != "closed" and times[0] < times[1] <= its_times[1] <= its_times[0]:
            nights |= its_days if isinstance(its_days, set) else {its_days.weekday()}
    return isinstance(days, set) and days <= nights


def is_open_at(rows, wall):
    """The rule of docs/calendars.md, asked of one moment on the wall clock."""

    def hours_on(day, *states, dated):
        for state, days, times in rows:
            if state in states and (
                days == day if dated else isinstance(days, set) and day.weekday() in days
            ):
                yield times and hours(day, times)

    def hours(day, times):
        begin, end = (
            datetime(day.year, day.month, day.day) + timedelta(minutes=30 * it) for it in times
        )
        return begin, end + timedelta(days=end <= begin)

    def holds(span):
        return bool(span) and span[0] <= wall < span[1]

    days = [wall.date() - timedelta(1), wall.date()]
    if any(holds(span) for day in days for span in hours_on(day, "closed", dated=True)):
        return False
    breaks = [
        it
        for n in range(-3, 3)
        for it in hours_on(wall.date() + timedelta(n), "closed", dated=False)
        if it
    ]
    for day in days:
        is_holiday = None in hours_on(day, "closed", dated=True)
        own = list(hours_on(day, "open", dated=True))
        for shift in [*hours_on(day, "extra", dated=True), *([] if is_holiday else own)]:
            cuts = (it for it in breaks if shift[0] <= it[0] and it[1] <= shift[1] and it != shift)
            if holds(shift) and not any(map(holds, cuts)):
                return True
        is_off = is_holiday or own or None in hours_on(day, "closed", dated=False)
        usual = hours_on(day, "open", "extra", dated=False)
        if not is_off and any(map(holds, usual)) and not any(map(holds, breaks)):
            return True
    return False


@given(seeds)
def test_the_open_time_is_that_of_a_clock_watched_step_by_step(tmp_path_factory, seed):
    r, folder = random.Random(seed), tmp_path_factory.mktemp("calendar")
    name, start = r.choice(WEEKS)
    rows, lines = random_rows(r, start), ["State,Days,From,To"]
    for state, days, times in rows:
        shown = days if isinstance(days, date) else " ".join(NAMES[day] for day in days)
        ends = [f"{it // 2}:{30 * (it % 2):02}" for it in times] if times else ["", ""]
        lines.append(",".join([state, str(shown), *ends]))
    (folder / "Calendar.csv").write_text("\n".join(lines))
    (folder / "Jobs.csv").write_text(JOBS)
    zone = ZoneInfo(name) if name else UTC
    now = datetime(start.year, start.month, start.day, r.randrange(24))
    try:
        problem = parasched.read(folder, machines=1, now=now, zone=name)
        spans = opening(problem, 240)
        hours = 144 if "calendar ends" in " ".join(problem._warnings_until(240)) else 240
    except InputError as error:
        assert "never open" in str(error)
        spans, hours = [], 240
    zero, wall = now.replace(tzinfo=zone).astimezone(UTC), now
    # Every edge is on a half hour, so one minute in each stands for all thirty.
    for minute in range(29, hours * 60, 30):
        shown = (zero + timedelta(minutes=minute)).astimezone(zone).replace(tzinfo=None)
        wall = max(wall, shown)  # while an hour is repeated, nothing begins or ends again
        is_open = any(begin <= minute / 60 < end for begin, end in spans)
        assert is_open == is_open_at(rows, wall), (name, now, lines, shown)
