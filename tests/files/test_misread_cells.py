"""Cells that a library hands over as something else are read right, refused, or warned of."""

import datetime
import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import opendocument, table
from workbooks import write_workbook

import parasched
from parasched import InputError
from parasched._files.sheets.compound_file import SIGNATURE, read_stream

LAYOUTS = Path(__file__).parents[2] / "data" / "layouts"
NOW = "2027-03-01"


def read(path, **options):
    return parasched.read(path, machines=1, **options)


def values(problem, field="due"):
    return [job.get(field) for job in problem.to_dict()["jobs"]]


def csv(folder, text):
    (folder / "jobs.csv").write_text(text, encoding="utf-8")
    return folder / "jobs.csv"


def rewritten(path, *changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            for old, new in changes:
                data = re.sub(old, new, data)
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize(
    ("name", "flags", "objective"),
    [
        ("due-past-midnight.xlsx", [], 1),
        ("time-zones.csv", ["--now", "2027-03-04T00:00+02:00"], 2),
        ("date-serials.csv", ["--now", NOW], 4),
        ("units-row.csv", ["--unit", "hours"], 1),
    ],
)
def test_layouts(cli, name, flags, objective):
    result = cli("solve", LAYOUTS / name, "--machines", 1, *flags, "--json").json
    assert result["objective"] == pytest.approx(objective)


def test_formulas_that_were_never_calculated():
    with pytest.raises(InputError, match=r"(?s)Jobs!C2: its formula was never calculated.*C3.*C4"):
        read(LAYOUTS / "formulas-never-calculated.xlsx")


def with_formulas(folder, results, *changes):
    rows = [[f"j{i}", 1, "=1*1"] for i in range(len(results))]
    path = write_workbook(folder / "a.xlsx", Jobs=[["job", "duration", "due"], *rows])
    saved = iter(results)
    return rewritten(path, (rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % next(saved)), *changes)


CALCULATED = (rb' fullCalcOnLoad="1"', b"")


@pytest.mark.parametrize(
    ("results", "changes", "is_doubtful"),
    [
        ([0, 5], [CALCULATED], False),
        ([4, 5], [], False),
        ([0, 5], [], True),
        ([0, 0], [CALCULATED], True),
    ],
)
def test_a_zero_that_may_be_a_true_result(tmp_path, results, changes, is_doubtful):
    problem = read(with_formulas(tmp_path, results, *changes))
    assert values(problem) == results
    assert ["saved as 0" in warning for warning in problem._warnings] == [True] * is_doubtful


@pytest.mark.parametrize(
    "change",
    [
        (rb'fullCalcOnLoad="1"', b'calcMode="manual" calcOnSave="0"'),
        (rb"(<f>|<v>)", rb"\n  \1"),
        (rb' r="\w+"', b""),
        (rb"<f>1\*1</f>", b'<f t="shared" si="0"/>'),
    ],
)
def test_other_spellings_of_uncalculated_formulas(tmp_path, change):
    with pytest.raises(InputError, match="Jobs!C3: its formula was never calculated"):
        read(with_formulas(tmp_path, [0, 0], change))


def test_an_uncalculated_formula_matters_only_where_it_is_used(tmp_path):
    assert read(with_formulas(tmp_path, [0, 0]), columns={"ignore": "due"})._warnings == ()


def test_formulas_and_errors_among_settings_and_matrix_labels(tmp_path):
    jobs = [["job", "duration"], ["a", 1], ["b", 1], ["c", 1]]
    path = write_workbook(tmp_path / "a.xlsx", Jobs=jobs, Settings=[["goal", "makespan", "=1+1"]])
    with pytest.raises(InputError, match="its formula"):
        read(path)
    matrix = [[None, "a", "b", "#REF!"], ["a", 0, 1, 1], ["b", 1, 0, 1], ["c", 1, 1, 0]]
    with pytest.raises(InputError, match="Setups!D1: it shows an error"):
        read(write_workbook(path, Jobs=jobs, Setups=matrix))


@pytest.mark.parametrize(
    "change",
    [(rb' r="\w+"', b""), (rb' r="[B-Z]\d+"', b""), (rb'<c (r="\w+") t="(\w+)"', rb"<c t='\2' \1")],
)
def test_errors_in_cells_without_an_address(tmp_path, change):
    rows = [["job", "duration", "due"], ["a", 1, 2], ["b", 1, "#N/A"]]
    with pytest.raises(InputError, match="Jobs!C3: it shows an error"):
        read(rewritten(write_workbook(tmp_path / "a.xlsx", Jobs=rows), change))


def xls(folder, write_due, jobs=1):
    workbook = xlwt.Workbook()
    workbook.add_sheet("Notes").write(0, 0, "none")
    sheet = workbook.add_sheet("Jobs")
    for r, row in enumerate([["job", "duration", "due"], *([f"j{j}", 1] for j in range(jobs))]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    write_due(sheet.row(jobs))
    workbook.save(str(folder / "a.xls"))
    return folder / "a.xls"


@pytest.mark.parametrize("jobs", [1, 3000])
def test_an_error_in_xls(tmp_path, jobs):
    with pytest.raises(InputError, match=f"Jobs!C{jobs + 1}: it shows an error"):
        read(xls(tmp_path, lambda row: row.set_cell_error(2, "#N/A!"), jobs))


def test_formulas_in_xls(tmp_path):
    path = xls(tmp_path, lambda row: row.write(2, xlwt.Formula("1+2")))
    unsaved, data = b"\3\0\0\0\0\0\xff\xff", path.read_bytes()
    with pytest.raises(InputError, match="Jobs!C2: its formula was never calculated"):
        read(path)
    path.write_bytes(data.replace(unsaved, b"\2\0\7\0\0\0\xff\xff"))
    with pytest.raises(InputError, match="Jobs!C2: it shows an error"):
        read(path)
    path.write_bytes(data.replace(unsaved, struct.pack("<d", 3)))
    assert values(read(path)) == [3]


def test_a_small_stream_of_a_compound_file():
    """LibreOffice saves small workbooks so. The sectors: links, entries, small links, data."""
    end = 0xFFFFFFFE

    def entry(name, start, length):
        return name.encode("utf-16-le").ljust(116, b"\0") + struct.pack("<3I", start, length, 0)

    header = SIGNATURE.ljust(30, b"\0") + b"\x09".ljust(18, b"\0")
    header += struct.pack("<8I", 1, 0, 4096, 2, 1, end, 0, 0)
    sectors = [
        header,
        struct.pack("<4I", end, end, end, end),
        entry("Root Entry", 3, 128) + entry("Workbook", 1, 66),
        struct.pack("<2I", end, 0),
        b"b" * 64 + b"a" * 64,
    ]
    data = b"".join(sector.ljust(512, b"\xff") for sector in sectors)
    assert read_stream(data, ["workbook"]) == b"a" * 64 + b"bb"


def test_an_unsaved_formula_in_ods(tmp_path):
    path = write_workbook(tmp_path / "a.ods", Jobs=[["job", "duration", "due"], ["a", 1]])
    document = opendocument.load(str(path))
    document.getElementsByType(table.TableRow)[1].addElement(table.TableCell(formula="of:=1+2"))
    document.save(str(path))
    with pytest.raises(InputError, match="Jobs!C2: its formula was saved without a value"):
        read(path)


def test_an_error_saved_into_csv_is_no_name(tmp_path):
    with pytest.raises(InputError, match="jobs!C2: it shows an error"):
        read(csv(tmp_path, "job,duration,tools\na,1,#N/A\n"))


def with_times(folder, header, hours, *, suffix=".xlsx", is_1904=False):
    """The last columns hold times in the format h:mm."""
    path, rows = folder / f"a{suffix}", [header]
    for i, time in enumerate(hours):
        rows.append([f"j{i}", *[time / 24] * (len(header) - 1)])
    if suffix == ".xls":
        workbook, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="h:mm")
        workbook.dates_1904, sheet = is_1904, workbook.add_sheet("Jobs")
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, style)
    else:
        workbook = openpyxl.load_workbook(write_workbook(path, Jobs=rows))
        if is_1904:
            workbook.epoch = datetime.datetime(1904, 1, 1)
        for cell in (cell for row in workbook.active for cell in row):
            cell.number_format = "h:mm"
    workbook.save(str(path))
    return path


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_times_of_a_day_or_more(tmp_path, suffix, is_1904):
    hours = [18, 24, 26.5, 48, 1500, 9000]
    header = ["job", "duration", "due", "release"]
    problem = read(with_times(tmp_path, header, hours, suffix=suffix, is_1904=is_1904))
    for field in header[1:]:
        assert values(problem, field) == pytest.approx(hours)
    assert problem._warnings == ()


