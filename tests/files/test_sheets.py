"""Spreadsheets as people save them give the clean problem, or a fault with its cell and cure."""

import datetime
import random
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from strategies import seeds
from workbooks import write_workbook

import parasched
from parasched import InputError

CLEAN = "job,duration,due,weight\n007,1.5,1200,2\nTür,2,8,1\n"
JOBS = [
    {"name": "007", "duration": 1.5, "due": 1200, "weight": 2},
    {"name": "Tür", "duration": 2, "due": 8},
]
NOW = "2027-04-01"


@pytest.fixture
def read_csv(tmp_path):
    def read(text, encoding="utf-8", name="jobs.csv", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return parasched.read(tmp_path / name, **({"machines": 2} | options)).to_dict()

    return read


@pytest.fixture
def read_book(tmp_path):
    def read(options=None, suffix=".xlsx", **sheets):
        return parasched.read(
            write_workbook(tmp_path / f"shop{suffix}", **sheets), **(options or {})
        ).to_dict()

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read_csv, encoding):
    assert read_csv(CLEAN.replace("\n", "\r\n"), encoding)["jobs"] == JOBS


def test_a_cyrillic_code_page(read_csv):
    jobs = read_csv("job,duration\nПокраска дверей,1\nСборка рамы,2\n", "cp1251")["jobs"]
    assert [job["name"] for job in jobs] == ["Покраска дверей", "Сборка рамы"]