def test_long_times_in_ods(tmp_path):
    path = write_workbook(tmp_path / "a.ods", Jobs=[["job", "duration", "due"], ["a"]])
    document = opendocument.load(str(path))
    row = document.getElementsByType(table.TableRow)[1]
    row.addElement(table.TableCell(valuetype="time", timevalue="PT26H30M00S"))
    row.addElement(table.TableCell(valuetype="date", datevalue="1899-12-31T02:00:00"))
    document.save(str(path))
    assert read(path).to_dict()["jobs"] == [{"name": "a", "duration": 26.5, "due": 26}]


def test_long_times_by_machine(tmp_path):
    problem = parasched.read(with_times(tmp_path, ["job", "L1", "L2"], [30, 27]))
    assert (problem.machine_names, values(problem, "duration")) == (("L1", "L2"), [30, 27])


def test_times_past_midnight_run_on_from_the_times_of_day(tmp_path):
    book = with_times(tmp_path, ["job", "duration", "due"], [18, 26])
    for path in (book, csv(tmp_path, "job,duration (h),due\na,1,18:00\nb,1,26:00\n")):
        assert values(read(path, now=f"{NOW} 08:00")) == pytest.approx([10, 18])


def test_dates_in_1900_are_never_taken_at_their_word(tmp_path):
    (warning,) = read(with_times(tmp_path, ["job", "duration"], [120]))._warnings
    assert "if it is the number 5" in warning
    days = [datetime.date(2027, 3, 2), datetime.date(1900, 1, 1)]
    rows = [["job", "duration", "due"], *([f"j{day}", 1, day] for day in days)]
    book = write_workbook(tmp_path / "b.xlsx", Jobs=rows)
    for path in (book, csv(tmp_path, "job,duration,due\na,1,18:00\nb,1,1900-01-01 02:00\n")):
        with pytest.raises(InputError, match="C3: 1900-01-01 is no real date"):
            read(path)
    assert values(read(book, now=NOW, columns={"release": "due"}), "release") == [24, None]


ZONES = {
    "UTC+2": 8,
    "gmt+02:00": 8,
    "UTC +2": 8,
    "(UTC+02:00)": 8,
    "GMT+0200 (Eastern European Time)": 8,
    "UTC-5": 15,
    "UTC−3:30": 13.5,
    "UTC+5.5": 4.5,
    "UTC+530": 4.5,
    "AM UTC+10": 0,
    "AM +02:00": 8,
    "UTC": 10,
    "Z": 10,
}


@pytest.mark.parametrize("zone", ZONES)
def test_time_zones(tmp_path, zone):
    path = csv(tmp_path, f"job,duration (h),due\na,1,{NOW} 10:00 {zone}\n")
    assert values(read(path, now=f"{NOW}T00:00Z")) == [ZONES[zone]]


def test_a_zone_in_the_flag_or_the_header(tmp_path):
    path = csv(tmp_path, f"job,duration (h),due (UTC-1)\na,1,{NOW} 10:00\n")
    assert values(read(path, now=f"{NOW} 00:00 UTC+2")) == [13]


@pytest.mark.parametrize("zone", ["CET+1", "UTC+25", "Z+2"])
def test_unclear_zones(tmp_path, zone):
    with pytest.raises(InputError, match="unclear time zone"):
        read(csv(tmp_path, f"job,duration,due\na,1,{NOW} 10:00 {zone}\n"))


@pytest.mark.parametrize("unit", [None, "hours"])
@pytest.mark.parametrize(
    ("header", "cell", "value"),
    [
        ("due", "46448", 48),
        ("deadline", "46448.25", 30),
        ("due", '"46,448.00"', 48),
        ("due", "46447;46448;46449", [24, 48, 72]),
        ("release", "46448", 24),
        ("due", "20270302", 48),
        ("due", "1803945600", 24),
    ],
)
def test_numbers_that_are_dates_near_time_zero(tmp_path, header, cell, value, unit):
    path = csv(tmp_path, f"job,duration (h),{header}\na,1,{cell}\n")
    problem = read(path, now=f"{NOW}T00:00Z", unit=unit)
    assert values(problem, header.replace("deadline", "due")) == [value]
    assert "are read as dates (2027-03-0" in problem._warnings[0]


def test_serials_without_time_zero(tmp_path):
    with pytest.raises(InputError, match="may be dates"):
        read(LAYOUTS / "date-serials.csv")
    problem = read(LAYOUTS / "date-serials.csv", unit="hours")
    assert values(problem)[0] == 46447
    assert "may be the date 2027-03-01" in problem._warnings[0]
    assert read(csv(tmp_path, "job,duration (h),due\na,1,8\nb,1,46447\n"))._warnings


@pytest.mark.parametrize(
    "text", ["job,duration,due (s)\na,1,46447\n", "job,duration,due date\na,1,46447\nb,1,31000\n"]
)
def test_large_plain_times_stay(tmp_path, text):
    problem = read(csv(tmp_path, text), now=NOW, unit="seconds")
    assert (values(problem)[0], problem._warnings) == (46447, ())


def test_a_converted_problem_keeps_times_that_look_like_serials(tmp_path):
    jobs = [{"name": "a", "duration": 1, "due": 46447}]
    problem = parasched.Problem([{"name": "M1"}], jobs, origin=NOW, unit="hours")
    parasched.write(problem, tmp_path / "a.xlsx")
    again = read(tmp_path / "a.xlsx")
    assert (again, again._warnings) == (problem, ())