SPELLINGS = {
    "semicolons and decimal commas": "job;duration;due;weight\n007;1,5;1.200;2\nTür;2;8;1\n",
    "tabs": CLEAN.replace(",", "\t"),
    "a declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1200", '"1,200.00"'),
    "thousands by the other numbers": CLEAN.replace("1200", '"1,200"'),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200"),
    "hours and minutes": CLEAN.replace("1.5", "1:30"),
    "units in the cells": CLEAN.replace("1.5", "1h 30min").replace(",8,", ",480 min,"),
    "case and spaces": " JOB , Processing_Time (h),DUE  DATE, Penalty cost\n 007 , 1.5,1200,2\nTür\xa0,2,8,1\n",
    "a title": "Order list for week 12,,,\nPrinted:,2027-03-01,,\n\n" + CLEAN,
    "empty rows and columns": "\n,job,,duration,due,weight,\n,007,,1.5,1200,2,\n,,,,,,\n,Tür,,2,8,1,\n\n",
    "a totals row": CLEAN + "Total,3.5,,\n",
    "a totals row in other words": CLEAN + "Week total,3.5,,\n",
    "a nameless totals row": CLEAN + ",3.5,,\n",
    "a footnote": CLEAN + "\nAll times were agreed with sales\n",
    "a repeated header": CLEAN.replace("Tür", "job,duration,due,weight\nTür"),
    "money": CLEAN.replace("1200,2", "1200,€ 2"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(read_csv, spelling):
    assert read_csv(SPELLINGS[spelling])["jobs"] == JOBS


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_each_kind_of_workbook(read_book, suffix):
    data = read_book(
        {"now": NOW},
        suffix,
        Blad1=[
            ["Plan"],
            [],
            ["Product", "Order", "Area", "Colour", "Deadline", "Notes"],
            ["p", "007", "30", " RED", datetime.date(2027, 4, 2), "rush"],
            ["p", 8, 20, "blue", None, None],
        ],
        Blad2=[["Line", "Speed"], ["A", 10], ["B", 20]],
        Blad3=[["From colour", "To colour", "Changeover (min)"], ["red", "Blue ", 30]],
    )
    assert data["machines"] == [{"name": "A", "speed": 10}, {"name": "B", "speed": 20}]
    assert data["jobs"] == [
        {
            "name": "007",
            "family": "RED",
            "duration": 30,
            "due": 48,
            "extra": {"Product": "p", "Notes": "rush"},
        },
        {"name": "8", "family": "blue", "duration": 20, "extra": {"Product": "p"}},
    ]
    assert data["setups"] == [{"families": ["RED", "blue"], "times": [[0, 0.5], [0, 0]]}]


def test_a_folder_of_csv_files_with_a_matrix_and_settings(cli):
    Path("shop").mkdir()
    Path("shop/Jobs.csv").write_text("task,time,kind,tools\na,1,x,jig; Die\nb,2,y,die\nc,3,z,\n")
    Path("shop/machines.csv").write_text("machine\nM\n")
    Path("shop/setups.csv").write_text("from / to,x,y,w\nx,-,4,1\ny,5,-,1\nw,1,1,-\n")
    Path("shop/settings.csv").write_text("setting,value\ngoal,makespan\ngoal setup time,2\n")
    ending = cli("solve", "shop", "--json")
    assert ending.json["objective"] == 6
    assert "families that no job has: 'w'" in ending.err
    assert "so it is 0, from x to z" in ending.err
    assert parasched.read("shop").to_dict()["jobs"][1]["tools"] == ["Die"]


def test_setups_for_one_machine_overrule_those_for_all(read_book):
    setups = [["from", "to", "time", "machine"], ["a", "b", 1], ["a", "b", 2, "n"], [None, "a", 3]]
    data = read_book(
        Jobs=[["job", "duration"], ["a", 1], ["b", 1]],
        Machines=[["name"], ["M"], ["N"]],
        Setups=setups,
    )
    assert [(b["machines"], b["times"][0][1], b["initial"]) for b in data["setups"]] == [
        (["M"], 1, [3, 0]),
        (["N"], 2, [3, 0]),
    ]


@pytest.mark.parametrize(
    ("titles", "names"),
    [
        ("L1,L2", ["L1", "L2"]),
        ("Press C,Press D", ["Press C", "Press D"]),
        ("Time on Saw,Time on Mill", ["Saw", "Mill"]),
    ],
)
def test_a_column_per_machine(read_csv, titles, names):
    data = read_csv(f"product,{titles},price\np,1,2,9\nq,,3,9\n", machines=None)
    assert [job["durations"] for job in data["jobs"]] == [
        dict(zip(names, [1, 2], strict=True)),
        {names[1]: 3},
    ]


@pytest.mark.parametrize(
    "table",
    [
        "duration\na,5;6;9.5",
        'duration\na,"(5, 6, 9.5)"',
        "duration low,Duration (likely),high duration\na,5,6,9.5",
    ],
)
def test_fuzzy_values(read_csv, table):
    assert read_csv(f"job,{table}\n")["jobs"] == [{"name": "a", "duration": [5, 6, 9.5]}]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2027-04-03", 72),
        ("2027/04/03 06:30", 54.5),
        ("2027-04-03T00:00", 48),
        ("3.4.2027", 72),
        ("13/04/27", 312),
        ("4/13/2027 2:00 PM", 302),
        ("3 April 2027", 72),
        ('"Sat, Apr 3rd, 2027"', 72),
        ("03-Apr-27", 72),
        ("2027年4月3日", 72),
        ("20270403", 72),
    ],
)
def test_date_spellings(read_csv, text, hours):
    data = read_csv(f"job,duration,due date,release\na,1,{text},2027-03-01\n", now=NOW)
    assert data["jobs"] == [{"name": "a", "duration": 1, "due": hours}]
    assert (data["origin"], data["unit"]) == (NOW, "hours")


def test_other_dates_and_the_flag_settle_the_order(read_csv):
    text = "job,duration (days),due\na,1,03/04/2027\n"
    assert read_csv(text + "b,1,13/04/2027\n", now=NOW)["jobs"][0]["due"] == 3
    assert read_csv(text, now=NOW, dates="mdy")["jobs"][0]["due"] == -27


def test_time_zero_and_past_dates_are_said(cli):
    Path("old.csv").write_text("job,duration,due\na,1,2001-01-01\n")
    notes = cli("solve", "old.csv", "--machines", 1).err
    assert f"Time 0 is {datetime.date.today()} 00:00" in notes
    assert "Every due date is already past" in notes


def test_both_meanings_of_priority(read_csv):
    text = "job,duration,Priority\na,1,1\nb,1,3\n"
    for field, weights in (("rank", [3, 1]), ("weight", [1, 3]), ("ignore", [1, 1])):
        assert [
            job.get("weight", 1) for job in read_csv(text, columns={field: "priority"})["jobs"]
        ] == weights


FAULTS = {
    r"jobs!C2: '03/04/2027' can be read two ways; choose --dates dmy": "job,duration,due\na,1,03/04/2027\n",
    r"jobs!B2: '1.200' can be read two ways; .*--decimal": "job;duration\na;1.200\n",
    r"jobs!C1: .*--column rank='Priority'.*--column weight='Priority'": "job,duration,Priority\na,1,1\nb,1,2\n",
    r"jobs!C1: .*--column machines='Line'": "job,duration,Line\na,1,M1\n",
    r"choose --column duration='Surface'.* or --column duration='Price'": "job,Surface,Price\na,1,2\n",
    r"(?s)4 things.*A3: 'A' is also in jobs!A2.*B2: 'soon' is not a number.*B3: -1 is negative.*B4: .*no duration": "job,duration\na,soon\nA,-1\nb,\n",
    r"jobs!B2: '3;2;4' is out of order": "job,duration\na,3;2;4\n",
    r"jobs!C2: the row has more cells than the header": "job,duration\na,1,5\n",
    r"jobs!A4: 'Total' looks like a totals row": "job,duration\na,1\nb,2\nTotal,9\n",
    r"'due' and 'Due date' both give the due": "job,duration,due,Due date\na,1,2,3\n",
    r"jobs!C3: this number stands among dates": "job,duration,due\na,1,2027-04-03\nb,1,46480\n",
    r"jobs!C2: these may be dates that have lost their format": "job,duration,due date\na,1,46480\n",
    r"jobs!C2: these may be dates .* or year": "job;duration;due date\na;1;15.03\n",
    r"jobs!C1: .* is a time per piece": "job,size,run time (min/pc)\na,100,3\n",
    r"jobs!C1: 'duration max' is one end of a range": "job,duration min,duration max\na,1,3\n",
    r"jobs!D2: 'tbd' is not a number": "job,L1,L2,L3\na,1,2,tbd\n",
    r"never closed": 'job,duration\n"a,1\nb,2\n',
    r"no jobs below the header": "job,duration\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults(read_csv, message):
    with pytest.raises(InputError, match=message):
        read_csv(FAULTS[message])


def test_the_machines_must_be_named_or_counted(read_csv):
    with pytest.raises(InputError, match="--machines N"):
        read_csv(CLEAN, machines=None)


def test_merged_cells_and_a_header_of_two_rows(tmp_path):
    rows = [
        ["job", "Run time (min)", None, "due"],
        [None, "M1", "M2"],
        ["a", 30, 60, "2027-04-01"],
        ["b", 1, 2],
    ]
    workbook = openpyxl.load_workbook(write_workbook(tmp_path / "a.xlsx", Jobs=rows))
    for cells in ("A1:A2", "B1:C1", "D1:D2", "D3:D4"):
        workbook.active.merge_cells(cells)
    workbook.save(tmp_path / "a.xlsx")
    jobs = parasched.read(tmp_path / "a.xlsx", now=NOW).to_dict()["jobs"]
    assert [(job["durations"]["M1"], job["due"]) for job in jobs] == [(30, 1440), (1, 1440)]


@pytest.mark.parametrize(
    ("title", "value", "speed", "due"),
    [("(pcs/min)", 10, 10, 1440), ("(min/pc)", 4, 0.25, 1440), ("(%)", 50, 0.5, 24)],
)
def test_the_unit_of_a_speed(read_book, title, value, speed, due):
    data = read_book(
        {"now": NOW},
        Jobs=[["job", "qty", "due"], ["a", 600, NOW]],
        Machines=[["line", f"speed {title}"], ["M", value]],
    )
    assert (data["machines"][0]["speed"], data["jobs"][0]["due"]) == (speed, due)


def test_a_matrix_says_its_direction_and_unit_and_costs_are_no_times(read_book):
    matrix = [["Changeover times in minutes"], ["to \\ from", "a", "b"], ["a", 0, 30], ["b", 6, 0]]
    sheets = {
        "Jobs": [["job", "duration (h)"], ["a", 1], ["b", 1]],
        "Setups": matrix,
        "Changeover costs": [[None, "a", "b"], ["a", 0, 500], ["b", 500, 0]],
    }
    assert read_book({"machines": 1}, **sheets)["setups"] == [
        {"families": ["a", "b"], "times": [[0, 0.1], [0.5, 0]]}
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Lathe"], ["Mill"]], "may be a machine or a header"),
        ([["machine", "Available"], ["M", 1]], "--column available_from="),
    ],
)
def test_doubtful_machines(read_book, rows, message):
    with pytest.raises(InputError, match=message):
        read_book(Jobs=[["job", "duration"], ["a", 1]], Machines=rows)


def test_words_that_only_look_like_fields(read_csv):
    (job,) = read_csv(
        "job,duration,due,Weight (kg),due week,tool\na,3,14:00,500,12,no\n", now=f"{NOW} 08:00"
    )["jobs"]
    assert job == {
        "name": "a",
        "duration": 3,
        "due": 6,
        "extra": {"Weight (kg)": "500", "due week": "12"},
    }


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, re.sub(old, new, data))


def test_formulas_errors_times_and_padded_names(tmp_path):
    path = write_workbook(
        tmp_path / "a.xlsx", Jobs=[["job", "duration", "due"], [7, datetime.time(1, 30), "=2+3"]]
    )
    workbook = openpyxl.load_workbook(path)
    workbook.active["A2"].number_format = "000"
    workbook.save(path)
    with pytest.raises(InputError, match="Jobs!C2: its formula was saved without a value"):
        parasched.read(path, machines=1)
    rewritten(path, rb"<v ?/>|<v></v>", b"<v>5</v>")
    assert parasched.read(path, machines=1).to_dict()["jobs"] == [
        {"name": "007", "duration": 1.5, "due": 5}
    ]
    write_workbook(path, Jobs=[["job", "duration", "due"], ["a", 1, "#N/A"]])
    with pytest.raises(InputError, match="Jobs!C2: it shows an error"):
        parasched.read(path, machines=1)


@pytest.mark.parametrize("cell", ["XFD1048576", "BZ1048576"])
def test_a_stray_cell_is_named(tmp_path, cell):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active[cell] = "x"
    workbook.save(tmp_path / "stray.xlsx")
    with pytest.raises(InputError, match=f"Sheet!{cell}: .* delete the stray cells"):
        parasched.read(tmp_path / "stray.xlsx")


def test_a_workbook_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    path = write_workbook(tmp_path / "bomb.xlsx", Jobs=[["job"]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2 * 10**6))
    monkeypatch.setattr("parasched._problem.limits.MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacked"):
        parasched.read(path)


ODD_CELLS = [
    None,
    "",
    " ",
    "x",
    "-1",
    "1e999",
    "1;2",
    "1,234",
    "9" * 400,
    "99:59",
    "31/02/2027",
    "May",
    "Total",
]
ODD_CELLS += [
    "from",
    "due",
    "duration low",
    "bell(1;0;2)",
    '["',
    "M1",
    "priority",
    "goal",
    0,
    -3,
    1e300,
    True,
    "1 May 99999",
]
ODD_CELLS += [datetime.date(1900, 1, 1), datetime.time(1), datetime.datetime(9999, 1, 1)]


def test_the_template_solves_and_never_replaces_a_file(cli):
    assert cli("template", "-o", "shop.xlsx").code == 0
    assert cli("solve", "shop.xlsx", "--json").json["status"] == "optimal"
    assert "may hold your work" in cli("template", "-o", "shop.xlsx").err


@given(seeds)
def test_fuzzed_sheets_give_a_problem_or_a_clear_error(tmp_path_factory, seed):
    from parasched._files.sheets.template import _SHEETS

    r, folder = random.Random(seed), tmp_path_factory.mktemp("fuzz")
    sheets = {
        name: [list(row) for row in rows]
        for name, rows in _SHEETS.items()
        if name != "Help" and r.random() < 0.9
    }
    sheets.setdefault("Other", [[None, "red", "white"], ["red", 0, 1], ["white", 2, 0]])
    for _ in range(r.randint(1, 6)):
        row = r.choice(r.choice(list(sheets.values())))
        row[r.randrange(len(row))] = r.choice(ODD_CELLS)
    path = write_workbook(folder / "book.xlsx", **sheets)
    noise = bytearray(path.read_bytes())
    noise[r.randrange(len(noise))] ^= 255
    (folder / "noise.xlsx").write_bytes(noise)
    text = bytearray(r.choice(list(SPELLINGS.values())).encode())
    text[r.randrange(len(text))] = r.choice(b'",;\n\0\xff:.x')
    (folder / "noise.csv").write_bytes(text)
    for file in folder.iterdir():
        try:
            assert parasched.read(file, machines=2).job_names
        except InputError as error:
            assert str(error).startswith(str(file))
            assert ";" in str(error)
